"""Files to take away."""

from datetime import date, datetime, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import APIRouter, Query, Response
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.visit import NOT_FOUND, Refused, Viewer
from groundwatch.ingest.amendments import Amendments
from groundwatch.reports.exports import Selection, geojson, save_values
from groundwatch.site import Site, Text
from groundwatch.site.times import in_zone

FIRST_DAY, LAST_DAY = date(1900, 1, 1), date(2200, 1, 1)

_BACKWARDS = Text(
    "“From” is after “To”. Correct the dates.", "開始日が終了日より後になっています。日付を直してください。"
)

routes = APIRouter()
Day = Annotated[date, Query(ge=FIRST_DAY, le=LAST_DAY)]


@routes.get("/downloads")
def downloads(visit: Viewer) -> Response:
    return render(visit, "downloads.html", year=timedelta(days=365))


@routes.get("/values")
def values(
    visit: Viewer,
    sensor: str = "",
    since: Day = FIRST_DAY,
    until: Day = LAST_DAY,
    ending: Annotated[Literal["csv", "xlsx"], Query(alias="format")] = "csv",
) -> Response:
    site = visit.site
    if sensor and sensor not in site.sensor:
        raise Refused(404, NOT_FOUND)
    chosen = Selection([site.sensor[sensor]] if sensor else site.sensors, *whole_days(site, since, until))
    folder = TemporaryDirectory(prefix="groundwatch-")  # years of a large site do not fit in memory
    path = Path(folder.name, f"values.{ending}")
    save_values(path, site, visit.monitor.store, chosen, Amendments(visit.monitor.journal))
    return FileResponse(path, filename=path.name, background=BackgroundTask(folder.cleanup))


@routes.get("/map")
def map_file(visit: Viewer) -> Response:
    if not visit.site.positions:
        raise Refused(404, NOT_FOUND)
    monitor = visit.monitor
    features = geojson(
        monitor.history(), visit.backend.answers().states, monitor.last_cycle, Amendments(monitor.journal)
    )
    return Response(features, headers=saved_as("map.geojson"), media_type="application/geo+json")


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
