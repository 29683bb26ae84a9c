"""The columns beside the readings that give their unit, datum or time zone."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import timezone, tzinfo
from functools import lru_cache

from groundwatch.ingest.files import headings
from groundwatch.ingest.files.cells import Row
from groundwatch.ingest.files.header import Header
from groundwatch.ingest.files.labels import Label, read_label
from groundwatch.ingest.files.numbers import is_number
from groundwatch.ingest.files.recording import Recording
from groundwatch.ingest.files.titles import title_labels
from groundwatch.ingest.files.zones import Stated, parse_offset, zone_in_cell, zone_in_words

_NO = {"0", "false", "no", "n", "off", "なし"}
_BESIDE = {"CST": ("CDT", "-6"), "BST": ("GMT", "+1")}  # a name of several zones is settled by its other season


@dataclass
class SideColumns:
    units: list[int] = field(default_factory=list)
    datums: list[int] = field(default_factory=list)
    zone: int | None = None
    summer_time: int | None = None

    @property
    def all(self) -> set[int]:
        return {*self.units, *self.datums, *(c for c in (self.zone, self.summer_time) if c is not None)}

    @classmethod
    def find(cls, sample: Sequence[Row], header: Header, columns: Iterable[int]) -> "SideColumns":
        """By their headings, or else by holding nothing but such words."""
        found = cls()
        for column in columns:
            cells = {cell for row in sample if (cell := row.cell(column)) not in headings.DITTO}
            cells = {cell for cell in cells if not headings.is_missing(cell)}
            are_words = 0 < len(cells) <= 10 and not any(is_number(cell, with_unit=True) for cell in cells)
            by_content = are_words and not header.says(headings.POINT, column)
            labels = [read_label(cell) for cell in cells] if by_content else []
            is_full = 2 * sum(bool(row.cell(column)) for row in sample) > len(sample)
            if header.says(headings.UNIT, column):
                found.units.append(column)
            elif header.says(headings.ZONE, column) or (by_content and all(map(_is_zone, cells))):
                found.zone = column if found.zone is None else found.zone
            elif header.says(headings.SUMMER_TIME, column) and cells <= {*"01"} | cells - set(filter(is_number, cells)):
                found.summer_time = column
            elif are_words and header.says(headings.DATUM, column):
                found.datums.append(column)
            elif labels and is_full and all(label.says_something and not label.rest for label in labels):
                (found.datums if any(label.datums or label.kinds for label in labels) else found.units).append(column)
        return found

    def zones(self, sample: Sequence[Row], recording: Recording) -> Callable[[Row], tzinfo | None]:
        """Each row's zone. One that is written once holds below it."""
        names = {row.cell(self.zone) for row in sample} if self.zone is not None else set()
        settled = {name: parse_offset(offset) for name, (other, offset) in _BESIDE.items() if other in names}
        last: tzinfo | None = None

        def zone_of(row: Row) -> tzinfo | None:
            nonlocal last
            cell = "" if self.zone is None else row.cell(self.zone)
            if cell and cell not in headings.DITTO and not (last := settled.get(cell) or zone_in_cell(cell)):
                recording.unclear_zone = Stated(doubt=cell)
            return last if isinstance(last, timezone) or len(names) > 2 else None

        return zone_of

    def stated(self, sample: Sequence[Row], header: Header) -> Stated:
        """A zone with summer time is applied to the whole series, whose order tells the repeated hours apart."""
        if self.summer_time is not None and {row.cell(self.summer_time).lower() for row in sample} - {"", *_NO}:
            return Stated(doubt=" ".join(header.parts(self.summer_time)))
        zones = {zone_in_cell(cell) for row in sample if self.zone is not None and (cell := row.cell(self.zone))}
        return Stated(zones.pop()) if len(zones) == 1 else Stated()

    def owners(self, values: Sequence[int], chief: int | None) -> dict[int, list[int]]:
        """The side columns of each column of values: those that follow it, or all of them if there is one of a kind."""
        owned: dict[int, list[int]] = {column: [] for column in values}
        for sides in (self.units, self.datums) if values else ():
            for side in sides:
                nearest = max((column for column in values if column < side), default=values[0])
                owned[chief if len(sides) == 1 and chief is not None else nearest].append(side)
        return owned


def _is_zone(cell: str) -> bool:
    """A bare +01:00 beside a time counts too. CST does, though it leaves the zone in doubt."""
    return len(cell) < 40 and (bool(parse_offset(cell)) or (zone_in_words(cell) != Stated() and " " not in cell))


def asides_in(cells: Iterable[str]) -> list[Label]:
    """The remarks that are nothing but a unit or a datum, or that say "unit"."""
    return [label for cell in cells if 0 < len(cell) < 60 for label in _asides(cell)]


@lru_cache(maxsize=1024)
def _asides(cell: str) -> list[Label]:
    labels = () if any(map(str.isdigit, cell)) else title_labels([[cell]])
    return [label for label in labels if label.explicit or len(label.rest) <= 4]
