"""From a channel's unit and datum to those of a sensor's raw readings. What cannot be converted stops the import."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from groundwatch.ingest.files.labels import read_label
from groundwatch.ingest.files.meaning import ELEVATIONS, Meaning, meaning_of, with_direction
from groundwatch.ingest.files.recording import Channel, Recording
from groundwatch.ingest.files.text import Unreadable
from groundwatch.ingest.files.words import LEVELS, PLACES
from groundwatch.language import Text
from groundwatch.site import Kind, Sensor
from groundwatch.site.datums import Datum, plain
from groundwatch.site.setups import Setup
from groundwatch.site.units import convert, pressure_kpa, quantity_of, standard_name

_USUAL = {Kind.WATER_LEVEL: "depth", Kind.RIVER_LEVEL: "elevation", Kind.SETTLEMENT: "settlement"}
_PERIODS_MS = {"min": 60_000, "h": 3_600_000, "d": 86_400_000}
_ONLY_CONFIRMED = (Datum.SEA_LEVEL, Datum.TOTAL, Datum.INCREMENT, Datum.UNKNOWN)
_ABSOLUTE = re.compile(r"(?<![a-z])(?:abs(?:olute?)?|psia)(?![a-z])|絶対", re.IGNORECASE)
_PERIOD = re.compile(
    r"(?<![\w.-])(\d\d?)?(?:(時間|(?<=\d) ?h(?:r|our)?(?![a-z])|hourly)|日(?=[雨降])|"
    r"daily|weekly|monthly|yearly|(?:event|storm)(?= ?total| ?rain))",
    re.IGNORECASE,
)
_SCALED = re.compile(r"(?:[x×*] ?)?(?:(0[.,]\d*[1-9])|1/(10+)) (.+)")


class Scale(NamedTuple):
    """raw = factor · value + zero"""

    factor: float = 1.0
    zero: float = 0.0

    def then(self, other: "Scale") -> "Scale":
        return Scale(self.factor * other.factor, self.zero * other.factor + other.zero)

    @property
    def inverse(self) -> "Scale":
        return Scale(1 / self.factor, -self.zero / self.factor)


@dataclass
class Match:
    channel: Channel
    sensor: Sensor
    unit: str | None = None  # the user's words, which outrank the file's

    @cached_property
    def meaning(self) -> Meaning:
        found = meaning_of(self.channel, self.sensor)
        if self.unit is None:
            return found
        said = read_label(self.unit, True)
        # To repeat the file's own unit without its datum is to say that the datum is what is wrong.
        is_denied = said.units == found.units and found.datum in (*ELEVATIONS, Datum.DEPTH)
        datums = said.datums or (() if is_denied or found.datum in _ONLY_CONFIRMED else found.datums)
        units = said.units or ((said.step,) if said.step else found.units)
        return Meaning(units, datums, None, "", found.kinds)

    @property
    def shown_unit(self) -> str:
        return self.unit or (self.channel.unit if self.channel.own_unit else self.meaning.unit)


def raw_unit(sensor: Sensor, setup: Setup) -> str:
    return (setup.calibration.reads if setup.calibration else setup.unit_for(sensor.kind)) or ""


def expected_datum(sensor: Sensor, setup: Setup) -> Datum | None:
    measured = setup.measured or _USUAL.get(sensor.kind)
    return Datum(measured) if measured else None


def scale_for(each: Match, setup: Setup, recording: Recording) -> Scale:
    name, sensor, meaning = each.channel.name, each.sensor, each.meaning
    _check_is_a_reading(each, setup)
    wanted, unit = raw_unit(sensor, setup), _unit(each, setup)
    datum, expected = _datum(each, setup, unit, recording), expected_datum(sensor, setup)
    if datum is None or datum == expected:
        scale = _between(each, setup, unit, wanted)
    else:
        # A sensor that takes heights is read in metres and one of settlement in millimetres, so neither unit is sure.
        given = unit or (wanted if sensor.kind in LEVELS or Datum.ELEVATION not in (datum, expected) else "m")
        shift = _frame(each, setup, datum, datum).then(_frame(each, setup, expected, datum).inverse)
        scale = _between(each, setup, given, "m").then(shift).then(_between(each, setup, "m", wanted))
        words = Text("'{name}' is {datum}, and is converted to {to}", "「{name}」は{datum}なので、{to}に換算しました")
        recording.note(words.format(name=name, datum=datum.label, to=expected and expected.label))
    if unit and wanted and unit != (standard_name(wanted) or wanted):
        recording.note(
            Text(f"'{name}' is converted from {unit} to {wanted}", f"「{name}」を {unit} から {wanted} に換算しました")
        )
    elif meaning.unit and not wanted and setup.calibration:
        recording.note(
            Text(
                f"'{name}' is in {unit}, and the calibration of {sensor.id} is applied to it as it is",
                f"「{name}」（{unit}）には、{sensor.id} の校正式をそのまま適用します",
            )
        )
    if (strange := PLACES.sub("", meaning.strange).strip() or meaning.other) and not setup.calibration:
        words = Text(
            "'{words:.60}' in '{name}' is not understood. The column is taken as {what}, in {unit}",
            "「{name}」の「{words:.60}」は意味が分かりません。この列は{what}（{unit}）とみなしました",
        )
        what = taken.label if (taken := datum or expected) else sensor.kind.label
        recording.note(words.format(words=strange, name=name, what=what, unit=unit or wanted))
    _check_air_is_removed(each, setup)
    return _from_vacuum(each, setup, unit, recording).then(scale)


def _check_is_a_reading(each: Match, setup: Setup) -> None:
    """A sensor that takes a signal or a height of water may be fed from a column of any name."""
    name, sensor, words = each.channel.name, each.sensor, each.meaning.other or _longer_period(each, setup)
    is_in_the_well = re.fullmatch(r"(?i)(?:well|(?:bore)?hole).depth|井戸の?深.", words) and each.channel.moves
    if words and not (is_in_the_well or setup.calibration or setup.measured == "height"):
        option = f"--unit '{name}={each.meaning.unit or sensor.raw_unit}'"
        raise Unreadable(
            Text(
                f"'{words:.60}' says that '{name}' is something else than the readings of {sensor.id}. Choose their "
                f"column with --map, or confirm this one with {option}.",
                f"「{words:.60}」とあるため、「{name}」は {sensor.id} の計測値ではないようです。--map で計測値の列を"
                f"指定するか、この列でよければ {option} を指定してください。",
            )
        )


def _longer_period(each: Match, setup: Setup) -> str:
    """A 24時間雨量 that is written every hour holds each hour's rain 24 times."""
    period = _PERIOD.search(plain(each.channel.name).replace("_", " "))
    if not period or each.sensor.kind is not Kind.RAIN or each.unit or setup.measured == "total":
        return ""
    period_ms = int(period[1] or 1) * _PERIODS_MS["h" if period[2] else "d"]
    return period[0] if 0 < _interval_ms(each.channel) <= period_ms / 2 else ""


