"""Finding the tables in a ledger: under titles, with headings of several rows, with merged cells, one below another."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from groundwatch.ingest.files.cells import Row
from groundwatch.ingest.files.numbers import is_number
from groundwatch.ingest.files.source import Source
from groundwatch.ingest.files.text import Unreadable
from groundwatch.ingest.ledger.formats import Formats, Range, read_formats
from groundwatch.ingest.ledger.words import LEVELS, UNUSED, kinds_in, meaning_of
from groundwatch.language import Text

MAX_BYTES = 10_000_000
MAX_ROWS = 20_000
MAX_COLUMNS = 200
MAX_CELL_CHARS = 1000
MAX_HEADING_ROWS = 3

_KEYS = {"id", "house", "number", "name"}  # a table has one of these
_POSITIONS = ("north", "east", "latitude", "longitude")  # under 位置
_FACTS = {"id", "house", "kind", "north", "latitude", "angles", "ground", "initial", "reference", "elevation", "target"}
_DITTO = re.compile(r"""[〃々"]|′′|''|同上|ditto|do\.""", re.IGNORECASE)
_LIKE_AN_ID = re.compile(r"[A-Za-z]{1,5}[-_. ]?\d+(?:-\d+)?")
_TOO_LARGE = Text(
    f"is too large for a ledger, which has up to {MAX_BYTES // 10**6} MB, {MAX_ROWS:,} rows and {MAX_COLUMNS} columns. "
    "Save the list of instruments alone.",
    f"計器台帳としては大きすぎます（{MAX_BYTES // 10**6} MB、{MAX_ROWS:,} 行、{MAX_COLUMNS} 列まで）。"
    "計器の一覧だけを保存してください。",
)


@dataclass
class Table:
    sheet: str
    titles: list[str]  # what stands above it
    headings: list[tuple[str, ...]]  # of each column, from the top row down
    rows: list[Row] = field(default_factory=list)
    knows_merges: bool = False  # else a blank may be the rest of a merged cell
    follows_another: bool = False
    is_turned: bool = False  # its rows are the sheet's columns
    struck: set[tuple[int, int]] = field(default_factory=set)  # cells that are struck through, by line and column

    @property
    def prose(self) -> list[str]:
        """Its titles, and the notes among and below its rows."""
        return [*self.titles, *(words[0] for row in self.rows if len(words := words_of(row)) == 1)]

    @cached_property
    def is_common(self) -> bool:
        """It has limits for kinds, and no instruments."""
        meanings = set(map(meaning_of, self.headings))
        has_ids = any(
            _LIKE_AN_ID.fullmatch(cell) for row in self.rows for cell in row.cells if cell[:2] not in ("GL", "TP")
        )
        return meanings & _FACTS <= {"kind", "target"} and _are_criteria(meanings) and not has_ids


@dataclass
class Book:
    tables: list[Table] = field(default_factory=list)
    prose: list[str] = field(default_factory=list)  # every line outside the tables
    left_out: list[str] = field(default_factory=list)  # sheets that are hidden, or have no table
    hidden_rows: dict[str, int] = field(default_factory=dict)  # by sheet


def read_book(path: Path) -> Book:
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise Unreadable(_TOO_LARGE)
    grids = Source.open(path).grids
    if sum(len(grid.rows) for grid in grids) > MAX_ROWS:
        raise Unreadable(_TOO_LARGE)
    formats, hidden = read_formats(path)
    book = Book(left_out=hidden)
    for grid in grids:
        if any(any(row.cells[MAX_COLUMNS:]) for row in grid.rows):
            raise Unreadable(_TOO_LARGE)
        rows = [
            Row(row.line, [" ".join(c[:MAX_CELL_CHARS].split()) for c in row.cells[:MAX_COLUMNS]]) for row in grid.rows
        ]
        shown = formats.get(grid.sheet, Formats([], set(), set()))
        rows = _unmerged(rows, shown.merged)
        found = list(filter(_lists_instruments, list(_tables(grid.sheet, rows, grid.sheet in formats, book.prose))))
        for table in found:
            table.struck = shown.struck
        if found and (unseen := sum(row.line in shown.hidden for row in rows)):
            book.hidden_rows[grid.sheet] = unseen
        if not found and rows[-1].line <= MAX_COLUMNS:
            titles = [words[0] for row in rows if len(words := words_of(row)) == 1]
            turned = _tables(grid.sheet, _turned(rows), grid.sheet in formats, [])
            found = [
                replace(table, titles=titles, is_turned=True, struck={(at + 1, line - 1) for line, at in shown.struck})
                for table in list(turned)
                if _lists_instruments(table)
            ]
        book.tables += found
        book.left_out += [] if found else [grid.sheet]
    return book


def words_of(row: Row) -> list[str]:
    return list(dict.fromkeys(filter(None, row.cells)))


def _are_criteria(meanings: Collection[str | None]) -> bool:
    return "kind" in meanings and any(each in meanings for each in (*LEVELS, "limit", "target"))


