"""Results about houses."""

from groundwatch.analysis.metrics.metric import DATE, SHARE, Metric
from groundwatch.site import Text

_TILT_CLASSES = {
    "unnoticed": Text("below what is felt", "傾斜を感じない程度"),
    "felt": Text("felt (5/1000)", "傾斜を感じる（5/1000）"),
    "noticed": Text("noticed as uneven settlement (6/1000)", "不同沈下を意識する（6/1000）"),
    "complaints": Text("frequent complaints (8/1000)", "苦情が多発する（8/1000）"),
    "half_destroyed": Text("half destroyed (1/100)", "半壊相当（1/100）"),
    "largely_destroyed": Text("largely destroyed (1/60)", "大規模半壊相当（1/60）"),
    "destroyed": Text("destroyed (1/20)", "全壊相当（1/20）"),
}
_DISTORTION_CLASSES = {
    "no_damage": Text("none expected", "損傷なしの見込み"),
    "mortar_cracks": Text("mortar cracks", "モルタルのひび割れ"),
    "foundation_cracks": Text("foundation cracks", "基礎のひび割れ"),
    "wall_gaps": Text("gaps at walls", "壁と柱の隙間"),
    "doors_jam": Text("doors jam", "建具の開閉不良"),
    "collapse_risk": Text("risk of collapse", "倒壊のおそれ"),
}
DAMAGE_CLASSES = {
    "none": Text("below half destroyed", "半壊に至らない"),
    "half_destroyed": Text("half destroyed", "半壊相当"),
    "largely_destroyed": Text("largely destroyed", "大規模半壊相当"),
    "destroyed": Text("destroyed", "全壊相当"),
}
_NO_DATE = {
    "reached": Text("already reached", "到達済み"),
    "possible": Text("possible in two years", "到達の可能性あり（2年以内）"),
    "not_expected": Text("not expected in two years", "2年以内には到達しない見込み"),
}
_YES_NO = {"yes": Text("yes", "あり"), "no": Text("no", "なし")}

METRICS = [
    Metric("tilt_per_mille", Text("Tilt", "傾斜"), "/1000", 2),
    Metric("mean_tilt_per_mille", Text("Mean tilt", "平均傾斜"), "/1000", 2),
    Metric("total_tilt_per_mille", Text("Tilt from level", "水平からの傾斜"), "/1000", 2),
    Metric("tilt_class", Text("Class of tilt", "傾斜の区分"), words=_TILT_CLASSES),
    Metric("differential_mm", Text("Differential settlement", "不同沈下量"), "mm"),
    Metric("distortion_per_mille", Text("Distortion", "変形角"), "/1000", 2),
    Metric("distortion_class", Text("Likely damage", "想定される損傷"), words=_DISTORTION_CLASSES),
    Metric("relative_settlement_mm", Text("Relative settlement", "相対沈下量"), "mm"),
    Metric("penetration_mm", Text("Penetration", "めり込み沈下量"), "mm", 0),
    Metric("exposed_foundation_mm", Text("Foundation above the ground", "基礎の露出高さ"), "mm", 0),
    Metric("damage_class", Text("Official class, indicative", "被害認定の区分（目安）"), words=DAMAGE_CLASSES),
    Metric("penetration_tilt_per_mille", Text("Tilt usual at that penetration", "めり込みからの推定傾斜"), "/1000"),
    Metric("half_differential_mm", Text("Differential settlement on the sheet", "不同沈下量（調査票）"), "mm", 0),
    Metric("ground_settlement_mm", Text("Ground settlement", "地盤沈下量"), "mm", 0),
    Metric("absolute_settlement_mm", Text("Absolute settlement", "絶対沈下量"), "mm", 0),
    Metric("below_road", Text("Plot below the road", "道路より低い箇所"), words=_YES_NO),
    Metric("correction_criteria_met", Text("Structural-correction criteria met", "構造矯正の該当項目数"), "", 0),
    Metric("correction_criteria_reduced", Text("Criteria with a smaller share", "減額対象の項目数"), "", 0),
    Metric("tilt_works_share", Text("Share of tilt from the works", "傾斜のうち工事中に生じた割合"), SHARE, 0),
    Metric("forecast_tilt_per_mille", Text("Highest tilt in two years", "今後2年の予測最大傾斜"), "/1000", 2),
    Metric("forecast_tilt_upper_per_mille", Text("Top of its 95% band", "予測傾斜の95%上限"), "/1000", 2),
    Metric("tilt_limit_date", Text("Tilt reaches its limit", "傾斜の管理値到達予測日"), DATE, words=_NO_DATE),
]
