"""For the phone at the well: a logger's messages as they arrive, a dip beside its reading, and the sign-off."""

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from groundwatch.analysis.drift import tolerance
from groundwatch.dashboards.page.forms import SIGNATURE_LABELS, Fields, signature_of
from groundwatch.dashboards.page.logger import Id, logger_of
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.visit import Operator, Viewer, Visit
from groundwatch.errors import UserError
from groundwatch.monitor import commissioning
from groundwatch.monitor.entry import hand_readings
from groundwatch.monitor.upkeep import sign_off_of
from groundwatch.site import Text
from groundwatch.site.loggers import Logger
from groundwatch.site.times import from_ms, to_ms

_LABELS = SIGNATURE_LABELS | {"--reason": Text("Remarks", "備考"), "value": Text("Dip", "手測り値")}

routes = APIRouter()


@routes.get("/logger/commissioning")
def commissioning_page(visit: Viewer, logger_id: Id) -> Response:
    return _page(visit, logger_of(visit, logger_id), {})


@routes.post("/logger/commissioning")
def answer(visit: Operator, typed: Fields, logger_id: Id) -> Response:
    logger, monitor = logger_of(visit, logger_id), visit.monitor
    try:
        if "sensor" in typed:
            dip = hand_readings.typed_number(typed.get("value", ""))
            hand_readings.enter(monitor, typed["sensor"], monitor.clock().replace(microsecond=0), dip)
        else:
            remarks = typed.get("reason", "")
            signature = signature_of(visit, typed.get("name", ""), remarks or "-")
            commissioning.sign_off(monitor, logger, signature if remarks else signature._replace(reason=""))
    except UserError as error:
        return _page(visit, logger, typed, error.shown(visit.language, _LABELS))
    return RedirectResponse(visit.link("logger/commissioning", id=logger.id), 303)


def _page(visit: Visit, logger: Logger, typed: dict[str, str], error: str = "") -> Response:
    monitor = visit.monitor
    placed = logger.at(to_ms(monitor.clock()))
    return render(
        visit,
        "logger/commissioning.html",
        400 if error else 200,
        logger=logger,
        placed=placed,
        checks=commissioning.checks(monitor, placed) if placed else [],
        arrivals=commissioning.arrivals(monitor, logger),
        sign_off=placed and sign_off_of(monitor, logger, placed),
        hand=hand_readings,
        tolerance=tolerance,
        from_ms=from_ms,
        typed=typed,
        error=error,
    )
