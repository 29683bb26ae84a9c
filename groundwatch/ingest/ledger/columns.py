"""What each column of a table means: by its heading, by its cells where that could mean two things, or by asking."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, pairwise, product
from shlex import quote

from xlsxwriter.utility import xl_col_to_name

from groundwatch.errors import Place, UserError
from groundwatch.ingest.files.cells import Row
from groundwatch.ingest.files.numbers import is_number, parse_number
from groundwatch.ingest.files.text import printable
from groundwatch.ingest.ledger import values, words
from groundwatch.ingest.ledger.model import Ledger, Question, Understood
from groundwatch.ingest.ledger.tables import Table, words_of
from groundwatch.ingest.ledger.values import Scale
from groundwatch.ingest.ledger.words import LEVELS, MEANINGS, UNUSED, compact, level_name
from groundwatch.language import Text
from groundwatch.site import Kind
from groundwatch.site.datums import Datum
from groundwatch.site.fields import suggestion

DEEPEST_USUAL_M = 8  # of a target or a limit: this only tells depths from elevations
WATER_LEVELS = ("target", *LEVELS)
_OF_WATER = (*WATER_LEVELS, "natural")
_DATUMS = {"gl": Scale(Datum.DEPTH), "tp": Scale(Datum.ELEVATION)}
_SAID = {"gl": Text(", as a depth (GL−)", "、GL−（深さ）"), "tp": Text(", as an elevation (T.P.)", "、T.P.（標高）")}
CHOICES = MEANINGS | {f"{key}_{end}": MEANINGS[key] + said for key in _OF_WATER for end, said in _SAID.items()}
_HEIGHTS = ("ground", "pipe_top", "pipe_height", "initial", "elevation")
_SEVERAL = ("remarks", "corner_id", "number", UNUSED)  # meanings that more than one column may have
NUMERIC = (*_HEIGHTS, *(key for key in CHOICES if any(level in key for level in WATER_LEVELS)), "north", "east")

_IN_TP = re.compile(r"(?i)(?<![a-z])m?T\.?P")
_CONVERSION = re.compile(r"[TAYO]\.?P[-+.\d m±]*= ?[TAYO]\.?P[-+.\d m±]*")

_WHAT = Text("What is the column '{heading}'{sheet}, with {cells}?", "{sheet}列「{heading}」（{cells}）は何ですか。")
_NOT_KNOWN = Text("not used: the heading is not known", "使用しません（不明な見出し）")
_SECOND = Text("not used: another column says this", "使用しません（他の列と重複）")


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


class Columns:
    def __init__(self, ledger: Ledger, table: Table) -> None:
        self._ledger, self._sheet, self.is_turned = ledger, table.sheet, table.is_turned
        rows = [row for row in table.rows if len(words_of(row)) > 1] or table.rows
        self._rows, self.is_common, self.stated = rows, table.is_common, _stated(table.prose)
        self.all = [
            Column(at, parts, [row.cells[at] for row in rows if not values.is_blank(row.cells[at])])
            for at, parts in enumerate(table.headings)
        ]
        self.all = [column for column in self.all if column.parts or column.cells]
        for column in self.all:
            self._read(column)
        if self.of("corner") and not self.of("house"):  # houses that go by their names
            for column in self.of("owner")[:1]:
                column.meaning = "house"
        if not self.is_common:
            self._choose_id()
        self._rank_limits()
        self._settle_heights(table.prose)
        self._settle_repeats()
        # These may hold a limit or a height, so they are asked about if a well or a point has them filled in.
        self.doubtful = [column for column in self.of("") if column.is_numeric and words.is_weighty(column.heading)]
        for column in self.of(""):
            column.meaning, column.remark = UNUSED, _NOT_KNOWN

    def of(self, *meanings: str) -> list[Column]:
        return [column for column in self.all if column.meaning in meanings]

    def ask(self, column: Column, choices: Iterable[str]) -> None:
        name = (
            column.heading
            if [c.heading for c in self.all].count(column.heading) == 1 and column.parts
            else column.letter
        )
        name = f"{self._sheet}!{name}" if self._sheet else name
        sheet = Text(f" of sheet '{self._sheet}'", f"シート「{self._sheet}」の") if self._sheet else ""
        cells = ", ".join(cell[:20] for cell in column.cells[:3])
        text = _WHAT.format(heading=column.heading or column.letter, sheet=sheet, cells=cells)
        option = f"--column {quote(name + '=' + 'MEANING')}"
        self._ledger.ask(Question(f"column:{name}", text, {key: CHOICES[key] for key in (*choices, UNUSED)}, option))

    def datum_of(self, column: Column) -> Scale:
        """Of water levels whose heading and cells name none: the titles', or the only one that makes sense of them."""
        ground = next(iter(self.of("ground") or self.of("elevation")), None)
        elevation = Scale(Datum.ELEVATION, None, ground.scale.local if ground else None)
        if self.stated.datum:
            return (
                elevation
                if self.stated.datum is Datum.ELEVATION and not self.stated.local
                else self.stated._replace(unit=None)
            )
        rows = [row for row in self._rows if _number(row, column) is not None]
        if self.of("kind", "initial"):  # the gauges' limits may be among them
            rows = [row for row in rows if _is_of_well(row, self.of("kind"), self.of("initial"))] or rows
        pairs = [(_number(row, column) or 0, _number(row, ground) if ground else None) for row in rows]
        alike = [each for level in LEVELS for each in self.of(level)[:1] if each.scale.datum is None]
        runs = [[number for each in alike if (number := _number(row, each)) is not None] for row in rows]
        steps = [pair for run in runs for pair in pairwise(run)]
        depths_m = [round(top - level, 3) for level, top in pairs if top is not None]
        as_elevation = depths_m and all(0 < m < DEEPEST_USUAL_M for m in depths_m) and all(a <= b for a, b in steps)
        as_depth = (
            all(0 < abs(level) < DEEPEST_USUAL_M for level, _ in pairs)
            and len({level > 0 for level, _ in pairs}) == 1
            and all(abs(a) >= abs(b) for a, b in steps)
        )
        follows_ground = len(set(depths_m)) == 1 and len({level for level, _ in pairs}) > 1
        if as_elevation and (follows_ground or not as_depth):
            return elevation
        siblings = {each.scale._replace(unit=None) for each in self.of(*WATER_LEVELS) if each.scale.datum}
        if len(siblings) == 1 and (as_elevation if (sibling := siblings.pop()).datum is Datum.ELEVATION else as_depth):
            return sibling
        falls = any(a > b > 0 for a, b in steps)
        is_depth = falls or (as_depth and depths_m and not as_elevation) or not (ground or self.of("pipe_top"))
        return Scale(Datum.DEPTH if is_depth else None)

    def level_names(self) -> dict[str, str]:
        named = ((column.meaning.rpartition("_")[2], level_name(column.heading)) for column in reversed(self.all))
        return {level: name for level, name in named if level in LEVELS and name}

    def understood(self) -> list[Understood]:
        return [
            Understood(
                printable(self._sheet),
                str(c.index + 1) if self.is_turned else c.letter,
                printable(c.heading),
                c.remark or _said(c),
            )
            for c in self.all
        ]

    def _read(self, column: Column) -> None:
        column.scale = values.scale_of(column.heading)
        names = (column.letter, column.heading, *column.parts[-1:])
        answer = self._ledger.answer(*(f"column:{sheet}{name}" for sheet in (f"{self._sheet}!", "") for name in names))
        if answer is None:
            column.meaning = _by_cells(column, words.meaning_of(column.parts) or "")
            return
        if answer not in CHOICES:
            unknown = Text(f"'{answer}' is no meaning of a column.", f"「{answer}」は列の意味として指定できません。")
            raise UserError(unknown + suggestion(answer, CHOICES, else_list=True), Place(key="--column"))
        meaning, _, end = answer.rpartition("_")
        column.meaning, column.is_answered = meaning if end in _DATUMS else answer, True
        column.scale = _DATUMS.get(end, Scale()).over(column.scale)

    def _choose_id(self) -> None:
        """Of 計器番号 and 測点名 the first is the id. Without either, a number or a name that never repeats is."""
        ids = [column for column in self.of("id") if column.cells] or self.of("id")
        for better in (
            lambda column: column.is_answered,
            lambda column: column.is_unique,
            lambda column: not column.is_numeric,
            lambda column: not re.search(r"名称?$|name$|管理番号", compact(column.heading)),
        ):
            ids = list(filter(better, ids)) or ids
        for column in self.of("id"):
            if column not in ids:
                column.meaning = "number" if column.is_numeric else "name"
        if ids or self.of("corner_id") or (self.of("house") and self.of("corner")):
            return
        unique = [c for c in self.of("number", "name", "unit", "kind", "") if c.cells and c.is_unique]
        coded = [c for c in unique if c.mostly(re.compile(r"[A-Za-z]+\W?\d[-\w]*").fullmatch)]
        unique = [c for c in unique if c.meaning not in ("unit", "kind")]
        if found := coded if len(coded) == 1 else [c for c in unique if c.meaning] * (len(unique) == 1):
            found[0].meaning = "id"
        elif not self.of("house"):
            for column in unique or self.all[:1]:
                if not column.is_answered:
                    self.ask(column, ("id", "name"))

    def _rank_limits(self) -> None:
        """Firms order "alert", "action" and "alarm" differently, but all write the mildest first."""
        groups: dict[tuple[str, bool, bool], list[Column]] = {}
        for column in self.all:
            what, bar, level = column.meaning.rpartition("_")
            if level in (*LEVELS, "limit"):
                of_gauges = column.scale.unit == "mm" or bool(re.search("沈下|(?i:settle)", column.heading))
                groups.setdefault((what + bar, of_gauges, column.scale.datum is Datum.ELEVATION), []).append(column)
        for (what, *_), columns in groups.items():
            said = [column.meaning.removeprefix(what) for column in columns]
            orders = combinations(LEVELS, len(columns)) if len(columns) > 1 else [("warning",)]
            fitting = (each for each in orders if all(a in ("limit", b) for a, b in zip(said, each, strict=True)))
            ranks = next(fitting, None)
            for at, column in enumerate(columns):
                if said[at] == "limit":
                    column.meaning = what + ranks[at] if ranks else UNUSED
                    if not ranks:
                        self.ask(column, [what + level for level in LEVELS])

    def _settle_heights(self, prose: list[str]) -> None:
        """A local datum that is named once holds for every height. 管頭高さ may be an elevation or a length."""
        heights = self.of("ground", "pipe_top", "initial", "elevation")
        said = [*(values.scale_of(_CONVERSION.sub("", each)) for each in prose), *(each.scale for each in heights)]
        if local := next((each.local for each in said if each.local), None):
            for column in (*heights, *(c for c in self.of(*_OF_WATER) if c.scale.datum is Datum.ELEVATION)):
                if not (column.scale.local or _IN_TP.search(column.heading)):
                    column.scale = column.scale._replace(datum=Datum.ELEVATION, local=local)
        for top, ground in product(self.of("pipe_top"), self.of("ground") or self.of("elevation")):
            pairs = [(a, b) for row in self._rows if (a := _number(row, top)) and (b := _number(row, ground))]
            is_length = pairs and all(abs(a) < 1.5 < abs(a - b) for a, b in pairs)
            if is_length and not (top.is_answered or re.search(r"標高|[TAYO]\.?P|(?i:el)", top.heading)):
                top.meaning, top.scale = "pipe_height", Scale(unit=top.scale.unit)

    def _settle_repeats(self) -> None:
        """A limit may have a column for each kind or datum, and an angle one each for degrees, minutes and seconds."""
        for meaning in dict.fromkeys(column.meaning for column in self.all):
            columns = sorted(self.of(meaning), key=lambda column: (not column.is_answered, not column.cells))
            is_split_angle = meaning in ("latitude", "longitude") and len(columns) == 3
            if len(columns) == 1 or meaning in ("", *_SEVERAL, *_OF_WATER) or is_split_angle:
                continue
            in_doubt = meaning in ("id", *NUMERIC) and columns[1].cells not in ([], columns[0].cells)
            for column in columns[1:]:
                if in_doubt and not columns[0].is_answered:
                    for each in (columns[0], column):
                        self.ask(each, ("id", "name") if meaning == "id" else NUMERIC)
                column.meaning, column.remark = UNUSED, _SECOND


