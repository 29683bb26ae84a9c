"""The sheet that tells a buyer what is known of a plot's liquefaction, as the Building Research Institute proposes."""

from collections.abc import Callable
from math import isnan
from typing import NamedTuple

from groundwatch import __version__
from groundwatch.analysis.liquefaction.admissibility import is_too_weak, openings
from groundwatch.analysis.liquefaction.wording import conditions
from groundwatch.monitor.boreholes import ground_of
from groundwatch.monitor.district.premises import Premises
from groundwatch.monitor.particulars import standing
from groundwatch.reports.document import Document
from groundwatch.reports.sections.penetration import ASSUMED_WATER
from groundwatch.reports.sections.plans import work_words
from groundwatch.site import Language, Sensor, Text
from groundwatch.site.liquefaction import RANKS, Borehole
from groundwatch.site.particulars import NOT_KNOWN, YES_OR_NO, DisclosedWorks, Disclosure
from groundwatch.site.times import DAY
from groundwatch.site.works import Fill, Stage
from groundwatch.verdict.outcomes import Mark, listed

TITLE = Text("Information on liquefaction for a buyer", "液状化に関する情報提供シート")
DISTRICT = ""  # the subject of what is entered once for every plot
LOGS_LISTED = 3

_NO_RATING = Text(
    "This sheet gives information, and is no rating under the housing performance standard.",
    "本シートは情報提供を目的とするもので、住宅性能表示基準に基づく評価ではない。",
)
_UNKNOWN = Text("“Not known” does not mean that there is none.", "「不明」は、該当がないことを意味しない。")
_HEADINGS = Text("Item|Present|Content|Source", "項目|有無|内容|出典")
_MONITORING = Text("Monitoring", "動態観測")
_PLAN = Text("Plan of works", "施工計画")
_LOGS = Text("Borehole logs", "柱状図")
_LOG = Text(
    "{name} ({where}): {method} to {depth:g} m; tests {tests}, laboratory samples {samples}.",
    "{name}（{where}）：{method}、深度 {depth:g} m、試験 {tests} 点、室内試験の試料 {samples} 点。",
)
_NONE_ON_IT = Text("None is known on the plot itself. Nearby:", "敷地内の調査は確認できない。近傍の調査：")
_WELL = Text(
    "Well {name} ({where}), {how}: daily means of {low:z.2f} to {high:z.2f} m below ground, from {first} to {last}.",
    "観測井 {name}（{where}、{how}）：日平均水位 GL−{low:z.2f}〜{high:z.2f} m（{first}〜{last}）。",
)
_BETWEEN = Text(
    "Estimated on the plot on this day: {depth:z.2f} m below ground, or {highest:z.2f} m allowing for error.",
    "観測井から推定した基準日の敷地の水位：GL−{depth:z.2f} m（誤差を見込むと GL−{highest:z.2f} m）。",
)
_NOT_NOW = Text("The plot's own level on this day is not known.", "基準日における敷地の水位は不明。")
_INDEX = Text(
    "Dcy {it.dcy_cm:.1f} cm, PL {it.pl:.1f}, crust H1 {it.h1_m:.1f} m, rank {it.rank} ({how}).",
    "Dcy {it.dcy_cm:.1f} cm、PL {it.pl:.1f}、非液状化層厚 H1 {it.h1_m:.1f} m、ランク {it.rank}（{how}）。",
)
_RANKS = Text("Ranks run from A, the best, to C.", "ランクはAが最も良く、Cが最も悪い。")
_ONE_DAY = Text(
    "The index worsens when the water rises, in a wet season or if draining stops.",
    "多雨期や排水の停止により水位が上がると、指標は悪化する。",
)
_ASSUMED = Text("Values that the log lacks are assumed.", "柱状図にない値は仮定した。")
_OPEN = Text(
    "The log leaves part of the ground open, or the shaking is weaker than the guidance asks, so it may be worse.",
    "柱状図で確認できない地層があるか、想定地震動がガイダンスより小さいため、実際はより不利な可能性がある。",
)
_FROM_LOG = Text(
    "Calculated from {name} ({where}), the least favourable log at hand.",
    "参照できる柱状図のうち最も不利な {name}（{where}）による計算値。",
)
_WORKS = {
    "method": Text("Class: {}", "工法分類：{}"),
    "title": Text("Name: {}", "工法名称：{}"),
    "when": Text("Date: {}", "施工時期：{}"),
    "content": Text("Content: {}", "工事内容：{}"),
    "report": Text("Report: {}", "工事報告書：{}"),
}
_LOWERING = Text(
    "lowering of the water table, which lasts only while it is drained", "地下水位低下工法（排水を続ける間のみ有効）"
)
_GRID = Text("grid of underground walls", "格子状地中壁工法")
_MAY_REACH = Text(
    "The district has these works, but whether they reach this plot is not known: {works}.",
    "地区内に次の工事があるが、本敷地に及ぶかは不明：{works}。",
)
_DISPUTED = Text(
    "The records disagree. An entry says that there is none:", "記録が一致しない。次の入力では「なし」とされている："
)


