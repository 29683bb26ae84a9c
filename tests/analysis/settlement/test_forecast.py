from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from benchmarks import settlement as benchmark
from benchmarks.settlement import STAGES, START, terzaghi
from groundwatch.analysis.settlement import Forecast, design_curve, forecast_settlement
from groundwatch.analysis.settlement.convergence import Convergence, Ended
from groundwatch.site.times import DAY
from groundwatch.site.works import ClayLayer, ClayProfile

DAYS = np.arange(400.0)
SETTLING = 30 * (1 - np.exp(-DAYS / 80))


def record(values_mm, days=DAYS, noise_mm=0.2, seed=0):
    noise = np.random.default_rng(seed).normal(0, noise_mm, len(days))
    return pd.Series(values_mm + noise, START + pd.to_timedelta(days, "D"))


def on(*days):
    return START + pd.to_timedelta(days, "D")


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("hyperbolic", lambda t: t / (60 + t)),
        ("asaoka", lambda t: 1 - np.exp(-t / 120)),
        ("hoshino", lambda t: 0.1 * np.sqrt(t) / np.sqrt(1 + 0.01 * t)),
        ("log_t", lambda t: np.log10(1 + t / 20)),
        ("back_analysis", lambda t: terzaghi(t / 300)),
    ],
)
def test_each_method_recovers_its_own_curve_from_irregular_noisy_readings(name, shape):
    days = np.sort(np.random.default_rng(3).uniform(0, 400, 150))
    forecast = forecast_settlement(record(5 + 100 * shape(days), days), START)
    method = next(method for method in forecast.methods if method.name == name)
    assert method.size_mm == pytest.approx(100, rel=0.03)
    assert forecast.expected(on(800))[0] == pytest.approx(5 + 100 * shape(np.array([800]))[0], rel=0.02)
    assert sum(method.weight for method in forecast.methods) == pytest.approx(1)


@pytest.mark.parametrize(("size", "speed"), [(0.4, 1), (1, 3), (1.5, 0.5)])
def test_the_back_analysis_recovers_size_and_speed(size, speed):
    assert benchmark.recovered(size, speed, seed=99) == pytest.approx((size, speed), rel=0.06)


def test_the_back_analysis_alone_foresees_the_next_stage():
    design = design_curve(
        ClayProfile(id="c", layers=[ClayLayer(thickness_m=6, mv_m2_kn=0.0003, cv_m2_day=0.04)]), STAGES, 1
    )
    truth = benchmark.staged_record(0.7, 3, seed=1)
    forecast = forecast_settlement(truth[:55], STAGES[-1].end, design=design)
    assert (forecast.trend, forecast.converged()) == ("loading", False)
    assert forecast.expected(truth.index[-1:])[0] == pytest.approx(truth.iloc[-1], rel=0.15)
    assert forecast_settlement(truth[:20], STAGES[-1].end, design=design) is None
    adapter = TypeAdapter(Forecast)
    assert adapter.validate_json(adapter.dump_json(forecast)) == forecast


def test_what_follows_from_a_known_curve():
    forecast = forecast_settlement(record(SETTLING[:160], DAYS[:160], 0.02))
    assert forecast.final_mm == pytest.approx(30, rel=0.02)
    assert forecast.degree == pytest.approx(1 - np.exp(-2), abs=0.02)
    assert forecast.rate_mm_year == pytest.approx(30 / 80 * np.exp(-2) * 365, rel=0.05)
    assert (forecast.reaches(28) - START) / DAY == pytest.approx(80 * np.log(15), abs=4)
    assert forecast.reaches(28, "upper") < forecast.reaches(28)
    assert forecast.reaches(40) is None
    assert not forecast.converged()
    assert forecast_settlement(record(SETTLING)).converged()


@pytest.mark.parametrize("days", [[], [0, 30, 60, 90], np.arange(100) / 24])
def test_too_few_readings_give_no_forecast(days):
    assert forecast_settlement(record(np.sqrt(days), days)) is None


