"""How old each sensor's newest reading is when it arrives: the evidence on its logger's clock.

It is kept as a curve. A sensor whose readings come on time, one by one, adds next to nothing to it.
"""

from collections.abc import Mapping, Sequence

from groundwatch.analysis.clock import BATCH_MS, SAME_SENDING_MS, is_timely
from groundwatch.analysis.quality import Track
from groundwatch.ingest.derivation.tails import Tails
from groundwatch.ingest.dips import DIP_SOURCE
from groundwatch.ingest.messages import FILE_SOURCE, Message
from groundwatch.site import Site
from groundwatch.site.times import MILLISECOND

DELAY = "arrival_delay"  # ms, at the time of arrival. Negative if the reading came before its own time.
LOOK_BACK_MS = 30 * 86_400_000


class Delays:
    """One sample of a sensor for each batch, so that the cost does not grow with the readings."""

    def __init__(self, site: Site, tails: Tails) -> None:
        self._site, self._tails = site, tails
        self._unwritten: dict[tuple[str, int], float] = {}

    def measure(self, tracks: Mapping[str, Track], carriers: Sequence[Message]) -> None:
        """`carriers` are the messages that brought each track's newest reading."""
        known = None
        for (name, (times_ms, _, _)), (arrived_ms, source, _, _, retained) in zip(
            tracks.items(), carriers, strict=True
        ):
            if retained or source in (FILE_SOURCE, DIP_SOURCE):
                continue
            if known is None:
                known = self._tails.marks(DELAY, arrived_ms - LOOK_BACK_MS)
            newest_ms, interval_ms = int(times_ms[-1]), self._site.sensor[name].interval // MILLISECOND
            last_ms, last_delay_ms = next(reversed(known[name].items())) if name in known else (0, 0)
            is_usual = is_timely(arrived_ms - newest_ms, interval_ms) and is_timely(last_delay_ms, interval_ms)
            if is_usual and newest_ms - times_ms[0] < BATCH_MS:
                continue
            if 0 <= arrived_ms - last_ms < SAME_SENDING_MS:  # a sending is judged by its newest reading
                if arrived_ms - newest_ms > last_delay_ms - 60_000:
                    continue
                arrived_ms = last_ms
            delay_ms = float(arrived_ms - newest_ms)
            known.setdefault(name, {})[arrived_ms] = self._unwritten[name, arrived_ms] = delay_ms

    def write(self) -> None:
        rows, self._unwritten = [(name, DELAY, ms, delay) for (name, ms), delay in self._unwritten.items()], {}
        self._tails.write_curves(rows)
