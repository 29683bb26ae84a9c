from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from benchmarks.convergence import LOADING_DAYS, LOGGED, START, District, readings
from groundwatch.analysis.metrics.settlement import REASONS
from groundwatch.analysis.settlement import forecast_settlement
from groundwatch.analysis.settlement.convergence import Convergence, Ended, Gauge, judge_convergence
from groundwatch.analysis.settlement.course import course_of
from groundwatch.site.times import DAY
from groundwatch.site.works import SettlementCriteria

QUICK = (30, 60)


def gauge(record, loaded=START + LOADING_DAYS * DAY, **keys):
    record = record[loaded:]
    days = np.asarray((record.index - START) / DAY)
    return Gauge(course_of(days, record.to_numpy(), [], loaded and (loaded - START) / DAY), **keys)


def judge(records, **keys):
    found = judge_convergence({name: gauge(mm, **keys) for name, mm in records.items()}, SettlementCriteria())
    assert {point.reason for point in found.points.values()} <= set(REASONS)
    return found


def answers(found):
    return [point.answer for point in found.points.values()]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "district", [District(), District(every_days=75), District(**LOGGED), District(**LOGGED, wave_mm=2)]
)
def test_noise_and_the_seasons_do_not_fail_good_works(district, seed):
    found = judge(readings(district, seed), limit_mm=50)
    assert (set(answers(found)), found.common) == ({"yes"}, ())


@pytest.mark.parametrize(
    "district",
    [
        District(**LOGGED, tau_days=QUICK, creep_mm_year=4, faulty=1),
        District(**LOGGED, creep_mm_year=12, creep_from_day=330, faulty=1),
        District(**LOGGED, slow_tau_days=400, faulty=1),
        District(tau_days=QUICK, creep_mm_year=10, faulty=1),
    ],
)
def test_quiet_neighbours_do_not_hide_a_point_that_goes_on(district):
    first, *others = answers(judge(readings(district, 1)))
    assert (first, set(others)) == ("no", {"yes"})


def test_neighbours_settle_what_a_point_alone_cannot():
    records = readings(District(every_days=75, noise_mm=1, tau_days=(100, 110)), 1)
    alone = [answers(judge({name: record}))[0] for name, record in records.items()]
    assert alone.count("yes") < answers(judge(records)).count("yes") == len(records)


def test_readings_too_rough_to_show_creep_earn_no_pass():
    assert answers(judge(readings(District(points=1, every_days=75, noise_mm=6), 1))) == ["unknown"]


def test_the_band_of_a_converged_point_neither_rises_nor_passes_that_of_its_final_settlement():
    record = next(iter(readings(District(points=1), 0).values()))
    fitted = forecast_settlement(record, START + LOADING_DAYS * DAY).judged(Convergence("yes", "converged"))
    now_mm, times = fitted.settlement_mm, pd.DatetimeIndex([fitted.last - 30 * DAY, fitted.last + 3000 * DAY])
    ended = replace(fitted, drift_mm=5).judged(Convergence("yes", "converged", Ended(now_mm, 0.01, 1, now_mm - 1, 0)))
    own, (expected, lower, upper) = ended.band(times), ended.judged_band(times)
    assert own.lower[1] < now_mm - 15 < now_mm - 3 < lower[1]
    assert expected[1] == pytest.approx(min(own.expected[1], now_mm + 0.01))
    assert upper[1] <= ended.final_band_mm[1]
    assert ended.reaches(now_mm + 10) is None
    assert ended.reaches(now_mm + 10, "upper")  # the final settlement's band passes it
    assert (lower[0], upper[0]) == (own.lower[0], own.upper[0])


def test_what_remains_is_judged_against_the_limit():
    days = np.arange(0.0, 560)
    record = {"S": pd.Series(30 * (1 - np.exp(-days / 180)), START + pd.to_timedelta(days, "D"))}
    assert judge(record, limit_mm=40).points["S"].ended.remaining_mm == pytest.approx(30 * np.exp(-559 / 180), abs=0.2)
    assert judge(record, limit_mm=29).points["S"].reason == "beyond_limit"


@pytest.mark.parametrize("drift_mm_year", [-4, 6])
def test_a_drift_that_all_share_is_named_once_and_withholds_the_pass(drift_mm_year):
    found = judge(readings(District(**LOGGED, tau_days=QUICK, drift_mm_year=drift_mm_year), 1), limit_mm=80)
    (movement,) = found.common
    assert (movement.size, movement.between_days) == (pytest.approx(drift_mm_year, abs=1.2), None)
    assert {(point.answer, point.reason) for point in found.points.values()} == {("unknown", "common_movement")}


def test_creep_that_goes_with_each_points_settlement_is_the_grounds_own():
    found = judge(readings(District(tau_days=QUICK, creep_mm_year=12), 1))
    assert found.common == ()
    assert "no" in answers(found)
    assert "yes" not in answers(found)


def test_ground_that_dropped_once_and_is_still_again_has_converged():
    found = judge(readings(District(step_mm=5), 1))
    assert found.common[0].size == pytest.approx(5, abs=1.2)
    assert set(answers(found)) == {"yes"}


def test_a_point_that_was_lost_or_set_late_spoils_no_other():
    records = readings(District(), 1)
    records |= {"S0": records["S0"][:9], "S1": records["S1"][-5:]}
    assert set(answers(judge(records))[2:]) == {"yes"}
    assert judge_convergence({"S": replace(gauge(records["S2"]), course=None)}, SettlementCriteria()).common == ()


@given(st.lists(st.lists(st.integers(-30, 30), min_size=5, max_size=14), min_size=4, max_size=6), st.integers(2, 90))
@settings(max_examples=25)
def test_any_surveys_get_an_answer(points_mm, every_days):
    records = {
        str(name): pd.Series(mm, START + pd.to_timedelta(every_days * np.arange(len(mm)), "D"), dtype=float)
        for name, mm in enumerate(points_mm)
    }
    assert len(answers(judge(records, loaded=None, limit_mm=40))) == len(records)


def consultant(shared, name):
    rows = CalamineWorkbook.from_path(shared / "cases/consultant" / name).get_sheet_by_index(0).to_python()
    times = pd.to_datetime(rows[4][2:19], utc=True)
    heights_m = {
        row[0]: pd.to_numeric(pd.Series(row[2:19], times), errors="coerce").dropna()
        for row in rows[7:]
        if row[0] != "S-47"
    }
    return {point: 1000 * (m.iloc[0] - m) for point, m in heights_m.items()}


@pytest.mark.parametrize("loaded", [pd.Timestamp("2025-08-15", tz="UTC"), None])
def test_a_consultants_levelling_converges_to_its_true_settlement(shared, loaded):
    points = judge(consultant(shared, "levelling_recomputed.xlsx"), loaded=loaded, limit_mm=50).points
    true_mm = pd.read_csv(shared / "cases/consultant/true_settlement.csv", index_col=0)["final_mm"]
    errors_mm = [p.ended.settlement_mm + p.ended.remaining_mm - true_mm[name] for name, p in points.items() if p.ended]
    assert len(errors_mm) >= 175
    assert np.quantile(np.abs(errors_mm), 0.9) < 1.2


def test_its_sunken_benchmark_is_found(shared):
    found = judge(consultant(shared, "levelling.xlsx"), loaded=pd.Timestamp("2025-08-15", tz="UTC"))
    (movement,) = found.common
    assert [str((START + day * DAY).date()) for day in movement.between_days] == ["2025-12-12", "2026-03-10"]
    assert movement.size == pytest.approx(-6, abs=0.5)
    assert "yes" not in answers(found)
