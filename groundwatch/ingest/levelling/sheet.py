"""What a survey sheet says of each point: its heights, and whether it was lost or set again.

Heights are told from changes and coordinates by their headings, and by lying near the points' initial heights.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from itertools import chain, islice
from statistics import median
from typing import NamedTuple

from groundwatch.errors import Place
from groundwatch.ingest.files.cells import Grid
from groundwatch.ingest.files.columns import NINES
from groundwatch.ingest.files.headings import is_missing
from groundwatch.ingest.files.numbers import parse_number
from groundwatch.ingest.files.recording import Options, listing
from groundwatch.ingest.files.stamps import Stamp, parse_clock
from groundwatch.ingest.files.text import Unreadable, shown
from groundwatch.ingest.files.timeline import SKIP
from groundwatch.ingest.files.zones import Stated, zone_in_words
from groundwatch.ingest.levelling import words
from groundwatch.ingest.levelling.tables import Cell, Line, Table, tables
from groundwatch.language import Text
from groundwatch.site import Kind, Sensor, Site
from groundwatch.site.datums import Datum, plain, split_datums
from groundwatch.site.times import from_ms, in_zone, to_ms

MAX_ROWS = 20_000  # a longer sheet is a logger's, and is read as any other table
NEAR_M = 1.0
MAX_SECONDS = 3  # heights given twice; more mean that a date or a heading was not understood
_FIRST_ROWS = 60

_NO_HEIGHT = Text(
    "'{cell:.40}' is no height for {point}. Write a number, 亡失 or 再設, or empty the cell",
    "{point} の「{cell:.40}」は標高として読めません。数値、亡失、再設のいずれかにするか、空欄にしてください",
)
_NO_DATE = Text(
    "these heights have no date, or one that cannot be. Write the survey's date above them, as in 2026-03-10.",
    "この標高の観測日がないか、ありえない日付です。列の上に 2026/3/10 のように観測日を書いてください。",
)
_TWO = Text(
    "gives {point} a second, different height on {day}. Keep one of them.",
    "{point} の {day} に、値の違う標高がもう1つあります。一方だけにしてください。",
)
_FIRST_COUNTS = Text(
    ": {point} has a second, different height on {day}. Its first counts.",
    ": {point} の {day} に、値の違う標高がもう1つあります。先の値を使います。",
)
_UNKNOWN = Text(
    "left out, as the site has no such levelled points: {names}. Add them to the ledger, and load the sheet again",
    "沈下観測点として登録されていないため除きました: {names}。台帳に追加してから、もう一度取り込んでください",
)
_NO_SURVEY = Text(" is left out: it has no heights", "は除きました: 標高がありません")
_OTHER_ZERO = Text(
    "the sheet's initial height is not the ledger's, from which settlement counts: {names}",
    "初期標高が台帳と違います（沈下量は台帳の値から計算します）: {names}",
)


class Entry(NamedTuple):
    """One point in one survey."""

    elevation_m: float | None = None
    mark: words.Mark | None = None
    step_m: float | None = None  # the new point's height less the old one's, where that was measured


@dataclass
class Sheet:
    entries: dict[tuple[str, int], Entry] = field(default_factory=dict)  # by point and time
    benchmarks: dict[str, float] = field(default_factory=dict)  # those that are new as such, with their first heights
    remarks: dict[str, set[tuple[words.Mark, int | None]]] = field(default_factory=dict)  # by point, with their times
    notes: list[Text] = field(default_factory=list)


class _Unclear(Exception):
    """The general reader knows more units, datums and ways to write dates, and says what it cannot settle."""


class _Column(NamedTuple):
    at: int
    metres: float  # in its unit
    stamp: Stamp | None
    heading: str
    day_at: int | None = None  # the column that dates its rows, if it has no stamp


def read_sheet(site: Site, grids: Sequence[Grid], options: Options, now: datetime) -> Sheet | None:
    """None unless the file is a table of levelled points' heights, and of nothing else that the site measures."""
    reader = _Reader(site, options, now)
    texts = {cell for grid in grids for row in islice(grid.rows, _FIRST_ROWS) for cell in row.cells}
    others = [site.sensor[text] for text in texts if text in site.sensor and not site.sensor[text].is_levelled]
    is_titled = any(map(words.TITLE.search, texts))
    if any(each.kind is not Kind.SETTLEMENT or not is_titled for each in others if not each.id.isdigit()):
        return None
    if not any(map(reader.point, texts)) or any(len(grid.rows) > MAX_ROWS for grid in grids):
        return None
    stated = zone_in_words(*sorted(filter(words.OF_TIME.search, texts)))
    if stated != Stated() and now.astimezone(site.tz).utcoffset() != (stated.zone and stated.zone.utcoffset(now)):
        return None
    try:
        for grid in grids:
            found = list(tables(grid, lambda name: bool(reader.point(name))))
            unread = [Place(sheet=grid.sheet, line=each.rows[0][0].line) for each in found if not reader.read(each)]
            for place in unread if len(unread) < len(found) else [Place(sheet=grid.sheet)]:
                reader.sheet.notes.append(shown(place) + _NO_SURVEY)
    except _Unclear:
        return None
    return reader.finished()


