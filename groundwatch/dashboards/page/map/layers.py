"""Each layer as the browser draws it: a key, and the class of each point, cell and plot."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from groundwatch.analysis.district.protection import UNSEEN_MOUND_M, Protection
from groundwatch.analysis.district.surface import FEWEST_CHECKED
from groundwatch.analysis.metrics import METRICS
from groundwatch.analysis.series import FloatArray
from groundwatch.monitor.district.layers import WaterTable, current_values, readings_of, tilts_per_mille
from groundwatch.monitor.district.plan import Cover, Plan
from groundwatch.monitor.topics.liquefaction import assessment_at
from groundwatch.site import Kind, Language, Text
from groundwatch.site.liquefaction import RANKS
from groundwatch.store import History

BLANK = "."
_BLUES = ("#081d58", "#253494", "#225ea8", "#1d91c0", "#41b6c4", "#7fcdbb", "#b7e2b1", "#e4eea0")
_BROWNS = ("#c6dbef", "#fff7bc", "#fee391", "#fec44f", "#fe9929", "#e1640e", "#a63c03", "#662506")
_TILT_COLOURS = ("#fff7bc", "#fec44f", "#fe9929", "#cc4c02", "#662506")
_RANK_COLOURS = ("#2c7bb6", "#abd9e9", "#ffe98a", "#fdae61", "#d7191c")
_DEPTHS_M, _TILTS = (1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0), (1, 2, 3, 5)
_PROTECTION = {
    Protection.PROTECTED: ("#4393c3", Text("Protected", "目標達成")),
    Protection.DOUBTFUL: ("#ffd84d", Text("Not proved", "達成を確認できない")),
    Protection.UNPROTECTED: ("#d7191c", Text("Not protected", "目標未達")),
}

_CHECKED = Text(
    "Each of {count} wells was left out in turn. The others missed it by up to {worst:.2f} m, at {well}.",
    "観測井 {count} 本を1本ずつ除いて推定した誤差は、最大 {worst:.2f} m（{well}）です。",
)
_ALLOWED = Text(
    " The water is taken as higher by the largest such error nearby, and the worst log within {reach:g} m governs.",
    "周辺の誤差の分だけ水位を高く見込み、{reach:g} m 以内で最も不利な柱状図で判定しています。",
)
_SOIL = Text(
    " Weaker ground that no log met, or a clogged drain that no well sees, would not show here.",
    "柱状図に現れない軟弱な地盤や、観測井で捉えられない排水管の目詰まりは反映されません。",
)
_UNEVEN = Text(
    " The logs need the water from {least:.1f} to {most:.1f} m deep, so the ground between them may differ as much.",
    "限界地下水位は柱状図により GL−{least:.1f}〜{most:.1f} m と異なり、その間の地盤にも同程度のばらつきがあり得ます。",
)
_MOUND = Text(
    " Where the wells stand among the drains is not known, so {m:g} m more is allowed, which may be too little.",
    "観測井と排水管の位置関係が未設定のため、さらに {m:g} m 見込んでいますが、不足する場合があります。",
).format(m=UNSEEN_MOUND_M)
_UNCHECKED = Text(
    "Too few neighbouring wells have a good reading to check the water table, so no ground is shown as protected.",
    "有効な計測値のある近接した観測井が少なく、推定水位を検証できないため、目標達成とは表示しません。",
)
_NO_LOGS = Text(
    "No borehole has a position, so no ground can be assessed. Add the logs to the site.",
    "位置のあるボーリングがないため、判定できません。柱状図を登録してください。",
)
_NO_WALLS = Text(
    "A drawing cannot be read, so the walls are unknown and nothing is shown between the points.",
    "図面を読み込めず止水壁の位置が不明なため、地点間は表示しません。",
)
_DOUBTED = Text(
    " Left out, as the verdict doubts their readings: {names}.", "計測値に疑義があるため除外した地点：{names}"
)
_PLOT = Text(
    "rank {rank} at worst; water {depth:z.2f} m deep, and {highest:z.2f} m with its error",
    "最も不利な場合ランク {rank}、推定水位 GL−{depth:z.2f} m（誤差を見込むと GL−{highest:z.2f} m）",
)


class View(NamedTuple):
    history: History
    plan: Plan
    now: History
    doubted: set[str]
    language: Language


Drawn = dict[str, Any]


class Layer(NamedTuple):
    label: Text
    kind: str  # of the points that it shows
    draw: Callable[[View], Drawn]


def _water(view: View) -> Drawn:
    drawn = _scaled(current_values(view.history, Kind.WATER_LEVEL), _DEPTHS_M, _BLUES, 2, " m")
    if cover := view.plan.water_cells:
        water = WaterTable(view.history, view.plan, cover, view.doubted)
        drawn |= {"cells": _cells(view.plan, cover, _classes(water.depth_m, _DEPTHS_M))}
        drawn["note"] = _check(water)[view.language] if water.left_out_m else ""
    return drawn


def _settlement(view: View) -> Drawn:
    """The scale is that of the last readings, so that it stays the same while the slider moves."""
    last_mm = [last for each in view.now.site.of_kind(Kind.SETTLEMENT) if (last := view.now.latest.get(each.id))]
    most_mm = float(np.quantile([each.value for each in last_mm if each.quality == "good"] or [0], 0.9))
    step_mm = next((step for step in (1, 2, 5, 10, 20, 50, 100, 200, 500) if 6 * step > most_mm), 1000)
    edges_mm = [-view.now.site.report.plausible.heave_mm, *range(step_mm, 7 * step_mm, step_mm)]
    drawn = _scaled(current_values(view.history, Kind.SETTLEMENT), edges_mm, _BROWNS, 1, " mm")
    if cover := view.plan.settlement_cells:
        settled_mm = cover.surface.values(readings_of(view.history, cover.gauged, view.doubted))
        drawn["cells"] = _cells(view.plan, cover, _classes(settled_mm, edges_mm))
    return drawn


def _tilt(view: View) -> Drawn:
    return _scaled(tilts_per_mille(view.history), _TILTS, _TILT_COLOURS, 2, "/1000")


def _rank(view: View, as_protection: bool = False) -> Drawn:
    key = [(colour, words[view.language]) for colour, words in _PROTECTION.values()]
    found = {each.id: now for each in view.history.site.boreholes if (now := assessment_at(view.history, each))}
    drawn: Drawn = {
        "key": key if as_protection else list(zip(_RANK_COLOURS, RANKS, strict=True)),
        "points": {name: (RANKS.index(now.rank), now.rank) for name, now in found.items()},
    }
    if as_protection:  # a borehole's own result has no allowance for error, so it takes no colour of this key
        drawn["points"] = {name: (None, now.rank) for name, now in found.items()}
    if not (plan := view.plan).knows_its_walls:
        return drawn
    if not plan.boreholes:
        return drawn | {"note": _NO_LOGS[view.language]}
    cover, firsts = plan.in_plots or (plan.water_cells, None)
    if cover is None:
        return drawn | {"note": _UNCHECKED[view.language]}
    water = WaterTable(view.history, plan, cover, view.doubted)
    protection, rank, highest_m = water.assessed
    depth_m = water.depth_m
    if firsts:  # a plot is as its worst place, and an unknown one spoils the rest
        protection, rank = np.maximum.reduceat(protection, firsts), np.maximum.reduceat(rank, firsts)
        depth_m, highest_m = np.minimum.reduceat(depth_m, firsts), np.minimum.reduceat(highest_m, firsts)
        drawn["plot_words"] = [
            "" if math.isnan(worst) else _PLOT[view.language].format(rank=RANKS[int(worst)], depth=m, highest=high_m)
            for worst, m, high_m in zip(rank.tolist(), depth_m.tolist(), highest_m.tolist(), strict=True)
        ]
    in_key = np.array([list(_PROTECTION).index(each) if each in _PROTECTION else np.nan for each in Protection])
    classes = in_key[protection] if as_protection else rank
    drawn |= {"plots": _coded(classes)} if firsts else {"cells": _cells(plan, cover, classes)}
    return drawn | {"note": _method(plan, water)[view.language]}


def _method(plan: Plan, water: WaterTable) -> Text:
    if len(water.left_out_m) < FEWEST_CHECKED:
        return _UNCHECKED
    words = _check(water) + _ALLOWED.format(reach=plan.site.map.log_reach_m) + _SOIL
    needed_m = [round(max(log.critical_m, 0), 1) for log in plan.logs if log.critical_m < math.inf]
    if len(set(needed_m)) > 1:
        words += _UNEVEN.format(least=min(needed_m), most=max(needed_m))
    return words + _MOUND if plan.may_miss_the_mound else words


LAYERS = {
    "protection": Layer(Text("Protection", "対策効果"), "borehole", partial(_rank, as_protection=True)),
    "water": Layer(Kind.WATER_LEVEL.label, Kind.WATER_LEVEL.value, _water),
    "settlement": Layer(Kind.SETTLEMENT.label, Kind.SETTLEMENT.value, _settlement),
    "tilt": Layer(METRICS["tilt_per_mille"].label, "house", _tilt),
    "rank": Layer(METRICS["rank"].label, "borehole", _rank),
}


def draw_layer(name: str, view: View) -> Drawn:
    drawn = LAYERS[name].draw(view) | {"kind": LAYERS[name].kind}
    if not view.plan.knows_its_walls and name != "tilt":
        drawn["note"] = _NO_WALLS[view.language]
    gauged = view.plan.gauges if name == "settlement" else None if name == "tilt" else view.plan.wells
    if gauged and (left := [each.id for each in gauged.sensors if each.id in view.doubted]):
        names = ", ".join(left[:10]) + (", …" if left[10:] else "")
        drawn["note"] = drawn.get("note", "") + _DOUBTED[view.language].format(names=names)
    return drawn


def _check(water: WaterTable) -> Text:
    well = max(water.left_out_m, key=lambda name: abs(water.left_out_m[name]))
    return _CHECKED.format(count=len(water.left_out_m), worst=abs(water.left_out_m[well]), well=well)


def _scaled(
    values: Mapping[str, float], edges: Sequence[float], colours: Sequence[str], places: int, unit: str
) -> Drawn:
    spans = [f"< {edges[0]:g}", *(f"{low:g} – {high:g}" for low, high in pairwise(edges)), f"≥ {edges[-1]:g}{unit}"]
    points = {
        name: (int(np.digitize(round(value, places), edges)), f"{value:z.{places}f}{unit}")
        for name, value in values.items()
    }
    return {"key": list(zip(colours, spans, strict=True)), "points": points}


def _classes(values: FloatArray, edges: Sequence[float]) -> FloatArray:
    return np.where(np.isnan(values), np.nan, np.digitize(values.round(6), edges))


def _coded(classes: FloatArray) -> str:
    """A digit for each place in the key."""
    return np.where(np.isnan(classes), ord(BLANK), classes + ord("0")).astype(np.uint8).tobytes().decode()


def _cells(plan: Plan, cover: Cover, classes: FloatArray) -> Drawn:
    half = (cover.places[0, 1] - cover.places[0, 0]) * (1 - 1j) / 2
    bounds = plan.positions(np.array([cover.places[0, 0] - half, cover.places[-1, -1] + half]))
    return {"bounds": bounds, "columns": cover.places.shape[1], "classes": _coded(classes)}
