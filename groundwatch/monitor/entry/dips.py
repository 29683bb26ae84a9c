"""Hand checks, each at its own time: the dips of wells, and the level surveys of logged gauges."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from groundwatch.analysis.drift import checked_value
from groundwatch.analysis.metrics.drift import DIP_ERROR_CURVE
from groundwatch.analysis.quality import NO_TRACK
from groundwatch.ingest.amendments import Amendments
from groundwatch.ingest.derivation.overrides import overridden_checks
from groundwatch.ingest.derivation.tracks import ALL_TIME, read_tracks, span_of
from groundwatch.ingest.dips import dip_series
from groundwatch.ingest.journal import Span
from groundwatch.monitor.site_data import SiteData
from groundwatch.site import Kind
from groundwatch.site.times import from_ms, to_ms
from groundwatch.store import CURVES, RAW


class Check(NamedTuple):
    sensor: str
    time: datetime
    typed: float  # as corrected: m below the top of the pipe, or a gauge's mm
    value: float  # m below ground, or mm
    logger_error: float | None  # the logger's value less this one
    withdrawn: bool
    counts: bool  # as the well's reading, since it has no logger's


def checks_of(
    data: SiteData, sensor_ids: Iterable[str], start: datetime | None = None, end: datetime | None = None
) -> list[Check]:
    """By sensor, oldest first."""
    span = Span(to_ms(start) if start else ALL_TIME.start_ms, to_ms(end) if end else ALL_TIME.end_ms)
    sensors = {dip_series(name): data.site.sensor[name] for name in sensor_ids}
    found = read_tracks(data.store, RAW, span, sensors)
    amended = Amendments(data.journal).in_force({series: span_of(track) for series, track in found.items()})
    errors = read_tracks(data.store, CURVES, span, [sensors[series].id for series in found], metric=DIP_ERROR_CURVE)
    checks = []
    for series, sensor in sensors.items():
        if series not in found:
            continue
        track, error = overridden_checks(found[series], amended.get(series, {})), errors.get(sensor.id, NO_TRACK)
        error_at = dict(zip(error.times_ms.tolist(), error.values.tolist(), strict=True))
        counts = sensor.kind is Kind.WATER_LEVEL
        for time_ms, typed, flag in zip(*(part.tolist() for part in track), strict=True):
            time, value = from_ms(time_ms), checked_value(sensor, time_ms, typed)
            counts = counts and (sensor.read_by_hand or data.store.latest(RAW, time, sensor=sensor.id).empty)
            checks.append(Check(sensor.id, time, typed, value, error_at.get(time_ms), bool(flag), counts and not flag))
    return checks
