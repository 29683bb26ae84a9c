"""Readings that look like a mistake, against the lowering, the design curve, the neighbours and the borehole."""

import math
from collections.abc import Iterator, Sequence
from statistics import median

from groundwatch.alerts.subjects import sensors_behind
from groundwatch.analysis.groundwater.days import day_of
from groundwatch.site import Kind, Sensor, Text
from groundwatch.site.times import DAY
from groundwatch.verdict import suspicions
from groundwatch.verdict.observed import Observed, run_words
from groundwatch.verdict.outcomes import Criterion, Judged, Outcome, Reason, weigh
from groundwatch.verdict.settlement import final_limit_mm
from groundwatch.verdict.state import State
from groundwatch.verdict.summary import Run, Summary, overlap
from groundwatch.verdict.tallies import date_of, drawdown_limit_m

TIME_TO_MOVE_DAYS = 90  # a shorter record may rightly show no settlement
SMOOTH_MM_A_DAY = 0.005  # no gauge that reads in millimetres is this quiet
CLEAR_SETTLEMENT_MM = 10.0  # of the design or the neighbours, before a gauge is compared with them
CENTIMETRE_ROOM = 1.6  # on the least share: twice the design's settlement, read in centimetres, is a fifth of it
DEEPEST_M = 20.0
ABOVE_GROUND_M = 0.5
COARSE_M = 0.04  # a well that is read no finer than this repeats itself by nature
FINE_M = 0.005  # one that is read finer than this soon shows that it is frozen
ROUNDED_MM = 0.5  # levels that are rounded to the millimetre repeat themselves too
LEAST_REPEATS = 6
GAUGE_FROZEN_DAYS = 30


def plausible(observed: Observed) -> Criterion:
    """A sensor for information only is checked too, if a house, a borehole or a levee rests on it."""
    site = observed.site
    relied_on = {sensor.id for sensor in (*observed.wells, *observed.gauges)}
    if any(sensor.information_only for sensor in site.sensors):
        things = observed.judged([*site.houses, *site.boreholes, *site.levees])
        relied_on |= {sensor.id for thing in things for sensor in sensors_behind(site, thing)}
    surface: dict[str | None, list[float]] = {}
    for gauge in observed.gauges:
        if not gauge.is_below_surface and (last := observed.summaries[gauge.id].last):
            surface.setdefault(gauge.zone, []).append(last.mean)
    usual_mm = {zone: median(values) for zone, values in surface.items() if len(values) > 2}

    records: dict[tuple[float, float], str] = {}

    def judged(sensor: Sensor) -> Judged:
        summary = observed.summaries[sensor.id]
        is_well = sensor.kind is Kind.WATER_LEVEL
        found = _of_well(observed, sensor, summary) if is_well else _of_gauge(observed, sensor, summary, usual_mm)
        if reason := next(found, None) or _twin(sensor, summary, records):
            return weigh(sensor.id, [], None, [reason], now=State.UNKNOWN)
        return Judged(sensor.id, Outcome.PASS, suspicions.NOTHING)

    kinds = (Kind.WATER_LEVEL, Kind.SETTLEMENT)
    sensors = [s for s in site.sensors if s.id in relied_on and s.kind in kinds and observed.summaries[s.id].last]
    limit = Text("No sign of a wrong unit or sign, or of a frozen sensor", "単位・符号の誤りや計器の固着の疑いがない")
    points = {sensor.id: judged(sensor) for sensor in sensors}
    for name, (since, until) in observed.read_out_of_service.items():
        if name in relied_on or not site.sensor[name].information_only:
            points[name] = weigh(
                name, [], None, [suspicions.MISDATED.format(first=date_of(since), last=date_of(until))]
            )
    none = Text("No readings", "計測値なし")
    return Criterion.named("plausible", limit, points.values(), none, Outcome.NOT_APPLICABLE)


