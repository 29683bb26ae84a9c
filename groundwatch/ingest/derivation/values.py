"""From raw readings to values and daily summaries, over just the span that changed.

Every step is safe to repeat. The store is written for many sensors at a time, and read only for what is not at hand.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from groundwatch.analysis.flags import Flag
from groundwatch.analysis.quality import HOUR_MS, NO_TRACK, Track
from groundwatch.ingest.amendments import Amendments
from groundwatch.ingest.calibration import Recipe
from groundwatch.ingest.clock_errors import AHEAD, MISDATED
from groundwatch.ingest.derivation.counted_dips import dips_from, has_readings_before, with_dips
from groundwatch.ingest.derivation.hand_checks import compare_checks
from groundwatch.ingest.derivation.overrides import overridden_values, spare_timely_peaks
from groundwatch.ingest.derivation.tails import Tails
from groundwatch.ingest.derivation.tracks import ALL_TIME, hull, span_of, widened
from groundwatch.ingest.dips import well_of
from groundwatch.ingest.journal import Span
from groundwatch.site import Kind, Sensor, Site
from groundwatch.site.times import DAY, MILLISECOND, from_ms, start_of_day, to_ms
from groundwatch.store import DAILY, RAW, VALUES, Row

ROWS_AT_ONCE = 60_000
_ROWS_OF_A_LIFETIME = 50_000
_TOGETHER_MS = 48 * HOUR_MS  # sensors whose spans begin and end this close share their queries
_FIRST, _LAYERS = {Kind.TEMPERATURE: 0, Kind.BAROMETER: 1}, 4


class Changed(NamedTuple):
    start_ms: int
    end_ms: int
    extremes: tuple[float, ...]  # the lowest and highest good value in the span, if it has any


class Derived(NamedTuple):
    changed: dict[str, Changed]  # whose values changed, and when
    checked: list[str]  # whose hand checks were compared again


@dataclass(frozen=True)
class _Job:
    recipe: Recipe
    news: Span  # of the readings, its own or its inputs', that set it off
    affected: Span  # of the values that may differ
    zone: ZoneInfo

    @property
    def sensor(self) -> Sensor:
        return self.recipe.sensor

    @cached_property
    def days(self) -> Span:
        start_ms, end_ms = self.affected
        return Span(_day_of(self.zone, start_ms).start_ms, _day_of(self.zone, end_ms).end_ms)

    @property
    def gap_ms(self) -> int:
        return self.recipe.stuck.gap_ms if self.recipe.stuck else 0

    @cached_property
    def context(self) -> Span:
        return widened(self.days, self.recipe.back_ms, max(self.recipe.ahead_ms, self.gap_ms))


def derive(site: Site, tails: Tails, amendments: Amendments, changes: Mapping[str, Span]) -> Derived:
    """Write the values that follow from changed raw readings. What the store refuses is left with `tails`."""
    done: dict[str, _Job] = {}
    changed: dict[str, Changed] = {}
    checked = {name: span for series, span in changes.items() if (name := well_of(series)) and name in site.sensor}
    dipped = (name for name in checked if site.sensor[name].kind is Kind.WATER_LEVEL)  # a dip may count as a reading
    changes = {**changes, **{name: hull(checked[name], changes.get(name, checked[name])) for name in dipped}}
    due = {name: sensor for name in changes if (sensor := site.sensor.get(name))}
    for rank in range(_LAYERS + 1):
        due |= {each.id: each for name in done for each in site.dependents.get(name, ())}
        sensors = [sensor for sensor in due.values() if _rank(sensor) == rank]
        jobs = [job for sensor in sensors if (job := _plan(site, sensor, changes.get(sensor.id), done))]
        while jobs:
            done |= {job.sensor.id: job for job in jobs}
            jobs = [again for batch in _batches(jobs) for again in _run(tails, amendments, batch, changed)]
    touched = {name: job.affected for name, job in done.items()}
    touched |= {name: hull(span, touched.get(name, span)) for name, span in checked.items()}
    return Derived(changed, compare_checks(site, tails, amendments, touched))


def _rank(sensor: Sensor) -> int:
    """Thermometers, barometers, most instruments, those with a reference, layers: each needs only those before it."""
    return _LAYERS if sensor.anchors else 3 if sensor.references else _FIRST.get(sensor.kind, 2)


def _plan(site: Site, sensor: Sensor, own: Span | None, done: Mapping[str, _Job]) -> _Job | None:
    sources = [done[name] for name in sensor.inputs if name in done]
    if not (own or sources):
        return None
    recipe = Recipe(site, sensor)
    news, touched = ([own], [own]) if own else ([], [])
    for source in sources:
        reach_ms = recipe.alignments[source.sensor.id].bridge_ms
        news.append(source.news)
        touched.append(widened(source.affected, reach_ms, reach_ms))
    return _Job(recipe, hull(*news), widened(hull(*touched), recipe.ahead_ms, recipe.back_ms), site.tz)


def _batches(jobs: Sequence[_Job]) -> Iterator[list[_Job]]:
    groups = defaultdict(list)
    for job in jobs:
        start_ms, end_ms = job.context
        groups[start_ms // _TOGETHER_MS, end_ms // _TOGETHER_MS].append((job, end_ms - start_ms))
    for group in groups.values():
        rows = max(
            min(length_ms // (job.sensor.interval // MILLISECOND), _ROWS_OF_A_LIFETIME) for job, length_ms in group
        )
        size = ROWS_AT_ONCE // (rows + 1)
        for first in range(0, len(group), size):
            yield [job for job, _ in group[first : first + size]]


def _run(tails: Tails, amendments: Amendments, jobs: Sequence[_Job], changed: dict[str, Changed]) -> list[_Job]:
    """Derive and store a batch. Returns the jobs whose effect turns out to reach further."""
    contexts = {job.sensor.id: job.context for job in jobs}
    reaches: dict[str, Span] = {}
    for job in jobs:
        for name, alignment in job.recipe.alignments.items():
            reach = widened(job.context, alignment.bridge_ms, alignment.bridge_ms)
            reaches[name] = hull(reach, reaches.get(name, reach))
    raws, amended, misdated = tails.read(RAW, contexts), amendments.in_force(contexts), tails.marks(MISDATED)
    ahead = tails.marks(AHEAD, hull(*contexts.values()).start_ms)
    inputs = {name: track.between(*reaches[name]) for name, track in tails.read(VALUES, reaches).items()}
    stored = tails.read(VALUES, {job.sensor.id: widened(job.days, job.gap_ms, 0) for job in jobs})
    dipped = dips_from(tails, {job.sensor.id: job.days.start_ms for job in jobs if job.sensor.kind is Kind.WATER_LEVEL})

    again, day_rows, values = [], [], {}
    emptied = defaultdict(list)
    for job in jobs:
        name, days, context = job.sensor.id, job.days, job.context
        raw = raws[name].between(*context)
        sources = inputs, context.start_ms, stored[name].between(days.start_ms - job.gap_ms, days.start_ms - 1)
        if (name in amended or name in misdated) and not job.sensor.anchors:
            raw, track = overridden_values(job.recipe, raw, *sources, amended.get(name, {}), misdated.get(name, {}))
        else:
            track = job.recipe.values(raw, *sources)
        if name in ahead:
            spare_timely_peaks(track, ahead[name])
        if _stays_still_beyond(job, raw, track):
            again.append(replace(job, affected=Span(job.affected.start_ms, ALL_TIME.end_ms)))
            continue
        new, old = track.between(*days), stored[name].between(*days)
        may_lose = old.times_ms if job.sensor.layer else None  # if its anchors were changed
        if (dips := dipped.get(name)) is not None:
            if _may_end_dips(tails, job, raw, dips):
                again.append(replace(job, affected=Span(job.affected.start_ms, int(dips.times_ms[-1]))))
                continue
            new = with_dips(tails, amendments, job.sensor, raw, new, dips.between(*days))
            may_lose = np.intersect1d(old.times_ms, dips.times_ms)
        if may_lose is not None and not np.isin(may_lose, new.times_ms).all():
            for table in (DAILY, VALUES):
                tails.store.delete(table, *map(from_ms, days), sensor=name)
            tails.drop(VALUES, name)
            old = NO_TRACK
        if len((differing := _differing(new, old)).times_ms):
            values[name] = differing
        rows, lost = _summarise(job, new, old)
        day_rows += rows
        if lost:
            emptied[hull(*lost)].append(name)
        spans = [span_of(part) for part in (differing, new.between(*job.news)) if len(part.times_ms)]
        if spans:
            good = new.between(*(span := hull(*spans))).good.values
            changed[name] = Changed(*span, (float(good.min()), float(good.max())) if len(good) else ())
    # InfluxDB is slow to delete, so each span goes at once. The days in it that still have values are written again.
    for span, names in emptied.items():
        tails.store.delete(DAILY, *map(from_ms, span), sensor=names)
    tails.put(VALUES, values, day_rows)
    tails.trim([*contexts, *reaches])
    return again


def _stays_still_beyond(job: _Job, raw: Track, track: Track) -> bool:
    """Whether a long run of equal readings outlasts the span. Its start decides if it is stuck, however long it is."""
    end_ms, check = job.days.end_ms, job.recipe.stuck
    if not check or not len(raw.times_ms) or raw.times_ms[-1] <= end_ms or end_ms >= ALL_TIME.end_ms:
        return False
    usable = raw.only((track.flags == 0) | (track.flags >= Flag.STUCK.value)).between(ALL_TIME.start_ms, end_ms)
    return bool(check.still(usable.times_ms, usable.values)[0][-1:].any())


def _may_end_dips(tails: Tails, job: _Job, raw: Track, dips: Track) -> bool:
    """Whether these are a well's first readings, which turn all of its later dips into checks."""
    if dips.times_ms[-1] <= job.days.end_ms or job.sensor.read_by_hand or not len(raw.between(*job.news).times_ms):
        return False
    return not has_readings_before(tails, job.sensor, raw, job.news.start_ms)


