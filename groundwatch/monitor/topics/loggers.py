"""Loggers' clocks, and the end of their alerts once they are taken out."""

from collections import defaultdict
from typing import NamedTuple

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.rules import battery, clock, silence
from groundwatch.analysis.clock import ClockError, Sending, is_timely, last_error
from groundwatch.ingest.delays import DELAY, LOOK_BACK_MS
from groundwatch.ingest.derivation.tracks import read_tracks
from groundwatch.ingest.journal import Span
from groundwatch.monitor.cycle import Cycle
from groundwatch.site import Level, Site, Text
from groundwatch.site.times import MILLISECOND, to_ms
from groundwatch.store import CURVES, History

_RULES = (battery.RULE, clock.RULE, silence.OUTAGE)
_REMOVED = Text("The logger {logger} was taken out.", "ロガー {logger} は撤去されました。")


class Clock(NamedTuple):
    error: ClockError | None  # the last one of the month
    is_timely: bool


def assess(cycle: Cycle) -> None:
    """It follows the topic of sensors, whose findings on a logger that is out of use do not count."""
    site, now_ms, found = cycle.site, to_ms(cycle.at), clocks(cycle.history)
    for name in sorted(found.keys() | {subject for rule, subject in cycle.levels if rule == clock.RULE}):
        error, is_on_time = found.get(name) or Clock(None, _is_reporting(cycle, name))
        if subject := site.logger.get(name) or site.sensor.get(name):
            if error and not error.is_over:
                cycle.report(clock.judge(site, subject, error, cycle.at))
            elif (error or is_on_time) and cycle.level(clock.RULE, name):
                cycle.report(clock.judge(site, subject, None, cycle.at))
    idle = {logger.id: _REMOVED.format(logger=logger.label) for logger in site.loggers if not logger.at(now_ms)}
    # An outage stands for its sensors' silence, which must not go untold.
    down = {each.subject for each in cycle.findings if each.rule == silence.OUTAGE and each.level}
    ended = {(rule, name) for rule in _RULES for name in idle if not (rule == silence.OUTAGE and name in down)}
    cycle.findings[:] = [each for each in cycle.findings if (each.rule, each.subject) not in ended]
    cycle.report(
        *(
            Finding(rule=rule, subject=name, level=Level.NORMAL, time=cycle.at, summary=idle[name], unwatched=True)
            for rule, name in sorted(ended & cycle.levels.keys())
        )
    )


def clocks(history: History) -> dict[str, Clock]:
    """By logger, or by sensor where none lists it. Those whose readings have always come on time are left out."""
    site, now_ms = history.site, to_ms(history.at)
    sendings: dict[str, dict[int, int]] = defaultdict(dict)
    intervals_ms: dict[str, int] = defaultdict(int)
    for name, track in read_tracks(
        history.store, CURVES, Span(now_ms - LOOK_BACK_MS, now_ms), None, metric=DELAY
    ).items():
        if name not in site.sensor:
            continue
        for each in map(Sending, track.times_ms.tolist(), track.values.astype(int).tolist()):
            sender = _sender(site, name, each.dated_ms)
            sendings[sender][each.arrived_ms] = min(each.delay_ms, sendings[sender].get(each.arrived_ms, each.delay_ms))
            intervals_ms[sender] = max(intervals_ms[sender], site.sensor[name].interval // MILLISECOND)
    found = {}
    for sender, delays_ms in sendings.items():
        in_order, interval_ms = [Sending(*each) for each in sorted(delays_ms.items())], intervals_ms[sender]
        found[sender] = Clock(last_error(in_order, interval_ms), is_timely(in_order[-1].delay_ms, interval_ms))
    return found


def _is_reporting(cycle: Cycle, name: str) -> bool:
    """Without it, a month of silence would pass for a clock that was set right."""
    site, now_ms = cycle.site, to_ms(cycle.at)
    return any(cycle.history.current(each) for each in site.sensor if _sender(site, each, now_ms) == name)


def _sender(site: Site, sensor_id: str, time_ms: int) -> str:
    logger = site.logger_at(sensor_id, time_ms)
    return logger.id if logger else sensor_id
