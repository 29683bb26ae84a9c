"""Long tables: a row for each reading, with a column that says whose it is."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from groundwatch.ingest.files import headings
from groundwatch.ingest.files.cells import Row
from groundwatch.ingest.files.columns import Filler, in_batches
from groundwatch.ingest.files.header import Header
from groundwatch.ingest.files.labels import read_label
from groundwatch.ingest.files.numbers import is_number
from groundwatch.ingest.files.recording import Channel, Options, Recording
from groundwatch.ingest.files.side_columns import SideColumns
from groundwatch.ingest.files.text import Unreadable
from groundwatch.ingest.files.time_columns import TimeColumns
from groundwatch.ingest.files.timeline import Dated, refuse
from groundwatch.ingest.files.titles import datum_words
from groundwatch.language import Text

MAX_CHANNELS = 200_000
_ID = re.compile(r"[A-Za-z]{1,6}[-_. ]?\d{1,6}[-\w]{0,6}", re.ASCII)
_FRACTION = re.compile(r"-?\d+[.,]\d+")
Key = tuple[tuple[str, ...], tuple[str, ...]]  # a row's names, and the cells of its side columns


def point_columns(body: Sequence[Row], times: TimeColumns, header: Header, columns: list[int]) -> list[int]:
    """The columns that name a row's point: by their headings, or else by what they hold. None in a wide table."""
    valued = [c for c in columns if any(is_number(row.cell(c), with_unit=True) for row in body)]
    worded = [c for c in columns if header.says(headings.POINT, c) or header.says(headings.COUNTER, c)]
    if len(valued) == len(columns) and not worded:
        return []
    stamps = [(times.date_text(row), times.clock_text(row)) for row in body]
    repeats = len(stamps) - len(set(stamps))
    # Under "gauge" or "well", whole numbers are names only if something else shows that the table is long.
    is_long = repeats > 0 or any(header.says(headings.VALUE, column) for column in columns)
    named = [
        column
        for column in columns
        if header.says(headings.POINT, column)
        and any(row.cell(column) for row in body)
        and (column not in valued or (is_long and len(valued) > 1))
        and not any(_FRACTION.fullmatch(row.cell(column)) for row in body)
    ]
    if named:
        return named
    for column in columns:
        names, is_text = [row.cell(column) for row in body], column not in valued
        if (is_text or column in worded) and not any(map(headings.is_missing, names)):
            tells_apart = 2 * (len(names) - len(set(zip(stamps, names, strict=True)))) < repeats
            are_ids = is_text and (column in worded or all(map(_ID.fullmatch, set(names))))
            if are_ids or (tells_apart and (is_text or len(set(names)) < len(names))):
                return [column]
    return []


def carry_down(
    body: Iterable[Row], head: Sequence[Row], column: int, options: Options, recording: Recording
) -> Iterator[Row]:
    """A name that is written once for a group of rows, as in a merged cell, holds for the group."""
    grouped = not any(a.cell(column) and a.cell(column) == b.cell(column) for a, b in pairwise(head))
    names = [row.cell(column) for row in head if row.cell(column)]
    grouped &= len(set(names)) == len(names) or 2 * len(names) <= len(head)
    last = ""
    for row in body:
        if (name := row.cell(column)) and name not in headings.DITTO:
            last = name
            yield row
        elif last and (grouped or name):
            width = max(column + 1, len(row.cells))
            yield row._replace(cells=[last if c == column else row.cell(c) for c in range(width)])
        elif sum(map(is_number, row.cells)):
            problem = Text("the row does not say whose reading it is", "この行には測点名がありません")
            refuse(row, problem, Text("Fill in the name", "測点名を記入してください"), options, recording)


def channels_of(
    dated: Iterable[Dated], header: Header, points: list[int], values: list[int], sides: SideColumns, filler: Filler
) -> list[Channel]:
    """With one column of values, a channel is named by its point. With several, by the point and the heading."""
    headed = {column: header.channel(column) for column in values}
    chief = next((column for column in values if header.says(headings.VALUE, column)), None)
    owned, side_columns = sides.owners(values, chief), [*sides.units, *sides.datums]
    groups: dict[Key, dict[int, Channel]] = {}
    last: dict[tuple[str, ...], tuple[str, ...]] = {}
    for batch in in_batches(dated):
        rows: dict[Key, list[Dated]] = defaultdict(list)
        for each in batch:
            names = tuple(map(each.row.cell, points))
            words = tuple(map(each.row.cell, side_columns))
            if words != (before := last.setdefault(names, words)):  # an empty one keeps that of the point's row before
                pairs = zip(words, before, strict=True)
                words = last[names] = tuple(old if not new or new in headings.DITTO else new for new, old in pairs)
            rows[names, words].append(each)
        for key, own in rows.items():
            if key not in groups:
                _check_count(len(groups) * len(values), own[0].row)
                cells = dict(zip(side_columns, key[1], strict=True))
                groups[key] = {c: _described(headed[c], c, key[0], cells, sides, owned) for c in values}
            filler.fill(groups[key], own)
    valued = [c for c in values if any(group[c].stretches or group[c].missing for group in groups.values())]
    one_point = len({names for names, _ in groups}) == 1
    for (names, _), group in groups.items():
        for column, channel in group.items():
            is_chief = column == chief or valued == [column]
            _name(channel, [_unquoted(name) for name in names], is_chief, one_point or column not in valued)
    return [channel for group in groups.values() for channel in group.values()]


def _check_count(channels: int, row: Row) -> None:
    if channels > MAX_CHANNELS:
        raise Unreadable(
            Text(
                f"has more than {MAX_CHANNELS:,} series. Split it by point.",
                f"系列が {MAX_CHANNELS:,} を超えています。測点ごとに分けてください。",
            ),
            row.place,
        )


def _described(
    plain: Channel,
    column: int,
    names: tuple[str, ...],
    cells: dict[int, str],
    sides: SideColumns,
    owned: dict[int, list[int]],
) -> Channel:
    """A side column that is the only one of its kind also speaks for the columns that say nothing themselves."""
    channel = replace(plain, stretches=[], owners=[plain.name, *plain.owners])
    stated = {side: headings.tidy_unit(cell) for side, cell in cells.items() if not headings.is_missing(cell)}
    own = [side for side in owned[column] if side in stated]
    unit = next((stated[side] for side in own if side in sides.units), "")
    datums = [datum_words(stated[side]) for side in own if side in sides.datums]
    channel.unit, channel.said = unit or plain.unit, [*datums, *plain.said, *names]
    alone = [kind[0] for kind in (sides.units, sides.datums) if len(kind) == 1 and kind[0] in stated]
    channel.titles += tuple(read_label(stated[side], side in sides.units) for side in alone if side not in own)
    return channel


def _name(channel: Channel, names: list[str], is_chief: bool, keeps_heading: bool) -> None:
    channel.owners = [*names, *channel.owners]
    if names and is_chief:
        channel.heading = " ".join(names)
        if channel.unit:
            channel.name = channel.heading
        else:
            channel.name, channel.unit = headings.split_unit(channel.heading)
    elif not keeps_heading:
        channel.name, channel.heading = " ".join([*names, channel.name]), ""


def _unquoted(name: str) -> str:
    """`export` and `read` put an apostrophe before a name that a spreadsheet would run."""
    return re.sub(r"^'(?=[-=+@])", "", name)
