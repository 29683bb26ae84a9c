"""A borehole's log, with N and FL by depth."""

import math
import re
from textwrap import wrap

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from groundwatch.analysis.liquefaction import Assessment, BoreholeLog, wording
from groundwatch.analysis.liquefaction.soils import soil_of
from groundwatch.plots.style import DESIGN, LEVEL_COLOURS, MEASURED
from groundwatch.site import Language, Level, Text

MAX_N = 50
MAX_FL = 3
_RED, _GREEN = LEVEL_COLOURS[Level.CRITICAL], LEVEL_COLOURS[Level.NORMAL]
_SOIL_COLOURS = {
    "sand": "#f6e7a1",
    "sand with fines": "#efe3ad",
    "silty sand": "#e3e0b4",
    "gravel": "#f0c98c",
    "sandy silt": "#d3e6dc",
    "silt": "#cfe5ee",
    "clay": "#b7d3e8",
    "peat": "#c9b8d4",
    "rock": "#cfc4bb",
}
_IN_JAPANESE = {
    "sand": "砂",
    "silty sand": "シルト質砂",
    "gravel": "礫",
    "sandy silt": "砂質シルト",
    "silt": "シルト",
    "clay": "粘土",
    "peat": "泥炭",
    "rock": "岩",
    "fill": "盛土",
}

_DEPTH = Text("Depth (m)", "深度 (m)")
_SOIL = Text("Soil", "土質")
_N = Text("N (over 50 drawn at 50)", "N値（50 超は 50 に表示）")
_FL = Text("FL (over 3 drawn at 3)", "FL（3 超は 3 に表示）")
_BEFORE = Text("Before lowering", "水位低下前")
_AFTER = Text("After lowering", "水位低下後")
_STATE = Text("rank {rank}, water at {depth:z.2f} m", "ランク {rank}、地下水位 {depth:z.2f} m")
_WATER = Text("Water table", "地下水位")
_CRITICAL = Text("Critical water depth", "限界地下水位")
_LIQUEFIES = Text("Liquefies", "液状化する層")
_ASSUMED = Text("Some inputs are assumed.", "入力値に仮定値を含みます。")


def draw_log(
    drawn: Figure, log: BoreholeLog, result: Assessment, language: Language, before: Assessment | None = None
) -> None:
    """Soil, N and FL side by side. With `before`, FL has a panel for before lowering and one for after."""
    states = [(_BEFORE, before), (_AFTER, result)] if before else [(None, result)]
    is_narrow = drawn.get_figwidth() < 5
    soil_axes, n_axes, *fl_axes = drawn.subplots(
        1, 2 + len(states), sharey=True, width_ratios=[3, 3, 4, 4][: 2 + len(states)]
    )
    bottom_m = min(log.layers[-1].bottom_m, 20.5)
    soil_axes.set(ylim=(bottom_m, 0), ylabel=_DEPTH[language], xlabel=_SOIL[language], xticks=[], xlim=(0, 1))
    soil_axes.yaxis.get_major_locator().set_params(steps=[1, 2, 5, 10])
    _draw_layers(soil_axes, log, bottom_m, language, 14 if is_narrow else 22)
    depths_m = [point.depth_m for point in result.points]
    n_axes.plot([min(point.n, MAX_N) for point in result.points], depths_m, "o-", color=DESIGN, ms=4, lw=1)
    n_axes.set(xlim=(-2, MAX_N + 2), xlabel=_N[language])
    for axes, (name, state) in zip(fl_axes, states, strict=True):
        _draw_fl(axes, state, language)
        if name:
            words = _STATE.format(rank=state.rank, depth=state.water_depth_m)
            axes.set_title(f"{name[language]}\n{words[language]}", fontsize=9)
    entries = {
        label: handle for axes in fl_axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    drawn.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=2 if is_narrow else 4)
    lines = [wording.conditions(result), *wording.outcome(result), *([_ASSUMED] if result.assumed else [])]
    title = [result.id[:60], *(line[language] for line in lines)]
    if is_narrow:
        title = [part for line in title for part in _wrapped(line, 30 if language == "ja" else 52)]
        n_axes.set_xlabel("N")
        fl_axes[0].set_xlabel("FL")
    drawn.suptitle("\n".join(title), fontsize=9)


def _wrapped(line: str, letters: int) -> list[str]:
    """At commas, so that a figure keeps its name and its unit."""
    phrases = re.sub("(?<![,;]) ", "\xa0", line).replace("、", "、 ")
    return [part.replace("、 ", "、").replace("\xa0", " ") for part in wrap(phrases, letters)]


def soil_colour(soil: str) -> str:
    return _SOIL_COLOURS.get(soil_of(soil).kind, "#eeeeee")


def soil_name(soil: str, language: Language) -> str:
    return _IN_JAPANESE.get(soil.lower(), soil) if language == "ja" else soil


def _draw_layers(axes: Axes, log: BoreholeLog, bottom_m: float, language: Language, letters: int) -> None:
    axes.grid(False)
    top_m = 0.0
    for layer in log.layers:
        if (thickness_m := min(layer.bottom_m, bottom_m) - top_m) <= 0:
            break
        axes.axhspan(top_m, top_m + thickness_m, facecolor=soil_colour(layer.soil), edgecolor=DESIGN, lw=0.5)
        if room := int(45 * thickness_m / bottom_m):  # lines of text that fit
            name = soil_name(layer.soil, language)
            lines = wrap(name, letters if name.isascii() else letters // 2 + 1, max_lines=room, placeholder="…")
            axes.text(0.5, top_m + thickness_m / 2, "\n".join(lines), ha="center", va="center", fontsize=7.5)
        top_m = layer.bottom_m


def _draw_fl(axes: Axes, result: Assessment, language: Language) -> None:
    for piece in result.slices:
        axes.axhspan(piece.top_m, piece.bottom_m, color=_RED, alpha=0.14, lw=0, label=_LIQUEFIES[language])
    fls = [math.nan if point.fl is None else min(point.fl, MAX_FL) for point in result.points]
    depths_m = [point.depth_m for point in result.points]
    axes.plot(fls, depths_m, color=DESIGN, lw=1)
    axes.scatter(fls, depths_m, 20, [_RED if fl <= 1 else _GREEN for fl in fls], zorder=3)
    axes.axvline(1, color=_RED, lw=1)
    axes.axhline(max(result.water_depth_m, 0), color=MEASURED, lw=1.5, label=_WATER[language])
    if result.critical_water_depth_m is not None:
        colour = LEVEL_COLOURS[Level.WARNING]
        axes.axhline(result.critical_water_depth_m, color=colour, ls="--", lw=1, label=_CRITICAL[language])
    axes.axhspan(0, result.h1_m, xmax=0.03, color=_GREEN, lw=0, label="H1")
    axes.set(xlim=(0, MAX_FL + 0.1), xlabel=_FL[language])
