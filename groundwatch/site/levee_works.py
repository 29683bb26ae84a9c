"""A levee's works, as designed or as built. A check that lacks one of its values says so."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.fields import Id, Section

Pattern = Literal["square", "triangle"]
CorePosition = Literal["top", "middle", "bottom"]
Diameter = Annotated[float, Field(ge=0.01, le=5)]
Spacing = Annotated[float, Field(ge=0.1, le=50)]
Length = Annotated[float, Field(gt=0, le=200)]
Depth = Annotated[float, Field(ge=0, le=100)]
Blows = Annotated[float, Field(ge=0, le=50)]
GrainSize = Annotated[float, Field(gt=0, le=300)]
Permeability = Annotated[float, Field(ge=1e-10, le=100)]
Strength = Annotated[float, Field(ge=0, le=100_000)]


class Piles(Section):
    diameter_m: Diameter | None = None
    spacing_m: Spacing | None = None
    row_spacing_m: Spacing | None = None  # across the levee, if the grid is a rectangle
    pattern: Pattern = "square"
    rows: Annotated[int, Field(ge=1, le=1000)] | None = None
    n_before: Blows | None = None
    n_target: Blows | None = None
    fines_pct: Annotated[float, Field(ge=0, le=100)] | None = None
    effective_stress_kpa: Annotated[float, Field(gt=0, le=1000)] | None = None

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        if self.row_spacing_m and self.pattern == "triangle":
            raise Invalid(
                Text(
                    "a triangular grid has one spacing; leave out the spacing of rows",
                    "正三角形配置の間隔は1つです。列の間隔は空欄にしてください",
                )
            )
        return self


class Drains(Section):
    kind: Literal["gravel", "synthetic"] = "gravel"
    side: Literal["landside", "riverside"] | None = None
    mat: Literal["gravel", "none"] | None = None
    diameter_m: Diameter | None = None
    spacing_m: Spacing | None = None
    pattern: Pattern = "square"
    width_m: Length | None = None
    bottom_m: Length | None = None
    strong_thickness_m: Length | None = None  # that liquefies in strong motion
    layer_top_m: Depth | None = None  # of the layer that liquefies
    layer_bottom_m: Length | None = None
    gravel_d15_mm: GrainSize | None = None
    soil_d85_mm: GrainSize | None = None
    soil_k_m_s: Annotated[float, Field(ge=1e-10, le=0.1)] | None = None
    drain_k_m_s: Permeability | None = None
    mv_m2_kn: Annotated[float, Field(ge=1e-7, le=0.01)] | None = None
    cycle_ratio: Annotated[float, Field(gt=0, le=50)] | None = None  # Neq / Nl in the moderate motion
    duration_s: Annotated[float, Field(ge=1, le=600)] | None = None
    target_ru: Annotated[float, Field(gt=0, le=0.5)] = 0.2
    fl_factor: Annotated[float, Field(ge=1, le=100)] | None = None

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        if self.spacing_m and self.diameter_m and self.spacing_m < self.diameter_m:
            raise Invalid(
                Text("the spacing is less than the diameter; correct either", "間隔が径より小さくなっています")
            )
        if self.layer_bottom_m and (self.layer_top_m or 0) >= self.layer_bottom_m:
            raise Invalid(
                Text(
                    "the layer's top is not above its base; give both as depths",
                    "液状化層の上端が下端より浅くありません。どちらも深さで指定してください",
                )
            )
        return self


class Solidification(Section):
    width_m: Length | None = None
    height_m: Length | None = None
    embedment_m: Depth | None = None
    liquefying_thickness_m: Length | None = None
    grid_spacing_m: Spacing | None = None  # unset for a solid block
    area_ratio_pct: Annotated[float, Field(gt=1, le=100)] | None = None
    design_strength_kpa: Annotated[float, Field(ge=50, le=100_000)] | None = None
    columns: Annotated[int, Field(ge=1, le=1_000_000)] | None = None


class CoreTest(Section):
    """The specimens from one depth of one core."""

    core: Id
    position: CorePosition
    strengths_kpa: Annotated[tuple[Strength, ...], Field(min_length=1, max_length=3)]


class Transition(Section):
    """The edge of a treated zone, along the levee, with the settlement that the designer predicts on each side."""

    treated_settlement_m: Annotated[float, Field(ge=0, le=20)] | None = None
    untreated_settlement_m: Annotated[float, Field(ge=0, le=20)] | None = None
    length_m: Length | None = None


WORKS = {
    "piles": Text("Compaction piles", "締固め杭"),
    "drains": Text("Drains", "ドレーン工法"),
    "solidification": Text("Solidification", "固結工法"),
    "toe_drain": Text("Toe drain", "のり尻ドレーン工"),
    "transition": Text("Edge of the treated zone", "すりつけ区間"),
}
CHOICES = {
    "square": Text("square", "正方形"),
    "triangle": Text("triangle", "正三角形"),
    "gravel": Text("gravel", "砕石"),
    "synthetic": Text("synthetic", "人工材料"),
    "landside": Text("landside", "川裏"),
    "riverside": Text("riverside", "川表"),
    "none": Text("none", "なし"),
    "top": Text("top", "上部"),
    "middle": Text("middle", "中部"),
    "bottom": Text("bottom", "下部"),
}
# By table and key: what a sheet calls it, and its unit or its choices.
ITEMS: dict[str, dict[str, tuple[Text, str | tuple[str, ...]]]] = {
    "piles": {
        "diameter_m": (Text("diameter", "杭径"), "m"),
        "spacing_m": (Text("spacing", "打設間隔"), "m"),
        "row_spacing_m": (Text("spacing of rows, if it differs", "列の間隔（長方形配置）"), "m"),
        "pattern": (Text("grid", "配置"), ("square", "triangle")),
        "rows": (Text("rows", "列数"), ""),
        "n_before": (Text("original N", "原地盤のN値"), ""),
        "n_target": (Text("target N", "目標N値"), ""),
        "fines_pct": (Text("fines content", "細粒分含有率"), "%"),
        "effective_stress_kpa": (Text("effective stress", "有効上載圧"), "kPa"),
    },
    "drains": {
        "kind": (Text("material", "材料"), ("gravel", "synthetic")),
        "side": (Text("side", "設置位置"), ("landside", "riverside")),
        "mat": (Text("mat on top", "排水マット"), ("gravel", "none")),
        "diameter_m": (Text("diameter", "径"), "m"),
        "spacing_m": (Text("spacing", "打設間隔"), "m"),
        "pattern": (Text("grid", "配置"), ("square", "triangle")),
        "width_m": (Text("effective width", "有効改良幅"), "m"),
        "bottom_m": (Text("depth", "打設深度"), "m"),
        "strong_thickness_m": (Text("thickness that liquefies in strong motion", "レベル2地震動での液状化層厚"), "m"),
        "layer_top_m": (Text("depth of the liquefying layer's top", "液状化層の上端深度"), "m"),
        "layer_bottom_m": (Text("depth of the liquefying layer's base", "液状化層の下端深度"), "m"),
        "gravel_d15_mm": (Text("gravel's D15", "砕石のD15"), "mm"),
        "soil_d85_mm": (Text("soil's D85", "地盤のD85"), "mm"),
        "soil_k_m_s": (Text("soil's permeability", "地盤の透水係数"), "m/s"),
        "drain_k_m_s": (Text("drain's permeability", "ドレーン材の透水係数"), "m/s"),
        "mv_m2_kn": (Text("soil's compressibility mv", "体積圧縮係数 mv"), "m²/kN"),
        "cycle_ratio": (Text("cycle ratio Neq/Nl", "繰返し回数比 Neq/Nl"), ""),
        "duration_s": (Text("duration of shaking", "地震動の継続時間"), "s"),
        "target_ru": (Text("target ru", "目標の過剰間隙水圧比"), ""),
        "fl_factor": (Text("factor on FL", "FLの割増し係数"), ""),
    },
    "solidification": {
        "width_m": (Text("width", "改良幅"), "m"),
        "height_m": (Text("height", "改良高さ"), "m"),
        "embedment_m": (Text("embedment", "根入れ長"), "m"),
        "liquefying_thickness_m": (Text("thickness that liquefies", "液状化層厚"), "m"),
        "grid_spacing_m": (Text("grid spacing", "格子間隔"), "m"),
        "area_ratio_pct": (Text("area ratio", "改良率"), "%"),
        "design_strength_kpa": (Text("design strength", "設計基準強度"), "kPa"),
        "columns": (Text("number of columns", "改良体の本数"), ""),
    },
    "toe_drain": {
        "height_m": (Text("height", "高さ"), "m"),
        "elevation_m": (Text("elevation of its base", "底面の標高"), "m"),
        "distance_m": (Text("distance from the riverside foot", "川表のり尻からの水平距離"), "m"),
        "foot_elevation_m": (Text("elevation of the riverside foot", "川表のり尻の標高"), "m"),
        "slope": (Text("riverside slope, n of 1:n", "川表のり勾配（1:n の n）"), ""),
        "design_high_water_m": (Text("design high water", "計画高水位"), "m"),
    },
    "transition": {
        "treated_settlement_m": (Text("predicted settlement, treated", "改良区間の予測沈下量"), "m"),
        "untreated_settlement_m": (Text("predicted settlement, untreated", "未改良区間の予測沈下量"), "m"),
        "length_m": (Text("length", "延長"), "m"),
    },
}


def item_label(table: str, key: str) -> Text:
    return WORKS[table] + Text(": ", "：") + ITEMS[table][key][0]
