"""The site's versions: what each changed, and going back to one."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from groundwatch.dashboards.page.forms import Posted
from groundwatch.dashboards.page.settings import forms
from groundwatch.dashboards.page.visit import NOT_FOUND, Admin, AdminViewer, Refused, Visit
from groundwatch.errors import UserError
from groundwatch.ingest.ledger import last_read
from groundwatch.monitor import site_versions
from groundwatch.site import Text
from groundwatch.site.changes import changes

PER_PAGE = 15

_UNTICKED = Text(
    "This would drop instruments that have readings. Tick the box if that is meant.",
    "計測値のある計器が外れます。よろしければチェックを入れてください。",
)

routes = APIRouter()


@routes.get("/settings/versions")
def versions(visit: AdminViewer, before: Annotated[int | None, Query(ge=2)] = None) -> Response:
    every = site_versions.versions(visit.monitor)
    shown = every[: before - 1 if before else None][-PER_PAGE:][::-1]
    rows = [(each, site_versions.changes_in(visit.monitor, each)) for each in shown]
    return forms.page(visit, "settings/versions.html", rows=rows, newest=every[-1] if every else None)


@routes.get("/settings/version")
def version(visit: AdminViewer, number: int) -> Response:
    return _preview(visit, number, {}, [])


@routes.post("/settings/version")
def go_back(visit: Admin, number: int, typed: Posted) -> Response:
    try:
        if (dropped := _dropped(visit, number)) and not typed.get(_tick(dropped)):
            raise UserError(_UNTICKED)
        made = site_versions.restore(visit.monitor, number, forms.signature(visit, typed), typed.get("seen", ""))
    except UserError as error:
        return _preview(visit, number, typed, forms.in_words(visit.language, error))
    return forms.after_saving(visit, "settings/versions", made)


def _version(visit: Visit, number: int) -> site_versions.Version:
    every = site_versions.versions(visit.monitor)
    if not (0 < number <= len(every) and every[number - 1].is_sound):
        raise Refused(404, NOT_FOUND)
    return every[number - 1]


def _dropped(visit: Visit, number: int) -> list[str]:
    """The sensors that have readings, and that the version does not have."""
    kept = site_versions.site_of(visit.monitor, _version(visit, number).edition).sensor
    gone = [name for name in forms.snapshot(visit).site.sensor if name not in kept]
    read = last_read(visit.monitor.store) if gone else {}
    return [name for name in gone if name in read]


def _tick(dropped: list[str]) -> str:
    """It holds only for as many as were shown."""
    return f"drop.{len(dropped)}"


def _preview(visit: Visit, number: int, typed: dict[str, str], errors: list[str]) -> Response:
    wanted, dropped = _version(visit, number), _dropped(visit, number)
    found = changes(forms.snapshot(visit).site, site_versions.site_of(visit.monitor, wanted.edition))
    visit.request.state.here = "settings/versions"  # for the menu
    content = {"version": wanted, "changes": found, "typed": typed, "dropped": dropped, "tick": _tick(dropped)}
    seen = site_versions.versions(visit.monitor)[-1].edition
    return forms.page(visit, "settings/version.html", errors, seen=seen, **content)
