"""Dips and level surveys beside a logger's values: a curve of them, and one of the logger's error at each."""

from collections.abc import Iterator, Mapping

import numpy as np

from groundwatch.analysis.drift import CHECKED_KINDS, check_alignment, checked_value, logger_error
from groundwatch.analysis.metrics.drift import DIP_CURVE, DIP_ERROR_CURVE
from groundwatch.analysis.quality import NO_TRACK, Track
from groundwatch.ingest.amendments import Amendments
from groundwatch.ingest.derivation.overrides import overridden_checks
from groundwatch.ingest.derivation.tails import Tails
from groundwatch.ingest.derivation.tracks import read_tracks, span_of, widened
from groundwatch.ingest.dips import dip_series
from groundwatch.ingest.journal import Span
from groundwatch.site import Sensor, Site
from groundwatch.site.times import from_ms
from groundwatch.store import CURVES, RAW, VALUES, Row, Store
from groundwatch.store.history import times_ms


def compare_checks(site: Site, tails: Tails, amendments: Amendments, changed: Mapping[str, Span]) -> list[str]:
    """Draw the checks in or near these sensors' spans again. Returns the sensors that had any."""
    spans = {}
    for name, span in changed.items():
        if (sensor := site.sensor[name]).kind in CHECKED_KINDS:
            reach_ms = check_alignment(sensor).bridge_ms
            spans[dip_series(name)] = widened(span, reach_ms, reach_ms)
    found = tails.read(RAW, spans)
    rows: list[Row] = []
    compared = []
    for name in changed:
        if len((checks := found.get(series := dip_series(name), NO_TRACK)).times_ms):
            checks = checks.between(*spans[series])
        if len(checks.times_ms):
            amended = amendments.in_force({series: spans[series]}).get(series, {})
            rows += _rows(tails.store, site.sensor[name], overridden_checks(checks, amended))
            compared.append(name)
    tails.write_curves(rows)
    tails.trim(spans)
    return compared


def _rows(store: Store, sensor: Sensor, checks: Track) -> Iterator[Row]:
    reach_ms, span, names = check_alignment(sensor).bridge_ms, span_of(checks), [sensor.id]
    logged = read_tracks(store, VALUES, widened(span, reach_ms, reach_ms), names).get(sensor.id, NO_TRACK)
    own = read_tracks(store, RAW, widened(span, reach_ms, reach_ms), names).get(sensor.id, NO_TRACK)
    if not sensor.anchors:  # a dip that counts as a reading is no logger's value
        logged = logged.only(np.isin(logged.times_ms, own.times_ms))
    drawn = store.read(CURVES, *map(from_ms, span), subject=sensor.id, metric=[DIP_CURVE, DIP_ERROR_CURVE])
    rows = {}
    for time_ms, reading in zip(checks.good.times_ms.tolist(), checks.good.values.tolist(), strict=True):
        rows[DIP_CURVE, time_ms] = value = checked_value(sensor, time_ms, reading)
        near = logged.between(time_ms - reach_ms, time_ms + reach_ms)
        if (error := logger_error(sensor, near, time_ms, value)) is not None:
            rows[DIP_ERROR_CURVE, time_ms] = error
    if not rows.keys() >= set(zip(drawn["metric"], times_ms(drawn["time"]), strict=True)):
        store.delete(CURVES, *map(from_ms, span), subject=sensor.id, metric=[DIP_CURVE, DIP_ERROR_CURVE])
    return ((sensor.id, metric, time_ms, value) for (metric, time_ms), value in rows.items())
