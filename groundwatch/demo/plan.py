"""The simulated district's instruments and story. Days count from today; metres run east and north."""

from typing import NamedTuple

FIRST_DAY = -548
LAST_DAY = 60
PUMP_FAILS_DAY = -6  # the east pump
PUMP_MENDED_DAY = 3
INITIAL_DEPTH_M = 1.0
TARGET_DEPTH_M = 2.7
DRAIN_DEPTH_M = 3.5
ZONE_AREA_M2 = 24_000
BLOCK_M = (150, 160)  # of each zone, east and north; a wall runs round both and between them
PUMPS = {"west": (5, 68), "east": (295, 68)}
WALL_DEPTH_M = 8.0
DRAIN_NORTHS_M = (6, 68, 112, 156)  # under the streets; the wells stand between them


class Stage(NamedTuple):
    start_day: int
    end_day: int
    depth_m: float


class Point(NamedTuple):
    id: str
    zone: str
    east_m: float
    north_m: float
    final_mm: float = 0.0  # settlement under the full lowering
    well: str = ""


STAGES = [Stage(-518, -504, 1.7), Stage(-462, -448, 2.4), Stage(-406, -392, 3.0)]
ZONES = ["west", "east"]
WELLS = [
    Point("W1", "west", 30, 35),
    Point("W2", "west", 40, 125),
    Point("W3", "west", 115, 45),
    Point("W4", "west", 110, 135),
    Point("W5", "east", 190, 40),
    Point("W6", "east", 200, 130),
    Point("W7", "east", 275, 35),
    Point("W8", "east", 270, 125),
]
OUTSIDE_WELLS = [Point("O1", "west", -30, 80), Point("O2", "east", 335, 85)]
GAUGES = [
    Point("S1", "west", 18, 20, 14, "W1"),
    Point("S2", "west", 25, 142, 16, "W2"),
    Point("S3", "west", 128, 28, 18, "W3"),
    Point("S4", "east", 185, 148, 21, "W6"),
    Point("S5", "east", 290, 20, 24, "W7"),
    Point("S6", "east", 288, 142, 19, "W8"),
]
HOUSES = [Point("H1", "west", 70, 80, 15, "W3"), Point("H2", "east", 230, 78, 12, "W5")]
CORNERS = {"a": (0.0, 0.0), "b": (9.0, 0.0), "c": (9.0, 7.0), "d": (0.0, 7.0)}
# H2 stands half on a filled pond, so its east side settles more, and for longer.
EXTRA_MM = {"H1b": 2.5, "H1c": 3.0, "H2b": 36.0, "H2c": 38.0}


def corner_gauges(house: Point) -> list[Point]:
    return [
        house._replace(id=house.id + name, east_m=house.east_m + x_m, north_m=house.north_m + y_m)
        for name, (x_m, y_m) in CORNERS.items()
    ]
