"""The rows above a hand-kept table: titles, one or more rows of headings, and units."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import UTC
from itertools import pairwise

from groundwatch.ingest.files import headings
from groundwatch.ingest.files.cells import Row
from groundwatch.ingest.files.headings import as_unit, means, split_unit
from groundwatch.ingest.files.labels import Label, read_label
from groundwatch.ingest.files.numbers import is_number, parse_number
from groundwatch.ingest.files.recording import Channel
from groundwatch.ingest.files.time_columns import TimeColumns
from groundwatch.ingest.files.titles import title_labels
from groundwatch.ingest.files.zones import Stated, zone_in_titles, zone_of_times

MAX_ROWS = 8


@dataclass
class Header:
    tiers: list[list[str]] = field(default_factory=list)  # rows of headings, from the top
    units: Row | None = None
    beneath: list[Row] = field(default_factory=list)  # other rows between the headings and the readings
    over: dict[int, str] = field(default_factory=dict)  # by column: a wider heading that is not part of the name
    titles: list[Row] = field(default_factory=list)  # and footnotes
    labels: tuple[Label, ...] = ()  # what the titles say
    width: int = 0
    body_width: int = 0
    top: int = 0  # the line of the highest row of headings
    line: int = 0  # and of the lowest

    def parts(self, column: int) -> list[str]:
        return list(dict.fromkeys(tier[column] for tier in self.tiers if column < len(tier) and tier[column]))

    def says(self, words: re.Pattern[str], column: int) -> bool:
        return any(means(words, part) for part in self.parts(column))

    def words(self, column: int) -> list[str]:
        """All that stands above a column, from the readings up."""
        beneath = [cell for row in self.beneath if (cell := row.cell(column)) and not is_number(cell, with_unit=True)]
        return list(dict.fromkeys(filter(None, [*beneath[::-1], *self.parts(column)[::-1], self.over.get(column)])))

    def channel(self, column: int) -> Channel:
        parts = [split_unit(part) for part in self.parts(column)]
        names = [name for name, _ in parts if name]
        units = [unit for _, unit in parts if unit]
        if self.units and (cell := self.units.cell(column)) and not headings.is_missing(cell):
            units.append(as_unit(cell) or cell.strip("()[]"))
        name = " ".join(names) or f"column {column + 1}"
        said = [*self.words(column), *(legend for row in self.titles if (legend := _legend(row, [name])))]
        owners = names if len(names) > 1 else []
        return Channel(name, units[-1] if units else "", " ".join(self.parts(column)), owners, said, self.labels)

    def add_titles(self, rows: Sequence[Row]) -> None:
        self.titles += rows
        names = {part for tier in self.tiers for part in tier[:200] if part}
        self.labels = title_labels(row.cells for row in self.titles if not _legend(row, names))

    def zone(self, times: TimeColumns) -> Stated:
        """That of the time's own headings, or else of any other."""
        own = [word for column in times.all for word in self.words(column)]
        if (stated := zone_of_times(*own)) != Stated():
            return stated
        others = [part for tier in self.tiers[:1] for part in tier[:200] if _names_a_zone(part)]
        rows = [list(filter(None, row.cells[:50])) for row in self.titles]
        stated = zone_in_titles(
            [*(text for row in rows for text in (row if len(row) > 3 else [" ".join(row)])), *others]
        )
        is_local = any(re.search("local|現地", word, re.IGNORECASE) for word in own)
        return Stated() if is_local and stated.zone == UTC else stated


def _names_a_zone(heading: str) -> bool:
    """The heading of a second column of times, or of offsets, speaks only of that column."""
    is_other = any(means(words, heading) for words in (headings.TIME, headings.CLOCK, headings.ZONE))
    return not is_other and bool(re.search(r"[(\[ ,_](?:UTC|GMT|JST)", heading))


def _legend(row: Row, names: Collection[str]) -> str:
    """Of a title that explains one column, as in "# h = water level in cm": the explanation."""
    match = re.match(r"[#※*\s]*([^\s:=]+)(?:\s*[:=]|\s{2})\s*(.+)", "  ".join(filter(None, row.cells[:20]))[:300])
    return match[2] if match and match[1] in names else ""