class Known(NamedTuple):
    """What the site itself says of a row."""

    is_present: bool
    lines: list[Text]
    source: Text


class Row(NamedTuple):
    label: Text
    model: type[Disclosure] = Disclosure
    known: Callable[[Premises], Known | None] = lambda _: None


def _where(premises: Premises, point: Sensor | Borehole) -> Text:
    if isnan(distance_m := premises.distance_m(point)):
        return Text("distance not known", "距離不明")
    return (
        Text("{m:.0f} m away", "約 {m:.0f} m 先").format(m=distance_m) if distance_m else Text("on the plot", "敷地内")
    )


def _investigation(premises: Premises) -> Known:
    on_it = [each for each in premises.boreholes if premises.distance_m(each) == 0]
    lines = []
    for borehole in on_it or premises.boreholes[:LOGS_LISTED]:
        log = ground_of(premises.site, borehole).log
        method = (
            Text("boring with SPT", "ボーリング・標準貫入試験") if log.spt else Text("screw-weight sounding", "SWS試験")
        )
        counts = {"depth": log.layers[-1].bottom_m, "tests": len(log.spt or log.sws), "samples": len(log.samples)}
        lines.append(_LOG.format(name=borehole.id, where=_where(premises, borehole), method=method, **counts))
    return Known(bool(on_it), [_NONE_ON_IT, *lines] if lines and not on_it else lines, _LOGS)


def _water(premises: Premises) -> Known:
    history, lines = premises.history, []
    for well in (well for well in premises.wells if well.id not in premises.doubted):
        if len(daily_m := history.daily(well.id, history.at - 365 * DAY)["value"]):
            first, last = (time.astimezone(premises.site.tz).date() for time in daily_m.index[[0, -1]])
            how = Text("read by hand", "手測り") if well.read_by_hand else Text("logged", "自記水位計")
            span = {"low": daily_m.min(), "high": daily_m.max(), "first": first, "last": last}
            lines.append(_WELL.format(name=well.id, where=_where(premises, well), how=how, **span))
    if (water := premises.water) is None:
        return Known(bool(lines), [_NOT_NOW, *lines] if lines else [], _MONITORING)
    return Known(True, [_BETWEEN.format(depth=water.depth_m, highest=water.highest_m), *lines], _MONITORING)


def _index(premises: Premises) -> Known | None:
    """As the map judges the plot: by the worst log, with the water as high as its error allows."""
    if not premises.boreholes:
        return None
    site, water = premises.site, premises.water
    depths_m = {Text("Before the works: ", "施工前："): site.site.initial_depth_m}
    if water:
        depths_m[Text("On this day: ", "基準日：")] = water.highest_m
    assessed = {
        each: [ground_of(site, each).at(premises.at_log_m(each, depth_m)) for depth_m in depths_m.values()]
        for each in premises.boreholes
    }
    worst = max(assessed, key=lambda each: (RANKS.index(assessed[each][-1].rank), assessed[each][-1].dcy_cm))
    lines = [_FROM_LOG.format(name=worst.id, where=_where(premises, worst))]
    results, ground = assessed[worst], ground_of(site, worst)
    lines += [when + _INDEX.format(it=it, how=conditions(it)) for when, it in zip(depths_m, results, strict=True)]
    lines += [] if water else [Text("On this day: not known.", "基準日：不明。")]
    is_open = is_too_weak(ground.criteria) or bool(openings(ground, worst.base_of_sand_m))
    remarks = [
        _RANKS,
        _ONE_DAY if water else None,
        None if "initial_depth_m" in site.site.model_fields_set else ASSUMED_WATER,
        _ASSUMED if results[-1].assumed else None,
        _OPEN if is_open else None,
    ]
    return Known(True, [*lines, listed(remarks, " ", "")], _LOGS)


def _dated(premises: Premises, work: Stage | Fill) -> Text:
    ended = work.end.astimezone(premises.site.tz).date()
    when = (
        Text(f" (ended {ended})", f"（{ended} 完了）")
        if work.end <= premises.history.at
        else Text(" (not complete)", "（未完了）")
    )
    return work_words(work) + when


def _works_words(**facts: Text | str | None) -> list[Text]:
    said = {key: listed([facts.get(key) or NOT_KNOWN]) for key in _WORKS}
    return [Text(words.en.format(said[key].en), words.ja.format(said[key].ja)) for key, words in _WORKS.items()]


