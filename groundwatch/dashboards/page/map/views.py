"""What the map's script asks for."""

from datetime import date, datetime, time
from io import BytesIO
from typing import Annotated

import numpy as np
import orjson
from fastapi import APIRouter, Query, Response
from fastapi.responses import FileResponse

from groundwatch.dashboards.page.map.layers import LAYERS, View, draw_layer
from groundwatch.dashboards.page.visit import NOT_FOUND, Refused, Viewer, Visit
from groundwatch.errors import UserError
from groundwatch.monitor.district.layers import doubted_sensors
from groundwatch.monitor.district.plan import plan_of
from groundwatch.site import Kind, Text
from groundwatch.store import DAILY, History

GSI = "https://cyberjapandata.gsi.go.jp"
TILES = {
    "pale": GSI + "/xyz/pale/{z}/{x}/{y}.png",
    "standard": GSI + "/xyz/std/{z}/{x}/{y}.png",
    "photo": GSI + "/xyz/seamlessphoto/{z}/{x}/{y}.jpg",
}
LONGEST_M = 20_000  # of a section
_SOUGHT = 6  # of each kind, for the first day of the slider

_LENGTH = Text(
    "A section is 1 to {most:,} m long. Move its ends.",
    "断面の長さは 1〜{most:,} m です。端点を動かしてください。",
)

routes = APIRouter()
Day = Annotated[date | None, Query(ge=date(1900, 1, 1))]
Degrees = Annotated[list[float], Query(min_length=4, max_length=4)]


@routes.get("/map/drawing")
def drawing(visit: Viewer) -> Response:
    plan = plan_of(visit.site)
    features = [
        {"kind": each.kind, "name": each.name, "shape": each.shape}
        | {"lines": [line[:, ::-1].round(7).tolist() for line in each.lines]}
        for each in plan.features
    ]
    pictures = [
        {"url": visit.link("map/image", number=number, version=plan.version), "corners": plan.positions(each)}
        for number, each in plan.pictures.items()
    ]
    problems = [words[visit.language] for words in plan.problems.values()]
    return _json({"version": plan.version, "features": features, "pictures": pictures, "problems": problems})


@routes.get("/map/image")
def image(visit: Viewer, number: int) -> Response:
    chosen = dict(enumerate(visit.site.map.drawings)).get(number)
    if not (chosen and chosen.is_image and chosen.file and chosen.file.is_file()):
        raise Refused(404, NOT_FOUND)
    return FileResponse(chosen.file, headers={"Cache-Control": "private, max-age=86400"})


@routes.get("/map/layer")
def layer(visit: Viewer, name: str, day: Day = None) -> Response:
    if name not in LAYERS:
        raise Refused(404, NOT_FOUND)
    now, plan = visit.monitor.history(), plan_of(visit.site)
    try:
        drawn = draw_layer(name, View(_at_the_end_of(day, visit, now), plan, now, _doubted(visit), visit.language))
    except UserError as error:  # a log that can no longer be read
        drawn = {"key": [], "points": {}, "note": error.text[visit.language]}
    days = {"first": _first_day(now), "today": now.at.astimezone(visit.site.tz).date()}
    return _json(drawn | days | {"version": plan.version})


@routes.get("/map/section")
def section_figure(visit: Viewer, ends: Degrees, day: Day = None, width: int = 900) -> Response:
    """`ends` are the latitude and longitude of A, and then of B. `width` is in the browser's pixels."""
    from groundwatch.monitor.district.section import section
    from groundwatch.plots.section import draw_section
    from groundwatch.plots.style import figure

    plan = plan_of(visit.site)
    start, end = plan.placed(np.clip(ends, -360, 360).reshape(2, 2)[:, ::-1]).tolist()
    if not 1 <= abs(end - start) <= LONGEST_M:
        raise Refused(400, _LENGTH.format(most=LONGEST_M))
    try:
        found = section(_at_the_end_of(day, visit, visit.monitor.history()), plan, start, end, _doubted(visit))
    except UserError as error:
        raise Refused(409, error.text) from None
    width_in = min(max(width, 320), 1400) / 96
    with figure(width_in, 3.9 if width_in > 6 else 4.4) as drawn:
        draw_section(drawn, found, visit.language)
        drawn.savefig(content := BytesIO(), format="png", dpi=192)  # two dots to a pixel, for phones
    return Response(content.getvalue(), media_type="image/png")


def _doubted(visit: Visit) -> set[str]:
    return doubted_sensors(visit.backend.answers(), visit.monitor.alerts.open_alerts())


def _at_the_end_of(day: date | None, visit: Visit, now: History) -> History:
    if day is None or day >= now.at.astimezone(visit.site.tz).date():
        return now
    return visit.monitor.history(datetime.combine(day, time.max, visit.site.tz))


def _first_day(now: History) -> date:
    """From a few sensors, since asking each of a thousand would be slow."""
    site = now.site
    times = [now.at, *(stage.start for stage in site.stages), *(s.date for house in site.houses for s in house.surveys)]
    for sensors in (site.of_kind(Kind.WATER_LEVEL), site.of_kind(Kind.SETTLEMENT)):
        for sensor in sensors[:: len(sensors) // _SOUGHT + 1]:
            times += now.store.first(DAILY, 1, sensor=sensor.id)["time"].tolist()
    return min(times).astimezone(site.tz).date()


def _json(content: object) -> Response:
    return Response(orjson.dumps(content), media_type="application/json")
