"""Convergence of all the site's gauges together, and the movement that they share."""

from collections.abc import Mapping
from functools import lru_cache

from groundwatch.alerts.rules import common_movement as rule
from groundwatch.analysis.settlement import Forecast
from groundwatch.analysis.settlement.convergence import Gauge, Judgement, judge_convergence
from groundwatch.analysis.settlement.record import epoch_day
from groundwatch.monitor.cycle import Cycle
from groundwatch.monitor.levelling.noticing import moved_benchmarks
from groundwatch.monitor.topics.settlement_fits import JUDGED
from groundwatch.site import Sensor
from groundwatch.site.places import plan_metres
from groundwatch.site.times import DAY
from groundwatch.site.works import SettlementCriteria


def judge_gauges(cycle: Cycle, forecasts: Mapping[str, Forecast]) -> Judgement:
    """A layer or an anchor sees other clay than the surface does, and a reference point none, so each stands alone."""
    site = cycle.site
    references = {sensor.relative_to for sensor in site.sensors} | {each.id for each in site.sensors if each.benchmark}
    sensors = [site.sensor[name] for name in forecasts]
    places_m = plan_metres({s.id: place for s in sensors if (place := s.position(site.site.plane_zone))})

    def gauge(sensor: Sensor) -> Gauge:
        limit_mm = max(sensor.limits_mm.by_level.values()) if sensor.limits_mm else None
        alone = sensor.is_below_surface or sensor.id in references
        course, place_m = forecasts[sensor.id].course, places_m.get(sensor.id)
        return Gauge(course, limit_mm, sensor.zone, place_m, sensor.relative_to is not None, alone)

    return _judged(tuple((sensor.id, gauge(sensor)) for sensor in sensors), site.settlement)


@lru_cache(maxsize=16)
def _judged(gauges: tuple[tuple[str, Gauge], ...], criteria: SettlementCriteria) -> Judgement:
    """Fits change once a day, and cycles run far more often."""
    return judge_convergence(dict(gauges), criteria)


def report_common_movement(cycle: Cycle, judgement: Judgement) -> None:
    """Ground that dropped once and has been still since is news for a while. The rest stand until explained."""
    site = cycle.site

    def stands(gauges: frozenset[str], days: tuple[float, float] | None, size: float) -> bool:
        if days is None or size < 0:
            return True
        return epoch_day(cycle.at) - days[1] <= max(2 * JUDGED, 3 * site.sensor[min(gauges)].interval) / DAY

    is_known = any(each.reason != "too_short" for each in judgement.points.values())
    standing = [each for each in judgement.common if stands(each.gauges, each.between_days, each.size)]
    if witness := next((each for each in moved_benchmarks(cycle.history) if each.shifts_surveys), None):
        cycle.record(site.id, "common_movement_mm", witness.off_mm)
        cycle.report(rule.benchmark_moved(site, witness.text, witness.off_mm, cycle.at))
    elif widest := max(standing, key=lambda each: len(each.gauges), default=None):
        cycle.record(site.id, "common_movement_mm" if widest.between_days else "common_movement_mm_year", widest.size)
        cycle.report(rule.moved(site, widest, cycle.at))
    elif cycle.level(rule.RULE, site.id) and (is_known or sum(each.benchmark for each in site.sensors) > 1):
        cycle.report(rule.ended(site, cycle.at))