def _countermeasure(premises: Premises) -> Known | None:
    site = premises.site
    if any(ground_of(site, each).log.grid_walls for each in premises.boreholes[:1]):
        return Known(True, _works_words(method=_GRID), _LOGS)
    if not (stages := site.stages_in(premises.zone)):
        return None
    content = listed(_dated(premises, stage) for stage in stages)
    if not premises.is_lowered:
        return Known(False, [_MAY_REACH.format(works=content)], _PLAN)
    if stages[0].start > premises.history.at:
        return Known(False, [Text("Planned, and not begun: ", "計画中（未着手）：") + content], _PLAN)
    began = stages[0].start.astimezone(site.tz).date()
    return Known(True, _works_words(method=_LOWERING, when=Text(f"from {began}", f"{began}〜"), content=content), _PLAN)


def _forming(premises: Premises) -> Known | None:
    fills = listed(_dated(premises, fill) for fill in premises.site.fills_in(premises.zone))
    return Known(False, [_MAY_REACH.format(works=fills)], _PLAN) if fills.en else None


AREA = {
    "map": Row(Text("Liquefaction map, and its wording", "液状化マップとその表記")),
    "past": Row(Text("Past liquefaction nearby", "周辺の液状化履歴")),
    "landform": Row(Text("Landform", "地形分類")),
    "use": Row(Text("Former land use", "旧土地利用")),
}
PLOT = {
    "investigation": Row(Text("Ground investigation", "地盤調査"), known=_investigation),
    "water": Row(Text("Water level", "地下水位"), known=_water),
    "index": Row(Text("Liquefaction index", "液状化に関する指標"), known=_index),
    "forming": Row(Text("Land forming, and its drawings", "宅地造成とその図面"), known=_forming),
    "ground": Row(Text("Ground works against liquefaction", "地盤の液状化対策工事"), DisclosedWorks, _countermeasure),
    "other": Row(Text("Other ground works", "その他の地盤工事"), DisclosedWorks),
}
HOUSE = {"foundation": Row(Text("Foundation works against liquefaction", "基礎の液状化対策工事"), DisclosedWorks)}
PARTS = {
    Text("(イ) The area", "（イ）液状化に関する広域的情報"): AREA,
    Text("(ロ) The plot", "（ロ）個別の敷地の情報"): PLOT,
    Text("(ハ) The house", "（ハ）住宅の基礎等の情報"): HOUSE,
}
ROWS = AREA | PLOT | HOUSE


def subject_of(row: str, name: str) -> str:
    return f"{row} {name}"


def own_subject(row: str, premises: Premises) -> str:
    return subject_of(row, premises.building if row in HOUSE else premises.plot or premises.name)


def buyers_sheet(premises: Premises, language: Language) -> Document:
    site, day = premises.site, premises.history.at.astimezone(premises.site.tz).date()
    document = Document(language, TITLE[language], "", "", f"{day}  |  groundwatch {__version__}")
    document.subtitle, document.notice = document.say(site.name), document.say(site.site.notice)
    plot = [(Text("Plot", "宅地"), premises.plot)] if premises.plot else []
    house = [(Text("House", "家屋"), premises.label)] if premises.house else []
    document.facts([*house, *plot, (Text("As it stood on", "基準日"), str(day))])
    write(document, premises)
    return document


def write(document: Document, premises: Premises) -> None:
    document.banner(_NO_RATING, _UNKNOWN, "muted")
    for title, rows in PARTS.items():
        document.heading(title)
        document.table(None, _HEADINGS, [_cells(premises, key, row) for key, row in rows.items()])


def _cells(premises: Premises, key: str, row: Row) -> tuple[Text, Mark, Text | None, Text | None]:
    """What was entered for the plot holds for its house, and what was entered for the district for every plot."""
    subjects = [own_subject(key, premises), subject_of(key, premises.name), subject_of(key, DISTRICT)]
    found = (standing(premises.data, row.model, subject, premises.history.at) for subject in subjects)
    entered, known = next((each for each in found if each and each != row.model()), row.model()), row.known(premises)
    is_disputed = bool(known and known.is_present and entered.present == "no")
    lines: list[Text | str] = [entered.content]
    if isinstance(entered, DisclosedWorks) and entered.present != "no" and entered != DisclosedWorks():
        lines = [*_works_words(**entered.model_dump() | {"report": YES_OR_NO.get(entered.report or "")})]
    sources: list[Text | str] = [entered.source]
    if is_disputed:
        lines = [_DISPUTED, entered.content or entered.source]
    if known and known.lines and (known.is_present or not entered.present):
        lines, sources = [*known.lines, *lines], [known.source, *sources]
    present = None if is_disputed else "yes" if known and known.is_present else entered.present
    mark = Mark(YES_OR_NO[present], "muted") if present else Mark(NOT_KNOWN, "unknown")
    content, source = (listed(parts, "\n", "\n") if any(parts) else None for parts in (lines, sources))
    return row.label, mark, content, source
