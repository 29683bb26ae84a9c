"""What the criteria keep of a record. It grows a day at a time, so an old one can be carried on with the last days."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

Run: TypeAlias = tuple[int, int]  # its first and last day, counted from 1970
SHORT_GAP_DAYS = 4
FLAT_M = 0.01  # either side of a well's mean
WETNESS_KEPT = 0.8  # of a day's rain, on the next day
SHORTEST_KEPT_DAYS = 3  # of the runs in which a reading stood still


class Day(NamedTuple):
    day: int
    mean: float  # or the sum, of rain
    lowest: float
    highest: float
    readings: float = 1


def length(run: Run) -> int:
    return run[1] - run[0] + 1


def overlap(runs: Iterable[Run], span: Run) -> int:
    """How many days of the span lie in the runs."""
    return sum(max(min(last, span[1]) - max(first, span[0]) + 1, 0) for first, last in runs)


def between(runs: Iterable[Run], span: Run) -> Iterator[Run]:
    """The parts of the span that lie in none of the runs."""
    start = span[0]
    for first, last in sorted(runs):
        if start < first and start <= span[1]:
            yield start, min(first - 1, span[1])
        start = max(start, last + 1)
    if start <= span[1]:
        yield start, span[1]


def _cover(runs: list[Run], first: int, last: int) -> None:
    if runs and first <= runs[-1][1] + 1:
        runs[-1] = runs[-1][0], max(last, runs[-1][1])
    else:
        runs.append((first, last))


@dataclass
class Extremes:
    days: int = 0
    total: float = 0.0
    lowest: float | None = None
    highest: float | None = None

    def add(self, day: Day) -> None:
        self.days += 1
        self.total += day.mean
        if self.lowest is None or day.lowest < self.lowest:
            self.lowest = day.lowest
        if self.highest is None or day.highest > self.highest:
            self.highest = day.highest

    @property
    def mean(self) -> float | None:
        return self.total / self.days if self.days else None


@dataclass
class Spells:
    """The days on which something held. A run goes on across a few days that were not measured."""

    measured: int = 0
    days: int = 0
    runs: list[Run] = field(default_factory=list)
    ongoing: bool = False
    clear_day: int | None = None  # the last on which it did not hold
    widest: Run | None = None  # the longest that it can have held: from one clear day to the next

    def add(self, day: int, holds: bool, bridged_days: float = SHORT_GAP_DAYS) -> None:
        self.measured += 1
        if holds:
            self.days += 1
            goes_on = self.ongoing and day - self.runs[-1][1] - 1 <= bridged_days
            self.runs.append((self.runs.pop()[0] if goes_on else day, day))
        if holds or self.ongoing:
            run = self.runs[0][0] if self.clear_day is None else self.clear_day + 1, day if holds else day - 1
            self.widest = max(self.widest or run, run, key=length)
        self.ongoing, self.clear_day = holds, self.clear_day if holds else day

    def most_within(self, days: int) -> int:
        """The most days on which it held, of any so many running."""
        runs = self.runs
        windows = (overlap(runs[at : at + days], (run[0], run[0] + days - 1)) for at, run in enumerate(runs))
        return max(windows, default=0)

    @property
    def longest(self) -> Run | None:
        return max(self.runs, key=length, default=None)

    @property
    def longest_days(self) -> int:
        return max(map(length, self.runs), default=0)


@dataclass
class Stillness:
    """Runs over which a reading stayed put, each with the number of days measured in it."""

    runs: list[tuple[int, int, int]] = field(default_factory=list)
    level: float = 0.0  # the mean of the last run

    def add(self, day: int, lowest: float, highest: float, within: float) -> None:
        if self.runs and max(highest - self.level, self.level - lowest) <= within:
            first, _, count = self.runs.pop()
            self.runs.append((first, day, count + 1))
            self.level += ((lowest + highest) / 2 - self.level) / (count + 1)
            return
        if self.runs and self.runs[-1][2] < SHORTEST_KEPT_DAYS:
            self.runs.pop()
        self.runs.append((day, day, 1))
        self.level = (lowest + highest) / 2


@dataclass
class Rebound:
    """The largest sudden fall of a reading that lasted: from the less of two days to the greater of the next two."""

    size: float = 0.0
    day: int = 0
    recent: list[tuple[int, float]] = field(default_factory=list)

    def add(self, day: Day) -> None:
        self.recent = [*self.recent[-3:], (day.day, day.mean)]
        if len(self.recent) == 4:
            (_, first), (_, second), (when, third), (_, fourth) = self.recent
            if (size := min(first, second) - max(third, fourth)) > self.size:
                self.size, self.day = size, when


@dataclass
class Summary:
    """Of a sensor, or of something worked out from several, such as a house's tilt."""

    until_day: int = -(2**31)  # the first day that is not yet in it
    first: Day | None = None
    last: Day | None = None
    whole: Extremes = field(default_factory=Extremes)
    period: Extremes = field(default_factory=Extremes)
    travel: float = 0.0  # the sum of the changes from one day's mean to the next
    checksum: float = 0.0  # of the days' means, in their order
    finest_step: float | None = None  # between two days' lowest readings: no finer than its resolution
    usual_readings: float = 0.0
    valid: list[Run] = field(default_factory=list)
    still: Stillness = field(default_factory=Stillness)
    # Against a target or limit, in the period:
    missed: Spells = field(default_factory=Spells)
    far_missed: Spells = field(default_factory=Spells)
    missed_at: dict[str, Spells] = field(default_factory=dict)  # by well, of a borehole
    last_on_target_day: int = -(2**31)
    # Of a gauge:
    rebound: Rebound = field(default_factory=Rebound)
    # Of a well:
    flat: Stillness = field(default_factory=Stillness)
    before_works: Extremes = field(default_factory=Extremes)
    before_by_month: dict[int, Extremes] = field(default_factory=dict)
    by_month: dict[int, Extremes] = field(default_factory=dict)  # of the days' means, outside the wall
    drawdown: Extremes = field(default_factory=Extremes)
    # Of a rain gauge:
    wetness_mm: float = 0.0
    wet: list[Run] = field(default_factory=list)

    def add(self, day: Day, since_day: int) -> None:
        if self.last:
            self.travel += abs(day.mean - self.last.mean)
            if (step := abs(day.lowest - self.last.lowest)) > 1e-9:
                self.finest_step = min(step, self.finest_step or step)
        self.first, self.last = self.first or day, day
        self.checksum += day.mean * math.sin(day.day)
        self.whole.add(day)
        if day.day >= since_day:
            self.period.add(day)

    def add_validity(self, day: Day, interval_days: float, stands_days: float, is_over: bool) -> None:
        """A day is valid with half of the sensor's usual good readings. A sparse one stands for longer."""
        self.usual_readings = min(max(self.usual_readings, day.readings), 1 / interval_days)
        if not is_over or 2 * day.readings >= self.usual_readings:
            _cover(self.valid, day.day, day.day + (int(stands_days) - 1 if interval_days > 1 else 0))

    def is_arriving(self, day: int, missed: bool, due_day: int, grace_days: float) -> bool:
        """Whether the water is still on its way down to a new target, which is no breach."""
        if not missed:
            self.last_on_target_day = day
        return self.last_on_target_day < due_day and day < due_day + grace_days

    @property
    def longest_breach(self) -> Run | None:
        runs = (spells.longest for spells in (self.missed, *self.missed_at.values()))
        return max(filter(None, runs), key=length, default=None)

    @property
    def longest_breach_days(self) -> int:
        return length(run) if (run := self.longest_breach) else 0

    def add_rain(self, day: Day, wet_mm: float) -> None:
        """Call it before `add`."""
        self.wetness_mm = day.mean + self.wetness_mm * math.pow(WETNESS_KEPT, day.day - (self.last or day).day)
        if self.wetness_mm >= wet_mm:
            _cover(self.wet, day.day, day.day)
