"""Whether an assessment can bear a verdict: its motion, and what its log leaves open.

What the log does not show is assessed at its worst. If the target is still met then, it does not matter.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import lru_cache
from typing import Literal, NamedTuple

from groundwatch.analysis.liquefaction.assessment import Ground
from groundwatch.analysis.liquefaction.column import Column, Slice
from groundwatch.analysis.liquefaction.notes import FAR_FROM_TEST_M
from groundwatch.analysis.liquefaction.sheet import critical_water_depth_m
from groundwatch.site.borehole_log import Layer
from groundwatch.site.liquefaction import DESIGN_MOTIONS, Criteria, Motion

SAND_MAY_LIE_BELOW_M = 10.0  # a log that ends above this without meeting sand has not shown the sand's base

Doubt = Literal["plasticity", "untested", "short"]


class Opening(NamedTuple):
    """Soil that the log leaves open, and the water depth that the target needs if that soil is at its worst."""

    kind: Doubt
    top_m: float
    bottom_m: float
    critical_water_depth_m: float | None


def is_too_weak(criteria: Criteria) -> bool:
    """Below M7.5, 200 gal. A smaller magnitude can be made up for by acceleration, as L goes with (M − 1) α."""
    least, motion = DESIGN_MOTIONS["type1"], criteria.motion
    return motion.pga_gal < least.pga_gal - 1e-6 or (criteria.method == "aij" and _load(motion) < _load(least))


def is_beyond_the_ranks(motion: Motion) -> bool:
    """The ranks' thresholds are supported up to M9.0, 200 gal."""
    return _load(motion) > _load(DESIGN_MOTIONS["type2"])


@lru_cache(maxsize=4096)
def openings(ground: Ground, base_of_sand_m: float | None) -> tuple[Opening, ...]:
    """Each one is assessed together with those before it."""
    column, found = ground.column, []

    def note(kind: Doubt, open_slices: list[Slice]) -> None:
        if within := [piece for piece in open_slices if piece.top_m < column.limit_m]:
            span_m = within[0].top_m, min(within[-1].bottom_m, column.limit_m)
            found.append(Opening(kind, *span_m, critical_water_depth_m(column, ground.criteria)))

    column = non_plastic(column)
    note("plasticity", [piece for piece in column.slices if piece.plasticity_open])
    whole, column = column.slices, _with(column, [p for piece in column.slices for p in _loose_where_untested(piece)])
    note("untested", [piece for piece in column.slices if not piece.tested and piece not in whole])
    if (base_m := open_to_m(ground.column, base_of_sand_m)) > column.bottom_m:
        layers = (*ground.log.layers, Layer(bottom_m=base_m, soil="sand"))
        deeper = Column(ground.log.model_copy(update={"layers": layers}), column.method)
        column = _with(deeper, [*column.slices, replace(deeper.slices[-1], n=0.0)])
        note("short", column.slices[-1:])
    return tuple(found)


def non_plastic(column: Column) -> Column:
    """With fine soil of unmeasured plasticity taken as able to liquefy."""
    return _with(column, [replace(p, susceptible=True) if p.plasticity_open else p for p in column.slices])


def open_to_m(column: Column, base_of_sand_m: float | None) -> float:
    if base_of_sand_m is not None:
        return min(base_of_sand_m, column.limit_m)
    met_sand = any(piece.susceptible for piece in column.slices)
    is_open = column.slices[-1].susceptible or (not met_sand and column.bottom_m < SAND_MAY_LIE_BELOW_M)
    return column.limit_m if is_open else column.bottom_m


def _loose_where_untested(piece: Slice) -> Iterator[Slice]:
    """A test speaks for the soil within 2 m of it, and its neighbours for a layer no thicker than that."""
    reach_m = FAR_FROM_TEST_M if piece.tested else FAR_FROM_TEST_M / 2
    top_m, bottom_m = max(piece.top_m, piece.depth_m - reach_m), min(piece.bottom_m, piece.depth_m + reach_m)
    if not piece.susceptible or (top_m, bottom_m) == (piece.top_m, piece.bottom_m):
        yield piece
        return
    for upper_m, lower_m, known in (
        (piece.top_m, top_m, False),
        (top_m, bottom_m, True),
        (bottom_m, piece.bottom_m, False),
    ):
        part = replace(piece, top_m=upper_m, bottom_m=lower_m)
        if lower_m > upper_m:
            yield (
                part if known and piece.tested else replace(part, depth_m=(upper_m + lower_m) / 2, tested=False, n=0.0)
            )


def _with(column: Column, slices: list[Slice]) -> Column:
    changed = copy(column)
    changed.slices = slices
    return changed


def _load(motion: Motion) -> float:
    return round((motion.magnitude - 1) * motion.pga_gal, 6)
