"""What a held benchmark says is wrong with each survey."""

import numpy as np

from groundwatch.analysis.quality import HOUR_MS, SURVEY_MS, Alignment, Times, Track
from groundwatch.analysis.series import FloatArray
from groundwatch.site.instruments import Held
from groundwatch.site.times import to_ms

_CENTURY_MS = 36_525 * 24 * HOUR_MS
WHOLE_RECORD = Alignment(_CENTURY_MS, _CENTURY_MS, SURVEY_MS)


def misclosure_mm(hold: Held, benchmark: Track, times_ms: Times) -> FloatArray:
    """The benchmark's settlement as levelled, less its true one, in the survey of each time.

    A benchmark moves in steps, so nothing is interpolated: a survey that left it out is corrected like the last one
    that had it. NaN if none has since the hold began.
    """
    known_ms, known_mm, _ = benchmark.good.between(to_ms(hold.start), 2**62)
    padded_ms, padded_mm = np.r_[-np.inf, known_ms, np.inf], np.r_[np.nan, known_mm, np.nan]
    last = known_ms.searchsorted(times_ms, "right")
    since_ms, until_ms = times_ms - padded_ms[last], padded_ms[last + 1] - times_ms
    found: FloatArray = padded_mm[last + (until_ms < np.minimum(since_ms, SURVEY_MS))]
    return found - hold.settled_mm
