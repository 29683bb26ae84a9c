"""The stages of lowering: where they stand, the verdict on the next, and the decision on it."""

import threading
from datetime import datetime, time
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from groundwatch.dashboards.page.forms import Posted
from groundwatch.dashboards.page.settings import forms
from groundwatch.dashboards.page.settings.fields import Field
from groundwatch.dashboards.page.visit import Admin, Refused, Viewer, Visit
from groundwatch.errors import UserError
from groundwatch.monitor import site_versions
from groundwatch.monitor.stage_decisions import NOT_NEXT, decide, decisions, next_stages
from groundwatch.site import Text
from groundwatch.site.times import in_zone
from groundwatch.site.works import Stage
from groundwatch.verdict.outcomes import Outcome
from groundwatch.verdict.statement import Statement

_DECISION = Field(
    "decision",
    "choice",
    {"": "", "go": Text("Go: begin the stage", "移行を承認する"), "hold": Text("Hold", "見合わせる")},
    required=True,
    title=Text("Decision", "判断"),
)
_BY = Field(
    "by", required=True, title=Text("Decided by", "決定者"), hint=Text("A person or a committee.", "担当者名や委員会名")
)
_START = Field("start", "date", required=True, title=Text("Actual start, for a go", "開始日（承認する場合）"))
_END = Field(
    "end",
    "date",
    title=Text("End of the lowering", "水位低下の完了日"),
    hint=Text(
        "If left empty, it takes as long as planned. Later stages move with it.",
        "空欄の場合は予定と同じ日数とします。後続の段階の予定も、遅れた分だけ繰り下げます。",
    ),
)
_ANYWAY = Field(
    "anyway",
    "flag",
    title=Text(
        "Go although the conditions are not shown to be met", "移行条件の充足を確認できないことを承知のうえで承認する"
    ),
)
_FIELDS = (_DECISION, _BY, _START, _END, _ANYWAY)
_NOT_MET = Text(
    "The verdict does not allow this stage. To go all the same, tick the box; the report will say so.",
    "移行条件を満たしていません。それでも承認する場合は、確認欄にチェックしてください。その旨は報告書に記載されます。",
)
_MOVED = Text(
    "The verdict has changed since you opened the page. Read it again, and then decide.",
    "ページを開いた後に判定が変わりました。内容を確認してから、もう一度記録してください。",
)
_LONG = Text("write at most 200 characters.", "200 文字以内で入力してください。")

routes = APIRouter()
_judging = threading.Lock()  # one at a time, so that the page cannot starve the monitoring


@routes.get("/stages")
def stages(visit: Viewer, decided: bool = False) -> Response:
    site = visit.site
    rows = sorted(enumerate(site.stages, 1), key=lambda each: each[1].as_planned.start)
    content: dict[str, Any] = {"rows": rows, "upcoming": next_stages(site), "decisions": decisions(visit.monitor)[::-1]}
    return forms.page(visit, "stages.html", decided=decided, **content)


@routes.get("/stage")
def stage(visit: Viewer, number: int) -> Response:
    """A stage that goes by the calendar has a verdict too, though no decision."""
    chosen = _stage(visit, number)
    today = visit.monitor.clock().astimezone(visit.site.tz).date()
    return _page(visit, number, _verdict(visit, chosen), _START.inputs(today), [])


@routes.post("/stage")
def record_decision(visit: Admin, number: int, typed: Posted) -> Response:
    if number - 1 not in next_stages(visit.site) and typed.get(_DECISION.name) == "go":
        for last in decisions(visit.monitor)[-1:]:
            if last.ruling.go and last.grounds == typed.get("reason", "").strip():  # a second click
                return RedirectResponse(visit.link("stages", decided=1), 303)
    chosen = _stage(visit, number)
    verdict = _verdict(visit, chosen)
    try:
        by, signature = _BY.value(typed), forms.signature(visit, typed)
        if len(by) > 200:
            raise _BY.mistake(_LONG)
        if typed.get("judged") != _gist(verdict) or typed.get("seen") != site_versions.current(visit.monitor).edition:
            typed.pop(_ANYWAY.name, None)
            raise UserError(_MOVED)
        dates = _dates(visit, chosen, typed) if _DECISION.value(typed) == "go" else None
        if dates and _is_unmet(visit, chosen, verdict) and not _ANYWAY.value(typed):
            raise UserError(_NOT_MET)
        decide(visit.monitor, number - 1, dates, by, verdict, signature, typed["seen"])
    except UserError as error:
        return _page(visit, number, verdict, typed, forms.in_words(visit.language, error, _FIELDS))
    return RedirectResponse(visit.link("stages", decided=1), 303)


def _stage(visit: Visit, number: int) -> Stage:
    stages = visit.site.stages
    if not 0 < number <= len(stages) or stages[number - 1].start <= visit.monitor.clock():
        raise Refused(409, NOT_NEXT)
    return stages[number - 1]


def _verdict(visit: Visit, stage: Stage) -> Statement | None:
    from groundwatch.reports.stage import verdict_on  # it brings Matplotlib

    with _judging:
        return verdict_on(visit.monitor, stage)


def _gist(verdict: Statement | None) -> str:
    return " ".join(f"{each.name}={each.outcome.key}" for each in verdict.criteria) if verdict else ""


def _is_unmet(visit: Visit, stage: Stage, verdict: Statement | None) -> bool:
    """Only a first stage needs no verdict."""
    return verdict.verdict is not Outcome.PASS if verdict else any(map(stage.follows, visit.site.stages))


def _dates(visit: Visit, stage: Stage, typed: dict[str, str]) -> tuple[datetime, datetime]:
    start, end = (
        day and in_zone(datetime.combine(day, time.min), visit.site.tz)
        for day in (_START.value(typed), _END.value(typed))
    )
    return start, end or start + (stage.end - stage.start)


def _page(visit: Visit, number: int, verdict: Statement | None, typed: dict[str, str], errors: list[str]) -> Response:
    stage = visit.site.stages[number - 1]
    is_unmet = _is_unmet(visit, stage, verdict)
    content: dict[str, Any] = {
        "stage": stage,
        "verdict": verdict,
        "judged": _gist(verdict),
        "is_unmet": is_unmet,
        "fields": _FIELDS[: None if is_unmet else -1] if number - 1 in next_stages(visit.site) else (),
        "seen": site_versions.current(visit.monitor).edition,
    }
    return forms.page(visit, "stage.html", errors, typed=typed, **content)
