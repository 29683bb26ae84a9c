"""Time zones as files state them, and local times placed in one."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from groundwatch.ingest.files.text import Unreadable
from groundwatch.ingest.files.words import HARMLESS
from groundwatch.language import Text
from groundwatch.site.datums import plain

DAY_MS = 86_400_000
JST = timezone(timedelta(hours=9))
_HOURS = {
    **{"UTC": 0, "GMT": 0, "Z": 0, "JST": 9, "KST": 9, "日本時間": 9, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8},
    **{"HST": -10, "AWST": 8, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "ACST": 9.5, "ACDT": 10.5},
    **{"MEZ": 1, "MESZ": 2, "SGT": 8, "HKT": 8, "SAST": 2, "WIB": 7, "MSK": 3},
}
_SEVERAL = "CST|IST|BST|AST|ADT|NST|NDT|LST|LDT|ICT|PHT|BRT"  # each names several zones, or none that is known here
_REGIONS = {  # the zone, and its hours in winter
    "PACIFIC": ("America/Los_Angeles", -8),
    "MOUNTAIN": ("America/Denver", -7),
    "CENTRAL EUROPEAN": ("Europe/Berlin", 1),
    "EASTERN EUROPEAN": ("Europe/Athens", 2),
    "W. EUROPE": ("Europe/Berlin", 1),
    "AUSTRALIAN EASTERN": ("Australia/Sydney", 10),
    "AUS EASTERN": ("Australia/Sydney", 10),
    "CENTRAL": ("America/Chicago", -6),
    "EASTERN": ("America/New_York", -5),
    "ALASKA": ("America/Anchorage", -9),
    "NEW ZEALAND": ("Pacific/Auckland", 12),
    "BRITISH": ("Europe/London", 0),
    "JAPAN": ("Asia/Tokyo", 9),
    "TOKYO": ("Asia/Tokyo", 9),
    "KOREA": ("Asia/Seoul", 9),
    "CHINA": ("Asia/Shanghai", 8),
}
_PAIRS = {
    **{"PST PDT": "PACIFIC", "MST MDT": "MOUNTAIN", "CST CDT": "CENTRAL", "EST EDT": "EASTERN", "AKST AKDT": "ALASKA"},
    **{"CET CEST": "CENTRAL EUROPEAN", "MEZ MESZ": "CENTRAL EUROPEAN", "EET EEST": "EASTERN EUROPEAN"},
    **{"GMT BST": "BRITISH", "AEST AEDT": "AUS EASTERN", "NZST NZDT": "NEW ZEALAND"},
}
_OFFSET = r"([-+±]) ?(\d{1,2})(?::?(\d\d)(?::00)?|[.,](5|0)0?)?"
_UTC = (
    r"(?:COORDINATED )?UNIVERSAL(?: COORDINATED)? TIME|GREENWICH MEAN TIME|ZULU|"
    r"(?<=[(\[])(?-i:Z|UT|TU)(?=[)\]])|協定世界時|世界(?:標準)?時|グリニッジ標準時"
)
_KEY = re.compile(
    r"(?<![a-z])(?:time[ _]?zone|zeit(?:zone|bezug)|tijdzone|fuseau(?: horaire)?|zona horaria|fuso orario|tz|"
    r"(?:time|utc|gmt)[ _]?offset|offset (?:from|to) (?:utc|gmt)|"
    r"タイムゾーン|時差)(?: ?\((?:h|hours?|min|minutes)\))?[\s:=,]+(\S.*)",
    re.I,
)
_SUMMER = re.compile(
    r"(?:(?P<no>no|not|without|ignor\w+|non)\b[^,;]{0,20})?"
    r"(?:\bDST\b|daylight[ _-]?saving\w*(?: time)?|summer[ _]?time|"
    r"sommerzeit|夏時間|サマータイム)(?P<off>\W{0,3}(?:off|disabled|none|無効|no\b|not\b|false|0|なし|無|は?(?:未|非)?適用(?:なし|しない)))?",
    re.I,
)
_ANY_CASE = re.compile(  # "est" and "ist" are words too, except beside "time"
    rf"(?:(?<![a-z])|(?<=time)|(?<=date)|(?<=stamp))(?![ei]st)(?:{'|'.join(_HOURS.keys() - {'Z'})}|{_SEVERAL})"
    r"(?:(?![a-z])|(?=time|date))|"
    r"(?:(?<=[時刻] )|(?<=[(\[/は])|(?<=time )|(?<=zone: )|(?<=are )|^)[ei]st(?=$|[)\]/])|(?<![a-z])est(?=/edt)",
    re.I,
)
_OF_TIME = re.compile(r"time|zone|tz|date|clock|zeit|時|日付", re.I)
_IN_A_NAME = re.compile(r"(?<![A-Za-z])(?!UTC|GMT|JST)[A-Z]{3,4}(?=-\d| [A-Z][a-z]|[^\x00-\x7f])")  # MST-100
_NO_ZONE = re.compile(  # what else is said of times: their format, their source, and which end of a period they are
    r"(?<![a-z])(?:([ymdhsja])\1*|(?:yy|mm|dd|hh|ss|nn|jj|aa|t(?=hh))+|mon|mi|[ap]\.?m|iso|rfc|excel|unix|epoch|serial|julian|decimal|format|text|date|datum|time|"
    r"stamp|days?|months?|years?|hours?|hrs?|min\w*|sec\w*|locale?|lokal|site|logger|device|clock|start|begin\w*|end\w*|"
    r"sampl\w+|read\w*|measur\w+|record\w*|receiv\w+|the|of|in|ts|l[dt]|tt|jjjj|utc|"
    r"field|survey|visit|\w{3,}(?:ed|tion)|pc|gregorian|(?!tu|ut)[a-z]+-?\d+)(?![a-z])|現地|日本|\d+ ?時間|"
    r"(?:観測|測定|計測|経過)時間",
    re.I,
)
_AS_A_ZONE = re.compile(r"[A-Z][A-Za-z]|[-+]\d|zeit|tijd|heure|hora|\w(?:標準時|時間)")
_WHERE_A_ZONE_STANDS = re.compile(r"[(\[]([^()\[\]]+)[)\]]|(?i:time|stamp)[ _]([A-Z]{1,3}T)$")
_IN_A_ZONE = re.compile(
    r"\b(?i:times|timestamps)(?: are)?(?: in)? ([A-Z]{1,3}T\b|(?:East|West|Centr|Pacif|Mount)\w+)|"
    r"時刻は(?!現地|日本)\w+(?:標準時|時間)(?![\w])"
)
_SEASONAL = re.compile(r"[Ww]inter ?(?:zeit|time|tijd)|[Tt]ime ?Z$")
_OF_THE_FILE = re.compile(r"retriev|print|export|creat|generat|download|report date|saved|作成|出力|印刷|取得", re.I)


class Stated(NamedTuple):
    """The zone that a file gives its times, or else its words that leave the zone in doubt."""

    zone: tzinfo | None = None
    doubt: str = ""

    def is_settled_by(self, zone: tzinfo) -> bool:
        """Whether the doubtful words are this zone's own, as BST is in London."""
        names = {zone.tzname(datetime(2026, month, 15, tzinfo=zone)) for month in (1, 7)}
        words = set(re.findall(r"(?<![A-Z])[A-Z]{2,3}[TC](?![A-Z])", self.doubt))
        local = {"LST", "LDT"} if len(names) == 1 or "LDT" in words else set()  # local standard and daylight time
        return bool(words) and words <= names | local

    @property
    def problem(self) -> Text:
        return Text(
            f"'{self.doubt:.80}' leaves the time zone in doubt. Give it with --timezone, as a name such as "
            "Europe/London or an offset such as +01:00.",
            f"「{self.doubt:.80}」からはタイムゾーンを決められません。--timezone に Asia/Tokyo のような名前か、"
            "+09:00 のような時差を指定してください。",
        )