@pytest.mark.parametrize("values_mm", [0.1 * DAYS, 0.0003 * DAYS**2, 0.015 * DAYS], ids=["steady", "faster", "slow"])
def test_settlement_that_does_not_slow_has_no_final_value(values_mm):
    forecast = forecast_settlement(record(values_mm))
    assert forecast.trend == "not_converging"
    assert {forecast.final_mm, forecast.remaining_mm, forecast.degree, *forecast.final_by_method_mm.values()} == {None}
    assert not forecast.converged()


@pytest.mark.parametrize("noise_mm", [0, 0.3])
def test_ground_that_stands_still_has_converged(noise_mm):
    forecast = forecast_settlement(record(0 * DAYS, noise_mm=noise_mm))
    assert forecast.converged()
    assert forecast.final_mm == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize("share_on_the_day", [1, 0.5])
def test_a_step_moves_the_forecast_and_not_its_trend(share_on_the_day):
    forecast = forecast_settlement(record(SETTLING + 7 * ((DAYS > 380) + share_on_the_day * (DAYS == 380))))
    (step,) = forecast.steps
    assert step.size_mm == pytest.approx(7, abs=0.6)
    assert abs(step.time - on(380)[0]) <= DAY
    assert forecast.final_mm == pytest.approx(37, abs=1)


def test_an_earthquake_makes_a_doubtful_step_credible():
    readings = record(SETTLING + 3.5 * (DAYS > 300), noise_mm=0.7)
    assert forecast_settlement(readings).steps == ()
    (step,) = forecast_settlement(readings, earthquakes=[START + 300.5 * DAY, START + 100.5 * DAY]).steps
    assert step.earthquake
    assert step.size_mm == pytest.approx(3.5, abs=1.3)


@pytest.mark.parametrize("day", [0, 200, 399])
def test_one_wild_reading_changes_nothing(day):
    forecast = forecast_settlement(record(SETTLING + 500 * (day == DAYS)))
    assert forecast.steps == ()
    assert forecast.final_mm == pytest.approx(30, abs=1)


def test_seasonal_rebound_is_carried_into_the_forecast():
    def truth_mm(days):
        return 300 * days / (700 + days) + 10 * np.sin(2 * np.pi * days / 365.25)

    days, later = np.arange(0, 3000, 28.0), np.arange(3000, 3800, 50.0)
    forecast = forecast_settlement(record(truth_mm(days), days, 1))
    assert forecast.expected(on(*later)) == pytest.approx(truth_mm(later), abs=2.5)


def test_renewed_acceleration_is_found_and_withdraws_the_final_value():
    forecast = forecast_settlement(record(SETTLING + 0.3 * np.maximum(DAYS - 385, 0)))
    assert forecast.acceleration.excess >= 1
    assert forecast.acceleration.rate_mm_year == pytest.approx(110, rel=0.15)
    assert forecast.final_mm is None
    judged = forecast.judged(Convergence("yes", "converged", Ended(40, 0, 1, 39, 0)))  # as by its slow course alone
    assert judged.final_mm is None
    assert judged.reaches(60) == forecast.reaches(60) is not None


def test_lasting_renewed_settlement_is_forecast_at_its_new_rate():
    forecast = forecast_settlement(record(SETTLING + 0.1 * np.maximum(DAYS - 280, 0)))
    assert forecast.trend == "not_converging"
    assert forecast.rate_mm_year == pytest.approx(37.5, rel=0.15)
    assert (forecast.reaches(48) - START) / DAY == pytest.approx(461, abs=15)


@pytest.mark.parametrize("seed", [101, 102])
def test_healthy_noisy_gauges_raise_nothing(seed):
    assert [day for day, raised in benchmark.alarms(benchmark.district_record(seed), 28, 728) if raised] == []


def test_the_band_holds_on_simulated_records():
    tests = [benchmark.backtest(name, readings, 0.5) for name, readings in benchmark.simulated_records(40, seed=7)]
    ours, *plain = benchmark.median_errors(tests, relative=True)
    assert sum(test.inside for test in tests) >= 36
    assert ours < min(plain)


def test_real_backtests_beat_the_plain_methods_whose_published_figures_are_reproduced(shared):
    tests = benchmark.backtests(benchmark.real_records(shared / "data"), benchmark.CUTS)
    ours, *plain = benchmark.median_errors(tests)
    assert (tests[0].hyperbolic_mm, tests[0].asaoka_mm) == pytest.approx((1666, 1588), abs=1)
    assert ours < min(plain)
    assert sum(test.inside for test in tests) >= 10


