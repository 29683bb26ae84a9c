"""Fixed limits on a sensor's value. They are judged as readings arrive."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby
from typing import NamedTuple

import pandas as pd

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.tuning import overrides_for, tuning_for
from groundwatch.analysis.groundwater.target import depth_limits
from groundwatch.analysis.series import Series
from groundwatch.site import Kind, Level, Limits, Sensor, Site, Text

RULE = "limit"
LOOK_BACK = timedelta(days=366)  # for when a breach began
HYSTERESIS = {Kind.WATER_LEVEL: 0.05, Kind.RIVER_LEVEL: 0.05, Kind.SETTLEMENT: 1.0, Kind.PORE_PRESSURE: 0.5}

_REACHED = Text(
    "{kind} at {sensor} is {value}; the {level} limit is {limit}.",
    "{sensor} の{kind}は {value} です。{level}の管理値は {limit} です。",
)
_WITHIN = Text("{kind} at {sensor} is {value}, within its limits.", "{sensor} の{kind}は {value} で、管理値以内です。")
_NO_LIMIT = Text("No limit applies to {sensor} now.", "{sensor} には現在、管理値が設定されていません。")
_CHECKS = {
    Kind.WATER_LEVEL: Text(
        "Check the pumps, the drains, recent rain and the nearby wells. Confirm the level by hand.",
        "ポンプ、排水管、直近の降雨、周辺の観測井を確認し、手測りで水位を確かめてください。",
    ),
    Kind.SETTLEMENT: Text(
        "Confirm it by levelling. Check the nearby well, and the houses and road around the gauge.",
        "水準測量で値を確かめ、近くの観測井の水位と、周辺の家屋・道路の変状を確認してください。",
    ),
}
_CHECK = Text(
    "Confirm the reading on site, and compare it with its neighbours.",
    "現地で値を確かめ、周辺の計器と比較してください。",
)


def what_to_check(sensor: Sensor) -> Text:
    return _CHECKS.get(sensor.kind, _CHECK)


def limits_of(site: Site, sensor: Sensor, time: datetime) -> Limits | None:
    """The limits in force. The sensor's own beat those of its zone or kind, which beat those from its target."""
    own = sensor.limits_depth_m or sensor.limits_mm
    for override in reversed(overrides_for(site, RULE, sensor.id, sensor.zone)):
        if (given := override.above or override.below) and (override.subject or not own):
            return given
    return depth_limits(site, sensor, time) if sensor.kind is Kind.WATER_LEVEL else own


def held_level(limits: Limits, value: float, before: Level, hysteresis: float) -> Level:
    """A level is reached at its limit, and left only once the value is clear of it."""
    return max(limits.level_of(value), min(before, limits.level_of(value + limits.worse * hysteresis)))


def news_span(site: Site, sensor: Sensor) -> timedelta:
    """A breach older than this is history."""
    return max(site.alerts.report_past, sensor.stale_after)


def without_limits(sensor: Sensor, now: datetime) -> Finding:
    summary = _NO_LIMIT.format(sensor=sensor.label)
    return Finding(
        rule=RULE, subject=sensor.id, level=Level.NORMAL, time=now, summary=summary, zone=sensor.zone, unwatched=True
    )


def _worded(sensor: Sensor, value: float, limit: float | None = None) -> Text:
    """With one more digit where it would look the same as its limit.

    Without GL, 地下水位 2.40 m would read as a level that is still below a limit of 2.50 m.
    """
    plain = sensor.with_unit(value)
    if limit is not None and value != limit and plain == sensor.with_unit(limit):
        plain = f"{value:z.{sensor.kind.decimals + 1}f} {sensor.kind.unit}"
    from_ground = f"GL{'+' if value < 0 else '−'}{plain.removeprefix('-')}"
    return Text(plain, from_ground if sensor.kind is Kind.WATER_LEVEL else plain)


class _Judged(NamedTuple):
    level: Level
    time: datetime
    value: float
    limits: Limits


def judge(site: Site, sensor: Sensor, good: Series, level: Level, news_from: datetime) -> Iterator[Finding]:
    """The first, worst and last reading of each run at one level, which is all that alerts and hold times need."""
    hysteresis = tuning_for(site, RULE, sensor.id, sensor.zone).hysteresis
    hysteresis = HYSTERESIS.get(sensor.kind, 0.0) if hysteresis is None else hysteresis
    judged = []
    for time, value in zip(pd.DatetimeIndex(good.index).to_pydatetime(), good.tolist(), strict=True):
        if limits := limits_of(site, sensor, time):
            level = held_level(limits, value, level, hysteresis)
            judged.append(_Judged(level, time, value, limits))
    runs = [list(run) for _, run in groupby(judged, lambda reading: reading.level)]
    for index, run in enumerate(runs):
        worst = max(run, key=lambda reading: reading.limits.worse * reading.value) if run[0].level else run[0]
        until = _held_until(runs, index) if worst.level else None
        for reading in {each.time: each for each in (run[0], worst, run[-1])}.values():
            yield _finding(sensor, reading, until, reading is not judged[-1], reading.time < news_from)


def dated_back(site: Site, sensor: Sensor, finding: Finding, good: Series) -> Finding:
    """A breach that was under way at the first reading judged began with the unbroken run before it."""
    began, earlier = finding.time, good[good.index < finding.time].iloc[::-1]
    for time, value in zip(pd.DatetimeIndex(earlier.index).to_pydatetime(), earlier.tolist(), strict=True):
        if not ((limits := limits_of(site, sensor, time)) and limits.level_of(value)):
            break
        began = time
    return replace(finding, began=began)


def _held_until(runs: list[list[_Judged]], index: int) -> datetime:
    level = runs[index][0].level
    while index + 1 < len(runs) and runs[index + 1][0].level >= level:
        index += 1
    return runs[index][-1].time


def _finding(sensor: Sensor, reading: _Judged, until: datetime | None, past: bool, historic: bool) -> Finding:
    level, time, value, limits = reading
    limit = limits.by_level.get(level)
    return Finding(
        rule=RULE,
        subject=sensor.id,
        level=level,
        time=time,
        summary=(_WITHIN if limit is None else _REACHED).format(
            kind=sensor.kind.label,
            sensor=sensor.label,
            value=_worded(sensor, value, limit),
            level=level.label,
            limit=_worded(sensor, limit or 0),
        ),
        value=value,
        limit=limit,
        unit=sensor.kind.unit,
        zone=sensor.zone,
        check=what_to_check(sensor),
        until=until,
        past=past,
        historic=historic,
        worse=limits.worse,
        topmost=level == max(limits.by_level, default=None),
    )
