"""Houses and levees."""

from functools import partial
from itertools import product

from groundwatch.alerts.rules.houses import final_limit
from groundwatch.analysis.levees.checks import outcomes as by_day
from groundwatch.analysis.levees.pore_pressure import expected_at, zone_ratio
from groundwatch.analysis.metrics.verdict import LEVEE_CHECKS
from groundwatch.reports import drawings
from groundwatch.reports.draft import Draft
from groundwatch.site import Text
from groundwatch.verdict.evidence import Watched
from groundwatch.verdict.houses import largest
from groundwatch.verdict.levee_works import HEADINGS, caveats_of, works_checks
from groundwatch.verdict.levees import CLAUSES, levee_checks, limit_words
from groundwatch.verdict.outcomes import Mark

_HOUSES = Text(
    "Tilt is the largest difference in settlement between two corners over their distance, "
    "counted from before the works. Reaching the limit is called possible where the top of the 95% band reaches it.",
    "傾斜は、測点間の沈下量の差をその距離で除した値の最大値であり、施工前からの増分で評価する。"
    "「到達の可能性あり」は、予測値は管理値に達しないが、95% 予測幅の上限が達することを示す。",
)
_LEVEES = Text(
    "The limits are design criteria. The crest, the gradient and the edge are judged on every day of the period, "
    "drainage by the last flood, FL at the end, and pore pressure in each earthquake.",
    "判定基準は設計上の照査値である。天端高、動水勾配、改良域端部の不同沈下は期間内の全日について、"
    "排水の遅れは直近の出水について、FL値は期末について、過剰間隙水圧比は各地震について判定する。",
)


_EXPECTED = Text(
    "Expected ru is FL^−7 for FL above 1, else 1, with the designer's FL scaled to the recorded acceleration. "
    "Our copy of the manual lacks that equation (4.4.4); its exponent is taken from 8.6.2.",
    "予測値は FL > 1 で FL^−7、それ以外で 1 とし、設計の FL を観測加速度に換算して求めた。"
    "参照した手引きでは式（4.4.4）が欠落しており、指数は 8.6.2 から復元した。",
)
_SIDES = {True: Text("treated", "改良域"), False: Text("untreated", "未改良域")}


def write_houses(draft: Draft) -> None:
    document, evidence, criterion = draft.document, draft.evidence, draft.criteria["tilt"]
    if not (houses := sorted(evidence.houses, key=lambda watched: criterion.place_of(watched.house.id))):
        return
    document.section(Text("Houses", "家屋の傾斜"))
    document.paragraph(_HOUSES)
    document.ranking(
        Text("Tilt of houses", "家屋の傾斜と変形"),
        Text(
            "House|Largest tilt|Limit|Tilt at the end|Differential settlement|Distortion|Verdict",
            "家屋|最大傾斜|管理値|期末の傾斜|不同沈下量|変形角|判定",
        ),
        [
            (
                watched.house.label,
                evidence.show("tilt_per_mille", largest(evidence, watched.house, "tilt")),
                f"{final_limit(watched.house):g}/1000",
                *draft.results(watched.house.id, ("tilt_per_mille", "differential_mm", "distortion_per_mille")),
                _worst_mark(draft, watched.house.id),
            )
            for watched in houses
        ],
    )
    ahead = ("forecast_tilt_per_mille", "forecast_tilt_upper_per_mille", "tilt_limit_date")
    document.ranking(
        Text("Tilt in the next two years", "今後2年の傾斜の予測"),
        Text("House|Highest|Top of the 95% band|Reaches the limit", "家屋|予測最大値|95% 予測幅の上限|管理値への到達"),
        [(each.house.label, *draft.results(each.house.id, ahead)) for each in houses if each.forecast],
    )
    document.ranking(
        Text("Penetration, and the official class", "めり込み沈下と被害認定の区分"),
        Text("House|Measured|Verdict", "家屋|実測値|判定"),
        [(point.subject, point.measured, point.outcome.mark) for point in draft.criteria["penetration"].worst_first],
    )
    for watched in draft.chosen([watched for watched in houses if len(watched.tilt)]):
        tilt_chart(draft, watched)


