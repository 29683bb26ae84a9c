"""A site's own drawings: GeoJSON of plots, walls and drains, or an image."""

import json
import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import Any, Literal

import numpy as np

from groundwatch.analysis.series import FloatArray
from groundwatch.errors import Invalid, Place, UserError
from groundwatch.language import Text
from groundwatch.site import Site
from groundwatch.site.map import Shows

MAX_BYTES = 20_000_000
MAX_FEATURES, MAX_VERTICES, MAX_WALL_VERTICES = 10_000, 200_000, 5_000
MAX_PIXELS = 50_000_000
NEAR_DEGREES = 0.2  # some 20 km

_EPSG_BEFORE_ZONE_I, _DEGREES = 6668, 4326
_KIND_KEYS = ("kind", "type", "layer", "種別", "種類", "レイヤ", "レイヤ名")
_NAME_KEYS = ("name", "名称", "地番", "番号", "id")  # no other property is read, so an owner's name goes no further
_DEPTH_KEYS = ("depth_m", "深度", "深さ")
_WORDS: dict[Shows, str] = {
    "wall": r"(?<![a-z])(?<!retaining )(?<!garden )(?:walls?|sheet ?piles?)(?![a-z])"
    r"|(?:止水|遮水|地中|改良)壁|^壁$|矢板",
    "drain": r"(?<![a-z])drain|排水|集水|暗渠|有孔管|ドレー?ン",
    "plot": r"(?<![a-z])(?:plot|lot|parcel)s?(?![a-z])|宅地|敷地|区画|画地|筆",
}

_TOO_LARGE = Text(
    "is larger than {most}. Cut it down to the district, or simplify it.",
    "{most}を超えています。対象地区だけを切り出すか、簡略化してください。",
)
_LIMITS = Text(
    "{features:,} features, {vertices:,} vertices or {walls:,} vertices of walls",
    "地物 {features:,} 件、頂点 {vertices:,} 点、壁の頂点 {walls:,} 点のいずれか",
).format(features=MAX_FEATURES, vertices=MAX_VERTICES, walls=MAX_WALL_VERTICES)
_NOT_GEOJSON = Text(
    "is not GeoJSON with anything to draw. Export it again from the GIS as GeoJSON.",
    "図形を含む GeoJSON ではありません。GIS から GeoJSON 形式で書き出し直してください。",
)
_BAD_FEATURE = Text(
    "feature no. {number} has no usable shape. Repair or delete it, and export the file again.",
    "{number} 番目の地物の形状が不正です。修正または削除して、書き出し直してください。",
)
_BAD_DEPTH = Text(
    "feature no. {number} has the depth '{depth}'. Give metres below the ground, from 0 to 100.",
    "{number} 番目の地物の深度が「{depth}」です。地表からの深さを 0〜100 の数値（m）で指定してください。",
)
_UNKNOWN_CRS = Text(
    "its coordinate system is not known. Export it in latitude and longitude (EPSG:4326 or 6668).",
    "座標系が不明です。緯度経度（EPSG:4326 または 6668）で書き出してください。",
)
_ELSEWHERE = Text(
    "lies far from the site's points. Check its coordinate system, and that longitude or easting comes first.",
    "計測地点から遠く離れています。座標系と、経度（または Y 座標）が先に書かれていることを確認してください。",
)
_NOT_AN_IMAGE = Text(
    "is not a whole PNG or JPEG image. Export it again as one.",
    "PNG または JPEG の画像として読み込めません。この形式で書き出し直してください。",
)

Shape = Literal["point", "line", "area"]
_SHAPES: dict[str, tuple[Shape, int]] = {  # and how deeply its coordinates are nested
    "Point": ("point", 0),
    "MultiPoint": ("point", 1),
    "LineString": ("line", 1),
    "MultiLineString": ("line", 2),
    "Polygon": ("area", 2),
    "MultiPolygon": ("area", 3),
}


