"""What a channel's numbers are, from all that the file says of them. Words that disagree are never passed over."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from groundwatch.ingest.files.headings import as_unit
from groundwatch.ingest.files.labels import Label, read_label
from groundwatch.ingest.files.recording import Channel
from groundwatch.ingest.files.words import LEVELS, RISING, SINKING, other_thing
from groundwatch.site import Kind, Sensor
from groundwatch.site.datums import Datum, plain
from groundwatch.site.units import convert, quantity_of, standard_name

_FROM_GROUND = {Datum.DEPTH, Datum.ABOVE_GROUND, Datum.GROUND}
_FROM_PIPE = {Datum.DIP, Datum.ABOVE_PIPE, Datum.PIPE}
ELEVATIONS = {Datum.ELEVATION, Datum.LOCAL_ELEVATION}
_OF_WATER = {*_FROM_GROUND, *_FROM_PIPE, *ELEVATIONS, Datum.HEIGHT, Datum.UNKNOWN}
_DATUMS_OF = {
    **dict.fromkeys(LEVELS, _OF_WATER),
    Kind.PORE_PRESSURE: _OF_WATER - {Datum.HEIGHT},
    Kind.SETTLEMENT: {*ELEVATIONS, Datum.DEPTH, Datum.SETTLEMENT, Datum.HEAVE, Datum.INCREMENT},
    Kind.BAROMETER: {Datum.SEA_LEVEL, Datum.ELEVATION},
    **dict.fromkeys((Kind.RAIN, Kind.EVAPORATION, Kind.DISCHARGE), frozenset([Datum.TOTAL])),
}
# Each of these adds nothing to one of the others: "GL" to "below ground", or "elevation" to "A.P.".
_VAGUE = {
    Datum.GROUND: {Datum.DEPTH, Datum.ABOVE_GROUND},
    Datum.PIPE: {Datum.DIP, Datum.ABOVE_PIPE},
    Datum.ELEVATION: {Datum.LOCAL_ELEVATION, Datum.SEA_LEVEL},
    Datum.UNKNOWN: _OF_WATER - {Datum.UNKNOWN},
    Datum.HEIGHT: _FROM_GROUND | _FROM_PIPE,  # 水深 is also said of a depth to water
    Datum.TOTAL: set(Datum) - {Datum.TOTAL},
}
_SPANS_M = {Kind.WATER_LEVEL: (0.1, np.inf), Kind.SETTLEMENT: (0, 5), Kind.RAIN: (0, 0.5)}
_SIGNED = {Datum.GROUND: (Datum.DEPTH, Datum.ABOVE_GROUND), Datum.PIPE: (Datum.DIP, Datum.ABOVE_PIPE)}


class Meaning(NamedTuple):
    """More than one unit or datum is a contradiction."""

    units: tuple[str, ...]
    datums: tuple[Datum, ...]
    hint: Datum | None
    unknown: str  # what may be a unit, where no other is given
    kinds: frozenset[Kind]
    step: str = ""  # "0.5 mm", where no other unit is given
    other: str = ""  # the words that make it something else than the sensor's readings
    strange: str = ""  # the words that are not understood

    @property
    def unit(self) -> str:
        return " or ".join(self.units) or self.unknown

    @property
    def datum(self) -> Datum | None:
        return Datum.UNKNOWN if len(self.datums) > 1 else next(iter(self.datums), None)

    def written(self, channel: Channel) -> str:
        """The unit as a title has it, with its datum: "T.P.m"."""
        if not self.units:
            return ""
        titled = (as_unit(label.text) for label in channel.titles if label.units == self.units)
        return (
            next(filter(None, titled), self.unit) if not any(read_label(t).units for t in channel.said) else self.unit
        )


def meaning_of(channel: Channel, sensor: Sensor | None = None) -> Meaning:
    """The channel's own words come first, then the titles. A sensor tells which of the titles are about it."""
    own = [read_label(channel.own_unit, True), *(read_label(_without(sensor, text)) for text in channel.said)]
    named = next((label.kinds for label in own if label.kinds), frozenset())
    kinds = frozenset([sensor.kind]) if sensor else named
    hint = next((label.hint for label in own if label.hint), None)
    titles = [label for label in channel.titles if not (kinds and label.kinds and kinds.isdisjoint(label.kinds))]
    titles = [_for(sensor, t) for t in titles if not (sensor and t.strange and _is_absurd(t, channel, sensor))]
    units = _alike([unit for label in own for unit in label.units]) or _of_titles(titles, sensor)
    datums = _relevant([datum for label in own for datum in label.datums], kinds)
    if not datums or (len(datums) == 1 and datums[0] in (*_SIGNED, Datum.UNKNOWN)):
        datums = _relevant([*datums, *_datums_of_titles(titles, units, hint, kinds, datums)], kinds)
    if not datums and kinds == {Kind.SETTLEMENT} and _is_heave(" ".join(channel.said)):
        datums = [Datum.HEAVE]
    for aside in channel.asides:
        if aside.units and (not units or quantity_of(aside.units[0]) == quantity_of(units[0])):
            units = list(dict.fromkeys([*(units or [sensor.raw_unit or "?" if sensor else "?"]), *aside.units]))
        if said := _relevant(aside.datums, kinds & LEVELS or frozenset([Kind.TEMPERATURE])):
            datums = _relevant([*(datums or [Datum.DEPTH]), *said], kinds)
    unknown = "" if units else next((label.unknown for label in own if label.unknown), "")
    step = next((label.step for label in own if label.step and not any(each.units for each in own)), "")
    strange = " ".join(dict.fromkeys(label.strange for label in own[1:] if label.strange))
    other = _other(own, titles, sensor) if sensor else ""
    return Meaning(tuple(units), tuple(datums), hint, unknown, named, step, other, strange)


