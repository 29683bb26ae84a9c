"""Correcting and withdrawing readings that were picked on a chart, and undoing any amendment."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Query, Response
from fastapi.responses import RedirectResponse

from groundwatch.dashboards.page.forms import SIGNATURE_LABELS, Typed, signature_of, typed_time
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.visit import NOT_FOUND, Operator, Refused, Viewer, Visit
from groundwatch.errors import UserError
from groundwatch.ingest.amendments import Amendment, Amendments
from groundwatch.monitor.entry import amendments, hand_meaning, hand_readings
from groundwatch.monitor.entry.stored import stored_readings
from groundwatch.site import Sensor, Text
from groundwatch.site.signature import Signature
from groundwatch.site.times import MILLISECOND, to_ms

MAX_READINGS_SHOWN = 50
MAX_AMENDMENTS_SHOWN = 200

_LABELS = SIGNATURE_LABELS | {
    "since": Text("From", "開始"),
    "until": Text("Through", "終了"),
    "--at": Text("Time", "計測日時"),
    "--since": Text("From", "開始"),
    "value": Text("Right value", "正しい値"),
}
_CHANGED = Text(
    "These readings have changed since the page was opened. Look at them again.",
    "このページを開いた後に、対象の計測値が変わりました。もう一度確認してください。",
)

routes = APIRouter()
SensorId = Annotated[str, Query(alias="id")]
Number = Annotated[int, Form()]


@dataclass
class _Jump(Exception):
    """A correction that is far from the value before it: perhaps in another unit, or from another datum."""

    typed: float
    time: datetime
    meaning: hand_meaning.Meaning


@routes.get("/amend")
def chosen_readings(visit: Viewer, sensor_id: SensorId, since: str, until: str) -> Response:
    return _readings_page(visit, _sensor(visit, sensor_id), _period(visit, since, until), {})


@routes.post("/amend")
def amend(
    visit: Operator,
    sensor_id: SensorId,
    since: str,
    until: str,
    action: Annotated[Literal["correct", "withdraw"], Form()],
    series: Annotated[Literal["own", "checks"], Form()],
    seen: Number,
    count: Number,
    value: Typed = "",
    sure_of: Typed = "",
    name: Typed = "",
    reason: Typed = "",
) -> Response:
    """`seen` is the newest amendment, and `count` the readings, that the form's reader saw."""
    monitor, sensor, period = visit.monitor, _sensor(visit, sensor_id), _period(visit, since, until)
    by_hand = series == "checks"

    def record(signature: Signature) -> Amendment:
        newer = [each for each in Amendments(monitor.journal).all() if each.id > seen and sensor.id in each.sensors]
        if again := [each for each in newer if (each.action, each.name, each.reason) == (action, *signature)]:
            return again[0]  # a second click
        found = stored_readings(monitor, sensor, *period, by_hand)
        if newer or len(found) != count or (action == "correct" and count != 1):
            raise UserError(_CHANGED)
        if action == "withdraw":
            return amendments.withdraw(monitor, sensor.id, *period, signature, by_hand)
        time, is_levelled = found.index[0].to_pydatetime(), by_hand and not hand_readings.is_dipped(sensor)
        number = hand_readings.typed_number(value)
        if sure_of != repr(number) and not is_levelled:
            hand_readings.check_value(visit.site, sensor, to_ms(time), number)
            if (meaning := hand_meaning.meaning_of(monitor, sensor, time, number)).is_jump:
                raise _Jump(number, time, meaning)
        return amendments.correct(monitor, sensor.id, time, number, signature, MILLISECOND, by_hand, is_levelled)

    typed = {"series": series, "value": value, "name": name, "reason": reason}
    try:
        return _made(visit, record, name, reason)
    except _Jump as jump:
        return _readings_page(visit, sensor, period, typed, jump=jump)
    except UserError as error:
        return _readings_page(visit, sensor, period, typed, error.shown(visit.language, _LABELS))


@routes.get("/amendments")
def listing(visit: Viewer, sensor_id: SensorId = "", made: int = 0) -> Response:
    return _list_page(visit, sensor_id, {}, made=made)


@routes.post("/amendments")
def undo(visit: Operator, number: Number, name: Typed = "", reason: Typed = "") -> Response:
    def record(signature: Signature) -> Amendment:
        undone = [each for each in Amendments(visit.monitor.journal).all() if each.undoes == number]
        again = undone and (undone[0].name, undone[0].reason) == signature  # a second click
        return undone[0] if again else amendments.undo(visit.monitor, number, signature)

    try:
        return _made(visit, record, name, reason)
    except UserError as error:
        typed = {"number": str(number), "name": name, "reason": reason}
        return _list_page(visit, "", typed, error.shown(visit.language, _LABELS))


def _made(visit: Visit, record: Callable[[Signature], Amendment], name: str, reason: str) -> Response:
    with visit.monitor.lock("amending"):
        amendment = record(signature_of(visit, name, reason))
    return RedirectResponse(visit.link("amendments", made=amendment.id), 303)


def _sensor(visit: Visit, sensor_id: str) -> Sensor:
    if sensor_id not in visit.site.sensor:
        raise Refused(404, NOT_FOUND)
    return visit.site.sensor[sensor_id]


def _period(visit: Visit, since: str, until: str) -> tuple[datetime, datetime]:
    """Through the minute of its end, unless that has seconds, and through both of an hour that is repeated."""
    try:
        start, end = sorted([typed_time(since, visit.site, "since"), typed_time(until, visit.site, "until")])
    except UserError as error:
        raise Refused(400, error.message) from None
    if len(until) > len("2026-04-01T12:00"):
        return start, end
    return start, end.astimezone(visit.site.tz).replace(fold=1).astimezone(UTC) + timedelta(minutes=1) - MILLISECOND


def _readings_page(
    visit: Visit,
    sensor: Sensor,
    period: tuple[datetime, datetime],
    typed: dict[str, str],
    error: str = "",
    jump: _Jump | None = None,
) -> Response:
    seen = max((each.id for each in Amendments(visit.monitor.journal).all()), default=0)
    found = {name: stored_readings(visit.monitor, sensor, *period, name == "checks") for name in ("checks", "own")}
    asked = hand_readings.entry_label(sensor)
    return render(
        visit,
        "amend.html",
        400 if error else 200,
        sensor=sensor,
        period=period,
        found={name: readings for name, readings in found.items() if len(readings)},
        asked={"own": asked, "checks": asked if hand_readings.is_dipped(sensor) else hand_readings.LEVELLED},
        most=MAX_READINGS_SHOWN,
        seen=seen,
        jump=jump,
        entry_label=hand_readings.entry_label,
        with_datum=hand_readings.with_datum,
        typed=typed,
        error=error,
        still=True,
    )


def _list_page(visit: Visit, sensor_id: str, typed: dict[str, str], error: str = "", made: int = 0) -> Response:
    book, zone = Amendments(visit.monitor.journal), visit.site.tz
    chosen = [each for each in reversed(book.all()) if not sensor_id or sensor_id in each.sensors]
    return render(
        visit,
        "amendments.html",
        400 if error else 200,
        rows=[(each, book.summary(each, zone)) for each in chosen[:MAX_AMENDMENTS_SHOWN]],
        more=len(chosen) - MAX_AMENDMENTS_SHOWN,
        sensor_id=sensor_id,
        made=made,
        typed=typed,
        error=error,
    )
