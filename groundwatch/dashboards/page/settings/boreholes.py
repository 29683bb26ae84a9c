"""Adding a borehole from its log, and the earthquake and the target by which boreholes are judged."""

import shutil
from functools import partial
from hashlib import sha256
from math import dist
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from groundwatch.dashboards.page.forms import Posted
from groundwatch.dashboards.page.settings import forms
from groundwatch.dashboards.page.settings.fields import Field
from groundwatch.dashboards.page.settings.forms import Form, Snapshot
from groundwatch.dashboards.page.settings.ledger import Upload, shelf_of
from groundwatch.dashboards.page.settings.tables import borehole_fields
from groundwatch.dashboards.page.visit import Admin, AdminViewer, Visit
from groundwatch.errors import Place, UserError, message_of
from groundwatch.ingest.boreholes import read_boreholes
from groundwatch.site import Kind, Site, Text, patching
from groundwatch.site.borehole_log import BoreholeLog
from groundwatch.site.labels import label
from groundwatch.site.liquefaction import RANKS
from groundwatch.site.places import Position, plan_metres
from groundwatch.site.signature import Signature

MAX_BYTES = 10_000_000
BODY_LIMITS = {"settings/boreholes": MAX_BYTES + 100_000}

_LIST = "settings/boreholes"
_NO_WELL = Text(
    "A borehole is judged at a well's level. Add a well first.",
    "判定には観測井の水位を使います。先に観測井を登録してください。",
)
_NOT_KEPT = Text("the log cannot be stored there ({cause}).", "柱状図を保存できません（{cause}）。")

routes = APIRouter()


@routes.get("/settings/boreholes")
def boreholes(visit: AdminViewer) -> Response:
    return _listing(visit, [])


@routes.post("/settings/boreholes")
def take(visit: Admin, ledger: Upload = None) -> Response:
    try:
        return RedirectResponse(visit.link("settings/boreholes/new", file=shelf_of(visit).keep(ledger)), 303)
    except UserError as error:
        return _listing(visit, forms.in_words(visit.language, error))


@routes.get("/settings/boreholes/new")
def new(visit: AdminViewer, file: str = "") -> Response:
    try:
        return forms.show(visit, partial(_adding, visit, file))
    except UserError as error:
        return _listing(visit, shelf_of(visit).told(error, visit.language))


@routes.post("/settings/boreholes/new")
def add(visit: Admin, typed: Posted, file: str = "") -> Response:
    try:
        return forms.save(visit, partial(_adding, visit, file), typed)
    except UserError as error:
        return _listing(visit, shelf_of(visit).told(error, visit.language))


@routes.get("/settings/boreholes/criteria")
def criteria(visit: AdminViewer) -> Response:
    return forms.show(visit, _criteria)


@routes.post("/settings/boreholes/criteria")
def save_criteria(visit: Admin, typed: Posted) -> Response:
    return forms.save(visit, _criteria, typed)


def _listing(visit: Visit, errors: list[str]) -> Response:
    return forms.page(visit, "settings/boreholes.html", errors, shown=forms.snapshot(visit).site, most_bytes=MAX_BYTES)


def _adding(visit: Visit, key: str, now: Snapshot) -> Form:
    site, source = now.site, shelf_of(visit).path(key)
    logs = read_boreholes(source)
    if not site.of_kind(Kind.WATER_LEVEL):
        raise UserError(_NO_WELL)
    log = next((each for each in logs if each.id not in site.points), logs[0])  # an AGS4 file is dropped for each hole
    values = {"id": log.id, "latitude": log.latitude, "longitude": log.longitude, **_nearest(site, log)}
    # Named by its content, so that no earlier version's log is ever replaced.
    kept = Path("boreholes", sha256(source.read_bytes()).hexdigest()[:8], source.name)

    def patch(document: Any, typed: dict[str, Any], _: Signature) -> None:
        target = visit.monitor.site_file.parent / kept
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            if not target.exists():
                shutil.copyfile(source, draft := target.with_name(f".{target.name}.part"))
                draft.replace(target)
        except OSError as error:
            raise UserError(_NOT_KEPT.format(cause=message_of(error)), Place(target.parent)) from None
        given = {name: each for name, each in typed.items() if each is not None}
        patching.append(document, ["boreholes"], given | {"file": kept.as_posix()})

    named = Field("id", "choice", {log.id: log.id}) if len(logs) > 1 else Field("id", required=True)
    title = Text("Add a borehole: {file}, {depth_m:g} m deep", "ボーリングの追加：{file}（深さ {depth_m:g} m）")
    title = title.format(file=source.name, depth_m=log.layers[-1].bottom_m)
    return Form(title, [named, *borehole_fields(site, values)], values, patch, _LIST, is_new=True)


def _nearest(site: Site, log: BoreholeLog) -> dict[str, Any]:
    """The nearest well inside the wall, and its zone."""
    wells = [well for well in site.of_kind(Kind.WATER_LEVEL) if well.id in site.positions and not well.outside_wall]
    if log.latitude is None or log.longitude is None or not wells:
        return {}
    places = plan_metres({"": Position(log.latitude, log.longitude), **{w.id: site.positions[w.id] for w in wells}})
    well = min(wells, key=lambda each: dist(places[each.id], places[""]))
    return {"wells": [well.id], "zone": well.zone}


def _criteria(now: Snapshot) -> Form:
    judged = now.site.liquefaction
    motion, target = judged.motion.model_dump(), judged.target.model_dump(exclude_none=True)
    methods = {"aij": Text("AIJ (buildings)", "建築基礎構造設計指針"), "jra": Text("JRA (roads)", "道路橋示方書")}
    fields = [
        *(Field(f"motion.{key}", "number", required=True) for key in ("pga_gal", "magnitude")),
        Field("method", "choice", methods),
        Field("target.rank", "choice", {"": Text("none", "なし"), **{rank: rank for rank in RANKS}}),
        Field("motion.inland", "flag"),
    ]
    whole = {"motion": motion, "target": target, "method": judged.method}
    values = {field.key: patching.value_at(whole, field.keys) for field in fields}

    def patch(document: Any, changed: dict[str, Any], _: Signature) -> None:
        """A motion or a target that the file names by one word is written out."""
        for key, value in changed.items():
            patching.put(whole, key.split("."), value)
        for key in {key.partition(".")[0] for key in changed}:
            patching.put(document, ["liquefaction", key], whole[key])

    return Form(label("liquefaction"), fields, values, patch, _LIST)
