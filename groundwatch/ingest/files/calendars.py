"""Monthly and yearly reports (月報, 年報): days against hours, or days against months. Each becomes a plain table."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from groundwatch.ingest.files import headings
from groundwatch.ingest.files.cells import Grid, Row, as_title, spooled
from groundwatch.ingest.files.headings import means
from groundwatch.ingest.files.numbers import is_number
from groundwatch.ingest.files.recording import Recording
from groundwatch.ingest.files.stamps import ERAS, MONTHS, parse_stamp
from groundwatch.ingest.files.text import Unreadable
from groundwatch.ingest.files.timeline import leave_out
from groundwatch.language import Text

_HOUR = re.compile(r"(\d\d?)(?: ?時|:00(?::00)?| ?h)|(?:h|hour|hr)[ _]?(\d\d?)", re.IGNORECASE)
_MONTH = re.compile(rf"(\d\d?) ?月|({'|'.join(MONTHS)})[A-Z]*\.?", re.IGNORECASE)
_DAY = re.compile(r"(?:\d\d?月 ?)?(\d\d?) ?日?(?: ?\(\w+\))?")
_YEAR = rf"(?:(?<![A-Z])({'|'.join(ERAS)})\.? ?(\d\d?|元)|(?<![\d./-])((?:19|20)\d\d))"
_YEAR_AND_MONTH = re.compile(rf"{_YEAR} ?(年度|[-/.年]) ?(\d\d?)(?! ?月? ?[-/.]? ?\d\d? ?日|[-/.]?\d)")
_MONTH_AND_YEAR = re.compile(rf"({'|'.join(MONTHS)})[A-Z]*[ ,.-]*((?:19|20)\d\d)")
_WHOLE_MONTH = re.compile(r"((?:19|20)\d\d)[-/年](\d\d?)[-/月]0?1日? ?[-~〜] ?(?:\1[-/年])?\2[-/月](?:2[89]|3[01])")
_SHORT_MONTHS = [
    re.compile(rf"(?<![\d./#-])(?<!NO\. )(?<!NO )(?<![A-Z]){pattern}(?![\d./-]|,? \d{{4}})")
    for pattern in (
        r"(?P<year>20[0-4]\d)(?P<month>0[1-9]|1[0-2])",
        r"(?P<year>20\d\d)[-/](?P<month>0?[1-9]|1[0-2])[-/]0?1",
        r"(?P<month>0?[1-9]|1[0-2])[-/.](?P<year>20\d\d)",
        rf"(?P<month>{'|'.join(MONTHS)})[A-Z]*(?:-| ?')(?P<year>[0-4]\d)",
    )
]
_KANJI_NUMBER = re.compile(r"(?:[一二三四五六]?十[一二三四五六七八九]?|[〇一二三四五六七八九]{1,4})(?=[年月])")
_OTHER_DATE = re.compile(r"(?:設置|竣工|作成|出力|印刷|INSTALLED|PRINTED|CREATED)\D{0,8}\d[\d年月日/.-]*")
_WHOLE_YEAR = re.compile(rf"{_YEAR}(?: ?(年度)| ?年(?! ?\d\d? ?月)|(?![-/.\d]| ?年))")
_POINT = re.compile(
    r"(?:観測(?:井戸?|孔|所|地?点)|[測地]点|井戸|計器|\b(?:well|station|point|sensor|site)\b)"
    r"(?:名称?|番号| ?(?:id|name|no\.?))?[ :=]*([^\s:=()、,]+)",
    re.IGNORECASE,
)
_ID = re.compile(r"(?<![A-Za-z\d.])(?![RHS]\d+[.年])[A-Za-z]{1,4}[-_.]?\d{1,4}(?:-\d+)?(?![\d.])")


class Axis(NamedTuple):
    """What runs across the top."""

    part: str  # hour, day or month
    numbers: dict[int, int]  # by column


def recognises(grid: Grid) -> bool:
    return any(_axis(grid.rows, number) for number in range(min(len(grid.rows), 30)))


def tables(grid: Grid, recording: Recording) -> Iterator[Grid]:
    """One for each row of hours, days or months, under the titles that stand between it and the last one's rows."""
    rows = grid.rows
    tops = [(number, axis) for number, row in enumerate(rows) if len(row.cells) > 4 and (axis := _axis(rows, number))]
    start, earlier = 0, list[Row]()
    for (top, axis), (after, _) in pairwise([*tops, (len(rows), tops[0][1])]):
        filled = [n for n in range(top + 1, after) if _label(rows[n], axis) is not None]
        end = filled[-1] + 1 if filled else top + 1
        below = [row for row in rows[top + 1 : after if after == len(rows) else end] if _label(row, axis) is None]
        corner = Row(0, rows[top].cells[: min(axis.numbers)])
        titles = [row for row in [*rows[start:top][-50:], corner, *below[:50]] if not _is_summary(row, axis, recording)]
        texts = [" ".join(filter(None, row.cells[:50]))[:300] for row in titles]
        name = _name(texts) or _name([row.cells[0].replace("\t", " ") for row in earlier]) or "value"
        others = (cell for column, cell in enumerate(rows[top].cells) if column > max(axis.numbers))
        recording.left_out += filter(None, others)
        head = [*map(as_title, titles), Row(1, ["date", name])]
        cells = _readings(rows[top + 1 : end], rows[top], axis, [*texts, grid.sheet])
        yield grid._replace(rows=spooled(row for part in (head, cells) for row in part))
        start, earlier = end, earlier or head[:-1]


