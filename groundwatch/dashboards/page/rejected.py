"""Messages that could not be used, and channels that no sensor takes."""

from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from groundwatch.dashboards.page.forms import SIGNATURE_LABELS, Typed, signature_of
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.upload import UNITS, Fields, who
from groundwatch.dashboards.page.visit import Admin, AdminViewer, Operator, Viewer, Visit, admin
from groundwatch.errors import Place, UserError
from groundwatch.monitor.entry import declaring, rejections
from groundwatch.monitor.entry.hand_readings import typed_number, with_datum
from groundwatch.monitor.entry.rejections import Unmapped
from groundwatch.site import Kind, Text
from groundwatch.site.datums import Datum
from groundwatch.site.mistakes import Mistakes
from groundwatch.site.times import from_ms
from groundwatch.store import VALUES

MAX_CAUSES = 100

_CHOSEN = ("kind", "unit", "measures", "zone", "interval", "barometer")
_LENGTHS = {
    "ground_elevation_m": Text("Ground, T.P. m", "地盤高（T.P. m）"),
    "pipe_height_m": Text("Top of the pipe above ground, m", "管頭の立上り（m）"),
    "sensor_depth_m": Text("Sensor below ground, m", "センサー深度（GL− m）"),
    "initial_elevation_m": Text("Initial height, T.P. m", "初期標高（T.P. m）"),
}
_LABELS = {
    "id": Text("Id", "計器番号"),
    "kind": Text("Kind", "種別"),
    "unit": Text("Unit that it sends", "送られてくる値の単位"),
    "measures": Text("What the number is", "値の意味"),
    "zone": Text("Zone", "工区"),
    "interval": Text("Interval", "観測間隔"),
    "barometer": Text("Barometer, for an absolute pressure", "気圧計（絶対圧の場合）"),
    **SIGNATURE_LABELS,
    **_LENGTHS,
}
_MEASURES = [Datum.DEPTH, Datum.DIP, Datum.ELEVATION, Datum.HEIGHT, Datum.SETTLEMENT, Datum.HEAVE, Datum.TOTAL]
_NEW_LOGGER = Text("Added from its rejected messages", "取り込めなかったメッセージから追加")

routes = APIRouter()


@routes.get("/rejected")
def rejected(visit: Viewer, declared: str = "") -> Response:
    return _page(visit, declared=declared)


@routes.post("/rejected")
def decode_again(visit: Operator, logger: Typed = "") -> Response:
    if not logger:
        visit.monitor.replay()
        return RedirectResponse(visit.link("rejected"), 303)
    by = who(visit, _NEW_LOGGER[visit.site.site.language])
    try:
        declaring.add_logger(admin(visit).monitor, logger, by)
    except UserError as error:
        return _page(visit, error.shown(visit.language))
    return RedirectResponse(visit.link("rejected"), 303)


@routes.get("/rejected/declare")
def declare_form(visit: AdminViewer, logger: str = "", channel: str = "") -> Response:
    typed = visit.unsent or {"logger": logger, "channel": channel, "id": "" if logger else channel}
    found = _channel(visit, typed)
    return _form(visit, found, typed) if found else RedirectResponse(visit.link("rejected"), 303)


@routes.post("/rejected/declare")
def declare(visit: Admin, form: Fields) -> Response:
    typed = {name: value.strip() for name, value in form.items() if isinstance(value, str)}
    sensor_id = typed.get("existing") or typed.get("id", "")
    if channel := _channel(visit, typed):  # after a second click it is mapped already
        sensor_id = sensor_id if channel.logger else channel.path
        try:
            by = signature_of(visit, typed.get("name", ""), typed.get("reason", ""))
            new = None if typed.get("existing") else _keys(typed)
            declaring.map_channel(visit.monitor, channel, sensor_id, new, by)
        except UserError as error:
            return _form(visit, channel, typed, _in_form(visit, error))
    return RedirectResponse(visit.link("rejected", declared=sensor_id), 303)


def _page(visit: Visit, error: str = "", declared: str = "") -> Response:
    causes, sensor = rejections.causes(visit.monitor.journal), visit.site.sensor.get(declared)
    return render(
        visit,
        "rejected.html",
        400 if error else 200,
        error=error,
        causes=causes[:MAX_CAUSES],
        more=len(causes[MAX_CAUSES:]),
        unmapped=rejections.unmapped(visit.monitor, causes),
        declared=sensor,
        values=visit.monitor.store.read(VALUES, sensor=declared) if sensor else None,
        unknown_logger=rejections.unknown_logger,
        with_datum=with_datum,
        from_ms=from_ms,
    )


def _channel(visit: Visit, typed: dict[str, str]) -> Unmapped | None:
    found = rejections.unmapped(visit.monitor, rejections.causes(visit.monitor.journal))
    return next((each for each in found if each[:2] == (typed.get("logger"), typed.get("channel"))), None)


def _keys(typed: dict[str, str]) -> dict[str, Any]:
    keys: dict[str, Any] = {key: typed[key] for key in _CHOSEN if typed.get(key)}
    for key in filter(typed.get, _LENGTHS):
        try:
            keys[key] = typed_number(typed[key])
        except UserError as error:
            raise UserError(error.text, Place(key=key)) from None
    return keys


def _in_form(visit: Visit, error: UserError) -> str:
    def worded(mistake: UserError) -> str:
        key = (mistake.place.key or "").rpartition(", ")[2]
        return UserError(mistake.text, Place(key=key if key in _LABELS else None)).shown(visit.language, _LABELS)

    words = " / ".join(map(worded, error.mistakes if isinstance(error, Mistakes) else [error]))
    for key, label in _LENGTHS.items():
        words = words.replace(key, label[visit.language])
    return words


def _form(visit: Visit, channel: Unmapped, typed: dict[str, str], error: str = "") -> Response:
    choices = {"kinds": list(Kind), "units": UNITS.split(), "measures": _MEASURES, "lengths": _LENGTHS}
    content = {"channel": channel, "typed": typed, "error": error, "labels": _LABELS, "still": True}
    return render(visit, "declare.html", 400 if error else 200, **content, **choices)
