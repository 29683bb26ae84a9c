"""Levee sections against their design criteria."""

from datetime import datetime
from typing import NamedTuple

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.rules.limits import held_level
from groundwatch.analysis.earthquakes.events import Event
from groundwatch.analysis.levees.checks import Check
from groundwatch.analysis.levees.drainage import Slowing
from groundwatch.analysis.levees.pore_pressure import ZoneRatio
from groundwatch.site import Level, Limits, Text
from groundwatch.site.levees import Compaction, Drainage, Levee

DRAINAGE, PORE_PRESSURE, COMPACTION = "slow_drainage", "pore_pressure_ratio", "compaction"


class _Wording(NamedTuple):
    unit: str
    hysteresis: float
    summary: Text
    check: Text


_RULES = {
    "crest_margin": _Wording(
        "m",
        0.02,
        Text(
            "After the predicted earthquake settlement, the crest of {levee} has a margin of {value:.2f} m{limit}.",
            "{levee} の地震後の予測天端高は、照査水位に対して余裕が {value:.2f} m です{limit}。",
        ),
        Text("Level the crest, and consider raising it.", "天端高を測量し、かさ上げの要否を検討してください。"),
    ),
    "toe_gradient": _Wording(
        "",
        0.03,
        Text(
            "The gradient from the river to the toe drain of {levee} is {value:.2f}{limit}.",
            "{levee} の河川水際からドレーンまでの平均動水勾配は {value:.2f} です{limit}。",
        ),
        Text(
            "Patrol the landside toe for boils and cloudy seepage.",
            "川裏のり尻の噴砂や濁った漏水の有無を巡視してください。",
        ),
    ),
    "edge_settlement": _Wording(
        "mm",
        3.0,
        Text(
            "Settlement differs by {value:.0f} mm across the edge of the treated ground at {levee}{limit}.",
            "{levee} の改良域端部での不同沈下量は {value:.0f} mm です{limit}。",
        ),
        Text("Look for cracks and steps along the edge.", "境界部の亀裂や段差の有無を確認してください。"),
    ),
    DRAINAGE: _Wording(
        "",
        0.3,
        Text(
            "After the last flood, {well} in {levee} took {value:.1f} times the usual time to drain{limit}.",
            "直近の出水後、{levee} の {well} の水位低下に通常の {value:.1f} 倍の時間がかかっています{limit}。",
        ),
        Text(
            "Look for a clogged drain, or for water held behind the works.",
            "ドレーンの目詰まりや、対策工背面の滞水の有無を確認してください。",
        ),
    ),
    COMPACTION: _Wording(
        "",
        0.03,
        Text(
            "At today's water level, the lowest FL in the compacted ground of {levee} is {value:.2f}{limit}.",
            "現在の地下水位では、{levee} の締固め範囲の最小FLは {value:.2f} です{limit}。",
        ),
        Text("Find out why the water in the levee is high.", "堤体内の水位が高い原因を調べてください。"),
    ),
    PORE_PRESSURE: _Wording(
        "",
        0.0,
        Text(
            "In the earthquake, the excess pore-pressure ratio at {sensor}, in the treated ground of {levee}, "
            "reached {value:.2f}{more}{limit}.",
            "地震時、{levee} の改良域にある {sensor} の過剰間隙水圧比は {value:.2f}{more}に達しました{limit}。",
        ),
        Text(
            "Inspect the section for cracks, slumps and sand boils.",
            "堤防の亀裂、のり崩れ、噴砂の有無を点検してください。",
        ),
    ),
}
_LIMIT = Text("; the {level} limit is {limit}", "（{level}の管理値は {limit}）")
_DRY = Text(
    "The compacted ground of {levee} holds no saturated soil that can liquefy.",
    "{levee} の締固め範囲に、液状化の対象となる飽和土層はありません。",
)
_OR_MORE = Text(" or more", " 以上")


def check(levee: Levee, checked: Check, value: float, before: Level, time: datetime, past: bool = False) -> Finding:
    level = held_level(checked.limits, value, before, _RULES[checked.name].hysteresis)
    return _finding(checked.name, levee, checked.limits, level, value, time, past)


def drainage(levee: Levee, keys: Drainage, well: str, slowing: Slowing, before: Level, known: bool) -> Finding | None:
    """Unless every well's fall is `known` in full, the level can only rise."""
    level = held_level(keys.limits_slowing, slowing.ratio, before, _RULES[DRAINAGE].hysteresis)
    if not known and (not level or level < before):
        return None
    return _finding(DRAINAGE, levee, keys.limits_slowing, level, slowing.ratio, slowing.last.until, well=well)


def compaction(levee: Levee, keys: Compaction, lowest_fl: float, before: Level, time: datetime) -> Finding:
    level = held_level(keys.limits_fl, lowest_fl, before, _RULES[COMPACTION].hysteresis)
    return _finding(COMPACTION, levee, keys.limits_fl, level, lowest_fl, time)


def compaction_dry(levee: Levee, time: datetime) -> Finding:
    summary = _DRY.format(levee=levee.label)
    return Finding(rule=COMPACTION, subject=levee.id, level=Level.NORMAL, time=time, summary=summary, zone=levee.zone)


def pore_pressure(levee: Levee, treated: ZoneRatio, event: Event) -> Finding | None:
    """A clipped record is at least a caution, since nobody knows how high it went."""
    if treated.ru is None:
        return None
    level = max(levee.limits_ru.level_of(treated.ru), Level.CAUTION if treated.clipped else Level.NORMAL)
    if not level:
        return None
    more, time = _OR_MORE if treated.bound else Text("", " "), event.first_given
    return _finding(PORE_PRESSURE, levee, levee.limits_ru, level, treated.ru, time, sensor=treated.sensor, more=more)


def _finding(
    rule: str,
    levee: Levee,
    limits: Limits,
    level: Level,
    value: float,
    time: datetime,
    past: bool = False,
    **fields: object,
) -> Finding:
    wording, limit = _RULES[rule], limits.by_level.get(level)
    against = "" if limit is None else _LIMIT.format(level=level.label, limit=f"{limit:g} {wording.unit}".strip())
    return Finding(
        rule=rule,
        subject=levee.id,
        level=level,
        time=time,
        summary=wording.summary.format(levee=levee.label, value=value, limit=against, **fields),
        value=value,
        limit=limit,
        unit=wording.unit,
        zone=levee.zone,
        check=wording.check,
        past=past,
    )
