"""Incidents, their trail, answering them, and silences."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Response
from fastapi.responses import RedirectResponse

from groundwatch.alerts.alert import JUDGEMENTS, Change, Entry
from groundwatch.alerts.subjects import sensors_behind
from groundwatch.dashboards.page.charts import chart_for
from groundwatch.dashboards.page.forms import Typed, typed_time
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.visit import NOT_FOUND, Operator, Refused, Viewer, Visit
from groundwatch.errors import UserError
from groundwatch.site import Level, Sensor, Text

CLOSED_SHOWN_FOR = timedelta(days=90)
MAX_CLOSED_SHOWN = 500

_LABELS = {"start": Text("Start", "開始"), "end": Text("End", "終了")}
_TELL_EVIDENCE = (*JUDGEMENTS, Change.RETIRED, Change.RETRACTED, Change.CORRECTED)

routes = APIRouter()


@dataclass
class _Line:
    """Of the trail. What was done to several alerts at once is one line."""

    entry: Entry
    subjects: dict[str, None] = field(default_factory=dict)

    @property
    def tells_evidence(self) -> bool:
        return self.entry.change in _TELL_EVIDENCE


@routes.get("/alerts")
def alerts(visit: Viewer, point: str = "") -> Response:
    return _list_page(visit, typed={"place": f"point:{point}"} if point else {})


@routes.post("/alerts")
def change_silences(
    visit: Operator,
    end_silence: Annotated[int | None, Form()] = None,
    place: Typed = "",
    start: Typed = "",
    end: Typed = "",
    up_to: Annotated[Literal["caution", "warning", "critical"], Form()] = "warning",
    name: Typed = "",
    note: Typed = "",
) -> Response:
    book, site, now = visit.monitor.alerts, visit.site, visit.monitor.clock()
    name = visit.user.name if visit.user else name
    kind, _, subject = place.partition(":")
    try:
        if end_silence is not None:
            book.end_silence(site, end_silence, name, note, now)
        else:
            points, zones = [subject] * (kind == "point"), [subject] * (kind == "zone")
            span = typed_time(start, site, "start") if start else now, typed_time(end, site, "end")
            book.silence_works(site, *span, name, note, now, points=points, zones=zones, up_to=Level[up_to.upper()])
    except UserError as error:
        typed = {"place": place, "start": start, "end": end, "up_to": up_to, "name": name, "note": note}
        return _list_page(visit, typed, error.shown(visit.language, _LABELS))
    return RedirectResponse(visit.link("alerts") + "#silences", 303)


@routes.get("/alerts/{alert_id}")
def alert(visit: Viewer, alert_id: int) -> Response:
    return _incident_page(visit, alert_id)


@routes.post("/alerts/{alert_id}")
def answer(
    visit: Operator,
    alert_id: int,
    action: Annotated[Literal["acknowledge", "silence", "unsilence", "note"], Form()] = "note",
    end_silence: Annotated[int | None, Form()] = None,
    seen: Annotated[str | None, Form()] = None,
    name: Typed = "",
    note: Typed = "",
    hours: Annotated[int, Form(ge=1, le=24 * 366)] = 24,
) -> Response:
    """A form without `seen`, as a script sends it, answers that one alert."""
    book, site, now = visit.monitor.alerts, visit.site, visit.monitor.clock()
    name = visit.user.name if visit.user else name
    try:
        if end_silence is not None:
            book.end_silence(site, end_silence, name, note, now)
        elif action == "acknowledge":
            book.acknowledge(site, alert_id, name, note, now, seen)
        elif action == "note":
            book.note(site, alert_id, name, note, now)
        else:
            book.silence(site, alert_id, now + timedelta(hours=hours * (action == "silence")), name, note, now, seen)
    except UserError as error:
        return _incident_page(visit, alert_id, error.shown(visit.language), name=name, note=note, hours=hours)
    return RedirectResponse(visit.link(f"alerts/{alert_id}"), 303)


def _list_page(visit: Visit, typed: dict[str, str], error: str = "") -> Response:
    book, now = visit.monitor.alerts, visit.monitor.clock()
    silences = book.silences.since(now - CLOSED_SHOWN_FOR)
    return render(
        visit,
        "alerts.html",
        400 if error else 200,
        still_open=book.open_incidents(),
        closed=book.closed_incidents(now - CLOSED_SHOWN_FOR)[:MAX_CLOSED_SHOWN],
        standing=[each for each in silences if not each.is_over(now)],
        over=[each for each in reversed(silences) if each.is_over(now)][:MAX_CLOSED_SHOWN],
        typed=typed,
        error=error,
    )


def _incident_page(visit: Visit, alert_id: int, error: str = "", **typed: object) -> Response:
    book, now = visit.monitor.alerts, visit.monitor.clock()
    with book.database.transaction():  # so that `seen` is of what is shown
        if (incident := book.incident(alert_id)) is None:
            raise Refused(404, NOT_FOUND)
        seen = book.view_of(incident)
    asked = next(each for each in incident.alerts if each.id == alert_id)
    charts = (chart_for(each.finding, visit.site) for each in (asked, *incident.alerts))
    charted = next(filter(None, charts), None)
    behind = sensors_behind(visit.site, visit.site.points[charted["id"]]) if charted else []
    return render(
        visit,
        "alert.html",
        400 if error else 200,
        incident=incident,
        asked=asked,
        sequels=book.sequels(incident),
        charted=charted,
        breach=_around(incident.began, incident.cleared or now, now, behind),
        standing=[s for s in book.silences.standing(now) if any(s.matches(each.finding) for each in incident.alerts)],
        trail=_lines(book.incident_trail(incident)),
        struck={number for each in incident.alerts for number in each.struck},
        seen=seen,
        typed=typed,
        error=error,
    )


def _around(began: datetime, ended: datetime, now: datetime, sensors: list[Sensor]) -> tuple[datetime, datetime]:
    """The breach, with enough before it to show what was usual."""
    lead = max(ended - began, timedelta(days=3), *(6 * sensor.interval for sensor in sensors))
    return began - lead, min(ended + lead / 2, now + lead / 20)


def _lines(trail: Sequence[Entry]) -> list[_Line]:
    lines: dict[object, _Line] = {}
    for entry in trail:
        key = entry.id if entry.change in _TELL_EVIDENCE else (entry.time, entry.change, entry.name, entry.note)
        lines.setdefault(key, _Line(entry)).subjects[entry.finding.subject] = None
    return list(lines.values())
