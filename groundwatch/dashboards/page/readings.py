"""The form for hand readings."""

from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import RedirectResponse

from groundwatch.dashboards.page.forms import Typed, typed_time
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.visit import Operator, Viewer, Visit
from groundwatch.errors import StoreUnavailable, UserError
from groundwatch.ingest.derivation.tracks import ALL_TIME
from groundwatch.monitor.entry import hand_meaning, hand_readings
from groundwatch.monitor.entry.dips import checks_of
from groundwatch.site import Text
from groundwatch.site.times import from_ms
from groundwatch.store import RAW, VALUES

_ON_THE_CHART = Text("the point's chart", "地点のグラフ")
_LABELS = {
    "sensor": Text("Sensor", "計器"),
    "time": Text("Measured at", "計測日時"),
    "value": Text("Reading", "計測値"),
}
_WORDS = {"labels": _LABELS, "entry_label": hand_readings.entry_label, "with_datum": hand_readings.with_datum}

routes = APIRouter()


@routes.get("/readings")
def reading_form(visit: Viewer, sensor: str = "") -> Response:
    local = visit.monitor.clock().astimezone(visit.site.tz)
    return _form(visit, visit.unsent or {"sensor": sensor, "measured": f"{local:%Y-%m-%dT%H:%M}"})


@routes.get("/readings/meaning")
def meaning(visit: Viewer, sensor: str = "", measured: str = "", value: str = "") -> Response:
    """The part of the form that follows what is typed."""
    typed = {"sensor": sensor, "measured": measured, "value": value}
    return render(visit, "meaning.html", 200, **_understood(visit, typed), **_WORDS)


@routes.post("/readings")
def enter_reading(
    visit: Operator, sensor: Typed = "", measured: Typed = "", value: Typed = "", sure_of: Typed = ""
) -> Response:
    typed = {"sensor": sensor, "measured": measured, "value": value}
    try:
        time, number = typed_time(measured, visit.site, "time"), hand_readings.typed_number(value)
        reading = hand_readings.checked_reading(visit.monitor, sensor, time, number)
        found, question = _understood(visit, typed)["meaning"], repr(tuple(reading))
        if isinstance(found, hand_meaning.Meaning) and found.is_jump and sure_of != question:
            return _form(visit, typed, question=question)
        hand_readings.enter(visit.monitor, sensor, time, number)
    except UserError as error:
        words, chart = error.shown(visit.language, _LABELS), _ON_THE_CHART[visit.language]
        return _form(visit, typed, words.replace("'groundwatch correct'", chart))
    return RedirectResponse(visit.link("readings/saved", sensor=sensor, at=reading.time_ms), 303)


@routes.get("/readings/saved")
def saved(visit: Viewer, sensor: str, at: Annotated[int, Query(ge=ALL_TIME.start_ms, le=ALL_TIME.end_ms)]) -> Response:
    """It has no form, and says only what it reads back, so that Back can never show a save that did not happen."""
    monitor, time, stored, checks = visit.monitor, from_ms(at), None, []
    if sensor not in visit.site.sensor:
        return RedirectResponse(visit.link("readings"), 303)
    with suppress(StoreUnavailable):
        checks = checks_of(monitor, [sensor])
        raw, values = (monitor.store.read(table, time, time, sensor=sensor) for table in (RAW, VALUES))
        if check := next((each for each in checks if each.time == time), None):
            stored = {"typed": check.typed, "value": check.value, "is_check": True, "is_used": not check.withdrawn}
        elif len(raw) and len(values) and not hand_readings.is_dipped(visit.site.sensor[sensor]):
            stored = {"typed": raw["value"].iloc[0], "value": values["value"].iloc[0], "is_check": False}
            stored["is_used"] = values["quality"].iloc[0] == "good"
    content = {"sensor": visit.site.sensor[sensor], "time": time, "stored": stored, "checks": checks}
    return render(visit, "saved.html", 200, is_waiting=monitor.journal.backlog() > 0, **content, **_WORDS)


def _understood(visit: Visit, typed: dict[str, str]) -> dict[str, object]:
    """As far as what is typed so far goes."""
    monitor, sensor = visit.monitor, visit.site.sensor.get(typed.get("sensor", ""))
    time, last, found = monitor.clock(), None, None
    with suppress(UserError):
        time = typed_time(typed.get("measured", ""), visit.site, "time")
    if sensor and not sensor.anchors:
        with suppress(UserError, StoreUnavailable):
            last = hand_meaning.last_value(monitor, sensor, time)
            found = hand_meaning.meaning_of(monitor, sensor, time, hand_readings.typed_number(typed.get("value", "")))
    return {"sensor": sensor, "time": time, "last": last, "meaning": found}


def _form(visit: Visit, typed: dict[str, str], error: str = "", question: str = "") -> Response:
    content = {"error": error, "question": question, "typed": typed, **_understood(visit, typed), **_WORDS}
    return render(visit, "readings.html", 400 if error else 200, **content)
