"""Fixed limits, rates and silence for every sensor, and the loggers' batteries."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial

import pandas as pd

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.rules import battery, drift, heave, limits, rate, silence
from groundwatch.alerts.tuning import tuning_for
from groundwatch.analysis.series import Series
from groundwatch.monitor.cycle import Ahead, Cycle
from groundwatch.site import Kind, Level, Sensor, Text
from groundwatch.site.loggers import Logger
from groundwatch.site.times import DAY, MILLISECOND, for_people
from groundwatch.store import HEALTH, RAW, VALUES, History, Store
from groundwatch.store.history import RECENT

BATTERY_NEWS = timedelta(days=4)  # an older battery reading says nothing of today

_DATED_AHEAD = Text(
    " It is dated {time}, in the future: the logger's clock or time zone is wrong.",
    "この計測値の日時（{time}）は未来です。ロガーの時計かタイムゾーンが誤っています。",
)


def assess(cycle: Cycle) -> None:
    _assess_silence(cycle)
    cycle.each(cycle.site.sensors, _assess_limits)
    cycle.each(cycle.site.sensors, partial(_assess_rate, _slow_series(cycle)))
    cycle.each(cycle.site.of_kind(Kind.SETTLEMENT), _assess_heave)
    _assess_batteries(cycle)


def dated_ahead(store: Store, at: datetime, names: Collection[str] | None = None) -> Ahead:
    rows = store.read(VALUES, at + MILLISECOND, at + 2 * DAY, **({} if names is None else {"sensor": names}))
    ahead: dict[str, list[tuple[datetime, float]]] = defaultdict(list)
    for name, time, value, quality, _ in rows.to_numpy() if len(rows) else ():
        ahead[name] += [(time.to_pydatetime(), value)] * (quality == "good")
    return ahead


def limit_findings(
    history: History,
    sensor: Sensor,
    level: Level,
    changed_from: datetime,
    awaited_from: datetime | None = None,
    ahead: Sequence[tuple[datetime, float]] = (),
) -> list[Finding]:
    """What is dated `ahead` can raise an alert, as a logger's clock may run fast, but it can never ease one."""
    site, findings = history.site, _present_findings(history, sensor, level, changed_from, awaited_from)
    if not ahead or (allowed := limits.limits_of(site, sensor, history.at)) is None:
        return findings
    dated, value = max(ahead, key=lambda reading: allowed.worse * reading[1])
    (early,) = limits.judge(site, sensor, pd.Series([value], [history.at]), level, history.at)
    if early.level < (findings[-1].level + 1 if findings else max(level, Level.CAUTION)):
        return findings
    worse = [replace(each, past=True) for each in findings if each.level >= early.level]
    return [*worse, replace(early, summary=early.summary + _DATED_AHEAD.format(time=for_people(dated, site.tz)))]


def _present_findings(
    history: History, sensor: Sensor, level: Level, changed_from: datetime, awaited_from: datetime | None
) -> list[Finding]:
    """Judge the readings from `changed_from` on. Of those too old to be news, only the very last counts.

    Readings from `awaited_from` on are news however late they come.
    """
    site, now = history.site, history.at
    last = history.latest.get(sensor.id)
    if last is None or limits.limits_of(site, sensor, now) is None:
        return []
    news_from = min(now - limits.news_span(site, sensor), awaited_from or now)
    if changed_from < last.time:
        tuning = tuning_for(site, limits.RULE, sensor.id, sensor.zone)
        held = max(tuning.hold, tuning.clear_after)
        start = max(changed_from - (held and held + sensor.interval), news_from)
        good = history.values(sensor.id, min(last.time, start))
    elif last.quality == "good":
        good = pd.Series([last.value], [last.time])
    else:
        return []
    findings = list(limits.judge(site, sensor, good, level, news_from))
    is_late = findings and findings[-1].level > level and now - drift.NEWS_FOR < last.time < news_from
    if is_late and _has_only_dips(history, sensor):  # field books are typed up late
        findings = list(limits.judge(site, sensor, good, level, news_from := last.time))
    if not level and changed_from < news_from and findings and findings[0].level:
        findings[0] = limits.dated_back(site, sensor, findings[0], history.values(sensor.id, now - limits.LOOK_BACK))
    return findings


