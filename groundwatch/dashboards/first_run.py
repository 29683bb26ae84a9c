"""The page of a folder that has no site yet: from a ledger to a site file, and its first administrator."""

import re
import secrets
import threading
from collections.abc import Awaitable, Callable
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

import tomlkit
from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from jinja2 import Environment, PackageLoader, StrictUndefined

from groundwatch.dashboards import page
from groundwatch.dashboards.page import accounts
from groundwatch.dashboards.page.addresses import is_local, is_loopback, root_path
from groundwatch.dashboards.page.forms import Posted
from groundwatch.dashboards.page.settings import forms
from groundwatch.dashboards.page.settings.fields import Field, Typed
from groundwatch.dashboards.page.settings.ledger import MAX_UPLOAD_BYTES, Shelf, Upload, workbook
from groundwatch.dashboards.page.visit import LANGUAGE_COOKIE, session_cookie
from groundwatch.errors import UserError
from groundwatch.ingest import ledger as ledgers
from groundwatch.language import user_language
from groundwatch.monitor import site_versions
from groundwatch.monitor.settings import Settings
from groundwatch.monitor.site_data import SiteData
from groundwatch.site import Language, Site, Text, patching
from groundwatch.site.labels import CHOICES, label
from groundwatch.site.signature import signed
from groundwatch.site.times import system_clock