def read_header(above: Sequence[Row], times: TimeColumns, width: int) -> Header:
    header = _headings(above, times, columns := [column for column in range(width) if column not in times.all])
    header.body_width = width
    header.beneath = [row for row in above if header.tiers and row.line > header.top]
    titles = [row for row in above if row.line < header.top or not header.tiers]
    if titles and header.tiers and _spans_columns(titles[-1], times, columns):
        last, wider = "", titles.pop()
        header.over = {column: (last := wider.cell(column) or last) for column in columns}
        header.over |= {column: wider.cell(column) for column in times.all}
    alone = [row for row in header.beneath if row.cell(times.date) and not _filled(row, columns)]
    header.add_titles(titles + alone)
    return header


def _spans_columns(row: Row, times: TimeColumns, columns: list[int]) -> bool:
    """Whether a row above the headings says different things of different columns, as 水位(m) and 沈下量(mm) do."""
    labels = [read_label(cell) for column in columns[:200] if (cell := row.cell(column))]
    is_free = means(headings.UNIT, row.cell(times.date)) or not (row.cell(times.date) or row.cell(0).endswith(":"))
    return is_free and len(labels) > 1 and any(label.says_something and not label.explicit for label in labels)


def _headings(above: Sequence[Row], times: TimeColumns, columns: list[int]) -> Header:
    header = Header()
    rows = [row for row in above[-MAX_ROWS:] if any(row.cell(column) for column in columns)]
    if len(rows) > 1 and (units := [row for above, row in pairwise(rows) if _is_units(row, above, columns, times)]):
        header.units = units[-1]
    rows = [row for row in rows if row is not header.units]
    worded = [row for row in rows if any(_is_word(row.cell(column)) for column in columns)]
    labelled = [row for row in rows if _is_labelled(row, times)]
    if not (candidates := labelled or worded or rows):
        return header
    main = candidates[-1]
    if not labelled and len(worded) > 1 and not main.cell(times.date) and worded[-2].cell(times.date):
        is_units = all(read_label(cell).says_something for column in columns if (cell := main.cell(column)))
        main = worded[-2] if is_units or _filled(worded[-2], columns) > 1 else main
    tiers = [main, *(row for row in worded if row.line > main.line and not row.cell(times.date))]
    header.width, header.line = max(len(row.cells) for row in tiers), tiers[-1].line
    header.tiers, header.top = _spread(tiers, columns), main.line
    names = [tuple(header.parts(column)) for column in columns if header.parts(column)]
    if len(set(names)) < len(names) and (higher := [row for row in rows if row.line < main.line]):
        top = next((row for row in higher[::-1] if _is_labelled(row, times)), higher[-1])  # past 地盤高 and the like
        header.tiers, header.top = _spread([top, *tiers], columns), top.line
    if header.units and header.units.line < header.top and _filled(header.units, columns) < min(len(columns), 2):
        header.units = None  # a title that stands to the right
    return header


def _is_labelled(row: Row, times: TimeColumns) -> bool:
    label = row.cell(times.date)
    return any(means(words, label) for words in (headings.TIME, headings.PARTS["year"], headings.POINT))


def _is_word(cell: str) -> bool:
    return not headings.is_missing(cell) and parse_number(cell) is None


def _filled(row: Row, columns: list[int]) -> int:
    return sum(bool(row.cell(column)) for column in columns)


def _is_units(row: Row, above: Row, columns: list[int], times: TimeColumns) -> bool:
    if means(headings.UNIT, row.cell(times.date)):
        return True
    cells = [cell for column in columns if not headings.is_missing(cell := row.cell(column))]
    is_free = not _is_labelled(row, times) or _is_labelled(above, times)  # yyyy-mm-dd under "date"
    return is_free and 2 * sum(as_unit(cell) is not None for cell in cells) >= max(len(cells), 1)


def _spread(rows: list[Row], columns: list[int]) -> list[list[str]]:
    """A merged heading stands in its first column only, and covers the headings beneath it."""
    tiers = [[row.cell(column) for column in range(max(len(row.cells) for row in rows))] for row in rows]
    for tier, beneath in pairwise(tiers):
        for column in columns:
            if 0 < column < len(tier) and not tier[column] and beneath[column] and beneath[column - 1]:
                tier[column] = tier[column - 1]
    return tiers
