"""Readings that a person types: a check beside a logger's readings, or the reading of a sensor that is read by hand."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np

from groundwatch.analysis.drift import CHECKED_KINDS, checked_value
from groundwatch.analysis.flags import Flag
from groundwatch.analysis.quality import Track, valid_range
from groundwatch.errors import Place, StoreUnavailable, UserError
from groundwatch.ingest import dips
from groundwatch.ingest.amendments import Amendments
from groundwatch.ingest.calibration import Recipe
from groundwatch.ingest.calibration.recipe import Inputs
from groundwatch.ingest.clock_errors import TOLERANCE
from groundwatch.ingest.intake import sort_out, spans_of
from groundwatch.ingest.messages import FILE_SOURCE, Message, Reading
from groundwatch.ingest.payloads import native
from groundwatch.monitor.monitor import Monitor
from groundwatch.site import Kind, Sensor, Site, Text
from groundwatch.site.fields import suggestion
from groundwatch.site.kinds import shown_unit
from groundwatch.site.times import DAY, for_people, from_ms, in_zone, to_ms
from groundwatch.store import RAW

ORIGIN = "typed by hand"
OLDEST = timedelta(days=50 * 365)  # so that 1926 is not taken for 2026
# A gauge has a logger if, in the last month, this many of its readings have followed each other at its interval.
LOGGED_READINGS = 10
LOGGED_WITHIN = 30 * DAY

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.ASCII | re.IGNORECASE)
_DIP = Text("Hand dip, m below the top of the pipe", "手測り水位（管頭からの深さ、m）")
_DIP_FROM_GROUND = Text("Hand dip, m below ground", "手測り水位（地表からの深さ、m）")
_READING = Text("The instrument's own reading", "計器の読み値")
_USUALLY = {Kind.WATER_LEVEL: "depth", Kind.RIVER_LEVEL: "elevation", Kind.SETTLEMENT: "settlement"}
_MEASURED: dict[str | None, Text] = {
    "depth": Text("Depth below ground", "地表から水面までの深さ"),
    "dip": Text("Depth below the top of the pipe", "管頭から水面までの深さ"),
    "elevation": Text("Height in T.P.", "T.P. 標高"),
    "height": Text("Water over the sensor", "センサー上の水深・水圧"),
    "settlement": Text("Total settlement, down positive", "累計沈下量・下向きが正"),
    "heave": Text("Total movement, up positive", "累計変位・上向きが正"),
    "total": Text("The meter's running total", "メーターの積算値"),
}
LEVELLED = Text("Settlement by level survey, mm", "水準測量による沈下量（mm）")


def can_be_checked(sensor: Sensor) -> bool:
    return sensor.kind in CHECKED_KINDS and not (sensor.read_by_hand or sensor.anchors) and sensor.interval <= DAY


def is_dipped(sensor: Sensor) -> bool:
    """Whether what is typed for it is a dip to check its logger by, and not its own reading."""
    return sensor.kind is Kind.WATER_LEVEL and can_be_checked(sensor)


def entry_label(sensor: Sensor) -> Text:
    """What a form should ask for."""
    if is_dipped(sensor):
        return _DIP if sensor.setups[-1].pipe_height_m else _DIP_FROM_GROUND
    unit, setup = shown_unit(sensor.raw_unit or "").en, sensor.setups[-1]
    measured = None if setup.calibration else setup.measured or _USUALLY.get(sensor.kind)
    words = _MEASURED.get(measured, _READING if setup.calibration else sensor.kind.label)
    return words + Text(f", {unit}", f"（{unit}）") if unit else words


def typed_number(typed: str) -> float:
    """Full-width digits will do, but nothing that only a programmer would call a number."""
    plain = unicodedata.normalize("NFKC", typed).strip().replace("−", "-")
    if not _NUMBER.fullmatch(plain):
        mistake = Text(
            f"{typed!r:.40} is not a number. Write it as in 3.25.",
            f"{typed!r:.40} は数値ではありません。3.25 のように入力してください。",
        )
        raise UserError(mistake, Place(key="value"))
    return float(plain)


def enter(monitor: Monitor, sensor_id: str, time: datetime, value: float) -> None:
    """Journal a typed reading and store it. A time without an offset is the site's. Safe to repeat."""
    enter_all(monitor, [(sensor_id, time, value)])


