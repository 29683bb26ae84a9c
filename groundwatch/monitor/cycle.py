"""One analysis cycle: what a topic is given, and where it leaves its conclusions."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.subjects import out_of_service
from groundwatch.analysis.series import Series
from groundwatch.errors import StoreUnavailable
from groundwatch.monitor.fits.cache import Fits
from groundwatch.site import Level, Site, Text
from groundwatch.site.times import to_ms
from groundwatch.store import History, Row
from groundwatch.store.history import times_ms

if TYPE_CHECKING:
    from groundwatch.analysis.settlement import Forecast

log = logging.getLogger(__name__)

_FAILED = Text(
    "The analysis of {subject} failed, so its state is unknown. The service's log has the cause.",
    "{subject} の解析に失敗したため、状態は不明です。原因はサービスのログにあります。",
)
_RECOVERED = Text("The analysis of {subject} works again.", "{subject} の解析が復旧しました。")


class Subject(Protocol):
    @property
    def id(self) -> str: ...


S = TypeVar("S", bound=Subject)
Ahead = Mapping[str, Sequence[tuple[datetime, float]]]  # by sensor, the good values that are dated in the future


@dataclass
class Cycle:
    history: History
    fits: Fits
    watching_since: datetime  # when the site was first analysed
    levels: Mapping[tuple[str, str], Level] = field(default_factory=dict)  # open alerts by rule and subject
    outages_ended: Mapping[str, datetime] = field(default_factory=dict)  # by logger, gateway or site
    findings: list[Finding] = field(default_factory=list)
    results: list[Row] = field(default_factory=list)
    curves: list[Row] = field(default_factory=list)
    failed: set[str] = field(default_factory=set)
    ahead: Ahead = field(default_factory=dict)
    forecasts: "dict[str, Forecast]" = field(default_factory=dict)  # by gauge, as this cycle judged them

    @property
    def site(self) -> Site:
        return self.history.site

    @property
    def at(self) -> datetime:
        return self.history.at

    @cached_property
    def idle(self) -> set[str]:
        """What is out of service. Its results are kept for its history, but nothing is reported of it."""
        return out_of_service(self.site, self.at)

    def level(self, rule: str, subject: str) -> Level:
        return self.levels.get((rule, subject), Level.NORMAL)

    def report(self, *findings: Finding | None) -> None:
        self.findings += [each.worded_for(self.site) for each in findings if each and each.subject not in self.idle]

    def record(self, subject: str, metric: str, value: float | None = 0.0, text: str = "") -> None:
        """Store a result at this cycle's time. What is unknown (None or NaN) is left out."""
        if value is not None and np.isfinite(value):
            self.results.append((subject, metric, to_ms(self.at), float(value), text))

    def draw(self, subject: str, metric: str, curve: Series) -> None:
        curve = curve[np.isfinite(curve.to_numpy())]
        points = zip(times_ms(curve.index), curve.astype(float).tolist(), strict=True)
        self.curves += [(subject, metric, time_ms, value) for time_ms, value in points]

    def each(self, subjects: Iterable[S], assess: Callable[["Cycle", S], None]) -> None:
        """Assess subjects one by one, so that a failure spoils no other."""
        for subject in subjects:
            self.history.give_way()
            try:
                assess(self, subject)
            except StoreUnavailable:
                raise
            except Exception:
                log.exception("The analysis of %r failed", subject.id)
                self.failed.add(subject.id)

    def report_failures(self) -> None:
        for subject in sorted(self.failed | {subject for rule, subject in self.levels if rule == "analysis"}):
            level, words = (Level.CAUTION, _FAILED) if subject in self.failed else (Level.NORMAL, _RECOVERED)
            summary = words.format(subject=subject)
            self.report(Finding(rule="analysis", subject=subject, level=level, time=self.at, summary=summary))