def _differing(new: Track, old: Track) -> Track:
    if not len(old.times_ms):
        return new
    held = np.minimum(old.times_ms.searchsorted(new.times_ms), len(old.times_ms) - 1)
    return new.only(
        (old.times_ms[held] != new.times_ms) | (old.values[held] != new.values) | (old.flags[held] != new.flags)
    )


def _summarise(job: _Job, new: Track, old: Track) -> tuple[list[Row], list[Span]]:
    """Daily rows of the good values, and the days that have lost their last good value."""
    rows: list[Row] = []
    lost = []
    name, is_amount, good = job.sensor.id, job.sensor.kind.is_amount, new.good
    times_ms, good_ms, good_values = new.times_ms.tolist(), good.times_ms.tolist(), good.values.tolist()
    index = first = 0
    while index < len(times_ms):
        day = _day_of(job.zone, times_ms[index])
        index, end = bisect_right(times_ms, day.end_ms, index), bisect_right(good_ms, day.end_ms, first)
        if values := good_values[first:end]:
            value = sum(values) / (1 if is_amount else len(values))
            rows.append((name, day.start_ms, value, min(values), max(values), float(len(values))))
        elif len(old.between(*day).good.times_ms):
            lost.append(day)
        first = end
    return rows, lost


def _day_of(zone: ZoneInfo, time_ms: int) -> Span:
    """The site's calendar day that holds a time."""
    return _day_of_minute(zone, time_ms // 60_000)


@lru_cache(maxsize=16_384)
def _day_of_minute(zone: ZoneInfo, minute: int) -> Span:
    start = start_of_day(from_ms((minute + 1) * 60_000 - 1), zone)
    return Span(to_ms(start), to_ms(start_of_day(start + 1.5 * DAY, zone)) - 1)