def enter_all(
    monitor: Monitor, entries: Iterable[tuple[str, datetime, float]], origin: str = ORIGIN, as_checks: bool = False
) -> int:
    """Enter all of the readings or none, and return how many were new. `as_checks` takes a gauge's in millimetres."""
    now = monitor.clock()
    readings = [checked_reading(monitor, *entry, as_checks) for entry in entries]
    # While the store is down, the journal keeps the readings.
    with suppress(StoreUnavailable):
        monitor.process()
        if origin == ORIGIN:  # a sheet that grows month by month may keep what was withdrawn
            _refuse_withdrawn(monitor, readings)
        readings = _new(monitor, readings)
    monitor.journal.append(as_message(reading, origin, now) for reading in readings)
    with suppress(StoreUnavailable):
        monitor.process()
    return len(readings)


def measured_sensor(site: Site, sensor_id: str) -> Sensor:
    if (sensor := site.sensor.get(sensor_id)) is None:
        unknown = Text(
            f"No sensor has the id {sensor_id!r:.110}. Correct it.",
            f"id が {sensor_id!r:.110} の計器はありません。",
        )
        raise UserError(unknown + suggestion(sensor_id, site.sensor), Place(key="sensor"))
    if anchors := sensor.anchors:
        computed = Text(
            f"{sensor.id} is computed. Enter the readings of {' and '.join(anchors)} instead.",
            f"{sensor.id} は計算値です。{' と '.join(anchors)} の計測値を対象にしてください。",
        )
        raise UserError(computed, Place(key="sensor"))
    return sensor


def check_value(site: Site, sensor: Sensor, time_ms: int, value: float, is_check: bool = False) -> None:
    if not math.isfinite(value):
        raise UserError(
            Text(f"{value} is not a number. Correct the reading.", f"{value} は数値ではありません。"),
            Place(key="value"),
        )
    lowest, highest = valid_range(sensor)
    if is_check or is_dipped(sensor):
        is_possible = lowest <= checked_value(sensor, time_ms, value) <= highest
    else:
        is_possible = _alone(site, sensor, time_ms, value).flags[0] not in (
            Flag.SENTINEL,
            Flag.NO_SIGNAL,
            Flag.OUT_OF_RANGE,
        )
    if not is_possible:
        when, low, high = for_people(from_ms(time_ms), site.tz), sensor.with_unit(lowest), sensor.with_unit(highest)
        label = LEVELLED if is_check and not is_dipped(sensor) else entry_label(sensor)
        raise UserError(
            Text(
                f"{sensor.id} at {when}: {value:g} gives no value between {low} and {high}. "
                f"Check the number and its unit ({label.en}).",
                f"{sensor.id}（{when}）: {value:g} では {low}〜{high} の範囲の値になりません。"
                f"数値と単位（{label.ja}）を確認してください。",
            )
        )


def as_check(site: Site, sensor: Sensor, time_ms: int, typed: float) -> float:
    """A hand check as it is stored: a dip as typed, and a gauge's reading as its settlement."""
    return typed if is_dipped(sensor) else float(_alone(site, sensor, time_ms, typed).values[0])


def value_of(site: Site, sensor: Sensor, time_ms: int, raw: float, inputs: Inputs | None = None) -> float | None:
    """What a raw reading gives. None if it is no measurement, or takes readings that are not given."""
    _, (value,), (flag,) = _alone(site, sensor, time_ms, raw, inputs)
    return float(value) if flag in (Flag.NONE, Flag.NO_REFERENCE, Flag.OUT_OF_RANGE) else None


def with_datum(sensor: Sensor, value: float) -> str:
    if sensor.kind is Kind.WATER_LEVEL:
        return f"GL{'−' if value >= 0 else '+'}{sensor.with_unit(abs(value))}"
    return sensor.with_unit(value)


