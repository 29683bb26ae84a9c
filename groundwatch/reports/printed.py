"""Worksheets that are ready to print on A4: a title, ruled cells, and headings that repeat on every page."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import Any
from unicodedata import east_asian_width

from groundwatch.language import Language, Text
from groundwatch.site import Site

Content = Text | str | float | date | None

TABLE_ROW = 3  # below the title and two lines about it
_A4, _MAX_HEADER_CHARS = 9, 70
_SCALE, _PAGE_CHARS, _PADDING = 75, 138, 0.7  # with room for a wide font, where Calibri is not installed
_HEADING = {"bg_color": "#E9ECF0", "align": "center", "text_wrap": True}


def shown_width(text: str) -> int:
    return sum(1 + (east_asian_width(char) in "WF") for char in text)


class Book:
    def __init__(self, workbook: Any, site: Site, language: Language) -> None:
        self.workbook, self.site, self.language = workbook, site, language
        self._formats: dict[str, Any] = {}

    def format(self, **style: object) -> Any:
        if (key := repr(sorted(style.items()))) not in self._formats:
            self._formats[key] = self.workbook.add_format({"font_size": 10, "valign": "vcenter", **style})
        return self._formats[key]


@contextmanager
def printed_book(path: Path, site: Site, language: Language) -> Iterator[Book]:
    from xlsxwriter import Workbook

    with path.open("wb") as out, Workbook(out, {"in_memory": True}) as workbook:
        yield Book(workbook, site, language)


class Page:
    """One worksheet. Text is always written as text, and never as a formula."""

    def __init__(self, book: Book, name: Text, title: Text, about: Sequence[Text], lies: bool = True) -> None:
        self._book = book
        self.sheet = sheet = book.workbook.add_worksheet(name[book.language])
        sheet.set_paper(_A4)
        sheet.set_landscape() if lies else sheet.set_portrait()
        sheet.set_margins(0.5, 0.5, 0.85, 0.6)
        sheet.set_default_row(14)
        sheet.hide_gridlines(2)
        site, words = book.site, title[book.language]
        sheet.write_string(0, 0, words, book.format(bold=True, font_size=14))
        sheet.set_row(0, 22)
        first = Text("   ", "　　").join(
            [Text(each, each) for each in (site.name, site.site.notice) if each] + [about[0]]
        )
        for row, line in enumerate([first, *about[1:]], 1):
            sheet.write_string(row, 0, line[book.language], book.format())
        # On paper the margin says the same, as every page must.
        title_, left, right = (
            text[:_MAX_HEADER_CHARS].replace("&", "&&")
            for text in (words, first[book.language], about[-1][book.language])
        )
        sheet.set_header(f"&L&16 {title_}\n&10 {left}&R&10 \n {right}")
        sheet.set_footer("&R&10 &P / &N")
        self._last_row = TABLE_ROW

    def put(self, row: int, column: int, content: Content, decimals: int = 0, **style: object) -> None:
        self._last_row = max(self._last_row, row)
        style = {"border": 1, "border_color": "#808080", **style}
        if isinstance(content, Text | str):
            text = content[self._book.language] if isinstance(content, Text) else content
            self.sheet.write_string(row, column, text, self._book.format(**style))
        elif isinstance(content, date):
            written = "yyyy-mm-dd hh:mm" if isinstance(content, datetime) else "yyyy-mm-dd"
            self.sheet.write_datetime(row, column, content, self._book.format(num_format=written, **style))
        elif content is None or content != content:
            self.sheet.write_blank(row, column, None, self._book.format(**style))
        else:
            self.sheet.write_number(row, column, content, self._book.format(num_format=f"{0:.{decimals}f}", **style))

    def heading(self, row: int, column: int, content: Content, rows: int = 1, columns: int = 1) -> None:
        if rows * columns > 1:
            ruled = self._book.format(border=1, border_color="#808080", **_HEADING)
            self.sheet.merge_range(row, column, row + rows - 1, column + columns - 1, "", ruled)
        self.put(row, column, content, 0, **_HEADING)

    def lay_out(
        self, widths: Sequence[float], heading_rows: int, notes: Sequence[Text] = (), fixed: int = 0, together: int = 1
    ) -> None:
        """Call it last. A table is one page wide, unless its first `fixed` columns repeat before groups of the rest."""
        sheet, breaks, used = self.sheet, [], 0.0
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        room = _PAGE_CHARS - sum(widths[:fixed]) - fixed * _PADDING
        for column in range(fixed, len(widths), together) if fixed else ():
            width = sum(widths[column : column + together]) + together * _PADDING
            if (used := used + width) > room:
                breaks.append(column)
                used = width
        if fixed:
            sheet.repeat_columns(0, fixed - 1)
            sheet.set_v_pagebreaks(breaks)
            sheet.set_print_scale(_SCALE)
        else:
            sheet.fit_to_pages(1, 0)
        end, style = [*breaks, len(widths)][0], self._book.format(text_wrap=True, valign="top")
        for row, line in enumerate(notes, self._last_row + 2):
            text = line[self._book.language]
            sheet.merge_range(row, fixed, row, end - 1, "", style)
            sheet.write_string(row, fixed, text, style)
            sheet.set_row(row, 14 * (1 + shown_width(text) // sum(widths[fixed:end])))
        sheet.repeat_rows(TABLE_ROW, TABLE_ROW + heading_rows - 1)
        sheet.freeze_panes(TABLE_ROW + heading_rows, max(fixed, 1))
        sheet.print_area(TABLE_ROW, 0, self._last_row + 1 + len(notes), len(widths) - 1)
