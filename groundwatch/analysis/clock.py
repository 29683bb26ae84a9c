"""A logger's clock, judged by the delay from each sending's newest reading to its arrival.

No reading arrives before it is measured, so a negative delay shows a fast clock. A long delay may be a backlog, which
shrinks; or a batch, which is younger than the time between two sendings; or a slow clock, which is neither.
"""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from groundwatch.analysis.quality import HOUR_MS

TOLERANCE_MS = HOUR_MS // 6
SAME_SENDING_MS = HOUR_MS // 12
BATCH_MS = 6 * HOUR_MS  # readings over this long that come at once are a batch
STEADY_MS = 3 * HOUR_MS
STEADY_SENDINGS = 3
_ZONE_STEP_MS = HOUR_MS // 2


class Sending(NamedTuple):
    arrived_ms: int
    delay_ms: int

    @property
    def dated_ms(self) -> int:
        return self.arrived_ms - self.delay_ms


class ClockError(NamedTuple):
    fast_ms: int  # negative if the clock is slow
    noticed_ms: int  # the first arrival that shows it
    start_ms: int  # of the misdated readings, by that clock
    end_ms: int
    is_over: bool  # a sending on time has followed


def last_error(sendings: Sequence[Sending], interval_ms: int) -> ClockError | None:
    """The latest wrong clock that these sendings, in order of arrival, prove."""
    runs = [
        (timely, list(run)) for timely, run in groupby(sendings, lambda each: is_timely(each.delay_ms, interval_ms))
    ]
    for number in reversed(range(len(runs))):
        timely, run = runs[number]
        before = runs[number - 1][1] if number else []
        if not timely and (shown := _fast(run) or _slow(run, before, interval_ms)):
            least_ms = min(each.delay_ms for each in shown[-STEADY_SENDINGS:])
            start_ms = shown[0].dated_ms - max(min(_gaps_ms(shown), default=0) - TOLERANCE_MS, 0)  # its whole batch
            is_over = number < len(runs) - 1
            return ClockError(-_rounded(least_ms), shown[0].arrived_ms, start_ms, shown[-1].dated_ms, is_over)
    return None


def is_timely(delay_ms: float, interval_ms: int) -> bool:
    """A logger may measure on one schedule and send on another."""
    return -TOLERANCE_MS <= delay_ms <= interval_ms + TOLERANCE_MS


def _fast(run: Sequence[Sending]) -> list[Sending]:
    """One garbled time proves nothing."""
    early = [each for each in run if each.delay_ms < 0]
    return early if len(early) > 1 else []


def _slow(run: Sequence[Sending], before: Sequence[Sending], interval_ms: int) -> list[Sending]:
    """With a right clock, it would have held back at each sending what it had long measured.

    Batches may well be cut off hours before they are sent. They count only if the batches before were up to date.
    """
    were_batches = len(before) >= STEADY_SENDINGS and min(_gaps_ms(before[-STEADY_SENDINGS:])) >= BATCH_MS
    for end in range(len(run), STEADY_SENDINGS - 1, -1):
        start = end - STEADY_SENDINGS
        while start and run[end - 1].arrived_ms - run[start].arrived_ms < STEADY_MS:
            start -= 1
        window = run[start:end]
        half, gaps_ms = len(window) // 2, _gaps_ms(window)
        earlier_ms, later_ms = (min(each.delay_ms for each in part) for part in (window[:half], window[half:]))
        held_ms = 0 if were_batches and min(gaps_ms) >= BATCH_MS else max(gaps_ms)
        is_steady = sum(gaps_ms) >= STEADY_MS and abs(earlier_ms - later_ms) <= TOLERANCE_MS
        if is_steady and later_ms > held_ms + interval_ms + TOLERANCE_MS:
            return [each for each in run if abs(each.delay_ms - later_ms) <= interval_ms + TOLERANCE_MS]
    return []


def _gaps_ms(sendings: Sequence[Sending]) -> list[int]:
    return [later.arrived_ms - earlier.arrived_ms for earlier, later in pairwise(sendings)]


def _rounded(delay_ms: int) -> int:
    """To the minute, or to the half hour that is near: most such errors are a time zone."""
    zone_ms = round(delay_ms / _ZONE_STEP_MS) * _ZONE_STEP_MS
    return zone_ms if abs(delay_ms - zone_ms) <= TOLERANCE_MS else round(delay_ms / 60_000) * 60_000
