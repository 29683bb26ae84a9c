"""Taking back what alerts said on readings that have been withdrawn or corrected."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial, reduce
from math import isclose
from typing import Protocol

from groundwatch.alerts.alert import JUDGEMENTS, Alert, Change, Entry
from groundwatch.alerts.finding import Finding
from groundwatch.alerts.ledger import Ledger
from groundwatch.alerts.rules import quality, rate, silence
from groundwatch.alerts.rules.groundwater import PUMP
from groundwatch.alerts.scribe import Scribe
from groundwatch.alerts.subjects import pump_sensors, sensors_behind
from groundwatch.alerts.worsening import worse_of
from groundwatch.site import Level, Sensor, Site, Text
from groundwatch.site.signature import Signature
from groundwatch.site.times import to_ms

Span = tuple[datetime, datetime]
IsTouched = Callable[[datetime], bool]  # whether evidence of that time may rest on an amended reading

_NOT_OF_VALUES = (silence.RULE, quality.RULE, "analysis")  # still true of the instrument, whatever it should have read
_RETRACTED = Text(
    "This alert is retracted, as its readings were withdrawn or corrected. It said: {said}",
    "計測値の棄却または訂正により、この警報を撤回します。撤回した内容: {said}",
)


class Afresh(Protocol):
    """The values as they now are. Without it, all evidence within the spans is taken to be false."""

    def latest_until(self, sensor_id: str) -> datetime:
        """For how long the last reading of its span was the sensor's latest."""

    def rejudged(self, said: Finding) -> Finding | None:
        """What the rule now says of that time, if anything."""


def retract(
    scribe: Scribe, spans: Mapping[str, Span], by: Signature, rules: Collection[str] | None, afresh: Afresh | None
) -> list[Alert]:
    """Gives the alerts that were retracted or corrected."""

    def is_meant(rule: str) -> bool:
        return rule not in _NOT_OF_VALUES and (rules is None or rule in rules)

    subjects, holds = dict(_resting_on(scribe.site, spans)), scribe.ledger.holds()
    scribe.ledger.set_holds({key: hold for key, hold in holds.items() if not (key[1] in subjects and is_meant(key[0]))})
    changed = [
        _amend(scribe, alert, is_touched, afresh, by)
        for alert, is_touched in doubted(scribe.site, scribe.ledger, spans, afresh)
        if is_meant(alert.finding.rule)
    ]
    return [alert for alert in changed if alert]


def doubted(
    site: Site, ledger: Ledger, spans: Mapping[str, Span], afresh: Afresh | None
) -> Iterator[tuple[Alert, IsTouched]]:
    """The alerts that may have evidence in the spans."""
    for subject, sensors in _resting_on(site, spans):
        first_ms = to_ms(min(spans[sensor.id][0] for sensor in sensors))
        for alert in ledger.alerts("subject = ? AND peak > 0 AND evidence_ms >= ?", subject, first_ms):
            if (rule := alert.finding.rule) not in _NOT_OF_VALUES and (subject in site.points or rule == PUMP):
                reaches = [_reach(alert.finding, sensor, spans[sensor.id], afresh) for sensor in sensors]
                yield alert, partial(_is_within, reaches)


def _resting_on(site: Site, spans: Mapping[str, Span]) -> Iterator[tuple[str, list[Sensor]]]:
    behind = {name: sensors_behind(site, point) for name, point in site.points.items()}
    for sensor in pump_sensors(site):
        behind.setdefault(sensor.zone or site.id, []).append(sensor)
    for subject, sensors in behind.items():
        if amended := [sensor for sensor in sensors if sensor.id in spans]:
            yield subject, amended


def _reach(finding: Finding, sensor: Sensor, span: Span, afresh: Afresh | None) -> Span:
    """A rate also rests on the reading of a day before, and a house's tilt on corners that were read earlier."""
    start, end = span
    if finding.rule == rate.RULE:
        return start, end + rate.reach(sensor)
    return start, afresh.latest_until(sensor.id) if afresh and finding.subject != sensor.id else end


def _is_within(spans: list[Span], time: datetime) -> bool:
    return any(start <= time <= end for start, end in spans)


