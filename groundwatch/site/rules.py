"""The name of every alert rule, as the site file and people know it."""

from typing import Annotated

from pydantic import AfterValidator

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.fields import suggestion

RULES = {
    "limit": Text("Limit", "管理値"),
    "rate": Text("Rate of change", "変化速度"),
    "heave": Text("Heave, or a reversed sign", "隆起または符号の誤り"),
    "silence": Text("Silent sensor", "欠測"),
    "outage": Text("Silent logger, gateway or site", "通信途絶"),
    "battery": Text("Low battery", "電池残量低下"),
    "clock": Text("Wrong clock", "時計のずれ"),
    "analysis": Text("Failed analysis", "解析の失敗"),
    "service": Text("Fault of the monitoring service", "監視サービスの障害"),
    "quality": Text("Untrustworthy readings", "計測値の異常"),
    "drift": Text("Drift from hand readings", "手測り値とのずれ"),
    "baseline": Text("Departure from the baseline", "想定水位からの逸脱"),
    "low_water": Text("Water below the baseline", "想定を超える水位低下"),
    "pump": Text("Pump stopped", "排水の停止"),
    "lowering": Text("Lowering ahead of the plan", "計画を超える水位低下"),
    "drawdown": Text("Drawdown outside the wall", "止水壁外の水位低下"),
    "design": Text("Beyond the design curve", "設計沈下曲線の超過"),
    "settlement_band": Text("Departure from the settlement forecast", "沈下予測からの逸脱"),
    "settlement_acceleration": Text("Settlement speeding up", "沈下の加速"),
    "settlement_step": Text("Step in settlement", "沈下量の急変"),
    "settlement_limit_ahead": Text("Settlement heading for a limit", "沈下量の管理値到達予測"),
    "common_movement": Text("Movement common to all points", "全測点に共通する変動"),
    "tilt": Text("House tilt", "家屋の傾斜"),
    "distortion": Text("House distortion", "家屋の変形角"),
    "tilt_forecast": Text("Tilt heading for its limit", "傾斜の管理値到達予測"),
    "rank": Text("Liquefaction rank", "液状化判定ランク"),
    "margin": Text("Margin to the critical water depth", "限界地下水位までの余裕"),
    "crest_margin": Text("Crest margin", "天端高の余裕"),
    "toe_gradient": Text("Gradient to the toe drain", "ドレーン工への動水勾配"),
    "edge_settlement": Text("Settlement across the treated edge", "改良域端部の不同沈下"),
    "slow_drainage": Text("Slow drainage after a flood", "出水後の排水の遅れ"),
    "pore_pressure_ratio": Text("Excess pore pressure ratio", "過剰間隙水圧比"),
    "compaction": Text("FL in the compacted zone", "締固め範囲のFL値"),
    "earthquake": Text("Earthquake", "地震"),
    "earthquake_feed": Text("Earthquake feed down", "地震情報の受信障害"),
}


def rule_label(name: str) -> Text:
    return RULES.get(name, Text(name, name))


def _known(name: str) -> str:
    if name not in RULES:
        unknown = Text(f"'{name}' is not a rule.", f"「{name}」という規則はありません。")
        raise Invalid(unknown + suggestion(name, RULES, else_list=True))
    return name


RuleName = Annotated[str, AfterValidator(_known)]
