"""How often the map shows a plot as safer than it is, on simulated districts: python -m benchmarks.protection

The true water table solves steady flow to drains through uneven ground, which shares nothing with the interpolation.
The true soil varies from place to place. The map sees only the wells and the boreholes.
"""

import argparse
from collections import Counter
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from groundwatch.analysis.district.geometry import samples_of, segments
from groundwatch.analysis.district.protection import UNSEEN_MOUND_M, Log, Protection, Soil
from groundwatch.analysis.district.surface import Network, Readings, Surface, left_out_errors
from groundwatch.analysis.liquefaction.assessment import Ground
from groundwatch.site.borehole_log import BoreholeLog
from groundwatch.site.liquefaction import Criteria
from groundwatch.site.map import MapSettings

CELL_M, ROWS, COLUMNS = 4.0, 50, 75  # a district of 300 m by 200 m, inside a wall
PLOT_CELLS, DRAIN_EVERY = 5, 10  # plots of 20 m, and a drain every 40 m
NATURAL_DEPTH_M, MOUND_M = 0.8, 0.25
WELL_COLUMNS, BOREHOLES = 5, (3, 2)


class Case(NamedTuple):
    clogged_m: int = 0  # of each of two neighbouring drains
    pump_stopped: bool = False  # of the eastern half, with no wall between the halves
    silent: float = 0.0  # the share of wells
    soil_spread: float = 0.0  # the standard deviation of N
    on_drains: bool = False  # the wells stand there, and the site file does not say so


CASES = {
    "Sound drains": Case(),
    "One of two pumps stopped": Case(pump_stopped=True),
    "100 m of two drains clogged": Case(clogged_m=100),
    "The same, with a fifth of the wells silent": Case(clogged_m=100, silent=0.2),
    "40 m of two drains clogged": Case(clogged_m=40),
    "Soil that varies, N ± 1.5": Case(soil_spread=1.5),
    "Wells on the drains, neither declared nor drawn so": Case(on_drains=True),
}


@cache
def ground(n: int) -> Ground:
    """Sand of this N down to 8 m, on clay."""
    layers = [
        {"bottom_m": 8, "soil": "sand", "unit_weight_kn_m3": 18, "fines_pct": 10},
        {"bottom_m": 20, "soil": "clay", "unit_weight_kn_m3": 16, "fines_pct": 92, "plasticity_index": 38},
    ]
    spt = [{"depth_m": depth + 0.5, "n": n if depth < 8 else 3} for depth in range(20)]
    return Ground(BoreholeLog(id="B", survey_water_depth_m=1.0, layers=layers, spt=spt), Criteria())


def field(random: np.random.Generator, length_m: float) -> np.ndarray:
    smooth = ndimage.gaussian_filter(random.normal(size=(ROWS, COLUMNS)), length_m / CELL_M / 2, mode="wrap")
    return (smooth - smooth.mean()) / smooth.std()


