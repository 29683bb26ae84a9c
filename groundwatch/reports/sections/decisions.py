"""What people decided: go or hold for each stage, and every change of a limit."""

from datetime import datetime
from typing import NamedTuple

from groundwatch.monitor import site_versions
from groundwatch.monitor.site_data import SiteData
from groundwatch.monitor.site_versions import Version
from groundwatch.monitor.stage_decisions import Decision, decisions
from groundwatch.reports.document import Words
from groundwatch.reports.draft import Draft
from groundwatch.site import Text
from groundwatch.site.changes import Change
from groundwatch.verdict.observed import Scope
from groundwatch.verdict.outcomes import Outcome, listed

MOST_NAMED = 30

_BY_HAND = Text("edited in the file", "ファイルを直接編集")
_NO_CHANGE = Text(
    "No limit has been changed since the settings were first recorded, on {date}.",
    "設定の記録を開始した {date} 以降、管理値の変更はない。",
)
_LATER = Text(
    "The whole period is judged by the limits as they now stand, so changes made after it are listed too.",
    "判定は全期間を現在の管理値で行っているため、期間終了後の変更も併せて示す。",
)


class Decided(NamedTuple):
    decisions: list[Decision]
    limits: list[tuple[Version, Change]]
    recorded_since: datetime | None


def gather(data: SiteData, scope: Scope) -> Decided:
    """From the very start, whatever the period: a verdict rests on each of them."""
    points, versions, limits = data.site.points, site_versions.versions(data), []
    decided = decisions(data)
    signatures = {(each.recorded_by, each.grounds) for each in decided if each.ruling.go}
    for version in versions:
        is_a_go = (version.name, version.reason) in signatures
        for change in site_versions.changes_in(data, version):
            within = tuple(name for name in change.entries if name not in points or scope.covers(points[name].zone))
            moves_a_stage = change.table == "stages" and change.keys in (("end",), ("approval",)) and not is_a_go
            if (change.is_limit or moves_a_stage) and (within or not change.entries):
                limits.append((version, change._replace(entries=within)))
    made = [each for each in decided if scope.covers(each.ruling.zone) and each.made <= scope.end]
    return Decided(made, limits, versions[0].made if versions else None)


def write(draft: Draft, decided: Decided) -> None:
    document, date = draft.document, draft.evidence.date
    document.section(Text("Decisions and changes of limits", "段階移行の判断と管理値の変更"))
    document.table(
        Text("Decisions on the stages", "段階移行の判断"),
        Text("Date|Stage|Decision|Verdict then|Decided by|Grounds", "記録日|施工段階|判断|その時点の判定|決定者|理由"),
        [_row(draft, each) for each in decided.decisions],
    )
    document.table(
        Text("Changes of limits", "管理値の変更履歴"),
        Text("Date|Points|Change|By|Reason", "変更日|対象|変更内容|変更者|理由"),
        [
            (
                date(version.made),
                change.named(MOST_NAMED),
                change.what,
                version.name or _BY_HAND,
                version.reason or None,
            )
            for version, change in decided.limits
        ],
    )
    if any(version.made > draft.evidence.scope.end for version, _ in decided.limits):
        document.paragraph(_LATER, small=True)
    elif decided.recorded_since and not decided.limits:
        document.paragraph(_NO_CHANGE.format(date=date(decided.recorded_since)))


def _row(draft: Draft, decision: Decision) -> list[Words]:
    ruling, date = decision.ruling, draft.evidence.date
    stage = Text("{name} to {m:g} m {zone}", "{name} GL−{m:g} m {zone}")
    dates = Text("{start} to {end}", "{start} ～ {end}").format(start=date(ruling.start), end=date(ruling.end))
    unmet = [each.label for each in ruling.verdict.criteria if each.outcome > Outcome.PASS] if ruling.verdict else []
    verdict = listed([ruling.verdict.verdict.mark.words, *unmet], "\n", "\n") if ruling.verdict else None
    by = Text("{by}\n(recorded by {name})", "{by}\n（記録：{name}）").format(by=ruling.by, name=decision.recorded_by)
    return [
        date(decision.made),
        stage.format(name=ruling.name, m=ruling.depth_m, zone=ruling.zone or ""),
        listed([decision.words, dates if ruling.go else None], "\n", "\n"),
        verdict,
        by,
        decision.grounds,
    ]
