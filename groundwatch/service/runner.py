"""The running service: for each site subscribers, shifts of work and watches, and one broker and web server."""

import logging
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from filelock import Timeout

from groundwatch.alerts.channels import load_apprise
from groundwatch.alerts.rules.service import Problem
from groundwatch.errors import Place, UserError
from groundwatch.ingest.embedded_broker import embedded_broker
from groundwatch.monitor import site_versions
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import Role
from groundwatch.monitor.soundness import require_sound
from groundwatch.service.connections import Connections
from groundwatch.service.fault_alerts import FaultAlerts
from groundwatch.service.health import Health
from groundwatch.service.mosquitto_logins import MosquittoLogins
from groundwatch.service.own_broker import Inlet, SiteGate, listeners_of
from groundwatch.service.reloading import SiteFileWatch
from groundwatch.service.shift import POLL_S, STOP_S, Shift, Step, join, repeat
from groundwatch.service.watch import Watch
from groundwatch.service.web import WebServer, web_server
from groundwatch.site import Site, Text

_SAME_ID = Text(
    "Two of the sites have the same id. Give each its own under [site].",
    "id が同じサイトがあります。[site] の id を別々にしてください。",
)
_RUNS = Text(
    "groundwatch already runs on this folder. Stop it first.",
    "このフォルダーでは groundwatch がすでに動いています。先に停止してください。",
)

log = logging.getLogger(__name__)


class SiteService:
    """One shift follows another as the site file changes. The subscribers stay, so no message is missed."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor, self.started = monitor, time.monotonic()
        self.health = Health(monitor.site.id)
        self.journalled, self.stopping = threading.Event(), threading.Event()
        self.connections = Connections(monitor, self.health, self.journalled.set)
        self.site_file = SiteFileWatch(monitor, self.health)
        self.gate: SiteGate | None = None
        self._logins = MosquittoLogins(Path(name)) if (name := monitor.settings.get("MOSQUITTO_LOGINS")) else None
        self._watch = Watch(monitor, self.health)
        self._edited: Site | None = None
        self._threads: list[threading.Thread] = []

    def problems(self) -> list[Problem]:
        return [*self.connections.problems(), *self.health.problems()]

    def start(self) -> None:
        if self.monitor.site.recipients:
            load_apprise()
        self.connections.renew()
        watches: dict[str, Step] = {"watch": self._look, "watch the store": self._watch.look_further}
        if self.monitor.role is Role.ANALYSER:
            fault_alerts = FaultAlerts(self.monitor)
            watches["report faults"] = lambda: fault_alerts.follow(self.problems())
        self._threads.append(self.health.start("shifts", self._work_shifts, self.stopping))
        for name, step in watches.items():
            work = partial(repeat, self.health, name, step, self.stopping, self.stopping)
            self._threads.append(self.health.start(name, work, self.stopping))

    def finish(self, deadline: float) -> None:
        """Every step is safe to repeat, so one that does not end in time is left behind."""
        self.connections.close()
        if not join(self._threads, deadline - time.monotonic()):
            log.warning("%s: a step was cut short. It is done again at the next start.", self.monitor.site.id)
        self.health.muted = True

    def _work_shifts(self) -> None:
        monitor = self.monitor
        self.health.attempt("read the site file", partial(site_versions.versions, monitor))  # edits while it was down
        while not self.stopping.is_set():
            site = monitor.site  # the page's writer puts another in its place
            with Shift(self).running():
                while monitor.site is site and not (self._edited or self.stopping.wait(POLL_S / 2)):
                    self.health.attempt("read the site file", self._read_site_file)
            if not self.stopping.is_set():
                with monitor.lock("site"):
                    if self._edited and monitor.site is site:
                        monitor.site = self._edited
                self._edited = None
                while self.health.attempt("subscribe", self.connections.renew) and not self.stopping.wait(POLL_S):
                    pass
                log.info("%s: the edited site file is now in force.", monitor.site.id)

    def _read_site_file(self) -> None:
        self._edited = self.site_file.new_site()

    def _look(self) -> None:
        self._watch.look()
        self.connections.look()
        if self.gate:
            self.health.report("logins", *self.gate.problems(self.monitor))
        elif self._logins:
            self.health.report("logins", *self._logins.follow(self.monitor.site))


def _stop(services: Sequence[SiteService]) -> None:
    deadline = time.monotonic() + STOP_S
    for service in services:
        service.stopping.set()
    for service in services:
        service.finish(deadline)


@contextmanager
def serve(
    monitors: Sequence[Monitor], reloads: list[threading.Event] | None = None, web: WebServer | None = None
) -> Iterator[str]:
    """Run the sites until the block ends. Gives the address of the status page.

    `reloads` is given an event for each site, which has its site file read again.
    """
    settings = monitors[0].settings
    logging.getLogger("apscheduler").setLevel(logging.ERROR)  # a job that outlasts its interval is no news
    if len({monitor.site.id for monitor in monitors}) < len(monitors):
        raise UserError(_SAME_ID)
    with ExitStack() as stack:
        for monitor in monitors:
            try:
                stack.enter_context(monitor.lock("run").acquire(timeout=0))
            except Timeout:
                raise UserError(_RUNS, Place(monitor.folder)) from None
            require_sound(monitor)
        services = [SiteService(monitor) for monitor in monitors]
        if listeners := listeners_of(settings):
            inlets = [Inlet(each.monitor, each.health, each.journalled.set) for each in services]
            stack.enter_context(embedded_broker(listeners, gate := SiteGate(settings, listeners, inlets)))
            for service in services:
                service.gate = gate
                service.health.report("logins", *gate.problems(service.monitor))
        if reloads is not None:
            reloads += [service.site_file.asked for service in services]
        address = stack.enter_context(
            web_server(settings, {service.monitor: service.problems for service in services}, web)
        )
        stack.callback(_stop, services)
        for service in services:
            service.start()
        yield address
