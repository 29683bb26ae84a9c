"""The ground between the wells: what is covered, how wrong it may be, and what is shown as protected."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import protection as simulated
from benchmarks.protection import ground, outline
from groundwatch.analysis.district.geometry import is_blocked, samples_of, segments
from groundwatch.analysis.district.protection import Log, Protection, Soil
from groundwatch.analysis.district.surface import Network, Readings, Surface, left_out_errors
from groundwatch.analysis.liquefaction import Criteria, Motion
from groundwatch.analysis.liquefaction.assessment import Ground
from groundwatch.site.liquefaction import RANKS
from tests.support.boreholes import layer, log

NO_WALLS = segments([])
SQUARE = [0, 60, 60j, 60 + 60j]
NAN = np.nan


def wells(depths_m, places=SQUARE, walls=(), outside=(), at_drain=(), retired=()):
    def mask(numbers):
        return np.isin(np.arange(len(places)), numbers)

    network = Network(np.array(places, complex), segments(map(np.array, walls)), 75, mask(outside), mask(at_drain))
    return network, Readings(np.array(depths_m, float), ~mask(retired))


def water(at, *given, **keys):
    network, readings = wells(*given, **keys)
    return Surface(network, np.array(at, complex)).values(readings).tolist()


def test_the_surface_meets_each_well_and_weighs_them_by_distance():
    # At (15, 30) two wells are 33.54 m off and two 54.08 m, with the weights (1/d − 1/150)² = 5.358e-4 and 1.398e-4.
    assert water([0, 30 + 30j, 15 + 30j], [2, 3, 2, 3]) == pytest.approx([2, 2.5, 2 + 1.398 / 6.756], abs=1e-3)


def test_beyond_the_outermost_wells_only_a_closed_wall_says_that_the_water_is_still_lowered():
    ring, beyond = outline(-40, -40, 140, 200), [-30 + 30j, -45 + 30j, 30 + 150j]  # inside, outside, out of reach
    assert np.isnan(water(beyond, [3] * 4)).all()
    assert water(beyond, [3] * 4, walls=[ring]) == pytest.approx([3, NAN, NAN], nan_ok=True)
    assert np.isnan(water(beyond, [3] * 4, walls=[ring[:-1]])).all()


def test_nothing_crosses_a_wall_not_even_at_a_joint():
    walls = [outline(-20, -20, 100, 100), [30 - 20j, 30 + 0j, 30 + 80j]]
    assert water([29, 31], [3, 1, 3, 1], walls=walls) == pytest.approx([3, 1])
    assert is_blocked(0j, np.array([60 + 0j]), segments([np.array(walls[1])])).all()


def test_a_silent_well_leaves_its_ground_blank_and_a_retired_one_hands_it_on():
    walls, at = [outline(-20, -20, 100, 100)], [10 + 10j, 50 + 50j]
    assert water(at, [NAN, 3, 3, 3], walls=walls) == pytest.approx([NAN, 3], nan_ok=True)
    assert water(at, [1, 3, 3, 3], walls=walls, retired=[0]) == pytest.approx([3, 3])


def test_a_well_outside_the_wall_takes_no_part_and_its_ground_is_blank():
    found = water([20 + 30j, 58 + 30j], [3, 3, 3, 3, 1], [*SQUARE, 75 + 30j], outside=[4])
    assert found == pytest.approx([3, NAN], nan_ok=True)


def test_a_well_at_a_drain_can_show_high_water_but_never_low():
    places = [*SQUARE, 30 + 30j]
    assert water([31 + 30j], [3, 3, 3, 3, 4], places, at_drain=[4]) == pytest.approx([3])
    assert water([31 + 30j], [3, 3, 3, 3, 1], places, at_drain=[4]) == pytest.approx([1], abs=0.01)
    assert np.isnan(water([30 + 30j], [3] * 4, at_drain=range(4))).all()


def test_each_well_is_left_out_in_turn():
    # The weights of the two sides and the diagonal are 1e-4 each and 2.62e-5.
    network, readings = wells([2, 3, 3, 3])
    errors_m = left_out_errors(network, readings)
    assert errors_m == pytest.approx([1, -1 / 2.262, -1 / 2.262, -0.262 / 2.262], abs=1e-3)
    surface = Surface(network, np.array([50 + 50j]))
    assert surface.errors(errors_m) == pytest.approx([1])
    assert np.isnan(surface.errors(left_out_errors(*wells([3, 3, NAN, NAN])))).all()


def assessed(logs, depth_m, error_m, at=0j, **keys):
    found = Soil(logs, np.array([at]), 100, NO_WALLS).assess(np.array([depth_m]), np.array([error_m]), **keys)
    return Protection(found.protection[0])


def test_a_place_is_protected_only_with_the_error_to_spare_and_by_every_log_near_it():
    loose, needed_m = Log.of(ground(4), 50), ground(4).critical_water_depth_m
    assert assessed([loose], needed_m + 0.31, 0.3) is Protection.PROTECTED
    assert assessed([loose], needed_m + 0.29, 0.3) is Protection.DOUBTFUL
    assert assessed([loose], needed_m + 0.05, 0) is Protection.DOUBTFUL
    assert assessed([loose], needed_m - 0.01, 0.3) is Protection.UNPROTECTED
    assert assessed([loose], needed_m - 0.01, NAN) is Protection.UNPROTECTED
    assert assessed([loose], 9, NAN) is Protection.NOT_COVERED
    assert assessed([loose], 9, 0.1, at=151) is Protection.NOT_COVERED
    assert assessed([Log.of(ground(9), 10), loose], needed_m - 0.5, 0.1) is Protection.DOUBTFUL


def test_the_ground_beside_a_borehole_is_shown_no_safer_than_the_borehole():
    logs = [Log.of(ground(4), 5)]
    found = [assessed(logs, 9, 0.1, at_logs_m=[own_m]) for own_m in (9, 1, NAN)]
    assert found == [Protection.PROTECTED, Protection.DOUBTFUL, Protection.NOT_COVERED]


def test_a_log_that_the_verdict_would_not_admit_protects_nothing():
    weak = Ground(ground(4).log, Criteria(motion=Motion(pga_gal=100)))
    short = Ground(log([layer(4)], [(1, 30), (2, 30), (3, 30)]), Criteria())
    assert short.at(3.5).on_target
    assert [assessed([Log.of(each, 0)], 3.5, 0.1) for each in (weak, short)] == [Protection.DOUBTFUL] * 2


LOGS = {n: Log.of(ground(n), 0) for n in (2, 4, 7)}


@given(st.sampled_from(list(LOGS)), st.floats(-1, 8), st.floats(0, 3))
def test_the_rank_is_never_better_than_at_any_depth_that_the_error_allows(n, highest_m, deeper_m):
    true = ground(n).at(round(highest_m + deeper_m + 0.01, 2)).rank
    assert LOGS[n].rank_at(np.array([highest_m]))[0] >= RANKS.index(true)


def test_a_plots_samples_reach_its_corners_and_keep_out_of_its_hole():
    outer, hole = outline(0, 0, 30, 20), outline(10, 5, 10, 10)
    samples = samples_of([outer, hole])
    assert all(np.abs(samples - corner).min() < 0.5 for corner in outer)
    assert ((samples.real > 0) & (samples.real < 30) & (samples.imag > 0) & (samples.imag < 20)).all()
    assert not ((abs(samples.real - 15) < 5) & (abs(samples.imag - 10) < 5)).any()


def test_against_a_simulated_truth_few_unsafe_plots_are_shown_as_protected():
    cases = [case for case in simulated.CASES.values() if not (case.on_drains or case.soil_spread)]
    found = sum((simulated.trial(seed, case) for case in cases for seed in range(3)), Counter())
    assert found["false"] < 0.05 * found["unsafe"] < found["plainly false"]
    assert found["shown"] > 0.25 * found["safe"]
