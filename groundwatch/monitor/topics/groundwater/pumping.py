"""Whether each pump runs, and whether each zone is still being drained."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from groundwatch.alerts.rules import groundwater as rules
from groundwatch.analysis.groundwater import pumps
from groundwatch.monitor.cycle import Cycle
from groundwatch.monitor.topics.groundwater import fits
from groundwatch.monitor.topics.groundwater.looking_ahead import Outlook, look_ahead, most_pressing
from groundwatch.site import Kind, Sensor, Text
from groundwatch.store.history import RECENT


@dataclass
class Pumping:
    """The pumps of one zone."""

    running: list[Sensor] = field(default_factory=list)
    stopped: list[tuple[Sensor, datetime]] = field(default_factory=list)
    unknown: bool = False
    yields: list[float] = field(default_factory=list)
    cuts: list[pumps.Cut | None] = field(default_factory=list)  # for each meter
    idle_since: datetime | None = None

    @property
    def cut(self) -> pumps.Cut | None:
        """Only if every meter shows one: a duty pump may have handed its work to another."""
        return self.cuts[0] if self.cuts and all(self.cuts) else None


Zones = Mapping[str | None, Pumping]


def serving(zones: Zones, well: Sensor) -> Pumping | None:
    return None if well.outside_wall else zones.get(well.zone) or zones.get(None)


def judge_pumps(cycle: Cycle, start: datetime) -> Zones:
    zones: dict[str | None, Pumping] = {}
    cycle.each(
        [sensor for sensor in fits.pump_sensors(cycle.site) if sensor.id not in cycle.idle],
        lambda cycle, sensor: _judge_pump(cycle, sensor, start, zones.setdefault(sensor.zone, Pumping())),
    )
    return zones


def judge_zones(cycle: Cycle, zones: Zones, rising_wells: Sequence[Sensor]) -> None:
    """A duty pump may hand over to a standby, so one idle pump among running ones counts only if water rises."""
    for name, zone in zones.items():
        before = cycle.level(rules.PUMP, name or cycle.site.id)
        rising = [well.id for well in rising_wells if serving(zones, well) is zone]
        flowing = any(sensor.kind is Kind.DISCHARGE for sensor in zone.running)
        dry = any(sensor.kind is Kind.DISCHARGE for sensor, _ in zone.stopped) and not flowing
        if zone.stopped and (rising or dry or not zone.running):
            zone.idle_since = max(since for _, since in zone.stopped)
        elif not zone.running or (zone.unknown and before):
            continue
        idle = [sensor for sensor, _ in zone.stopped]
        time = max(cycle.history.latest[sensor.id].time for sensor in idle or zone.running)
        left = _time_left(cycle, zones, zone) if zone.idle_since else None
        cycle.report(rules.pump(cycle.site, name, idle, zone.idle_since, rising, before, time, left))


def _time_left(cycle: Cycle, zones: Zones, zone: Pumping) -> Text | None:
    outlooks: list[Outlook] = []
    wells = (well for well in cycle.site.of_kind(Kind.WATER_LEVEL) if serving(zones, well) is zone)
    cycle.each(wells, lambda cycle, well: outlooks.append(look_ahead(cycle, well, zone.idle_since)))
    return most_pressing(outlooks) if outlooks else None


def _judge_pump(cycle: Cycle, sensor: Sensor, start: datetime, zone: Pumping) -> None:
    if drain := cycle.fits.get(fits.DRAIN, sensor.id):
        cycle.record(sensor.id, "discharge_rain_ratio", drain.rain_ratio)
        cycle.record(sensor.id, "drain_yield", drain.drain_yield)
        zone.yields += [] if drain.drain_yield is None else [drain.drain_yield]
        zone.cuts += [drain.cut] * (sensor.kind is Kind.DISCHARGE)
    last, readings = cycle.history.current(sensor.id), cycle.history.values(sensor.id, cycle.at - RECENT)
    if last is None or readings.empty:
        zone.unknown = True
        cycle.record(sensor.id, "pump", text="unknown")
        return
    peaks = cycle.history.daily(sensor.id, start)["highest"]
    habit = (drain and drain.habit) or pumps.habit_of(sensor.kind, peaks, readings)
    state = "resting"
    if habit:
        since = pumps.idle_since(habit, peaks, readings)
        if since and last.time - since >= habit.stopped_after(cycle.site.groundwater.pump_stopped_after):
            zone.stopped.append((sensor, since))
            state = "stopped"
        else:
            zone.running.append(sensor)
            state = "resting" if since else "running"
    cycle.record(sensor.id, "pump", text=state)
