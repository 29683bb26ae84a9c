"""A well's heights, and its water levels as depths."""

import re
from functools import partial

from groundwatch.errors import Invalid, Place
from groundwatch.ingest.ledger import values, words
from groundwatch.ingest.ledger.column import Column
from groundwatch.ingest.ledger.line import Line, agreed, limits
from groundwatch.ingest.ledger.model import Entry
from groundwatch.ingest.ledger.values import Scale
from groundwatch.ingest.ledger.words import LEVELS, compact
from groundwatch.language import Text
from groundwatch.site.datums import Datum, plain

DEEPEST_LIMIT_M = 50
TALLEST_PIPE_M = 10

_BELOW = re.compile(r"G\.?L\.? ?\(?-|(?i:bgl|below)")
_DRAWDOWNS = [f"drawdown_{level}" for level in LEVELS]
_NO_GROUND = Text(
    "a level in T.P. needs the ground's elevation. Add 地盤高 to this row, or give the level as GL−",
    "T.P. の水位には地盤高が必要です。この行に地盤高を記入するか、GL− で記入してください",
)
_NO_PIPE = Text(
    "a depth below the pipe's top needs the pipe's height. Add it to this row, or give the level as GL−",
    "管頭からの深さには管の立上りが必要です。この行に記入するか、GL− で記入してください",
)
_ODD_DEPTH = Text(
    "this comes to {m:g} m below the ground. Check it, its datum and the ground's elevation",
    "地表からの深さが {m:g} m になります。値、基準面、地盤高を確認してください",
)
_PIPE_ALONE = Text(
    "the pipe's top is not used where the ground's elevation is missing", "地盤高のない行では、管頭標高を使用しません"
)
_ODD_PIPE = Text(
    "the pipe's top comes to {m:+g} m from the ground. Check both, and their units",
    "管頭が地表から {m:+g} m になります。両方の値と単位を確認してください",
)
_NO_NATURAL = Text(
    "a planned lowering gives no target without the level before the works. Add 目標水位 or 初期水位",
    "計画低下量だけでは目標水位が決まりません。「目標水位」か「初期水位」を記入してください",
)
_LOWER_LIMITS = Text(
    "{id} is outside the wall, and its lower limits are not used. Add 初期水位, or give them as drawdown",
    "{id} は区域外のため、水位の下限値は使用しません。「初期水位」を記入するか、低下量で記入してください",
)


def read_well(line: Line, entry: Entry, common: Line | None) -> None:
    """`common` has the limits that are stated once for all wells."""
    keys, has = entry.keys, line.columns.of
    _heights(line, entry)
    is_outside = _is_outside(line) or bool(line.filled(*_DRAWDOWNS))
    common = None if is_outside else common

    def depth_m(source: Line, cell: str, column: Column) -> float | None:
        return _depth_m(keys.get("ground_elevation_m"), keys.get("pipe_height_m"), source, cell, column)

    def natural_m() -> float | None:
        return agreed(line, "natural", partial(depth_m, line))

    if (source := line.or_else(common, "target")).columns.of("target"):
        keys["target_depth_m"] = agreed(source, "target", partial(depth_m, source))
    if not (is_outside or source.filled("target")) and (lowering_m := line.read("lowering", _drawdown_m)):
        if not line.filled("natural"):
            line.ledger.note(_NO_NATURAL, Place(sheet=line.sheet or None))
        elif (before_m := natural_m()) is not None:
            keys["target_depth_m"] = round(before_m + lowering_m, 9)
    if (source := line.or_else(common, *LEVELS)).columns.of(*LEVELS):
        keys["limits_depth_m"] = limits(source, "", partial(depth_m, source))
    if has(*_DRAWDOWNS):
        keys["limits_drawdown_m"] = limits(line, "drawdown_", _drawdown_m)
    if is_outside and (found := keys.get("limits_depth_m")):  # there the danger is water that falls
        depths_m, before_m = list(found.values()), natural_m()
        first_m, last_m = depths_m[0], depths_m[-1]
        is_upper = any(re.search("上限|(?i:upper|high)", column.heading) for column in has(*LEVELS))
        if before_m is not None and last_m >= first_m > before_m and not is_upper:
            drawdowns_m = {level: round(each - before_m, 9) for level, each in found.items()}
            keys |= {"limits_depth_m": None, "limits_drawdown_m": keys.get("limits_drawdown_m") or drawdowns_m}
        elif last_m > first_m:
            keys["limits_depth_m"] = None
            line.ledger.note(_LOWER_LIMITS.format(id=entry.id), line.place())
    if is_outside or has("side"):
        keys["outside_wall"] = is_outside
    if has("position"):
        where = re.search(r"(中間|中央|mid)|近傍|直近|脇|drain", compact(line.text("position")))
        keys["position"] = where and ("midway" if where[1] else "drain")


