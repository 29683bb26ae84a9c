"""Fill a store with the simulated site's history, straight into its tables, and put its fits in place."""

import sqlite3
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import httpx
import numpy as np
import pandas as pd

from benchmarks import district
from benchmarks.district import END, HOUR
from groundwatch.alerts.alert import Alert
from groundwatch.alerts.finding import Finding
from groundwatch.analysis.metrics.drift import DIP_CURVE, DIP_ERROR_CURVE
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.topics import MODELS
from groundwatch.site import Level, Sensor, Site, Text
from groundwatch.site.times import to_ms
from groundwatch.store import CURVES, DAILY, HEALTH, RAW, RESULTS, VALUES, Row, Table
from groundwatch.store.history import times_ms

RECENT_HOURS = 21 * 24  # of raw readings and loggers' health
HOURS_BETWEEN_DIPS = 30 * 24
RESULT_HOURS = 7 * 24
CURVE_POINTS = 200
ALERTS_A_YEAR = 2  # for each sensor
HEALTH_VALUES = {"battery_v": 3.55, "rssi_dbm": -97.0, "snr_db": 6.5}


def fill_series(monitor: Monitor, years: float) -> None:
    """Values, daily rows and monthly dips for the whole history. Raw readings and health for the last weeks."""
    site, sharing = monitor.site, defaultdict(list)
    for point in district.points(len(site.sensors)):
        sharing[point.series].append(point.id)
    index = pd.date_range(district.start_of(years), END, freq=HOUR)
    times = times_ms(index)
    for series, values in district.simulate(years).items():
        names, values = sharing[series], values[: len(index)]
        tags, readings = [(name,) for name in names], list(zip(times, values.tolist(), strict=True))
        days = daily_rows(site, site.sensor[names[0]], pd.Series(values, index))
        copy(monitor, VALUES, tags, [(*reading, "good", "") for reading in readings])
        copy(monitor, DAILY, tags, [day[1:] for day in days])
        copy(monitor, RAW, tags, readings[-RECENT_HOURS:])
        if "well" in series:
            dips = readings[-100::-HOURS_BETWEEN_DIPS][::-1]
            errors_m = np.random.default_rng(2).normal(0, 0.005, len(dips)).round(3).tolist()
            errors = [(time_ms, error_m) for (time_ms, _), error_m in zip(dips, errors_m, strict=True)]
            copy(monitor, CURVES, [(name, DIP_CURVE) for name in names], dips)
            copy(monitor, CURVES, [(name, DIP_ERROR_CURVE) for name in names], errors)
    for metric, value in HEALTH_VALUES.items():
        tags = [(name, metric) for name in district.loggers(len(site.sensors))]
        copy(monitor, HEALTH, tags, [(time_ms, value) for time_ms in times[-RECENT_HOURS:]])
    monitor.journal.set_note("first_cycle_ms", str(to_ms(district.start_of(years))))


def copy(monitor: Monitor, table: Table, tags: Sequence[tuple[str, ...]], points: Sequence[Row]) -> None:
    """Give many series the same points, several times faster than `Store.write` could."""
    monitor.store.write(table, [(*each, *points[0]) for each in tags])
    if url := monitor.settings.get("INFLUX_URL"):
        _copy_in_influx(url, table, tags, points)
        return
    with closing(sqlite3.connect(monitor.folder / "series.db")) as connection:
        connection.executescript("PRAGMA synchronous = OFF; PRAGMA temp_store = MEMORY")
        connection.execute(f"CREATE TEMP TABLE points ({', '.join(table.columns[len(table.tags) :])})")
        connection.executemany(f"INSERT INTO points VALUES ({', '.join('?' * len(points[0]))})", points[1:])
        for each in tags:
            key = (table.name, *each, "")[:3]
            (series,) = connection.execute("SELECT id FROM series WHERE (name, tag0, tag1) = (?, ?, ?)", key).fetchone()
            connection.execute(f'INSERT OR REPLACE INTO "{table.name}" SELECT ?, * FROM points', [series])
            connection.commit()


