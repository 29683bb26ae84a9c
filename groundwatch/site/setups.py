"""How an instrument is set up: the keys that a dated revision may change."""

from typing import Annotated, Literal

from pydantic import Field

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.calibrations import Calibration, Coefficient, Unit
from groundwatch.site.fields import Moment, Name, Positive, Section, refers_to
from groundwatch.site.kinds import Kind
from groundwatch.site.units import quantity_of

Metres = Annotated[float, Field(ge=-10_000, le=10_000)]
Measures = Literal["depth", "dip", "elevation", "height", "settlement", "heave", "total"]

_LEVELS = (Kind.WATER_LEVEL, Kind.RIVER_LEVEL)
_PRESSURES = (*_LEVELS, Kind.PORE_PRESSURE)
_COUNTED = (Kind.DISCHARGE, Kind.RAIN, Kind.EVAPORATION)
_MEASURES = {
    Kind.WATER_LEVEL: ("depth", "dip", "elevation", "height"),
    Kind.RIVER_LEVEL: ("elevation", "height"),
    Kind.SETTLEMENT: ("settlement", "heave", "elevation"),
    **dict.fromkeys(_COUNTED, ("total",)),
}
_QUANTITIES = {
    **dict.fromkeys((*_PRESSURES, Kind.BAROMETER), ("length", "pressure")),
    Kind.DISCHARGE: ("flow", "volume"),
    Kind.PUMP_STATE: (),
}
_KINDS_OF_KEY = {
    "barometer": _PRESSURES,
    "sensor_depth_m": (Kind.WATER_LEVEL, Kind.PORE_PRESSURE),
    "sensor_elevation_m": _PRESSURES,
    "pipe_height_m": (Kind.WATER_LEVEL,),
    "water_density_kg_m3": _LEVELS,
    "initial_elevation_m": (Kind.SETTLEMENT,),
    "rollover": _COUNTED,
}


class Setup(Section):
    unit: Unit | None = None  # of the calibrated reading; the kind's own if not given
    measures: Measures | None = None
    calibration: Calibration | None = None
    barometer: Annotated[str, refers_to("sensors", "barometer")] | None = None
    water_density_kg_m3: Annotated[float, Field(ge=900, le=1300)] | None = None
    ground_elevation_m: Metres | None = None
    pipe_height_m: Metres | None = None  # of the point from which the well is dipped, above ground
    sensor_depth_m: Metres | None = None
    sensor_elevation_m: Metres | None = None
    initial_elevation_m: Metres | None = None
    rollover: Positive | None = None  # the raw count at which a running total returns to zero
    offset: Coefficient | None = None  # added last, in the kind's unit

    @property
    def measured(self) -> Measures | None:
        """`measures`, or what the unit and the barometer leave no doubt about."""
        quantity = quantity_of(self.unit or "")
        implied: Measures | None = "total" if quantity == "volume" else None
        return self.measures or ("height" if self.barometer or quantity == "pressure" else implied)

    @property
    def depth_of_sensor_m(self) -> float | None:
        if self.sensor_elevation_m is None or self.ground_elevation_m is None:
            return self.sensor_depth_m
        return self.ground_elevation_m - self.sensor_elevation_m

    def unit_for(self, kind: Kind) -> str:
        """The unit of the calibrated reading."""
        if self.unit:
            return self.unit
        if self.measures == "elevation":
            return "m"
        return "m3" if kind is Kind.DISCHARGE and self.measures == "total" else kind.unit


class Revision(Setup):
    """From `start` on, the keys given here replace the sensor's. The others stay as they were."""

    start: Moment
    reason: Annotated[Name, Field(min_length=1)]
    rod_extended_m: Metres | None = None
    # Of a levelled point: 亡失, or 再設 with its step estimated from other points ("reset") or measured ("tied").
    mark: Literal["lost", "reset", "tied"] | None = None
    step_m: Metres | None = None  # the new point's height less the old one's

    @property
    def changes(self) -> dict[str, object]:
        """The keys that it sets, as the site file writes them."""
        return self.model_dump(exclude={"start", "reason"}, exclude_none=True)

    def applied_to(self, before: Setup) -> Setup:
        keys = {key: getattr(self, key) for key in Setup.model_fields if getattr(self, key) is not None}
        if keys.keys() & {"sensor_depth_m", "sensor_elevation_m"}:
            keys = {"sensor_depth_m": None, "sensor_elevation_m": None} | keys
        if self.rod_extended_m is not None or self.step_m is not None:
            key = "step_m" if self.rod_extended_m is None else "rod_extended_m"
            if before.initial_elevation_m is None or self.initial_elevation_m is not None:
                raise Invalid(
                    Text(
                        f"{key} adds to the sensor's initial_elevation_m; give that there, not here",
                        f"{key} は計器の initial_elevation_m に加算します。"
                        "initial_elevation_m は改訂ではなく計器に指定してください",
                    )
                )
            keys["initial_elevation_m"] = before.initial_elevation_m + (self.rod_extended_m or 0) + (self.step_m or 0)
        return before.model_copy(update=keys)


