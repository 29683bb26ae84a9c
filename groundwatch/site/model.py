"""The whole site file."""

import re
from datetime import timedelta
from functools import cached_property
from hashlib import sha256
from typing import Annotated, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Language, Text
from groundwatch.site.alerting import AlertTables
from groundwatch.site.drainage import DrainageTables
from groundwatch.site.earthquakes import EarthquakeTables
from groundwatch.site.fields import Id, Interval, Name, Section, parse_zone
from groundwatch.site.houses import HouseTables
from groundwatch.site.imports import ImportTables
from groundwatch.site.instruments import anchors_are_measured
from groundwatch.site.kinds import Kind
from groundwatch.site.levees import LeveeTables
from groundwatch.site.liquefaction import LiquefactionTables
from groundwatch.site.loggers import LoggerTables, check_preset_units
from groundwatch.site.maintenance import MaintenanceTables
from groundwatch.site.map import MapTables
from groundwatch.site.places import Placed, Position, Zone
from groundwatch.site.references import with_references
from groundwatch.site.reporting import ReportTables
from groundwatch.site.sensors import Sensor
from groundwatch.site.works import WorksTables


def _site_id(name: str) -> str:
    if re.search(r'[/+#:*?"<>|]', name) or name.startswith("."):
        raise Invalid(
            Text(
                'it names a topic and a folder, so leave out / + # : * ? " < > | and a leading dot',
                'トピック名とフォルダー名になるため、/ + # : * ? " < > | と先頭のドットは使えません',
            )
        )
    return name


class About(Section):
    id: Annotated[Id, AfterValidator(_site_id)]
    name: Name = ""
    timezone: Annotated[str, AfterValidator(lambda name: parse_zone(name).key)] = "Asia/Tokyo"
    language: Language = "en"
    notice: Name = ""  # shown at the head of every page and message
    plane_zone: Annotated[int, Field(ge=1, le=19)] | None = None  # of Japan's plane rectangular system
    initial_depth_m: Annotated[float, Field(ge=0)] = 1.0
    analyse_every: Interval = timedelta(hours=1)


class Site(
    LoggerTables,
    ImportTables,
    MaintenanceTables,
    WorksTables,
    DrainageTables,
    LiquefactionTables,
    HouseTables,
    LeveeTables,
    EarthquakeTables,
    AlertTables,
    ReportTables,
    MapTables,
):
    site: About
    zones: tuple[Zone, ...] = ()
    sensors: Annotated[tuple[Sensor, ...], AfterValidator(anchors_are_measured), AfterValidator(with_references)] = ()

    @property
    def id(self) -> str:
        return self.site.id

    @property
    def name(self) -> str:
        return self.site.name or self.site.id

    @cached_property
    def tz(self) -> ZoneInfo:
        return ZoneInfo(self.site.timezone)

    @cached_property
    def sensor(self) -> dict[str, Sensor]:
        return {sensor.id: sensor for sensor in self.sensors}

    @cached_property
    def dependents(self) -> dict[str, list[Sensor]]:
        """By sensor, those whose values are worked out from its values."""
        found: dict[str, list[Sensor]] = {}
        for sensor in self.sensors:
            for name in sensor.inputs:
                found.setdefault(name, []).append(sensor)
        return found

    @cached_property
    def points(self) -> dict[str, Placed]:
        """Everything that is watched: sensors, houses, boreholes and levees."""
        points: list[Placed] = [*self.sensors, *self.houses, *self.boreholes, *self.levees]
        return {point.id: point for point in points}

    @cached_property
    def positions(self) -> dict[str, Position]:
        """Of the points that have one."""
        return {name: found for name, point in self.points.items() if (found := point.position(self.site.plane_zone))}

    @cached_property
    def digest(self) -> str:
        return sha256(self.model_dump_json().encode()).hexdigest()

    @model_validator(mode="after")
    def _presets_fit_their_sensors(self) -> Self:
        check_preset_units(self.loggers, {sensor.id: sensor for sensor in self.sensors})
        return self

    def of_kind(self, kind: Kind) -> list[Sensor]:
        return [sensor for sensor in self.sensors if sensor.kind is kind]
