"""Levee sections against their design criteria."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from groundwatch.alerts.rules import earthquakes as earthquake_rules
from groundwatch.alerts.rules import levees as rules
from groundwatch.analysis.earthquakes.assessment import Assessment
from groundwatch.analysis.levees.checks import Check, checks_of, design_gradient, evaluate, outcomes
from groundwatch.analysis.levees.compaction import design_motion, lowest_compacted_fl
from groundwatch.analysis.levees.drainage import AFTER, BEFORE, Recession, flood_starts, recessions, slowing
from groundwatch.analysis.levees.pore_pressure import expected_at, zone_ratio
from groundwatch.analysis.series import Series
from groundwatch.monitor.boreholes import ground_of
from groundwatch.monitor.cycle import Cycle
from groundwatch.monitor.fits.cache import Model
from groundwatch.monitor.topics.earthquakes import recent_assessments
from groundwatch.monitor.topics.histories import REDRAWN, whole_record
from groundwatch.monitor.topics.liquefaction import water_depth_m
from groundwatch.site import Level, Sensor, Site
from groundwatch.site.levees import Compaction, Drainage, Levee
from groundwatch.site.times import DAY
from groundwatch.store import VALUES, History
from groundwatch.store.history import RECENT


@dataclass(frozen=True)
class Floods:
    """A well's falls after floods, by the levee that it stands in."""

    by_levee: dict[str, list[Recession]]


def check_curves(history: History, levee: Levee, start: datetime | None) -> dict[str, Series]:
    daily = {sensor: history.daily(sensor, start) for check in checks_of(levee) for sensor in check.sensors}
    return {outcome.check.name: outcome.values for outcome in outcomes(levee, daily)}


def flood_recessions(history: History, levee: Levee, well_id: str) -> list[Recession]:
    """Reads the hourly values around each flood only."""
    if not levee.drainage or not levee.river:
        return []
    days = flood_starts(history.daily(levee.river)["highest"], levee.drainage.flood_level_m)
    spans = [(day - BEFORE, min(day + DAY + AFTER, history.at)) for day in days]
    if not spans:
        return []
    read = (history.store.read(VALUES, start, end, sensor=[levee.river, well_id]) for start, end in spans)
    values = pd.concat(read).drop_duplicates(["sensor", "time"]).set_index("time").sort_index()
    good = values[values["quality"] == "good"]
    river_m, depth_m = (good["value"][good["sensor"] == sensor] for sensor in (levee.river, well_id))
    return recessions(river_m, depth_m, levee.drainage.flood_level_m)


def _drainage_wells(site: Site) -> list[Sensor]:
    names = dict.fromkeys(well for levee in site.levees if levee.drainage for well in levee.drainage.wells)
    return [site.sensor[name] for name in names]


def _prepare(history: History, well: Sensor) -> Callable[[], Floods | None]:
    levees = [levee for levee in history.site.levees if levee.drainage and well.id in levee.drainage.wells]
    return partial(Floods, {levee.id: flood_recessions(history, levee, well.id) for levee in levees})


FLOODS = Model("floods", Floods, _drainage_wells, _prepare, timedelta(hours=6))
CURVE_NAMES = ("crest_margin", "toe_gradient", "edge_settlement")
MODELS: list[Model[Any]] = [FLOODS, whole_record("levee_history", lambda site: site.levees, check_curves, CURVE_NAMES)]


def assess(cycle: Cycle) -> None:
    if cycle.site.levees:
        cycle.each(cycle.site.levees, partial(_assess_levee, earthquakes=recent_assessments(cycle.history)))


def _assess_levee(cycle: Cycle, levee: Levee, earthquakes: Sequence[Assessment]) -> None:
    for name, curve in check_curves(cycle.history, levee, cycle.at - REDRAWN).items():
        cycle.draw(levee.id, name, curve)
    for check in checks_of(levee):
        if check.sensors == (levee.river,):
            _report_flood_peak(cycle, levee, check)
        _assess_check(cycle, levee, check)
    if levee.toe_drain:
        cycle.record(levee.id, "design_gradient", design_gradient(levee.toe_drain))
    if levee.drainage:
        _assess_drainage(cycle, levee, levee.drainage)
    if levee.compaction:
        _assess_compaction(cycle, levee, levee.compaction)
    _assess_pore_pressure(cycle, levee, earthquakes)


