"""Preparing a report, following its progress, and taking it away."""

import re
from datetime import date
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, Query, Response
from fastapi.responses import RedirectResponse
from pydantic import BaseModel, BeforeValidator, Field

from groundwatch.dashboards.page.downloads import FIRST_DAY, LAST_DAY, saved_as, whole_days
from groundwatch.dashboards.page.forms import SIGNATURE_LABELS, Posted, signature_of
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.report_jobs import Job
from groundwatch.dashboards.page.visit import Operator, Refused, Viewer, Visit
from groundwatch.errors import UserError
from groundwatch.monitor.evidence import Progress
from groundwatch.reports import preparation
from groundwatch.reports.names import file_name
from groundwatch.reports.preparation import COMMENTED, SECTIONS, TITLE_BLOCK
from groundwatch.site import Language, Text

BODY_LIMITS = {"reports": 1_200_000}  # every comment at its longest, in Japanese

_NOT_YET = Text("“From” is in the future. Correct the date.", "開始日が未来になっています。日付を直してください。")
_GONE = Text(
    "That report is no longer kept. Make it again.", "その報告書は保存期間を過ぎました。もう一度作成してください。"
)
_OPTIONS = {"--house": Text("House", "家屋"), "--zone": Text("Zone", "工区"), "--buyer": Text("Plot", "宅地")}
_LABELS = SIGNATURE_LABELS | TITLE_BLOCK | COMMENTED | _OPTIONS
_MEDIA = {
    "pdf": "application/pdf",
    "html": "text/html",
    "docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
}

routes = APIRouter()
MaybeDay = Annotated[Annotated[date, Field(ge=FIRST_DAY, le=LAST_DAY)] | None, BeforeValidator(lambda day: day or None)]


class Asked(BaseModel):
    since: MaybeDay = None
    until: MaybeDay = None
    format: Literal["pdf", "html", "docx"] = "pdf"
    language: Language | None = None
    about: str = ""  # "stage", "zone:ID", "stage:ID", "house:ID" or "buyer:NAME"; else the whole site
    section: tuple[str, ...] | None = None  # those to keep
    hide_names: bool = False
    wait: bool = True  # else its progress is shown


@routes.get("/reports")
def form(visit: Viewer, about: str = "", saved: bool = False) -> Response:
    return _form_page(visit, {"about": about}, saved=saved)


@routes.post("/reports")
def prepare(visit: Operator, asked: Annotated[Asked, Form()], typed: Posted) -> Response:
    """What is typed is kept before any report is made."""
    texts = {key.removeprefix("text."): text for key, text in typed.items() if key.startswith("text.")}
    seen = int(typed["seen"]) if typed.get("seen", "").isdecimal() else 0
    try:
        preparation.write(visit.monitor, texts, lambda: signature_of(visit, typed.get("name", ""), "report"), seen)
        if "format" not in typed:
            return RedirectResponse(visit.link("reports", saved=1), 303)
        return RedirectResponse(visit.link(f"reports/{_start(visit, asked).token}"), 303)
    except UserError as error:
        # Fields that were left alone show the newest text, so that sending again undoes nobody's change.
        alone = {f"text.{key}" for key in texts.keys() - preparation.edited(visit.monitor, texts, seen).keys()}
        typed = {key: value for key, value in typed.items() if key not in alone}
        return _form_page(visit, typed, error.shown(visit.language, _LABELS), asked.section)


@routes.get("/report")
def report(visit: Viewer, asked: Annotated[Asked, Query()]) -> Response:
    try:
        job = _start(visit, asked)
    except UserError as error:
        raise Refused(400, error.message) from None
    if not asked.wait:
        return RedirectResponse(visit.link(f"reports/{job.token}"), 303)
    job.ended.wait()
    return _file(job)


@routes.get("/reports/{token}")
def progress_page(visit: Viewer, token: str, file: bool = False) -> Response:
    if (job := visit.backend.reports.get(token)) is None:
        raise Refused(404, _GONE)
    ended = job.ended.is_set()
    if ended and file:
        return _file(job)
    error = job.error and job.error.shown(visit.language, _LABELS)
    return render(visit, "report_progress.html", job=job, ended=ended, error=error, still=True)


def _start(visit: Visit, asked: Asked) -> Job:
    from groundwatch.reports import generation  # it brings Matplotlib and Typst

    monitor, (kind, _, name) = visit.monitor, asked.about.partition(":")
    start, end = whole_days(visit.site, asked.since or FIRST_DAY, asked.until or LAST_DAY)
    if start >= monitor.clock():
        raise UserError(_NOT_YET)
    request = generation.Request(
        asked.language or visit.language,
        start if asked.since else None,
        end if asked.until else None,
        zones=(name,) if name and kind not in ("house", "buyer") else (),
        house=name if kind == "house" else None,
        stage=kind == "stage",
        without=tuple(key for key in SECTIONS if asked.section is not None and key not in asked.section),
        hide_names=asked.hide_names,
        buyer=name if kind == "buyer" else None,
    )

    def make(progress: Progress) -> tuple[str, bytes]:
        scope = generation.scope_of(monitor, request)
        first, last = (time.astimezone(monitor.site.tz).date() for time in (scope.start, scope.end))
        what = re.sub(r"\W+", "-", f"{kind if kind in ('house', 'stage', 'buyer') else 'report'} {name}".strip())
        content = generation.make_report(monitor, asked.format, request, progress).content
        return file_name(monitor.site, what, first, last, request.language, asked.format), content

    return visit.backend.reports.start((request, asked.format, _newest(preparation.written(monitor))), make)


def _file(job: Job) -> Response:
    if job.error:
        raise Refused(400, Text(job.error.shown("en", _LABELS), job.error.shown("ja", _LABELS)))
    return Response(job.content, headers=saved_as(job.name), media_type=_MEDIA[job.name.rpartition(".")[2]])


def _newest(written: dict[str, preparation.Written]) -> int:
    return max((each.number for each in written.values()), default=0)


def _form_page(
    visit: Visit, typed: dict[str, str], error: str = "", kept: tuple[str, ...] | None = None, saved: bool = False
) -> Response:
    written = preparation.written(visit.monitor)
    words: dict[str, Any] = {"title_block": TITLE_BLOCK, "sections": SECTIONS, "commented": COMMENTED}
    content = words | {"written": written, "seen": _newest(written), "kept": kept, "saved": saved}
    return render(visit, "reports.html", 400 if error else 200, typed=typed, error=error, **content)
