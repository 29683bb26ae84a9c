"""What is done with readings as they arrive: storing them in batches, deriving values, and judging fixed limits."""

import gc
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from time import monotonic, sleep

from groundwatch.alerts.events import write_events
from groundwatch.alerts.finding import Finding
from groundwatch.alerts.rules import limits, silence
from groundwatch.alerts.tuning import tuning_for
from groundwatch.ingest.amendments import Amendments
from groundwatch.ingest.clock_errors import TOLERANCE
from groundwatch.ingest.derivation.handover import hand_over
from groundwatch.ingest.derivation.refusals import keep_refused, retry_refused
from groundwatch.ingest.derivation.site_edits import note_site_edits
from groundwatch.ingest.derivation.tails import KEPT_READINGS, Tails
from groundwatch.ingest.derivation.tracks import ALL_TIME
from groundwatch.ingest.derivation.values import Changed, derive
from groundwatch.ingest.dips import dip_series
from groundwatch.ingest.earthquakes.ledger import Ledger
from groundwatch.ingest.floods import FloodMeter
from groundwatch.ingest.intake import Intake
from groundwatch.ingest.journal import Span
from groundwatch.ingest.journal_pruning import Pruner
from groundwatch.ingest.messages import Message
from groundwatch.ingest.reassignment import Reassignment
from groundwatch.monitor import earthquakes
from groundwatch.monitor.amended import LookBack, retract_alerts
from groundwatch.monitor.fits.bases import resting_on
from groundwatch.monitor.settings import Role
from groundwatch.monitor.site_data import SiteData
from groundwatch.monitor.store_choice import Witness
from groundwatch.monitor.topics.drift import hand_findings
from groundwatch.monitor.topics.sensors import dated_ahead, limit_findings
from groundwatch.site import Kind, Level, Sensor, Site
from groundwatch.site.times import from_ms, to_ms
from groundwatch.store import RAW, VALUES, History

# However long a backlog is, values are derived and judged this often.
JUDGE_EVERY_S = 15.0
JUDGE_EVERY_READINGS = 500_000
CYCLE_WANTED = "cycle wanted"  # a note in the journal
WARMED_AT_ONCE = 50
WARMED_FOR = timedelta(days=400)
FLOOD_MESSAGES = 100
LULL_S = 0.1
REFIT_IF_OLDER = timedelta(days=3)  # new readings this old change what a model was fitted to

_USUAL_THRESHOLDS = gc.get_threshold()

Levels = Mapping[tuple[str, str], Level]


