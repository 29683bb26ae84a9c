"""The map and chart libraries, served from their installed packages under addresses that carry their versions."""

import mimetypes
import re
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

PREFIX = "/libraries/"
CACHED = "public, max-age=31536000, immutable"

_FOLDERS = {"leaflet": ("XStatic-Leaflet", "xstatic/pkg/leaflet/data"), "plotly": ("plotly", "plotly/package_data")}
ADDRESSES = {name: f"{PREFIX}{name}-{distribution(package).version}" for name, (package, _) in _FOLDERS.items()}


def serve(app: FastAPI) -> None:
    # Windows takes these from its registry, where other programs leave types that a browser would refuse.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    for name, address in ADDRESSES.items():
        app.mount(address, StaticFiles(directory=_folder(name)))


@cache
def unwanted_style_ids() -> list[str]:
    """Plotly adds a style sheet for its maps, which the content policy refuses, unless the page has this id."""
    return re.findall(r'getElementById\("([0-9a-f]{64})"\)', (_folder("plotly") / "plotly.min.js").read_text("utf-8"))


def _folder(name: str) -> Path:
    package, folder = _FOLDERS[name]
    return Path(str(distribution(package).locate_file(folder)))
