"""Benchmarks that disagree: which of them has moved, since when, and whether every point has moved with it."""

from typing import NamedTuple

import numpy as np

from groundwatch.monitor.levelling.surveys import Surveys, levelled_points
from groundwatch.site import Sensor, Text
from groundwatch.site.times import from_ms
from groundwatch.store import History

_SHIFTED = Text(
    "Since the survey of {day}, benchmark {point} reads {size:.1f} mm too {way}{along}. So {fixed} has probably "
    "{moved}, and every settlement is {size:.1f} mm too {wrong}.",
    "{day} の測量から、基準点 {point} が {size:.1f} mm {way}{along}。{fixed}が{moved}した可能性が高く、"
    "全測点の沈下量が {size:.1f} mm {wrong}になっています。",
)
_ALONE = Text(
    "Benchmark {point} has sunk {size:.1f} mm since the survey of {day}. The points' settlement does not rest on it.",
    "基準点 {point} は {day} の測量から {size:.1f} mm 沈下しています。各測点の沈下量には影響していません。",
)
_RISEN = {"way": Text("high", "高く観測されています"), "moved": Text("sunk", "沈下"), "wrong": Text("small", "過小")}
_SUNK = {"way": Text("low", "低く観測されています"), "moved": Text("risen", "隆起"), "wrong": Text("large", "過大")}
_ALONG = Text(", and the points moved with it", "（各測点も同時に同じ向きに変動）")
_FIXED = Text("the benchmark that the surveys start from{names}", "与点{names}")


class Moved(NamedTuple):
    benchmark: str  # the one that reads otherwise than it should
    start_ms: int  # of the first survey in which it does
    off_mm: float  # downward positive
    elevation_m: float  # what it should read
    shifts_surveys: bool  # else it has sunk by itself
    text: Text


def moved_benchmarks(history: History) -> list[Moved]:
    """The one that stands highest comes first: benchmarks sink, and seldom rise."""
    benchmarks = [point for point in history.site.sensors if point.benchmark and point.in_service(history.at)]
    if not benchmarks:
        return []
    own = Surveys.settled(history, benchmarks)
    if not (
        off := [point for point in benchmarks if any(abs(mm) >= point.drift_limit_mm for mm in _off(own, point)[-1:])]
    ):
        return []
    surveys = Surveys.settled(history, levelled_points(history.site))
    found = [_moved(surveys, point, benchmarks) for point in off]
    return sorted(found, key=lambda each: (not each.shifts_surveys, each.off_mm))


def _accepted_mm(point: Sensor) -> float:
    """What its last correction says that it has settled."""
    hold = max(point.held, key=lambda each: each.start, default=None)
    return 1000 * ((point.setup_at(hold.start).initial_elevation_m or 0) - hold.elevation_m) if hold else 0.0


def _off(surveys: Surveys, point: Sensor) -> list[float]:
    since = max((each.start for each in point.held), default=None)
    times_ms = surveys.times_ms.get(point.id, {}).values()
    return [surveys.values[point.id, ms] - _accepted_mm(point) * (not since or from_ms(ms) >= since) for ms in times_ms]


def _moved(surveys: Surveys, point: Sensor, benchmarks: list[Sensor]) -> Moved:
    numbers, off_mm = list(surveys.times_ms[point.id]), _off(surveys, point)
    first, size_mm = len(off_mm) - 1, off_mm[-1]
    while first and off_mm[first - 1] * np.sign(size_mm) >= point.drift_limit_mm / 2:
        first -= 1
    jump_mm = off_mm[first] - off_mm[first - 1] if first else 0.0
    goes_along = abs(jump_mm) >= point.drift_limit_mm and (
        0.5 < _common_step_mm(surveys, numbers[first - 1], numbers[first]) / jump_mm < 2
    )
    fields = {"point": point.id, "day": surveys.day(numbers[first]), "size": abs(size_mm)}
    if shifts := size_mm < 0 or goes_along:
        still = ", ".join(each.id for each in benchmarks if _off(surveys, each)[-1:] == [0])
        fixed = _FIXED.format(names=Text(f" ({still})", f"（{still}）") if still else "")
        text = _SHIFTED.format(
            along=_ALONG if goes_along else "", fixed=fixed, **fields, **(_RISEN if size_mm < 0 else _SUNK)
        )
    else:
        text = _ALONE.format(**fields)
    start_ms = surveys.starts_ms[numbers[first]]
    elevation_m = point.elevation_m(_accepted_mm(point), from_ms(start_ms)) or 0
    return Moved(point.id, start_ms, size_mm, round(elevation_m, 4), shifts, text)


def _common_step_mm(surveys: Surveys, before: int, after: int) -> float:
    """How far the usual point moved between two surveys, beyond its pace in the surveys beside them."""
    rows = [surveys.row(name) for name in surveys.times_ms if not surveys.site.sensor[name].benchmark]

    def change_mm(one: int, other: int) -> float:
        changes = [row[other] - row[one] for row in rows if np.isfinite(row[other] - row[one])]
        return float(np.median(changes)) if changes else 0.0

    starts_ms = surveys.starts_ms
    beside = [(one, one + 1) for one in (before - 1, after) if 0 <= one < len(starts_ms) - 1]
    paces = [change_mm(one, other) / (starts_ms[other] - starts_ms[one]) for one, other in beside]
    return change_mm(before, after) - (float(np.mean(paces)) * (starts_ms[after] - starts_ms[before]) if paces else 0)
