"""Levee sections. The default limits are design criteria, for the site's engineer to confirm."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.fields import GaugeId, Positive, Section, WellId, refers_to
from groundwatch.site.levee_works import CoreTest, Drains, Piles, Solidification, Transition
from groundwatch.site.levels import Floors, Limits
from groundwatch.site.places import Placed

NotNegative = Annotated[float, Field(ge=0)]


class Crest(Section):
    elevation_m: float  # when the gauge read zero
    gauge: GaugeId
    earthquake_settlement_m: NotNegative  # as the designer predicts
    check_water_level_m: float
    limits_margin_m: Floors = Floors(caution=0.1, critical=0.0)


class ToeDrain(Section):
    elevation_m: float  # of its base
    distance_m: Positive  # level distance from the foot of the riverside slope
    foot_elevation_m: float
    slope: NotNegative  # of the riverside face, level over upright
    design_high_water_m: float | None = None  # HWL, at which the gradient's limit applies
    height_m: Annotated[float, Field(gt=0, le=20)] | None = None
    limits_gradient: Limits = Limits(caution=0.25, critical=0.3)


class Edge(Section):
    """Two gauges, one on each side of the treated zone's edge."""

    treated: GaugeId
    untreated: GaugeId

    @model_validator(mode="after")
    def _two_gauges(self) -> Self:
        if self.treated == self.untreated:
            raise Invalid(
                Text(
                    "treated and untreated name the same gauge; name one on each side of the edge",
                    "treated と untreated が同じ沈下計です。改良域端部の両側に1つずつ指定してください",
                )
            )
        return self


class Piezometer(Section):
    sensor: Annotated[str, refers_to("sensors", "pore_pressure")]
    treated: bool
    effective_stress_kpa: Positive  # vertical, at its depth and the usual water table
    full_scale_kpa: Positive | None = None  # the most that its recorder can show
    fl: Positive | None = None  # the designer's, at its depth and with the works' effect
    fl_pga_gal: Positive | None = None  # the acceleration that this FL is for

    @model_validator(mode="after")
    def _fl_has_its_motion(self) -> Self:
        if (self.fl is None) != (self.fl_pga_gal is None):
            raise Invalid(Text("give both fl and fl_pga_gal, or neither", "fl と fl_pga_gal は両方指定してください"))
        return self


class Drainage(Section):
    """Wells behind the works, whose fall after each flood is compared with earlier floods."""

    wells: Annotated[tuple[WellId, ...], Field(min_length=1)]
    flood_level_m: float
    usual_lag_h: Positive | None = None  # from the design, or from floods before the works
    # A slowly falling river alone can give 1.6 times the lag (simulated: a 20-hour well, a fall over 200 hours).
    limits_slowing: Limits = Limits(caution=2.0, warning=4.0)


class Compaction(Section):
    """A borehole through compacted ground."""

    borehole: Annotated[str, refers_to("boreholes")]
    bottom_m: Positive  # the depth that the compaction reaches
    ground_type: Literal["I", "II", "III"]
    motion: Literal["moderate", "plate_boundary", "inland"] = "moderate"
    regional_factor: Annotated[float, Field(gt=0, le=2)] = 1.0
    limits_fl: Floors = Floors(warning=1.1, critical=1.0)


class Levee(Placed):
    river: Annotated[str, refers_to("sensors", "river_level")] | None = None
    crest: Crest | None = None
    toe_drain: ToeDrain | None = None
    edges: tuple[Edge, ...] = ()
    piezometers: tuple[Piezometer, ...] = ()
    drainage: Drainage | None = None
    compaction: Compaction | None = None
    piles: Piles | None = None
    drains: Drains | None = None
    solidification: Solidification | None = None
    cores: Annotated[tuple[CoreTest, ...], Field(max_length=3000)] = ()
    transition: Transition | None = None
    limits_edge_mm: Limits = Limits(caution=50.0, warning=100.0)
    limits_ru: Limits = Limits(caution=0.2, critical=0.5)

    @model_validator(mode="after")
    def _checkable(self) -> Self:
        is_watched = self.toe_drain and self.toe_drain.design_high_water_m is None
        if (is_watched or self.drainage) and not self.river:
            raise Invalid(
                Text(
                    'toe_drain and drainage need the river\'s level; add river = "<sensor id>"',
                    'toe_drain と drainage には河川水位が必要です。river = "<計器の id>" を追加してください',
                )
            )
        works = (
            self.toe_drain,
            self.compaction,
            self.piles,
            self.drains,
            self.solidification,
            self.cores,
            self.transition,
        )
        if not (self.crest or self.edges or self.piezometers or self.drainage or any(works)):
            raise Invalid(
                Text(
                    "nothing would be checked; add one of crest, toe_drain, edges, piezometers and the like",
                    "照査する項目がありません。crest、toe_drain、edges、piezometers などを追加してください",
                )
            )
        return self


class LeveeTables(Section):
    levees: tuple[Levee, ...] = ()
