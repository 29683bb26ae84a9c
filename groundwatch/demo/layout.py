"""The simulated district's site file and drawing."""

import json
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader

from groundwatch.demo import plan
from groundwatch.demo.district import District
from groundwatch.site.times import DAY

DRAWING = "district.geojson"
_PLOT_WIDTH_M, _HALF_STREET_M = 17, 3


def write_site(folder: Path, today: datetime) -> None:
    drawing = {"type": "FeatureCollection", "features": [*_works(), *_plots()]}
    (folder / DRAWING).write_text(json.dumps(drawing), encoding="utf-8")
    (folder / "site.toml").write_text(site_toml(today, DRAWING), encoding="utf-8")


def site_toml(today: datetime, drawing: str = "") -> str:
    def date(day: int) -> str:
        return (today + day * DAY).astimezone(District.ZONE).date().isoformat()

    templates = Environment(loader=PackageLoader(__package__, ""), trim_blocks=True, keep_trailing_newline=True)
    parts = templates.list_templates(filter_func=lambda name: name.startswith("parts/"))
    site = templates.get_template("site.toml.jinja")
    return site.render(plan=plan, date=date, position=_position, parts=parts, drawing=drawing)


def _degrees(east_m: float, north_m: float) -> tuple[float, float]:
    """Longitude and latitude of a spot in Tokyo Bay, so that nobody takes the district for a real one."""
    return round(139.95 + east_m / 90_640, 6), round(35.58 + north_m / 110_950, 6)


def _position(east_m: float, north_m: float) -> str:
    return "latitude = {1:.6f}\nlongitude = {0:.6f}".format(*_degrees(east_m, north_m))


def _feature(kind: str, name: str, line_m: Sequence[tuple[float, float]], **more: float) -> dict[str, Any]:
    line = [_degrees(*vertex) for vertex in line_m]
    shape = (
        {"type": "Polygon", "coordinates": [line]} if kind == "plot" else {"type": "LineString", "coordinates": line}
    )
    return {"type": "Feature", "properties": {"kind": kind, "name": name, **more}, "geometry": shape}


def _box(west_m: float, south_m: float, east_m: float, north_m: float) -> list[tuple[float, float]]:
    return [(west_m, south_m), (east_m, south_m), (east_m, north_m), (west_m, north_m), (west_m, south_m)]


def _works() -> Iterator[dict[str, Any]]:
    wide_m, long_m = plan.BLOCK_M
    yield _feature("wall", "Outer wall", _box(0, 0, 2 * wide_m, long_m), depth_m=plan.WALL_DEPTH_M)
    yield _feature("wall", "Dividing wall", [(wide_m, 0), (wide_m, long_m)], depth_m=plan.WALL_DEPTH_M)
    for block, zone in enumerate(plan.ZONES):
        for number, north_m in enumerate(plan.DRAIN_NORTHS_M, 1):
            line_m = [(block * wide_m + 5, north_m), ((block + 1) * wide_m - 5, north_m)]
            yield _feature("drain", f"{zone} {number}", line_m, depth_m=plan.DRAIN_DEPTH_M)


def _plots() -> Iterator[dict[str, Any]]:
    """Two rows of eight between each street and the next."""
    for block in range(len(plan.ZONES)):
        for street, (south_m, north_m) in enumerate(pairwise(plan.DRAIN_NORTHS_M)):
            rows = pairwise([south_m + _HALF_STREET_M, (south_m + north_m) / 2, north_m - _HALF_STREET_M])
            for row, (from_m, to_m) in enumerate(rows):
                for column in range(8):
                    west_m = block * plan.BLOCK_M[0] + (10, 5)[block] + column * _PLOT_WIDTH_M
                    name = f"{block + 1}-{street + 1}-{8 * row + column + 1}"
                    yield _feature("plot", name, _box(west_m, from_m, west_m + _PLOT_WIDTH_M, to_m))
