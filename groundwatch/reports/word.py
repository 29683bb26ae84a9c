"""A document for Word, in named styles, so that a committee can edit it."""

from collections.abc import Sequence
from datetime import UTC, datetime
from io import BytesIO
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT, WD_TAB_LEADER
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from groundwatch.reports import document as blocks
from groundwatch.reports.document import QUANTITY, Document
from groundwatch.reports.pdf import column_widths

FONT = "Yu Gothic"  # Word has it on Windows and macOS
TEXT_WIDTH = Mm(174)

_NAVY, _GREY, _RULE = "14375E", "555555", "C4CCD6"
_TONES = {
    "pass": ("14602F", "E1F2E6"),
    "fail": ("A01226", "FBE2E4"),
    "unknown": ("6F5200", "FDF1CC"),
    "muted": (_GREY, "F0F0F0"),
}
_STYLES = {  # points, colour, bold, and points of space before and after
    "Normal": (9.5, "000000", False, 0, 6),
    "Title": (20, _NAVY, True, 0, 4),
    "Subtitle": (12, "000000", False, 0, 8),
    "Heading 1": (13, _NAVY, True, 18, 6),
    "Heading 2": (10.5, _NAVY, True, 12, 4),
    "TOC Heading": (13, _NAVY, True, 0, 6),
    "toc 1": (9.5, "000000", False, 0, 2),
    "Caption": (8.5, "000000", True, 8, 4),
    "Note": (8, _GREY, False, 4, 6),
    "Table Text": (8, "000000", False, 1.5, 1.5),
    "Header": (7.5, _GREY, False, 0, 0),
    "Footer": (7.5, _GREY, False, 0, 0),
}
_ALIGNED = {"left": WD_ALIGN_PARAGRAPH.LEFT, "center": WD_ALIGN_PARAGRAPH.CENTER, "right": WD_ALIGN_PARAGRAPH.RIGHT}


def as_word(document: Document, figures: Sequence[bytes]) -> bytes:
    file = docx.Document()
    _set_up(file, document)
    if document.cover:
        file.add_paragraph(document.title, "Title").paragraph_format.space_before = Mm(70)
        file.add_paragraph(document.subtitle, "Subtitle").paragraph_format.space_after = Mm(50)
        _facts(file, document.cover, "Normal")
    file.add_paragraph(document.title, "Title").paragraph_format.page_break_before = bool(document.cover)
    file.add_paragraph(document.subtitle, "Subtitle")
    for number, block in enumerate(document.blocks):
        match block:
            case blocks.Heading(text, level, new_page):
                heading = file.add_paragraph(text, f"Heading {level}")
                heading.paragraph_format.page_break_before = new_page
                _add(heading._p, "bookmarkStart", id=number, name=f"_Toc{number}")
                _add(heading._p, "bookmarkEnd", id=number)
            case blocks.Paragraph(text, small):
                file.add_paragraph(_unbroken(text), "Note" if small else None)
            case blocks.Banner():
                _banner(file, block)
            case blocks.Facts(rows):
                _facts(file, rows, "Table Text")
            case blocks.Table():
                _table(file, block)
            case blocks.Figure(caption, index):
                picture = file.add_picture(BytesIO(figures[index]), width=TEXT_WIDTH)
                picture._inline.docPr.set("descr", caption)
                file.paragraphs[-1].paragraph_format.keep_with_next = True
                file.add_paragraph(caption, "Caption").alignment = WD_ALIGN_PARAGRAPH.CENTER
            case blocks.Contents(title):
                _contents(file, title, document)
    file.save(content := BytesIO())
    return content.getvalue()


def _set_up(file: Any, document: Document) -> None:
    for name, (points, colour, bold, before, after) in _STYLES.items():
        if name not in file.styles:
            added = file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name.startswith("toc"))
            added.base_style = file.styles["Normal"]
        style = file.styles[name]
        style.font.size, style.font.color.rgb, style.font.bold = Pt(points), RGBColor.from_string(colour), bold
        style.font.italic, style.font.name = False, FONT
        fonts = style.element.rPr.rFonts
        fonts.attrib.clear()  # the template's theme fonts would win
        fonts.attrib.update({qn(f"w:{script}"): FONT for script in ("ascii", "hAnsi", "eastAsia")})
        style.paragraph_format.space_before, style.paragraph_format.space_after = Pt(before), Pt(after)
        style.paragraph_format.line_spacing = 1
    # Latin text that is marked as Japanese is broken anywhere, even inside a number.
    _add(file.styles["Normal"].element.rPr, "lang", val="en-GB", eastAsia="ja-JP")
    for name, leader in (("toc 1", WD_TAB_LEADER.DOTS), ("Footer", WD_TAB_LEADER.SPACES)):
        (stops := file.styles[name].paragraph_format.tab_stops).clear_all()
        stops.add_tab_stop(TEXT_WIDTH, WD_TAB_ALIGNMENT.RIGHT, leader)
    section = file.sections[0]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = Mm(18)
    section.top_margin = section.bottom_margin = Mm(20)
    header, footer = section.header.paragraphs[0], section.footer.paragraphs[0]
    header.text, header.alignment, footer.text = document.notice, WD_ALIGN_PARAGRAPH.RIGHT, f"{document.footer}\t"
    _add(footer._p, "fldSimple", instr="PAGE")
    for setting in file.settings.element.xpath("//w:compatSetting[@w:name='compatibilityMode']"):
        setting.set(qn("w:val"), "15")  # else Word opens it in compatibility mode
    properties = file.core_properties
    properties.created = properties.modified = datetime.now(UTC)  # the template's are from 2013
    properties.title, properties.author, properties.comments = f"{document.title} - {document.subtitle}"[:255], "", ""


