"""Only the 6% is published. The other values are derived from the manual's formulas."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

from groundwatch.analysis.levees import piles
from groundwatch.analysis.levees.drain_spacing import DrainedLayer, cylinder, largest_ru, widest_spacing_m
from groundwatch.analysis.levees.pore_pressure import expected_ru

IDEAL = DrainedLayer(0.4, "square", 0, 10, 1e-4, drain_k_m_s=1e6, mv_m2_kn=5e-5, cycle_ratio=2, duration_s=10)


def test_the_replacement_ratio_of_each_grid():
    pitches_m = (
        piles.row_pitch_m(2.5, "square"),
        piles.row_pitch_m(2.5, "square", 2),
        piles.row_pitch_m(2.5, "triangle"),
    )
    assert [piles.replacement_ratio(0.7, 2.5, m) for m in pitches_m] == approx([0.0616, 0.0770, 0.0711], abs=5e-5)
    assert piles.effective_width_m(3, 2.0) == 4


def test_method_d():
    assert [piles.void_ratio(n, 10, 50) for n in (5, 15)] == approx([0.898, 0.764], abs=5e-4)
    assert (piles.effective_share(10), piles.required_ratio(5, 15, 10, 50)) == approx((0.59, 0.119), abs=5e-4)
    assert [piles.fines_increment(fines) for fines in (3, 7.5, 15, 70)] == approx([0, 3, 7, 13])


def test_the_expected_ratio():
    assert [expected_ru(fl) for fl in (0.8, 1.1, 1.3)] == approx([1, 0.513, 0.159], abs=5e-4)


@pytest.mark.parametrize(("spacing_m", "ru"), [(1.0, 0.097), (1.5, 0.255), (2.0, 0.536), (2.5, 1)])
def test_a_drain_with_no_resistance(spacing_m, ru):
    assert largest_ru(IDEAL, spacing_m) == approx(ru, abs=0.005)


def test_shaking_without_drainage_and_drainage_without_shaking():
    assert largest_ru(IDEAL._replace(soil_k_m_s=1e-14, cycle_ratio=0.5), 1.5) == approx(0.417, abs=0.001)
    rates, _, volume_m3 = cylinder(IDEAL, 1.5)
    assert np.average(expm(rates).sum(axis=1), weights=volume_m3) == approx(0.47, abs=0.005)


def test_the_drain_s_resistance_adds_the_parabola_of_a_steady_inflow():
    """With u generated at 1 kPa/s, q = γw mv A enters each metre, and the drain holds q z (2H - z) / (2 kw Aw)."""
    real, ideal = cylinder(IDEAL._replace(drain_k_m_s=0.05), 1.5), cylinder(IDEAL, 1.5)
    added_kpa = np.linalg.inv(ideal.rates).sum(axis=1) - np.linalg.inv(real.rates).sum(axis=1)
    inflow, z = 9.8 * 5e-5 * (1.5**2 - np.pi * 0.2**2), real.depth_m
    assert added_kpa == approx(inflow * z * (20 - z) / (2 * 0.05 * np.pi * 0.2**2), rel=0.04)


def test_the_widest_spacing_narrows_with_the_drain_s_resistance():
    assert widest_spacing_m(IDEAL, 0.26) == 1.5
    assert widest_spacing_m(IDEAL._replace(drain_k_m_s=0.05), 0.26) < 1.3
    assert widest_spacing_m(IDEAL._replace(drain_k_m_s=1e-6), 0.26) is None