def _has_only_dips(history: History, sensor: Sensor) -> bool:
    return sensor.kind is Kind.WATER_LEVEL and history.store.latest(RAW, history.at, sensor=sensor.id).empty


def _assess_limits(cycle: Cycle, sensor: Sensor) -> None:
    level = cycle.level(limits.RULE, sensor.id)
    if level and limits.limits_of(cycle.site, sensor, cycle.at) is None:
        last = cycle.history.latest.get(sensor.id)
        cycle.report(limits.without_limits(sensor, last.time if last else cycle.at))
    cycle.report(*limit_findings(cycle.history, sensor, level, cycle.at, ahead=cycle.ahead.get(sensor.id, ())))


def _assess_heave(cycle: Cycle, gauge: Sensor) -> None:
    if last := cycle.history.current(gauge.id):
        cycle.report(heave.judge(cycle.site, gauge, last.value, cycle.level(heave.RULE, gauge.id), last.time))


def _assess_silence(cycle: Cycle) -> None:
    heard = {name: last.time for name, last in cycle.history.latest.items()}
    still_open = {subject: None for rule, subject in cycle.levels if rule == silence.OUTAGE}
    ended = {**cycle.outages_ended, **still_open}
    watch = silence.Watch(cycle.site, cycle.at, cycle.watching_since, heard, ended)
    cycle.report(*watch.judge_site(_only_dipped(cycle, heard)))


def _only_dipped(cycle: Cycle, heard: Mapping[str, datetime]) -> set[str]:
    """Overdue wells that are evidently read by hand, though their interval is still a logger's.

    One day's dips do not tell, as they may be from the fitting of a logger that has never sent.
    """
    site, store = cycle.site, cycle.history.store
    return {
        well.id
        for well in site.of_kind(Kind.WATER_LEVEL)
        if well.id in heard and cycle.at - heard[well.id] > well.stale_after
        if well.interval < DAY and not (well.silent_after or site.logger_of(well.id))
        if _has_only_dips(cycle.history, well)
        if well.read_by_hand or not store.latest(VALUES, heard[well.id] - DAY, sensor=well.id).empty
    }


def _slow_series(cycle: Cycle) -> dict[str, Series]:
    """In one query, the good values of sensors that are read too seldom for the cycle's recent days to hold a rate."""
    site = cycle.site
    slow = [each for each in site.sensors if rate.look_back(each) > RECENT and rate.rate_limits(site, each, cycle.at)]
    if not slow:
        return {}
    start = cycle.at - min(max(map(rate.look_back, slow)), 3650 * DAY)
    rows = cycle.history.store.read(VALUES, start, cycle.at, sensor=[sensor.id for sensor in slow])
    good = rows[rows["quality"] == "good"].set_index("time")
    return {str(name): series for name, series in good.groupby("sensor")["value"]}


def _assess_rate(slow: dict[str, Series], cycle: Cycle, sensor: Sensor) -> None:
    level = cycle.level(rate.RULE, sensor.id)
    if (allowed := rate.rate_limits(cycle.site, sensor, cycle.at)) is None:
        cycle.report(replace(limits.without_limits(sensor, cycle.at), rule=rate.RULE) if level else None)
    elif last := cycle.history.current(sensor.id):
        good = slow[sensor.id] if sensor.id in slow else cycle.history.values(sensor.id, cycle.at - RECENT)
        if (per_day := rate.rate_per_day(good)) is not None:
            cycle.report(rate.judge(cycle.site, sensor, allowed, per_day, level, last.time))


def _assess_batteries(cycle: Cycle) -> None:
    """Each by the median of its last day, since a cold night or a transmission dips the voltage."""
    rows = cycle.history.store.read(HEALTH, cycle.at - BATTERY_NEWS, cycle.at, metric=list(battery.METRICS))
    rows = rows[rows["time"] > rows.groupby("logger")["time"].transform("max") - DAY]
    times = rows.groupby("logger")["time"].max().to_dict()
    medians: dict[str, dict[str, float]] = {}
    for name, metric, value in rows.groupby(["logger", "metric"])["value"].median().reset_index().to_numpy():
        medians.setdefault(name, {})[metric] = value
    for name, readings in medians.items():
        logger = cycle.site.logger.get(name) or Logger.model_construct(id=name)
        cycle.report(battery.judge(logger, readings, cycle.level(battery.RULE, name), times[name].to_pydatetime()))
