"""How far a house would sink into liquefied ground, and tilt: before the lowering, after it, and now."""

from groundwatch.analysis.houses import elastic
from groundwatch.analysis.houses.survey import penetration_at_tilt_mm, tilt_from_penetration
from groundwatch.analysis.liquefaction.admissibility import openings
from groundwatch.monitor.boreholes import ground_of
from groundwatch.monitor.district.premises import Premises
from groundwatch.monitor.topics.liquefaction import water_depth_m
from groundwatch.reports.document import Document, Words
from groundwatch.reports.draft import number
from groundwatch.site import Text
from groundwatch.site.liquefaction import Borehole
from groundwatch.site.particulars import NOT_KNOWN

TITLE = Text("Estimated penetration in an earthquake", "地震時のめり込み沈下量の推定")
TILTS_ALLOWED = (10.0, 16.7)  # per mille, in moderate and in strong shaking

_NO_LOG = Text(
    "No borehole is known to lie within reach, so there is no estimate. Choose one for this house on the page.",
    "近傍のボーリングを特定できないため、推定できない。画面でこの家屋に用いるボーリングを選択すること。",
)
_NO_SIZE = Text(
    "The points on the house do not show its size, so there is no estimate. Enter its width and length on the page.",
    "測点から家屋の大きさが分からないため、推定できない。画面で短辺と長辺を入力すること。",
)
_INPUTS = Text(
    "A house of {width:.1f} m × {length:.1f} m bearing {kpa:g} kPa, on the log of {log}, in shaking of {gal:g} gal "
    "and M{magnitude:.1f}.",
    "家屋 {width:.1f} m × {length:.1f} m、接地圧 {kpa:g} kPa、"
    "柱状図 {log}、地震動 {gal:g} gal・M{magnitude:.1f} とした。",
)
_RANGE = Text(
    "No ratio of the liquefied modulus was entered, so both ends of the guidance's range are shown.",
    "液状化層の剛性低下率が未入力のため、ガイダンスの示す範囲の両端を併記した。",
)
_OPEN = Text(
    "The log leaves part of the ground open, so the house may sink further.",
    "柱状図で確認できない地層があるため、実際の沈下はより大きい可能性がある。",
)
ASSUMED_WATER = Text(
    "The site does not give the water level before the works, so that is assumed.",
    "施工前の地下水位はサイト設定に記載がないため、仮定した。",
)
_HEADINGS = Text(
    "Water table|Depth|Modulus|Corner|Centre|Tilt, by corner|Tilt, by centre|Dcy",
    "地下水位|GL−|剛性低下率|隅角部|中央|傾斜（隅角部）|傾斜（中央）|Dcy",
)
_METHOD = Text(
    "An estimate, not a verdict. The formula is reconstructed: it is the textbook Steinbrenner form, and cannot be "
    "checked against appendix 5-7 of MLIT's guidance, whose equations and results were not available. That does not "
    "say which point it takes, so both are shown. E = 2,800 N (N at least 1), ν = 0.35; embedment and partial "
    "improvement are not modelled, and the ground's own settlement, Dcy, comes on top. "
    "Tilt is 0.13 × penetration, as in dense housing, where the "
    "10/1000 allowed in moderate shaking is {moderate:.0f} mm, and the 16.7/1000 in strong shaking {strong:.0f} mm.",
    "推定値であり、判定ではない。算定式は教科書のSteinbrennerの式により再構成したもので、ガイダンス資料5-7の式と結果を"
    "参照できなかったため、原典とは照合できていない。原典は着目点を示していないため、隅角部と中央を併記した。"
    "E＝2,800N（N値は1以上）、ν＝0.35とし、根入れと部分改良は考慮していない。地盤の沈下量Dcyは別途加算する。傾斜は住宅密集地の関係"
    "（0.13×めり込み沈下量）による。"
    "許容傾斜は中地震動で 10/1000（{moderate:.0f} mm）、大地震動で 16.7/1000（{strong:.0f} mm）。",
)
_BEFORE = Text("Before lowering", "水位低下前")
_AFTER = Text("After lowering (target)", "水位低下後（目標）")
_NOW = Text("On {date}", "{date} 時点")


