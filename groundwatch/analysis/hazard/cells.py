"""PL and settlement of logs, and their means by cell and by landform."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from groundwatch.analysis.hazard.mesh import LANDFORM_CELL_M, cell_at, code_of
from groundwatch.analysis.liquefaction import BoreholeLog, Criteria, Motion
from groundwatch.analysis.liquefaction.admissibility import open_to_m
from groundwatch.analysis.liquefaction.assessment import Ground
from groundwatch.analysis.liquefaction.notes import assumed_values
from groundwatch.errors import Invalid
from groundwatch.language import Text

BEFORE, AFTER = "", "_after"  # the endings of the names of results

_NO_WATER = Text(
    "it records no water level. To use it, assume one with --water-depth.",
    "地下水位の記録がありません。使用するには --water-depth で水位を仮定してください。",
)
_NO_PGA = Text(
    "the table has no acceleration for its cell. Add the cell, or give --pga for such cells.",
    "そのメッシュの加速度が表にありません。表に追加するか、--pga で既定値を指定してください。",
)


@dataclass(frozen=True)
class Scenario:
    mesh_m: int = 250
    pga_gal: float | None = None  # where the table has none
    pga_by_cell_gal: Mapping[str, float] = field(default_factory=dict)
    magnitude: float = 7.5
    inland: bool = False
    water_depth_m: float | None = None  # for logs that record none
    lower_to_m: float | None = None
    lower_by_m: float | None = None

    @property
    def stages(self) -> tuple[str, ...]:
        return (BEFORE,) if self.lower_to_m is None and self.lower_by_m is None else (BEFORE, AFTER)

    def pga_at_gal(self, latitude: float, longitude: float) -> float | None:
        """Of the smallest cell in the table that holds the place."""
        code = code_of(*cell_at(latitude, longitude, 125), 125)
        found = (self.pga_by_cell_gal.get(code[:digits]) for digits in (11, 10, 9, 8, 6, 4))
        return next(filter(None, found), self.pga_gal)

    def lowered_m(self, depth_m: float) -> float:
        """Water that is already deeper than the drains stays where it is."""
        return max(depth_m + (self.lower_by_m or 0), self.lower_to_m or 0)


def assess_log(log: BoreholeLog, latitude: float, longitude: float, scenario: Scenario) -> dict[str, Any]:
    """PL to 20 m with FL by JRA 2017, and S = Σ thickness · γ where FL < 1, with γ interpolated."""
    if (pga_gal := scenario.pga_at_gal(latitude, longitude)) is None:
        raise Invalid(_NO_PGA)
    motion = Motion(pga_gal=pga_gal, magnitude=scenario.magnitude, inland=scenario.inland)
    water_m = scenario.water_depth_m if log.survey_water_depth_m is None else log.survey_water_depth_m
    criteria = Criteria(method="jra", motion=motion, strain="interpolated", pl_depth_m=20)
    ground = Ground(log.model_copy(update={"survey_water_depth_m": water_m}), criteria)
    column = ground.column
    if water_m is None and any(piece.susceptible and piece.top_m < column.limit_m for piece in column.slices):
        raise Invalid(_NO_WATER)
    sheet = ground.sheet(np.array([water_m or 0, scenario.lowered_m(water_m or 0)]))
    row, east = cell_at(latitude, longitude, scenario.mesh_m)
    assumed = [name for name in assumed_values(column) if name != "survey_water_depth_m"]
    found: dict[str, Any] = {
        "borehole": log.id,
        "mesh": code_of(row, east, scenario.mesh_m),
        "row": row,
        "column": east,
        "latitude": latitude,
        "longitude": longitude,
        "pga_gal": pga_gal,
        "water_depth_m": water_m,
        "assessed_to_m": column.bottom_m,
        "short": bool(log.sws) or open_to_m(column, None) > column.bottom_m,
        "assumed": assumed + ["water_depth_m"] * (water_m != log.survey_water_depth_m),
    }
    for index, stage in enumerate(scenario.stages):
        found[f"pl{stage}"], found[f"settlement{stage}_cm"] = float(sheet.pl[index]), float(sheet.dcy_cm[index])
        found[f"can_liquefy{stage}"] = bool(np.isfinite(sheet.fl[index]).any())
    return found


def by_cell(logs: pd.DataFrame, stages: tuple[str, ...], *also_by: str) -> pd.DataFrame:
    """A cell takes the mean of its logs, and states their number and spread."""
    taken = {"boreholes": ("pl", "size"), "pga_gal": ("pga_gal", "mean")}
    for stage in stages:
        for name, unit in ((f"pl{stage}", ""), (f"settlement{stage}", "_cm")):
            taken[name + unit] = (name + unit, "mean")
            taken |= {f"{name}_{end}{unit}": (name + unit, end) for end in ("min", "max")}
        taken[f"can_liquefy{stage}"] = (f"can_liquefy{stage}", "any")
    taken |= {"short_logs": ("short", "sum"), "assumed_logs": ("assumed", "sum")}
    counted = logs.assign(assumed=logs["assumed"].map(bool))
    return counted.groupby(["mesh", "row", "column", *also_by]).agg(**taken).reset_index()


def landforms_of(logs: pd.DataFrame, landform_cells: pd.DataFrame) -> list[str | None]:
    """That of each log's 50 m cell."""
    at = [cell_at(*place, LANDFORM_CELL_M) for place in zip(logs["latitude"], logs["longitude"], strict=True)]
    found = pd.DataFrame(at, columns=["row", "column"]).merge(landform_cells, how="left")["landform"]
    return [name if isinstance(name, str) else None for name in found]


def by_landform(logs: pd.DataFrame, stages: tuple[str, ...]) -> pd.DataFrame:
    """The mean over a landform's cells, so that twenty logs at one bridge count as one place."""
    cells = by_cell(logs, stages, "landform").drop(columns=["mesh", "row", "column"])
    ways = {"_min": "min", "_max": "max", "can_liquefy": "any", "boreholes": "sum", "_logs": "sum"}
    taken = {name: next((way for part, way in ways.items() if part in name), "mean") for name in cells.columns[1:]}
    return cells.groupby("landform").agg(taken).reset_index()
