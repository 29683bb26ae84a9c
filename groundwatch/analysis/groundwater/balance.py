"""What a pit should yield, how long its pump ran, and how high the water arches between drains."""

from datetime import datetime, timedelta
from math import sqrt
from typing import NamedTuple

import numpy as np

from groundwatch.analysis.series import Series, days_since
from groundwatch.site.times import DAY


class Running(NamedTuple):
    hours: float
    starts: int
    unmeasured_h: float


def expected_m3(area_m2: float, infiltration: float, rain_mm: float) -> float:
    """Q = A · f · P"""
    return area_m2 * infiltration * rain_mm / 1000


def running(on: Series, start: datetime, end: datetime, stands_for: timedelta) -> Running:
    """`on` is 1 while the pump runs. A reading holds until the next, but no longer than it stands for.

    Pass the reading before `start` too. A start that came and went between two readings is not seen.
    """
    span_h, from_h, shares = 24 * ((end - start) / DAY), 24 * days_since(start, on.index), on.to_numpy(float)
    to_h = np.minimum(np.append(from_h[1:], np.inf), from_h + 24 * (stands_for / DAY))
    lasted_h = to_h.clip(0, span_h) - from_h.clip(0, span_h)
    started = (shares[1:] > 0) & (shares[:-1] == 0) & (from_h[1:] >= 0) & (from_h[1:] <= span_h)
    return Running(float(shares @ lasted_h), int(started.sum()), float(span_h - lasted_h.sum()))


def midway_height_m(at_drain_m: float, recharge_mm_day: float, spacing_m: float, permeability_m_s: float) -> float:
    """Dupuit: h_mid = √(h_d² + r s² / 4k), in heights above the impermeable base. It is not in the guidance."""
    recharge_m_s = recharge_mm_day / 1000 / DAY.total_seconds()
    return sqrt(at_drain_m**2 + recharge_m_s * spacing_m**2 / (4 * permeability_m_s))
