"""Results about levees."""

from groundwatch.analysis.metrics.metric import Metric
from groundwatch.site import Text

_BOUNDS = {
    "clipped": Text("lower bound: the record is clipped", "下限値（記録が振り切れ）"),
    "sparse": Text("lower bound: too few readings during the shaking", "下限値（地震時の計測間隔が粗い）"),
    "suspect": Text("uncertain: the readings are suspect", "不確か（疑わしい計測値）"),
    "missing": Text("unknown: a piezometer has no record", "不明（記録のない間隙水圧計あり）"),
}

METRICS = [
    Metric("crest_margin_m", Text("Crest margin", "天端高の余裕"), "m", 2),
    Metric("toe_gradient", Text("Gradient to the toe drain", "ドレーンまでの平均動水勾配"), "", 2),
    Metric("design_gradient", Text("Gradient at design high water", "計画高水位での平均動水勾配"), "", 2),
    Metric("edge_settlement_mm", Text("Differential settlement at the edge", "改良域端部の不同沈下量"), "mm"),
    Metric("drainage_lag_h", Text("Drainage lag after the last flood", "直近の出水後の排水の遅れ"), "h", 0),
    Metric("drainage_slowing", Text("Drainage lag over the usual", "排水の遅れ（通常比）"), "×"),
    Metric("compaction_fl", Text("Lowest FL in compacted ground", "締固め範囲の最小FL"), "", 2),
    Metric("ru_treated", Text("ru in treated ground, last earthquake", "直近の地震の過剰間隙水圧比（改良域）"), "", 2),
    Metric(
        "ru_treated_expected",
        Text("Expected there, as FL^−7 (reconstructed)", "改良域の予測値（FL^−7、復元した式）"),
        "",
        2,
    ),
    Metric("ru_untreated", Text("ru in untreated ground", "直近の地震の過剰間隙水圧比（未改良域）"), "", 2),
    Metric("ru_untreated_expected", Text("Expected there, untreated", "未改良域の予測値"), "", 2),
    Metric("ru_treated_record", Text("Record in treated ground", "改良域の記録"), words=_BOUNDS),
    Metric("ru_untreated_record", Text("Record in untreated ground", "未改良域の記録"), words=_BOUNDS),
]