def _heights(line: Line, entry: Entry) -> None:
    has = line.columns.of
    top = "pipe_top" if line.filled("pipe_top") else "reference"
    ground_m, top_m = line.metres("ground" if has("ground") else "elevation"), line.metres(top)
    if not has("ground", "elevation") and (reference_m := line.metres("reference")) != top_m:
        ground_m = reference_m  # as it is not the pipe's top
    if (height_m := line.metres("pipe_height")) and _BELOW.search(plain(has("pipe_height")[0].heading)):
        height_m = -abs(height_m)
    if top_m is not None and ground_m is not None:
        if abs(height_m := round(top_m - ground_m, 9)) > TALLEST_PIPE_M:
            line.ledger.refuse(_ODD_PIPE.format(m=round(height_m, 3)), line.place(has(top)[0]))
    elif top_m is not None and height_m is not None:
        ground_m = round(top_m - height_m, 9)
    elif top_m is not None:
        line.ledger.note(_PIPE_ALONE, Place(sheet=line.sheet or None))
    if has("ground", "elevation") or ground_m is not None:
        entry.keys["ground_elevation_m"] = ground_m
    if has("pipe_height") or height_m is not None:
        entry.keys["pipe_height_m"] = height_m


def _depth_m(ground_m: float | None, height_m: float | None, line: Line, cell: str, column: Column) -> float | None:
    number, scale = values.length(cell)
    scale = scale.over(column.scale).over(line.scale)
    if scale.datum is None:
        column.evident = column.evident or line.columns.datum_of(column)
        scale = scale.over(column.evident)
    if scale.datum is None:
        line.columns.ask(column, [f"{column.meaning}_gl", f"{column.meaning}_tp"])
        return None
    value_m = values.metres(number, scale, column.heading)
    if scale.datum is Datum.ELEVATION:
        if ground_m is None:
            raise Invalid(_NO_GROUND)
        value_m = ground_m - value_m
    elif scale.datum in (Datum.DIP, Datum.PIPE):
        if height_m is None:
            raise Invalid(_NO_PIPE)
        value_m = abs(value_m) - height_m
    elif scale.datum is Datum.ABOVE_GROUND or value_m < 0:
        value_m = -value_m  # GL −3.0
    is_certain = scale.datum is Datum.DEPTH and scale.unit
    if abs(value_m) > DEEPEST_LIMIT_M * (3 if is_certain else 1) or (column.meaning == "target" and value_m <= 0):
        raise Invalid(_ODD_DEPTH.format(m=round(value_m, 3)))
    return round(value_m, 9)


def _drawdown_m(cell: str, column: Column) -> float:
    number, scale = values.length(cell)
    return abs(values.metres(number, Scale(unit=scale.unit or column.scale.unit), cell))


def _is_outside(line: Line) -> bool:
    """By a word, or by yes or no under a heading such as "Inside wall?"."""
    for column, cell in line.filled("side"):
        cell, heading = compact(cell), compact(column.heading)
        if words.OUTSIDE.search(cell) or words.INSIDE.search(cell):
            return bool(words.OUTSIDE.search(cell))
        return bool(words.YES.fullmatch(cell)) == bool(words.OUTSIDE.search(heading))
    return any(words.OUTSIDE.search(compact(line.text(meaning))) for meaning in ("remarks", "zone", "kind"))
