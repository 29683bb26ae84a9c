"""How a sensor's raw readings become values, and how they are checked."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, Self, TypeVar

from pydantic import Field, PrivateAttr, model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.fields import GaugeId, Id, Interval, Moment, Name, Positive, Section, ZoneId
from groundwatch.site.kinds import GAUGE, WELL, Kind, SensorKeys
from groundwatch.site.setups import Metres, Revision, Setup, check_setup

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_Values = TypeVar("_Values", float, "NDArray[np.float64]")


class Layer(Section):
    """Ground between two depths. Its compression is the upper anchor's settlement less the lower one's.

    An anchor that is left out stands still. With neither, the sensor reports the compression itself.
    """

    top_m: Annotated[float, Field(ge=0)]
    bottom_m: Positive
    upper_anchor: GaugeId | None = None
    lower_anchor: GaugeId | None = None

    @property
    def anchors(self) -> list[str]:
        return [anchor for anchor in (self.upper_anchor, self.lower_anchor) if anchor]

    @model_validator(mode="after")
    def _has_thickness(self) -> Self:
        if self.bottom_m <= self.top_m:
            raise Invalid(
                Text(
                    "depths count down from the ground; make bottom_m larger than top_m",
                    "深度は地表から下向きに測ります。bottom_m を top_m より大きくしてください",
                )
            )
        if self.upper_anchor and self.upper_anchor == self.lower_anchor:
            raise Invalid(
                Text(
                    "both anchors are the same sensor; name two",
                    "上下のアンカーが同じ計器です。別々のものを指定してください",
                )
            )
        return self


class Hold(Section):
    """A benchmark's correction: from `start` on, each survey is shifted so that the benchmark has this height.

    It names a height and not a shift, so a survey that is reissued with that height is shifted by nothing.
    """

    start: Moment
    elevation_m: Metres
    reason: Annotated[Name, Field(min_length=1)]
    zone: ZoneId | None = None  # if only its points are levelled from this benchmark


class Held(NamedTuple):
    """A hold, as a point that it corrects sees it."""

    start: datetime
    benchmark: str
    settled_mm: float  # what the benchmark has truly settled, which is not to be removed


class InstrumentKeys(Setup, SensorKeys):
    """Without any of these keys, a sensor reports in its kind's unit."""

    revisions: Annotated[tuple[Revision, ...], Field(max_length=1000)] = ()
    layer: Annotated[Layer | None, GAUGE] = None
    anchor_depth_m: Annotated[Positive | None, GAUGE] = None
    relative_to: Annotated[GaugeId | None, GAUGE] = None  # also set by that point's reference_for
    reference_for: Annotated[tuple[Id, ...], Field(max_length=10_000), GAUGE] = ()  # ids, or patterns such as S-*
    benchmark: Annotated[bool, GAUGE] = False
    held: Annotated[tuple[Hold, ...], Field(max_length=1000), GAUGE] = ()
    read_by_hand: bool = False
    drift_limit_m: Annotated[Positive, WELL] = 0.05
    drift_limit_mm: Annotated[Positive, GAUGE] = 3.0  # between a logged gauge and a level survey
    valid_range: Annotated[tuple[float, ...], Field(min_length=2, max_length=2)] | None = None
    sentinels: Annotated[tuple[float, ...], Field(max_length=100)] | None = None
    spike_size: Positive | None = None
    stuck_after: Interval | None = None
    skip_checks: tuple[Literal["spike", "stuck", "no_echo"], ...] = ()
    _held_to: tuple[Held, ...] = PrivateAttr(())

    @cached_property
    def setups(self) -> list[Setup]:
        """The first setup, then the one from each revision on."""
        setups = [Setup.model_construct(**{key: getattr(self, key) for key in Setup.model_fields})]
        for revision in self.revisions:
            setups.append(revision.applied_to(setups[-1]))
        return setups

    def setup_at(self, time: datetime) -> Setup:
        return self.setups[bisect_right(self.revisions, time, key=lambda revision: revision.start)]

    def elevation_m(self, value: _Values, time: datetime) -> _Values | None:
        """A well's depth or a levelled point's settlement as a height in T.P. None if its zero's height is unknown."""
        setup = self.setup_at(time)
        if self.kind is Kind.WATER_LEVEL and setup.ground_elevation_m is not None:
            return setup.ground_elevation_m - value
        if setup.initial_elevation_m is not None:
            return setup.initial_elevation_m - value / 1000
        return value if self.kind is Kind.RIVER_LEVEL else None

    @property
    def is_levelled(self) -> bool:
        """Whether its readings are the heights of a survey."""
        return self.initial_elevation_m is not None and self.calibration is None and not self.is_below_surface

    def is_lost_at(self, time: datetime) -> bool:
        """Until its next revision."""
        return [revision.mark for revision in self.revisions if revision.start <= time][-1:] == ["lost"]

    @property
    def held_to(self) -> tuple[Held, ...]:
        """The benchmarks' corrections that apply to it, oldest first. Each takes over from the reference before it."""
        return self._held_to

    def with_holds(self, holds: Sequence[Held]) -> Self:
        copy = self.model_copy()
        copy._held_to = tuple(holds)
        return copy

    @property
    def references(self) -> list[str]:
        """The points that its values are relative to at any time."""
        return list(dict.fromkeys(filter(None, [self.relative_to, *(hold.benchmark for hold in self.held_to)])))

    @property
    def raw_unit(self) -> str | None:
        """The unit in which raw readings are expected. None if it is not stated, or if revisions change it."""
        units = {each.calibration.reads if each.calibration else each.unit_for(self.kind) for each in self.setups}
        return units.pop() or None if len(units) == 1 else None

    @property
    def anchors(self) -> list[str]:
        """The sensors that a layer is computed from. A sensor with any has no raw readings of its own."""
        return self.layer.anchors if self.layer else []

    @property
    def is_below_surface(self) -> bool:
        """Whether it is a layer or an anchor of an extensometer, and so says nothing of the surface."""
        return self.layer is not None or self.anchor_depth_m is not None

    @cached_property
    def inputs(self) -> list[str]:
        """The other sensors whose values this one's depend on."""
        thermometers = [setup.calibration.thermometer for setup in self.setups if setup.calibration]
        barometers = [setup.barometer for setup in self.setups]
        return list(dict.fromkeys(filter(None, [*self.anchors, *self.references, *barometers, *thermometers])))

    @model_validator(mode="after")
    def _leaves_no_doubt(self) -> Self:
        starts = [revision.start for revision in self.revisions]
        if starts != sorted(set(starts)):
            raise Invalid(
                Text(
                    "revisions are out of order; list them oldest first, each with its own start",
                    "revisions の順序が違います。start を重複させず、古い順に並べてください",
                )
            )
        if self.valid_range and self.valid_range[0] >= self.valid_range[1]:
            raise Invalid(
                Text("write valid_range as [lowest, highest]", "valid_range は [下限, 上限] の形で書いてください")
            )
        if self.anchors and (self.revisions or any(getattr(self, key) for key in ("unit", "measures", "calibration"))):
            raise Invalid(
                Text(
                    "a layer is computed from its anchors; move units, calibrations and revisions to those",
                    "層別沈下量はアンカーから計算します。単位、校正、改訂はアンカー側に書いてください",
                )
            )
        if (self.benchmark or any(revision.mark for revision in self.revisions)) and not self.is_levelled:
            raise Invalid(
                Text(
                    'benchmark and mark are for levelled points; add measures = "elevation" and initial_elevation_m',
                    "benchmark と mark は水準測量の測点用です。"
                    'measures = "elevation" と initial_elevation_m を追加してください',
                )
            )
        if self.held and not self.benchmark:
            raise Invalid(
                Text(
                    "only a benchmark can be held; add benchmark = true",
                    "held は基準点用です。benchmark = true を追加してください",
                )
            )
        for number, setup in enumerate(self.setups):
            try:
                check_setup(setup, self.kind)
            except Invalid as error:
                which = Text(f"with revision no. {number}, ", f"{number} 番目の改訂について、")
                raise Invalid(which + error.text if number else error.text) from None
        return self


S = TypeVar("S", bound=Sequence[InstrumentKeys])


def anchors_are_measured(sensors: S) -> S:
    layers = {sensor.id for sensor in sensors if sensor.anchors}
    for sensor in sensors:
        if computed := layers.intersection(sensor.anchors):
            raise Invalid(
                Text(
                    f"the layer '{sensor.id}' names the layer '{min(computed)}' as an anchor; name an anchor",
                    f"層「{sensor.id}」が層「{min(computed)}」をアンカーに指定しています。アンカーを指定してください",
                )
            )
    return sensors