def _assess_check(cycle: Cycle, levee: Levee, check: Check) -> None:
    """With a sensor missing, the others can raise the alert but never lower it."""
    current = [cycle.history.current(sensor) for sensor in check.sensors]
    value = float(evaluate(levee, check, np.array([[last.value if last else np.nan for last in current]]))[0])
    if np.isnan(value):
        return
    before = cycle.level(check.name, levee.id)
    finding = rules.check(levee, check, value, before, max(last.time for last in current if last))
    if all(current):
        cycle.record(levee.id, check.metric, value)
    if all(current) or finding.level > before:
        cycle.report(finding)


def _report_flood_peak(cycle: Cycle, levee: Levee, check: Check) -> None:
    """A logger that sends once a day can deliver a whole flood between two cycles."""
    since = cycle.at.replace(microsecond=0) - min(cycle.site.alerts.report_past, RECENT - DAY)
    river_m = cycle.history.values(check.sensors[0], since)
    if len(river_m) > 1 and (peak := int(np.argmax(river_m.to_numpy()))) < len(river_m) - 1:
        value = float(evaluate(levee, check, np.array([[river_m.max()]]))[0])
        finding = rules.check(levee, check, value, Level.NORMAL, river_m.index[peak].to_pydatetime(), past=True)
        if finding.level > cycle.level(check.name, levee.id):
            cycle.report(finding)


def _assess_drainage(cycle: Cycle, levee: Levee, keys: Drainage) -> None:
    fits = {well: cycle.fits.get(FLOODS, well) for well in keys.wells}
    floods = {well: fit.by_levee.get(levee.id, []) for well, fit in fits.items() if fit}
    found = {well: slowed for well, seen in floods.items() if (slowed := slowing(seen, keys.usual_lag_h))}
    if not found:
        return
    well = max(found, key=lambda name: found[name].ratio)
    known = len(found) == len(keys.wells) and all(each.last.complete for each in found.values())
    if known:
        cycle.record(levee.id, "drainage_lag_h", found[well].last.lag_h)
        cycle.record(levee.id, "drainage_slowing", found[well].ratio)
    if finding := rules.drainage(levee, keys, well, found[well], cycle.level(rules.DRAINAGE, levee.id), known):
        cycle.report(replace(finding, historic=cycle.at - finding.time > cycle.site.alerts.report_past))


def _assess_compaction(cycle: Cycle, levee: Levee, keys: Compaction) -> None:
    borehole = next(each for each in cycle.site.boreholes if each.id == keys.borehole)
    if (depth_m := water_depth_m(cycle.history, borehole)) is None:
        return
    ground = ground_of(cycle.site, borehole.model_copy(update={"method": "jra"}), design_motion(keys))
    lowest_fl = lowest_compacted_fl(ground, keys, depth_m)
    cycle.record(levee.id, "compaction_fl", lowest_fl)
    before = cycle.level(rules.COMPACTION, levee.id)
    if lowest_fl is not None:
        cycle.report(rules.compaction(levee, keys, lowest_fl, before, cycle.at))
    elif before:
        cycle.report(rules.compaction_dry(levee, cycle.at))


def _assess_pore_pressure(cycle: Cycle, levee: Levee, earthquakes: Sequence[Assessment]) -> None:
    """The alert holds the worst of the recent earthquakes, and ends with theirs."""
    before = cycle.level(rules.PORE_PRESSURE, levee.id)
    findings = [
        replace(finding, historic=earthquake_rules.is_old(cycle.site, each.event, cycle.at))
        for each in earthquakes
        if (finding := rules.pore_pressure(levee, zone_ratio(levee, each.pore_pressures, True), each.event))
    ]
    if findings:
        worst = max(reversed(findings), key=lambda finding: finding.level)
        cycle.report(worst if worst.level >= before else None)
    elif before and not earthquakes:
        cycle.report(earthquake_rules.closed(rules.PORE_PRESSURE, levee.id, cycle.at))
    for treated, metric in ((True, "ru_treated"), (False, "ru_untreated")):
        zone = zone_ratio(levee, earthquakes[-1].pore_pressures, treated) if earthquakes else None
        if zone:
            cycle.record(levee.id, metric, zone.ru)
            cycle.record(levee.id, f"{metric}_expected", expected_at(levee, zone, earthquakes[-1].event.pga_gal))
        if zone and zone.bound:
            cycle.record(levee.id, f"{metric}_record", text=zone.bound)