class Arrivals:
    """The caller holds the intake lock."""

    def __init__(self, data: SiteData, look_back: LookBack) -> None:
        self._data, self._journal, self._look_back = data, data.journal, look_back
        self._floods, self._pruner = FloodMeter(data.journal), Pruner(data.journal)
        self._amendments = Amendments(data.journal)
        self._tails = data.store, Tails(data.store)

    def process(self) -> None:
        data, more = self._data, True
        if data.role is Role.ANALYSER and (reassignment := Reassignment.due(data.site, self._journal)):
            self._take_in_again(reassignment.amend(data.store, data.clock()))
            reassignment.finish()
        while more:
            with _few_collections(), data.priority.urgent():
                more = self._store_pending()
                if data.role is Role.ANALYSER:
                    self._follow_changes()
                else:
                    hand_over(self._journal, data.store, data.clock())
            self._tails[1].trim()
            self._pruner.prune(data.clock())
        Witness(data.settings, self._journal, data.store).keep()
        write_events(data.alerts.ledger, data.store, data.site.levels)

    def warm_up(self) -> None:
        """Fetch a few more sensors' tails, so that their next readings need not wait for that."""
        data = self._data
        if data.share:
            return
        with self._held() as tails:
            sensors = [data.site.sensor[name] for name in tails.lacking(data.site.sensor)[:WARMED_AT_ONCE]]
            spans = {
                each.id: Span(to_ms(data.clock() - min(KEPT_READINGS * each.interval, WARMED_FOR)), ALL_TIME.end_ms)
                for each in sensors
            }
            tails.read(RAW, spans | {dip_series(name): span for name, span in spans.items()})
            tails.read(VALUES, spans)

    def replay(self, only_rejected: bool) -> int:
        retry_refused(self._journal)
        return self._take_in_again(self._journal.decoded(only_rejected))

    def _take_in_again(self, batches: Iterable[Mapping[int, Message]]) -> int:
        added = 0
        for batch in batches:
            with self._held() as tails:
                intake = Intake(self._data.site, self._journal, tails)
                intake.take_in(batch)
                intake.finish()
                tails.forget()  # they would come to hold every reading
            added += intake.added
        return added

    @contextmanager
    def _held(self) -> Iterator[Tails]:
        if self._tails[0] is not (store := self._data.store):
            self._tails = store, Tails(store)
        with self._tails[1].kept_by(self._journal, shared=bool(self._data.share)):
            yield self._tails[1]

    def _store_pending(self) -> bool:
        """Store raw readings until the journal is empty, or say that it is time to judge them and come back.

        In a flood the journal is often empty for a moment. Waiting that out saves deriving the same days twice.
        """
        if not (batch := self._journal.pending()):
            return False
        until_s = monotonic() + JUDGE_EVERY_S
        with self._held() as tails:
            intake = Intake(self._data.site, self._journal, tails, self._floods)
            while batch:
                intake.take_in(batch)
                if monotonic() > until_s or intake.readings > JUDGE_EVERY_READINGS:
                    intake.finish()
                    return True
                if len(batch) >= FLOOD_MESSAGES > self._journal.received_count() - max(batch):
                    sleep(LULL_S)
                batch = self._journal.pending(after=max(batch))
            intake.finish()
        return False

    def _follow_changes(self) -> None:
        data, site = self._data, self._data.site
        note_site_edits(site, data.store, self._journal)
        amendments = self._amendments.unfollowed()
        amended = {name for amendment in amendments for name in amendment.sensors}
        if not (changes := self._journal.changes()) and not amended:
            return
        with self._held() as tails:
            changed, checked = derive(site, tails, self._amendments, changes)
            keep_refused(self._journal, [each for each in tails.refusals() if isinstance(each.row[1], int)])
            if amended:
                data.fits.forget(outdated := amended | changed.keys())
                data.fits.expire(resting_on(site, outdated))
            for amendment in amendments:  # before anything is judged afresh
                retract_alerts(data, amendment, self._look_back)
            now = data.clock()
            self._alert(changed, checked, amended, now)
            self._outdate(changed, now)
            with self._journal.database.transaction():
                self._journal.clear_changes(changes)
                for amendment in amendments:
                    self._amendments.mark_followed(amendment)

    def _alert(self, changed: Mapping[str, Changed], checked: Sequence[str], amended: set[str], now: datetime) -> None:
        """Move the alerts that cannot wait for a cycle, and ask for one if the answers may have changed."""
        data, site, levels = self._data, self._data.site, self._data.alerts.levels()
        arrived = [name for name, span in changed.items() if span.end_ms > to_ms(now - site.sensor[name].stale_after)]
        findings = [
            *self._judge_limits(changed, amended, levels, now),
            *hand_findings(site, data.store, checked, now),
            *silence.returned(site, arrived, levels, self._heard, self._journal.first_cycle(now), now),
        ]
        if findings:
            data.alerts.apply(site, findings, now)
            data.priority.sending()
            data.on_alerts()
        if checked or amended or (findings and data.alerts.levels() != levels):
            self._journal.set_note(CYCLE_WANTED, "yes")

    def _outdate(self, changed: Mapping[str, Changed], now: datetime) -> None:
        """Mark the fits and the earthquakes' assessments that the new values bear on."""
        data, site = self._data, self._data.site
        if older := {name for name, span in changed.items() if span.start_ms < to_ms(now - REFIT_IF_OLDER)}:
            data.fits.expire(older | resting_on(site, older))
        if Ledger.read(self._journal).reports or any(site.sensor[name].kind is Kind.ACCELERATION for name in changed):
            earthquakes.follow(data, {name: Span(*change[:2]) for name, change in changed.items()})

    def _judge_limits(
        self, changed: Mapping[str, Changed], amended: set[str], levels: Levels, now: datetime
    ) -> list[Finding]:
        """The store is asked only about sensors whose new values can move an alert, and about all of those at once."""
        site, store = self._data.site, self._data.store
        standing = {name: levels.get((limits.RULE, name), Level.NORMAL) for name in changed}
        names = [
            name
            for name, level in standing.items()
            if level or amended or not _is_calm(site, site.sensor[name], changed[name])
        ]
        if not names:
            return []
        newest = (from_ms(changed[name].end_ms) for name in names)
        at = max(now, *(time if time <= now + TOLERANCE else now for time in newest))
        history, ahead = History(store, site, at, whole_site=True, only=names), dated_ahead(store, at, names)
        last_cycle = self._data.last_cycle or at
        # What was measured while a link or the service was down has been waited for: it is no old history.
        was_down = last_cycle < at - site.alerts.report_past or any(rule == silence.OUTAGE for rule, _ in levels)
        findings = []
        for name in names:
            awaited_from = self._journal.first_cycle(at) if was_down or (silence.RULE, name) in levels else None
            sensor, start = site.sensor[name], from_ms(changed[name].start_ms)
            if amended:  # the readings before those that were withdrawn have the last word again
                start -= sensor.stale_after
            findings += limit_findings(history, sensor, standing[name], start, awaited_from, ahead.get(name, ()))
        return findings

    def _heard(self) -> dict[str, datetime]:
        history = self._data.history(self._data.clock() + TOLERANCE)
        return {name: last.time for name, last in history.latest.items()}


@contextmanager
def _few_collections() -> Iterator[None]:
    """A batch is many short-lived tuples without cycles. At Python's usual pace, the collector takes a third of it."""
    gc.set_threshold(1_000_000)  # more than two batches hold
    try:
        yield
    finally:
        gc.set_threshold(*_USUAL_THRESHOLDS)


def _is_calm(site: Site, sensor: Sensor, change: Changed) -> bool:
    """Whether all of the values are within every limit of their span, and no hold time waits to hear of it."""
    if tuning_for(site, limits.RULE, sensor.id, sensor.zone).hold:
        return False
    start, end = from_ms(change.start_ms), from_ms(change.end_ms)
    times = [start, *(stage.end for stage in site.stages_in(sensor.zone) if start < stage.end <= end)]
    in_force = filter(None, (limits.limits_of(site, sensor, moment) for moment in times))
    return not any(each.level_of(value) for each in in_force for value in change.extremes)
