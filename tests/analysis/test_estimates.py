"""Penetration, claims and the water balance. Values are published in MLIT's guidance, or derived from its formulas."""

from datetime import date, timedelta

import pandas as pd
import pytest
from pytest import approx

from groundwatch.analysis.groundwater import balance
from groundwatch.analysis.houses import correction, elastic
from groundwatch.analysis.houses.survey import penetration_at_tilt_mm
from groundwatch.site.houses import Corner
from tests.support.sites import HOUR, NOW


@pytest.mark.parametrize(
    ("crust_m", "modulus_kpa", "corner_mm", "centre_mm"),
    [(1, 14_000, 0.7, 2.9), (1, 140, 69.1, 272.1), (1, 28, 345.5, 1360), (1, 14, 691.0, 2720), (3, 140, 49.2, 178.4)],
)
def test_derived_elastic_penetration(crust_m, modulus_kpa, corner_mm, centre_mm):
    strata = [elastic.Stratum(crust_m, 28_000), elastic.Stratum(7, modulus_kpa)]
    assert elastic.corner_mm(10, 10, 10, strata) == approx(corner_mm, abs=0.05)
    assert elastic.centre_mm(10, 10, 10, strata) == approx(centre_mm, abs=0.05, rel=2e-4)


@pytest.mark.parametrize(("aspect", "factor"), [(1, 0.561), (2, 0.766), (5, 1.052)])
def test_deep_ground_gives_the_textbook_factors_of_a_half_space(aspect, factor):
    assert elastic.influence(aspect, 1e5) == approx((1 - 0.35**2) * factor, abs=0.001)


def test_derived_penetration_at_the_allowed_tilts():
    assert [round(penetration_at_tilt_mm(tilt)) for tilt in (10, 16.7)] == [77, 128]


def test_a_footprint_is_found_however_the_house_is_turned():
    turned = [Corner(x_m=x, y_m=y) for x, y in ((0, 0), (8, 6), (5, 10), (-3, 4))]
    assert elastic.footprint_m(turned) == approx((5, 10))
    assert elastic.footprint_m(turned[:2]) is None


def test_published_payment_and_derived_one_for_two_storeys():
    assert [correction.payment_yen(1_000_000, storeys, 10 / 40, 10 / 40) for storeys in (1, 2)] == [955_250, 951_000]
    assert correction.payment_yen(1_000_000, 1, 1, 0) == 875_000


@pytest.mark.parametrize(
    ("measured", "inspected", "due"),
    [
        ("met met", "met", "met"),
        ("met reduced", "met met", "met"),
        ("reduced", "met met", "reduced"),
        ("met met met", "below", "below"),
        ("below", "met met met", "below"),
        ("met", "met below", "below"),
        ("met met met", "unknown", "unknown"),
        ("unknown", "met met", "unknown"),
    ],
)
def test_correction_needs_three_findings_with_one_of_each_class(measured, inspected, due):
    assert correction.entitlement(measured.split(), inspected.split()) == due


@pytest.mark.parametrize(("before", "after", "due"), [(1, 3, "met"), (2, 4, "reduced"), (4, 6, "reduced")])
def test_published_distortions_are_corrected_in_full_or_with_a_reduction(before, after, due):
    distortion = correction.Criterion("distortion", None, "mm/m", 3, before, after)
    assert correction.entitlement([distortion.verdict], ["met", "met"]) == due


def test_claims_close_a_calendar_year_after_the_works():
    ended = [date(2023, 6, 30), date(2024, 2, 29)]
    assert [*map(correction.closing_date, ended)] == [date(2024, 6, 30), date(2025, 2, 28)]


def test_partial_correction():
    cases = [(50, False), (51, False), (20, True)]
    assert [correction.may_be_partial(*case) for case in cases] == [True, False, False]


def test_published_balances_of_amagasaki_and_chiba():
    year_m3 = balance.expected_m3(137_000, 0.2, 1300)
    assert (year_m3, year_m3 / 365, year_m3 / 8760) == approx((35_620, 97.59, 4.07), abs=0.005)
    pits = [balance.expected_m3(area_m2, 0.2, 1300) / year_m3 for area_m2 in (24_100, 112_900)]
    assert pits == approx([0.176, 0.824], abs=0.0005)
    assert (167.2 + 138.4) / balance.expected_m3(43.2 * 22, 1, 733) == approx(0.439, abs=0.0005)


def test_derived_mound():
    assert balance.midway_height_m(2, 10, 30, 2.03e-5) == approx(2.298, abs=0.0005)


def test_a_gap_is_neither_running_nor_resting_and_a_run_from_before_is_no_start():
    states = {-2: 0, -1: 1, 0: 1, 1: 0, 2: 1, 7: 1, 8: 0, 9: 1}
    on = pd.Series(list(states.values()), pd.DatetimeIndex([NOW + hours * HOUR for hours in states]))
    assert balance.running(on, NOW, NOW + 10 * HOUR, timedelta(hours=1.5)) == approx((4.5, 2, 3.5))
    assert balance.running(on[:0], NOW, NOW + HOUR, HOUR) == approx((0, 0, 1))