def _axis(rows: Sequence[Row], top: int) -> Axis | None:
    cells = rows[top].cells[:80]
    hours = {c: int(match[1] or match[2]) for c, cell in enumerate(cells) if (match := _HOUR.fullmatch(cell))}
    months = {c: _month(match) for c, cell in enumerate(cells) if (match := _MONTH.fullmatch(cell))}
    days = {c: int(match[1]) for c, cell in enumerate(cells) if c and (match := _DAY.fullmatch(cell))}
    counted = list(days.values())
    is_run = len(days) >= 12 and counted[0] <= 1 and counted == list(range(counted[0], counted[0] + len(counted)))
    corner = " ".join(cells[: min(days, default=0)]) + " ".join(rows[top - 1].cells[:80] if top else ())
    if len(hours) >= 4 and len(set(hours.values())) == len(hours) and max(hours.values()) <= 24:
        axis = Axis("hour", hours)
    elif len(set(months.values())) == len(months) == 12:
        axis = Axis("month", months)
    elif is_run and len(days) in (12, 24, 28, 29, 30, 31):
        axis = Axis({12: "month", 24: "hour"}.get(len(days), "day"), days)
    else:
        return None
    labels = [label for row in rows[top + 1 : top + 5] if (label := _label(row, axis)) is not None]
    if not labels or min(axis.numbers) == 0:
        return None
    # Under dates in full, bare numbers may as well be the names of points.
    is_named = axis.numbers is not days or re.search(r"[\\/＼].*時|時.*[\\/＼]|hour|時[刻間]", corner, re.IGNORECASE)
    return axis if is_named or labels[0].isdecimal() else None


def _month(match: re.Match[str]) -> int:
    return int(match[1]) if match[1] else MONTHS.index(match[2].upper()) + 1


def _label(row: Row, axis: Axis) -> str | None:
    """What a row stands for: its hour under days, and else its day or its whole date."""
    cells = [cell for cell in row.cells[: min(axis.numbers)] if cell]
    if axis.part == "hour" and (date := next((c for c in cells if len(c) > 7 and parse_stamp(c)), None)):
        return date.removesuffix(" 00:00:00")
    numbers = [
        match for cell in cells if (match := (axis.part == "day" and _HOUR.fullmatch(cell)) or _DAY.fullmatch(cell))
    ]
    return (numbers[0][1] or numbers[0][2]) if len(numbers) == 1 and len(cells) <= 2 else None


def _is_summary(row: Row, axis: Axis, recording: Recording) -> bool:
    """Any other row of numbers in the table's columns."""
    if is_one := 2 * sum(is_number(row.cell(column)) for column in axis.numbers) > len(axis.numbers):
        label = " ".join(filter(None, row.cells[: min(axis.numbers)]))
        if means(headings.SUMMARY, label):
            leave_out(row, Text("it is a summary", "集計の行です"), recording)
        else:
            leave_out(row, Text(f"'{label:.40}' is not a date", f"「{label:.40}」は日付ではありません"), recording)
    return is_one


def _name(texts: Sequence[str]) -> str:
    named = (match[1] for text in texts for match in _POINT.finditer(text) if not re.search("[月年]報|水位", match[1]))
    ids = {name for text in texts for name in _ID.findall(text) if not _months_in_short([name.upper()])}
    return next(named, ids.pop() if len(ids) == 1 else "")


