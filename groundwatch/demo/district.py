"""Simulated weather, water and ground, hour by hour. It shares no formula with the analysis."""

from dataclasses import dataclass
from datetime import datetime
from typing import ClassVar
from zoneinfo import ZoneInfo

import numpy as np
from scipy.signal import lfilter

from groundwatch.analysis.series import FloatArray
from groundwatch.demo import plan
from groundwatch.ingest.messages import Reading
from groundwatch.site.times import DAY, from_ms, to_ms


@dataclass(frozen=True)
class District:
    ZONE: ClassVar[ZoneInfo] = ZoneInfo("Asia/Tokyo")

    times_ms: FloatArray
    series: dict[str, FloatArray]

    @property
    def today(self) -> datetime:
        return from_ms(int(self.times_ms[0])) - plan.FIRST_DAY * DAY

    def readings(self, until: datetime, since: datetime | None = None) -> list[Reading]:
        chosen = self._between(since, until)
        times_ms = self.times_ms[chosen].astype(int).tolist()
        return [
            Reading(sensor, time_ms, value)
            for sensor, values in self.series.items()
            for time_ms, value in zip(times_ms, values[chosen].tolist(), strict=True)
        ]

    def live(self, since: datetime, now: datetime) -> dict[str, dict[str, float]]:
        """What each logger reads now. Rain is what fell since the last message."""
        loggers = {
            f"logger-{sensor}": {sensor: round(float(np.interp(to_ms(now), self.times_ms, values)), 3)}
            for sensor, values in self.series.items()
        }
        return loggers | {"logger-R1": {"R1": float(self.series["R1"][self._between(since, now)].sum())}}

    def _between(self, since: datetime | None, until: datetime) -> slice:
        first, last = np.searchsorted(self.times_ms, [to_ms(since) if since else 0, to_ms(until)], side="right")
        return slice(first, last)


def simulate(today: datetime) -> District:
    random = np.random.default_rng(2011)
    days = np.arange(plan.FIRST_DAY * 24, plan.LAST_DAY * 24) / 24
    summer = np.cos(2 * np.pi * (today.timetuple().tm_yday + days - 215) / 365.25)

    def measured(values: FloatArray, noise: float, decimals: int) -> FloatArray:
        return np.round(values + random.normal(0, noise, len(days)), decimals)

    rain_mm = _rain_mm(random, days)
    air_c = 16 + 10 * summer - 3 * np.cos(2 * np.pi * (days - 0.15)) + _lag(random.normal(0, 18, len(days)), 3)
    wetness = _lag(rain_mm - 0.06 * (1 + summer), 9) + 0.1 * _lag(rain_mm, 1) - 0.12
    knots = [day for stage in plan.STAGES for day in stage[:2]]
    depths = [plan.INITIAL_DEPTH_M, *(stage.depth_m for stage in plan.STAGES)]
    drawdown_m = np.interp(days, knots, np.repeat(depths, 2)[1:-1]) - plan.INITIAL_DEPTH_M
    pumping = {zone: np.ones(len(days)) for zone in plan.ZONES}
    pumping["east"][(days >= plan.PUMP_FAILS_DAY) & (days < plan.PUMP_MENDED_DAY)] = 0

    series = {"R1": rain_mm, "T1": measured(air_c, 0.1, 1)}
    for zone, running in pumping.items():
        flow_m3_h = drawdown_m * np.maximum(0.8 + 0.8 * wetness, 0.2)
        series[f"Q-{zone}"] = np.abs(measured(flow_m3_h, 0.02, 2)) * running * (drawdown_m > 0)
    lowered_m = {}
    for well in plan.WELLS:
        lowered_m[well.id] = _lag(drawdown_m * pumping[well.zone], random.uniform(2.2, 3.2)) * random.uniform(
            1.02, 1.08
        )
        series[well.id] = measured(plan.INITIAL_DEPTH_M + lowered_m[well.id] - 0.4 * wetness, 0.004, 3)
    for well in plan.OUTSIDE_WELLS:
        series[well.id] = measured(plan.INITIAL_DEPTH_M + 0.01 * _lag(drawdown_m, 30) - 0.6 * wetness, 0.004, 3)
    for gauge in plan.GAUGES + [corner for house in plan.HOUSES for corner in plan.corner_gauges(house)]:
        load = lowered_m[gauge.well] / (depths[-1] - depths[0])
        preloaded = np.maximum.accumulate(load)  # clay swells back very little
        settled_mm = gauge.final_mm * (0.02 * load + 0.18 * _lag(preloaded, 12) + 0.8 * _lag(preloaded, 95))
        series[gauge.id] = measured(settled_mm + plan.EXTRA_MM.get(gauge.id, 0) * _lag(preloaded, 480), 0.06, 2)
    return District(np.round(to_ms(today) + days * 86_400_000), series)


def _rain_mm(random: np.random.Generator, days: FloatArray) -> FloatArray:
    """Storms of a few hours, some 1,200 mm a year, in the 0.5 mm steps of a tipping bucket."""
    rain_mm = np.zeros(len(days))
    for start in np.flatnonzero(random.random(len(days)) < 1 / 110):
        storm = rain_mm[start : start + random.integers(2, 16)]
        storm += random.gamma(1.5, random.uniform(0.4, 2.0), len(storm))
    return np.round(2 * rain_mm) / 2


def _lag(hourly: FloatArray, time_constant_days: float) -> FloatArray:
    kept = np.exp(-1 / (24 * time_constant_days))
    return np.asarray(lfilter([1 - kept], [1, -kept], hourly))
