"""Logging in and out, and the list of a user's sites."""

import logging
from collections.abc import Sequence
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from groundwatch.dashboards.page.accounts import SESSION_LASTS, TooManyAttempts
from groundwatch.dashboards.page.addresses import client_of, peer_of, root_path
from groundwatch.dashboards.page.forms import Typed
from groundwatch.dashboards.page.overview import overview
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.visit import Anyone, OwnForm, Visit, session_cookie, viewer, visits
from groundwatch.errors import StoreUnavailable
from groundwatch.monitor.answers import Answers
from groundwatch.site import Text
from groundwatch.site.signature import MAX_NAME_CHARS

_WRONG = Text("The name or the password is wrong.", "ユーザー名またはパスワードが違います。")
_WAIT = Text(
    "Too many wrong passwords. Try again in 15 minutes.", "パスワードの誤りが続きました。15分後にやり直してください。"
)

log = logging.getLogger(__name__)
routes, front_routes = APIRouter(), APIRouter()
Next = Annotated[str, Query(alias="next")]


@front_routes.get("/")
def front(request: Request, visit: Anyone) -> Response:
    if len(all_sites := visits(request)) == 1:
        return overview(viewer(visit))
    if not (own := [each for each in all_sites if each.may_view]) or "login" in request.query_params:
        return _form(visit, all_sites)
    listed = [(each, _answers(each)) for each in own]
    reader = next((each for each in own if each.user), own[0])
    return render(reader, "sites.html", sites=listed, has_more=len(own) < len(all_sites), general=True)


@front_routes.post("/")
def log_in_anywhere(visit: OwnForm, name: Typed = "", password: Typed = "") -> Response:
    return _log_in(visit, visits(visit.request), name, password, root_path(visit.request) + "/")


@routes.get("/login")
def login_form(visit: Anyone) -> Response:
    return _form(visit, [visit]) if visit.needs_login else RedirectResponse(visit.link(), 303)


@routes.post("/login")
def log_in(visit: OwnForm, name: Typed = "", password: Typed = "", after: Next = "") -> Response:
    return _log_in(visit, [visit], name, password, after if after.startswith(visit.link()) else visit.link())


@routes.post("/logout")
def log_out(visit: OwnForm) -> Response:
    """Of every site, since one login may have opened several."""
    all_sites = visits(visit.request)
    response = RedirectResponse(visit.link("login") if len(all_sites) == 1 else root_path(visit.request) + "/", 303)
    for each in all_sites:
        each.backend.accounts.log_out(each.session)
        response.delete_cookie(session_cookie(each.site))
    return response


def _log_in(visit: Visit, sites: Sequence[Visit], name: str, password: str, after: str) -> Response:
    """To each of the sites at which the name has this password."""
    name, request = name.strip()[:MAX_NAME_CHARS], visit.request
    having = [each for each in sites if name in dict(each.backend.accounts.users())]
    peer, client = peer_of(request), client_of(request)
    sessions, refusal = [], (403, _WRONG)
    for each in having or sites[:1]:
        try:
            token = each.backend.accounts.log_in(name, password, peer, each.monitor.clock(), client, visit.form_token)
        except TooManyAttempts:
            token, refusal = None, (429, _WAIT)
        if token:
            each.backend.accounts.log_out(each.session)
            sessions.append((session_cookie(each.site), token))
        else:  # what is no user's name may be a password in the wrong field
            who, why = repr(name) if having else "an unknown name", "too many tries" if refusal[0] == 429 else "wrong"
            log.warning("%s: login failed for %s from %r (%s)", each.site.id, who, client or peer, why)
    if not sessions:
        return _form(visit, sites, *refusal)
    response = RedirectResponse(after, 303)
    for cookie, token in sessions:
        response.set_cookie(cookie, token, int(SESSION_LASTS.total_seconds()), httponly=True, secure=visit.secure)
    return response


def _answers(visit: Visit) -> Answers | None:
    """One site's trouble must not hide the others."""
    try:
        return visit.backend.answers()
    except StoreUnavailable:
        return None


def _form(visit: Visit, sites: Sequence[Visit], status: int = 200, error: Text | None = None) -> Response:
    has_users = any(each.backend.accounts.users() for each in sites)
    waiting = visit.backend.unsent.holds(visit.form_token, visit.monitor.clock())
    return render(
        visit, "login.html", status, error=error, still=True, general=True, has_users=has_users, waiting=waiting
    )
