"""The design and acceptance checks of a levee's works, each with its clause of PWRI's levee manual."""

import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple, get_args

from groundwatch.analysis.levees import drain_spacing, piles
from groundwatch.analysis.levees.checks import design_gradient
from groundwatch.analysis.metrics.verdict import WORKS_CHECKS
from groundwatch.site import Text
from groundwatch.site.levee_works import CHOICES, ITEMS, CorePosition, CoreTest, Solidification
from groundwatch.site.levees import Levee, ToeDrain
from groundwatch.verdict.outcomes import Criterion, Judged, Mark, Outcome, Reason, decide, listed, weigh
from groundwatch.verdict.state import State
from groundwatch.verdict.tallies import design_limit

HEADINGS = Text("Section|Works|Check|Limit|Value|Clause|Verdict", "断面|工種|照査項目|基準|値|手引きの条項|判定")

_HOLDS = {"≥": operator.ge, "≤": operator.le, "<": operator.lt}
_NOTHING = Text("–", "–")
_LACKS = Text("not given: {items}", "未入力：{items}")
_FILL_IN = Text("Enter it in the section's sheet of works and tests.", "断面の諸元・試験結果シートに入力する。")
_REVIEW = Text("Have the designer review the works.", "設計者が対策工を見直す。")
_FINDING = Text("{name} {value} (limit {limit}; {clause})", "{name} {value}（基準 {limit}、{clause}）")
_METHOD_D = Text(
    "The required ratio is by method D, reconstructed from a garbled text: check it against figure 5.3.",
    "必要置換率は D 法によるが、判読できない本文から復元した式である。図 5.3 と照合すること。",
)
_FILTER = Text(
    "The sign of the rule on D15 / D85 is missing from our copy of the manual, and is inferred from clogging.",
    "D15 / D85 の不等号は参照した手引きで欠落しており、目詰まり防止の趣旨から推定した。",
)
_SEED_BOOKER = Text(
    "ru is by Seed and Booker's model with the drain's resistance (k = {k:g} m/s{guess}). "
    "It is not PWRI's program, and could not be checked against that.",
    "過剰間隙水圧比は、ウェルレジスタンス（k = {k:g} m/s{guess}）を考慮した Seed・Booker のモデルによる。"
    "土木研究所のプログラムではなく、それとの照合もできていない。",
)
_GUESS = Text(", the manual's first guess", "、手引きの目安値")
_GRID = Text(
    "The manual limits the grid spacing to 0.5 to 0.8 of the liquefying thickness; 0.8 is used.",
    "格子間隔の上限は液状化層厚の 0.5～0.8 倍とされており、0.8 倍を用いた。",
)
_EXAMPLE = Text(
    "The manual gives the rules for cores as an example.", "コアの規格値は、手引きに例として示されたものである。"
)
_UNFINISHED = Text("under three specimens, and short of it so far", "供試体が3個未満で、その平均は基準未満")
_DESIRABLE = Text(
    "The manual quotes a slope within 5 to 10% as desirable; 10% is used.",
    "沈下の平均勾配は 5～10% 以内が望ましいとされており、10% を用いた。",
)
_DRAIN_BASE = Text(
    "The gradient runs to the drain's base, the safer reading of a figure that our copy of the manual lacks.",
    "動水勾配はドレーン底面までとした。参照した手引きで図が欠落しているため、安全側に解釈したものである。",
)


class Check(NamedTuple):
    works: str  # its criterion
    name: Text
    limit: Text
    value: Text
    clause: Text
    outcome: Outcome  # not applicable: for information
    caveat: Text | None = None

    @property
    def mark(self) -> Mark:
        return self.outcome.mark if self.outcome else Mark(Text("Information", "参考値"), "muted")

    @property
    def cells(self) -> tuple[Text, Text, Text, Text, Text, Mark]:
        return WORKS_CHECKS[self.works], self.name, self.limit, self.value, self.clause, self.mark


