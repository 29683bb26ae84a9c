"""What the page needs of the service."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from groundwatch.alerts.rules.service import Problem
from groundwatch.dashboards.page.accounts import Accounts
from groundwatch.dashboards.page.report_jobs import Jobs
from groundwatch.dashboards.page.unsent import Unsent
from groundwatch.ingest.mqtt import Stamper
from groundwatch.ingest.payloads.routes import HTTP_SOURCE
from groundwatch.monitor.answers import Answers, answers
from groundwatch.monitor.monitor import Monitor
from groundwatch.site import Text
from groundwatch.site.times import DAY
from groundwatch.verdict.state import State, is_outdated


@dataclass
class Backend:
    monitor: Monitor
    accounts: Accounts
    problems: Callable[[], Sequence[Problem]]  # of the service itself
    unsent: Unsent = field(default_factory=Unsent)
    reports: Jobs = field(default_factory=Jobs)

    def __post_init__(self) -> None:
        self.stamper, self.receiving = Stamper(self.monitor.clock, HTTP_SOURCE), threading.Lock()
        self.turned_away: dict[str, tuple[datetime, Text]] = {}  # the last message of each key; "" for unknown keys

    def refusals(self) -> dict[str, tuple[datetime, Text]]:
        """Of messages by HTTP in the last day. They leave no other trace."""
        since = self.monitor.clock() - DAY
        return {name: refusal for name, refusal in self.turned_away.copy().items() if refusal[0] > since}

    def answers(self) -> Answers:
        """Every state on every page comes from here. A fault counts even if its alert could not be stored."""
        found = answers(self.monitor)
        if found.safe is State.NORMAL and self._has_fault():
            return replace(found, safe=State.UNKNOWN)
        return found

    def zone_states(self) -> dict[str, State]:
        """The worst of each zone's points and alerts. While the site's state is not known, neither is a calm zone's."""
        site, found = self.monitor.site, self.answers()
        states = [(site.points[name].zone, state) for name, state in found.states.items() if name in site.points]
        states += [(alert.zone, State(alert.level)) for alert in self.monitor.alerts.open_alerts()]
        if self._has_fault() or is_outdated(site, self.monitor.last_cycle, self.monitor.clock()):
            states += [(zone.id, State.UNKNOWN) for zone in site.zones]
        worst = dict(sorted(states, key=lambda each: each[1].urgency))
        return {zone.id: worst.get(zone.id, State.UNKNOWN) for zone in site.zones}

    def _has_fault(self) -> bool:
        return any(not problem.fault.is_standing for problem in self.problems())
