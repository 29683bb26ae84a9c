"""Settlement: within its limits, and ended."""

from dataclasses import replace

from groundwatch.alerts.subjects import sensors_behind
from groundwatch.analysis.houses.survey import last_survey, sinking_mm
from groundwatch.analysis.metrics.settlement import REASONS, requirement
from groundwatch.site import Sensor, Text
from groundwatch.verdict.coverage import not_current
from groundwatch.verdict.observed import YEAR_DAYS, Observed
from groundwatch.verdict.outcomes import (
    NO_LIMIT,
    NO_READINGS,
    NOT_CURRENT,
    UNFITTED,
    Criterion,
    Judged,
    Reason,
    span_of,
    weigh,
)
from groundwatch.verdict.state import State
from groundwatch.verdict.water import hand_error

_LARGEST = Text("at most {mm}", "最大 {mm}")
_DEGREE = Text("{degree} consolidated", "圧密度 {degree}")
_REVIEW = Text(
    "Confirm it by levelling, and withdraw the reading if it was wrong. "
    "Otherwise have the committee review the lowering and the limits.",
    "水準測量で確認し、誤りであれば計測値を棄却する。事実であれば、水位低下の計画と管理値を委員会で見直す。",
)
_UNGAUGED = Reason(
    Text("no gauge with a limit in this zone", "この工区に管理値を設定した沈下観測点がない"),
    Text(
        "Add a gauge or a levelled point there, with its zone and limits.",
        "沈下観測点を設け、工区と管理値を設定する。",
    ),
)
_SURVEYED_ONLY = Reason(
    Text("has settled {mm:.0f} mm by survey, and no limit judges it", "測量で {mm:.0f} mm 沈下しているが管理値がない"),
    Text(
        "Give each corner a settlement sensor with limits, and enter its levels.",
        "各隅を管理値付きの沈下計として登録し、測量値を入力する。",
    ),
)
_LEFT_SETTLING = Reason(
    Text("was settling {rate:.0f} mm/y when it was retired", "{rate:.0f} mm/年 で沈下中に運用終了"),
    Text(
        "Set it again, or put another in its place, and observe for a year from its last reading.",
        "再設するか代わりの計器を設置し、最後の計測から1年間観測する。",
    ),
)
_WAIT = Text("Go on observing.", "観測を続ける。")


def final_limit_mm(gauge: Sensor) -> float | None:
    return max(gauge.limits_mm.by_level.values()) if gauge.limits_mm else None


def settlement(observed: Observed) -> Criterion:
    """A gauge needs no limit of its own if it is below the surface, or judged as part of a levee or a house.

    A house whose other corners have limits has lost one. Off a levee, what passes the site's highest limit needs one.
    """
    site = observed.site
    houses = [
        house for house in observed.judged(site.houses) if not any(site.sensor[g].limits_mm for g in house.gauges)
    ]
    parts = {name for house in houses for name in house.gauges}
    parts |= {corner.ground_sensor for house in site.houses for corner in house.corners if corner.ground_sensor}
    free = {name for house in site.houses if house.information_only for name in house.gauges}
    free |= {sensor.id for levee in site.levees for sensor in sensors_behind(site, levee)}

    def needs_limit(gauge: Sensor) -> bool:
        is_large = (observed.summaries[gauge.id].period.highest or 0) >= observed.highest_limit_mm
        is_excused = gauge.is_below_surface or gauge.id in parts or gauge.id in observed.idle
        return gauge.id not in free and (is_large or not is_excused)

    def judged(gauge: Sensor) -> Judged:
        name, limit_mm, now_mm = gauge.id, final_limit_mm(gauge), observed.current.get(gauge.id)
        summary = observed.summaries[name]
        left_mm = summary.last.mean if summary.last and name in observed.idle else None
        known_mm = [mm for mm in (summary.period.highest, now_mm, left_mm) if mm is not None]
        facts = [_LARGEST.format(mm=gauge.with_unit(max(known_mm)))] if known_mm else []
        if limit_mm is None:
            return weigh(
                name,
                facts,
                None,
                [NO_LIMIT.format(key=Text("settlement limits", "沈下量の管理値"))],
                max(known_mm, default=0),
                now=State.UNKNOWN,
            )
        if not known_mm:
            return weigh(name, [], None, [NO_READINGS])
        beyond_mm = max(known_mm) - limit_mm
        failure = _REVIEW if beyond_mm >= max(hand_error(observed, name), 0) else None
        state = State(failure is not None and now_mm is not None and now_mm >= limit_mm)
        return weigh(name, facts, failure, [not_current(observed, [name])], beyond_mm, [name], state)

    gauges = [g for g in observed.gauges if g.limits_mm or needs_limit(g)]
    points = [judged(gauge) for gauge in gauges]
    points += [weigh(zone, [], None, [_UNGAUGED]) for zone in observed.zones_without([*gauges, *houses]) if gauges]
    for house in (house for house in houses if not house.gauges):
        survey = last_survey(house, observed.scope.end)
        if survey and (sunk_mm := sinking_mm(house, survey) or 0) >= observed.highest_limit_mm:
            points.append(weigh(house.id, [], None, [_SURVEYED_ONLY.format(mm=sunk_mm)], sunk_mm, now=State.UNKNOWN))
    limits_mm = [limit_mm for gauge in gauges if (limit_mm := final_limit_mm(gauge)) is not None]
    limit = Text("Below {limit}", "{limit} 未満").format(limit=span_of(limits_mm, " mm"))
    return Criterion.named(
        "settlement", limit, points, Text("No gauge has a limit", "管理値を設定した沈下観測点がない")
    )


