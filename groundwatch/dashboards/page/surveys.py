"""Level surveys: their results, their benchmarks and their lost points."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import NamedTuple

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from groundwatch.dashboards.page.forms import SIGNATURE_LABELS, Fields, signature_of
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.visit import NOT_FOUND, Operator, Refused, Viewer, Visit
from groundwatch.errors import Place, UserError
from groundwatch.monitor.entry.hand_readings import typed_number
from groundwatch.monitor.levelling import benchmarks
from groundwatch.monitor.levelling.marks import marks_of
from groundwatch.monitor.levelling.results import Results, said
from groundwatch.monitor.levelling.site_keys import short_reason
from groundwatch.monitor.levelling.surveys import Surveys
from groundwatch.monitor.site_versions import Version, versions
from groundwatch.site import Text
from groundwatch.site.times import to_ms

SURVEYS_SHOWN = 4

LABELS = {
    "point": Text("Point", "測点"),
    "survey": Text("Survey", "観測回"),
    "height": Text("Height, T.P. m", "標高（T.P. m）"),
    "step": Text("Measured step, mm", "実測した段差（mm）"),
    "date": Text("Surveyed on", "観測日"),
    **SIGNATURE_LABELS,
}

routes = APIRouter()


class Decision(NamedTuple):
    """A correction or a mark that is in force."""

    kind: str
    point: str
    start_ms: int
    zone: str | None
    what: Text
    reason: str
    version: Version | None  # the edit that made it, unless that was by hand


@routes.get("/surveys")
def surveys(visit: Viewer, last: int | None = None) -> Response:
    return _page(visit, {}, last=last)


@routes.post("/surveys")
def decide(visit: Operator, typed: Fields) -> Response:
    try:
        _act(visit, typed)
    except UserError as error:
        return _page(visit, typed, error.shown(visit.language, LABELS))
    return RedirectResponse(visit.link("surveys") + "#decisions" * (typed["action"] != "withdraw"), 303)


def number_in(typed: Mapping[str, str], key: str) -> float:
    try:
        return typed_number(typed.get(key, ""))
    except UserError as error:
        raise UserError(error.text, Place(key=key)) from None


def time_ms_in(typed: Mapping[str, str]) -> int:
    """0 if no survey is chosen."""
    return int(written) if (written := typed.get("survey", "")[:16]).removeprefix("-").isdecimal() else 0


def _act(visit: Visit, typed: Mapping[str, str]) -> None:
    monitor, signature = visit.monitor, signature_of(visit, typed.get("name", ""), typed.get("reason", ""))
    point, start_ms, zone = typed.get("point", ""), time_ms_in(typed), typed.get("zone") or None
    match typed.get("action"):
        case "correct":
            benchmarks.correct(monitor, point, start_ms, number_in(typed, "height"), signature, zone)
        case "add":
            benchmarks.add_given(monitor, point, number_in(typed, "height"), signature)
        case "lost":
            benchmarks.mark_lost(monitor, point, start_ms, signature)
        case "reset":
            step_mm = number_in(typed, "step") if typed.get("step") else None
            benchmarks.mark_reset(monitor, point, start_ms, step_mm, signature)
        case "undo-hold":
            benchmarks.undo_correction(monitor, point, start_ms, signature, zone)
        case "undo-mark":
            benchmarks.undo_mark(monitor, point, start_ms, signature)
        case "withdraw":
            benchmarks.withdraw_survey(monitor, start_ms, signature)
        case _:
            raise Refused(404, NOT_FOUND)


def _page(visit: Visit, typed: Mapping[str, str], error: str = "", last: int | None = None) -> Response:
    results, stored = Results(visit.monitor.history()), Surveys.stored(visit.monitor)
    end = results.count if last is None else min(max(last + 1, 1), results.count)
    content = {
        "results": results,
        "shown": range(max(end - SURVEYS_SHOWN, 0), end),
        "stored": stored,
        "moved": benchmarks.moved(visit.monitor),
        "decisions": sorted(_decisions(visit), key=lambda each: each.start_ms),
    }
    return render(visit, "surveys.html", 400 if error else 200, error=error, typed=typed, labels=LABELS, **content)


def _decisions(visit: Visit) -> Iterator[Decision]:
    site = visit.site
    by_reason = {short_reason(each.reason): each for each in versions(visit.monitor) if each.name}

    def decision(kind: str, point: str, start: datetime, zone: str | None, what: Text, reason: str) -> Decision:
        return Decision(kind, point, to_ms(start), zone, what, reason, by_reason.get(reason))

    for point in site.sensors:
        for hold in point.held:
            yield decision("hold", point.id, hold.start, hold.zone, said(site, point.id, hold), hold.reason)
        for mark, revision in zip(marks_of(point), (each for each in point.revisions if each.mark), strict=True):
            yield decision("mark", point.id, revision.start, None, mark.said(site), revision.reason)
