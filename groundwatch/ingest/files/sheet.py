"""Hand-kept tables: wide (a column for each point), long (a row for each reading), or with dates across the top."""

import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise

from groundwatch.ingest.files import headings, long_table, time_columns
from groundwatch.ingest.files.cells import Grid, Row, spooled
from groundwatch.ingest.files.columns import Filler, decimal_mark
from groundwatch.ingest.files.header import Header, read_header
from groundwatch.ingest.files.headings import means
from groundwatch.ingest.files.labels import Label
from groundwatch.ingest.files.numbers import is_number
from groundwatch.ingest.files.recording import Channel, Options, Recording
from groundwatch.ingest.files.side_columns import SideColumns, asides_in
from groundwatch.ingest.files.stamps import parse_stamp
from groundwatch.ingest.files.text import Unreadable
from groundwatch.ingest.files.time_columns import SAMPLE_ROWS, TimeColumns, joined, repeats_the_time
from groundwatch.ingest.files.timeline import leave_out, refuse, timeline, with_midnights
from groundwatch.ingest.files.zones import Stated
from groundwatch.language import Text

MAX_TITLES = 300
SAMPLE_CELLS = 50_000
NO_READINGS = Text(
    "holds no readings in a known format. Give a logger's file, or a table with a column of dates such as "
    "2026-04-01 09:00 and columns of numbers.",
    "計測値の表ではありません。ロガーのファイルか、2026-04-01 09:00 のような日時の列と数値の列がある表を"
    "指定してください。",
)
_EXPORTED = ["time", "sensor", "value", "unit", "quality"]


class NoTable(Unreadable):
    """There are no dates with numbers beside them."""


