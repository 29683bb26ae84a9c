"""The cells of JIS X 0410, by their row north of the equator and their column east of Greenwich."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.series import FloatArray

Indices = NDArray[np.int64]

LANDFORM_CELL_M = 50
ACROSS = {1000: 1, 500: 2, 250: 4, 125: 8, LANDFORM_CELL_M: 20}  # cells along a side of the 1 km cell


def per_degree(size_m: int) -> FloatArray:
    """Columns and rows. The 1 km cell is 45″ of longitude by 30″ of latitude."""
    return np.array([80.0 * ACROSS[size_m], 120.0 * ACROSS[size_m]])


def is_in_japan(latitude: float, longitude: float) -> bool:
    return 20 <= latitude <= 46 and 122 <= longitude <= 154


def cell_at(latitude: float, longitude: float, size_m: int) -> tuple[int, int]:
    """Row and column. A cell holds its south and west edges."""
    column, row = np.floor(np.array([longitude, latitude]) * per_degree(size_m) + 1e-7)
    return int(row), int(column)


def code_of(row: int, column: int, size_m: int) -> str:
    """40′ × 1°, divided by 8, then by 10. Each halving adds 1 (south-west), 2, 3 or 4 (north-east).

    The standard has no 50 m cell. Ours adds to the 250 m cell's code its row and column there, each from 0 to 4.
    """
    if size_m == LANDFORM_CELL_M:
        return f"{code_of(row // 5, column // 5, 250)}-{row % 5}{column % 5}"
    if size_m < 1000:
        return f"{code_of(row // 2, column // 2, 2 * size_m)}{1 + 2 * (row % 2) + column % 2}"
    return f"{row // 80}{column // 80 - 100}{row % 80 // 10}{column % 80 // 10}{row % 10}{column % 10}"


def outlines(rows: Indices, columns: Indices, size_m: int, widths: Indices | int = 1) -> FloatArray:
    """Longitude and latitude of each cell's corners, anticlockwise and closed."""
    west, east, south, north = columns, columns + widths, rows, rows + 1
    corners = np.array([(west, south), (east, south), (east, north), (west, north), (west, south)])
    return np.asarray(corners.transpose(2, 0, 1) / per_degree(size_m))


def strips_within(rings: Sequence[FloatArray], size_m: int) -> tuple[Indices, Indices, Indices]:
    """The cells whose centres a polygon holds, as strips: their row, first column and width."""
    lines = [ring * per_degree(size_m) - 0.5 for ring in rings]
    (x0, y0), (x1, y1) = (np.concatenate([line[ends] for line in lines]).T for ends in (np.s_[:-1], np.s_[1:]))
    first, beyond = (np.ceil(y).astype(int) for y in (np.minimum(y0, y1), np.maximum(y0, y1)))
    edge, rows = counted_on(first, beyond - first)
    crossed = x0[edge] + (rows - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge]
    order = np.lexsort((crossed, rows))
    enters, leaves = np.ceil(crossed[order]).astype(int).reshape(-1, 2).T
    return rows[order][::2], enters, leaves - enters


def counted_on(first: Indices, count: Indices) -> tuple[Indices, Indices]:
    """Runs of whole numbers, end to end: the run that each belongs to, and the number."""
    run = np.repeat(np.arange(len(first)), count)
    return run, first[run] + np.arange(len(run)) - (count.cumsum() - count)[run]
