"""The book of alerts: one open alert per rule and subject, their incidents and silences, and a trail of every change.

A change, its trail entry and its messages are written in one transaction, so a crash loses none of them.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from groundwatch.alerts import answers, judging, retraction
from groundwatch.alerts.alert import RISES, Alert, Change, Entry
from groundwatch.alerts.chasing import chase
from groundwatch.alerts.events import log_incidents, unlogged
from groundwatch.alerts.finding import Finding
from groundwatch.alerts.incident import Incident, incidents_of
from groundwatch.alerts.ledger import Key, Ledger
from groundwatch.alerts.outbox import Outbox
from groundwatch.alerts.scribe import Scribe
from groundwatch.alerts.silences import Silence, Silences
from groundwatch.errors import UserError
from groundwatch.site import Level, Site, Text
from groundwatch.site.signature import Signature, signed_answer
from groundwatch.site.times import from_ms, to_ms

__all__ = ["Alert", "AlertBook", "Change", "Entry"]

_NO_ALERT = Text(
    "There is no alert {id}. Take the id from the list of open alerts.",
    "警報 {id} はありません。発報中の警報の一覧で番号を確認してください。",
)
_CLOSED = Text(
    "Alert {id} has already cleared. You can still add a note of what was done.",
    "警報 {id} はすでに終了しています。対応内容の記録は追加できます。",
)
_NO_SILENCE = Text(
    "There is no silence {id} in force or to come. Take the id from the list of silences.",
    "実施中または予定の通知停止 {id} はありません。通知停止の一覧で番号を確認してください。",
)
_LOOK_AGAIN = Text(
    "This has got worse or spread since you opened the page. Look at it again, then answer.",
    "ページを開いた後に状況が悪化または拡大しました。最新の内容を確認してから、もう一度操作してください。",
)


class AlertBook:
    def __init__(self, path: Path) -> None:
        self.ledger = Ledger(path)
        self.database = self.ledger.database
        self.outbox = Outbox(self.ledger)
        self.silences = Silences(self.database)

    def open_alerts(self) -> list[Alert]:
        """Worst first."""
        return sorted(self.ledger.alerts("cleared_ms IS NULL"), key=lambda each: (-each.level, each.since, each.id))

    def open_incidents(self) -> list[Incident]:
        """Worst first."""
        return sorted(self.ledger.incidents("cleared_ms IS NULL"), key=lambda each: (-each.level, each.began, each.id))

    def closed_incidents(self, start: datetime) -> list[Incident]:
        """Those that have ended since then, in whatever way. The latest first."""
        found = self.ledger.incidents("cleared_ms >= ?", to_ms(start))
        return sorted((each for each in found if each.cleared), key=lambda each: each.cleared or start, reverse=True)

    def alert(self, alert_id: int) -> Alert | None:
        """Open or cleared."""
        return next(iter(self.ledger.alerts("id = ?", alert_id)), None) if 0 < alert_id < 2**63 else None

    def incident(self, alert_id: int) -> Incident | None:
        """The one that an alert is part of."""
        return next(iter(self.ledger.incidents("id = ?", alert_id)), None) if 0 < alert_id < 2**63 else None

    def between(self, start: datetime, end: datetime) -> list[Alert]:
        """Alerts that were open at any time in a period, oldest first. A retracted one never was."""
        chosen = "peak > 0 AND since_ms <= ? AND (cleared_ms IS NULL OR cleared_ms >= ?) ORDER BY since_ms, id"
        return self.ledger.alerts(chosen, to_ms(end), to_ms(start))

    def trail(
        self, alert_id: int | None = None, start: datetime | None = None, end: datetime | None = None
    ) -> list[Entry]:
        """Oldest first."""
        span = (to_ms(start) if start else -(2**62), to_ms(end) if end else 2**62)
        if alert_id is None:
            return self.ledger.entries("time_ms BETWEEN ? AND ?", *span)
        found = self.alert(alert_id)
        return self.ledger.entries("alert = ? AND time_ms BETWEEN ? AND ?", alert_id, *span) if found else []

    def incident_trail(self, incident: Incident) -> list[Entry]:
        return self.ledger.entries("alert IN (SELECT id FROM alerts WHERE incident = ?)", incident.id)

    def levels(self) -> dict[Key, Level]:
        """The level of each open alert, by rule and subject."""
        return {key: alert.level for key, alert in self.ledger.open().items()}

    def last_cleared(self, rule: str) -> dict[str, datetime]:
        """When each subject's last alert under a rule ended."""
        sql = "SELECT subject, max(cleared_ms) FROM alerts WHERE rule = ? AND cleared_ms IS NOT NULL GROUP BY subject"
        return {subject: from_ms(time_ms) for subject, time_ms in self.database.query(sql, rule)}

    def view_of(self, incident: Incident) -> str:
        """A mark that changes when the incident gets worse or spreads. An answer gives it back as `seen`."""
        sql = "SELECT max(id) FROM trail WHERE alert IN (SELECT id FROM alerts WHERE incident = ?) AND change IN "
        last_rise = self.database.scalar(f"{sql} ({', '.join('?' * len(RISES))})", incident.id, *RISES)
        return f"{len(incident.alerts)}.{last_rise or 0}"

    def sequels(self, incident: Incident) -> list[Incident]:
        """Other incidents that are open where this one's alerts have ended, such as its relapse. Worst first."""
        ended = {alert.finding.subject for alert in incident.alerts if alert.cleared}
        others = (each for each in self.open_incidents() if each.id != incident.id) if ended else ()
        return [each for each in others if any(alert.finding.subject in ended for alert in each.open)]

    def acknowledge(
        self, site: Site, alert_id: int, name: str, note: str, now: datetime, seen: str | None = None
    ) -> Alert:
        """Someone has taken it on: no reminder or escalation follows, unless it gets worse.

        With `seen`, the answer is for the alert's whole incident, provided that it still stands as they saw it.
        """
        with self._scribe(site, now) as scribe:
            by = signed_answer(name, note)
            answers.acknowledge(scribe, self._answerable(alert_id, seen), by)
        return self._known(alert_id)

    def silence(
        self, site: Site, alert_id: int, until: datetime, name: str, note: str, now: datetime, seen: str | None = None
    ) -> Alert:
        """No message until then, unless it gets worse. `until` = `now` ends its silences, also once it has cleared."""
        with self._scribe(site, now) as scribe:
            by = signed_answer(name, note)
            if until == now:
                finding = self._known(alert_id).finding
                answers.lift(scribe, [s for s in scribe.silences if not s.for_works and s.matches(finding)], by)
            else:
                answers.silence_alerts(scribe, self._answerable(alert_id, seen), until, by)
        return self._known(alert_id)

    def silence_works(
        self,
        site: Site,
        start: datetime,
        until: datetime,
        name: str,
        note: str,
        now: datetime,
        *,
        points: Sequence[str] = (),
        zones: Sequence[str] = (),
        up_to: Level = Level.WARNING,
    ) -> Silence:
        """No message under any rule about these places, up to a level."""
        with self._scribe(site, now) as scribe:
            matchers = tuple(answers.places(site, points, zones, up_to))
            return answers.silence_works(scribe, matchers, start, until, signed_answer(name, note))

    def end_silence(self, site: Site, silence_id: int, name: str, note: str, now: datetime) -> None:
        with self._scribe(site, now) as scribe:
            if (silence := self.silences.get(silence_id)) is None:
                raise UserError(_NO_SILENCE.format(id=silence_id))
            answers.end_silence(scribe, silence, signed_answer(name, note))

    def note(self, site: Site, alert_id: int, name: str, note: str, now: datetime) -> None:
        """Record what was done, whether or not it has cleared."""
        with self._scribe(site, now) as scribe:
            answers.note(scribe, self._known(alert_id), signed_answer(name, note))

    def apply(self, site: Site, findings: Iterable[Finding], now: datetime) -> None:
        """Move the alerts as the findings say. Those of one rule and subject come in order of time."""
        with self._scribe(site, now) as scribe:
            judging.apply(scribe, [finding.worded_for(site) for finding in findings])

    def retract(
        self,
        site: Site,
        spans: Mapping[str, tuple[datetime, datetime]],
        name: str,
        reason: str,
        now: datetime,
        rules: Collection[str] | None = None,
        afresh: retraction.Afresh | None = None,
    ) -> list[Alert]:
        """Take back what rested on these sensors' readings, from each start to each end. Judge them afresh next.

        An alert with no other evidence is retracted. One that has other evidence is corrected to it.
        `rules` leaves the alerts of all other rules alone.
        """
        with self._scribe(site, now) as scribe:
            return retraction.retract(scribe, spans, Signature(name, reason), rules, afresh)

    def retire(self, site: Site, now: datetime) -> None:
        """Close the alerts that no finding can clear, because their subject or rule has left the site file."""
        with self._scribe(site, now) as scribe:
            judging.retire(scribe)
            judging.regroup(scribe, self.open_alerts())
            scribe.touched |= unlogged(self.ledger)

    def follow_up(self, site: Site, now: datetime) -> None:
        """Start and end silences, escalate and remind, as time passes."""
        with self._scribe(site, now) as scribe:
            for incident in incidents_of([scribe.remute(alert) for alert in self.open_alerts()]):
                chase(scribe, incident)

    @contextmanager
    def _scribe(self, site: Site, now: datetime) -> Iterator[Scribe]:
        with self.database.transaction():
            scribe = Scribe(site, self.ledger, self.outbox, now)
            yield scribe
            for alert in self.open_alerts() if scribe.silences_changed else ():
                scribe.remute(alert)
            log_incidents(self.ledger, scribe.touched, now)

    def _known(self, alert_id: int) -> Alert:
        if (alert := self.alert(alert_id)) is None:
            raise UserError(_NO_ALERT.format(id=alert_id))
        return alert

    def _answerable(self, alert_id: int, seen: str | None) -> list[Alert]:
        alerts = [self._known(alert_id)]
        if seen is not None and (incident := self.incident(alert_id)):
            if incident.open and seen != self.view_of(incident):
                raise UserError(_LOOK_AGAIN)
            alerts = list(incident.alerts)
        if still_open := [alert for alert in alerts if not alert.cleared]:
            return still_open
        raise UserError(_CLOSED.format(id=alert_id))
