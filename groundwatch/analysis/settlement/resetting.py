"""The step of a point that was lost and set again, where nobody could level the old against the new."""

import numpy as np

from groundwatch.analysis.series import FloatArray

NEIGHBOURS = 30
LEAST_FOR_A_LINE = 8
SURVEYS_A_SIDE = 3


def reset_step_mm(own_mm: FloatArray, others_mm: FloatArray, first_after: int) -> float:
    """step = the point's change of height across the gap − the ground's, which the other points tell.

    `others_mm` has a row of heights for each other point, nearest first, in the same surveys as `own_mm`. Those that
    settled more outside the gap also did within it, so a line through them gives the point's share. A shift of whole
    surveys, as by a benchmark, moves that line along and leaves the step as it is. With no others, the ground is
    taken to have stood still.
    """
    heights_mm = np.vstack([own_mm, others_mm[np.isfinite(others_mm).all(axis=1)][:NEIGHBOURS]])
    before, after = heights_mm[:, :first_after], heights_mm[:, first_after:]
    across_mm = after[:, :SURVEYS_A_SIDE].mean(axis=1) - before[:, -SURVEYS_A_SIDE:].mean(axis=1)
    if len(heights_mm) == 1:
        return float(after[0, 0] - before[0, -1])
    if len(heights_mm) <= LEAST_FOR_A_LINE:
        changes_mm = after[:, 0] - before[:, -1]
        return float(changes_mm[0] - np.median(changes_mm[1:]))
    outside_mm = np.hstack([side - side.mean(axis=1, keepdims=True) for side in (before, after)])
    outside_mm -= outside_mm[1:].mean(axis=0)
    sizes = outside_mm @ np.linalg.svd(outside_mm[1:], full_matrices=False)[2][0]
    usual_mm = np.median(across_mm[1:])
    spread_mm = np.median(np.abs(across_mm[1:] - usual_mm))
    sound = np.flatnonzero(np.abs(across_mm[1:] - usual_mm) <= max(8 * spread_mm, 5)) + 1  # no typing error
    line = np.linalg.lstsq(np.column_stack([np.ones(len(sound)), sizes[sound]]), across_mm[sound], rcond=1e-6)[0]
    return float(across_mm[0] - line[0] - line[1] * sizes[0])