def is_empty_cell(point: Sensor | None, number: float) -> bool:
    """A formula that refers to one gives 0."""
    return number in NINES or (number == 0 and (point is None or abs(point.initial_elevation_m or 0) > NEAR_M))


class _Reader:
    def __init__(self, site: Site, options: Options, now: datetime) -> None:
        self.sheet, self._site, self._options, self._now = Sheet(), site, options, now
        points = [sensor for sensor in site.sensors if sensor.is_levelled]
        pairs = {(words.key(name), each.id) for each in points for name in (each.id, each.name) if name}
        counts = Counter(key for key, _ in pairs)
        self._ids = {key: name for key, name in pairs if key and counts[key] == 1}
        self._known: dict[str, str | None] = {each.id: each.id for each in points}
        self._renewed: dict[tuple[str, int], Entry] = {}
        self._unknown: dict[str, None] = {}
        self._initial_m: dict[str, float] = {}  # as the sheet gives them
        self._order: str | None = None
        self._seconds = 0
        self._headings: dict[tuple[str, int], str] = {}  # under which each height was first given

    def point(self, name: str) -> str | None:
        if name not in self._known:
            names = () if re.fullmatch(r"[-+]?\d*[.,]\d+|[-+]\d+", name) else (name, words.base_name(name)[0])
            self._known[name] = next(filter(None, (self._ids.get(words.key(each)) for each in names)), None)
        return self._known[name]

    def read(self, table: Table) -> bool:
        """Whether it held heights."""
        rows = [row for row in table.rows if not any(words.ROW_OF_CHANGES.match(cell.text) for cell in row[1:4])]
        columns = list(self._height_columns(table, rows))
        if not columns:
            return False
        said = [*table.titles, *(column.heading for column in columns)]
        if any(Datum.LOCAL_ELEVATION in split_datums(plain(text))[0] for text in said):
            raise _Unclear
        initials = [each for each in columns if words.INITIAL.search(each.heading)]
        dated = self._dated(table, rows, columns)
        day_columns = {each.day_at for each in dated if each.day_at is not None}
        days = [words.stamp_in(row[at].text) for at in sorted(day_columns) for row in rows]
        beside = [cell.text for cell in rows[0][1:] if day_columns]
        if any(":" in text and parse_clock(text) for text in chain(beside, *(table.headings[c.at] for c in dated))):
            raise _Unclear  # the hours stand apart from the dates
        stamps = list(filter(None, [*(each.stamp for each in dated), *days]))
        self._order = self._options.date_order or words.date_order(stamps)
        times_ms = {each.at: self._time_ms(table, each.stamp, rows[0][each.at]) for each in dated if each.stamp}
        rounds = {
            int(found[1] or found[2]): times_ms[each.at]
            for each in dated
            if each.stamp and (found := words.ROUND.search(each.heading))
        }
        day_of, heights = dict[int | None, Stamp | None](), {each.at for each in columns}
        for row in rows:
            day_of |= {at: words.stamp_in(row[at].text) for at in day_columns if row[at].text}
            if not (name := self._named(row, columns)):
                continue
            is_new = words.key(row[0].text) not in self._ids and words.base_name(row[0].text)[1]
            if initials and not is_new and (number := self._number(row[initials[0].at])):
                self._initial_m.setdefault(name, round(number * initials[0].metres, 6))
            for column in dated:
                cell = row[column.at]
                time_ms = times_ms.get(column.at) or self._time_ms(table, day_of.get(column.day_at), cell)
                if not (is_new and words.INITIAL.search(column.heading)):
                    self._add(table, cell, name, time_ms, column, self._renewed if is_new else self.sheet.entries)
            for text in (cell.text for n, cell in enumerate(row) if n and n not in heights):
                self._remark(name, text, rounds, time_ms if len(day_of) == 1 < len(rows) else None)
        for index, text in table.footnotes:
            for written, clause in words.clauses_by_name(text):
                if name := self.point(written):
                    self._remark(name, clause, rounds, times_ms.get(index))
        return True

    def finished(self) -> Sheet | None:
        """A point that was set again may have a row of its own, which takes over from the old one's."""
        entries, begun = self.sheet.entries, set[str]()
        for (name, time_ms), new in sorted(self._renewed.items()):
            if new.elevation_m is not None and name not in begun:
                old_m = entries.get((name, time_ms), Entry()).elevation_m
                new = Entry(new.elevation_m, "reset", None if old_m is None else round(new.elevation_m - old_m, 6))
                begun.add(name)
            if name in begun:
                entries[name, time_ms] = new
        for name in self.sheet.benchmarks.keys() - self._site.sensor.keys():
            heights_m = (each.elevation_m for key, each in sorted(entries.items()) if key[0] == name)
            self.sheet.benchmarks[name] = self._initial_m.get(name) or next(
                filter(None, heights_m), self.sheet.benchmarks[name]
            )
        if unlike := [name for name, height_m in self._initial_m.items() if self._is_other_zero(name, height_m)]:
            self.sheet.notes.append(_OTHER_ZERO.format(names=listing(unlike)))
        if self._unknown:
            self.sheet.notes.append(_UNKNOWN.format(names=listing(list(self._unknown))))
        return self.sheet if any(entry != Entry() for entry in entries.values()) else None

    def _is_other_zero(self, name: str, height_m: float) -> bool:
        point = self._site.sensor.get(name)
        return bool(point and all(abs(height_m - (each.initial_elevation_m or 0)) > 0.0015 for each in point.setups))

    def _number(self, cell: Cell) -> float | None:
        text = re.sub(r"^T\.?P\.? ?| ?m$", "", words.mark_of(cell.text)[1])
        number = parse_number(text, self._options.decimal) if text else None
        if number is None and re.fullmatch(r"-?\d{1,3},\d{3}", text):  # mm with a separator, or m with a comma
            number = parse_number(text, ",")
        return number

    def _height_columns(self, table: Table, rows: list[Line]) -> Iterator[_Column]:
        initials = [(row, self._site.sensor[name].setups) for row in rows if (name := self.point(row[0].text))]
        is_field_book = any(map(words.SIGHT.search, chain(*table.headings)))
        found, doubtful = set[Stamp | None](), set[Stamp | None]()
        for index, headings in islice(enumerate(table.headings), 1, None):
            telling = [text for text in headings if words.NO_HEIGHT.search(text) or words.HEIGHT.search(text)]
            telling = telling or [text for text in headings if is_field_book and "地盤高" in text]
            heading, stamp = " ".join(headings), words.heading_stamp(headings)
            if any(map(words.NO_HEIGHT.search, telling[-1:])) or words.REMARKS.search(heading):
                continue
            pairs = [(n, setups) for row, setups in initials if (n := self._number(row[index])) is not None]
            off_m = {
                metres: median(
                    min(abs(n * metres - (s.initial_elevation_m or 0)) for s in setups) for n, setups in pairs
                )
                for metres in (1.0, 0.001, 0.01)
                if pairs
            }
            metres = min(off_m, key=off_m.__getitem__, default=1.0)
            is_meant = stamp or telling or words.ROUND.search(heading) or words.ADOPTED.search(heading)
            if pairs and (off_m[metres] > NEAR_M or not (telling or _look_like_heights(pairs, metres))):
                doubtful.add(stamp)
            elif (pairs and (is_meant or words.INITIAL.search(heading))) or (
                is_meant and any(words.mark_of(row[index].text)[0] for row in rows)
            ):
                found.add(stamp)
                yield _Column(index, metres, stamp, heading)
        if found - {None} and doubtful - found - {None}:
            raise _Unclear

    def _dated(self, table: Table, rows: list[Line], columns: list[_Column]) -> list[_Column]:
        """One column for each survey, dated by its heading, by a column of dates or by the title."""
        by_stamp: dict[Stamp | None, list[_Column]] = {}
        for each in columns:
            if each.stamp or not (words.INITIAL.search(each.heading) or words.EARLIER.search(each.heading)):
                by_stamp.setdefault(each.stamp, []).append(each)
        chosen = [
            column
            for alike in by_stamp.values()
            for column in [each for each in alike if words.ADOPTED.search(each.heading)][-1:] or alike
        ]
        undated = [each for each in chosen if not each.stamp]
        days_at = [
            index
            for index, heading in enumerate(map(" ".join, table.headings))
            if words.DAY.search(heading) and not words.is_other_day(heading) and words.stamp_in(rows[0][index].text)
        ]
        if len(chosen) == len(undated) == len(days_at) > 1:
            return [each._replace(day_at=at) for each, at in zip(undated, days_at, strict=True)]
        if len(undated) > 1 or (undated and len(by_stamp) > 2):
            if not any(words.ROUND.search(each.heading) for each in undated) or len(by_stamp) == 1:
                raise _Unclear
            raise Unreadable(_NO_DATE, table.place(rows[0][undated[0].at]))
        if not undated:
            return chosen
        if days_at:
            return [each if each.stamp else each._replace(day_at=days_at[0]) for each in chosen]
        if not (stamp := words.title_stamp([*table.titles, table.grid.sheet])):
            raise _Unclear
        return [each._replace(stamp=each.stamp or stamp) for each in chosen]

    def _time_ms(self, table: Table, stamp: Stamp | None, cell: Cell) -> int:
        if stamp and len(stamp.orders) > 1 and self._order not in stamp.orders:
            raise _Unclear
        local_ms = stamp and stamp.local_ms(self._order or "ymd")
        if stamp and local_ms:
            zone = (stamp.clock and stamp.clock.zone) or self._site.tz
            moment = in_zone(from_ms(local_ms).replace(tzinfo=None), zone)
            if moment.astimezone(self._site.tz).date() <= self._now.astimezone(self._site.tz).date():
                return to_ms(moment)
        raise Unreadable(_NO_DATE, table.place(cell))

    def _named(self, row: Line, columns: Iterable[_Column]) -> str | None:
        """The row's point, which may be a benchmark that the site does not know yet."""
        written, name = row[0].text, self.point(row[0].text)
        is_benchmark = words.BENCHMARK_NAME.match(written) or any(words.BENCHMARK_KIND.match(c.text) for c in row[1:])
        first_m = next((n * c.metres for c in columns if (n := self._number(row[c.at]))), None)
        if name:
            point = self._site.sensor[name]
            if is_benchmark and not (point.benchmark or point.limits_mm) and words.BENCHMARK_NAME.match(written):
                self.sheet.benchmarks[name] = point.initial_elevation_m or 0
        elif is_benchmark and first_m and written not in self._site.points:
            name = next((each for each in self.sheet.benchmarks if words.key(each) == words.key(written)), written)
            self.sheet.benchmarks.setdefault(name := " ".join(name.split()), round(first_m, 6))
        elif first_m and not words.NO_POINT.search(written):
            self._unknown[written] = None
        return name

    def _add(
        self, table: Table, cell: Cell, name: str, time_ms: int, column: _Column, to: dict[tuple[str, int], Entry]
    ) -> None:
        (mark, rest), number = words.mark_of(cell.text), self._number(cell)
        if number is None and not mark and not (is_missing(rest) or words.NOT_LEVELLED.search(rest)):
            problem = _NO_HEIGHT.format(cell=cell.text, point=name)
            if not self._options.skip_unreadable:
                raise Unreadable(problem + SKIP, table.place(cell))
            self.sheet.notes.append(shown(table.place(cell)) + Text(": ", ": ") + problem)
        is_empty = number is None or is_empty_cell(self._site.sensor.get(name), number)
        entry = Entry(None if is_empty else round((number or 0) * column.metres, 6), mark)
        held = to.get((name, time_ms), Entry())
        if None not in (held.elevation_m, entry.elevation_m) and held.elevation_m != entry.elevation_m:
            day = from_ms(time_ms).astimezone(self._site.tz).date()
            self._seconds += 1
            if self._headings[name, time_ms] != column.heading or self._seconds > MAX_SECONDS:
                raise Unreadable(_TWO.format(point=name, day=day), table.place(cell))
            self.sheet.notes.append(shown(table.place(cell)) + _FIRST_COUNTS.format(point=name, day=day))
        if held.elevation_m is None:
            to[name, time_ms], self._headings[name, time_ms] = held if entry == Entry() else entry, column.heading

    def _remark(self, name: str, text: str, rounds: dict[int, int], time_ms: int | None) -> None:
        for mark, day, number in words.remarks_in(text):
            own_ms = to_ms(in_zone(datetime.combine(day, time()), self._site.tz)) if day else rounds.get(number or -1)
            self.sheet.remarks.setdefault(name, set()).add((mark, own_ms or time_ms))


def _look_like_heights(pairs: Sequence[tuple[float, object]], metres: float) -> bool:
    """Where the ground is near sea level, a few millimetres of settlement lie near its height too."""
    if metres == 1:
        return any(round(number, 1) != number for number, _ in pairs) or len(pairs) < 4
    return median(abs(number) for number, _ in pairs) * metres > NEAR_M
