"""Whether the next stage of lowering may begin."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from groundwatch.alerts.rules import houses as house_rules
from groundwatch.alerts.rules import settlement as settlement_rules
from groundwatch.alerts.rules.groundwater import AHEAD_OF_STAGE_M
from groundwatch.errors import Place, UserError
from groundwatch.monitor.evidence import Gatherer
from groundwatch.monitor.fits.executors import executor_for
from groundwatch.monitor.monitor import Monitor
from groundwatch.reports.document import Document
from groundwatch.reports.draft import Draft
from groundwatch.reports.sections import decisions
from groundwatch.reports.sections.groundwater import DEPTH
from groundwatch.reports.sections.plans import work_words
from groundwatch.reports.sections.settlement import SETTLEMENT
from groundwatch.site import Kind, Language, Level, Limits, Site, Text
from groundwatch.site.rules import rule_label
from groundwatch.site.times import DAY, start_of_day
from groundwatch.site.works import Stage
from groundwatch.verdict import criteria
from groundwatch.verdict.coverage import accepted
from groundwatch.verdict.evidence import Evidence, Record
from groundwatch.verdict.hand_checks import uncontradicted
from groundwatch.verdict.observed import Scope
from groundwatch.verdict.outcomes import NOT_CURRENT, Criterion, Judged, Outcome, decide, listed, span_of
from groundwatch.verdict.plausibility import plausible
from groundwatch.verdict.statement import Statement, statement
from groundwatch.verdict.water import outside

SHORT_OF_STAGE_M = 0.3  # for a well without a target: the water stands higher between the drains than in them
MEAN_OVER = 7 * DAY

_ANSWERS = {
    Outcome.PASS: Text("The next stage may begin", "次の段階に移行できる"),
    Outcome.FAIL: Text("The next stage must wait", "次の段階への移行は見合わせる"),
    Outcome.UNKNOWN: Text(
        "Not enough evidence: the next stage must wait", "データ不足のため、次の段階への移行は見合わせる"
    ),
}
_BECAUSE = Text("{label}: {outcome}.", "{label}：{outcome}")
_ALL_MET = Text("Every condition below is met.", "以下の条件をすべて満たしている。")
_METHOD = Text(
    "Values after the next stage are today's in proportion to the drawdown (× {ratio:.2f}). Clay goes on settling, so "
    "they are a first estimate and not an upper bound. The period of holding is this site's setting.",
    "次段階後の推定値は、現在値を水位低下量に比例させたもの（{ratio:.2f} 倍）である。圧密は今後も進行するため、"
    "これは目安であって上限値ではない。保持期間は本サイトの設定値である。",
)
_APART = Text(
    "the zones are at different stages. Name one with --zone.",
    "工区によって段階が異なります。--zone で工区を指定してください。",
)
_NO_STEP = Text(
    "on {date} no stage has both begun and another after it. "
    "Add the next one under Stages with a later start, or give an earlier --until.",
    "{date} の時点で、開始済みかつ次の段階がある施工段階がありません。"
    "次の段階を「施工段階」に追加するか、--until を前の日付にしてください。",
)
_NOT_IN_SERVICE = Text("Not in service: {names}.", "運用外：{names}")
_SURPRISES = (settlement_rules.DESIGN, settlement_rules.BAND, settlement_rules.ACCELERATION, settlement_rules.STEP)


class Step(NamedTuple):
    current: Stage
    following: Stage


def step_at(site: Site, scope: Scope) -> Step:
    """The stage under way at the scope's end, and the next."""
    steps = set()
    for zone in scope.zones or [zone.id for zone in site.zones] or [None]:  # type: ignore[list-item]
        stages = site.stages_in(zone)
        if 0 < (begun := sum(stage.start <= scope.end for stage in stages)) < len(stages):
            steps.add(Step(stages[begun - 1], stages[begun]))
        elif stages:
            steps.add(None)  # type: ignore[arg-type]
    if len(steps) > 1:
        raise UserError(_APART, Place(key="--stage"))
    if not (step := next(iter(steps), None)):
        raise UserError(_NO_STEP.format(date=scope.end.astimezone(site.tz).date()), Place(key="--stage"))
    return step


def verdict_on(monitor: Monitor, stage: Stage, at: datetime | None = None) -> Statement | None:
    """Whether this stage may begin, as the stage report would say. None unless one before it has begun."""
    site, now = monitor.site, at or monitor.clock()
    before = max((each for each in site.stages if stage.follows(each)), key=lambda each: each.start, default=None)
    if before is None or before.start > now:
        return None
    monitor.process()
    scope = Scope(start_of_day(before.start, site.tz), now, (stage.zone,) if stage.zone else ())
    with executor_for(monitor.site, monitor.settings) as executor:
        evidence = Gatherer(monitor, scope, executor, lambda *_: None).evidence()
    return statement(scope, judge_stage(evidence, Step(before, stage)))


