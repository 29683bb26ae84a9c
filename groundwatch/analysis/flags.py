"""Why a reading is not good. The names are stored with the values."""

from enum import IntEnum

from groundwatch.site import Text


class Flag(IntEnum):
    NONE = 0
    SENTINEL = 1
    NO_SIGNAL = 2
    OUT_OF_RANGE = 3
    OUT_OF_WATER = 4
    COUNTER_RESET = 5
    NO_PREVIOUS = 6
    WITHDRAWN = 7
    NO_ANCHOR = 8
    NO_BAROMETER = 9
    NO_TEMPERATURE = 10
    NO_REFERENCE = 11
    MAINTENANCE = 12
    DATED_AHEAD = 13
    STUCK = 14
    SPIKE = 15

    @property
    def reason(self) -> str:
        return self.name.lower() if self else ""

    @property
    def quality(self) -> str:
        """A bad value means nothing. A suspect one may be near the truth."""
        return "good" if not self else "bad" if self <= Flag.NO_ANCHOR else "suspect"


REASONS = {
    "sentinel": Text("logger's code for no reading", "ロガーの欠測コード"),
    "no_signal": Text("no signal from the sensor", "センサー信号なし（断線など）"),
    "out_of_range": Text("out of range", "測定範囲外"),
    "out_of_water": Text("sensor out of the water", "センサーが水面より上"),
    "counter_reset": Text("running total went back", "積算値のリセット"),
    "no_previous": Text("no earlier total to count from", "直前の積算値なし"),
    "withdrawn": Text("withdrawn", "棄却"),
    "no_anchor": Text("no good reading of an anchor", "アンカーの有効な計測値なし"),
    "no_barometer": Text("no air pressure to compensate with", "大気圧補正用のデータなし"),
    "no_temperature": Text("no temperature to correct with", "温度補正用のデータなし"),
    "no_reference": Text("no good reading of the reference point", "基準点の有効な計測値なし"),
    "maintenance": Text("during maintenance or out of service", "保守点検中・運用外"),
    "dated_ahead": Text("dated ahead by a wrong clock", "時計の誤りによる未来の日時"),
    "stuck": Text("stuck at one value", "値の固着"),
    "spike": Text("spike", "スパイク状の異常値"),
}
