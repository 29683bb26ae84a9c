"""What a ledger's cells say: lengths with their datum, angles, dates and how often an instrument is read."""

import re
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from groundwatch.errors import Invalid
from groundwatch.ingest.files.numbers import parse_number
from groundwatch.ingest.files.stamps import parse_stamp
from groundwatch.language import Text
from groundwatch.site.datums import Datum, plain, split_datums

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
LOCAL_ZEROS_M = {"AP": -1.1344, "YP": -0.8402, "OP": -1.3}  # in T.P.: of the Arakawa, the Edogawa and Osaka Bay

_BLANK = re.compile(r"[-−‐–—―ー/*×]*|なし|無し?|対象外|未定|未設定|継続中?|n/?a|none|tb[cd]", re.IGNORECASE)
_LENGTH = re.compile(r"(\D*?) ?([-+±▲△]? ?[\d.](?:[\d.,]| \d{3})*(?:[eE][-+]?\d+)?) ?(\D*)")
_UNIT = re.compile(r"(?<![a-z])(?:[cm]?m|ft)(?![a-z/])")
_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X"]
_ROMAN += [f"X{each}" for each in _ROMAN[:9]]
_ZONE_NUMBER = r"(?<![A-Za-z\d])(\d\d?|[IVX]{1,5})(?![A-Za-z\d])"
_PLANE_ZONE = re.compile(
    rf"{_ZONE_NUMBER}\)? ?系(?!統)|(?:系番号|座標系) ?[:=]? ?第?{_ZONE_NUMBER}|"
    rf"(?i:plane|JPR|JGD)\D{{0,40}}(?:\d{{4}}\D{{0,40}})?(?i:zone|CS|system) ?:? ?{_ZONE_NUMBER}|"
    rf"(?i:zone) {_ZONE_NUMBER}\W+(?i:JGD|japan plane)"
)
_HOURS = {
    r"秒|s(?:ec(?:ond)?s?)?": 1 / 3600,
    r"分|min(?:ute)?s?|m": 1 / 60,
    r"時間?|h(?:(?:ou)?rs?|ourly)?": 1,
    r"日|d(?:ays?|aily)?": 24,
    r"週間?|w(?:eeks?|eekly|k)?": 7 * 24,
    r"fortnight(?:ly)?": 14 * 24,
    r"[ヶケかカヵ箇]?月|month(?:s|ly)?": 730.5,
    r"四半期|quarter(?:ly)?": 3 * 730.5,
    r"半年": 6 * 730.5,
    r"年間?|year(?:s|ly)?|annual(?:ly)?": 12 * 730.5,
}

_NO_NUMBER = Text(
    "'{cell}' is not a number. Correct it or empty the cell",
    "「{cell}」は数値ではありません。修正するか、空欄にしてください",
)
_NO_ANGLE = Text(
    "'{cell}' is not a latitude or longitude. Write 35.6712 or 35°40'16.3\"",
    "「{cell}」は緯度・経度として読めません。35.6712 か 35度40分16.3秒 のように書いてください",
)
_NO_DATE = Text(
    "'{cell}' is not a clear date. Write 2026-04-01 or R8.4.1",
    "「{cell}」は日付として読めません。2026-04-01 か R8.4.1 のように書いてください",
)
_NO_DATUM = Text(
    "'{cell}' is on a datum that is not known here. Give it in T.P. or GL−",
    "「{cell}」の基準面には対応していません。T.P. か GL− で記入してください",
)


class Scale(NamedTuple):
    """What a heading, a title or a cell says of its numbers."""

    datum: Datum | None = None
    unit: str | None = None
    local: str | None = None  # a key of LOCAL_ZEROS_M

    def over(self, other: "Scale") -> "Scale":
        return (self if self.datum else other)._replace(unit=self.unit or other.unit)


def is_blank(cell: str) -> bool:
    return bool(_BLANK.fullmatch(cell))


