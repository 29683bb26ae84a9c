"""All that a verdict rests on. Nothing in it was measured after the period's end."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.subjects import out_of_service
from groundwatch.analysis.earthquakes.assessment import Assessment as Earthquake
from groundwatch.analysis.groundwater.days import day_of, midnights
from groundwatch.analysis.levees.compaction import Reach
from groundwatch.analysis.liquefaction.assessment import Ground
from groundwatch.analysis.metrics import METRICS
from groundwatch.site import Kind, Sensor, Site, Text
from groundwatch.site.places import Placed
from groundwatch.site.times import DAY, EPOCH, MILLISECOND, start_of_day
from groundwatch.site.works import UNDECIDED, Fill, Stage
from groundwatch.verdict.summary import Run, Summary, between, length, overlap
from groundwatch.verdict.tallies import date_of

YEAR_DAYS = 365
GROUND_KINDS = (Kind.WATER_LEVEL, Kind.SETTLEMENT, Kind.RIVER_LEVEL)  # the watch begins with their first reading

P = TypeVar("P", bound=Placed)


@dataclass(frozen=True)
class Scope:
    """What is judged. What lies in no zone belongs to every zone."""

    start: datetime
    end: datetime
    zones: tuple[str, ...] = ()  # none: the whole site

    def covers(self, zone: str | None) -> bool:
        return not self.zones or zone is None or zone in self.zones


class HandCheck(NamedTuple):
    """A dip or a level survey of a logged instrument, in the sensor's unit."""

    day: int
    value: float
    error: float | None  # logger − hand, if the logger has a good reading near it


class Rejected(NamedTuple):
    """Messages whose readings are being lost."""

    messages: int
    reason: Text  # of the newest


