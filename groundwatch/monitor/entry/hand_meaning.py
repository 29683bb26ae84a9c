"""What a typed number means, beside the value before it: a slip of the unit or the datum shows there."""

from datetime import datetime
from typing import NamedTuple

from groundwatch.analysis.drift import checked_value
from groundwatch.analysis.quality import Track
from groundwatch.ingest.calibration import Recipe
from groundwatch.ingest.derivation.tracks import read_tracks, widened
from groundwatch.ingest.journal import Span
from groundwatch.monitor.entry.dips import checks_of
from groundwatch.monitor.entry.hand_readings import is_dipped, value_of
from groundwatch.monitor.monitor import Monitor
from groundwatch.site import Kind, Sensor, Text
from groundwatch.site.times import DAY, MILLISECOND, to_ms
from groundwatch.store import VALUES

# A step of more than this from the last value is questioned.
JUMPS = {
    Kind.WATER_LEVEL: 0.3,  # less than most pipes stand out of the ground
    Kind.SETTLEMENT: 10.0,
    Kind.PORE_PRESSURE: 5.0,
    Kind.RIVER_LEVEL: 2.0,
    Kind.BAROMETER: 40.0,
    Kind.TEMPERATURE: 15.0,
}
# Without a last value, and for kinds that jump by nature: what is outside of this is.
USUAL = {
    Kind.WATER_LEVEL: (0.0, 15.0),
    Kind.SETTLEMENT: (-10.0, 100.0),
    Kind.RAIN: (0.0, 150.0),
    Kind.EVAPORATION: (0.0, 20.0),
}
FLOW_FACTOR = 5
LOOK_BACK = 30  # intervals, for a good value before a flagged one

_PERHAPS = Text(
    "{kind} of {meant}? Then type its height, {height_m:.4f}.",
    "{kind} {meant} のつもりであれば、標高の {height_m:.4f} を入力してください。",
)


class Last(NamedTuple):
    time: datetime
    value: float


class Meaning(NamedTuple):
    value: float | None  # in the kind's unit, if the number alone gives one
    last: Last | None
    is_jump: bool
    perhaps: Text | None  # what was more likely meant


def last_value(monitor: Monitor, sensor: Sensor, time: datetime) -> Last | None:
    """The newest good value or hand check before that time, or else the first after it."""
    store, before = monitor.store, time - MILLISECOND
    if not (newest := store.latest(VALUES, before, sensor=sensor.id)).empty:
        end = newest["time"].iloc[0].to_pydatetime()
        rows = store.read(VALUES, end - max(LOOK_BACK * sensor.interval, 10 * DAY), end, sensor=sensor.id)
    else:
        rows = store.read(VALUES, time + MILLISECOND, time + 400 * DAY, sensor=sensor.id)
    good = rows[rows["quality"] == "good"]
    found = [Last(*row) for row in zip(good["time"].dt.to_pydatetime(), good["value"].tolist(), strict=True)]
    found += [Last(each.time, each.value) for each in checks_of(monitor, [sensor.id], end=before) if not each.withdrawn]
    return max((each for each in found if each.time < time), default=found[0] if found else None)


def meaning_of(monitor: Monitor, sensor: Sensor, time: datetime, typed: float) -> Meaning:
    value, last = _value(monitor, sensor, to_ms(time), typed), last_value(monitor, sensor, time)
    is_jump = value is not None and _is_jump(sensor, value, last)
    return Meaning(value, last, is_jump, _perhaps(sensor, time, typed, last) if is_jump else None)


def _value(monitor: Monitor, sensor: Sensor, time_ms: int, typed: float) -> float | None:
    if is_dipped(sensor):
        return checked_value(sensor, time_ms, typed)
    inputs: dict[str, Track] = {}
    for name, alignment in Recipe(monitor.site, sensor).alignments.items():
        near = widened(Span(time_ms, time_ms), alignment.bridge_ms, alignment.bridge_ms)
        inputs |= read_tracks(monitor.store, VALUES, near, [name])
    return value_of(monitor.site, sensor, time_ms, typed, inputs)


def _is_jump(sensor: Sensor, value: float, last: Last | None) -> bool:
    if last and sensor.kind in JUMPS:
        return abs(value - last.value) > max(JUMPS[sensor.kind], sensor.spike_size or 0)
    if last and sensor.kind is Kind.DISCHARGE and min(value, last.value) > 0:  # a pump may well stop or start
        return max(value, last.value) > FLOW_FACTOR * min(value, last.value)
    lowest, highest = USUAL.get(sensor.kind, (value, value))
    return not lowest <= value <= highest


def _perhaps(sensor: Sensor, time: datetime, typed: float, last: Last | None) -> Text | None:
    """A settlement or a depth that was typed where a height is asked for."""
    is_height = sensor.setup_at(time).measures == "elevation" and sensor.raw_unit == "m" and not is_dipped(sensor)
    if not is_height or _is_jump(sensor, typed, last) or (height_m := sensor.elevation_m(typed, time)) is None:
        return None
    return _PERHAPS.format(kind=sensor.kind.label, meant=sensor.with_unit(typed), height_m=height_m)
