"""What each column of a table means: by its heading, by its cells where that could mean two things, or by asking."""

import re
from collections.abc import Iterable
from itertools import combinations, pairwise, product
from shlex import quote

from groundwatch.errors import Place, UserError
from groundwatch.ingest.files.cells import Row
from groundwatch.ingest.files.numbers import parse_number
from groundwatch.ingest.files.text import printable
from groundwatch.ingest.ledger import values, words
from groundwatch.ingest.ledger.column import (
    CHOICES,
    CODE,
    DATUMS,
    HEIGHTS,
    NUMBERED,
    NUMERIC,
    OF_WATER,
    WATER_LEVELS,
    Column,
    by_cells,
    in_words,
)
from groundwatch.ingest.ledger.model import Ledger, Question, Understood
from groundwatch.ingest.ledger.tables import Table, words_of
from groundwatch.ingest.ledger.values import Scale
from groundwatch.ingest.ledger.words import LEVELS, MEANINGS, UNUSED, compact, level_name
from groundwatch.language import Text
from groundwatch.site import Kind
from groundwatch.site.datums import Datum
from groundwatch.site.fields import suggestion

DEEPEST_USUAL_M = 8  # of a target or a limit: this only tells depths from elevations
_SEVERAL = ("remarks", "corner_id", "number", UNUSED)  # meanings that more than one column may have

_IN_TP = re.compile(r"(?i)(?<![a-z])m?T\.?P")
_CONVERSION = re.compile(r"[TAYO]\.?P[-+.\d m±]*= ?[TAYO]\.?P[-+.\d m±]*")

