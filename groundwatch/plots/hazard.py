"""Maps of PL and settlement, before and after a lowering."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from groundwatch.analysis.hazard.cells import AFTER
from groundwatch.analysis.hazard.mesh import outlines, per_degree
from groundwatch.analysis.liquefaction.indices import DCY_CLASSES, PL_CLASSES
from groundwatch.site import Language, Text

KM_PER_DEGREE = 111.0
STRAY_DEGREES = 0.3

NO_SOIL = Text("no soil that can liquefy", "液状化の対象層なし")
NO_DATA = Text("no data", "データなし")
_NO_SOIL_COLOUR, _ZERO_COLOUR = "#a9a9a9", "#6fb1dc"
_MAPS = (
    ("pl{}", Text("PL", "液状化指標値 PL"), PL_CLASSES, ("#fbdf6b", "#f08a3c", "#b3162a")),
    (
        "settlement{}_cm",
        Text("Settlement (cm)", "沈下量 (cm)"),
        DCY_CLASSES,
        ("#fbdf6b", "#f9b04e", "#ec7034", "#b3162a", "#54102f"),
    ),
)
_STAGES = (Text(", before lowering", "（水位低下前）"), Text(", after lowering", "（水位低下後）"))
_SHORT = Text("logs end early: may be worse", "深度不足（下限値）")
_STRAYS = Text("{count} cells far from the rest are off the map.", "遠く離れた {count} メッシュは図の範囲外です。")


def draw_hazard(
    drawn: Figure, cells: pd.DataFrame, size_m: int, stages: Sequence[str], notes: Sequence[Text], language: Language
) -> None:
    """A row of maps for each index, and a column for each stage."""
    near = _near_the_rest(cells, size_m)
    notes = [*notes, *[_STRAYS.format(count=(~near).sum())] * (not near.all())]
    cells = cells[near].sort_values(["row", "column"])
    short = cells[cells["boreholes"] == cells.get("short_logs", -1)]  # a landform's cells have no logs of their own
    centres = (short[["column", "row"]].to_numpy() + 0.5) / per_degree(size_m)
    grid = drawn.subplots(2, len(stages), squeeze=False)
    for row, (name, title, classes, colours) in zip(grid, _MAPS, strict=True):
        limits, shades = [limit for limit, _ in classes], np.array([_NO_SOIL_COLOUR, _ZERO_COLOUR, *colours, "white"])
        for axes, stage in zip(row, stages, strict=True):
            values = cells[name.format(stage)].to_numpy(float)
            shade = np.where(cells[f"can_liquefy{stage}"].eq(False), 0, 1 + np.searchsorted(limits, values))
            _draw_cells(axes, cells, size_m, shades[shade])
            dots = axes.plot(*centres.T, ".", color="black", ms=2, label=_SHORT[language])
            axes.set_title((title + _STAGES[stage == AFTER] if AFTER in stages else title)[language])
        spans = ["0", *(f"≤ {limit:g}" for limit in limits[1:-1]), f"> {limits[-2]:g}"]
        labels = [f"{span}  {words[language]}" for span, (_, words) in zip(spans, classes, strict=True)]
        labels = [NO_SOIL[language], *labels, NO_DATA[language]]
        keys = [Patch(fc=shade, ec="#666666", lw=0.4, label=words) for shade, words in zip(shades, labels, strict=True)]
        row[-1].legend(handles=[*keys, *dots[: len(short)]], loc="upper left", bbox_to_anchor=(1.01, 1))
    width = int(drawn.get_figwidth() * (8.5 if language == "ja" else 16))
    lines = [textwrap.fill(note.en if language == "en" else note.ja.replace(" ", "\xa0"), width) for note in notes]
    drawn.supxlabel("\n".join(lines), x=0.02, ha="left", fontsize=7.5, linespacing=1.4)


def _near_the_rest(cells: pd.DataFrame, size_m: int) -> np.ndarray:
    """One mistyped position must not shrink the town to a dot."""
    degrees = cells[["column", "row"]].to_numpy() / per_degree(size_m)
    away = np.abs(degrees - np.median(degrees, axis=0)).max(axis=1)
    return np.asarray(away <= max(STRAY_DEGREES, 4 * float(np.quantile(away, 0.9, method="higher"))))


def _draw_cells(axes: Axes, cells: pd.DataFrame, size_m: int, colours: np.ndarray) -> None:
    """Neighbours of one colour are drawn as one strip, since a town has very many 50 m cells."""
    rows, columns = cells["row"].to_numpy(), cells["column"].to_numpy()
    joins = (np.diff(rows) == 0) & (np.diff(columns) == 1) & (colours[1:] == colours[:-1])
    first = np.flatnonzero(np.append(True, ~joins))
    strips = outlines(rows[first], columns[first], size_m, np.diff(first, append=len(rows)))
    axes.add_collection(PolyCollection(list(strips), facecolors=colours[first], edgecolors="face", linewidths=0.3))
    low, high = strips.min(axis=(0, 1)), strips.max(axis=(0, 1))
    (east, north), narrowing = (low + high) / 2, np.cos(np.radians(low[1]))
    half = max(0.57 * np.max((high - low) * (narrowing, 1)), 0.006)  # in degrees of latitude
    axes.set(xlim=(east - half / narrowing, east + half / narrowing), ylim=(north - half, north + half))
    axes.set_aspect(1 / narrowing)
    for axis, side in ((axes.xaxis, "E"), (axes.yaxis, "N")):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(f"{{x:g}}°{side}")
    bar_km = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, 2 * half * KM_PER_DEGREE)[1]
    end = 0.03 + bar_km / (2 * half * KM_PER_DEGREE)
    axes.plot([0.03, end], [0.025, 0.025], color="black", lw=2, solid_capstyle="butt", transform=axes.transAxes)
    axes.text(end + 0.01, 0.025, f"{bar_km:g} km", va="center", transform=axes.transAxes)
