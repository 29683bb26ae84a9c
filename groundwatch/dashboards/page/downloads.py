"""Files to take away."""

from collections.abc import Callable
from contextlib import ExitStack
from datetime import date, datetime, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import APIRouter, Query, Response
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.visit import NOT_FOUND, AnyViewer, Refused, Viewer, Visit
from groundwatch.errors import UserError
from groundwatch.ingest.amendments import Amendments
from groundwatch.reports.exports import Selection, days_of, geojson, removed_sensors, save_values
from groundwatch.reports.forms import Form, order, save_form
from groundwatch.reports.names import file_name
from groundwatch.site import Site, Text
from groundwatch.site.times import in_zone

FIRST_DAY, LAST_DAY = date(1900, 1, 1), date(2200, 1, 1)

_BACKWARDS = Text(
    "“From” is after “To”. Correct the dates.", "開始日が終了日より後になっています。日付を直してください。"
)
_LABELS = {"--month": Text("Month", "対象月")}

routes = APIRouter()
Day = Annotated[date, Query(ge=FIRST_DAY, le=LAST_DAY)]


@routes.get("/downloads")
def downloads(visit: AnyViewer) -> Response:
    return render(visit, "downloads.html", year=timedelta(days=365), day=timedelta(days=1))


@routes.get("/values")
def values(
    visit: AnyViewer,
    sensor: str = "",
    since: Day = FIRST_DAY,
    until: Day = LAST_DAY,
    ending: Annotated[Literal["csv", "xlsx"], Query(alias="format")] = "csv",
) -> Response:
    site, monitor, chosen = visit.site, visit.monitor, _selection(visit, sensor, since, until)
    language = site.site.language if ending == "xlsx" else "en"  # of its sheets' names; its headings are for programs
    name = file_name(site, "values", *days_of(site, monitor.store, chosen, monitor.clock()), language, ending)
    return _served(name, lambda path: save_values(path, site, monitor.store, chosen, _book(visit)))


@routes.get("/workbook")
def workbook(
    visit: Viewer, form: Form, sensor: str = "", since: Day = FIRST_DAY, until: Day = LAST_DAY, month: str = ""
) -> Response:
    try:
        wanted = order(visit.monitor, form, _selection(visit, sensor, since, until), month, visit.language)
        return _served(wanted.name(visit.monitor), lambda path: save_form(path, visit.monitor, wanted))
    except UserError as error:
        raise Refused(400, Text(error.shown("en", _LABELS), error.shown("ja", _LABELS))) from None


@routes.get("/map")
def map_file(visit: AnyViewer) -> Response:
    if not visit.site.positions:
        raise Refused(404, NOT_FOUND)
    monitor, today = visit.monitor, visit.monitor.clock().astimezone(visit.site.tz).date()
    features = geojson(monitor.history(), visit.backend.answers().states, monitor.last_cycle, _book(visit))
    name = file_name(visit.site, "map", today, today, "en", "geojson")
    return Response(features, headers=saved_as(name), media_type="application/geo+json")


def _book(visit: Visit) -> Amendments | None:
    return None if visit.restriction else Amendments(visit.monitor.journal)


def _selection(visit: Visit, sensor: str, since: date, until: date) -> Selection:
    site = visit.site
    if sensor and sensor not in site.sensor:
        raise Refused(404, NOT_FOUND)
    start, end = whole_days(site, since, until)
    sensors = [site.sensor[sensor]] if sensor else site.sensors
    removed = {} if sensor or visit.restriction else removed_sensors(visit.monitor)
    return Selection(sensors, None if since == FIRST_DAY else start, None if until == LAST_DAY else end, removed)


def _served(name: str, save: Callable[[Path], None]) -> Response:
    with ExitStack() as stack:  # years of a large site do not fit in memory
        path = Path(stack.enter_context(TemporaryDirectory(prefix="groundwatch-")), "file" + Path(name).suffix)
        save(path)
        return FileResponse(path, filename=name, background=BackgroundTask(stack.pop_all().close))


def whole_days(site: Site, since: date, until: date) -> tuple[datetime, datetime]:
    if since > until:
        raise Refused(400, _BACKWARDS)
    return in_zone(datetime.combine(since, time.min), site.tz), in_zone(
        datetime.combine(until, time(23, 59, 59, 999_000)), site.tz
    )


def saved_as(name: str) -> dict[str, str]:
    """A name that is not plain ASCII goes as RFC 6266 says."""
    is_plain = quote(name) == name
    return {
        "Content-Disposition": f'attachment; filename="{name}"'
        if is_plain
        else f"attachment; filename*=utf-8''{quote(name)}"
    }