def _contents(file: Any, title: str, document: Document) -> None:
    """A real table of contents. Word offers to number its pages when the file is opened."""
    file.add_paragraph(title, "TOC Heading").paragraph_format.page_break_before = True
    chapters = [
        (n, each) for n, each in enumerate(document.blocks) if isinstance(each, blocks.Heading) and each.level == 1
    ]
    lines = [file.add_paragraph(style="toc 1") for _ in chapters]
    _add(lines[0].add_run()._r, "fldChar", fldCharType="begin", dirty="true")
    _add(lines[0].add_run()._r, "instrText").text = r'TOC \o "1-1" \h'
    _add(lines[0].add_run()._r, "fldChar", fldCharType="separate")
    for line, (number, heading) in zip(lines, chapters, strict=True):
        line.add_run(f"{heading.text}\t")
        _add(line._p, "fldSimple", instr=f"PAGEREF _Toc{number}")
    _add(lines[-1].add_run()._r, "fldChar", fldCharType="end")


def _banner(file: Any, banner: blocks.Banner) -> None:
    ink, paper = _TONES[banner.tone]
    (cell,) = _grid(file, 1, [1])[0]
    _add(cell._tc.get_or_add_tcPr(), "shd", val="clear", fill=paper)
    title = _fill(cell, banner.title, "Normal", ink).font
    title.size, title.bold = Pt(12.5), True
    cell.add_paragraph(_unbroken(banner.text))
    _space(file)


def _facts(file: Any, rows: Sequence[tuple[str, str]], style: str) -> None:
    for (left, right), (name, value) in zip(_grid(file, len(rows), [36, 138]), rows, strict=True):
        _fill(left, name, style, _GREY)
        _fill(right, value, style)
    _space(file)


def _table(file: Any, table: blocks.Table) -> None:
    if table.caption:
        file.add_paragraph(table.caption, "Caption").paragraph_format.keep_with_next = True
    widths = column_widths(table.headings, [[cell.text for cell in row] for row in table.rows])
    head, *body = _grid(file, len(table.rows) + 1, widths, ruled=True)
    for cell, heading, side in zip(head, table.headings, table.align, strict=True):
        _add(cell._tc.get_or_add_tcPr(), "shd", val="clear", fill=_NAVY)
        _fill(cell, heading, "Table Text", "FFFFFF", side)
        cell.paragraphs[0].paragraph_format.keep_with_next = True
    for cells, row in zip(body, table.rows, strict=True):
        for cell, (text, tone), side in zip(cells, ((c.text, c.tone) for c in row), table.align, strict=True):
            ink, paper = _TONES.get(tone, (None, None))
            _fill(cell, text, "Table Text", ink, side).bold = bool(tone) or None
            if paper:
                _add(cell._tc.get_or_add_tcPr(), "shd", val="clear", fill=paper)
    _space(file)


def _grid(file: Any, rows: int, shares: Sequence[float], ruled: bool = False) -> list[Sequence[Any]]:
    """The cells of a new table. A ruled one repeats its first row on each page."""
    table = file.add_table(0, len(shares))
    table.autofit = False
    for column, share in zip(table.columns, shares, strict=True):
        column.width = int(TEXT_WIDTH * share / sum(shares))
    if ruled:
        borders, margins = OxmlElement("w:tblBorders"), OxmlElement("w:tblCellMar")
        for side in ("bottom", "insideH"):
            _add(borders, side, val="single", sz=4, color=_RULE)
        for side in ("left", "right"):
            _add(margins, side, w=70, type="dxa")
        layout = table._tbl.tblPr.find(qn("w:tblLayout"))  # the schema fixes their order
        layout.addprevious(borders)
        layout.addnext(margins)
    added = [table.add_row() for _ in range(rows)]
    for row in added:
        _add(row._tr.get_or_add_trPr(), "cantSplit")
    if ruled:
        _add(added[0]._tr.trPr, "tblHeader")
    return [row.cells for row in added]


def _fill(cell: Any, text: str, style: str, colour: str | None = None, side: str = "left") -> Any:
    paragraph = cell.paragraphs[0]
    paragraph._p.style = style.replace(" ", "")  # by its id: looking a name up takes longer than all the rest
    paragraph.alignment = _ALIGNED[side]
    run = paragraph.add_run(_unbroken(text))
    if colour:
        run.font.color.rgb = RGBColor.from_string(colour)
    return run


def _space(file: Any) -> None:
    """Word would join two tables that touch."""
    spacing = file.add_paragraph().paragraph_format
    spacing.space_after, spacing.line_spacing = Pt(0), Pt(6)


def _unbroken(text: str) -> str:
    return QUANTITY.sub(lambda quantity: quantity[0].replace(" ", "\xa0"), text)


def _add(parent: Any, tag: str, **attributes: object) -> Any:
    parent.append(element := OxmlElement(f"w:{tag}", {qn(f"w:{key}"): str(each) for key, each in attributes.items()}))
    return element
