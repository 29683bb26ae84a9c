"""The table that Solinst's and Van Essen's programs write below their differing headers."""

import re
from collections.abc import Sequence

from groundwatch.ingest.files import time_columns
from groundwatch.ingest.files.cells import Grid, Row, spooled
from groundwatch.ingest.files.columns import Filler, decimal_mark, whole_rows
from groundwatch.ingest.files.headings import split_unit
from groundwatch.ingest.files.numbers import parse_number
from groundwatch.ingest.files.recording import Channel, Options, Recording
from groundwatch.ingest.files.stamps import parse_stamp
from groundwatch.ingest.files.text import Unreadable
from groundwatch.ingest.files.timeline import Dated, timeline
from groundwatch.ingest.files.zones import Stated, zone_in_words
from groundwatch.language import Text
from groundwatch.site.units import convert, quantity_of

NO_READINGS = Text(
    "has a header but no readings. Download the logger again.",
    "ヘッダーだけで、計測値がありません。ロガーから回収し直してください。",
)
GOLD_ZERO_M = 9.5  # of water, at sea level
# Other programs quote this from Solinst. With it a real Barologger at 1,707 m gives the standard atmosphere's 824 hPa.
AIR_PER_WATER = 826  # metres of altitude for which the air's pressure falls by a metre of water
_EXPORT_AGAIN = Text("Export the file again, with its header.", "ヘッダーを付けて書き出し直してください。")
_STEPS_MS = {"ms": 1, "100 ms": 100}
_BOOKKEEPING = re.compile(r"(?:100 )?ms|ET ?\(\w+\)|#|", re.IGNORECASE)
_COLUMN_OF_WATER = re.compile(r"level|press|dru[ck]|niveau|nivel|water ?(head|column)|水圧|圧力", re.IGNORECASE)


def first_reading(rows: Sequence[Row], after: int = 0) -> int:
    """The number of the first row that has a date in one of its first two cells, and something beside it."""
    for number, row in enumerate(rows[after:], after):
        if sum(map(bool, row.cells)) > 1 and (
            parse_stamp(row.cell(0)) or (parse_stamp(row.cell(1)) and row.cell(0).isdigit())
        ):
            return number
    raise Unreadable(NO_READINGS)


def read_body(
    grid: Grid,
    names: Row | None,
    declared: Sequence[Channel],
    options: Options,
    recording: Recording,
    zone: Stated,
) -> None:
    """Read the grid's rows. The columns are known by a row of names, or else by the channels declared above."""
    times = time_columns.find(grid.rows)
    if times is None:
        raise Unreadable(
            Text("the readings have no dates. ", "計測値に日付がありません。") + _EXPORT_AGAIN, grid.rows[0].place
        )
    first = max(times.all) + 1
    channels, fraction = dict(enumerate(declared, first)), None
    if names is not None and grid.delimiter != " ":
        fraction = next((c for c, name in enumerate(names.cells) if name.lower() in _STEPS_MS), None)
        columns = [c for c, name in enumerate(names.cells) if c not in times.all and not _BOOKKEEPING.fullmatch(name)]
        channels = {c: _named(names.cells[c], n, declared, len(columns)) for n, c in enumerate(columns)}
        recording.left_out += [n for c, n in enumerate(names.cells) if n and c not in (*times.all, *columns, fraction)]
        if (own := zone_in_words(*map(names.cell, times.all))) != Stated():
            zone = own
    if not channels:
        raise Unreadable(
            Text("the header names no channels. ", "ヘッダーにチャンネル名がありません。") + _EXPORT_AGAIN,
            grid.rows[0].place,
        )
    whole = whole_rows(grid.rows, max(*channels, *times.all) + 1, options, recording)
    rows = spooled(row.at(times.text(row)) for row in whole)
    dated = timeline(rows, options, recording, regular=True)
    if names is not None and fraction is not None:
        step_ms = _STEPS_MS[names.cells[fraction].lower()]
        dated = (
            Dated(row, ms + round(min(abs(parse_number(row.cell(fraction)) or 0), 999) * step_ms), offset_s)
            for row, ms, offset_s in dated
        )
    try:
        decimal = decimal_mark(grid, rows, channels, options)
    except Unreadable:
        decimal = ","  # these programs never group thousands
    for channel in channels.values():
        channel.water_column, channel.said = bool(_COLUMN_OF_WATER.match(channel.name)), [channel.name]
    recording.channels += Filler(grid, decimal).fill(channels, dated)
    recording.place_in(zone, recording.channels)


def set_solinst_zero(recording: Recording, model: str, altitude: str, offset: str) -> None:
    """The Gold and the first Junior read from 9.5 m of water, less the air below the altitude that they were given.

    Later models read from a vacuum, and have no altitude.
    """
    level = next((channel for channel in recording.channels if channel.water_column), None)
    if level and (altitude or re.search(r"gold|j(?:unio)?r$", model, re.IGNORECASE)):
        level.zero_m = GOLD_ZERO_M - _metres(altitude) / AIR_PER_WATER
    if level and _metres(offset):
        recording.note(
            Text(
                f"'{level.name}' includes the offset of {offset:.30} that the logger was given",
                f"「{level.name}」には、ロガーに設定されたオフセット {offset:.30} が含まれています",
            )
        )


def _metres(text: str) -> float:
    number, _, unit = " ".join(text.split()).partition(" ")
    return convert(parse_number(number.replace(",", ".")) or 0.0, unit if quantity_of(unit) == "length" else "m", "m")


def _named(heading: str, position: int, declared: Sequence[Channel], count: int) -> Channel:
    if (numbered := re.fullmatch(r"Chan\[(\d)\]", heading)) and 0 < int(numbered[1]) <= len(declared):
        return declared[int(numbered[1]) - 1]
    name, unit = split_unit(heading, any_unit=True)
    same = [channel for channel in declared if channel.name.casefold() == name.casefold()]
    known = same[0] if same else declared[position] if len(declared) == count else Channel(name)
    return Channel(name, unit or known.unit, heading)
