"""A document as one HTML file, with its figures and its font inside."""

import logging
from base64 import b64encode
from collections.abc import Sequence
from io import BytesIO

from fontTools import subset
from fontTools.ttLib import TTFont
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from groundwatch.plots.style import FONT_FILE
from groundwatch.reports.document import QUANTITY, Document

logging.getLogger("fontTools.subset").setLevel(logging.ERROR)  # it tells of each table that it leaves out

_FONT_MARK = "<!--font-->"  # escaping keeps it out of users' text


def as_html(document: Document, figures: Sequence[bytes]) -> bytes:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["unbroken"] = lambda text: Markup(QUANTITY.sub(r"<span>\g<0></span>", escape(text)))
    page = templates.get_template("report.html").render(
        document=document,
        blocks=[(type(block).__name__, block) for block in document.blocks],
        figures=[b64encode(svg).decode() for svg in figures],
    )
    return page.replace(_FONT_MARK, b64encode(_font_for(page)).decode(), 1).encode()


def _font_for(text: str) -> bytes:
    """The glyphs in use, as WOFF."""
    subsetter, content = subset.Subsetter(subset.Options(layout_features=[], hinting=False)), BytesIO()
    subsetter.populate(unicodes=map(ord, set(text)))
    with TTFont(FONT_FILE, recalcTimestamp=False) as font:
        subsetter.subset(font)
        font.flavor = "woff"
        font.save(content)
    return content.getvalue()
