"""A file, recognised by its content, and everything that is checked whatever its format."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import IO, Protocol

from groundwatch.errors import Place
from groundwatch.ingest.files import (
    ags_monitoring,
    campbell,
    cells,
    diver,
    hobo,
    insitu,
    jma,
    layouts,
    mlit,
    solinst,
    text,
    tob1,
    usgs,
    workbook,
)
from groundwatch.ingest.files.cells import Grid
from groundwatch.ingest.files.meaning import meaning_of
from groundwatch.ingest.files.recording import Channel, Options, Recording, listing
from groundwatch.ingest.files.sheet import NoTable
from groundwatch.ingest.files.text import Unreadable, shown
from groundwatch.ingest.files.timeline import SKIP
from groundwatch.ingest.files.titles import title_labels
from groundwatch.language import Text


class Format(Protocol):
    def recognises(self, grid: Grid) -> bool: ...
    def serial(self, grid: Grid) -> str: ...
    def read(self, grid: Grid, options: Options) -> Recording: ...


FORMATS: list[Format] = [campbell, diver, solinst, ags_monitoring, insitu, usgs, hobo, jma, mlit]
_PERIOD = re.compile(
    r"(?:[RH]|令和|平成|FY)?[\d元][-\d._ 年月度]*|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-\d ]*",
    re.IGNORECASE,
)


@dataclass
class Source:
    """A text file has one grid, a workbook one for each sheet."""

    grids: list[Grid]

    @classmethod
    def open(cls, path: Path, sheet: str | None = None, encoding: str | None = None) -> "Source":
        with text.snapshot(path) as file:
            grids = _grids(file, encoding)
        if sheet is not None and any(names := [grid.sheet for grid in grids]):
            if sheet not in names:
                raise Unreadable(
                    Text(
                        f"has no sheet '{sheet}'. Give --sheet with one of: {', '.join(names)}.",
                        f"シート「{sheet}」はありません。--sheet に次のいずれかを指定してください: {', '.join(names)}",
                    )
                )
            grids = [grid for grid in grids if grid.sheet == sheet]
        if not any(grid.rows for grid in grids):
            raise Unreadable(
                Text("is empty. Give a file with readings.", "空です。計測値のあるファイルを指定してください。")
            )
        return cls([grid for grid in grids if grid.rows])

    @property
    def serial(self) -> str:
        known = _format(self.grids[0])
        return known.serial(self.grids[0]) if known else ""

    def read(self, options: Options) -> Recording:
        recording = self._joined(options) if self.grids[0].sheet else _read(self.grids[0], options)
        recording.serial = self.serial
        filled = [channel for channel in recording.channels if channel.count or channel.unreadable or channel.missing]
        names = {channel.name for channel in filled}
        empty = [c for c in recording.channels if c.name not in names and not re.fullmatch(r"column \d+", c.name)]
        recording.channels = filled
        recording.left_out += [channel.name for channel in empty]
        for channel in filled:
            channel.own_unit = channel.unit
            channel.unit = channel.unit or meaning_of(channel).written(channel)
        _name_apart(filled)
        if garbled := next((c.name for c in filled if text.looks_garbled(c.name)), None):
            recording.note(
                Text(
                    f"if '{garbled:.40}' is garbled, name the file's encoding with --encoding",
                    f"「{garbled:.40}」が文字化けであれば、--encoding で文字コードを指定してください",
                )
            )
        return recording

    def _joined(self, options: Options) -> Recording:
        """Sheets named after months or years continue each other. Other sheets are told apart by their names."""
        found: dict[str, Recording] = {}
        failures: dict[str, Unreadable] = {}
        for grid in self.grids:
            try:
                found[grid.sheet] = _read(grid, options)
            except Unreadable as problem:
                problem.place = replace(problem.place, sheet=grid.sheet)
                if not isinstance(problem, NoTable):
                    raise
                failures[grid.sheet] = problem
        if not found:
            raise next(iter(failures.values()))
        first = next(iter(found.values()))
        whole = Recording(first.format, usual_zone=first.usual_zone, exported=first.exported)
        for name in failures:
            reason = Text(" is left out: it has no dates with readings", "は除きました: 日付と計測値がありません")
            whole.note(shown(Place(sheet=name)) + reason)
        covers = [
            row.cells for grid in self.grids if grid.sheet in failures and len(grid.rows) < 30 for row in grid.rows
        ]
        general = tuple(label for label in title_labels(covers) if label.explicit)
        sheets_with = Counter(name for part in found.values() for name in {channel.name for channel in part.channels})
        periods = all(_PERIOD.fullmatch(cells.clean(name)) for name in found)
        for name, part in found.items():
            for note in part.notes:
                whole.note(shown(Place(sheet=name)) + Text(": ", ": ") + note)
            whole.more_notes += part.more_notes
            whole.left_out += part.left_out
            whole.assumptions += part.assumptions
            whole.unclear_zone = whole.unclear_zone or part.unclear_zone
            for channel in part.channels:
                channel.first_unreadable = replace(channel.first_unreadable[0], sheet=name), channel.first_unreadable[1]
                channel.titles = channel.titles or general
                channel.owners += [channel.name, name]
                if not periods and sheets_with[channel.name] > 1:
                    channel.name, channel.heading = f"{name} {channel.name}", ""
            if clash := layouts.continue_channels(whole.channels, part.channels):
                raise Unreadable(
                    Text(
                        f"gives other values for '{clash}' at the same times. Choose with --sheet.",
                        f"同じ日時で値の違う「{clash}」があります。--sheet でシートを選んでください。",
                    ),
                    Place(sheet=name),
                )
        return whole


def _grids(file: IO[bytes], encoding: str | None) -> list[Grid]:
    start = next(text.chunks(file), b"")[:10]
    if workbook.recognises(start):
        return workbook.sheets(file)
    if start.startswith(b'"TOB1"'):
        return [tob1.as_grid(file)]
    if start.startswith((b'"TOB2"', b'"TOB3"')):
        raise Unreadable(Text("is a Campbell card file. ", "Campbell のカード用ファイルです。") + tob1.CONVERT)
    pieces = text.decoded(file, encoding)
    head = next(pieces)
    if "<body_xle" in head[:2000].lower():
        return [solinst.xle_as_grid(chain([head], pieces))]
    if re.match(r"\s*<", head) and re.search(r"""["' ]isi-""", head):
        return [insitu.html_as_grid(chain([head], pieces))]
    if re.match(r"""\s*(?:<[?!a-zA-Z][^,;\t\n]*>|<[?!]|(?:\[\s*)*\{\s*["']|\[\s*\[|%PDF|\{\\rtf)""", head[:2000]):
        raise Unreadable(
            Text(
                "is XML, HTML, JSON or a document, and no logger's file that is known here. Save its table as CSV.",
                "XML、HTML、JSON または文書で、対応しているロガーのファイルではありません。"
                "表を CSV で保存してください。",
            )
        )
    return [cells.split(lambda: text.lines(text.decoded(file, encoding)))]


