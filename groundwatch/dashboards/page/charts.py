"""What a chart shows, as data for static/chart.js. Times are milliseconds on the site's wall clock."""

import math
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.rules.limits import limits_of
from groundwatch.alerts.subjects import sensors_behind
from groundwatch.analysis.flags import REASONS
from groundwatch.analysis.levees.checks import checks_of
from groundwatch.analysis.metrics import METRICS
from groundwatch.analysis.metrics.drift import DIP_CURVE
from groundwatch.analysis.series import Series
from groundwatch.dashboards.page.latest import without_set_aside
from groundwatch.site import Kind, Language, Limits, Sensor, Site, Text
from groundwatch.site.houses import House
from groundwatch.site.levees import Levee
from groundwatch.site.liquefaction import Borehole
from groundwatch.site.places import Placed
from groundwatch.site.times import DAY, MILLISECOND, from_ms, in_zone
from groundwatch.store import CURVES, DAILY, EVENTS, RESULTS, History

READINGS_UP_TO = timedelta(days=32)  # a longer span is drawn from daily values
FORECAST_SHOWN = timedelta(days=730)
MAX_POINTS = 4000
FURTHEST_LIMIT = 2  # in spreads of what is drawn; a limit further off is named at the edge
_WALL_CLOCK_MS = (-2_200_000_000_000, 7_200_000_000_000)  # 1900 to 2198

_CURVES = {
    "expected": Text("Expected", "予測値"),
    "forecast": Text("Forecast", "予測"),
    "design": Text("Design", "設計値"),
    "target": Text("Target", "目標水位"),
}
_MEASURED, _DAILY = Text("Measured", "実測値"), Text("Measured, by day", "実測値（日別）")
_BELOW_GROUND = Text("Water depth (m below ground)", "地下水位（GL− m）")
_HEIGHT = Text("Water level (T.P. m)", "地下水位（T.P. m）")
_DIP, _LEVELLED = Text("Hand dip", "手測り水位"), Text("Levelled by hand", "水準測量値")
_LOST, _RESET = Text("Lost", "亡失"), Text("Set again", "再設")

Gap = timedelta | Callable[[datetime], timedelta]  # or by the time of the reading before it


class Trace(NamedTuple):
    style: str
    label: Text
    values: "pd.DataFrame | Series"  # a band has two columns
    gap: Gap | None = None  # a line is broken where readings are further apart, and at a NaN
    daily: bool = False  # each value stands for the whole day that begins at its time


def points_down(sensor: Sensor) -> bool:
    return sensor.kind in (Kind.WATER_LEVEL, Kind.SETTLEMENT)


def charts_of(point: Any) -> dict[str, Text]:
    """A point's charts by metric, with their titles. A sensor has one, of its values."""
    if isinstance(point, Sensor):
        return {"": point.kind.label}
    if isinstance(point, House):
        return {"tilt_per_mille": METRICS["tilt_per_mille"].label} if point.gauges else {}
    if isinstance(point, Borehole):
        return {"water_depth_m": METRICS["water_depth_m"].label}
    return {check.metric: METRICS[check.metric].label for check in checks_of(point)}


def chart_for(finding: Finding, site: Site) -> dict[str, str] | None:
    """The id and metric of the chart that shows a finding, if one does."""
    point = site.points.get(finding.subject)
    metrics = list(charts_of(point)) if point else []
    if isinstance(point, Levee):
        metrics = [check.metric for check in checks_of(point) if check.name == finding.rule]
    return {"id": finding.subject, "metric": metrics[0]} if metrics else None


def has_heights(point: Placed, now: datetime) -> bool:
    """Whether its chart can be in T.P. as well."""
    return isinstance(point, Sensor) and point.kind is Kind.WATER_LEVEL and point.elevation_m(0.0, now) is not None


