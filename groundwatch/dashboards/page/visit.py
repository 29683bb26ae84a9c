"""One request to one site's pages: who asks, in which language, and whether they may."""

import re
import secrets
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Annotated
from urllib.parse import quote, urlencode, urlsplit

from fastapi import Depends, Form, Request

from groundwatch.dashboards.page.accounts import Role, User
from groundwatch.dashboards.page.addresses import is_local, root_path
from groundwatch.dashboards.page.backend import Backend
from groundwatch.dashboards.page.limited import LimitedBackend, OutOfSight
from groundwatch.dashboards.page.restriction import Restriction
from groundwatch.monitor.monitor import Monitor
from groundwatch.site import Language, Site, Text

FORM_COOKIE = "groundwatch_form"
LANGUAGE_COOKIE = "groundwatch_language"
_OFFERED = re.compile(r"(?:^|,)(ja|en)(?:-[\w-]+)?(?:;q=(\d(?:\.\d*)?))?(?=,|$)", re.ASCII)

NOT_FOUND = Text("There is no such page.", "このページは存在しません。")
_FORGED = Text(
    "This form has expired or came from another site, so nothing was changed. Reload the page and try again.",
    "フォームの有効期限が切れたか、別のサイトから送信されたため、変更は行われていません。ページを再読み込みしてください。",
)
_OPERATORS_ONLY = Text("Only an operator may do this.", "この操作には運用担当者の権限が必要です。")
_ADMINS_ONLY = Text("Only an administrator may do this.", "この操作には管理者の権限が必要です。")


class Refused(Exception):
    def __init__(self, status: int, reason: Text, headers: dict[str, str] | None = None) -> None:
        self.status, self.reason, self.headers = status, reason, headers


class LoginNeeded(Exception):
    pass


@dataclass(frozen=True)
class Visit:
    request: Request
    backend: Backend
    language: Language
    form_token: str
    needs_login: bool
    user: User | None
    unsent: dict[str, str] | None = None  # what was typed on this page before the login
    restriction: Restriction | None = None  # of a limited viewer, whose `backend` is cut down to it

    @property
    def monitor(self) -> Monitor:
        return self.backend.monitor

    @property
    def site(self) -> Site:
        return self.monitor.site

    @property
    def session(self) -> str:
        return self.request.cookies.get(session_cookie(self.site), "")

    @property
    def may_view(self) -> bool:
        return self.user is not None or not self.needs_login

    @property
    def may_operate(self) -> bool:
        return self.user.role in (Role.OPERATOR, Role.ADMIN) if self.user else not self.needs_login

    @property
    def may_administer(self) -> bool:
        return self.user.role is Role.ADMIN if self.user else not self.needs_login

    @property
    def secure(self) -> bool:
        return bool(self.request.url.scheme == "https" or self.request.app.state.https)

    def link(self, path: str = "", **query: object) -> str:
        home = f"{root_path(self.request)}/sites/{quote(self.site.id, safe='')}/"
        return home + path + (f"?{urlencode(query)}" if query else "")

    def subject_link(self, subject: str) -> str | None:
        if subject in self.site.points:
            return self.link("point", id=subject)
        return self.link("logger", id=subject) if subject in self.site.logger else None


def session_cookie(site: Site) -> str:
    return f"groundwatch_session_{sha256(site.id.encode()).hexdigest()[:8]}"


def anyone(request: Request) -> Visit:
    backends: dict[str, Backend] = request.app.state.backends
    if (backend := backends.get(request.path_params.get("site_id", next(iter(backends))))) is None:
        raise Refused(404, NOT_FOUND)
    request.state.visit = visit = _visit(request, backend)
    return visit


def visits(request: Request) -> list[Visit]:
    """The same request, as each of the sites sees it."""
    return [_visit(request, backend) for backend in request.app.state.backends.values()]