@lru_cache(maxsize=1024)
def scale_of(text: str) -> Scale:
    """Words that name two datums or two units, as over a column for wells and gauges alike, settle neither."""
    datums, rest = split_datums(
        text := plain(re.sub(r"(?<=_)[tayo]p(?=_|$)", lambda m: m[0].upper(), text).replace("_", " "))
    )
    units = set(_UNIT.findall(rest.casefold()))
    unit = units.pop() if len(units) == 1 else None
    if Datum.LOCAL_ELEVATION in datums:
        local = re.search(r"(?<![A-Z])([AYO])\.?P", text)
        return Scale(Datum.ELEVATION, unit, f"{local[1]}P") if local else Scale(Datum.UNKNOWN, unit)
    known = [each for each in datums if each in _LEVEL_DATUMS] or [Datum.DEPTH] * bool(
        re.search(r"深|(?i:depth)", rest)
    )
    return Scale(known[0] if len(known) == 1 else None, unit)


_LEVEL_DATUMS = (Datum.ELEVATION, Datum.DEPTH, Datum.GROUND, Datum.ABOVE_GROUND, Datum.DIP, Datum.PIPE)


def length(cell: str) -> tuple[float, Scale]:
    """Of 3.0, "30mm", "GL-3.0m以深" or "T.P.+0.25"."""
    match = _LENGTH.fullmatch(re.sub(r"以[深浅上下内]|未満|[<>≦≧≤≥]", "", plain(cell)).strip())
    if not match or (number := parse_number(match[2])) is None:
        raise Invalid(_NO_NUMBER.format(cell=cell[:40]))
    scale = scale_of(words) if (words := f"{match[1]} {match[3]}".strip()) else Scale()
    if words and (not any(scale) or (match[1] and not scale.datum)):
        raise Invalid(_NO_NUMBER.format(cell=cell[:40]))
    is_signed = scale.datum is Datum.GROUND and match[2][0] == "+"
    return number, scale._replace(datum=Datum.ABOVE_GROUND) if is_signed else scale


def metres(number: float, scale: Scale, cell: str) -> float:
    """An elevation comes out in T.P."""
    if scale.datum is Datum.UNKNOWN:
        raise Invalid(_NO_DATUM.format(cell=cell[:40]))
    return round(number * METRES[scale.unit or "m"] + LOCAL_ZEROS_M.get(scale.local or "", 0.0), 9)


def per_mille(cell: str, heading: str) -> float:
    """Of 3, "3/1000", "1/300" or "0.3%"."""
    top, _, bottom = cell.rstrip("‰% ").partition("/")
    number, divisor = parse_number(top), parse_number(bottom or ("100" if "%" in cell + heading else "1000"))
    if number is None or not divisor:
        raise Invalid(_NO_NUMBER.format(cell=cell[:40]))
    is_ratio = not bottom and number < 0.05 and divisor == 1000
    return round(1000 * number / (1 if is_ratio else divisor), 9)


def degrees(cell: str, is_sexagesimal: bool = False) -> float:
    """Of 35.6712, 35°40'16.3"N or 354016.3. Under a heading that says 度分秒, 35.40163 is the last of these too."""
    text = plain(cell).upper()
    if re.fullmatch(r"-?\d\.\d+E\+0?\d", text):  # else its E would be east, and its exponent minutes
        text = f"{float(text):.9f}"
    sign = -1 if re.search(r"^-|[SW南西]", re.sub(r"(?<=M)([\d. ]+)S", r"\1", text)) else 1
    parts = re.findall(r"\d+(?:\.\d+)?", text.replace(",", "."))
    if re.sub(r"[-+\d\s.,:°ºO度分秒'′’\"”NSEWDM北南東西緯経]", "", text) or not 1 <= len(parts) <= 3:
        raise Invalid(_NO_ANGLE.format(cell=cell[:40]))
    if len(parts) == 1:
        whole, _, fraction = parts[0].partition(".")
        if len(whole) >= 6:
            parts = [whole[:-4], whole[-4:-2], f"{whole[-2:]}.{fraction}0"]
        elif is_sexagesimal:
            parts = [whole, f"{fraction:0<4}"[:2], f"{fraction:0<4}"[2:4] + f".{fraction[4:]}0"]
    numbers = list(map(float, parts))
    if numbers[0] > 180 or any(each >= 60 for each in numbers[1:]):
        raise Invalid(_NO_ANGLE.format(cell=cell[:40]))
    return sign * (numbers[0] if len(numbers) == 1 else round(sum(n / 60**at for at, n in enumerate(numbers)), 7))


