"""How each point's days are summed up."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from groundwatch.analysis.groundwater.days import WHOLE_YEAR_DAYS, day_of
from groundwatch.analysis.groundwater.target import WARNING_ABOVE_TARGET_M, lowering_complete, target_depth_m
from groundwatch.analysis.houses.shape import distortion_per_mille, slopes_per_mille
from groundwatch.analysis.levees.checks import checks_of, evaluate
from groundwatch.analysis.liquefaction.assessment import Ground
from groundwatch.analysis.series import FloatArray
from groundwatch.site import Kind, Level, Limits, Sensor, Site
from groundwatch.site.houses import House
from groundwatch.site.liquefaction import Borehole
from groundwatch.site.times import DAY, EPOCH, MILLISECOND
from groundwatch.verdict.summary import FLAT_M, SHORT_GAP_DAYS, Day, Extremes, Spells, Summary

ALWAYS = -(2**31)

Days: TypeAlias = Mapping[str, Sequence[Day]]  # by sensor


class Tally(NamedTuple):
    """`add` takes a summary, the days to add to it, and today, which is not over."""

    key: str
    sensors: tuple[str, ...]
    add: Callable[[Summary, Days, int], None]
    basis: str = ""  # what it rests on beside the site file and the readings


def key_of(subject: str, quantity: str) -> str:
    return f"{subject}\n{quantity}"  # no id has a line break


def date_of(day: int) -> date:
    return EPOCH.date() + timedelta(days=day)


def month_of(day: int) -> int:
    """Counted from the year 0."""
    return 12 * (when := date_of(day)).year + when.month - 1


def design_limit(limits: Limits) -> tuple[Level, float]:
    """A caution only gives notice. The design criterion is the next limit, if there is one."""
    return min(limits.by_level.items(), key=lambda each: (each[0] is Level.CAUTION, each[0]))


def drawdown_limit_m(site: Site, well: Sensor) -> float:
    """The first limit that would raise an alert: no effect means not even that."""
    return min(well.limits_drawdown_m.by_level.values()) if well.limits_drawdown_m else site.report.outside_drawdown_m


def targets_m(site: Site, well: Sensor) -> list[tuple[int, float]]:
    """Each depth that a well must keep, and its first whole day. Without a target, its limits stand for one."""
    if well.target_depth_m is not None:
        times = sorted(stage.end for stage in site.stages_in(well.zone))
        steps = [(_next_day(site, time), round(target_depth_m(site, well, time) or 0, 6)) for time in times]
        return steps or [(ALWAYS, well.target_depth_m)]
    if well.limits_depth_m is None:
        return []
    return [(_next_day(site, lowering_complete(site, well)), design_limit(well.limits_depth_m)[1])]


def target_on(targets: Sequence[tuple[int, float]], day: int) -> float | None:
    return next((depth_m for first, depth_m in reversed(targets) if first <= day), None)


def rank_due_day(site: Site, borehole: Borehole, ground: Ground) -> int:
    """The target applies once the lowering around the borehole is complete."""
    return ALWAYS if ground.log.grid_walls else _next_day(site, target_due(site, borehole))


def target_due(site: Site, borehole: Borehole) -> datetime | None:
    """When the lowering around the borehole is complete, if it has stages."""
    zones = {borehole.zone} if borehole.zone else {site.sensor[name].zone for name in borehole.wells}
    return max((stage.end for zone in zones for stage in site.stages_in(zone)), default=None)


def tallies(site: Site, grounds: Mapping[str, Ground], since_day: int) -> Iterator[Tally]:
    for sensor in site.sensors:
        yield Tally(sensor.id, (sensor.id,), _of_sensor(site, sensor, since_day))
    for borehole in site.boreholes:
        if ground := grounds.get(borehole.id):
            critical_m, due_day = ground.critical_water_depth_m, rank_due_day(site, borehole, ground)
            add = partial(
                _add_borehole, site, borehole, -math.inf if critical_m is None else critical_m, due_day, since_day
            )
            yield Tally(borehole.id, borehole.wells, add, f"{critical_m} {due_day}")
    for house in (house for house in site.houses if house.gauges):
        works: dict[str, Callable[[FloatArray], FloatArray | None]] = {
            "tilt": partial(_tilts, house),
            "distortion": partial(distortion_per_mille, house.corners),
        }
        for quantity, work in works.items():
            add = partial(_add_worked_out, house.gauges, None, work, since_day)
            yield Tally(key_of(house.id, quantity), tuple(house.gauges), add)
    for levee in site.levees:
        for check in checks_of(levee):
            add = partial(_add_worked_out, check.sensors, levee.river, partial(evaluate, levee, check), since_day)
            yield Tally(key_of(levee.id, check.name), check.sensors, add)


def _of_sensor(site: Site, sensor: Sensor, since_day: int) -> Callable[[Summary, Days, int], None]:
    kind, stages = sensor.kind, site.stages_in(sensor.zone)
    targets, limit_m = targets_m(site, sensor), drawdown_limit_m(site, sensor)
    began_day = day_of(stages[0].start, site.tz) if stages else ALWAYS
    grace_days, bridged_days = site.groundwater.settling / DAY, _bridged_days(sensor)

    def spacing_days(time: datetime) -> tuple[float, float]:
        return sensor.interval_after(time) / DAY, sensor.stands_for(time) / DAY

    steady = None if sensor.earlier_intervals else spacing_days(EPOCH)

    def add_well(summary: Summary, day: Day) -> None:
        summary.flat.add(day.day, day.mean, day.mean, FLAT_M)
        if sensor.outside_wall:
            summary.by_month.setdefault(month_of(day.day), Extremes()).add(Day(day.day, day.mean, day.mean, day.mean))
        if day.day < began_day:
            summary.before_works.add(day)
            summary.before_by_month.setdefault(date_of(day.day).month, Extremes()).add(day)
        elif day.day >= since_day and sensor.outside_wall:
            _add_drawdown(summary, day, began_day, limit_m, bridged_days)
        if targets and not sensor.outside_wall and targets[0][0] <= day.day:
            due_day, target_m = max(step for step in targets if step[0] <= day.day)
            missed = day.lowest < target_m
            if not summary.is_arriving(day.day, missed, due_day, grace_days) and day.day >= since_day:
                summary.missed.add(day.day, missed, bridged_days)
                summary.far_missed.add(day.day, day.highest < target_m - WARNING_ABOVE_TARGET_M)

    def add(summary: Summary, days: Days, today: int) -> None:
        for day in days[sensor.id]:
            if kind is Kind.RAIN:
                summary.add_rain(day, site.report.wet_spell_mm)
            elif kind is Kind.WATER_LEVEL:
                add_well(summary, day)
            elif kind is Kind.SETTLEMENT:
                summary.rebound.add(day)
            if kind is Kind.WATER_LEVEL or kind is Kind.SETTLEMENT:
                summary.still.add(day.day, day.lowest, day.highest, 0.0)
            summary.add(day, since_day)
            summary.add_validity(day, *(steady or spacing_days(EPOCH + day.day * DAY)), day.day < today)

    return add


def _add_drawdown(summary: Summary, day: Day, began_day: int, limit_m: float, bridged_days: float) -> None:
    """Against the same month before the works, if a whole year was measured then.

    Water that is no lower than it fell by itself before the works breaches nothing.
    """
    before = summary.before_works
    if summary.first and began_day - summary.first.day >= WHOLE_YEAR_DAYS:
        before = summary.before_by_month.get(date_of(day.day).month, before)
    if before.mean is None or before.highest is None:
        return
    drawdown_m = day.mean - before.mean
    summary.drawdown.add(Day(day.day, drawdown_m, drawdown_m, drawdown_m))
    summary.missed.add(day.day, drawdown_m >= limit_m and day.mean > before.highest, bridged_days)
    summary.far_missed.add(day.day, drawdown_m >= 2 * limit_m and day.mean > before.highest, bridged_days)


def _add_borehole(
    site: Site,
    borehole: Borehole,
    critical_m: float,
    due_day: int,
    since_day: int,
    summary: Summary,
    days: Days,
    _: int,
) -> None:
    """The highest water governs. Each well's own breaches are followed too, as one may be read only monthly."""
    by_day: dict[int, dict[str, Day]] = {}
    for name in borehole.wells:
        for day in days[name]:
            depths_m = (
                round(depth_m + borehole.ground_above_wells_m, 6) for depth_m in (day.mean, day.lowest, day.highest)
            )
            by_day.setdefault(day.day, {})[name] = Day(day.day, *depths_m)
    for number, wells in sorted(by_day.items()):
        summary.add(
            day := Day(number, *(min(each[place] for each in wells.values()) for place in (1, 2, 3))),
            max(since_day, due_day),
        )
        missed = day.lowest < critical_m
        if (
            number < due_day
            or summary.is_arriving(number, missed, due_day, site.groundwater.settling / DAY)
            or number < since_day
        ):
            continue
        summary.missed.add(number, missed)
        summary.far_missed.add(number, day.highest < critical_m)
        for name, own in wells.items():
            summary.missed_at.setdefault(name, Spells()).add(
                number, own.lowest < critical_m, _bridged_days(site.sensor[name])
            )


def _add_worked_out(
    sensors: Sequence[str],
    river: str | None,
    work: Callable[[FloatArray], FloatArray | None],
    since_day: int,
    summary: Summary,
    days: Days,
    _today: int,
) -> None:
    """From each day's mean of the sensors, and the river at its highest."""
    columns = [{day.day: day.highest if name == river else day.mean for day in days[name]} for name in sensors]
    if not (numbers := sorted({number for column in columns for number in column})):
        return
    values = work(np.array([[column.get(number, np.nan) for column in columns] for number in numbers]))
    for number, value in zip(numbers, [] if values is None else values.tolist(), strict=False):
        if not math.isnan(value):
            summary.add(Day(number, value, value, value), since_day)


def _tilts(house: House, corners_mm: FloatArray) -> FloatArray:
    """Among the corners that were read."""
    return np.asarray(np.fmax.reduce(np.abs(slopes_per_mille(house.corners, corners_mm)), axis=-1))


def _bridged_days(well: Sensor) -> float:
    return max(SHORT_GAP_DAYS, 1.5 * (well.interval / DAY))


def _next_day(site: Site, time: datetime | None) -> int:
    return ALWAYS if time is None else day_of(time - MILLISECOND, site.tz) + 1