def check_setup(setup: Setup, kind: Kind) -> None:
    """Refuse a setup that leaves the value in doubt, or has a key that would be ignored."""
    for key, kinds in _KINDS_OF_KEY.items():
        if getattr(setup, key) is not None and kind not in kinds:
            raise Invalid(
                Text(
                    f"{key} applies to {' and '.join(kinds)} sensors, not {kind}; remove it",
                    f"{key} は {'、'.join(kinds)} の計器用で、{kind} には使えません。削除してください",
                )
            )
    if setup.measures and setup.measures not in _MEASURES.get(kind, ()):
        fitting = _MEASURES.get(kind, ())
        choice = Text(f"use {' or '.join(fitting)}", f"{'、'.join(fitting)} のいずれかにしてください")
        unfit = Text(
            f"measures = '{setup.measures}' does not fit a {kind} sensor; ",
            f"measures = '{setup.measures}' は {kind} の計器に合いません。",
        )
        raise Invalid(unfit + (choice if fitting else Text("remove it", "削除してください")))
    if setup.unit and quantity_of(setup.unit) not in _QUANTITIES.get(kind, (quantity_of(kind.unit),)):
        raise Invalid(
            Text(
                f"unit '{setup.unit}' does not fit a {kind} sensor; give the unit after calibration",
                f"単位「{setup.unit}」は {kind} の計器に合いません。校正後の単位を指定してください",
            )
        )
    if setup.calibration and setup.calibration.thermometer and kind is Kind.TEMPERATURE:
        raise Invalid(
            Text(
                "a temperature sensor takes no temperature term; remove thermometer",
                "温度センサーに温度補正は付けられません。thermometer を削除してください",
            )
        )
    if setup.calibration and setup.calibration.zero_air_hpa and not setup.barometer:
        raise Invalid(
            Text(
                "zero_air_hpa needs a barometer; name one or remove it",
                "zero_air_hpa には barometer が必要です。指定するか削除してください",
            )
        )
    if setup.barometer and not setup.unit:
        raise Invalid(
            Text(
                'give the unit of the pressure that the barometer is taken from, such as unit = "kPa"',
                '大気圧を差し引く圧力の単位を unit = "kPa" のように指定してください',
            )
        )
    if setup.sensor_depth_m is not None and setup.sensor_elevation_m is not None:
        raise Invalid(
            Text(
                "give either sensor_depth_m or sensor_elevation_m",
                "sensor_depth_m と sensor_elevation_m は一方だけを指定してください",
            )
        )
    if setup.rollover and setup.measured != "total":
        raise Invalid(
            Text(
                'rollover belongs to a running total; add measures = "total"',
                'rollover は積算値用です。measures = "total" を追加してください',
            )
        )
    if kind is Kind.DISCHARGE and setup.measures and quantity_of(setup.unit_for(kind)) != "volume":
        raise Invalid(
            Text(
                'a running total is a volume; use unit = "m3" or "L"',
                '積算値は体積です。unit = "m3" か "L" にしてください',
            )
        )
    if kind is Kind.SETTLEMENT and (setup.measures == "elevation") != (setup.initial_elevation_m is not None):
        raise Invalid(
            Text(
                'measures = "elevation" and initial_elevation_m go together; give both',
                'measures = "elevation" と initial_elevation_m は両方を指定してください',
            )
        )
    if kind in _LEVELS:
        _check_level(setup, kind)


def _check_level(setup: Setup, kind: Kind) -> None:
    is_pressure = setup.barometer or quantity_of(setup.unit_for(kind)) == "pressure"
    is_placed = setup.sensor_depth_m is not None or setup.sensor_elevation_m is not None
    if is_pressure and setup.measured != "height":
        raise Invalid(
            Text(
                'a pressure gives the height of water over the sensor; use measures = "height"',
                '圧力から分かるのはセンサー上の水深です。measures = "height" にしてください',
            )
        )
    if setup.water_density_kg_m3 and setup.measured != "height":
        raise Invalid(
            Text(
                'water_density_kg_m3 applies only with measures = "height"; remove it',
                'water_density_kg_m3 は measures = "height" の場合だけ使えます。削除してください',
            )
        )
    if setup.measured == "height" and not is_placed:
        keys = ["sensor_depth_m", "sensor_elevation_m"] if kind is Kind.WATER_LEVEL else ["sensor_elevation_m"]
        raise Invalid(
            Text(
                f"the height of water over the sensor needs the sensor's position; add {' or '.join(keys)}",
                f"センサー上の水深にはセンサーの位置が必要です。{' か '.join(keys)} を追加してください",
            )
        )
    if is_placed and setup.measured is None:
        raise Invalid(
            Text(
                f"say what the reading is, with measures = one of {', '.join(_MEASURES[kind])}",
                f"読み値の意味を measures に指定してください（{', '.join(_MEASURES[kind])} のいずれか）",
            )
        )
    if setup.measures == "dip" and setup.pipe_height_m is None:
        raise Invalid(
            Text(
                "a dip is measured from the top of the pipe; add pipe_height_m",
                "手測り値は管頭からの深さです。pipe_height_m を追加してください",
            )
        )
    from_datum = setup.measures == "elevation" or setup.sensor_elevation_m is not None
    if kind is Kind.WATER_LEVEL and from_datum and setup.ground_elevation_m is None:
        raise Invalid(
            Text(
                "an elevation gives a depth only with the ground's; add ground_elevation_m",
                "標高から深度を求めるには地盤高が必要です。ground_elevation_m を追加してください",
            )
        )
