"""The stored heights of the levelled points, sorted into their surveys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from groundwatch.analysis.quality import NO_TRACK, SURVEY_MS
from groundwatch.analysis.series import FloatArray
from groundwatch.ingest.amendments import Amendments
from groundwatch.ingest.calibration import Recipe
from groundwatch.ingest.derivation.tracks import ALL_TIME, read_tracks
from groundwatch.ingest.journal import Span
from groundwatch.ingest.levelling.sheet import is_empty_cell
from groundwatch.monitor.site_data import SiteData
from groundwatch.site import Sensor, Site
from groundwatch.site.times import DAY, MILLISECOND, from_ms, to_ms
from groundwatch.site.units import convert
from groundwatch.store import RAW, VALUES, History

Heights = Mapping[tuple[str, int], float]  # in m, by point and time


def levelled_points(site: Site) -> list[Sensor]:
    """Benchmarks first, as a surveyor lists them. A gauge with a logger is in no survey."""
    points = [sensor for sensor in site.sensors if sensor.is_levelled and not site.logger_of(sensor.id)]
    return sorted(points, key=lambda point: not point.benchmark)


def metres_in_unit(point: Sensor | None, time_ms: int) -> float:
    """Of its raw readings. A benchmark that is yet to be added will have them in metres."""
    return convert(1.0, point.setup_at(from_ms(time_ms)).unit_for(point.kind), "m") if point else 1.0


@dataclass(frozen=True)
class Surveys:
    """A number for each point in each survey: its height in m, or its settlement in mm."""

    site: Site
    values: Mapping[tuple[str, int], float]  # by point and time

    @classmethod
    def stored(cls, data: SiteData) -> Self:
        """Heights as they were levelled, and as amendments have left them."""
        points = {point.id: point for point in levelled_points(data.site)}
        amended = Amendments(data.journal).in_force(dict.fromkeys(points, ALL_TIME))
        heights = {}
        for name, raw in read_tracks(data.store, RAW, ALL_TIME, points).items():
            for time_ms, number in zip(raw.times_ms.tolist(), raw.values.tolist(), strict=True):
                change = amended.get(name, {}).get(time_ms)
                value = change.value if change else number
                if value is not None and not is_empty_cell(points[name], value):
                    heights[name, time_ms] = round(value * metres_in_unit(points[name], time_ms), 9)
        return cls(data.site, heights)

    @classmethod
    def settled(cls, history: History, points: Sequence[Sensor]) -> Self:
        """Good values. A benchmark that others are relative to is stored as levelled, and is corrected here."""
        site, span = history.site, Span(ALL_TIME.start_ms, to_ms(history.at))
        names = {name for point in points for name in (point.id, *point.references)}
        tracks, values = read_tracks(history.store, VALUES, span, names), dict[tuple[str, int], float]()
        for point in points:
            times_ms, own_mm, _ = tracks.get(point.id, NO_TRACK).good
            if point.benchmark and (gauges := site.dependents.get(point.id)):
                own_mm = own_mm - np.nan_to_num(Recipe(site, gauges[0]).common_mm(times_ms, tracks))
            values |= {(point.id, ms): mm for ms, mm in zip(times_ms.tolist(), own_mm.round(6).tolist(), strict=True)}
        return cls(site, values)

    @cached_property
    def _numbered(self) -> tuple[list[int], dict[int, int]]:
        """A survey may take up to a week, and ends when a point is levelled again."""
        names_at: dict[int, set[str]] = {}
        for name, time_ms in self.values:
            names_at.setdefault(time_ms, set()).add(name)
        starts_ms, numbers, seen = list[int](), {}, set[str]()
        for time_ms, names in sorted(names_at.items()):
            again = {name for name in seen & names if name in self.site.sensor and not self.site.sensor[name].benchmark}
            if not starts_ms or again or time_ms - starts_ms[-1] >= SURVEY_MS:
                starts_ms.append(time_ms)
                seen = set()
            seen |= names
            numbers[time_ms] = len(starts_ms) - 1
        return starts_ms, numbers

    @property
    def starts_ms(self) -> list[int]:
        return self._numbered[0]

    def number(self, time_ms: int) -> int:
        """Of the survey that has a height at this time, from 0."""
        return self._numbered[1][time_ms]

    def day(self, number: int) -> date:
        return from_ms(self.starts_ms[number]).astimezone(self.site.tz).date()

    @cached_property
    def times_ms(self) -> dict[str, dict[int, int]]:
        """By point and survey, in order."""
        found: dict[str, dict[int, int]] = {}
        for name, time_ms in sorted(self.values):
            found.setdefault(name, {})[self.number(time_ms)] = time_ms
        return found

    def row(self, name: str) -> FloatArray:
        """A point's number in each survey, or NaN."""
        row = np.full(len(self.starts_ms), np.nan)
        for number, time_ms in self.times_ms.get(name, {}).items():
            row[number] = self.values[name, time_ms]
        return row

    def on_day_of(self, name: str, time_ms: int) -> int:
        """The time of the point's stored height on that day, if it has one, so that a sheet's bare date meets it."""
        day = from_ms(time_ms).astimezone(self.site.tz)
        start_ms = to_ms(day.replace(hour=0, minute=0, second=0, microsecond=0))
        if start_ms != time_ms or (name, time_ms) in self.values:
            return time_ms
        own = self.times_ms.get(name, {}).values()
        return next((each for each in own if 0 <= each - start_ms < DAY // MILLISECOND), time_ms)
