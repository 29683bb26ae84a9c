"""The daily or weekly digest: the verdict, what is open, what changed, and what is not known."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from groundwatch.alerts.alert import Change
from groundwatch.alerts.book import AlertBook
from groundwatch.alerts.incident import Incident
from groundwatch.alerts.messages import MAX_LISTED, alert_link
from groundwatch.site import Site, Text
from groundwatch.site.alerting import Recipient
from groundwatch.site.times import for_people, from_ms, to_ms

_TITLES = {
    "daily": Text("[DAILY DIGEST] {site}: {state}", "[日次まとめ] {site}: {state}"),
    "weekly": Text("[WEEKLY DIGEST] {site}: {state}", "[週次まとめ] {site}: {state}"),
}
_VERDICT = Text("State at {now}: {state}.", "{now} 時点の状態: {state}")
_OPEN = Text("Open alerts: {count}. Incidents: {incidents}", "継続中の警報: {count} 件（事象 {incidents} 件）")
_CLEARED = Text("Cleared since {start}: {count}", "{start} 以降に解除された事象: {count} 件")
_UNJUDGED = Text("Closed without a recovery: {count}", "復旧によらず終了した事象: {count} 件")
_SILENCES = Text("Silences in force or to come: {count}", "実施中・予定の通知停止: {count} 件")
_UNKNOWN = Text("Without fresh, good evidence: {count}.{names}", "有効な最新データがない対象: {count} 件{names}")
_ITEM = Text("- {words}", "- {words}")
_INCIDENT = Text(
    "- [{label}] {summary}{others}\n  began {began}, {answer}\n  {link}",
    "- [{label}] {summary}{others}\n  {began} 発生、{answer}\n  {link}",
)
_WITH = Text("\n  With alerts on {names}", "\n  関連する警報: {names}")
_SILENCED = Text(", silenced until {until}", "、{until} まで通知停止")
_TAKEN = Text("acknowledged by {name}", "{name} が確認済み")
_NOT_TAKEN = Text("not acknowledged", "未確認")


class Standing(NamedTuple):
    """How the zones of one reader stand."""

    verdict: Text
    unknown: Sequence[str]  # the points without fresh, good evidence
    remarks: Sequence[Text] = ()  # whether the works are verified, and concerns that no alert states


def last_due(site: Site, recipient: Recipient, now: datetime) -> datetime:
    """The latest digest hour up to now; for a weekly digest, on a Monday."""
    local = now.astimezone(site.tz)
    due = local.replace(hour=site.alerts.digest_hour, minute=0, second=0, microsecond=0)
    weekly = recipient.digest == "weekly"
    due -= timedelta(days=due.weekday() if weekly else 0)
    return due if due <= local else due - timedelta(days=7 if weekly else 1)


def readers_due(book: AlertBook, site: Site, now: datetime) -> list[Recipient]:
    """A new reader's first digest comes at the next digest hour. Those missed while the service was down make one."""
    due = []
    for recipient in (each for each in site.recipients if each.digest):
        if (last_ms := book.ledger.mark(_mark(recipient))) is None:
            book.ledger.set_mark(_mark(recipient), to_ms(now))
        elif last_ms < to_ms(last_due(site, recipient, now)):
            due.append(recipient)
    return due


def post_digests(
    book: AlertBook, site: Site, standing_for: Callable[[Recipient], Standing], public_url: str, now: datetime
) -> None:
    with book.database.transaction():
        for recipient in readers_due(book, site, now):
            start = from_ms(book.ledger.mark(_mark(recipient)) or 0)
            title, body = _digest(book, site, recipient, standing_for(recipient), public_url, start, now)
            book.outbox.post(site, [recipient], title, body, now)
            book.ledger.set_mark(_mark(recipient), to_ms(now))


def _mark(recipient: Recipient) -> str:
    return f"digest {recipient.id}"


def _digest(
    book: AlertBook,
    site: Site,
    reader: Recipient,
    standing: Standing,
    url: str,
    start: datetime,
    now: datetime,
) -> tuple[Text, Text]:
    """Of the reader's zones, at every level and under every rule, so that its verdict is the whole truth."""
    verdict, unknown, remarks = standing
    still_open, ended = (
        [each for each in incidents if any(reader.watches(alert.zone) for alert in each.alerts)]
        for incidents in (book.open_incidents(), book.closed_incidents(start))
    )
    cleared = [each for each in ended if each.ending is Change.CLEARED]
    unjudged = [each for each in ended if each.ending is not Change.CLEARED]
    silences = [each for each in book.silences.standing(now) if any(map(reader.watches, each.zones(site)))]

    def parts() -> Iterator[Text]:
        yield _VERDICT.format(now=for_people(now, site.tz), state=verdict)
        yield from remarks[:MAX_LISTED]
        yield from book.outbox.warnings(site)
        yield _OPEN.format(count=sum(len(each.open) for each in still_open), incidents=len(still_open))
        yield from _listing(site, still_open, url, now)
        yield _CLEARED.format(start=for_people(start, site.tz), count=len(cleared))
        yield from _listing(site, cleared, url, now)
        if unjudged:
            yield _UNJUDGED.format(count=len(unjudged))
            yield from _listing(site, unjudged, url, now)
        if silences:
            yield _SILENCES.format(count=len(silences))
            yield from (_ITEM.format(words=each.words(site)) for each in silences[:MAX_LISTED])
        names = ", ".join(unknown[:MAX_LISTED]) + (", …" if len(unknown) > MAX_LISTED else "")
        yield _UNKNOWN.format(count=len(unknown), names=names and f" {names}")
        yield Text(url, url)

    body = site.levels.within(Text("\n\n", "\n\n").join(parts()))
    return _TITLES[reader.digest or "daily"].format(site=site.name, state=verdict), body


def _listing(site: Site, incidents: Sequence[Incident], url: str, now: datetime) -> Iterator[Text]:
    for incident in incidents[:MAX_LISTED]:
        level = incident.level or incident.peak
        ending = None if incident.ending is Change.CLEARED else incident.ending
        label = ending.label if ending else site.levels.label(level)
        others = dict.fromkeys(alert.finding.subject for alert in (incident.open or incident.alerts)[1:])
        yield _INCIDENT.format(
            label=Text(label.en.upper(), label.ja),
            summary=incident.lead.shown.summary,
            others=_WITH.format(names=", ".join(list(others)[:MAX_LISTED])) if others else "",
            began=for_people(incident.began, site.tz),
            answer=_answer(site, incident, now),
            link=alert_link(url, site, incident.id),
        )
    if len(incidents) > MAX_LISTED:
        yield _ITEM.format(words="…")


def _answer(site: Site, incident: Incident, now: datetime) -> Text:
    name = incident.acknowledged_by if incident.open else incident.lead.acknowledged_by
    answer, until = _TAKEN.format(name=name) if name else _NOT_TAKEN, incident.silenced_until(now)
    return answer + _SILENCED.format(until=for_people(until, site.tz)) if until else answer