def _stated(prose: list[str]) -> Scale:
    """What titles and footnotes say of the limits."""
    about = re.compile(r"管理値|目標|水位は|単位|limit|level|unit", re.IGNORECASE)
    scales = [values.scale_of(part) for each in prose for part in re.split(r"[、。;,]", each) if about.search(part)]
    datums = {each._replace(unit=None) for each in scales if each.datum}
    units = {each.unit for each in scales if each.unit and not each.datum}
    return (datums.pop() if len(datums) == 1 else Scale())._replace(unit=units.pop() if len(units) == 1 else None)


def _number(row: Row, column: Column) -> float | None:
    return parse_number(row.cells[column.index].removesuffix("m"))


def _is_of_well(row: Row, kinds: list[Column], initials: list[Column]) -> bool:
    if kinds:
        return Kind.WATER_LEVEL in words.kinds_in(row.cells[kinds[0].index])
    return values.is_blank(row.cells[initials[0].index])


def _by_cells(column: Column, meaning: str) -> str:
    """区分 may hold kinds or sides of the wall, and 位置 corners or addresses."""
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
    if meaning in ("north", "east") and column.mostly(re.compile(r"\d\d\d?\.\d{5,}").fullmatch):
        numbers = [parse_number(cell) or 0 for cell in column.cells]
        if max(numbers) - min(numbers) < 0.5:  # degrees, as a GIS writes them under X and Y
            return "longitude" if numbers[0] > 90 else "latitude"
    if meaning in ("", "limit") and column.mostly(re.compile(r"(?:G\.?L|T\.?P)?[-.+ ]*[cm]?m?").fullmatch):
        return "unit"
    if meaning in (*LEVELS, "limit") and column.mostly(re.compile(r"[\d.]+/\d+|.*‰").fullmatch):
        return f"tilt_{meaning}"
    if meaning in (*_HEIGHTS, *_OF_WATER, "limit") and column.cells and not column.mostly(re.compile(r"\d").search):
        return ""
    return meaning


def _said(column: Column) -> Text:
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