def _alone(site: Site, sensor: Sensor, time_ms: int, raw: float, inputs: Inputs | None = None) -> Track:
    track = Track(np.array([time_ms]), np.array([raw], float), np.zeros(1, np.uint8))
    return Recipe(site, sensor).calibrate(track, inputs or {})


def checked_reading(monitor: Monitor, sensor_id: str, time: datetime, value: float, is_check: bool = False) -> Reading:
    """What would be stored."""
    site, now = monitor.site, monitor.clock()
    sensor = measured_sensor(site, sensor_id)
    if not 1900 < time.year < 2200 or not now - OLDEST < in_zone(time, site.tz) <= now + TOLERANCE:
        mistake = Text(
            f"{time.isoformat()} is in the future or too long ago for {sensor.id}. Correct the time.",
            f"{time.isoformat()} は、{sensor.id} の計測日時としては未来か古すぎます。日時を直してください。",
        )
        raise UserError(mistake, Place(key="time"))
    if is_check and not can_be_checked(sensor):
        mistake = Text(
            f"{sensor.id} has no logger to check. Enter its reading as such.",
            f"{sensor.id} には照合する自記の値がありません。通常の計測値として入力してください。",
        )
        raise UserError(mistake, Place(key="sensor"))
    time_ms = to_ms(in_zone(time, site.tz))
    check_value(site, sensor, time_ms, value, is_check)
    if is_check or is_dipped(sensor):
        return Reading(dips.dip_series(sensor.id), time_ms, float(value))
    if can_be_checked(sensor) and _is_logged(monitor, sensor, from_ms(time_ms)):
        return Reading(dips.dip_series(sensor.id), time_ms, as_check(site, sensor, time_ms, value))
    return Reading(sensor.id, time_ms, float(value))


def _is_logged(monitor: Monitor, gauge: Sensor, time: datetime) -> bool:
    """A gauge that is levelled by hand need not say so in the site file, so its readings are asked."""
    if monitor.site.logger_of(gauge.id):
        return True
    try:
        times = monitor.store.read(RAW, time - LOGGED_WITHIN, time + LOGGED_WITHIN, sensor=gauge.id)["time"]
    except StoreUnavailable:
        return False
    # Someone may well level every day, but no more often.
    return int((times.diff() <= min(6 * gauge.interval, DAY / 2)).sum()) >= LOGGED_READINGS


def as_message(reading: Reading, origin: str, now: datetime) -> Message:
    if well_id := dips.well_of(reading.sensor):
        return Message(to_ms(now), dips.DIP_SOURCE, origin, dips.encode(well_id, reading.time_ms, reading.value))
    return Message(to_ms(now), FILE_SOURCE, origin, next(native.encode([reading])))


def _refuse_withdrawn(monitor: Monitor, readings: Sequence[Reading]) -> None:
    amended = Amendments(monitor.journal).in_force(spans_of(readings))
    for series, time_ms, _ in readings:
        if (each := amended.get(series, {}).get(time_ms)) and each.value is None:
            when = for_people(from_ms(time_ms), monitor.site.tz)
            withdrawn = Text(
                f"{each.sensor}'s reading of {when} is withdrawn. To give it a value, use 'groundwatch correct'.",
                f"{each.sensor} の {when} の計測値は棄却されています。変更は 'groundwatch correct' で行います。",
            )
            raise UserError(withdrawn, Place(key="time"))


def _new(monitor: Monitor, readings: Sequence[Reading]) -> list[Reading]:
    outcome = sort_out(monitor.store, readings, monitor.journal)
    for reading, stored in outcome.conflicts:
        when, name = (
            for_people(from_ms(reading.time_ms), monitor.site.tz),
            dips.well_of(reading.sensor) or reading.sensor,
        )
        raise UserError(
            Text(
                f"{name} already has {stored:g} at {when}. To change it, use 'groundwatch correct'.",
                f"{name} の {when} には、すでに {stored:g} があります。変更は 'groundwatch correct' で行います。",
            )
        )
    return outcome.new
