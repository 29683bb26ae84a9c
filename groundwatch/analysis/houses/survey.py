"""The survey sheet of a house. Height = benchmark − staff reading."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from groundwatch.analysis.houses.shape import Shape, shape_of
from groundwatch.site.houses import House, Survey


@dataclass(frozen=True)
class Sheet:
    """None marks what the readings do not give."""

    shape: Shape
    half_differential_mm: float  # what the official sheet reports as differential settlement
    ground_settlement_mm: float | None
    penetration_mm: float | None
    absolute_settlement_mm: float | None
    below_road: bool | None


def work_out(house: House, survey: Survey) -> Sheet:
    """Ground settlement = (highest − lowest ground) / 2; absolute settlement = that + penetration.

    Penetration = mean ground + original foundation height − mean foundation top, not below 0.
    """
    top_mm = survey.benchmark_mm - np.array(survey.corners_mm)
    ground_mm = survey.benchmark_mm - np.array(survey.ground_mm)
    shape = shape_of(house.corners, -top_mm)
    settlement_mm = penetration_mm = absolute_mm = below_road = None
    if survey.ground_mm:
        settlement_mm = float(np.ptp(ground_mm)) / 2
        if house.foundation_height_mm is not None:
            penetration_mm = max(0.0, float(ground_mm.mean() + house.foundation_height_mm - top_mm.mean()))
            absolute_mm = settlement_mm + penetration_mm
        if survey.road_mm is not None:
            below_road = bool(ground_mm.min() < survey.benchmark_mm - survey.road_mm)
    return Sheet(shape, shape.differential_mm / 2, settlement_mm, penetration_mm, absolute_mm, below_road)


def sinking_mm(house: House, survey: Survey) -> float | None:
    """How far the foundation's mean has gone down since before the works. It needs the benchmark in both surveys."""
    first = last_survey(house, survey.date, before_works=True)
    if first is None or not (first.benchmark_mm and survey.benchmark_mm):
        return None
    return float(np.mean(survey.corners_mm) - survey.benchmark_mm - np.mean(first.corners_mm) + first.benchmark_mm)


def tilt_from_penetration(penetration_mm: float) -> float:
    """In dense housing, tilt (1/1000) ≈ 0.13 × mean penetration (mm)."""
    return 0.13 * penetration_mm


def penetration_at_tilt_mm(tilt_per_mille: float) -> float:
    return tilt_per_mille / tilt_from_penetration(1.0)


def last_survey(house: House, at: datetime, before_works: bool = False) -> Survey | None:
    """The newest survey up to `at`, or the newest of those from before the works."""
    made = (survey for survey in house.surveys if survey.date <= at and (survey.before_works or not before_works))
    return max(made, key=lambda survey: survey.date, default=None)
