"""A resident's claim: the findings, whether structural correction is due, and what is paid."""

from dataclasses import replace
from datetime import date, datetime

from groundwatch.analysis.houses import correction
from groundwatch.analysis.houses.correction import VERDICTS, Criterion, Verdict
from groundwatch.analysis.houses.state import HouseState, criteria_over, state_at
from groundwatch.monitor.district.premises import Premises
from groundwatch.monitor.particulars import standing
from groundwatch.reports.document import Document, Words
from groundwatch.reports.draft import number
from groundwatch.site import Text
from groundwatch.site.particulars import FINDINGS, NOT_KNOWN, SEEN, SHARED, Claim, Inspection
from groundwatch.site.times import EPOCH, MILLISECOND
from groundwatch.site.works import UNDECIDED
from groundwatch.verdict.observed import Scope, end_of_works, works_in
from groundwatch.verdict.outcomes import Mark, Tone, listed

_TONES: dict[Verdict, Tone] = {"met": "fail", "reduced": "unknown", "below": "pass", "unknown": "muted"}
_SUMMARY = Text(
    "Measured criteria for structural correction: {met} of {count} met",
    "構造矯正の計測項目：{count} 項目中 {met} 項目が該当",
)
_OTHERS = Text(
    "Past the value with a smaller share from the works: {reduced}. Not measured: {unknown}. Last measured on {date}.",
    "基準値以上で工事による割合が小さいもの {reduced} 項目、未計測 {unknown} 項目。最終計測日は {date}。",
)
_OUTDATED = Text("That is too old to show the house as it is now.", "計測が古いため、現在の状態は不明である。")
_UNMEASURED = Text("Not enough evidence", "データ不足")
_NEVER = Text("The house had not been measured by the end of the period.", "期末までに本家屋の計測値がない。")
_RULE = Text(
    "A criterion counts where its value is reached and about 60% or more of it arose during the works. Structural "
    "correction needs three findings in all, at least one measured and one seen on inspection; where they are made up "
    "only with findings of a smaller share, the payment is reduced. Lowering goes on acting after the last stage, so "
    "all that arose since the works began is counted. This applies the guidance's rule: it decides neither cause nor "
    "liability.",
    "各項目は、基準値以上であり、かつそのおおむね60%以上が工事中に生じた場合に該当とする。"
    "構造矯正には、計測項目と目視項目の各1項目以上を含む計3項目以上の該当を要し、割合の小さい項目を含めて満たす場合は減額する。"
    "水位低下の影響は工事完了後も続くため、着工後に生じた分をすべて算入した。"
    "本書はガイダンスの基準を当てはめたもので、因果関係や責任の有無を判断するものではない。",
)
_ASSUMED_LEVEL = Text(
    "No survey shows the house before the works, so it is taken to have been level then.",
    "施工前の家屋調査がないため、施工前は水平であったと仮定した。",
)
_DUE: dict[Verdict, Text] = {
    "met": Text("Structural correction is due in full", "構造矯正の対象（減額なし）"),
    "reduced": Text("Structural correction is due, with a reduction", "構造矯正の対象（減額あり）"),
    "unknown": Text("Whether structural correction is due is still open", "構造矯正の要否は未確定"),
    "below": Text("Structural correction is not due", "構造矯正の対象外"),
}
_COUNTS = Text(
    "Findings: {measured} measured and {seen} seen on inspection. Not examined, out of date or in doubt: {open}.",
    "該当は計測項目 {measured}、目視項目 {seen}。未調査、調査が古い、または未確定の項目は {open}。",
)
_MAY_BE_FULL = Text(
    "Those could still make it due in full, so the reduction is provisional.",
    "これらの項目の結果によっては減額なしとなるため、減額は暫定である。",
)
_UNCHANGED = Text(
    "Past its value with no increase since before the works, so left for the inquiry to count: {names}.",
    "基準値以上であるが施工前から増加しておらず、算入の可否を別途判断する項目：{names}。",
)
_DOUBTED = Text(
    "The readings of {names} are in doubt, so nothing is counted from the gauges until they are checked.",
    "{names} の計測値に疑義があるため、確認が済むまで沈下計による項目は算入しない。",
)
_SEEN_EARLY = Text(
    "The inspection was made before the works began, so its findings are not counted.",
    "目視調査は着工前のものであるため、その結果は算入しない。",
)
_IF_ENDED = Text("{day}, if the works end as planned", "{day}（工事が予定どおり完了した場合）")
_ALREADY = Text(
    "Already past its value before the works, which calls for an examination before them: {names}.",
    "施工前から基準値以上であり、着工前の検討を要する項目：{names}。",
)
_REHOUSING = Text(
    "Distortion above 1/60 can justify temporary housing.", "変形角が1/60を超え、仮住居の対象となり得る。"
)
_LATE = Text("The claim was received after claims closed.", "請求の受付が請求期限を過ぎている。")
_INCOMPLETE = Text(
    "not known: enter the storeys, and the lengths damaged before the works", "不明（階数と既存損傷の延長が未入力）"
)
_FORMULA = Text(
    "Payment = A [1 − (a b + c d)]. This is reconstructed: the guidance prints A − (a b + c d), but its example "
    "multiplies. It also calls for a reduction for the house's age and gives no formula, so none is made here.",
    "負担額＝A［1−（ab＋cd）］。ガイダンスの記載は A−（ab＋cd）であるが、その計算例に合わせて式を再構成した。"
    "経年による減額も求められているが、算定式が示されていないため含めていない。",
)
_PARTIAL = {
    True: Text("allowed", "可"),
    False: Text(
        "not allowed: it must cover at most half of the ground floor, with no recasting of the foundation",
        "不可（1階床面積の1/2以下で、基礎の打ち直しを要しない場合に限る）",
    ),
}