def write(document: Document, premises: Premises) -> None:
    site, house, bearing = premises.site, premises.house, premises.bearing
    assert house
    document.section(TITLE)
    size_m = (bearing.width_m, bearing.length_m) if bearing.width_m and bearing.length_m else None
    borehole = premises.chosen or next(iter(premises.boreholes), None)
    if not borehole or not (size_m := size_m or elastic.footprint_m(house.corners)):
        document.paragraph(_NO_SIZE if borehole else _NO_LOG)
        return
    ground, load = ground_of(site, borehole), (bearing.pressure_kpa, *size_m)
    shaking = {"gal": ground.criteria.motion.pga_gal, "magnitude": ground.criteria.motion.magnitude}
    inputs = _INPUTS.format(width=size_m[0], length=size_m[1], kpa=bearing.pressure_kpa, log=borehole.id, **shaking)
    document.paragraph(
        inputs,
        None if bearing.softening else _RANGE,
        None if "initial_depth_m" in site.site.model_fields_set else ASSUMED_WATER,
        _OPEN if openings(ground, borehole.base_of_sand_m) else None,
    )
    today = _NOW.format(date=premises.history.at.astimezone(site.tz).date())
    depths_m = {_BEFORE: site.site.initial_depth_m, _AFTER: _lowered_m(premises), today: _today_m(premises)}
    rows: list[list[Words]] = []
    for words, depth_m in depths_m.items():
        if depth_m is None:
            rows.append([words, NOT_KNOWN, *[None] * 6])
            continue
        assessed = ground.at(_at_log_m(premises, borehole, depth_m))
        for softening in (bearing.softening,) if bearing.softening else elastic.SOFTENINGS:
            strata = elastic.strata_of(ground.column, assessed, softening)
            sunk_mm = elastic.corner_mm(*load, strata), elastic.centre_mm(*load, strata)
            tilts = [number(tilt_from_penetration(mm), 1, "/1000") for mm in sunk_mm]
            figures = [*(number(mm, 0, " mm") for mm in sunk_mm), *tilts, number(10 * assessed.dcy_cm, 0, " mm")]
            rows.append([words, number(assessed.water_depth_m, 2, " m"), f"1/{softening:g}", *figures])
    document.table(Text("Penetration and the tilt that follows", "めり込み沈下量と傾斜"), _HEADINGS, rows)
    moderate_mm, strong_mm = map(penetration_at_tilt_mm, TILTS_ALLOWED)
    document.paragraph(_METHOD.format(moderate=moderate_mm, strong=strong_mm), small=True)


def _at_log_m(premises: Premises, borehole: Borehole, depth_m: float) -> float:
    return depth_m + borehole.ground_above_wells_m if premises.chosen else premises.at_log_m(borehole, depth_m)


def _today_m(premises: Premises) -> float | None:
    """By the chosen borehole's wells, or else by the map."""
    if (chosen := premises.chosen) is None:
        return premises.water.depth_m if premises.water else None
    depth_m = water_depth_m(premises.history, chosen) if premises.doubted.isdisjoint(chosen.wells) else None
    return None if depth_m is None else depth_m - chosen.ground_above_wells_m


def _lowered_m(premises: Premises) -> float | None:
    """The shallowest target of the wells nearby, or else the last stage's depth."""
    is_inside = premises.site.stages_in(premises.zone) and not any(well.outside_wall for well in premises.wells[:1])
    if not (is_inside if premises.chosen else premises.is_lowered):
        return None
    targets_m = [well.target_depth_m for well in premises.wells if well.target_depth_m]
    return min(targets_m, default=premises.site.stages_in(premises.zone)[-1].depth_m)