def _as_it_stands(said: Finding, alert: Alert, now: Finding | None) -> Finding | None:
    """The finding itself while it is true, another if its figure has changed, and None if it is false."""
    if now is None:
        return None
    if said.value is None or now.value is None:
        return said if now.level == said.level else None
    if isclose(now.value, said.value, abs_tol=1e-9) or not (said.level or now.level):
        return said
    if not said.level:  # a false recovery
        return None
    # An open alert changes its level only by being judged, so that its new level pages and waits for an answer.
    if not alert.cleared and now.level > said.level:
        return said
    return None if not alert.cleared and now.level < said.level and said.time == alert.finding.time else now


def _amend(scribe: Scribe, alert: Alert, is_touched: IsTouched, afresh: Afresh | None, by: Signature) -> Alert | None:
    def standing(said: Finding) -> Finding | None:
        if not is_touched(said.time):
            return said
        return _as_it_stands(said, alert, afresh.rejudged(said)) if afresh else None

    trail = [entry for entry in scribe.ledger.entries("alert = ?", alert.id) if entry.id not in alert.struck]
    said = [entry.finding for entry in trail if entry.change in JUDGEMENTS]
    said += filter(None, [alert.worst, alert.last, alert.finding if alert.level else None])
    said.sort(key=lambda finding: finding.time)
    if (stands := list(map(standing, said))) == said:
        return None
    sound = [each for each in stands if each and _is_breach(each)]
    struck = [e for e in trail if e.change is not Change.CORRECTED and standing(e.finding) is not e.finding]
    scribe.outbox.recall(struck if sound else trail, scribe.now)
    alert = replace(alert, struck=(*alert.struck, *(entry.id for entry in struck)))
    alert = replace(alert, told=scribe.outbox.informed(alert.id))
    if sound:
        began_falsely = is_touched(alert.since) and sound[0] is not stands[0]
        alert = _rolled_back(alert, sound, standing(alert.finding) is alert.finding, began_falsely)
        change = Change.CORRECTED
    else:
        summary, change = _RETRACTED.format(said=alert.worst.summary), Change.RETRACTED
        alert = alert.closed(change, summary, alert.cleared or scribe.now)
    entry = scribe.write(alert, change, by.name, by.reason)
    _end_silences(scribe, alert)
    if not sound or any(each.level and each.change in JUDGEMENTS for each in struck):
        alert = _tell(scribe, alert, entry, struck)
    scribe.ledger.save(alert)
    if sound and is_touched(scribe.ledger.evidence_time(alert)):  # or the sound readings would count as outdated
        scribe.ledger.set_evidence_time(alert, sound[-1].time)
    return alert


def _is_breach(finding: Finding) -> bool:
    """Not if only hysteresis held it at caution, since the withdrawn reading may have put it there."""
    if finding.value is None or finding.limit is None:
        return bool(finding.level)
    return finding.level > Level.CAUTION or (
        bool(finding.level) and finding.worse * (finding.value - finding.limit) >= 0
    )


def _rolled_back(alert: Alert, sound: list[Finding], is_still_so: bool, began_falsely: bool) -> Alert:
    finding = alert.finding if alert.cleared or is_still_so else sound[-1]
    return replace(
        alert,
        finding=finding,
        worst=reduce(worse_of, sound),
        last=sound[-1] if alert.cleared else None,
        since=sound[0].time if began_falsely else alert.since,
        accepted=min(alert.accepted, finding.level),
        noted=finding.value,
    )


def _end_silences(scribe: Scribe, alert: Alert) -> None:
    """One that was given for a false value would mute a true one."""
    for each in scribe.silences:
        mine = [matcher for matcher in each.matchers if matcher.matches(alert.finding) and not each.for_works]
        if any(
            alert.is_retracted or matcher.level > alert.peak or _saw_worse(matcher.value, alert) for matcher in mine
        ):
            scribe.end(each)


def _saw_worse(value: float | None, alert: Alert) -> bool:
    return value is not None and alert.worst.value is not None and alert.worst.worse * (value - alert.worst.value) > 0


def _tell(scribe: Scribe, alert: Alert, entry: Entry, struck: list[Entry]) -> Alert:
    """Whoever heard what was wrong hears this, silence or not. An alert that stays open goes to its usual readers."""
    misled = {each.name for each in struck if each.change is Change.DELIVERED}
    alert = alert if alert.cleared else scribe.tell(alert, entry)
    for recipient in scribe.site.recipients:
        if recipient.id in misled or (alert.is_retracted and recipient.id in alert.told):
            scribe.outbox.notify(recipient, entry)
    return alert
