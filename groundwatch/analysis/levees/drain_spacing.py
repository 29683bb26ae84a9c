"""Pore pressure around one drain during shaking: Seed and Booker (1977), with the drain's own resistance.

It stands in for the method of PWRI's levee manual (4.6 (3), 6.4), whose equations we do not have.
"""

import math
from bisect import bisect_left
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from groundwatch.analysis.liquefaction.column import WATER_KN_M3
from groundwatch.analysis.series import FloatArray
from groundwatch.site.levee_works import Pattern

RADIUS_PER_SPACING = {"square": 0.564, "triangle": 0.525}
FIRST_GUESS_K_M_S = {"gravel": 0.05, "synthetic": 4.0}
WIDEST_TRIED_M = 5.0
RINGS, LAYERS, STEPS = 16, 8, 2000


class DrainedLayer(NamedTuple):
    """Depths are below the mat, where the water table is taken to be, so σ' is in proportion to them."""

    diameter_m: float
    pattern: Pattern
    top_m: float
    bottom_m: float
    soil_k_m_s: float
    drain_k_m_s: float
    mv_m2_kn: float
    cycle_ratio: float  # Neq / Nl
    duration_s: float


class Cylinder(NamedTuple):
    """The soil that one drain serves, as rings in layers."""

    rates: FloatArray  # du/dt = rates · u
    depth_m: FloatArray
    volume_m3: FloatArray


def undrained_ru(cycle_ratio: FloatArray) -> FloatArray:
    """ru = (2 / π) asin((N / Nl)^(1 / 1.4))"""
    return np.asarray(2 / np.pi * np.arcsin(np.minimum(cycle_ratio, 1) ** (1 / 1.4)))


def cycle_ratio_at(ru: FloatArray) -> FloatArray:
    """N / Nl = sin(π ru / 2)^1.4"""
    return np.asarray(np.sin(np.pi / 2 * np.clip(ru, 0, 1)) ** 1.4)


def cylinder(layer: DrainedLayer, spacing_m: float) -> Cylinder:
    """∂u/∂t = k / (γw mv) · (∂²u/∂r² + (1/r) ∂u/∂r), with no flow across the wall.

    The drain stores nothing, and carries what enters it up to the mat by Darcy's law.
    """
    radius_m, thickness_m = layer.diameter_m / 2, (layer.bottom_m - layer.top_m) / LAYERS
    edges_m = np.geomspace(radius_m, RADIUS_PER_SPACING[layer.pattern] * spacing_m, RINGS + 1)
    depths_m = layer.top_m + thickness_m * (np.arange(LAYERS) + 0.5)
    # Each layer has a node in the drain, and one in each ring.
    radii_m = np.append(radius_m, np.sqrt(edges_m[:-1] * edges_m[1:]))
    across = _in_series(2 * np.pi * layer.soil_k_m_s * thickness_m / np.diff(np.log(radii_m)))
    up = _in_series(layer.drain_k_m_s * np.pi * radius_m**2 / np.diff(depths_m, prepend=0))[1:, 1:]
    flow, drain = np.kron(np.eye(LAYERS), across), np.arange(LAYERS * (RINGS + 1)) % (RINGS + 1) == 0
    in_drain = np.linalg.solve(flow[drain][:, drain] + up, flow[drain][:, ~drain])
    outflow = flow[~drain][:, ~drain] - flow[~drain][:, drain] @ in_drain
    volume_m3 = np.tile(np.pi * np.diff(edges_m**2) * thickness_m, LAYERS)
    storage = WATER_KN_M3 * layer.mv_m2_kn * volume_m3
    return Cylinder(-outflow / storage[:, np.newaxis], depths_m.repeat(RINGS), volume_m3)


def _in_series(conductances: FloatArray) -> FloatArray:
    """What flows out of each node of a chain, for the heads at all of them."""
    drops = np.diff(np.eye(len(conductances) + 1), axis=0)
    return np.asarray(drops.T * conductances @ drops)


@lru_cache(maxsize=4096)
def largest_ru(layer: DrainedLayer, spacing_m: float) -> float:
    """Anywhere, at any time. Cycles arrive evenly, and after drainage carry on from the N that gives the present ru."""
    from scipy.linalg import expm

    rates, depth_m, _ = cylinder(layer, spacing_m)
    drained = expm(rates * layer.duration_s / STEPS) * depth_m / depth_m[:, np.newaxis]  # of ru, not of u
    ru, largest = np.zeros(len(depth_m)), 0.0
    for _ in range(STEPS):
        ru = undrained_ru(cycle_ratio_at(drained @ ru) + layer.cycle_ratio / STEPS)
        if (largest := max(largest, float(ru.max()))) >= 1:
            break
    return largest


def widest_spacing_m(layer: DrainedLayer, target_ru: float) -> float | None:
    """To the 5 cm below, and up to 5 m. None if even drains that touch would not do."""
    spacings_m = [step / 20 for step in range(math.ceil(20 * layer.diameter_m), round(20 * WIDEST_TRIED_M) + 1)]
    holding = bisect_left(spacings_m, True, key=lambda spacing_m: largest_ru(layer, spacing_m) > target_ru)
    return spacings_m[holding - 1] if holding else None
