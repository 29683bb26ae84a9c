"""An administrator's page for users and keys."""

import logging
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Response
from fastapi.responses import RedirectResponse

from groundwatch.dashboards.page.accounts import PASSWORD_CHARS, Role
from groundwatch.dashboards.page.forms import Typed
from groundwatch.dashboards.page.keys import NETWORKS, Grant
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.restriction import Restriction, restriction_of
from groundwatch.dashboards.page.visit import Admin, AdminViewer, Visit
from groundwatch.errors import UserError
from groundwatch.site import Text

_TAKEN = Text(
    "There is already a user '{name}'. Change them in the list, or choose another name.",
    "ユーザー「{name}」はすでに登録されています。一覧から変更するか、別の名前にしてください。",
)
_GONE = Text("'{name}' has been removed meanwhile.", "「{name}」はすでに削除されています。")
_OWN_RIGHTS = Text(
    "You cannot take away your own administrator's role. Ask another administrator.",
    "自分自身の管理者権限は取り消せません。別の管理者に依頼してください。",
)
_ADMIN_FIRST = Text(
    "With its first user the page needs a login, so make that user an administrator.",
    "最初のユーザーを登録するとログインが必要になります。最初のユーザーは管理者にしてください。",
)
_NO_PART = Text(
    "Choose what may be seen. Tick zones only with “Ticked zones”, and then at least one.",
    "閲覧範囲を選んでください。工区は「チェックした工区」を選んだ場合にだけ、1つ以上チェックします。",
)
_NO_LOGGER = Text("Choose a logger or a network from the list.", "一覧からロガーかネットワークを選んでください。")
_LABELS = {"--zone": Text("Sees", "閲覧範囲"), "--house": Text("Sees", "閲覧範囲")}

log = logging.getLogger(__name__)
routes = APIRouter()


@routes.get("/access")
def access(visit: AdminViewer, user: str = "", saved: bool = False) -> Response:
    sent = {"name": "", "role": "", "part": "", **(visit.unsent or {}), "zones": []}
    return _page(visit, str(sent["name"]) if sent.get("action") == "change_user" else user, saved=saved, sent=sent)


@routes.post("/access")
def change(
    visit: Admin,
    action: Annotated[Literal["add_user", "change_user", "remove_user", "add_key", "remove_key"], Form()],
    name: Typed = "",
    role: Annotated[Role, Form()] = Role.VIEWER,
    password: Typed = "",
    part: Typed = "",
    zone: Annotated[list[str] | None, Form()] = None,
) -> Response:
    accounts, name, secret = visit.backend.accounts, name.strip(), ""
    try:
        if action == "add_key":
            secret = accounts.keys.add(name, _grant(visit, part, zone or []), visit.monitor.clock())
        elif action == "remove_key":
            accounts.keys.remove(name)
        elif action == "remove_user":
            _require_allowed(visit, action, name, role)
            accounts.remove(name)
        else:
            _require_allowed(visit, action, name, role)
            restriction = _restriction(visit, part, zone or [])
            if password or action == "add_user":
                accounts.add(name, role, password, restriction)
            accounts.permit(name, role, restriction)
    except UserError as error:
        sent = {"action": action, "name": name, "role": role, "part": part, "zones": zone or []}
        return _page(visit, name * (action == "change_user"), error.shown(visit.language, _LABELS), sent=sent)
    log.info("%s: %s %r, by %r", visit.site.id, action.replace("_", " "), name, visit.user and visit.user.name)
    return _page(visit, new_key=(name, secret)) if secret else RedirectResponse(visit.link("access", saved=1), 303)


def _require_allowed(visit: Visit, action: str, name: str, role: Role) -> None:
    """No change here leaves the page without an administrator."""
    is_known = name in dict(visit.backend.accounts.users())
    if is_known == (action == "add_user"):
        raise UserError((_TAKEN if is_known else _GONE).format(name=name))
    if visit.user is None and role is not Role.ADMIN:
        raise UserError(_ADMIN_FIRST)
    if visit.user and visit.user.name == name and (action == "remove_user" or role is not Role.ADMIN):
        raise UserError(_OWN_RIGHTS)


def _restriction(visit: Visit, part: str, zones: list[str]) -> Restriction | None:
    kind, _, name = part.partition(":")
    if kind not in ("all", "residents", "house", "zones") or (kind == "zones") != bool(zones):
        raise UserError(_NO_PART)
    return restriction_of(visit.site, zones, name if kind == "house" else None, kind == "residents")


def _grant(visit: Visit, part: str, zones: list[str]) -> Grant:
    kind, _, name = part.partition(":")
    if kind not in ("logger", "network"):
        return Grant(restriction=_restriction(visit, part, zones))
    if name not in (visit.site.logger if kind == "logger" else NETWORKS):
        raise UserError(_NO_LOGGER)
    return Grant(logger=name) if kind == "logger" else Grant(network=name)


def _page(visit: Visit, user: str = "", error: str = "", **content: object) -> Response:
    accounts = visit.backend.accounts
    users = {name: (role, accounts.restriction_of(name)) for name, role in accounts.users()}
    return render(
        visit,
        "access.html",
        400 if error else 200,
        **{"saved": False, "new_key": None, "sent": {}, **content},
        error=error,
        users=users,
        edited=user if user in users else None,
        keys=accounts.keys.all(),
        roles=list(Role),
        networks=NETWORKS,
        password_chars=PASSWORD_CHARS,
        still=True,  # a renewal would take a new key off the screen
    )
