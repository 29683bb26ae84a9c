"""Published values are from MLIT's guidance; the rest are worked out by hand in each test."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundwatch.analysis.houses.correction import criteria, share_arisen
from groundwatch.analysis.houses.forecast import forecast_tilt, forecast_times
from groundwatch.analysis.houses.shape import Shape, distortion_class, shape_of, slopes_per_mille, tilt_class
from groundwatch.analysis.houses.state import criteria_over, from_gauges, from_survey, tilt_history
from groundwatch.analysis.houses.survey import tilt_from_penetration, work_out
from groundwatch.site.houses import Corner, House, Survey

START = datetime(2025, 1, 1, tzinfo=UTC)
DAY = timedelta(days=1)


def corners(*points):
    return tuple(Corner(sensor=f"G{n}", x_m=x, y_m=y) for n, (x, y) in enumerate(points))


SQUARE = corners((0, 0), (10, 0), (10, 10), (0, 10))
PUBLISHED = Survey(
    date=START, benchmark_mm=1500, corners_mm=(100, 200, 300, 500), ground_mm=(600, 700, 800, 850), road_mm=1600
)


def house(*surveys):
    return House(id="H", corners=SQUARE, foundation_height_mm=500, surveys=surveys)


def test_the_published_survey():
    slopes = np.abs(slopes_per_mille(SQUARE, np.array(PUBLISHED.corners_mm)))
    assert sorted(slopes) == pytest.approx(sorted([10, 10, 20, 40, 14.1, 21.2]), abs=0.05)
    sheet = work_out(house(), PUBLISHED)
    assert (sheet.shape.tilt_per_mille, sheet.shape.mean_tilt_per_mille) == pytest.approx((40, 19.2), abs=0.05)
    assert (sheet.shape.differential_mm, sheet.half_differential_mm, sheet.ground_settlement_mm) == (400, 200, 125)
    assert (sheet.penetration_mm, sheet.absolute_settlement_mm) == pytest.approx((38, 163), abs=0.5)
    assert sheet.below_road is False


def test_penetration_is_never_negative_and_a_low_plot_is_seen():
    sheet = work_out(house(), PUBLISHED.model_copy(update={"ground_mm": (900, 900, 900, 1601)}))
    assert (sheet.penetration_mm, sheet.below_road) == (0, True)


def test_a_survey_without_ground_points_gives_no_penetration():
    sheet = work_out(house(), Survey(date=START, corners_mm=(0, 0, 0, 0)))
    assert (sheet.penetration_mm, sheet.absolute_settlement_mm, sheet.below_road) == (None, None, None)


def test_the_published_tilt_at_75_mm_of_penetration():
    assert tilt_from_penetration(75) == pytest.approx(9.75)  # printed as about 10


@pytest.mark.parametrize(
    ("classify", "published"),
    [
        (tilt_class, {5: "felt", 6: "noticed", 8: "complaints", 10: "half_destroyed"}),
        (tilt_class, {1000 / 60: "largely_destroyed", 50: "destroyed"}),
        (distortion_class, {1: "mortar_cracks", 3: "foundation_cracks", 5: "wall_gaps"}),
        (distortion_class, {10: "doors_jam", 15: "collapse_risk"}),
    ],
)
def test_each_published_class_begins_at_its_value(classify, published):
    for value, name in published.items():
        assert classify(value) == name != classify(value - 0.01)


@pytest.mark.parametrize(("before", "after", "share"), [(1, 3, 2 / 3), (2, 4, 0.5), (4, 6, 0.33)])
def test_the_published_shares(before, after, share):
    assert share_arisen(before, after) == pytest.approx(share, abs=0.005)


@pytest.mark.parametrize(
    ("size", "earlier", "verdict"), [(1, 0.4, "met"), (1, 0.41, "reduced"), (0.99, 0, "below"), (1, 2, "reduced")]
)
def test_the_published_criteria_count_from_a_share_of_60_percent(size, earlier, verdict):
    def shape(scale):
        return Shape(6 * scale, 0, 0, distortion_per_mille=3 * scale, relative_mm=15 * scale)

    assert [each.verdict for each in criteria(shape(earlier), shape(size), 7 * earlier, 7 * size)] == [verdict] * 4


def test_what_was_not_measured_is_unknown():
    two = shape_of(SQUARE[:2], np.array([0.0, 70.0]))
    assert [each.verdict for each in criteria(two, two)] == ["unknown", "reduced", "unknown", "unknown"]


def test_a_sagging_wall():
    """Slopes of +12/4 and −12/6 meet at 5/1000, and the middle hangs 12 mm below the line between the ends."""
    shape = shape_of(corners((0, 0), (4, 0), (10, 0)), np.array([0.0, 12.0, 0.0]))
    assert (shape.distortion_per_mille, shape.relative_mm) == pytest.approx((5, 12))


def test_one_dropped_corner_twists_the_house():
    """Opposite 8 m walls slope 0 and 24/8, and the diagonals pass 12 mm apart."""
    shape = shape_of(corners((0, 0), (12, 0), (12, 8), (0, 8)), np.array([0.0, 0.0, 24.0, 0.0]))
    assert (shape.distortion_per_mille, shape.relative_mm) == pytest.approx((3, 12))


@given(st.floats(-20, 20), st.floats(-20, 20), st.floats(-100, 100))
def test_a_rigid_house_tilts_without_distortion(along_x, along_y, sunk_mm):
    plan = corners((0, 0), (5, 0.05), (11, 0), (10, 7), (0, 8))
    shape = shape_of(plan, np.array([sunk_mm + along_x * c.x_m + along_y * c.y_m for c in plan]))
    assert (shape.distortion_per_mille, shape.relative_mm) == pytest.approx((0, 0), abs=1e-6)
    assert abs(along_x) - 1e-6 <= shape.tilt_per_mille <= math.hypot(along_x, along_y) + 1e-6


def test_gauges_add_to_the_survey_from_before_the_works():
    leaning = house(Survey(date=START, before_works=True, corners_mm=(1000, 1020, 1020, 1000)))
    state = from_gauges(leaning, {"G0": 5, "G1": 55, "G2": 55, "G3": 5}, START + 100 * DAY)
    assert (state.arisen.tilt_per_mille, state.total.tilt_per_mille) == pytest.approx((5, 7))
    floor = state.criteria[1]
    assert (floor.share, floor.verdict) == (pytest.approx(5 / 7), "met")


def test_surveys_are_compared_whatever_the_height_of_the_level():
    surveyed = house(
        Survey(date=START, before_works=True, corners_mm=(1000, 1020, 1020, 1000), column_tilt_per_mille=4),
        Survey(date=START + 50 * DAY, corners_mm=(700, 750, 750, 700), column_tilt_per_mille=7),
    )
    assert from_survey(surveyed, START - DAY) is None
    assert from_survey(surveyed, START + DAY).arisen.tilt_per_mille == 0
    state = from_survey(surveyed, START + 60 * DAY)
    assert (state.arisen.tilt_per_mille, state.criteria[3].verdict) == (pytest.approx(3), "reduced")


def test_tilt_and_criteria_over_a_period():
    days = pd.date_range(START, periods=101)
    sinking, still = pd.Series(np.arange(101.0), days), pd.Series(0.0, days)
    record = {"G0": still, "G1": sinking, "G2": sinking, "G3": still.drop(days[50])}
    tilt = tilt_history(house(), record, days[90])
    assert (len(tilt), tilt.iloc[-1]) == (90, pytest.approx(9))
    floor = criteria_over(house(), record, days[40], days[80])[1]
    assert (floor.before, floor.after, floor.verdict) == (pytest.approx(4), pytest.approx(8), "reduced")
    assert criteria_over(house(), record, START - 9 * DAY, START - DAY) == []


def test_forecast_tilt_starts_from_the_readings():
    """10 mm apart now and parting by 0.1 mm a day: 3/1000 over 10 m is 200 days off."""
    times = forecast_times(START)
    days = np.asarray((times - START) / DAY)
    bands = [(0 * days, 0 * days - 3, 0 * days + 3), (99 + days / 10, 95 + days / 10, 103 + days / 10)]
    ahead = forecast_tilt(SQUARE[:2], np.array([2.0, 12.0]), times, bands)
    assert abs(ahead.reaches(3) - (START + 200 * DAY)) < timedelta(minutes=1)
    assert (ahead.lower[0], ahead.expected[0], ahead.upper[0]) == pytest.approx((0.5, 1, 1.5))
    assert ahead.reaches(9) is None