STAGE_ROWS = 5

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",  # the token is in the address
    "Cache-Control": "no-store",
}
_TEMPLATES = Environment(
    loader=PackageLoader(page.__name__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_ABOUT = (
    Field("site.name", required=True, title=Text("Name of the district", "地区名")),
    Field(
        "site.id",
        required=True,
        title=Text("Site ID", "サイトID"),
        hint=Text("Used in addresses; it cannot be changed.", "URLなどに使います。後から変更できません。"),
    ),
    Field("site.language", "choice", CHOICES["language"], title=Text("Language of messages", "通知・報告書の言語")),
    Field("site.timezone", required=True, title=label("timezone")),
    Field("site.initial_depth_m", "number", required=True, title=label("initial_depth_m")),
)
_STAGES = [
    [
        Field(
            f"stages.{row}.{key}",
            "number" if key == "depth_m" else "date",
            required=True,
            title=Text(f"Stage {row}, ", f"第{row}段階 ") + label(key),
        )
        for key in ("depth_m", "start", "end")
    ]
    for row in range(1, STAGE_ROWS + 1)
]
_WAITS = Field(
    "waits",
    "flag",
    title=Text("Stages that have not begun wait for approval", "未着手の段階は、承認を記録してから開始する"),
)
_WHO = Field("who", required=True, title=Text("Your name", "氏名"))
_USER = Field("who", required=True, title=Text("Administrator's user name", "管理者のユーザー名"))
_PASSWORD = Text(
    "The password has {least} to {most} characters, and is typed alike twice.",
    "パスワードは {least}〜{most} 文字とし、同じものを2回入力してください。",
)
_TOO_LONG = Text("A ledger has at most {most} MB.", "台帳のファイルは {most} MB までです。")
_REASON = Text("First set up", "初期設定")


class FirstRun:
    """`on_made` is called once the site is whole, before the browser is sent to its pages."""

    def __init__(self, file: Path, settings: Settings, shelf: Path, on_made: Callable[[], None]) -> None:
        self.token = secrets.token_urlsafe(16)
        self._file, self._settings, self._on_made = file, settings, on_made
        self._site_id = re.sub(r"[^\w-]+", "-", file.parent.resolve().name)[:60].strip("-") or "site"
        self._shelf, self._making = Shelf(shelf), threading.Lock()
        self._made: Response | None = None
        public = urlsplit(settings.public_url)
        self._is_exposed = not (is_loopback(settings.http[0]) and is_loopback(public.hostname))
        self._https = public.scheme == "https"
        self.app = app = FastAPI(openapi_url=None)
        app.state.public_path = public.path.rstrip("/")
        app.mount("/static", StaticFiles(packages=[(page.__name__, "static")]))
        app.middleware("http")(self._guard)
        app.get("/healthz")(lambda: {"healthy": True, "first_run": True})
        app.get("/")(self._choose)
        app.post("/")(self._take)
        app.get("/ledger.xlsx")(self._blank)
        app.get("/site")(self._show)
        app.post("/site")(self._make)

    async def _guard(self, request: Request, respond: Callable[[Request], Awaitable[Response]]) -> Response:
        """Another site's page cannot know the token, so it also stands for the forms' own."""
        path, length = request.scope["path"], request.headers.get("content-length", "0")
        has_token = secrets.compare_digest(request.query_params.get("token", "").strip().encode(), self.token.encode())
        if not (has_token or path == "/healthz" or path.startswith("/static/")):
            response = self._page(request, "token", status=403)
        elif "transfer-encoding" in request.headers or not length.isdecimal() or float(length) > MAX_UPLOAD_BYTES:
            too_long = _TOO_LONG.format(most=ledgers.MAX_BYTES // 1_000_000)
            response = self._page(request, "ledger", [too_long[_language(request)]], 413)
        else:
            response = await respond(request)
        response.headers.update(_HEADERS)
        return response

    def _choose(self, request: Request) -> Response:
        return self._page(request, "ledger")

    def _blank(self, request: Request) -> Response:
        return workbook(None, _language(request))

    def _take(self, request: Request, ledger: Upload = None) -> Response:
        try:
            return RedirectResponse(_link(request, "site", file=self._shelf.keep(ledger)), 303)
        except UserError as error:
            return self._page(request, "ledger", self._shelf.told(error, _language(request)))

    def _show(self, request: Request) -> Response:
        return self._form(request, None, [])

    def _make(self, request: Request, typed: Posted) -> Response:
        with self._making:
            try:
                self._made = self._made or self._made_from(request, typed)  # a second click gets the same answer
            except UserError as error:
                fields = [*_ABOUT, *(field for row in _STAGES for field in row), self._who(request)]
                return self._form(request, typed, forms.in_words(_language(request), error, fields))
        self._on_made()
        return self._made

    def _form(self, request: Request, typed: Typed | None, errors: list[str]) -> Response:
        try:
            if (ledger := self._ledger(request)) and not ledger.questions:
                ledgers.site_text(ledger, self._site_id)  # its mistakes, before anything is typed
        except UserError as error:
            return self._page(request, "ledger", self._shelf.told(error, _language(request)))
        suggested = ((ledger and ledger.title) or "", self._site_id, _language(request), "Asia/Tokyo", "1.0")
        content: dict[str, Any] = {
            "ledger": ledger,
            "typed": typed or {field.name: value for field, value in zip(_ABOUT, suggested, strict=True)},
            "fields": {"about": _ABOUT, "stages": _STAGES, "waits": _WAITS, "who": self._who(request)},
            "needs_login": self._who(request) is _USER,
        }
        return self._page(request, "questions" if ledger and ledger.questions else "site", errors, **content)

    def _ledger(self, request: Request) -> ledgers.Ledger | None:
        return self._shelf.read(request.query_params) if "file" in request.query_params else None

    def _who(self, request: Request) -> Field:
        return _USER if self._is_exposed or not is_local(request) else _WHO

    def _made_from(self, request: Request, typed: Typed) -> Response:
        who, language, password = self._who(request), _language(request), typed.get("password", "")
        by = signed(name := who.value(typed), _REASON[language])
        if who is _USER and (len(password) not in accounts.PASSWORD_CHARS or password != typed.get("again")):
            raise UserError(_PASSWORD.format(least=accounts.PASSWORD_CHARS[0], most=accounts.PASSWORD_CHARS[-1]))
        ledger = self._ledger(request)
        text = site_versions.patched(ledgers.site_text(ledger, self._site_id) if ledger else "", _filling_in(typed))
        site = site_versions.checked(text, self._file)
        response = RedirectResponse(_first_page(request, site), 303)
        secure = self._https or request.url.scheme == "https"
        response.set_cookie(LANGUAGE_COOKIE, language, page.YEAR_S, httponly=True, secure=secure)
        site_versions.write_whole(self._file, text, lambda: not self._file.exists())
        try:
            with SiteData(self._file, self._settings) as data:
                site_versions.record_first(data, by)
                if who is _USER:
                    with closing((users := accounts.Accounts(data.folder)).database):
                        users.add(name, accounts.Role.ADMIN, password)
                        session = users.log_in(name, password, "", data.clock()) or ""
                    lasts_s = int(accounts.SESSION_LASTS.total_seconds())
                    response.set_cookie(session_cookie(site), session, lasts_s, httponly=True, secure=secure)
        except BaseException:
            self._file.unlink()  # a site that nobody could log in to would end the first run for good
            raise
        return response

    def _page(
        self, request: Request, step: str, errors: list[str] | None = None, status: int = 0, **more: Any
    ) -> Response:
        language = _language(request)
        text = _TEMPLATES.get_template("settings/first_run.html").render(
            step=step,
            errors=errors,
            language=language,
            root=root_path(request),
            query=request.query_params,
            link=lambda path, **query: _link(request, path, **query),
            t=lambda words, japanese="": (words if isinstance(words, Text) else Text(words, japanese))[language],
            most_bytes=ledgers.MAX_BYTES,
            **more,
        )
        return HTMLResponse(text, status or (400 if errors else 200))


def _filling_in(typed: Typed) -> Callable[[tomlkit.TOMLDocument], None]:
    def fill_in(document: tomlkit.TOMLDocument) -> None:
        for field in _ABOUT:
            patching.put(document, field.keys, field.value(typed))
        for row in (row for row in _STAGES if any(field.own(typed) for field in row)):
            stage = {field.keys[-1]: field.value(typed) for field in row}
            if stage["end"] < stage["start"]:
                raise row[-1].mistake(Text("it is before the start.", "開始日より前になっています。"))
            waits = _WAITS.value(typed) and stage["start"] >= system_clock().date()
            patching.append(document, ["stages"], stage | ({"approval": "awaited"} if waits else {}))

    return fill_in


def _first_page(request: Request, site: Site) -> str:
    return f"{root_path(request)}/sites/{quote(site.id, safe='')}/{'upload' if site.sensors else 'settings'}"


def _link(request: Request, path: str, **query: str) -> str:
    kept = {"token": request.query_params.get("token", ""), "lang": _language(request)}
    return f"{root_path(request)}/{path}?{urlencode(kept | query)}"


def _language(request: Request) -> Language:
    asked = request.query_params.get("lang") or request.headers.get("accept-language", "")[:2]
    return "ja" if asked == "ja" else "en" if asked == "en" else user_language()
