"""From FL by depth to PL, Dcy and rank."""

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.series import FloatArray
from groundwatch.site import Text

PL_CLASSES = (
    (0, Text("very low", "かなり低い")),
    (5, Text("low", "低い")),
    (15, Text("high", "高い")),
    (np.inf, Text("very high", "極めて高い")),
)
DCY_CLASSES = (
    (0, Text("none", "なし")),
    (5, Text("slight", "軽微")),
    (10, Text("small", "小")),
    (20, Text("medium", "中")),
    (40, Text("large", "大")),
    (np.inf, Text("very large", "甚大")),
)


def pl_by_slice(fl: FloatArray, top_m: FloatArray, bottom_m: FloatArray, to_m: int = 20) -> FloatArray:
    """PL = ∫ (1 - FL) w dz where FL < 1, with w = 10 - 0.5 z down to 20 m, or 20 - 2 z down to 10 m."""
    top_m, bottom_m = np.minimum(top_m, to_m), np.minimum(bottom_m, to_m)
    middle_m = (top_m + bottom_m) / 2
    weight = 10 - 0.5 * middle_m if to_m == 20 else 20 - 2 * middle_m
    return np.where(fl < 1, (1 - fl) * weight * (bottom_m - top_m), 0.0)


def dcy_by_slice_cm(fl: FloatArray, strain_pct: FloatArray, thickness_m: FloatArray) -> FloatArray:
    """Dcy = Σ γ · thickness where FL < 1. One per cent of a metre is a centimetre."""
    return np.where(fl < 1, strain_pct * thickness_m, 0.0)


def rank_number(h1_m: FloatArray, index: FloatArray) -> NDArray[np.int64]:
    """The place in RANKS. H1 ≥ 5 m: A. From 3 m: B1 if Dcy (cm) or PL is below 5, else B2. Thinner: B3, else C."""
    return np.where(h1_m >= 5, 0, np.where(h1_m >= 3, 1, 3) + (index >= 5))


def pl_class(pl: float) -> Text:
    return next(words for limit, words in PL_CLASSES if pl <= limit)


def dcy_class(dcy_cm: float) -> Text:
    return next(words for limit, words in DCY_CLASSES if dcy_cm <= limit)
