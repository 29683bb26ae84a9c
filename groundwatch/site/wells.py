"""What is expected of a well, and of the drains that lower it."""

from typing import Annotated, Self

from pydantic import AfterValidator, ValidationInfo, model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.drainage import Reference
from groundwatch.site.fields import Positive, refers_to
from groundwatch.site.kinds import WELL, Kind, SensorKeys, only_for
from groundwatch.site.levels import Floors, Limits

DRIVER_KINDS = (Kind.RAIN, Kind.EVAPORATION, Kind.TEMPERATURE, Kind.RIVER_LEVEL, Kind.DISCHARGE)

_METER = only_for(Kind.DISCHARGE)
_DriverId = Annotated[str, refers_to("sensors", *DRIVER_KINDS)]


def _one_of_each_kind(names: tuple[str, ...] | None, info: ValidationInfo) -> tuple[str, ...] | None:
    if names and info.context and len({info.context["ids"]["sensors"][name] for name in names}) < len(names):
        raise Invalid(
            Text(
                "two of these are of the same kind; name one sensor of each kind",
                "同じ種類の計器が重複しています。種類ごとに1つにしてください",
            )
        )
    return names


class WellKeys(SensorKeys):
    target_depth_m: Annotated[Positive | None, WELL] = None
    limits_depth_m: Annotated[Floors | None, WELL] = None
    outside_wall: Annotated[bool, WELL] = False
    limits_drawdown_m: Annotated[Limits | None, WELL] = None
    reference: Annotated[Reference | None, WELL] = None
    drivers: Annotated[tuple[_DriverId, ...] | None, WELL, AfterValidator(_one_of_each_kind)] = None

    catchment_m2: Annotated[Positive | None, _METER] = None
    drain_depth_m: Annotated[Positive | None, _METER] = None

    @model_validator(mode="after")
    def _drawdown_is_limited_outside(self) -> Self:
        if self.limits_drawdown_m and not self.outside_wall:
            raise Invalid(
                Text(
                    "limits_drawdown_m is for wells outside the wall; add outside_wall = true or remove it",
                    "limits_drawdown_m は止水壁外の観測井用です。outside_wall = true を追加するか削除してください",
                )
            )
        return self