@dataclass
class _Rule:
    """A check that is yet to be made."""

    works: str
    name: Text
    clause: Text | str
    caveat: Text | None = None

    def made(self, limit: Text, value: Text, outcome: Outcome) -> Check:
        return Check(self.works, self.name, limit, value, listed([self.clause]), outcome, self.caveat)

    def lacking(self, keys: Any, *names: str) -> Check | None:
        items = ITEMS["solidification" if self.works == "cores" else self.works]
        missing = [items[name][0] for name in names if getattr(keys, name) is None]
        return self.made(_NOTHING, _LACKS.format(items=listed(missing)), Outcome.UNKNOWN) if missing else None

    def against(self, value: float, sign: str, limit: float, unit: str = "", basis: str = "") -> Check:
        """A value that misses is never rounded onto its limit."""
        value, limit = round(value, 9), round(limit, 9)
        digits = next((n for n in range(3, 10) if _figure(value, n) != _figure(limit, n)), 3)
        shown = f"{sign} {_figure(limit, digits)}{unit}" + f" ({basis})" * bool(basis)
        outcome = decide(not _HOLDS[sign](value, limit), True)
        return self.made(listed([shown]), listed([_figure(value, digits) + unit]), outcome)

    def being(self, choice: str, wanted: str) -> Check:
        return self.made(CHOICES[wanted], CHOICES[choice], decide(choice != wanted, True))


def _figure(value: float, digits: int) -> str:
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def works_checks(levee: Levee, with_spacing: bool = True) -> list[Check]:
    """The search for the drains' widest spacing is slow, and no verdict rests on it."""
    return [
        *(_piles(levee.piles) if levee.piles else ()),
        *(_drains(levee.drains) if levee.drains else ()),
        *(_drained_ru(levee.drains, with_spacing) if levee.drains else ()),
        *(_solidification(levee.solidification) if levee.solidification else ()),
        *(_cores(levee.solidification or Solidification(), levee.cores) if levee.solidification or levee.cores else ()),
        *(_toe_drain(levee.toe_drain) if levee.toe_drain else ()),
        *(_transition(levee.transition) if levee.transition else ()),
    ]


def caveats_of(checks: Sequence[Check]) -> list[Text]:
    return list(dict.fromkeys(check.caveat for check in checks if check.caveat))


def works_criteria(levees: Sequence[Levee]) -> Iterator[Criterion]:
    """One for each kind of works. The gradient has a criterion of its own, which also knows the river."""
    checks = {levee.id: works_checks(levee, with_spacing=False) for levee in levees}
    for works in [key for key in WORKS_CHECKS if key != "design_gradient"]:
        alike = {
            name: [each for each in found if each.works == works and each.outcome] for name, found in checks.items()
        }
        if points := [_judged(name, found) for name, found in alike.items() if found]:
            clauses = listed(dict.fromkeys(each.clause for found in alike.values() for each in found), "; ", "、")
            limit = Text("The levee manual: {clauses}", "堤防の手引き {clauses}").format(clauses=clauses)
            yield Criterion.named(works, limit, points, _NOTHING)


def _judged(subject: str, checks: Sequence[Check]) -> Judged:
    failed = [_FINDING.format(**each._asdict()) for each in checks if each.outcome is Outcome.FAIL]
    lacks = [
        Reason(each.name + Text(": ", "：") + each.value, _FILL_IN)
        for each in checks
        if each.outcome is Outcome.UNKNOWN
    ]
    passed = sum(each.outcome is Outcome.PASS for each in checks)
    count = Text(f"{passed} of {len(checks)} checks pass", f"{len(checks)} 項目中 {passed} 項目が適合")
    facts = [count, *failed[:3]]
    return weigh(subject, facts, _REVIEW if failed else None, lacks[:3], len(checks) - passed, now=State(bool(failed)))


def _piles(keys: Any) -> Iterator[Check]:
    rule = _Rule("piles", Text("Rows", "列数"), "5.4, 5.5")
    yield rule.lacking(keys, "rows") or rule.against(keys.rows, "≥", 3)
    rule = _Rule("piles", Text("Replacement ratio", "置換率"), "5.4, 5.5")
    if lack := rule.lacking(keys, "diameter_m", "spacing_m"):
        yield lack
        return
    pitch_m = piles.row_pitch_m(keys.spacing_m, keys.pattern, keys.row_spacing_m)
    ratio_pct = 100 * piles.replacement_ratio(keys.diameter_m, keys.spacing_m, pitch_m)
    yield rule.against(ratio_pct, "≤", 30, "%")
    soil = {key: getattr(keys, key) for key in ("n_before", "n_target", "fines_pct", "effective_stress_kpa")}
    if any(value is not None for value in soil.values()):
        rule = _Rule(
            "piles", Text("Ratio for the target N", "目標N値に必要な置換率"), Text("figure 5.3", "図 5.3"), _METHOD_D
        )
        yield rule.lacking(keys, *soil) or rule.against(ratio_pct, "≥", 100 * piles.required_ratio(*soil.values()), "%")
    if keys.rows:
        width = listed([f"{piles.effective_width_m(keys.rows, pitch_m):.3g} m"])
        yield _Rule("piles", Text("Effective width", "有効改良幅"), "5.4, 5.5").made(
            _NOTHING, width, Outcome.NOT_APPLICABLE
        )


