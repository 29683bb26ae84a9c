"""The rank of each borehole, and whether its assessment is admissible."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from groundwatch.analysis.liquefaction.admissibility import Doubt, is_beyond_the_ranks, is_too_weak, openings
from groundwatch.analysis.liquefaction.assessment import Ground
from groundwatch.site import Text
from groundwatch.site.liquefaction import Borehole, Rank
from groundwatch.site.places import plan_metres
from groundwatch.site.times import DAY
from groundwatch.verdict.observed import Observed
from groundwatch.verdict.outcomes import NO_READINGS, Criterion, Judged, Outcome, Reason, listed, percent, weigh
from groundwatch.verdict.state import State
from groundwatch.verdict.tallies import rank_due_day
from groundwatch.verdict.water import NOT_YET, hand_error, kept

BORINGS_WITHIN_M = 500

_NONE = Text("No borehole is assessed", "判定対象のボーリングがない")
_UNBORED = Reason(
    Text("no borehole in this zone", "この工区に判定対象のボーリングがない"),
    Text(
        "Add a borehole there, with its zone. One that stands for every zone takes no zone.",
        "ボーリングを追加し、工区を設定する。全工区を代表するものには工区を設定しない。",
    ),
)
_MOTION = Text("M{magnitude:g}, {pga:.0f} gal", "M{magnitude:g}・{pga:.0f} gal")
_TOO_WEAK = Reason(
    Text("below the least motion allowed", "最低限の地震動に満たない"),
    Text(
        "Set M7.5 and 200 gal, or stronger, under Settings, Site, Boreholes.",
        "「設定」→「基本情報」→「ボーリング」で、設計地震動を M7.5・200 gal 以上とする。",
    ),
)
_TARGET_C = Reason(
    Text("rank C is never a target", "ランクCは目標にできない"),
    Text(
        "Set the target to B1, or as the committee agreed, under Settings, Site, Boreholes.",
        "「設定」→「基本情報」→「ボーリング」で、目標を B1 または委員会が認めたものとする。",
    ),
)
_OPEN: dict[Doubt, Reason] = {
    "plasticity": Reason(
        Text(
            "off target if the fine soil at {top:g}–{bottom:g} m is non-plastic",
            "深度 {top:g}～{bottom:g} m の細粒土が非塑性なら目標未達",
        ),
        Text("Measure it, and give its plasticity_index.", "塑性指数を測定し、plasticity_index に入力する。"),
    ),
    "untested": Reason(
        Text(
            "off target if the untested soil at {top:g}–{bottom:g} m is loose",
            "試験のない深度 {top:g}～{bottom:g} m が緩ければ目標未達",
        ),
        Text("Test it at each metre, and add the tests to the log.", "1 m ごとに貫入試験を行い、柱状図に追加する。"),
    ),
    "short": Reason(
        Text(
            "the log ends at {top:g} m, so Dcy and PL are only lower bounds",
            "柱状図が深度 {top:g} m までで、Dcy と PL は下限値",
        ),
        Text(
            "Bore to {bottom:g} m, or give base_of_sand_m if the base of the sand is known.",
            "深度 {bottom:g} m まで調査するか、砂層の下端が既知であれば base_of_sand_m を設定する。",
        ),
    ),
}
_REDUCED = {
    "B2": Text(
        "B2 is a reduced target, which needs the residents' agreement.", "B2 は低減目標であり、住民の合意を要する。"
    ),
    "B3": Text(
        "B3 is a reduced target, which needs the committee's ruling.", "B3 は低減目標であり、委員会の判断を要する。"
    ),
    None: Text("A target of the project's own needs the committee's ruling.", "独自の目標は委員会の判断を要する。"),
}
_STRONG = Text("The ranks are supported only up to M9.0, 200 gal.", "ランクの区分の根拠は M9.0・200 gal までである。")
_APART = Text(
    "{name} is {m:.0f} m from the nearest other boring.", "{name} は最寄りのボーリングから {m:.0f} m 離れている。"
)


def assessed(observed: Observed) -> list[Borehole]:
    """A levee's check boring is judged as such, unless it has a target of its own."""
    checks = {levee.compaction.borehole for levee in observed.site.levees if levee.compaction}
    return [each for each in observed.judged(observed.site.boreholes) if each.target or each.id not in checks]


@lru_cache(maxsize=4096)
def rank_at(ground: Ground, depth_m: float) -> Rank:
    return ground.at(depth_m).rank


