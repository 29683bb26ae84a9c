"""Which wells lie near which."""

import math
from collections.abc import Iterable, Mapping

from groundwatch.site import Kind, Sensor, Site
from groundwatch.site.places import plan_metres

FITTED_NEIGHBOURS = 8


def nearest(well: Sensor, others: Iterable[Sensor], plan_m: Mapping[str, tuple[float, float]]) -> list[Sensor]:
    """The nearest first; then those without a position, in the site file's order."""
    here = plan_m.get(well.id)

    def distance_m(other: Sensor) -> float:
        return math.dist(here, plan_m[other.id]) if here and other.id in plan_m else math.inf

    return sorted((other for other in others if other.id != well.id), key=distance_m)


def on_same_side(well: Sensor, other: Sensor) -> bool:
    """Inside the wall each zone has its own pump. Outside it the water knows no zones."""
    return well.outside_wall == other.outside_wall and (well.outside_wall or well.zone == other.zone)


def neighbours_of(site: Site, well: Sensor) -> list[Sensor]:
    others = (other for other in site.of_kind(Kind.WATER_LEVEL) if on_same_side(well, other) and not other.retired)
    return nearest(well, others, plan_metres(site.positions))[:FITTED_NEIGHBOURS]
