"""Loggers' batteries and signals, for other programs."""

import csv
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import TextIO

import pandas as pd

from groundwatch.reports.exports import ROWS_AT_ONCE, SHEET_ROWS, as_text
from groundwatch.reports.workbook import Sheet, write_workbook
from groundwatch.site import Site, Text
from groundwatch.store import HEALTH, Store
from groundwatch.store.tables import pages

HEADINGS = ("time", "logger", "metric", "value")

_SHEET = Text("Logger health", "ロガーの状態")


def write_health(out: TextIO, site: Site, store: Store, start: datetime | None, end: datetime | None) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(HEADINGS)
    for rows in _rows(site, store, start, end):
        for logger, metric, time, value in rows.to_numpy():
            writer.writerow([time.isoformat(), as_text(logger), metric, value])


def save_health(path: Path, site: Site, store: Store, start: datetime | None, end: datetime | None) -> None:
    """Excel or CSV, by the file's ending."""
    if path.suffix.lower() == ".xlsx":
        local = (rows.assign(time=rows["time"].dt.tz_localize(None)) for rows in _rows(site, store, start, end))
        write_workbook(path, [Sheet(_SHEET[site.site.language], HEADINGS, local)], SHEET_ROWS)
    else:
        with path.open("w", encoding="utf-8-sig", newline="\r\n") as out:
            write_health(out, site, store, start, end)


def _rows(site: Site, store: Store, start: datetime | None, end: datetime | None) -> Iterator[pd.DataFrame]:
    """Of every logger that has sent any, whether or not it is still in the site file."""
    for logger, metric in store.latest(HEALTH, end, start)[["logger", "metric"]].to_numpy():
        for rows in pages(store, HEALTH, ROWS_AT_ONCE, start, end, logger=logger, metric=metric):
            yield rows.assign(time=rows["time"].dt.tz_convert(site.tz))