@dataclass(frozen=True, eq=False)
class Feature:
    kind: Shows
    name: str
    shape: Shape
    lines: list[FloatArray]  # rows of longitude and latitude; an area's are its closed rings
    depth_m: float | None = None  # of a drain, or of a wall's foot


def kind_of(*words: str) -> Shows | None:
    """By the first of the words that says."""
    plain = [unicodedata.normalize("NFKC", each).lower() for each in words]
    return next((kind for each in plain for kind, known in _WORDS.items() if re.search(known, each)), None)


def read_geojson(content: bytes, file: Path, site: Site, shows: Shows | None = None) -> list[Feature]:
    try:
        listed, crs = _parsed(content)
        if len(listed) > MAX_FEATURES:
            raise Invalid(_TOO_LARGE.format(most=_LIMITS))
        features = [each for number, entry in enumerate(listed, 1) for each in _features(entry, number, shows)]
        if not (lines := [line for feature in features for line in feature.lines]):
            raise Invalid(_NOT_GEOJSON)
        of_walls = sum(len(line) for feature in features if feature.kind == "wall" for line in feature.lines)
        if sum(map(len, lines)) > MAX_VERTICES or of_walls > MAX_WALL_VERTICES:
            raise Invalid(_TOO_LARGE.format(most=_LIMITS))
        _turn_to_degrees(lines, crs, site.site.plane_zone)
        if not is_near(site, np.concatenate(lines)):
            raise Invalid(_ELSEWHERE)
    except Invalid as error:
        raise UserError(error.text, Place(file)) from None
    return features


def read_areas(content: bytes, file: Path) -> list[tuple[dict[str, str], list[FloatArray]]]:
    """Each polygon's properties, and its rings in degrees."""
    try:
        listed, crs = _parsed(content)
        entries = (_entry(entry, number) for number, entry in enumerate(listed, 1))
        areas = [(said, lines) for said, shapes in entries for shape, lines in shapes if shape == "area"]
        if areas:
            _turn_to_degrees([ring for _, rings in areas for ring in rings], crs, None)
    except Invalid as error:
        raise UserError(error.text, Place(file)) from None
    return areas


