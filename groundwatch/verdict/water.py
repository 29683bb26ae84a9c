"""The water: on target inside the wall and between the drains, and undisturbed outside."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from groundwatch.alerts.subjects import sensors_behind
from groundwatch.analysis.groundwater.days import WHOLE_YEAR_DAYS, day_of
from groundwatch.site import Sensor, Text
from groundwatch.site.times import DAY
from groundwatch.verdict.coverage import blind_spells, not_current, too_thin
from groundwatch.verdict.observed import Observed, run_words
from groundwatch.verdict.outcomes import (
    NO_LIMIT,
    NO_READINGS,
    NOT_CURRENT,
    UNFITTED,
    Criterion,
    Judged,
    Outcome,
    Reason,
    listed,
    percent,
    span_of,
    weigh,
)
from groundwatch.verdict.seasons import seasonal_swing_m
from groundwatch.verdict.state import State
from groundwatch.verdict.summary import Run, Summary, between, length, overlap
from groundwatch.verdict.tallies import drawdown_limit_m, month_of, target_on, targets_m

ONE_WET_DAY = 2  # calendar days, as it may lie across a midnight

NOT_YET = Reason(
    Text("no target applies yet", "目標の適用前"), Text("Wait for the water to come down.", "水位の低下を待つ。")
)
_LOWER = Text(
    "Mend the pumps or drains, or lower the water further. "
    "Then observe a new year: set “End of the works” (Settings → Site) "
    "to the day on which it was mended.",
    "ポンプ・排水管を点検し、または水位をさらに下げる。"
    "その後、「設定」→「基本情報」の工事完了日を復旧日に改め、1年間観測し直す。",
)
_AT_ONCE = Text(
    "Get the pumps running at once, before the breach grows too long.", "未達が長引く前に、直ちに排水を復旧する。"
)
_MORE_DRAINS = Text(
    "Bring the water down between the drains, by more or deeper ones.", "排水管の増設などにより、中間の水位を下げる。"
)
_OFF_NOW = Reason(
    Text("off target at the end", "期末に目標未達"),
    Text("Check the pumps. It passes once the water is down again.", "ポンプを点検する。水位が戻れば適合となる。"),
)
_LEFT_OFF = Reason(
    Text("off target when it was retired", "目標未達のまま運用終了"),
    Text(
        "Withdraw its last readings if they were wrong. "
        "Otherwise observe a new year: set “End of the works” (Settings → Site) "
        "to a day after them.",
        "最後の計測値が誤りであれば棄却する。"
        "事実であれば、「設定」→「基本情報」の工事完了日をその後の日に改め、1年間観測し直す。",
    ),
)
_RUNS_INTO_GAP = Reason(
    Text("a breach beside a gap may have lasted {run}", "未達の前後が欠測で、{run}続いた可能性あり"),
    Text("Import the missing readings from the logger.", "欠測期間の計測値をロガーから取り込む。"),
)
_BETWEEN_DIPS = Reason(
    Text("a breach between two readings may have lasted {run}", "計測の間隔が長く、未達が {run}続いた可能性あり"),
    Text(
        "Enter any readings from the days around it. Failing that, observe a new year with a logger: "
        "set “End of the works” (Settings → Site) to its first day.",
        "前後の日の計測値があれば入力する。なければ自記水位計で1年間観測し直し、"
        "「設定」→「基本情報」の工事完了日をその初日に改める。",
    ),
)
_CROWDED = Text("off target on {days} of {within} days running", "連続する {within} 日のうち {days} 日が未達")
_ON_TARGET = Text("on target on {share} of days", "達成率 {share}")
_LONGEST = Text("longest breach {run}", "最長の未達は {run}")
_HIGHEST = Text("highest level {depth:z.2f} m deep", "最高水位 GL−{depth:z.2f} m")
_SHORT = Text("{now:z.2f} m deep at the end, {short:.2f} m short", "期末 GL−{now:z.2f} m で {short:.2f} m 不足")
_NO_WELL = Reason(
    Text("no well with a target in this zone", "この工区に目標水位を設定した観測井がない"),
    Text("Add a well there, and give it its zone.", "観測井を設け、工区を設定する。"),
)
_ALL_AT_DRAINS = Reason(
    Text("every well stands at a drain, where the water is lowest", "観測井がすべて排水管の近傍にある"),
    Text(
        "Add a well midway between drains, and say so on its form.",
        "排水管の中間に観測井を設け、計器の設定で位置関係を「排水管の中間」とする。",
    ),
)
_NOTHING_BEFORE = Reason(
    Text("no readings from before the works", "施工前の計測値なし"),
    Text(
        "Import its levels from before the first stage, or mark it “For information only”.",
        "最初の施工段階より前の水位を取り込むか、参考扱いとする。",
    ),
)
_SEASONAL = Text(
    "within the limit once a seasonal swing of {m:.2f} m is allowed for", "季節変動（幅 {m:.2f} m）を除けば管理値未満"
)
_SEAL = Text(
    "Look for leaks in the wall, and level the ground outside. "
    "Once it is mended, set “End of the works” (Settings → Site) "
    "to that day. If it is the season's own swing, have the committee set its drawdown limits.",
    "止水壁の漏水を調べ、壁外の地盤を測量する。補修後は「設定」→「基本情報」の工事完了日をその日に改める。"
    "季節変動による場合は、委員会に諮って水位低下量の管理値を設定する。",
)


class Kept(NamedTuple):
    """How a depth was kept over the period."""

    facts: list[Text | None]
    failure: Text | None  # its remedy
    lacks: list[Reason | None]


def share_on_target(summary: Summary) -> float | None:
    """A day is on target if every good reading of it was."""
    return 1 - summary.missed.days / summary.missed.measured if summary.missed.measured else None


def kept(observed: Observed, summary: Summary, wells: Sequence[Sensor], first_day: int, off_now: bool) -> Kept:
    """It is broken by too many days, by too long a run, or by a whole day far off target that has not ended.

    With too little evidence, the share fails only if it would even were all that is missing on target.
    """
    keys, missed = observed.site.report, summary.missed
    span, longest_days = (max(first_day, observed.span[0]), observed.span[1]), keys.longest_breach / DAY
    firsts, lasts = zip(*(observed.own_span(well.id, span) for well in wells), strict=True)
    span = min(firsts), max(lasts)
    gaps = [gap for well in wells for gap in observed.gaps(well.id, span)]
    lacks = [too_thin(observed, gaps, span), not_current(observed, [well.id for well in wells])]
    allowed = (1 - keys.min_on_target_share) * (length(span) if any(lacks) else missed.measured)
    one_wet_day = ONE_WET_DAY if all(well.interval <= DAY for well in wells) else 1
    often = missed.days > max(allowed + 1e-9, one_wet_day) or missed.days == missed.measured
    far_off = summary.far_missed.ongoing and length(summary.far_missed.runs[-1]) > 1
    # A pump that limps on for a day at a time has not ended the breach.
    within = round(3 * longest_days)
    crowded = missed.most_within(within) if summary.longest_breach_days <= longest_days else 0
    limping = _CROWDED.format(days=crowded, within=within) if crowded > max(2 * longest_days, ONE_WET_DAY) else None
    lasting = often or limping or summary.longest_breach_days > longest_days
    failure = _LOWER if lasting else _AT_ONCE if off_now and far_off else None
    lacks += [reason for well in wells for reason in blind_spells(observed, well, span)]
    if not failure:
        unsure = [run for run in _with_gaps(missed.runs, gaps, span) if length(run) > longest_days]
        lacks += [_RUNS_INTO_GAP.format(run=run_words(unsure[0])) if unsure else None, _OFF_NOW if off_now else None]
        lacks.append(_LEFT_OFF if missed.ongoing and all(well.id in observed.idle for well in wells) else None)
        for well in (well for well in wells if well.interval > keys.longest_breach):
            spells = summary.missed_at.get(well.id) if summary.missed_at else summary.far_missed
            if spells and spells.widest and length(spells.widest) > longest_days:
                lacks.append(_BETWEEN_DIPS.format(run=run_words(spells.widest)))
    longest = summary.longest_breach
    facts = [_ON_TARGET.format(share=percent(share_on_target(summary) or 0)), limping]
    return Kept([*facts, longest and _LONGEST.format(run=run_words(longest))], failure, lacks)


def _with_gaps(breaches: Sequence[Run], gaps: Sequence[Run], span: Run) -> Iterator[Run]:
    """Each breach at its longest, had it gone on through the gaps beside it."""
    if breaches and gaps:
        yield from (run for run in between(between([*breaches, *gaps], span), span) if overlap(breaches, run))


def hand_error(observed: Observed, sensor_id: str) -> float:
    """Logger − hand, where the last hand check contradicts the logger."""
    checks = observed.hand_checks.get(sensor_id)
    return (checks[-1].error or 0.0) if checks and ("drift", sensor_id) in observed.found else 0.0


def water(observed: Observed) -> Criterion:
    site = observed.site
    targets = {well.id: targets_m(site, well) for well in observed.wells if not well.outside_wall}
    of_levees = {sensor.id for levee in site.levees for sensor in sensors_behind(site, levee)}
    walled = {well for hole in site.boreholes if observed.grounds[hole.id].log.grid_walls for well in hole.wells}

    def judged(well: Sensor) -> Judged:
        summary, now_m, steps = observed.summaries[well.id], observed.current.get(well.id), targets[well.id]
        if not steps:
            return weigh(
                well.id, [], None, [NO_LIMIT.format(key=Text("a target level", "目標水位"))], now=State.UNKNOWN
            )
        target_m, highest_m = target_on(steps, observed.span[1]), summary.period.lowest
        if target_m is None or highest_m is None or not summary.missed.measured:
            return weigh(well.id, [], None, [NO_READINGS if target_m and highest_m is None else NOT_YET])
        off_now = now_m is not None and now_m < target_m
        facts, failure, lacks = kept(observed, summary, [well], steps[0][0], off_now)
        facts.append(_HIGHEST.format(depth=highest_m))
        facts.append(_SHORT.format(now=now_m, short=target_m - now_m) if now_m is not None and off_now else None)
        disowned = highest_m < target_m <= highest_m - hand_error(observed, well.id)
        badness, state = summary.missed.days or min(target_m - highest_m, 0), State(bool(failure) and off_now)
        return weigh(well.id, facts, None if disowned else failure, lacks, badness, [well.id], state)

    wells = [
        site.sensor[name]
        for name, steps in targets.items()
        if steps or not (observed.only_levees or name in of_levees or name in walled or name in observed.idle)
    ]
    points = [judged(well) for well in wells]
    points += [weigh(zone, [], None, [_NO_WELL]) for zone in observed.zones_without(wells)]
    limit = Text(
        "At least {target} deep on {share} of days and at the end; no breach over {days:g} days",
        "深さ {target} 以深の日が {share} 以上、期末に達成、未達の連続が {days:g} 日以内",
    ).format(
        target=span_of((steps[-1][1] for steps in targets.values() if steps), " m"),
        share=percent(site.report.min_on_target_share),
        days=site.report.longest_breach / DAY,
    )
    return Criterion.named("water", limit, points, Text("No well has a target", "目標水位を設定した観測井がない"))


def mound_m(observed: Observed, midway: Sensor, at_drains: Sequence[Sensor]) -> float | None:
    """The elevation midway less the mean beside the drains. Depths will not do, as the ground is not level."""
    elevations_m = []
    for well in (midway, *at_drains):
        ground_m, depth_m = well.setup_at(observed.scope.end).ground_elevation_m, observed.current.get(well.id)
        if ground_m is None or depth_m is None:
            return None
        elevations_m.append(ground_m - depth_m)
    return elevations_m[0] - fmean(elevations_m[1:]) if at_drains else None


def _at_the_crown(observed: Observed, point: Judged, well: Sensor, at_drains: Sequence[Sensor]) -> Judged:
    """It is judged as any well is. Only a mound calls for another remedy."""
    mound, now_m = mound_m(observed, well, at_drains), observed.current.get(well.id)
    facts = [
        NOT_CURRENT.finding
        if now_m is None
        else Text("{m:z.2f} m deep at the end", "期末 GL−{m:z.2f} m").format(m=now_m),
        None
        if mound is None
        else Text("{m:z.2f} m above the drains' level", "排水管近傍より {m:z.2f} m 高い").format(m=mound),
    ]
    remedy = _MORE_DRAINS if point.outcome is Outcome.FAIL and (mound or 0) > 0 else point.remedy
    return replace(point, measured=listed(facts), remedy=remedy, now=State.NORMAL)


def midway(observed: Observed, on_target: Criterion) -> Criterion:
    """The water arches between drains, and is judged at the crown."""
    zones: dict[str | None, list[Sensor]] = {}
    for well in (well for well in observed.wells if well.id in on_target.by_subject and well.id not in observed.idle):
        zones.setdefault(well.zone, []).append(well)
    points, unplaced = [], []
    for zone, wells in zones.items():
        at_drains = [well for well in wells if well.stands_at == "drain"]
        crowns = [well for well in wells if well.stands_at == "midway"]
        points += [_at_the_crown(observed, on_target.by_subject[well.id], well, at_drains) for well in crowns]
        if len(at_drains) == len(wells):
            points.append(weigh(zone or "", [], None, [_ALL_AT_DRAINS]))
        elif not crowns:
            unplaced.append(zone)
    limit = Text("A well midway between drains is on target", "排水管の中間の観測井で目標水位を達成")
    unsaid = Text(
        "The wells' position is not given, so the water may stand higher between the drains.",
        "観測井と排水管の位置関係が未設定のため、排水管の中間では水位がより高い可能性がある。",
    )
    found = Criterion.named("midway", limit, points, Text("", ""), Outcome.NOT_APPLICABLE)
    return replace(found, note=unsaid if unplaced and observed.site.stages else None)


def _swing_m(observed: Observed, well: Sensor, limit_m: float) -> float | None:
    """A year of readings before the works gives the season itself, and needs no wave."""
    site, summary = observed.site, observed.summaries[well.id]
    began_day = day_of(site.stages_in(well.zone)[0].start, site.tz)
    if not summary.first or began_day - summary.first.day >= WHOLE_YEAR_DAYS:
        return None
    swing_m = seasonal_swing_m(summary.by_month, month_of(began_day), month_of(observed.span[0]), limit_m)
    return swing_m if swing_m is not None and swing_m <= site.report.largest_season_m else None


def outside(observed: Observed) -> Criterion:
    site, keys = observed.site, observed.site.report

    def judged(well: Sensor) -> Judged:
        summary, limit_m = observed.summaries[well.id], drawdown_limit_m(site, well)
        if (mean_m := summary.drawdown.mean) is None:
            return weigh(well.id, [], None, [_NOTHING_BEFORE if summary.period.days else NO_READINGS])
        last_m, longest = observed.value(well.id, "outside_drawdown_m"), summary.missed.longest
        facts = [
            Text("mean drawdown {m:z.2f} m", "水位低下量は期間平均 {m:z.2f} m").format(m=mean_m),
            None if last_m is None else Text("last 30 days {m:z.2f} m", "直近30日 {m:z.2f} m").format(m=last_m),
            longest and Text("past the limit for {run}", "最長の超過は {run}").format(run=run_words(longest)),
        ]
        lasting = summary.missed.longest_days > keys.longest_drawdown / DAY
        deep = summary.far_missed.longest_days > keys.longest_breach / DAY
        largest_m, now = max(mean_m, last_m or -limit_m), last_m is not None and last_m >= limit_m
        unknown = UNFITTED if well.id in observed.current else NOT_CURRENT
        lacks = [too_thin(observed, observed.gaps(well.id), observed.own_span(well.id))]
        lacks.append(
            not_current(observed, [well.id]) if well.id in observed.idle else unknown if last_m is None else None
        )
        failure = _SEAL if largest_m >= limit_m or lasting or deep else None
        if failure and (swing_m := _swing_m(observed, well, limit_m)) is not None:
            facts.append(_SEASONAL.format(m=swing_m))
            failure, now = None, False
        return weigh(well.id, facts, failure, lacks, largest_m - limit_m, [well.id], State(now))

    def came_too_late(well: Sensor) -> bool:
        """It can show no drawdown, and an older well does."""
        began = min((stage.start for stage in site.stages_in(well.zone)), default=None)
        older = (observed.summaries[other.id].drawdown.days for other in observed.stand_ins(well))
        return bool(well.installed and began and well.installed >= began and any(older))

    wells = [well for well in observed.wells if well.outside_wall and not came_too_late(well)]
    limit = Text(
        "Drawdown below {limit} on average and of late; never past it for over {days:g} days",
        "水位低下量の平均と直近値が {limit} 未満、超過の連続が {days:g} 日以内",
    ).format(
        limit=span_of([drawdown_limit_m(site, well) for well in wells] or [keys.outside_drawdown_m], " m"),
        days=keys.longest_drawdown / DAY,
    )
    return Criterion.named(
        "outside", limit, map(judged, wells), Text("No well stands outside the wall", "止水壁外の観測井がない")
    )
