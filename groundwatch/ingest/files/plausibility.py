"""Numbers whose unit, datum or sign the file leaves open are not taken on trust."""

from datetime import timedelta

import numpy as np

from groundwatch.analysis.flags import Flag
from groundwatch.analysis.quality import Track, valid_range
from groundwatch.analysis.series import FloatArray
from groundwatch.ingest.calibration import Recipe
from groundwatch.ingest.files.conversion import Match
from groundwatch.ingest.files.text import Unreadable
from groundwatch.ingest.files.words import LEVELS
from groundwatch.language import Text
from groundwatch.site import Kind, Sensor, Site
from groundwatch.site.datums import Datum
from groundwatch.site.times import from_ms
from groundwatch.store import VALUES, Store

BELOW_TARGET_M = 10.0  # no drain lowers water this far beyond its target
WHOLE_METRES = 15  # a depth of this much, without decimals, is in centimetres
ABOVE_GROUND_M = 0.5
RISEN_MM = 5.0  # a "settlement" that is mostly further below zero may well be counted upward
NEAR = timedelta(days=7)
_NO_MEASUREMENT = [Flag.SENTINEL.value, Flag.NO_SIGNAL.value, Flag.NO_PREVIOUS.value]


def check(site: Site, store: Store, each: Match, raw: Track, replacing: bool = False) -> None:
    """`raw` is a sample of the channel, in order of time. What the user has confirmed with --unit passes."""
    sensor, meaning = each.sensor, each.meaning
    if each.unit is not None or not len(raw.values):
        return
    track = Recipe(site, sensor).calibrate(raw, {})
    track = track.only(~np.isin(track.flags, _NO_MEASUREMENT))
    if not len(track.values):
        return
    typical = float(np.median(track.values))
    odd_sign = _odd_sign(each, typical)
    if meaning.strange and (shape := _odd_shape(each, track.values)):
        raise Unreadable(_asked(each, shape))
    is_open = not (meaning.unit or meaning.step) or bool(meaning.strange and not meaning.datums)
    if not is_open and not odd_sign:
        return
    stored, nearest = _beside_stored(store, sensor, track)
    is_known = len(stored) >= (3 if replacing else 1)  # what is to be replaced may be the mistake
    usual = float(np.median(stored)) if is_known else 0.0
    is_far = is_known and _is_far(sensor, nearest, usual)
    if odd_sign and not (is_known and usual < 0):
        raise Unreadable(odd_sign)
    if is_open and is_far:
        now, before = sensor.with_unit(nearest), sensor.with_unit(usual)
        reason = Text(f"{now}, beside the stored {before}", f"{now} となり、保存済みの {before} とかけ離れています")
        raise Unreadable(_asked(each, reason))
    if not (meaning.unit or meaning.step) and _is_implausible(sensor, track, raw.values, is_known):
        about = sensor.with_unit(typical)
        raise Unreadable(_asked(each, Text(f"about {about}, which is implausible", f"約 {about} となり、不自然です")))


def _odd_shape(each: Match, values: FloatArray) -> Text | None:
    """A limit or a part of the well never moves, and the settlement that is still to come only ever shrinks."""
    kind, steps = each.sensor.kind, np.diff(values)
    if kind in LEVELS and (each.meaning.kinds or each.meaning.datums) and len(values) > 3 and not steps.any():
        return Text("a level that never moves", "水位が全く変化しないことになります")
    if kind is Kind.SETTLEMENT and values[0] > RISEN_MM and 0 <= values[-1] < 0.7 * values[0] and np.all(steps <= 0):
        return Text("a settlement that dwindles", "沈下量が減り続けることになります")
    return None


def _is_implausible(sensor: Sensor, track: Track, raw: FloatArray, agrees_with_store: bool) -> bool:
    lowest, highest = valid_range(sensor)
    if np.mean((track.values < lowest) | (track.values > highest)) > 0.5:
        return True
    if sensor.kind is not Kind.WATER_LEVEL or sensor.valid_range or agrees_with_store:
        return False
    depth_m, target_m = np.median(track.values), sensor.target_depth_m
    is_whole = depth_m >= WHOLE_METRES and np.all(raw % 1 == 0) and sensor.raw_unit == "m"
    return bool(is_whole or (target_m is not None and depth_m > target_m + BELOW_TARGET_M))


