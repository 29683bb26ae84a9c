"""What every dashboard has: the verdict at its head, variables, annotations and links."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models import text

from groundwatch.analysis.metrics.verdict import VERDICT
from groundwatch.dashboards.grafana import fields, queries, tables
from groundwatch.dashboards.grafana.datasource import REFERENCE, MarksQuery, Query
from groundwatch.dashboards.grafana.scope import Group, Scope, among
from groundwatch.site import Text
from groundwatch.store import RESULTS
from groundwatch.verdict import state
from groundwatch.verdict.outcomes import SAFE_NOW, VERIFIED

GRID_WIDTH = 24

_SITE = Text("Site", "サイト")
_LAST_CYCLE = Text("Last analysis", "最終解析時刻")
_NEVER = Text("never", "未実施")
_OTHER_LANGUAGE = Text("日本語", "English")
_MARKS = {
    "alert": (Text("Alerts", "警報"), "red"),
    "incident": (Text("Incidents", "事象"), "red"),
    "stage": (Text("Stages", "施工段階"), "blue"),
    "earthquake": (Text("Earthquakes", "地震"), "purple"),
}


@dataclass
class Board:
    panels: list[model.Panel]
    variables: list[model.VariableModel] = field(default_factory=list)
    start: str = "now-30d"
    end: str = "now"
    alerts_of: str = ""  # a condition on whose alerts are marked on the charts, if not everyone's
    trouble: str = "alert"  # the kind of event that marks it: each alert, or each incident


def variable(name: str, label: str, query: str, multi: bool = True) -> model.VariableModel:
    return model.VariableModel(
        type_val=model.VariableType.QUERY,
        name=name,
        label=label,
        query=query,
        datasource=REFERENCE,
        multi=multi,
        allow_custom_value=False,
        refresh=model.VariableRefresh.ON_DASHBOARD_LOAD,
        sort=model.VariableSort.NATURAL_ASC,
        auto=None,  # these three are for interval variables, but the SDK sets them on all
        auto_min=None,
        auto_count=None,
    )


def _members_query(scope: Scope, group: Group) -> str:
    """By any result, as a retired point has no state."""
    known = scope.in_group(group) if scope.site else among("metric", group.known_by)
    return queries.tag_values(RESULTS, "subject", scope.is_site(), known)


def picker(scope: Scope, group: Group) -> list[model.VariableModel]:
    """Fitted to a site, it opens on the group's first entry in the site file."""
    choice = variable(group.variable, scope(group.label), _members_query(scope, group))
    if first := [member.id for member in scope.members(group)[:1]]:
        choice.current = model.VariableOption(text=first, value=first)
    return [choice, *roll(scope, group)]


def roll(scope: Scope, group: Group) -> list[model.VariableModel]:
    """The hidden list of a group's members, which stands in for the site file."""
    if scope.site:
        return []
    everyone = variable(group.all_variable, scope(group.label), _members_query(scope, group))
    everyone.hide, everyone.skip_url_sync, everyone.include_all = model.VariableHide.HIDE_VARIABLE, True, True
    everyone.current = model.VariableOption(text=["All"], value=["$__all"])
    return [everyone]


def assemble(scope: Scope, name: str, title: Text, board: Board) -> model.Dashboard:
    site, tag = scope.site, f"{scope.folder_uid}-{scope.language}"
    sites = [] if site else [variable("site", scope(_SITE), queries.tag_values(RESULTS, "site"), multi=False)]
    other = replace(scope, language="ja" if scope.language == "en" else "en")
    return model.Dashboard(
        uid=scope.uid(name),
        title=scope(title),
        tags=["groundwatch", tag],
        timezone=site.site.timezone if site else "browser",
        editable=False,
        graph_tooltip=model.DashboardCursorSync.CROSSHAIR,
        time=model.DashboardDashboardTime(board.start, board.end),
        refresh="5m",
        panels=list(_laid_out([*_head(scope), *board.panels])),
        templating=model.DashboardDashboardTemplating([*sites, *board.variables]),
        annotations=model.AnnotationContainer(list(_annotations(scope, board))),
        # The time range is not handed on to another dashboard, since it would hide the forecasts.
        links=[
            model.DashboardLink(type_val=model.DashboardLinkType.DASHBOARDS, tags=[tag], include_vars=site is None),
            model.DashboardLink(
                scope(_OTHER_LANGUAGE),
                model.DashboardLinkType.LINK,
                url=f"/d/{other.uid(name)}",
                include_vars=True,
                keep_time=True,
            ),
        ],
    )


def _head(scope: Scope) -> list[model.Panel]:
    width, the_site = 6 if scope.site else 8, scope.is_site("subject")
    safe, verified = (
        Query(queries.current(scope, queries.SEVERITY, metric, the_site)) for metric in (state.METRIC, VERDICT.name)
    )
    outcome = model.FieldConfig(
        mappings=fields.outcome_words(scope), color=fields.fixed(fields.GREY), no_value=scope(tables.NOT_ANALYSED)
    )
    last = queries.select(scope, 'last("value")', RESULTS, queries.IS_STATE, the_site, "time <= now()")
    moment = model.FieldConfig(unit="time:YYYY-MM-DD HH:mm", color=fields.fixed(fields.GREY), no_value=scope(_NEVER))
    panels = [
        tables.tiles(scope(SAFE_NOW), safe, fields.state_field(scope, tables.NOT_ANALYSED), width),
        tables.tiles(scope(VERIFIED), verified, outcome, width),
        tables.tiles(scope(_LAST_CYCLE), Query(last, result_format="table"), moment, width, shown="/^Time$/"),
    ]
    if scope.site:
        content = f"<h3>{_as_html(scope.site.name)}</h3><p>{_as_html(scope.site.site.notice)}</p>"
        options = text.Options(mode=text.TextMode.HTML, content=content)
        panels.append(model.Panel(type_val="text", title="", options=options, grid_pos=model.GridPos(h=4, w=width)))
    return panels


def _as_html(words: str) -> str:
    """Every ASCII sign is escaped, since Grafana also looks for $name and [[name]]."""
    return "".join(c if c.isalnum() or c in " .,-" or not c.isascii() else f"&#{ord(c)};" for c in words)


def _annotations(scope: Scope, board: Board) -> Iterator[model.AnnotationQuery]:
    for kind in (board.trouble, "stage", "earthquake"):
        name, colour = _MARKS[kind]
        if kind == "stage" and scope.site and not (scope.site.stages or scope.site.fills):
            continue
        whose = [board.alerts_of] if kind == "alert" and board.alerts_of else []
        target = MarksQuery(queries.marks(scope, kind, *whose))
        yield model.AnnotationQuery(name=scope(name), datasource=REFERENCE, icon_color=colour, target=target)


def _laid_out(panels: Sequence[model.Panel]) -> Iterator[model.Panel]:
    """Left to right, then down. Panels and their queries are numbered on the way."""
    x = y = bottom = 0
    for number, panel in enumerate(panels, 1):
        place = panel.grid_pos
        assert place is not None
        if x + place.w > GRID_WIDTH:
            x, y = 0, bottom
        place.x, place.y, panel.id_val = x, y, number
        x, bottom = x + place.w, max(bottom, y + place.h)
        if panel.targets:
            panel.datasource = REFERENCE
            panel.targets = [
                replace(query, ref_id=f"Q{index}")
                for index, query in enumerate(panel.targets, 1)
                if isinstance(query, Query)
            ]
        yield panel