_WHAT = Text("What is the column '{heading}'{sheet}, with {cells}?", "{sheet}列「{heading}」（{cells}）は何ですか。")
_NOT_KNOWN = Text("not used: the heading is not known", "使用しません（不明な見出し）")
_BY_NUMBERS = Text(", going by its numbers: check this", "（数値から判断しました。確認してください）")
_SECOND = Text("not used: another column says this", "使用しません（他の列と重複）")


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
        if (corners := self.of("corner")) and not self.of("house"):  # a code that its corners share, or a name
            beside = [
                c
                for c in self.of("", "name", "id", "number")
                if len(c.cells) == len(corners[0].cells) and not c.is_unique
            ]
            for column in [*(c for c in beside if c.mostly(CODE.fullmatch)), *self.of("owner")][:1]:
                column.meaning = "house"
        if not self.is_common:
            self._choose_id()
        self._rank_limits()
        self._settle_heights(table.prose)
        self._settle_repeats()
        # These may hold a limit or a height, so they are asked about if a well or a point has them filled in.
        self.doubtful = [
            column
            for column in self.of("")
            if column.is_numeric and (column.scale.datum is Datum.ELEVATION or words.is_weighty(column.heading))
        ]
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
        alike = [each for each in alike if words.meaning_of(each.parts) != "limit"]  # a guessed order proves nothing
        runs = [[number for each in alike if (number := _number(row, each)) is not None] for row in rows]
        steps = [pair for run in runs for pair in pairwise(run)]
        depths_m = [round(top - level, 3) for level, top in pairs if top is not None]
        fits_ground = depths_m and all(0 < m < DEEPEST_USUAL_M for m in depths_m)
        as_elevation = fits_ground and all(a <= b for a, b in steps)
        as_depth = (
            all(0 < abs(level) < DEEPEST_USUAL_M for level, _ in pairs)
            and len({level > 0 for level, _ in pairs}) == 1
            and all(abs(a) >= abs(b) for a, b in steps)
        )
        follows_ground = len(set(depths_m)) == 1 and len({level for level, _ in pairs}) > 1
        if (fits_ground and follows_ground) or (as_elevation and not as_depth):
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
                c.remark or in_words(c),
            )
            for c in self.all
        ]

    def _read(self, column: Column) -> None:
        column.scale = values.scale_of(column.heading)
        names = (column.letter, column.heading, *column.parts[-1:])
        answer = self._ledger.answer(*(f"column:{sheet}{name}" for sheet in (f"{self._sheet}!", "") for name in names))
        if answer is None:
            column.meaning = by_cells(column, words.meaning_of(column.parts) or "")
            return
        if answer not in CHOICES:
            unknown = Text(f"'{answer}' is no meaning of a column.", f"「{answer}」は列の意味として指定できません。")
            raise UserError(unknown + suggestion(answer, CHOICES, else_list=True), Place(key="--column"))
        meaning, _, end = answer.rpartition("_")
        column.meaning, column.is_answered = meaning if end in DATUMS else answer, True
        column.scale = DATUMS.get(end, Scale()).over(column.scale)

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
        spare = self.of("") if ids else self.of("", "name", "number")
        coded = [c for c in spare if c.is_unique and c.mostly(CODE.fullmatch)]
        if len(coded) == 1 and not any(c.is_answered or c.mostly(NUMBERED.fullmatch) for c in ids):
            ids, coded[0].meaning = coded, "id"  # 地点名称 is then an address
        for column in self.of("id"):
            if column not in ids:
                column.meaning = "number" if column.is_numeric else "name"
        if ids or self.of("corner_id") or (self.of("house") and self.of("corner")):
            return
        unique = [c for c in self.of("number", "name", "unit", "kind", "") if c.cells and c.is_unique]
        coded = [c for c in unique if c.mostly(CODE.fullmatch)]
        unique = [c for c in unique if c.meaning not in ("unit", "kind")]
        if found := coded if len(coded) == 1 else [c for c in unique if c.meaning] * (len(unique) == 1):
            found[0].meaning = "id"
        elif not self.of("house"):
            for column in unique or self.all[:1]:
                if not column.is_answered:
                    self.ask(column, ("id", "name"))

    def _rank_limits(self) -> None:
        """Firms order "alert", "action" and "alarm" differently, so their numbers rank them, or else their order."""
        groups: dict[tuple[str, bool, bool], list[Column]] = {}
        for column in self.all:
            what, bar, level = column.meaning.rpartition("_")
            if level in (*LEVELS, "limit"):
                of_gauges = column.scale.unit == "mm" or bool(re.search("沈下|(?i:settle)", column.heading))
                groups.setdefault((what + bar, of_gauges, column.scale.datum is Datum.ELEVATION), []).append(column)
        for (what, *_), columns in groups.items():
            if all((what or c.scale.unit == "mm") and c.is_numeric for c in columns):
                columns.sort(key=lambda column: max(abs(parse_number(cell) or 0) for cell in column.cells))
            elif all(column.meaning == "limit" for column in columns):
                columns.sort(key=lambda c: [word not in c.heading.casefold() for word in ("review", "alert")])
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
        self._find_other_height()
        mouths = [column for column in self.of("pipe_top") if re.search("[孔坑]口", column.heading)]
        if mouths and not (mouths[0].is_answered or self.of("ground", "elevation")):  # the ground, as in a boring log
            may_be_ground = any(c.is_numeric and words.may_be_height(c.heading) for c in self.of(""))
            is_above = (self.of("pipe_height") or may_be_ground) and len(self.of("pipe_top")) == 1
            mouths[0].meaning = "pipe_top" if is_above else "ground"
        heights = self.of("ground", "pipe_top", "initial", "reference", "elevation")
        said = [*(values.scale_of(_CONVERSION.sub("", each)) for each in prose), *(each.scale for each in heights)]
        if local := next((each.local for each in said if each.local), None):
            for column in (*heights, *(c for c in self.of(*OF_WATER) if c.scale.datum is Datum.ELEVATION)):
                if not (column.scale.local or _IN_TP.search(column.heading)):
                    column.scale = column.scale._replace(datum=Datum.ELEVATION, local=local)
        for top, ground in product(self.of("pipe_top", "pipe_height"), self.of("ground") or self.of("elevation")):
            pairs = [(a, b) for row in self._rows if (a := _number(row, top)) and (b := _number(row, ground))]
            is_length = pairs and all(abs(a) < 1.5 < abs(a - b) for a, b in pairs)
            if pairs and all(abs(a - b) < 1 and a > 2 for a, b in pairs) and not top.is_answered:
                top.meaning = "pipe_top"
            elif is_length and not (top.is_answered or re.search(r"標高|[TAYO]\.?P|(?i:el)", top.heading)):
                top.meaning, top.scale = "pipe_height", Scale(unit=top.scale.unit)

    def _find_other_height(self) -> None:
        """Beside a well's ground or its pipe's top, the only unknown height that is always near it is the other."""
        if len(known := self.of("ground", "pipe_top", "pipe_height", "reference")) != 1 or not self.of("target"):
            return
        tops = [_number(row, known[0]) for row in self._rows]
        near = [
            column
            for column in self.of("")
            if column.is_numeric and words.may_be_height(column.heading)
            for pairs in [zip(tops, (_number(row, column) for row in self._rows), strict=True)]
            if all(a is b or (a is not None and b is not None and abs(a - b) < 1) for a, b in pairs)
        ]
        if len(near) == 1 and (other := {"ground": "pipe_top", "pipe_top": "ground"}.get(known[0].meaning)):
            near[0].meaning, near[0].remark = other, MEANINGS[other] + _BY_NUMBERS

    def _settle_repeats(self) -> None:
        """A limit may have a column for each kind or datum, and an angle one each for degrees, minutes and seconds."""
        for meaning in dict.fromkeys(column.meaning for column in self.all):
            columns = sorted(self.of(meaning), key=lambda column: (not column.is_answered, not column.cells))
            if meaning == "kind":  # names may hold words for kinds too, but not in every row
                columns.sort(key=lambda column: (not column.is_answered, -len(column.cells)))
            is_split_angle = meaning in ("latitude", "longitude") and len(columns) == 3
            if len(columns) == 1 or meaning in ("", *_SEVERAL, *OF_WATER) or is_split_angle:
                continue
            filled = (sum(not values.is_blank(row.cells[c.index]) for c in columns) for row in self._rows)
            if meaning in HEIGHTS and max(filled, default=0) < 2:  # one for the wells, and one for the points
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
