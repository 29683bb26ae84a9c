"""The checks of levee sections over a period."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from groundwatch.alerts.rules import levees as rules
from groundwatch.analysis.levees.checks import checks_of, design_gradient
from groundwatch.analysis.levees.pore_pressure import zone_ratio
from groundwatch.analysis.metrics import METRICS
from groundwatch.analysis.metrics.verdict import CRITERIA
from groundwatch.site import Limits, Text
from groundwatch.site.levees import Compaction, Levee, ToeDrain
from groundwatch.verdict.coverage import too_thin
from groundwatch.verdict.levee_works import works_criteria
from groundwatch.verdict.observed import Observed
from groundwatch.verdict.outcomes import NOT_CURRENT, Criterion, Judged, Outcome, Reason, span_of, weigh
from groundwatch.verdict.state import State
from groundwatch.verdict.tallies import design_limit, key_of

DESIGN_GRADIENT, COMPACTION_DEPTH = "design_gradient", "compaction_depth"

CLAUSES = {
    DESIGN_GRADIENT: "6.5 (4), 9.5 (1)",
    rules.COMPACTION: "5.4, 5.5",
    COMPACTION_DEPTH: "5.4, 5.5",
    rules.PORE_PRESSURE: "6.4",
}

_WORST = Text("at worst {value}", "最も厳しい値 {value}")
_DRY = Text("no saturated soil that can liquefy", "液状化の対象となる飽和土層なし")
_NO_EARTHQUAKE = Text("no earthquake in the period", "期間内に地震なし")
_TO_THE_BASE = Text("To the base of the soil that liquefies", "液状化する層の下端まで")
_MEND = {
    "crest_margin": Text("Level the crest to confirm it, and raise it.", "天端高を測量で確認し、かさ上げする。"),
    "edge_settlement": Text(
        "Inspect the edge for cracks, and mend the step.", "改良域端部の亀裂を点検し、段差を補修する。"
    ),
    rules.DRAINAGE: Text("Clear or add drains behind the works.", "対策工背後の排水工を清掃または増設する。"),
    rules.COMPACTION: Text("Compact further, and bore again.", "追加の締固めを行い、再度ボーリングで確認する。"),
    COMPACTION_DEPTH: Text("Carry the treatment down to that depth.", "その深度まで改良する。"),
}
_REDESIGN = Text("Have the designer review the works.", "設計者が対策工を見直す。")
_NO_FLOOD = Reason(
    Text("no flood with a complete record", "記録のそろった出水なし"),
    Text(
        "Observe through floods. With usual_lag_h from the design, one flood is enough.",
        "出水時の観測を続ける。設計値を usual_lag_h に設定すれば、1回の出水で判定できる。",
    ),
)
_NO_HIGH_WATER = Reason(
    Text("not judged, for want of the design high water", "計画高水位がないため未判定"),
    Text("Give the toe_drain its design_high_water_m.", "toe_drain に design_high_water_m を設定する。"),
)
_LOW_HIGH_WATER = Reason(
    Text(
        "the design high water is not above the slope's foot and the usual river ({m:.2f} m)",
        "計画高水位が、のり尻または平常時の河川水位（{m:.2f} m）以下",
    ),
    Text(
        "Give design_high_water_m as an elevation, on the datum of the river and the drain.",
        "design_high_water_m を、河川水位・ドレーンと同じ基準の標高で設定する。",
    ),
)
_UNTESTED = Reason(
    Text("{m:.1f} m of treated soil is over 1 m from any test", "改良範囲のうち {m:.1f} m が試験位置から 1 m 超"),
    Text("Bore between the piles, with a test at each metre.", "杭間でボーリングを行い、1 m ごとに貫入試験を行う。"),
)
_UNSEEN_BELOW = Reason(
    Text("the log shows no soil below the treatment", "改良範囲より下の土が未調査"),
    Text("Bore on past the base of the treatment.", "改良範囲の下端より深くまでボーリングを行う。"),
)
_PLASTICITY = Reason(
    Text("fine soil to {m:g} m liquefies if it is non-plastic", "深度 {m:g} m までの細粒土が非塑性なら液状化する"),
    Text("Measure it, and give its plasticity_index.", "塑性指数を測定し、plasticity_index に入力する。"),
)
_BETTER_RECORD = Text(
    "Import the recorder's full record, or have the engineer judge it.",
    "記録計の全記録を取り込むか、技術者が判断する。",
)


class LeveeCheck(NamedTuple):
    rule: str
    metric: str
    limits: Limits | None
    judged: Judged


def limit_words(checks: list[LeveeCheck]) -> Text:
    if not (limits := [check.limits for check in checks if check.limits]):
        return _TO_THE_BASE
    limit = span_of((design_limit(each)[1] for each in limits), f" {METRICS[checks[0].metric].unit}".rstrip())
    words = Text("Below {limit}", "{limit} 未満") if limits[0].worse > 0 else Text("At least {limit}", "{limit} 以上")
    return words.format(limit=limit)


def levee_criteria(observed: Observed) -> Iterator[Criterion]:
    checks = [check for levee in observed.judged(observed.site.levees) for check in levee_checks(observed, levee)]
    for rule in CRITERIA:
        if alike := [check for check in checks if check.rule == rule]:
            yield Criterion.named(rule, limit_words(alike), (check.judged for check in alike), CRITERIA[rule])
    yield from works_criteria(observed.judged(observed.site.levees))


def levee_checks(observed: Observed, levee: Levee) -> Iterator[LeveeCheck]:
    for daily in checks_of(levee):
        period, now = observed.summaries[key_of(levee.id, daily.name)].period, observed.value(levee.id, daily.metric)
        gaps = [gap for name in daily.sensors for gap in observed.gaps(name)]
        lack = NOT_CURRENT if now is None else too_thin(observed, gaps, observed.span)
        values = [period.lowest, period.highest, now]
        yield _against(observed, levee, daily.name, daily.metric, daily.limits, values, lack, daily.sensors)
    if drain := levee.toe_drain:
        gradient = design_gradient(drain)
        lack = _NO_HIGH_WATER if gradient is None else _too_low(observed, levee, drain)
        yield _against(observed, levee, DESIGN_GRADIENT, DESIGN_GRADIENT, drain.limits_gradient, [gradient], lack)
    if keys := levee.drainage:
        ratio = observed.value(levee.id, "drainage_slowing")
        lack = _NO_FLOOD if ratio is None else None
        yield _against(
            observed, levee, rules.DRAINAGE, "drainage_slowing", keys.limits_slowing, [ratio], lack, keys.wells
        )
    if levee.compaction:
        yield from _compaction(observed, levee, levee.compaction)
    if any(piezometer.treated for piezometer in levee.piezometers):
        zones = [zone_ratio(levee, each.pore_pressures, True) for each in observed.earthquakes]
        bound = next((observed.show("ru_treated_record", 0, zone.bound) for zone in zones if zone.bound), None)
        lack, values = Reason(bound, _BETTER_RECORD) if bound else None, [zone.ru for zone in zones]
        ru = _against(observed, levee, rules.PORE_PRESSURE, "ru_treated", levee.limits_ru, values, lack)
        yield ru if zones else ru._replace(judged=Judged(levee.id, Outcome.NOT_APPLICABLE, _NO_EARTHQUAKE))


def _too_low(observed: Observed, levee: Levee, drain: ToeDrain) -> Reason | None:
    usual_m = observed.summaries[levee.river].period.mean if levee.river else None
    least_m = max(drain.foot_elevation_m, drain.foot_elevation_m if usual_m is None else usual_m)
    return _LOW_HIGH_WATER.format(m=least_m) if (drain.design_high_water_m or 0) <= least_m else None


def _against(
    observed: Observed,
    levee: Levee,
    rule: str,
    metric: str,
    limits: Limits,
    values: Iterable[float | None],
    lack: Reason | None,
    rests_on: Iterable[str] = (),
) -> LeveeCheck:
    found, now = observed.found.get((rule, levee.id)), observed.value(levee.id, metric)
    known = [value for value in (*values, found.value if found else None) if value is not None]
    if (worst := max(known, key=lambda value: limits.worse * value, default=None)) is None:
        return LeveeCheck(rule, metric, limits, weigh(levee.id, [], None, [lack or NOT_CURRENT]))
    level, limit = design_limit(limits)
    failure = _MEND.get(rule, _REDESIGN) if limits.level_of(worst) >= level else None
    state = State(failure is not None and now is not None and limits.level_of(now) >= level)
    facts, badness = [_WORST.format(value=observed.show(metric, worst))], limits.worse * (worst - limit)
    return LeveeCheck(rule, metric, limits, weigh(levee.id, facts, failure, [lack], badness, rests_on, state))


def _compaction(observed: Observed, levee: Levee, keys: Compaction) -> Iterator[LeveeCheck]:
    reach, fl = observed.reaches.get(levee.id), observed.compacted_fl.get(levee.id)
    wells = next(each.wells for each in observed.site.boreholes if each.id == keys.borehole)
    lack = NOT_CURRENT if reach is None else _UNTESTED.format(m=reach.untested_m) if reach.untested_m else None
    check = _against(observed, levee, rules.COMPACTION, "compaction_fl", keys.limits_fl, [fl], lack, wells)
    yield check._replace(judged=weigh(levee.id, [_DRY], None, [], rests_on=wells)) if fl is None and not lack else check

    facts, failure, lack = [Text("treated to {m:g} m", "改良深度 {m:g} m").format(m=keys.bottom_m)], None, None
    if reach is None:
        lack = NOT_CURRENT
    elif reach.liquefies_to_m:
        facts.append(Text("FL ≤ 1 down to {m:g} m", "深度 {m:g} m まで FL ≤ 1").format(m=reach.liquefies_to_m))
        failure = _MEND[COMPACTION_DEPTH]
    elif reach.may_liquefy_to_m:
        lack = _PLASTICITY.format(m=reach.may_liquefy_to_m)
    elif not reach.seen_below:
        lack = _UNSEEN_BELOW
    yield LeveeCheck(
        COMPACTION_DEPTH, "", None, weigh(levee.id, facts, failure, [lack], 0, wells, State(bool(failure)))
    )
