"""What a reader of a result must know about its inputs."""

from collections.abc import Iterator

from groundwatch.analysis.liquefaction.column import Column
from groundwatch.site import Text
from groundwatch.site.liquefaction import Criteria

FAR_FROM_TEST_M = 2.0

_ASSUMED = {
    "n": Text(
        "A layer without a test takes the lower N of the tests above and below it.",
        "試験のない層のN値は、上下の試験の小さい方を仮定しています。",
    ),
    "soil": Text(
        "Soil whose name does not tell its grading is taken as clean sand.",
        "土質名から粒度を判断できない層は、細粒分の少ない砂と仮定しています。",
    ),
    "unit_weight_kn_m3": Text(
        "Unit weights that were not given are assumed from the soil's name.",
        "未入力の単位体積重量は、土質名から仮定しています。",
    ),
    "fines_pct": Text(
        "Fines contents that were not given are assumed from the soil's name.",
        "未入力の細粒分含有率は、土質名から仮定しています。",
    ),
    "plasticity_index": Text(
        "Soil with over 35% fines and no clay content or plasticity index is taken as plastic, and not assessed.",
        "細粒分含有率が35%を超え、粘土分含有率も塑性指数も未入力の土は、塑性が高いと仮定して判定対象外としています。",
    ),
    "d50_mm": Text(
        "Grain sizes that were not given are assumed from the soil's name.",
        "未入力の平均粒径は、土質名から仮定しています。",
    ),
}
_SURVEY_WATER = Text(
    "The water table on the day of the boring is not known; {depth:.2f} m is assumed.",
    "調査時の地下水位が不明のため、GL−{depth:.2f} m と仮定しています。",
)
_SHORT = Text(
    "The assessment ends at {depth:.2f} m. Soil below is in neither H1, PL nor Dcy.",
    "判定は深度 {depth:.2f} m までです。それ以深の土は H1、PL、Dcy に含まれません。",
)
_FAR = Text(
    "The soil from {top:.2f} to {bottom:.2f} m is judged by a single N.",
    "深度 {top:.2f}～{bottom:.2f} m は、1つのN値で判定しています。",
)
_CAPPED = Text(
    "Nsw is held to 150, since idle spinning was not ruled out.",
    "空転の可能性を否定できないため、Nsw は 150 を上限としています。",
)
_SCALED = Text(
    "The shear stress inside the walls was given for {pga:g} gal, and is scaled in proportion.",
    "格子内のせん断応力は {pga:g} gal に対する値を、加速度に比例させて用いています。",
)
_AGED_FILL = Text("The ageing factor is not applied to fill.", "埋土・盛土には年代効果を考慮していません。")


def assumed_values(column: Column) -> tuple[str, ...]:
    """The names of the values that were assumed anywhere in the depth assessed."""
    used = {name for piece in column.slices if piece.top_m < column.limit_m for name in piece.assumed}
    water = ("survey_water_depth_m",) if column.log.survey_water_depth_m is None else ()
    return (*water, *(name for name in _ASSUMED if name in used))


def notes_on(column: Column, criteria: Criteria) -> Iterator[Text]:
    log = column.log
    yield from log.notes
    for name in assumed_values(column):
        yield _ASSUMED.get(name) or _SURVEY_WATER.format(depth=column.survey_water_depth_m)
    if column.bottom_m < 20:
        yield _SHORT.format(depth=column.bottom_m)
    for piece in column.slices:
        bottom_m = min(piece.bottom_m, column.limit_m)
        far = max(piece.depth_m - piece.top_m, bottom_m - piece.depth_m) > FAR_FROM_TEST_M
        if far and piece.susceptible and piece.top_m < bottom_m:
            yield _FAR.format(top=piece.top_m, bottom=bottom_m)
    if not log.idle_spinning_ruled_out and any(step.nsw > 150 for step in log.sws):
        yield _CAPPED
    if log.grid_walls and log.grid_walls.pga_gal != criteria.motion.pga_gal:
        yield _SCALED.format(pga=log.grid_walls.pga_gal)
    aged_m = {layer.bottom_m for layer in log.layers if (layer.ageing_factor or 1) > 1}
    if any(piece.bottom_m in aged_m and piece.ageing_factor == 1 for piece in column.slices):
        yield _AGED_FILL
