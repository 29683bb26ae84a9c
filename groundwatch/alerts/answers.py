"""What people do about alerts: acknowledge, silence, end a silence, and note what was done."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from groundwatch.alerts.alert import Alert, Change
from groundwatch.alerts.rules.groundwater import PUMP
from groundwatch.alerts.scribe import Scribe
from groundwatch.alerts.silences import Matcher, Silence, Silences
from groundwatch.alerts.subjects import PUMP_KINDS
from groundwatch.errors import UserError
from groundwatch.site import Level, Site, Text
from groundwatch.site.fields import suggestion
from groundwatch.site.signature import Signature
from groundwatch.site.times import EPOCH, MILLISECOND, from_ms, to_ms

LONGEST_SILENCE = timedelta(days=366)
SECOND_CLICK = timedelta(minutes=1)  # the same answer again within this time is the same answer

_BAD_END = Text(
    "A silence ends between now and {days} days from now. Give such a time.",
    "通知停止の終了は、現在から {days} 日以内の日時を指定してください。",
)
_BACKWARDS = Text(
    "The silence would end before it starts. Correct one of the times.",
    "通知停止の終了が開始より前です。どちらかの日時を直してください。",
)
_NO_TARGET = Text("Name a point or a zone to silence.", "通知を止める地点または工区を指定してください。")
_NO_POINT = Text("No point or logger has the id '{name}'.", "ID が「{name}」の地点・ロガーはありません。")
_NO_ZONE = Text("No zone has the id '{name}'.", "ID が「{name}」の工区はありません。")
_NO_NOTE = Text("Write what was done.", "対応内容を入力してください。")
_OVER = Text(
    "Silence {id} has already ended. See the list of silences for any that is still in force.",
    "通知停止 {id} はすでに終了しています。ほかに実施中のものがないか、通知停止の一覧で確認してください。",
)


def acknowledge(scribe: Scribe, alerts: Sequence[Alert], by: Signature) -> None:
    """A second acknowledgement goes into the trail, and the first name stays."""
    for alert in alerts:
        if not alert.acknowledged_at:
            alert = replace(alert, acknowledged_by=by.name, acknowledged_at=scribe.now)
        elif _just_written(scribe, alert, Change.ACKNOWLEDGED, by):
            continue
        alert = replace(alert, accepted=alert.level, noted=alert.finding.value)
        scribe.record(alert, Change.ACKNOWLEDGED, by.name, by.reason)


def note(scribe: Scribe, alert: Alert, by: Signature) -> None:
    if not by.reason:
        raise UserError(_NO_NOTE)
    if not _just_written(scribe, alert, Change.NOTED, by):
        scribe.write(alert, Change.NOTED, by.name, by.reason)


def silence_alerts(scribe: Scribe, alerts: Sequence[Alert], until: datetime, by: Signature) -> None:
    """It outlasts them, or a value that wavers at its limit could not be silenced. It replaces their earlier ones."""
    findings = [alert.finding for alert in alerts]
    matchers = tuple(Matcher(rule=f.rule, subject=f.subject, level=f.level, value=f.value) for f in findings)
    silence = _silence(matchers, scribe.now, until, by, scribe.now)
    if _just_made(scribe, silence):
        return
    answered = {(each.rule, each.subject) for each in matchers}
    for earlier in scribe.silences:
        if not earlier.for_works and {(each.rule, each.subject) for each in earlier.matchers} <= answered:
            scribe.end(earlier, by.name)
    silence = scribe.keep(silence)
    for alert in alerts:
        alert = replace(alert, silence=silence.id, silenced_until=silence.end, noted=alert.finding.value)
        scribe.write(scribe.ledger.save(alert), Change.SILENCED, by.name, by.reason)


def silence_works(
    scribe: Scribe, matchers: tuple[Matcher, ...], start: datetime, until: datetime, by: Signature
) -> Silence:
    if not matchers:
        raise UserError(_NO_TARGET)
    silence = replace(_silence(matchers, max(start, scribe.now), until, by, scribe.now), for_works=True)
    return _just_made(scribe, silence) or scribe.keep(silence)


def places(site: Site, points: Sequence[str], zones: Sequence[str], up_to: Level) -> Iterator[Matcher]:
    for name in dict.fromkeys(points):
        if name not in site.points and name not in site.logger:
            raise UserError(_NO_POINT.format(name=name) + suggestion(name, [*site.points, *site.logger]))
        yield Matcher(subject=name, level=up_to)
        if name in site.sensor and site.sensor[name].kind in PUMP_KINDS:  # a pump's alert is its zone's
            yield Matcher(rule=PUMP, subject=site.sensor[name].zone or site.id, level=up_to)
    for name in dict.fromkeys(zones):
        if name not in (known := [zone.id for zone in site.zones]):
            raise UserError(_NO_ZONE.format(name=name) + suggestion(name, known))
        yield Matcher(zone=name, level=up_to)


def end_silence(scribe: Scribe, silence: Silence, by: Signature) -> None:
    if not silence.is_over(scribe.now):
        lift(scribe, [silence], by)
    elif not (silence.ended_at and silence.ended_by == by.name and scribe.now - silence.ended_at < SECOND_CLICK):
        raise UserError(_OVER.format(id=silence.id))


def lift(scribe: Scribe, silences: Sequence[Silence], by: Signature) -> None:
    """It is written on the last alert of each rule and subject that they muted, whether or not that has cleared."""
    for silence in silences:
        scribe.end(silence, by.name)
    for silence in silences:
        muted = scribe.ledger.alerts("json_extract(alert, '$.silence') = ? ORDER BY id", silence.id)
        for alert in {(each.finding.rule, each.finding.subject): each for each in muted}.values():
            if alert.cleared:
                alert = scribe.ledger.save(replace(alert, silence=None, silenced_until=None))
                scribe.write(alert, Change.UNSILENCED, by.name, by.reason)
            else:
                scribe.remute(alert, by.name, by.reason)


def _just_written(scribe: Scribe, alert: Alert, change: Change, by: Signature) -> bool:
    chosen = "alert = ? AND change = ? AND name = ? AND note = ? AND time_ms BETWEEN ? AND ?"
    span = to_ms(scribe.now - SECOND_CLICK), to_ms(scribe.now)
    return bool(scribe.ledger.entries(chosen, alert.id, change, by.name, by.reason, *span))


def _just_made(scribe: Scribe, new: Silence) -> Silence | None:
    """Its twin. With two, whoever ended one would believe that messages leave again."""
    for old in Silences(scribe.ledger.database).standing(scribe.now):
        shifts = (new.made_at - old.made_at, new.start - old.start, new.end - old.end)
        is_alike = (old.matchers, old.name, old.note) == (new.matchers, new.name, new.note)
        if is_alike and max(map(abs, shifts)) < SECOND_CLICK:
            return old
    return None


def _silence(matchers: tuple[Matcher, ...], start: datetime, until: datetime, by: Signature, now: datetime) -> Silence:
    if not now < until <= now + LONGEST_SILENCE:
        raise UserError(_BAD_END.format(days=LONGEST_SILENCE.days))
    if until <= start:
        raise UserError(_BACKWARDS)
    end = from_ms((until - EPOCH) // MILLISECOND)
    return Silence(matchers=matchers, start=start, end=end, name=by.name, note=by.reason, made_at=now)
