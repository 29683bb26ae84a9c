"""Plane geometry. A place is a complex number: metres east, plus i times metres north."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.series import FloatArray

Places = NDArray[np.complex128]
Mask = NDArray[np.bool_]

_FAR_M = 1e5
_PAIRS_AT_ONCE = 500_000
_INSET_M = 0.3  # a plot's edge may be drawn on the wall itself
_SAMPLES_EVERY_M, _MOST_SAMPLES_ACROSS = 5.0, 20


def as_xy(places: Places) -> FloatArray:
    return np.column_stack([places.real, places.imag])


def segments(lines: Iterable[Places]) -> Places:
    """A row for each straight piece: its start and its end."""
    return np.concatenate([np.empty((0, 2), complex), *(np.column_stack([line[:-1], line[1:]]) for line in lines)])


def crossings(start: Places, end: Places, pieces: Places) -> FloatArray:
    """For each path and piece, the share of the path at which they meet, or NaN. Touching counts."""
    path, along = (end - start)[:, np.newaxis], pieces[:, 1] - pieces[:, 0]
    offset = pieces[:, 0] - start[:, np.newaxis]
    with np.errstate(divide="ignore", invalid="ignore"):
        turn = (path.conj() * along).imag
        of_path, of_piece = (offset.conj() * along).imag / turn, (offset.conj() * path).imag / turn
    # The slack keeps a path from slipping through the joint of two pieces.
    return np.where((of_path >= 0) & (of_path <= 1) & (np.abs(of_piece - 0.5) <= 0.5 + 1e-9), of_path, np.nan)


def is_blocked(start: Places | complex, end: Places, walls: Places) -> Mask:
    """Whether a wall stands between each pair of places."""
    starts, blocked = np.broadcast_to(start, end.shape), np.zeros(len(end), bool)
    if len(walls) and len(end):
        ends, ways = as_xy(np.concatenate([starts, end])), np.stack([walls.real, walls.imag], axis=2)
        walls = walls[((ways.max(axis=1) >= ends.min(axis=0)) & (ways.min(axis=1) <= ends.max(axis=0))).all(axis=1)]
        step = _PAIRS_AT_ONCE // max(len(walls), 1) + 1
        for some in (slice(first, first + step) for first in range(0, len(end), step)):
            blocked[some] = np.isfinite(crossings(starts[some], end[some], walls)).any(axis=1)
    return blocked


def is_walled_in(places: Places, walls: Places) -> Mask:
    """Whether there is a wall to the north, south, east and west."""
    held = np.ones(len(places), bool)
    for way in (1, 1j, -1, -1j):
        held[held] = is_blocked(places[held], places[held] + way * _FAR_M, walls)
    return held


def nearest_on(places: Places, pieces: Places) -> tuple[FloatArray, FloatArray]:
    """For each place and piece: how far along the piece its nearest spot is, as a share, and the distance to that."""
    along, offset = pieces[:, 1] - pieces[:, 0], places[:, np.newaxis] - pieces[:, 0]
    share = np.clip((offset * along.conj()).real / np.maximum(np.abs(along) ** 2, 1e-12), 0, 1)
    return share, np.abs(offset - share * along)


def lattice(corners: Places, step_m: float) -> Places:
    """The centres of square cells that cover these places, in rows from the north-west."""
    easts = np.arange(corners.real.min() + step_m / 2, corners.real.max() + step_m, step_m)
    norths = np.arange(corners.imag.max() - step_m / 2, corners.imag.min() - step_m, -step_m)
    return np.asarray(easts + 1j * norths[:, np.newaxis])


def samples_of(rings: Sequence[Places]) -> Places:
    """Places that stand for a polygon: just inside each corner, and every few metres within."""
    corners, edges = np.concatenate(rings), segments(rings)
    size_m = max(np.ptp(corners.real), np.ptp(corners.imag))
    within = lattice(corners, max(_SAMPLES_EVERY_M, size_m / _MOST_SAMPLES_ACROSS)).ravel()
    some = corners[:: len(corners) // 50 + 1]
    beside = (some[:, np.newaxis] + _INSET_M * np.exp(1j * (np.arange(4) * np.pi / 2 + 0.7))).ravel()
    tried = np.concatenate([within, beside])
    # The ray's odd bearing keeps it off the corners of a drawing that is square to the compass.
    inside = np.isfinite(crossings(tried, tried + _FAR_M * np.exp(0.123j), edges)).sum(axis=1) % 2 == 1
    inside &= nearest_on(tried, edges)[1].min(axis=1) > _INSET_M / 3
    return np.asarray(tried[inside] if inside.any() else corners.mean(keepdims=True))
