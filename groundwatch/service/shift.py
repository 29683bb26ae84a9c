"""The threads and the schedule that work under one version of the site file."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Protocol

from apscheduler.schedulers.background import BackgroundScheduler

from groundwatch.alerts.outbox import lanes
from groundwatch.alerts.rules.service import Fault, Problem
from groundwatch.dashboards.page.upload import for_page
from groundwatch.ingest import clock_errors
from groundwatch.ingest.derivation import handover
from groundwatch.monitor import earthquakes
from groundwatch.monitor.arrivals import CYCLE_WANTED
from groundwatch.monitor.entry import uploads
from groundwatch.monitor.entry.watched import Watcher
from groundwatch.monitor.fits.executors import fit_executor
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.notifications import Sender, beat
from groundwatch.monitor.settings import Role
from groundwatch.service.connections import Connections
from groundwatch.service.health import STALL_S, Health
from groundwatch.site import Text

POLL_S = 0.5
REFIT_CHECK_S = 60
REPORT_CHECK_S = 600
NEWS_CHECK_S = 10
FILES_CHECK_S = 10
FILES_NAMED = 3
CYCLES_APART_S = 120  # of those that news brings forward
RETRY_S = 2
LONGEST_RETRY_S = 120
STORE_CHECK_S = 15
SIGN_OF_LIFE_S = 20
CATCH_UP_S = 120
CONNECT_S = 10
JOB_LIMIT_S = 1800
REFIT_LIMIT_S = 86_400
STOP_S = 3.0

Step = Callable[[], object]

_OVERDUE = Text("the analysis cycle is overdue", "定期解析が予定どおり実行されていません")

log = logging.getLogger(__name__)


class Service(Protocol):
    """What outlasts a shift."""

    monitor: Monitor
    health: Health
    connections: Connections
    journalled: threading.Event
    started: float

    def problems(self) -> list[Problem]: ...


class Shift:
    def __init__(self, service: Service) -> None:
        self.monitor, self._service, self._health = service.monitor, service, service.health
        self._closing, self._stopping = threading.Event(), threading.Event()  # first the schedule, then the threads
        self._analyses = self.monitor.role is Role.ANALYSER
        self._posted = [(lane, threading.Event()) for lane in lanes(self.monitor.site) if self._analyses]
        self._steps: set[str] = set()
        self._owed: dict[Step, float] = {}
        self._executors: set[Executor] = set()
        self._withheld: str | None = None
        self._exchange_due, self._analysed_s = 0.0, time.monotonic()
        self._warm_up_due = time.monotonic() + POLL_S
        self._retired = False
        self._watcher = Watcher(self.monitor)
        self._clock_was: datetime | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        self.monitor.on_alerts = self._wake_senders
        workers = [self._repeat("intake", self._process, self._service.journalled)]
        scheduler = BackgroundScheduler(
            timezone="UTC", job_defaults={"misfire_grace_time": None, "coalesce": True, "max_instances": 1}
        )
        jobs = []
        if self._analyses:
            workers.append(self._repeat("follow up", self.monitor.follow_up, threading.Event()))
            self._schedule(scheduler)
            workers.append(self._repeat("schedule", partial(keep_pace, scheduler), threading.Event()))
            jobs.append(self._health.start("jobs", self._start_and_retry, self._closing))
        # Each lane has its own thread, so that a server that hangs holds up no other.
        senders = [
            self._repeat(f"{lane.channel} to {lane.recipient.id}", Sender(self.monitor, lane), posted)
            for lane, posted in self._posted
        ]
        scheduler.start()
        try:
            yield
        finally:
            self._closing.set()
            for executor in self._executors.copy():
                executor.shutdown(wait=False, cancel_futures=True)
            scheduler.shutdown()
            join(jobs, None)
            self._stopping.set()
            self._service.journalled.set()
            self._wake_senders()
            join(workers, None)
            join(senders, STOP_S)  # one that hangs keeps its lane's lock until it ends
            self._health.forget(self._steps)

    def _schedule(self, scheduler: BackgroundScheduler) -> None:
        site = self.monitor.site
        self._expect_cycle()
        scheduler.add_job(self._attempt, "interval", [self._analyse], seconds=site.site.analyse_every.total_seconds())
        scheduler.add_job(self._attempt, "interval", [self._refit, REFIT_LIMIT_S], seconds=REFIT_CHECK_S)
        scheduler.add_job(self._attempt, "interval", [self._follow_news], seconds=NEWS_CHECK_S)
        scheduler.add_job(self._attempt, "interval", [self._import_files, REFIT_LIMIT_S], seconds=FILES_CHECK_S)
        scheduler.add_job(self._attempt, "interval", [self._post_reports, REFIT_LIMIT_S], seconds=REPORT_CHECK_S)
        scheduler.add_job(self._attempt, "interval", [self._beat], seconds=site.alerts.heartbeat_every.total_seconds())

    def _start_and_retry(self) -> None:
        self._attempt(self._analyse)
        self._attempt(self._beat)
        self._attempt(self._refit, REFIT_LIMIT_S)
        pause_s = RETRY_S
        while not self._closing.wait(pause_s):
            owed = [] if self._health.has_failed("intake") else list(self._owed)
            for step in owed:
                self._attempt(step, self._owed.pop(step))
            pause_s = min(2 * pause_s, LONGEST_RETRY_S) if owed and self._owed else RETRY_S

    def _process(self) -> None:
        if self.monitor.settings.get("INFLUX_URL") and time.monotonic() >= self._exchange_due:
            with self.monitor.lock("intake"):
                pause_s = self._collect() if self._analyses else self._show_life()
            self._exchange_due = time.monotonic() + pause_s
        now = self.monitor.clock()
        if now < (self._clock_was or self.monitor.last_cycle or now) - clock_errors.TOLERANCE:
            with self.monitor.lock("intake"):
                clock_errors.mark_after_step_back(self.monitor.journal, self.monitor.store, now)
        self._clock_was = now
        self.monitor.process()
        if self._analyses and time.monotonic() >= self._warm_up_due and not self._service.journalled.is_set():
            self._warm_up_due = time.monotonic() + POLL_S
            self.monitor.warm_up()

    def _collect(self) -> float:
        """Gives the time until the next look."""
        silent = handover.collect(self.monitor.journal, self.monitor.store, self.monitor.clock())
        self._health.report("ingesters", *(Problem(Fault.INGESTER, words) for words in silent))
        return POLL_S / 2 if self.monitor.share else STORE_CHECK_S

    def _show_life(self) -> float:
        monitor, connections = self.monitor, self._service.connections
        if connections.problems() or any(each.fault is Fault.STALL for each in self._health.problems()):
            return POLL_S
        retiring = monitor.role is Role.RETIRING
        done = retiring and connections.caught_up and not (monitor.journal.backlog() or monitor.journal.changes())
        handover.post_notice(monitor.journal, monitor.store, monitor.clock(), {}, retired=done)
        if done and not self._retired:
            log.info("%s: this ingester has handed everything over, and can be stopped for good.", monitor.site.id)
        self._retired = done
        return POLL_S if retiring and not done else SIGN_OF_LIFE_S

    def _analyse(self) -> None:
        if self._catch_up():
            self.monitor.analyse()
            self._analysed_s = time.monotonic()
            self._expect_cycle()
            self._wake_senders()

    def _catch_up(self) -> bool:
        """A backlog, at a broker or in the journal, would look like silence. False if the shift ends meanwhile."""
        connections = self._service.connections
        while not (connections.caught_up or self._closing.is_set()):
            if time.monotonic() - self._service.started > (CONNECT_S if connections.problems() else CATCH_UP_S):
                break
            self._closing.wait(0.05)
        if not self._closing.is_set():
            self._exchange_due = 0.0
            self._process()
        return not self._closing.is_set()

    def _expect_cycle(self) -> None:
        every_s = self.monitor.site.site.analyse_every.total_seconds()
        self._health.expect("cycle", 2 * every_s + STALL_S, _OVERDUE)

    def _wake_senders(self) -> None:
        for _, posted in self._posted:
            posted.set()

    def _beat(self) -> None:
        reason = beat(self.monitor, [each.detail for each in self._service.problems() if each.fault.stops_monitoring])
        if reason and reason != self._withheld:
            log.warning("%s: no heartbeat was sent: %s", self.monitor.site.id, reason)
        self._withheld = reason

    def _refit(self) -> None:
        with fit_executor(self.monitor.settings) as executor:
            self._executors.add(executor)
            try:
                renewed = not self._closing.is_set() and self.monitor.refit(executor)
            except Exception:
                if self._closing.is_set():
                    return  # its fits were abandoned, and stay due
                raise
            finally:
                self._executors.discard(executor)
        if renewed:
            self._analyse()

    def _import_files(self) -> None:
        uploads.work(self.monitor)  # what a restart broke off
        problems = self._watcher.look(self._closing.is_set)
        self._health.report("files", *(Problem(Fault.FILE, for_page(words)) for words in problems[:FILES_NAMED]))

    def _post_reports(self) -> None:
        if self.monitor.site.report.monthly_to:
            from groundwatch.reports.generation import post_due_reports  # it loads matplotlib and Typst

            post_due_reports(self.monitor, self._closing)
            self._wake_senders()

    def _follow_news(self) -> None:
        """An earthquake, or a reading that moved an alert, should not wait an hour for its cause and its verdict."""
        is_time = time.monotonic() - self._analysed_s > CYCLES_APART_S
        if earthquakes.poll(self.monitor) or (is_time and self.monitor.journal.note(CYCLE_WANTED)):
            self._analyse()

    def _attempt(self, step: Step, limit_s: float = JOB_LIMIT_S) -> None:
        """A job that failed is tried again at its next turn, or as soon as the store or the disk is back."""
        if not self._closing.is_set():
            self._steps.add(name := step.__name__.strip("_").replace("_", " "))
            if self._health.attempt(name, step, limit_s) in (Fault.STORE, Fault.DISK):
                self._owed[step] = limit_s

    def _repeat(self, name: str, step: Step, wanted: threading.Event) -> threading.Thread:
        self._steps.add(name)
        return self._health.start(
            name, partial(repeat, self._health, name, step, wanted, self._stopping), self._stopping
        )


def keep_pace(scheduler: BackgroundScheduler) -> None:
    """APScheduler goes by the system's clock. If that is set back, every job would wait for as long."""
    for job in scheduler.get_jobs():
        now = datetime.now(UTC)
        if (due := getattr(job, "next_run_time", None)) and due - now > job.trigger.interval + timedelta(seconds=1):
            job.modify(next_run_time=now)


def repeat(health: Health, name: str, step: Step, wanted: threading.Event, stopping: threading.Event) -> None:
    while not stopping.is_set():
        if wanted is not stopping:
            wanted.clear()
        (stopping if health.attempt(name, step) else wanted).wait(POLL_S)


def join(threads: Sequence[threading.Thread], within_s: float | None) -> bool:
    began = time.monotonic()
    for thread in threads:
        thread.join(None if within_s is None else max(0, began + within_s - time.monotonic()))
    return not any(thread.is_alive() for thread in threads)
