"""Finding the tables of a survey sheet by the points' names, whichever way they run and however they are paged."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from groundwatch.errors import Place
from groundwatch.ingest.files.cells import Grid
from groundwatch.ingest.levelling import words

_DECIMALS = re.compile(r"[-+]?\d+[.,]\d{2,}")


class Cell(NamedTuple):
    text: str
    line: int
    column: int


Line = list[Cell]


@dataclass
class Table:
    """A row for each point, or for each point and survey. The names are in the first column."""

    grid: Grid
    titles: list[str]
    headings: list[list[str]]  # of each column, from the top down
    rows: list[Line]
    footnotes: list[tuple[int, str]]  # with their columns

    def place(self, cell: Cell) -> Place:
        column = self.grid.left + cell.column + 1 if self.grid.sheet else None
        return Place(sheet=self.grid.sheet or None, line=cell.line, column=column)


def tables(grid: Grid, is_point: Callable[[str], bool]) -> Iterator[Table]:
    width = max(len(row.cells) for row in grid.rows)
    lines = [[Cell(row.cell(column), row.line, column) for column in range(width)] for row in grid.rows]
    names = [(n, cell) for n, line in enumerate(lines) for cell in line if cell.text and is_point(cell.text)]
    down = Counter(column for column, _ in {(cell.column, cell.text) for _, cell in names})
    across = Counter(n for n, _ in {(n, cell.text) for n, cell in names})
    if not names:
        return
    titles = []
    if max(across.values()) > max(down.values()):
        titles = [cell.text for line in lines[: across.most_common(1)[0][0]] for cell in line if cell.text]
        lines, down = [list(column) for column in zip(*lines, strict=True)], across
    # Tables may stand side by side. A column of serial numbers may look like names, but is headed otherwise.
    heads = {n: next((line[n].text for line in lines if words.NAME.match(line[n].text)), "") for n in down}
    chief = max(down, key=lambda n: (down[n], bool(heads[n])))
    firsts = sorted(n for n in down if n == chief or (heads[n] and heads[n] == heads[chief]))
    margins = [line[: firsts[0]] for line in lines]
    for first, end in zip(firsts, [*firsts[1:], None], strict=True):
        # What stands before the names, such as a date or a zone, is moved behind the rest.
        part = [line[first:end] + margin for line, margin in zip(lines, margins, strict=True)]
        whole_titles = titles + [cell.text for line in _above(lines, chief, is_point) for cell in line if cell.text]
        yield from _pages(grid, part, whole_titles, len(firsts) > 1, len(margins[0]), is_point)


def _above(lines: list[Line], column: int, is_point: Callable[[str], bool]) -> list[Line]:
    return list(takewhile(lambda line: not (_is_heading(line[column:]) or is_point(line[column].text)), lines))


def _pages(
    grid: Grid, lines: list[Line], titles: list[str], shares_titles: bool, moved: int, is_point: Callable[[str], bool]
) -> Iterator[Table]:
    table, pending = None, list[Line]()
    for line in lines:
        name = line[0].text
        if table and not pending and not name and any(words.HEIGHT.match(cell.text) for cell in line[1:4]):
            line = [table.rows[-1][0], *line[1:]] if any(_DECIMALS.fullmatch(c.text) for c in line) else line
        if table and not pending and _dates_the_columns(line, table):
            table.headings = [
                [*own, *filter(None, [cell.text])] for own, cell in zip(table.headings, line, strict=True)
            ]
            continue
        if not _is_data(line, is_point):
            pending.append(line)
            continue
        top = next((n for n, each in enumerate(pending) if _is_heading(each[: len(each) - moved])), None)
        if table and top is not None and not any(map(_begins_a_page, pending[top:])):
            top = None  # a zone's name, or a row of sums
        if table is None or top is not None:
            if table:
                table.footnotes += _footnotes(pending[:top])
                yield table
            own = [cell.text for each in pending[:top] for cell in each if cell.text]
            headings = _headings(pending[top:] if top is not None else [], len(line), len(line) - moved)
            table = Table(grid, own if table and own and not shares_titles else titles, headings, [], [])
        else:
            table.footnotes += _footnotes(pending)
        table.rows.append(line)
        pending = []
    if table:
        table.footnotes += _footnotes(pending)
        yield table


def _is_data(line: Line, is_point: Callable[[str], bool]) -> bool:
    name = line[0].text
    if not name or is_point(name):
        return bool(name)
    number = r"\d{3,}|\d+[.,]\d+" if words.BENCHMARK_NAME.match(name) else _DECIMALS
    return not words.NAME.match(name) and any(re.fullmatch(number, cell.text) for cell in line[1:])


def _dates_the_columns(line: Line, table: Table) -> bool:
    """A row of dates at the foot, rather than the next page's title."""
    dated = [own for own, cell in zip(table.headings, line, strict=True) if words.stamp_in(cell.text)]
    is_open = all(words.ROUND.search(" ".join(own)) and not words.heading_stamp(own) for own in dated)
    return len(dated) > 1 and is_open and bool(words.DAY.search(line[0].text))


def _is_heading(line: Line) -> bool:
    """Rather than a title, such as 観測日 with a date beside it."""
    others = [cell.text for cell in line[1:] if cell.text]
    if others and words.NAME.match(line[0].text):
        return True
    if any(map(_DECIMALS.fullmatch, others)):
        return False
    is_dated = any(map(words.stamp_in, others)) and any(
        words.DAY.search(t) or words.BY_THE_DAY.match(t) for t in others
    )
    return len(others) > 1 and not is_dated and not any(re.search(r"\D:", text) for text in others)


def _begins_a_page(line: Line) -> bool:
    return bool(words.NAME.match(line[0].text) or any(words.stamp_in(cell.text) for cell in line[1:]))


def _headings(lines: list[Line], width: int, edge: int) -> list[list[str]]:
    """A merged cell's text is in its first column only, and holds until a heading above it changes."""
    columns: list[list[str]] = []
    for n in range(width):
        own = [line[n].text for line in lines]
        merged = len(list(takewhile(lambda text: not text, own))) if any(own) and n > 1 and n != edge else 0
        columns.append([*columns[-1][:merged], *own[merged:]] if merged else own)
    return [[text for text in column if text] for column in columns]


def _footnotes(lines: list[Line]) -> list[tuple[int, str]]:
    return [(n, cell.text) for line in lines for n, cell in enumerate(line) if words.mark_of(cell.text)[0]]
