"""The form for a whole survey. It is checked and shown beside the last one before anything is saved."""

from collections.abc import Mapping
from datetime import date, datetime, time
from hashlib import sha256
from statistics import median
from typing import NamedTuple

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from groundwatch.dashboards.page.forms import Fields, signature_of
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.surveys import LABELS, number_in, time_ms_in
from groundwatch.dashboards.page.visit import Operator, Viewer, Visit
from groundwatch.errors import Place, UserError
from groundwatch.ingest.levelling.sheet import Entry, Sheet
from groundwatch.monitor.entry import amendments, hand_readings
from groundwatch.monitor.entry.importing import import_readings
from groundwatch.monitor.levelling.importing import JUMP_MM, Survey, survey_of
from groundwatch.monitor.levelling.surveys import Surveys, levelled_points, metres_in_unit
from groundwatch.site import Sensor, Text
from groundwatch.site.times import from_ms, in_zone, to_ms

BODY_LIMITS = {"survey": 500_000}
MAX_POINTS = 900  # a form may have a thousand fields

_NO_DAY = Text("Give the survey's date, today's or an earlier one.", "今日以前の観測日を入力してください。")
_EMPTY = Text("Give at least one height.", "標高を1つ以上入力してください。")
_LOST_WITH_HEIGHT = Text(
    "it is marked as lost, yet has a height. Empty it, or mark it as set again.",
    "亡失になっていますが標高があります。空欄にするか、再設にしてください。",
)

routes = APIRouter()


class Row(NamedTuple):
    point: Sensor
    last_m: float | None  # as levelled in its survey before
    change_mm: float | None = None  # downward positive
    is_jump: bool = False


@routes.get("/survey")
def survey_form(visit: Viewer, survey: str = "", zone: str = "") -> Response:
    """Empty, or filled with a stored survey to put right."""
    stored, typed = Surveys.stored(visit.monitor), {"survey": survey, "zone": zone}
    if (start_ms := time_ms_in(typed)) in stored.starts_ms:
        number = stored.number(start_ms)
        typed["date"] = stored.day(number).isoformat()
        for name, times_ms in stored.times_ms.items():
            typed[f"h:{name}"] = _written(stored.values[name, times_ms[number]]) if number in times_ms else ""
    else:
        typed |= {"survey": "", "date": visit.monitor.clock().astimezone(visit.site.tz).date().isoformat()}
    return _page(visit, stored, typed)


@routes.post("/survey")
def enter_survey(visit: Operator, typed: Fields) -> Response:
    monitor, stored = visit.monitor, Surveys.stored(visit.monitor)
    try:
        sheet = _sheet(visit, stored, typed)
        survey = survey_of(monitor, sheet, replaces=True)
        replaced = len(import_readings(monitor, hand_readings.ORIGIN, survey.readings, dry_run=True).conflicts)
        checked = sha256(repr((survey, replaced)).encode()).hexdigest()[:16]
    except UserError as error:
        return _page(visit, stored, typed, error=error)
    try:
        if typed.get("checked") == checked:
            _save(visit, survey, typed)
            return RedirectResponse(visit.link("surveys"), 303)
    except UserError as error:
        return _page(visit, stored, typed, sheet, error, survey=survey, replaced=replaced, checked=checked)
    return _page(visit, stored, typed, sheet, survey=survey, replaced=replaced, checked=checked)


def _save(visit: Visit, survey: Survey, typed: Mapping[str, str]) -> None:
    signature = signature_of(visit, typed.get("name", ""), typed.get("reason", ""))
    survey.apply(visit.monitor, signature, hand_readings.ORIGIN)
    outcome = import_readings(visit.monitor, hand_readings.ORIGIN, survey.readings)
    if outcome.conflicts:
        amendments.replace(visit.monitor, hand_readings.ORIGIN, outcome.replacements(), signature)


def _written(height_m: float) -> str:
    return f"{height_m:.6f}".rstrip("0").ljust(len(f"{height_m:.3f}"), "0")


def _start_ms(visit: Visit, typed: Mapping[str, str]) -> int | None:
    now, zone = visit.monitor.clock(), visit.site.tz
    try:
        day = date.fromisoformat(typed.get("date", ""))
    except ValueError:
        return None
    is_possible = (now - hand_readings.OLDEST).date() < day <= now.astimezone(zone).date()
    return to_ms(in_zone(datetime.combine(day, time()), zone)) if is_possible else None


def _sheet(visit: Visit, stored: Surveys, typed: Mapping[str, str]) -> Sheet:
    if (start_ms := _start_ms(visit, typed)) is None:
        raise UserError(_NO_DAY, Place(key="date"))
    number = stored.number(time_ms_in(typed)) if time_ms_in(typed) in stored.starts_ms else -1
    sheet = Sheet()
    for point in levelled_points(visit.site):
        name, time_ms = point.id, stored.times_ms.get(point.id, {}).get(number, start_ms)
        is_lost, is_reset = f"lost:{name}" in typed, f"reset:{name}" in typed
        height_m = number_in({name: typed[f"h:{name}"]}, name) if typed.get(f"h:{name}") else None
        if height_m is not None:
            if is_lost and not is_reset:
                raise UserError(_LOST_WITH_HEIGHT, Place(key=name))
            hand_readings.check_value(visit.site, point, time_ms, height_m / metres_in_unit(point, time_ms))
        if height_m is not None or is_lost or is_reset:
            sheet.entries[name, time_ms] = Entry(height_m, "reset" if is_reset else "lost" if is_lost else None)
    if all(entry.elevation_m is None for entry in sheet.entries.values()):
        raise UserError(_EMPTY)
    return sheet


def _rows(visit: Visit, stored: Surveys, typed: Mapping[str, str], sheet: Sheet | None) -> list[Row]:
    start_ms, rows = _start_ms(visit, typed) or to_ms(visit.monitor.clock()), []
    given = {name: entry for (name, _), entry in sheet.entries.items()} if sheet else {}
    for point in levelled_points(visit.site):
        if point.is_retired(from_ms(start_ms)) or not (point.benchmark or typed.get("zone", "") in ("", point.zone)):
            continue
        earlier = [time_ms for time_ms in stored.times_ms.get(point.id, {}).values() if time_ms < start_ms]
        last_m = stored.values[point.id, earlier[-1]] if earlier else point.initial_elevation_m
        entry = given.get(point.id, Entry())
        is_new = entry.mark or point.is_lost_at(from_ms(start_ms))
        if entry.elevation_m is None or last_m is None or is_new:
            rows.append(Row(point, last_m))
        else:
            rows.append(Row(point, last_m, 1000 * (last_m - entry.elevation_m)))
    changes_mm = [row.change_mm for row in rows if row.change_mm is not None]
    usual_mm = median(changes_mm) if len(changes_mm) > 2 else 0
    usual_mm *= abs(usual_mm) < 3 * JUMP_MM  # else it is the whole survey that jumps
    return [row._replace(is_jump=abs((row.change_mm or usual_mm) - usual_mm) >= JUMP_MM) for row in rows]


def _page(
    visit: Visit,
    stored: Surveys,
    typed: Mapping[str, str],
    sheet: Sheet | None = None,
    error: UserError | None = None,
    **check: object,
) -> Response:
    rows, words = _rows(visit, stored, typed, sheet), error.shown(visit.language, LABELS) if error else ""
    content = {"rows": rows, "most": MAX_POINTS, "labels": LABELS, "written": _written, **check}
    return render(visit, "survey.html", 400 if error else 200, error=words, typed=typed, **content)
