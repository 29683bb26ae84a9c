"""An administrator adds the site's drawings, places an image, and switches GSI's tiles on."""

import os
import re
import unicodedata
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Any, get_args

import numpy as np
import tomlkit
from fastapi import APIRouter, Form, Response, UploadFile
from fastapi.responses import RedirectResponse
from tomlkit.items import InlineTable

from groundwatch.dashboards.page.forms import SIGNATURE_LABELS, Typed, signature_of
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.visit import Admin, AdminViewer, Visit
from groundwatch.errors import UserError, message_of
from groundwatch.ingest.drawings import MAX_BYTES, image_size, is_near, read_geojson
from groundwatch.monitor import site_versions
from groundwatch.monitor.district.plan import plan_of, positions_of
from groundwatch.site import Site, Text
from groundwatch.site.map import GEOJSON_SUFFIXES, IMAGE_SUFFIXES, Shows, Tiles
from groundwatch.site.places import Placed
from groundwatch.store.drafts import drafts_in

FOLDER = "drawings"
BODY_LIMITS = {"drawings": MAX_BYTES + 5_000_000}  # so that a file a little too large gets the page's own answer

_ADDED = Text("Added the drawing {name}", "図面「{name}」を追加")
_REMOVED = Text("Removed the drawing {name}", "図面「{name}」を削除")
_PLACED = Text("Placed the drawing {name}", "図面「{name}」の位置を設定")
_TILES = Text("Changed the background map", "背景地図を変更")
_NO_FILE = Text(
    "Choose a GeoJSON, PNG or JPEG file. Export a CAD or PDF drawing as one of these first.",
    "GeoJSON、PNG、JPEG のファイルを選んでください。CAD や PDF の図面は、いずれかの形式に書き出してください。",
)
_GONE = Text("That drawing is no longer in the site's settings.", "その図面はサイト設定にありません。")
_UNCLICKED = Text("Click both points on the image.", "画像上で2点をクリックしてください。")
_NOWHERE = Text(
    "'{typed}' is no point with a position, nor a place near the site. "
    "Give a point's id, 'latitude, longitude' or 'X, Y'.",
    "「{typed}」は位置のある地点でも、地区の近くの座標でもありません。"
    "地点名、「緯度, 経度」、「X, Y」のいずれかを入力してください。",
)
_UNWRITABLE = Text(
    "The drawing cannot be saved ({cause}). Let the service's user write in the site's folder.",
    "図面を保存できません（{cause}）。サービスの実行ユーザーに、サイトのフォルダーへの書き込みを許可してください。",
)

routes = APIRouter()
Change = Callable[[Any], object]  # of the [map] table


@routes.get("/drawings")
def drawings(visit: AdminViewer, saved: bool = False) -> Response:
    return _page(visit, {}, saved=saved)


@routes.post("/drawings")
def add(
    visit: Admin, file: UploadFile | None = None, shows: Annotated[Shows | None, Form()] = None, name: Typed = ""
) -> Response:
    def change(table: Any) -> None:
        given = Path(Path(((file and file.filename) or "").replace("\\", "/")).name)
        if file is None or (suffix := given.suffix.lower()) not in IMAGE_SUFFIXES + GEOJSON_SUFFIXES:
            raise UserError(_NO_FILE)
        content, is_image = file.file.read(MAX_BYTES + 1), suffix in IMAGE_SUFFIXES
        _ = image_size(content, given) if is_image else read_geojson(content, given, visit.site, shows)
        # Named by its content, so that no upload overwrites what an earlier version of the site names.
        entry = {"file": f"{FOLDER}/{sha256(content).hexdigest()[:16]}{suffix}", "name": given.name[:200]}
        _keep(content, visit.monitor.site_file.parent / entry["file"])
        listed = table.setdefault("drawings", tomlkit.array() if isinstance(table, InlineTable) else tomlkit.aot())
        if (same := next((each for each in listed if each.get("file") == entry["file"]), None)) is None:
            listed.append(entry)
            same = listed[-1]
        if shows and not is_image:
            same["shows"] = shows

    return _save(visit, {"name": name}, _ADDED.format(name=((file and file.filename) or "")[:200]), change)


