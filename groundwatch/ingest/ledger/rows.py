"""From a table's rows to sensors in the site file's keys."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from typing import Any, TypeVar

from groundwatch.errors import Invalid, Place
from groundwatch.ingest.files.cells import Row
from groundwatch.ingest.files.numbers import parse_number
from groundwatch.ingest.ledger import values, words
from groundwatch.ingest.ledger.columns import NUMERIC, WATER_LEVELS, Column, Columns
from groundwatch.ingest.ledger.model import Entry, Ledger
from groundwatch.ingest.ledger.values import Scale
from groundwatch.ingest.ledger.words import BENCHMARK, HOUSE, LEVELLED, LEVELS, compact
from groundwatch.language import Text
from groundwatch.site import Kind
from groundwatch.site.datums import Datum

SURVEY_INTERVAL = timedelta(days=91)
LIMITS_MM = (1, 2000)  # beyond these, a limit of settlement is in another unit
DEEPEST_LIMIT_M = 50

T = TypeVar("T")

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
_ODD_LIMIT = Text(
    "this comes to {mm:g} mm of settlement. Write its unit in the heading or the cell, as in 30mm",
    "沈下量 {mm:g} mm になります。見出しかセルに、30mm のように単位を書いてください",
)
_DIFFER = Text(
    "two columns give different values for this limit. Correct one",
    "同じ管理値が2つの列で異なります。一方を直してください",
)
_NO_INTERVAL = Text("'{cell}' is no interval, and is not used", "観測頻度「{cell}」は読み取れないため使用しません")
_NOT_FOR_KIND = Text("'{heading}' is not used for: {kind}", "「{heading}」は{kind}には使用しません")
_PIPE_ALONE = Text(
    "the pipe's top is not used where the ground's elevation is missing", "地盤高のない行では、管頭標高を使用しません"
)
_GONE = Text(
    "{id} is marked as removed, and is retired from {day}", "{id} は撤去済みとあるため、{day} から運用外とします"
)


class Line:
    """One row, read through its table's columns. A cell that cannot be read is a mistake of the ledger's."""

    def __init__(self, ledger: Ledger, sheet: str, columns: Columns, row: Row) -> None:
        self.ledger, self.sheet, self.columns, self.row = ledger, sheet, columns, row
        self.used: set[int] = set()

    def place(self, column: Column | None = None) -> Place:
        line, across = self.row.line, column.index + 1 if column else None
        if self.columns.is_turned:
            line, across = across or 1, line
        return Place(sheet=self.sheet or None, line=line, column=across)

    def filled(self, *meanings: str) -> list[tuple[Column, str]]:
        cells = ((column, self.row.cells[column.index]) for column in self.columns.of(*meanings))
        return [(column, cell) for column, cell in cells if not values.is_blank(cell)]

    def text(self, meaning: str) -> str:
        return " ".join(dict.fromkeys(cell for _, cell in self.filled(meaning)))

    def read(self, meaning: str, parse: Callable[[str, Column], T]) -> T | None:
        for column, cell in self.filled(meaning):
            with self.checking(column):
                return parse(cell, column)
        return None

    @contextmanager
    def checking(self, column: Column) -> Iterator[None]:
        self.used.add(column.index)
        try:
            yield
        except Invalid as error:
            self.ledger.refuse(error.text, self.place(column))

    def metres(self, meaning: str) -> float | None:
        def parse(cell: str, column: Column) -> float:
            number, scale = values.length(cell)
            return values.metres(number, scale.over(column.scale), column.heading)

        return self.read(meaning, parse)

    def angle(self, meaning: str) -> float | None:
        if len(parts := self.filled(meaning)) > 1:
            return self.read(meaning, lambda *_: values.degrees(" ".join(cell for _, cell in parts)))
        return self.read(meaning, lambda cell, c: values.degrees(cell, bool(re.search("分秒|dms", compact(c.heading)))))

    def day(self, meaning: str) -> date | None:
        def parse(cell: str, column: Column) -> date:
            if len(set(values.days_of(cell).values())) < 2:
                return values.moment(cell)
            fitting = (set(days) for each in column.cells if (days := values.days_of(each)) and len(each) < 11)
            orders = {"ymd", "dmy", "mdy"}.intersection(*fitting)
            stated = re.sub(r"(.)\1+|[^dmy]", r"\1", "".join(re.findall(r"\((.*?)\)", column.heading.casefold())))
            usual = "ymd" if self.ledger.language == "ja" else None
            return values.moment(cell, orders.pop() if len(orders) == 1 else stated or usual)

        return self.read(meaning, parse)


def sensor(line: Line, name: str, kind: str, stated: Scale, today: date) -> Entry:
    """`stated` is what the table's titles say of its water levels."""
    is_point = kind in (LEVELLED, BENCHMARK, HOUSE, Kind.SETTLEMENT)
    keys: dict[str, Any] = {"kind": Kind.SETTLEMENT.value if is_point else kind}
    entry = Entry("sensors", name, line.place(), keys, remarks=line.text("remarks"), kind=kind)

    def cover(key: str, value: Any, *meanings: str) -> None:
        if line.columns.of(*meanings):
            keys[key] = value

    cover("name", line.text("name") or line.text("corner") or None, "name", "corner")
    cover("zone", line.text("zone") or None, "zone")
    both = line.read("angles", lambda cell, _: values.two_angles(cell))
    position = [*(both or map(line.angle, ("latitude", "longitude"))), line.metres("north"), line.metres("east")]
    for key, value in zip(("latitude", "longitude", "x_north_m", "y_east_m"), position, strict=True):
        cover(key, value, "angles", "latitude", "longitude", "north", "east")
    _schedule(line, entry)
    if kind == Kind.WATER_LEVEL:
        _well(line, entry, stated)
    elif is_point:
        _point(line, entry)
    for column in line.columns.doubtful if is_point or kind == Kind.WATER_LEVEL else ():
        if not values.is_blank(line.row.cells[column.index]):
            line.columns.ask(column, NUMERIC)
    for key in ("installed", "retired"):
        cover(key, line.day(key), key)
    cover("information_only", bool(words.YES.fullmatch(compact(line.text("information_only")))), "information_only")
    remarks = compact(entry.remarks)
    if not keys.get("retired") and words.GONE.search(remarks) and not words.NOT_YET_GONE.search(remarks):
        dates = re.findall(r"(?:[RH]|令和|平成)?\d+[-/.年]\d+[-/.月]\d+", entry.remarks)
        days = {day.date() for each in dates for day in values.days_of(each).values()}
        keys.pop("retired", None)
        entry.assumed["retired"] = days.pop() if len(days) == 1 else today
        line.ledger.note(_GONE.format(id=name, day=entry.assumed["retired"]), line.place())
    for column, _ in line.filled(*WATER_LEVELS, "initial", "pipe_top", *(f"drawdown_{level}" for level in LEVELS)):
        if column.index not in line.used:
            unused = _NOT_FOR_KIND.format(heading=column.heading, kind=words.KINDS[kind])
            line.ledger.note(unused, Place(sheet=line.sheet or None))
    return entry


