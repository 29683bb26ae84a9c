"""A document as PDF, set by Typst. The text goes in as JSON, and only the bundled fonts are used."""

import json
import re
import shutil
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unicodedata import east_asian_width

import matplotlib
import typst

from groundwatch.plots.style import FONT_FILE
from groundwatch.reports.document import QUANTITY, Banner, Block, Document, Paragraph, Table

TABLE_WIDTH_EM = 61.0  # the text's width, in the tables' type size
_PADDING_EM = 1.4
_WIDEST_WORD_EM = 16.0  # a longer one is broken, rather than squeeze the other columns
_FALLBACK_FONT = Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf"  # for ≥ and the like
_LONG_WORD = re.compile(r"(?![0-9a-f]{64})(?<![!-~])[!-~]{23,}")  # a digest stays whole, so that it can be copied
_BREAKS = re.compile(r"[\s\u200b]|(?<=、)|(?<=[\u3000-\uffff]{2})")


def as_pdf(document: Document, figures: Sequence[bytes]) -> bytes:
    names = ("language", "title", "subtitle", "notice", "footer", "cover")
    data = {name: _breakable(getattr(document, name)) for name in names}
    data["blocks"] = [_block(block) for block in document.blocks]
    with TemporaryDirectory(prefix="groundwatch-report-") as name:
        folder = Path(name)
        shutil.copy(_FALLBACK_FONT, folder)
        (folder / "report.typ").write_bytes((files(__package__) / "templates" / "report.typ").read_bytes())
        (folder / "report.json").write_text(json.dumps(data), encoding="ascii")
        for number, svg in enumerate(figures):
            (folder / f"{number}.svg").write_bytes(svg)
        fonts: list[Any] = [FONT_FILE.parent, folder]
        return typst.compile(folder / "report.typ", root=folder, font_paths=fonts, ignore_system_fonts=True)


def _block(block: Block) -> dict[str, Any]:
    if not isinstance(block, Table):
        parts = {key: _breakable(each) for key, each in vars(block).items()}
        if isinstance(block, Paragraph | Banner):
            parts["text"] = _unbroken(parts["text"])
        return {"kind": type(block).__name__, **parts}
    rows = [[(_breakable(cell.text), cell.tone) for cell in row] for row in block.rows]
    widths = column_widths(block.headings, [[text for text, _ in row] for row in rows])
    cells = [[(_unbroken(text), tone) for text, tone in row] for row in rows]
    return {
        "kind": "Table",
        **vars(block),
        "headings": [*map(_unbroken, block.headings)],
        "rows": cells,
        "widths": widths,
    }


def _unbroken(text: str) -> str:
    """The template boxes what stands between these two marks."""
    return QUANTITY.sub("\ue000\\g<0>\ue001", text)


def _breakable(part: Any) -> Any:
    """Typst lets a long word run off the page."""
    if isinstance(part, str):
        return _LONG_WORD.sub(lambda word: "\u200b".join(re.findall(".{1,12}", word[0])), part)
    return [_breakable(each) for each in part] if isinstance(part, list | tuple) else part


def column_widths(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[float]:
    """As a browser would: each column gets its longest word, and the rest is shared by what the cells still need."""
    least, most = [], []
    for heading, cells in zip(headings, map(set, zip(*rows, strict=True)), strict=True):
        widest = max(_em(line) for cell in cells for line in cell.split("\n"))
        word = max(_em(word) for text in (heading, *cells) for word in _words(text))
        least.append(max(min(word, _WIDEST_WORD_EM), min(widest, 7.5), min(_em(heading) / 2 + 0.5, 5)) + _PADDING_EM)
        most.append(max(least[-1], min(widest, 40) + _PADDING_EM, min(_em(heading), 8) + _PADDING_EM))
    if sum(most) <= TABLE_WIDTH_EM:
        return most
    share = max(TABLE_WIDTH_EM - sum(least), 0) / max(sum(most) - sum(least), 1e-9)
    return [low + share * (high - low) for low, high in zip(least, most, strict=True)]


def _words(text: str) -> list[str]:
    return [*_BREAKS.split(text), *(quantity[0] for quantity in QUANTITY.finditer(text))]


def _em(text: str) -> float:
    return sum(
        1.0 if east_asian_width(each) in "WFA" else 0.3 if each in " .,:;il()" else 0.55 if each.islower() else 0.66
        for each in text
    )
