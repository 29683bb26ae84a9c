"""The one set of criteria. Each is a pure function of what was observed, and passes only on evidence."""

from collections.abc import Iterable
from dataclasses import replace

from groundwatch.alerts.finding import Finding
from groundwatch.site import Kind, Level, Site, Text
from groundwatch.verdict.coverage import accepted, year
from groundwatch.verdict.hand_checks import uncontradicted
from groundwatch.verdict.houses import distortion, penetration, tilt
from groundwatch.verdict.levees import levee_criteria
from groundwatch.verdict.liquefaction import admissible, rank
from groundwatch.verdict.observed import Observed
from groundwatch.verdict.outcomes import Criterion, Judged, Outcome, Reason, listed, weigh
from groundwatch.verdict.plausibility import plausible
from groundwatch.verdict.settlement import converged, final_limit_mm, settlement
from groundwatch.verdict.state import State
from groundwatch.verdict.water import midway, outside, water

__all__ = ["final_limit_mm", "is_danger", "judge", "unless_waived", "verdict_of"]

CHECKS = ("plausible", "uncontradicted", "accepted", "danger")  # they can withhold a pass, but earn none

# Rules about the instruments and the service, whose troubles show as missing evidence.
_UPKEEP = {"silence", "outage", "battery", "clock", "service", "quality", "drift", "earthquake_feed"}
# A warning of these is on the way to a final limit that a criterion judges, and can stand for good.
_ON_THE_WAY = {"tilt", "design", "drawdown"}
_WAIVED_WITH = {"midway": "water", "admissible": "rank", "distortion": "tilt", "penetration": "tilt"}
_WAIVED = Text("Left out by the site file", "サイト設定により対象外")
_IN_DOUBT = Text("the readings of {names} are in doubt", "{names} の計測値に疑義あり")
_RESOLVE = Text(
    "Deal with the alert. No pass is given while it stands.", "警報に対応する。解除されるまで適合とは判定しない。"
)


def judge(observed: Observed, monthly: bool = False) -> dict[str, Criterion]:
    """By key, in the order of page one. A month says nothing of a year's observation, or of convergence."""
    on_target = water(observed)
    district = [on_target, midway(observed, on_target)]
    district += [each(observed) for each in (rank, admissible, settlement, converged, tilt, distortion, penetration)]
    district.append(outside(observed))
    if observed.only_levees:
        district = [replace(each, without_points=Outcome.NOT_APPLICABLE) for each in district]
    checks = [plausible(observed), uncontradicted(observed)]
    doubts = {p.subject: p for check in checks for p in check.points if p.outcome > Outcome.PASS}
    claims = [unless_waived(observed.site, each) for each in (*district, *levee_criteria(observed))]
    criteria = [
        year(observed),
        *(_doubted(each, doubts) for each in claims),
        *checks,
        accepted(observed),
        danger(observed),
    ]
    if observed.idle:  # they say nothing of the present
        criteria = [replace(each, points=[_in_the_past(observed, point) for point in each.points]) for each in criteria]
    return {each.key: each for each in criteria if not (monthly and each.key in ("year", "converged"))}


def verdict_of(criteria: Iterable[Criterion]) -> Outcome:
    """With nothing to judge, nothing has been shown."""
    outcomes = {each.key: each.outcome for each in criteria}
    earned = any(outcome is Outcome.PASS for key, outcome in outcomes.items() if key not in (*CHECKS, "year"))
    return max([*outcomes.values(), Outcome.PASS if earned else Outcome.UNKNOWN])


def unless_waived(site: Site, criterion: Criterion) -> Criterion:
    if _WAIVED_WITH.get(criterion.key, criterion.key) not in site.report.not_applicable:
        return criterion
    return replace(criterion, points=(), remark=_WAIVED, without_points=Outcome.NOT_APPLICABLE, note=None)


def _in_the_past(observed: Observed, point: Judged) -> Judged:
    return replace(point, now=State.NORMAL) if point.subject in observed.idle else point


def _doubted(criterion: Criterion, doubts: dict[str, Judged]) -> Criterion:
    def weighed(point: Judged) -> Judged:
        names = [name for name in (point.subject, *point.rests_on) if name in doubts and point.rests_on]
        if point.outcome is not Outcome.PASS or not names:
            return point
        measured = listed([point.measured, _IN_DOUBT.format(names=listed(dict.fromkeys(names)))])
        return replace(point, outcome=Outcome.UNKNOWN, measured=measured, remedy=doubts[names[0]].remedy)

    return replace(criterion, points=[weighed(point) for point in criterion.points]) if doubts else criterion


def is_danger(site: Site, finding: Finding) -> bool:
    """Whether it says that something is wrong with the ground now, or that the analysis cannot tell."""
    if finding.rule in _UPKEEP or finding.digest_only:
        return False
    sensor = site.sensor.get(finding.subject)
    of_gauge = finding.rule == "limit" and sensor is not None and sensor.kind is Kind.SETTLEMENT
    least = Level.CRITICAL if of_gauge or finding.rule in _ON_THE_WAY else Level.WARNING
    return finding.level >= least or (finding.rule == "analysis" and finding.level > Level.NORMAL)


def danger(observed: Observed) -> Criterion:
    """The works cannot be called verified while something is going wrong, however good the year was."""
    found = (each for each in (*observed.open_alerts, *observed.findings) if is_danger(observed.site, each))
    standing = {each.subject: each for each in sorted(found, key=lambda each: (each.level, each.rule))}
    points = [
        weigh(each.subject, [], None, [Reason(each.summary, _RESOLVE)], each.level)
        for _, each in sorted(standing.items())
    ]
    limit = Text("No warning stands about the ground or the pumps", "地盤・排水に関する警戒レベル以上の警報がない")
    return Criterion.named("danger", limit, points, Text("None", "なし"), Outcome.PASS)
