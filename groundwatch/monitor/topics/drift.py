"""The instruments themselves: whether their readings can be used, and how loggers compare with hand checks."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.rules import drift as drift_rule
from groundwatch.alerts.rules import quality
from groundwatch.analysis.drift import CHECKED_KINDS, drift
from groundwatch.analysis.flags import Flag
from groundwatch.analysis.metrics.drift import DIP_CURVE, DIP_ERROR_CURVE
from groundwatch.analysis.quality import NO_TRACK, Track
from groundwatch.ingest.clock_errors import TOLERANCE
from groundwatch.ingest.derivation.tracks import ALL_TIME, read_tracks, tracks_of
from groundwatch.ingest.journal import Span
from groundwatch.monitor.cycle import Cycle
from groundwatch.site import Kind, Level, Sensor, Site
from groundwatch.site.times import from_ms, to_ms
from groundwatch.store import CURVES, RAW, VALUES, Store
from groundwatch.store.history import RECENT

DIPS_SINCE = timedelta(days=3 * 366)  # the slope is that of the dips in this span


def assess(cycle: Cycle) -> None:
    store, at_ms = cycle.history.store, to_ms(cycle.at)
    recent = tracks_of(VALUES, cycle.history.recent_rows)
    for window in {window for window in map(quality.window, cycle.site.sensors) if window > RECENT}:
        names = [sensor.id for sensor in cycle.site.sensors if quality.window(sensor) == window]
        recent |= read_tracks(store, VALUES, Span(max(to_ms(cycle.at - window), ALL_TIME.start_ms), at_ms), names)
    cycle.each(cycle.site.sensors, lambda _, sensor: _assess_quality(cycle, sensor, recent.get(sensor.id, NO_TRACK)))

    checked = [sensor for sensor in cycle.site.sensors if sensor.kind in CHECKED_KINDS]
    checks = _read_checks(store, checked, cycle.at)
    cycle.each(
        [each for each in checked if each.id in checks], lambda _, each: _assess_drift(cycle, each, *checks[each.id])
    )


def hand_findings(site: Site, store: Store, names: Sequence[str], now: datetime) -> list[Finding]:
    """What these sensors' hand checks say, without waiting for a cycle."""
    at = now + TOLERANCE
    checks = _read_checks(store, [site.sensor[name] for name in names], at)
    found = (_judge(site, store, site.sensor[name], *both, at) for name, both in checks.items())
    return list(filter(None, found))


def _read_checks(store: Store, sensors: Sequence[Sensor], at: datetime) -> dict[str, tuple[Track, Track]]:
    """The hand checks of the sensors that have any, and the logger's errors at them. A well's count at any age."""
    if not sensors:
        return {}
    span = Span(to_ms(at - DIPS_SINCE), to_ms(at))
    checks, errors = (read_tracks(store, CURVES, span, None, metric=each) for each in (DIP_CURVE, DIP_ERROR_CURVE))
    if wells := [each.id for each in sensors if each.kind is Kind.WATER_LEVEL and each.id not in errors]:
        span = Span(ALL_TIME.start_ms, span.end_ms)
        checks |= (older := read_tracks(store, CURVES, span, wells, metric=DIP_CURVE))
        older = read_tracks(store, CURVES, span, list(older), metric=DIP_ERROR_CURVE)
        errors |= {name: track.only(slice(-1, None)) for name, track in older.items()}
    return {each.id: (checks[each.id], errors.get(each.id, NO_TRACK)) for each in sensors if each.id in checks}


def _assess_quality(cycle: Cycle, sensor: Sensor, recent: Track) -> None:
    readings = quality.evidence(cycle.site, sensor, recent.only(recent.flags != Flag.WITHDRAWN.value), cycle.at)
    if len(readings.flags):
        cycle.record(sensor.id, "flagged_share", quality.flagged_share(readings))
        cycle.report(quality.judge(sensor, readings, cycle.level(quality.RULE, sensor.id)))


def _assess_drift(cycle: Cycle, sensor: Sensor, checks: Track, errors: Track) -> None:
    if found := drift(sensor, errors.times_ms, errors.values, to_ms(cycle.at)):
        cycle.record(sensor.id, f"drift_{sensor.kind.unit}", found.error)
        cycle.record(sensor.id, f"drift_{sensor.kind.unit}_year", found.rate_per_year)
        cycle.record(sensor.id, "last_dip", found.time_ms)
    cycle.report(_judge(cycle.site, cycle.history.store, sensor, checks, errors, cycle.at))


def _judge(site: Site, store: Store, sensor: Sensor, checks: Track, errors: Track, at: datetime) -> Finding | None:
    """The last check that the logger can be compared with, unless a later one shows a breach all by itself."""
    found = drift(sensor, errors.times_ms, errors.values, to_ms(at))
    time, checked = from_ms(int(checks.times_ms[-1])), float(checks.values[-1])
    is_well = sensor.kind is Kind.WATER_LEVEL and not len(errors.times_ms)
    if sensor.read_by_hand or (is_well and store.latest(RAW, time, sensor=sensor.id).empty):
        # Its dips are readings, which the limits judge.
        return replace(drift_rule.judge(site, sensor, time, checked, None, at), level=Level.NORMAL)
    is_alone = not len(errors.times_ms) or errors.times_ms[-1] < checks.times_ms[-1]
    if is_alone and (not found or drift_rule.level_by_hand(site, sensor, time, checked)):
        return drift_rule.judge(site, sensor, time, checked, None, at)
    if found is None:  # the sensor has been revised since
        return None
    checked = float(checks.between(found.time_ms, found.time_ms).values[0])
    return drift_rule.judge(site, sensor, from_ms(found.time_ms), checked, found.error, at)
