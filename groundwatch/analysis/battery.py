"""When a battery will reach its floor, from the median of each day.

No chemistry is assumed. Alkaline cells fall steadily and give a date months ahead. Lithium thionyl chloride holds its
voltage and gives one only in its last weeks. A battery that is charged by day gives one only while it loses more.
"""

from datetime import datetime
from enum import StrEnum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import theilslopes

from groundwatch.analysis.series import FloatArray, Series
from groundwatch.site.times import DAY

WINDOWS_DAYS = (7, 14, 30, 90, 180)
HORIZON_DAYS = 365
# A smaller change is within what the weather does to a cell.
LEAST_SHARE_V = 0.03
LEAST_PCT = 5.0
CHARGING_SHARE = 0.05  # of the voltage, between night and day
MOST_SHARE_PER_C = 0.005


class Course(StrEnum):
    LOW = auto()
    FALLING = auto()
    SHORT = auto()  # too few days, perhaps since it was changed
    CHARGED = auto()
    FLAT = auto()


class Outlook(NamedTuple):
    course: Course
    floor: float
    is_volts: bool  # or else per cent
    levels: list[float]  # each day's median
    due: datetime | None = None  # when it reaches the floor
    changed: datetime | None = None


def outlook(readings: Series, floor: float, is_volts: bool, air_c: "Series | None" = None) -> Outlook:
    """`air_c` are daily means, by which the weather's share of a change is taken out."""
    end = readings.index[-1].to_pydatetime()
    by_day = readings.groupby(-np.asarray((end - readings.index) // DAY))  # the last day is a whole one
    medians = by_day.median()
    days, levels = medians.index.to_numpy(float) - 0.5, np.asarray(medians, np.float64)
    if (margin := levels[-1] - floor) < 0:
        return Outlook(Course.LOW, floor, is_volts, medians.tolist(), end)
    least = LEAST_SHARE_V * levels[-1] if is_volts else LEAST_PCT
    swing = (by_day.quantile(0.9) - by_day.quantile(0.1)).tail(3).median()
    is_charged = is_volts and swing > CHARGING_SHARE * levels[-1]
    if air_c is not None and len(air_c) > 1:
        noons = np.asarray((pd.DatetimeIndex(air_c.index) - end) / DAY) + 0.5
        levels = _at_todays_temperature(levels, np.interp(days, noons, air_c.to_numpy()))
    first = _last_rise(levels, least)
    days, levels = days[first:], levels[first:]
    changed = end + days[0] * DAY if first and not is_charged else None
    falls = [
        _fall_per_day(days[days > -window], levels[days > -window], min(least, margin / 2))
        for window in WINDOWS_DAYS[2 * is_charged :]  # a cloudy fortnight is no trend
    ]
    if max(falls) * HORIZON_DAYS > margin:
        due = end + max(days[-1] + margin / max(falls), 0) * DAY
        return Outlook(Course.FALLING, floor, is_volts, medians.tolist(), due, changed)
    course = Course.CHARGED if is_charged else Course.SHORT if len(days) < WINDOWS_DAYS[0] else Course.FLAT
    return Outlook(course, floor, is_volts, medians.tolist(), None, changed)


def _at_todays_temperature(levels: FloatArray, air_c: FloatArray) -> FloatArray:
    """The slope comes from day-to-day changes, in which the discharge is only a constant."""
    steps_c, steps = np.diff(air_c), np.diff(levels)
    if len(steps) < WINDOWS_DAYS[0] or np.ptp(steps_c) < 1:
        return levels
    per_c = np.clip(theilslopes(steps, steps_c).slope, 0, MOST_SHARE_PER_C * levels[-1])
    return np.asarray(levels - per_c * (air_c - air_c[-1]))


def _last_rise(levels: FloatArray, least: float) -> int:
    """The first day of the present battery. The end of a day's dip is no change."""
    for day in np.flatnonzero(np.diff(levels) > least)[::-1] + 1:
        if np.median(levels[day : day + 3]) - np.median(levels[max(day - 3, 0) : day]) > least:
            return int(day)
    return 0


def _fall_per_day(days: FloatArray, levels: FloatArray, least: float) -> float:
    """The Theil–Sen slope, if the fall is certain, large enough and still going on. A cold spell is a step."""
    if len(days) < WINDOWS_DAYS[0] - 1:
        return 0.0
    whole, half = theilslopes(levels, days), len(days) // 2
    lately = theilslopes(levels[half:], days[half:]).slope
    if whole.high_slope < 0 and -whole.slope * np.ptp(days) > least and lately < whole.slope / 2:
        return float(-min(whole.slope, lately))
    return 0.0
