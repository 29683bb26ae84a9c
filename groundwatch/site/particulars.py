"""What people enter about a house, a plot or a pump for its documents. No alert or verdict rests on it.

Each field carries its label, and a choice its options, so the page needs no form of its own for any of them.
"""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.fields import Section

NOT_KNOWN = Text("not known", "不明")
YES_OR_NO = {"yes": Text("yes", "あり"), "no": Text("no", "なし")}
SEEN = {
    "unknown": Text("not inspected", "未調査"),
    "below": Text("not found", "なし"),
    "met": Text("found", "該当"),
}
SHARED = SEEN | {
    "met": Text("found, 60% or more from the works", "該当（工事による割合が60%以上）"),
    "reduced": Text("found, with a smaller share from the works", "あり（工事による割合が小さい）"),
}
FINDINGS = {
    "foundation": Text("A broken foundation that can no longer carry load", "基礎の破断による支持力の喪失"),
    "joints": Text("Marked gaps at timber joints", "軸組の接合部の著しい隙間"),
    "doors": Text("Doors or windows that adjustment cannot mend", "調整では直らない建具の不具合"),
    "walls": Text("Damage to inner walls that reaches the backing", "下地に及ぶ内壁の損傷"),
    "rolling": Text("Objects roll, or doors move by themselves", "物が転がる、建具が自然に動く"),
}

Seen = Annotated[Literal["unknown", "below", "met"], SEEN]
Shared = Annotated[Literal["unknown", "below", "met", "reduced"], SHARED]
YesOrNo = Annotated[Literal["yes", "no"] | None, {"": NOT_KNOWN, **YES_OR_NO}]
Day = Annotated[date, Field(gt=date(1970, 1, 1))]
Words = Annotated[str, Field(max_length=500)]
Length = Annotated[float | None, Field(ge=0, le=1000)]
Side = Annotated[float | None, Field(ge=2, le=200)]
Tilt = Annotated[float | None, Field(ge=0, le=500)]


class Particulars(Section):
    """With a `day`, they count only in documents that reach that day."""


class Bearing(Particulars):
    """How a house bears on the ground."""

    softening: Annotated[
        float | None,
        Field(ge=100, le=1000),
        Text("Liquefaction divides the modulus by (100 to 1,000)", "液状化層の剛性低下率の逆数（100〜1,000）"),
    ] = None
    pressure_kpa: Annotated[float, Field(ge=1, le=200), Text("Contact pressure (kPa)", "接地圧（kPa）")] = 10.0
    width_m: Annotated[Side, Text("Width (m), if the corners do not give it", "短辺（m、空欄は測点から算出）")] = None
    length_m: Annotated[Side, Text("Length (m)", "長辺（m）")] = None
    borehole: Annotated[str, Text("Borehole, with its wells", "使用するボーリングとその観測井")] = ""

    @model_validator(mode="after")
    def _has_both_sides(self) -> Self:
        if (self.width_m is None) != (self.length_m is None):
            raise Invalid(Text("Give both the width and the length.", "短辺と長辺は両方入力してください。"))
        return self


class Inspection(Particulars):
    day: Annotated[Day, Text("Inspected on", "調査日")]
    inspector: Annotated[Words, Text("Inspected by", "調査者")] = ""
    foundation: Annotated[Shared, FINDINGS["foundation"]] = "unknown"
    joints: Annotated[Shared, FINDINGS["joints"]] = "unknown"
    doors: Annotated[Seen, FINDINGS["doors"]] = "unknown"
    walls: Annotated[Seen, FINDINGS["walls"]] = "unknown"
    rolling: Annotated[Seen, FINDINGS["rolling"]] = "unknown"
    columns_before: Annotated[Tilt, Text("Column tilt before the works (mm/m)", "施工前の柱の傾斜（mm/m）")] = None
    columns_now: Annotated[Tilt, Text("Column tilt at the inspection (mm/m)", "調査時の柱の傾斜（mm/m）")] = None
    notes: Annotated[Words, Text("Notes", "所見")] = ""


