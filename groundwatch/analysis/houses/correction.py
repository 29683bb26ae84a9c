"""Structural correction, after appendices 7-1 and 7-2 of MLIT's guidance: whether it is due, and what is paid."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import pandas as pd

from groundwatch.analysis.houses.shape import Shape
from groundwatch.site import Text

LEAST_SHARE = 0.6
NO_CHANGE = 0.05  # of a criterion's value
FINDINGS_NEEDED = 3
REHOUSING_PER_MILLE = 1000 / 60  # of distortion
COST_SHARES = {1: (0.125, 0.054), 2: (0.151, 0.045)}  # by storeys: the frame's and the foundation's, of rebuilding

Verdict = Literal["met", "reduced", "below", "unknown"]
VERDICTS: dict[Verdict, Text] = {
    "met": Text("met", "該当"),
    "reduced": Text("past the value, with a smaller share from the works", "基準値以上（工事による割合が小さい）"),
    "below": Text("below the value", "基準値未満"),
    "unknown": Text("not measured", "未計測"),
}


@dataclass(frozen=True)
class Criterion:
    name: str
    label: Text
    unit: str
    limit: float
    before: float | None
    after: float | None

    @property
    def share(self) -> float | None:
        return None if self.before is None or self.after is None else share_arisen(self.before, self.after)

    @property
    def unchanged(self) -> bool:
        """Then there is nothing to share out, and the share of the instruments' noise would read as blame."""
        return self.before is not None and self.after is not None and self.after - self.before < NO_CHANGE * self.limit

    @property
    def verdict(self) -> Verdict:
        if self.after is not None and self.after < self.limit - 1e-9:
            return "below"
        if self.share is None:
            return "unknown"
        return "met" if self.share >= LEAST_SHARE - 1e-9 else "reduced"


def share_arisen(before: float, after: float) -> float:
    """(after − before) / after: the part of today's value that arose during the works."""
    return (after - before) / after if after > before else 0.0


def criteria(
    before: Shape, after: Shape, column_before: float | None = None, column_after: float | None = None
) -> list[Criterion]:
    """The foundation's tilt stands for the floor's. Column tilt, in 1/1000, comes only from surveys."""
    distortions = before.distortion_per_mille, after.distortion_per_mille
    tilts = before.tilt_per_mille, after.tilt_per_mille
    relatives_mm = before.relative_mm, after.relative_mm
    return [
        Criterion("distortion", Text("Distortion", "変形角"), "mm/m", 3.0, *distortions),
        Criterion("floor_tilt", Text("Floor tilt", "床の傾斜"), "mm/m", 6.0, *tilts),
        Criterion("relative_settlement", Text("Relative settlement", "相対沈下量"), "mm", 15.0, *relatives_mm),
        Criterion("column_tilt", Text("Column tilt", "柱の傾斜"), "mm/m", 7.0, column_before, column_after),
    ]


def entitlement(measured: Sequence[Verdict], inspected: Sequence[Verdict]) -> Verdict:
    """Three findings, with one of each class. It is "unknown" while what was not looked at could still make them up."""
    counted: list[Verdict] = []
    for verdict in ("met", "reduced", "unknown"):
        counted.append(verdict)
        counts = [sum(each in counted for each in findings) for findings in (measured, inspected)]
        if all(counts) and sum(counts) >= FINDINGS_NEEDED:
            return verdict
    return "below"


def could_be_full(measured: Sequence[Verdict], inspected: Sequence[Verdict]) -> bool:
    """Were all that is unknown found to be met."""
    at_most: list[list[Verdict]] = [["met" if v == "unknown" else v for v in each] for each in (measured, inspected)]
    return entitlement(*at_most) == "met"


def payment_yen(cost_yen: float, storeys: int, frame_damaged: float, foundation_damaged: float) -> int:
    """A [1 − (a b + c d)], where b and d are the shares of the frame and the foundation damaged before the works."""
    of_frame, of_foundation = COST_SHARES[storeys]
    return round(cost_yen * (1 - (of_frame * frame_damaged + of_foundation * foundation_damaged)))


def may_be_partial(floor_pct: float, recasts_foundation: bool) -> bool:
    """Partial correction covers at most half of the ground floor, and leaves the foundation as it is."""
    return floor_pct <= 50 and not recasts_foundation


def closing_date(works_ended: date) -> date:
    """A year after the works (article 10)."""
    return (pd.Timestamp(works_ended) + pd.DateOffset(years=1)).date()
