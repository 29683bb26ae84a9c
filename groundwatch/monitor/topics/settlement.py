"""Gauges against their design curves and forecasts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.rules import settlement as rules
from groundwatch.alerts.rules.limits import without_limits
from groundwatch.analysis.series import FloatArray
from groundwatch.analysis.settlement import Forecast
from groundwatch.analysis.settlement.convergence import CommonMovement, Convergence
from groundwatch.analysis.settlement.forecast import Step
from groundwatch.analysis.settlement.record import epoch_day, find_jumps, without_spikes
from groundwatch.monitor.cycle import Cycle
from groundwatch.monitor.fits.cache import Model
from groundwatch.monitor.topics.settlement_convergence import judge_gauges, report_common_movement
from groundwatch.monitor.topics.settlement_fits import DESIGN, FORECAST, JUDGED, earthquake_times, gauges
from groundwatch.monitor.topics.stages import mark_stages
from groundwatch.site import Level, Sensor, Text
from groundwatch.site.times import DAY, to_ms
from groundwatch.store.history import RECENT

__all__ = ["DESIGN", "FORECAST", "MODELS", "assess"]

MODELS: list[Model[Any]] = [DESIGN, FORECAST]
MS_A_DAY = 86_400_000


class Now(NamedTuple):
    """Where a gauge stands: the median of its last day's readings, so that one wild reading decides nothing."""

    time: datetime
    settlement_mm: float


def assess(cycle: Cycle) -> None:
    mark_stages(cycle.history.store, cycle.site)
    earthquakes = earthquake_times(cycle.history, cycle.at - RECENT)
    fitted = {gauge.id: fit for gauge in gauges(cycle.site) if (fit := cycle.fits.get(FORECAST, gauge.id))}
    forecasts = {name: fit.judged(Convergence("unknown", "uncertain")) for name, fit in fitted.items()}
    common: list[CommonMovement] = []

    def together(cycle: Cycle, _: object) -> None:
        judgement = judge_gauges(cycle, fitted)
        forecasts.update((name, fit.judged(judgement.points[name])) for name, fit in fitted.items())
        common.extend(judgement.common)
        report_common_movement(cycle, judgement)

    cycle.each([cycle.site], together)  # its failure must not silence the gauges' own alerts
    assess_gauge = partial(_assess_gauge, forecasts=forecasts, common=common, earthquakes=earthquakes)
    cycle.each(gauges(cycle.site), assess_gauge)
    # What a benchmark reads is the common movement's to tell, once.
    for rule, name in cycle.levels:
        point = cycle.site.sensor.get(name)
        if point and point.benchmark and rule in (rules.DESIGN, rules.BAND, rules.ACCELERATION, rules.STEP):
            cycle.report(replace(without_limits(point, cycle.at), rule=rule))


def _assess_gauge(
    cycle: Cycle,
    gauge: Sensor,
    forecasts: Mapping[str, Forecast],
    common: Sequence[CommonMovement],
    earthquakes: Sequence[datetime],
) -> None:
    design, forecast = cycle.fits.get(DESIGN, gauge.id), forecasts.get(gauge.id)
    if design:
        cycle.record(gauge.id, "design_mm", design.on(cycle.at))
        cycle.record(gauge.id, "design_final_mm", design.final_mm)
    if (last := cycle.history.current(gauge.id)) is None:
        _record_no_forecast(cycle, gauge, "unknown")
        return
    days, values_mm = _recent(cycle, gauge)
    last_day = days >= days[-1:] - 1
    now = Now(last.time, last.value)
    if last_day.any():
        now = Now(cycle.at + float(np.median(days[last_day])) * DAY, float(np.median(values_mm[last_day])))
    steps = _recent_steps(cycle, gauge, days, values_mm, forecast, earthquakes)

    findings = []
    if design:
        before = cycle.level(rules.DESIGN, gauge.id)
        findings.append(rules.beyond_design(gauge, now.settlement_mm, design.on(now.time), last.time, before))
    if steps or forecast or len(days) >= 6:
        findings.append(rules.stepped(gauge, steps, cycle.site.settlement.step_mm, last.time, cycle.site.tz))
    if forecast:
        findings += _against_forecast(cycle, gauge, forecast, now, steps, last.time)
        findings = [_unless_common(finding, now, common) for finding in findings]
        unsettled = any(f.level for f in findings if f.rule in (rules.BAND, rules.STEP, rules.ACCELERATION))
        _record_forecast(cycle, gauge, forecast, unsettled)
    else:
        _record_no_forecast(cycle, gauge, "too_little_data")
    cause = _paired_well(cycle, gauge) if any(finding.level for finding in findings) else None
    cycle.report(*(replace(finding, cause=cause) if finding.level else finding for finding in findings))


def _unless_common(finding: Finding, now: Now, common: Sequence[CommonMovement]) -> Finding:
    """A gauge that moved only as all the others did needs no alert of its own."""
    for movement in common:
        if finding.level and finding.subject in movement.gauges and movement.between_days and finding.value:
            before, after = movement.between_days
            lately = epoch_day(now.time) - after <= max(JUDGED / DAY, 3 * (after - before))
            off_mm = finding.value - (finding.limit or 0) * (finding.rule == rules.BAND)
            if lately and finding.rule in (rules.BAND, rules.STEP) and 0 < off_mm / movement.size < 1.5:
                return replace(finding, level=Level.NORMAL, check=None)
    return finding


