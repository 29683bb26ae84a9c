"""A house at one time or over a period, from its gauges and surveys together."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np
import pandas as pd

from groundwatch.analysis.houses.correction import Criterion, criteria
from groundwatch.analysis.houses.shape import Shape, shape_of, slopes_per_mille, tilt_per_mille
from groundwatch.analysis.houses.survey import last_survey, sinking_mm, work_out
from groundwatch.analysis.series import FloatArray, Series
from groundwatch.site.houses import House, Survey
from groundwatch.site.times import DAY

NEAR_A_SURVEY = 7 * DAY


@dataclass(frozen=True)
class HouseState:
    time: datetime
    source: Literal["gauges", "survey"]
    arisen: Shape  # since before the works: what the limits judge
    total: Shape  # from level: what the residents live with
    assumed_level: bool  # no survey shows the house before the works
    penetration_mm: float | None
    criteria: list[Criterion]
    arisen_mm: tuple[float, ...] = ()  # at each corner


def from_gauges(house: House, settlement_mm: Mapping[str, float], time: datetime) -> HouseState:
    """Needs every corner. The gauges are taken to have read zero before the works."""
    arisen_mm = np.array([settlement_mm[gauge] for gauge in house.gauges])
    sunk_mm = [
        corner_mm - settlement_mm[corner.ground_sensor]
        for corner, corner_mm in zip(house.corners, arisen_mm, strict=True)
        if corner.ground_sensor and corner.ground_sensor in settlement_mm
    ]
    return _state(house, arisen_mm, time, "gauges", max(0.0, float(np.mean(sunk_mm))) if sunk_mm else None)


def from_survey(house: House, at: datetime) -> HouseState | None:
    """As the newest survey up to `at` found it."""
    if (survey := last_survey(house, at)) is None:
        return None
    arisen_mm = np.array(survey.corners_mm) - _before_mm(house, at)
    return _state(house, arisen_mm, survey.date, "survey", work_out(house, survey).penetration_mm)


def survey_offsets_mm(house: House, survey: Survey, gauged_mm: Mapping[str, float]) -> dict[str, float] | None:
    """Survey − gauge at each corner, given the gauges on the survey's day. None while they agree.

    They disagree if two corners differ by the tolerance and by 1/1000, or the whole house by twice the tolerance.
    """
    offsets_mm = np.array(survey.corners_mm) - _before_mm(house, survey.date) - [gauged_mm[g] for g in house.gauges]
    sunk_mm = sinking_mm(house, survey)
    even_mm = 0.0 if sunk_mm is None else sunk_mm - float(np.mean([gauged_mm[g] for g in house.gauges]))
    offsets_mm += even_mm - offsets_mm.mean()
    apart_mm = np.abs(np.subtract.outer(offsets_mm, offsets_mm))[np.triu_indices(len(offsets_mm), 1)]
    uneven = (apart_mm >= house.survey_tolerance_mm) & (np.abs(slopes_per_mille(house.corners, offsets_mm)) >= 1)
    disagree = uneven.any() or abs(even_mm) >= 2 * house.survey_tolerance_mm
    return dict(zip(house.gauges, offsets_mm.tolist(), strict=True)) if disagree else None


def gauged_at(house: House, daily_mm: Mapping[str, Series], survey: Survey) -> dict[str, float] | None:
    """Each gauge's mean on the day nearest to the survey. None unless all have one near enough."""
    found = {}
    for gauge in house.gauges:
        away = np.abs((pd.DatetimeIndex(daily_mm[gauge].index) - survey.date) / DAY + 0.5)
        if not len(away) or away.min() > NEAR_A_SURVEY / DAY:
            return None
        found[gauge] = float(daily_mm[gauge].iloc[int(away.argmin())])
    return found


def least_tilt_per_mille(house: House, settlement_mm: Mapping[str, float]) -> float | None:
    """The tilt between the corners that are known. The whole house tilts at least this much."""
    known = [(c, settlement_mm[c.sensor]) for c in house.corners if c.sensor and c.sensor in settlement_mm]
    if len(known) < 2:
        return None
    return float(tilt_per_mille([corner for corner, _ in known], np.array([mm for _, mm in known])))


def tilt_history(house: House, settlement_mm: Mapping[str, Series], until: datetime) -> Series:
    """The tilt that has arisen, at each time that all corners share and at each survey up to `until`."""
    tilts = {
        pd.Timestamp(survey.date): float(
            tilt_per_mille(house.corners, np.array(survey.corners_mm) - _before_mm(house, survey.date))
        )
        for survey in house.surveys
        if survey.date <= until
    }
    surveyed = pd.Series(list(tilts.values()), pd.DatetimeIndex(list(tilts), tz="UTC"), dtype=float).sort_index()
    if not house.gauges:
        return surveyed
    corners = _side_by_side(house, settlement_mm, until)
    gauged = pd.Series(tilt_per_mille(house.corners, corners.to_numpy()), corners.index)
    return gauged.combine_first(surveyed) if tilts else gauged


def state_at(house: House, settlement_mm: Mapping[str, Series], at: datetime) -> HouseState | None:
    """The newest state up to `at`, however old: look at its time."""
    states = [from_survey(house, at)]
    if house.gauges and len(corners := _side_by_side(house, settlement_mm, at)):
        time = pd.Timestamp(corners.index[-1])
        values = {gauge: float(series[time]) for gauge, series in settlement_mm.items() if time in series.index}
        if (survey := last_survey(house, at)) and (then := gauged_at(house, settlement_mm, survey)):
            offsets_mm = survey_offsets_mm(house, survey, then) or {}
            values = {gauge: mm + offsets_mm.get(gauge, 0.0) for gauge, mm in values.items()}
        states.insert(0, from_gauges(house, values, time.to_pydatetime()))
    return max(filter(None, states), key=lambda state: state.time, default=None)


def criteria_over(house: House, settlement_mm: Mapping[str, Series], start: datetime, end: datetime) -> list[Criterion]:
    """The criteria at `end`, with the share that arose since `start`. Empty if nothing was measured by `end`."""
    before, after = state_at(house, settlement_mm, start), state_at(house, settlement_mm, end)
    if before is None or after is None:
        return after.criteria if after else []
    return criteria(before.total, after.total, _column_tilt(house, start), _column_tilt(house, end))


def _state(
    house: House,
    arisen_mm: FloatArray,
    time: datetime,
    source: Literal["gauges", "survey"],
    penetration_mm: float | None,
) -> HouseState:
    before_mm, first = _before_mm(house, time), last_survey(house, time, before_works=True)
    arisen = shape_of(house.corners, arisen_mm)
    total = shape_of(house.corners, before_mm + arisen_mm) if first else arisen
    column_before = first.column_tilt_per_mille if first else 0.0
    judged = criteria(shape_of(house.corners, before_mm), total, column_before, _column_tilt(house, time))
    return HouseState(time, source, arisen, total, first is None, penetration_mm, judged, tuple(arisen_mm.tolist()))


def _before_mm(house: House, at: datetime) -> FloatArray:
    survey = last_survey(house, at, before_works=True)
    return np.array(survey.corners_mm) if survey else np.zeros(len(house.corners))


def _column_tilt(house: House, at: datetime) -> float | None:
    survey = last_survey(house, at)
    return survey.column_tilt_per_mille if survey and at - survey.date <= house.survey_valid_for else None


def _side_by_side(house: House, settlement_mm: Mapping[str, Series], until: datetime) -> pd.DataFrame:
    corners = pd.concat([settlement_mm[gauge] for gauge in house.gauges], axis=1, join="inner").dropna()
    return corners[corners.index <= until]
