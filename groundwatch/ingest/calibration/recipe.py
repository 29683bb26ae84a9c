"""The steps from raw to value for one sensor, and how far in time each of them looks."""

import re
from collections.abc import Mapping
from math import inf

import numpy as np

from groundwatch.analysis.flags import Flag
from groundwatch.analysis.quality import (
    HOUR_MS,
    NO_TRACK,
    Alignment,
    FallCheck,
    Flags,
    Mask,
    SpikeCheck,
    StuckCheck,
    Times,
    Track,
    mark,
    valid_range,
)
from groundwatch.analysis.series import FloatArray
from groundwatch.ingest.calibration import equations
from groundwatch.ingest.calibration.benchmarks import WHOLE_RECORD, misclosure_mm
from groundwatch.ingest.calibration.counters import counted
from groundwatch.site import Kind, Sensor, Site
from groundwatch.site.setups import Setup
from groundwatch.site.times import MILLISECOND, to_ms
from groundwatch.site.units import convert

NEGATIVE_SENTINELS = (-999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -32767, -32768, -99999, -999999)
SENTINELS = (*NEGATIVE_SENTINELS, 6999, 7999, 9999, 9999.9, 32767, 65535, 99999, 999999)
DEAD_LOOP_MA, SATURATED_MA = 3.6, 20.5  # NAMUR NE 43
SUBMERGED_M = 0.05  # less water than this over a sensor is within the error of compensation
STANDARD_AIR_HPA = 1013.25
DECIMALS = 9  # so that 10.1 − 7.1 meets a limit of 3.0
ROLLOVER_SLACK_MM = 5.0  # of rain that may have fallen just before a counter passed through zero
MOST_RAIN_MM_H = 200.0  # above Japan's heaviest hour
_LARGEST = 1e15
_LEAST_CODE = min(map(abs, SENTINELS)) - 1
_RANGING = re.compile("dist|echo|sonic|radar|lidar|距離", re.IGNORECASE)

Inputs = Mapping[str, Track]


