"""The verdict that each cycle leaves on the site, and that of each criterion."""

from groundwatch.analysis.metrics.metric import Metric
from groundwatch.site import Text
from groundwatch.site.levee_works import WORKS
from groundwatch.site.rules import rule_label

OUTCOMES = {
    "not_applicable": Text("Not applicable", "対象外"),
    "pass": Text("Pass", "適合"),
    "unknown": Text("Not enough evidence", "データ不足"),
    "fail": Text("Fail", "不適合"),
}
VALUES = {"unknown": -1, "fail": 0, "pass": 1, "not_applicable": 2}

LEVEE_CHECKS = {
    "crest_margin": rule_label("crest_margin"),
    "toe_gradient": rule_label("toe_gradient"),
    "design_gradient": Text("Gradient at design high water", "計画高水位での動水勾配"),
    "edge_settlement": rule_label("edge_settlement"),
    "slow_drainage": rule_label("slow_drainage"),
    "compaction": rule_label("compaction"),
    "compaction_depth": Text("Depth of the compaction", "締固めの深さ"),
    "pore_pressure_ratio": rule_label("pore_pressure_ratio"),
}
WORKS_CHECKS = WORKS | {
    "cores": Text("Cores of solidified soil", "固結体のコア試験"),
    "design_gradient": LEVEE_CHECKS["design_gradient"],
}
CRITERIA = {
    "year": Text("A full year of observation", "工事完了後1年間の観測"),
    "water": Text("Water on target", "地下水位の目標達成"),
    "midway": Text("Water midway between drains", "排水管の中間の地下水位"),
    "rank": Text("Liquefaction rank on target", "液状化判定ランクの目標達成"),
    "admissible": Text("Assessment admissible", "液状化判定の前提条件"),
    "settlement": Text("Settlement within limits", "沈下量が管理値以内"),
    "converged": Text("Settlement converged", "沈下の収束"),
    "tilt": Text("House tilt within limits", "家屋の傾斜が管理値以内"),
    "distortion": Text("House distortion within limits", "家屋の変形角が管理値以内"),
    "penetration": Text("No house sunk into the ground", "家屋のめり込み沈下"),
    "outside": Text("No effect outside the wall", "止水壁外への影響なし"),
    **{name: Text("Levee: ", "堤防：") + label for name, label in (LEVEE_CHECKS | WORKS_CHECKS).items()},
    "plausible": Text("Readings plausible", "計測値の妥当性"),
    "uncontradicted": Text("Hand checks agree", "手測り・水準測量との整合"),
    "accepted": Text("No readings rejected", "受信データの取込み"),
    "danger": Text("Stable at the end", "期末の安定性"),
}

VERDICT = Metric("verdict", Text("Works verified", "対策効果の検証"), decimals=0, words=OUTCOMES)
METRICS = [VERDICT, *(Metric(f"verdict_{name}", label, decimals=0, words=OUTCOMES) for name, label in CRITERIA.items())]