class Claim(Particulars):
    day: Annotated[Day, Text("Claim received on", "請求の受付日")]
    cost_yen: Annotated[int | None, Field(ge=1, le=10**10), Text("Cost of correction (yen)", "矯正工事費（円）")] = None
    storeys: Annotated[
        Literal["1", "2"] | None,
        {"": NOT_KNOWN, "1": Text("one", "平家建"), "2": Text("two", "2階建")},
        Text("Storeys", "階数"),
    ] = None
    frame_damaged_m: Annotated[Length, Text("Frame damaged before the works (m)", "軸組の既存損傷の延長（m）")] = None
    frame_m: Annotated[Length, Text("Whole frame (m)", "軸組の総延長（m）")] = None
    foundation_damaged_m: Annotated[
        Length, Text("Foundation damaged before the works (m)", "基礎の既存損傷の延長（m）")
    ] = None
    foundation_m: Annotated[Length, Text("Whole foundation (m)", "基礎の総延長（m）")] = None
    floor_pct: Annotated[
        float | None, Field(ge=1, le=100), Text("Ground floor to be corrected (%)", "矯正範囲の1階床面積比（%）")
    ] = None
    recast: Annotated[YesOrNo, Text("The foundation must be recast", "基礎の打ち直し")] = None

    @model_validator(mode="after")
    def _damage_is_a_part(self) -> Self:
        for part_m, whole_m in ((self.frame_damaged_m, self.frame_m), (self.foundation_damaged_m, self.foundation_m)):
            if part_m is not None and not (whole_m and part_m <= whole_m):
                raise Invalid(
                    Text(
                        "Beside a damaged length give the whole length, which cannot be shorter.",
                        "既存損傷の延長には、それ以上の総延長を併せて入力してください。",
                    )
                )
        return self


class Disclosure(Particulars):
    """A row of the buyer's sheet."""

    present: Annotated[YesOrNo, Text("Is there any?", "有無")] = None
    content: Annotated[Words, Text("Content", "内容")] = ""
    source: Annotated[Words, Text("Source", "出典")] = ""

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if self.present and not self.source:
            raise Invalid(Text("A yes or a no needs its source.", "「あり」「なし」には出典を入力してください。"))
        return self


class DisclosedWorks(Disclosure):
    method: Annotated[Words, Text("Class of works", "工法分類")] = ""
    title: Annotated[Words, Text("Name of the method", "工法名称")] = ""
    when: Annotated[Words, Text("Date", "施工時期")] = ""
    report: Annotated[YesOrNo, Text("Report of the works", "工事報告書")] = None


class Pit(Particulars):
    """The ground that a discharge meter drains."""

    infiltration: Annotated[
        float | None, Field(ge=0.01, le=1), Text("Share of rain that infiltrates (0.01 to 1)", "浸透率（0.01〜1）")
    ] = None
    spacing_m: Annotated[float | None, Field(ge=1, le=500), Text("Spacing of the drains (m)", "排水管の間隔（m）")] = (
        None
    )
    permeability_m_s: Annotated[
        float | None, Field(ge=1e-9, le=0.01), Text("Permeability (m/s), as 2e-5", "透水係数（m/s、例：2e-5）")
    ] = None
    base_depth_m: Annotated[
        float | None, Field(ge=0.5, le=200), Text("Impermeable base (GL− m)", "不透水層の上面（GL− m）")
    ] = None
    recharge_mm_day: Annotated[
        float | None,
        Field(ge=0, le=500),
        Text("Recharge (mm/day); if empty, from the rain", "涵養量（mm/日、空欄は降水量から算出）"),
    ] = None


class Service(Particulars):
    day: Annotated[Day, Text("Last serviced, or installed, on", "前回の点検整備日（または設置日）")]
    every_h: Annotated[
        int | None, Field(ge=1, le=200_000), Text("Service interval (running hours)", "整備間隔（運転時間）")
    ] = None
    every_months: Annotated[int | None, Field(ge=1, le=240), Text("Service interval (months)", "整備間隔（月数）")] = (
        None
    )

    @model_validator(mode="after")
    def _has_an_interval(self) -> Self:
        if not (self.every_h or self.every_months):
            raise Invalid(
                Text(
                    "Give the maker's interval in hours, in months or in both.",
                    "メーカーの指定する整備間隔を、運転時間か月数で入力してください。",
                )
            )
        return self