def test_the_band_holds_where_pumping_went_on(shared):
    tests = benchmark.backtests(benchmark.bangkok_records(shared / "data"), benchmark.CUTS)
    ours, *plain = benchmark.median_errors(tests)
    assert np.mean([test.inside for test in tests]) >= 0.9
    assert ours < min(plain)


def test_steady_creep_wins_where_it_goes_on_and_leaves_no_final_value():
    forecast = forecast_settlement(record(22 * (1 - np.exp(-DAYS / 25)) + 0.02 * DAYS))
    assert max(forecast.methods, key=lambda method: method.weight).name == "creep"
    assert forecast.expected(on(700))[0] == pytest.approx(36, abs=1.5)
    assert (forecast.state, forecast.final_mm) == ("not_converging", None)
    assert forecast.upper(on(100))[0] == pytest.approx(23.6, abs=1.5)  # the straight line widens only the future


def test_the_paired_well_foresees_what_the_gauge_has_not_yet_felt():
    settled_mm, depth_m = benchmark.pumped_record(np.clip((np.arange(551) - 355) / 3, 0, 1), seed=3)
    forecast = forecast_settlement(settled_mm[:366], START, well_depth_m=depth_m)
    assert forecast.driven
    assert settled_mm.iloc[-1] - settled_mm.iloc[365] > 5
    assert forecast.expected(settled_mm.index[-1:])[0] == pytest.approx(settled_mm.iloc[-1], abs=2)  # 0.2 m of weather


def test_water_that_goes_on_falling_leaves_no_final_value_and_the_seasons_are_no_fall():
    settled_mm, depth_m = benchmark.pumped_record(np.arange(450) / 365, seed=1)
    forecast = forecast_settlement(settled_mm, START, well_depth_m=depth_m)
    assert (forecast.ending.reason, forecast.final_mm) == ("water_falling", None)
    for phase in range(4):
        depth_m = record(3.4 + 0.5 * np.sin(2 * np.pi * (DAYS / 365 + phase / 4)), noise_mm=0.02)
        assert forecast_settlement(record(SETTLING), well_depth_m=depth_m).drawdown is None


def test_a_fit_that_the_first_release_cached_still_forecasts():
    method = {
        "name": "asaoka",
        "start_mm": 0,
        "size_mm": 30,
        "time_scale_days": 80,
        "shift_mm": 0,
        "weight": 1,
        "error_mm": 0.1,
    }
    span = {"origin": START, "first": START, "last": START + 400 * DAY}
    cached = dict(**span, trend="converging", methods=[method], scatter_mm=0.2, drift_mm=0.1)
    forecast = TypeAdapter(Forecast).validate_python(cached)
    assert forecast.expected(on(80))[0] == pytest.approx(30 * (1 - np.exp(-1)))
    assert (forecast.final_mm, forecast.ending.answer) == (pytest.approx(30), "unknown")


@given(st.lists(st.tuples(st.integers(0, 20_000), st.floats(-1e4, 1e4)), min_size=4, max_size=40))
def test_any_record_gives_an_ordered_finite_band_or_nothing(readings):
    days, values_mm = np.array(readings).T
    if forecast := forecast_settlement(record(values_mm, days / 4, 0)):
        assert forecast.final_mm is None or np.isfinite(forecast.final_band_mm).all()
        band = forecast.band(on(0, 5000, 60_000))
        assert np.isfinite(band).all()
        assert (band.lower < band.expected).all()
        assert (band.expected < band.upper).all()


def test_no_rebound_is_drawn_however_uncertain_the_forecast():
    times = pd.date_range("2025-01-01", periods=12, freq="30D", tz="UTC")
    forecast = replace(forecast_settlement(pd.Series(30 * (1 - 0.7 ** np.arange(12)), times)), drift_mm=12.0)
    ahead = times[-1] + pd.to_timedelta([0, 365, 730], "D")
    own, drawn = forecast.band(ahead), forecast.drawn_band(ahead)
    assert own.lower[-1] < 10 < 27 < drawn.lower.min()
    assert list(drawn.upper) == list(own.upper)
