"""One look for every figure, in a font that has Japanese on any machine."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import tzinfo
from importlib.resources import files
from io import BytesIO
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.dates import DAILY, AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from groundwatch.errors import Place, UserError
from groundwatch.language import Text
from groundwatch.site import Level

FONT_FILE = Path(str(files("matplotlib_fontja") / "fonts" / "ipaexg.ttf"))
FONT = "IPAexGothic"

MEASURED = "#14508c"
EXPECTED = "#1b8a6b"
DESIGN = "#666666"
RAIN = "#8fb8de"
LEVEL_COLOURS = {Level.NORMAL: "#1b7a43", Level.CAUTION: "#b58900", Level.WARNING: "#d2590a", Level.CRITICAL: "#b3162a"}

font_manager.fontManager.addfont(FONT_FILE)
_drawing = threading.RLock()  # matplotlib's settings are global


@contextmanager
def figure(width_in: float = 8.0, height_in: float = 4.0) -> Iterator[Figure]:
    """Draw and save inside the block. Users' text is never read as mathematics."""
    with (
        _drawing,
        matplotlib.rc_context(
            {
                "font.family": [FONT, "DejaVu Sans"],
                "font.size": 9,
                "text.parse_math": False,
                "axes.grid": True,
                "axes.axisbelow": True,
                "grid.color": "#e4e4e4",
                "legend.frameon": False,
                "svg.hashsalt": "groundwatch",
            }
        ),
    ):
        yield Figure((width_in, height_in), layout="constrained")


def time_axis(axes: Axes, zone: tzinfo) -> None:
    """Dates in figures only, which read the same in both languages."""
    locator = AutoDateLocator(zone, minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    locator.intervald[DAILY] = [1, 7, 14]  # steps of 2 or 4 would put the 29th or 31st against the 1st
    formats = ["%Y", "%Y-%m", "%Y-%m-%d", "%m-%d %H:%M", "%H:%M", "%H:%M:%S"]
    axes.xaxis.set_major_locator(locator)
    formatter = ConciseDateFormatter(locator, zone, formats, zero_formats=formats, show_offset=False)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(formatter)


def as_bytes(drawn: Figure, kind: str = "png", dpi: int = 130) -> bytes:
    content = BytesIO()
    drawn.savefig(content, format=kind, dpi=dpi, metadata={"Date": None} if kind == "svg" else None)
    return content.getvalue()


def save(drawn: Figure, path: Path) -> None:
    kind = path.suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf"):
        raise UserError(
            Text(
                "end the plot's name with .png, .svg or .pdf.",
                "図のファイル名は .png、.svg、.pdf のいずれかで終えてください。",
            ),
            Place(file=path),
        )
    try:
        path.write_bytes(as_bytes(drawn, kind))
    except OSError as error:
        words = Text(
            "cannot be written ({why}). Name a file in an existing folder.",
            "書き込めません（{why}）。既存のフォルダー内のファイルを指定してください。",
        )
        raise UserError(words.format(why=error.strerror), Place(file=path)) from None