def _drains(keys: Any) -> Iterator[Check]:
    rule = _Rule("drains", Text("Side", "設置位置"), "6.1")
    yield rule.lacking(keys, "side") or rule.being(keys.side, "landside")
    rule = _Rule("drains", Text("Mat on top", "排水マット"), "6.4, 6.5")
    yield rule.lacking(keys, "mat") or rule.being(keys.mat, "gravel")
    rule = _Rule("drains", Text("Effective width", "有効改良幅"), "6.4, 6.5")
    lack = rule.lacking(keys, "width_m", "strong_thickness_m")
    yield lack or rule.against(
        keys.width_m, "≥", keys.strong_thickness_m / 2, " m", f"0.5 × {keys.strong_thickness_m:g}"
    )
    rule = _Rule("drains", Text("Depth, to the layer's base", "打設深度（液状化層の下端まで）"), "6.4, 6.5")
    yield rule.lacking(keys, "bottom_m", "layer_bottom_m") or rule.against(
        keys.bottom_m, "≥", keys.layer_bottom_m, " m"
    )
    if keys.kind == "gravel":
        rule = _Rule("drains", Text("Gravel's D15 / soil's D85", "砕石の D15 / 地盤の D85"), "6.4, 6.5", _FILTER)
        lack = rule.lacking(keys, "gravel_d15_mm", "soil_d85_mm")
        yield lack or rule.against(keys.gravel_d15_mm / keys.soil_d85_mm, "<", 9)
    if keys.fl_factor:
        yield _Rule("drains", Text("Factor on FL", "FL の割増し係数"), "4.6 (3), 6.4").against(keys.fl_factor, "≤", 3)


def _drained_ru(keys: Any, with_spacing: bool) -> Iterator[Check]:
    drain_k = keys.drain_k_m_s or drain_spacing.FIRST_GUESS_K_M_S[keys.kind]
    caveat = _SEED_BOOKER.format(k=drain_k, guess="" if keys.drain_k_m_s else _GUESS)
    rule = _Rule(
        "drains", Text("Largest ru in moderate motion", "中規模地震動での最大過剰間隙水圧比"), "4.6 (3), 6.4", caveat
    )
    needs = ("diameter_m", "layer_top_m", "layer_bottom_m", "soil_k_m_s", "mv_m2_kn", "cycle_ratio", "duration_s")
    if lack := rule.lacking(keys, *needs):
        yield lack
        return
    given = {name.removeprefix("layer_"): getattr(keys, name) for name in (*needs, "pattern")}
    layer = drain_spacing.DrainedLayer(**given, drain_k_m_s=drain_k)
    yield rule.lacking(keys, "spacing_m") or rule.against(drain_spacing.largest_ru(layer, keys.spacing_m), "≤", 0.5)
    for target in sorted({keys.target_ru, 0.5}) if with_spacing else ():
        widest_m = drain_spacing.widest_spacing_m(layer, target)
        shown = f"{'≥ ' * (widest_m == drain_spacing.WIDEST_TRIED_M)}{widest_m or 0:.2f} m"
        found = listed([shown]) if widest_m else Text("none will do", "満たす間隔なし")
        rule = _Rule("drains", Text("Widest spacing", "最大の打設間隔"), rule.clause, caveat)
        yield rule.made(listed([f"ru ≤ {target:g}"]), found, Outcome.NOT_APPLICABLE)


def _solidification(keys: Any) -> Iterator[Check]:
    def named(en: str, ja: str, caveat: Text | None = None) -> _Rule:
        return _Rule("solidification", Text(en, ja), "7.4, 7.5", caveat)

    rule, thickness_m = named("Width", "改良幅"), keys.liquefying_thickness_m
    lack = rule.lacking(keys, "width_m", "height_m")
    yield lack or rule.against(keys.width_m, "≥", 0.6 * keys.height_m, " m", f"0.6 × {keys.height_m:g}")
    rule = named("Embedment", "根入れ長")
    lack = rule.lacking(keys, "embedment_m", "liquefying_thickness_m")
    yield lack or rule.against(keys.embedment_m, "≥", min(1, 0.1 * thickness_m), " m")
    if keys.grid_spacing_m:
        rule = named("Grid spacing", "格子間隔", _GRID)
        lack = rule.lacking(keys, "liquefying_thickness_m")
        yield lack or rule.against(keys.grid_spacing_m, "≤", 0.8 * thickness_m, " m", f"0.8 × {thickness_m:g}")
    rule = named("Area ratio", "改良率")
    yield rule.lacking(keys, "area_ratio_pct") or rule.against(keys.area_ratio_pct, "≥", 50, "%")


