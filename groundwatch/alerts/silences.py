"""Silences: for a time, no message leaves about what one covers. They are kept for good, as part of the record."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from pydantic import TypeAdapter

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.subjects import subjects
from groundwatch.alerts.worsening import breaks_silence
from groundwatch.site import Level, Site, Text
from groundwatch.site.rules import rule_label
from groundwatch.site.times import for_people, to_ms
from groundwatch.store.database import Database

MAX_NAMED = 5

_OF_ALERT = Text("{subject} ({rule})", "{subject}（{rule}）")
_OF_ZONE = Text("Zone {zone}", "工区 {zone}")
_MORE = Text("{count} more", "ほか {count} 件")
_UNLESS_WORSE = Text("unless it gets worse", "悪化した場合は通知")
_UP_TO = Text("every rule, up to {level}", "全種別、「{level}」まで")
_WORDS = Text(
    "{what}: silenced by {name} from {start} to {end}, {terms}.{note}",
    "{what}: {start} から {end} まで通知停止（{terms}）。設定者: {name}。{note}",
)


@dataclass(frozen=True, kw_only=True)
class Matcher:
    """What is not given matches anything."""

    level: Level  # the highest that is muted
    rule: str | None = None
    subject: str | None = None
    zone: str | None = None
    value: float | None = None  # as the person saw it

    def matches(self, finding: Finding) -> bool:
        pairs = ((self.rule, finding.rule), (self.subject, finding.subject), (self.zone, finding.zone))
        return all(wanted in (None, given) for wanted, given in pairs)

    def covers(self, finding: Finding) -> bool:
        worse = finding.level > self.level or (finding.level == self.level and breaks_silence(finding, self.value))
        return self.matches(finding) and not worse


@dataclass(frozen=True, kw_only=True)
class Silence:
    id: int = 0
    matchers: tuple[Matcher, ...]
    for_works: bool = False  # of points or a zone. One of alerts ends as soon as any of them gets worse.
    start: datetime
    end: datetime  # as planned
    name: str
    note: str = ""
    made_at: datetime
    ended_at: datetime | None = None  # if early
    ended_by: str = ""  # nobody, if it got worse or its readings were withdrawn

    def is_over(self, now: datetime) -> bool:
        return self.ended_at is not None or now >= self.end

    def is_active(self, now: datetime) -> bool:
        return self.start <= now and not self.is_over(now)

    def matches(self, finding: Finding) -> bool:
        return any(matcher.matches(finding) for matcher in self._about(finding))

    def covers(self, finding: Finding) -> bool:
        return any(matcher.covers(finding) for matcher in self._about(finding))

    def _about(self, finding: Finding) -> list[Matcher]:
        return self._by_subject.get(finding.subject, []) + self._by_subject.get(None, [])

    @cached_property
    def _by_subject(self) -> dict[str | None, list[Matcher]]:
        """An incident's silence has a matcher for each of its alerts, and each alert is tried against it."""
        found: dict[str | None, list[Matcher]] = {}
        for matcher in self.matchers:
            found.setdefault(matcher.subject, []).append(matcher)
        return found

    def concerns(self, subject: str, zone: str | None) -> bool:
        """Whether it can mute an alert on a point or logger in that zone."""
        return any(each.subject == subject or (zone and zone in (each.zone, each.subject)) for each in self.matchers)

    def zones(self, site: Site) -> set[str | None]:
        places = subjects(site)
        return {each.zone or getattr(places.get(each.subject or ""), "zone", None) for each in self.matchers}

    def what(self, site: Site) -> Text:
        zones = {zone.id: zone.name or zone.id for zone in site.zones}
        names = [_named(matcher, zones) for matcher in self.matchers]
        more = [_MORE.format(count=len(names) - MAX_NAMED)] if len(names) > MAX_NAMED else []
        return Text(", ", "、").join([*names[:MAX_NAMED], *more])

    def terms(self, site: Site) -> Text:
        return _UP_TO.format(level=site.levels.label(self.matchers[0].level)) if self.for_works else _UNLESS_WORSE

    def words(self, site: Site) -> Text:
        """One line that says it all."""
        start, end = (for_people(time, site.tz) for time in (self.start, self.end))
        terms = self.terms(site)
        note = self.note and " " + " ".join(self.note.split())
        return _WORDS.format(what=self.what(site), name=self.name, start=start, end=end, terms=terms, note=note)


def _named(matcher: Matcher, zones: dict[str, str]) -> Text:
    if matcher.zone:
        return _OF_ZONE.format(zone=zones.get(matcher.zone, matcher.zone))
    subject = matcher.subject or ""
    return _OF_ALERT.format(subject=subject, rule=rule_label(matcher.rule)) if matcher.rule else Text(subject, subject)


_SILENCE = TypeAdapter(Silence)


class Silences:
    def __init__(self, database: Database) -> None:
        self._database = database

    def standing(self, now: datetime) -> list[Silence]:
        """Those in force and those still to come, by their start."""
        return [silence for silence in self.since(now) if not silence.is_over(now)]

    def since(self, start: datetime) -> list[Silence]:
        """Also those that have ended since then."""
        return sorted(self._select("end_ms >= ?", to_ms(start)), key=lambda silence: (silence.start, silence.id))

    def get(self, silence_id: int) -> Silence | None:
        return next(iter(self._select("id = ?", silence_id)), None) if 0 < silence_id < 2**63 else None

    def save(self, silence: Silence) -> Silence:
        """A new one comes back with its number."""
        if not silence.id:
            silence = replace(silence, id=self._database.scalar("SELECT coalesce(max(id), 0) + 1 FROM silences"))
        row = silence.id, to_ms(silence.ended_at or silence.end), _SILENCE.dump_json(silence, warnings=False).decode()
        self._database.query("INSERT OR REPLACE INTO silences VALUES (?, ?, ?)", *row)
        return silence

    def _select(self, chosen: str, value: int) -> list[Silence]:
        rows = self._database.query(f"SELECT silence FROM silences WHERE {chosen}", value)
        return [_SILENCE.validate_json(written) for (written,) in rows]