def judge_stage(evidence: Evidence, step: Step) -> dict[str, Criterion]:
    site = evidence.site
    of_points = _water(evidence, step), _settlement(evidence, step), _as_expected(evidence), _tilt(evidence, step)
    found = [_held(evidence, step), *(_without_retired(evidence, each) for each in of_points)]
    found += [outside(evidence), _quiet(evidence)]
    # A condition that is met on doubtful readings is not met.
    checks = (check(evidence) for check in (plausible, uncontradicted, accepted))
    found += [each for each in checks if each.outcome > Outcome.PASS]
    return {each.key: criteria.unless_waived(site, each) for each in found}


def stage_report(
    evidence: Evidence, step: Step, language: Language, decided: decisions.Decided | None = None
) -> Document:
    judged = judge_stage(evidence, step)
    draft = Draft.titled(Text("Stage report", "段階移行の判定書"), evidence, judged, language)
    document, outcome = draft.document, criteria.verdict_of(judged.values())
    dated = Text("{work} ({start} to {end})", "{work}（{start} ～ {end}）")
    planned = Text("{work} (awaits approval; planned from {start})", "{work}（承認待ち。予定は {start} から）")
    now, then = (
        (planned if each.waits else dated).format(
            work=work_words(each), start=evidence.date(each.as_planned.start), end=evidence.date(each.end)
        )
        for each in step
    )
    draft.head((Text("Present stage", "現在の段階"), now), (Text("Next stage", "次の段階"), then))
    reasons = [
        _BECAUSE.format(label=c.label, outcome=c.outcome.mark.words)
        for c in judged.values()
        if c.outcome > Outcome.PASS
    ]
    document.banner(_ANSWERS[outcome], listed(reasons or [_ALL_MET], "\n", "\n"), outcome.mark.tone)
    draft.verdicts()
    document.paragraph(_METHOD.format(ratio=_ratio(evidence.site, step)), small=True)
    document.ranking(
        Text("Points that hold up the next stage", "移行条件を満たさない地点"),
        Text("Condition|Point|Measured|Verdict", "条件|地点|実測値|判定"),
        [
            (criterion.label, point.subject, point.measured, point.outcome.mark)
            for criterion in judged.values()
            for point in criterion.worst_first
            if point.outcome > Outcome.PASS and point.subject
        ],
    )
    draft.findings()
    for key, kind, caption, label in (
        ("water", Kind.WATER_LEVEL, Text("Water levels", "地下水位の推移"), DEPTH),
        ("settlement", Kind.SETTLEMENT, Text("Settlement", "沈下量の推移"), SETTLEMENT),
    ):
        records = sorted(evidence.of_kind(kind), key=lambda record: judged[key].place_of(record.sensor.id))
        draft.together(caption, {record.sensor.id: record.whole["value"] for record in records}, label)
    houses = sorted(evidence.houses, key=lambda watched: judged["tilt"].place_of(watched.house.id))
    tilts = {watched.house.id: watched.tilt for watched in houses}
    draft.together(
        Text("Tilt of houses", "家屋の傾斜の推移"), tilts, Text("Tilt (1/1000)", "傾斜（1/1000）"), downward=False
    )
    if decided:
        decisions.write(draft, decided)
    draft.provenance()
    document.appendix()
    return document


def _without_retired(evidence: Evidence, criterion: Criterion) -> Criterion:
    """A sensor that is out of service would hold up every stage. It is passed over, by name, if another is read."""
    sensors = (evidence.site.sensor.get(name) for name in criterion.by_subject if name in evidence.idle)
    if not (names := [sensor.id for sensor in sensors if sensor and any(evidence.stand_ins(sensor))]):
        return criterion
    points = [point for point in criterion.points if point.subject not in names]
    return replace(criterion, points=points, note=_NOT_IN_SERVICE.format(names=listed(names)))


def _ratio(site: Site, step: Step) -> float:
    initial_m = site.site.initial_depth_m
    return max((step.following.depth_m - initial_m) / max(step.current.depth_m - initial_m, 0.1), 1.0)


def _held(evidence: Evidence, step: Step) -> Criterion:
    hold, held = evidence.site.report.stage_hold, evidence.scope.end - step.current.end
    words = Text("held for {days} days", "保持 {days} 日").format(days=evidence.whole_days_since(step.current.end))
    measured = words if evidence.scope.end >= step.current.end else Text("still being lowered", "水位低下の実施中")
    limit = Text("{days:g} days or more", "{days:g} 日以上").format(days=hold / DAY)
    return Criterion(
        "held", Text("Stage held", "現段階の保持期間"), limit, [Judged("", decide(held < hold, True), measured)], limit
    )


