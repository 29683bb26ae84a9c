"""What an instrument's dates could hide from the verdict: readings beyond them, and ground left settling."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from statistics import median

import numpy as np
import pandas as pd

from groundwatch.analysis.flags import Flag
from groundwatch.analysis.groundwater.days import days_of
from groundwatch.site import Kind, Sensor
from groundwatch.site.times import DAY, MILLISECOND
from groundwatch.store import DAILY, VALUES, History
from groundwatch.verdict.observed import YEAR_DAYS, Scope, works_in
from groundwatch.verdict.summary import Run
from groundwatch.verdict.tallies import targets_m

CARRIED_DAYS = 2  # a logger may run on the bench or in the van
RATE_OVER, SHORTEST_RATE = 200 * DAY, 60 * DAY  # the first holds three quarterly surveys
FASTER = 1.5  # than the others were, before they cannot speak for it


def read_out_of_service(history: History, scope: Scope, names: Collection[str]) -> dict[str, Run]:
    """The first and last day of readings that only a sensor's dates set aside. A well on target hides nothing."""
    site, end = history.site, history.at
    began = min([scope.start, *(work.start for work in works_in(site, scope))])
    spans: dict[tuple[datetime, datetime], list[str]] = defaultdict(list)
    for sensor in (site.sensor[name] for name in history.latest if name in names and name in site.sensor):
        if sensor.kind not in (Kind.WATER_LEVEL, Kind.SETTLEMENT):
            continue
        if sensor.installed and sensor.installed > began:
            spans[began, min(sensor.installed - MILLISECOND, end)].append(sensor.id)
        if sensor.retired and history.latest[sensor.id].time >= max(sensor.retired, scope.start):
            spans[max(sensor.retired + DAY * (sensor.interval > DAY), scope.start), end].append(sensor.id)
    days: dict[str, set[int]] = defaultdict(set)
    for span, sensors in spans.items():
        rows = history.store.read(VALUES, *span, sensor=sensors)
        for name, own in rows[rows["reason"] == Flag.MAINTENANCE.reason].groupby("sensor"):
            sensor = site.sensor[str(name)]
            if sensor.kind is Kind.WATER_LEVEL and not sensor.outside_wall and (steps := targets_m(site, sensor)):
                own = own[(own["value"] < steps[-1][1]) & (own["time"] >= scope.start)]
            days[sensor.id].update(days_of(pd.DatetimeIndex(own["time"]), site.tz).tolist())
    return {
        name: (min(found), max(found))
        for name, found in days.items()
        if len(found) > (0 if site.sensor[name].interval > DAY else CARRIED_DAYS)
    }


def left_settling(history: History, scope: Scope, names: Collection[str]) -> dict[str, float]:
    """In mm a year, of gauges retired within a year while they settled too fast, and faster than the others."""
    site, found = history.site, {}
    gauges = [each for each in site.of_kind(Kind.SETTLEMENT) if not (each.benchmark or each.is_below_surface)]
    for gauge in gauges:
        if not (gauge.id in names and gauge.id in history.latest and gauge.retired and gauge.retired <= history.at):
            continue
        end = min(gauge.retired + DAY, history.latest[gauge.id].time)
        if end < max(scope.start, history.at - YEAR_DAYS * DAY):
            continue
        if (own := _rates_mm_year(history, [gauge], end)) and own[0] >= site.settlement.converged_rate_mm_year:
            others = [each for each in gauges if not each.retired and each.zone in (None, gauge.zone or each.zone)]
            if not others or own[0] >= FASTER * median(_rates_mm_year(history, others, end) or [0]):
                found[gauge.id] = own[0]
    return found


def _rates_mm_year(history: History, gauges: list[Sensor], end: datetime) -> list[float]:
    rows = history.store.read(DAILY, end - RATE_OVER, end, sensor=[each.id for each in gauges])
    ends = rows.groupby("sensor")[["time", "value"]]
    changes = ends.last() - ends.first()
    changes = changes[changes["time"] >= SHORTEST_RATE]
    return list((changes["value"] * YEAR_DAYS / (changes["time"].to_numpy() / np.timedelta64(1, "D"))).tolist())
