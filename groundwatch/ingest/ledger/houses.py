"""Houses from the rows of their corners."""

import re
from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

from groundwatch.ingest.ledger import values
from groundwatch.ingest.ledger.line import Line, limits
from groundwatch.ingest.ledger.model import Entry, Ledger
from groundwatch.ingest.ledger.words import HOUSE, LEVELS, corner_of
from groundwatch.language import Text
from groundwatch.site.places import Position, plan_metres

_CORNER_ID = re.compile(r"(.*(?:\d\w*|[^\x00-\x7f]))[-_ .]\w+")  # H1-2, 甲邸-NW
_NO_SHAPE = Text(
    "house {id} is left out, and its points are kept: its tilt needs two or more corners, "
    "each with coordinates, or with its bearing (NW) and the house's width and length",
    "家屋 {id} は登録せず、測点だけを登録します。傾斜の計算には2点以上の測点と、"
    "その座標、または方位（北西など）と間口・奥行が必要です",
)


class Corner(NamedTuple):
    line: Line
    point: Entry
    bearing: str  # such as 北西, if the ledger says
    common: Line | None  # with the limits of tilt for all houses


class Houses:
    """A house may have a row of its own, apart from its corners'."""

    def __init__(self) -> None:
        self.lines: dict[str, list[Line]] = defaultdict(list)
        self.corners: dict[str, list[Corner]] = defaultdict(list)  # under "", the points that name no house

    def add_to(self, ledger: Ledger) -> None:
        for name, lines in self.lines.items():
            corners = self.corners[name] or [each for each in self.corners[""] if each.point.id.startswith(f"{name}-")]
            _add_house(ledger, name, lines, corners)
        taken = {corner["sensor"] for entry in ledger.entries.values() for corner in entry.keys.get("corners", ())}
        by_id: dict[str, list[Corner]] = defaultdict(list)
        for each in self.corners[""]:
            if each.point.kind == HOUSE and each.point.id not in taken:
                named = _CORNER_ID.fullmatch(each.point.id)
                by_id[named[1] if named else each.point.id].append(each)
        for name, corners in by_id.items():
            if name not in self.lines:
                _add_house(ledger, name, [each.line for each in corners], corners)


def _add_house(ledger: Ledger, name: str, lines: list[Line], corners: list[Corner]) -> None:
    first, places = lines[0], _places(lines, corners)
    if places is None:
        ledger.note(_NO_SHAPE.format(id=name), first.place())
        return
    house = Entry("houses", name, first.place(), kind="house")
    if any(line.columns.of("owner") for line in lines):
        house.keys["name"] = next(filter(None, (line.text("owner") for line in lines)), None)
    house.keys["corners"] = [
        {"x_m": x_m, "y_m": y_m, "sensor": each.point.id} for each, (x_m, y_m) in zip(corners, places, strict=True)
    ]
    if any(line.columns.of(f"tilt_{level}") for line in lines for level in LEVELS):
        found = [limits(line, "tilt_", lambda cell, c: values.per_mille(cell, c.heading)) for line in lines]
        given = [each for each in found if each]
        house.keys["limits_tilt_per_mille"] = given[0] if given else None
        if any(each != given[0] for each in given):
            differ = Text(
                "its rows differ in the limits of tilt. Make them alike",
                "傾斜の管理値が行によって異なります。そろえてください",
            )
            ledger.refuse(Text(f"house {name}: ", f"家屋 {name}: ") + differ, first.place())
    if (common := corners[0].common) and not house.keys.get("limits_tilt_per_mille"):
        found = [
            limits(common, each, lambda cell, _: values.per_mille(cell, common.text("unit"))) for each in ("", "tilt_")
        ]
        house.keys["limits_tilt_per_mille"] = found[0] or found[1]
    house.assumed["zone"] = corners[0].point.keys.get("zone")
    for key, decimals in (("latitude", 7), ("longitude", 7), ("x_north_m", 3), ("y_east_m", 3)):
        if None not in (numbers := [each.point.keys.get(key) for each in corners]):
            house.assumed[key] = round(fmean(each or 0 for each in numbers), decimals)
    if ledger.entries.setdefault(name, house) is not house:
        twice = Text(
            f"'{name}' names both a house and a point. Rename one",
            f"「{name}」が家屋と測点の両方に使われています。一方を変えてください",
        )
        ledger.refuse(twice, first.place())


def _places(lines: list[Line], corners: list[Corner]) -> list[tuple[float, float]] | None:
    """Metres east and north, by the first way that sets all the corners apart."""
    keys = [each.point.keys for each in corners]
    angles = {
        str(at): Position(k["latitude"], k["longitude"])
        for at, k in enumerate(keys)
        if k.get("latitude") and k.get("longitude")
    }
    sizes = [next(filter(None, (line.metres(side) for line in lines)), None) for side in ("width", "length")]
    bearings = [corner_of(each.bearing) for each in corners]
    own = [(each.line.metres("corner_x"), each.line.metres("corner_y")) for each in corners]
    ways: list[list[tuple[float | None, float | None]]] = [
        own,
        [(each.get("y_east_m"), each.get("x_north_m")) for each in keys],
        list(plan_metres(angles).values()),
        [(each[0] * sizes[0], each[1] * sizes[1]) for each in bearings if each and sizes[0] and sizes[1]],
    ]
    for way in ways:
        places = [(x_m, y_m) for x_m, y_m in way if x_m is not None and y_m is not None]
        if len(set(places)) == len(corners) > 1:
            west_m, south_m = map(min, zip(*places, strict=True))
            return places if way is own else [(round(x_m - west_m, 3), round(y_m - south_m, 3)) for x_m, y_m in places]
    return None
