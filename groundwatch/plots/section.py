"""A section of the ground: soil, the water table, its target, drains and walls."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from groundwatch.analysis.series import FloatArray
from groundwatch.plots.liquefaction import soil_colour, soil_name
from groundwatch.plots.overview import short
from groundwatch.plots.style import DESIGN, LEVEL_COLOURS, MEASURED
from groundwatch.site import Language, Level, Text
from groundwatch.site.borehole_log import BoreholeLog

LEAST_DEPTH_M, MOST_DEPTH_M = 8.0, 30.0
_INK, _DRAIN = "#1c2530", "#0b8fa8"

_DISTANCE = Text("Distance from A (m)", "A 点からの距離 (m)")
_DEPTH = Text("Depth below the ground (m)", "深度 (GL− m)")
_WATER = Text("Water table", "地下水位（推定）")
_ERROR = Text("Error of the estimate", "推定誤差")
_TARGET = Text("Target", "目標水位")
_CRITICAL = Text("Critical water depth", "限界地下水位")
_WELL = Text("Well", "観測井の水位")
_SILENT = Text("No good reading", "有効な計測値なし")
_WORKS = {"drain": Text("Drain", "排水管"), "wall": Text("Wall", "止水壁")}
_NO_DEPTH = Text(" (depth not given)", "（深度未設定）")
_NOTHING = Text("No well or log covers this line.", "この測線の近くに観測井・ボーリングがありません。")


class Well(NamedTuple):
    id: str
    at_m: float
    depth_m: float  # NaN without a fresh, good reading


class Boring(NamedTuple):
    id: str
    at_m: float
    off_m: float  # from the line
    log: BoreholeLog


class Work(NamedTuple):
    """A drain or wall. One that the line crosses begins and ends at the same distance."""

    kind: str
    from_m: float
    to_m: float
    depth_m: float | None


@dataclass(frozen=True)
class Section:
    """The arrays, and `soil`, have an entry for each station. What is not known is NaN or None."""

    distance_m: FloatArray
    depth_m: FloatArray
    error_m: FloatArray
    target_m: FloatArray
    critical_m: FloatArray
    soil: Sequence[Boring | None]  # the nearest
    borings: Sequence[Boring]
    wells: Sequence[Well]
    works: Sequence[Work]


def draw_section(drawn: Figure, section: Section, language: Language) -> None:
    axes, along_m = drawn.subplots(), section.distance_m
    depths_m = [*section.depth_m, *section.target_m, *(work.depth_m or 0 for work in section.works)]
    bottom_m = min(float(np.nanmax([LEAST_DEPTH_M - 1, *depths_m])) + 1, MOST_DEPTH_M)
    top_m = min(float(np.nanmin([0, *section.depth_m, *(well.depth_m for well in section.wells)])), 0)
    axes.set(xlim=(0, along_m[-1]), ylim=(bottom_m, top_m), xlabel=_DISTANCE[language], ylabel=_DEPTH[language])
    for side, letter in enumerate("AB"):
        axes.set_title(letter, loc="right" if side else "left", pad=14)
    for values_m, label, style in (
        (section.depth_m, _WATER, {"color": MEASURED, "lw": 2}),
        (section.target_m, _TARGET, {"color": _INK, "lw": 1, "ls": "--"}),
        (section.critical_m, _CRITICAL, {"color": LEVEL_COLOURS[Level.WARNING], "lw": 1.2, "ls": ":"}),
    ):
        if np.isfinite(values_m).any():
            axes.plot(along_m, values_m, label=label[language], zorder=4)[0].set(**style)
    if np.isfinite(highest_m := section.depth_m - section.error_m).any():
        lowest_m = section.depth_m + section.error_m
        axes.fill_between(along_m, highest_m, lowest_m, fc="#7a3fa0", alpha=0.3, label=_ERROR[language], zorder=3)
    for work in section.works:
        _draw_work(axes, work, bottom_m, language)
    _draw_points(axes, section, bottom_m, language)
    _draw_soil(axes, section, bottom_m, language)
    if named := {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}:
        drawn.legend(named.values(), named, loc="outside lower center", ncols=max(int(drawn.get_figwidth() / 1.5), 2))
    else:
        axes.text(0.5, 0.5, _NOTHING[language], transform=axes.transAxes, ha="center")


def _draw_soil(axes: Axes, section: Section, bottom_m: float, language: Language) -> None:
    """Each log stands as far as it is the nearest. No strata are drawn from one to the next, as none were seen."""
    half_m = section.distance_m[1] / 2
    for boring, run in groupby(zip(section.soil, section.distance_m, strict=True), lambda each: each[0]):
        along_m, top_m = [at_m for _, at_m in run], 0.0
        if boring is None:
            continue
        for layer in boring.log.layers:
            if top_m < bottom_m:
                size_m = along_m[-1] - along_m[0] + 2 * half_m, layer.bottom_m - top_m
                box = Rectangle((along_m[0] - half_m, top_m), *size_m, fc=soil_colour(layer.soil), ec="white", lw=0.8)
                box.set(label=short(soil_name(layer.soil, language)).lstrip("_"), zorder=0.2)
                axes.add_patch(box)
            top_m = layer.bottom_m
        if along_m[-1] - along_m[0] > _width_m(axes, boring.id):
            words = f"{short(boring.id)}\n({boring.off_m:.0f} m)"
            axes.text(float(np.mean(along_m)), bottom_m, words, ha="center", va="bottom", fontsize=7.5, color=DESIGN)


def _width_m(axes: Axes, name: str) -> float:
    """About how much of the line a name covers."""
    letters = max(sum(1 if letter.isascii() else 2 for letter in short(name)), 4) + 1
    return float(axes.get_xlim()[1] * 7.5 * letters / (axes.figure.bbox.width - 70))


def _draw_work(axes: Axes, work: Work, bottom_m: float, language: Language) -> None:
    label = _WORKS[work.kind][language] + (_NO_DEPTH[language] if work.depth_m is None else "")
    colour, ends_m = _INK if work.kind == "wall" else _DRAIN, [work.from_m, work.to_m]
    if work.depth_m is None:
        axes.plot([*ends_m[:1] * 2, *ends_m[1:] * 2], [bottom_m, 0, 0, bottom_m], color=colour, ls="-.", label=label)
    elif work.kind == "drain":
        axes.plot(ends_m, [work.depth_m] * 2, "o-", color=colour, mfc="white", mew=2, lw=3, label=label, zorder=5)
    else:
        axes.plot(
            [*ends_m[:1] * 2, *ends_m[1:] * 2], [0, work.depth_m, work.depth_m, 0], color=colour, lw=3, label=label
        )


def _draw_points(axes: Axes, section: Section, bottom_m: float, language: Language) -> None:
    for well in section.wells:
        known = np.isfinite(well.depth_m)
        axes.plot([well.at_m] * 2, [0, well.depth_m if known else 0], color=DESIGN, lw=0.8)
        (mark,) = axes.plot(well.at_m, well.depth_m if known else 0, "v" if known else "X", zorder=6, clip_on=False)
        mark.set(color=MEASURED if known else DESIGN, mec="white", ms=8, label=(_WELL if known else _SILENT)[language])
    for boring in section.borings:
        axes.plot([boring.at_m] * 2, [0, min(boring.log.layers[-1].bottom_m, bottom_m)], color="#7a5c2e", lw=1.5)
    free_from_m = -np.inf
    points: list[Well | Boring] = [*section.wells, *section.borings]
    for at_m, name in sorted((each.at_m, short(each.id)) for each in points):
        if at_m - (half_m := _width_m(axes, name) / 2) >= free_from_m:
            axes.text(at_m, 1.02, name, transform=axes.get_xaxis_transform(), ha="center", fontsize=8)
            free_from_m = at_m + half_m