def _water(evidence: Evidence, step: Step) -> Criterion:
    site, deepest_m = evidence.site, step.current.depth_m + AHEAD_OF_STAGE_M

    def least_m(record: Record) -> float:
        well, stages = record.sensor, site.stages_in(record.sensor.zone)
        allowance_m = stages[-1].depth_m - well.target_depth_m if well.target_depth_m and stages else SHORT_OF_STAGE_M
        return round(step.current.depth_m - allowance_m, 6)

    def judged(record: Record) -> Judged:
        week_m = record.whole["value"][record.whole.index > evidence.scope.end - MEAN_OVER]
        if record.now is None:
            return Judged(record.sensor.id, Outcome.UNKNOWN, NOT_CURRENT.finding)
        depth_m = float(week_m.mean()) if len(week_m) else record.now
        beyond_m = max(least_m(record) - depth_m, depth_m - deepest_m)
        measured = Text("{m:z.2f} m deep", "GL−{m:z.2f} m").format(m=depth_m)
        return Judged(record.sensor.id, decide(beyond_m > 1e-9, True), measured, beyond_m)

    wells = [record for record in evidence.of_kind(Kind.WATER_LEVEL) if not record.sensor.outside_wall]
    limit = Text("Mean of 7 days between {least} and {most:g} m deep", "直近7日間の平均が深さ {least} ～ {most:g} m")
    return Criterion(
        "water",
        Text("Water at the stage's depth", "計画水位への到達"),
        limit.format(least=span_of(map(least_m, wells), " m"), most=deepest_m),
        [judged(record) for record in wells],
        Text("No well stands inside the wall", "止水壁内の観測井がない"),
    )


def _with_room(
    name: str, now: float | None, limits: Limits, ratio: float, show: Callable[[float], Text | str | None]
) -> Judged:
    """Below the first limit now, and below the last one after the next stage."""
    if now is None:
        return Judged(name, Outcome.UNKNOWN, NOT_CURRENT.finding)
    beyond = max(now - min(limits.by_level.values()), now * ratio - max(limits.by_level.values()))
    words = Text("{now} now, about {then} after the next stage", "現在 {now}、次段階後の推定 {then}")
    return Judged(name, decide(beyond >= 0, True), words.format(now=show(now), then=show(now * ratio)), beyond)


def _room_words(limits: list[Limits], unit: str) -> Text:
    words = Text(
        "Below {first} now, and below {last} after the next stage",
        "現在値が {first} 未満、次段階後の推定値が {last} 未満",
    )
    first, last = (span_of((pick(each.by_level.values()) for each in limits), unit) for pick in (min, max))
    return words.format(first=first, last=last)


def _settlement(evidence: Evidence, step: Step) -> Criterion:
    gauges = [(r, r.sensor.limits_mm) for r in evidence.of_kind(Kind.SETTLEMENT) if r.sensor.limits_mm]
    ratio = _ratio(evidence.site, step)
    return Criterion(
        "settlement",
        Text("Room for more settlement", "沈下量の余裕"),
        _room_words([limits for _, limits in gauges], " mm"),
        [_with_room(r.sensor.id, r.now, limits, ratio, r.sensor.with_unit) for r, limits in gauges],
        Text("No gauge has a limit", "管理値を設定した沈下観測点がない"),
    )


def _tilt(evidence: Evidence, step: Step) -> Criterion:
    houses, ratio = [watched.house for watched in evidence.houses], _ratio(evidence.site, step)

    def show(tilt: float) -> Text | None:
        return evidence.show("tilt_per_mille", tilt)

    return Criterion(
        "tilt",
        Text("Room for more tilt", "家屋の傾斜の余裕"),
        _room_words([house.limits_tilt_per_mille for house in houses], house_rules.UNIT),
        [
            _with_room(h.id, evidence.value(h.id, "tilt_per_mille"), h.limits_tilt_per_mille, ratio, show)
            for h in houses
        ],
        Text("No house is watched", "観測対象の家屋がない"),
    )


def _as_expected(evidence: Evidence) -> Criterion:
    def judged(record: Record) -> Judged:
        name = record.sensor.id
        found = [
            rule_label(each.rule) for each in evidence.findings if each.subject == name and each.rule in _SURPRISES
        ]
        known = record.now is not None and (name in evidence.forecasts or name in evidence.designs)
        otherwise = Text("nothing unusual", "異常なし") if known else evidence.result(name, "settlement_state")
        return Judged(name, decide(bool(found), known), listed(found or [otherwise or NOT_CURRENT.finding]), len(found))

    return Criterion(
        "expected",
        Text("Settlement as expected", "沈下の挙動"),
        Text("Within the design and forecast; no step or speeding up", "設計値・予測幅の範囲内で、急変や加速がない"),
        [judged(record) for record in evidence.of_kind(Kind.SETTLEMENT)],
        Text("No settlement gauge", "沈下観測点がない"),
    )


def _quiet(evidence: Evidence) -> Criterion:
    count = sum(finding.level >= Level.WARNING for finding in evidence.findings)
    limit = Text("None at the warning level or above", "警戒レベル以上の該当事項がない")
    measured = Text("{count} at the warning level or above", "警戒レベル以上 {count} 件").format(count=count)
    return Criterion("alerts", Text("Alerts", "警報"), limit, [Judged("", decide(count > 0, True), measured)], limit)
