"""Telling the operators that the service itself is in trouble."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from groundwatch.alerts.channels import Message
from groundwatch.alerts.finding import Finding
from groundwatch.alerts.outbox import lanes
from groundwatch.alerts.rules import service
from groundwatch.alerts.rules.service import Fault, Problem
from groundwatch.alerts.tuning import tuning_for
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import Role
from groundwatch.site import Level, Site, Text
from groundwatch.site.alerting import Recipient
from groundwatch.site.times import DAY, from_ms, to_ms

SETTLED_AFTER = timedelta(minutes=1)  # a fault that comes and goes is one fault
RENEW_EVERY = timedelta(minutes=1)
CAUSES_APART = timedelta(hours=1)  # letters about new causes of one fault
TOLD_AGAIN_AFTER = timedelta(days=7)  # without the standing fault

_SET_UP_TITLE = Text("[NOTICE] {site}: the set-up needs a look", "[お知らせ] {site}: 設定を確認してください")
_FURTHER_TITLE = Text("[NOTICE] {site}: a further fault. ", "[お知らせ] {site}: 別の障害が発生しました。")
_LOST_TITLE = Text("[NOTICE] {site}: readings may be missing", "[お知らせ] {site}: 計測値が欠けている可能性があります")
_LOST = Text(
    "The MQTT broker {broker} lost the session of the monitoring service, and with it any readings that it held. "
    "Look for gaps, and fill them from the loggers' memory. Have the broker's persistence checked.",
    "MQTT ブローカー {broker} で監視サービスのセッションが失われ、未配信の計測値があれば消失しています。"
    "欠測の有無を確認し、ロガーのメモリーから補ってください。ブローカーの永続化設定も確認してください。",
)

log = logging.getLogger(__name__)


_Cause = tuple[Fault, str]


@dataclass
class _Spell:
    first: datetime
    last: datetime
    problems: list[Problem]


class FaultAlerts:
    """Keeps the site's `service` alert in step with the faults that have lasted."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._started = monitor, monitor.clock()
        self._spells: dict[Fault, _Spell] = {}
        self._noted: dict[Fault, datetime] = {}
        self._causes: dict[_Cause, datetime] = {}  # since when each has lasted
        self._known: dict[_Cause, datetime] = {}  # when the open alert's were told
        self._recorded: Finding | None = None
        self._unrecorded: Finding | None = None
        self._told: dict[tuple[str, str], datetime | None] = {}  # past the outbox: None once sent, else when tried

    def follow(self, problems: Sequence[Problem]) -> None:
        self._follow_faults([each for each in problems if not each.fault.is_standing])
        self._tell_once([each for each in problems if each.fault.is_standing])

    def _follow_faults(self, problems: Sequence[Problem]) -> None:
        site, now = self._monitor.site, self._monitor.clock()
        patience = site.alerts.report_faults_after
        settled = now - min(patience, SETTLED_AFTER)
        for fault in {problem.fault for problem in problems}:
            # A flood has lasted by the time it is one. The clock may have been set back.
            first = (
                min(self._spells[fault].first, now)
                if fault in self._spells
                else now - patience * (fault is Fault.FLOOD)
            )
            self._spells[fault] = _Spell(first, now, [each for each in problems if each.fault is fault])
        self._spells = {fault: spell for fault, spell in self._spells.items() if settled <= spell.last <= now}
        lasting = [p for spell in self._spells.values() if spell.last - spell.first >= patience for p in spell.problems]
        if not lasting and (self._spells or settled < self._started <= now):
            return  # too early to say either
        finding = service.judge(site, lasting, now)
        if any(problem.fault is Fault.DISK for problem in lasting):
            self._send_directly(finding)
        else:
            self._told = {}
            self._tell_further(lasting, finding)
        self._record(finding)

    def _tell_further(self, lasting: Sequence[Problem], finding: Finding) -> None:
        """An open alert pages nobody again at its level, so one fault that drags on would hide the next."""
        monitor, site, now = self._monitor, self._monitor.site, finding.time
        causes = {(each.fault, _gist(each.detail)[:200]): each for each in lasting}
        self._causes = {cause: min(self._causes.get(cause, now), now) for cause in causes}
        shown = self._recorded or next(
            (each.finding for each in monitor.alerts.open_alerts() if each.finding.rule == service.RULE), None
        )
        if shown is None or finding.level > shown.level or not lasting:
            self._known = dict.fromkeys(causes, now)
            return
        if self._recorded is None:  # after a restart
            self._known |= {cause: now for cause in causes if shown.cause and cause[1] in _gist(shown.cause.en)}
        told = {fault: time for (fault, _), time in self._known.items()}
        settled = now - site.alerts.report_faults_after
        news = {
            cause: problem
            for cause, problem in causes.items()
            if cause not in self._known
            and (cause[0] not in told or (self._causes[cause] <= settled and abs(now - told[cause[0]]) >= CAUSES_APART))
        }
        if news:
            further = service.judge(site, list(news.values()), now)
            title = _FURTHER_TITLE.format(site=site.name) + further.summary
            body = Text("\n\n", "\n\n").join(filter(None, [further.cause, further.check]))
            monitor.alerts.outbox.post(site, _hearers(site, further.level), title, body, now)
            self._known |= dict.fromkeys(news, now)

    def _tell_once(self, standing: Sequence[Problem]) -> None:
        """As soon as there is someone to tell, and again if it comes back long after it was mended."""
        monitor, now = self._monitor, self._monitor.clock()
        for fault in {each.fault for each in standing}:
            if abs(now - self._noted.get(fault, now - DAY)) < DAY or not (hearers := _hearers(monitor.site)):
                continue
            last_ms = monitor.journal.note(note := f"last saw {fault}")
            if not last_ms or now - from_ms(int(last_ms)) > TOLD_AGAIN_AFTER:
                body = Text("\n\n", "\n\n").join(each.text for each in standing if each.fault is fault)
                monitor.alerts.outbox.post(
                    monitor.site, hearers, _SET_UP_TITLE.format(site=monitor.site.name), body, now
                )
            monitor.journal.set_note(note, str(to_ms(now)))
            self._noted[fault] = now

    def _record(self, finding: Finding) -> None:
        """A fault that could not be written down at the time goes into the book when it ends."""
        last = self._recorded
        if last and last.summary == finding.summary and abs(finding.time - last.time) < RENEW_EVERY:
            return
        self._unrecorded = finding if finding.level else self._unrecorded
        findings = [finding] if finding.level or not self._unrecorded else [self._unrecorded, finding]
        self._recorded = None
        self._monitor.alerts.apply(self._monitor.site, findings, finding.time)
        self._recorded, self._unrecorded = finding, None

    def _send_directly(self, finding: Finding) -> None:
        """The outbox is on the disk that has failed."""
        site, now = self._monitor.site, finding.time
        for lane in lanes(site):
            tried = self._told.get(lane.key, now - RENEW_EVERY)
            if tried and abs(now - tried) >= RENEW_EVERY and lane.recipient in _hearers(site):
                language = lane.recipient.language or site.site.language
                words = [each[language] for each in (finding.summary, finding.cause, finding.check) if each]
                title = f"[{site.levels.label(finding.level)[language].upper()}] {site.name}: {words[0]}"
                message = Message(title, "\n\n".join(filter(None, [site.site.notice, *words])))
                if problem := self._monitor.channels.send(lane.channel, lane.address, message):
                    log.warning("The %s to %s failed: %s", lane.channel, lane.recipient.id, problem)
                self._told[lane.key] = now if problem else None


def report_lost_session(monitor: Monitor, broker: str) -> None:
    site = monitor.site
    title, body = _LOST_TITLE.format(site=site.name), _LOST.format(broker=broker)
    log.warning("%s: %s", site.id, body.en)
    if monitor.role is Role.ANALYSER:
        monitor.alerts.outbox.post(site, _hearers(site), title, body, monitor.clock())


def _gist(words: str) -> str:
    """Without the counts and the names of exceptions, which change while the cause stays."""
    return re.sub(r"\([^()]*\)|\d+", "", words)


def _hearers(site: Site, level: Level = Level.WARNING) -> list[Recipient]:
    if not tuning_for(site, service.RULE, site.id, None).enabled:
        return []
    return [each for each in site.recipients if each.follows(service.RULE, None) and each.told_from <= level]
