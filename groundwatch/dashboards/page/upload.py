"""Files that are dropped on the page: how each is read, what is left to settle, and the confirmation."""

import re
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Form, Request, Response
from fastapi.responses import RedirectResponse
from fastapi.routing import APIRoute
from starlette.datastructures import FormData, UploadFile

from groundwatch.dashboards.page.forms import SIGNATURE_LABELS, Typed, signature_of
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.visit import NOT_FOUND, LoginNeeded, Operator, Refused, Viewer, Visit, admin, anyone
from groundwatch.errors import UserError
from groundwatch.ingest.files.text import MAX_BYTES, reading
from groundwatch.monitor.entry import declaring, previews, remembered, uploads, watched
from groundwatch.monitor.entry.hand_readings import with_datum
from groundwatch.monitor.entry.health_columns import is_health
from groundwatch.monitor.entry.remembered import Settled
from groundwatch.monitor.entry.uploads import Drop, Dropped
from groundwatch.site import Text
from groundwatch.site.datums import Datum
from groundwatch.site.signature import Signature
from groundwatch.site.times import from_ms

BODY_LIMITS = {"upload": MAX_BYTES + 1_000_000, "upload/answer": 2_000_000}
WAIT_S = 3.0  # for a file to be read, before the page says that it is working
MAX_FIELDS = 3 * (previews.MAX_COLUMNS + 10) * uploads.MAX_FILES
IMPORTS_SHOWN = 15

UNITS = "m cm mm ft kPa hPa Pa MPa mbar bar psi mH2O cmH2O kgf/cm2 m3/h m3/min m3/d m3/s L/min L/s m3 L °C °F gal mA Hz"
STEPS = ["0.1 mm", "0.2 mm", "0.5 mm"]  # a rain gauge's tips
DATUMS = [Datum.DEPTH, Datum.ABOVE_GROUND, Datum.DIP, Datum.ABOVE_PIPE, Datum.ELEVATION, Datum.HEIGHT]
DATUMS += [Datum.SETTLEMENT, Datum.HEAVE, Datum.TOTAL]

# The options of `import`, and the fields that stand for them.
LABELS = {
    "--map": Text("Sensor", "取り込み先"),
    "--unit": Text("Unit and datum", "単位・基準"),
    "--timezone": Text("Time zone", "タイムゾーン"),
    "--date-order": Text("Order of dates", "年月日の順"),
    "--decimal": Text("Decimal mark", "小数点"),
    "--sheet": Text("Sheet", "シート"),
    "--encoding": Text("Encoding", "文字コード"),
    "--skip-unreadable": Text("Leave out what cannot be read", "読めない行やセルを除く"),
    "--replace": Text("Replace", "差し替え"),
    **SIGNATURE_LABELS,
}
_OPTION = re.compile(rf"({'|'.join(LABELS)})(?: --reason)?(?: '(?:[^'=]*=)?([^']*)')?")
_PLACEHOLDERS = {"UNIT", "単位", "SENSOR", "センサー", "WHY", "理由", "…", None}
_READ_AGAIN = Text(
    "Not stored yet: it was read again with your changes. Check it, and confirm.",
    "指定を変えて読み直しました。まだ取り込んでいません。内容を確認してから取り込んでください。",
)
_OPERATORS_ONLY = Text("Only an operator may import files.", "取り込みには運用担当者の権限が必要です。")
_NO_LOGIN = Text("the page", "画面操作")
_ADDED_FOR = Text("Added for {file}", "{file} を取り込むために追加")