def cores_needed(columns: int) -> int:
    """Three under 500 columns, and one more for each further 250."""
    return max(3, 4 + (columns - 500) // 250)


def _cores(keys: Any, tests: Sequence[CoreTest]) -> Iterator[Check]:
    """The weakest specimen and the weakest mean speak for all. Too few tests are a want of evidence, not a failure."""

    def named(name: Text, test: CoreTest | None = None) -> _Rule:
        where = (
            Text(" ({core}, {at})", "（{core} {at}）").format(core=test.core, at=CHOICES[test.position])
            if test
            else None
        )
        return _Rule("cores", name + where if where else name, Text("table 10.4.6", "表 10.4.6"), _EXAMPLE)

    whole = [test for test in tests if len(test.strengths_kpa) == 3]
    for name, share, measure, among in (
        (Text("Weakest specimen", "供試体の最小強度"), 0.85, min, tests),
        (Text("Weakest mean of three", "3供試体の平均強度の最小"), 1.0, fmean, whole),
    ):
        if among:
            kpa, index = min((measure(test.strengths_kpa), index) for index, test in enumerate(among))
            rule, design_kpa = named(name, among[index]), keys.design_strength_kpa
            lack = rule.lacking(keys, "design_strength_kpa")
            yield lack or rule.against(kpa, "≥", share * design_kpa, " kPa", f"{share:.0%}")
    for test in tests:  # a set that is going badly must not drop out for want of its last specimen
        if len(test.strengths_kpa) < 3 and fmean(test.strengths_kpa) < (keys.design_strength_kpa or 0):
            rule = named(Text("Mean of three", "3供試体の平均強度"), test)
            yield rule.made(listed([f"≥ {keys.design_strength_kpa:,.0f} kPa"]), _UNFINISHED, Outcome.UNKNOWN)
    tested = {(test.core, test.position) for test in whole}
    count = sum(all((core, at) in tested for at in get_args(CorePosition)) for core in {test.core for test in tests})
    rule = named(
        Text("Cores with three specimens at top, middle and bottom", "上・中・下部で各3供試体を試験したコア数")
    )
    enough = rule.lacking(keys, "columns") or rule.against(count, "≥", cores_needed(keys.columns))
    few = Text("only {count} of {needed}", "必要数 {needed} に対し {count}")
    is_short = enough.outcome is Outcome.FAIL
    yield (
        rule.made(enough.limit, few.format(count=count, needed=cores_needed(keys.columns)), Outcome.UNKNOWN)
        if is_short
        else enough
    )


def _toe_drain(keys: ToeDrain) -> Iterator[Check]:
    if (height_m := keys.height_m) is not None:
        rule, outcome = _Rule("toe_drain", Text("Height", "高さ"), "9.5"), decide(not 0.5 <= height_m <= 2, True)
        yield rule.made(Text("0.5 to 2 m", "0.5～2 m"), listed([f"{height_m:g} m"]), outcome)
    if (gradient := design_gradient(keys)) is not None:
        name = Text("Mean gradient to the drain", "ドレーンまでの平均動水勾配")
        rule = _Rule("design_gradient", name, "6.5 (4), 9.5 (1)", _DRAIN_BASE)
        check = rule.against(gradient, "<", design_limit(keys.limits_gradient)[1])
        low = Text("high water is not above the slope's foot", "計画高水位がのり尻以下")
        is_low = (keys.design_high_water_m or 0) <= keys.foot_elevation_m and check.outcome is Outcome.PASS
        yield rule.made(check.limit, low, Outcome.UNKNOWN) if is_low else check


def _transition(keys: Any) -> Iterator[Check]:
    rule = _Rule(
        "transition", Text("Mean slope of settlement", "沈下の平均勾配"), Text("chapter 4", "第4章"), _DESIRABLE
    )
    yield rule.lacking(keys, *ITEMS["transition"]) or rule.against(
        100 * abs(keys.untreated_settlement_m - keys.treated_settlement_m) / keys.length_m, "≤", 10, "%"
    )
