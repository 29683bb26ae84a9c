"""The words of a survey sheet: points' names, headings, dates within text, and 亡失 and 再設."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise
from typing import Literal, NamedTuple

from groundwatch.ingest.files.cells import clean
from groundwatch.ingest.files.stamps import ERAS, ORDERS, Stamp, parse_stamp

Mark = Literal["lost", "reset"]


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


TITLE = _words(r"水準|成果表|levell?ing|level survey")
NAME = _words(
    r"(?:[^:]{0,6}(?:測点|点名|点番号?|番号|名称|地点)名?|(?:point|station|mark)\b.{0,8}|name|id)(?: ?no\.?)?$"
)
HEIGHT = _words(r"標高|高さ|天端高|[鋲頭]高|成果|観測値|測定値|T\.?P\b|elev|height|level|\bR\.?L\b")
NO_HEIGHT = _words(
    r"変[動位化]|沈下量|隆起量|累[計積加]|差|前回比|増減|速度|補正量|座標|[緯経]度|管理値|限界値|距離|[前後]視|器械高|"
    r"[Δ⊿]|change|diff|settlement|movement|total|cumul|correction|limit|easting|northing|^(?:[XY]\b|no\.?$|回数?$)"
)
INITIAL = _words(r"初期|初回|当初|基準(?:値|標?高)|initial|baseline")
EARLIER = _words(r"前回|前年|前月|previous|last")
ADOPTED = _words(r"今回|天端|鋲|決定|採用|成果|平均|補正後|改算|current|this|adjusted|final|adopted|mean")
NOT_LEVELLED = _words("[未欠]測|不[可能]|未設|予定|^[〃→↓]$")
REMARKS = _words(r"備考|摘要|記事|特記|状[況態]|remark|note|comment|status")
DAY = _words(r"(?:観測|測量|測定|計測|実施|調査)(?:年月)?日|^(?:年月日|日付|日時)|date|surveyed|epoch")
OTHER_DAY = _words(r"作成|提出|報告|出力|印刷|工期|契約|設置|issued|print|install|creat|generat|export|report")
BY_THE_DAY = _words(r"天[候気]|観測者|weather|observer")
OF_TIME = _words(r"time|date|zone|UTC|GMT|時|日付")
SIGHT = _words(r"前視|foresight")
NO_POINT = _words(r"平均|最[大小]|mean|average|m(?:ax|in)|^(?:T\.?P|C\.?P)\.?[- ]?\d+$")  # sums, and turning points
ROUND = _words(r"第? ?(\d{1,3}) ?回|(?:survey|round) (?:no\.? ?)?(\d{1,3})(?![-\d/.])")
BENCHMARK_NAME = _words(r"(?:仮|[KT]\.?)?B\.?M\.?(?![a-z])|.{0,4}(?:基準点|水準点|不動点|基標)|bench ?mark")
BENCHMARK_KIND = _words(
    r"[^\sをにはがのと、]{0,6}\(?(?:基準点|水準点|不動点|固定点|与点|既知点)(?:$|[( ])|(?:deep )?bench ?mark$"
)

ROW_OF_CHANGES = _words(r"(?:(?:今回|前回|累[計積]|区間)?(?:変動|沈下|変位)量|累計|change|total|settlement).{0,8}$")

_LONGEST_GAP_MS = 400 * 86_400_000
_LOST = r"亡失|滅失|消失|紛失|[破欠]損|撤去|\b(?:lost|destroyed)\b"
_RESET = r"再設置?|移設|新設|復旧|改埋|[付打]け?ち?替え?|\b(?:re-?set|re-?established|re-?installed|replaced)\b"
_MARKS = _words(
    rf"(?:(?P<lost>{_LOST})|(?P<reset>{_RESET}))(?!の?(?:予定|おそれ|恐れ|なし|無し|不可|せず|待ち|を検討|して?い?ない))"
)
# 舗装を打替え, 側溝復旧工事 and "cover replaced" tell of other things than the point.
_ANOTHER_THING = _words(
    r"[一-龥ァ-ヶー](?<![鋲点標杭日月回後旬頃再])(?<!ピン)[をがのはも]?$|"
    r"\b(?!(?:point|stud|pin|mark|marker|nail|bolt|and|then|but|now|it|was|has|been) )[a-z]{2,} (?:was |has been )?$"
)
_RENEWED = _words(r"^\(?(?:新|再設)\)? ?|['′’]$| ?\(?(?:新点?|再設置?点?|再|移設|new|reset)\)?$")
_FORMER = _words(r"^\(?旧\)? ?| ?\(?(?:旧点?|old)\)?$")
_ERA = "|".join(ERAS)
_DATE = re.compile(
    rf"(?<![A-Za-z\d])(?P<year>(?P<era>{_ERA})\.? ?(?:\d\d?|元)|(?:19|20)\d\d) ?[-/.年] ?(?P<month>1[0-2]|0?[1-9])"
    r"(?: ?[-/.月] ?(?P<day>\d\d?)(?![\d.]* ?mm))?(?!\d)"
)


class Remark(NamedTuple):
    mark: Mark
    day: date | None = None  # the first of a month, if it names no day
    round: int | None = None


def key(name: str) -> str:
    """The same for S-7, s07 and Ｓ－７, but not for H1-11 and H11-1."""
    parts = re.findall(r"\d+|[^\W\d_ー]+|['′’]", clean(name).casefold())
    return " ".join(part.lstrip("0") or "0" for part in parts)


def base_name(name: str) -> tuple[str, bool]:
    """A name without what marks it as the old or the new point, and whether it is the new."""
    base, count = _RENEWED.subn("", name)
    return _FORMER.sub("", base), bool(count)


def mark_of(cell: str) -> tuple[Mark | None, str]:
    """What a height's cell says has happened, and the rest of it."""
    marks = [match.lastgroup for match in _MARKS.finditer(cell)]
    rest = _MARKS.sub("", cell).strip(" ()[]*※・、,:→\n")
    return ("reset" if "reset" in marks else "lost" if marks else None), rest


