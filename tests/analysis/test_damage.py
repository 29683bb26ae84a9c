"""The official class of a house, after MLIT's guidance on urban liquefaction countermeasures."""

import pytest
from pytest import approx

from groundwatch.analysis.houses.damage import CLASSES, damage_of, official_class
from groundwatch.analysis.houses.survey import work_out
from groundwatch.site.houses import House
from tests.support.sites import NOW

SQUARE = [{"x_m": x, "y_m": y} for x, y in ((0, 0), (10, 0), (10, 10), (0, 10))]


def house(*surveys, **keys):
    surveys = [{"date": NOW, "corners_mm": [0] * 4, **each} for each in surveys or [{}]]
    return House(id="H", corners=SQUARE, surveys=surveys, **keys)


@pytest.mark.parametrize(
    ("exposed_mm", "columns", "expected"),
    [(251, 9.9, 0), (250, None, 1), (None, 10, 1), (-150, None, 2), (300, 1000 / 60, 2), (-1150, 10, 3), (0, 50, 3)],
)
def test_the_worse_of_the_two_scales_governs(exposed_mm, columns, expected):
    assert official_class(house(floor_above_foundation_mm=150), exposed_mm, columns) == expected


def test_published_second_survey_is_half_destroyed_by_its_columns_alone():
    """Its printed penetration of 30 mm does not reproduce: the sheet's own 96 − 57 is 39."""
    readings = {"corners_mm": [689, 711, 721, 744], "ground_mm": [1071, 1138, 1185, 1120], "benchmark_mm": 1431}
    surveyed = house(readings | {"column_tilt_per_mille": 10}, foundation_height_mm=450)
    sheet, damage = work_out(surveyed, surveyed.surveys[0]), damage_of(surveyed, NOW)
    assert (sheet.half_differential_mm, sheet.ground_settlement_mm) == approx((28, 57), abs=0.5)
    assert (sheet.absolute_settlement_mm, damage.sunk_mm) == approx((96, 39), abs=2)
    recomputed = (sheet.half_differential_mm, sheet.absolute_settlement_mm, sheet.penetration_mm)
    assert recomputed == approx((27.5, 94.75, 37.75))
    assert (CLASSES[damage.now], official_class(surveyed, damage.exposed_mm, None)) == ("half_destroyed", 0)


def test_derived_even_sinking_is_half_destroyed_with_no_tilt():
    damage = damage_of(house({"ground_mm": [150] * 4, "column_tilt_per_mille": 0}, foundation_height_mm=450), NOW)
    assert (damage.sunk_mm, damage.exposed_mm, CLASSES[damage.now]) == (300, 150, "half_destroyed")


def test_what_had_sunk_before_the_works_is_not_counted_against_them():
    before = {"date": "2025-01-01", "before_works": True, "ground_mm": [200] * 4}
    damage = damage_of(house(before, {"ground_mm": [195] * 4}, foundation_height_mm=450), NOW)
    assert (damage.sunk_mm, damage.now, damage.before) == (5, 1, 1)
