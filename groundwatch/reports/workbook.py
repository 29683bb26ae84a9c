"""Excel workbooks of any length, in constant memory.

XlsxWriter makes all but the rows. Those are written here a block at a time, since its call for each cell is slow.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from io import BytesIO
from itertools import chain, groupby, repeat
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd

_DAY_OF_1970 = 25_569  # as Excel counts
_TIME_STYLE, _DAY_STYLE, _FIRST_DECIMAL_STYLE = 1, 2, 3  # the first formats that a workbook uses
_NUMBER_FORMATS = ("yyyy-mm-dd hh:mm", "yyyy-mm-dd", "0", "0.0", "0.00", "0.000", "0.0000")
_MAX_CELL_CHARS = 32_767
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_END_OF_ROWS = b"</sheetData>"


class Look(NamedTuple):
    """Of a sheet that people read and print."""

    title: str
    decimals: int | None = None  # if all of its columns but the first are numbers
    has_days: bool = False  # and not times


class Sheet(NamedTuple):
    name: str
    headings: Sequence[str]
    blocks: Iterable[pd.DataFrame]  # with those columns: times without a zone, floats or texts
    look: Look | None = None


def write_workbook(path: Path, sheets: Iterable[Sheet], most_rows: int) -> None:
    """A sheet with more rows continues on another. Text is always text, and never a formula."""
    written: list[Sheet] = []
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=3) as book:
        for sheet in sheets:
            for number, parts in groupby(_parts(sheet, most_rows), itemgetter(0)):
                written.append(sheet._replace(name=sheet.name + f" ({number + 1})" * (number > 0)))
                member = f"xl/worksheets/sheet{len(written)}.xml"
                head, _, tail = _without_rows(written).read(member).partition(_END_OF_ROWS)
                with book.open(member, "w") as out:
                    out.write(re.sub(rb"<dimension [^>]*>", b"", head))  # it is optional, and not yet known
                    out.writelines(rows for _, rows in parts)
                    out.write(_END_OF_ROWS + tail)
        rest = _without_rows(written)
        for member in [name for name in rest.namelist() if name not in book.namelist()]:
            book.writestr(member, rest.read(member))


def _without_rows(sheets: Sequence[Sheet]) -> ZipFile:
    from xlsxwriter import Workbook

    with Workbook(content := BytesIO(), {"in_memory": True}) as book:
        as_time, bold = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}), book.add_format({"bold": True})
        for name, headings, _, look in sheets:
            sheet = book.add_worksheet(name)
            if look:
                _dress(book, sheet, headings, look)
                continue
            sheet.set_column(0, 0, 20, as_time)
            sheet.set_column(1, len(headings) - 1, 20)  # a time in a narrower one shows as ####
            sheet.write_row(0, 0, headings, bold)
            sheet.freeze_panes(1, 0)
    return ZipFile(content)


def _dress(book: Any, sheet: Any, headings: Sequence[str], look: Look) -> None:
    """Rows name their styles by number, so every sheet uses the same ones first."""
    styles = [book.add_format({"num_format": each}) for each in _NUMBER_FORMATS]
    for style in styles:
        style._get_xf_index()
    heading = book.add_format({"bold": True, "bg_color": "#E9ECF0", "bottom": 1, "align": "center", "text_wrap": True})
    for column, text in enumerate(headings):
        sheet.set_column(column, column, 20 if look.decimals is None or not column else 14)
        sheet.write_string(0, column, text, heading)
    sheet.set_row(0, 32)
    sheet.freeze_panes(1, 1)
    sheet.set_paper(9)
    sheet.set_landscape()
    sheet.set_margins(0.5, 0.5)
    sheet.set_header("&L " + look.title[:100].replace("&", "&&"))
    sheet.set_footer("&R&P / &N")
    sheet.repeat_rows(0)
    sheet.repeat_columns(0)
    sheet.fit_to_pages(1 if look.decimals is None else -(-len(headings) // 13), 0)


def _parts(sheet: Sheet, most_rows: int) -> Iterator[tuple[int, bytes]]:
    """Rows as XML, with how many full sheets lie before them."""
    yield 0, b""
    count = 0
    for block in sheet.blocks:
        while len(block):
            number, used = divmod(count, most_rows)
            part, block = block.iloc[: most_rows - used], block.iloc[most_rows - used :]
            yield number, _rows([part[heading] for heading in sheet.headings], used + 2, sheet.look)
            count += len(part)


def _rows(columns: "Sequence[pd.Series[float]]", first: int, look: Look | None) -> bytes:
    from xlsxwriter.utility import xl_col_to_name

    numbers = list(map(str, range(first, first + len(columns[0]))))
    parts: list[Iterable[str]] = [repeat('<row r="'), numbers, repeat('">')]
    for index, column in enumerate(columns):
        parts += [repeat(f'<c r="{xl_col_to_name(index)}'), numbers]
        if look and look.decimals is not None and index:
            parts.append(repeat(f'" s="{_FIRST_DECIMAL_STYLE + look.decimals}'))
        parts += _cells(column, _DAY_STYLE if look and look.has_days else _TIME_STYLE)
    return "".join(chain.from_iterable(zip(*parts, repeat("</row>"), strict=False))).encode()


def _cells(column: "pd.Series[float]", time_style: int) -> list[Iterable[str]]:
    """What follows each cell's address."""
    if column.dtype.kind == "M":
        days = column.to_numpy("datetime64[ms]").astype(np.int64) / 86_400_000 + _DAY_OF_1970
        return [repeat(f'" s="{time_style}"><v>'), map(repr, days.tolist()), repeat("</v></c>")]
    cells = column.tolist()
    if column.dtype.kind == "f" and not column.hasnans:
        return [repeat('"><v>'), map(repr, cells), repeat("</v></c>")]
    return [map({each: _cell(each) for each in set(cells)}.__getitem__, cells)]


def _cell(content: str | float | None) -> str:
    if content == "" or pd.isna(content):
        return '"/>'
    if not isinstance(content, str):
        return f'"><v>{content!r}</v></c>'
    text = _NOT_XML.sub(lambda odd: f"_x{ord(odd[0]):04X}_", escape(content[:_MAX_CELL_CHARS]))
    space = ' xml:space="preserve"' * (text != text.strip())
    return f'" t="inlineStr"><is><t{space}>{text}</t></is></c>'
