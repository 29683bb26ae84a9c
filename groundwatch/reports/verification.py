"""The committee's verification report, and the monthly one."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping

from groundwatch.reports.document import Document
from groundwatch.reports.draft import FIGURES, Draft, level_mark
from groundwatch.reports.preparation import SECTIONS, SUMMARY, Written
from groundwatch.reports.sections import (
    decisions,
    events,
    groundwater,
    liquefaction,
    methods,
    plans,
    pumps,
    quality,
    settlement,
    structures,
)
from groundwatch.site import Kind, Language, Text
from groundwatch.verdict.criteria import verdict_of
from groundwatch.verdict.evidence import Evidence
from groundwatch.verdict.outcomes import Criterion, Outcome, listed

VERIFICATION = Text("Verification report", "対策効果検証報告書")
MONTHLY = Text("Monthly monitoring report", "月次観測報告書")

_SECTIONS: dict[str, Callable[[Draft], None]] = {
    "works": plans.write,
    "groundwater": groundwater.write,
    "settlement": settlement.write,
    "houses": structures.write_houses,
    "liquefaction": liquefaction.write,
    "levees": structures.write_levees,
    "alerts": events.write_alerts,
    "earthquakes": events.write_earthquakes,
    "quality": quality.write,
    "methods": methods.write,
}
_COMMENT = Text("Engineer's comment ({name}, {date})", "技術者所見（{name}、{date}）")
_OVERALL = Text("Engineer's opinion", "総合所見")
_LEFT_OUT = Text(
    "These sections were left out by choice, though the verdict covers them: {names}.",
    "次の章は作成者の指定により省略した（総合判定には含まれる）：{names}。",
)
_VERDICT = Text("Verdict: {outcome}", "総合判定：{outcome}")
_REASONS = {
    Outcome.FAIL: Text("Criteria not met: {names}.", "不適合の項目：{names}。"),
    Outcome.UNKNOWN: Text("Criteria that lack evidence: {names}.", "データ不足の項目：{names}。"),
}
_ALL_MET = Text("Every criterion that applies is met.", "対象となるすべての判定項目に適合している。")
_NOTHING = Text("No criterion applies.", "対象となる判定項目がない。")
_STANDING = Text("Needs attention at the end ({levels})", "期末時点の留意事項（{levels}）")
_MORE = Text("Section 1 lists all.", "全件を第1章に示す。")
FINDINGS_ON_PAGE_ONE = 3


def conclusion(criteria: Mapping[str, Criterion]) -> tuple[Text, Text]:
    """The verdict, and its reasons."""
    outcome = verdict_of(criteria.values())
    reasons = [
        words.format(names=listed(names, "; "))
        for each, words in _REASONS.items()
        if (names := [criterion.label for criterion in criteria.values() if criterion.outcome is each])
    ]
    fallback = _ALL_MET if outcome is Outcome.PASS else _NOTHING
    return _VERDICT.format(outcome=outcome.mark.words), listed(reasons or [fallback], "\n", "\n")


def verification_report(
    evidence: Evidence,
    criteria: Mapping[str, Criterion],
    language: Language,
    title: Text = VERIFICATION,
    figures: int = FIGURES,
    decided: decisions.Decided | None = None,
    comments: Mapping[str, Written] | None = None,
    without: Collection[str] = (),
    pumping: pumps.Pumping | None = None,
) -> Document:
    draft = Draft.titled(title, evidence, criteria, language, figures)
    document = draft.document
    ended = evidence.date(evidence.works_ended) if evidence.works_ended else Text("not given", "記載なし")
    facts = [(Text("End of the works", "工事完了日"), ended), (Text("Watched", "観測地点"), _inventory(evidence))]
    if unjudged := [
        name for name, point in evidence.site.points.items() if point.information_only and name in evidence.names
    ]:
        facts.append((Text("For information only", "参考扱い（判定対象外）"), listed(unjudged)))
    if evidence.amendments:
        count = Text("{n}, listed under the quality of the data", "{n} 件（「データの品質」に記載）")
        facts.append((Text("Amendments", "計測値の訂正・棄却"), count.format(n=len(evidence.amendments))))
    draft.head(*facts)
    document.banner(*conclusion(criteria), verdict_of(criteria.values()).mark.tone)
    draft.verdicts()
    if evidence.findings:
        _standing(draft)
    document.contents(Text("Contents", "目次"))
    if evidence.findings or any(each.remedy for each in criteria.values()):
        document.section(Text("Matters for attention", "期末時点の留意事項"))
        draft.remedies()
        draft.findings()
    comments = comments or {}
    if SUMMARY in comments:
        document.section(_OVERALL)
        _comment(draft, comments[SUMMARY])
    for key in (key for key in SECTIONS if key not in without):
        before = len(document.blocks)
        if key in _SECTIONS:
            _SECTIONS[key](draft)
        elif key == "pumps" and pumping:
            pumping.write(document)
        elif key == "decisions" and decided:
            decisions.write(draft, decided)
        if key in comments:
            if len(document.blocks) == before:  # the site has nothing of the kind, but its engineer has a word to say
                document.section(SECTIONS[key])
            _comment(draft, comments[key])
    draft.provenance()
    if without:
        document.paragraph(_LEFT_OUT.format(names=listed(SECTIONS[key] for key in without)), small=True)
    document.appendix()
    return document


def _comment(draft: Draft, comment: Written) -> None:
    draft.document.heading(_COMMENT.format(name=comment.name, date=draft.evidence.date(comment.made)))
    draft.document.paragraph(comment.text)


def _standing(draft: Draft) -> None:
    """A period can pass while something is going wrong at its end, so the worst findings stand beside the verdict."""
    findings = draft.evidence.findings
    levels = Counter(finding.level for finding in findings)
    counts = (Text("{level}: {n}", "{level} {n} 件").format(level=level.label, n=n) for level, n in levels.items())
    first_of_each_rule = {finding.rule: finding for finding in reversed(findings)}
    worst = [each.summary for each in findings if each is first_of_each_rule[each.rule]][:FINDINGS_ON_PAGE_ONE]
    lines = listed([*worst, _MORE if len(findings) > len(worst) else None], "\n", "\n")
    draft.document.banner(_STANDING.format(levels=listed(counts)), lines, level_mark(findings[0].level).tone)


def _inventory(evidence: Evidence) -> Text:
    wells, gauges = len(evidence.of_kind(Kind.WATER_LEVEL)), len(evidence.of_kind(Kind.SETTLEMENT))
    levelled = [each.sensor for each in evidence.of_kind(Kind.SETTLEMENT) if each.sensor.is_levelled]
    benchmarks = sum(each.benchmark for each in levelled)
    counts = {
        Text("wells {n}", "観測井 {n}"): wells,
        Text("settlement gauges {n}", "沈下計 {n}"): gauges - len(levelled),
        Text("levelled points {n}", "沈下観測点 {n}"): len(levelled) - benchmarks,
        Text("benchmarks {n}", "基準点 {n}"): benchmarks,
        Text("other sensors {n}", "その他の計器 {n}"): len(evidence.records) - wells - gauges,
        Text("houses {n}", "家屋 {n}"): len(evidence.houses),
        Text("boreholes {n}", "ボーリング {n}"): len(evidence.boreholes),
        Text("levee sections {n}", "堤防断面 {n}"): len(evidence.levees),
    }
    return listed([words.format(n=count) for words, count in counts.items() if count] or [Text("nothing", "なし")])