def _interval_ms(channel: Channel) -> float:
    steps_ms = np.abs(np.diff(next(channel.pages())["local_ms"])) if channel.count else np.empty(0)
    return float(np.median(steps_ms)) if len(steps_ms) else 0.0


def _unit_of_steps(each: Match, step: str) -> str:
    """Under "(0.1 mm)", whole numbers count tenths. Tips are never fractions, so those are rain at that resolution."""
    name, values, (size, unit) = each.channel.name, each.channel.sample()["value"], step.split()
    are_whole = not np.any(values % 1)
    if are_whole and (re.match(r"0\.0*1 ", step) or not values.any()):
        return step
    if not are_whole and each.sensor.kind.is_amount and not np.any((values / float(size)).round(4) % 1):
        return unit
    raise Unreadable(
        Text(
            f"'{name}' may count steps of {step}, or be in {unit} to that resolution. Give --unit '{name}={step}' "
            f"or --unit '{name}={unit}'.",
            f"「{name}」は {step} を1とする値とも、{step} 刻みの {unit} の値とも読めます。--unit '{name}={step}' か "
            f"--unit '{name}={unit}' を指定してください。",
        )
    )


def _unit(each: Match, setup: Setup) -> str:
    name, meaning = each.channel.name, each.meaning
    if len(meaning.units) > 1:
        units = ", ".join(meaning.units)
        raise Unreadable(
            Text(
                f"the file gives '{name}' several units: {units}. Correct it, or give --unit '{name}=UNIT'.",
                f"「{name}」の単位が複数書かれています（{units}）。ファイルを直すか、--unit '{name}=単位' で"
                "指定してください。",
            )
        )
    if meaning.step and not setup.calibration and quantity_of(raw_unit(each.sensor, setup)) == "length":
        return _unit_of_steps(each, meaning.step)
    amount, _, period = meaning.unit.partition("/")
    is_rate = each.sensor.kind.is_amount and quantity_of(amount) == "length" and period[:1] in _PERIODS_MS
    # mm/day, read daily, is mm
    return amount if is_rate and _interval_ms(each.channel) == _PERIODS_MS[period[:1]] else meaning.unit