def _odd_sign(each: Match, typical: float) -> Text | None:
    """Many sheets write what is below the ground, or has sunk, as negative, without saying so."""
    sensor, name, meaning = each.sensor, each.channel.name, each.meaning
    unit, setup = meaning.unit or sensor.raw_unit, sensor.setups[-1]
    if sensor.valid_range or setup.calibration:
        return None
    above_m = max(setup.pipe_height_m or 0, ABOVE_GROUND_M)
    if sensor.kind is Kind.WATER_LEVEL and setup.measured in (None, "depth", "dip") and typical < -above_m:
        if meaning.datum is Datum.ELEVATION:
            return None
        return Text(
            f"'{name}' would put the water of {sensor.id} {-typical:.2f} m above the ground. If its minus means below "
            f"the ground, give --unit '{name}={unit} above ground'; if the values are depths as they stand, "
            f"--unit '{name}={unit} below ground'.",
            f"「{name}」では {sensor.id} の水位が地表より {-typical:.2f} m 高くなります。負の値が地表下を表すなら "
            f"--unit '{name}={unit} above ground' を、符号のまま深さとするなら --unit '{name}={unit} below ground' を"
            "指定してください。",
        )
    is_open = (meaning.hint or meaning.strange) and not meaning.datums and setup.measured is None
    if sensor.kind is Kind.SETTLEMENT and is_open and typical < (-1 if meaning.hint is Datum.HEAVE else -RISEN_MM):
        return Text(
            f"'{name}' is mostly negative, and does not say which way is positive. Give "
            f"--unit '{name}={unit} up positive' or --unit '{name}={unit} down positive'.",
            f"「{name}」は大半が負の値で、どちら向きが正か分かりません。"
            f"沈下が負なら --unit '{name}={unit} up positive' を、"
            f"沈下が正なら --unit '{name}={unit} down positive' を指定してください。",
        )
    return None


def _beside_stored(store: Store, sensor: Sensor, track: Track) -> tuple[FloatArray, float]:
    """The good values that are stored nearest to the file's period, and the file's own that are nearest to those."""
    start, end = from_ms(int(track.times_ms[0])), from_ms(int(track.times_ms[-1]))
    last = store.latest(VALUES, end, sensor=sensor.id)
    if last.empty:
        last = store.latest(VALUES, None, start, sensor=sensor.id)
    if last.empty:
        return np.empty(0), 0.0
    time = last["time"].iloc[0].to_pydatetime()
    rows = store.read(VALUES, time - max(NEAR, 5 * sensor.interval), time, sensor=sensor.id)
    nearest = np.argsort(np.abs(track.times_ms - time.timestamp() * 1000))[:3]
    return rows["value"][rows["quality"] == "good"].to_numpy()[-25:], float(np.median(track.values[nearest]))


def _is_far(sensor: Sensor, new: float, stored: float) -> bool:
    """As far as another unit would put it. A rise of the water that is a true breach is not."""
    if sensor.kind is Kind.WATER_LEVEL:
        return new - stored > max(3, 1.5 * abs(stored)) or stored - new > max(10, abs(stored) / 2)
    if sensor.kind in (Kind.SETTLEMENT, Kind.PORE_PRESSURE):
        return (abs(stored) >= 3 and abs(new) > 8 * abs(stored)) or (abs(stored) >= 10 and abs(new) < abs(stored) / 6)
    return abs(new - stored) > (15 if sensor.kind in LEVELS else 35 if sensor.kind is Kind.TEMPERATURE else np.inf)


def _asked(each: Match, reason: Text) -> Text:
    name, strange = each.channel.name, each.meaning.strange
    doubt = Text(f"'{name}' has no unit", f"「{name}」には単位がなく")
    if strange and each.meaning.unit:
        doubt = Text(f"'{strange:.60}' in '{name}' is not understood", f"「{name}」の「{strange:.60}」は意味が分からず")
    words = Text(
        ", and taken as {unit} it gives {id} {reason}. Say what it is in with "
        "--unit '{name}=UNIT', such as cm or T.P.m, or confirm it with --unit '{name}={unit}'.",
        "、{unit} とみなすと {id} は {reason}。--unit '{name}=単位' で cm や T.P.m などの単位を"
        "指定するか、正しい値であれば --unit '{name}={unit}' を指定してください。",
    )
    unit = each.meaning.unit or each.sensor.raw_unit or "-"
    return doubt + words.format(name=name, unit=unit, id=each.sensor.id, reason=reason)