@routes.post("/drawings/remove")
def remove(visit: Admin, number: Annotated[int, Form()], seen: Typed, name: Typed = "") -> Response:
    """The file stays, so that an earlier version of the site can be brought back."""

    def change(table: Any) -> None:
        _entry(table, number)
        del table["drawings"][number]

    return _save(visit, {"name": name}, _REMOVED.format(name=_label(visit.site, number)), change, seen)


@routes.post("/drawings/place")
def place(
    visit: Admin,
    number: Annotated[int, Form()],
    seen: Typed,
    x_px: Annotated[list[str], Form()],
    y_px: Annotated[list[str], Form()],
    at: Annotated[list[str], Form()],
    name: Typed = "",
) -> Response:
    def change(table: Any) -> None:
        if not (len(x_px) == len(y_px) == len(at) and all(re.fullmatch(r"[0-9]{1,6}", px) for px in x_px + y_px)):
            raise UserError(_UNCLICKED)
        pins = tomlkit.array().multiline(True)
        for x, y, where in zip(x_px, y_px, at, strict=True):
            pins.append(pin := tomlkit.inline_table())
            pin.update({"x_px": int(x), "y_px": int(y), **_coordinates(visit.site, where)})
        _entry(table, number)["pins"] = pins

    typed = {"name": name, "number": number, "x_px": x_px, "y_px": y_px, "at": at}
    return _save(visit, typed, _PLACED.format(name=_label(visit.site, number)), change, seen)


@routes.post("/drawings/tiles")
def choose_tiles(visit: Admin, tiles: Annotated[Tiles | None, Form()] = None, name: Typed = "") -> Response:
    return _save(
        visit, {"name": name}, _TILES, lambda table: table.update(tiles=tiles) if tiles else table.pop("tiles", None)
    )


def _save(visit: Visit, typed: dict[str, Any], reason: Text, change: Change, seen: str | None = None) -> Response:
    try:
        signature = signature_of(visit, typed["name"], reason[visit.site.site.language])
        site_versions.edit_site(visit.monitor, lambda document: change(document.setdefault("map", {})), signature, seen)
    except UserError as error:
        return _page(visit, typed, error.shown(visit.language, SIGNATURE_LABELS))
    return RedirectResponse(visit.link("drawings", saved=1), 303)


def _page(visit: Visit, typed: dict[str, Any], error: str = "", saved: bool = False) -> Response:
    plan = plan_of(visit.site)
    return render(
        visit,
        "drawings.html",
        400 if error else 200,
        still=True,
        error=error,
        saved=saved,
        typed=typed,
        seen=site_versions.current(visit.monitor).edition,
        problems=plan.problems,
        counts={
            n: {kind: sum(f.kind == kind for f in each) for kind in get_args(Shows)} for n, each in plan.drawn.items()
        },
        version=plan.version,
        placed=positions_of(visit.site),
        most_mb=MAX_BYTES // 10**6,
    )


def _label(site: Site, number: int) -> str:
    return "".join(each.label for place, each in enumerate(site.map.drawings) if place == number)


def _entry(table: Any, number: int) -> Any:
    if not 0 <= number < len(table.get("drawings", ())):
        raise UserError(_GONE)
    return table["drawings"][number]


def _coordinates(site: Site, typed: str) -> dict[str, float]:
    """From a point's id, from latitude and longitude, or from X and Y in the site's plane zone."""
    position = positions_of(site).get(typed.strip())
    plain = unicodedata.normalize("NFKC", typed).replace("−", "-").strip()
    if not position and (pair := re.fullmatch(r"(-?\d{1,6}(?:\.\d+)?)[,、\s]+(-?\d{1,6}(?:\.\d+)?)", plain)):
        first, second = map(float, pair.groups())
        readings: tuple[dict[str, Any], ...] = (
            {"latitude": first, "longitude": second},
            {"x_north_m": first, "y_east_m": second},
        )
        positions = (Placed.model_construct(None, **keys).position(site.site.plane_zone) for keys in readings)
        position = next((each for each in positions if each and is_near(site, np.array([each[::-1]]))), None)
    if not position:
        raise UserError(_NOWHERE.format(typed=typed[:100]))
    return {key: round(degrees, 8) for key, degrees in position._asdict().items()}


def _keep(content: bytes, file: Path) -> None:
    try:
        file.parent.mkdir(exist_ok=True)
        with drafts_in(file.parent) as folder:
            with (draft := folder / file.name).open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(file)
    except OSError as error:
        raise UserError(_UNWRITABLE.format(cause=message_of(error))) from None