def true_depth_m(random: np.random.Generator, case: Case, drain_m: float) -> np.ndarray:
    """∇·(T ∇h) + r = 0, with the head held at the working drains and no flow through the wall."""
    drained = np.zeros((ROWS, COLUMNS), bool)
    drained[DRAIN_EVERY // 2 :: DRAIN_EVERY] = True
    length = round(case.clogged_m / CELL_M)
    row, column = DRAIN_EVERY * random.integers(ROWS // DRAIN_EVERY - 1), random.integers(COLUMNS - length)
    drained[row : row + 2 * DRAIN_EVERY, column : column + length] = False
    drained[:, COLUMNS // 2 :] &= not case.pump_stopped
    conductance, cell = np.exp(0.5 * field(random, 60)).ravel(), np.arange(ROWS * COLUMNS).reshape(ROWS, COLUMNS)
    one, other = (np.append(a, b) for a, b in ((cell[:-1], cell[:, :-1]), (cell[1:], cell[:, 1:])))
    links = sparse.coo_array((np.sqrt(conductance[one] * conductance[other]), (one, other)), shape=(cell.size,) * 2)
    flow = sparse.csgraph.laplacian(links + links.T) + sparse.diags_array(1e6 * drained.ravel())
    mound_m = spsolve(flow.tocsc(), np.full(cell.size, 8 * MOUND_M / DRAIN_EVERY**2)).reshape(ROWS, COLUMNS)
    return np.maximum(drain_m - mound_m, NATURAL_DEPTH_M) + 0.1 * field(random, 40)  # the ground is uneven too


def place(row, column):
    return CELL_M * (column + 0.5 + 1j * (row + 0.5))


def outline(west_m: float, south_m: float, wide_m: float, long_m: float) -> np.ndarray:
    return west_m + 1j * south_m + np.array([0, wide_m, wide_m + 1j * long_m, 1j * long_m, 0])


@cache
def plots() -> tuple[np.ndarray, np.ndarray]:
    size_m = PLOT_CELLS * CELL_M
    corners = np.ndindex(ROWS // PLOT_CELLS, COLUMNS // PLOT_CELLS)
    samples = [samples_of([outline(size_m * column, size_m * row, size_m, size_m)]) for row, column in corners]
    return np.concatenate(samples), np.cumsum([0, *map(len, samples[:-1])])


def trial(seed: int, case: Case) -> Counter:
    """The drains are laid from 0.2 to 1 m below the critical depth, so that many plots are near their limit."""
    random, settings = np.random.default_rng(seed), MapSettings()
    depth_m = true_depth_m(random, case, ground(4).critical_water_depth_m + random.uniform(0.2, 1.0))
    n = np.clip(np.round(4 + case.soil_spread * field(random, 100)), 1, 9).astype(int)
    critical_m = np.array([ground(each).critical_water_depth_m or 0 for each in range(10)])[n]
    is_safe = (
        (depth_m >= critical_m).reshape(-1, PLOT_CELLS, COLUMNS // PLOT_CELLS, PLOT_CELLS).all(axis=(1, 3)).ravel()
    )

    def spread(count: int, cells: int, among: int) -> np.ndarray:
        return (np.arange(among) % count * cells + cells // 2) // count + random.integers(-4, 5, among)

    rows = np.repeat(np.arange(DRAIN_EVERY, ROWS, DRAIN_EVERY) - case.on_drains * DRAIN_EVERY // 2, WELL_COLUMNS)
    wells = rows, spread(WELL_COLUMNS, COLUMNS, len(rows))
    read_m = depth_m[wells] + random.normal(0, 0.01, len(rows))
    readings = Readings(np.where(random.random(len(rows)) < case.silent, np.nan, read_m), np.ones(len(rows), bool))
    walls, none = segments([outline(0, 0, COLUMNS * CELL_M, ROWS * CELL_M)]), ~readings.in_service
    network, (places, firsts) = Network(place(*wells), walls, settings.sensor_reach_m, none, none), plots()
    bored = zip(spread(BOREHOLES[1], ROWS, 6), spread(BOREHOLES[0], COLUMNS, 6), strict=True)
    soil = Soil([Log.of(ground(n[at]), place(*at)) for at in bored], places, settings.log_reach_m, walls)

    surface = Surface(network, places)
    estimate_m = surface.values(readings)
    assessed = soil.assess(
        estimate_m, surface.errors(left_out_errors(network, readings)) + case.on_drains * UNSEEN_MOUND_M
    )
    shown = np.maximum.reduceat(assessed.protection, firsts) == Protection.PROTECTED
    plainly = np.logical_and.reduceat(estimate_m >= soil.critical_m, firsts)  # with no allowance, by the nearest log
    counted = {"safe": is_safe, "unsafe": ~is_safe, "shown": shown, "false": shown & ~is_safe}
    return Counter({name: int(each.sum()) for name, each in (counted | {"plainly false": plainly & ~is_safe}).items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--districts", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1000)
    given = parser.parse_args()
    print("| Case | Unsafe plots | Of those, shown protected | With no allowance | Safe plots shown protected |")
    whole = Counter()
    for name, case in [*CASES.items(), ("All", None)]:
        seeds = range(given.seed, given.seed + given.districts)
        found = sum((trial(seed, case) for seed in seeds), Counter()) if case else whole
        false, plainly = (f"{found[key]:,} ({found[key] / found['unsafe']:.1%})" for key in ("false", "plainly false"))
        proved = (found["shown"] - found["false"]) / found["safe"]
        print(f"| {name} | {found['unsafe']:,} | {false} | {plainly} | {proved:.0%} |")
        whole = whole + found if case else whole
    print(f"{whole['false']:,} of the {whole['shown']:,} plots shown as protected were not.")


if __name__ == "__main__":
    main()
