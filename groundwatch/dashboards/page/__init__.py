"""The status page: for the embedded default, and for what Grafana cannot do."""

from collections.abc import Awaitable, Callable, Sequence
from importlib import import_module
from pkgutil import walk_packages
from urllib.parse import urlsplit

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, PlainTextResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import Receive, Scope, Send

from groundwatch.dashboards.page import libraries, login
from groundwatch.dashboards.page.addresses import is_loopback, root_path
from groundwatch.dashboards.page.api import callers
from groundwatch.dashboards.page.backend import Backend
from groundwatch.dashboards.page.limited import OutOfSight
from groundwatch.dashboards.page.policy import POLICY
from groundwatch.dashboards.page.rendering import compile_overview, render
from groundwatch.dashboards.page.visit import (
    FORM_COOKIE,
    LANGUAGE_COOKIE,
    NOT_FOUND,
    LoginNeeded,
    Refused,
    Visit,
)
from groundwatch.errors import StoreUnavailable
from groundwatch.site import Text

MAX_FORM_BYTES = 64_000
YEAR_S = 365 * 86_400

_HEADERS = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_NOT_UNDERSTOOD = Text("The address or the form is incomplete or wrong.", "アドレスまたは入力内容が正しくありません。")
_TOO_LONG = Text(
    "A form states its length, and holds at most {most} bytes.", "フォームで送信できるのは {most} バイトまでです。"
)
_OUT_OF_SIGHT = Text(
    "Your login shows only a part of the site, and this page is not in it.",
    "このページは、お使いのアカウントの閲覧範囲に含まれていません。",
)
_FAILED = Text("It failed. The service's log has the cause.", "処理に失敗しました。原因はサービスのログにあります。")
_NO_STORE = Text(
    "The stored readings cannot be read, so the site's state is unknown. The service's log has the cause.",
    "保存データを読み出せないため、現在の状態は不明です。原因はサービスのログにあります。",
)


def page_app(backends: Sequence[Backend], host: str, public_url: str) -> FastAPI:
    public = urlsplit(public_url)
    app = FastAPI(openapi_url=None)
    app.state.public_path = public.path.rstrip("/")
    app.state.backends = {backend.monitor.site.id: backend for backend in backends}
    app.state.exposed = not (is_loopback(host) and is_loopback(public.hostname))
    app.state.public_host, app.state.https = public.netloc, public.scheme == "https"
    app.mount("/static", StaticFiles(packages=[(__name__, "static")]))
    app.include_router(login.front_routes)
    libraries.serve(app)
    compile_overview()
    app.state.body_limits, app.state.allowances = {}, callers.Allowances()
    for module in (import_module(found.name) for found in walk_packages(__path__, f"{__name__}.")):
        if hasattr(module, "routes"):
            app.include_router(module.routes, prefix="/sites/{site_id}")
            app.state.body_limits |= getattr(module, "BODY_LIMITS", {})
    app.add_middleware(_Compressing, compresslevel=3)
    app.middleware("http")(_guard)
    for kind in (LoginNeeded, OutOfSight, Refused, StoreUnavailable, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, _explain)
    return app


class _Compressing(GZipMiddleware):
    """Not what another site asks for: the length would tell it of a page's secrets (BREACH)."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_foreign = dict(scope.get("headers", ())).get(b"sec-fetch-site") in (b"cross-site", b"same-site")
        await (self.app if is_foreign else super().__call__)(scope, receive, send)


async def _guard(request: Request, respond: Callable[[Request], Awaitable[Response]]) -> Response:
    length = request.headers.get("content-length", "0")
    path = request.scope["path"]
    most = request.app.state.body_limits.get(path.split("/", 3)[-1], MAX_FORM_BYTES)
    is_too_long = "transfer-encoding" in request.headers or not length.isdecimal() or float(length) > most
    if is_too_long and not callers.PATHS.match(path):  # there, only `up` reads a body, and counts as it reads
        return _plain(_TOO_LONG.format(most=most), 413)
    response = await respond(request)
    if path.startswith(libraries.PREFIX) and response.status_code < 400:
        response.headers["Cache-Control"] = libraries.CACHED
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    if response.status_code == 307:  # the router's, for a slash too many or too few; it knows of no proxy
        inside = urlsplit(response.headers["location"])._replace(scheme="", netloc="")
        response.headers["location"] = root_path(request) + inside.geturl()
    visit: Visit | None = getattr(request.state, "visit", None)
    if visit and not request.cookies.get(FORM_COOKIE):
        response.set_cookie(FORM_COOKIE, visit.form_token, YEAR_S, httponly=True, secure=visit.secure)
    if visit and "lang" in request.query_params:
        response.set_cookie(LANGUAGE_COOKIE, visit.language, YEAR_S, httponly=True, secure=visit.secure)
    return response


def _explain(request: Request, error: Exception) -> Response:
    visit: Visit | None = getattr(request.state, "visit", None)
    if visit and isinstance(error, LoginNeeded):
        wanted = request.scope["raw_path"].decode("latin-1")
        after = f"{root_path(request)}{wanted}?{request.url.query}".removesuffix("?")
        return RedirectResponse(visit.link("login", next=after), 303)
    if visit and isinstance(error, OutOfSight) and request.url.path in ("/", f"/sites/{visit.site.id}/"):
        return RedirectResponse(f"{visit.link('district')}?{request.url.query}".removesuffix("?"), 303)
    match error:
        case OutOfSight():
            status, reason = 403, _OUT_OF_SIGHT
        case Refused():
            status, reason = error.status, error.reason
        case StoreUnavailable():
            status, reason = 503, _NO_STORE
        case HTTPException():
            status, reason = error.status_code, NOT_FOUND if error.status_code == 404 else _NOT_UNDERSTOOD
        case RequestValidationError():
            status, reason = 400, _NOT_UNDERSTOOD
        case _:  # the server logs it
            status, reason, visit = 500, _FAILED, None
    if callers.PATHS.match(request.scope["path"]):
        words = reason[getattr(request.state, "language", "en")]
        if isinstance(error, RequestValidationError):
            words = "; ".join(f"{each['loc'][-1]}: {each['msg']}" for each in error.errors())
        return JSONResponse({"error": words}, status, getattr(error, "headers", None))
    if visit is None:
        return _plain(reason, status)
    return render(visit, "refused.html", status, reason=reason, still=True)


def _plain(words: Text, status: int) -> Response:
    return PlainTextResponse(f"{words.en}\n{words.ja}\n", status)