def _copy_in_influx(url: str, table: Table, tags: Sequence[tuple[str, ...]], points: Sequence[Row]) -> None:
    address, _, database = url.rpartition("/")
    fields = ",".join([*(f"{name}=%r" for name in table.numbers), *(f'{name}="%s"' for name in table.texts)])
    keys = [",".join([table.name, *sorted(map("{}={}".format, ("site", *table.tags), ("bench", *t)))]) for t in tags]
    for first in range(0, len(points), 8760):  # a shard at a time
        ends = ["", *(f" {fields % point[1:]} {point[0]}\n" for point in points[first : first + 8760])]
        together = 1 + 20_000 // len(ends)
        for number in range(0, len(keys), together):
            body = "".join(key.join(ends) for key in keys[number : number + together]).encode()
            _post(f"{address}/write?db={database}&precision=ms", body)


def _post(url: str, body: bytes, attempts: int = 30) -> None:
    try:
        httpx.post(url, content=body, timeout=600).raise_for_status()
    except httpx.HTTPStatusError as error:
        if error.response.status_code < 500 or not attempts:
            raise
        time.sleep(2)  # its cache is full
        _post(url, body, attempts - 1)


def fill_fits(monitor: Monitor) -> None:
    """Fit each series once, and give the fit and the last part of its curves to every sensor that shares it."""
    history, sharing = monitor.history(), defaultdict(list)
    series = {point.id: point.series for point in district.points(len(monitor.site.sensors))}
    for model, subject in monitor.fits.due(MODELS, monitor.site, history.at):
        sharing[model, series.get(subject.id)].append(subject)
    for (model, _), subjects in sharing.items():
        fit, curves = model.prepare(history, subjects[0])(), defaultdict(list)
        for _, metric, *point in sorted(model.curves(history, subjects[0], fit)) if model.curves and fit else ():
            curves[metric].append(tuple(point))
        for metric, points in curves.items():
            copy(monitor, CURVES, [(subject.id, metric) for subject in subjects], points[-CURVE_POINTS:])
        with monitor.fits.database.transaction():
            for subject in subjects:
                monitor.fits.keep(model, history, subject, fit)


def fill_outcomes(monitor: Monitor, years: float) -> None:
    """Cleared alerts for the whole history, and enough results that each series has its own pages on disk."""
    with monitor.alerts.database.transaction():
        for age in np.arange(years, 0.1, -1 / ALERTS_A_YEAR):
            for sensor in monitor.site.sensors:
                then = END - timedelta(days=round(365 * age))
                finding = Finding(
                    rule="silence", subject=sensor.id, level=Level.NORMAL, time=then, summary=Text("", "")
                )
                number, worst = monitor.alerts.ledger.next_id(), replace(finding, level=Level.WARNING)
                monitor.alerts.ledger.save(Alert(id=number, finding=finding, worst=worst, since=then, cleared=then))
    sharing = defaultdict(list)
    for subject, metric, _, value, text in monitor.analyse().results:
        sharing[value, text].append((subject, metric))
    for result, tags in sharing.items():
        copy(monitor, RESULTS, tags, [(to_ms(END - hours * HOUR), *result) for hours in range(RESULT_HOURS, 0, -1)])


def daily_rows(site: Site, sensor: Sensor, good: "pd.Series[float]") -> list[Row]:
    """Rows of the daily table from good values in order of time."""
    if good.empty:
        return []
    dates = pd.DatetimeIndex(good.index).tz_convert(site.tz).tz_localize(None).to_numpy("datetime64[D]")
    days, firsts, counts = np.unique(dates, return_index=True, return_counts=True)
    starts = pd.DatetimeIndex(days).tz_localize(
        site.tz, ambiguous=np.ones(len(days), bool), nonexistent="shift_forward"
    )
    values = good.to_numpy()
    value = np.add.reduceat(values, firsts) / (1 if sensor.kind.is_amount else counts)
    numbers = np.column_stack([value, np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts), counts])
    return [(sensor.id, time_ms, *day) for time_ms, day in zip(times_ms(starts), numbers.tolist(), strict=True)]
