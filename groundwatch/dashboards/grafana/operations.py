"""The dashboards of the whole district, its alerts and its loggers."""

from grafana_foundation_sdk.models import dashboard as model

from groundwatch.alerts import events
from groundwatch.alerts.rules import battery
from groundwatch.analysis.metrics import verdict
from groundwatch.dashboards.grafana import charts, fields, queries, tables
from groundwatch.dashboards.grafana.board import Board, roll, variable
from groundwatch.dashboards.grafana.scope import Group, Scope, among, picked
from groundwatch.dashboards.grafana.tables import sort_by, transform
from groundwatch.site import Level, Text
from groundwatch.site.levels import Floors
from groundwatch.store import EVENTS, HEALTH, RESULTS, VALUES
from groundwatch.verdict import state

SENSORS = Group("sensor", Text("Sensor", "計器"), lambda site: site.sensors, ("flagged_share",))
MAX_CHANGES = 1000

_SUBJECT = Text("Subject", "対象")
_POINTS = Text("Every point, worst first", "各地点の状態（重い順）")
_SITE_HISTORY = Text("State of the site over time", "サイト全体の状態の推移")
_OPEN = Text("Open alerts", "発報中の警報")
_INCIDENTS = Text("Open incidents", "発報中の事象")
_MEMBERS = Text("Alerts", "警報数")
_ACKNOWLEDGED_BY = Text("Acknowledged by", "確認者")
_CHANGES = Text("Changes in this period, newest first", "期間内の警報履歴（新しい順）")
_CRITERIA = Text("What the verification rests on, worst first", "検証項目（不適合・データ不足の順）")
_CRITERION = Text("Criterion", "項目")
_OUTCOME = Text("Verdict", "判定")
_JUDGED = Text("Judged at", "判定日時")
_TIME = Text("Time", "日時")
_LAST_CHANGE = Text("Last change", "最終更新")
_LEVEL = Text("Level", "レベル")
_WHAT = Text("What happened", "内容")
_NONE = Text("None on record", "記録なし")
_CLOSED = Text("closed", "解除")
_LOGGER = Text("Logger", "ロガー")
_LOGGERS = Text("Loggers heard in the last four days: lowest values", "直近4日間に受信したロガー（最低値）")
_LAST_READINGS = Text("Last reading of each sensor, oldest first", "各計器の最終計測（古い順）")
_VALUE = Text("Value", "計測値")
_QUALITY = Text("Quality", "品質")
_QUALITIES = {"good": Text("good", "正常値"), "suspect": Text("suspect", "疑問値"), "bad": Text("bad", "異常値")}
_INSTRUMENTS = Text("Flagged readings and drift", "疑問値・異常値とドリフト")
_MISSED = Text("Missed frames, in all", "欠落フレーム数（合計）")
_HEALTH = {
    "battery_v": (Text("Battery voltage", "電池電圧"), "V", 2),
    "battery_pct": (Text("Battery charge", "電池残量"), "%", 0),
    "rssi_dbm": (Text("Signal strength", "受信強度"), "dBm", 0),
    "snr_db": (Text("Signal to noise", "SN比"), "dB", 1),
}


def overview(scope: Scope) -> Board:
    positions = scope.site.positions if scope.site else {}
    not_the_site = scope.is_site("subject").replace("=~", "!~", 1)
    states = queries.current(scope, f'{queries.SEVERITY} AS "state"', state.METRIC, not_the_site)
    columns = {"subject": {"displayName": scope(_SUBJECT)}, "state": fields.state_column(scope)}
    panels = [tables.state_map(scope, positions, 16, 14)] if positions else []
    panels += [
        tables.listing(scope(_POINTS), states, columns, [sort_by("state")], 8 if positions else 24, 14),
        _open_incidents(scope),
        _criteria(scope),
        charts.state_history(scope, _SITE_HISTORY, scope.is_site("subject"), 5),
    ]
    return Board(panels, trouble=events.INCIDENT)


def _criteria(scope: Scope) -> model.Panel:
    labels = {metric.name: scope(metric.label) for metric in verdict.METRICS if metric is not verdict.VERDICT}
    current = scope.is_site("subject"), among("metric", labels), queries.is_current(scope)
    tail = 'GROUP BY "metric" ORDER BY time DESC LIMIT 1'
    query = queries.select(scope, f'{queries.SEVERITY} AS "outcome"', RESULTS, *current, tail=tail)
    outcome = {"displayName": scope(_OUTCOME), "mappings": fields.outcome_words(scope)}
    columns: dict[str, fields.Properties] = {
        "metric": {"displayName": scope(_CRITERION), "mappings": fields.words_for(labels)},
        "outcome": {**fields.state_column(scope), **outcome},
        "Time": {"displayName": scope(_JUDGED), "custom.width": 180},  # one that the last cycle left out is older
    }
    steps = [sort_by("outcome", descending=False)]
    return tables.listing(scope(_CRITERIA), query, columns, steps, no_value=scope(tables.NOT_ANALYSED))


