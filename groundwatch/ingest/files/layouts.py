"""A sheet may hold several tables, one below or beside another, or a table on its side."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

from groundwatch.ingest.files import calendars, headings
from groundwatch.ingest.files.cells import MAX_CELLS, TOO_MANY_CELLS, Grid, Row, as_title, spooled
from groundwatch.ingest.files.headings import means
from groundwatch.ingest.files.labels import read_label
from groundwatch.ingest.files.numbers import is_number
from groundwatch.ingest.files.recording import Channel, Options, Recording
from groundwatch.ingest.files.sheet import NO_READINGS, SAMPLE_CELLS, NoTable, read_table
from groundwatch.ingest.files.side_columns import asides_in
from groundwatch.ingest.files.stamps import parse_stamp
from groundwatch.ingest.files.text import Unreadable
from groundwatch.ingest.files.time_columns import SAMPLE_COLUMNS, date_counts
from groundwatch.ingest.files.timeline import leave_out
from groundwatch.ingest.files.titles import title_labels
from groundwatch.language import Text

MAX_TABLES = 2000


def read(grid: Grid, options: Options) -> Recording:
    recording = Recording("table")
    titles: list[Row] = []
    failures, count = [], 0
    for count, table in enumerate(_tables(grid, recording), 1):
        if count > MAX_TABLES:
            raise Unreadable(
                Text(
                    f"holds more than {MAX_TABLES:,} tables. Keep one row of headings.",
                    f"表が {MAX_TABLES:,} 個を超えています。見出しの行を1つにしてください。",
                )
            )
        try:
            channels = read_table(table, options, recording, titles)
        except NoTable as failure:
            failures.append((table.rows[0], failure))
            titles += table.rows[:50] if len(table.rows) < 50 else ()
            continue
        if clash := continue_channels(recording.channels, channels):
            problem = Text(
                f"a second table gives other values for '{clash}' at the same times. Head each by its sensor.",
                f"2つ目の表に、同じ日時で値の違う「{clash}」があります。見出しを計器の ID にしてください。",
            )
            raise Unreadable(problem, table.rows[0].place)
    if len(failures) == count:
        raise failures[0][1] if failures else NoTable(NO_READINGS)
    for row, _ in failures:
        leave_out(
            row, Text("the table that begins there has no readings", "そこから始まる表に計測値がありません"), recording
        )
    return recording


def _tables(grid: Grid, recording: Recording) -> Iterator[Grid]:
    if calendars.recognises(grid):
        yield from calendars.tables(grid, recording)
    else:
        for block in _stacked(_upright(grid.rows, recording)):
            yield from _side_by_side(grid._replace(rows=block))


def continue_channels(channels: list[Channel], more: Sequence[Channel]) -> str | None:
    """Add a further table's readings to the channels that are alike. Returns the name of one that they contradict."""
    known = {_likeness(channel): channel for channel in channels}
    for channel in more:
        if (same := known.get(_likeness(channel))) is None:
            channels.append(channel)
            continue
        if any((a["value"] != b["value"]).any() for a, b in same.shared_times(channel)):
            return channel.name
        same.stretches += channel.stretches
        same.asides += channel.asides
        same.first_unreadable = (same if same.unreadable else channel).first_unreadable
        same.unreadable += channel.unreadable
        same.nearly_numbers += channel.nearly_numbers
        same.missing += channel.missing
    return None


def _likeness(channel: Channel) -> Hashable:
    said = frozenset(label for text in channel.said if (label := read_label(text)).says_something)
    return channel.name, channel.unit, said, frozenset(channel.titles)


def _upright(rows: Sequence[Row], recording: Recording) -> Sequence[Row]:
    """A survey sheet has a row for each point and a column for each date. Turn it."""
    counts = date_counts(rows)
    for top, row in enumerate(rows[:50]):
        dated = [column for column, cell in enumerate(row.cells) if parse_stamp(cell)]
        below = list(rows[top + 1 : top + 6])
        if not dated or not any(is_number(lower.cell(column)) for lower in below for column in dated[:50]):
            continue
        named = any(means(headings.POINT, cell) for cell in row.cells[: dated[0]])
        across = len(dated) > max(counts.values(), default=0) and min(counts, default=0) >= dated[0]
        # A title such as "period, 2026/4/1, 2026/4/30" has an upright table beneath it.
        title = any(_heads_dates(below[n:], c) for n in range(len(below)) for c in counts if c < dated[0])
        if (named or across) and not title and not any(map(is_number, row.cells[dated[-1] + 1 :])):
            return spooled(_turned(list(rows[:top]), rows[top:], dated[0], recording))
    return rows


