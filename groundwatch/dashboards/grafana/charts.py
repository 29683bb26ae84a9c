"""Panels over time."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from grafana_foundation_sdk.models import common, statetimeline, timeseries
from grafana_foundation_sdk.models import dashboard as model

from groundwatch.dashboards.grafana import fields, queries
from groundwatch.dashboards.grafana.datasource import Query
from groundwatch.dashboards.grafana.scope import Scope, among, picked
from groundwatch.site import Level, Limits, Text
from groundwatch.store import Table
from groundwatch.verdict.state import State

MEASURED = "#3274d9"
EXPECTED = "#1b8a6b"
GAP_MS = 3 * 86_400_000  # no line is drawn across a longer gap in the readings

_MEASURED = Text("Measured", "実測値")
_LOWER = Text("95% band, lower", "95% 予測幅の下限")
_UPPER = Text("95% band, upper", "95% 予測幅の上限")
_DOWNWARD = Text("{label}, drawn downward", "{label}（下向き）")
_LEGEND = common.VizLegendOptions(common.LegendDisplayMode.LIST, common.LegendPlacement.BOTTOM, show_legend=True)
_DASHED = {"custom.lineStyle": common.LineStyle("dash", [10, 10])}
# Computed curves have few points, and these are no readings.
_COMPUTED = {"custom.insertNulls": False, "custom.showPoints": common.VisibilityMode.NEVER}


@dataclass(frozen=True)
class Line:
    """A query, and the style of each series that it gives, by name."""

    query: Query
    styles: Mapping[str, fields.Properties] = field(default_factory=dict)


def line(name: str, query: str, colour: str, style: fields.Properties | None = None) -> Line:
    return Line(Query(query, name), {name: {"color": fields.fixed(colour), **(style or {})}})


def each(tag: str, query: str) -> Line:
    """A line for each id, named after it."""
    return Line(Query(query, f"$tag_{tag}"))


def measured(scope: Scope, variable: str) -> Line:
    query = queries.measured(scope, picked("sensor", variable))
    return line(scope(_MEASURED), query, MEASURED, {"custom.lineWidth": 2})


def computed(scope: Scope, variable: str, metric: str, name: Text, colour: str, dashed: bool = False) -> Line:
    query = queries.curve(scope, picked("subject", variable), metric)
    return line(scope(name), query, colour, _COMPUTED | (_DASHED if dashed else {}))


def band(scope: Scope, variable: str) -> list[Line]:
    """For a chart that points down, where the lower bound is the upper edge."""
    edge = {**_COMPUTED, "custom.lineWidth": 0}
    filled = {**edge, "custom.fillBelowTo": scope(_UPPER), "custom.fillOpacity": 20}
    return [
        line(scope(name), queries.curve(scope, picked("subject", variable), metric), EXPECTED, style)
        for metric, name, style in (("lower", _LOWER, filled), ("upper", _UPPER, edge))
    ]


def level_lines(scope: Scope, query: str, levels: Sequence[Level]) -> Line:
    """From a query whose columns are named after the levels."""
    style = {**_COMPUTED, **_DASHED}
    styles = {scope(level.label): {"color": fields.fixed(fields.COLOURS[State(level)]), **style} for level in levels}
    return Line(Query(query, "$col"), styles)


def limit_lines(scope: Scope, table: Table, variable: str, limits: Mapping[str, Limits | None]) -> list[Line]:
    """A query for each distinct set of limits. Only that of the picked subject has rows."""
    sharing = defaultdict(list)
    for name, given in limits.items():
        if given:
            sharing[tuple(given.by_level.items())].append(name)
    tag, lines = table.tags[0], []
    for levels, names in sharing.items():
        values = {scope(level.label): limit for level, limit in levels}
        query = queries.constants(scope, table, values, picked(tag, variable), among(tag, names))
        lines.append(level_lines(scope, query, [level for level, _ in levels]))
    return lines


def chart(
    scope: Scope,
    label: Text,
    unit: str,
    decimals: int,
    lines: Sequence[Line],
    *,
    of: str = "",
    downward: bool = False,
    bars: bool = False,
    width: int = 24,
) -> model.Panel:
    """With `of`, Grafana repeats the chart for each value picked in that variable."""
    style = common.GraphFieldConfig(
        draw_style=common.GraphDrawStyle.BARS if bars else common.GraphDrawStyle.LINE,
        fill_opacity=80 if bars else 0,
        bar_alignment=common.BarAlignment.AFTER,
        show_points=common.VisibilityMode.NEVER if bars else common.VisibilityMode.AUTO,
        insert_nulls=False if bars else GAP_MS,
        transform=common.GraphTransform.NEGATIVE_Y if downward else None,
        axis_label=scope(_DOWNWARD.format(label=label) if downward else label),
    )
    colours = model.FieldColor(model.FieldColorModeId.PALETTE_CLASSIC)
    defaults = model.FieldConfig(unit=fields.unit_of(scope, unit), decimals=decimals, color=colours, custom=style)
    styles = {name: properties for drawn in lines for name, properties in drawn.styles.items()}
    return model.Panel(
        type_val="timeseries",
        title=f"{scope(label)}: ${{{of}:text}}" if of else scope(label),
        targets=[drawn.query for drawn in lines],
        repeat=of or None,
        repeat_direction="v",
        max_data_points=queries.POINTS,
        options=timeseries.Options(
            legend=_LEGEND, tooltip=common.VizTooltipOptions(mode=common.TooltipDisplayMode.MULTI)
        ),
        field_config=model.FieldConfigSource(defaults, [fields.override(*named) for named in styles.items()]),
        grid_pos=model.GridPos(h=6 if bars else 10, w=width),
    )


def state_history(scope: Scope, title: Text, subjects: str, height: int) -> model.Panel:
    colours = model.FieldColor(model.FieldColorModeId.FIXED, fields.GREY)
    return model.Panel(
        type_val="state-timeline",
        title=scope(title),
        targets=[Query(queries.worst_states(scope, subjects), "$tag_subject")],
        max_data_points=queries.POINTS,
        interval=f"{scope.current_for.total_seconds():.0f}s",  # any shorter could fall between two cycles
        options=statetimeline.Options(legend=_LEGEND, show_value=common.VisibilityMode.AUTO),
        field_config=model.FieldConfigSource(model.FieldConfig(mappings=fields.state_words(scope), color=colours)),
        grid_pos=model.GridPos(h=height, w=24),
    )
