"""A fitted forecast, and what follows from it."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from groundwatch.analysis.series import FloatArray, days_since
from groundwatch.analysis.settlement.convergence import NEGLIGIBLE_MM, Convergence, Gauge, judge_convergence
from groundwatch.analysis.settlement.course import Course
from groundwatch.analysis.settlement.design import DesignCurve
from groundwatch.analysis.settlement.methods import BACK_ANALYSIS, SHAPES, WELL, Method
from groundwatch.analysis.settlement.record import LIFE_DAYS, YEAR_DAYS, yearly_wave
from groundwatch.site.times import DAY
from groundwatch.site.works import SettlementCriteria

Z_95 = 1.96
# What no record can show, such as a change of load or the onset of creep, as shares of the settlement still to come.
TO_COME_ERROR = 0.25
TO_COME_ERROR_FAR = 0.45  # from ten times the record's length on
FOREVER_DAYS = 1e7

Trend = Literal["loading", "converging", "not_converging"]


class Band(NamedTuple):
    expected: FloatArray
    lower: FloatArray
    upper: FloatArray


@dataclass(frozen=True)
class Step:
    time: datetime  # of the first reading at the new level
    size_mm: float
    earthquake: bool


@dataclass(frozen=True)
class Acceleration:
    """The rate over the last `days`, beside the rate before them."""

    days: float
    rate_mm_year: float
    before_mm_year: float
    excess: float  # the gain in rate over the gain that counts: from 1, settlement has sped up


@dataclass(frozen=True)
class Forecast:
    """Settlement in mm, downward positive, with a 95% band for a reading at any time."""

    origin: datetime  # t = 0: the end of the last load stage, the first reading, or a renewed onset
    first: datetime  # the span of the readings that were fitted
    last: datetime
    trend: Trend
    methods: tuple[Method, ...]
    scatter_mm: float  # of readings about the curve
    drift_mm: float  # the error of this gauge's backtests, per unit of ln(1 + horizon / record)
    season_mm: tuple[float, float] = (0.0, 0.0)
    steps: tuple[Step, ...] = ()
    design: DesignCurve | None = None  # the model that the back-analysis scales
    acceleration: Acceleration | None = None  # None where the record is too short to tell
    earlier: "Forecast | None" = None  # made without the latest readings, so that it can judge them
    course: Course | None = None  # what convergence is judged by; None until the load is complete
    convergence: Convergence | None = None  # set by `judged`; without it, the gauge is judged alone by the defaults
    drawdown: DesignCurve | None = None  # the paired well's, where the water went on falling
    falling: bool = False  # it still does
    steady_mm_day: tuple[float, float] | None = None  # the range of the recent rate, where slowing is in doubt

    def band(self, times: "pd.Index[pd.Timestamp]") -> Band:
        return self.band_on(days_since(self.origin, times))

    def drawn_band(self, times: "pd.Index[pd.Timestamp]") -> Band:
        """The band's error is the same either way, but consolidation is not undone: no rebound is drawn."""
        band, lowest_mm = self.judged_band(times), self._outlook.lower[0]
        floor_mm = np.minimum(lowest_mm, band.expected - Z_95 * self.scatter_mm)
        ahead = days_since(self.origin, times) > self.last_day
        return band._replace(lower=np.where(ahead, np.maximum(band.lower, floor_mm), band.lower))

    def expected(self, times: "pd.Index[pd.Timestamp]") -> FloatArray:
        return self.band(times).expected

    def lower(self, times: "pd.Index[pd.Timestamp]") -> FloatArray:
        return self.band(times).lower

    def upper(self, times: "pd.Index[pd.Timestamp]") -> FloatArray:
        return self.band(times).upper

    def judged_band(self, times: "pd.Index[pd.Timestamp]") -> Band:
        """As `band`, but once judged to have converged, it goes beyond neither the final settlement nor its band."""
        days = days_since(self.origin, times)
        if not (self.convergence and self.convergence.ended and self.final_band_mm and self.final_mm is not None):
            return self.band_on(days)
        now_mm, lower_mm, upper_mm = (curve[0] for curve in self._outlook)
        floor_mm, top_mm = min(lower_mm, self.final_band_mm[0]), max(upper_mm, self.final_band_mm[1])
        curves = np.array(self.band_on(days, seasons=False))
        bounded = np.clip(curves, floor_mm, [[max(now_mm, self.final_mm)], [now_mm], [top_mm]])
        return Band(*np.where(days > self.last_day, bounded, curves) + self._seasonal(days))

    def by_method(self, times: "pd.Index[pd.Timestamp]") -> dict[str, FloatArray]:
        """Each method's own curve."""
        days = days_since(self.origin, times)
        curves = self._curves(days) + self._stepped(days) + self._seasonal(days)
        return {method.name: curve for method, curve in zip(self.methods, curves, strict=True)}

    def band_on(self, days: FloatArray, seasons: bool = True) -> Band:
        """The band on days from the origin.

        σ² = scatter² + (drift · reach)² + the methods' variance + (share · settlement to come)²,
        with reach = ln(1 + horizon / record). Where slowing is in doubt, the band also takes in the straight line.
        """
        curves = self._curves(np.append(days, self.last_day))
        blend = self._weights @ curves
        ahead_days = np.clip(days - self.last_day, 0, LIFE_DAYS)
        reach = np.log1p(ahead_days / self.span_days)
        share = np.interp(reach, np.log([3, 10]), [TO_COME_ERROR, TO_COME_ERROR_FAR]) * (reach > 0)
        variance = (
            self.scatter_mm**2
            + (self.drift_mm * np.minimum(reach, np.log(10))) ** 2
            + (self._weights @ (curves - blend) ** 2)[:-1]
            + (share * (blend[:-1] - blend[-1])) ** 2
        )
        expected = blend[:-1] + self._stepped(days) + (self._seasonal(days) if seasons else 0)
        less = more = Z_95 * np.sqrt(variance)
        if self.steady_mm_day:
            slowest, fastest = np.outer(self.steady_mm_day, ahead_days) - (blend[:-1] - blend[-1]) * (reach > 0)
            less, more = np.hypot(less, np.minimum(slowest, 0)), np.hypot(more, np.maximum(fastest, 0))
        return Band(expected, expected - less, expected + more)

    @property
    def span_days(self) -> float:
        return (self.last - self.first) / DAY

    @property
    def driven(self) -> bool:
        """Whether the paired well drives the forecast."""
        return any(method.name == WELL and method.weight == 1 for method in self.methods)

    @property
    def last_day(self) -> float:
        return (self.last - self.origin) / DAY

    def judged(self, convergence: Convergence) -> "Forecast":
        """The same forecast, with the state and figures that follow from a judgement among its neighbours."""
        if self.trend == "loading":
            convergence = Convergence("no", "loading")
        elif self.falling:
            convergence = Convergence("no", "water_falling")
        elif self.acceleration and self.acceleration.excess >= 1 and convergence.reason != "common_movement":
            convergence = Convergence("no", "renewed")
        elif convergence.reason == "creeping" and self.trend == "converging":
            convergence = replace(convergence, reason="consolidating")  # a long tail, which the backtests saw slow down
        return replace(self, convergence=convergence)

    def judged_alone(self, criteria: SettlementCriteria | None = None, limit_mm: float | None = None) -> "Forecast":
        gauges = {"": Gauge(self.course, limit_mm)}
        return self.judged(judge_convergence(gauges, criteria or SettlementCriteria()).points[""])

    @cached_property
    def ending(self) -> Convergence:
        found = self.convergence or self.judged_alone().convergence
        assert found
        return found

    def converged(self, criteria: SettlementCriteria | None = None) -> bool:
        """Whether the load is complete, little can remain, and the ground does not creep on."""
        return (self.judged_alone(criteria) if criteria else self).ending.answer == "yes"

    @property
    def state(self) -> str:
        if self.ending.answer == "yes":
            return "converged"
        return "not_converging" if self.ending.reason == "renewed" else self.trend

    @property
    def settlement_mm(self) -> float:
        """At the last reading, without noise or season."""
        return ended.settlement_mm if (ended := self.ending.ended) else float(self._outlook.expected[0])

    @property
    def rate_mm_year(self) -> float:
        if ended := self.ending.ended:
            return ended.rate_mm_year
        return float((self._outlook.expected[1] - self._outlook.expected[0]) * YEAR_DAYS)

    @property
    def final_mm(self) -> float | None:
        """None where the readings show no end."""
        if ended := self.ending.ended:
            return ended.settlement_mm + ended.remaining_mm
        return None if self.state == "not_converging" else float(self._outlook.expected[-1])

    @property
    def final_band_mm(self) -> tuple[float, float] | None:
        if self.final_mm is None:
            return None
        if ended := self.ending.ended:
            # Real ground strays from any curve, by as much as its backtests showed.
            strays_mm = ended.remaining_mm + Z_95 * float(np.hypot(self.scatter_mm, self.drift_mm * np.log(10)))
            return ended.lowest_final_mm, ended.settlement_mm + max(ended.can_remain_mm, strays_mm)
        lowest_mm = min(self._outlook.lower[0], self.final_mm - Z_95 * self.scatter_mm)  # consolidation is not undone
        return float(max(self._outlook.lower[-1], lowest_mm)), float(self._outlook.upper[-1])

    @property
    def remaining_mm(self) -> float | None:
        return None if self.final_mm is None else self.final_mm - self.settlement_mm

    @property
    def degree(self) -> float | None:
        """Settlement so far over final settlement, both without steps. None where there is next to none."""
        steps_mm = sum(step.size_mm for step in self.steps)
        if self.final_mm is None or self.final_mm - steps_mm < NEGLIGIBLE_MM:
            return None
        return float(np.clip((self.settlement_mm - steps_mm) / (self.final_mm - steps_mm), 0, 1))

    @property
    def final_by_method_mm(self) -> dict[str, float | None]:
        """Each method's asymptote. Creep has none, and log t gives its value at ten times the age of the load."""
        finals = self._curves(np.array([FOREVER_DAYS]))[:, 0] + sum(step.size_mm for step in self.steps)
        known = self.final_mm is not None
        return {
            m.name: float(final) if known and not m.creep_mm_day else None
            for m, final in zip(self.methods, finals, strict=True)
        }

    @property
    def design_factors(self) -> tuple[float, float] | None:
        """The factors on the design's settlement and on its cv that fit the readings."""
        if self.design is None:
            return None
        fitted = next(method for method in self.methods if method.name == BACK_ANALYSIS)
        return fitted.size_mm, self.design.time_scale_days / fitted.time_scale_days

    def reaches(self, limit_mm: float, edge: Literal["expected", "upper"] = "expected") -> datetime | None:
        """When the trend, or the top of its band, first reaches a limit. None if not within 50 years."""
        if (ended := self.ending.ended) and (band_mm := self.final_band_mm):
            top_mm = band_mm[1] if edge == "upper" else ended.settlement_mm + ended.can_remain_mm
            if top_mm < limit_mm:
                return None
        curve_mm = getattr(self._outlook, edge)[:-1]
        if not (reached := np.flatnonzero(curve_mm >= limit_mm)).size:
            return None
        around = slice(max(reached[0] - 1, 0), reached[0] + 1)
        return self.last + float(np.interp(limit_mm, curve_mm[around], _AHEAD_DAYS[around])) * DAY

    @cached_property
    def _outlook(self) -> Band:
        return self.band_on(self.last_day + _AHEAD_DAYS, seasons=False)

    @cached_property
    def _weights(self) -> FloatArray:
        return np.array([method.weight for method in self.methods])

    def _curves(self, days: FloatArray) -> FloatArray:
        def shape(method: Method) -> FloatArray:
            load = self.drawdown if method.name == WELL else self.design if method.name == BACK_ANALYSIS else None
            return shape_of(method.name, method.time_scale_days, days, self.last_day, self.origin, load)

        ahead = np.minimum(days - self.last_day, LIFE_DAYS) / self.span_days
        eased = np.clip(1 + ahead / 0.1, 0, 1)
        # A rate is trusted for as long again as it was watched. From then on it fades, as in log t.
        crept = self.last_day + self.span_days * np.where(ahead > 1, 1 + np.log(np.maximum(ahead, 1)), ahead)
        return np.array(
            [m.start_mm + m.size_mm * shape(m) + m.creep_mm_day * crept + m.shift_mm * eased for m in self.methods]
        )

    def _stepped(self, days: FloatArray) -> FloatArray:
        step_days = np.array([(step.time - self.origin) / DAY - 1e-6 for step in self.steps])
        return np.asarray((days[:, None] >= step_days) @ np.array([step.size_mm for step in self.steps]))

    def _seasonal(self, days: FloatArray) -> FloatArray:
        return np.asarray(yearly_wave(days) @ np.array(self.season_mm))


_AHEAD_DAYS = np.array([0, *np.geomspace(1, LIFE_DAYS, 120), FOREVER_DAYS])


def shape_of(
    name: str, scale_days: float, days: FloatArray, last_day: float, origin: datetime, design: DesignCurve | None
) -> FloatArray:
    """g(t, τ) of a method. Creep is counted for 50 years, and log t is trusted for one further tenfold of time."""
    if design is not None:
        design_days = np.minimum(days + (origin - design.origin) / DAY, LIFE_DAYS)
        return design.settlement_mm(design_days, design.time_scale_days / scale_days)
    return SHAPES[name](np.clip(days, 0, 10 * last_day if name == "log_t" else None) / scale_days)