def chart(
    history: History, point: Placed, metric: str, span: tuple[int, int] | None, language: Language, in_tp: bool = False
) -> Any:
    """Without a span, the whole record and what is forecast."""
    site = history.site
    start, end = sorted(_from_wall_clock(ms, site) for ms in span) if span else (None, history.at + FORECAST_SHOWN)
    rows = history.store.read(CURVES, start and start - 31 * DAY, end + 31 * DAY, subject=point.id)
    curves = {str(name): each.set_index("time")["value"] for name, each in rows.groupby("metric")}
    if isinstance(point, Sensor):
        unit, decimals, down = point.kind.shown_unit, point.kind.decimals + 1, points_down(point)
        traces, limits = _sensor_traces(history, point, start, end, curves), limits_of(site, point, history.at)
    else:
        unit, decimals, down = METRICS[metric].unit, METRICS[metric].decimals, isinstance(point, Borehole)
        traces, limits = _result_traces(history, point, metric, curves)
    by_day = "expected" in curves  # a baseline is of days' means, and a forecast of moments
    traces[:0] = [
        Trace(name, label, curves[name], daily=name == "expected") for name, label in _CURVES.items() if name in curves
    ]
    if {"lower", "upper"} <= curves.keys():
        band = pd.concat([curves["lower"], curves["upper"]], axis=1, join="inner")
        traces.insert(0, Trace("band", Text("95% band", "95% 予測幅"), band, daily=by_day))
    if start is None:
        start, end = _whole_span(traces, history.at, end)
    end = max(end, start + timedelta(hours=1))
    traces = [trace._replace(values=kept) for trace in traces if len(kept := _within(trace, start, end))]
    title, levels = _axis_title(point, metric, unit), limits.by_level if limits else {}
    if in_tp and isinstance(point, Sensor) and has_heights(point, history.at):
        title, down = _HEIGHT, False
        traces = [trace if trace.style == "rain" else _in_tp(trace, point) for trace in traces]
        levels = {level: point.elevation_m(depth_m, history.at) or 0.0 for level, depth_m in levels.items()}
    for level, limit in levels.items():
        label = Text("{level} limit {limit:g}", "{level} {limit:g}").format(level=level.label, limit=round(limit, 6))
        label = site.levels.within(label)
        traces.append(Trace(f"limit {level.key}", label, pd.Series(limit, pd.DatetimeIndex([start, end]))))
    low, high = _value_axis(traces, 10.0 ** (1 - decimals))
    rows = history.store.read(EVENTS, start, min(end, history.at), kind=("stage", "earthquake"))
    events = list(zip(rows["time"], rows[language], strict=True))
    for each in point.revisions if isinstance(point, Sensor) else ():
        if each.mark and start <= each.start <= end:
            events.append((each.start, (_LOST if each.mark == "lost" else _RESET)[language]))
    return {
        **dict(zip(("start", "end", "now"), _wall_clock([start, end, history.at], site), strict=True)),
        **{"unit": unit, "decimals": decimals, "down": down, "low": low, "high": high, "name": point.label},
        "title": title[language],
        "series": [
            {"style": t.style, "label": t.label[language], "daily": t.daily, "points": _points(t, site, decimals)}
            for t in traces
        ],
        "events": [(*_wall_clock([time], site), words) for time, words in events],
    }


def _axis_title(point: Placed, metric: str, unit: str) -> Text:
    if isinstance(point, Borehole) or (isinstance(point, Sensor) and point.kind is Kind.WATER_LEVEL):
        return _BELOW_GROUND
    name = charts_of(point)[metric]
    return name + Text(f" ({unit})", f"（{unit}）") if unit else name


def _in_tp(trace: Trace, well: Sensor) -> Trace:
    """The ground's height is that of each value's time."""
    index = trace.values.index
    ground_m = pd.Series([well.elevation_m(0.0, time) for time in index], index, float)
    heights_m = trace.values.rsub(ground_m, axis=0).dropna()
    return trace._replace(values=heights_m.iloc[:, ::-1] if isinstance(heights_m, pd.DataFrame) else heights_m)


def _sensor_traces(
    history: History, sensor: Sensor, start: datetime | None, end: datetime, curves: dict[str, Series]
) -> list[Trace]:
    past, traces = History(history.store, history.site, min(end + DAY, history.at)), []
    days = past.daily(sensor.id, start and start - sensor.stale_after - DAY)
    first = start or (days.index[0] if len(days) else history.at - READINGS_UP_TO)

    def gap(time: datetime, more: timedelta = timedelta()) -> timedelta:
        return max(3 * sensor.interval_after(time), timedelta(hours=3)) + more

    if min(end, history.at) - first <= READINGS_UP_TO or sensor.interval >= DAY:
        readings = without_set_aside(past.flagged(sensor.id, start and start - gap(start)))
        good = readings["value"][readings["quality"] == "good"]
        thinned = partial(gap, more=DAY) if len(good) > MAX_POINTS else gap
        traces.append(Trace("measured", _MEASURED, _broken_where_lost(_extremes(good), sensor), thinned))
        for reason, flagged in readings[readings["quality"] != "good"].groupby("reason"):
            traces.append(
                Trace("flagged", REASONS.get(str(reason), Text("flagged", "異常値")), _extremes(flagged["value"]))
            )
    else:
        by_day = partial(gap, more=DAY)
        if not sensor.kind.is_amount:
            traces.append(Trace("range", Text("Day's range", "日変動幅"), days[["lowest", "highest"]], by_day, True))
        traces.append(Trace("measured", _DAILY, days["value"], by_day, True))
    if DIP_CURVE in curves:
        traces.append(Trace("hand", _LEVELLED if sensor.kind is Kind.SETTLEMENT else _DIP, curves[DIP_CURVE]))
    if sensor.kind in (Kind.WATER_LEVEL, Kind.DISCHARGE) and (gauges := history.site.of_kind(Kind.RAIN)):
        gauge = next((each for each in gauges if each.zone == sensor.zone), gauges[0])
        rain_mm = past.daily(gauge.id, first - DAY)["value"]
        traces.insert(0, Trace("rain", Text("Rain, mm/day", "日降水量（mm）"), rain_mm, 1.5 * DAY, True))
    return traces


def _broken_where_lost(values: Series, sensor: Sensor) -> Series:
    """What the ground did until the point was set again is an estimate."""
    if not (lost := [each.start for each in sensor.revisions if each.mark == "lost"]):
        return values
    return values.reindex(values.index.union(pd.to_datetime(lost, utc=True)))


