"""A gauge that shows the ground rising. Many surveys write settlement as negative, and no limit would ever see it."""

from datetime import datetime

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.rules.limits import HYSTERESIS, held_level, limits_of
from groundwatch.site import Kind, Level, Limits, Sensor, Site, Text

RULE = "heave"

_RISEN = Text(
    "{sensor} shows the ground {rise} higher than at its zero. Its limits apply only to settlement.",
    "{sensor} は初期値から {rise} の隆起を示しています。管理値は沈下側のみを判定しています。",
)
_ENDED = Text("{sensor} shows no heave as large as its limit.", "{sensor} に管理値相当の隆起はありません。")
_CHECK = Text(
    'If its readings give settlement as negative, add measures = "heave" to the sensor. Otherwise check the gauge, '
    "its benchmark and the ground around it.",
    '沈下を負の値で記録している場合は、計器の設定に measures = "heave" を追加してください。'
    "そうでなければ、計器、基準点、周辺の地盤を確認してください。",
)


def judge(site: Site, gauge: Sensor, settlement_mm: float, before: Level, time: datetime) -> Finding | None:
    """Caution when the rise equals the gauge's lowest limit on settlement."""
    if settlement_mm >= 0 and not before:
        return None
    level, limits = Level.NORMAL, limits_of(site, gauge, time)
    if limits and limits.worse > 0 and (lowest_mm := min(limits.by_level.values())) > 0:
        level = held_level(Limits(caution=lowest_mm), -settlement_mm, before, HYSTERESIS[Kind.SETTLEMENT])
    summary = (_RISEN if level else _ENDED).format(sensor=gauge.label, rise=gauge.with_unit(-settlement_mm))
    return Finding(
        rule=RULE,
        subject=gauge.id,
        level=level,
        time=time,
        summary=summary,
        value=-settlement_mm,
        unit="mm",
        zone=gauge.zone,
        check=_CHECK,
    )