def _between(each: Match, setup: Setup, unit: str, wanted: str) -> Scale:
    sensor, name = each.sensor, each.channel.name
    if not unit or not wanted or unit == wanted or (standard_name(unit) or unit) == standard_name(wanted):
        return Scale()
    if (scaled := _SCALED.fullmatch(unit)) and quantity_of(scaled[3]) and unit != each.meaning.unknown:
        part = float(scaled[1].replace(",", ".")) if scaled[1] else 1 / int(scaled[2])
        return Scale(part).then(_between(each, setup, scaled[3], wanted))
    is_pressure = sensor.kind in (Kind.BAROMETER, Kind.PORE_PRESSURE) or setup.measured == "height"
    quantities = {quantity_of(unit), quantity_of(wanted)}
    if is_pressure and quantities == {"length", "pressure"}:
        return Scale(pressure_kpa(1.0, unit) / pressure_kpa(1.0, wanted))
    if len(quantities) == 1 and None not in quantities:
        zero = convert(0.0, unit, wanted)
        return Scale((convert(1e6, unit, wanted) - zero) / 1e6, zero)
    if quantity_of(unit) is None:
        raise Unreadable(
            Text(
                f"'{name}' is in {unit:.40}, which is no unit known here, and {sensor.id} takes {wanted}. Convert the "
                f"values, or say what they are in with --unit '{name}=UNIT'.",
                f"「{name}」の「{unit:.40}」は不明な単位です（{sensor.id} の単位は {wanted}）。値を換算するか、"
                f"--unit '{name}=単位' で指定してください。",
            )
        )
    raise Unreadable(
        Text(
            f"'{name}' is in {unit}, but {sensor.id} takes {wanted}. Give the sensor its "
            f"unit in the site file, or correct the file's unit with --unit '{name}=UNIT'.",
            f"「{name}」の単位は {unit} ですが、{sensor.id} の単位は {wanted} です。サイト設定で計器の unit を"
            f"指定するか、--unit '{name}=単位' でファイルの単位を訂正してください。",
        )
    )


def _datum(each: Match, setup: Setup, unit: str, recording: Recording) -> Datum | None:
    """What the values are measured from. None if the file leaves it to the sensor."""
    channel, sensor, meaning = each.channel, each.sensor, each.meaning
    datum, expected = with_direction(meaning.datum, channel), expected_datum(sensor, setup)
    if sensor.kind is Kind.BAROMETER:
        return datum and Datum.SEA_LEVEL
    if quantity_of(unit) not in ("length", None) and datum is not Datum.TOTAL:
        return None
    if channel.water_column and not (datum or setup.measured or setup.calibration or each.unit) and expected:
        raise _mismatch(each, Datum.HEIGHT, expected)  # it may well include the air's pressure
    if datum is Datum.LOCAL_ELEVATION and expected is Datum.ELEVATION:
        recording.note(
            Text(
                f"'{channel.name}' is above a local datum, as the heights of {sensor.id} are taken to be",
                f"「{channel.name}」は特殊基準面からの高さです。{sensor.id} の標高も同じ基準とみなしました",
            )
        )
        return None
    if datum is None and sensor.kind is Kind.WATER_LEVEL and meaning.hint is Datum.DIP and setup.pipe_height_m:
        return Datum.DIP
    is_movement = sensor.kind is Kind.SETTLEMENT and meaning.hint in (Datum.SETTLEMENT, Datum.HEAVE)
    is_depth = sensor.kind is Kind.WATER_LEVEL and meaning.hint in (Datum.DEPTH, Datum.DIP)
    if datum is None and expected is Datum.ELEVATION and meaning.hint and (is_movement or is_depth):
        raise _mismatch(each, Datum.SETTLEMENT if is_movement else Datum.DEPTH, expected)
    return datum


def _frame(each: Match, setup: Setup, datum: Datum | None, stated: Datum) -> Scale:
    """From metres on a datum to metres downward, by the sensor's geometry."""
    kind, elevation_m = each.sensor.kind, setup.sensor_elevation_m
    frames: dict[Datum | None, tuple[int, float | None, str]] = {}
    if kind is Kind.WATER_LEVEL:
        pipe_m = None if setup.pipe_height_m is None else -setup.pipe_height_m
        frames = {
            Datum.DEPTH: (1, 0, ""),
            Datum.ABOVE_GROUND: (-1, 0, ""),
            Datum.DIP: (1, pipe_m, "pipe_height_m"),
            Datum.ABOVE_PIPE: (-1, pipe_m, "pipe_height_m"),
            Datum.ELEVATION: (-1, setup.ground_elevation_m, "ground_elevation_m"),
            Datum.HEIGHT: (-1, setup.depth_of_sensor_m, ""),
        }
    elif kind is Kind.RIVER_LEVEL:
        frames = {Datum.ELEVATION: (-1, 0, ""), Datum.HEIGHT: (-1, elevation_m and -elevation_m, "")}
    elif kind is Kind.SETTLEMENT:
        frames = {Datum.SETTLEMENT: (1, 0, ""), Datum.HEAVE: (-1, 0, "")}
        frames[Datum.ELEVATION] = (-1, setup.initial_elevation_m, "")
    sign, zero_m, key = frames.get(datum, (1, None, ""))
    if zero_m is None or setup.barometer or setup.calibration:
        raise _mismatch(each, stated, expected_datum(each.sensor, setup), key if zero_m is None else "")
    return Scale(sign, zero_m)


