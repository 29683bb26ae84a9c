"""The tilt of a house: past and forecast, and in plan."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from groundwatch.analysis.houses.forecast import TiltForecast
from groundwatch.analysis.houses.shape import fall_per_mille
from groundwatch.analysis.series import FloatArray, Series
from groundwatch.plots.limit_lines import draw_limit_lines
from groundwatch.plots.style import DESIGN, EXPECTED, LEVEL_COLOURS, MEASURED, time_axis
from groundwatch.site import Language, Level, Text
from groundwatch.site.houses import House

LEAST_SHOWN_PER_MILLE = 0.1  # a millimetre across a house, which levelling cannot tell from none

_FALL = Text(
    "The arrow points to the low side: {slope:.2f}/1000 as a plane",
    "矢印は傾斜の方向（低い側）。近似平面の勾配 {slope:.2f}/1000",
)
_EVEN = Text("No direction of tilt can be told", "傾斜の方向は認められない")
_EAST, _NORTH = Text("East (m)", "東 (m)"), Text("North (m)", "北 (m)")
_TILT = Text("Tilt (1/1000)", "傾斜（1/1000）")
_MEASURED = Text("measured", "実測")
_FORECAST = Text("forecast, with its 95% band", "予測（95% 予測幅）")


def draw_tilt(
    axes: Axes, house: House, tilt: Series, forecast: TiltForecast | None, zone: tzinfo, language: Language
) -> None:
    marker = "o" if len(tilt) < 40 else ""
    axes.plot(tilt.index, tilt.to_numpy(), color=MEASURED, marker=marker, markersize=3, label=_MEASURED[language])
    if forecast:
        axes.plot(forecast.times, forecast.expected, color=EXPECTED, label=_FORECAST[language])
        axes.fill_between(forecast.times, forecast.lower, forecast.upper, color=EXPECTED, alpha=0.15, linewidth=0)
    draw_limit_lines(axes, house.limits_tilt_per_mille, language)
    axes.set(title=house.label, ylabel=_TILT[language])
    axes.set_ylim(bottom=0)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    time_axis(axes, zone)


def draw_sketch(
    axes: Axes, plan_m: FloatArray, names: Sequence[str], down_mm: FloatArray, has_north: bool, language: Language
) -> None:
    """The corners in plan with their settlement, and an arrow towards the low side."""
    centred_m = plan_m - plan_m.mean(axis=0)
    size_m = float(np.ptp(plan_m, axis=0).max())
    outline = centred_m[np.argsort(np.arctan2(centred_m[:, 1], centred_m[:, 0]))]
    axes.fill(*outline.T, facecolor="#eef2f6", edgecolor=DESIGN)
    axes.scatter(*centred_m.T, color=MEASURED, zorder=3)
    for (x_m, y_m), name, settled_mm in zip(centred_m, names, down_mm, strict=True):
        side: dict[str, Any] = {"ha": "left" if x_m > 0 else "right", "va": "bottom" if y_m > 0 else "top"}
        away = (5 * np.sign(x_m), 3 * np.sign(y_m))
        axes.annotate(f"{name}\n{settled_mm:z.1f} mm", (x_m, y_m), away, textcoords="offset points", **side)
    fall = fall_per_mille(plan_m, down_mm)
    if (slope := float(np.hypot(*fall))) >= LEAST_SHOWN_PER_MILLE:
        tip = tuple(fall / slope * size_m * 0.22)
        arrow = {"arrowstyle": "-|>", "color": LEVEL_COLOURS[Level.WARNING], "lw": 2.5, "mutation_scale": 18}
        axes.annotate("", tip, (-tip[0], -tip[1]), arrowprops=arrow)
    words = _FALL.format(slope=slope) if slope >= LEAST_SHOWN_PER_MILLE else _EVEN
    across, along = (_EAST, _NORTH) if has_north else (Text("x (m)", "x (m)"), Text("y (m)", "y (m)"))
    axes.set(xlabel=across[language], ylabel=along[language], aspect="equal")
    axes.set(xlim=(-1.3 * size_m, 1.3 * size_m), ylim=(-0.8 * size_m, 0.8 * size_m))
    axes.set_title(words[language], fontsize=9)
    axes.grid(False)
