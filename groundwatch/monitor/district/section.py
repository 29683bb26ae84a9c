"""What a line across the site passes through."""

from collections.abc import Container, Iterator

import numpy as np

from groundwatch.analysis.district.geometry import Places, crossings, nearest_on, segments
from groundwatch.analysis.district.protection import Soil
from groundwatch.analysis.district.surface import Readings
from groundwatch.monitor.boreholes import ground_of
from groundwatch.monitor.district.layers import WaterTable, readings_of
from groundwatch.monitor.district.plan import Cover, Plan
from groundwatch.plots.section import Boring, Section, Well, Work
from groundwatch.site.places import Placed
from groundwatch.store import History

STATIONS = 400
BESIDE_M = 25.0  # a well or borehole this near the line is drawn on it
ALONG_M = 3.0  # a drain or wall this near runs along it


def section(history: History, plan: Plan, start: complex, end: complex, doubted: Container[str]) -> Section:
    site, length_m, line = plan.site, abs(end - start), np.array([[start, end]])
    stations = np.linspace(start, end, STATIONS, dtype=np.complex128)

    def beside(point: Placed) -> tuple[float, float]:
        share, off_m = nearest_on(np.array([plan.place_of(point)]), line)
        return share.item() * length_m, off_m.item()

    depth_m = error_m = target_m = np.full(STATIONS, np.nan)
    wells = []
    if plan.wells:
        cover, serving = Cover(plan, plan.wells, stations), readings_of(history, plan.wells, doubted)
        water = WaterTable(history, plan, cover, doubted)
        targets_m = np.array([each.target_depth_m for each in plan.wells.sensors], float)
        depth_m, error_m = water.depth_m, water.error_m
        target_m = cover.surface.values(Readings(targets_m, serving.in_service))
        for well, value, in_service in zip(plan.wells.sensors, *serving, strict=True):
            if in_service and (at := beside(well))[1] <= BESIDE_M:
                wells.append(Well(well.id, at[0], value))
    soil = Soil(plan.logs, stations, site.map.log_reach_m, plan.walls)
    borings = [Boring(each.id, *beside(each), ground_of(site, each).log) for each in plan.boreholes]
    return Section(
        np.linspace(0, length_m, STATIONS),
        depth_m,
        error_m,
        target_m,
        soil.critical_m,
        [borings[number] if number >= 0 else None for number in soil.nearest],
        [each for each in borings if each.off_m <= BESIDE_M],
        wells,
        list(_works(plan, stations)),
    )


def _works(plan: Plan, stations: Places) -> Iterator[Work]:
    length_m = abs(stations[-1] - stations[0])
    # A drain that does not give its depth has that of the site's meters, if they agree.
    metered_m = {each.drain_depth_m for each in plan.site.sensors if each.drain_depth_m}
    usual_m = {"drain": metered_m.pop() if len(metered_m) == 1 else None, "wall": None}
    for feature in (each for each in plan.features if each.kind in usual_m):
        pieces = segments(map(plan.placed, feature.lines))
        depth_m = usual_m[feature.kind] if feature.depth_m is None else feature.depth_m
        shares = crossings(stations[:1], stations[-1:], pieces)[0]
        for at_m in np.unique((shares[np.isfinite(shares)] * length_m).round(1)).tolist():
            yield Work(feature.kind, at_m, at_m, depth_m)
        turned = np.angle((pieces[:, 1] - pieces[:, 0]) / (stations[-1] - stations[0]))
        if len(parallel := pieces[np.abs(np.sin(turned)) < 0.2]):
            near = nearest_on(stations, parallel)[1].min(axis=1) <= ALONG_M
            for first, last in np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2):
                yield Work(
                    feature.kind, abs(stations[first] - stations[0]), abs(stations[last - 1] - stations[0]), depth_m
                )
