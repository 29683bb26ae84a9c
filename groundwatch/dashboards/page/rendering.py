"""Templates, and what all of them may use. Everything is escaped."""

from datetime import datetime, timedelta

from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from groundwatch.dashboards.page.addresses import root_path
from groundwatch.dashboards.page.libraries import ADDRESSES, unwanted_style_ids
from groundwatch.dashboards.page.menu import menu_of
from groundwatch.dashboards.page.visit import Visit
from groundwatch.site import Text
from groundwatch.verdict.outcomes import SAFE_NOW, VERIFIED, Outcome
from groundwatch.verdict.state import State, is_outdated

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_TEMPLATES = Environment(
    loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
)
_TEMPLATES.globals |= {"State": State, "Outcome": Outcome, "SAFE_NOW": SAFE_NOW, "VERIFIED": VERIFIED}
_TEMPLATES.globals |= {"is_outdated": is_outdated, "libraries": ADDRESSES, "unwanted_style_ids": unwanted_style_ids}

_TEMPLATES.globals["menu_of"] = menu_of

_AGES = (
    (timedelta(days=1), Text("{count} days ago", "{count}日前")),
    (timedelta(hours=1), Text("{count} h ago", "{count}時間前")),
    (timedelta(minutes=1), Text("{count} min ago", "{count}分前")),
)


def compile_overview() -> None:
    """Before the first visitor, who would otherwise wait for it."""
    for name in ("overview", "base", "parts", "incidents", "answers", "map", "point_list"):
        _TEMPLATES.get_template(f"{name}.html")


def render(visit: Visit, template: str, status: int = 200, **content: object) -> HTMLResponse:
    now = visit.monitor.clock()

    def translated(words: Text | str, japanese: str = "") -> str:
        text = words if isinstance(words, Text) else Text(words, japanese)
        return visit.site.levels.put(text[visit.language], visit.language)

    def when(time: datetime) -> str:
        return time.astimezone(visit.site.tz).strftime("%Y-%m-%d %H:%M")

    def ago(time: datetime) -> str:
        ages = (words.format(count=(now - time) // unit) for unit, words in _AGES if now - time >= 2 * unit)
        return translated(next(ages, Text("just now", "たった今")))

    if visit.unsent is not None:  # an answer stays one to what its writer saw
        content |= {"typed": visit.unsent, "seen": visit.unsent.get("seen", content.get("seen"))}
    page = _TEMPLATES.get_template(template).render(
        visit=visit,
        site=visit.site,
        now=now,
        link=visit.link,
        root=root_path(visit.request),
        t=translated,
        when=when,
        ago=ago,
        **content,
    )
    return HTMLResponse(page, status)
