"""Gathering a report's evidence, with the fits and topics that the service itself uses. It changes nothing."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from datetime import datetime
from hashlib import sha256
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from groundwatch.alerts.review import handled
from groundwatch.alerts.subjects import sensors_behind
from groundwatch.analysis.groundwater.days import day_of, midnights
from groundwatch.ingest.amendments import Amendments
from groundwatch.monitor.boreholes import ground_of
from groundwatch.monitor.cycle import Cycle
from groundwatch.monitor.fits.cache import Fit, Fits, Model, run_fits
from groundwatch.monitor.observing import concerns, earthquakes_since, grounds_of, observe
from groundwatch.monitor.site_data import SiteData
from groundwatch.monitor.summaries import fresh_summaries
from groundwatch.monitor.topics import MODELS, TOPICS, houses, liquefaction
from groundwatch.monitor.topics.groundwater.fits import BAND_CURVES, BASELINE
from groundwatch.monitor.topics.settlement import DESIGN, FORECAST
from groundwatch.site import Kind, Sensor, Site, Text
from groundwatch.site.houses import House
from groundwatch.site.liquefaction import Borehole
from groundwatch.site.times import start_of_day
from groundwatch.store import CURVES, History
from groundwatch.verdict.evidence import Amending, AssessedBorehole, Evidence, Record, Watched
from groundwatch.verdict.observed import GROUND_KINDS, Observed, Scope, first_survey
from groundwatch.verdict.tallies import tallies, target_due

MOST_DRAWN = 2500  # readings of a well; more are drawn as daily means

T = TypeVar("T")
READING = Text("Reading and fitting", "読込みと解析")
Progress = Callable[[Text, int, int], None]  # a step's name, how much of it is done, and its size


def counted(progress: Progress, step: Text, items: Iterable[T], total: int) -> Iterator[T]:
    progress(step, 0, total)
    for done, item in enumerate(items, 1):
        yield item
        progress(step, done, total)


class _Renewed(Fits):
    """The cached fits, with those that were due fitted afresh."""

    def __init__(self, cached: Fits, fresh: dict[tuple[str, str], Any]) -> None:
        self._cached, self._fresh = cached, fresh

    def get(self, model: Model[Fit], sensor_id: str) -> Fit | None:
        key = (model.name, sensor_id)
        return self._fresh[key] if key in self._fresh else self._cached.get(model, sensor_id)


class Gatherer:
    """`only` narrows the scope to some sensors and houses."""

    def __init__(
        self, data: SiteData, scope: Scope, executor: Executor, progress: Progress, only: Collection[str] = ()
    ) -> None:
        self.data, self.site, self.scope = data, data.site, scope
        self.executor, self.progress = executor, progress
        self.history = data.history(scope.end)
        self._due = self.data.fits.due(MODELS, self.site, self.history.at)
        self._fresh: dict[tuple[str, str], Any] = {}
        self.fits = _Renewed(data.fits.usable(self.site, self.history.at), self._fresh)
        points = self.site.points.values()
        chosen = [point for point in points if (point.id in only if only else scope.covers(point.zone))]
        self.names = {point.id for point in chosen} | {
            s.id for point in chosen for s in sensors_behind(self.site, point)
        }

    def observed(self) -> Observed:
        """No more than the verdict needs."""
        jobs = self._jobs()
        self._keep(counted(self.progress, READING, run_fits(jobs, self.history, self.executor), len(jobs)))
        return self._observe(self._cycle(), self.history.daily)

    def evidence(self) -> Evidence:
        """Baselines are slow, and no verdict rests on them, so they are left to `baselines`."""
        site, digest = self.site, sha256()
        records = self._read_and_fit(digest.update)
        cycle = self._cycle()
        boreholes = [self._bored(each) for each in site.boreholes if each.id in self.names]
        for bored in boreholes:
            digest.update(bored.log.model_dump_json().encode())
        observed = self._observe(
            cycle, lambda name: records[name].whole if name in records else self.history.daily(name)
        )
        return Evidence(
            **vars(observed),
            made=self.data.clock(),
            data_digest=digest.hexdigest(),
            records=records,
            forecasts={
                name: fit for name in records if (fit := cycle.forecasts.get(name) or self.fits.get(FORECAST, name))
            },
            designs={name: curve for name in records if (curve := self.fits.get(DESIGN, name))},
            boreholes=boreholes,
            houses=[self._watched(house, cycle) for house in site.houses if house.id in self.names],
            amendments=self._amendments(),
            alerts=[
                each
                for each in handled(self.data.alerts, self.scope.start, self.scope.end)
                if concerns(site, self.scope, self.names, each.worst)
            ],
        )

    def baselines(self, wells: Sequence[Sensor]) -> dict[str, pd.DataFrame]:
        """The band that the status page draws, or a new one where that is outdated or has seen later readings."""
        names, start, found = {well.id for well in wells}, start_of_day(self.scope.start, self.site.tz), {}
        jobs = [job for job in self._due if job[0] is BASELINE and job[1].id in names]
        self._keep(
            counted(
                self.progress,
                Text("Fitting baselines", "想定水位の算定"),
                run_fits(jobs, self.history, self.executor),
                len(jobs),
            )
        )
        for name in names:
            if (BASELINE.name, name) not in self._fresh:
                rows = self.data.store.read(CURVES, start, self.scope.end, subject=name, metric=BAND_CURVES)
                found[name] = rows.pivot(index="time", columns="metric", values="value")
            elif (fit := self._fresh[BASELINE.name, name]) and fit.whole:
                days, *curves = fit.whole
                band = pd.DataFrame(
                    dict(zip(BAND_CURVES, curves, strict=True)), midnights(np.array(days, int), self.site.tz)
                )
                found[name] = band[band.index >= start]
        return found

    def _jobs(self) -> list[tuple[Model[Any], Sensor]]:
        """Gauges inform each other, so all are fitted whatever the scope."""
        return [job for job in self._due if job[0] is FORECAST or (job[0] is not BASELINE and job[1].id in self.names)]

    def _read_and_fit(self, digest: Callable[[bytes], None]) -> dict[str, Record]:
        """Each sensor is read while the executor fits those before it."""
        due: dict[str, list[tuple[Model[Any], Sensor]]] = {}
        for job in self._jobs():
            due.setdefault(job[1].id, []).append(job)
        sensors, records = self.site.sensors, {}

        def jobs() -> Iterator[tuple[Model[Any], Sensor]]:
            for sensor in counted(self.progress, READING, sensors, len(sensors)):
                if sensor.id in self.names:
                    records[sensor.id] = self._record(sensor, digest)
                yield from due.get(sensor.id, ())

        self._keep(run_fits(jobs(), self.history, self.executor))
        return records

    def _observe(self, cycle: Cycle, daily: Callable[[str], pd.DataFrame]) -> Observed:
        site, scope, grounds = self.site, self.scope, grounds_of(self.site)
        needed = self.names | {gauge.id for gauge in site.of_kind(Kind.RAIN)}
        chosen = [
            each for each in tallies(site, grounds, day_of(scope.start, site.tz)) if needed.issuperset(each.sensors)
        ]
        summaries, shaking = fresh_summaries(self.history, chosen, daily), earthquakes_since(self.history, scope.start)
        return observe(self.data, cycle, scope, self.names, summaries, grounds, shaking)

    def _keep(self, fitted: Iterable[tuple[Model[Any], Sensor, Any]]) -> None:
        self._fresh.update(((model.name, sensor.id), fit) for model, sensor, fit in fitted)

    def _cycle(self) -> Cycle:
        """As `Monitor.look_back`, but with the fits at hand."""
        history = History(self.data.store, self.site, self.scope.end, whole_site=True)
        cycle = Cycle(history, self.fits, self.scope.start)
        for assess in counted(self.progress, Text("Assessing", "判定"), TOPICS, len(TOPICS)):
            assess(cycle)
        cycle.report_failures()
        return cycle

    def _record(self, sensor: Sensor, digest: Callable[[bytes], None]) -> Record:
        history, zone = self.history, self.site.tz
        start = start_of_day(self.scope.start, zone)
        within, whole = history.flagged(sensor.id, start), history.daily(sensor.id)
        good = np.asarray(within["quality"] == "good")
        digest(f"\n{sensor.id}\n".encode())
        for table, columns in ((within, ["value"]), (whole, list(whole.columns))):
            digest(table.index.to_numpy("datetime64[ms]").astype("<i8").tobytes())
            digest(table[columns].to_numpy("<f8").tobytes())
        digest(good.tobytes())
        current = history.current(sensor.id)
        return Record(
            sensor=sensor,
            whole=whole,
            daily=whole[whole.index >= start],
            readings=within["value"][good] if sensor.kind is Kind.WATER_LEVEL and len(within) <= MOST_DRAWN else None,
            received=len(within),
            excluded=Counter(within["reason"][~good]),
            now=current.value if current else None,
        )

    def _amendments(self) -> list[Amending]:
        book = Amendments(self.data.journal)
        return [
            Amending(each.id, each.made, each.name, each.reason, book.summary(each, self.site.tz))
            for each in book.all()
            if each.start <= self.scope.end and self.names.intersection(each.sensors)
        ]

    def _bored(self, borehole: Borehole) -> AssessedBorehole:
        """The target applies once the lowering is complete."""
        log, end = ground_of(self.site, borehole).log, self.history.at
        due = (None if log.grid_walls else target_due(self.site, borehole)) or self.scope.start
        return AssessedBorehole(
            borehole,
            log,
            liquefaction.before_lowering(self.site, borehole),
            liquefaction.assessment_at(self.history, borehole),
            liquefaction.over_period(self.history, borehole, min(max(self.scope.start, due), end)),
        )

    def _watched(self, house: House, cycle: Cycle) -> Watched:
        tilt = houses.tilt_curve(cycle.history, house, None)["tilt"]
        return Watched(house, tilt, houses.tilt_forecast(cycle, house))


def first_reading(history: History, site: Site, scope: Scope) -> datetime | None:
    """Or the first survey of a house. The weather's record may begin long before the watch."""
    sensors = [sensor for sensor in site.sensors if scope.covers(sensor.zone)]
    firsts = (history.daily(s.id).index[:1] for s in [s for s in sensors if s.kind in GROUND_KINDS] or sensors)
    return min(
        filter(None, [*(first[0].to_pydatetime() for first in firsts if len(first)), first_survey(site, scope)]),
        default=None,
    )