def _worst_mark(draft: Draft, name: str) -> Mark | None:
    points = (draft.criteria[key].by_subject.get(name) for key in ("tilt", "distortion"))
    outcomes = [point.outcome for point in points if point]
    return max(outcomes).mark if outcomes else None


def tilt_chart(draft: Draft, watched: Watched) -> None:
    draw = partial(
        drawings.tilt,
        house=watched.house,
        history=watched.tilt,
        forecast=watched.forecast,
        works=draft.works,
        zone=draft.evidence.site.tz,
        language=draft.document.language,
    )
    draft.document.figure(
        Text("Tilt of house {name}", "家屋 {name} の傾斜").format(name=watched.house.label), draw, 2.2
    )


def _write_works(draft: Draft) -> None:
    levees = draft.evidence.judged(draft.evidence.levees)
    checks = [(each.id, check) for each in levees for check in works_checks(each)]
    rows = [
        (name, *check.cells) for name, check in checks if check.works != "design_gradient"
    ]  # it is in the first table
    draft.document.table(Text("Design and acceptance checks", "設計照査・品質確認"), HEADINGS, rows)
    if caveats := caveats_of([check for _, check in checks]):
        draft.document.paragraph(*caveats, small=True)


def _write_ratios(draft: Draft) -> None:
    evidence, rows = draft.evidence, []
    for levee, shaken, treated in product(evidence.levees, evidence.earthquakes, _SIDES):
        zone, event = zone_ratio(levee, shaken.pore_pressures, treated), shaken.event
        if zone.ru is not None and (expected := expected_at(levee, zone, event.pga_gal)) is not None:
            measured = f"{'≥ ' * (zone.bound in ('clipped', 'sparse'))}{zone.ru:.2f}"
            when = evidence.date(event.time), f"{event.pga_gal:.0f} gal"
            rows.append((levee.id, *when, _SIDES[treated], zone.sensor, measured, f"{expected:.2f}"))
    if rows:
        draft.document.table(
            Text("Pore-pressure ratio, measured and expected", "過剰間隙水圧比の実測値と予測値"),
            Text(
                "Section|Earthquake|Acceleration|Ground|Piezometer|Measured|Expected",
                "断面|地震|加速度|位置|間隙水圧計|実測値|予測値",
            ),
            rows,
        )
        draft.document.paragraph(_EXPECTED, small=True)


def write_levees(draft: Draft) -> None:
    document, evidence = draft.document, draft.evidence
    if not evidence.levees:
        return
    document.section(Text("Levees", "堤防"))
    document.paragraph(_LEVEES)
    checks = [(levee, check) for levee in evidence.judged(evidence.levees) for check in levee_checks(evidence, levee)]
    rows = [(levee, check, draft.criteria[check.rule].by_subject[levee.id]) for levee, check in checks]
    rows.sort(key=lambda row: -row[2].outcome)
    document.ranking(
        Text("Checks of levee sections", "堤防断面の照査結果"),
        Text("Section|Check|Limit|Measured|Clause|Verdict", "断面|照査項目|判定基準|実測値|手引きの条項|判定"),
        [
            (
                levee.label,
                LEVEE_CHECKS[check.rule],
                limit_words([check]),
                point.measured,
                CLAUSES.get(check.rule),
                point.outcome.mark,
            )
            for levee, check, point in rows
        ],
    )
    _write_works(draft)
    _write_ratios(draft)
    daily = {name: record.daily for name, record in evidence.records.items()}
    charts = {levee.id: [each for each in by_day(levee, daily) if len(each.values)] for levee, _, _ in rows}
    for name in draft.chosen([name for name, outcomes in charts.items() if outcomes]):
        section, outcomes = evidence.site.points[name], charts[name]
        draw = partial(
            drawings.levee,
            span=(evidence.scope.start, evidence.scope.end),
            levee=section,
            outcomes=outcomes,
            zone=evidence.site.tz,
            language=document.language,
        )
        caption = Text("Checks of section {name}, day by day", "断面 {name} の照査値の推移").format(name=section.label)
        document.figure(caption, draw, 0.5 + 1.4 * len(outcomes))
