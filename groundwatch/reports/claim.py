"""The file on one house, for a resident's claim. It shows no other house."""

import math
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from groundwatch.alerts.subjects import sensors_behind
from groundwatch.analysis.houses.state import HouseState
from groundwatch.analysis.series import Series
from groundwatch.monitor.district.premises import NEAREST_WELLS, Premises
from groundwatch.plots.overview import short
from groundwatch.reports import drawings
from groundwatch.reports.document import Document, Words
from groundwatch.reports.draft import Draft, number
from groundwatch.reports.sections import correction, events, groundwater, penetration, quality
from groundwatch.reports.sections.plans import Plan, work_words
from groundwatch.reports.sections.settlement import SETTLEMENT
from groundwatch.reports.sections.structures import tilt_chart
from groundwatch.site import Kind, Language, Site, Text
from groundwatch.site.houses import House
from groundwatch.site.places import plan_metres
from groundwatch.site.times import DAY
from groundwatch.verdict.evidence import Evidence, Record, Watched

_AFTER = Text("{days} days after the start of: {work}", "「{work}」の開始から {days} 日後")
_NO_WORKS = Text("The site file lists no stages of the works.", "サイト設定に施工段階の記載がない。")
_NO_LINES = Text(
    "The site file does not give the position of the works.",
    "サイト設定に対策工の位置の記載がないため、対策工までの距離は不明である。",
)
_OTHER_WORKS = Text(
    "Works by others nearby are not recorded here, and must be looked into separately.",
    "近隣で行われた他の工事は本書の対象外であり、別途確認する必要がある。",
)


class Phase(NamedTuple):
    start: datetime | None
    end: datetime

    def of(self, series: Series) -> Series:
        return (
            series[(series.index < self.end) & (series.index >= (self.start or series.index.min()))]
            if len(series)
            else series
        )


def sensors_for(site: Site, house: House) -> set[str]:
    """Its gauges, their wells and the nearest others, and the meters and rain gauges of its zone."""
    gauges = sensors_behind(site, house)
    places = plan_metres(site.positions)
    here = next((places[name] for name in (house.id, *house.gauges) if name in places), None)
    wells = [well for well in site.of_kind(Kind.WATER_LEVEL) if house.zone is None or well.zone in (None, house.zone)]
    wells.sort(key=lambda well: math.dist(here, places[well.id]) if here and well.id in places else math.inf)
    meters = [each for each in site.of_kind(Kind.DISCHARGE) if house.zone is None or each.zone in (None, house.zone)]
    chosen = (*gauges, *wells[:NEAREST_WELLS], *meters, *site.of_kind(Kind.RAIN))
    return {sensor.id for sensor in chosen} | {gauge.paired_well for gauge in gauges if gauge.paired_well}


def distance_to_line_m(point: tuple[float, float], line: Sequence[tuple[float, float]]) -> float:
    def to_segment(start: "np.ndarray", end: "np.ndarray") -> float:
        along = np.clip(-start @ (end - start) / max((end - start) @ (end - start), 1e-12), 0, 1)
        return float(np.hypot(*(start + along * (end - start))))

    return min(to_segment(*ends) for ends in pairwise(np.array([*line, line[-1]]) - point))


def house_file(evidence: Evidence, premises: Premises, language: Language) -> Document:
    watched, ended = evidence.houses[0], evidence.works_ended
    draft = Draft.titled(Text("House file", "家屋影響調査資料"), evidence, {}, language)
    document = draft.document
    draft.head(
        (Text("House", "対象家屋"), watched.house.label),
        (Text("End of the works", "工事完了日"), evidence.date(ended) if ended else None),
    )
    if state := correction.write(document, premises, evidence.scope.start):
        _sketch(draft, watched.house, state)
    _phases(draft, watched)
    _timing(draft, watched)
    document.section(Text("The record", "経時変化"))
    if len(watched.tilt):
        tilt_chart(draft, watched)
    for kind, caption, label in (
        (Kind.SETTLEMENT, Text("Settlement of the corners", "各測点の沈下量"), SETTLEMENT),
        (Kind.WATER_LEVEL, Text("Water levels nearby", "周辺の地下水位"), groundwater.DEPTH),
        (Kind.DISCHARGE, Text("Daily mean discharge", "日平均排水量"), groundwater.DISCHARGE),
    ):
        lines = {record.sensor.id: record.daily["value"] for record in evidence.of_kind(kind)}
        draft.together(caption, lines, label, downward=kind is not Kind.DISCHARGE)
    _distances(draft, watched.house)
    document.section(Text("Other causes", "その他の要因"))
    events.earthquake_table(draft)
    document.paragraph(_OTHER_WORKS)
    penetration.write(document, premises)
    quality.write(draft)
    draft.provenance()
    document.appendix()
    return document


def _corners_mm(evidence: Evidence, house: House) -> dict[str, Series]:
    return {gauge: evidence.records[gauge].whole["value"] for gauge in house.gauges}


def _sketch(draft: Draft, house: House, state: HouseState) -> None:
    """North is up where the corners have positions of their own."""
    places = plan_metres(draft.evidence.site.positions)
    on_map = list({places[name]: None for name in house.gauges if name in places})
    has_north = len(on_map) == len(house.corners)
    draw = partial(
        drawings.sketch,
        plan_m=np.array(on_map if has_north else [(corner.x_m, corner.y_m) for corner in house.corners]),
        names=[short(name) for name in house.gauges] or [f"No. {n + 1}" for n in range(len(house.corners))],
        down_mm=np.array(state.arisen_mm),
        has_north=has_north,
        language=draft.document.language,
    )
    caption = Text(
        "Settlement of the corners on {date}, and the direction of tilt", "各測点の沈下量と傾斜の方向（{date}）"
    )
    draft.document.figure(caption.format(date=draft.evidence.date(state.time)), draw, 3.0)