class _LongForm(APIRoute):
    """A form may have fields for many columns, and only an operator's files are worth receiving."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handler(request: Request) -> Response:
            if request.method == "POST" and (visit := anyone(request)).may_operate:
                await request.form(max_fields=MAX_FIELDS)
            elif request.method == "POST":
                raise Refused(403, _OPERATORS_ONLY) if visit.may_view else LoginNeeded
            return await handle(request)

        return handler


routes = APIRouter(route_class=_LongForm)


async def _form(request: Request) -> FormData:
    return await request.form()


Fields = Annotated[FormData, Depends(_form)]


@routes.get("/upload")
def upload_page(visit: Viewer, drop: str = "") -> Response:
    found = uploads.find(visit.monitor, drop) if drop and visit.may_operate else None
    if found is None:
        return first_page(visit)
    if found.is_working:
        uploads.work(visit.monitor)
    return _drop_page(visit, found)


@routes.post("/upload")
def take_files(visit: Operator, form: Fields) -> Response:
    chosen = [each for each in form.getlist("files") if isinstance(each, UploadFile) and each.filename]
    try:
        drop = uploads.begin(visit.monitor, [(re.split(r"[/\\]", e.filename or "")[-1], e.file) for e in chosen])
    except UserError as error:
        return first_page(visit, error.shown(visit.language))
    return go_on(visit, drop.id)


@routes.post("/upload/answer")
def answer(visit: Operator, form: Fields, drop: Typed, turn: Annotated[int, Form()], action: Typed = "") -> Response:
    typed = {name: value for name, value in form.items() if isinstance(value, str)}
    with uploads.answering(visit.monitor, drop, turn) as found:
        if found and action == "discard":
            uploads.discard(visit.monitor, found.id)
        elif found:
            try:
                _answer(visit, found, action, typed)
            except UserError as error:
                return _drop_page(visit, found, error.shown(visit.language, LABELS), typed)
            uploads.answered(visit.monitor, found)
    return go_on(visit, drop)


@routes.get("/upload/{_}")
def after_login(visit: Viewer) -> Response:
    return RedirectResponse(visit.link("upload"), 303)


@routes.post("/upload/forget")
def forget(visit: Operator, key: Typed) -> Response:
    remembered.forget(visit.monitor, key, who(visit))
    return RedirectResponse(visit.link("upload"), 303)


@routes.post("/upload/watched")
def take_up(visit: Operator, key: Typed, action: Typed = "") -> Response:
    """A watched file is settled as a dropped one is, on a copy."""
    file = watched.delivered(visit.monitor).get(key)
    if file is None or action == "dismiss":
        watched.dismiss(visit.monitor, key)
        return RedirectResponse(visit.link("upload"), 303)
    try:
        with reading(Path(file.name)), watched.opened(file) as content:
            drop = uploads.begin(visit.monitor, [(file.name, content)])
    except UserError as error:
        return first_page(visit, error.shown(visit.language))
    return go_on(visit, drop.id)


def go_on(visit: Visit, key: str) -> Response:
    uploads.work(visit.monitor, WAIT_S)
    return RedirectResponse(visit.link("upload", drop=key), 303)


def for_page(words: Text) -> Text:
    """The readers name the command's options as remedies. Here they are the form's fields."""

    def named(found: re.Match[str], language: str) -> str:
        label, value = LABELS[found[1]], "" if found[2] in _PLACEHOLDERS else found[2]
        if language == "en":
            return f"‘{label.en}{': ' * bool(value)}{value}’"
        for datum in DATUMS:
            value = value.replace(datum.spelling, datum.label.ja)
        return f"「{label.ja}{'：' * bool(value)}{value}」"

    japanese = _OPTION.sub(lambda found: named(found, "ja"), words.ja)
    return Text(_OPTION.sub(lambda found: named(found, "en"), words.en), re.sub(" (?=「)|(?<=」) ", "", japanese))


def first_page(visit: Visit, error: str = "") -> Response:
    monitor = visit.monitor
    delivered = sorted(watched.delivered(monitor).values(), key=lambda each: (each.needs_attention, each.read))
    return render(
        visit,
        "upload.html",
        400 if error else 200,
        error=error,
        limits={"files": uploads.MAX_FILES, "bytes": MAX_BYTES},
        waiting=[each for each in uploads.drops(monitor) if not each.is_done],
        imports=monitor.records.of(previews.IMPORTED)[: -IMPORTS_SHOWN - 1 : -1],
        remembered=remembered.everything(monitor),
        folders=[each.folder for each in watched.folders(monitor).values()],
        folder_problems=watched.folder_problems(monitor),
        delivered=delivered[::-1],
        for_page=for_page,
    )


def _drop_page(visit: Visit, drop: Drop, error: str = "", typed: dict[str, str] | None = None) -> Response:
    words = {
        "labels": LABELS,
        "units": UNITS.split() + STEPS,
        "datums": DATUMS,
        "for_page": for_page,
        "with_datum": with_datum,
    }
    content = {"drop": drop, "error": error, "typed": typed or {}, "from_ms": from_ms, "still": True}
    return render(visit, "drop.html", 400 if error else 200, **content, **words)


def who(visit: Visit, reason: str = "") -> Signature:
    """For what is too slight to ask a name for."""
    return Signature(visit.user.name if visit.user else _NO_LOGIN[visit.site.site.language], reason)


def _answer(visit: Visit, drop: Drop, action: str, typed: dict[str, str]) -> None:
    """Only what was shown is stored, so any change to a file's reading shows it again."""
    waiting = {number: file for number, file in enumerate(drop.files) if file.step == "waiting"}
    settled = {number: _settled(visit, file, f"{number}.", typed) for number, file in waiting.items()}
    replacing = {number for number in waiting if typed.get(f"{number}.replace")}
    by = who(visit)
    if action == "confirm" and any(waiting[number].is_ready for number in replacing):
        by = signature_of(visit, typed.get("name", ""), typed.get("reason", ""))
    if added := re.fullmatch(r"add (\d{1,4})\.(\d{1,4})", action):
        number = int(added[1])
        columns = waiting[number].preview.columns[int(added[2]) :] if number in waiting else []
        if not columns or not (column := columns[0]).weather:
            raise Refused(404, NOT_FOUND)
        reason = _ADDED_FOR.format(file=waiting[number].name)[visit.site.site.language]
        name = declaring.add_weather(admin(visit).monitor, column.weather, column.interval_s, who(visit, reason))
        settled[number].sensors[column.name] = name
    for number, file in waiting.items():
        has_changed = settled[number] != file.preview.settled
        file.settled, file.replacing, file.remark = settled[number], number in replacing, None
        if action == "confirm" and file.is_ready and not has_changed:
            file.step, file.by = "storing", by if file.replacing else by._replace(reason="")
        elif has_changed or action == "read" or (file.replacing and file.preview.problem):
            file.step, file.remark = "reading", _READ_AGAIN if action == "confirm" else None


