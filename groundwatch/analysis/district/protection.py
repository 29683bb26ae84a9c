"""Which places meet their liquefaction target, from the water table between the wells and the logs nearby."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from groundwatch.analysis.district.geometry import Places, as_xy, is_blocked, is_walled_in
from groundwatch.analysis.liquefaction.admissibility import is_too_weak, openings
from groundwatch.analysis.liquefaction.assessment import Ground
from groundwatch.analysis.liquefaction.sheet import DEEPEST_WATER_M
from groundwatch.analysis.series import FloatArray

LEAST_ERROR_M = 0.1  # wells that agree exactly still say nothing of the ground's own unevenness
UNSEEN_MOUND_M = 0.2  # between drains, if the wells may stand at them; the guidance's trial found 0.17 m
AT_THE_LOG_M = 15.0
_STEP_M = 0.01


class Protection(IntEnum):
    """Worst last, so that a plot takes the largest of its places."""

    PROTECTED = 0
    DOUBTFUL = 1
    NOT_COVERED = 2
    UNPROTECTED = 3


@dataclass(frozen=True)
class Log:
    """What a borehole's soil makes of any water table. Depths are those of the wells."""

    place: complex
    ranks: NDArray[np.int64]  # at each centimetre, the worst with the water there or deeper
    critical_m: float  # shallower water misses the target
    proved_m: float  # from here down it is met even if what the log leaves open is at its worst
    in_grid_walls: bool

    @classmethod
    def of(
        cls, ground: Ground, place: complex, ground_above_wells_m: float = 0, base_of_sand_m: float | None = None
    ) -> "Log":
        lower_m = max(-ground_above_wells_m, 0)  # higher ground at the borehole is no credit to the plots around it
        ranks = ground.sheet(np.arange(0, DEEPEST_WATER_M, _STEP_M) - lower_m).rank
        needed_m = [
            ground.critical_water_depth_m,
            *(o.critical_water_depth_m for o in openings(ground, base_of_sand_m)),
        ]
        critical_m, *open_m = (-np.inf if depth_m is None else depth_m + lower_m for depth_m in needed_m)
        admissible = not is_too_weak(ground.criteria) and ground.criteria.target.rank != "C"
        proved_m = max([critical_m, *open_m]) if admissible else np.inf
        return cls(place, np.maximum.accumulate(ranks[::-1])[::-1], critical_m, proved_m, bool(ground.log.grid_walls))

    def rank_at(self, depth_m: FloatArray) -> NDArray[np.int64]:
        return self.ranks.take((depth_m / _STEP_M).astype(np.intp), mode="clip")


class Assessed(NamedTuple):
    protection: NDArray[np.int64]
    rank: FloatArray  # the place in RANKS with the water at its highest; NaN where that is not known
    highest_m: FloatArray  # the depth of the water, less its error


class Soil:
    """The logs that speak for some places. Soil does not end at a wall, but the help of grid walls does."""

    def __init__(self, logs: Sequence[Log], places: Places, reach_m: float, walls: Places) -> None:
        self.logs, self.reached = logs, list[NDArray[np.intp]]()
        self.nearest = np.full(len(places), -1)  # the number of a log
        self._beside: list[NDArray[np.intp]] = []
        tree, least_m = KDTree(as_xy(places)), np.full(len(places), np.inf)
        for number, log in enumerate(logs):
            rows = np.array(tree.query_ball_point((log.place.real, log.place.imag), reach_m), np.intp)
            if log.in_grid_walls:
                rows = rows[is_walled_in(places[rows], walls) & ~is_blocked(log.place, places[rows], walls)]
            distance_m = np.abs(places[rows] - log.place)
            self.nearest[rows[distance_m < least_m[rows]]] = number
            least_m[rows] = np.minimum(least_m[rows], distance_m)
            beside = rows[distance_m <= AT_THE_LOG_M]
            self.reached.append(rows)
            self._beside.append(beside[~is_blocked(log.place, places[beside], walls)])

    def assess(self, depth_m: FloatArray, error_m: FloatArray, at_logs_m: Sequence[float] = ()) -> Assessed:
        """Protected: every log within reach meets its target with the water as high as the error allows.

        Unprotected: the nearest log misses it at the estimate itself. Between the two a place is doubtful.
        `at_logs_m` is the depth by which each borehole is judged, and the ground beside it is shown no safer.
        """
        highest_m = depth_m - np.maximum(error_m, LEAST_ERROR_M)
        for beside, own_m in zip(self._beside, at_logs_m, strict=False):
            highest_m[beside] = np.minimum(highest_m[beside], own_m)
        rank, proved_m = np.full(len(depth_m), np.nan), np.full(len(depth_m), -np.inf)
        for log, reached in zip(self.logs, self.reached, strict=True):
            rows = reached[np.isfinite(highest_m[reached])]
            rank[rows] = np.fmax(rank[rows], log.rank_at(highest_m[rows]))
            proved_m[rows] = np.maximum(proved_m[rows], log.proved_m)
        missed = depth_m < self.critical_m
        classes = [Protection.UNPROTECTED, Protection.NOT_COVERED, Protection.PROTECTED]
        protection = np.select([missed, np.isnan(rank), highest_m >= proved_m], classes, Protection.DOUBTFUL)
        return Assessed(protection, rank, highest_m)

    @property
    def critical_m(self) -> FloatArray:
        """By the nearest log; NaN where there is none."""
        return np.asarray(np.array([*(log.critical_m for log in self.logs), np.nan])[self.nearest])