def stamp_in(cell: str) -> Stamp | None:
    """Of a cell that is a date, or that holds one, as 第3回(R7.3.14) does."""
    if stamp := parse_stamp(cell):
        return stamp
    if re.fullmatch(r"[34]\d{4}", cell):  # a date that has lost its format
        return Stamp((date(1899, 12, 30) + timedelta(int(cell))).timetuple()[:3], ("ymd",), None)
    found = None if re.fullmatch(r"[\d.]+", cell) else _DATE.search(cell[:200])
    return Stamp(_numbers(found), ("ymd",), None) if found else None


def heading_stamp(headings: list[str]) -> Stamp | None:
    """Of a column, whose year may stand in a row of its own."""
    for year, day in pairwise(headings):
        if re.fullmatch(rf"(?:(?:{_ERA}) ?(?:\d\d?|元)|\d{{4}})年?", year) and re.fullmatch(r"\d\d?[/月]\d\d?日?", day):
            return stamp_in(f"{year.removesuffix('年')}年{day}")
    return next(filter(None, map(stamp_in, reversed(headings))), None)


def is_other_day(label: str) -> bool:
    return any(pattern.search(label) for pattern in (OTHER_DAY, EARLIER, INITIAL))


def title_stamp(titles: list[str]) -> Stamp | None:
    """The survey's date, rather than the last one's or the report's."""
    found = []
    for before, text in zip(["", *titles], titles, strict=False):
        label = text if re.match(r"\D{3}", text) and not re.match("令和|平成", text) else before
        if (stamp := stamp_in(text)) and not is_other_day(label):
            found.append((not DAY.search(label), stamp))
    return min(found, key=lambda each: each[0])[1] if found else None


def date_order(stamps: list[Stamp]) -> str | None:
    """The only one in which dates such as 25/1/14 exist and follow each other, with no year left out."""

    def fits(order: str) -> bool:
        times_ms = [stamp.local_ms(order) if order in stamp.orders else None for stamp in open_stamps]
        steps_ms = [after - before for before, after in pairwise(filter(None, times_ms))]
        is_ordered = min(steps_ms, default=0) >= 0 or max(steps_ms) <= 0
        return all(times_ms) and is_ordered and all(abs(each) < _LONGEST_GAP_MS for each in steps_ms)

    open_stamps = [stamp for stamp in stamps if len(stamp.orders) > 1]
    fitting = list(filter(fits, ORDERS))
    return fitting[0] if len(fitting) == 1 else None


def remarks_in(text: str) -> Iterator[Remark]:
    """Each 亡失 or 再設, with the date or the survey's number that stands before it, or else after it."""
    for clause in re.split(r"[、。;\n]|, ", text[:1000]):
        whens = sorted([*_DATE.finditer(clause), *ROUND.finditer(clause)], key=re.Match.start)
        for found in filter(_is_of_the_point, _MARKS.finditer(clause)):
            mark: Mark = "lost" if found["lost"] else "reset"
            when = next(iter([each for each in whens if each.start() < found.start()][-1:] or whens), None)
            whens = whens[whens.index(when) + 1 :] if when else []
            if when and when.re is ROUND:
                yield Remark(mark, round=int(when[1] or when[2]))
            else:
                year, month, day = _numbers(when) if when else (0, 0, 0)
                yield Remark(mark, date(year, month, 1) + timedelta(day - 1) if when else None)


def _is_of_the_point(found: re.Match[str]) -> bool:
    """A step that is wrongly taken for a new point hides settlement, while one that is missed raises an alert."""
    before, after = _MARKS.sub(" ", found.string[: found.start()]), found.string[found.end() :]
    return found[0] in ("亡失", "再設") or not (_ANOTHER_THING.search(before) or re.match("工|作業|の?影響", after))


def clauses_by_name(text: str) -> Iterator[tuple[str, str]]:
    """Of a footnote: each name in it, with what is said of it rather than of the others."""
    names = re.compile(r"(?<![A-Za-z])(?![RH]\d+\.)[A-Za-z][-\w.]*?\d+(?:-\d+)*", re.ASCII)
    parts, pending = [""], list[list[str]]([[]])
    for clause in re.split(r"(?<=[、。;])|(?<=, )", text[:1000]):
        if (found := names.findall(clause)) and pending[-1] and _MARKS.search(parts[-1]):
            parts.append("")
            pending.append([])
        parts[-1] += clause
        pending[-1] += found
    return ((name, part) for part, own in zip(parts, pending, strict=True) for name in own)


def _numbers(found: re.Match[str]) -> tuple[int, int, int]:
    year = int(re.sub(r"\D", "", found["year"]) or 1) + ERAS.get(found["era"], 0)
    return year, int(found["month"]), int(found["day"] or 1)