def _twin(sensor: Sensor, summary: Summary, records: dict[tuple[float, float], str]) -> Reason | None:
    """Two sensors never share their noise. `records` are those seen so far."""
    is_noisy = summary.travel > 2 * ((summary.whole.highest or 0) - (summary.whole.lowest or 0))
    other = records.setdefault((summary.whole.total, summary.checksum), sensor.id)
    return (
        suspicions.TWIN.format(other=other)
        if other != sensor.id and is_noisy and summary.whole.days > TIME_TO_MOVE_DAYS
        else None
    )


def _of_gauge(
    observed: Observed, gauge: Sensor, summary: Summary, usual_mm: dict[str | None, float]
) -> Iterator[Reason]:
    site, keys, first, last = observed.site, observed.site.report.plausible, summary.first, summary.last
    assert first and last
    loads = [work.end for work in (*site.stages_in(gauge.zone), *site.fills_in(gauge.zone))]
    loaded_day, limit_mm = day_of(min(loads), site.tz) if loads else None, final_limit_mm(gauge)
    datum_mm = max(first.lowest, 0) if first.day < (loaded_day or math.inf) else 0
    if last.highest - datum_mm <= -keys.heave_mm and "sign" not in gauge.confirmed:
        yield suspicions.RISEN.format(mm=datum_mm - last.mean)
    if gauge.is_below_surface:
        return
    is_loaded = loaded_day is not None and last.day - max(first.day, loaded_day) >= TIME_TO_MOVE_DAYS
    earlier = (observed.summaries[other.id].first for other in observed.stand_ins(gauge))
    # One that was installed on loaded ground starts from its own zero, beside others that have the whole.
    is_addition = (
        gauge.installed is not None
        and loaded_day is not None
        and day_of(gauge.installed, site.tz) > loaded_day
        and any(each and each.day <= loaded_day for each in earlier)
    )
    if "size" not in gauge.confirmed and not is_addition and last.day - first.day >= TIME_TO_MOVE_DAYS:
        moved_mm = (summary.whole.highest or 0) - (summary.whole.lowest or 0)
        is_smooth = summary.travel < SMOOTH_MM_A_DAY * (last.day - first.day)
        if moved_mm < keys.least_movement_mm and (is_loaded or is_smooth):
            yield suspicions.NEVER_MOVED.format(mm=moved_mm)
        # A point may stand on firmer ground. It is doubted if it shows nothing, or as centimetres would be too much.
        stayed = is_loaded and abs(summary.period.mean or 0) < keys.least_movement_mm
        would_breach = 10 * abs(last.mean) >= (limit_mm or math.inf)
        design_share = keys.least_share * (CENTIMETRE_ROOM if would_breach else 1)
        for expected_mm, share, by in (
            (observed.value(gauge.id, "design_mm"), design_share, suspicions.BY_DESIGN),
            (usual_mm.get(gauge.zone) if stayed or would_breach else None, keys.least_share, suspicions.NEARBY),
        ):
            if expected_mm and expected_mm >= CLEAR_SETTLEMENT_MM and last.mean < share * expected_mm:
                yield suspicions.TOO_SMALL.format(mm=last.mean, expected=expected_mm, by=by)
    rebound, is_common = summary.rebound, ("common_movement", site.id) in observed.found
    matters = rebound.size >= keys.heave_mm and last.mean + rebound.size >= (limit_mm or -math.inf)
    if matters and not is_common and "zero" not in gauge.confirmed:
        yield suspicions.RESET.format(mm=rebound.size, date=date_of(rebound.day))
    if first.highest <= -keys.heave_mm and "zero" not in gauge.confirmed and "sign" not in gauge.confirmed:
        yield suspicions.BELOW_ZERO.format(mm=first.mean)
    is_late = loaded_day is not None and first.day > loaded_day and is_loaded and not is_addition
    if is_late and abs(first.mean) < keys.least_movement_mm and "zero" not in gauge.confirmed:
        yield suspicions.LATE_ZERO
    # A coarse gauge comes to rest by ever longer pauses. One that freezes was lively until then.
    if (gauge.interval <= DAY or (summary.finest_step or 0) < ROUNDED_MM) and "stuck" not in gauge.skip_checks:
        least_days = max(GAUGE_FROZEN_DAYS, 2 * LEAST_REPEATS * (gauge.interval / DAY))
        for run in _runs(observed, summary.still.runs, least_days):
            before = run[0] - 2 * GAUGE_FROZEN_DAYS, run[0] - 1
            if first.day <= before[0] and not overlap((each[:2] for each in summary.still.runs), before):
                yield suspicions.FROZEN.format(run=run_words(run))


