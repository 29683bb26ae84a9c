"""One column of a table: what it may mean, and what its cells say of that."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from xlsxwriter.utility import xl_col_to_name

from groundwatch.ingest.files.numbers import is_number, parse_number
from groundwatch.ingest.ledger import values, words
from groundwatch.ingest.ledger.values import Scale
from groundwatch.ingest.ledger.words import LEVELS, MEANINGS, compact
from groundwatch.language import Text
from groundwatch.site.datums import Datum

WATER_LEVELS = ("target", *LEVELS)
OF_WATER = (*WATER_LEVELS, "natural")
DATUMS = {"gl": Scale(Datum.DEPTH), "tp": Scale(Datum.ELEVATION)}
_SAID = {"gl": Text(", as a depth (GL−)", "、GL−（深さ）"), "tp": Text(", as an elevation (T.P.)", "、T.P.（標高）")}
CHOICES = MEANINGS | {f"{key}_{end}": MEANINGS[key] + said for key in OF_WATER for end, said in _SAID.items()}
HEIGHTS = ("ground", "pipe_top", "pipe_height", "initial", "reference", "elevation")
NUMERIC = (*HEIGHTS, *(key for key in CHOICES if any(level in key for level in WATER_LEVELS)), "north", "east")
CODE, NUMBERED = re.compile(r"[A-Za-z]+\W?\d[-\w]*"), re.compile(r".*(?:\d号?|[A-Za-z])")


@dataclass
class Column:
    index: int
    parts: tuple[str, ...]
    cells: list[str]  # those that hold anything
    meaning: str = ""  # empty while it is unknown
    scale: Scale = field(default_factory=Scale)
    evident: Scale | None = None  # of its wells' levels, if the heading is silent; gauges may share the column
    is_answered: bool = False
    remark: Text | None = None  # stands for the meaning's own words

    @property
    def heading(self) -> str:
        return " ".join(self.parts)

    @property
    def letter(self) -> str:
        return str(xl_col_to_name(self.index))

    def mostly(self, fits: Callable[[str], object]) -> bool:
        return 2 * sum(bool(fits(cell)) for cell in self.cells) > len(self.cells)

    @cached_property
    def is_unique(self) -> bool:
        return len(set(self.cells)) == len(self.cells)

    @property
    def is_numeric(self) -> bool:
        return self.mostly(lambda cell: is_number(cell, with_unit=True))


def by_cells(column: Column, meaning: str) -> str:
    """区分 may hold kinds or sides of the wall, 位置 corners or addresses, and "Target No." ids."""
    if meaning in NUMERIC and column.mostly(
        lambda cell: CODE.fullmatch(cell) and cell[:2] not in ("GL", "EL", "TP", "AP", "YP", "OP")
    ):
        return ""
    if meaning == "installed" and column.cells and not any(re.search(r"\d", cell) for cell in column.cells):
        return ""
    if meaning in ("", "kind", "zone", "name", "corner", "id"):
        if column.mostly(words.corner_of):
            return "corner"
        sides = re.compile(rf"(?:対策|改良|事業|施工)?(?:{words.OUTSIDE.pattern}|{words.INSIDE.pattern})[側部]?")
        if all(sides.fullmatch(compact(cell)) for cell in column.cells) and column.cells:
            return "side"
        if meaning != "zone" and column.mostly(
            lambda cell: len(cell) < 9 and re.match(r"自動|手動|自記|手測|(?i:auto|manual)", cell)
        ):
            return "kind" if column.mostly(words.kinds_in) else "method"
    if meaning in ("", "" if column.is_unique else "id") and column.mostly(
        lambda cell: words.kinds_in(cell) and not re.search(r"\d", cell)
    ):
        return "kind"
    if not meaning and not column.is_numeric:
        if column.mostly(re.compile(r".{1,6}(?:工区|ブロック|街区)|(?i:zone|block) ?\w{1,2}").fullmatch):
            return "zone"
        if any(words.OUTSIDE.search(cell) or words.GONE.search(cell) for cell in map(compact, column.cells)):
            return "remarks"
    if meaning in ("", "north", "east") and column.mostly(re.compile(r"\d\d\d?\.\d{5,}").fullmatch):
        numbers = [parse_number(cell) or 0 for cell in column.cells]
        if max(numbers) - min(numbers) < 0.5:  # degrees, as a GIS writes them under X and Y
            return "longitude" if numbers[0] > 90 else "latitude"
    if meaning in ("", "limit") and column.mostly(re.compile(r"(?:G\.?L|T\.?P)?[-.+ ]*[cm]?m?").fullmatch):
        return "unit"
    if meaning in (*LEVELS, "limit") and column.mostly(re.compile(r"[\d.]+/\d+|.*‰").fullmatch):
        return f"tilt_{meaning}"
    if (
        meaning in (*HEIGHTS, *OF_WATER, "limit", "north", "east")
        and column.cells
        and not column.mostly(re.compile(r"\d").search)
    ):
        return ""
    return meaning


def in_words(column: Column) -> Text:
    meaning, scale = MEANINGS[column.meaning], column.scale.over(column.evident or Scale())
    if column.meaning not in NUMERIC:
        return meaning
    datum: dict[Datum | None, Text | str] = {
        Datum.ELEVATION: "T.P.",
        Datum.DIP: Text("below the pipe's top", "管頭下"),
        None: "",
    }
    datum[Datum.PIPE] = datum[Datum.DIP]
    said = (
        datum.get(scale.datum, "GL−") if column.meaning in WATER_LEVELS else "T.P." * (scale.datum is Datum.ELEVATION)
    )
    if scale.local:
        said = f"{scale.local[0]}.P. = T.P. {values.LOCAL_ZEROS_M[scale.local]} m"
    parts = [part if isinstance(part, Text) else Text(part, part) for part in (said, scale.unit) if part]
    return Text(", ", "、").join([meaning, *parts])
