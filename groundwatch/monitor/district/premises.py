"""A house or a plot, and what the wells and logs around it say of its ground. The water is the map's."""

from collections import Counter
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from groundwatch.analysis.district.geometry import (
    Places,
    crossings,
    is_blocked,
    is_walled_in,
    nearest_on,
    samples_of,
    segments,
)
from groundwatch.analysis.district.surface import Readings
from groundwatch.errors import Place, UserError
from groundwatch.ingest.drawings import Feature
from groundwatch.monitor.answers import answers
from groundwatch.monitor.boreholes import ground_of
from groundwatch.monitor.district.layers import WaterTable, doubted_sensors
from groundwatch.monitor.district.plan import Cover, Plan, plan_of, positions_of
from groundwatch.monitor.particulars import standing
from groundwatch.monitor.site_data import SiteData
from groundwatch.site import Sensor, Site, Text
from groundwatch.site.fields import suggestion
from groundwatch.site.liquefaction import Borehole
from groundwatch.site.particulars import Bearing

NEAREST_WELLS = 3

_NOT_THERE = Text("there is no house or plot '{name}'.", "「{name}」という家屋・宅地はありません。")


class Water(NamedTuple):
    depth_m: float  # at its shallowest
    highest_m: float  # with the error of interpolation


def plots_of(site: Site) -> dict[str, Feature]:
    """By name. One without a name of its own goes by its position, which outlasts a new drawing."""
    plots = plan_of(site).plots
    uses = Counter([*(plot.name for plot in plots), *(house.id for house in site.houses), ""])

    def name_of(plot: Feature) -> str:
        longitude, latitude = plot.lines[0].mean(axis=0)
        return plot.name if uses[plot.name] == 1 else f"{plot.name} ({latitude:.5f}, {longitude:.5f})".strip()

    return {name_of(plot): plot for plot in plots}


class Premises:
    """A house that stands in a plot takes in the whole of it."""

    def __init__(self, data: SiteData, name: str, at: datetime) -> None:
        site, plots = data.site, plots_of(data.site)
        self.data, self.site, self.name, self.history = data, site, name, data.history(at)
        self.plan: Plan = plan_of(site)
        self.house = next((house for house in site.houses if house.id == name), None)
        if self.house is None and name not in plots:
            known = [*(house.id for house in site.houses), *plots]
            raise UserError(_NOT_THERE.format(name=name) + suggestion(name, known), Place(key="--buyer"))
        self.label = self.house.label if self.house else name
        self.bearing = standing(data, Bearing, name, at) or Bearing()
        self.plot: str | None = name
        self.places: Places = np.empty(0, complex)
        if self.house:
            if position := positions_of(site).get(name):
                self.places = self.plan.placed(np.array([position[::-1]]))
            holding = (key for key, plot in plots.items() if _holds(segments(self._rings(plot)), self.places))
            self.plot = next(holding, None)
        self._edges: Places | None = None
        if self.plot:
            rings = self._rings(plots[self.plot])
            self.places, self._edges = samples_of(rings), segments(rings)

    @cached_property
    def building(self) -> str:
        """The name under which its foundation is told of: the plot's, unless several houses share that."""
        positions, edges = positions_of(self.site), self._edges
        placed = (self.plan.placed(np.array([positions[h.id][::-1]])) for h in self.site.houses if h.id in positions)
        is_shared = edges is not None and sum(_holds(edges, place) for place in placed) > 1
        return self.name if is_shared else self.plot or self.name

    def distance_m(self, point: Sensor | Borehole) -> float:
        """0 on the plot, and NaN without a position."""
        place = np.array([self.plan.place_of(point)])
        if self._edges is None:
            return float(abs(self.places[0] - place[0])) if len(self.places) else np.nan
        return 0.0 if _holds(self._edges, place) else float(nearest_on(place, self._edges)[1].min())

    @cached_property
    def wells(self) -> list[Sensor]:
        """The nearest that are in service and within reach, with no wall between; or those of the chosen borehole."""
        at, plan = self.history.at, self.plan
        near = [
            well
            for well in (plan.wells.sensors if plan.wells else ())
            if well.in_service(at) and self.distance_m(well) <= self.site.map.sensor_reach_m
            if not is_blocked(plan.place_of(well), self.places, plan.walls).all()
        ]
        chosen = [self.site.sensor[name] for name in self.chosen.wells] if self.chosen else []
        return sorted(near, key=self.distance_m)[:NEAREST_WELLS] or chosen

    @cached_property
    def zone(self) -> str | None:
        return (self.house.zone if self.house else None) or next((well.zone for well in self.wells), None)

    @cached_property
    def is_lowered(self) -> bool:
        """Whether the lowering is known to reach all of it: the wells inside the wall cover it, silent or not."""
        if self._cover is None or not self.site.stages_in(self.zone) or any(w.outside_wall for w in self.wells[:1]):
            return False
        serving = np.array([well.in_service(self.history.at) for well in self._cover.gauged.sensors])
        return bool(np.isfinite(self._cover.surface.values(Readings(np.zeros(len(serving)), serving))).all())

    @cached_property
    def boreholes(self) -> list[Borehole]:
        """Those that the map judges it by, nearest first; or else the chosen one, if no walls improve it."""
        walled_in = bool(is_walled_in(self.places, self.plan.walls).all())
        near = [
            borehole
            for borehole, log in zip(self.plan.boreholes, self.plan.logs, strict=True)
            if self.distance_m(borehole) <= self.site.map.log_reach_m
            if not log.in_grid_walls or (walled_in and not is_blocked(log.place, self.places, self.plan.walls).any())
        ]
        if not near and self.chosen and not ground_of(self.site, self.chosen).log.grid_walls:
            return [self.chosen]
        return sorted(near, key=self.distance_m)

    @cached_property
    def doubted(self) -> set[str]:
        return doubted_sensors(answers(self.data), self.data.alerts.open_alerts())

    @cached_property
    def water(self) -> Water | None:
        """None unless fresh, trusted readings cover all of it."""
        if self._cover is None:
            return None
        table = WaterTable(self.history, self.plan, self._cover, self.doubted)
        depth_m, highest_m = float(table.depth_m.min()), float(table.assessed.highest_m.min())
        return Water(depth_m, highest_m) if np.isfinite(highest_m) else None

    def at_log_m(self, borehole: Borehole, depth_m: float) -> float:
        """A depth of the wells, in the log. As on the map, higher ground at a borehole is no credit elsewhere."""
        return depth_m + min(borehole.ground_above_wells_m, 0)

    @cached_property
    def chosen(self) -> Borehole | None:
        """An input of the penetration's estimate. It is no evidence that the works reach the plot."""
        return next((each for each in self.site.boreholes if each.id == self.bearing.borehole), None)

    @cached_property
    def _cover(self) -> Cover | None:
        return Cover(self.plan, self.plan.wells, self.places) if self.plan.wells and len(self.places) else None

    def _rings(self, plot: Feature) -> list[Places]:
        return [self.plan.placed(ring) for ring in plot.lines]


def _holds(edges: Places, places: Places) -> bool:
    """Whether a ray from the place, if there is one, crosses the edges an odd number of times."""
    return bool(np.isfinite(crossings(places, places + 1e5 * np.exp(0.123j), edges)).sum() % 2)