def _of_well(observed: Observed, well: Sensor, summary: Summary) -> Iterator[Reason]:
    site, keys, last = observed.site, observed.site.report.plausible, summary.last
    assert last
    stages = [] if well.outside_wall else site.stages_in(well.zone)
    before_m = summary.before_works.mean
    usual_m = last.mean if summary.period.mean is None else summary.period.mean
    if "size" not in well.confirmed:
        deepest_m = max(usual_m, last.lowest)
        if deepest_m > DEEPEST_M:
            yield suspicions.TOO_DEEP.format(m=deepest_m, what=suspicions.THE_LOG)
        if stages and deepest_m > max(well.target_depth_m or 0, *(s.depth_m for s in stages)) + keys.below_plan_m:
            yield suspicions.TOO_DEEP.format(m=deepest_m, what=suspicions.THE_DRAINS)
        if stages and before_m is not None and before_m > site.site.initial_depth_m + keys.below_plan_m:
            yield suspicions.DEEP_BEFORE.format(m=before_m, initial=site.site.initial_depth_m)
    if "sign" not in well.confirmed:
        if (rise_m := -(summary.drawdown.mean or 0)) >= 2 * drawdown_limit_m(site, well):
            yield suspicions.ROSE_OUTSIDE.format(m=rise_m)
        if usual_m < -ABOVE_GROUND_M:
            yield suspicions.ABOVE_GROUND.format(m=usual_m)
        if stages and before_m is not None and stages[-1].end <= observed.scope.start and summary.period.days:
            planned_m = stages[-1].depth_m - site.site.initial_depth_m
            if planned_m > 0 and usual_m - before_m < keys.least_share * planned_m:
                yield suspicions.UNLOWERED.format(m=usual_m - before_m, planned=planned_m)
    if "stuck" in well.skip_checks:
        return
    if (summary.finest_step or 0) < COARSE_M:
        is_fine = (summary.finest_step or FINE_M) < FINE_M
        for run in _runs(observed, summary.still.runs, keys.frozen_after / DAY / (2 if is_fine else 1) + is_fine):
            yield suspicions.FROZEN.format(run=run_words(run))
    if well.stands_at != "drain":
        for run in _runs(observed, summary.flat.runs, keys.flat_after / DAY):
            others = [observed.summaries[w.id] for w in observed.wells if w is not well and w.zone == well.zone]
            # Pumps can hold a level from the start. A well that used to follow the weather does not stop by itself.
            before = run[0] - round(keys.flat_after / DAY), run[0] - 1
            was_lively = before[0] >= observed.span[0] and _moved(summary, before)
            if others and (any if was_lively else all)(_moved(other, run) for other in others):
                yield suspicions.FLAT.format(run=run_words(run))


def _runs(observed: Observed, runs: Sequence[tuple[int, int, int]], least_days: float) -> Iterator[Run]:
    for first, last, count in runs:
        if last >= observed.span[0] and count >= LEAST_REPEATS and last - first + 1 >= least_days:
            yield first, last


def _moved(well: Summary, run: Run) -> bool:
    """It was read through most of the run, and stood still for no great part of it."""
    longest = max((overlap([each[:2]], run) for each in well.flat.runs), default=0)
    return 2 * overlap(well.valid, run) > run[1] - run[0] > 3 * longest
