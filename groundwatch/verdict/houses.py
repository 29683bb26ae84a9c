"""Houses: their tilt, their distortion, and how far they have sunk into the ground."""

from collections.abc import Callable
from statistics import fmean

from groundwatch.alerts.rules import houses as rules
from groundwatch.analysis.houses.damage import CLASSES, LEAST_EXPOSED_MM, damage_of
from groundwatch.analysis.houses.shape import shows_distortion
from groundwatch.analysis.houses.state import from_survey
from groundwatch.analysis.houses.survey import last_survey, sinking_mm
from groundwatch.analysis.metrics.houses import DAMAGE_CLASSES
from groundwatch.site import Text
from groundwatch.site.houses import House
from groundwatch.verdict.observed import Observed
from groundwatch.verdict.outcomes import Criterion, Judged, Outcome, Reason, span_of, weigh
from groundwatch.verdict.state import State
from groundwatch.verdict.tallies import design_limit, key_of

_NONE = Text("No house is watched", "観測対象の家屋がない")
_LARGEST = Text("at most {value}", "最大 {value}")
_INSPECT = Text(
    "Level and inspect the house, and make its file under Reports. Correct the readings if they were wrong.",
    "家屋の測量と損傷調査を行い、「報告書」で家屋影響調査資料を作成する。計測値の誤りであれば訂正する。",
)
_UNMEASURED = Reason(
    Text("no fresh readings of all corners, and no valid survey", "期末に全測点の計測値も有効な測量もない"),
    Text(
        "Restore its gauges, or add a new level survey. Take a retired gauge out of its corners.",
        "沈下計を復旧するか、新しい水準測量の結果を追加する。運用を終えた測点は家屋の隅から外す。",
    ),
)
_SUNK_UNSEEN = Reason(
    Text(
        "has settled {mm:.0f} mm, and the ground beside it is unmeasured",
        "{mm:.0f} mm 沈下しているが、周囲の地盤は未計測",
    ),
    Text(
        "Add a survey with ground_mm, and the house's foundation_height_mm.",
        "ground_mm を含む測量結果と、家屋の foundation_height_mm を追加する。",
    ),
)


def largest(observed: Observed, house: House, quantity: str) -> float | None:
    """The tilt or the distortion, in the period. A finding also knows of an old survey's breach."""
    summary, found = observed.summaries.get(key_of(house.id, quantity)), observed.found.get((quantity, house.id))
    values = [
        summary.period.highest if summary else None,
        observed.value(house.id, f"{quantity}_per_mille"),
        found.value if found else None,
    ]
    for survey in house.surveys:
        if not survey.before_works and observed.scope.start <= survey.date <= observed.scope.end:
            state = from_survey(house, survey.date)
            values.append(getattr(state.arisen, f"{quantity}_per_mille") if state else None)
    return max((value for value in values if value is not None), default=None)


def tilt(observed: Observed) -> Criterion:
    return _below(observed, rules.TILT, rules.final_limit, observed.judged(observed.site.houses), Outcome.UNKNOWN)


def distortion(observed: Observed) -> Criterion:
    """Some houses have too few points to show any."""
    houses = [house for house in observed.judged(observed.site.houses) if shows_distortion(house.corners)]
    return _below(observed, rules.DISTORTION, distortion_limit, houses, Outcome.NOT_APPLICABLE)


def distortion_limit(house: House) -> float:
    return design_limit(house.limits_distortion_per_mille)[1]


def _below(
    observed: Observed, quantity: str, limit_of: Callable[[House], float], houses: list[House], without: Outcome
) -> Criterion:
    metric = f"{quantity}_per_mille"

    def judged(house: House) -> Judged:
        most, now, limit = largest(observed, house, quantity), observed.value(house.id, metric), limit_of(house)
        if most is None:
            return weigh(house.id, [], None, [_UNMEASURED])
        facts, state = [_LARGEST.format(value=observed.show(metric, most))], State(now is not None and now >= limit)
        survey, ended = last_survey(house, observed.scope.end), observed.works_ended
        too_early = (
            not house.gauges
            and survey
            and (survey.before_works or (ended and survey.date < ended < observed.scope.end))
        )
        lacks = [_UNMEASURED if now is None or too_early else None]
        return weigh(house.id, facts, _INSPECT if most >= limit else None, lacks, most - limit, house.gauges, state)

    limit = Text("Below {limit}", "{limit} 未満").format(limit=span_of(map(limit_of, houses), rules.UNIT))
    too_few = Text("No house has enough points to show it", "変形角を求められる測点数の家屋がない")
    points = [each for each in map(judged, houses) if each.subject not in observed.idle or each.outcome is Outcome.FAIL]
    return Criterion.named(quantity, limit, points, too_few if without < Outcome.PASS else _NONE, without)


def penetration(observed: Observed) -> Criterion:
    """A house that sinks evenly has no tilt, and can still count as half destroyed."""
    houses, end = observed.judged(observed.site.houses), observed.scope.end

    def unseen(house: House) -> Reason | None:
        """Settlement that no limit judges, and that could be penetration."""
        survey, corners_mm = last_survey(house, end), [observed.current.get(gauge, 0.0) for gauge in house.gauges]
        if any(observed.site.sensor[gauge].limits_mm for gauge in house.gauges):
            return None
        sunk_mm = max(fmean(corners_mm or [0.0]), (survey and sinking_mm(house, survey)) or 0.0)
        return (
            _SUNK_UNSEEN.format(mm=sunk_mm)
            if sunk_mm >= min(house.penetration_limit_mm, observed.highest_limit_mm)
            else None
        )

    def judged(house: House) -> Judged | None:
        by_gauges = any(corner.ground_sensor for corner in house.corners)
        damage = damage_of(house, end, observed.value(house.id, "penetration_mm") if by_gauges else None)
        lack = unseen(house) if damage is None or damage.sunk_mm is None else None
        if damage is None:
            return lack and weigh(house.id, [], None, [lack], now=State.UNKNOWN)
        figures = (
            (Text("{:.0f} mm of foundation showing", "基礎の露出高さ {:.0f} mm"), damage.exposed_mm),
            (Text("sunk {:.0f} mm", "めり込み {:.0f} mm"), damage.sunk_mm),
            (Text("columns tilt {:.1f}/1000", "柱の傾斜 {:.1f}/1000"), damage.column_tilt_per_mille),
        )
        facts = [Text(words.en.format(value), words.ja.format(value)) for words, value in figures if value is not None]
        broken = damage.now > damage.before or (damage.sunk_mm or 0) >= house.penetration_limit_mm
        state = State.WARNING if broken else State.UNKNOWN if lack else State.NORMAL
        facts.append(DAMAGE_CLASSES[CLASSES[damage.now]])
        return weigh(house.id, facts, _INSPECT if broken else None, [lack], damage.sunk_mm or 0, now=state)

    limit = Text(
        "No worse official class than before (half destroyed: {least:g} mm of foundation showing); "
        "sunk less than {limit}",
        "被害認定の区分が悪化せず（露出高さ {least:g} mm 以下で半壊）、めり込みが {limit} 未満",
    ).format(least=LEAST_EXPOSED_MM, limit=span_of((house.penetration_limit_mm for house in houses), " mm"))
    unmeasured = Text("The ground beside the houses is not measured", "家屋の周囲の地盤を計測していない")
    return Criterion.named("penetration", limit, filter(None, map(judged, houses)), unmeasured, Outcome.NOT_APPLICABLE)
