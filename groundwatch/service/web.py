"""The web server: the status page, the health check and the metrics."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, nullcontext

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from starlette.types import Receive, Scope, Send

from groundwatch.dashboards.page import page_app
from groundwatch.dashboards.page.accounts import Accounts
from groundwatch.dashboards.page.addresses import is_local
from groundwatch.dashboards.page.backend import Backend
from groundwatch.errors import UserError
from groundwatch.language import Text
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import Role, Settings
from groundwatch.service.prometheus import CONTENT_TYPE, Problems, exposition

_CANNOT_LISTEN = Text(
    "The page cannot listen on {host}:{port} ({cause}). Set GROUNDWATCH_HTTP to another address.",
    "{host}:{port} でページを公開できません（{cause}）。GROUNDWATCH_HTTP に別のアドレスを設定してください。",
)

log = logging.getLogger(__name__)


@contextmanager
def web_app(settings: Settings, sites: Mapping[Monitor, Problems]) -> Iterator[FastAPI]:
    with ExitStack() as stack:
        has_page = settings.role is Role.ANALYSER
        backends = [Backend(each, Accounts(each.folder), problems) for each, problems in sites.items() if has_page]
        app = page_app(backends, settings.http[0], settings.public_url) if has_page else FastAPI(openapi_url=None)
        for backend in backends:
            stack.enter_context(closing(backend.accounts.database))
            if app.state.exposed and not backend.accounts.users():
                log.warning("%s: nobody can log in to the page until 'groundwatch users add'.", backend.monitor.site.id)

        @app.get("/healthz")
        async def healthz(request: Request) -> JSONResponse:
            """It needs no login, so only a caller on this machine is told what is wrong. It waits for no thread."""
            found = [problem for site_problems in sites.values() for problem in site_problems()]
            problems = [each.detail for each in found if each.fault.stops_monitoring]
            warnings = [each.detail for each in found if not each.fault.stops_monitoring]
            details = {"problems": problems, "warnings": warnings} if is_local(request) else {}
            return JSONResponse({"healthy": not problems, **details}, 503 if problems else 200)

        @app.get("/metrics")
        def metrics() -> Response:
            return Response(exposition(sites), media_type=CONTENT_TYPE)

        yield app


class WebServer:
    """Its application can be replaced while it listens. While it has none, requests wait for the next."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.app: FastAPI | None = None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        while (app := self.app) is None:
            await asyncio.sleep(0.05)
        await app(scope, receive, send)


@contextmanager
def listening(settings: Settings) -> Iterator[WebServer]:
    host, port = settings.http
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise UserError(_CANNOT_LISTEN.format(host=host, port=port, cause=error.strerror)) from None
    with listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer waits 40 ms after its head
        web = WebServer(f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/")
        server = uvicorn.Server(uvicorn.Config(web, lifespan="off", log_level="warning", timeout_graceful_shutdown=1))
        thread = threading.Thread(target=server.run, args=[[listener]], name="web", daemon=True)
        thread.start()
        try:
            yield web
        finally:
            server.should_exit = True
            thread.join(2)


@contextmanager
def web_server(settings: Settings, sites: Mapping[Monitor, Problems], web: WebServer | None = None) -> Iterator[str]:
    """Serve the sites, on a server that already listens if one is given."""
    with web_app(settings, sites) as app, nullcontext(web) if web else listening(settings) as server:
        server.app = app
        yield server.address
