"""Frame counters: one transmission counts once however often it is delivered, and gaps are missed frames."""

import sqlite3
from collections.abc import Iterable
from datetime import timedelta

from groundwatch.ingest.journal import Journal
from groundwatch.ingest.messages import Decoded, Frame, Health
from groundwatch.site import Site
from groundwatch.site.times import MILLISECOND

NEIGHBOURS = 16  # frames compared on each side in time; fewer than any counter takes to wrap round
REPEAT_WINDOW = timedelta(hours=6)
MAX_GAP = 16384  # a larger jump is a counter that was set, not frames that were lost


def follow_frames(site: Site, journal: Journal, messages: Iterable[Decoded]) -> None:
    """Empty the messages that repeat a frame, and add missed frames to the others' health. Safe to repeat."""
    numbered = [(message, message.frame) for message in messages if message.frame]
    if not numbered:
        return
    sees_all = not journal.note("share")  # else a gap may be another ingester's frames
    with journal.database.transaction() as connection:
        for message, frame in numbered:
            nearby = _nearby(connection, frame)
            if _is_repeat(frame, nearby, _window(site, frame)):
                message.readings, message.health, message.problems = [], [], []
                continue
            for counted, missed in _missed_before(frame, nearby).items():
                connection.execute("INSERT OR REPLACE INTO frames VALUES (?, ?, ?, ?, ?, ?)", (*counted, missed))
                if sees_all:
                    message.health.append(Health(counted.logger, "missed_frames", counted.time_ms, float(missed)))


def _nearby(connection: sqlite3.Connection, frame: Frame) -> dict[Frame, int]:
    """Known frames of the same session, with the number missed before each."""
    rows = [
        row
        for side in ("<= ? ORDER BY time_ms DESC", "> ? ORDER BY time_ms")
        for row in connection.execute(
            f"SELECT * FROM frames WHERE logger = ? AND time_ms {side} LIMIT {NEIGHBOURS}", frame[:2]
        )
    ]
    return {Frame(*row[:-1]): row[-1] for row in rows if row[2] == frame.session}


def _window(site: Site, frame: Frame) -> timedelta:
    """Some loggers restart at every wake-up, and then send a steady level as the same first frame each time."""
    if frame.counter > 1:
        return REPEAT_WINDOW
    placed = site.logger[frame.logger].at(frame.time_ms)
    intervals = [site.sensor[name].interval for name in (placed.sensors if placed else ())]
    return min(REPEAT_WINDOW, min(intervals, default=timedelta(hours=1)) / 2)


def _is_repeat(frame: Frame, nearby: Iterable[Frame], window: timedelta) -> bool:
    """A copy with the very same time is no repeat: it may be the first one, decoded again."""
    copies = [other for other in nearby if (other.counter, other.checksum) == (frame.counter, frame.checksum)]
    apart_ms = min((abs(other.time_ms - frame.time_ms) for other in copies), default=0)
    return 0 < apart_ms < window / MILLISECOND


def _missed_before(frame: Frame, nearby: dict[Frame, int]) -> dict[Frame, int]:
    """The gap before this frame and, when it came late, what is left of the gap that it falls into."""
    if frame in nearby:  # decoded again: the frames since then may be from after a restart
        return {
            other: gap for other, gap in nearby.items() if other == frame or other.counter - gap - 1 == frame.counter
        }
    gap = min((frame.counter - other.counter - 1 for other in nearby if other.counter < frame.counter), default=0)
    missed = {frame: gap if gap <= MAX_GAP else 0}
    for other, its_gap in nearby.items():
        if 0 <= (left := other.counter - frame.counter - 1) <= its_gap:
            missed[other] = left
    return missed
