"""Results about settlement."""

from typing import NamedTuple

from groundwatch.analysis.metrics.metric import DATE, SHARE, Metric
from groundwatch.site import Level, Text
from groundwatch.site.works import SettlementCriteria


class Reason(NamedTuple):
    finding: Text
    remedy: Text | None = None


_WAIT = Text("Keep measuring until it slows", "沈下が収まるまで観測を継続する")
_MORE = Text("Survey for longer, more often or more finely", "観測期間を延ばすか、測量の頻度または精度を上げる")
_LOOK = Text("Look for a new load or a falling water level", "新たな載荷や水位低下の有無を調べる")
REASONS = {
    "converged": Reason(Text("Little settlement can remain", "残留沈下量はわずか")),
    "loading": Reason(Text("The load is not yet steady", "載荷中または載荷直後"), _WAIT),
    "water_falling": Reason(
        Text("The water is still falling", "地下水位の低下が継続中"),
        Text(
            "Hold the level, or add the further lowering to the stages",
            "水位を保持するか、追加の低下を「施工段階」に登録する",
        ),
    ),
    "consolidating": Reason(Text("Still consolidating", "圧密沈下が継続中"), _WAIT),
    "creeping": Reason(
        Text("Settling on at a steady rate", "一定の速度で沈下が継続"),
        Text("Find the cause, and keep measuring until it slows", "原因を調べ、沈下が収まるまで観測を継続する"),
    ),
    "renewed": Reason(Text("Settlement has sped up again", "沈下が再び加速"), _LOOK),
    "too_fast": Reason(Text("Still settling too fast", "沈下速度が基準を超過"), _WAIT),
    "unsettled": Reason(Text("Lately stepped or left its forecast", "直近に急変または予測からの逸脱あり"), _LOOK),
    "beyond_limit": Reason(
        Text("Ending beyond its limit", "最終沈下量が管理値を超える見込み"),
        Text("Review the lowering and the limit with the committee", "水位低下量と管理値について委員会に諮る"),
    ),
    "near_limit": Reason(Text("What can remain may reach the limit", "残留沈下量が管理値に達する可能性あり"), _MORE),
    "uncertain": Reason(
        Text("The readings cannot yet rule out more settlement", "沈下の継続をまだ否定できない"), _MORE
    ),
    "too_short": Reason(Text("Too few readings under the full load", "載荷完了後のデータが不足"), _MORE),
    "silent": Reason(
        Text("No fresh, good reading", "有効な最新データなし"),
        Text("Survey the point, or mend its gauge", "測量を行うか、計器を復旧する"),
    ),
    "rising": Reason(
        Text("Rising steadily", "隆起が継続"),
        Text("Check the gauge, its sign and its benchmark", "計器、符号、基準点を確認する"),
    ),
    "common_movement": Reason(
        Text("Moved with all the other points", "全測点に共通する変動あり"),
        Text(
            "Correct the benchmark under Surveys, or name a stable point in relative_to",
            "「水準測量」で基準点を補正するか、不動点を relative_to に指定する",
        ),
    ),
}


def requirement(criteria: SettlementCriteria) -> Text:
    return Text(
        "{degree:.0%} consolidated, at most {rate:g} mm a year, no creep above {creep:g} mm a year, "
        "and ending within the limit",
        "圧密度 {degree:.0%} 以上、沈下速度 {rate:g} mm/年以下、クリープ {creep:g} mm/年以下、最終沈下量が管理値未満",
    ).format(degree=criteria.converged_degree, rate=criteria.converged_rate_mm_year, creep=criteria.creep_mm_year)


STATES = {
    "unknown": Text("Unknown: no fresh, good reading", "不明（有効な最新データなし）"),
    "too_little_data": Text("Too few readings for a forecast", "データ不足のため予測不可"),
    "loading": Text("The load is not yet steady", "載荷中または載荷直後"),
    "not_converging": Text("Not converging", "収束傾向なし"),
    "converging": Text("Converging", "収束傾向"),
    "converged": Text("Converged", "収束"),
}
_CONVERGED = {"yes": Text("Yes", "収束"), "no": Text("No", "未収束"), "unknown": Text("Unknown", "不明")}
_NO_DATE = {
    "reached": Text("Already reached", "到達済み"),
    "not_expected": Text("Not expected", "到達しない見込み"),
    "possible": Text("Possible: the top of the band reaches it", "到達の可能性あり（予測幅の上限が管理値以上）"),
    "unknown": Text("Unknown", "不明"),
}
_LIMIT_DATE = Text("Date of the {level} limit", "{level}管理値の到達予測日")

METRICS = [
    Metric("settlement_state", Text("Settlement trend", "沈下の傾向"), words=STATES),
    Metric("converged", Text("Converged", "収束判定"), words=_CONVERGED),
    Metric("convergence_reason", Text("Because", "収束判定の理由"), words={k: r.finding for k, r in REASONS.items()}),
    Metric("can_remain_mm", Text("Remaining settlement, at most", "残留沈下量（上限）"), "mm"),
    Metric("common_movement_mm", Text("Step common to all points", "全測点に共通する急変"), "mm"),
    Metric("common_movement_mm_year", Text("Drift common to all points", "全測点に共通する変動速度"), "mm/y"),
    Metric("design_mm", Text("Design settlement by now", "現時点の設計沈下量"), "mm"),
    Metric("design_final_mm", Text("Design final settlement", "設計最終沈下量"), "mm"),
    Metric("final_mm", Text("Final settlement", "予測最終沈下量"), "mm"),
    Metric("final_lower_mm", Text("Final settlement, lower bound", "予測最終沈下量（下限）"), "mm"),
    Metric("final_upper_mm", Text("Final settlement, upper bound", "予測最終沈下量（上限）"), "mm"),
    Metric("remaining_mm", Text("Remaining settlement", "残留沈下量"), "mm"),
    Metric("consolidation_degree", Text("Degree of consolidation", "圧密度"), SHARE, 0),
    Metric("settlement_rate_mm_year", Text("Rate of settlement", "沈下速度"), "mm/y"),
    Metric("design_size_factor", Text("Fitted over design settlement", "沈下量の比（逆解析/設計）"), decimals=2),
    Metric("design_speed_factor", Text("Fitted over design cv", "圧密係数の比（逆解析/設計）"), decimals=2),
    *(
        Metric(f"settlement_{level.key}_date", _LIMIT_DATE.format(level=level.label), DATE, words=_NO_DATE)
        for level in (Level.CAUTION, Level.WARNING, Level.CRITICAL)
    ),
]
