"""The words of a message: what, where, how much, since when, the likely cause, what to check, and a link."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from typing import NamedTuple
from urllib.parse import quote

from groundwatch.alerts.alert import Alert, Change, Entry
from groundwatch.alerts.book import AlertBook
from groundwatch.alerts.envelope import Message
from groundwatch.alerts.finding import Finding
from groundwatch.alerts.incident import Incident, is_cause
from groundwatch.alerts.subjects import subjects
from groundwatch.site import Language, Level, Site, Text
from groundwatch.site.rules import rule_label
from groundwatch.site.times import for_people

MAX_LISTED = 50
MAX_NEARBY = 3
MAX_TITLE_CHARS = 200

_LEADS = {
    Change.ESCALATED: Text(
        "Nobody has acknowledged this alert, so it is passed to you.", "この警報は未確認のままのため、お知らせします。"
    ),
    Change.REMINDED: Text("This alert has not been acknowledged yet.", "この警報はまだ確認されていません。"),
    Change.UNSILENCED: Text(
        "The silence has ended, and the alert is still open.", "通知停止が終わりました。警報は継続中です。"
    ),
    Change.WORSENED: Text(
        "It has got much worse since it was acknowledged or silenced.", "確認・通知停止の後、さらに悪化しています。"
    ),
    Change.ACKNOWLEDGED: Text("{name} has acknowledged this alert. {note}", "{name} がこの警報を確認しました。{note}"),
    Change.RETRACTED: Text(
        "Disregard the earlier messages about this. {name} has withdrawn or corrected the readings: {note}",
        "この件の先の通知は無効です。{name} が計測値を棄却または訂正しました: {note}",
    ),
    Change.CORRECTED: Text(
        "An earlier message rested on readings that {name} has withdrawn or corrected: {note}",
        "先の通知の根拠となった計測値を、{name} が棄却または訂正しました: {note}",
    ),
}
_ENDED = Text("already ended", "解除済み")
_EASED = Text("since eased", "その後レベル低下")
_UPDATE = Text("update", "続報")
_LATER = Text("Since then", "その後")
_ALSO = Text("Also open", "関連する警報")
_WHERE = Text("Where", "場所")
_RULE = Text("Rule", "種別")
_MEASURED = Text("Measured", "観測時刻")
_BEGAN = Text("Breach began", "発生時刻")
_RAISED = Text("Alert raised", "発報時刻")
_CAUSE = Text("Likely cause", "推定原因")
_EFFECT = Text("Effect", "影響")
_CHECK = Text("What to check", "確認事項")
_OPEN = Text("See and acknowledge", "詳細・確認")
_DETAILS = Text("Details", "詳細")
_INCIDENT = Text("Incident {id}: {open} of its {count} alerts open", "事象 {id}: 警報 {count} 件中 {open} 件が継続中")
_MANY = Text("{count} alerts changed", "警報 {count} 件の状態が変わりました")
_MORE = Text("… and {count} more", "ほか {count} 件")

Story = Sequence[Entry]  # the changes of one alert, in order


def alert_link(public_url: str, site: Site, alert_id: int) -> str:
    """The page of an alert, which shows its whole incident."""
    return f"{_alerts_link(public_url, site)}/{alert_id}"


def _alerts_link(public_url: str, site: Site) -> str:
    return f"{public_url}sites/{quote(site.id, safe='')}/alerts"


class _Draft(NamedTuple):
    tag: str
    headline: str
    bodies: list[list[str]]  # paragraphs, in the fullest form first
    link: str


@dataclass(frozen=True)
class Writer:
    site: Site
    language: Language
    public_url: str
    book: AlertBook

    def compose(self, entries: Sequence[Entry]) -> Message:
        """One message for these changes, which are in order of time."""
        by_alert: dict[int, list[Entry]] = {}
        for entry in entries:
            by_alert.setdefault(entry.alert_id, []).append(entry)
        stories: list[Story] = sorted(by_alert.values(), key=lambda story: (-_main(story).level, -story[-1].level))
        incident, thread = self.book.incident(entries[0].alert_id), ""
        members = {alert.id: alert for alert in incident.alerts} if incident else {}
        if incident and by_alert.keys() <= members.keys():
            thread = f"incident-{incident.id}.{sha256(self.site.id.encode()).hexdigest()[:12]}"
            explained = len(members) > 1 and any(is_cause(alert.finding) for alert in incident.alerts)
            alone = len(stories) == 1 and not explained
            draft = self._one(members[entries[0].alert_id], entries) if alone else self._incident(incident, stories)
        else:
            draft = self._many(stories)
        title = " ".join(f"[{draft.tag}] {self.site.name}: {draft.headline}".split())
        title = title if len(title) <= MAX_TITLE_CHARS else title[: MAX_TITLE_CHARS - 1] + "…"
        body, *shorter = (_joined("\n\n", self.site.site.notice, *parts, draft.link) for parts in draft.bodies)
        return Message(title, body, shorter=tuple(shorter), thread=thread)

    def _one(self, alert: Alert, story: Story) -> _Draft:
        finding, is_open = _main(story).finding, bool(story[-1].level)
        said = [self._leads([story]), finding.summary[self.language], self._later(story)]
        facts = _joined(
            "\n",
            self._line(_WHERE, self._where(finding)),
            self._line(_RULE, rule_label(finding.rule)),
            self._line(_MEASURED, finding.time),
            "" if alert.is_retracted else self._line(_BEGAN, alert.since),
            self._line(_RAISED, alert.raised_at),
        )
        advice = "\n".join(self._advice(finding))
        bodies = [[*said, facts, advice, self._nearby(alert) if is_open else ""], [*said, advice]]
        return _Draft(self._tag(story), finding.summary[self.language], bodies, self._link(alert.id, is_open))

    def _incident(self, incident: Incident, stories: list[Story]) -> _Draft:
        lead, changed = incident.lead.finding, {story[0].alert_id for story in stories}
        count = _INCIDENT.format(id=incident.id, open=len(incident.open), count=len(incident.alerts))[self.language]
        worst = _main(stories[0]).finding
        if worst.level > incident.level and not incident.cause:  # it has eased before anyone was told
            headline = (incident.lead.worst if is_cause(lead) else worst).summary
        else:
            headline = lead.summary
        facts = _joined(
            "\n",
            count,
            self._line(_WHERE, self._where(lead, named=False)),
            self._line(_BEGAN, incident.began),
            self._line(_RAISED, incident.raised_at),
        )
        advice = self._advice(lead)
        head = [self._leads(stories), headline[self.language], facts, "\n".join(advice)]
        others = [self._line(_ALSO, each.finding.summary) for each in incident.open[1:] if each.id not in changed]
        in_full, *briefly = self._listings(stories, set(advice))
        bodies = [[*head, *in_full, "\n".join(others[:MAX_LISTED])], *([*head, *each] for each in briefly)]
        link = self._link(incident.id, bool(incident.open))
        return _Draft(self._incident_tag(incident, stories), f"{headline[self.language]} ({count})", bodies, link)

    def _many(self, stories: list[Story]) -> _Draft:
        worst = _main(stories[0]).finding.summary[self.language]
        headline = f"{_MANY.format(count=len(stories))[self.language]}: {worst}"
        bodies = [[self._leads(stories), *listing] for listing in self._listings(stories, set())]
        link = self._line(_DETAILS, _alerts_link(self.public_url, self.site))
        return _Draft(self._tag(stories[0]), headline, bodies, link)

    def _listings(self, stories: list[Story], said: set[str]) -> list[list[str]]:
        """Each alert in full, then in a line, then only by name."""
        in_full, lines = [], []
        for story in stories[:MAX_LISTED]:
            finding = _main(story).finding
            lines.append(f"[{self._tag(story)}] {finding.summary[self.language]}")
            advice = [line for line in self._advice(finding) if line not in said]
            said.update(advice)
            where = f"{self._where(finding)}, {for_people(finding.time, self.site.tz)}"
            link = alert_link(self.public_url, self.site, story[0].alert_id)
            in_full.append(_joined("\n", lines[-1], where, self._later(story), *advice, link))
        rest = stories[MAX_LISTED:]
        more = f"{_MORE.format(count=len(rest))[self.language]}\n{self._names(rest)}" if rest else ""
        return [[*in_full, more], ["\n".join(lines), more], [self._names(stories)]]

    def _names(self, stories: list[Story]) -> str:
        names: dict[str, list[str]] = {}
        for story in stories:
            kind = f"[{self._tag(story)}] {rule_label(story[0].finding.rule)[self.language]}"
            names.setdefault(kind, []).append(story[0].finding.subject)
        return "\n".join(f"{kind}: {', '.join(dict.fromkeys(each))}" for kind, each in names.items())

    def _tag(self, story: Story) -> str:
        main, last = _main(story), story[-1]
        if not main.level:
            return main.change.label[self.language].upper()
        remarks = [] if main.change in (Change.RAISED, Change.ROSE) else [main.change.label]
        if last.level < main.level:
            remarks.append(_EASED if last.level else _ENDED)
        return ", ".join([self._level(main.level), *(each[self.language].lower() for each in remarks)])

    def _level(self, level: Level) -> str:
        return self.site.levels.label(level)[self.language].upper()

    def _incident_tag(self, incident: Incident, stories: list[Story]) -> str:
        """The incident's own level, so that one alert's clearing does not read as the end of it."""
        main = _main(stories[0])
        if incident.level > main.level:
            remark = main.change.label if main.change in _LEADS else _UPDATE
            return f"{self._level(incident.level)}, {remark[self.language].lower()}"
        return self._tag(stories[0])

    def _leads(self, stories: Sequence[Story]) -> str:
        def stands(entry: Entry, story: Story) -> bool:
            """A call for an answer may have waited until there was one."""
            answered = any(later.change is Change.ACKNOWLEDGED and later.id > entry.id for later in story)
            return not (answered and entry.change is Change.ESCALATED)

        entries = [entry for story in stories for entry in story if entry.change in _LEADS and stands(entry, story)]
        leads = (_LEADS[entry.change].format(name=entry.name, note=entry.note) for entry in entries)
        return "\n".join(dict.fromkeys(lead[self.language].strip() for lead in leads))

    def _advice(self, finding: Finding) -> list[str]:
        lines = [self._line(_EFFECT if is_cause(finding) else _CAUSE, finding.cause), self._line(_CHECK, finding.check)]
        return [line for line in lines if line and finding.level]

    def _later(self, story: Story) -> str:
        last = story[-1].finding
        if last.level == _main(story).level:
            return ""
        return self._line(_LATER, f"{last.summary[self.language]} ({for_people(last.time, self.site.tz)})")

    def _nearby(self, alert: Alert) -> str:
        """Other alerts of its incident, or on its subject, its zone or the site, often explain this one."""
        around = (alert.finding.subject, alert.zone, self.site.id)
        others = [
            each.finding
            for each in self.book.open_alerts()
            if each.id != alert.id and (each.incident == alert.incident or each.finding.subject in around)
        ]
        return "\n".join(self._line(_ALSO, other.summary) for other in others[:MAX_NEARBY])

    def _where(self, finding: Finding, named: bool = True) -> str:
        zone = next((zone.name or zone.id for zone in self.site.zones if zone.id == finding.zone), None)
        subject = subjects(self.site).get(finding.subject)
        name = None if finding.subject == self.site.id or not named else getattr(subject, "label", finding.subject)
        return " / ".join(dict.fromkeys(filter(None, [self.site.name, zone, name])))

    def _link(self, alert_id: int, is_open: bool) -> str:
        return self._line(_OPEN if is_open else _DETAILS, alert_link(self.public_url, self.site, alert_id))

    def _line(self, heading: Text, words: Text | str | datetime | None) -> str:
        words = words[self.language] if isinstance(words, Text) else words
        words = for_people(words, self.site.tz) if isinstance(words, datetime) else words
        return f"{heading[self.language]}: {words}" if words else ""


def _main(story: Story) -> Entry:
    """The change that a message leads with: the last at the highest level."""
    return max(reversed(story), key=lambda entry: entry.level)


def _joined(between: str, *parts: str | None) -> str:
    return between.join(filter(None, parts))