def _other(own: Sequence[Label], titles: Sequence[Label], sensor: Sensor) -> str:
    """A title counts only if neither the heading nor another title names the quantity itself."""
    named = [label for label in own if label.kinds]
    if sensor.kind in LEVELS and named and all(label.kinds <= {Kind.TEMPERATURE, Kind.RAIN} for label in named):
        return named[0].text
    if not named and (about := [label for label in titles if label.kinds]) and all(t.not_measured for t in about):
        return about[0].text
    said = plain(" ".join(label.text for label in own)).strip("# ")
    return next((label.not_measured for label in own if label.not_measured), "") or other_thing(said, sensor.kind)


def _for(sensor: Sensor | None, title: Label) -> Label:
    """A datum that is named in passing raises a doubt, unless the sensor is read from there anyway."""
    if not (title.in_passing and title.datums):
        return title
    measured = sensor and (sensor.setups[-1].measured or "depth")
    usual = {"depth": {Datum.DEPTH, Datum.GROUND}, "dip": {Datum.DIP, Datum.PIPE}, "elevation": {Datum.ELEVATION}}
    agrees = measured == "height" or usual.get(measured or "", set()).issuperset(title.datums)
    return replace(title, datums=() if agrees else (Datum.UNKNOWN,))


def _is_absurd(title: Label, channel: Channel, sensor: Sensor) -> bool:
    """Whether the values show that a title's unit is that of something else, as in "Tape graduated in mm"."""
    if sensor.kind not in _SPANS_M or title.datums or [*map(quantity_of, title.units)] != ["length"]:
        return False
    least_m, most_m = _SPANS_M[sensor.kind]
    values = np.abs(channel.sample()["value"])
    largest_m = convert(float(np.quantile(values, 0.9)), title.units[0], "m") if len(values) else 0
    return 0 < largest_m < least_m or (largest_m > most_m and sensor.setups[-1].measured is None)


