"""Houses against their limits, and the tilt to come."""

import math
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from groundwatch.alerts.rules import houses as rules
from groundwatch.analysis.houses.damage import CLASSES, damage_of
from groundwatch.analysis.houses.forecast import TiltForecast, forecast_tilt, forecast_times
from groundwatch.analysis.houses.shape import distortion_class, tilt_class, tilt_per_mille
from groundwatch.analysis.houses.state import (
    NEAR_A_SURVEY,
    HouseState,
    from_gauges,
    from_survey,
    gauged_at,
    least_tilt_per_mille,
    survey_offsets_mm,
    tilt_history,
)
from groundwatch.analysis.houses.survey import last_survey, tilt_from_penetration, work_out
from groundwatch.analysis.series import FloatArray, Series
from groundwatch.monitor.cycle import Cycle
from groundwatch.monitor.topics.histories import REDRAWN, whole_record
from groundwatch.monitor.topics.settlement import FORECAST
from groundwatch.site.houses import House
from groundwatch.site.times import DAY, MILLISECOND, start_of_day, to_ms
from groundwatch.store import DAILY, History
from groundwatch.store.history import times_ms


class _Days(NamedTuple):
    times_ms: list[int]  # the starts of the last days before today
    mean_mm: dict[str, FloatArray]  # by gauge


def tilt_curve(history: History, house: House, start: datetime | None = None) -> dict[str, Series]:
    daily_mm = {gauge: history.daily(gauge, start)["value"] for gauge in house.gauges}
    return {"tilt": tilt_history(house, daily_mm, history.at)}


MODELS = [whole_record("house_history", lambda site: site.houses, tilt_curve, ("tilt", "forecast"))]


def tilt_forecast(cycle: Cycle, house: House) -> TiltForecast | None:
    """None unless every corner has a forecast and a fresh, good reading."""
    times, now_mm, bands_mm = forecast_times(cycle.at), [], []
    for gauge in house.gauges:
        last, forecast = cycle.history.current(gauge), cycle.forecasts.get(gauge) or cycle.fits.get(FORECAST, gauge)
        if last is None or forecast is None:
            return None
        now_mm.append(last.value)
        bands_mm.append(forecast.judged_band(times))
    return forecast_tilt(house.corners, np.array(now_mm), times, bands_mm) if now_mm else None


def assess(cycle: Cycle) -> None:
    days = _last_days(cycle) if any(house.gauges for house in cycle.site.houses) else _Days([], {})
    cycle.each(cycle.site.houses, partial(_assess_house, days=days))


def _last_days(cycle: Cycle) -> _Days:
    """One table for all houses, which is much quicker than a series for each corner."""
    gauges = list(dict.fromkeys(gauge for house in cycle.site.houses for gauge in house.gauges))
    today = start_of_day(cycle.at, cycle.site.tz)
    rows = cycle.history.store.read(DAILY, today - REDRAWN, today - MILLISECOND, sensor=gauges)
    table = rows.pivot(index="time", columns="sensor", values="value").reindex(columns=gauges)
    return _Days(times_ms(table.index), dict(zip(gauges, table.to_numpy(float).T, strict=True)))


def _draw_last_days(cycle: Cycle, house: House, days: _Days, now_mm: dict[str, float]) -> None:
    """The present tilt stands on the day of the newest reading, until a later day has one."""
    newest = max((cycle.history.latest[gauge].time for gauge in house.gauges if gauge in now_mm), default=cycle.at)
    corners_mm = np.column_stack([[*days.mean_mm[gauge], now_mm.get(gauge, np.nan)] for gauge in house.gauges])
    starts_ms = [*days.times_ms, to_ms(start_of_day(newest, cycle.site.tz))]
    points = zip(starts_ms, tilt_per_mille(house.corners, corners_mm).tolist(), strict=True)
    tilts = {time_ms: tilt for time_ms, tilt in points if math.isfinite(tilt)}
    cycle.curves += [(house.id, "tilt", *point) for point in tilts.items()]


def _assess_house(cycle: Cycle, house: House, days: _Days) -> None:
    _record_sheet(cycle, house)
    sensors = [sensor for corner in house.corners for sensor in (corner.sensor, corner.ground_sensor) if sensor]
    now_mm = {sensor: last.value for sensor in sensors if (last := cycle.history.current(sensor))}
    offsets_mm = _against_survey(cycle, house, now_mm) if house.gauges else {}
    now_mm = {sensor: mm + offsets_mm.get(sensor, 0.0) for sensor, mm in now_mm.items()}
    if house.gauges:
        _draw_last_days(cycle, house, days, now_mm)
    times = [cycle.history.latest[gauge].time for gauge in house.gauges if gauge in now_mm]
    if house.gauges and len(times) == len(house.gauges):
        # What a survey has corrected is as new as that survey.
        dates = [survey.date for survey in house.surveys if offsets_mm and survey.date <= cycle.at]
        _judge(cycle, house, from_gauges(house, now_mm, max(*times, *dates)))
        _look_ahead(cycle, house)
        return
    # A survey can stand in for the gauges only if it is newer than all that they have said.
    heard = [last.time for gauge in house.gauges if (last := cycle.history.latest.get(gauge))]
    surveyed = from_survey(house, cycle.at)
    if surveyed and all(surveyed.time > time for time in heard):
        _judge(cycle, house, surveyed)
    elif (least := least_tilt_per_mille(house, now_mm)) is not None:
        cycle.report(rules.least_tilt(house, least, cycle.level(rules.TILT, house.id), max(times)))


