"""Units as logger files and calibration sheets write them."""

import re
import unicodedata
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from groundwatch.errors import Invalid
from groundwatch.language import Text

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Number = TypeVar("Number", float, "NDArray[np.float64]")

KPA_PER_M_WATER = 9.80665  # the conventional metre of water: 1,000 kg/m³ under standard gravity


class _Unit(NamedTuple):
    quantity: str
    factor: float  # to the quantity's first unit
    zero: float = 0.0


_FACTORS: dict[str, dict[str, float]] = {
    "length": {"m": 1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254, "dm": 0.1, "μm": 1e-6},
    "pressure": {
        "kPa": 1,
        "Pa": 0.001,
        "hPa": 0.1,
        "MPa": 1000,
        "mbar": 0.1,
        "bar": 100,
        "psi": 6.894757293168,
        "kgf/cm2": 98.0665,
        "mmHg": 0.133322387415,
        "inHg": 3.386388640341,
        "mH2O": KPA_PER_M_WATER,
        "cmH2O": KPA_PER_M_WATER * 0.01,
        "mmH2O": KPA_PER_M_WATER * 0.001,
        "ftH2O": KPA_PER_M_WATER * 0.3048,
        "inH2O": KPA_PER_M_WATER * 0.0254,
        "tf/m2": 9.80665,
        "atm": 101.325,
    },
    "temperature": {"°C": 1},
    "flow": {
        **{"m3/h": 1, "m3/s": 3600, "m3/min": 60, "m3/d": 1 / 24, "ft3/s": 3600 * 0.3048**3},
        **{"L/s": 3.6, "L/min": 0.06, "L/h": 0.001, "L/d": 0.001 / 24},
    },
    "volume": {"m3": 1, "L": 0.001, "ft3": 0.3048**3},
    "acceleration": {"gal": 1, "m/s2": 100, "g": 980.665},
    "current": {"mA": 1},
    "voltage": {"V": 1, "mV": 0.001},
    "frequency": {"Hz": 1},
    "digits": {"digits": 1},
}
_UNITS = {name: _Unit(quantity, factor) for quantity, units in _FACTORS.items() for name, factor in units.items()}
_UNITS |= {"°F": _Unit("temperature", 5 / 9, 32), "K": _Unit("temperature", 1, 273.15)}
_OTHER_SPELLINGS = {
    "m": "meter meters metre metres mètres metros mtr mtrs メートル",
    "cm": "centimeter centimeters centimetre centimetres zentimeter センチ センチメートル",
    "mm": "millimeter millimeters millimetre millimetres ミリ ミリメートル l/m2",
    "μm": "um micron microns",
    "ft": "feet foot フィート",
    "in": "inch inches インチ",
    "Pa": "pascal pascals",
    "hPa": "hectopascal hectopascals ヘクトパスカル",
    "kPa": "kpag kn/m2 kilopascal kilopascals キロパスカル",
    "MPa": "n/mm2",
    "mbar": "mb millibar millibars ミリバール",
    "bar": "barg",
    "psi": "psia psig",
    "kgf/cm2": "kg/cm2",
    "mmHg": "torr",
    **{f"{length}H2O": f"{length}ws {length}wc {length}wk {length}aq {length}ce" for length in ("m", "cm", "mm")},
    "°C": "c degc oc celsius degreesc degreec degreescelsius degreecelsius 度",
    "°F": "f degf of fahrenheit degreesf degreesfahrenheit",
    "K": "kelvin",
    "m3": "立方メートル cubicmeters cubicmetres",
    "L": "liter liters litre litres リットル",
    "ft3": "cubicfeet",
    "ft3/s": "cfs",
    "L/min": "lpm",
    "L/s": "lps",
    "m3/s": "cumecs",
    "gal": "cm/s2 ガル",
    "V": "volt volts",
    "digits": "digit",
}
PERIODS = {
    **dict.fromkeys(("s", "sec", "second", "秒"), "s"),
    **dict.fromkeys(("min", "minute", "分"), "min"),
    **dict.fromkeys(("h", "hr", "hour", "時", "時間"), "h"),
    **dict.fromkeys(("d", "day", "日"), "d"),
}
SPELLINGS = {name.lower(): name for name in _UNITS} | {
    spelling: name for name, spellings in _OTHER_SPELLINGS.items() for spelling in spellings.split()
}


@lru_cache(maxsize=256)
def standard_name(unit: str) -> str | None:
    """The unit as it is written here ('Deg C' and '℃' are '°C'), or None if it is not known."""
    written = re.sub(r"[\s^_]", "", re.sub(r"[ _]per[ _]|毎", "/", unicodedata.normalize("NFKC", unit))).lower()
    amount, _, period = written.partition("/")
    if period in PERIODS:
        written = f"{SPELLINGS.get(amount, amount)}/{PERIODS[period]}".lower()
    return SPELLINGS.get(written)


def quantity_of(unit: str) -> str | None:
    """What a unit measures, such as 'length' or 'pressure'."""
    name = standard_name(unit)
    return _UNITS[name].quantity if name else None


def known_unit(unit: str) -> str:
    if (name := standard_name(unit)) is None:
        raise Invalid(
            Text(
                f"'{unit:.40}' is not a known unit; use one of {', '.join(_UNITS)}",
                f"単位「{unit:.40}」は使えません。次のいずれかにしてください: {', '.join(_UNITS)}",
            )
        )
    return name


def convert(value: Number, from_unit: str, to_unit: str) -> Number:
    """A number or an array in another unit. ValueError if a unit is unknown or they measure different things.

    A length is never taken for a pressure: 1,240 cmH2O on a sealed logger is no depth of 12.4 m.
    """
    if from_unit == to_unit:
        return value
    source, target = _UNITS[known_unit(from_unit)], _UNITS[known_unit(to_unit)]
    if source.quantity != target.quantity:
        raise Invalid(
            Text(
                f"{from_unit} ({source.quantity}) cannot be converted to {to_unit} ({target.quantity})",
                f"{from_unit}（{source.quantity}）は {to_unit}（{target.quantity}）に換算できません",
            )
        )
    return value if source == target else (value - source.zero) * (source.factor / target.factor) + target.zero


def pressure_kpa(value: Number, unit: str) -> Number:
    """A reading that is known to be a pressure. Level loggers write theirs as a length of water."""
    if quantity_of(unit) == "length":
        return convert(value, unit, "m") * KPA_PER_M_WATER
    return convert(value, unit, "kPa")
