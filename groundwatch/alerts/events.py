"""Changes of alerts and incidents as rows of the events table, so that a dashboard needs only the time series store."""

import json
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from groundwatch.alerts.alert import Change, Entry
from groundwatch.alerts.incident import Incident
from groundwatch.alerts.ledger import Ledger
from groundwatch.site import Level, Text
from groundwatch.site.level_names import USUAL, LevelNames
from groundwatch.site.times import to_ms
from groundwatch.store import EVENTS, Row, Store

KIND = "alert"
INCIDENT = "incident"
_MARK, _INCIDENT_MARK = "events", "incident events"
_DELIVERY = (Change.DELIVERED, Change.FAILED, Change.DROPPED, Change.REMINDED)
_WORDS = Text("{change}, {level}: {summary}", "{change}（{level}）: {summary}")
_ENDED = Text("{change}: {summary}", "{change}: {summary}")
_MERGED = Text("Now part of incident {id}.", "事象 {id} に統合しました。")


def write_events(ledger: Ledger, store: Store, names: LevelNames = USUAL) -> None:
    """Copy what is new in the trail. After a store outage it catches up, and writing twice changes nothing."""
    entries = ledger.entries("id > ?", ledger.mark(_MARK) or 0)
    if entries:
        store.write(EVENTS, [_row(ledger, entry, names) for entry in entries if entry.change not in _DELIVERY])
        ledger.set_mark(_MARK, entries[-1].id)
    sql = "SELECT id, subject, time_ms, level, en, ja, detail FROM incident_log WHERE id > ? ORDER BY id"
    if logged := ledger.database.query(sql, ledger.mark(_INCIDENT_MARK) or 0):
        store.write(EVENTS, [(INCIDENT, name, ms, float(level), *rest) for _, name, ms, level, *rest in logged])
        ledger.set_mark(_INCIDENT_MARK, logged[-1][0])


def log_incidents(ledger: Ledger, incident_ids: Iterable[int], now: datetime) -> None:
    """Note how each stands, where that differs from its last note."""
    for number in sorted(incident_ids):
        sql = "SELECT subject, level, detail FROM incident_log WHERE incident = ? ORDER BY id DESC LIMIT 1"
        subject, level, detail = next(iter(ledger.database.query(sql, number)), ("", 0, "{}"))
        before = json.loads(detail)
        if (into := ledger.database.scalar("SELECT incident FROM alerts WHERE id = ?", number)) != number:
            if level:
                merged = before | {"alerts": 0, "change": "merged"}
                _log(ledger, subject, Level.NORMAL, _MERGED.format(id=into), merged, now)
            continue
        (incident,) = ledger.incidents("id = ?", number)
        lead = incident.lead.finding
        state = {"incident": number, "alerts": len(incident.open), "rule": lead.rule, "zone": lead.zone}
        state |= {"acknowledged_by": incident.acknowledged_by}
        change = _change(incident, level, before)
        differs = (subject, level, before | state) != (lead.subject, incident.level, before)
        if differs or (incident.ending and change != before.get("change")):
            words = (
                _ENDED.format(change=incident.ending.label, summary=lead.summary) if incident.ending else lead.summary
            )
            _log(ledger, lead.subject, incident.level, words, state | {"change": change}, now)


def unlogged(ledger: Ledger) -> set[int]:
    """Open incidents from before there was a log."""
    sql = "SELECT incident FROM alerts WHERE cleared_ms IS NULL AND incident NOT IN (SELECT incident FROM incident_log)"
    return {number for (number,) in ledger.database.query(sql)}


def _change(incident: Incident, level: int, before: dict[str, Any]) -> str:
    if incident.ending or not level:
        return incident.ending or Change.RAISED
    if incident.level != level:
        return Change.ROSE if incident.level > level else Change.FELL
    return Change.ACKNOWLEDGED if incident.acknowledged_by and not before["acknowledged_by"] else "changed"


def _log(ledger: Ledger, subject: str, level: Level, words: Text, detail: dict[str, Any], now: datetime) -> None:
    """Subject and time identify an event, and an incident's last row is its state: each comes after the one before."""
    sql, number = "SELECT max(time_ms) FROM incident_log WHERE subject = ? OR incident = ?", detail["incident"]
    time_ms = max(to_ms(now), (ledger.database.scalar(sql, subject, number) or 0) + 1)
    row = (number, subject, time_ms, level, words.en, words.ja, json.dumps(detail))
    ledger.database.query("INSERT INTO incident_log VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", *row)


def _row(ledger: Ledger, entry: Entry, names: LevelNames) -> Row:
    finding = entry.finding
    # Subject and time identify an event, so changes of one subject at one moment are set a millisecond apart.
    earlier = ledger.database.scalar(
        "SELECT count(*) FROM alerts CROSS JOIN trail INDEXED BY trail_by_alert ON trail.alert = alerts.id "
        "WHERE subject = ? AND time_ms = ? AND trail.id < ?",
        *(finding.subject, to_ms(entry.time), entry.id),
    )
    words = (_WORDS if entry.level else _ENDED).format(
        change=entry.change.label, level=names.label(entry.level), summary=finding.summary
    )
    detail = json.dumps({"alert": entry.alert_id, "rule": finding.rule, "change": entry.change, "zone": finding.zone})
    return (KIND, finding.subject, to_ms(entry.time) + earlier, float(entry.level), words.en, words.ja, detail)