class Recipe:
    """A value at time t follows from the raw readings from t − back_ms to t + ahead_ms, and its inputs near those."""

    def __init__(self, site: Site, sensor: Sensor) -> None:
        self.sensor = sensor
        self.alignments = {name: Alignment.of(site.sensor[name]) for name in sensor.inputs}
        self._holds = sensor.held_to
        if sensor.relative_to:
            self.alignments[sensor.relative_to] = Alignment.of_reference(site.sensor[sensor.relative_to])
        self.alignments |= {hold.benchmark: WHOLE_RECORD for hold in self._holds}
        self.spike = SpikeCheck.of(sensor)
        self.fall = FallCheck.of(sensor)
        self.stuck = None if sensor.anchors else StuckCheck.of(sensor)
        self._maintenance = [(to_ms(period.start), to_ms(period.end)) for period in site.maintenance_of(sensor)]
        self._revisions_ms = [to_ms(revision.start) for revision in sensor.revisions]
        counts = any(setup.measured == "total" for setup in sensor.setups)
        self._count_gap_ms = sensor.stale_after // MILLISECOND if counts else 0
        checks_ms = max((check.back_ms for check in (self.spike, self.fall, self.stuck) if check), default=0)
        self.back_ms = checks_ms + 2 * self._count_gap_ms
        self.ahead_ms = self.spike.neighbour_ms if self.spike else self.fall.recovery_ms if self.fall else 0
        self._least_step = min(self.spike.size if self.spike else inf, self.fall.size_m if self.fall else inf)
        self._site = site

    @property
    def edition(self) -> str:
        """What its values depend on besides the sensor's own keys. A check that changes its answers changes this."""
        marks = {
            "falls 1": self.fall,
            "no echo 1": any(map(self._zero_is_no_reading, self.sensor.setups)),
            "resets 2": self._count_gap_ms,
            str(self._holds): self._holds,
        }
        return ", ".join(name for name, applies in marks.items() if applies)

    def values(self, raw: Track, inputs: Inputs, seen_from_ms: int = -(2**62), stored: Track = NO_TRACK) -> Track:
        """Given raw readings from `seen_from_ms` on only, earlier `stored` values tell whether it is stuck."""
        track = self._layer(inputs) if self.sensor.anchors else self.calibrate(raw, inputs)
        times_ms, values, flags = track
        for start_ms, end_ms in self._maintenance:
            mark(flags, (times_ms >= start_ms) & (times_ms < end_ms), Flag.MAINTENANCE)
        usable = np.flatnonzero(flags == 0)
        usable_ms, usable_values = times_ms[usable], values[usable]
        # Most spans are too calm for either check, and are spared them.
        if len(usable) > 2 and np.abs(usable_values[1:] - usable_values[:-1]).max() > self._least_step:
            for check in (self.spike, self.fall):
                if check:
                    flags[usable[check.find(usable_ms, usable_values)]] = Flag.SPIKE.value
        if self.stuck and ((usable_raw := raw.values[usable])[1:] == usable_raw[:-1]).any():
            known_ms = stored.times_ms[stored.flags == Flag.STUCK.value]
            stuck = self.stuck.find(usable_ms, usable_raw, seen_from_ms, known_ms)
            flags[usable[stuck]] = Flag.STUCK.value
        return track

    def calibrate(self, raw: Track, inputs: Inputs) -> Track:
        """Each reading under the setup of its time. One that is no measurement at all keeps its raw number."""
        values, flags = raw.values.copy(), np.zeros(len(raw.values), np.uint8)
        edges = [0, *raw.times_ms.searchsorted(self._revisions_ms).tolist(), len(values)]
        with np.errstate(all="ignore"):
            for setup, first, last in zip(self.sensor.setups, edges, edges[1:], strict=False):
                part = Track(raw.times_ms, values, flags).only(slice(first, last))
                self._screen(setup, part)
                measured = part.flags == 0
                converted = self._count(setup, part) if setup.measured == "total" else self._scale(setup, part, inputs)
                usable = measured & (np.abs(converted) < _LARGEST)
                mark(part.flags, ~usable, Flag.OUT_OF_RANGE)
                part.values[usable] = converted[usable].round(DECIMALS) + 0.0
        self._check_range(values, flags)
        return Track(raw.times_ms, values, flags)

    def _check_range(self, values: FloatArray, flags: Flags) -> None:
        lowest, highest = valid_range(self.sensor)
        mark(flags, (values < lowest) | (values > highest), Flag.OUT_OF_RANGE)

    def _screen(self, setup: Setup, raw: Track) -> None:
        # A counter may rest at any positive number.
        usual = NEGATIVE_SENTINELS if setup.measured == "total" else SENTINELS
        codes = usual if self.sensor.sentinels is None else self.sensor.sentinels
        if self.sensor.sentinels is not None or np.abs(raw.values).max(initial=0) >= _LEAST_CODE:
            # Loggers hold single precision, in which −999.9 comes back as −999.900024.
            is_code = (raw.values.astype(np.float32)[:, None] == np.array(codes, np.float32)).any(axis=1)
            mark(raw.flags, is_code, Flag.SENTINEL)
        match setup.calibration and setup.calibration.type:
            case "4-20mA":
                mark(raw.flags, raw.values <= DEAD_LOOP_MA, Flag.NO_SIGNAL)
                mark(raw.flags, raw.values > SATURATED_MA, Flag.OUT_OF_RANGE)
            case "vibrating_wire":
                mark(raw.flags, raw.values <= 0, Flag.NO_SIGNAL)
            case _ if not raw.values.all() and self._zero_is_no_reading(setup):
                mark(raw.flags, raw.values == 0, Flag.NO_SIGNAL)

    def _zero_is_no_reading(self, setup: Setup) -> bool:
        """A gauge that ranges down to the water sends 0 for no echo, and cannot measure water at its own face.

        A plain depth of 0 m is water at the ground, which can be true.
        """
        sensor, sheet = self.sensor, setup.calibration
        if "no_echo" in sensor.skip_checks:
            return False
        if sensor.kind is Kind.SETTLEMENT and not sheet and setup.measures == "elevation":
            return abs(setup.initial_elevation_m or 0) > 1  # an empty cell of a survey, and no fall of a metre
        if sensor.kind not in (Kind.WATER_LEVEL, Kind.RIVER_LEVEL) or sensor.read_by_hand:
            return False
        logger = self._site.logger_of(sensor.id)
        if logger and _RANGING.search(logger.sensors[sensor.id].rpartition(".")[2]):
            return True
        reads_down = sensor.kind is Kind.WATER_LEVEL and setup.measured in (None, "depth", "dip")
        if sheet:
            return sheet.gain is not None and (sheet.gain > 0) == reads_down
        return reads_down and (setup.measures == "dip" or setup.unit == "mm" or bool(setup.offset))

    def _scale(self, setup: Setup, raw: Track, inputs: Inputs) -> FloatArray:
        reading, air_hpa, sheet = equations.calibrated(setup.calibration, raw.values), None, setup.calibration
        if setup.barometer:
            air_hpa = self._beside(raw, setup.barometer, inputs, Flag.NO_BAROMETER, STANDARD_AIR_HPA)
        if sheet and sheet.thermometer:
            at_zero_c = sheet.zero_temperature_c or 0
            temperature_c = self._beside(raw, sheet.thermometer, inputs, Flag.NO_TEMPERATURE, at_zero_c)
            reading = reading + equations.temperature_term(sheet, temperature_c)
        values = equations.in_kinds_unit(self.sensor.kind, setup, reading, air_hpa)
        if self.sensor.relative_to or self._holds:
            common_mm = self.common_mm(raw.times_ms, inputs)
            mark(raw.flags, np.isnan(common_mm), Flag.NO_REFERENCE)
            values = values - np.nan_to_num(common_mm)
        mark(raw.flags, self._is_dry(setup, values), Flag.OUT_OF_WATER)
        return values + (setup.offset or 0)

    def common_mm(self, times_ms: Times, inputs: Inputs) -> FloatArray:
        """What the reference of each time shows, or NaN. There is one at a time, so nothing is removed twice."""
        common_mm = np.zeros(len(times_ms))
        if name := self.sensor.relative_to:
            common_mm = Alignment.of_reference(self._site.sensor[name]).at(times_ms, inputs.get(name, NO_TRACK))
        for hold in self._holds:
            later = times_ms >= to_ms(hold.start)
            common_mm[later] = misclosure_mm(hold, inputs.get(hold.benchmark, NO_TRACK), times_ms[later])
        return common_mm

    def _is_dry(self, setup: Setup, values: FloatArray) -> Mask:
        if self.sensor.kind is Kind.WATER_LEVEL and setup.depth_of_sensor_m is not None:
            return values > setup.depth_of_sensor_m - SUBMERGED_M
        if self.sensor.kind is Kind.RIVER_LEVEL and setup.sensor_elevation_m is not None:
            return values < setup.sensor_elevation_m + SUBMERGED_M
        return np.zeros(len(values), bool)

    def _beside(self, track: Track, name: str, inputs: Inputs, missing: Flag, instead: float) -> FloatArray:
        """Another sensor's values at this one's times. Where there is none, the reading is flagged."""
        values = self.alignments[name].at(track.times_ms, inputs.get(name, NO_TRACK))
        mark(track.flags, np.isnan(values), missing)
        return np.where(np.isnan(values), instead, values)

    def _count(self, setup: Setup, raw: Track) -> FloatArray:
        """Rain since the last total, or the mean flow since it."""
        usable = np.flatnonzero(raw.flags == 0)
        totals, gaps_ms = raw.values[usable], np.diff(raw.times_ms[usable])
        sheet, unit = setup.calibration, setup.unit_for(self.sensor.kind)
        slack = (setup.rollover or 0) / 100
        if self.sensor.kind.is_amount:
            count_mm = convert(np.diff(equations.calibrated(sheet, np.array([0.0, 1.0]))), unit, "mm")[0]
            slack = ROLLOVER_SLACK_MM / abs(count_mm)
        counts, reset = counted(raw.times_ms[usable], totals, setup.rollover, slack, self._count_gap_ms)
        if self.sensor.kind.is_amount:  # a total that comes back from zero, however long it was away
            reset |= (totals[:-1] == 0) & (counts * abs(count_mm) > MOST_RAIN_MM_H * np.maximum(gaps_ms / HOUR_MS, 1))
        raw.flags[usable[1:][reset]] = Flag.COUNTER_RESET.value
        raw.flags[np.concatenate((usable[:1], usable[1:][gaps_ms > self._count_gap_ms]))] = Flag.NO_PREVIOUS.value

        amounts = equations.calibrated(sheet, totals[:-1] + counts) - equations.calibrated(sheet, totals[:-1])
        values = np.zeros(len(raw.values))
        if self.sensor.kind is Kind.DISCHARGE:
            values[usable[1:]] = convert(amounts, unit, "m3") * HOUR_MS / gaps_ms
        else:
            values[usable[1:]] = convert(amounts, unit, "mm")
        return np.where(raw.flags == 0, values + (setup.offset or 0), 0.0)

    def _layer(self, inputs: Inputs) -> Track:
        """Compression = settlement of the upper anchor − settlement of the lower, at the first one's times."""
        first, *others = self.sensor.anchors
        anchor = inputs.get(first, NO_TRACK)
        is_upper = self.sensor.layer and self.sensor.layer.upper_anchor
        times_ms: Times = anchor.times_ms
        track = Track(times_ms, anchor.values * (1 if is_upper else -1), np.zeros(len(times_ms), np.uint8))
        mark(track.flags, anchor.flags != 0, Flag.NO_ANCHOR)
        values = track.values - sum(self._beside(track, name, inputs, Flag.NO_ANCHOR, 0) for name in others)
        values = np.where(track.flags == 0, values + (self.sensor.offset or 0), 0).round(DECIMALS) + 0.0
        self._check_range(values, track.flags)
        return Track(times_ms, values, track.flags)