def _heads_dates(rows: list[Row], column: int) -> bool:
    return len(rows) > 1 and means(headings.TIME, rows[0].cell(column)) and bool(parse_stamp(rows[1].cell(column)))


def _turned(titles: list[Row], rows: Sequence[Row], first_date: int, recording: Recording) -> Iterator[Row]:
    width, over = max(len(row.cells) for row in rows), titles[-1] if titles else Row(0, [])
    if width * len(rows) > MAX_CELLS:
        raise Unreadable(TOO_MANY_CELLS)
    for row in rows[1:]:
        if parse_stamp(row.cell(first_date)):
            problem = Text(
                "a second row of dates begins another table. Give it a sheet of its own.",
                "2つ目の日付の行から別の表が始まっています。別のシートに分けてください。",
            )
            raise Unreadable(problem, row.place)
    footnotes = [row for row in rows[-20:] if sum(map(bool, row.cells)) == 1 and title_labels([row.cells])]
    rows = spooled(row for row in rows if row not in footnotes)
    yield from map(as_title, titles + footnotes)
    lines, band = tuple(row.line for row in rows), SAMPLE_CELLS // len(rows) + 10
    # To the right of the dates stand totals and remarks, under headings without a digit.
    words = {c: heading for c in range(first_date, width) if (heading := rows[0].cell(c) or over.cell(c))}
    words = {c: heading for c, heading in words.items() if not any(map(str.isdigit, heading))}
    order = sorted(range(width), key=lambda column: column >= first_date and column not in words)
    for left in range(0, width, band):
        columns = order[left : left + band]
        cells = [[row.cell(column) for column in columns] for row in rows]
        for column, turned in zip(columns, map(list, zip(*cells, strict=True)), strict=True):
            if column < first_date or column in words:
                turned[0] = turned[0] or over.cell(column)
            if column in words and not means(headings.UNIT, turned[0]):  # of remarks, only units and datums count
                recording.left_out.append(turned[0])
                turned[1:] = [cell if asides_in([cell]) else "" for cell in turned[1:]]
            if any(turned[column in words :]):
                yield Row(column + 1, turned, origin=(column + 1, lines))


def _stacked(rows: Sequence[Row]) -> Iterator[Sequence[Row]]:
    """A row of headings below readings begins a new table, and takes the titles above it along."""
    counts = date_counts(rows)
    column = min(counts, key=lambda column: (-counts[column], column), default=0)
    start, last_dated, first_heading = 0, None, None
    for number, row in enumerate(rows):
        cell = row.cell(column)
        if cell[:1].isdigit() or parse_stamp(cell):
            begins = last_dated is not None or (
                (not counts or parse_stamp(cell)) and any(map(is_number, row.cells[::-1]))
            )
            last_dated = number if begins else None
        elif last_dated is None:
            first_heading = cell if start == 0 else first_heading
        elif sum(map(bool, row.cells)) > 1 and (means(headings.TIME, cell) or (cell and cell == first_heading)):
            cut = next(
                (n + 1 for n in range(number - 1, last_dated, -1) if any(map(is_number, rows[n].cells))), last_dated + 1
            )
            yield rows[start:cut]
            start, last_dated = cut, None
    yield rows[start:]


def _side_by_side(grid: Grid) -> Iterator[Grid]:
    """Tables that each begin with a date column of their own, under the same heading."""
    rows, dated = grid.rows, sorted(date_counts(grid.rows))
    for row in rows[:50] if len(dated) > 1 else ():
        starts = [c for c in dated if means(headings.TIME, row.cell(c))]
        if starts and len(starts) > 1 and all(b - a > 1 for a, b in pairwise(starts)):
            starts += [c for c in range(SAMPLE_COLUMNS, len(row.cells)) if row.cells[c] == row.cells[starts[0]]]
            edges = [0, *(start - starts[0] for start in starts[1:]), max(len(row.cells) for row in rows)]
            if len({row.cell(start) for start in starts}) == 1:
                for left, right in pairwise(edges):
                    parts = (row._replace(cells=row.cells[left:right]) for row in rows if any(row.cells[left:right]))
                    yield grid._replace(rows=spooled(parts), left=left)
                return
    yield grid
