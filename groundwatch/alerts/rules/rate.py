"""Values that change too fast."""

from datetime import datetime, timedelta

import numpy as np

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.rules.limits import held_level, limits_of, what_to_check
from groundwatch.alerts.tuning import tuning_for
from groundwatch.analysis.series import Series
from groundwatch.site import Kind, Level, Limits, Sensor, Site, Text
from groundwatch.site.levels import Floors

RULE = "rate"
SHARE_OF_LIMIT_PER_DAY = 0.1
LEAST_MM_PER_DAY = 2.0
SHARE_OF_LOWERING_PER_DAY = 0.5
LEAST_M_PER_DAY = 0.5
HYSTERESIS_SHARE = 0.2
SMOOTHING = timedelta(hours=3)

_DAY = np.timedelta64(1, "D")
_SMOOTHING = np.timedelta64(SMOOTHING)

_FAST = Text(
    "{kind} at {sensor} is changing by {rate} a day; the {level} limit is {limit} a day.",
    "{sensor} の{kind}の変化は 1 日あたり {rate} です。{level}の管理値は 1 日あたり {limit} です。",
)
_SLOW = Text(
    "{kind} at {sensor} is changing by {rate} a day, within its limits.",
    "{sensor} の{kind}の変化は 1 日あたり {rate} で、管理値以内です。",
)
_RISING = Text(" The water is rising.", "水位は上昇しています。")


def rate_limits(site: Site, sensor: Sensor, time: datetime) -> Limits | None:
    """By default, caution when one day uses a tenth of a gauge's highest limit, or undoes half of the lowering."""
    tuning = tuning_for(site, RULE, sensor.id, sensor.zone)
    if tuning.above or tuning.below:
        return tuning.above or tuning.below
    if sensor.kind is Kind.SETTLEMENT and (limits := limits_of(site, sensor, time)):
        return Limits(caution=max(SHARE_OF_LIMIT_PER_DAY * max(limits.by_level.values()), LEAST_MM_PER_DAY))
    if sensor.target_depth_m is not None:
        lowering_m = sensor.target_depth_m - site.site.initial_depth_m
        return Floors(caution=-max(SHARE_OF_LOWERING_PER_DAY * lowering_m, LEAST_M_PER_DAY))
    return None


def look_back(sensor: Sensor) -> timedelta:
    """How far before now the readings for a rate may lie."""
    return 2 * sensor.stale_after + timedelta(days=1)


def reach(sensor: Sensor) -> timedelta:
    """For how long a reading takes part in later rates."""
    return max(timedelta(days=1), sensor.interval) + SMOOTHING


def rate_per_day(good: Series) -> float | None:
    """(v₁ − v₀) / (t₁ − t₀), from the last reading and the last one at least a day before it.

    A whole day cancels the daily cycle. Each v is the median of the three hours up to t, so one spike is no rate.
    """
    times, values = good.index.to_numpy("datetime64[ms]"), good.to_numpy()
    if not len(times) or not (before := int(np.searchsorted(times, times[-1] - _DAY, "right"))):
        return None

    def around(end: int) -> float:
        return float(np.median(values[np.searchsorted(times, times[end - 1] - _SMOOTHING, "right") : end]))

    return (around(len(times)) - around(before)) / float((times[-1] - times[before - 1]) / _DAY)


def judge(site: Site, sensor: Sensor, limits: Limits, rate: float, before: Level, time: datetime) -> Finding:
    hysteresis = tuning_for(site, RULE, sensor.id, sensor.zone).hysteresis
    if hysteresis is None:
        hysteresis = HYSTERESIS_SHARE * min(abs(limit) for limit in limits.by_level.values())
    level = held_level(limits, rate, before, hysteresis)
    limit = limits.by_level.get(level)
    summary = (_SLOW if limit is None else _FAST).format(
        kind=sensor.kind.label,
        sensor=sensor.label,
        rate=sensor.with_unit(rate),
        level=level.label,
        limit=sensor.with_unit(limit or 0),
    )
    if level and sensor.kind is Kind.WATER_LEVEL and rate < 0:
        summary = Text(summary.en + _RISING.en, summary.ja + _RISING.ja)
    return Finding(
        rule=RULE,
        subject=sensor.id,
        level=level,
        time=time,
        summary=summary,
        value=rate,
        limit=limit,
        unit=f"{sensor.kind.unit}/day",
        zone=sensor.zone,
        check=what_to_check(sensor),
        worse=limits.worse,
        topmost=level == max(limits.by_level),
    )
