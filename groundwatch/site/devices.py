"""A logger: which sensors it sends, in what fields, and from when to when."""

import re
import unicodedata
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.feeds import FieldPath, OneOrMore
from groundwatch.site.fields import Moment, Section, SensorId, refers_to
from groundwatch.site.layouts import DECENTLAB_PR26, PRESET_FIELDS
from groundwatch.site.places import Placed
from groundwatch.site.times import to_ms

HealthMetric = Literal["battery_v", "battery_pct", "rssi_dbm", "snr_db", "missed_frames"]

EVER_MS = 2**62


def device_key(name: str) -> str:
    """Servers spell one name in several ways: 70-B3-D5-… and 70b3d5…, or full-width and half-width."""
    name = unicodedata.normalize("NFKC", name).strip().casefold()
    return re.sub(r"[-: ]", "", name) if re.fullmatch(r"([0-9a-f]{2}[-: ]){5,7}[0-9a-f]{2}", name) else name


def _fields_by_sensor(given: Any) -> Any:
    """A list of sensors means that each is sent under its own id."""
    return {str(name): str(name) for name in given} if isinstance(given, list) else given


def _layout(name: str, info: ValidationInfo) -> str:
    known = [*PRESET_FIELDS, *info.context["ids"].get("layouts", ())] if info.context else [name]
    if name not in known:
        raise Invalid(
            Text(
                f"'{name}' is no preset and no [[layouts]] entry. Use one of: {', '.join(known)}.",
                f"「{name}」は組み込みレイアウトにも [[layouts]] にもありません。"
                f"次のいずれかにしてください: {', '.join(known)}",
            )
        )
    return name


_Sensors = Annotated[dict[SensorId, FieldPath], BeforeValidator(_fields_by_sensor)]


class Move(Section):
    """A later place of a logger. It ends the one before, if that has no end of its own."""

    installed: Moment
    removed: Moment | None = None
    sensors: _Sensors


class Logger(Placed):
    """A device that sends readings, or a gateway that relays them."""

    device: OneOrMore = ()  # what messages call it, besides its id
    sensors: _Sensors = Field(default_factory=dict)
    installed: Moment | None = None
    removed: Moment | None = None
    moves: Annotated[tuple[Move, ...], Field(max_length=200)] = ()
    health: dict[HealthMetric, FieldPath] = Field(default_factory=dict)
    layout: Annotated[str, AfterValidator(_layout)] | None = None
    range_bar: tuple[float, float] | None = None
    wrong_clock: Literal["reject", "use_arrival"] = "reject"
    gateway: Annotated[str, refers_to("loggers")] | None = None
    former_gateways: tuple[Annotated[str, refers_to("loggers")], ...] = ()  # which may still hold its readings
    # The battery is low below these. 3.0 V suits a 3.6 V lithium cell; a 12 V logger needs its own floor.
    battery_v: Annotated[float, Field(ge=0)] = 3.0
    battery_pct: Annotated[float, Field(ge=0, le=100)] = 20.0

    @cached_property
    def sensors_by_field(self) -> dict[str, list[str]]:
        by_field: dict[str, list[str]] = {}
        for sensor_id, field in self.sensors.items():
            by_field.setdefault(field.removesuffix("?"), []).append(sensor_id)
        return by_field

    @cached_property
    def is_dated(self) -> bool:
        return bool(self.installed or self.removed or self.moves)

    @cached_property
    def span_ms(self) -> tuple[int, int]:
        """From `installed` up to, but without, `removed`."""
        return to_ms(self.installed) if self.installed else -EVER_MS, to_ms(self.removed) if self.removed else EVER_MS

    @property
    def placements(self) -> list["Logger"]:
        """The logger as it was at each of its places, in order, with the sensors and dates of that place."""
        return self._moved or [self]

    def at(self, time_ms: int) -> "Logger | None":
        """Its placement then. None while it was on the bench."""
        for each in self.placements:
            if each.span_ms[0] <= time_ms < each.span_ms[1]:
                return each
        return None

    def but(self, **keys: Any) -> "Logger":
        """`model_copy` would carry over what is cached."""
        return Logger.model_construct(**{key: getattr(self, key) for key in Logger.model_fields} | keys)

    @cached_property
    def _moved(self) -> list["Logger"]:
        places: list[Logger | Move] = [self, *self.moves] if self.moves else []
        ends = [*(move.installed for move in self.moves), None]
        return [
            self.but(sensors=place.sensors, installed=place.installed, removed=place.removed or end, moves=())
            for place, end in zip(places, ends, strict=False)
        ]

    @model_validator(mode="after")
    def _dates_follow_each_other(self) -> Self:
        spans = [each.span_ms for each in self.placements]
        if any(start >= end for start, end in spans) or any(a[1] > b[0] for a, b in pairwise(spans)):
            raise Invalid(
                Text(
                    "the dates are out of order: removed follows installed, and each move follows the place before it",
                    "日時の順序が正しくありません。撤去（removed）は設置（installed）より後に、"
                    "移設（moves）は前の場所の撤去以降にしてください",
                )
            )
        return self

    @model_validator(mode="before")
    @classmethod
    def _alkaline_floor(cls, given: Any) -> Any:
        """A DL-PR26 runs on two alkaline cells, which give 3.0 V when nearly new."""
        is_alkaline = isinstance(given, dict) and given.get("layout") == DECENTLAB_PR26
        return {"battery_v": 2.2, **given} if is_alkaline else given

    @model_validator(mode="after")
    def _has_its_range(self) -> Self:
        if self.layout == DECENTLAB_PR26 and not (self.range_bar and self.range_bar[0] < self.range_bar[1]):
            raise Invalid(
                Text(
                    "the payload does not tell the probe's range; give it as in range_bar = [0, 1]",
                    "ペイロードにはプローブの測定範囲がありません。range_bar = [0, 1] のように指定してください",
                )
            )
        if self.range_bar and self.layout != DECENTLAB_PR26:
            raise Invalid(
                Text(
                    f"range_bar applies to the layout {DECENTLAB_PR26}; remove it",
                    f"range_bar はレイアウト {DECENTLAB_PR26} 用です。削除してください",
                )
            )
        return self
