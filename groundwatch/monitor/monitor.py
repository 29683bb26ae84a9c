"""The steps that move a site's state. The service and the commands take the same steps."""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property, partial

from groundwatch.alerts.events import write_events
from groundwatch.alerts.finding import Finding
from groundwatch.alerts.outbox import lanes
from groundwatch.alerts.rules import silence
from groundwatch.errors import StoreUnavailable, UserError
from groundwatch.ingest.amendments import Amendment, Amendments
from groundwatch.monitor import answers, earthquakes
from groundwatch.monitor.arrivals import CYCLE_WANTED, Arrivals
from groundwatch.monitor.cycle import Ahead, Cycle
from groundwatch.monitor.downsampling import downsample_results
from groundwatch.monitor.fits.cache import FAILED, Fits, run_fits
from groundwatch.monitor.levelling.marks import renew_estimates
from groundwatch.monitor.notifications import deliver_lane, post_due_digests
from groundwatch.monitor.settings import Role
from groundwatch.monitor.site_data import SiteData
from groundwatch.monitor.topics import MODELS, TOPICS
from groundwatch.monitor.topics.sensors import dated_ahead
from groundwatch.site import Level, Text
from groundwatch.site.times import to_ms
from groundwatch.store import CURVES, RESULTS, History

CLOCK_SLACK = timedelta(days=1)  # as far ahead as a reading may be dated
MAX_SENDERS = 32

_KEPT = Text(
    " Amendment {number} is recorded, and takes effect once the store is back.",
    "修正 {number} は記録済みで、データベースの復旧後に反映されます。",
)


class Monitor(SiteData):
    @cached_property
    def _arrivals(self) -> Arrivals:
        return Arrivals(self, self.findings_at)

    def process(self) -> None:
        """Bring the store up to date with the journal, and judge fixed limits on what is new."""
        with self.lock("intake"):
            self._arrivals.process()

    def warm_up(self) -> None:
        """For a service with nothing else to do."""
        with self.lock("intake"):
            self._arrivals.warm_up()

    def replay(self, only_rejected: bool = True) -> int:
        """Decode journalled messages again under today's site file, and return how many readings were new."""
        with self.lock("intake"):
            added = self._arrivals.replay(only_rejected)
        self.process()
        return added

    def amend(self, record: Callable[[Amendments], Amendment | None]) -> Amendment | None:
        """Record an amendment and follow it, while no cycle can raise an alert on the readings as they were."""
        self._require_analyser()
        amendment = None
        try:
            with self.lock("site"), self.lock("cycle"), self.lock("intake"):
                self._arrivals.process()
                if amendment := record(Amendments(self.journal)):
                    renew_estimates(self, amendment)
                    self._arrivals.process()
            if amendment and self.last_cycle:
                self.analyse()
        except StoreUnavailable as error:
            if amendment is None:
                raise
            raise StoreUnavailable(error.message + _KEPT.format(number=amendment.id)) from error
        return amendment

    def refit(self, executor: Executor, at: datetime | None = None) -> int:
        """Renew the fits that are due, and return how many there were."""
        self._require_analyser()
        with self.lock("fits"):
            history, revisions = self.history(at), self.fits.revisions()
            history.give_way = self.priority.give_way
            due = self.fits.due(MODELS, self.site, history.at)
            for model, sensor, fit in run_fits(due, history, executor, FAILED):
                if model.curves and fit is not FAILED:
                    rows = [] if fit is None else list(model.curves(history, sensor, fit))
                    self.store.delete(CURVES, subject=sensor.id, metric=model.metrics)
                    self.store.write(CURVES, rows)
                self.fits.keep(model, history, sensor, fit, revisions.get(sensor.id, 0))
        return len(due)

    def analyse(self, at: datetime | None = None) -> Cycle:
        """One cycle with the fits at hand. Its results are stored and its findings move the alerts."""
        self._require_analyser()
        with self.lock("cycle"):
            self.journal.set_note(CYCLE_WANTED, "")
            earthquakes.renew(self)
            ahead = {} if at else dated_ahead(self.store, self.clock())
            at = at or self.clock()
            if self.journal.note("first_cycle_ms") is None:
                self.journal.set_note("first_cycle_ms", str(to_ms(self.clock())))
            cycle = self._run_topics(at, self.fits.usable(self.site, at), self.alerts.levels(), ahead)
            self._conclude(cycle)
            self.store.write(CURVES, cycle.curves)
            self.store.write(RESULTS, cycle.results)
            write_events(self.alerts.ledger, self.store, self.site.levels)
            self.journal.set_note("last_cycle_ms", str(to_ms(at)))
            downsample_results(self.site, self.store, self.journal, at)
        return cycle

    def look_back(self, at: datetime, executor: Executor | None = None) -> Cycle:
        """A cycle as it would have run at a past time, fitted afresh. It changes nothing."""
        jobs = [(model, sensor) for model in MODELS for sensor in model.sensors(self.site)]
        with ThreadPoolExecutor(1) as fallback:
            fitted = run_fits(jobs, self.history(at), executor or fallback)
            written = {(m.name, s.id): m.adapter.dump_json(fit) for m, s, fit in fitted if fit is not None}
        return self._run_topics(at, Fits(written), {}, {})

    def findings_at(self, at: datetime) -> list[Finding]:
        """What a cycle at that time finds with the fits at hand. It changes nothing."""
        return self._run_topics(at, self.fits.usable(self.site, at), {}, {}).findings

    def follow_up(self) -> None:
        """What time alone brings about: escalations, reminders, the end of silences, and digests."""
        self.alerts.follow_up(self.site, self.clock())
        self.alerts.outbox.drop_unaddressed(self.site, self.clock())
        post_due_digests(self)

    def deliver(self) -> None:
        """Follow up the alerts, then send what is due on all channels at once."""
        self.follow_up()
        with ThreadPoolExecutor(MAX_SENDERS) as senders:
            list(senders.map(partial(deliver_lane, self), lanes(self.site)))

    def _require_analyser(self) -> None:
        if self.role is not Role.ANALYSER:
            raise UserError(
                Text(
                    f"GROUNDWATCH_ROLE is {self.role} here. Run this where the site is analysed.",
                    f"ここでは GROUNDWATCH_ROLE が {self.role} です。解析を担当するホストで実行してください。",
                )
            )

    def _conclude(self, cycle: Cycle) -> None:
        """Move the alerts, and record the verdict. A cycle of long ago pages nobody."""
        now = self.clock()
        long_ago = cycle.at < now - max(self.site.alerts.report_past, CLOCK_SLACK)
        findings = [replace(finding, historic=True) for finding in cycle.findings] if long_ago else cycle.findings
        self.alerts.apply(self.site, findings, now)
        self.alerts.retire(self.site, now)
        answers.conclude(self, cycle)

    def _run_topics(self, at: datetime, fits: Fits, levels: dict[tuple[str, str], Level], ahead: Ahead) -> Cycle:
        watching_since = self.journal.first_cycle(at)
        cycle = Cycle(History(self.store, self.site, at, whole_site=True), fits, watching_since, levels, ahead=ahead)
        cycle.history.give_way = self.priority.give_way
        ended = self.alerts.last_cleared(silence.OUTAGE)
        cycle.outages_ended = {subject: time for subject, time in ended.items() if time <= at}
        for assess in TOPICS:
            assess(cycle)
        cycle.report_failures()
        return cycle