def alerts(scope: Scope) -> Board:
    tail = f"ORDER BY time DESC LIMIT {MAX_CHANGES}"
    changes = queries.select(
        scope, _alert_fields(scope), EVENTS, queries.is_kind(events.KIND), "$timeFilter", tail=tail
    )
    panels = [
        _open_incidents(scope),
        _still_open(scope, _OPEN, events.KIND, {}),
        tables.listing(scope(_CHANGES), changes, _alert_columns(scope, _TIME), height=14),
        charts.state_history(scope, _SITE_HISTORY, scope.is_site("subject"), 5),
    ]
    return Board(panels)


def _alert_fields(scope: Scope) -> str:
    return f'"subject", "value" AS "level", "{scope.language}" AS "words"'


def _alert_columns(scope: Scope, time: Text) -> dict[str, fields.Properties]:
    level = {"displayName": scope(_LEVEL), "mappings": fields.state_words(scope, normal=_CLOSED), "custom.width": 110}
    return {
        "Time": {"displayName": scope(time), "custom.width": 180},
        "level": {**fields.state_column(scope), **level},
        "subject": {"displayName": scope(_SUBJECT), "custom.width": 160},
        "words": {"displayName": scope(_WHAT)},
    }


def _open_incidents(scope: Scope) -> model.Panel:
    details: dict[str, fields.Properties] = {
        "alerts": {"displayName": scope(_MEMBERS), "custom.width": 90},
        "acknowledged_by": {"displayName": scope(_ACKNOWLEDGED_BY), "custom.width": 160, "noValue": "–"},
    }
    return _still_open(scope, _INCIDENTS, events.INCIDENT, details)


def _still_open(scope: Scope, title: Text, kind: str, details: dict[str, fields.Properties]) -> model.Panel:
    """The last change of each, however long ago, unless that closed it. Its number is in `detail`, under its kind."""
    columns = _alert_columns(scope, _LAST_CHANGE) | details
    last = {name: {"operation": "aggregate", "aggregations": ["last"]} for name in columns}
    is_open = {"fieldName": "level (last)", "config": {"id": "greater", "options": {"value": Level.NORMAL}}}
    steps = [
        transform("extractFields", source="detail", format="json"),
        transform("groupBy", fields={kind: {"operation": "groupby", "aggregations": []}, **last}),
        transform("filterByValue", type="include", match="all", filters=[is_open]),
        sort_by("level (last)"),
    ]
    query = queries.select(scope, f'{_alert_fields(scope)}, "detail"', EVENTS, queries.is_kind(kind))
    shown = {f"{name} (last)": column for name, column in columns.items()}
    return tables.listing(scope(title), query, shown, steps, no_value=scope(_NONE))


def loggers(scope: Scope) -> Board:
    chosen = picked("logger", "logger")
    panels = [_last_readings(scope), _logger_list(scope)]
    for metric, (label, unit, decimals) in _HEALTH.items():
        line = charts.each("logger", queries.history(scope, HEALTH, "min", metric, chosen))
        lines = [*charts.limit_lines(scope, HEALTH, "logger", _battery_floors(scope, metric)), line]
        panels.append(charts.chart(scope, label, unit, decimals, lines, width=12))
    panels.append(
        tables.results(scope, _INSTRUMENTS, SENSORS, ["flagged_share", "drift_m", "drift_m_year", "last_dip"])
    )
    logger = variable("logger", scope(_LOGGER), queries.tag_values(HEALTH, "logger", scope.is_site()), multi=False)
    return Board(panels, [logger, *roll(scope, SENSORS)], alerts_of=picked("subject", "logger"))


def _battery_floors(scope: Scope, metric: str) -> dict[str, Floors]:
    if scope.site is None or metric not in battery.METRICS:
        return {}
    return {logger.id: Floors(caution=floor) for logger in scope.site.loggers if (floor := getattr(logger, metric))}


def _last_readings(scope: Scope) -> model.Panel:
    tail = 'GROUP BY "sensor" ORDER BY time DESC LIMIT 1'
    qualities = fields.words_for({name: scope(words) for name, words in _QUALITIES.items()})
    columns: dict[str, fields.Properties] = {
        "sensor": {"displayName": scope(SENSORS.label)},
        "Time": {"displayName": scope(_TIME)},
        "value": {"displayName": scope(_VALUE), "decimals": 3},
        "quality": {"displayName": scope(_QUALITY), "mappings": qualities},
    }
    query = queries.select(scope, '"value", "quality"', VALUES, tail=tail)
    return tables.listing(scope(_LAST_READINGS), query, columns, [sort_by("Time", descending=False)], width=10)


def _logger_list(scope: Scope) -> model.Panel:
    link = {"title": scope(_LOGGER), "url": scope.url("loggers", logger="${__value.raw:percentencode}")}
    columns: dict[str, fields.Properties] = {"logger": {"displayName": scope(_LOGGER), "links": [link]}}
    for metric, (label, unit, decimals) in _HEALTH.items():
        columns[metric] = {"displayName": scope(label), "unit": fields.unit_of(scope, unit), "decimals": decimals}
    columns["missed_frames"] = {"displayName": scope(_MISSED)}
    query = queries.recent_health(scope, {**dict.fromkeys(_HEALTH, "min"), "missed_frames": "sum"})
    return tables.listing(scope(_LOGGERS), query, columns, width=14)
