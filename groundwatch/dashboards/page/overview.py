"""The first screen: is the district all right, and if not, where?"""

from collections import defaultdict
from datetime import timedelta
from typing import Any

import numpy as np
from fastapi import APIRouter, Response

from groundwatch.alerts.book import Alert
from groundwatch.dashboards.page.charts import points_down
from groundwatch.dashboards.page.latest import latest_readings
from groundwatch.dashboards.page.map.layers import LAYERS
from groundwatch.dashboards.page.map.views import GSI, TILES
from groundwatch.dashboards.page.policy import POLICY
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.results import headlines
from groundwatch.dashboards.page.visit import Viewer, Visit
from groundwatch.monitor.district.plan import positions_of, version_of
from groundwatch.site import Site, Text
from groundwatch.site.places import Placed
from groundwatch.site.rules import rule_label
from groundwatch.store import DAILY, History
from groundwatch.verdict.outcomes import Outcome
from groundwatch.verdict.state import State

TREND = timedelta(days=30)
MAX_TRENDS, URGENT_TRENDS = 250, 30  # a larger site has them only for its most urgent sensors, to stay quick
_OTHER_KINDS = {
    "house": Text("House", "家屋"),
    "borehole": Text("Borehole", "ボーリング"),
    "levee": Text("Levee", "堤防"),
}

routes = APIRouter()


@routes.get("/")
def overview(visit: Viewer) -> Response:
    monitor, site = visit.monitor, visit.site
    history, answers, alerts = monitor.history(), visit.backend.answers(), monitor.alerts.open_alerts()
    alerted = {(alert.finding.subject, State(alert.level)) for alert in alerts}
    unalerted = [
        (name, words) for name, words in answers.concerns.items() if (name, answers.states.get(name)) not in alerted
    ]
    urgency = {name: state.urgency for name, state in answers.states.items()}
    worst_first = sorted(site.sensor, key=lambda name: -urgency[name])
    of_evidence = (each for each in answers.criteria if each.name != "danger")  # "safe now" names its points
    lacking = (short.subject for each in of_evidence for short in each.points if short.outcome is Outcome.UNKNOWN)
    page = render(
        visit,
        "overview.html",
        answers=answers,
        troubled=_troubled(visit, answers.states, alerts),
        concerns=sorted(unalerted, key=lambda each: -urgency.get(each[0], np.inf)),
        unjudged=[name for name in dict.fromkeys(lacking) if name in site.points],
        still_open=monitor.alerts.open_incidents(),
        silences=monitor.alerts.silences.standing(history.at),
        zone_names={zone.id: zone.name or zone.id for zone in site.zones},
        positions=positions_of(site),
        corners={gauge for house in site.houses for gauge in house.gauges},
        layers=LAYERS,
        map_version=version_of(site),
        tiles=TILES[site.map.tiles] if site.map.tiles else "",
        latest=latest_readings(monitor),
        headlines=headlines(monitor, visit.language),
        trends=_trends(history, worst_first if len(worst_first) <= MAX_TRENDS else worst_first[:URGENT_TRENDS]),
        **_listed(site, answers.states),
    )
    if site.map.tiles:  # Leaflet drops a tile that is still loading by giving it an empty data: address
        page.headers["Content-Security-Policy"] = f"{POLICY}; img-src 'self' data: {GSI}"
    return page


def _listed(site: Site, state_of: dict[str, State]) -> dict[str, Any]:
    """The points in trouble, worst first, and the rest by kind."""
    kinds = {sensor.id: (sensor.kind.value, sensor.kind.label) for sensor in site.sensors}
    for points, kind in zip((site.houses, site.boreholes, site.levees), _OTHER_KINDS.items(), strict=True):
        kinds |= {point.id: kind for point in points}
    in_trouble: list[Placed] = []
    calm: dict[str, list[Placed]] = defaultdict(list)
    for point in sorted(site.points.values(), key=lambda point: -state_of[point.id].urgency):
        (in_trouble if state_of[point.id].urgency > 0 else calm[kinds[point.id][0]]).append(point)
    kind_of = {name: kind for name, (kind, _) in kinds.items()}
    return {"in_trouble": in_trouble, "calm": calm, "kind_of": kind_of, "kinds": dict(kinds.values())}


def _troubled(
    visit: Visit, state_of: dict[str, State], alerts: list[Alert]
) -> dict[str | None, dict[State, list[str]]]:
    """What is not normal, by zone and then by state, worst first."""
    site = visit.site
    found = [(point.zone, state_of[name], name) for name, point in site.points.items()]
    for finding in (alert.finding for alert in alerts if alert.finding.subject not in site.points):
        name = finding.subject if finding.subject in site.logger else rule_label(finding.rule)[visit.language]
        found.append((finding.zone, State(finding.level), name))
    troubled: dict[str | None, dict[State, list[str]]] = {zone: {} for zone, _, _ in found}
    for zone, state, name in sorted(dict.fromkeys(found), key=lambda each: -each[1]):
        if state.urgency > 0:
            troubled[zone].setdefault(state, []).append(name)
    return troubled


def _trends(history: History, sensor_ids: list[str]) -> dict[str, str]:
    """Each sensor's recent daily values, as a line in a box of 120 by 24."""
    trends = {}
    for name, days in history.store.read(DAILY, history.at - TREND, history.at, sensor=sensor_ids).groupby("sensor"):
        if sensor := history.site.sensor.get(str(name)):
            values = days["value"].to_numpy() * (1 if points_down(sensor) else -1)
            spread = max(np.ptp(values), 20 * 10.0**-sensor.kind.decimals)  # so that noise looks flat
            xs = 120 * (1 + (days["time"] - history.at) / TREND)
            ys = 12 + 20 * (values - (values.min() + values.max()) / 2) / spread
            trends[sensor.id] = " ".join(f"{x:.0f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
    return trends
