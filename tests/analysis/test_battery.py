"""Batteries' dates, on simulated discharge curves whose true dates follow from their formulas."""

import numpy as np
import pandas as pd
import pytest

from groundwatch.analysis.battery import Course, outlook
from groundwatch.site.times import DAY
from tests.support.sites import NOW

DAYS = np.arange(-180 * 6 + 1, 1) / 6
TIMES = pd.DatetimeIndex([NOW + day * DAY for day in DAYS])
NOISE = np.random.default_rng(19).normal(0, 1, len(DAYS))
DAYLIGHT = np.maximum(np.cos(2 * np.pi * DAYS), 0)
# Autumn, with weather, and a fortnight that grows colder by 0.8 °C each day.
AIR_C = 5 - DAYS / 9 + 3 * np.sin(DAYS * 1.3) - 0.8 * np.maximum(DAYS + 14, 0)


def forecast(volts, floor=3.0, days=180, air_c=None):
    readings = pd.Series(volts + 0.003 * floor * NOISE, TIMES)[-days < DAYS]
    daily_c = None if air_c is None else pd.Series(air_c, TIMES).resample("D").mean()
    return outlook(readings, floor, True, daily_c)


@pytest.mark.parametrize(
    ("volts", "floor", "history_days", "days_left"),
    [
        (2.35 - 0.0015 * DAYS, 2.2, 180, 100),  # alkaline
        (np.minimum(3.6, 3.3 - 0.025 * DAYS), 3.0, 180, 12),  # lithium, past its knee
        (3.048 - 0.004 * DAYS, 3.0, 20, 12),  # a small fall, but near the limit
        (np.where(DAYS < -10, 12.7 + DAYLIGHT, 12.2 - 0.05 * DAYS), 11.5, 180, 14),  # lead, whose panel has failed
        (12.0 - 0.0125 * np.maximum(DAYS, -50) + DAYLIGHT**4, 11.5, 180, 44),  # lead, in too little winter sun
        (np.where(DAYS < -60, 2.25 - 0.002 * (DAYS + 60), 2.8 - 0.005 * DAYS), 2.2, 180, 120),  # changed 60 days ago
    ],
)
def test_a_falling_battery_has_its_date(volts, floor, history_days, days_left):
    assert (forecast(volts, floor, history_days).due - NOW) / DAY == pytest.approx(days_left, rel=0.3)


@pytest.mark.parametrize(
    ("volts", "floor", "course"),
    [
        (3.6 + 0.03 * DAYLIGHT + 0.002 * AIR_C, 3.0, Course.FLAT),  # lithium, through the seasons
        (np.where(DAYS < -4, 3.6, 3.4), 3.0, Course.FLAT),  # a cold snap
        (np.where(abs(DAYS + 3) < 0.5, 3.1, 3.6), 3.0, Course.FLAT),  # a day of retries
        (12.7 + 1.2 * DAYLIGHT - 0.06 * np.maximum(DAYS + 7, 0), 11.5, Course.CHARGED),  # a cloudy week
        (np.where(DAYS < -3, 3.0 - 0.02 * DAYS, 3.62), 3.0, Course.SHORT),
        (2.9 + 0 * DAYS, 3.0, Course.LOW),
    ],
)
def test_other_curves_say_why_they_give_no_date(volts, floor, course):
    found = forecast(volts, floor)
    assert found.course is course
    assert (found.changed and (NOW - found.changed).days) in ((2, 3) if course is Course.SHORT else (None,))


def test_a_thermometer_tells_the_cold_from_a_failing_cell():
    volts = 3.4 + 0.012 * AIR_C
    assert forecast(volts).course is Course.FALLING
    assert forecast(volts, air_c=AIR_C).course is Course.FLAT
    failing = forecast(volts - 0.015 * np.maximum(DAYS + 10, 0), air_c=AIR_C)
    assert (failing.due - NOW) / DAY == pytest.approx((volts[-1] - 0.15 - 3) / 0.015, rel=0.4)
