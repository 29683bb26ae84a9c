"""Boreholes at the present water table, at a past one, and over a period."""

from collections.abc import Sized
from datetime import datetime

import numpy as np

from groundwatch.alerts.rules import liquefaction as rules
from groundwatch.analysis.liquefaction import Assessment, Motion, Period
from groundwatch.analysis.liquefaction.assessment import Ground
from groundwatch.analysis.liquefaction.period import WellRecord, summarise
from groundwatch.analysis.metrics.liquefaction import RANK_VALUES, UNKNOWN
from groundwatch.monitor.boreholes import ground_of
from groundwatch.monitor.cycle import Cycle
from groundwatch.site import Site
from groundwatch.site.liquefaction import Borehole
from groundwatch.store import History
from groundwatch.store.history import Latest, times_ms
from groundwatch.verdict.tallies import target_due


def water_depth_m(history: History, borehole: Borehole) -> float | None:
    """The highest water among the borehole's wells. None unless every one has a fresh, good reading."""
    readings = _readings(history, borehole)
    return _depth_m(borehole, readings) if _is_complete(history, borehole, readings) else None


def assessment_at(history: History, borehole: Borehole, motion: Motion | None = None) -> Assessment | None:
    """The borehole at the history's time, under this motion or else its design motion. None if the water is unknown."""
    depth_m = water_depth_m(history, borehole)
    return None if depth_m is None else ground_of(history.site, borehole, motion).at(depth_m)


def before_lowering(site: Site, borehole: Borehole) -> Assessment:
    """The borehole with the water at the site's initial depth."""
    return ground_of(site, borehole).at(site.site.initial_depth_m + borehole.ground_above_wells_m)


def over_period(history: History, borehole: Borehole, start: datetime) -> Period:
    """The worst rank, and the time on target, off target and unknown, from `start` to the history's time."""
    wells = []
    serving = [name for name in borehole.wells if any(map(history.site.sensor[name].in_service, (start, history.at)))]
    for name in serving or borehole.wells:
        stale_after = history.site.sensor[name].stale_after
        flagged = history.flagged(name, start - stale_after)
        depths_m = np.where(flagged["quality"] == "good", flagged["value"] + borehole.ground_above_wells_m, np.nan)
        wells.append(WellRecord(np.array(times_ms(flagged.index), dtype=np.int64), depths_m, stale_after))
    return summarise(ground_of(history.site, borehole), wells, start, history.at)


def assess(cycle: Cycle) -> None:
    cycle.each(cycle.site.boreholes, _assess_borehole)


def _assess_borehole(cycle: Cycle, borehole: Borehole) -> None:
    rank = UNKNOWN
    try:
        ground = ground_of(cycle.site, borehole)
        cycle.record(borehole.id, "critical_water_depth_m", ground.critical_water_depth_m)
        if readings := _readings(cycle.history, borehole):
            now = ground.at(_depth_m(borehole, readings))
            complete = _is_complete(cycle.history, borehole, readings)
            _judge(cycle, borehole, ground, now, min(readings, key=lambda reading: reading.value).time, complete)
            if complete:
                rank = now.rank
                cycle.record(borehole.id, "on_target", now.on_target, "met" if now.on_target else "missed")
                for metric in ("water_depth_m", "margin_m", "h1_m", "dcy_cm", "pl"):
                    cycle.record(borehole.id, metric, getattr(now, metric))
    finally:  # a log that can no longer be read must not leave the last rank standing
        cycle.record(borehole.id, "rank", RANK_VALUES[rank], rank)


def _judge(cycle: Cycle, borehole: Borehole, ground: Ground, now: Assessment, time: datetime, complete: bool) -> None:
    rank_level, margin_level = cycle.level(rules.RANK, borehole.id), cycle.level(rules.MARGIN, borehole.id)
    if_higher = ground.at(now.water_depth_m - rules.RANK_HYSTERESIS_M) if rank_level else now
    due = None if ground.log.grid_walls else target_due(cycle.site, borehole)
    for before, finding in (
        (rank_level, rules.rank(borehole, now, if_higher, rank_level, time)),
        (margin_level, rules.margin(borehole, now, margin_level, time)),
    ):
        still_lowering = due is not None and time < due and not before
        # The water at a silent well may be higher still: the others can raise an alert, but not ease one.
        if finding and not still_lowering and (complete or finding.level > before):
            cycle.report(finding)


def _is_complete(history: History, borehole: Borehole, readings: Sized) -> bool:
    return 0 < len(readings) == sum(history.site.sensor[name].in_service(history.at) for name in borehole.wells)


def _readings(history: History, borehole: Borehole) -> list[Latest]:
    return [reading for name in borehole.wells if (reading := history.current(name))]


def _depth_m(borehole: Borehole, readings: list[Latest]) -> float:
    return round(float(min(reading.value for reading in readings)) + borehole.ground_above_wells_m, 6)
