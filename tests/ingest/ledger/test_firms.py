"""The same district in the words and layouts of other firms is read with no question."""

from datetime import timedelta

import pytest

from groundwatch.errors import UserError
from tests.support.firms import faults, ledger_of
from tests.support.ledgers import csv_file, site_of


@pytest.mark.parametrize("seed", range(20))
def test_a_ledger_drawn_at_random_gives_the_true_district(tmp_path, seed):
    path, answers, truth = ledger_of(seed, tmp_path)
    assert faults(site_of(path, **answers)[0], truth) == []


@pytest.mark.parametrize("heading", ["管理目標値(mm)", "累計沈下量 管理値(mm)", "Orange (mm)"])
def test_a_limit_of_settlement_is_neither_a_target_nor_a_reading(tmp_path, heading):
    (point,) = site_of(csv_file(tmp_path, f"点名,初期標高,{heading}\nS-1,3.2,30"))[0].sensors
    assert (point.kind, list(point.limits_mm.by_level.values())) == ("settlement", [30])


def test_an_elevation_is_not_taken_for_metres_of_settlement(tmp_path):
    with pytest.raises(UserError, match="needs the point's initial elevation"):
        site_of(csv_file(tmp_path, "沈下観測点,基準値(T.P.m)\nS-1,1.52"))


@pytest.mark.parametrize(
    ("headings", "pipe_m"),
    [
        ("地盤高,基準標高", 0.4),
        ("設置面標高,孔口高", 0.4),
        ("地盤高,立上り管天端", 0.4),
        ("基準標高,管頭高", 0.4),
        ("孔口標高,管頭高", 0.4),
        ("孔口標高,孔底標高", 0),
    ],
)
def test_a_wells_heights_are_told_apart_by_each_other(tmp_path, headings, pipe_m):
    (well,) = site_of(csv_file(tmp_path, f"孔番,{headings},目標水位(T.P.m)\nW-1,3.2,3.6,0.2"))[0].sensors
    assert (well.ground_elevation_m, well.pipe_height_m or 0, well.target_depth_m) == (3.2, pipe_m, 3.0)


def test_levels_that_follow_the_ground_are_elevations_in_any_order(tmp_path):
    text = "Well,Ground level,Target,Action,Alarm\nW-1,3.2,0.2,0.7,0.2\nW-2,3.5,0.5,1.0,0.5"
    with pytest.raises(UserError, match="out of order"):
        site_of(csv_file(tmp_path, text))


def test_the_order_of_unranked_limits_does_not_make_them_depths(tmp_path):
    with pytest.raises(UserError, match="What is the column 'Action'"):
        site_of(csv_file(tmp_path, "Well,Ground level,Action,Alarm\nW-1,3.2,0.7,0.2\nW-2,3.5,0.7,0.2"))


def test_a_missed_quarterly_survey_is_noticed_before_the_next_is_due(tmp_path):
    (point,) = site_of(csv_file(tmp_path, "点名,初期標高\nS-1,3.2"))[0].sensors
    assert timedelta(days=120) < point.stale_after < timedelta(days=150)
