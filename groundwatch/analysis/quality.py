"""Checks on a sensor's series. Each looks a bounded time around a reading, so that a span can be checked alone."""

from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.flags import Flag
from groundwatch.analysis.series import FloatArray
from groundwatch.site import Kind, Sensor
from groundwatch.site.times import DAY, MILLISECOND

Times: TypeAlias = NDArray[np.int64]  # milliseconds, rising
Flags: TypeAlias = NDArray[np.uint8]
Mask: TypeAlias = NDArray[np.bool_]

HOUR_MS = 3_600_000
SURVEY_MS = 7 * 24 * HOUR_MS  # the longest that one round of levelling takes

# What is physically possible, not what is usual: an alarming value must reach the limits.
RANGES = {
    Kind.WATER_LEVEL: (-20.0, 200.0),
    Kind.PORE_PRESSURE: (-102.0, 5000.0),
    Kind.SETTLEMENT: (-1000.0, 15_000.0),
    Kind.DISCHARGE: (-1.0, 1e8),
    Kind.PUMP_STATE: (0.0, 1.0),
    Kind.RAIN: (0.0, 2000.0),
    Kind.EVAPORATION: (-5.0, 500.0),
    Kind.TEMPERATURE: (-60.0, 70.0),
    Kind.BAROMETER: (500.0, 1100.0),
    Kind.RIVER_LEVEL: (-50.0, 3000.0),
    Kind.ACCELERATION: (-10_000.0, 10_000.0),
}
BELOW_TARGET_M = 30.0  # deeper still is an error code or centimetres, which would pass for safely low water
# The other kinds peak for one reading by nature: in an earthquake, a cloudburst, a flood or as a pump switches.
SPIKE_SIZES = {Kind.WATER_LEVEL: 0.25, Kind.SETTLEMENT: 5.0, Kind.BAROMETER: 10.0, Kind.TEMPERATURE: 10.0}
FALL_M = 0.15  # well above what air pressure does to a well between two readings; 0.10 to 0.25 catch as many
NEVER_STILL = (*SPIKE_SIZES, Kind.PORE_PRESSURE, Kind.RIVER_LEVEL)
SLOW = timedelta(hours=6)  # between readings this far apart, water can rise and fall again unseen


class Track(NamedTuple):
    """One sensor's values and their flags."""

    times_ms: Times
    values: FloatArray
    flags: Flags

    def only(self, chosen: Mask | slice) -> "Track":
        return Track(self.times_ms[chosen], self.values[chosen], self.flags[chosen])

    def between(self, start_ms: int, end_ms: int) -> "Track":
        return self.only(slice(*self.times_ms.searchsorted((start_ms, end_ms + 1))))

    @property
    def good(self) -> "Track":
        return self.only(self.flags == 0)


NO_TRACK = Track(np.empty(0, np.int64), np.empty(0), np.empty(0, np.uint8))


def mark(flags: Flags, where: Mask, flag: Flag) -> None:
    """A reading keeps the first flag that it gets."""
    flags[where & (flags == 0)] = flag.value


def valid_range(sensor: Sensor) -> tuple[float, ...]:
    if sensor.valid_range is None and sensor.target_depth_m is not None:
        return RANGES[sensor.kind][0], sensor.target_depth_m + BELOW_TARGET_M
    return sensor.valid_range or RANGES[sensor.kind]


