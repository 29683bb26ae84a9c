"""Gauges against their limits, the design and the forecast."""

from functools import partial

from groundwatch.analysis.settlement.methods import CREEP, LABELS, WELL
from groundwatch.monitor.topics.settlement_fits import DRAWN_AHEAD
from groundwatch.reports import drawings
from groundwatch.reports.document import Words
from groundwatch.reports.draft import Draft, number
from groundwatch.site import Kind, Text
from groundwatch.site.times import DAY
from groundwatch.verdict.criteria import final_limit_mm
from groundwatch.verdict.evidence import Record
from groundwatch.verdict.outcomes import listed
from groundwatch.verdict.state import State

SETTLEMENT = Text("Settlement (mm)", "沈下量 (mm)")

METHODS = [name for name in LABELS if name not in (CREEP, WELL)]  # those that a committee expects, and that end

_ABOUT = Text(
    "Settlement is positive downward. The forecast is a weighted blend of the observational methods, steady creep and "
    "a back-analysis, each weighted by how well it predicted the gauge's own later readings. A final settlement is "
    "given only where the slowing is beyond doubt. For a gauge that has converged, it comes from the fit that judged "
    "so, in which neighbouring points share their time constant.",
    "沈下量は下向きを正とする。予測値は、各観測的手法、定常クリープおよび逆解析の結果を、"
    "その計器の過去の計測値をどれだけ正しく予測できたかに応じて重み付けして合成したものである。"
    "最終沈下量は、沈下の減速が確かな場合に限り示す。収束した測点の採用値は、"
    "近傍の測点で時定数を共有した収束判定の解析による。",
)


def write(draft: Draft) -> None:
    document, evidence = draft.document, draft.evidence
    judged = [draft.criteria[key] for key in ("settlement", "converged") if key in draft.criteria]

    def place(record: Record) -> tuple[int, float]:
        return min(each.place_of(record.sensor.id)[0] for each in judged), -(record.now or 0)

    if not (
        gauges := sorted((each for each in evidence.of_kind(Kind.SETTLEMENT) if not each.sensor.benchmark), key=place)
    ):
        return
    document.section(Text("Settlement", "地盤沈下"))
    document.paragraph(_ABOUT)
    headings = [
        Text(
            "Gauge|At the end|Limit|Design by now|Rate|Degree|Trend|Within limit",
            "沈下観測点|期末|管理値|設計値（期末）|沈下速度|圧密度|傾向|管理値判定",
        ),
        Text("Converged", "収束判定") if len(judged) > 1 else None,
    ]
    document.ranking(
        Text("Settlement at the end of the period", "期末の沈下量と収束状況"),
        listed(headings, "|", "|"),
        [[*_state(draft, record), *(each.mark_of(record.sensor.id) for each in judged)] for record in gauges],
    )
    document.ranking(
        Text("Final settlement by each method, in mm", "各手法による予測最終沈下量の比較（mm）"),
        listed(
            [
                Text("Gauge|Design", "沈下観測点|設計値"),
                *map(LABELS.__getitem__, METHODS),
                Text("Forecast|95% band", "採用値|95% 予測幅"),
            ],
            "|",
            "|",
        ),
        [_finals(draft, record) for record in gauges if evidence.value(record.sensor.id, "final_mm") is not None],
    )
    lines = {record.sensor.id: record.whole["value"] for record in gauges if not record.sensor.is_below_surface}
    draft.together(Text("Settlement since the first reading", "観測開始からの沈下量の推移"), lines, SETTLEMENT)
    # A house's corners are shown by its tilt, so they come after the ground's gauges of the same verdict.
    corners = {gauge for watched in evidence.houses for gauge in watched.house.gauges}
    drawn = sorted(gauges, key=lambda record: (place(record)[0], record.sensor.id in corners))
    for record in draft.chosen([record for record in drawn if len(record.whole)]):
        chart(draft, record)


def _state(draft: Draft, record: Record) -> list[Words]:
    metrics = ("design_mm", "settlement_rate_mm_year", "consolidation_degree", "settlement_state")
    limit = number(final_limit_mm(record.sensor), 1, " mm")
    *figures, trend = draft.results(record.sensor.id, metrics)
    is_idle = record.sensor.id in draft.evidence.idle
    return [
        record.sensor.label,
        number(record.now, 1, " mm"),
        limit,
        *figures,
        State.RETIRED.label if is_idle else trend,
    ]


def _finals(draft: Draft, record: Record) -> list[Words]:
    evidence, name = draft.evidence, record.sensor.id
    by_method = evidence.forecasts[name].final_by_method_mm
    finals = (evidence.value(name, "design_final_mm"), *map(by_method.get, METHODS), evidence.value(name, "final_mm"))
    lower, upper = (number(evidence.value(name, metric), 1) for metric in ("final_lower_mm", "final_upper_mm"))
    band = Text("{lower} to {upper}", "{lower}～{upper}").format(lower=lower, upper=upper)
    return [record.sensor.label, *(number(final, 1) for final in finals), band]


def chart(draft: Draft, record: Record) -> None:
    evidence, gauge = draft.evidence, record.sensor
    ahead = min(evidence.scope.end - record.whole.index[0], DRAWN_AHEAD)
    draw = partial(
        drawings.settlement,
        readings_mm=record.whole["value"].shift(12, "h"),
        forecast=evidence.forecasts.get(gauge.id),
        end=evidence.scope.end + max(ahead, DAY),
        zone=evidence.site.tz,
        language=draft.document.language,
        design=evidence.designs.get(gauge.id),
        limits_mm=gauge.limits_mm,
    )
    draft.document.figure(Text("Settlement at {name}", "{name} の沈下量").format(name=gauge.label), draw, 2.85)
