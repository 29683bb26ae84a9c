"""A workbook with a column for each sensor, and headings in the reader's language."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from groundwatch.analysis.flags import REASONS
from groundwatch.errors import UserError
from groundwatch.ingest.amendments import Action, Amendments
from groundwatch.language import Language, Text
from groundwatch.monitor.entry.dips import checks_of
from groundwatch.monitor.site_data import SiteData
from groundwatch.reports.amended import LISTED, Trail
from groundwatch.reports.exports import AMENDMENTS, SHEET_ROWS
from groundwatch.reports.quantities import CHECK_HEADINGS, CHECKS, SENSOR, Quantity, check_cells, quantities
from groundwatch.reports.workbook import Look, Sheet, write_workbook
from groundwatch.site import Kind, Sensor
from groundwatch.site.times import DAY, MILLISECOND
from groundwatch.store import DAILY, VALUES

CELLS_AT_ONCE = 200_000
MAX_CELLS = 30_000_000  # of one sheet, empty ones too; Excel hardly opens more

_TIME, _DAY = Text("Time ({zone})", "日時 ({zone})"), Text("Day ({how})", "日付 ({how})")
_MEAN, _TOTAL = Text("mean", "日平均"), Text("total", "日合計")
_LEFT_OUT = Text("Left out", "除外した値")
_LEFT_OUT_HEADINGS = (SENSOR, Text("Value", "値"), Text("Unit", "単位"), Text("Reason", "理由"))
_AMENDED_HEADINGS = {
    "sensor": SENSOR,
    "original": Text("Before, as sent", "修正前 (読み値)"),
    "amended_to": Text("After, as sent", "修正後 (読み値)"),
    "amendment": Text("No.", "修正番号"),
    "action": Text("Action", "種別"),
    "made": Text("Made", "修正日時"),
    "by": Text("By", "担当者"),
    "reason": Text("Reason", "理由"),
    "file": Text("File", "ファイル"),
    "undone_by": Text("Undone by", "取り消し"),
}
_TOO_LARGE = Text(
    f"A sheet would have over {MAX_CELLS:,} cells. Choose a shorter period, fewer sensors, or daily values.",
    f"1シートが {MAX_CELLS:,} セルを超えます。期間か計器を絞るか、日別値にしてください。",
)


def save_columns(
    path: Path,
    data: SiteData,
    sensors: Sequence[Sensor],
    span: tuple[datetime, datetime],
    language: Language,
    daily: bool,
) -> None:
    write_workbook(path, _Columns(data, span, language, daily).sheets(sensors), SHEET_ROWS)


class _Columns:
    def __init__(self, data: SiteData, span: tuple[datetime, datetime], language: Language, daily: bool) -> None:
        self._data, self._site, self._span, self._language, self._daily = data, data.site, span, language, daily
        self._time = _TIME.format(zone=self._site.site.timezone)[language]
        self._left_out: list[pd.DataFrame] = []

    def sheets(self, sensors: Sequence[Sensor]) -> Iterator[Sheet]:
        """Only good values stand in the columns, so that a chart or a sum of them is right. The rest are listed."""
        site, language = self._site, self._language
        for each in quantities(sensors):
            first = _DAY.format(how=_TOTAL if each.kind.is_amount else _MEAN)[language] if self._daily else self._time
            headings = [first, *(f"{sensor.id} ({each.unit})".removesuffix(" ()") for sensor in each.sensors)]
            yield self._sheet(
                each.name,
                headings,
                self._blocks(each, headings),
                each.decimals + (each.kind is not Kind.SETTLEMENT),
                self._daily,
            )
        if self._left_out:
            headings = [self._time, *(each[language] for each in _LEFT_OUT_HEADINGS)]
            yield self._sheet(_LEFT_OUT, headings, (rows.set_axis(headings, axis=1) for rows in self._left_out))
        if checks := checks_of(self._data, [sensor.id for sensor in sensors], *self._span):
            headings = [self._time, *(each[language] for each in CHECK_HEADINGS)]
            rows = [[c[language] if isinstance(c, Text) else c for c in check_cells(site, each)] for each in checks]
            frame = pd.DataFrame(rows, columns=headings[1:])
            frame[self._time] = self._local(pd.Series([each.time for each in checks]))
            yield self._sheet(CHECKS, headings, iter([frame]))
        if trail := Trail(Amendments(self._data.journal), {each.id for each in sensors}, *self._span, site.tz):
            names = {key: _AMENDED_HEADINGS[key][language] if key != "time" else self._time for key in LISTED}
            actions = {action.value: action.label[language] for action in Action}
            listed = (
                rows.replace({"action": actions}).rename(columns=names) for rows in trail.listed(self._data.store)
            )
            yield self._sheet(AMENDMENTS, list(names.values()), listed)

    def _sheet(
        self,
        name: Text,
        headings: list[str],
        blocks: Iterator[pd.DataFrame],
        decimals: int | None = None,
        daily: bool = False,
    ) -> Sheet:
        title = f"{self._site.name}  {name[self._language]}"
        return Sheet(name[self._language], headings, blocks, Look(title, decimals, daily))

    def _local(self, times: "pd.Series[pd.Timestamp]") -> "pd.Series[pd.Timestamp]":
        return times.dt.tz_convert(self._site.tz).dt.tz_localize(None)

    def _blocks(self, quantity: Quantity, headings: list[str]) -> Iterator[pd.DataFrame]:
        names, cells = [sensor.id for sensor in quantity.sensors], 0
        for rows in self._windows(quantity):
            if not self._daily:
                flagged, rows = rows[rows["quality"] != "good"], rows[rows["quality"] == "good"]
                if len(flagged) and not quantity.in_tp:
                    reasons = flagged["reason"].map({key: text[self._language] for key, text in REASONS.items()})
                    listed = flagged[["time", "sensor", "value"]].assign(unit=quantity.unit, reason=reasons)
                    self._left_out.append(listed.assign(time=self._local(listed["time"])))
            times = pd.DatetimeIndex(rows["time"].unique()).sort_values()
            if (cells := cells + len(times) * len(names)) > MAX_CELLS:
                raise UserError(_TOO_LARGE)
            size = CELLS_AT_ONCE // len(names) + 1
            for part in (times[first : first + size] for first in range(0, len(times), size)):
                wide = rows[rows["time"].between(part[0], part[-1])].pivot(
                    index="time", columns="sensor", values="value"
                )
                wide = wide.reindex(columns=names)
                shown = [quantity.shown(sensor, wide[sensor.id]) for sensor in quantity.sensors]
                yield pd.DataFrame(dict(zip(headings, [self._local(pd.Series(wide.index)), *shown], strict=True)))

    def _windows(self, quantity: Quantity) -> Iterator[pd.DataFrame]:
        """Some weeks at a time, so that memory does not grow with the record."""
        a_day = sum(1 if self._daily else DAY / sensor.interval for sensor in quantity.sensors)
        step, (start, end) = timedelta(days=min(max(CELLS_AT_ONCE // a_day, 1), 366)), self._span
        names = [sensor.id for sensor in quantity.sensors]
        while start <= end:
            last = min(start + step - MILLISECOND, end)
            if len(rows := self._data.store.read(DAILY if self._daily else VALUES, start, last, sensor=names)):
                yield rows
            start += step
