"""Where everything is: points, drawings and logs on one plane. Worked out once, and again when a file changes."""

import math
import threading
from collections.abc import Sequence
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from groundwatch.analysis.district.geometry import Places, as_xy, lattice, nearest_on, samples_of, segments
from groundwatch.analysis.district.protection import Log, Soil
from groundwatch.analysis.district.surface import Network, Surface
from groundwatch.analysis.series import FloatArray
from groundwatch.errors import UserError, read_start
from groundwatch.ingest.drawings import MAX_BYTES, Feature, image_size, kind_of, read_geojson
from groundwatch.language import Text
from groundwatch.monitor.boreholes import ground_of
from groundwatch.monitor.file_stamps import file_stamp
from groundwatch.site import Kind, Sensor, Site
from groundwatch.site.liquefaction import Borehole
from groundwatch.site.map import Drawing, Shows
from groundwatch.site.places import Placed, Position, plan_metres

MOST_CELLS = 40_000
AT_A_DRAIN_M = 3.0
_STEP_DEGREES = 1e-4

_plans: dict[str, "Plan"] = {}
_making = threading.Lock()


class Gauged(NamedTuple):
    """The sensors of one kind that a surface is made from."""

    sensors: list[Sensor]
    network: Network


class Cover:
    """Some places, and what speaks for them."""

    def __init__(self, plan: "Plan", gauged: Gauged, places: Places) -> None:
        self._plan, self.gauged, self.places = plan, gauged, places
        self.surface = Surface(gauged.network, places.ravel())

    @cached_property
    def soil(self) -> Soil:
        return Soil(self._plan.logs, self.places.ravel(), self._plan.site.map.log_reach_m, self._plan.walls)


def plan_of(site: Site) -> "Plan":
    with _making:
        known = _plans.get(site.id)
        if known is None or known.site is not site or known.version != version_of(site):
            known = _plans[site.id] = Plan(site)
        return known


def version_of(site: Site) -> str:
    """It changes with anything that a plan is made from."""
    logs = (file for each in site.boreholes for file in (each.file, each.soil_table))
    stamps = [file_stamp(file) for file in (*(each.file for each in site.map.drawings), *logs)]
    return sha256(repr((site.digest, site.map, stamps)).encode()).hexdigest()[:16]


def positions_of(site: Site) -> dict[str, Position]:
    """A house without a position of its own stands amid its gauges."""
    found = dict(site.positions)
    for house in site.houses:
        if house.id not in found and (corners := [found[name] for name in house.gauges if name in found]):
            found[house.id] = Position(*np.mean(corners, axis=0).tolist())
    return found


