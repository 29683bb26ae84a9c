"""What a sheet of sensors shows. A level is given from the ground and in T.P., and always says which."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from groundwatch.analysis.series import FloatArray
from groundwatch.language import Text
from groundwatch.monitor.entry.dips import Check
from groundwatch.site import Kind, Sensor, Site
from groundwatch.site.times import from_ms, to_ms
from groundwatch.store.history import times_ms

GL, TP = "GL−m", "T.P. m"
SENSOR, CHECKS = Text("Sensor", "計器"), Text("Hand checks", "手測り")
CHECK_HEADINGS = (
    SENSOR,
    Text("Below pipe top (m)", "管頭下 (m)"),
    Text(f"Water ({GL})", f"水位 ({GL})"),
    Text(f"Level ({TP})", f"標高 ({TP})"),
    Text("Settlement (mm)", "沈下量 (mm)"),
    Text("Logger less hand (m or mm)", "自記 − 手測り (m、mm)"),
    Text("Remarks", "備考"),
)

_UNITS = {Kind.WATER_LEVEL: GL, Kind.RIVER_LEVEL: TP, Kind.DISCHARGE: "m³/h"}
_NAMES = {
    (Kind.WATER_LEVEL, False): Text("Water level GL−", "地下水位 GL−"),
    (Kind.WATER_LEVEL, True): Text("Water level T.P.", "地下水位 T.P."),
    (Kind.SETTLEMENT, True): Text("Height T.P.", "標高 T.P."),
}
_WITHDRAWN, _COUNTS = Text("withdrawn", "棄却"), Text("counts as a reading", "計測値として採用")


class Quantity(NamedTuple):
    kind: Kind
    in_tp: bool  # converted to it
    sensors: list[Sensor]

    @property
    def name(self) -> Text:
        return _NAMES.get(self[:2], self.kind.label)

    @property
    def unit(self) -> str:
        return TP if self.in_tp else _UNITS.get(self.kind, self.kind.unit)

    @property
    def decimals(self) -> int:
        return 3 if self.in_tp and self.kind is Kind.SETTLEMENT else self.kind.decimals

    def shown(self, sensor: Sensor, values: "pd.Series[float]") -> FloatArray:
        """Values indexed by time, each under the setup of its time."""
        numbers = np.array(values, np.float64)
        if self.in_tp:
            stamps_ms = np.array(times_ms(values.index))
            setups = np.searchsorted([to_ms(each.start) for each in sensor.revisions], stamps_ms, "right")
            for alike in (setups == number for number in np.unique(setups)):
                heights_m = sensor.elevation_m(numbers[alike], from_ms(stamps_ms[alike][0]))
                numbers[alike] = np.nan if heights_m is None else heights_m
        return numbers.round(6)


def quantities(sensors: Sequence[Sensor]) -> Iterator[Quantity]:
    for kind in Kind:
        if alike := [sensor for sensor in sensors if sensor.kind is kind]:
            yield Quantity(kind, False, alike)
        if (kind, True) in _NAMES and (placed := [each for each in alike if _has_height(each)]):
            yield Quantity(kind, True, placed)


def _has_height(sensor: Sensor) -> bool:
    last = sensor.setups[-1]
    return (last.ground_elevation_m if sensor.kind is Kind.WATER_LEVEL else last.initial_elevation_m) is not None


def check_cells(site: Site, check: Check) -> tuple[Text | str | float | None, ...]:
    """Under CHECK_HEADINGS."""
    sensor = site.sensor[check.sensor]
    is_well, height_m = sensor.kind is Kind.WATER_LEVEL, sensor.elevation_m(check.value, check.time)
    figures = (check.typed, check.value, height_m, None) if is_well else (None, None, height_m, check.value)
    rounded = (None if each is None else round(each, 6) for each in (*figures, check.logger_error))
    return check.sensor, *rounded, _WITHDRAWN if check.withdrawn else _COUNTS if check.counts else ""
