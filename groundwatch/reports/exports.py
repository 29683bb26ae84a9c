"""Stored values for other programs: CSV, Excel and GeoJSON."""

import csv
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from itertools import repeat
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from groundwatch.analysis.metrics import METRICS
from groundwatch.analysis.metrics.metric import DATE
from groundwatch.errors import UserError
from groundwatch.ingest.amendments import Amendments
from groundwatch.ingest.derivation.site_edits import units_ever
from groundwatch.language import Text
from groundwatch.monitor.site_data import SiteData
from groundwatch.reports.amended import BESIDE, LISTED, Trail
from groundwatch.reports.workbook import Sheet, write_workbook
from groundwatch.site import Kind, Sensor, Site
from groundwatch.site.times import from_ms
from groundwatch.store import RESULTS, VALUES, History, Store
from groundwatch.store.tables import pages
from groundwatch.verdict.state import State

HEADINGS = ("time", "sensor", "value", "unit", "quality")
SHEET_ROWS = 1_048_575  # all that Excel allows below a heading
ROWS_AT_ONCE = 20_000

AMENDMENTS = Text("Amendments", "修正記録")
_REMOVED = Text("Removed sensors", "削除済みの計器")
_NO_POSITIONS = Text(
    "No point of the site has a position. Add latitude and longitude, or x_north_m and y_east_m.",
    "位置が設定された地点がありません。latitude と longitude、または x_north_m と y_east_m を追加してください。",
)


@dataclass(frozen=True)
class Selection:
    sensors: Sequence[Sensor]
    start: datetime | None = None
    end: datetime | None = None
    removed: Mapping[str, str] = field(default_factory=dict)  # the units of sensors that have left the site file

    @property
    def units(self) -> dict[str, str]:
        return {**{sensor.id: sensor.kind.unit for sensor in self.sensors}, **self.removed}


def removed_sensors(data: SiteData) -> dict[str, str]:
    """Those with stored values that the site file no longer has, each with its unit if that is known."""
    units, names = units_ever(data.journal), set(data.store.latest(VALUES)["sensor"]) - data.site.sensor.keys()
    return {name: units.get(name, "") for name in sorted(names)}


def as_text(cell: str) -> str:
    """Keep a spreadsheet from running a user's text as a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def days_of(site: Site, store: Store, chosen: Selection, now: datetime) -> tuple[date, date]:
    """The first and last day of an export. An end that is left open is that of the stored values."""
    start, end, names = chosen.start, chosen.end, list(chosen.units)
    if end is None:
        end = max(store.latest(VALUES, None, start, sensor=names)["time"], default=max(now, start or now))
    if start is None:
        start = min(
            (time for name in names for time in store.first(VALUES, 1, None, end, sensor=name)["time"]), default=end
        )
    return start.astimezone(site.tz).date(), end.astimezone(site.tz).date()


def write_selection(out: TextIO, site: Site, store: Store, chosen: Selection, book: Amendments | None) -> None:
    """As CSV. If any of the readings was amended, two more columns give its original and each change."""
    trail = _trail(site, chosen, book)
    beside = BESIDE if trail else ()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow([*HEADINGS, *beside])
    for name, unit, rows in _readings(store, chosen, trail):
        times = map(datetime.isoformat, pd.DatetimeIndex(rows["time"]).tz_convert(site.tz).to_pydatetime())
        values, *others = (rows[column].tolist() for column in ("value", "quality", *beside))
        writer.writerows(zip(times, repeat(as_text(name)), values, repeat(unit), *others, strict=False))


def save_values(path: Path, site: Site, store: Store, chosen: Selection, book: Amendments | None = None) -> None:
    """Excel or CSV, by the file's ending. The byte-order mark keeps Japanese Excel from reading CSV as Shift_JIS."""
    if path.suffix.lower() == ".xlsx":
        write_workbook(path, _sheets(site, store, chosen, _trail(site, chosen, book)), SHEET_ROWS)
    else:
        with path.open("w", encoding="utf-8-sig", newline="\r\n") as out:
            write_selection(out, site, store, chosen, book)


def geojson(
    history: History, states: Mapping[str, State], analysed: datetime | None, book: Amendments | None = None
) -> str:
    """Every point with its state, its last reading and the results of the cycle at `analysed`, after RFC 7946."""
    site = history.site
    if not site.positions:
        raise UserError(_NO_POSITIONS)
    found: dict[str, dict[str, Any]] = {name: {} for name in site.points}
    results = history.store.read(RESULTS, analysed, analysed).to_numpy() if analysed else ()
    for subject, metric, _, value, text in results:
        if subject in found and metric in METRICS:
            is_date = METRICS[metric].unit == DATE and not text
            found[subject][metric] = from_ms(value).astimezone(site.tz).date().isoformat() if is_date else text or value
    features, trail = [], _trail(site, Selection(site.sensors), book)
    for name, point in site.points.items():
        kind = point.kind.value if isinstance(point, Sensor) else type(point).__name__.lower()
        properties: dict[str, Any] = {"id": name, "name": point.name, "kind": kind, "zone": point.zone}
        if isinstance(point, Sensor) and (last := history.latest.get(name)):
            time = last.time.astimezone(site.tz).isoformat()
            properties |= {"time": time, "value": last.value, "unit": point.kind.unit, "quality": last.quality}
            if trail and (beside := trail.beside(name, pd.Series([last.time])))["amendments"][0]:
                properties |= {column: cells[0] for column, cells in beside.items()}
        at = site.positions.get(name)
        features.append(
            {
                "type": "Feature",
                "geometry": at and {"type": "Point", "coordinates": [round(at.longitude, 8), round(at.latitude, 8)]},
                "properties": {**properties, **found[name], "state": states[name].key},
            }
        )
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False, allow_nan=False)


def _trail(site: Site, chosen: Selection, book: Amendments | None) -> Trail | None:
    return Trail(book, chosen.units, chosen.start, chosen.end, site.tz) if book else None


def _readings(store: Store, chosen: Selection, trail: Trail | None) -> Iterator[tuple[str, str, pd.DataFrame]]:
    for name, unit in chosen.units.items():
        for rows in pages(store, VALUES, ROWS_AT_ONCE, chosen.start, chosen.end, sensor=name):
            yield name, unit, rows.assign(**trail.beside(name, rows["time"])) if trail else rows


def _sheets(site: Site, store: Store, chosen: Selection, trail: Trail | None) -> Iterator[Sheet]:
    """One for each kind of sensor, and one of any amendments. Excel knows no time zones, so times are the site's."""

    def blocks(part: Selection) -> Iterator[pd.DataFrame]:
        for _, unit, rows in _readings(store, part, trail):
            yield rows.assign(time=rows["time"].dt.tz_convert(site.tz).dt.tz_localize(None), unit=unit)

    headings = [*HEADINGS, "reason", *(BESIDE if trail else ())]
    for kind in Kind:
        if sensors := [sensor for sensor in chosen.sensors if sensor.kind is kind]:
            yield Sheet(kind.label[site.site.language], headings, blocks(replace(chosen, sensors=sensors, removed={})))
    if chosen.removed:
        yield Sheet(_REMOVED[site.site.language], headings, blocks(replace(chosen, sensors=())))
    if trail:
        yield Sheet(AMENDMENTS[site.site.language], LISTED, trail.listed(store))
