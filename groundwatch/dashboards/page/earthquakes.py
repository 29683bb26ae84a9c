"""Earthquakes, and where to look first after each."""

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from groundwatch.analysis.earthquakes.inspection import places_to_inspect
from groundwatch.dashboards.page.forms import Typed, typed_time
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.visit import Operator, Viewer, Visit
from groundwatch.errors import UserError
from groundwatch.monitor import earthquakes as recorded
from groundwatch.monitor.entry.hand_readings import typed_number
from groundwatch.monitor.topics.earthquakes import ASSESSMENT
from groundwatch.site import Kind, Text
from groundwatch.site.earthquakes import INTENSITIES, intensity_label
from groundwatch.store import EVENTS

MAX_SHOWN = 50

_INTENSITIES = {each: intensity_label(each) for each in INTENSITIES[1:]}
_LABELS = {
    "--time": Text("When the shaking began", "発生日時"),
    "--intensity": Text("JMA intensity at the site", "現場の震度"),
    "--pga": Text("Peak acceleration at the site, gal", "現場の最大加速度（gal）"),
    "--magnitude": Text("Magnitude", "マグニチュード"),
    "--name": Text("What to call it", "地震の名称"),
}

routes = APIRouter()


@routes.get("/earthquakes")
def earthquakes(visit: Viewer) -> Response:
    return _page(visit, {})


@routes.post("/earthquakes")
def record_earthquake(
    visit: Operator,
    time: Typed = "",
    intensity: Typed = "",
    pga: Typed = "",
    magnitude: Typed = "",
    title: Typed = "",
    remove: Typed = "",
) -> Response:
    """Sent twice, it is the same earthquake."""
    monitor = visit.monitor
    try:
        if remove:
            recorded.remove(monitor, remove)
        else:
            pga_gal, size = (typed_number(each) if each.strip() else None for each in (pga, magnitude))
            began = typed_time(time, visit.site, "--time")
            recorded.enter(monitor, began, pga_gal=pga_gal, magnitude=size, intensity=intensity or None, name=title)
    except UserError as error:
        typed = {"time": time, "intensity": intensity, "pga": pga, "magnitude": magnitude, "title": title}
        return _page(visit, typed, error.shown(visit.language, _LABELS))
    monitor.analyse()
    return RedirectResponse(visit.link("earthquakes"), 303)


def _page(visit: Visit, typed: dict[str, str], error: str = "") -> Response:
    rows = visit.monitor.store.read(EVENTS, kind="earthquake").sort_values("time", ascending=False)
    assessments = map(ASSESSMENT.validate_json, rows["detail"].head(MAX_SHOWN))
    events = [(each.event, places_to_inspect(visit.site, each)) for each in assessments]
    watched = visit.site.earthquakes.feed or visit.site.of_kind(Kind.ACCELERATION)
    form = {"typed": typed, "error": error, "labels": _LABELS, "intensities": _INTENSITIES}
    states = visit.backend.answers().states
    return render(
        visit, "earthquakes.html", 400 if error else 200, events=events, watched=watched, state_of=states, **form
    )
