"""What the points, and the ground between them, stood at in one moment."""

from collections.abc import Container, Iterable
from functools import cached_property

import numpy as np

from groundwatch.alerts.alert import Alert
from groundwatch.alerts.rules import drift
from groundwatch.analysis.district.protection import LEAST_ERROR_M, UNSEEN_MOUND_M, Assessed
from groundwatch.analysis.district.surface import Readings, left_out_errors
from groundwatch.analysis.series import FloatArray
from groundwatch.monitor.answers import Answers
from groundwatch.monitor.district.plan import Cover, Gauged, Plan
from groundwatch.monitor.topics.liquefaction import water_depth_m
from groundwatch.site import Kind
from groundwatch.store import CURVES, History
from groundwatch.verdict.hand_checks import is_slight
from groundwatch.verdict.state import State, states


def current_values(history: History, kind: Kind) -> dict[str, float]:
    serving = (each.id for each in history.site.of_kind(kind) if each.in_service(history.at))
    return {name: last.value for name in serving if (last := history.current(name))}


def tilts_per_mille(history: History) -> dict[str, float]:
    """As on each house's chart, for the houses whose gauges or survey were fresh."""
    known = [name for name, state in states(history, []).items() if state is State.NORMAL]
    houses = {house.id for house in history.site.houses}.intersection(known)
    rows = history.store.latest(CURVES, history.at, subject=houses, metric="tilt") if houses else None
    return {} if rows is None else dict(zip(rows["subject"], rows["value"].tolist(), strict=True))


def doubted_sensors(answers: Answers, open_alerts: Iterable[Alert]) -> set[str]:
    """Those that the verdict finds implausible, or that a hand check contradicts."""
    checks = (each for each in answers.criteria if each.name in ("plausible", "uncontradicted"))
    drifting = (alert.finding for alert in open_alerts if alert.finding.rule == drift.RULE)
    return {point.subject for each in checks for point in each.points} | {
        f.subject for f in drifting if not is_slight(f)
    }


def readings_of(history: History, gauged: Gauged, doubted: Container[str]) -> Readings:
    lasts = (None if each.id in doubted else history.current(each.id) for each in gauged.sensors)
    values = [last.value if last else np.nan for last in lasts]
    in_service = [each.in_service(history.at) and not each.is_lost_at(history.at) for each in gauged.sensors]
    return Readings(np.array(values), np.array(in_service))


class WaterTable:
    """Over some places: its depth, how wrong that may be, and what the logs make of it."""

    def __init__(self, history: History, plan: Plan, cover: Cover, doubted: Container[str]) -> None:
        self._history, self._plan, self._cover = history, plan, cover
        readings = readings_of(history, cover.gauged, doubted)
        self.depth_m = cover.surface.values(readings)
        errors_m = left_out_errors(cover.gauged.network, readings)
        self.error_m: FloatArray = np.maximum(cover.surface.errors(errors_m), LEAST_ERROR_M)
        by_well = zip(cover.gauged.sensors, errors_m.tolist(), strict=True)
        self.left_out_m = {well.id: error_m for well, error_m in by_well if np.isfinite(error_m)}

    @cached_property
    def assessed(self) -> Assessed:
        at_logs_m = [
            np.nan if (depth_m := water_depth_m(self._history, each)) is None else depth_m - each.ground_above_wells_m
            for each in self._plan.boreholes
        ]
        mound_m = UNSEEN_MOUND_M if self._plan.may_miss_the_mound else 0
        return self._cover.soil.assess(self.depth_m, self.error_m + mound_m, at_logs_m)