@dataclass
class Observed:
    site: Site
    scope: Scope
    names: Collection[str]  # the points in scope
    summaries: Mapping[str, Summary]
    current: Mapping[str, float]  # the last reading of each sensor, if it is fresh and good
    heard_lately: Collection[str]  # the sensors with any good reading that is fresh
    results: Mapping[tuple[str, str], tuple[float, str]]  # of a cycle at the period's end, by subject and metric
    findings: list[Finding]  # of that cycle, with the site's overrides, worst first
    found: Mapping[tuple[str, str], Finding]  # by rule and subject, without them: muting an alert earns no pass
    open_alerts: list[Finding]
    refitting: Collection[str]  # gauges with no forecast yet, or one that has not seen a change to their older readings
    hand_checks: Mapping[str, Sequence[HandCheck]]  # of the period's last three years
    grounds: Mapping[str, Ground]  # by borehole
    reaches: Mapping[str, Reach]  # of the compaction, by levee, with the water as it is or, if higher, usually is
    compacted_fl: Mapping[str, float | None]  # the lowest, at that water
    earthquakes: list[Earthquake]  # of the period
    rejected: Rejected | None
    read_out_of_service: Mapping[str, Run]  # by sensor
    left_settling: Mapping[str, float]  # retired gauges' last rates, in mm a year, where others cannot speak for them

    def judged(self, points: Iterable[P]) -> list[P]:
        return [point for point in points if point.id in self.names and not point.information_only]

    @cached_property
    def wells(self) -> list[Sensor]:
        return [well for well in self._listed[Kind.WATER_LEVEL] if self._has_a_say(well)]

    @cached_property
    def gauges(self) -> list[Sensor]:
        return [gauge for gauge in self._listed[Kind.SETTLEMENT] if self._has_a_say(gauge)]

    @cached_property
    def _listed(self) -> dict[Kind, list[Sensor]]:
        """A benchmark or a reference point is no part of the ground that is judged."""
        references = {sensor.relative_to for sensor in self.site.sensors}
        sensors = [each for each in self.judged(self.site.sensors) if not (each.benchmark or each.id in references)]
        return {kind: [each for each in sensors if each.kind is kind] for kind in Kind}

    @cached_property
    def idle(self) -> set[str]:
        """What is out of service at the end."""
        return out_of_service(self.site, self.scope.end)

    def is_new(self, sensor: Sensor) -> bool:
        return sensor.installed is not None and day_of(sensor.installed, self.site.tz) > self.span[0]

    def peers(self, sensor: Sensor) -> Iterator[Sensor]:
        """Those that can speak for its ground: of its kind, zone and side of the wall, with a limit if it has one."""
        return (
            other
            for other in self._listed[sensor.kind]
            if (other.outside_wall, other.is_below_surface) == (sensor.outside_wall, sensor.is_below_surface)
            and (sensor.zone is None or other.zone in (None, sensor.zone))
            and (other.limits_mm or not sensor.limits_mm)
        )

    def stand_ins(self, sensor: Sensor) -> Iterator[Sensor]:
        """Its peers that are being read."""
        return (other for other in self.peers(sensor) if other.id in self.heard_lately and other.id not in self.idle)

    def _has_a_say(self, sensor: Sensor) -> bool:
        """One with nothing to show for the period, and no reading due, is passed over if another speaks for it."""
        if sensor.installed and sensor.installed > self.scope.end:
            return False
        summary = self.summaries[sensor.id]
        if sensor.id in self.idle:  # what has settled stays settled
            is_blank = not (summary.last if sensor.kind is Kind.SETTLEMENT else summary.period.days)
        else:
            is_blank = not summary.last and self.scope.end - (sensor.installed or EPOCH) <= sensor.stale_after
        return not (is_blank and any(self.stand_ins(sensor)))

    @cached_property
    def rain_gauges(self) -> list[Sensor]:
        """Of the whole site, whatever the scope."""
        return self.site.of_kind(Kind.RAIN)

    @property
    def only_levees(self) -> bool:
        return bool(self.site.levees) and not (self.site.stages or self.site.houses)

    def value(self, subject: str, metric: str) -> float | None:
        return self.results.get((subject, metric), (None, ""))[0]

    def text(self, subject: str, metric: str) -> str:
        return self.results.get((subject, metric), (None, ""))[1]

    def result(self, subject: str, metric: str) -> Text | None:
        """A result in the words of the status page."""
        return self.show(metric, *self.results.get((subject, metric), (None, "")))

    def show(self, metric: str, value: float | None, text: str = "") -> Text | None:
        if value is None:
            return None
        shown, zone = METRICS[metric].show, self.site.tz
        return Text(shown(value, text, "en", zone), shown(value, text, "ja", zone))

    def date(self, time: datetime) -> str:
        return "–" if time >= UNDECIDED else time.astimezone(self.site.tz).date().isoformat()

    @cached_property
    def span(self) -> Run:
        return day_of(self.scope.start, self.site.tz), day_of(self.scope.end, self.site.tz)

    @cached_property
    def added_on(self) -> dict[str, int]:
        """The first day of each sensor that joined others of its kind in the period. Until then they stood for it."""
        firsts = [
            (sensor.id, (sensor.kind, sensor.outside_wall, sensor.zone), first.day)
            for sensor in (*self.wells, *self.gauges)
            if (first := self.summaries[sensor.id].first)
        ]
        watched = {kind for _, kind, day in firsts if day <= self.span[0]}

        def joined(sensor: Sensor) -> bool:
            earlier = (self.summaries[other.id].first for other in self.peers(sensor))
            return self.is_new(sensor) and any(first and first.day <= self.span[0] for first in earlier)

        late = ((name, kind, day) for name, kind, day in firsts if day > self.span[0])
        return {name: day for name, kind, day in late if kind in watched or joined(self.site.sensor[name])}

    def own_span(self, sensor_id: str, span: Run | None = None) -> Run:
        """A retired sensor's ends with its last reading."""
        first, last = span or self.span
        first = max(first, self.added_on.get(sensor_id, first))
        if sensor_id in self.idle and (read := self.summaries[sensor_id].last):
            last = max(first, min(last, read.day))
        return first, last

    def gaps(self, sensor_id: str, span: Run | None = None) -> list[Run]:
        return list(between(self.summaries[sensor_id].valid, self.own_span(sensor_id, span)))

    def valid_share(self, sensor_id: str) -> float:
        return overlap(self.summaries[sensor_id].valid, span := self.own_span(sensor_id)) / length(span)

    def zones_without(self, points: Iterable[Placed]) -> list[str]:
        """The zones that were lowered, and that none of these points speaks for."""
        site, served = self.site, {point.zone for point in points}
        if not served or None in served:
            return []
        lowered = {house.zone for house in self.judged(site.houses)}
        lowered |= {stage.zone for stage in site.stages if self.scope.covers(stage.zone)}
        lowered |= {well.zone for well in self._listed[Kind.WATER_LEVEL] if well.target_depth_m is not None}
        return [zone.id for zone in site.zones if zone.id in lowered - served and site.stages_in(zone.id)]

    @cached_property
    def highest_limit_mm(self) -> float:
        """What settlement with no limit of its own is held against."""
        limits_mm = (max(gauge.limits_mm.by_level.values()) for gauge in self.gauges if gauge.limits_mm)
        return max(limits_mm, default=math.inf)

    @cached_property
    def works_ended(self) -> datetime | None:
        return end_of_works(self.site, self.scope)

    @cached_property
    def watched_since(self) -> datetime:
        """The end of the works. A site that names none is taken to be watched from its first reading."""
        return self.works_ended or first_reading(self.site, self.summaries, self.names) or self.scope.end

    def whole_days_since(self, time: datetime) -> int:
        return max((self.scope.end + MILLISECOND - time) // DAY, 0)


def run_words(run: Run) -> Text:
    words = Text("{days} days from {date}", "{date} から {days} 日間") if length(run) > 1 else Text("{date}", "{date}")
    return words.format(days=length(run), date=date_of(run[0]))


def first_reading(site: Site, summaries: Mapping[str, Summary], names: Collection[str]) -> datetime | None:
    sensors = (sensor for sensor in site.sensors if sensor.kind in GROUND_KINDS and sensor.id in names)
    days = [first.day for sensor in sensors if (first := summaries[sensor.id].first)]
    return midnights(np.array([min(days)]), site.tz)[0].to_pydatetime() if days else None


def first_survey(site: Site, scope: Scope) -> datetime | None:
    houses = (house for house in site.houses if scope.covers(house.zone))
    return min((survey.date for house in houses for survey in house.surveys if survey.date <= scope.end), default=None)


def works_in(site: Site, scope: Scope) -> list[Stage | Fill]:
    works: Iterable[Stage | Fill] = (*site.stages, *site.fills)
    return sorted((work for work in works if scope.covers(work.zone)), key=lambda work: work.start)


def end_of_works(site: Site, scope: Scope) -> datetime | None:
    """While a stage awaits approval the targets are eased, so no date in the site file can end the works."""
    last = max((work.end for work in works_in(site, scope)), default=None)
    return last if last and last >= UNDECIDED else site.report.works_ended or last


def after_the_works(site: Site, scope: Scope) -> datetime | None:
    """The start of the first whole day after the works, once there has been one."""
    ended = end_of_works(site, scope)
    if ended is None or ended + DAY > scope.end:
        return None
    return start_of_day(ended if ended == start_of_day(ended, site.tz) else ended + DAY, site.tz)
