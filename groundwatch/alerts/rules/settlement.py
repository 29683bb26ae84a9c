"""Settlement that leaves its design curve or its forecast, speeds up, jumps, or heads for a limit.

Between the mark that raises an alert and the one that clears it, a rule keeps the level that it had.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo

from groundwatch.alerts.finding import Finding
from groundwatch.analysis.settlement.forecast import Acceleration, Step
from groundwatch.site import Level, Sensor, Text

DESIGN = "design"
BAND = "settlement_band"
ACCELERATION = "settlement_acceleration"
STEP = "settlement_step"
LIMIT_AHEAD = "settlement_limit_ahead"

WELL_DAYS = 30  # over which the paired well's change is told
WELL_MOVED_M = 0.2

_DESIGN = Text(
    "Settlement at {gauge} is {value:z.1f} mm; the design expects {design:.1f} mm by now.",
    "{gauge} の沈下量は {value:z.1f} mm です。現時点の設計値は {design:.1f} mm です。",
)
_BAND = Text(
    "Settlement at {gauge} is {value:z.1f} mm; its earlier readings predicted {lower:z.1f} to {upper:z.1f} mm.",
    "{gauge} の沈下量は {value:z.1f} mm です。これまでの計測値による予測幅は {lower:z.1f}～{upper:z.1f} mm です。",
)
_RATE = Text(
    "{gauge} settled at {rate:z.1f} mm a year over the last {days:.0f} days, against {before:z.1f} before.",
    "{gauge} の直近 {days:.0f} 日間の沈下速度は {rate:z.1f} mm/年です（それ以前は {before:z.1f} mm/年）。",
)
_STEP = Text(
    "Settlement at {gauge} changed suddenly by {size:+.1f} mm around {date}{quake}.",
    "{gauge} の沈下量が {date} 頃{quake}に {size:+.1f} mm 急変しました。",
)
_QUAKE = Text(", at the time of an earthquake", "（地震発生時）")
_NO_STEP = Text("{gauge} shows no recent sudden change.", "{gauge} の沈下量に最近の急変はありません。")
_AHEAD = Text(
    "Settlement at {gauge} is expected to reach the {level} limit of {limit:g} mm around {date}.",
    "{gauge} の沈下量は {date} 頃に{level}の管理値 {limit:g} mm に達する見込みです。",
)
_NONE_AHEAD = Text(
    "{gauge} is not expected to reach a further limit within {days} days.",
    "{gauge} の沈下量が今後 {days} 日以内に次の管理値へ達する予測は出ていません。",
)
_CHECK_GROUND = Text(
    "Level the gauge, compare its neighbours, and look for new loads or works nearby.",
    "水準測量で計器の値を確認し、周辺の計器と比較して、近接する載荷や工事の有無を調べてください。",
)
_CHECK_STEP = Text(
    "Look for a lorry or works beside the gauge, pulled sheet piles, or an extended or knocked rod.",
    "計器付近の大型車両や工事、矢板の引抜き、ロッドの継ぎ足しや接触の有無を確認してください。",
)
_CHECK_AHEAD = Text(
    "Review the forecast and the houses nearby before any further lowering.",
    "さらに水位を下げる前に、予測結果と周辺家屋の状況を確認してください。",
)
_WELL_UNKNOWN = Text(
    "The paired well {well} has no fresh, good reading.", "対応する観測井 {well} に有効な最新データがありません。"
)
_WELL_AT = Text(
    "The paired well {well} stands at {depth:.2f} m.", "対応する観測井 {well} の水位は GL−{depth:.2f} m です。"
)
_WELL_FELL = Text(
    "The paired well {well} fell {change:.2f} m in {days} days, to {depth:.2f} m, which loads the clay.",
    "対応する観測井 {well} の水位が {days} 日間で {change:.2f} m 低下して GL−{depth:.2f} m となり、"
    "粘土層の有効応力が増えています。",
)
_WELL_ROSE = Text(
    "The paired well {well} rose {change:.2f} m in {days} days, to {depth:.2f} m, which unloads the clay.",
    "対応する観測井 {well} の水位が {days} 日間で {change:.2f} m 上昇して GL−{depth:.2f} m となり、"
    "粘土層の有効応力が減っています。",
)
_WELL_STEADY = Text(
    "The paired well {well} stands at {depth:.2f} m, within {change:.2f} m of {days} days ago.",
    "対応する観測井 {well} の水位は GL−{depth:.2f} m で、{days} 日前との差は {change:.2f} m です。",
)


def beyond_design(gauge: Sensor, settlement_mm: float, design_mm: float, time: datetime, before: Level) -> Finding:
    """Raised 20% and 3 mm beyond the curve, and cleared at half of that."""
    margin_mm = 0.2 * design_mm + 3
    level = _held((settlement_mm - design_mm) / margin_mm, before)
    summary = _DESIGN.format(gauge=gauge.label, value=settlement_mm, design=design_mm)
    return _finding(DESIGN, gauge, level, time, summary, settlement_mm, design_mm + margin_mm)


def outside_band(
    gauge: Sensor, settlement_mm: float, lower_mm: float, upper_mm: float, time: datetime, before: Level
) -> Finding:
    """One healthy reading in 20 lies outside a 95% band, so the alert waits for half as far again, and 1.5 mm."""
    margin_mm = max((upper_mm - lower_mm) / 4, 1.5)
    level = _held(max(settlement_mm - upper_mm, lower_mm - settlement_mm) / margin_mm, before)
    summary = _BAND.format(gauge=gauge.label, value=settlement_mm, lower=lower_mm, upper=upper_mm)
    edge_mm = lower_mm if settlement_mm < lower_mm else upper_mm
    return _finding(BAND, gauge, level, time, summary, settlement_mm, edge_mm)


def accelerating(gauge: Sensor, found: Acceleration, time: datetime, before: Level) -> Finding:
    summary = _RATE.format(gauge=gauge.label, rate=found.rate_mm_year, days=found.days, before=found.before_mm_year)
    return _finding(ACCELERATION, gauge, _held(found.excess, before), time, summary, found.rate_mm_year, unit="mm/y")


def stepped(gauge: Sensor, recent: Sequence[Step], least_mm: float, time: datetime, zone: tzinfo) -> Finding:
    """Steps that cancel, as when a lorry parks and leaves, raise nothing."""
    size_mm = sum(step.size_mm for step in recent)
    if abs(size_mm) < least_mm:
        return _finding(STEP, gauge, Level.NORMAL, time, _NO_STEP.format(gauge=gauge.label))
    largest = max(recent, key=lambda step: abs(step.size_mm))
    date, quake = largest.time.astimezone(zone).date(), _QUAKE if largest.earthquake else ""
    summary = _STEP.format(gauge=gauge.label, size=size_mm, date=date, quake=quake)
    found = _finding(STEP, gauge, Level.CAUTION, time, summary, size_mm, least_mm, check=_CHECK_STEP)
    return replace(found, began=min(step.time for step in recent))


def limit_ahead(
    gauge: Sensor, dates: Mapping[Level, datetime], notice: timedelta, time: datetime, zone: tzinfo, before: Level
) -> Finding:
    """Caution when a limit not yet reached is due within the notice, and warning when that is the critical one."""

    def level_for(limit: Level) -> Level:
        return Level.WARNING if limit is Level.CRITICAL else Level.CAUTION

    due = [limit for limit, date in dates.items() if date - time <= notice * (1.5 if before >= level_for(limit) else 1)]
    if not due or gauge.limits_mm is None:
        return _finding(LIMIT_AHEAD, gauge, Level.NORMAL, time, _NONE_AHEAD.format(gauge=gauge.label, days=notice.days))
    limit_mm, date = gauge.limits_mm.by_level[max(due)], dates[max(due)].astimezone(zone).date()
    summary = _AHEAD.format(gauge=gauge.label, level=max(due).label, limit=limit_mm, date=date)
    return _finding(LIMIT_AHEAD, gauge, level_for(max(due)), time, summary, limit=limit_mm, check=_CHECK_AHEAD)


def paired_well(well: Sensor, depth_m: float | None, earlier_m: float | None, days: int) -> Text:
    """What the water did, to show beside an anomaly."""
    if depth_m is None or earlier_m is None:
        return (_WELL_UNKNOWN if depth_m is None else _WELL_AT).format(well=well.label, depth=depth_m)
    fall_m = depth_m - earlier_m
    words = _WELL_STEADY if abs(fall_m) < WELL_MOVED_M else _WELL_FELL if fall_m > 0 else _WELL_ROSE
    return words.format(well=well.label, depth=depth_m, change=abs(fall_m), days=days)


def _held(excess: float, before: Level) -> Level:
    return Level.CAUTION if excess >= (0.5 if before else 1) else Level.NORMAL


def _finding(
    rule: str,
    gauge: Sensor,
    level: Level,
    time: datetime,
    summary: Text,
    value: float | None = None,
    limit: float | None = None,
    *,
    unit: str = "mm",
    check: Text = _CHECK_GROUND,
) -> Finding:
    return Finding(
        rule=rule,
        subject=gauge.id,
        level=level,
        time=time,
        summary=summary,
        value=value,
        limit=limit,
        unit=unit,
        zone=gauge.zone,
        check=check if level else None,
    )
