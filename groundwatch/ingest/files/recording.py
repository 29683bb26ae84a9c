"""What a reader is told, and what it finds."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from groundwatch.errors import Place
from groundwatch.ingest.files.labels import Label
from groundwatch.ingest.files.spool import Page
from groundwatch.ingest.files.zones import Localiser, Stated, local_time
from groundwatch.language import Text

DECIMAL_MARKS: dict[str | None, str] = {"point": ".", "comma": ","}
MAX_NOTES = 1000
NO_OFFSET = -(2**31)
READING = np.dtype([("local_ms", np.int64), ("offset_s", np.int32), ("value", np.float64)])
Readings = NDArray[Any]  # of READING


@dataclass(frozen=True)
class Options:
    """The user's answers to what a file leaves open."""

    date_order: str | None = None
    decimal: str | None = None
    skip_unreadable: bool = False


class Stretch(NamedTuple):
    """A page of readings, with the earliest and the latest of their local times."""

    page: Page
    first_ms: int
    last_ms: int

    @classmethod
    def of(cls, readings: Readings) -> "Stretch":
        return cls(Page.of(readings.tobytes()), int(readings["local_ms"].min()), int(readings["local_ms"].max()))

    def read(self) -> Readings:
        return np.frombuffer(self.page.read(), READING)


@dataclass(eq=False)
class Channel:
    """One series in the file's own unit and order. Times have an offset only where the file gives one."""

    name: str
    unit: str = ""  # as written; once the file is read, also one from a phrase or a title
    heading: str = ""  # as written, with the unit
    owners: list[str] = field(default_factory=list)  # what it stands under: a point, a wider heading or a sheet
    said: list[str] = field(default_factory=list)  # the headings and cells that describe it, the nearest first
    titles: tuple[Label, ...] = ()  # what is said of its whole table
    asides: tuple[Label, ...] = ()  # what remarks say, perhaps of single readings
    own_unit: str = ""  # the unit that was written as one, and for this channel
    water_column: bool = False  # a height of water above a logger, though the unit may be a plain length
    zero_m: float = 0.0  # the pressure, in metres of water, at which the logger reads 0
    stretches: list[Stretch] = field(default_factory=list)
    missing: int = 0
    unreadable: int = 0
    nearly_numbers: int = 0  # among the unreadable
    first_unreadable: tuple[Place, str] = (Place(), "")

    @property
    def count(self) -> int:
        return sum(stretch.page.size for stretch in self.stretches) // READING.itemsize

    @property
    def is_text(self) -> bool:
        """Whether the column holds remarks, among which a number is an accident."""
        return self.unreadable - self.nearly_numbers > 3 * (self.count + self.nearly_numbers)

    @property
    def moves(self) -> bool:
        """A limit or a part of the well has one value throughout."""
        return len(np.unique(self.sample()["value"])) > 1

    @property
    def times(self) -> list[datetime]:
        return [time for page in self.pages() for time in times_of(page)]

    @property
    def values(self) -> list[float]:
        return [value for page in self.pages() for value in page["value"].tolist()]

    def pages(self) -> Iterator[Readings]:
        return (stretch.read() for stretch in self.stretches)

    def sample(self, most: int = 2000) -> Readings:
        """Readings from all over the series."""
        step = self.count // most + 1
        return np.concatenate([np.empty(0, READING), *(page[::step].copy() for page in self.pages())])

    def place_in(self, zone: tzinfo) -> None:
        """Give the times that have no offset that of the zone."""
        if not self.stretches:
            return
        newest_first = self.stretches[0].read()["local_ms"][0] > self.stretches[-1].read()["local_ms"][-1]
        localiser = Localiser(zone, bool(newest_first))
        for number, page in enumerate(self.pages()):
            if (local := page["offset_s"] == NO_OFFSET).any():
                page = page.copy()
                page["offset_s"][local] = localiser.offsets_s(page["local_ms"][local])
                self.stretches[number] = Stretch.of(page)

    def shared_times(self, other: "Channel") -> Iterator[tuple[Readings, Readings]]:
        """Both channels' readings at the times that they have in common."""
        for mine in self.stretches:
            for theirs in other.stretches:
                if mine.first_ms <= theirs.last_ms and theirs.first_ms <= mine.last_ms:
                    a, b = mine.read(), theirs.read()
                    _, in_a, in_b = np.intersect1d(instants_ms(a), instants_ms(b), return_indices=True)
                    if len(in_a):
                        yield a[in_a], b[in_b]


def instants_ms(readings: Readings) -> NDArray[np.int64]:
    """UTC, or the local time where there is no offset."""
    offsets_s = np.where(readings["offset_s"] == NO_OFFSET, 0, readings["offset_s"]).astype(np.int64)
    return np.asarray(readings["local_ms"] - 1000 * offsets_s)


def times_of(readings: Readings) -> list[datetime]:
    offsets_s = readings["offset_s"].tolist()
    zones = {offset: None if offset == NO_OFFSET else timezone(timedelta(seconds=offset)) for offset in set(offsets_s)}
    local_ms = readings["local_ms"].tolist()
    return [local_time(ms).replace(tzinfo=zones[offset]) for ms, offset in zip(local_ms, offsets_s, strict=True)]


@dataclass
class Recording:
    format: str
    channels: list[Channel] = field(default_factory=list)
    serial: str = ""
    notes: list[Text] = field(default_factory=list)  # what was left out, and why
    more_notes: int = 0
    left_out: list[str] = field(default_factory=list)  # the columns that hold no readings
    assumptions: list[Text] = field(default_factory=list)  # good enough to show a file, but not to store it
    usual_zone: tzinfo | None = None  # the publisher's, which its files do not state
    unclear_zone: Stated | None = None  # words about the zone that only the user can settle
    exported: bool = False  # holds groundwatch's own values rather than raw readings

    def note(self, text: Text) -> None:
        if len(self.notes) >= MAX_NOTES:
            self.more_notes += 1
        elif text not in self.notes:
            self.notes.append(text)

    def place_in(self, stated: Stated, channels: list[Channel]) -> None:
        """Apply the zone that the file states for these channels, or remember that it is in doubt."""
        for channel in channels:
            if stated.zone:
                channel.place_in(stated.zone)
            elif stated.doubt and (channel.sample(20)["offset_s"] == NO_OFFSET).any():
                self.unclear_zone = stated

    @property
    def all_notes(self) -> list[Text]:
        """The notes, after the one that names the columns that are left out."""
        names = listing(list(dict.fromkeys(self.left_out)))
        columns = Text(f"columns without readings are left out: {names}", f"計測値のない列は除きました: {names}")
        return [columns] * bool(self.left_out) + self.notes


def listing(names: list[str]) -> str:
    return ", ".join(f"'{name:.80}'" for name in names[:30]) + f", … ({len(names):,})" * (len(names) > 30)