def parse_offset(text: str) -> tzinfo | None:
    """Of "+09:00", "UTC+2", "GMT -0800", "UTC+5.5" or "JST"."""
    text = text.strip("() ").upper()
    if text in _HOURS:
        return timezone(timedelta(hours=_HOURS[text]))
    match = re.fullmatch(rf"(?:UTC|GMT)? *{_OFFSET}", text)
    if not match or int(match[2]) > 14 or int(match[3] or 0) > 59:
        return None
    offset = timedelta(hours=int(match[2]), minutes=30 if match[4] == "5" else int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset)


@lru_cache(maxsize=256)
def zone_in_cell(cell: str) -> tzinfo | None:
    """In a column of zones, a bare number is an offset in hours."""
    return parse_offset(cell) or parse_offset(f"+{cell}") or stated_zone(cell)


def stated_zone(label: str) -> tzinfo | None:
    """The zone that one name or heading gives beyond doubt."""
    return zone_in_words(label).zone


def zone_in_words(*texts: str) -> Stated:
    """The one zone that headings or titles name, as in "Date Time, GMT-08:00" or "Time Zone: Pacific Time"."""
    found = {each.zone or "": each for text in texts if (each := _stated(plain(text[:300]))) != Stated()}
    if (
        len(named := [zone for zone in found if isinstance(zone, ZoneInfo)]) == 1
    ):  # Europe/Berlin says all that CET does
        seasons = [timezone(datetime(2026, month, 15, tzinfo=named[0]).utcoffset() or timedelta()) for month in (1, 7)]
        found = {zone: each for zone, each in found.items() if zone not in seasons}
    if len(found) > 1:
        return Stated(doubt=" / ".join(each.doubt for each in found.values()))
    return next((Stated(each.zone) if each.zone else each for each in found.values()), Stated())


