"""A house's penetration by elasticity, after appendix 5-7 of MLIT's guidance.

Our copy of it lacks the equations and their results. These are the textbook Steinbrenner form.
"""

from collections.abc import Sequence
from itertools import combinations, pairwise
from math import atan, log, pi, sqrt
from typing import NamedTuple

import numpy as np

from groundwatch.analysis.liquefaction.assessment import Assessment
from groundwatch.analysis.liquefaction.column import Column
from groundwatch.site.houses import Corner

POISSON = 0.35
KPA_PER_BLOW = 2800.0
LEAST_N = 1.0  # or a sampler that sank under its own weight would give no stiffness at all
SOFTENINGS = (100.0, 1000.0)  # what the guidance divides a liquefied layer's modulus by
LEAST_SIDE_M = 2.0


class Stratum(NamedTuple):
    bottom_m: float
    modulus_kpa: float


def influence(aspect: float, depth: float) -> float:
    """I = (1 − ν²) F1 + (1 − ν − 2ν²) F2, with the aspect l = L / B and the depth d = H / B.

    F1 = {l ln[(1 + √(l²+1)) √(l²+d²) / (l (1 + r))] + ln[(l + √(l²+1)) √(1+d²) / (l + r)]} / π
    F2 = d atan[l / (d r)] / 2π, where r = √(l²+d²+1)
    """
    if not depth:
        return 0.0
    diagonal, r = sqrt(aspect**2 + 1), sqrt(aspect**2 + depth**2 + 1)
    along = aspect * log((1 + diagonal) * sqrt(aspect**2 + depth**2) / (aspect * (1 + r)))
    across = log((aspect + diagonal) * sqrt(1 + depth**2) / (aspect + r))
    f1, f2 = (along + across) / pi, depth * atan(aspect / (depth * r)) / (2 * pi)
    return (1 - POISSON**2) * f1 + (1 - POISSON - 2 * POISSON**2) * f2


def corner_mm(pressure_kpa: float, width_m: float, length_m: float, strata: Sequence[Stratum]) -> float:
    """S = q B Σ [I(H_k) − I(H_k−1)] / E_k, under the corner of a flexible rectangle."""
    factors = [0.0, *(influence(length_m / width_m, each.bottom_m / width_m) for each in strata)]
    steps = zip(pairwise(factors), strata, strict=True)
    return 1000 * pressure_kpa * width_m * sum((below - above) / each.modulus_kpa for (above, below), each in steps)


def centre_mm(pressure_kpa: float, width_m: float, length_m: float, strata: Sequence[Stratum]) -> float:
    """Four times the corner of a rectangle B/2 × L/2."""
    return 4 * corner_mm(pressure_kpa, width_m / 2, length_m / 2, strata)


def strata_of(column: Column, assessed: Assessment, softening: float) -> list[Stratum]:
    """E = 2,800 N, divided by the softening in saturated soil with FL ≤ 1. Below the assessed depth nothing gives."""
    liquefied_from_m = {piece.depth_m: piece.top_m for piece in assessed.slices}
    strata = []
    for piece in (piece for piece in column.slices if piece.top_m < column.bottom_m):
        modulus_kpa, bottom_m = KPA_PER_BLOW * max(piece.n, LEAST_N), min(piece.bottom_m, column.bottom_m)
        strata.append(Stratum(liquefied_from_m.get(piece.depth_m, bottom_m), modulus_kpa))
        strata.append(Stratum(bottom_m, modulus_kpa / softening))
    return strata


def footprint_m(corners: Sequence[Corner]) -> tuple[float, float] | None:
    """The width and length of the smallest rectangle round the points. None if they lie along one wall."""
    places = np.array([complex(corner.x_m, corner.y_m) for corner in corners])
    turned = (places * abs(b - a) / (b - a) for a, b in combinations(places, 2))
    width_m, length_m = min((sorted((np.ptp(each.real), np.ptp(each.imag))) for each in turned), key=np.prod)
    return (float(width_m), float(length_m)) if width_m >= LEAST_SIDE_M else None
