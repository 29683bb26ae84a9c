"""The dashboards of groundwater, settlement and liquefaction."""

from collections.abc import Iterable
from datetime import UTC, datetime

from grafana_foundation_sdk.models import dashboard as model

from groundwatch.alerts.rules.limits import limits_of
from groundwatch.analysis.groundwater.target import CRITICAL_ABOVE_TARGET_M, WARNING_ABOVE_TARGET_M
from groundwatch.analysis.metrics import METRICS
from groundwatch.analysis.metrics.liquefaction import RANK_VALUES, UNKNOWN
from groundwatch.dashboards.grafana import charts, fields, queries, tables
from groundwatch.dashboards.grafana.board import Board, picker, roll, variable
from groundwatch.dashboards.grafana.datasource import Query
from groundwatch.dashboards.grafana.scope import Group, Scope, among, picked
from groundwatch.site import Kind, Level, Limits, Sensor, Site, Text
from groundwatch.store import DAILY, RESULTS

WELLS = Group("well", Text("Well", "観測井"), lambda site: site.of_kind(Kind.WATER_LEVEL), ("baseline_method",))
GAUGES = Group("gauge", Text("Gauge", "沈下観測点"), lambda site: site.of_kind(Kind.SETTLEMENT), ("settlement_state",))
BOREHOLES = Group("borehole", Text("Borehole", "ボーリング"), lambda site: site.boreholes, ("rank",))
PUMPS = Group(
    "pump",
    Text("Pump", "排水施設"),
    lambda site: [*site.of_kind(Kind.DISCHARGE), *site.of_kind(Kind.PUMP_STATE)],
    ("pump",),
)

NOW = Text("Now", "現在の状況")
_OTHER = Text("Other sensor, such as rain or river", "その他の計器（雨量・河川水位など）")
_DAILY_RAIN = Text("Daily rain", "日降水量")
_TARGET = Text("Target", "目標水位")
_EXPECTED = Text("Expected", "想定水位")
_PUMPS = Text("Pumps and drains", "ポンプと排水管")
_DESIGN = Text("Design", "設計値")
_FORECAST = Text("Forecast", "予測値")
_LIMIT_DATES = Text("When the limits are reached", "管理値への到達予測")
_BEFORE_WORKS, _AFTER_WORKS = datetime(1899, 1, 1, tzinfo=UTC), datetime(2201, 1, 1, tzinfo=UTC)


def groundwater(scope: Scope) -> Board:
    lines = [
        *charts.band(scope, "well"),
        charts.computed(scope, "well", "expected", _EXPECTED, charts.EXPECTED),
        charts.computed(scope, "well", "target", _TARGET, "text"),
        *(_well_limits(scope, scope.site) if scope.site else ()),
        charts.measured(scope, "well"),
    ]
    shown = ["target_depth_m", "departure_m", "likely_cause", "baseline_method", "time_within_target"]
    shown += ["highest_level_m", "seasonal_range_m", "stage_progress", "outside_drawdown_m"]
    board = Board(
        [charts.chart(scope, Kind.WATER_LEVEL.label, "m", 2, lines, of="well", downward=True)],
        [*picker(scope, WELLS), *roll(scope, PUMPS)],
        start="now-60d",
        alerts_of=picked("subject", "well"),
    )
    if scope.site and (gauges := scope.site.of_kind(Kind.RAIN)):
        sensors = among("sensor", (gauge.id for gauge in gauges))
        rain = queries.select(scope, '"value"', DAILY, sensors, "$timeFilter", tail='GROUP BY "sensor"')
        board.panels.append(charts.chart(scope, _DAILY_RAIN, "mm", 1, [charts.each("sensor", rain)], bars=True))
    add_sensors(scope, board, [Kind.DISCHARGE, Kind.RIVER_LEVEL])
    board.panels.append(tables.results(scope, NOW, WELLS, shown, "groundwater"))
    if scope.has(PUMPS):
        # A stopped pump's alert is its zone's, so the meter's own state would read "normal" beside "stopped".
        shown = ["pump", "discharge_rain_ratio", "drain_yield"]
        board.panels.append(tables.results(scope, _PUMPS, PUMPS, shown, with_state=False))
    return board


def add_sensors(scope: Scope, board: Board, kinds: Iterable[Kind]) -> None:
    """A chart for each of these kinds. The store does not say of what kind a sensor is, so without a site, pick one."""
    if scope.site is None:
        board.variables.append(variable("other", scope(_OTHER), queries.tag_values(DAILY, "sensor", scope.is_site())))
        line = charts.each("sensor", queries.measured(scope, picked("sensor", "other")))
        board.panels.append(charts.chart(scope, _OTHER, "", 2, [line]))
        return
    for kind in kinds:
        if sensors := [sensor.id for sensor in scope.site.of_kind(kind)]:
            peaks = kind in (Kind.RIVER_LEVEL, Kind.PORE_PRESSURE)
            line = charts.each("sensor", queries.measured(scope, among("sensor", sensors), peaks))
            downward = kind is Kind.WATER_LEVEL
            board.panels.append(charts.chart(scope, kind.label, kind.unit, kind.decimals, [line], downward=downward))