def _settled(visit: Visit, file: Dropped, prefix: str, typed: dict[str, str]) -> Settled:
    """A field that is not sent stays as it was."""
    own = {name.removeprefix(prefix): value.strip()[:200] for name, value in typed.items() if name.startswith(prefix)}
    settled = file.preview.settled.model_copy(deep=True)
    for key in own.keys() & {"timezone", "sheet", "encoding"}:
        setattr(settled, key, own[key])
    for key, choices in (("date_order", ("", "ymd", "dmy", "mdy")), ("decimal", ("", "point", "comma"))):
        if own.get(key) in choices:
            setattr(settled, key, own[key])
    for key in own.keys() & {"skip_unreadable", "as_checks"}:
        setattr(settled, key, bool(own[key]))
    for number, column in enumerate(file.preview.columns):
        sensor = own.get(f"{number}.sensor", column.sensor)
        if sensor != column.sensor and (not sensor or sensor in visit.site.sensor or is_health(visit.site, sensor)):
            settled.sensors[column.name] = sensor
        if f"{number}.unit" in own:
            unit, datum = (own.get(f"all.{key}") or own.get(f"{number}.{key}", "") for key in ("unit", "datum"))
            settled.units.pop(column.name, None)
            if unit or datum:
                settled.units[column.name] = f"{unit or column.unit} {datum}".strip()
    return settled
