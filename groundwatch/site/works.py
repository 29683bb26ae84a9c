"""The works: stages of lowering and filling, the clay that they load, and how its settlement is judged."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.fields import Id, Interval, Moment, Name, Positive, Section, ZoneId, refers_to

# A stage that waits for approval has no date. It is put a century off, so that whatever goes by the dates takes it as
# still to come, however late it is: no target deepens, and the works do not end.
PUT_OFF = timedelta(days=36_525)
UNDECIDED = datetime(2100, 1, 1, tzinfo=UTC)  # a later time is such a stage's, and is not to be shown


class Work(Section):
    name: Name = ""
    start: Moment
    end: Moment
    zone: ZoneId | None = None

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.end < self.start:
            raise Invalid(
                Text(
                    "the stage ends before it starts; correct start or end",
                    "段階の終了が開始より前です。start か end を直してください",
                )
            )
        return self


class Stage(Work):
    """The water table goes down to depth_m between start and end, and is then held."""

    depth_m: Positive
    approval: Literal["awaited", "given"] | None = None  # without it, the stage goes by the calendar

    @property
    def waits(self) -> bool:
        return self.approval == "awaited"

    @property
    def as_planned(self) -> "Stage":
        """With the dates that the site file gives."""
        return self.shifted(-PUT_OFF) if self.waits else self

    def shifted(self, by: timedelta) -> "Stage":
        return self.model_copy(update={"start": self.start + by, "end": self.end + by})

    def follows(self, other: "Stage") -> bool:
        """Whether it is planned after the other, on some of the same ground."""
        shares_ground = self.zone == other.zone or None in (self.zone, other.zone)
        return shares_ground and self.as_planned.start > other.as_planned.start


def _put_off(stages: tuple[Stage, ...]) -> tuple[Stage, ...]:
    """A stage cannot begin by the calendar while one before it waits, so it waits too."""
    waiting: dict[int, Stage] = {}
    for index, stage in sorted(enumerate(stages), key=lambda each: each[1].start):
        if stage.waits or (stage.approval is None and any(map(stage.follows, waiting.values()))):
            waiting[index] = stage.model_copy(update={"approval": "awaited"}).shifted(PUT_OFF)
    return tuple(waiting.get(index, stage) for index, stage in enumerate(stages))


class Fill(Work):
    """A wide load, added evenly between start and end."""

    load_kpa: Positive


class ClayLayer(Section):
    """Its compressibility is given by mv, by Cc and Cs, or by the e–log p curve."""

    name: Name = ""
    top_m: Annotated[float, Field(ge=0)] | None = None  # without it, the bottom of the layer above
    thickness_m: Positive
    cv_m2_day: Positive
    drainage: Literal["one_way", "two_way"] = "two_way"
    mv_m2_kn: Annotated[float, Field(gt=0, le=0.1)] | None = None
    e0: Positive | None = None
    cc: Positive | None = None
    cs: Positive | None = None
    yield_stress_kpa: Positive | None = None
    e_log_p: Annotated[tuple[tuple[Positive, Positive], ...], Field(min_length=2, max_length=100)] | None = None
    effective_stress_kpa: Positive | None = None  # at mid-depth, before the works
    secondary_strain: Annotated[float, Field(ge=0, le=0.1)] = 0.0  # per tenfold of time
    piezometer: Annotated[str, refers_to("sensors", "pore_pressure")] | None = None
    initial_pressure_kpa: float | None = None

    @model_validator(mode="after")
    def _has_one_compressibility(self) -> Self:
        if sum(given is not None for given in (self.mv_m2_kn, self.cc, self.e_log_p)) != 1:
            raise Invalid(
                Text(
                    "give exactly one of mv_m2_kn, cc and e_log_p",
                    "mv_m2_kn、cc、e_log_p のうち1つだけを指定してください",
                )
            )
        if self.mv_m2_kn is None and self.effective_stress_kpa is None:
            raise Invalid(
                Text(
                    "add effective_stress_kpa, the stress at the middle of the layer before the works",
                    "effective_stress_kpa（施工前の層中央の有効応力）を追加してください",
                )
            )
        if self.cc is None and (self.e0 or self.cs or self.yield_stress_kpa):
            raise Invalid(
                Text(
                    "e0, cs and yield_stress_kpa go with cc; remove them or give cc",
                    "e0、cs、yield_stress_kpa は cc と組で使います。削除するか cc を指定してください",
                )
            )
        if self.cc and self.e0 is None:
            raise Invalid(
                Text("cc needs the initial void ratio; add e0", "cc には初期間隙比が必要です。e0 を追加してください")
            )
        if (self.cs is None) != (self.yield_stress_kpa is None):
            raise Invalid(
                Text(
                    "cs applies below the yield stress; give both cs and yield_stress_kpa, or neither",
                    "cs は圧密降伏応力以下で使います。cs と yield_stress_kpa は両方指定するか、両方省いてください",
                )
            )
        if any(p1 <= p0 or e1 > e0 for (p0, e0), (p1, e1) in pairwise(self.e_log_p or ())):
            raise Invalid(
                Text(
                    "list e_log_p as [pressure in kPa, void ratio] pairs, pressure rising and ratio falling",
                    "e_log_p は [圧力 kPa, 間隙比] の組を、圧力が増え間隙比が減る順に並べてください",
                )
            )
        return self


class ClayProfile(Section):
    """Layers from the top down."""

    id: Id
    layers: Annotated[tuple[ClayLayer, ...], Field(min_length=1, max_length=50)]
    pore_pressure: Literal["uniform", "fading", "measured"] = "uniform"
    drawdown: Literal["planned", "measured"] = "planned"

    @property
    def tops_m(self) -> list[float]:
        tops_m, bottom_m = [], 0.0
        for layer in self.layers:
            tops_m.append(bottom_m if layer.top_m is None else layer.top_m)
            bottom_m = tops_m[-1] + layer.thickness_m
        return tops_m

    @model_validator(mode="after")
    def _layers_fit(self) -> Self:
        gaps_m = (below - above for above, below in pairwise(self.tops_m))
        if any(gap_m < layer.thickness_m - 1e-6 for gap_m, layer in zip(gaps_m, self.layers, strict=False)):
            raise Invalid(
                Text(
                    "layers overlap; list them from the top down, and check top_m and thickness_m",
                    "層が重なっています。浅い順に並べ、top_m と thickness_m を確認してください",
                )
            )
        if any((layer.piezometer is None) == (self.pore_pressure == "measured") for layer in self.layers):
            raise Invalid(
                Text(
                    'give every layer a piezometer with pore_pressure = "measured", and none otherwise',
                    'pore_pressure = "measured" では全層に piezometer を指定し、それ以外では指定しないでください',
                )
            )
        return self


class SettlementCriteria(Section):
    converged_degree: Annotated[float, Field(gt=0, lt=1)] = 0.9
    converged_rate_mm_year: Positive = 10.0
    creep_mm_year: Positive = 1.5  # steady creep that counts as settlement going on
    step_mm: Positive = 2.0  # the smallest sudden change that counts
    limit_notice: Interval = timedelta(days=90)  # how far ahead a limit is announced


class WorksTables(Section):
    stages: Annotated[tuple[Stage, ...], AfterValidator(_put_off)] = ()
    fills: tuple[Fill, ...] = ()
    clay_profiles: tuple[ClayProfile, ...] = ()
    settlement: SettlementCriteria = SettlementCriteria()

    def stages_in(self, zone: str | None) -> list[Stage]:
        return sorted((stage for stage in self.stages if stage.zone in (None, zone)), key=lambda stage: stage.start)

    def stages_decided_in(self, zone: str | None) -> list[Stage]:
        """Those that have dates, and so load the clay."""
        return [stage for stage in self.stages_in(zone) if not stage.waits]

    def fills_in(self, zone: str | None) -> list[Fill]:
        return [fill for fill in self.fills if fill.zone in (None, zone)]

    def clay_profile(self, profile_id: str | None) -> ClayProfile | None:
        return next((profile for profile in self.clay_profiles if profile.id == profile_id), None)

    @model_validator(mode="after")
    def _gauges_can_have_their_design(self) -> Self:
        """A design curve that is silently missing would never raise its alert."""
        for gauge in getattr(self, "sensors", ()):
            if (profile := self.clay_profile(gauge.clay_profile)) is None:
                continue
            uses = Text(
                f"'{gauge.id}' uses the clay profile '{profile.id}'",
                f"「{gauge.id}」は粘土層モデル「{profile.id}」を使っています",
            )
            if gauge.is_below_surface and profile.layers[0].top_m is None:
                raise Invalid(
                    Text(
                        f"{uses.en} at depth; add top_m to the profile's first layer",
                        f"{uses.ja}が、地中の測点です。最初の層に top_m を追加してください",
                    )
                )
            if profile.drawdown == "measured" and gauge.paired_well is None:
                raise Invalid(
                    Text(
                        f"{uses.en}, which follows the measured drawdown; give the gauge a paired_well",
                        f"{uses.ja}。実測の水位低下量に従うため、沈下計に paired_well を指定してください",
                    )
                )
        return self
