from datetime import UTC, datetime, timedelta

import pytest

from groundwatch.errors import UserError
from groundwatch.site import parse_site

SITE = """
zones = [{ id = "east" }, { id = "west" }]
sensors = [
  { id = "S1", kind = "settlement", zone = "east" },
  { id = "S2", kind = "settlement", zone = "west" },
  { id = "S3", kind = "settlement", zone = "east", limits_mm = { critical = 70 } },
  { id = "S4", kind = "settlement", limits_mm = false, read_by_hand = false },
  { id = "C1", kind = "settlement", zone = "east" },
  { id = "C2", kind = "settlement" },
  { id = "W1", kind = "water_level" },
  { id = "W2", kind = "water_level", outside_wall = true },
]
houses = [{ id = "H1", corners = [{ x_m = 0, y_m = 0, sensor = "C1" }, { x_m = 9, y_m = 0, sensor = "C2" }] }]
[site]
id = "a"
[[defaults]]
kind = "settlement"
zone = "east"
limits_mm = { critical = 30 }
[[defaults]]
kind = "settlement"
limits_mm = { critical = 50 }
read_by_hand = true
interval = "91d"
earlier_intervals = [{ until = 2026-01-01, interval = "30d" }]
[[defaults]]
kind = "house_corner"
limits_mm = false
[[defaults]]
kind = "water_level"
target_depth_m = 3.0
limits_drawdown_m = { warning = 0.5 }
[[defaults]]
kind = "house"
limits_tilt_per_mille = { critical = 6 }
"""


def test_the_nearest_default_holds_and_false_declines_it():
    site = parse_site(SITE)
    limits = {each.id: each.limits_mm and each.limits_mm.critical for each in site.sensors[:6]}
    assert limits == {"S1": 30, "S2": 50, "S3": 70, "S4": None, "C1": None, "C2": None}
    assert [each.read_by_hand for each in site.sensors[:5]] == [True, True, True, False, True]
    assert site.houses[0].limits_tilt_per_mille.critical == 6


def test_a_well_takes_only_the_defaults_of_its_side_of_the_wall():
    inside, outside = parse_site(SITE).sensors[6:]
    assert (inside.target_depth_m, inside.limits_drawdown_m) == (3.0, None)
    assert (outside.target_depth_m, outside.limits_drawdown_m.warning) == (None, 0.5)


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ('interval = "91d"', 'interval = "often"', "line 24, defaults no. 2, interval: write a duration"),
        ("target_depth_m = 3.0", "target_depth = 3.0", "Did you mean 'target_depth_m'"),
        ('kind = "house"\n', 'kind = "houses"\n', "Did you mean 'house'"),
        ('\nzone = "east"', '\nzone = "eats"', "Did you mean 'east'"),
        ('"water_level" }', '"water_level", installed = 2026-02-01, retired = 2026-01-01 }', "retired before"),
    ],
)
def test_a_mistake_is_named_once_where_it_is_written(right, wrong, words):
    with pytest.raises(UserError, match="has 1 mistake:") as error:
        parse_site(SITE.replace(right, wrong))
    assert words in str(error.value)


def test_the_last_monthly_survey_is_followed_by_a_quarterly_one():
    point = parse_site(SITE).sensor["S1"]
    days = [(2025, 10, 14), (2025, 12, 12), (2026, 3, 10)]
    assert [point.interval_after(datetime(*day, tzinfo=UTC)) / timedelta(1) for day in days] == [30, 91, 91]