def limits(line: Line, prefix: str, parse: Callable[[str, Column], float | None]) -> dict[str, float] | None:
    found = {level: _agreed(line, prefix + level, parse) for level in LEVELS}
    return {level: limit for level, limit in found.items() if limit is not None} or None


def _agreed(line: Line, meaning: str, parse: Callable[[str, Column], float | None]) -> float | None:
    found: list[float] = []
    for column, cell in line.filled(meaning):
        with line.checking(column):
            if (value := parse(cell, column)) is not None:
                if found and abs(value - found[0]) > 0.011:  # each may be rounded to the centimetre
                    raise Invalid(_DIFFER)
                found.append(value)
    return found[0] if found else None


def _well(line: Line, entry: Entry, stated: Scale) -> None:
    keys, has = entry.keys, line.columns.of
    ground_m, top_m, height_m = (
        line.metres("ground" if has("ground") else "elevation"),
        line.metres("pipe_top"),
        line.metres("pipe_height"),
    )
    if top_m is not None and ground_m is not None:
        height_m = round(top_m - ground_m, 9)
    elif top_m is not None and height_m is not None:
        ground_m = round(top_m - height_m, 9)
    elif top_m is not None:
        line.ledger.note(_PIPE_ALONE, Place(sheet=line.sheet or None))
    if has("ground", "elevation") or ground_m is not None:
        keys["ground_elevation_m"] = ground_m
    if has("pipe_height") or height_m is not None:
        keys["pipe_height_m"] = height_m

    def depth_m(cell: str, column: Column) -> float | None:
        number, scale = values.length(cell)
        scale = scale.over(column.scale).over(values.scale_of(line.text("unit")))
        if scale.datum is None and (guess := stated._replace(unit=None) if stated.datum else _evident(line)).datum:
            column.scale, scale = column.scale.over(guess), scale.over(guess)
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

    def drawdown_m(cell: str, column: Column) -> float:
        number, scale = values.length(cell)
        return abs(values.metres(number, Scale(unit=scale.unit or column.scale.unit), cell))

    if has("target"):
        keys["target_depth_m"] = _agreed(line, "target", depth_m)
    if has(*LEVELS):
        keys["limits_depth_m"] = limits(line, "", depth_m)
    if has(*(f"drawdown_{level}" for level in LEVELS)):
        keys["limits_drawdown_m"] = limits(line, "drawdown_", drawdown_m)
    is_outside = _is_outside(line) or bool(keys.get("limits_drawdown_m"))
    if is_outside or has("side"):
        keys["outside_wall"] = is_outside
    if has("position"):
        where = re.search(r"(中間|中央|mid)|近傍|直近|脇|drain", compact(line.text("position")))
        keys["position"] = where and ("midway" if where[1] else "drain")


