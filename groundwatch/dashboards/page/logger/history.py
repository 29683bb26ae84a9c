"""A logger's places, battery and clock, with the forms that change them."""

from datetime import datetime, timedelta

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from groundwatch.alerts.rules import clock
from groundwatch.dashboards.page.forms import SIGNATURE_LABELS, Fields, signature_of, typed_time
from groundwatch.dashboards.page.logger import Id, logger_of
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.visit import NOT_FOUND, Admin, AdminViewer, Operator, Refused, Viewer, Visit, admin
from groundwatch.errors import Place, UserError
from groundwatch.ingest.amendments import Amendments
from groundwatch.ingest.journal_pruning import KEPT
from groundwatch.monitor import batteries, upkeep
from groundwatch.monitor.entry import placing, shifting
from groundwatch.monitor.entry.hand_readings import typed_number
from groundwatch.monitor.topics.loggers import clocks
from groundwatch.site import Text
from groundwatch.site.layouts import PRESET_FIELDS
from groundwatch.site.loggers import Logger
from groundwatch.site.times import MILLISECOND, from_ms

SENSOR_ROWS = 4

_LABELS = SIGNATURE_LABELS | {
    "id": Text("Logger's id", "ロガー ID"),
    "time": Text("Date and time", "日時"),
    "sensor": Text("Sensor", "計器"),
    "value": Text("Number", "数値"),
    "--since": Text("From", "開始"),
    "--until": Text("Through", "終了"),
    "--by": Text("Shift by", "補正量"),
}
_NO_ID = Text("Give it a name, such as its serial number.", "製造番号などの名前を入力してください。")

routes = APIRouter()


@routes.get("/logger")
def logger_page(visit: Viewer, logger_id: Id, saved: int | None = None) -> Response:
    """After a change, `saved` is the id of the amendment that followed, or 0."""
    return _page(visit, logger_of(visit, logger_id), {}, saved=saved)


@routes.post("/logger")
def change(visit: Operator, typed: Fields, logger_id: Id) -> Response:
    logger, action = logger_of(visit, logger_id), typed.get("action")
    try:
        if action == "shift":
            return _shift(visit, logger, typed)
        site, time = admin(visit).site, typed_time(typed.get("time", ""), visit.site, "time")
        if action == "swap":
            edit = placing.swapped(site, logger, logger_id := _new_id(typed), typed.get("device", ""), time)
        elif action == "move":
            edit = placing.moved(site, logger, _sensors(typed), time)
        elif action == "remove":
            edit = placing.removed(site, logger, time)
        else:
            raise Refused(404, NOT_FOUND)
        return _recorded(visit, edit, typed, logger_id)
    except UserError as error:
        return _page(visit, logger, typed, error.shown(visit.language, _LABELS))


@routes.get("/loggers/new")
def new_logger(visit: AdminViewer) -> Response:
    return _new_page(visit, {})


@routes.post("/loggers/new")
def add_logger(visit: Admin, typed: Fields) -> Response:
    try:
        keys: dict[str, object] = {"id": _new_id(typed), "name": typed.get("label")}
        keys |= {key: typed.get(key) for key in ("device", "layout", "gateway")} | {"sensors": _sensors(typed)}
        keys["battery_v"] = typed_number(typed["battery_v"]) if typed.get("battery_v") else None
        keys["health"] = {"battery_v": typed["battery_field"]} if typed.get("battery_field") else None
        keys["range_bar"] = [0, typed_number(typed["range_bar"])] if typed.get("range_bar") else None
        edit = placing.added(visit.site, keys, typed_time(typed.get("time", ""), visit.site, "time"))
        return _recorded(visit, edit, typed, typed["new_id"])
    except UserError as error:
        return _new_page(visit, typed, error.shown(visit.language, _LABELS))


def _recorded(visit: Visit, edit: placing.Change, typed: dict[str, str], logger_id: str) -> Response:
    made = placing.record(visit.monitor, edit, signature_of(visit, typed.get("name", ""), typed.get("reason", "")))
    is_old = typed_time(typed["time"], visit.site, "time") < visit.monitor.clock() - KEPT and "action" in typed
    link = visit.link("logger", id=logger_id, saved=made.id if made else 0)
    return RedirectResponse(link + "&old=1" * is_old, 303)


def _shift(visit: Visit, logger: Logger, typed: dict[str, str]) -> Response:
    since, until = (typed_time(typed.get(key, ""), visit.site, f"--{key}") for key in ("since", "until"))
    signature = signature_of(visit, typed.get("name", ""), typed.get("reason", ""))
    through = until + timedelta(minutes=1) - MILLISECOND
    made = shifting.shift(visit.monitor, logger.id, since, through, shifting.typed_span(typed.get("by", "")), signature)
    return RedirectResponse(visit.link("amendments", made=made.id), 303)


def _new_id(typed: dict[str, str]) -> str:
    if not typed.get("new_id"):
        raise UserError(_NO_ID, Place(key="id"))
    return typed["new_id"]


def _sensors(typed: dict[str, str]) -> dict[str, str]:
    """A sensor without a field is sent under its own id."""
    chosen = {key.removeprefix("sensor"): name for key, name in typed.items() if key.startswith("sensor") and name}
    return {name: typed.get(f"field{row}") or name for row, name in chosen.items()}


def _for_input(visit: Visit, time: datetime) -> str:
    return f"{time.astimezone(visit.site.tz):%Y-%m-%dT%H:%M}"


def _page(visit: Visit, logger: Logger, typed: dict[str, str], error: str = "", saved: int | None = None) -> Response:
    monitor, site = visit.monitor, visit.site
    (status,) = upkeep.statuses(monitor, only=logger.id)
    made = (book := Amendments(monitor.journal)).get(saved or 0)
    wrong = found.error if (found := clocks(monitor.history()).get(logger.id)) else None
    usual = {"time": _for_input(visit, monitor.clock())}
    usual |= {f"field{row}": field for row, field in enumerate(logger.placements[-1].sensors.values())}
    if wrong:
        usual |= {
            "since": _for_input(visit, from_ms(wrong.start_ms)),
            "until": _for_input(visit, from_ms(wrong.end_ms)),
        }
        usual["by"] = shifting.as_typed(-wrong.fast_ms)
    return render(
        visit,
        "logger/history.html",
        400 if error else 200,
        logger=logger,
        standing=status,
        battery_words=batteries.in_words,
        wrong_clock=wrong and clock.in_words(site, logger, wrong),
        sign_offs=monitor.records.of(upkeep.SIGN_OFF, logger.id),
        labels=_LABELS,
        usual=usual,
        typed=typed,
        error=error,
        saved=saved is not None,
        amended=made and book.summary(made, site.tz),
    )


def _new_page(visit: Visit, typed: dict[str, str], error: str = "") -> Response:
    typed = {"time": _for_input(visit, visit.monitor.clock())} | typed
    content = {"layouts": [*PRESET_FIELDS, *visit.site.layout], "rows": SENSOR_ROWS, "labels": _LABELS}
    return render(visit, "logger/new.html", 400 if error else 200, typed=typed, error=error, still=True, **content)