def two_angles(cell: str) -> tuple[float, float]:
    """Latitude and longitude in one cell."""
    parts = re.split(r" ?[,/、;] ?|(?<=[NS]) | ?(?=東経|E ?\d)", cell.strip(), maxsplit=1)
    if len(parts := parts if len(parts) == 2 else cell.split()) != 2:
        raise Invalid(_NO_ANGLE.format(cell=cell[:40]))
    return degrees(parts[0]), degrees(parts[1])


def moment(cell: str, order: str | None = None) -> date | datetime:
    """A month stands for its first day. `order` settles 03/04/2026."""
    if re.fullmatch(r"[3-6]\d{4}", cell):  # a date in a cell that Excel shows as a number
        return date(1899, 12, 30) + timedelta(int(cell))
    days = days_of(cell)
    if len(set(days.values())) != 1 and order not in days:
        raise Invalid(_NO_DATE.format(cell=cell[:40]))
    time = days.get(order or "") or next(iter(days.values()))
    return time if time.hour or time.minute or time.second else time.date()


def days_of(cell: str) -> dict[str, datetime]:
    """By each order in which it is a date."""
    stamp = parse_stamp(cell) or parse_stamp(f"{cell}1日") or parse_stamp(f"{cell}.1") or parse_stamp(f"1 {cell}")
    times_ms = {order: stamp.local_ms(order) for order in stamp.orders} if stamp else {}
    start = datetime.fromisoformat("1970-01-01")
    return {order: start + timedelta(milliseconds=ms) for order, ms in times_ms.items() if ms is not None}


def interval(cell: str, heading: str = "") -> timedelta | None:
    """Of "1時間", "月1回", "4回/年", "3ヶ月に1回" or "quarterly". Of several, as in "月1回→年4回", the longest."""
    text = plain(cell).casefold().replace("隔", "2").replace("twice", "2回").replace("正時", "時")
    text = re.sub(r"[随臨常]時|(?<=[^\d毎正 /回])時(?!間)", "", text)
    if parse_number(text) is not None:
        text += " ".join(re.findall(r"\((.*?)\)", plain(heading).casefold()))
    found = []
    for part in re.split(r"→|⇒|->|[、,;(]|のち|その後|then", text):
        times = re.search(r"(\d+) ?(?:回|times|x)|^(\d+) ?(?:/|per)", part)
        part = part.replace(times[0], " ", 1) if times else part
        for words, hours in _HOURS.items():
            if match := re.search(rf"(?:(\d{{1,6}}(?:\.\d+)?)[ -]?|(?<![a-z]))(?:{words})(?![a-z])", part):
                found.append(hours * float(match[1] or 1) / max(int(times[1] or times[2]) if times else 1, 1))
                found[-1] = 24 * round(found[-1] / 24) if hours > 700 and found[-1] > 48 else found[-1]
    return timedelta(seconds=round(3600 * max(found))) if found and max(found) < 876_000 else None


def plane_zones(text: str) -> set[int]:
    """Those that words such as 第IX系, "JGD2011 zone 9" or EPSG:6677 name."""
    text = plain(text)
    written = [next(filter(None, match.groups())) for match in _PLANE_ZONE.finditer(text)]
    found = {_ROMAN.index(each) + 1 if each in _ROMAN else int(each) if each.isdigit() else 0 for each in written}
    found |= {int(code) - first for code in re.findall(r"EPSG\W{0,2}(\d{4})", text) for first in (6668, 2442)}
    return found & set(range(1, 20))
