"""Dips and level surveys, which outrank the instruments."""

import math
from collections.abc import Iterator, Sequence

from groundwatch.alerts.finding import Finding
from groundwatch.analysis.houses.survey import last_survey
from groundwatch.site import Kind, Level, Sensor, Text
from groundwatch.site.times import DAY
from groundwatch.verdict.observed import HandCheck, Observed, run_words
from groundwatch.verdict.outcomes import Criterion, Judged, Outcome, Reason, weigh
from groundwatch.verdict.settlement import final_limit_mm
from groundwatch.verdict.state import State
from groundwatch.verdict.summary import Spells
from groundwatch.verdict.tallies import date_of, target_on, targets_m

RULE = "drift"

_AGREES = Text("agrees with the last hand check", "直近の手測りと一致")
_CORRECT = Text(
    "Measure by hand again. Then correct the instrument with a revision, or withdraw the hand reading if it was wrong.",
    "もう一度手測りし、計器をサイト設定の revisions で補正する。手測り値の誤りであれば棄却する。",
)
_BY_HAND = Text("{value} by hand on {date}", "{date} の手測り値は {value}")
_DIFFERS = Text("the instrument differs by {error}", "計器との差 {error}")
_ONE_DIP = Text("one dip differs by {error}, which the next will settle", "手測り1回の差 {error}（次回の手測りで確認）")
_OFF_FOR = Text("off target by hand for {run}", "手測りでは {run}目標未達")
_UNSEEN = Reason(Text("a breach that the logger does not show", "自記記録にない目標未達"), _CORRECT)


def uncontradicted(observed: Observed) -> Criterion:
    site = observed.site
    names = [sensor for sensor in site.sensors if sensor.id in observed.names]
    checked = [each for each in names if each.id in observed.hand_checks or (RULE, each.id) in observed.found]
    served = {well for hole in observed.judged(site.boreholes) for well in hole.wells}
    served |= {gauge for house in observed.judged(site.houses) for gauge in house.gauges}
    points = [_of_sensor(observed, each) for each in checked if not each.information_only or each.id in served]
    limit = Text("Dips and level surveys agree with the instruments", "手測り水位・水準測量が計器の値と一致")
    none = Text("No hand check in the period", "期間内に手測りによる照合なし")
    return Criterion.named("uncontradicted", limit, [*points, *_of_houses(observed)], none, Outcome.NOT_APPLICABLE)


def _of_sensor(observed: Observed, sensor: Sensor) -> Judged:
    """A hand reading past the limit counts even if the instrument has since been put right."""
    checks, finding = observed.hand_checks.get(sensor.id, ()), observed.found.get((RULE, sensor.id))
    facts: list[Text | None] = []
    lacks, broken, off_now = [], False, False
    if sensor.kind is Kind.WATER_LEVEL:
        missed = _dips_off_target(observed, sensor, checks)
        broken, off_now = missed.longest_days > observed.site.report.longest_breach / DAY, missed.ongoing
        if missed.longest:
            facts.append(_OFF_FOR.format(run=run_words(missed.longest)))
            lacks += [] if broken else [_UNSEEN]
    elif checks and (limit_mm := final_limit_mm(sensor)) is not None:
        worst = max(checks, key=lambda check: check.value)
        broken, off_now = worst.value >= limit_mm, checks[-1].value >= limit_mm
        facts += [_by_hand(sensor, worst)] if broken and not (finding and worst is checks[-1]) else []
    if finding and is_slight(finding) and not facts:
        errors = [check.error for check in checks if check.error is not None]
        if len(errors) < 2 or abs(errors[-2]) <= sensor.drift_limit_m:
            return weigh(sensor.id, [_ONE_DIP.format(error=sensor.with_unit(abs(finding.value or 0)))], None, [])
    if finding:
        facts += [_by_hand(sensor, check) for check in checks[-1:]]
        differs = (
            finding.summary if finding.value is None else _DIFFERS.format(error=sensor.with_unit(abs(finding.value)))
        )
        lacks.append(Reason(differs, _CORRECT))
    state = State.WARNING if off_now else State.UNKNOWN if finding else State.NORMAL
    return weigh(sensor.id, facts if facts or lacks else [_AGREES], _CORRECT if broken else None, lacks, now=state)


def is_slight(finding: Finding) -> bool:
    """A dip within twice its tolerance. Among many wells some dip always is, so only a second one withholds a pass."""
    is_dip = finding.unit == Kind.WATER_LEVEL.unit and finding.level is Level.CAUTION
    return is_dip and finding.value is not None and abs(finding.value) <= 2 * (finding.limit or 0)


def _by_hand(sensor: Sensor, check: HandCheck) -> Text:
    return _BY_HAND.format(value=sensor.with_unit(check.value), date=date_of(check.day))


def _dips_off_target(observed: Observed, well: Sensor, dips: Sequence[HandCheck]) -> Spells:
    """Those above the well's target, or a borehole's critical depth, where the logger is silent or reads deeper."""
    site, targets, missed = observed.site, targets_m(observed.site, well), Spells()
    holes = [hole for hole in observed.judged(site.boreholes) if well.id in hole.wells]
    needed_m = [(observed.grounds[hole.id].critical_water_depth_m or 0) - hole.ground_above_wells_m for hole in holes]
    lowered = all(stage.end <= observed.scope.start for stage in site.stages_in(well.zone))
    for dip in dips:
        least_m = max([target_on(targets, dip.day) or -math.inf, *(needed_m if lowered else [])])
        missed.add(dip.day, dip.value < least_m and (dip.error is None or dip.error > well.drift_limit_m), math.inf)
    return missed


def _of_houses(observed: Observed) -> Iterator[Judged]:
    for house in observed.judged(observed.site.houses):
        survey = last_survey(house, observed.scope.end)
        if finding := observed.found.get((RULE, house.id)):
            yield weigh(house.id, [], None, [Reason(finding.summary, finding.check or _CORRECT)], now=State.UNKNOWN)
        elif house.gauges and survey and not survey.before_works and survey.date >= observed.scope.start:
            yield Judged(house.id, Outcome.PASS, Text("not contradicted by the last survey", "直近の測量と矛盾なし"))