def write(document: Document, premises: Premises, since: datetime = EPOCH) -> HouseState | None:
    """`since` stands for the start of the works where the site lists none. It returns the house as last measured."""
    history, house, site = premises.history, premises.house, premises.site
    assert house
    corners_mm = {gauge: history.daily(gauge)["value"] for gauge in house.gauges}
    inspection = standing(premises.data, Inspection, house.id, history.at)
    began = min(next((work.start for work in works_in(site, _scope(premises))), since), history.at)
    # What was sound when last looked at may have given way since.
    recent = max(began, history.at - house.survey_valid_for)
    seen_early = inspection is not None and inspection.day < began.astimezone(site.tz).date()
    seen_lately = inspection is not None and inspection.day >= recent.astimezone(site.tz).date()
    found = criteria_over(house, corners_mm, began - MILLISECOND, history.at)
    measured: list[Verdict] = ["unknown"] * 4
    doubted: list[str] = []
    if state := state_at(house, corners_mm, history.at):
        found = [_with_columns(each, inspection, seen_early) for each in found]
        is_current = state.time >= recent if state.source == "survey" else all(map(history.current, house.gauges))
        doubted = [gauge for gauge in house.gauges if state.source == "gauges" and gauge in premises.doubted]
        _measured(document, found, state.time.astimezone(site.tz).date(), is_current)
        *levelled, columns = found
        is_plumbed = inspection is not None and inspection.columns_now is not None and not seen_early
        measured = ["unknown" if doubted else _counted(each, is_current) for each in levelled]
        measured.append(_counted(columns, seen_lately if is_plumbed else is_current))
    else:
        document.banner(_UNMEASURED, _NEVER, "unknown")
    told: dict[str, Verdict] = {key: getattr(inspection, key) if inspection else "unknown" for key in FINDINGS}
    _inspected(document, inspection, told)
    seen = ["unknown" if seen_early else _dated(verdict, seen_lately) for verdict in told.values()]
    due = correction.entitlement(measured, seen)
    is_provisional = due == "reduced" and correction.could_be_full(measured, seen)
    claim, ended = standing(premises.data, Claim, house.id, history.at), end_of_works(site, _scope(premises))
    closing = correction.closing_date(ended.astimezone(site.tz).date()) if ended and ended < UNDECIDED else None
    counts = [sum(each in ("met", "reduced") for each in verdicts) for verdicts in (measured, seen)]
    reduced = [each for each in found if each.verdict == "reduced"]
    unchanged = [each.label for each in reduced if each.unchanged]
    already = [each.label for each in reduced if not each.unchanged and (each.before or 0) >= each.limit]
    remarks = [
        _COUNTS.format(measured=counts[0], seen=counts[1], open=[*measured, *seen].count("unknown")),
        _MAY_BE_FULL if is_provisional else None,
        _ASSUMED_LEVEL if state and state.assumed_level else None,
        _DOUBTED.format(names=listed(doubted)) if doubted else None,
        _SEEN_EARLY if seen_early else None,
        _UNCHANGED.format(names=listed(unchanged)) if unchanged else None,
        _ALREADY.format(names=listed(already)) if already else None,
        _REHOUSING if state and (state.total.distortion_per_mille or 0) > correction.REHOUSING_PER_MILLE else None,
        _LATE if claim and closing and claim.day > closing else None,
    ]
    document.banner(_DUE[due], listed(remarks, " ", ""), "muted" if due == "below" else _TONES[due])
    is_planned = ended is not None and ended > history.at
    closes = NOT_KNOWN if closing is None else _IF_ENDED.format(day=closing) if is_planned else str(closing)
    document.facts([(Text("Claims close on", "請求期限"), closes), *(_settled(claim, due) if claim else ())])
    document.paragraph(_RULE, _FORMULA if due == "reduced" else None, small=True)
    return state