@dataclass(frozen=True)
class SpikeCheck:
    """One reading far from both neighbours, which agree with each other, in a series that was calm.

    A step, the newest reading, and a peak that dies away over several readings are therefore never spikes.
    """

    size: float
    neighbour_ms: int

    @classmethod
    def of(cls, sensor: Sensor) -> Self | None:
        applies = sensor.interval <= SLOW or sensor.kind is Kind.SETTLEMENT
        size = sensor.spike_size or (SPIKE_SIZES.get(sensor.kind) if applies else None)
        return cls(size, 3 * sensor.interval // MILLISECOND) if size and "spike" not in sensor.skip_checks else None

    @property
    def back_ms(self) -> int:
        return 4 * self.neighbour_ms

    def find(self, times_ms: Times, values: FloatArray) -> list[int]:
        steps = np.abs(values[1:] - values[:-1])
        departures = np.minimum(steps[:-1], steps[1:])
        found = []
        for index in (np.flatnonzero(departures > self.size) + 1).tolist():
            departure = departures[index - 1]
            is_close = np.diff(times_ms[index - 1 : index + 2]).max() <= self.neighbour_ms
            returns = abs(values[index + 1] - values[index - 1]) < departure / 4
            earlier = np.sort(steps[times_ms.searchsorted(times_ms[index] - self.back_ms) : index - 1])
            if is_close and returns and len(earlier) >= 3 and departure > 5 * earlier[3 * len(earlier) // 4]:
                found.append(index)
        return found


@dataclass(frozen=True)
class FallCheck:
    """A calm well that falls in one step and at once begins to recover: it was bailed, or its logger was lifted.

    Groundwater rises fast and falls slowly. A reading is flagged only between two that show higher water,
    so no rise is hidden, and the newest reading is never flagged.
    """

    size_m: float
    recovery_ms: int

    @classmethod
    def of(cls, sensor: Sensor) -> Self | None:
        is_logged = sensor.kind is Kind.WATER_LEVEL and sensor.interval <= DAY and not sensor.read_by_hand
        if not is_logged or sensor.outside_wall or "spike" in sensor.skip_checks:  # outside, a fall is the danger
            return None
        return cls(sensor.spike_size or FALL_M, 3 * sensor.interval // MILLISECOND)

    @property
    def back_ms(self) -> int:
        return 5 * self.recovery_ms

    def find(self, times_ms: Times, depths_m: FloatArray) -> list[int]:
        steps_m, found = depths_m[1:] - depths_m[:-1], []
        for first in (np.flatnonzero(steps_m > self.size_m) + 1).tolist():
            time_ms = times_ms[first]
            start, end = times_ms.searchsorted((time_ms - 4 * self.recovery_ms, time_ms + self.recovery_ms + 1))
            if first - start < 4 or time_ms - times_ms[first - 1] > self.recovery_ms:
                continue
            level_m = depths_m[first - 4 : first].max()  # so that the end of a peak is no fall
            least_m = max(self.size_m, 5 * float(np.median(np.abs(steps_m[start : first - 1]))))
            fall_m, highest = depths_m[first] - level_m, first + int(depths_m[first:end].argmin())
            if fall_m > least_m and depths_m[first] - depths_m[highest] > fall_m / 5:
                found += [index for index in range(first, highest) if depths_m[index] > level_m + least_m]
        return found


@dataclass(frozen=True)
class StuckCheck:
    """Raw readings that stay the same to the last digit, from a sensor whose last digits used to flicker.

    A level that a pump holds either keeps its noise, or is read too coarsely ever to have shown any.
    """

    after_ms: int
    gap_ms: int  # a longer silence ends a run
    lively_ms: int  # how long before a run the flicker is looked for; 0 if it need not be

    @classmethod
    def of(cls, sensor: Sensor) -> Self | None:
        interval_ms = sensor.interval // MILLISECOND
        if "stuck" in sensor.skip_checks:
            return None
        if sensor.stuck_after:
            return cls(sensor.stuck_after // MILLISECOND, 6 * interval_ms, 0)
        if sensor.kind in NEVER_STILL and sensor.interval <= SLOW and not sensor.read_by_hand:
            return cls(max(24 * interval_ms, 6 * HOUR_MS), 6 * interval_ms, 24 * interval_ms)
        return None

    @property
    def back_ms(self) -> int:
        return self.lively_ms + self.after_ms + self.gap_ms

    def still(self, times_ms: Times, raw: FloatArray) -> tuple[Mask, NDArray[np.intp]]:
        """Whether each reading has been the same for long, and the index at which its run began."""
        begins = np.ones(len(raw), bool)
        begins[1:] = (raw[1:] != raw[:-1]) | (times_ms[1:] - times_ms[:-1] > self.gap_ms)
        firsts = np.maximum.accumulate(np.arange(len(raw)) * begins)
        return times_ms - times_ms[firsts] >= self.after_ms, firsts

    def find(self, times_ms: Times, raw: FloatArray, seen_from_ms: int, known_stuck_ms: Times) -> Mask:
        """Where a run began too early for its start to be seen, the readings known to be stuck speak for it."""
        stuck, firsts = self.still(times_ms, raw)
        for first in set(firsts[stuck].tolist()) if self.lively_ms else ():
            run = slice(*firsts.searchsorted((first, first + 1)))
            since_ms = times_ms[first] - self.lively_ms
            if since_ms < seen_from_ms:
                stuck[run] &= bool(np.any((known_stuck_ms >= times_ms[first]) & (known_stuck_ms <= times_ms[run][-1])))
            else:
                stuck[run] &= _flickers(raw[times_ms.searchsorted(since_ms) : first])
        return stuck


def _flickers(raw: FloatArray) -> bool:
    steps = np.diff(raw)
    directions = np.sign(steps[steps != 0])
    turns = np.count_nonzero(np.diff(directions))
    return bool(len(steps) >= 12 and len(directions) >= 0.75 * len(steps) and turns >= 4 and len(set(raw)) >= 4)


class Alignment(NamedTuple):
    """How far one sensor's values may stand in for the times of another."""

    bridge_ms: int  # the longest gap to interpolate across
    hold_ms: int  # failing that, how long the last value holds
    lead_ms: int  # failing that, how much later the next one may be

    @classmethod
    def of(cls, source: Sensor) -> Self:
        interval_ms = source.interval // MILLISECOND
        hold_ms = min(max(3 * interval_ms // 2, HOUR_MS // 2), 3 * HOUR_MS)
        return cls(max(3 * interval_ms, 3 * HOUR_MS), hold_ms, HOUR_MS // 2)

    @classmethod
    def of_reference(cls, point: Sensor) -> Self:
        """A reference moves slowly, and a survey may take days or leave it out."""
        reach_ms = max(3 * point.interval // MILLISECOND, SURVEY_MS)
        return cls(reach_ms, reach_ms, SURVEY_MS)

    def at(self, times_ms: Times, source: Track) -> FloatArray:
        """The source's good values at these times, NaN where it has none near enough."""
        known_ms, known, _ = source.good
        if not len(known):
            return np.full(len(times_ms), np.nan)
        padded_ms = np.concatenate(([-np.inf], known_ms, [np.inf]))
        following = known_ms.searchsorted(times_ms, "right")
        since, until = times_ms - padded_ms[following], padded_ms[following + 1] - times_ms
        values = np.where(until <= self.lead_ms, known[np.minimum(following, len(known) - 1)], np.nan)
        values = np.where(since <= self.hold_ms, known[following - 1], values)
        return np.where(since + until <= self.bridge_ms, np.interp(times_ms, known_ms, known), values)