def _visit(request: Request, backend: Backend) -> Visit:
    site = backend.monitor.site
    request.state.form_token = getattr(request.state, "form_token", None) or secrets.token_urlsafe(24)
    user = backend.accounts.user_of(request.cookies.get(session_cookie(site), ""), backend.monitor.clock())
    restriction = backend.accounts.restriction_of(user.name) if user else None
    return Visit(
        request,
        LimitedBackend(backend, restriction) if restriction else backend,
        language_of(request, site),
        request.cookies.get(FORM_COOKIE) or request.state.form_token,
        needs_login=request.app.state.exposed or not is_local(request) or backend.accounts.is_closed(),
        user=user,
        restriction=restriction,
    )


def language_of(request: Request, site: Site) -> Language:
    """The one chosen on the page, else the browser's, else the site's."""
    offered = _OFFERED.findall(request.headers.get("accept-language", "").lower().replace(" ", ""))
    by_weight = [name for name, weight in sorted(offered, key=lambda each: -float(each[1] or 1)) if float(weight or 1)]
    for chosen in (request.query_params.get("lang"), request.cookies.get(LANGUAGE_COOKIE), *by_weight):
        if chosen in ("ja", "en"):
            return "ja" if chosen == "ja" else "en"
    return site.site.language


Anyone = Annotated[Visit, Depends(anyone)]


def any_viewer(visit: Anyone) -> Visit:
    if not visit.may_view:
        raise LoginNeeded
    if "x-renewal" in visit.request.headers:  # another tab, which would show nothing of a kept form
        return visit
    return replace(
        visit, unsent=visit.backend.unsent.take(visit.form_token, visit.request.url.path, visit.monitor.clock())
    )


def viewer(visit: Anyone) -> Visit:
    if visit.restriction:
        raise OutOfSight
    return any_viewer(visit)


def _is_foreign(request: Request) -> bool:
    origin, fetched_from = request.headers.get("origin"), request.headers.get("sec-fetch-site")
    if fetched_from:
        return fetched_from != "same-origin"
    return bool(origin and urlsplit(origin).netloc not in (request.url.netloc, request.app.state.public_host))


def own_form(visit: Anyone, token: Annotated[str, Form()] = "") -> Visit:
    """A form counts only if this page made it: it repeats our cookie, and the browser names no other origin."""
    if _is_foreign(visit.request) or not secrets.compare_digest(token.encode(), visit.form_token.encode()):
        raise Refused(403, _FORGED)
    return visit


Viewer = Annotated[Visit, Depends(viewer)]  # of the whole site
AnyViewer = Annotated[Visit, Depends(any_viewer)]  # limited ones too
OwnForm = Annotated[Visit, Depends(own_form)]


async def posted(request: Request) -> dict[str, str]:
    """A form's fields, without its files."""
    return {name: value for name, value in (await request.form()).items() if isinstance(value, str)}


async def operator(visit: Anyone, token: Annotated[str, Form()] = "") -> Visit:
    """The login is asked for first: a browser that has dropped its cookies has lost the form's token too."""
    if not visit.may_view:
        if not _is_foreign(visit.request):
            fields = await posted(visit.request)
            fields.pop("password", None)
            visit.backend.unsent.keep(visit.form_token, visit.request.url.path, fields, visit.monitor.clock())
        raise LoginNeeded
    if not own_form(visit, token).may_operate:
        raise Refused(403, _OPERATORS_ONLY)
    return visit


Operator = Annotated[Visit, Depends(operator)]


def _administering(visit: Visit) -> Visit:
    if not visit.may_administer:
        raise Refused(403, _ADMINS_ONLY)
    return visit


def admin(visit: Operator) -> Visit:
    return _administering(visit)


def admin_viewer(visit: Viewer) -> Visit:
    return _administering(visit)


Admin = Annotated[Visit, Depends(admin)]  # for a form that is sent
AdminViewer = Annotated[Visit, Depends(admin_viewer)]  # for a page