def _lists_instruments(table: Table) -> bool:
    """A list of revisions or of contacts has numbers, names and remarks too."""
    meanings = set(map(meaning_of, table.headings))
    return bool(meanings & _FACTS or any(map(kinds_in, [table.sheet, *table.titles])))


def _turned(rows: list[Row]) -> list[Row]:
    """An instrument in each column. Titles, which fill one cell of their line, are left out."""
    by_line = {row.line: row.cells for row in rows if len(words_of(row)) > 1}
    lines = [by_line.get(line) or [""] * len(rows[0].cells) for line in range(1, rows[-1].line + 1)]
    return [Row(at, list(cells)) for at, cells in enumerate(zip(*lines, strict=True), 1) if any(cells)]


def _unmerged(rows: list[Row], merged: list[Range]) -> list[Row]:
    """Each cell of a merged range says what the range does, and so does a ditto mark."""
    width = max(len(row.cells) for row in rows)
    by_line = {row.line: row.cells + [""] * (width - len(row.cells)) for row in rows}
    for top, left, bottom, right in merged:
        if top in by_line and left < width:
            for line in filter(by_line.__contains__, range(top, min(bottom, top + MAX_ROWS) + 1)):
                by_line[line][left : right + 1] = [by_line[top][left]] * (min(right + 1, width) - left)
    above = [""] * width
    for cells in by_line.values():
        cells[:] = above = [over if _DITTO.fullmatch(cell) else cell for over, cell in zip(above, cells, strict=True)]
    return [Row(line, cells) for line, cells in by_line.items()]


def _tables(sheet: str, rows: list[Row], knows_merges: bool, prose: list[str]) -> Iterator[Table]:
    table, loose, at = None, list[Row](), 0  # `loose` are rows since the last one of data, which may be titles
    while at < len(rows):
        if count := _heading_rows(rows[at : at + MAX_HEADING_ROWS], is_first=table is None):
            titles = [" ".join(words_of(row)) for row in loose]
            table, loose = Table(sheet, titles, _joined(rows[at : at + count]), [], knows_merges, bool(table)), []
            prose += titles
            yield table
        elif table is None or len(words_of(rows[at])) == 1:
            loose.append(rows[at])
        else:
            table.rows += [*loose, rows[at]]
            loose = []
        at += count or 1
    if table:
        table.rows += loose
    prose += [" ".join(words_of(row)) for row in loose]


def _is_wordy(row: Row) -> bool:
    cells = words_of(row)
    return not any(is_number(cell) or (_LIKE_AN_ID.fullmatch(cell) and not meaning_of((cell,))) for cell in cells)


def _heading_rows(rows: list[Row], is_first: bool) -> int:
    """How many of these rows make up a table's headings. None do, unless the first is one of them."""
    first, count = rows[0], 0
    is_title = any(re.search(r":\s?\S", cell) and "(" not in cell for cell in first.cells)
    margin = min(next(at for at, cell in enumerate(row.cells) if cell) for row in rows)
    if is_title or (len(words_of(first)) == 1 and (first.cells[margin] or not meaning_of(tuple(words_of(first))))):
        return 0
    for size, row in enumerate(rows, 1):
        if not _is_wordy(row) or row.line != first.line + size - 1:
            break
        if count:
            # A further row of headings has nothing of its own under the id, where a row of data has.
            keys = [at for at, parts in enumerate(_joined(rows[:count])) if meaning_of(parts) in _KEYS]
            keys = keys or [
                at for at, cell in enumerate(row.cells) if kinds_in(cell) and meaning_of((first.cells[at],)) == "kind"
            ]
            own = [
                row.cells[at] for at in keys if row.cells[at] not in ("", "-", "(-)", "[-]", rows[count - 1].cells[at])
            ]
            if len(words_of(row)) == 1 and not meaning_of((words_of(row)[0],)) and row.cells[margin]:
                break
            if any(meaning_of((cell,)) not in (*_KEYS, *_POSITIONS) for cell in own):
                break
        meanings = [meaning_of(parts) for parts in _joined(rows[:size]) if parts]
        known = set(meanings) - {None, UNUSED}
        is_clear = bool(known & _KEYS) and len(known) >= 2 and (is_first or 3 * meanings.count(None) < len(meanings))
        if is_clear or (is_first and len(known) >= 3) or _are_criteria(known):
            count = size
    # A line such as "作成日 | 担当" above the table heads nothing.
    groups = sum(meaning_of((cell,)) not in (None, UNUSED) for cell in words_of(first))
    return count if groups or count == 1 else 0


def _joined(rows: list[Row]) -> list[tuple[str, ...]]:
    """A heading spans the blanks to its right that have a heading below, as when it is centred over them."""
    grid = [list(row.cells) for row in rows]
    for upper, lower in pairwise(grid):
        for at in range(1, len(upper)):
            if not upper[at] and lower[at] and lower[at - 1] and lower[at - 1] != upper[at - 1]:
                alone = meaning_of((lower[at],))
                spanned = meaning_of((upper[at - 1], lower[at]))
                if alone is None or (spanned or "").endswith(alone):
                    upper[at] = upper[at - 1]
    return [tuple(dict.fromkeys(filter(None, parts))) for parts in zip(*grid, strict=True)]
