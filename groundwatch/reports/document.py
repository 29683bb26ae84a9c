"""A document that knows no file format. Every string in it is plain text, never markup."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, NamedTuple

from matplotlib.figure import Figure as Canvas
from matplotlib.legend import Legend

from groundwatch.plots import style
from groundwatch.site import Language, Text
from groundwatch.site.level_names import USUAL, LevelNames
from groundwatch.verdict.outcomes import Mark, Tone

WIDTH_IN = 7.6  # figures are drawn a little wider than the page's text, so their lettering comes out at 8 pt
NOTHING = "–"
LONG_TABLE_ROWS = 40
ROWS_BEFORE_APPENDIX = 15

# A number with its unit, or a unit with a stroke: no line is broken inside one.
QUANTITY = re.compile(
    r"(GL[−+]|T\.P\. ?[−+-]?|[−+-])?\d[\d.,]* ?(mm/[my年]|m³/h|/1000|%|(mm|cm|m|kPa|hPa|gal|d|h)\b|[日年件回])"
    r"|mm/[y年]|m³/h",
    re.ASCII,
)

Draw = Callable[[Canvas], object]  # picklable, so that any executor can run it


Words = str | Text | Mark | None


@dataclass(frozen=True)
class Cell:
    text: str
    tone: Tone = ""


@dataclass(frozen=True)
class Heading:
    text: str
    level: int
    new_page: bool


@dataclass(frozen=True)
class Paragraph:
    text: str
    small: bool


@dataclass(frozen=True)
class Banner:
    title: str
    text: str
    tone: Tone


@dataclass(frozen=True)
class Facts:
    rows: list[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    caption: str
    headings: list[str]
    rows: list[list[Cell]]
    align: list[str]  # by column: left, right or center


@dataclass(frozen=True)
class Figure:
    caption: str
    number: int  # its place among the document's drawings


@dataclass(frozen=True)
class Contents:
    title: str


Block = Heading | Paragraph | Banner | Facts | Table | Figure | Contents


class Drawing(NamedTuple):
    draw: Draw
    height_in: float
    language: Language = "en"
    names: LevelNames = USUAL

    def svg(self) -> bytes:
        return self._as("svg")

    def png(self) -> bytes:
        return self._as("png")

    def _as(self, kind: str) -> bytes:
        with style.figure(WIDTH_IN, self.height_in) as canvas:
            self.draw(canvas)
            for text in (text for legend in canvas.findobj(Legend) for text in legend.get_texts()):
                text.set_text(self.names.put(text.get_text(), self.language))
            return style.as_bytes(canvas, kind, dpi=200 if kind == "png" else 130)


_FIGURE = Text("Figure {number}. {caption}", "図-{number}　{caption}")
_TABLE = Text("Table {number}. {caption}", "表-{number}　{caption}")
_WORST = Text(
    "{caption} (the worst {shown} of {count}; the appendix has all)",
    "{caption}（全 {count} 件のうち注意を要する順に {shown} 件。全件は巻末資料）",
)
_APPENDIX = Text("Appendix: tables in full", "巻末資料　全件一覧")
_NUMBER = re.compile(r"(≥ )?[-+]?[\d,.]+(?![-\d:,.])")


@dataclass
class Document:
    """Written from top to bottom. It numbers its sections, tables and figures."""

    language: Language
    title: str
    subtitle: str
    notice: str
    footer: str
    blocks: list[Block] = field(default_factory=list)
    drawings: list[Drawing] = field(default_factory=list)
    cover: list[tuple[str, str]] = field(default_factory=list)  # a title block, on a page before the first
    names: LevelNames = USUAL
    _sections: int = 0
    _tables: int = 0
    _deferred: list[tuple[Text, Text, Sequence[Sequence[Words]]]] = field(default_factory=list)

    def say(self, words: Words) -> str:
        words = words.words if isinstance(words, Mark) else words
        if isinstance(words, Text):
            words = self.names.put(words[self.language], self.language)
        return plain(NOTHING if words is None else words)

    def section(self, words: Words, new_page: bool = False) -> None:
        self._sections += 1
        self.blocks.append(Heading(f"{self._sections}. {self.say(words)}", 1, new_page))

    def heading(self, words: Words) -> None:
        self.blocks.append(Heading(self.say(words), 2, False))

    def paragraph(self, *sentences: Words, small: bool = False) -> None:
        space = "" if self.language == "ja" else " "
        self.blocks.append(Paragraph(space.join(self.say(each) for each in sentences if each), small))

    def banner(self, title: Words, words: Words, tone: Tone) -> None:
        self.blocks.append(Banner(self.say(title), self.say(words), tone))

    def facts(self, rows: Iterable[tuple[Words, Words]]) -> None:
        self.blocks.append(Facts([(self.say(name), self.say(value)) for name, value in rows]))

    def contents(self, title: Words) -> None:
        self.blocks.append(Contents(self.say(title)))

    def figure(self, caption: Words, draw: Draw, height_in: float) -> None:
        numbered = _FIGURE.format(number=len(self.drawings) + 1, caption=self.say(caption))
        self.blocks.append(Figure(self.say(numbered), len(self.drawings)))
        self.drawings.append(Drawing(draw, height_in, self.language, self.names))

    def table(self, caption: Words, headings: Text, rows: Iterable[Sequence[Words]]) -> None:
        """Headings are parted by |. A table without rows is left out, and one without a caption leads its page."""
        cells = [[Cell(self.say(each), each.tone if isinstance(each, Mark) else "") for each in row] for row in rows]
        if not cells:
            return
        self._tables += bool(caption)
        numbered = self.say(_TABLE.format(number=self._tables, caption=self.say(caption))) if caption else ""
        align = [_alignment(column) if place else "left" for place, column in enumerate(zip(*cells, strict=True))]
        self.blocks.append(Table(numbered, self.say(headings).split("|"), cells, align))

    def ranking(self, caption: Text, headings: Text, worst_first: Sequence[Sequence[Words]]) -> None:
        """A table that, when long, shows its head here and the whole in the appendix."""
        if len(worst_first) > LONG_TABLE_ROWS:
            self._deferred.append((caption, headings, worst_first))
            caption = _WORST.format(caption=caption, shown=ROWS_BEFORE_APPENDIX, count=len(worst_first))
            worst_first = worst_first[:ROWS_BEFORE_APPENDIX]
        self.table(caption, headings, worst_first)

    def appendix(self) -> None:
        if self._deferred:
            self.blocks.append(Heading(self.say(_APPENDIX), 1, True))
        for deferred in self._deferred:
            self.table(*deferred)

    def reword(self, change: Callable[[str], str]) -> None:
        """In every block's text, and on the cover."""

        def changed(part: Any) -> Any:
            if isinstance(part, list | tuple):
                return type(part)(map(changed, part))
            if is_dataclass(part) and not isinstance(part, type):
                texts = (each.name for each in fields(part) if each.name not in ("tone", "align"))
                return replace(part, **{name: changed(getattr(part, name)) for name in texts})
            return change(part) if isinstance(part, str) else part

        self.blocks, self.cover = changed(self.blocks), changed(self.cover)


def plain(text: str) -> str:
    """Without control characters, which no format can show."""
    return "".join(
        " " if each != "\n" and (unicodedata.category(each) in ("Cc", "Cs") or each in "\ufffe\uffff") else each
        for each in text
    )


def _alignment(column: Sequence[Cell]) -> str:
    filled = [cell for cell in column if cell.text != NOTHING]
    if all(_NUMBER.match(cell.text) and len(cell.text) < 24 for cell in filled):
        return "right"
    return "center" if all(cell.tone for cell in filled) else "left"