def _readings(rows: Sequence[Row], top: Row, axis: Axis, titles: Sequence[str]) -> Iterator[Row]:
    labelled = ((row, label) for row in rows if (label := _label(row, axis)) is not None)
    cells = ((row, label, column) for row, label in labelled for column in axis.numbers)
    if axis.part != "hour":  # time runs down the columns, and such a table is small
        cells = (cell for cell in sorted(cells, key=lambda cell: cell[2]))
    period, first = None, next(iter(axis.numbers.values()))
    for row, label, column in cells:
        number = axis.numbers[column]
        if label.isdecimal():
            period = period or _period(titles, axis, top)
        year, month = period or (0, 0)
        if axis.part == "month":
            when = f"{year + (number < month)}-{number}-{label}"
        else:
            day, hour = (number, int(label)) if axis.part == "day" else (label, number)
            hour = 24 if axis.part == "hour" and hour == 0 and first else hour  # 1, 2, … 23, 0
            when = f"{f'{year}-{month}-{day}' if label.isdecimal() else label} {hour}:00"
        if (cell := row.cell(column)) and not (headings.is_missing(cell) and _is_no_date(when)):
            yield Row(row.line + 1, [when, cell], origin=(column + 1, (row.line, row.line)))


def _is_no_date(when: str) -> bool:
    return (stamp := parse_stamp(when)) is None or all(stamp.local_ms(order) is None for order in stamp.orders)


def _period(titles: Sequence[str], axis: Axis, top: Row) -> tuple[int, int]:
    """The year and the month with which the table begins. A 年度 begins in April."""
    titles = [_OTHER_DATE.sub("", _KANJI_NUMBER.sub(_in_digits, title.upper())) for title in titles]
    if axis.part == "month":
        if match := next(filter(None, map(_WHOLE_YEAR.search, titles)), None):
            return _year(match), 4 if match[4] else next(iter(axis.numbers.values()))
    # A contract's month may stand beside the report's own.
    elif len(months := _months([each for each in titles if re.search("月[報表分]", each)]) or _months(titles)) == 1:
        return months.pop()
    elif not months:  # the year in one title, and the month in another
        years = {match[0] for title in titles if (match := _WHOLE_YEAR.search(title)) and match[0][-1] in "年度"}
        alone = {month for title in titles for month in re.findall(r"(?<!\d)\d\d? ?月(?! ?\d)", title)}
        if len(years) == len(alone) == 1 and (months := _months([years.pop() + alone.pop()])):
            return months.pop()
        if len(months := _months_in_short(titles)) == 1:
            return months.pop()
    raise Unreadable(
        Text(
            "the table does not say which year and month it is of. Write one month in a title, such as 2026-11.",
            "何年何月の表か分かりません。表題に「令和8年11月」のように書いてください。",
        ),
        top.place,
    )


def _months(titles: Sequence[str]) -> set[tuple[int, int]]:
    found = set()
    for title in titles:
        if match := _WHOLE_MONTH.search(title):
            found.add((int(match[1]), int(match[2])))
        elif (match := _YEAR_AND_MONTH.search(title)) and 1 <= int(match[5]) <= 12:
            found.add((_year(match) + (match[4] == "年度" and int(match[5]) < 4), int(match[5])))
        elif match := _MONTH_AND_YEAR.search(title):
            found.add((int(match[2]), MONTHS.index(match[1]) + 1))
    return found


def _months_in_short(titles: Sequence[str]) -> set[tuple[int, int]]:
    """202603, 03/2026, Mar-26, or the first of the month, which is how a workbook holds that."""
    found = set()
    for match in (match for title in titles for pattern in _SHORT_MONTHS for match in pattern.finditer(title)):
        year, month = int(match["year"]), match["month"]
        found.add((year if year > 99 else 2000 + year, int(month) if month.isdigit() else MONTHS.index(month) + 1))
    return found


def _in_digits(number: re.Match[str]) -> str:
    """Of 八, 十二 or 二〇二六."""
    tens, ten, ones = number[0].translate(str.maketrans("〇一二三四五六七八九", "0123456789")).partition("十")
    return f"{tens or 1}{ones or 0}" if ten else tens


def _year(match: re.Match[str]) -> int:
    return int(match[3]) if match[3] else ERAS[match[1]] + int(match[2].replace("元", "1"))
