"""The 月報: a month's wells at a glance, each day's value of every sensor, and that month's surveys and dips."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from groundwatch.alerts.rules.limits import limits_of
from groundwatch.analysis.series import FloatArray
from groundwatch.ingest.amendments import Amendments
from groundwatch.language import Language, Text
from groundwatch.monitor.entry.dips import checks_of
from groundwatch.monitor.levelling.results import Results
from groundwatch.monitor.site_data import SiteData
from groundwatch.reports.levelling import add_survey, surveys_since
from groundwatch.reports.printed import TABLE_ROW, Book, Content, Page, printed_book, shown_width
from groundwatch.reports.quantities import CHECK_HEADINGS, CHECKS, GL, TP, Quantity, check_cells, quantities
from groundwatch.site import Kind, Sensor
from groundwatch.site.times import DAY, MILLISECOND, in_zone
from groundwatch.store import DAILY

MAX_AMENDMENTS_LISTED = 30

_MEAN, _HIGHEST, _LOWEST = Text("Mean", "平均"), Text("Highest", "最高"), Text("Lowest", "最低")
_MISSING = Text("Days missing", "欠測日数")
_DAILY = {True: Text("Daily totals", "日合計"), False: Text("Daily means", "日平均")}
_METHOD = Text(
    "Only good readings count. The mean is that of the daily means; highest and lowest are single readings.",
    "正常な計測値のみを集計。平均は日平均の平均、最高・最低は個々の計測値による。",
)
_BEYOND = Text(
    "A day is beyond a limit if any of its readings is. Target and ground are as at the month's end.",
    "管理値超過日数は、超過した計測値が1つでもある日の数。目標水位と地盤高は月末時点の値。",
)
_DATUMS = Text(f"{GL}: depth below the ground. {TP}: height.", f"{GL}：地表からの深さ　{TP}：標高")


def save_month(
    path: Path, data: SiteData, sensors: Sequence[Sensor], first: date, last: date, language: Language
) -> None:
    with printed_book(path, data.site, language) as book:
        _Month(book, data, sensors, first, last).write()


class _Month:
    def __init__(self, book: Book, data: SiteData, sensors: Sequence[Sensor], first: date, last: date) -> None:
        self._book, self._data, self._site, self._first = book, data, data.site, first
        self._days = [first + timedelta(days) for days in range((last - first).days + 1)]
        *starts, end = (in_zone(datetime.combine(day, time()), data.site.tz) for day in [*self._days, last + DAY])
        self._starts, self._end = pd.DatetimeIndex(starts), end - MILLISECOND
        rows = data.store.read(DAILY, starts[0], self._end, sensor=[sensor.id for sensor in sensors])
        self._daily = {str(name): own.set_index("time").reindex(self._starts) for name, own in rows.groupby("sensor")}
        self._sensors = [each for each in sensors if each.id in self._daily or any(map(each.in_service, starts))]
        self._period = Text(f"{first} to {last}", f"{first}〜{last}")

    def write(self) -> None:
        results = Results(self._data.history(self._end), {sensor.id for sensor in self._sensors})
        levelled = {point.id for point in results.points}
        self._add_summary([sensor for sensor in self._sensors if sensor.kind is Kind.WATER_LEVEL])
        for quantity in quantities([sensor for sensor in self._sensors if sensor.id not in levelled]):
            self._add_days(quantity)
        for number in surveys_since(results, self._first):
            day = results.surveys.day(number)
            add_survey(
                self._book, results, number, results.name(number) + Text(f" {day:%m-%d}", f" 水準測量 {day:%m-%d}")
            )
        self._add_checks()

    def _page(self, name: Text, about: Text) -> Page:
        month = self._first
        title = Text(f"Monthly report {month:%Y-%m}: ", f"観測月報 {month.year}年{month.month}月　") + name
        return Page(self._book, name, title, [self._period, about])

    def _series(self, quantity: Quantity, sensor: Sensor, column: str) -> FloatArray:
        own = self._daily.get(sensor.id)
        return np.full(len(self._days), np.nan) if own is None else quantity.shown(sensor, own[column])

    def _statistics(self, quantity: Quantity, sensor: Sensor) -> list[Content]:
        """The mean, highest and lowest; of rain, the total and the wettest day. The highest water is the least deep."""
        means, *ends = (self._series(quantity, sensor, column) for column in ("value", "highest", "lowest"))
        if np.isnan(means).all():
            return [None] * (2 if sensor.kind.is_amount else 3)
        if sensor.kind.is_amount:
            return [float(np.nansum(means)), float(np.nanmax(means))]
        extremes = [float(np.nanmax(ends)), float(np.nanmin(ends))]
        return [float(np.nanmean(means)), *(extremes[::-1] if quantity.unit == GL else extremes)]

    def _days_missing(self, sensor: Sensor) -> int | None:
        """None for a sensor that is not read every day."""
        means = self._series(Quantity(sensor.kind, False, []), sensor, "value")
        due = [sensor.in_service(start) and start + DAY <= self._data.clock() for start in self._starts]
        return int(np.isnan(means[due]).sum()) if sensor.interval <= DAY and not sensor.read_by_hand else None

    def _days_beyond(self, well: Sensor) -> int | None:
        least_m = self._series(Quantity(well.kind, False, []), well, "lowest")
        days = [
            (limits_of(self._site, well, start), depth_m) for start, depth_m in zip(self._starts, least_m, strict=True)
        ]
        judged = [bool(limits.level_of(depth_m)) for limits, depth_m in days if limits and not np.isnan(depth_m)]
        return sum(judged) if judged else None

    def _add_summary(self, wells: Sequence[Sensor]) -> None:
        page, top = self._page(Text("Summary", "総括表"), _DATUMS), TABLE_ROW
        figures = (Text("Target", "目標"), _MEAN, _HIGHEST, _LOWEST)
        singles = {0: Text("Well", "観測井"), 1: Text("Zone", "工区"), 2: Text(f"Ground\n{TP}", f"地盤高\n{TP}")}
        singles |= {11: _MISSING, 12: Text("Days beyond a limit", "管理値超過\n日数")}
        for column, heading in singles.items() if wells else ():
            page.heading(top, column, heading, rows=2)
        for column, unit in ((3, GL), (7, TP)) if wells else ():
            page.heading(top, column, Text(f"Water level, {unit}", f"地下水位（{unit}）"), columns=4)
            for index, heading in enumerate(figures):
                page.heading(top + 1, column + index, heading)
        zones = {zone.id: zone.name or zone.id for zone in self._site.zones}
        for row, well in enumerate(wells, top + 2):
            target_m = well.target_depth_m
            cells: list[Content] = [well.id, zones.get(well.zone or ""), well.elevation_m(0.0, self._end), target_m]
            cells += [*self._statistics(Quantity(well.kind, False, []), well)]
            cells += [target_m and well.elevation_m(target_m, self._end)]
            cells += [*self._statistics(Quantity(well.kind, True, []), well)]
            for column, cell in enumerate([*cells, self._days_missing(well), self._days_beyond(well)]):
                page.put(row, column, cell, 2 * (column < len(cells)), shrink=True)
        page.lay_out([14, 14, *[9] * 9, 11, 12], 2, [_METHOD, _BEYOND, *self._amendments()])

    def _amendments(self) -> list[Text]:
        book, names = Amendments(self._data.journal), {sensor.id for sensor in self._sensors}
        lines = [
            book.summary(each, self._site.tz)
            + Text(f" ({each.name}: {each.reason})", f"（{each.name}：{each.reason}）")
            for each in book.all()
            if not (each.undoes or each.undone_by or names.isdisjoint(each.sensors))
            if each.start <= self._end and each.end >= self._starts[0]
        ]
        more = len(lines) - MAX_AMENDMENTS_LISTED
        return lines[:MAX_AMENDMENTS_LISTED] + [Text(f"and {more} more amendments", f"ほか {more} 件の修正")] * (
            more > 0
        )

    def _add_days(self, quantity: Quantity) -> None:
        is_amount, unit = quantity.kind.is_amount, quantity.unit
        page = self._page(
            quantity.name, _DAILY[is_amount] + (Text(f", {unit}", f"（{unit}）") if unit else Text("", ""))
        )
        is_level = quantity.unit in (GL, TP)
        ends = (_HIGHEST, _LOWEST) if is_level else (Text("Largest", "最大"), Text("Smallest", "最小"))
        labels = [Text("Total", "合計"), Text("Largest day", "日最大")] if is_amount else [_MEAN, *ends]
        page.heading(TABLE_ROW, 0, Text("Day", "日付"))
        for row, label in enumerate(list[Content]([*self._days, *labels, _MISSING]), TABLE_ROW + 1):
            page.heading(row, 0, label)
        decimals = 2 if quantity.kind is Kind.PUMP_STATE else quantity.decimals
        for column, sensor in enumerate(quantity.sensors, 1):
            page.heading(TABLE_ROW, column, f"{sensor.id}\n{unit}".strip())
            cells = [*self._series(quantity, sensor, "value").tolist(), *self._statistics(quantity, sensor)]
            for row, cell in enumerate(cells, TABLE_ROW + 1):
                page.put(row, column, cell, decimals, bold=row > TABLE_ROW + len(self._days))
            page.put(TABLE_ROW + 1 + len(cells), column, self._days_missing(sensor))
        page.sheet.set_row(TABLE_ROW, 28)
        page.lay_out([12, *(min(max(8, shown_width(each.id)), 30) for each in quantity.sensors)], 1, fixed=1)

    def _add_checks(self) -> None:
        if checks := checks_of(self._data, [sensor.id for sensor in self._sensors], self._starts[0], self._end):
            page = self._page(CHECKS, _DATUMS)
            for column, heading in enumerate([Text("Time", "日時"), *CHECK_HEADINGS]):
                page.heading(TABLE_ROW, column, heading)
            for row, check in enumerate(checks, TABLE_ROW + 1):
                local = check.time.astimezone(self._site.tz).replace(tzinfo=None)
                for column, cell in enumerate([local, *check_cells(self._site, check)]):
                    page.put(row, column, cell, 1 if column == 5 else 3)
            page.lay_out([16, 14, 16, 13, 13, 14, 24, 18], 1)
