"""The map and chart libraries, served from their installed packages under addresses that carry their versions."""

from importlib.metadata import distribution
from pathlib import Path

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles
from starlette.middleware.gzip import GZipMiddleware

PREFIX = "/libraries/"
CACHED = "public, max-age=31536000, immutable"

_FOLDERS = {"leaflet": ("XStatic-Leaflet", "xstatic/pkg/leaflet/data"), "plotly": ("plotly", "plotly/package_data")}
ADDRESSES = {name: f"{PREFIX}{name}-{distribution(package).version}" for name, (package, _) in _FOLDERS.items()}


def serve(app: FastAPI) -> None:
    for name, (package, folder) in _FOLDERS.items():
        files = StaticFiles(directory=Path(str(distribution(package).locate_file(folder))))
        app.mount(ADDRESSES[name], GZipMiddleware(files, compresslevel=3))
