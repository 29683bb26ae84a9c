"""From a table's rows to sensors in the site file's keys."""

import re
from datetime import date, timedelta
from typing import Any

from groundwatch.errors import Invalid, Place
from groundwatch.ingest.files.numbers import parse_number
from groundwatch.ingest.ledger import values, words
from groundwatch.ingest.ledger.column import NUMERIC, WATER_LEVELS, Column
from groundwatch.ingest.ledger.line import Line, limits
from groundwatch.ingest.ledger.model import Entry
from groundwatch.ingest.ledger.wells import read_well
from groundwatch.ingest.ledger.words import BENCHMARK, HOUSE, LEVELLED, LEVELS, compact
from groundwatch.language import Text
from groundwatch.site import Kind
from groundwatch.site.datums import Datum

SURVEY_INTERVAL = timedelta(days=91)
LIMITS_MM = (1, 2000)  # beyond these, a limit of settlement is in another unit


_ODD_LIMIT = Text(
    "this comes to {mm:g} mm of settlement. Write its unit in the heading or the cell, as in 30mm",
    "沈下量 {mm:g} mm になります。見出しかセルに、30mm のように単位を書いてください",
)
_NO_INITIAL = Text(
    "a limit in T.P. needs the point's initial elevation. Add 初期標高, or give the limit in mm",
    "T.P. の管理値には初期標高が必要です。「初期標高」を記入するか、管理値を mm で記入してください",
)
_NO_INTERVAL = Text("'{cell}' is no interval, and is not used", "観測頻度「{cell}」は読み取れないため使用しません")
_NOT_FOR_KIND = Text("'{heading}' is not used for: {kind}", "「{heading}」は{kind}には使用しません")
_GONE = Text(
    "{id} is marked as removed, and is retired from {day}", "{id} は撤去済みとあるため、{day} から運用外とします"
)


def sensor(line: Line, name: str, kind: str, common: Line | None, today: date) -> Entry:
    """`common` has the limits that are stated once for all of its kind."""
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
        read_well(line, entry, common)
    elif is_point:
        _point(line, entry, common)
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
    for column, _ in line.filled(
        *WATER_LEVELS, "initial", "reference", "pipe_top", *(f"drawdown_{level}" for level in LEVELS)
    ):
        if column.index not in line.used:
            unused = _NOT_FOR_KIND.format(heading=column.heading, kind=words.KINDS[kind])
            line.ledger.note(unused, Place(sheet=line.sheet or None))
    return entry


def _point(line: Line, entry: Entry, common: Line | None) -> None:
    keys, has = entry.keys, line.columns.of
    known = line.ledger.site and line.ledger.site.sensor.get(entry.id)
    is_by_hand = (keys | entry.assumed)["read_by_hand"] or entry.kind == BENCHMARK
    initial_m = None
    # A logger sends millimetres, which must not be taken for heights.
    if is_by_hand or (known and known.initial_elevation_m is not None):
        meanings = [each for each in ("initial", "reference", "elevation", "pipe_top", "ground") if line.filled(each)]
        initial_m = line.metres(meanings[0]) if meanings else None
        if initial_m == 0 and not known:
            initial_m = None  # a reading's zero
        if meanings or has("initial", "reference", "elevation"):
            keys["initial_elevation_m"] = initial_m

    source = line.or_else(common, *LEVELS)

    def limit_mm(cell: str, column: Column) -> float:
        number, scale = values.length(cell)
        scale = scale.over(source.scale).over(column.scale)
        if scale.unit is None and ((unit := source.columns.stated.unit) == "cm" or (unit == "m" and abs(number) < 1)):
            scale = scale._replace(unit=unit)
        if scale.datum is Datum.ELEVATION and scale.unit in (None, "m"):
            if initial_m is None:
                raise Invalid(_NO_INITIAL)
            value_mm = 1000 * (initial_m - values.metres(number, scale, cell))
        else:
            value_mm = 1000 * abs(number) * values.METRES[scale.unit or "mm"]
        if scale.unit != "mm" and not LIMITS_MM[0] <= value_mm <= LIMITS_MM[1]:
            raise Invalid(_ODD_LIMIT.format(mm=round(value_mm, 3)))
        return round(value_mm, 6)

    if entry.kind == BENCHMARK:
        keys["benchmark"] = True
    elif source.columns.of(*LEVELS):
        keys["limits_mm"] = limits(source, "", limit_mm)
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
            map(parse_number, (cell for _, cell in line.filled("initial", "reference")))
        )
        is_surveyed = entry.kind in (LEVELLED, BENCHMARK, HOUSE) or has_height
        by_hand = interval >= timedelta(days=1 if is_surveyed else 2) if interval else is_surveyed
        entry.assumed["read_by_hand"] = by_hand
    if by_hand and not interval:
        entry.assumed["interval"] = timedelta(days=30) if entry.kind == Kind.WATER_LEVEL else SURVEY_INTERVAL
