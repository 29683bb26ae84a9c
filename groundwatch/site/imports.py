"""How the channels of files map to sensors."""

import re
import unicodedata
from datetime import UTC, datetime, timedelta, tzinfo
from fnmatch import fnmatchcase
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.datums import plain, split_datums
from groundwatch.site.feeds import OneOrMore
from groundwatch.site.fields import Interval, Name, Section, SensorId, parse_zone
from groundwatch.site.units import known_unit


def zone_or_offset(text: str) -> tzinfo:
    """A logger's clock ignores summer time, so it may need a fixed offset rather than a zone."""
    if text.upper() in ("UTC", "Z"):
        return UTC
    offset = text.upper().removeprefix("UTC").removeprefix("GMT")
    try:
        if offset[:1] in ("+", "-"):
            hours, _, minutes = offset[1:].partition(":")
            written = f"{offset[0]}{hours:0>2}{minutes or '00' * (len(hours) <= 2)}"
            return datetime.strptime(written, "%z").tzinfo or UTC
        return parse_zone(text)
    except ValueError:
        raise Invalid(
            Text(
                f"'{text:.60}' is not a time zone; use a name such as Asia/Tokyo or an offset such as +09:00",
                f"「{text:.60}」はタイムゾーンではありません。Asia/Tokyo のような名前か、"
                "+09:00 のような時差にしてください",
            )
        ) from None


def folded(name: str) -> str:
    """A name as it is compared: width, case and spacing do not count."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _unit(text: str) -> str:
    """A known unit, perhaps with its datum."""
    if step := re.fullmatch(r"0\.\d*[1-9] (\S+)", text):  # values that count steps, such as a gauge's tips
        known_unit(step[1])
        return text
    datums, rest = split_datums(plain(text))
    name = known_unit(rest.strip(" ()+,") if datums else text)
    return text if datums else name


def _zone(text: str) -> str:
    zone_or_offset(text)
    return text


class Import(Section):
    """One [[imports]] entry. It holds for the files that fit its `file` and `serial`; with neither, for all."""

    file: Name | None = None
    serial: Name | None = None
    channels: dict[Name, SensorId] = Field(default_factory=dict)
    units: dict[Name, Annotated[str, AfterValidator(_unit)]] = Field(default_factory=dict)
    timezone: Annotated[str, AfterValidator(_zone)] | None = None
    date_order: Literal["ymd", "dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None

    def covers(self, file_name: str, serial: str) -> bool:
        named = self.file is None or fnmatchcase(folded(file_name), folded(self.file))
        return named and (self.serial is None or folded(self.serial) == folded(serial))


class Watch(Section):
    """A folder whose files are imported as they come."""

    folder: Annotated[str, Field(min_length=1, max_length=1000)]  # text, as no backup is to take the folder along
    files: Annotated[OneOrMore, Field(min_length=1)] = ("*",)
    settle: Interval = timedelta(seconds=30)  # for which a file must have stayed as it is


class ImportTables(Section):
    imports: tuple[Import, ...] = ()
    watch: Annotated[tuple[Watch, ...], Field(max_length=100)] = ()
