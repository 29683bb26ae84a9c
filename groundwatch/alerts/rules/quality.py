"""A sensor that still transmits, but whose readings cannot be used."""

from collections import Counter
from datetime import datetime, timedelta

import numpy as np

from groundwatch.alerts.finding import Finding
from groundwatch.analysis.flags import REASONS, Flag
from groundwatch.analysis.quality import Track
from groundwatch.site import Level, Sensor, Site, Text
from groundwatch.site.times import MILLISECOND, from_ms, to_ms

RULE = "quality"
MIN_FLAGGED = 3
UNBROKEN = timedelta(hours=2)  # from the first to the third of hourly readings
RAISE_SHARE, CLEAR_SHARE = 0.25, 0.1

_FLAGGED = Text(
    "{flagged} of the last {count} readings of {sensor} cannot be used: {reason}.",
    "{sensor} の直近 {count} 件のうち {flagged} 件が使用できません（{reason}）。",
)
_USABLE = Text("The readings of {sensor} can be used again.", "{sensor} の計測値は正常に戻りました。")
_CHECK_SENSOR = Text(
    "Check the sensor, its cable and its keys in the site file. Limits are not judged on these readings.",
    "センサー、ケーブル、サイト設定を確認してください。これらの計測値では管理値の判定を行っていません。",
)
_CHECK_INPUTS = Text(
    "Check {inputs}, on which this sensor's values depend.", "値の算出に用いる {inputs} を確認してください。"
)
_AWAITED = [flag.value for flag in (Flag.NO_BAROMETER, Flag.NO_TEMPERATURE, Flag.NO_ANCHOR, Flag.NO_REFERENCE)]


def window(sensor: Sensor) -> timedelta:
    """How far back the rule looks."""
    return 2 * sensor.stale_after


def evidence(site: Site, sensor: Sensor, recent: Track, now: datetime) -> Track:
    """The readings that speak of the sensor: not those in maintenance, or whose barometer may yet report."""
    recent = recent.between(to_ms(now - window(sensor)), to_ms(now))
    if not recent.flags.any():
        return recent
    patience = max((site.sensor[name].stale_after for name in sensor.inputs), default=timedelta())
    excused = np.isin(recent.flags, _AWAITED) & (recent.times_ms > to_ms(now - patience))
    for period in site.maintenance_of(sensor):
        excused |= (recent.times_ms >= to_ms(period.start)) & (recent.times_ms < to_ms(period.end))
    return recent.only(~excused)


def flagged_share(readings: Track) -> float:
    return np.count_nonzero(readings.flags) / len(readings.flags)


def judge(sensor: Sensor, readings: Track, before: Level) -> Finding | None:
    if not (before or readings.flags.any()) or (level := _level(sensor, readings, before)) is None:
        return None
    summary, check = _USABLE.format(sensor=sensor.label), None
    if level:
        flagged = readings.flags[readings.flags != 0].tolist()
        flag = Flag(Counter(flagged[-MIN_FLAGGED:]).most_common(1)[0][0])
        summary = _FLAGGED.format(
            flagged=len(flagged), count=len(readings.flags), sensor=sensor.label, reason=REASONS[flag.reason]
        )
        check = _CHECK_INPUTS.format(inputs=", ".join(sensor.inputs)) if flag in _AWAITED else _CHECK_SENSOR
    time = from_ms(int(readings.times_ms[-1]))
    return Finding(rule=RULE, subject=sensor.id, level=level, time=time, summary=summary, zone=sensor.zone, check=check)


def _level(sensor: Sensor, readings: Track, before: Level) -> Level | None:
    """Caution when flags run unbroken or keep coming back; warning once it is as blind as a silent sensor."""
    if len(readings.flags) < MIN_FLAGGED:
        return None
    run_ms = readings.times_ms[max(np.flatnonzero(readings.flags == 0)[-1:], default=-1) + 1 :]
    lasting = int(run_ms[-1] - run_ms[0]) * MILLISECOND if len(run_ms) >= MIN_FLAGGED else timedelta()
    repeated_share = flagged_share(readings) if _is_intermittent(readings) else 0.0
    if lasting >= max(sensor.stale_after, UNBROKEN):
        return Level.WARNING
    if lasting >= UNBROKEN or repeated_share >= RAISE_SHARE:
        return max(before, Level.CAUTION)
    has_recovered = not readings.flags[-MIN_FLAGGED:].any() and repeated_share <= CLEAR_SHARE
    return Level.NORMAL if before and has_recovered else None


def _is_intermittent(readings: Track) -> bool:
    """Whether it failed again and again, as a loose contact does, rather than once and for a while."""
    is_flagged = readings.flags != 0
    return bool(np.count_nonzero(is_flagged[1:] & ~is_flagged[:-1]) >= MIN_FLAGGED)