def _is_outside(line: Line) -> bool:
    """By a word, or by yes or no under a heading such as "Inside wall?"."""
    for column, cell in line.filled("side"):
        cell, heading = compact(cell), compact(column.heading)
        if words.OUTSIDE.search(cell) or words.INSIDE.search(cell):
            return bool(words.OUTSIDE.search(cell))
        return bool(words.YES.fullmatch(cell)) == bool(words.OUTSIDE.search(heading))
    return any(words.OUTSIDE.search(compact(line.text(meaning))) for meaning in ("remarks", "zone", "kind"))


def _evident(line: Line) -> Scale:
    """Levels are depths where no elevation is given at all, or where the graver limits are the smaller."""
    numbers = [parse_number(cell) or 0 for level in LEVELS for _, cell in line.filled(level)[:1]]
    falls = len(numbers) > 1 and numbers == sorted(set(numbers), reverse=True) and numbers[-1] > 0
    return Scale(Datum.DEPTH if falls or not line.columns.of("ground", "elevation", "pipe_top") else None)


def _point(line: Line, entry: Entry) -> None:
    keys, has = entry.keys, line.columns.of
    known = line.ledger.site and line.ledger.site.sensor.get(entry.id)
    is_by_hand = (keys | entry.assumed)["read_by_hand"] or entry.kind == BENCHMARK
    initial_m = None
    # A logger sends millimetres, which must not be taken for heights.
    if is_by_hand or (known and known.initial_elevation_m is not None):
        meanings = [each for each in ("initial", "elevation", "pipe_top", "ground") if line.filled(each)]
        initial_m = line.metres(meanings[0]) if meanings else None
        if initial_m == 0 and not known:
            initial_m = None  # a reading's zero
        if meanings or has("initial", "elevation"):
            keys["initial_elevation_m"] = initial_m

    def limit_mm(cell: str, column: Column) -> float:
        number, scale = values.length(cell)
        scale = scale.over(values.scale_of(line.text("unit"))).over(column.scale)
        if scale.datum is Datum.ELEVATION and initial_m is not None and scale.unit in (None, "m"):
            value_mm = 1000 * (initial_m - values.metres(number, scale, cell))
        else:
            value_mm = 1000 * abs(number) * values.METRES[scale.unit or "mm"]
        if scale.unit != "mm" and not LIMITS_MM[0] <= value_mm <= LIMITS_MM[1]:
            raise Invalid(_ODD_LIMIT.format(mm=round(value_mm, 3)))
        return round(value_mm, 6)

    if entry.kind == BENCHMARK:
        keys["benchmark"] = True
    elif has(*LEVELS):
        keys["limits_mm"] = limits(line, "", limit_mm)
    if has("paired_well"):
        keys["paired_well"] = line.text("paired_well") or None


def _schedule(line: Line, entry: Entry) -> None:
    """Levelling is taken to be quarterly, so that neither monthly nor quarterly surveys are found wanting."""
    interval = line.read("interval", lambda cell, column: values.interval(cell, column.heading))
    if interval:
        entry.keys["interval"] = interval
    elif cell := line.text("interval"):
        line.ledger.note(_NO_INTERVAL.format(cell=cell[:40]), Place(sheet=line.sheet or None))
    method = compact(line.text("method")) or re.sub("レベル|dip", "", compact(line.text("kind")))
    if words.LOGGED.search(method) or words.BY_HAND.search(method):
        by_hand = entry.keys["read_by_hand"] = not words.LOGGED.search(method)
    else:
        has_height = entry.kind == Kind.SETTLEMENT and any(
            map(parse_number, (cell for _, cell in line.filled("initial")))
        )
        is_surveyed = entry.kind in (LEVELLED, BENCHMARK, HOUSE) or has_height
        by_hand = interval >= timedelta(days=1 if is_surveyed else 2) if interval else is_surveyed
        entry.assumed["read_by_hand"] = by_hand
    if by_hand and not interval:
        entry.assumed["interval"] = timedelta(days=30) if entry.kind == Kind.WATER_LEVEL else SURVEY_INTERVAL