def _recent(cycle: Cycle, gauge: Sensor) -> tuple[FloatArray, FloatArray]:
    """The last days' readings, on days from the cycle's time."""
    recent = cycle.history.values(gauge.id, cycle.at - RECENT)
    times_ms = recent.index.to_numpy("datetime64[ms]").astype(np.int64)
    return (times_ms - to_ms(cycle.at)) / MS_A_DAY, np.asarray(recent, np.float64)


def _recent_steps(
    cycle: Cycle,
    gauge: Sensor,
    days: FloatArray,
    values_mm: FloatArray,
    forecast: Forecast | None,
    earthquakes: Sequence[datetime],
) -> list[Step]:
    """Steps in the last days' readings, which no fit need have seen, and those that the fit found before them."""
    least_mm, steps = cycle.site.settlement.step_mm, []
    if len(days) and np.ptp(values_mm) >= least_mm:
        days, values_mm = without_spikes(days, values_mm)
        jumps = find_jumps(days, values_mm, least_mm, [(time - cycle.at) / DAY for time in earthquakes])
        steps = [Step(cycle.at + days[jump.first_after] * DAY, jump.size_mm, jump.earthquake) for jump in jumps]
    start = cycle.at - max(JUDGED + 2 * DAY, 3 * gauge.interval)
    end = steps[0].time - DAY if steps else cycle.at
    return [*(step for step in (forecast.steps if forecast else ()) if start <= step.time <= end), *steps]


def _against_forecast(
    cycle: Cycle, gauge: Sensor, forecast: Forecast, now: Now, steps: Sequence[Step], time: datetime
) -> Iterator[Finding]:
    if earlier := forecast.earlier:
        band = earlier.band_on(np.array([(now.time - earlier.origin) / DAY]))
        # A step has its own alert, so it may widen the band but never leave it.
        unseen_mm = sum(step.size_mm for step in steps if step.time > earlier.last)
        lower_mm, upper_mm = band.lower[0] + min(unseen_mm, 0), band.upper[0] + max(unseen_mm, 0)
        yield rules.outside_band(gauge, now.settlement_mm, lower_mm, upper_mm, time, cycle.level(rules.BAND, gauge.id))
    if forecast.acceleration:
        yield rules.accelerating(gauge, forecast.acceleration, time, cycle.level(rules.ACCELERATION, gauge.id))
    if gauge.limits_mm:
        dates = _limit_dates(cycle, gauge, forecast, now)
        before = cycle.level(rules.LIMIT_AHEAD, gauge.id)
        yield rules.limit_ahead(gauge, dates, cycle.site.settlement.limit_notice, time, cycle.site.tz, before)


def _limit_dates(cycle: Cycle, gauge: Sensor, forecast: Forecast, now: Now) -> dict[Level, datetime]:
    """Record each limit's date, and return those that are still to come."""
    dates = {}
    for level, limit_mm in gauge.limits_mm.by_level.items() if gauge.limits_mm else ():
        metric = f"settlement_{level.key}_date"
        if now.settlement_mm >= limit_mm:
            cycle.record(gauge.id, metric, text="reached")
        elif date := forecast.reaches(limit_mm):
            dates[level] = max(date, cycle.at)
            cycle.record(gauge.id, metric, to_ms(dates[level]))
        elif forecast.final_mm is None:
            cycle.record(gauge.id, metric, text="unknown")
        else:
            cycle.record(gauge.id, metric, text="possible" if forecast.reaches(limit_mm, "upper") else "not_expected")
    return dates


def _record_forecast(cycle: Cycle, gauge: Sensor, forecast: Forecast, unsettled: bool) -> None:
    if unsettled and forecast.converged():
        forecast = forecast.judged(Convergence("no", "unsettled"))
    cycle.forecasts[gauge.id], ending = forecast, forecast.ending
    cycle.record(gauge.id, "settlement_state", text=forecast.state)
    cycle.record(gauge.id, "converged", ending.answer == "yes", ending.answer)
    cycle.record(gauge.id, "convergence_reason", text=ending.reason)
    results = {
        "final_mm": forecast.final_mm,
        "remaining_mm": forecast.remaining_mm,
        "can_remain_mm": ending.ended.can_remain_mm if ending.ended else None,
        "consolidation_degree": forecast.degree,
        "settlement_rate_mm_year": forecast.rate_mm_year,
    }
    results |= zip(("final_lower_mm", "final_upper_mm"), forecast.final_band_mm or (), strict=False)
    if forecast.design and forecast.design.profile == gauge.clay_profile and forecast.final_mm is not None:
        results |= zip(("design_size_factor", "design_speed_factor"), forecast.design_factors or (), strict=False)
    for metric, value in results.items():
        cycle.record(gauge.id, metric, value)


def _record_no_forecast(cycle: Cycle, gauge: Sensor, state: str) -> None:
    cycle.record(gauge.id, "settlement_state", text=state)
    cycle.record(gauge.id, "converged", text="unknown")
    cycle.record(gauge.id, "convergence_reason", text="silent" if state == "unknown" else "too_short")
    for level in gauge.limits_mm.by_level if gauge.limits_mm else ():
        cycle.record(gauge.id, f"settlement_{level.key}_date", text="unknown")


def _paired_well(cycle: Cycle, gauge: Sensor) -> Text | None:
    if gauge.paired_well is None:
        return None
    last = cycle.history.current(gauge.paired_well)
    daily_m = cycle.history.daily(gauge.paired_well, cycle.at - (rules.WELL_DAYS + 1) * DAY)["value"]
    days = (cycle.at - pd.Timestamp(daily_m.index[0])).days if len(daily_m) else 0
    earlier_m = float(daily_m.iloc[0]) if days > 1 else None
    return rules.paired_well(cycle.site.sensor[gauge.paired_well], last.value if last else None, earlier_m, days)
