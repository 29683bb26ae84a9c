"""Wells, drawdown outside the wall, and the drains."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from groundwatch.analysis.groundwater import indicators, watch
from groundwatch.analysis.groundwater.days import midnights
from groundwatch.analysis.series import Series
from groundwatch.plots.overview import MOST_NAMED
from groundwatch.reports import drawings
from groundwatch.reports.draft import Draft, days_words, number
from groundwatch.reports.sections.plans import zone_name
from groundwatch.site import Kind, Sensor, Text
from groundwatch.verdict.evidence import Evidence, Record
from groundwatch.verdict.outcomes import Criterion, percent
from groundwatch.verdict.tallies import drawdown_limit_m
from groundwatch.verdict.water import share_on_target

DEPTH = Text("Depth below ground (m)", "地下水位 (GL− m)")
DISCHARGE = Text("Discharge (m³/h)", "排水量 (m³/h)")

_ABOUT = Text(
    "Depths are below ground. A day is on target only if every good reading of that day was. The charts show the "
    "readings, or daily means over a long period, with the expected level where the record allows a model.",
    "水位は地表面からの深さで示す。その日の有効な計測値がすべて目標水位以深であった日を達成日とする。"
    "図は計測値（長期間では日平均値）で、モデルを作成できた地点には気象等から求めた想定水位と95% 想定幅を併記した。",
)


def worst_first(evidence: Evidence, criteria: Mapping[str, Criterion]) -> list[Record]:
    """Among equals, wells inside and outside the wall take turns in proportion to their numbers."""
    alarmed, places = {finding.subject for finding in evidence.findings}, {}
    for key, outside in (("water", False), ("outside", True)):
        names = [r.sensor.id for r in evidence.of_kind(Kind.WATER_LEVEL) if r.sensor.outside_wall is outside]
        for place, name in enumerate(sorted(names, key=criteria[key].place_of)):
            places[name] = criteria[key].place_of(name)[0], name not in alarmed, place / len(names)
    return [evidence.records[name] for name in sorted(places, key=places.__getitem__)]


def wells_to_draw(evidence: Evidence, criteria: Mapping[str, Criterion]) -> list[Record]:
    return [record for record in worst_first(evidence, criteria) if len(record.daily)]


def write(draft: Draft) -> None:
    document, evidence = draft.document, draft.evidence
    if not (wells := worst_first(evidence, draft.criteria)):
        return
    document.section(Text("Groundwater", "地下水位"))
    document.paragraph(_ABOUT)
    inside = [record for record in wells if not record.sensor.outside_wall]
    document.ranking(
        Text("Wells", "観測井の水位"),
        Text(
            "Well|Target|At the end|Mean|Highest|Seasonal range, last year|"
            "Days on target|Longest breach|Valid days|Verdict",
            "観測井|目標水位|期末|平均|最高|季節変動幅（直近1年）|達成率|最長の未達|有効日数率|判定",
        ),
        [_well_row(draft, record) for record in inside],
    )
    outside_table(draft)
    lines = {record.sensor.id: record.whole["value"] for record in (wells if len(wells) <= MOST_NAMED else inside)}
    where = Text(", inside the wall", "（止水壁内）") if len(lines) < len(wells) else ""
    caption = Text("Water levels since the first reading{where}", "観測開始からの地下水位の推移{where}")
    draft.together(caption.format(where=where), lines, DEPTH)
    for record in draft.chosen(wells_to_draw(evidence, draft.criteria)):
        hydrograph(draft, record)
    _drains(draft)


def _well_row(draft: Draft, record: Record) -> list[Text | str | None]:
    evidence, name = draft.evidence, record.sensor.id
    summary = evidence.summaries[name]
    share = share_on_target(summary)
    depths_m = (record.now, summary.period.mean, summary.period.lowest, evidence.value(name, "seasonal_range_m"))
    return [
        record.sensor.label,
        evidence.result(name, "target_depth_m"),
        *(number(depth_m, 2, " m") for depth_m in depths_m),
        None if share is None else percent(share),
        None if share is None else days_words(summary.missed.longest_days),
        None if evidence.is_new(record.sensor) and not record.received else percent(evidence.valid_share(name)),
        draft.criteria["water"].mark_of(name),  # type: ignore[list-item]
    ]


def outside_table(draft: Draft) -> None:
    evidence, criterion = draft.evidence, draft.criteria["outside"]
    wells = [record for record in evidence.of_kind(Kind.WATER_LEVEL) if record.sensor.outside_wall]
    draft.document.ranking(
        Text("Drawdown outside the wall, against the level before the works", "止水壁外の水位低下量（施工前との比較）"),
        Text(
            "Well|Depth at the end|Mean drawdown|Last 30 days|Limit|Valid days|Verdict",
            "観測井|期末の水位|低下量（期間平均）|低下量（直近30日）|管理値|有効日数率|判定",
        ),
        [
            (
                record.sensor.label,
                number(record.now, 2, " m"),
                number(evidence.summaries[record.sensor.id].drawdown.mean, 2, " m"),
                evidence.result(record.sensor.id, "outside_drawdown_m"),
                number(drawdown_limit_m(evidence.site, record.sensor), 2, " m"),
                percent(evidence.valid_share(record.sensor.id)),
                criterion.mark_of(record.sensor.id),
            )
            for record in sorted(wells, key=lambda record: criterion.place_of(record.sensor.id))
        ],
    )


def rain_at(evidence: Evidence, sensor: Sensor) -> "Series | None":
    gauges = [record.sensor for record in evidence.of_kind(Kind.RAIN)]
    gauge = watch.drivers_of(evidence.site, sensor, gauges).get("rain")
    if gauge is None or gauge.id not in evidence.records or evidence.records[gauge.id].daily.empty:
        return None
    # A day's bar reaches to the next entry, so every day needs one, and one more after the last.
    days = midnights(np.append(evidence.days, evidence.days[-1] + 1), evidence.site.tz).tz_convert("UTC")
    return evidence.records[gauge.id].daily["value"].reindex(days).fillna(0)


def hydrograph(draft: Draft, record: Record) -> None:
    evidence, well = draft.evidence, record.sensor
    draw = partial(
        drawings.hydrograph,
        span=(evidence.scope.start, evidence.scope.end),
        levels=record.daily["value"].shift(12, "h") if record.readings is None else record.readings,
        zone=evidence.site.tz,
        language=draft.document.language,
        baseline=evidence.baselines.get(well.id),
        target_m=indicators.target_curve(evidence.site, well, evidence.midnights),
        daily_rain_mm=rain_at(evidence, well),
    )
    where = Text(", outside the wall", "（止水壁外）") if well.outside_wall else ""
    caption = Text("Water level at {well}{where}", "{well} の地下水位{where}").format(well=well.label, where=where)
    draft.document.figure(caption, draw, 2.85)


def _drains(draft: Draft) -> None:
    evidence = draft.evidence
    if not (meters := evidence.of_kind(Kind.DISCHARGE)):
        return
    draft.document.heading(Text("Drains and pumps", "排水施設"))
    draft.document.ranking(
        Text("Discharge", "排水量"),
        Text(
            "Meter|Zone|Mean|Volume on measured days|Over rain, last year|Yield against normal|Pump at the end",
            "流量計|工区|平均排水量|計測日の総排水量|降雨量比（直近1年）|基準期間に対する排水能力|期末の状態",
        ),
        [
            (
                record.sensor.label,
                zone_name(evidence.site, record.sensor.zone),
                number(record.daily["value"].mean(), 2, " m³/h"),
                number(24 * record.daily["value"].sum(min_count=1), 0, " m³"),
                *draft.results(record.sensor.id, ("discharge_rain_ratio", "drain_yield", "pump")),
            )
            for record in meters
        ],
    )
    lines = {record.sensor.id: record.daily["value"] for record in meters}
    draft.together(Text("Daily mean discharge", "日平均排水量の推移"), lines, DISCHARGE, downward=False)
