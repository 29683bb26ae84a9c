"""The page of one sensor, house, borehole or levee."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.rules.groundwater import PUMP
from groundwatch.alerts.subjects import sensors_behind
from groundwatch.dashboards.page.charts import chart, charts_of, has_heights
from groundwatch.dashboards.page.latest import latest_readings
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.results import results_of
from groundwatch.dashboards.page.visit import NOT_FOUND, AnyViewer, Refused, Visit
from groundwatch.ingest.clock_errors import TOLERANCE
from groundwatch.monitor.boreholes import ground_of
from groundwatch.monitor.entry.dips import checks_of
from groundwatch.monitor.topics.sensors import dated_ahead
from groundwatch.site import Kind, Sensor, Site, Text
from groundwatch.site.levees import Levee
from groundwatch.site.liquefaction import Borehole
from groundwatch.site.places import Placed
from groundwatch.store import RESULTS
from groundwatch.verdict.levee_works import works_checks

MAX_OVERLAID = 10  # as many as can be told apart
MAX_COMPARED = 30

routes = APIRouter()
PointId = Annotated[str, Query(alias="id")]
WallClockMs = Annotated[int | None, Query()]
Datum = Literal["gl", "tp"]


@routes.get("/point")
def point(visit: AnyViewer, point_id: PointId, datum: Datum = "gl") -> Response:
    found, monitor, answers = _find(visit, point_id), visit.monitor, visit.backend.answers()
    alerts, now = monitor.alerts.open_alerts(), monitor.clock()
    return render(
        visit,
        "point.html",
        point=found,
        sensor=visit.site.sensor.get(point_id),
        answers=answers,
        shortfalls=[(each, short) for each in answers.criteria for short in each.points if short.subject == point_id],
        last=latest_readings(monitor).get(point_id),
        ahead=dated_ahead(monitor.store, now + TOLERANCE, [point_id]).get(point_id),
        alerts=[alert for alert in alerts if _is_about(alert.finding, found, visit.site)],
        silences=[each for each in monitor.alerts.silences.standing(now) if each.concerns(point_id, found.zone)],
        results=results_of(visit.monitor, point_id, visit.language),
        last_cycle=visit.monitor.last_cycle,
        checks=checks_of(monitor, [point_id]) if isinstance(found, Sensor) and not visit.restriction else [],
        works=works_checks(found) if isinstance(found, Levee) else [],
        charts=charts_of(found),
        datum=datum if has_heights(found, now) else None,
        related=_related(visit.site, found),
    )


@routes.get("/chart")
def chart_data(
    visit: AnyViewer,
    point_id: PointId,
    metric: str = "",
    start: WallClockMs = None,
    end: WallClockMs = None,
    datum: Datum = "gl",
) -> Response:
    found, history = _find(visit, point_id), visit.monitor.history()
    if metric not in charts_of(found):
        raise Refused(404, NOT_FOUND)
    span = None if start is None or end is None else (start, end)
    return JSONResponse(chart(history, found, metric, span, visit.language, in_tp=datum == "tp"))


@routes.get("/compare")
def compare(
    visit: AnyViewer, ids: Annotated[list[str] | None, Query(alias="id")] = None, datum: Datum = "gl"
) -> Response:
    """Points overlaid, with a chart for each quantity."""
    asked, now = [name for name in dict.fromkeys(ids or ()) if name], visit.monitor.clock()
    points = [visit.site.points[name] for name in asked if name in visit.site.points][:MAX_COMPARED]
    wells = [each for each in points if isinstance(each, Sensor) and each.kind is Kind.WATER_LEVEL]
    has_tp = bool(wells) and all(has_heights(well, now) for well in wells)
    groups: dict[tuple[Text, str], list[Placed]] = {}
    for each in points:
        for metric, title in charts_of(each).items():
            if len(group := groups.setdefault((title, metric), [])) < MAX_OVERLAID:
                group.append(each)
    shown = list(dict.fromkeys(each.id for group in groups.values() for each in group))
    offered = datum if has_tp else None
    return render(visit, "compare.html", groups=groups, datum=offered, shown=shown, asked=len(asked), most=MAX_OVERLAID)


@routes.get("/log")
def borehole_log(visit: AnyViewer, point_id: PointId, only: Literal["now", "before"] | None = None) -> Response:
    """N and FL by depth before lowering and at the last cycle's water table. One of the two fits a phone."""
    from groundwatch.plots.liquefaction import draw_log
    from groundwatch.plots.style import as_bytes, figure

    site, at = visit.site, visit.monitor.last_cycle
    if not isinstance(borehole := _find(visit, point_id), Borehole):
        raise Refused(404, NOT_FOUND)
    ground = ground_of(site, borehole)
    before = ground.at(site.site.initial_depth_m + borehole.ground_above_wells_m)
    depths_m = visit.monitor.store.read(RESULTS, at, at, subject=point_id, metric="water_depth_m")["value"]
    if depths_m.empty:
        raise Refused(404, NOT_FOUND)
    result = before if only == "before" else ground.at(depths_m.iloc[-1])
    with figure(*((3.8, 7) if only else (8, 5.5))) as drawn:
        draw_log(drawn, ground.log, result, visit.language, None if only else before)
        return Response(as_bytes(drawn), media_type="image/png")


def _is_about(finding: Finding, found: Placed, site: Site) -> bool:
    """Its own alerts, and that of the pump which it meters."""
    is_meter = isinstance(found, Sensor) and found.kind in (Kind.DISCHARGE, Kind.PUMP_STATE)
    return finding.subject == ((found.zone or site.id) if is_meter and finding.rule == PUMP else found.id)


def _related(site: Site, found: Placed) -> list[str]:
    if isinstance(found, Sensor):
        return [name for name in (found.paired_well, *found.inputs) if name in site.points]
    return [sensor.id for sensor in sensors_behind(site, found)]


def _find(visit: Visit, point_id: str) -> Placed:
    if point_id not in visit.site.points:
        raise Refused(404, NOT_FOUND)
    return visit.site.points[point_id]