def with_direction(datum: Datum | None, channel: Channel) -> Datum | None:
    """Water is below the ground, so "GL" counts up if its values are negative. With both signs it stays open."""
    if datum not in _SIGNED:
        return datum
    signs = np.sign(channel.sample()["value"])
    down, up = _SIGNED[datum]
    return up if np.mean(signs <= 0) >= 0.8 else down if np.mean(signs >= 0) >= 0.8 else datum


def _is_heave(words: str) -> bool:
    """Heave counts upward, whereas "settlement/heave" may count either way."""
    return bool(re.search(RISING, words, re.I)) and not re.search(f"settl|{SINKING}", words, re.I)


def _without(sensor: Sensor | None, text: str) -> str:
    """A sensor may be called TP or PA."""
    if sensor is None or not any(map(str.isalpha, sensor.id)):
        return text
    return re.sub(rf"(?<![A-Za-z\d]){re.escape(plain(sensor.id))}(?![A-Za-z\d])", "#", plain(text), count=1, flags=re.I)


def _alike(units: Sequence[str]) -> list[str]:
    """The nearest unit, and those that contradict it. A wider heading may be of another quantity."""
    units = [unit for unit in units if not any(other.endswith(f" {unit}") for other in units)]  # m beside 0.1 m
    first = quantity_of(units[0]) if units else None
    return [unit for unit in dict.fromkeys(units) if unit == units[0] or (first and quantity_of(unit) == first)]


def _of_titles(titles: Sequence[Label], sensor: Sensor | None) -> list[str]:
    """Those that name the quantity or say "unit" outrank any other. One in passing must agree with the sensor."""
    wanted = quantity_of(sensor.raw_unit or "") if sensor else None
    ranks = [[t for t in titles if t.kinds], [t for t in titles if t.explicit], [t for t in titles if not t.kinds]]
    units = [list(dict.fromkeys(unit for label in rank for unit in label.units)) for rank in ranks]
    fitting = [[unit for unit in rank if quantity_of(unit) == wanted or not wanted] for rank in units]
    if sensor and fitting[2] and all(label.in_passing for label in titles if label.units):
        fitting[2] = list(dict.fromkeys([standard_name(sensor.raw_unit or "") or "?", *fitting[2]]))
    return list(dict.fromkeys(fitting[0] + fitting[1])) or units[0] or units[1] or fitting[2]


def _datums_of_titles(
    titles: Sequence[Label], units: list[str], hint: Datum | None, kinds: frozenset[Kind], own: list[Datum]
) -> list[Datum]:
    is_level = not kinds or not kinds.isdisjoint(LEVELS)
    if units and quantity_of(units[0]) not in ("length", None) and Kind.BAROMETER not in kinds:
        return []
    datums = [
        d for label in titles if is_level or not label.units or set(label.units) & set(units) for d in label.datums
    ]
    if hint or own or Kind.BAROMETER in kinds:  # a depth or a settlement is no elevation, whatever the survey's datum
        datums = [datum for datum in datums if datum not in ELEVATIONS]
    return [datum for datum in datums if is_level or datum not in (Datum.DEPTH, Datum.TOTAL) or Kind.RAIN in kinds]


def _relevant(datums: Sequence[Datum], kinds: frozenset[Kind]) -> list[Datum]:
    found = [d for d in dict.fromkeys(datums) if not kinds or any(d in _DATUMS_OF.get(kind, ()) for kind in kinds)]
    return [datum for datum in found if _VAGUE.get(datum, set()).isdisjoint(found)]


def unit_with_datum(channel: Channel) -> str:
    """The unit, and the datum too if neither it nor the name has that, so that what `read` prints imports again."""
    datum = meaning_of(channel).datum
    shown = meaning_of(Channel(channel.name, own_unit=channel.unit, said=[channel.name])).datum
    return channel.unit if datum in (None, shown) else f"{channel.unit} {datum and datum.spelling}".strip()
