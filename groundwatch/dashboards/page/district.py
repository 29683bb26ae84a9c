"""The residents' view, and the first screen of anyone who is limited to zones or to a house."""

from dataclasses import replace

from fastapi import APIRouter, Response

from groundwatch.dashboards.page.latest import latest_readings
from groundwatch.dashboards.page.limited import LimitedBackend
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.restriction import Restriction
from groundwatch.dashboards.page.results import headlines
from groundwatch.dashboards.page.visit import AnyViewer

routes = APIRouter()


@routes.get("/district")
def district(visit: AnyViewer) -> Response:
    """Staff who open it see what residents do."""
    if is_preview := not visit.restriction:
        visit = replace(visit, backend=LimitedBackend(visit.backend, Restriction()), restriction=Restriction())
    site, answers = visit.site, visit.backend.answers()
    house = site.points.get(visit.restriction.house) if visit.restriction else None
    return render(
        visit,
        "district.html",
        answers=answers,
        house=house,
        is_preview=is_preview,
        zone_states=visit.backend.zone_states(),
        alerts=visit.monitor.alerts.open_alerts(),
        points=sorted(site.points.values(), key=lambda point: -answers.states[point.id].urgency),
        latest=latest_readings(visit.monitor),
        headlines=headlines(visit.monitor, visit.language),
    )