def zone_of_times(*headings: str) -> Stated:
    """Of the headings of a column of times, where a zone that is not known is not passed over."""
    stated = zone_in_words(*headings)
    return Stated(doubt=next(filter(_may_name_a_zone, headings), "")) if stated == Stated() else stated


def _may_name_a_zone(heading: str) -> bool:
    text = plain(heading[:300])
    remarks = (re.sub(r"\d\d?[-/]\d[-/\d]*", "", match[1] or match[2]) for match in _WHERE_A_ZONE_STANDS.finditer(text))
    # Spanish, French and Italian name a zone by an adjective in small letters: "Hora (peninsular)".
    name = r"[a-zé]{3}" if re.search(r"(?i)\b(?:h?ora|heure)\b", text) else _AS_A_ZONE
    return bool(_SEASONAL.search(text)) or any(re.search(name, _unexplained(remark)) for remark in remarks)


def _unexplained(remark: str) -> str:
    left = _NO_ZONE.sub("", remark)
    return HARMLESS.sub("", left) if left.isascii() else left


def zone_in_titles(titles: Iterable[str]) -> Stated:
    """A zone beside one time, such as when the file was made, need not be that of the readings."""
    general, beside = [], []
    for title in (each if _OF_TIME.search(each) else _IN_A_NAME.sub("", each) for each in titles):
        if not re.search(r"\d[-/.年]\d+[-/.月]\d.*\d:\d\d", title) or _KEY.search(title):
            general.append(title)
        elif not _OF_THE_FILE.search(title) and zone_in_words(title) != Stated():
            beside.append(title)
    stated = zone_in_words(*general)
    beside += filter(_IN_A_ZONE.search, general)
    return Stated(doubt=beside[0]) if beside and stated == Stated() else stated


def _stated(text: str) -> Stated:
    """With the words themselves, even if the zone is clear."""
    words = re.sub(r"日本(?:標準時|時間)", " JST ", re.sub(_UTC, " UTC ", text.replace("_", " "), flags=re.I))
    words = re.sub(r"(?:utc|gmt) ?offset|offset (?:from|to) (?:utc|gmt)", "", words, flags=re.I)
    words = re.sub(r"[(\[]([-+]\d\d[03]0)[)\]]", r" UTC\1 ", words) if _OF_TIME.search(words) else words
    words = _ANY_CASE.sub(lambda name: f" {name[0].upper()} ", words)
    if named := _named(text, words):
        return Stated(named, text)
    offsets = list(re.finditer(rf"(?<![A-Za-z])(?:UTC|GMT) *{_OFFSET}|(?<![\d:])(?<!\d )[-+]\d\d:\d\d(?![\d:])", words))
    names = re.findall(rf"(?<![A-Za-z])(?:{'|'.join(name for name in _HOURS if name != 'Z')})(?![A-Za-z])", words)
    zones = {parse_offset(each) for each in [match[0] for match in offsets] or names}
    if 0 < sum(match[0][0] in "UG" for match in offsets) < names.count("UTC") + names.count("GMT"):
        zones.add(parse_offset("UTC"))  # "UTC (JST is UTC+9)"
    if (keyed := _KEY.search(text)) and not offsets and (own := _keyed_zone(keyed)):
        zones = {own}
    unclear = not offsets and re.search(rf"(?<![A-Za-z])(?:{_SEVERAL})(?![A-Za-z])|(?i:\w standard time)", words)
    summer = any(not (match["no"] or match["off"]) for match in _SUMMER.finditer(words))
    if len(zones) == 1 and not summer and not (unclear and " " not in unclear[0]):
        return Stated(zones.pop(), text)
    is_local = keyed and re.match(r"local(?: time)?$|現地", keyed[1], re.I)
    return Stated(doubt=text) if zones or unclear or summer or (keyed and not is_local) else Stated()