def _constant_limits(site: Site, sensor: Sensor) -> Limits | None:
    limits = limits_of(site, sensor, _AFTER_WORKS)
    return limits if sensor.limits_depth_m or limits == limits_of(site, sensor, _BEFORE_WORKS) else None


def _well_limits(scope: Scope, site: Site) -> list[charts.Line]:
    """Limits that deepen with the stages are drawn from the target's curve, which is itself the caution limit."""
    wells = site.of_kind(Kind.WATER_LEVEL)
    constant = {well.id: _constant_limits(site, well) for well in wells}
    lines = charts.limit_lines(scope, DAILY, "well", constant)
    if staged := [well.id for well in wells if well.target_depth_m and not constant[well.id]]:
        above_m = {Level.WARNING: WARNING_ABOVE_TARGET_M, Level.CRITICAL: CRITICAL_ABOVE_TARGET_M}
        columns = ", ".join(f'"value" - {rise_m} AS "{scope(level.label)}"' for level, rise_m in above_m.items())
        query = queries.curve(scope, f"{picked('subject', 'well')} AND {among('subject', staged)}", "target", columns)
        lines.append(charts.level_lines(scope, query, list(above_m)))
    return lines


def settlement(scope: Scope) -> Board:
    site = scope.site
    limits = {gauge.id: _constant_limits(site, gauge) for gauge in site.of_kind(Kind.SETTLEMENT)} if site else {}
    lines = [
        *charts.band(scope, "gauge"),
        charts.computed(scope, "gauge", "forecast", _FORECAST, charts.EXPECTED),
        charts.computed(scope, "gauge", "design", _DESIGN, fields.GREY, dashed=True),
        *charts.limit_lines(scope, DAILY, "gauge", limits),
        charts.measured(scope, "gauge"),
    ]
    shown = ["settlement_state", "settlement_rate_mm_year", "design_mm", "final_mm", "final_lower_mm"]
    shown += ["final_upper_mm", "remaining_mm", "consolidation_degree"]
    dates = [f"settlement_{level.key}_date" for level in Level if level]
    panels = [
        charts.chart(scope, Kind.SETTLEMENT.label, "mm", 1, lines, of="gauge", downward=True),
        tables.results(scope, NOW, GAUGES, shown, "settlement"),
    ]
    if site is None or any(limits.values()):
        panels.append(tables.results(scope, _LIMIT_DATES, GAUGES, dates, "settlement"))
    return Board(panels, picker(scope, GAUGES), "now-2y", "now+2y", picked("subject", "gauge"))


def liquefaction(scope: Scope) -> Board:
    rank, margin, water, critical = (
        METRICS[name] for name in ("rank", "margin_m", "water_depth_m", "critical_water_depth_m")
    )
    # Which rank is good enough depends on the borehole's target, so ranks take no state's colour.
    words = fields.metric_words(scope, rank)
    known = {str(value): charts.MEASURED for name, value in RANK_VALUES.items() if name != UNKNOWN}
    shown = model.FieldConfig(
        mappings=fields.words_for(words, known), color=fields.fixed(fields.GREY), no_value=scope(tables.NOT_ANALYSED)
    )
    ranks = Query(queries.current(scope, '"value"', rank.name, scope.in_group(BOREHOLES)), "$tag_subject")
    margins = charts.each("subject", queries.history(scope, RESULTS, "min", margin.name, scope.in_group(BOREHOLES)))
    chosen = picked("subject", "borehole")
    depths = [
        charts.line(scope(metric.label), queries.history(scope, RESULTS, worst, metric.name, chosen), colour)
        for metric, worst, colour in ((critical, "max", "red"), (water, "min", charts.MEASURED))
    ]
    columns = [rank.name, "on_target", margin.name, water.name, critical.name, "h1_m", "dcy_cm", "pl"]
    panels = [
        tables.tiles(scope(rank.label), ranks, shown, 24),
        tables.results(scope, NOW, BOREHOLES, columns, "liquefaction"),
        charts.chart(scope, margin.label, margin.unit, margin.decimals, [margins]),
        charts.chart(scope, water.label, water.unit, water.decimals, depths, of="borehole", downward=True),
    ]
    return Board(panels, picker(scope, BOREHOLES), alerts_of=chosen)
