"""The service as a limited viewer meets it. Whatever is not handed on here is refused, so new pages leak nothing."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, NoReturn, cast

import pandas as pd

from groundwatch.alerts.alert import Alert
from groundwatch.alerts.book import AlertBook
from groundwatch.alerts.finding import Finding
from groundwatch.alerts.rules.groundwater import PUMP
from groundwatch.alerts.rules.service import Problem
from groundwatch.dashboards.page.backend import Backend
from groundwatch.dashboards.page.restriction import Excerpt, Restriction
from groundwatch.monitor.answers import Answers
from groundwatch.monitor.monitor import Monitor
from groundwatch.site import Text
from groundwatch.site.rules import rule_label
from groundwatch.store import EVENTS, History, Store
from groundwatch.store.tables import Table
from groundwatch.verdict.state import State
from groundwatch.verdict.statement import Shortfall, Stated

_BLANK = Text("", "")
_STAFF = Text("staff", "担当者")
_FAULT = Text("What is shown may be incomplete.", "表示内容が最新でない可能性があります。")
_WITHHELD = Text("The verdict awaits the next analysis.", "次回の解析で判定します。")
_ABOUT = Text("{subject}: {rule}", "{subject}：{rule}")


class OutOfSight(Exception):
    pass


class _Only:
    """Stands in for an object, with only these of its attributes."""

    def __init__(self, **attributes: object) -> None:
        self.__dict__.update(attributes)

    def __getattr__(self, name: str) -> NoReturn:
        raise OutOfSight(name)


class LimitedBackend(Backend):
    def __init__(self, whole: Backend, restriction: Restriction) -> None:
        self._whole, self._excerpt = whole, Excerpt(whole.monitor.site, restriction)
        real, site = whole.monitor, self._excerpt.site
        reads = {name: partial(self._rows, getattr(real.store, name)) for name in ("read", "latest", "first")}
        store = cast(Store, _Only(**reads))
        monitor = _Only(
            site=site,
            store=store,
            clock=real.clock,
            last_cycle=real.last_cycle,
            history=lambda at=None: History(store, site, at or real.clock()),
            alerts=_Only(
                open_alerts=partial(self._alerts, AlertBook.open_alerts),
                between=partial(self._alerts, AlertBook.between),
                silences=_Only(standing=lambda _now: []),
            ),
        )
        super().__init__(cast(Monitor, monitor), whole.accounts, self._problems, whole.unsent)

    def answers(self) -> Answers:
        """The district's two answers stay whole, so that a hidden alert never reads as all clear."""
        found, points = self._whole.answers(), self._excerpt.site.points
        last = found.last and replace(found.last, criteria=list(map(self._criterion, found.criteria)), concerns={})
        return Answers(
            safe=found.safe,
            states={name: state for name, state in found.states.items() if name in points},
            concerns={name: words for name, words in found.concerns.items() if name in points and self._told(words)},
            verified=found.verified,
            withheld=found.withheld and _WITHHELD,
            last=last,
        )

    def zone_states(self) -> dict[str, State]:
        states = self._whole.zone_states()
        return {zone.id: states[zone.id] for zone in self._excerpt.site.zones if zone.id in states}

    def _problems(self) -> list[Problem]:
        faults = [each.fault for each in self._whole.problems() if not each.fault.is_standing]
        return [Problem(max(faults, key=lambda fault: fault.stops_monitoring), _FAULT)] if faults else []

    def _told(self, text: Text | None) -> Text | None:
        return text if self._excerpt.may_tell(text) else None

    def _criterion(self, stated: Stated) -> Stated:
        points = [
            Shortfall(each.subject, each.outcome, self._told(each.measured) or _BLANK, self._told(each.remedy))
            for each in stated.points
            if each.subject in self._excerpt.site.points
        ]
        return Stated(stated.name, stated.label, stated.outcome, _BLANK, _BLANK, None, points)

    def _rows(self, read: Callable[..., pd.DataFrame], table: Table, *arguments: Any, **tags: Any) -> pd.DataFrame:
        rows = read(table, *arguments, **tags)
        if table is EVENTS:
            rows = rows[rows["kind"].isin(["stage", "earthquake"])].assign(detail="")
        else:
            rows = rows[rows[table.tags[0]].isin(self._excerpt.site.points)]
        for column in {"text", "en", "ja"}.intersection(table.texts):
            rows = rows[rows[column].map(self._excerpt.may_tell).astype(bool)]
        return rows

    def _alerts(self, chosen: Callable[..., list[Alert]], *period: datetime) -> list[Alert]:
        site = self._excerpt.site
        pumped = {site.id, *(zone.id for zone in site.zones)}
        return [
            replace(
                alert,
                finding=self._finding(alert.finding),
                worst=self._finding(alert.worst),
                last=alert.last and self._finding(alert.last),
                acknowledged_by=alert.acknowledged_by and _STAFF[site.site.language],
                told=(),
            )
            for alert in chosen(self._whole.monitor.alerts, *period)
            if alert.finding.subject in (pumped if alert.finding.rule == PUMP else site.points)
        ]

    def _finding(self, finding: Finding) -> Finding:
        summary = self._told(finding.summary) or _ABOUT.format(subject=finding.subject, rule=rule_label(finding.rule))
        return replace(finding, summary=summary, cause=self._told(finding.cause), check=None)
