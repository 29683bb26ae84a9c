"""Findings move alerts: they raise, lift, lower and clear them."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from groundwatch.alerts.alert import RISES, Alert, Change
from groundwatch.alerts.finding import Finding
from groundwatch.alerts.grouping import merges
from groundwatch.alerts.ledger import Key, Ledger
from groundwatch.alerts.rules import limits, silence
from groundwatch.alerts.rules.groundwater import PUMP
from groundwatch.alerts.scribe import Scribe
from groundwatch.alerts.subjects import out_of_service, pump_sensors, subjects
from groundwatch.alerts.tuning import (
    WAVERING_WITHIN,
    Hold,
    advance,
    bounded,
    held,
    steadied,
    tuning_for,
    within_hysteresis,
)
from groundwatch.alerts.worsening import is_much_worse, worse_of
from groundwatch.site import Level, Text
from groundwatch.site.alerting import Tuning
from groundwatch.site.times import to_ms

_JUDGED_ON_ARRIVAL = (limits.RULE, silence.RULE, silence.OUTAGE)
_RETIRED = Text(
    "The site file no longer applies this rule to {subject}.", "{subject} はサイト設定でこの規則の対象外になりました。"
)


def apply(scribe: Scribe, findings: Iterable[Finding]) -> None:
    site, ledger = scribe.site, scribe.ledger
    known, alerts, holds = subjects(site), ledger.open(), ledger.holds()
    holds_before, peaks_before = dict(holds), {alert.id: alert.peak for alert in alerts.values()}
    for finding in findings:
        key = (finding.rule, finding.subject)
        if not (finding.level or key in alerts or key in holds):
            continue
        if finding.zone is None and finding.subject in site.points:
            finding = replace(finding, zone=site.points[finding.subject].zone)
        tuning = tuning_for(site, *key, finding.zone)
        finding, alert = bounded(finding, tuning), alerts.get(key)
        if not tuning.enabled or _superseded(ledger, finding, alert):
            continue
        if alert and finding.level < alert.level and ledger.returns(alert, WAVERING_WITHIN) >= 2:
            tuning = steadied(tuning)
        finding, since = _after_holds(finding, alert, tuning, holds)
        if alert is None and finding.level:
            alert = _begin(ledger.next_id(), finding, since, finding.subject in known, scribe.now)
        if alert:
            alerts[key] = _move(scribe, alert, finding)
            if alerts[key].cleared:
                del alerts[key]
    if holds != holds_before:
        ledger.set_holds(holds)
    if risen := [alert.id for alert in alerts.values() if alert.peak > peaks_before.get(alert.id, 0)]:
        regroup(scribe, list(alerts.values()))
        _extend_acknowledgements(scribe, set(risen))


def retire(scribe: Scribe) -> None:
    site, now = scribe.site, scribe.now
    known, idle, pumps = subjects(site), out_of_service(site, now), pump_sensors(site)
    unpumped = {each.zone or site.id for each in pumps} - {
        each.zone or site.id for each in pumps if each.id not in idle
    }
    for (rule, subject), alert in scribe.ledger.open().items():
        is_gone = (alert.listed and subject not in known) or subject in (unpumped if rule == PUMP else idle)
        is_excused = (
            rule == silence.RULE and subject in site.sensor and not silence.is_awaited(site.sensor[subject], now)
        )
        if is_gone or is_excused or not tuning_for(site, rule, subject, alert.zone).enabled:
            scribe.record(alert.closed(Change.RETIRED, _RETIRED.format(subject=subject), scribe.now), Change.RETIRED)


def regroup(scribe: Scribe, open_alerts: list[Alert]) -> None:
    for incident, into in merges(scribe.site, open_alerts).items():
        for alert in scribe.ledger.alerts("incident = ?", incident):
            scribe.ledger.save(replace(alert, incident=into))
        scribe.touched |= {incident, into}


def _extend_acknowledgements(scribe: Scribe, risen: set[int]) -> None:
    """Whoever took on a cause has taken on what follows from it, up to the level that they saw. A relapse is news."""
    for incident in scribe.ledger.incidents("cleared_ms IS NULL AND rule = ?", PUMP):
        if not (incident.cause and incident.cause.acknowledged_at):
            continue
        answer = max((each for each in incident.open if each.acknowledged_at), key=lambda each: each.accepted)
        ended = {(each.finding.rule, each.finding.subject) for each in incident.alerts if each.cleared}
        for alert in incident.open:
            is_new = alert.id in risen and (alert.finding.rule, alert.finding.subject) not in ended
            if is_new and not alert.acknowledged_at and alert.level <= answer.accepted:
                name, time = answer.acknowledged_by, answer.acknowledged_at
                alert = replace(alert, acknowledged_by=name, acknowledged_at=time, accepted=alert.level)
                scribe.write(scribe.ledger.save(alert), Change.COVERED, name or "")


def _superseded(ledger: Ledger, finding: Finding, alert: Alert | None) -> bool:
    """Late readings make rules look again at a span, and a slow cycle can end after newer readings were judged.

    Such a finding counts only if it shows a level that was not known for its time.
    """
    if not (finding.past or finding.rule in _JUDGED_ON_ARRIVAL):
        return False
    live = alert is not None and (finding.past or not alert.finding.historic)
    if alert and live and finding.level <= alert.level and finding.time < ledger.evidence_time(alert):
        return True
    if not finding.level or (alert and finding.level <= alert.level):
        return False
    time_ms, until_ms = to_ms(finding.time), to_ms(finding.until or finding.time)
    chosen = "rule = ? AND subject = ? AND peak >= ? AND since_ms <= ? AND evidence_ms >= ?"
    earlier = ledger.alerts(
        chosen, finding.rule, finding.subject, finding.level, until_ms, time_ms + (not finding.past)
    )
    return any(finding.past or each.announced for each in earlier)


def _after_holds(
    finding: Finding, alert: Alert | None, tuning: Tuning, holds: dict[Key, Hold]
) -> tuple[Finding, datetime]:
    """The finding that the alert should show now, and since when its level has lasted. Updates `holds`."""
    key, before = (finding.rule, finding.subject), alert.level if alert else Level.NORMAL
    earlier = holds.pop(key, None)
    if alert and within_hysteresis(finding, alert.finding, tuning):
        return alert.finding, alert.since
    if finding.level == before or finding.unwatched or not (tuning.hold or tuning.clear_after):
        return finding, finding.time
    hold = advance(earlier, finding)
    level = held(hold, before, tuning)
    if level != hold.level:
        holds[key] = hold
    if alert and level == before:
        return alert.finding, alert.since
    return replace(finding, level=level), hold.since(level) if level else finding.time


def _begin(number: int, finding: Finding, since: datetime, listed: bool, now: datetime) -> Alert:
    nothing = replace(finding, level=Level.NORMAL)
    return Alert(id=number, incident=number, finding=nothing, worst=finding, since=since, raised_at=now, listed=listed)


def _move(scribe: Scribe, before: Alert, finding: Finding) -> Alert:
    alert = _with_finding(before, finding, scribe.now)
    broken = [s for s in scribe.silences if not s.for_works and s.matches(finding) and not s.covers(finding)]
    change = _change(before, alert) or (Change.WORSENED if broken else None)
    if change is None:
        return alert if alert == before else scribe.ledger.save(alert)
    for each in broken:
        scribe.end(each)
    alert = replace(alert, noted=finding.value, ending=change if alert.cleared else None)
    if change in RISES:
        return _rise(scribe, before, alert, change)
    alert = scribe.record(replace(alert, accepted=min(alert.accepted, alert.level)), change)
    return alert if alert.cleared else scribe.remute(alert)


def _rise(scribe: Scribe, before: Alert, alert: Alert, change: Change) -> Alert:
    answered = bool(before.acknowledged_at or before.silence)
    if change is Change.WORSENED and not answered:  # it is already waiting for someone
        scribe.write(alert, change)
        return scribe.ledger.save(alert)
    accepted = min(alert.accepted, before.level)  # in format 1 it did not follow the alert down
    unseen = change is Change.WORSENED or alert.level > accepted or before.finding.digest_only
    if unseen or not alert.acknowledged_at:
        waiting = before.announced and not answered and before.level >= scribe.site.alerts.escalate_from
        if not waiting:  # else a rise would put off the escalation
            alert = replace(alert, paged_at=scribe.now, escalated_at=None)
        alert = replace(
            alert, acknowledged_by=None, acknowledged_at=None, accepted=Level.NORMAL, reminded_at=scribe.now
        )
    entry = scribe.write(alert, change)
    if alert.silence and not scribe.covering(alert):
        alert = replace(alert, silence=None, silenced_until=None)
        scribe.write(alert, Change.UNSILENCED)
    return scribe.tell(scribe.remute(alert), entry)


def _with_finding(before: Alert, finding: Finding, now: datetime) -> Alert:
    if finding.rule == limits.RULE and finding.level and before.finding.cause and not finding.cause:
        # A cycle found the cause. Readings that arrive before the next one do not unsay it.
        finding = replace(finding, cause=before.finding.cause, check=before.finding.check)
    return replace(
        before,
        finding=finding,
        worst=worse_of(before.worst, finding),
        last=None if finding.level else before.finding,
        since=min(before.since, finding.time, (finding.level and finding.began) or finding.time),
        cleared=None if finding.level else min(now, finding.time) if finding.historic else now,
        announced=before.announced or bool(finding.level and not (finding.historic or finding.digest_only)),
    )


def _change(before: Alert, alert: Alert) -> Change | None:
    if not alert.level:
        return Change.RETIRED if alert.finding.unwatched else Change.CLEARED
    if not before.level or alert.announced != before.announced:  # fresh evidence makes news of history
        return Change.RAISED
    if alert.level == before.level:
        noted = before.worst.value if before.noted is None else before.noted
        return Change.WORSENED if is_much_worse(alert.finding, noted) else None
    return Change.ROSE if alert.level > before.level else Change.FELL
