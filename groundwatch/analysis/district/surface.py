"""A quantity between the sensors that measure it, and how wrong that may be."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from groundwatch.analysis.district.geometry import Mask, Places, as_xy, is_blocked, is_walled_in
from groundwatch.analysis.series import FloatArray

NEIGHBOURS = 12
AT_THE_SENSOR_M = 10.0  # so near, a place need not lie between sensors
FEWEST_CHECKED = 3
USUAL_ERROR = 0.9  # the quantile of the whole site's errors that every place is allowed


class Neighbours(NamedTuple):
    """For each place, a row of the sources near it. One that is out of range or behind a wall is infinitely far."""

    source: NDArray[np.intp]
    distance_m: FloatArray

    def among(self, chosen: Mask) -> "Neighbours":
        return Neighbours(self.source, np.where(chosen[self.source], self.distance_m, np.inf))

    def nearest(self, values: FloatArray, within_m: float = np.inf) -> FloatArray:
        rows, column = np.arange(len(self.source)), self.distance_m.argmin(axis=1)
        return np.where(self.distance_m[rows, column] < within_m, values[self.source[rows, column]], np.nan)

    def largest(self, values: FloatArray) -> FloatArray:
        return np.asarray(np.fmax.reduce(np.where(np.isfinite(self.distance_m), values[self.source], np.nan), axis=1))

    def mean(self, values: FloatArray, range_m: float) -> FloatArray:
        """Σ w v / Σ w, with w = (1/d − 1/R)². It never lies beyond the values that it is made of."""
        near = values[self.source]
        weights = np.maximum(1 / np.maximum(self.distance_m, 1e-3) - 1 / range_m, 0) ** 2 * np.isfinite(near)
        with np.errstate(invalid="ignore"):
            return np.asarray((weights * np.nan_to_num(near)).sum(axis=1) / weights.sum(axis=1))


def neighbours(places: Places, sources: Places, range_m: float, walls: Places) -> Neighbours:
    """There must be a source."""
    ranks = list(range(1, min(NEIGHBOURS, len(sources)) + 1))
    distance_m, index = KDTree(as_xy(sources)).query(as_xy(places), ranks, distance_upper_bound=range_m)
    for source in np.unique(index[index < len(sources)]) if len(walls) else ():
        rows, columns = np.nonzero(index == source)
        hidden = is_blocked(sources[source], places[rows], walls)
        distance_m[rows[hidden], columns[hidden]] = np.inf
    return Neighbours(np.minimum(index, len(sources) - 1), distance_m)


@dataclass(frozen=True)
class Network:
    """Where the sensors of one kind stand. Each speaks for its reach, and has a say up to twice as far."""

    places: Places
    walls: Places
    reach_m: float
    outside: Mask  # of the wall: such a well says nothing of the inside, and the ground nearest to it is left blank
    at_drain: Mask  # the water stands higher between the drains, so such a well can only make the surface shallower

    @property
    def range_m(self) -> float:
        return 2 * self.reach_m


class Readings(NamedTuple):
    values: FloatArray  # NaN unless fresh and good
    in_service: Mask


def left_out_errors(network: Network, readings: Readings) -> FloatArray:
    """For each sensor, what the others give at its place, less its own value. NaN where that cannot be tried."""
    values = _usable(network, readings)
    near = neighbours(network.places, network.places, network.range_m, network.walls)
    itself = near.source == np.arange(len(values))[:, np.newaxis]
    return Neighbours(near.source, np.where(itself, np.inf, near.distance_m)).mean(values, network.range_m) - values


def _usable(network: Network, readings: Readings) -> FloatArray:
    return np.where(readings.in_service & ~network.outside & ~network.at_drain, readings.values, np.nan)


class Surface:
    """A network's view of some places. Keep one for many sets of readings: the geometry is worked out once."""

    def __init__(self, network: Network, places: Places) -> None:
        self.network = network
        self._near = neighbours(places, network.places, network.range_m, network.walls)
        self._bearings = np.angle(network.places[self._near.source] - places[:, np.newaxis])
        self._walled_in = np.isfinite(self._near.distance_m.min(axis=1))
        self._walled_in[self._walled_in] = is_walled_in(places[self._walled_in], network.walls)

    def values(self, readings: Readings) -> FloatArray:
        """NaN where the sensors do not cover the place.

        Its nearest sensor must be within reach and have a value, since a silent well may be the one whose pump has
        stopped. And it must lie between sensors, or inside a wall: nothing else says where the lowering ends.
        """
        network, usable = self.network, _usable(self.network, readings)
        nearest = self._near.among(readings.in_service & ~network.at_drain).nearest(usable, network.reach_m)
        covered = np.isfinite(nearest) & (self._walled_in | self._is_between(np.isfinite(usable)))
        estimate = self._near.mean(usable, network.range_m)
        if (at_drain := network.at_drain & readings.in_service & ~network.outside).any():
            estimate = np.fmin(estimate, self._near.mean(np.where(at_drain, readings.values, usable), network.range_m))
        return np.where(covered, estimate, np.nan)

    def errors(self, left_out: FloatArray) -> FloatArray:
        """The largest left-out error among the sensors that have a say, and at least the usual one of the site.

        NaN where none of those could be checked, or too few in all.
        """
        sizes = np.abs(left_out)
        if np.isfinite(sizes).sum() < FEWEST_CHECKED:
            return np.full(len(self._bearings), np.nan)
        return self._near.largest(sizes).clip(np.nanquantile(sizes, USUAL_ERROR, method="higher"))

    def _is_between(self, chosen: Mask) -> Mask:
        """Whether these sensors do not all lie to one side."""
        distance_m = self._near.among(chosen).distance_m
        bearings = np.sort(np.where(np.isfinite(distance_m), self._bearings, np.nan), axis=1)  # NaN goes last
        around = bearings[:, :1] + 2 * np.pi - np.fmax.reduce(bearings, axis=1, keepdims=True)
        widest = np.fmax.reduce(np.hstack([np.diff(bearings, axis=1), around]), axis=1)
        return np.asarray((widest <= np.pi) | (distance_m.min(axis=1) <= AT_THE_SENSOR_M))