def converged(observed: Observed) -> Criterion:
    """Ground that is still settling fails only once it has had its year."""
    had_its_year = observed.whole_days_since(observed.watched_since) >= YEAR_DAYS

    def judged(gauge: Sensor) -> Judged:
        name, answer = gauge.id, observed.text(gauge.id, "converged")
        why, degree = (
            REASONS.get(observed.text(name, "convergence_reason")),
            observed.result(name, "consolidation_degree"),
        )
        reason = Reason(why.finding, why.remedy + Text(".", "。") if why.remedy else _WAIT) if why else NOT_CURRENT
        facts = [degree and _DEGREE.format(degree=degree), observed.result(name, "settlement_rate_mm_year")]
        badness = abs(observed.value(name, "settlement_rate_mm_year") or 0)
        if name in observed.left_settling:
            return weigh(name, [], None, [_LEFT_SETTLING.format(rate=observed.left_settling[name])])
        if name in observed.idle:
            return weigh(name, [], None, [not_current(observed, [name])])
        if name in observed.refitting:
            return weigh(name, [], None, [UNFITTED])
        if answer == "yes" or (answer == "no" and had_its_year):
            return weigh(
                name, [why and why.finding, *facts], None if answer == "yes" else reason.remedy, [], badness, [name]
            )
        return weigh(name, facts, None, [reason], badness)

    def is_young(gauge: Sensor) -> bool:
        return observed.is_new(gauge) and observed.whole_days_since(gauge.installed or observed.scope.end) < YEAR_DAYS

    def is_spoken_for(gauge: Sensor) -> bool:
        """A retired gauge cannot tell. Nor can a new one yet, unless it shows the ground settling too fast."""
        if gauge.id in observed.idle:
            return gauge.id not in observed.left_settling and any(observed.stand_ins(gauge))
        rate_mm_year = abs(observed.value(gauge.id, "settlement_rate_mm_year") or 0)
        is_fast = (
            observed.text(gauge.id, "converged") == "no"
            and rate_mm_year >= observed.site.settlement.converged_rate_mm_year
        )
        return is_young(gauge) and not is_fast and not all(map(is_young, observed.stand_ins(gauge)))

    gauges = [gauge for gauge in observed.gauges if not (gauge.is_below_surface or is_spoken_for(gauge))]
    none = Text("No settlement gauge", "沈下観測点がない")
    found = Criterion.named("converged", requirement(observed.site.settlement), map(judged, gauges), none)
    common = observed.found.get(("common_movement", observed.site.id))
    return replace(found, note=common.summary) if common and gauges else found