def rank(observed: Observed) -> Criterion:
    site = observed.site

    def judged(borehole: Borehole) -> Judged:
        name, ground, summary = borehole.id, observed.grounds[borehole.id], observed.summaries[borehole.id]
        due_day, highest_m = rank_due_day(site, borehole, ground), summary.period.lowest
        if highest_m is None or not summary.missed.measured:
            return weigh(
                name, [], None, [NO_READINGS if due_day <= observed.span[1] and highest_m is None else NOT_YET]
            )
        off_now, critical_m = observed.text(name, "on_target") == "missed", ground.critical_water_depth_m or 0
        wells = [site.sensor[well] for well in borehole.wells]
        facts, failure, lacks = kept(observed, summary, wells, due_day, off_now)
        facts.append(Text("worst rank {rank}", "最低ランク {rank}").format(rank=rank_at(ground, highest_m)))
        if observed.value(name, "water_depth_m") is not None:
            facts.append(Text("{rank} at the end", "期末 {rank}").format(rank=observed.text(name, "rank")))
        disowned = highest_m < critical_m <= highest_m - max(hand_error(observed, well) for well in borehole.wells)
        failure, badness = None if disowned else failure, summary.missed.days or critical_m - highest_m
        return weigh(name, facts, failure, lacks, badness, borehole.wells, State(bool(failure) and off_now))

    holes = assessed(observed)
    targets = {observed.grounds[each.id].criteria.target.label for each in holes} or {site.liquefaction.target.label}
    limit = Text(
        "Target ({target}) met on {share} of days and at the end; no breach over {days:g} days",
        "目標（{target}）を満たす日が {share} 以上、期末に達成、未達の連続が {days:g} 日以内",
    ).format(
        target=targets.pop() if len(targets) == 1 else Text("of each borehole", "地点ごとに設定"),
        share=percent(site.report.min_on_target_share),
        days=site.report.longest_breach / DAY,
    )
    unbored = [weigh(zone, [], None, [_UNBORED]) for zone in observed.zones_without(holes)]
    return Criterion.named("rank", limit, [*map(judged, holes), *unbored], _NONE)


def admissible(observed: Observed) -> Criterion:
    def judged(borehole: Borehole) -> Judged:
        name, ground = borehole.id, observed.grounds[borehole.id]
        criteria, motion = ground.criteria, ground.criteria.motion
        is_c = observed.text(name, "rank") == "C" and observed.text(name, "on_target") == "met"
        lacks = [
            _TOO_WEAK if is_too_weak(criteria) else None,
            _TARGET_C if is_c or criteria.target.rank == "C" else None,
        ]
        state = State.WARNING if is_c else State.UNKNOWN if any(lacks) else State.NORMAL
        depths_m = observed.value(name, "water_depth_m"), observed.summaries[name].period.mean
        usual_m = min((depth_m for depth_m in depths_m if depth_m is not None), default=math.inf)
        needed_m = ground.critical_water_depth_m or 0
        for opening in openings(ground, borehole.base_of_sand_m):
            if needed_m <= usual_m < (opening.critical_water_depth_m or 0):
                lacks.append(_OPEN[opening.kind].format(top=round(opening.top_m, 2), bottom=round(opening.bottom_m, 2)))
                break
        facts = [
            _MOTION.format(magnitude=motion.magnitude, pga=motion.pga_gal),
            Text("logged to {m:g} m", "調査深度 {m:g} m").format(m=ground.column.bottom_m),
        ]
        return weigh(name, facts, _TARGET_C.remedy if is_c else None, lacks, -ground.column.bottom_m, now=state)

    holes = assessed(observed)
    limit = Text(
        "At least M7.5, 200 gal; on target even if the soil that was not tested is at its worst",
        "M7.5・200 gal 以上。未調査の土を最も不利に仮定しても目標を達成",
    )
    found = Criterion.named("admissible", limit, map(judged, holes), _NONE, Outcome.NOT_APPLICABLE)
    notes = list(dict.fromkeys(_notes(observed, holes)))
    return replace(found, note=listed(notes, " ", "") if notes else None)


def _notes(observed: Observed, holes: list[Borehole]) -> Iterator[Text]:
    for criteria in (observed.grounds[each.id].criteria for each in holes):
        if criteria.target.rank in _REDUCED:
            yield _REDUCED[criteria.target.rank]
        if is_beyond_the_ranks(criteria.motion):
            yield _STRONG
    positions = observed.site.positions
    places = plan_metres({each.id: positions[each.id] for each in holes if each.id in positions})
    if len(places) > 1:
        apart_m = {a: min(math.dist(places[a], places[b]) for b in places if b != a) for a in places}
        if apart_m[name := max(apart_m, key=apart_m.__getitem__)] > BORINGS_WITHIN_M:
            yield _APART.format(name=name, m=apart_m[name])