def _result_traces(
    history: History, point: Any, metric: str, curves: dict[str, Series]
) -> tuple[list[Trace], Limits | None]:
    if isinstance(point, Borehole):
        days = history.store.read(DAILY, None, history.at, sensor=point.wells)
        depth_m = days.groupby("time")["lowest"].min() + point.ground_above_wells_m
        critical = history.store.latest(RESULTS, subject=point.id, metric="critical_water_depth_m")["value"]
        traces = [Trace("measured", Text("Day's highest water", "日最高水位"), depth_m, 3 * DAY, True)]
        for critical_m in critical:
            traces.append(
                Trace("target", METRICS["critical_water_depth_m"].label, pd.Series(critical_m, depth_m.index))
            )
        return traces, None
    if isinstance(point, House):
        name, limits = "tilt", point.limits_tilt_per_mille
    else:
        name, limits = next((check.name, check.limits) for check in checks_of(point) if check.metric == metric)
    if name not in curves:
        return [], limits
    gap = _longest_gap(curves[name], sensors_behind(history.site, point))
    return [Trace("measured", _DAILY, curves[name], gap, True)], limits


def _longest_gap(values: Series, sensors: list[Sensor]) -> timedelta:
    """For a curve whose sensors may be logged or surveyed."""
    usual = values.index.to_series().diff().median() if len(values) > 2 else DAY
    return 3.5 * max([usual, *(sensor.interval for sensor in sensors)])


def _whole_span(traces: list[Trace], now: datetime, furthest: datetime) -> tuple[datetime, datetime]:
    """A forecast takes up at most half of the chart."""
    drawn = [trace for trace in traces if len(trace.values)]
    start = min((t.values.index[0] for t in drawn if t.style in ("measured", "flagged", "hand")), default=now - DAY)
    last = max((trace.values.index[-1] for trace in drawn), default=now)
    return start, max(now, min(last, furthest, now + (now - start)))


def _within(trace: Trace, start: datetime, end: datetime) -> "pd.DataFrame | Series":
    """A line keeps one point beyond each end, so that it runs to the edge."""
    index, beyond = trace.values.index, trace.style not in ("hand", "flagged")
    if not len(index):
        return trace.values
    first, last = int(index.searchsorted(start)), int(index.searchsorted(end, side="right"))
    if last == 0 or (first == len(index) and not (trace.daily and index[-1] + DAY > start)):
        return trace.values.iloc[:0]
    return trace.values.iloc[max(first - beyond, 0) : last + beyond]


def _extremes(values: Series) -> Series:
    """Thin a long series, keeping every peak and trough."""
    if len(values) <= MAX_POINTS:
        return values
    bins = values.groupby(np.arange(len(values)) * (MAX_POINTS // 2) // len(values))
    return values[values.index.isin([*bins.idxmin(), *bins.idxmax()])]


def _value_axis(traces: list[Trace], least_spread: float) -> tuple[float, float]:
    """Limits and targets are taken in only while they leave the readings room."""
    drawn = [trace for trace in traces if trace.style not in ("rain", "flagged")]
    levels = [trace for trace in drawn if trace.style.startswith(("limit", "target"))]
    scaled = [np.ravel(t.values.dropna()) for t in drawn if not t.style.startswith(("limit", "target"))]
    marks = np.concatenate([np.ravel(trace.values) for trace in levels] or [np.empty(0)])
    values = next(each for each in (np.concatenate([[], *scaled]), marks, np.array([0.0, 1.0])) if len(each))
    reach = FURTHEST_LIMIT * max(np.ptp(values), 2 * least_spread)
    values = np.concatenate([values, marks[(marks >= values.min() - reach) & (marks <= values.max() + reach)]])
    margin = max(0.06 * np.ptp(values), least_spread)
    return float(values.min() - margin), float(values.max() + margin)


def _points(trace: Trace, site: Site, decimals: int) -> list[list[float | None]]:
    points: list[list[Any]] = []
    values = np.asarray(trace.values, float).reshape(len(trace.values), -1).round(decimals).tolist()
    times = pd.DatetimeIndex(trace.values.index).to_pydatetime()
    for at, (time_ms, row) in enumerate(zip(_wall_clock(times, site), values, strict=True)):
        gap = trace.gap(times[at - 1]) if callable(trace.gap) else trace.gap
        if at and gap and times[at] - times[at - 1] > gap:
            points.append([points[-1][0] + gap // MILLISECOND, None])
        points.append([time_ms, None] if math.isnan(row[0]) else [time_ms, *row])
    return points


def _wall_clock(times: Any, site: Site) -> list[int]:
    local = pd.DatetimeIndex(pd.to_datetime(times, utc=True)).tz_convert(site.tz).tz_localize(None)
    return list(local.to_numpy("datetime64[ms]").astype(np.int64).tolist())


def _from_wall_clock(time_ms: int, site: Site) -> datetime:
    earliest, latest = _WALL_CLOCK_MS
    return in_zone(from_ms(min(max(time_ms, earliest), latest)).astimezone(UTC).replace(tzinfo=None), site.tz)
