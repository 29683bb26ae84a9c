"""What people have settled about a file, kept for the next one of its kind.

Two loggers often write the same headings, so headings alone never tell where a file's readings belong. A file is of a
kind by its logger's serial number, or else by its headings together with its name, less any date in that.
"""

import re
from hashlib import sha256
from pathlib import PurePosixPath

from pydantic import BaseModel

from groundwatch.ingest.files.recording import Recording
from groundwatch.monitor.entry.health_columns import is_health
from groundwatch.monitor.monitor import Monitor
from groundwatch.site.imports import folded
from groundwatch.site.signature import Signature

KIND = "mapping"

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_MONTH, _DAY, _TIME = r"(?:1[0-2]|0[1-9])", r"(?:[0-2]\d|3[01])", r"(?:[-_ t]?[0-2]\d(?:[-_:.]?[0-5]\d){1,2}z?)?"
# A number that may as well be a logger's stays: the 11 of 202603_11, or a bare 2011.
_DATE = re.compile(
    rf"(?<!\d)(?:20\d\d{_MONTH}(?:{_DAY}{_TIME})?|20\d\d([-_./])(?:{_MONTH}|[1-9])(?:\1\d\d?{_TIME})?"
    rf"|[2-4]\d{_MONTH}{_DAY}{_TIME}|(?<![a-z])r\d\d?\.\d\d?(?:\.\d\d?)?)(?!\d)"
    r"|(?:令和|r)?(?<!\d)\d{1,4}年度?|\d\d?月(?:\d\d?日)?"
    rf"|(?<![a-z])(?:{_MONTHS})(?:uary|ruary|ch|il|e|y|ust|tember|ober|ember)?(?:[-_ ]?20\d\d)?(?![a-z])"
    r"| \(\d\d?\)$"  # a browser's second copy
)


class Settled(BaseModel):
    """The options of `import`, as a form gives them. Each is empty if it is left to the file."""

    sensors: dict[str, str] = {}  # by channel; "" leaves one out
    units: dict[str, str] = {}
    timezone: str = ""
    date_order: str = ""
    decimal: str = ""
    sheet: str = ""
    encoding: str = ""
    skip_unreadable: bool = False
    as_checks: bool = False  # a sheet of dips, as for `import-dips`


class Remembered(BaseModel):
    file: str
    serial: str
    headings: dict[str, str]  # each channel's unit, as the file had it
    settled: Settled

    @property
    def key(self) -> str:
        kind = self.serial or (undated(self.file), sorted(self.headings))
        return sha256(repr(kind).encode()).hexdigest()[:16]

    def shares_headings(self, recording: Recording) -> bool:
        own, other = self.headings.keys(), _headings(recording).keys()
        return own == other or 2 * len(own & other) > min(len(own), len(other))

    def settled_for(self, monitor: Monitor, recording: Recording) -> Settled:
        """A unit was given for a heading as it then stood. If the file now says another, the file counts."""
        now, sensors, units = _headings(recording), self.settled.sensors, self.settled.units
        usable = {"", *monitor.site.sensor, *(to for to in sensors.values() if is_health(monitor.site, to))}
        sensors = {name: to for name, to in sensors.items() if name in now and to in usable}
        units = {name: unit for name, unit in units.items() if name in now and now[name] == self.headings.get(name)}
        return self.settled.model_copy(update={"sensors": sensors, "units": units})


def undated(name: str) -> str:
    return _without_dates(str(PurePosixPath(name).with_suffix("")))


def everything(monitor: Monitor) -> list[Remembered]:
    """Newest first."""
    return [Remembered(**each.body) for each in reversed(monitor.records.latest(KIND).values()) if each.body]


def recall(known: list[Remembered], name: str, recording: Recording) -> Remembered | None:
    alike = (each for each in known if each.serial == recording.serial and each.shares_headings(recording))
    return next((each for each in alike if each.serial or undated(each.file) == undated(name)), None)


def guess(known: list[Remembered], name: str, recording: Recording) -> Remembered | None:
    """By the headings, for a person to confirm. Names with other numbers in them are taken for other loggers'."""
    numbers = re.findall(r"\d+", undated(name))
    same = [each for each in known if each.headings == _headings(recording) and each.serial == recording.serial]
    if same and all(each.settled == same[0].settled for each in same):
        return next((each for each in same if re.findall(r"\d+", undated(each.file)) == numbers), None)
    return None


def remember(monitor: Monitor, name: str, recording: Recording, settled: Settled, signature: Signature) -> None:
    if _without_dates(settled.sheet) != folded(settled.sheet):  # next month's readings will be on another
        settled = settled.model_copy(update={"sheet": ""})
    before = recall(everything(monitor), name, recording)
    if settled != (before.settled_for(monitor, recording) if before else Settled()):
        new = Remembered(file=name, serial=recording.serial, headings=_headings(recording), settled=settled)
        monitor.records.add(KIND, new.key, new.model_dump(), signature, monitor.clock())


def forget(monitor: Monitor, key: str, signature: Signature) -> None:
    if any(each.key == key for each in everything(monitor)):
        monitor.records.add(KIND, key, None, signature, monitor.clock())


def _without_dates(words: str) -> str:
    return _DATE.sub("", folded(words)).strip(" -_./")


def _headings(recording: Recording) -> dict[str, str]:
    return {channel.name: channel.unit for channel in recording.channels}