def _mismatch(each: Match, stated: Datum, expected: Datum | None, key: str = "") -> Unreadable:
    name, sensor = each.channel.name, each.sensor
    takes = expected.label if expected else sensor.kind.label
    unit = each.meaning.unit if quantity_of(each.meaning.unit) else sensor.raw_unit or "UNIT"
    words = f"{unit} {expected.spelling}" if expected and stated not in _ONLY_CONFIRMED else unit
    problem = Text(
        "'{name}' is {stated}, but {id} takes {takes}. ", "「{name}」は{stated}ですが、{id} は{takes}を取ります。"
    )
    remedy = Text("Say what the sensor measures in the site file. ", "サイト設定で measures を指定してください。")
    if key:
        remedy = Text(
            f"Give the sensor its {key}, to convert by. ", f"換算できるよう、計器に {key} を指定してください。"
        )
    elif stated is Datum.SEA_LEVEL:
        takes = Text("the pressure at the site", "現地気圧")
        remedy = Text("Import the station's own pressure (現地気圧). ", "現地気圧の列を取り込んでください。")
    elif stated in (Datum.UNKNOWN, Datum.GROUND, Datum.PIPE, Datum.LOCAL_ELEVATION) and sensor.kind in LEVELS:
        choices = " | ".join(
            f"{unit} {d.spelling}" for d in (Datum.DEPTH, Datum.ABOVE_GROUND, Datum.DIP, Datum.ELEVATION)
        )
        remedy = Text(
            f"The sensor's geometry does not convert it. Give --unit '{name}=…' with one of: {choices}.",
            f"計器の諸元からは換算できません。--unit '{name}=…' に次のいずれかを指定してください: {choices}",
        )
        return Unreadable(problem.format(name=name, stated=stated.label, id=sensor.id, takes=takes) + remedy)
    elif stated is Datum.INCREMENT:
        remedy = Text("Import the column of totals. ", "累計の列を取り込んでください。")
    confirm = Text(
        f"If it is what the sensor takes after all, confirm that with --unit '{name}={words}'.",
        f"そのまま取り込んでよい値であれば、--unit '{name}={words}' を指定します。",
    )
    return Unreadable(problem.format(name=name, stated=stated.label, id=sensor.id, takes=takes) + remedy + confirm)


def _check_air_is_removed(each: Match, setup: Setup) -> None:
    name, sensor = each.channel.name, each.sensor
    if sensor.kind not in (*LEVELS, Kind.PORE_PRESSURE) or quantity_of(each.meaning.unit) != "pressure":
        return
    is_settled = each.unit or setup.barometer or setup.calibration or setup.offset
    if not is_settled and _ABSOLUTE.search(" ".join([name, each.channel.unit, *each.channel.said])):
        option = f"--unit '{name}={each.meaning.unit}'"
        raise Unreadable(
            Text(
                f"'{name}' is an absolute pressure, which includes the air's. Give {sensor.id} its barometer in the "
                f"site file, or confirm the values with {option}.",
                f"「{name}」は大気圧を含む絶対圧です。サイト設定で {sensor.id} に barometer を指定するか、"
                f"そのまま取り込んでよい値であれば {option} を指定してください。",
            )
        )


def _from_vacuum(each: Match, setup: Setup, unit: str, recording: Recording) -> Scale:
    """Air is taken from absolute pressures only, so a logger's own zero is added where air is involved."""
    name, zero_m = each.channel.name, each.channel.zero_m
    if not zero_m or quantity_of(unit) not in ("length", "pressure"):
        return Scale()
    if each.sensor.kind is not Kind.BAROMETER and not setup.barometer:
        recording.note(
            Text(
                f"{each.sensor.id} names no barometer, so '{name}' is taken to be compensated already",
                f"{each.sensor.id} に barometer の指定がないため、「{name}」は大気圧補正済みとみなしました",
            )
        )
        return Scale()
    recording.note(
        Text(
            f"'{name}' is read from the logger's zero of {zero_m:.3f} m of water, which is added",
            f"「{name}」はロガーのゼロ点（水柱 {zero_m:.3f} m）からの値なので、その分を加えました",
        )
    )
    return Scale(1, pressure_kpa(zero_m, "m") / pressure_kpa(1.0, unit))
