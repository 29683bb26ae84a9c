"""What alerts are about: the things in a site file that have an id."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from pydantic import BaseModel

from groundwatch.site import Kind, Sensor, Site
from groundwatch.site.levees import Levee

PUMP_KINDS = (Kind.DISCHARGE, Kind.PUMP_STATE)


def subjects(site: Site) -> dict[str, Any]:
    """The site's points, with its loggers and zones."""
    return {**{zone.id: zone for zone in site.zones}, **site.logger, **site.points}


def out_of_service(site: Site, time: datetime) -> set[str]:
    """Sensors that are retired or not yet installed, and the houses and loggers that have only those."""
    if not (idle := {sensor.id for sensor in site.sensors if not sensor.in_service(time)}):
        return idle
    houses = {house.id for house in site.houses if house.gauges and idle.issuperset(house.gauges)}
    loggers = {sensor.id: logger.id for sensor in site.sensors if (logger := site.logger_of(sensor.id))}
    busy = {logger for name, logger in loggers.items() if name not in idle} | {each.gateway for each in site.loggers}
    return idle | houses | (set(loggers.values()) - busy - site.points.keys())


def sensors_behind(site: Site, subject: Any) -> list[Sensor]:
    """A sensor itself, or those that a house, borehole or levee names."""
    names = [subject.id] if isinstance(subject, Sensor) else dict.fromkeys(_words_in(subject))
    if isinstance(subject, Levee) and subject.compaction:
        names = dict.fromkeys([*names, *_words_in(site.points[subject.compaction.borehole])])
    return [site.sensor[name] for name in names if name in site.sensor]


def pump_sensors(site: Site) -> list[Sensor]:
    return [sensor for sensor in site.sensors if sensor.kind in PUMP_KINDS]


def pump_subject(site: Site, zone: str | None) -> str:
    """Whose pumps drain a zone: its own, or else those of the site."""
    return zone if zone and any(sensor.zone == zone for sensor in pump_sensors(site)) else site.id


def _words_in(part: Any) -> Iterator[str]:
    if isinstance(part, BaseModel):
        yield from _words_in([value for key, value in part if key not in ("id", "name", "zone")])
    elif isinstance(part, tuple | list):
        for each in part:
            yield from _words_in(each)
    elif isinstance(part, str):
        yield part
