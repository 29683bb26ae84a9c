"""The shape of a foundation, from how far each corner lies below a level plane. mm/m is 1/1000."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from groundwatch.analysis.series import FloatArray
from groundwatch.site.houses import Corner

PARALLEL_DEGREES = 15
IN_LINE_M = 0.1  # corners this close to one line stand on one wall

TILT_CLASSES = {
    "destroyed": 1000 / 20,
    "largely_destroyed": 1000 / 60,
    "half_destroyed": 1000 / 100,
    "complaints": 8.0,
    "noticed": 6.0,
    "felt": 5.0,
    "unnoticed": 0.0,
}
DISTORTION_CLASSES = {
    "collapse_risk": 15.0,
    "doors_jam": 10.0,
    "wall_gaps": 5.0,
    "foundation_cracks": 3.0,
    "mortar_cracks": 1.0,
    "no_damage": 0.0,
}


@dataclass(frozen=True)
class Shape:
    """Distortion and relative settlement are None where the corners are too few to show them."""

    tilt_per_mille: float
    mean_tilt_per_mille: float
    differential_mm: float  # highest − lowest corner
    distortion_per_mille: float | None
    relative_mm: float | None


def shape_of(corners: Sequence[Corner], down_mm: FloatArray) -> Shape:
    slopes = np.abs(slopes_per_mille(corners, down_mm))
    bent_mm, distortion = bending_mm(corners, down_mm), distortion_per_mille(corners, down_mm)
    return Shape(
        tilt_per_mille=float(slopes.max()),
        mean_tilt_per_mille=float(slopes.mean()),
        differential_mm=float(np.ptp(down_mm)),
        distortion_per_mille=None if distortion is None else float(distortion),
        relative_mm=None if bent_mm is None else relative_settlement_mm(corners, bent_mm),
    )


def slopes_per_mille(corners: Sequence[Corner], down_mm: FloatArray) -> FloatArray:
    """Height difference / distance for every pair of corners. The corners run along the last axis."""
    first, second, run_m = _pairs(corners)
    return np.asarray((down_mm[..., second] - down_mm[..., first]) / np.hypot(*run_m.T))


def tilt_per_mille(corners: Sequence[Corner], down_mm: FloatArray) -> FloatArray:
    """The largest |height difference| / distance over all pairs of corners, for each row of heights."""
    return np.asarray(np.abs(slopes_per_mille(corners, down_mm)).max(axis=-1))


def fall_per_mille(plan_m: FloatArray, down_mm: FloatArray) -> FloatArray:
    """The slope of the best-fitting plane along x and y. It points towards the side that has sunk most."""
    centred_m = plan_m - plan_m.mean(axis=0)
    return np.asarray(np.linalg.lstsq(centred_m, down_mm - down_mm.mean(), rcond=0.01)[0])


def bending_mm(corners: Sequence[Corner], down_mm: FloatArray) -> FloatArray | None:
    """What is left once the best-fitting plane, the tilt of a rigid house, is taken away."""
    rigid = _rigid_motions(corners)
    return np.asarray(down_mm - rigid @ (rigid.T @ down_mm)) if len(corners) > rigid.shape[1] else None


def relative_settlement_mm(corners: Sequence[Corner], bent_mm: FloatArray) -> float:
    """The largest sag: of a point below the line or plane through others, or of one diagonal below another.

    In each smallest group of points that a plane need not fit, weights w that cancel every rigid motion give
    the sag as |Σ w z| / (Σ |w| / 2). For three points on a wall, that is the middle one's distance from the chord.
    """
    rigid = _rigid_motions(corners)
    size = rigid.shape[1] + 1
    groups = np.array(list(combinations(range(len(corners)), size)))
    weights = np.column_stack([(-1) ** i * np.linalg.det(rigid[np.delete(groups, i, axis=1)]) for i in range(size)])
    halves = np.abs(weights).sum(axis=1) / 2
    return float((np.abs((weights * bent_mm[groups]).sum(axis=1))[halves > 1e-9] / halves[halves > 1e-9]).max())


def distortion_per_mille(corners: Sequence[Corner], down_mm: FloatArray) -> FloatArray | None:
    """The largest |θ1 − θ2| between parallel runs: the bend along one wall, or the twist between opposite walls."""
    bends = _bends(tuple(corners))
    return np.asarray(np.abs(down_mm @ bends).max(axis=-1)) if bends.size else None


def shows_distortion(corners: Sequence[Corner]) -> bool:
    return bool(_bends(tuple(corners)).size)


@lru_cache(maxsize=4096)
def _bends(corners: tuple[Corner, ...]) -> FloatArray:
    """What a millimetre at each corner adds to θ1 − θ2 of each pair of parallel runs."""
    if (bent_mm := bending_mm(corners, np.eye(len(corners)))) is None:
        return np.empty(0)
    run_m = _pairs(corners)[2]
    heading = run_m / np.hypot(*run_m.T)[:, None]
    cosines = np.triu(heading @ heading.T, 1)
    one, other = np.nonzero(np.abs(cosines) >= np.cos(np.radians(PARALLEL_DEGREES)))
    slopes = slopes_per_mille(corners, bent_mm)
    return np.asarray(slopes[:, one] - np.sign(cosines[one, other]) * slopes[:, other])


def tilt_class(tilt_per_mille: float) -> str:
    return _class(TILT_CLASSES, tilt_per_mille)


def distortion_class(distortion_per_mille: float) -> str:
    """The damage to expect in a timber house."""
    return _class(DISTORTION_CLASSES, distortion_per_mille)


def _class(classes: dict[str, float], value: float) -> str:
    return next(name for name, least in classes.items() if value >= least - 1e-9)


def _rigid_motions(corners: Sequence[Corner]) -> FloatArray:
    """Orthonormal columns: an even sinking, and a tilt along each direction in which the corners spread."""
    plan_m = np.array([(corner.x_m, corner.y_m) for corner in corners])
    tilts, extents_m, _ = np.linalg.svd(plan_m - plan_m.mean(axis=0), full_matrices=False)
    return np.column_stack([np.full(len(corners), len(corners) ** -0.5), tilts[:, extents_m > IN_LINE_M]])


def _pairs(corners: Sequence[Corner]) -> tuple[list[int], list[int], FloatArray]:
    first, second = map(list, zip(*combinations(range(len(corners)), 2), strict=True))
    plan_m = np.array([(corner.x_m, corner.y_m) for corner in corners])
    return first, second, plan_m[second] - plan_m[first]