def _against_survey(cycle: Cycle, house: House, now_mm: dict[str, float]) -> dict[str, float]:
    """What must be added to each gauge for it to agree with the last survey."""
    survey, then_mm, offsets_mm = last_survey(house, cycle.at), None, None
    if survey and not survey.before_works:
        if cycle.at - survey.date < DAY and now_mm.keys() >= set(house.gauges):
            then_mm = now_mm
        else:
            end = min(survey.date + NEAR_A_SURVEY, start_of_day(cycle.at, cycle.site.tz) - MILLISECOND)
            rows = cycle.history.store.read(DAILY, survey.date - NEAR_A_SURVEY - DAY, end, sensor=house.gauges)
            means_mm, gauges = rows.set_index("time")["value"], rows["sensor"].to_numpy()
            then_mm = gauged_at(house, {gauge: means_mm[gauges == gauge] for gauge in house.gauges}, survey)
        offsets_mm = survey_offsets_mm(house, survey, then_mm) if then_mm else None
    if survey and offsets_mm:
        finding = rules.against_survey(house, offsets_mm, survey.date, cycle.site.tz)
        cycle.report(replace(finding, historic=cycle.at - survey.date > house.survey_valid_for))
    elif then_mm or cycle.level(rules.DRIFT, house.id):
        cycle.report(rules.against_survey(house, None, cycle.at, cycle.site.tz))
    return offsets_mm or {}


def _judge(cycle: Cycle, house: House, state: HouseState) -> None:
    """An outdated survey still shows a breach, but it pages nobody, clears nothing and gives no result."""
    findings = [rules.tilt(house, state.arisen.tilt_per_mille, cycle.level(rules.TILT, house.id), state.time)]
    if (distortion := state.arisen.distortion_per_mille) is not None:
        findings.append(rules.distortion(house, distortion, cycle.level(rules.DISTORTION, house.id), state.time))
    if state.source == "survey" and cycle.at - state.time > house.survey_valid_for:
        breaches = (f for f in findings if f.level and f.level >= cycle.level(f.rule, house.id))
        cycle.report(*(replace(finding, historic=True) for finding in breaches))
    else:
        cycle.report(*findings)
        _record_state(cycle, house, state)


def _look_ahead(cycle: Cycle, house: House) -> None:
    if (ahead := tilt_forecast(cycle, house)) is None:
        return
    cycle.draw(house.id, "forecast", pd.Series(ahead.expected[1:], ahead.times[1:]))
    cycle.record(house.id, "forecast_tilt_per_mille", ahead.expected.max())
    cycle.record(house.id, "forecast_tilt_upper_per_mille", ahead.upper.max())
    limit = rules.final_limit(house)
    if ahead.expected[0] >= limit:
        cycle.record(house.id, "tilt_limit_date", text="reached")
    elif date := ahead.reaches(limit):
        cycle.record(house.id, "tilt_limit_date", to_ms(date))
    else:
        cycle.record(house.id, "tilt_limit_date", text="possible" if ahead.upper.max() >= limit else "not_expected")
    cycle.report(rules.forecast(house, ahead, cycle.at, cycle.site.tz))


def _record_state(cycle: Cycle, house: House, state: HouseState) -> None:
    arisen, total = state.arisen, state.total
    verdicts = [criterion.verdict for criterion in state.criteria]
    results = {
        "tilt_per_mille": arisen.tilt_per_mille,
        "mean_tilt_per_mille": arisen.mean_tilt_per_mille,
        "differential_mm": arisen.differential_mm,
        "distortion_per_mille": arisen.distortion_per_mille,
        "relative_settlement_mm": arisen.relative_mm,
        "penetration_mm": state.penetration_mm,
        "correction_criteria_met": verdicts.count("met"),
        "correction_criteria_reduced": verdicts.count("reduced"),
    }
    if not state.assumed_level:
        results["total_tilt_per_mille"] = total.tilt_per_mille
        floor = next(each for each in state.criteria if each.name == "floor_tilt")
        results["tilt_works_share"] = None if floor.unchanged else floor.share
    if state.penetration_mm:
        results["penetration_tilt_per_mille"] = tilt_from_penetration(state.penetration_mm)
    for metric, value in results.items():
        cycle.record(house.id, metric, value)
    if damage := damage_of(house, cycle.at, state.penetration_mm if state.source == "gauges" else None):
        cycle.record(house.id, "exposed_foundation_mm", damage.exposed_mm)
        cycle.record(house.id, "damage_class", damage.now, CLASSES[damage.now])
    cycle.record(house.id, "tilt_class", total.tilt_per_mille, tilt_class(total.tilt_per_mille))
    if (distortion := total.distortion_per_mille) is not None:
        cycle.record(house.id, "distortion_class", distortion, distortion_class(distortion))


def _record_sheet(cycle: Cycle, house: House) -> None:
    survey = last_survey(house, cycle.at)
    if survey is None or cycle.at - survey.date > house.survey_valid_for:
        return
    sheet = work_out(house, survey)
    cycle.record(house.id, "half_differential_mm", sheet.half_differential_mm)
    cycle.record(house.id, "ground_settlement_mm", sheet.ground_settlement_mm)
    cycle.record(house.id, "absolute_settlement_mm", sheet.absolute_settlement_mm)
    cycle.record(house.id, "below_road", sheet.below_road, "yes" if sheet.below_road else "no")
