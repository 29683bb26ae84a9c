"""Reports on demand, and the monthly one on schedule."""

import logging
from collections.abc import Sequence
from concurrent.futures import CancelledError, Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from threading import Event
from typing import Literal, NamedTuple

from groundwatch.alerts.channels import Attachment
from groundwatch.alerts.outbox import MAX_FILE_BYTES
from groundwatch.errors import Place, UserError
from groundwatch.monitor import earthquakes
from groundwatch.monitor.district.premises import Premises
from groundwatch.monitor.evidence import Gatherer, Progress, counted, first_reading
from groundwatch.monitor.fits.executors import executor_for
from groundwatch.monitor.monitor import Monitor
from groundwatch.reports import buyer, claim, preparation, stage
from groundwatch.reports.document import Banner, Document, Drawing
from groundwatch.reports.draft import FIGURES
from groundwatch.reports.html import as_html
from groundwatch.reports.pdf import as_pdf
from groundwatch.reports.sections import decisions, pumps
from groundwatch.reports.sections.groundwater import wells_to_draw
from groundwatch.reports.verification import MONTHLY, VERIFICATION, verification_report
from groundwatch.reports.word import as_word
from groundwatch.site import Language, Site, Text
from groundwatch.site.alerting import Recipient
from groundwatch.site.fields import suggestion
from groundwatch.site.times import DAY, MILLISECOND, start_of_day, to_ms
from groundwatch.verdict.criteria import judge
from groundwatch.verdict.observed import Scope, after_the_works
from groundwatch.verdict.outcomes import listed
from groundwatch.verdict.statement import Statement, statement

Format = Literal["pdf", "html", "docx"]

MONTHLY_FIGURES = 4

_SUBJECT = Text("[MONTHLY REPORT] {site}, {month}. {verdict}", "[月次報告] {site} {month} {verdict}")
_ATTACHED = Text(
    "The report is attached where this channel can carry files. Status page: {url}",
    "報告書を添付します（添付に対応した通知先のみ）。状況ページ: {url}",
)
_TOO_LARGE = Text(
    "The report is too large to attach. Download it from the status page: {url}",
    "報告書は容量が大きいため添付できません。状況ページからダウンロードしてください: {url}",
)
_TYPESETTING = Text("Typesetting", "文書の作成")
_BACKWARDS = Text(
    "The period starts after its end, {end:%Y-%m-%d %H:%M}. Give an earlier start.",
    "期間の開始が終了（{end:%Y-%m-%d %H:%M}）より後です。開始を前の日付にしてください。",
)
_NOT_THERE = Text("{file} has no {what} '{name}'.", "{file} に{what}「{name}」はありません。")
_NO_SECTION = Text("'{name}' is not one of {known}.", "「{name}」という章はありません。{known} から選んでください。")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """Without an end, the period runs up to now. Without a start, it runs from the end of the works."""

    language: Language
    start: datetime | None = None
    end: datetime | None = None
    zones: tuple[str, ...] = ()
    house: str | None = None
    stage: bool = False
    monthly: bool = False
    figures: int = FIGURES
    without: tuple[str, ...] = ()  # sections of the verification report
    hide_names: bool = False
    buyer: str | None = None  # the house or plot whose sheet is wanted


class Report(NamedTuple):
    content: bytes
    banners: list[Banner]  # the verdict, then any warning beside it


def make_report(monitor: Monitor, kind: Format, request: Request, progress: Progress = lambda *_: None) -> Report:
    with executor_for(monitor.site, monitor.settings) as executor:
        document = compose(monitor, request, executor, progress)
        drawn = executor.map(Drawing.png if kind == "docx" else Drawing.svg, document.drawings)
        figures = list(counted(progress, Text("Drawing", "作図"), drawn, len(document.drawings)))
    progress(_TYPESETTING, 0, 1)
    content = {"pdf": as_pdf, "html": as_html, "docx": as_word}[kind](document, figures)
    progress(_TYPESETTING, 1, 1)
    return Report(content, [block for block in document.blocks if isinstance(block, Banner)])


def verdict_for(monitor: Monitor, request: Request, progress: Progress = lambda *_: None) -> Statement:
    """The verdict of the report that this request would make."""
    scope = _caught_up(monitor, request)
    with executor_for(monitor.site, monitor.settings) as executor:
        return statement(scope, judge(Gatherer(monitor, scope, executor, progress).observed(), request.monthly))


def _caught_up(monitor: Monitor, request: Request) -> Scope:
    monitor.process()
    earthquakes.renew(monitor, for_cycle=False)
    return scope_of(monitor, request)


def compose(monitor: Monitor, request: Request, executor: Executor, progress: Progress = lambda *_: None) -> Document:
    if unknown := [key for key in request.without if key not in preparation.SECTIONS]:
        raise UserError(
            _NO_SECTION.format(name=unknown[0], known=", ".join(preparation.SECTIONS)), Place(key="--without")
        )
    is_commissioned = not request.monthly and request.buyer is None
    written = {key: each for key, each in preparation.written(monitor).items() if each.text and is_commissioned}
    document = _document(monitor, request, executor, progress, written)
    titles = preparation.TITLE_BLOCK.items()
    document.cover = [(document.say(label), document.say(written[key].text)) for key, label in titles if key in written]
    if request.hide_names:
        document.reword(preparation.without_names(monitor.site))
    return document