def read_table(grid: Grid, options: Options, recording: Recording, titles: list[Row]) -> list[Channel]:
    """`titles` are those of the sheet's earlier tables, and take in this one's."""
    times = time_columns.find(grid.rows)
    start = _first_reading(grid.rows, times) if times else None
    if times is None or start is None:
        raise _no_table(grid.rows, times)
    header = _header(grid, times, start, titles, recording)
    width = max(header.width, header.body_width)
    columns = [column for column in range(width) if column not in times.all]
    remarks = [column for column in columns if header.says(headings.REMARK, column)]
    footnotes: list[Row] = []
    body = times.with_parts_carried(grid.rows[start:])
    rows = spooled(_readings(body, times, [c for c in columns if c not in remarks], footnotes, recording))
    head, sample = list(rows[: max(SAMPLE_CELLS // width, 20)]), _sample(rows, times, width)
    header.add_titles(footnotes)
    _check_is_a_record(head, header, times, grid.delimiter == " ")
    sides = SideColumns.find(sample, header, columns)
    others = [column for column in columns if column not in sides.all and column not in remarks]
    points = long_table.point_columns(sample, times, header, others)
    values = [column for column in others if column not in points and not _is_counter(head, header, column)]
    unused = sorted(set(columns) - {*values, *points, *sides.all})
    recording.left_out += [header.channel(c).name for c in unused if header.parts(c) or head[0].cell(c)]

    asides: set[Label] = set()
    words = [c for c in columns if c in remarks or (c in values and not any(is_number(r.cell(c)) for r in head))]
    header.add_titles(
        [Row(0, [cell]) for column in words if column in values for cell in _descriptions(sample, column)]
    )
    fitting = _fitting(rows, grid, header, [c for c in words if c not in sides.all], asides, options, recording)
    for column in points:
        fitting = long_table.carry_down(fitting, head, column, options, recording)
    rows = spooled(_with_times(fitting, head, times, bool(points)))
    filler = Filler(grid, decimal_mark(grid, rows, set(values), options))
    dated = timeline(rows, options, recording, None if sides.zone is None else sides.zones(sample, recording))
    dated = with_midnights(dated, lambda row: tuple(map(row.cell, points)), recording)
    if points or sides.units or sides.datums:
        channels = long_table.channels_of(dated, header, points, values, sides, filler)
    else:
        channels = filler.fill({column: header.channel(column) for column in values}, dated)
    for channel in channels:
        channel.asides = tuple(sorted(asides, key=lambda label: label.text))
    stated = sides.stated(sample, header)
    recording.place_in(header.zone(times) if stated == Stated() else stated, channels)
    return channels


def _header(grid: Grid, times: TimeColumns, start: int, titles: list[Row], recording: Recording) -> Header:
    rows = grid.rows
    above = [*rows[: min(start, MAX_TITLES)], *rows[max(start - MAX_TITLES, min(start, MAX_TITLES)) : start]]
    if grid.delimiter == " ":
        above = _align(above, rows[start], times)
    header = read_header(above, times, max(len(row.cells) for row in rows[start:]))
    recording.exported = header.tiers == [_EXPORTED]
    for row in above:
        if header.tiers and row.line > header.line and _has_number(row, times):
            cell = row.cell(times.date)
            leave_out(row, Text(f"'{cell:.40}' is not a date", f"「{cell:.40}」は日付ではありません"), recording)
    if header.labels or header.zone(times) != Stated():
        titles[:] = header.titles
    else:
        header.add_titles(titles)
    header.add_titles([Row(0, [grid.sheet])] * bool(grid.sheet))
    return header


def _no_table(rows: Sequence[Row], times: TimeColumns | None) -> NoTable:
    if times and (row := next(filter(times.is_dated, rows), None)):
        problem = Text(
            "has dates but no readings. Put numbers such as 3.12 in the columns beside them.",
            "日付はありますが、計測値がありません。日付の横の列に 3.12 のような数値を入れてください。",
        )
        return NoTable(problem, row.place)
    for row in rows[:SAMPLE_ROWS]:
        if cell := next((cell for cell in row.cells[:3] if re.match(r"\d\d?(月\d\d?日|/\d\d?( |$))", cell)), None):
            problem = Text(
                f"'{cell:.40}' has no year. Write 2026-04-01, or give the workbook itself.",
                f"「{cell:.40}」には年がありません。2026-04-01 の形で書くか、元のブックを指定してください。",
            )
            return NoTable(problem, row.place)
    return NoTable(NO_READINGS)


def _check_is_a_record(head: Sequence[Row], header: Header, times: TimeColumns, is_prose: bool) -> None:
    """A ledger, a report or a borehole log has dates and numbers too."""
    if header.says(headings.NOT_A_READINGS_DATE, times.date):
        heading = header.parts(times.date)[-1]
        raise NoTable(
            Text(
                f"is no table of readings: its dates are those of '{heading:.40}'. If they are the readings' own, "
                "head them 'date'.",
                f"計測値の表ではありません。日付は「{heading:.40}」のものです。測定日であれば、見出しを「測定日」に"
                "してください。",
            )
        )
    dated = sum(map(times.is_dated, head))
    others = sum(bool(text := times.date_text(row)) and text not in headings.DITTO for row in head) - dated
    stray = sum(is_prose or any(map(is_number, row.cells)) for row in header.titles)
    is_headed = any(header.says(words, times.date) for words in (headings.TIME, headings.PARTS["year"]))
    if not dated or (others > 3 * dated and not is_headed) or (not is_headed and dated <= 2 and stray >= 2 * dated):
        raise NoTable(NO_READINGS)


def _sample(rows: Sequence[Row], times: TimeColumns, width: int) -> list[Row]:
    """Rows from all over the table, chosen by their times so that those of one time come together."""
    step = len(rows) * width // SAMPLE_CELLS + 1
    if step == 1:
        return list(rows)
    chosen = (row for row in rows[20:] if zlib.crc32(times.text(row).encode(errors="replace")) % step == 0)
    return [*rows[:20], *islice(chosen, 4 * len(rows) // step)]


def _has_number(row: Row, times: TimeColumns) -> bool:
    taken = times.all
    return any(is_number(cell, with_unit=True) for column, cell in enumerate(row.cells) if column not in taken)


def _first_reading(rows: Sequence[Row], times: TimeColumns) -> int | None:
    """The first row with a date and a number, or an earlier one whose date or number is faulty or missing."""
    sample = rows[:SAMPLE_ROWS]
    labels = [
        n for n, row in enumerate(sample) if means(headings.TIME, row.cell(times.date)) and not times.is_dated(row)
    ]
    dated = (n for n, row in enumerate(rows) if times.is_dated(row) and _has_number(row, times))
    first = next(dated, None)
    if (
        first is not None
        and labels
        and first < labels[0]
        and first + 1 < len(rows)
        and not times.is_dated(rows[first + 1])
    ):
        first = next((n for n in dated if n > labels[0]), first)  # it was a title with a date and a number
    while first:
        row = rows[first - 1]
        date = row.cell(times.date)
        faulty = _has_number(row, times) and (date[:1].isdigit() or (first - 2 in labels and not _is_label(date)))
        if first - 1 in labels or not (times.is_dated(row) or faulty):
            break
        first -= 1
    return first


def _is_label(cell: str) -> bool:
    return bool(cell) and not any(map(str.isdigit, cell))


def _align(above: Sequence[Row], first: Row, times: TimeColumns) -> list[Row]:
    """Between spaces, one heading covers both the date and the time of day, and a unit is a cell of its own."""
    aligned = []
    for row in above:
        cells = re.sub(r"(?<=[^)\]]) (?=[(\[])", "", " ".join(filter(None, row.cells))).split()
        if times.clock is not None and len(cells) == len(first.cells) - 1:
            cells.insert(times.clock, "")
        is_title = len(cells) != len(first.cells)
        aligned.append(row._replace(cells=[""] * times.date + [" ".join(row.cells)] if is_title else cells))
    return aligned


def _readings(
    body: Iterable[Row], times: TimeColumns, columns: list[int], footnotes: list[Row], recording: Recording
) -> Iterator[Row]:
    """Without totals and means, and without the remarks between and below the rows, which go to `footnotes`."""
    for row in body:
        date = row.cell(times.date)
        is_alone = bool(date) and len(row.cells) - row.cells.count("") == 1
        if date[:1].isdigit() and not is_alone:
            yield row
        elif not is_alone and any(is_number(row.cell(column), with_unit=True) for column in columns):
            if any(means(headings.SUMMARY, cell) for cell in row.cells[: max(times.all) + 2]) and not parse_stamp(date):
                leave_out(row, Text("it is a summary", "集計の行です"), recording)
            else:
                yield row
        elif times.is_dated(row):
            yield row
        elif len(footnotes) < MAX_TITLES:
            footnotes.append(row)


def _fitting(
    body: Sequence[Row],
    grid: Grid,
    header: Header,
    remarks: list[int],
    asides: set[Label],
    options: Options,
    recording: Recording,
) -> Iterator[Row]:
    """Refuse rows whose numbers cannot be put under their headings. Remarks on units and datums go to `asides`."""
    usual = len(body[0].cells)
    for row in body:
        if remarks and len(asides) < 20:
            asides.update(asides_in(map(row.cell, remarks)))
        if grid.delimiter == " " and len(row.cells) != usual:
            problem = Text(
                "the row has another number of cells, and spaces do not show which is empty",
                "この行はセルの数が違い、空白区切りではどれが空欄か分かりません",
            )
            remedy = Text("Write NaN for a missing value", "欠測は NaN と書いてください")
            refuse(row, problem, remedy, options, recording)
        elif 0 < header.width < len(row.cells) and any(map(is_number, row.cells[header.width :])):
            problem = Text("the row has more cells than there are headings", "この行は見出しよりセルが多くあります")
            remedy = Text(
                "Head every column, and put quotes round a number with a comma in it",
                "すべての列に見出しを付け、コンマを含む数値は引用符で囲んでください",
            )
            refuse(row, problem, remedy, options, recording)
        else:
            yield row


def _descriptions(sample: Sequence[Row], column: int) -> list[str]:
    """A column that has one of a few texts in every row says what the readings are, as a title would."""
    texts = {row.cell(column) for row in sample}
    return sorted(texts) if len(texts) <= 10 and "" not in texts else []


def _is_counter(head: list[Row], header: Header, column: int) -> bool:
    if header.says(headings.COUNTER, column) or any(repeats_the_time(p, head, column) for p in header.parts(column)):
        return True
    cells = [row.cell(column) for row in head[:SAMPLE_ROWS]]
    unnamed = column == 0 and not header.parts(column) and all(cell.isdecimal() and len(cell) < 10 for cell in cells)
    return unnamed and all(int(b) - int(a) == 1 for a, b in pairwise(cells))


def _with_times(body: Iterable[Row], head: Sequence[Row], times: TimeColumns, long: bool) -> Iterator[Row]:
    """A date that is written once holds for the rows below it, while they differ in name or go on in time."""
    grouped = not any(a and a == b for a, b in pairwise(map(times.date_text, head)))
    last = before = ""
    for row in body:
        date, clock = times.date_text(row), times.clock_text(row)
        carried = date in headings.DITTO or (not date and grouped and (long or bool(clock)))
        last = last if carried else date
        text = joined(last, clock)
        before = "" if carried and not long and _goes_back(before, text) else text
        yield row.at(before)


def _goes_back(earlier: str, later: str) -> bool:
    before, after = parse_stamp(earlier), parse_stamp(later)
    return bool(before and after and before.clock and after.clock and after.clock[0] <= before.clock[0])
