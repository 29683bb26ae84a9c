"""The ledger: downloading the site as one, and loading an edited one after a look at what it changes."""

import re
import secrets
import shutil
import time
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from fastapi import APIRouter, File, Response, UploadFile
from fastapi.responses import RedirectResponse

from groundwatch.dashboards.page.downloads import saved_as
from groundwatch.dashboards.page.forms import Posted
from groundwatch.dashboards.page.rendering import XLSX
from groundwatch.dashboards.page.settings import forms
from groundwatch.dashboards.page.settings.forms import Snapshot
from groundwatch.dashboards.page.visit import Admin, AdminViewer, Visit
from groundwatch.errors import UserError
from groundwatch.ingest import ledger as ledgers
from groundwatch.monitor import site_versions
from groundwatch.site import Language, Site, Text
from groundwatch.site.changes import changes

MAX_UPLOAD_BYTES = ledgers.MAX_BYTES + 100_000
BODY_LIMITS = {"settings/ledger": MAX_UPLOAD_BYTES}
KEPT_S, MOST_KEPT = 86_400, 10

_ANSWER = "answer."
_GONE = Text(
    "The file is no longer here. Choose it again.",
    "ファイルの保持期限が過ぎました。もう一度ファイルを選んでください。",
)
_NONE = Text("Choose a file.", "ファイルを選んでください。")

routes = APIRouter()
Upload = Annotated[UploadFile | None, File()]


class Shelf:
    """Where a file waits between its upload and its confirmation."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def keep(self, upload: UploadFile | None) -> str:
        if not (upload and upload.filename):
            raise UserError(_NONE)
        kept = sorted(self._folder.glob("*"), key=lambda each: -each.stat().st_mtime)
        for number, old in enumerate(kept, 1):
            if number >= MOST_KEPT or time.time() - old.stat().st_mtime > KEPT_S:
                shutil.rmtree(old, ignore_errors=True)
        name = re.sub(r'[\x00-\x1f:*?"<>|]', "_", re.split(r"[/\\]", upload.filename)[-1])[-60:].strip(". ")
        (folder := self._folder / secrets.token_hex(8)).mkdir(parents=True)
        with (folder / (name or "ledger")).open("wb") as stream:
            shutil.copyfileobj(upload.file, stream)
        return folder.name

    def path(self, key: str) -> Path:
        if not (re.fullmatch("[0-9a-f]{16}", key) and (path := next(self._folder.glob(f"{key}/*"), None))):
            raise UserError(_GONE)
        return path

    def read(self, query: Mapping[str, str], **more: Any) -> ledgers.Ledger:
        """The ledger that the address names, with the answers that it carries."""
        answers = {
            name.removeprefix(_ANSWER): each for name, each in query.items() if name.startswith(_ANSWER) and each
        }
        return ledgers.read_ledger(self.path(query.get("file", "")), answers, **more)

    def told(self, error: UserError, language: Language) -> list[str]:
        """Where the server keeps the file is nothing to its sender."""
        inside = re.compile(re.escape(str(self._folder)) + r"[/\\][0-9a-f]{16}[/\\]")
        return [inside.sub("", words) for words in forms.in_words(language, error)]


def workbook(site: Site | None, language: Language) -> Response:
    """Without a site, a blank one."""
    name = Text("ledger", "計器台帳")[language]
    with TemporaryDirectory(prefix="groundwatch-") as folder:
        ledgers.write_ledger(path := Path(folder, "ledger.xlsx"), site, language)
        headers = saved_as(f"{site.id}_{name}.xlsx" if site else f"{name}.xlsx")
        return Response(path.read_bytes(), headers=headers, media_type=XLSX)


@routes.get("/settings/ledger.xlsx")
def download(visit: AdminViewer, blank: bool = False) -> Response:
    return workbook(None if blank else forms.snapshot(visit).site, visit.language)


@routes.get("/settings/ledger")
def choose(visit: AdminViewer) -> Response:
    return _choosing(visit, [])


@routes.post("/settings/ledger")
def take(visit: Admin, ledger: Upload = None) -> Response:
    try:
        return RedirectResponse(visit.link("settings/ledger/preview", file=shelf_of(visit).keep(ledger)), 303)
    except UserError as error:
        return _choosing(visit, forms.in_words(visit.language, error))


@routes.get("/settings/ledger/preview")
def preview(visit: AdminViewer) -> Response:
    return _preview(visit, {}, [])


@routes.post("/settings/ledger/preview")
def load(visit: Admin, typed: Posted) -> Response:
    try:
        then = forms.snapshot(visit, typed.get("seen", ""))
        found = _changes(visit, then, _read(visit, then))
        if typed.get("removed") != _removed(found):  # a sensor's first readings have come: it would be retired instead
            return _preview(visit, typed, [site_versions.CHANGED[visit.language]])
        by = forms.signature(visit, typed)
        made = site_versions.edit_site(visit.monitor, lambda file: ledgers.apply_changes(file, found), by, then.edition)
    except UserError as error:
        return _preview(visit, typed, shelf_of(visit).told(error, visit.language))
    return forms.after_saving(visit, "settings", made)


def _preview(visit: Visit, typed: dict[str, str], errors: list[str]) -> Response:
    now, monitor = forms.snapshot(visit), visit.monitor
    content: dict[str, Any] = {"typed": typed, "seen": now.edition, "changes": [], "removed": ""}
    try:
        if not (ledger := _read(visit, now)).questions:
            found, before = _changes(visit, now, ledger), site_versions.text_of(monitor, now.edition)
            text = site_versions.patched(before, lambda file: ledgers.apply_changes(file, found))
            ledgers.check(text, ledger)
            after = site_versions.checked(text, monitor.site_file, before)
            content |= {"changes": changes(now.site, after), "removed": _removed(found)}
    except UserError as error:
        return _choosing(visit, shelf_of(visit).told(error, visit.language))
    return forms.page(visit, "settings/ledger_preview.html", errors, ledger=ledger, **content)


def _choosing(visit: Visit, errors: list[str]) -> Response:
    return forms.page(visit, "settings/ledger.html", errors, most_bytes=ledgers.MAX_BYTES)


def shelf_of(visit: Visit) -> Shelf:
    return Shelf(visit.monitor.folder / "ledgers")


def _read(visit: Visit, base: Snapshot) -> ledgers.Ledger:
    return shelf_of(visit).read(visit.request.query_params, site=base.site, now=visit.monitor.clock())


def _changes(visit: Visit, base: Snapshot, ledger: ledgers.Ledger) -> list[ledgers.Change]:
    return ledgers.changes(base.site, ledger, ledgers.last_read(visit.monitor.store), visit.monitor.clock())


def _removed(found: list[ledgers.Change]) -> str:
    return str(sum(change.action == "remove" for change in found))