def _document(
    monitor: Monitor, request: Request, executor: Executor, progress: Progress, comments: dict[str, preparation.Written]
) -> Document:
    site, scope = monitor.site, _caught_up(monitor, request)
    if request.buyer is not None:
        return buyer.buyers_sheet(Premises(monitor, request.buyer, scope.end), request.language)
    if request.house:
        house = next(house for house in site.houses if house.id == request.house)
        only = {house.id, *claim.sensors_for(site, house)}
        evidence = Gatherer(monitor, scope, executor, progress, only).evidence()
        return claim.house_file(evidence, Premises(monitor, house.id, scope.end), request.language)
    gatherer = Gatherer(monitor, scope, executor, progress)
    decided = decisions.gather(monitor, scope)
    if request.stage:
        return stage.stage_report(gatherer.evidence(), stage.step_at(site, scope), request.language, decided)
    evidence = gatherer.evidence()
    criteria = judge(evidence, request.monthly)
    if "groundwater" not in request.without:  # they take seconds each, and only its charts use them
        drawn = wells_to_draw(evidence, criteria)[: request.figures]
        evidence.baselines = gatherer.baselines([record.sensor for record in drawn])
    title = MONTHLY if request.monthly else VERIFICATION
    pumping = pumps.Pumping(monitor, evidence.names, scope.start, scope.end)
    return verification_report(
        evidence, criteria, request.language, title, request.figures, decided, comments, request.without, pumping
    )


def scope_of(monitor: Monitor, request: Request) -> Scope:
    """Whole days from the start. A period cannot run into the future, where all would count as missing."""
    site, now, zones = monitor.site, monitor.clock(), request.zones
    _require(monitor, "--zone", Text("zone", "工区"), zones, [zone.id for zone in site.zones])
    if request.house is not None:
        _require(monitor, "--house", Text("house", "家屋"), [request.house], [house.id for house in site.houses])
        zones = (zone,) if (zone := site.points[request.house].zone) else ()
    end = min(request.end or now, now)
    scope = Scope(end, end, zones)
    if request.start:
        if request.start > end:
            raise UserError(_BACKWARDS.format(end=end.astimezone(site.tz)))
        start = request.start
    elif request.stage:
        start = stage.step_at(site, scope).current.start
    elif not request.house and (after := after_the_works(site, scope)):
        start = after
    else:
        start = first_reading(monitor.history(end), site, scope) or end
    return replace(scope, start=start_of_day(start, site.tz))


def post_due_reports(monitor: Monitor, stopping: Event | None = None) -> None:
    """Put last month's report in the outbox of each reader who has not had it. Safe to call at any time.

    Once `stopping` is set, the report in hand is given up and stays due.
    """

    def go_on(*_: object) -> None:
        if stopping and stopping.is_set():
            raise CancelledError

    site = monitor.site
    if not site.report.monthly_to:
        return
    with monitor.lock("reports"), suppress(CancelledError):
        start, end = month_due(site, monitor.clock())
        groups: dict[tuple[Language, tuple[str, ...]], list[Recipient]] = {}
        for reader in site.recipients:
            if reader.id in site.report.monthly_to and (monitor.alerts.ledger.mark(_mark(reader)) or 0) < to_ms(end):
                groups.setdefault((reader.language or site.site.language, reader.zones or ()), []).append(reader)
        # A site that had yet to send its first reading has no month to report on.
        if groups and monitor.history(end).latest:
            for (language, zones), readers in groups.items():
                request = Request(language, start, end, zones, monthly=True, figures=MONTHLY_FIGURES)
                _post(monitor, make_report(monitor, "pdf", request, go_on), language, readers, end)


def month_due(site: Site, now: datetime) -> tuple[datetime, datetime]:
    """The last calendar month whose day for sending has come."""
    local = now.astimezone(site.tz)
    after = local.replace(day=1, hour=0, minute=0, second=0, microsecond=0)
    if local < after.replace(day=site.report.monthly_day, hour=site.alerts.digest_hour):
        after = (after - DAY).replace(day=1)
    return start_of_day((after - DAY).replace(day=1), site.tz), start_of_day(after, site.tz) - MILLISECOND


def _post(monitor: Monitor, report: Report, language: Language, readers: Sequence[Recipient], end: datetime) -> None:
    site, book, month = monitor.site, monitor.alerts, f"{end.astimezone(monitor.site.tz):%Y-%m}"
    content, banners = report
    file = Attachment(f"report-{month}-{language}.pdf", content) if len(content) <= MAX_FILE_BYTES else None
    title = _SUBJECT.format(site=site.name, month=month, verdict=banners[0].title)
    where = (_ATTACHED if file else _TOO_LARGE).format(url=monitor.public_url)
    letter = listed([*(f"{banner.title}\n{banner.text}" for banner in banners), where], "\n\n", "\n\n")
    with book.database.transaction():
        book.outbox.post(site, readers, title, letter, monitor.clock(), file)
        for reader in readers:
            book.ledger.set_mark(_mark(reader), to_ms(end))
    log.info("%s: the report for %s is on its way to %s", site.id, month, ", ".join(reader.id for reader in readers))


def _mark(reader: Recipient) -> str:
    return f"report {reader.id}"


def _require(monitor: Monitor, option: str, what: Text, names: Sequence[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            remedy = suggestion(name, known)
            if not remedy.en:
                remedy = suggestion(name, known[:20], True) if known else Text(" Add it there.", "追加してください。")
            raise UserError(_NOT_THERE.format(file=monitor.site_file, what=what, name=name) + remedy, Place(key=option))