def check_cells(channels: list[Channel], options: Options, recording: Recording) -> None:
    """Stop at a cell of these channels that is neither a number nor marked as missing."""
    for channel in (channel for channel in channels if channel.unreadable):
        (place, cell), name, count = channel.first_unreadable, channel.name, channel.unreadable
        problem = Text(
            f"'{cell:.40}' under '{name}' is not a number", f"「{name}」の「{cell:.40}」は数値ではありません"
        )
        if not options.skip_unreadable:
            remedy = Text(". Correct it or empty the cell", "。修正するか、空欄にしてください")
            raise Unreadable(problem + remedy + SKIP, place)
        first = Text(
            "{count:,} cells are left out, the first at {at}: ", "{count:,} 個のセルを除きました。最初は {at}: "
        )
        recording.note(first.format(count=count, at=shown(place)) + problem)


def numeric_channels(recording: Recording, options: Options) -> list[Channel]:
    """Every channel but the columns of text."""
    channels = [channel for channel in recording.channels if not channel.is_text]
    if not any(channel.count for channel in channels):
        check_cells(recording.channels, options, recording)
        raise Unreadable(
            Text(
                "holds no readings: every value is missing. Check the file.",
                "計測値がありません。すべて欠測です。ファイルを確認してください。",
            )
        )
    check_cells(channels, options, recording)
    if texts := listing([channel.name for channel in recording.channels if channel.is_text]):
        recording.note(Text(f"columns of text are left out: {texts}", f"文字の列は除きました: {texts}"))
    return channels


def _format(grid: Grid) -> Format | None:
    return next((known for known in FORMATS if known.recognises(grid)), None)


def _read(grid: Grid, options: Options) -> Recording:
    known = _format(grid)
    return known.read(grid, options) if known else layouts.read(grid, options)


def _name_apart(channels: list[Channel]) -> None:
    """Channels of one name get their unit, and then a number, so that none is mistaken for another."""
    counts = Counter(channel.name for channel in channels)
    for channel in channels:
        if counts[channel.name] > 1:
            channel.owners.append(channel.name)
            channel.name += f" ({channel.unit})" if channel.unit else ""
    counts, seen = Counter(channel.name for channel in channels), Counter[str]()
    for channel in channels:
        if counts[name := channel.name] > 1:
            seen[name] += 1
            channel.name, channel.heading = f"{name} #{seen[name]}", ""