class Plan:
    def __init__(self, site: Site) -> None:
        self.site, self.version = site, version_of(site)
        origin = Position(*np.median(list(site.positions.values()) or [Position(0, 0)], axis=0).tolist())
        beside = Position(origin.latitude + _STEP_DEGREES, origin.longitude + _STEP_DEGREES)
        self._origin = np.array(origin[::-1])
        self._metres_per_degree = np.array(plan_metres({"origin": origin, "beside": beside})["beside"]) / _STEP_DEGREES
        self.drawn: dict[int, list[Feature]] = {}  # by the drawing's number, as are the next two
        self.pictures: dict[int, Places] = {}  # an image's top left, top right and bottom left corners
        self.problems: dict[int, Text] = {}
        for number, drawing in enumerate(site.map.drawings):
            try:
                self._read(number, drawing)
            except UserError as error:  # the page does not tell where the server keeps its files
                self.problems[number] = Text(f"{drawing.label}: ", f"{drawing.label}：") + error.text
        # A drawing that cannot be read may hold a wall, and nothing may be carried across that.
        self.knows_its_walls = all(site.map.drawings[number].is_image for number in self.problems)
        self.features = [feature for features in self.drawn.values() for feature in features]
        kinds = {feature.kind for feature in self.features} - {"other"}
        self.features += [each for each in self._works_of_the_report() if each.kind not in kinds]
        self.plots = [feature for feature in self.features if feature.kind == "plot"]
        self.walls, self.drains = self._pieces("wall"), self._pieces("drain")

    def placed(self, degrees: FloatArray) -> Places:
        """From rows of longitude and latitude."""
        return np.asarray((degrees - self._origin) * self._metres_per_degree @ np.array([1, 1j]))

    def place_of(self, point: Placed) -> complex:
        position = point.position(self.site.site.plane_zone)
        return complex(self.placed(np.array(position[::-1]))) if position else complex(math.nan)

    def positions(self, places: Places) -> list[list[float]]:
        """Latitude and longitude, to a centimetre."""
        return list((as_xy(places) / self._metres_per_degree + self._origin)[:, ::-1].round(7).tolist())

    @cached_property
    def wells(self) -> Gauged | None:
        return self._gauged(self.site.of_kind(Kind.WATER_LEVEL))

    @cached_property
    def may_miss_the_mound(self) -> bool:
        """Whether neither the site file nor a drawing says where some well stands among the drains."""
        inside = (
            each for each in self.site.of_kind(Kind.WATER_LEVEL) if self._takes_part(each) and not each.outside_wall
        )
        return not len(self.drains) and not all(each.stands_at for each in inside)

    @cached_property
    def boreholes(self) -> list[Borehole]:
        """A levee's check boring is of compacted ground, and says nothing of the ground around it."""
        checks = {levee.compaction.borehole for levee in self.site.levees if levee.compaction}
        return [each for each in self.site.boreholes if self._takes_part(each) and each.id not in checks]

    @cached_property
    def logs(self) -> list[Log]:
        return [
            Log.of(ground_of(self.site, each), self.place_of(each), each.ground_above_wells_m, each.base_of_sand_m)
            for each in self.boreholes
        ]

    @cached_property
    def water_cells(self) -> Cover | None:
        return self._cells(self.wells)

    @cached_property
    def settlement_cells(self) -> Cover | None:
        return self._cells(self.gauges)

    @cached_property
    def gauges(self) -> Gauged | None:
        """A house's corners tell of the house, and not of the ground."""
        corners = {gauge for house in self.site.houses for gauge in house.gauges}
        gauges = [each for each in self.site.of_kind(Kind.SETTLEMENT) if each.id not in corners]
        return self._gauged([each for each in gauges if not (each.is_below_surface or each.benchmark)])

    @cached_property
    def in_plots(self) -> tuple[Cover, list[int]] | None:
        """Places all over the plots, and where each plot's begin among them."""
        if not (self.wells and self.plots):
            return None
        samples = [samples_of([self.placed(ring) for ring in plot.lines]) for plot in self.plots]
        return Cover(self, self.wells, np.concatenate(samples)), np.cumsum([0, *map(len, samples[:-1])]).tolist()

    def _takes_part(self, point: Placed) -> bool:
        return point.id in self.site.positions and not point.information_only

    def _gauged(self, sensors: Sequence[Sensor]) -> Gauged | None:
        if not (self.knows_its_walls and (sensors := list(filter(self._takes_part, sensors)))):
            return None
        places = self.placed(np.array([self.site.positions[each.id][::-1] for each in sensors]))
        outside = np.array([each.outside_wall for each in sensors])
        at_drain = np.array([self._stands_at_a_drain(each, at) for each, at in zip(sensors, places, strict=True)])
        return Gauged(sensors, Network(places, self.walls, self.site.map.sensor_reach_m, outside, at_drain))

    def _stands_at_a_drain(self, sensor: Sensor, place: complex) -> bool:
        """As the site file says, or else as the drawing shows."""
        if sensor.kind is not Kind.WATER_LEVEL or sensor.stands_at or sensor.outside_wall:
            return sensor.stands_at == "drain"
        return bool((nearest_on(np.array([place]), self.drains)[1] <= AT_A_DRAIN_M).any())

    def _pieces(self, kind: Shows) -> Places:
        return segments(self.placed(line) for each in self.features if each.kind == kind for line in each.lines)

    def _cells(self, gauged: Gauged | None) -> Cover | None:
        if gauged is None:
            return None
        network = gauged.network
        # A sensor far from all others would only make the cells coarse.
        apart_m = KDTree(as_xy(network.places)).query(as_xy(network.places), [2])[0][:, 0]
        if not len(places := network.places[apart_m < network.range_m]):
            return None
        corners = np.concatenate([places + sign * network.reach_m * (1 + 1j) for sign in (1, -1)])
        step_m = math.sqrt(np.ptp(corners.real) * np.ptp(corners.imag) / MOST_CELLS)
        return Cover(self, gauged, lattice(corners, step_m))

    def _read(self, number: int, drawing: Drawing) -> None:
        file = drawing.file or Path()
        content = read_start(file, MAX_BYTES)
        if not drawing.is_image:
            self.drawn[number] = read_geojson(content, file, self.site, drawing.shows)
        elif drawing.pins:
            width, height = image_size(content, file)
            # Two pins fix the scale and the turn. An image's rows run down.
            (first, first_px), (second, second_px) = ((self.place_of(p), p.x_px - 1j * p.y_px) for p in drawing.pins)
            corners_px = np.array([0, width, -1j * height])
            corners = first + (corners_px - first_px) * (second - first) / (second_px - first_px)
            self.pictures[number] = corners

    def _works_of_the_report(self) -> list[Feature]:
        found = []
        for line in self.site.report.works:
            degrees = np.array([vertex.position(self.site.site.plane_zone) for vertex in line.points])[:, ::-1]
            kind = kind_of(line.name)
            if len(degrees) > 1:
                found.append(Feature("other" if kind is None or kind == "plot" else kind, line.name, "line", [degrees]))
        return found