def image_size(content: bytes, file: Path) -> tuple[int, int]:
    """Width and height as a browser shows it, which turns a photograph upright."""
    from PIL import ExifTags, Image

    most = Text("{mp} megapixels or {mb} MB", "{mp} メガピクセルまたは {mb} MB ")
    too_large = UserError(
        _TOO_LARGE.format(most=most.format(mp=MAX_PIXELS // 10**6, mb=MAX_BYTES // 10**6)), Place(file)
    )
    try:
        with Image.open(BytesIO(content), formats=["PNG", "JPEG"]) as image:
            width, height = image.size
            if width * height > MAX_PIXELS or len(content) > MAX_BYTES:
                raise too_large
            image.load()
            return (
                (height, width) if image.getexif().get(ExifTags.Base.Orientation) in (5, 6, 7, 8) else (width, height)
            )
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, ValueError, SyntaxError):
        raise UserError(_NOT_AN_IMAGE, Place(file)) from None


def is_near(site: Site, degrees: FloatArray) -> bool:
    """Whether these longitudes and latitudes can be the site's, since one of its points is near their middle."""
    if not (np.abs(degrees) <= (180, 85)).all():
        return False
    points = np.array(list(site.positions.values())).reshape(-1, 2)[:, ::-1]
    return not len(points) or bool((np.abs(points - np.median(degrees, axis=0)) < NEAR_DEGREES).all(axis=1).any())


def _parsed(content: bytes) -> tuple[list[Any], Any]:
    """Its features, and its coordinate system."""
    if len(content) > MAX_BYTES:
        raise Invalid(_TOO_LARGE.format(most=Text("{mb} MB", "{mb} MB ").format(mb=MAX_BYTES // 10**6)))
    try:
        try:
            document = json.loads(content)
        except UnicodeDecodeError:
            document = json.loads(content.decode("cp932"))
    except (ValueError, RecursionError):
        raise Invalid(_NOT_GEOJSON) from None
    if not isinstance(document, dict) or not document.keys() & {"features", "geometry", "coordinates", "geometries"}:
        raise Invalid(_NOT_GEOJSON)
    if not isinstance(listed := document.get("features", [document]), list):
        raise Invalid(_NOT_GEOJSON)
    return listed, document.get("crs")


def _entry(entry: Any, number: int) -> tuple[dict[str, str], list[tuple[Shape, list[FloatArray]]]]:
    try:
        said = {str(key).lower(): value for key, value in (entry.get("properties") or {}).items()}
        shapes = list(_shapes(entry.get("geometry", entry)))
    except (AttributeError, KeyError, TypeError, ValueError, IndexError, OverflowError, RecursionError):
        raise Invalid(_BAD_FEATURE.format(number=number)) from None
    filled = {key: str(value) for key, value in said.items() if value not in (None, "")}
    return {key: words.encode(errors="replace").decode()[:200] for key, words in filled.items()}, shapes


def _features(entry: Any, number: int, shows: Shows | None) -> Iterator[Feature]:
    said, shapes = _entry(entry, number)

    def given(keys: tuple[str, ...]) -> list[str]:
        return [said[key] for key in keys if key in said]

    name, kinds = next(iter(given(_NAME_KEYS)), ""), given(_KIND_KEYS)
    for shape, lines in shapes:
        kind = shows or (kind_of(*kinds) if kinds else "plot" if shape == "area" else kind_of(name)) or "other"
        if shape == "point" or (kind == "plot" and shape != "area"):
            kind = "other"
        depths = given(_DEPTH_KEYS) if kind in ("wall", "drain") else []
        yield Feature(kind, name, shape, lines, _depth_m(depths[0], number) if depths else None)


def _depth_m(written: str, number: int) -> float:
    match = re.fullmatch(r"(?:gl ?[-−] ?)?(\d+(?:\.\d*)?) ?m?", unicodedata.normalize("NFKC", written).strip().lower())
    if not match or float(match[1]) > 100:
        raise Invalid(_BAD_DEPTH.format(number=number, depth=written))
    return float(match[1])


def _shapes(geometry: Any) -> Iterator[tuple[Shape, list[FloatArray]]]:
    if geometry is None:
        return
    if geometry["type"] == "GeometryCollection":
        yield from (found for each in geometry["geometries"] for found in _shapes(each))
        return
    shape, nesting = _SHAPES[geometry["type"]]
    parts = [geometry["coordinates"]] if nesting else [[geometry["coordinates"]]]
    for _ in range(nesting - 1):
        parts = [inner for part in parts for inner in part]
    lines = [np.array([(vertex[0], vertex[1]) for vertex in part], float) for part in parts if part]
    if not all(len(line) > ("point", "line", "area").index(shape) and math.isfinite(line.sum()) for line in lines):
        raise IndexError
    if shape == "area":
        lines = [line if (line[0] == line[-1]).all() else np.vstack([line, line[0]]) for line in lines]
    if lines:
        yield shape, lines


def _turn_to_degrees(lines: list[FloatArray], crs: Any, plane_zone: int | None) -> None:
    """A file that names no system is in degrees, or else in the site's plane zone."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    vertices = np.concatenate(lines)
    if crs:
        named = re.search(r"CRS84|EPSG\W+(?:[\d.]+[:/])?(\d{4,6})\b", str(crs), re.IGNORECASE)
        code = int(named[1] or _DEGREES) if named else None
    elif np.abs(vertices).max() <= 180:
        code = _DEGREES
    else:
        code = plane_zone and _EPSG_BEFORE_ZONE_I + plane_zone
    try:
        if code != _DEGREES:
            turn = Transformer.from_crs(f"EPSG:{code}", _DEGREES, always_xy=True)
            vertices = np.column_stack(turn.transform(*vertices.T))
    except ProjError:
        raise Invalid(_UNKNOWN_CRS) from None
    for line, turned in zip(lines, np.split(vertices, np.cumsum([len(line) for line in lines])[:-1]), strict=True):
        line[:] = turned