def _phases(draft: Draft, watched: Watched) -> None:
    document, evidence = draft.document, draft.evidence
    document.section(Text("Before, during and after the works", "施工前・施工中・施工後の比較"))
    if not evidence.works or not evidence.works_ended:
        document.paragraph(_NO_WORKS)
        return
    began, ended = evidence.works[0].start, evidence.works_ended
    phases = [Phase(None, began), Phase(began, ended), Phase(ended, evidence.scope.end + DAY)]

    def row(words: Text, name: str, series: Series, decimals: int, unit: str, mean: bool) -> list[Words]:
        parts = [phase.of(series) for phase in phases]
        values = [(part.mean() if mean else part.iloc[-1]) if len(part) else None for part in parts]
        return [words, name, *(number(value, decimals, unit) for value in values)]

    rows = [
        row(Text("Tilt at the phase's end", "傾斜（各期間の末）"), watched.house.id, watched.tilt, 2, "/1000", False)
    ]
    for kind, words, unit in (
        (Kind.SETTLEMENT, Text("Settlement at the phase's end", "沈下量（各期間の末）"), " mm"),
        (Kind.WATER_LEVEL, Text("Mean water depth", "平均地下水位（GL−）"), " m"),
        (Kind.DISCHARGE, Text("Mean discharge", "平均排水量"), " m³/h"),
        (Kind.RAIN, Text("Mean daily rain", "平均日降水量"), " mm"),
    ):
        records: list[Record] = evidence.of_kind(kind)
        rows += [
            row(words, r.sensor.id, r.whole["value"], kind.decimals, unit, kind is not Kind.SETTLEMENT) for r in records
        ]
    caption = Text(
        "Levels and settlement; the works ran from {began} to {ended}", "水位と沈下量（施工期間 {began} ～ {ended}）"
    )
    if ended > evidence.scope.end:
        caption = Text(
            "Levels and settlement; the works start on {began} and have not ended",
            "水位と沈下量（{began} 着工、未完了）",
        )
    headings = Text("Quantity|Point|Before|During|After", "項目|地点|施工前|施工中|施工後")
    document.table(caption.format(began=evidence.date(began), ended=evidence.date(ended)), headings, rows)


def _timing(draft: Draft, watched: Watched) -> None:
    document, evidence, house = draft.document, draft.evidence, watched.house
    works = [work for work in evidence.works if work.start <= evidence.scope.end]
    document.section(Text("Timing against the stages", "施工段階との時間的関係"))
    corners_mm = _corners_mm(evidence, house)

    def gain(series: Series, start: datetime, end: datetime) -> float | None:
        before, during = Phase(None, start).of(series), Phase(start, end).of(series)
        return float(during.iloc[-1] - (before.iloc[-1] if len(before) else during.iloc[0])) if len(during) else None

    rows = []
    for work, end in zip(works, [*(work.start for work in works[1:]), evidence.scope.end], strict=False):
        gains_mm = [mm for series in corners_mm.values() if (mm := gain(series, work.start, end)) is not None]
        added = number(max(gains_mm, default=None), 1, " mm"), number(gain(watched.tilt, work.start, end), 2, "/1000")
        rows.append((work_words(work), *map(evidence.date, (work.start, work.end, end)), *added))
    document.table(
        Text(
            "What arose from the start of each stage to the start of the next",
            "各段階の開始から次の段階の開始までの増分",
        ),
        Text(
            "Stage|Start|End|Counted to|Settlement, worst corner|Tilt",
            "施工段階|開始日|完了日|集計の終期|沈下量（最大の測点）|傾斜",
        ),
        rows,
    )
    reached: list[list[Words]] = []
    for level, limit in house.limits_tilt_per_mille.by_level.items():
        times = watched.tilt.index[watched.tilt >= limit]
        begun = [work for work in works if len(times) and work.start <= times[0]]
        after = _AFTER.format(days=(times[0] - begun[-1].start).days, work=work_words(begun[-1])) if begun else None
        never = Text("not reached", "未到達") if len(watched.tilt) else None
        reached.append([level.label, f"{limit:g}/1000", evidence.date(times[0]) if len(times) else never, after])
    headings = Text("Level|Limit|First reached|Against the works", "レベル|管理値|初回到達日|施工との関係")
    document.table(Text("When the tilt reached its limits", "傾斜が管理値に達した時期"), headings, reached)


def _distances(draft: Draft, house: House) -> None:
    document, evidence, plan = draft.document, draft.evidence, Plan(draft.evidence)
    document.section(Text("Distance", "対策工・計器との距離"))
    here = next((plan.everywhere[name] for name in (house.id, *house.gauges) if name in plan.everywhere), None)
    if here is None:
        document.paragraph(
            Text("The site file does not give the house's position.", "サイト設定に本家屋の位置の記載がない。")
        )
        return
    lines = zip(evidence.site.report.works, plan.works, strict=True)
    works = sorted((distance_to_line_m(here, points), line.name) for line, points in lines)[:10]
    rows: list[list[Words]] = [[name, Text("Works", "対策工"), number(metres, 0, " m")] for metres, name in works]
    rows += [
        [record.sensor.label, record.sensor.kind.label, number(math.dist(here, plan.everywhere[name]), 0, " m")]
        for name, record in evidence.records.items()
        if record.sensor.kind in (Kind.WATER_LEVEL, Kind.DISCHARGE) and name in plan.everywhere
    ]
    document.table(
        Text("Distance from the house", "家屋からの水平距離"), Text("To|Kind|Distance", "対象|種別|距離"), rows
    )
    if not works:
        document.paragraph(_NO_LINES)