def _keyed_zone(keyed: re.Match[str]) -> tzinfo | None:
    if re.search(r"\(min", keyed[0]):
        is_valid = re.fullmatch(r"[-+]?[0-7]?\d?\d", keyed[1])
        return timezone(timedelta(minutes=int(keyed[1]))) if is_valid else None
    if re.match(r"日本|東京|大阪|japan|tokyo|osaka", keyed[1], re.I):
        return JST
    return parse_offset(keyed[1]) or parse_offset(f"+{keyed[1]}")


def _named(text: str, words: str) -> tzinfo | None:
    """A zone that may have summer time: Europe/Berlin, PST/PDT or Pacific Time."""
    if match := re.search(
        r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US|Etc)/[A-Z][\w/+-]+", text, re.I
    ):
        for spelling in (match[0], match[0].title()):
            with suppress(LookupError, ValueError, OSError):
                return ZoneInfo(spelling)
    if (place := re.search(r"[Tt]ime ?[(\[]([A-Z][a-z][A-Za-z ]+)[)\]]", text)) and place[1] in _zones_by_place():
        return ZoneInfo(_zones_by_place()[place[1]])
    present = set(re.findall(r"[A-Z]+", words))
    if region := next((region for pair, region in _PAIRS.items() if present.issuperset(pair.split())), None):
        return ZoneInfo(_REGIONS[region][0])
    if match := re.search(rf"({'|'.join(_REGIONS)}) (STANDARD |DAYLIGHT |SUMMER )?TIME", words.upper()):
        name, hours = _REGIONS[match[1]]
        return timezone(timedelta(hours=hours + (match[2] != "STANDARD "))) if match[2] else ZoneInfo(name)
    return None


@lru_cache(maxsize=1)
def _zones_by_place() -> dict[str, str]:
    """Singapore, New York, Japan. Regions such as Central are in several countries."""
    names = (
        name
        for name in sorted(available_timezones())
        if not name.startswith(("US/", "Canada/", "Australia/", "Brazil/"))
    )
    return {name.rpartition("/")[2].replace("_", " "): name for name in names}


class Localiser:
    """Gives one series its offsets, page after page. In the hour that comes twice, the order tells the passes apart."""

    def __init__(self, zone: tzinfo, newest_first: bool = False) -> None:
        self._zone, self._newest_first = zone, newest_first
        self._last_ms, self._has_turned = 0, False

    def offsets_s(self, local_ms: NDArray[np.int64]) -> NDArray[np.int32]:
        days, which = np.unique(local_ms // DAY_MS, return_inverse=True)
        steady = [_steady_offset_s(self._zone, day) for day in days.tolist()]
        offsets = np.array([offset or 0 for offset in steady], np.int32)[which]
        for index in np.flatnonzero(np.array([offset is None for offset in steady], bool)[which]):
            offsets[index] = self._offset_s(int(local_ms[index]))
        return offsets

    def _offset_s(self, local_ms: int) -> int:
        first, second = (_offset_s(self._zone, local_ms, fold) for fold in (0, 1))
        if first < second and local_ms % DAY_MS:
            local, zone = local_time(local_ms), self._zone
            raise Unreadable(
                Text(
                    f"{local} does not exist in {zone}, whose clocks went forward. If the logger ignores summer "
                    "time, give its fixed offset, such as --timezone +01:00.",
                    f"{local} は、夏時間への切り替えのため {zone} には存在しません。ロガーが夏時間を使わない場合は、"
                    "--timezone +01:00 のように固定の時差を指定してください。",
                )
            )
        if first <= second:
            return first
        step_ms = (local_ms - self._last_ms) * (-1 if self._newest_first else 1)
        self._has_turned = abs(step_ms) < DAY_MS and (self._has_turned or step_ms <= 0)
        self._last_ms = local_ms
        return second if self._has_turned != self._newest_first else first


def local_time(local_ms: int) -> datetime:
    return datetime(1970, 1, 1) + timedelta(milliseconds=local_ms)  # noqa: DTZ001


def _offset_s(zone: tzinfo, local_ms: int, fold: int) -> int:
    return int((zone.utcoffset(local_time(local_ms).replace(fold=fold)) or timedelta()).total_seconds())


@lru_cache(maxsize=4096)
def _steady_offset_s(zone: tzinfo, day: int) -> int | None:
    """None on a day on which the clocks change."""
    offsets = {_offset_s(zone, day * DAY_MS + ms, fold) for ms in (0, DAY_MS - 1) for fold in (0, 1)}
    return offsets.pop() if len(offsets) == 1 else None