def _scope(premises: Premises) -> Scope:
    zone = premises.house and premises.house.zone
    return Scope(premises.history.at, premises.history.at, (zone,) if zone else ())


def _dated(verdict: Verdict, is_current: bool) -> Verdict:
    return "unknown" if verdict == "below" and not is_current else verdict


def _counted(criterion: Criterion, is_current: bool) -> Verdict:
    """A house that has not moved is owed nothing by arithmetic alone."""
    is_open = criterion.verdict == "reduced" and criterion.unchanged
    return "unknown" if is_open else _dated(criterion.verdict, is_current)


def _with_columns(criterion: Criterion, inspection: Inspection | None, is_early: bool) -> Criterion:
    """The inspector's plumb line comes before a survey's."""
    if criterion.name != "column_tilt" or inspection is None:
        return criterion
    before, after = inspection.columns_before, inspection.columns_now
    if is_early:
        before, after = before if after is None else after, None
    return replace(
        criterion,
        before=criterion.before if before is None else before,
        after=criterion.after if after is None else after,
    )


def _measured(document: Document, found: list[Criterion], day: date, is_current: bool) -> None:
    counts = {verdict: sum(each.verdict == verdict for each in found) for verdict in VERDICTS}
    others = listed([_OTHERS.format(date=day, **counts), None if is_current else _OUTDATED], " ", "")
    tone: Tone = "fail" if counts["met"] else "unknown" if counts["reduced"] or not is_current else "muted"
    document.banner(_SUMMARY.format(count=len(found), **counts), others, tone)
    document.table(
        None,
        Text(
            "Criterion|Threshold|Before the works|Last measured|Share since the works began|Finding",
            "計測項目|基準値|施工前|最終計測|着工後の割合|該当の有無",
        ),
        [
            (
                each.label,
                f"{each.limit:g} {each.unit}",
                *(number(value, 2, f" {each.unit}") for value in (each.before, each.after)),
                Text("no increase", "増加なし") if each.unchanged else number(each.share and 100 * each.share, 0, "%"),
                Mark(VERDICTS[each.verdict], _TONES[each.verdict]),
            )
            for each in found
        ],
    )


def _inspected(document: Document, inspection: Inspection | None, seen: dict[str, Verdict]) -> None:
    if inspection is None:
        document.paragraph(Text("No inspection has been recorded.", "目視調査の記録はない。"))
        return
    rows = [
        (FINDINGS[key], Mark((SHARED if key in ("foundation", "joints") else SEEN)[verdict], _TONES[verdict]))
        for key, verdict in seen.items()
    ]
    document.table(
        None, Text("Inspection of {day}|Finding", "目視項目（{day} 調査）|該当の有無").format(day=inspection.day), rows
    )
    told = {Text("Inspected by", "調査者"): inspection.inspector, Text("Notes", "所見"): inspection.notes}
    if any(told.values()):
        document.facts((label, words) for label, words in told.items() if words)


def _settled(claim: Claim, due: Verdict) -> list[tuple[Words, Words]]:
    rows: list[tuple[Words, Words]] = [(Text("Claim received on", "請求の受付日"), str(claim.day))]
    if claim.cost_yen:
        rows.append((Text("Cost of correction, A", "矯正工事費 A"), f"¥{claim.cost_yen:,}"))
    if due in ("met", "reduced"):
        rows += _payment(claim, due)
        allowed = correction.may_be_partial(claim.floor_pct or 0, claim.recast == "yes")
        if not allowed or (claim.floor_pct and claim.recast):
            rows.append((Text("Partial correction", "部分矯正"), _PARTIAL[allowed]))
    return rows


def _payment(claim: Claim, due: Verdict) -> list[tuple[Words, Words]]:
    label, cost_yen = Text("Payment", "負担額"), claim.cost_yen
    if cost_yen is None:
        return [(label, Text("not known: enter the cost of correction", "不明（矯正工事費が未入力）"))]
    if due == "met":
        return [(label, f"¥{cost_yen:,}")]
    lengths_m = (claim.frame_damaged_m, claim.frame_m), (claim.foundation_damaged_m, claim.foundation_m)
    shares = [part_m / whole_m for part_m, whole_m in lengths_m if part_m is not None and whole_m]
    if claim.storeys is None or len(shares) < len(lengths_m):
        return [(label, _INCOMPLETE)]
    paid_yen = correction.payment_yen(cost_yen, int(claim.storeys), *shares)
    (a, c), (b, d) = correction.COST_SHARES[int(claim.storeys)], (f"{m:g}/{of_m:g}" for m, of_m in lengths_m)
    working = f"¥{cost_yen - paid_yen:,} = A × ({a:.1%} × {b} + {c:.1%} × {d})"
    return [(Text("Reduction", "減額"), working), (label, f"¥{paid_yen:,}")]
