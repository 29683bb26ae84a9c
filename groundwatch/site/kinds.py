"""Kinds of sensor, and the keys that every sensor has."""

from datetime import datetime, timedelta
from enum import StrEnum
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.fields import Interval, Moment, Section
from groundwatch.site.places import Placed


def shown_unit(unit: str) -> Text:
    """As people write it. Files and other programs get the plain one."""
    unit = unit.replace("m3", "m³")
    return Text(unit, unit.replace("/year", "/年").replace("/y", "/年").replace("/day", "/日"))


class Kind(StrEnum):
    WATER_LEVEL = "water_level"
    PORE_PRESSURE = "pore_pressure"
    SETTLEMENT = "settlement"
    DISCHARGE = "discharge"
    PUMP_STATE = "pump_state"
    RAIN = "rain"
    EVAPORATION = "evaporation"
    TEMPERATURE = "temperature"
    BAROMETER = "barometer"
    RIVER_LEVEL = "river_level"
    ACCELERATION = "acceleration"

    @property
    def unit(self) -> str:
        return _KINDS[self][0]

    @property
    def shown_unit(self) -> str:
        return shown_unit(self.unit).en

    @property
    def decimals(self) -> int:
        return _KINDS[self][1]

    @property
    def label(self) -> Text:
        return _KINDS[self][2]

    @property
    def is_amount(self) -> bool:
        """Whether a reading is the amount since the last one, so that a day's readings add up."""
        return self in (Kind.RAIN, Kind.EVAPORATION)


_KINDS = {
    Kind.WATER_LEVEL: ("m", 2, Text("Water depth", "地下水位")),
    Kind.PORE_PRESSURE: ("kPa", 1, Text("Pore pressure", "間隙水圧")),
    Kind.SETTLEMENT: ("mm", 1, Text("Settlement", "沈下量")),
    Kind.DISCHARGE: ("m3/h", 2, Text("Discharge", "排水量")),
    Kind.PUMP_STATE: ("", 0, Text("Pump running", "ポンプ稼働")),
    Kind.RAIN: ("mm", 1, Text("Rain", "降水量")),
    Kind.EVAPORATION: ("mm", 1, Text("Evaporation", "蒸発量")),
    Kind.TEMPERATURE: ("°C", 1, Text("Temperature", "温度")),
    Kind.BAROMETER: ("hPa", 1, Text("Air pressure", "気圧")),
    Kind.RIVER_LEVEL: ("m", 2, Text("River or tide level", "河川水位・潮位")),
    Kind.ACCELERATION: ("gal", 0, Text("Peak acceleration", "最大加速度")),
}


def only_for(*kinds: Kind) -> AfterValidator:
    """Refuse a key on a kind that would ignore it: an ignored limit is a missed alert."""

    def check(value: Any, info: ValidationInfo) -> Any:
        kind = info.data.get("kind")
        if kind is not None and kind not in kinds:
            raise Invalid(
                Text(
                    f"applies to {' and '.join(kinds)} sensors, not {kind}; remove it or change the kind",
                    f"{'、'.join(kinds)} の計器用で、{kind} には使えません。削除するか kind を変えてください",
                )
            )
        return value

    return AfterValidator(check)


WELL = only_for(Kind.WATER_LEVEL)
GAUGE = only_for(Kind.SETTLEMENT)


class EarlierInterval(Section):
    """How often it was read before `until`."""

    until: Moment
    interval: Interval


class SensorKeys(Placed):
    kind: Kind
    interval: Interval = timedelta(hours=1)
    earlier_intervals: Annotated[tuple[EarlierInterval, ...], Field(max_length=100)] = ()
    silent_after: Interval | None = None
    installed: Moment | None = None
    retired: Moment | None = None

    def in_service(self, time: datetime) -> bool:
        return (self.installed is None or self.installed <= time) and not self.is_retired(time)

    def is_retired(self, time: datetime) -> bool:
        return self.retired is not None and self.retired <= time

    def interval_after(self, time: datetime) -> timedelta:
        """The wait for the reading after one at this time. The last of a schedule may be followed by the next's."""
        waits = []
        for earlier in sorted(self.earlier_intervals, key=lambda each: each.until):
            if time < earlier.until:
                waits.append(earlier.interval)
                if time + 1.5 * earlier.interval < earlier.until:
                    return max(waits)
        return max([*waits, self.interval])

    @property
    def stale_after(self) -> timedelta:
        """How old the last reading may be. Loggers that sample hourly often send once a day."""
        return self.silent_after or max(3 * self.interval, timedelta(hours=26))

    def with_unit(self, value: float) -> str:
        return f"{value:z.{self.kind.decimals}f} {self.kind.shown_unit}".strip()

    @model_validator(mode="after")
    def _serves_before_it_retires(self) -> Self:
        if self.installed and self.retired and self.retired < self.installed:
            raise Invalid(
                Text(
                    "it is retired before it is installed; correct installed or retired",
                    "撤去日が設置日より前です。installed か retired を直してください",
                )
            )
        return self
