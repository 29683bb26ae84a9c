"""The workbooks for people, as the command and the page both offer them."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time
from pathlib import Path
from typing import Literal, NamedTuple

from groundwatch.errors import Place, UserError
from groundwatch.language import Language, Text
from groundwatch.monitor.levelling.results import Results
from groundwatch.monitor.site_data import SiteData
from groundwatch.reports.columns import save_columns
from groundwatch.reports.exports import Selection, days_of
from groundwatch.reports.levelling import save_results
from groundwatch.reports.monthly import save_month
from groundwatch.reports.names import file_name
from groundwatch.site import Sensor
from groundwatch.site.times import DAY, MILLISECOND, in_zone

Form = Literal["columns", "daily", "monthly", "levelling"]

_NO_MONTH = Text("write a month that has begun, as in 2026-07.", "2026-07 のように、今月以前の年月を指定してください。")
_NO_SENSORS = Text("The site has no sensors yet. Add them first.", "計器が登録されていません。先に登録してください。")


class Order(NamedTuple):
    """One workbook, of whole days."""

    form: Form
    sensors: Sequence[Sensor]
    first: date
    last: date
    language: Language

    def name(self, data: SiteData) -> str:
        return file_name(data.site, self.form, self.first, self.last, self.language, "xlsx")


def order(data: SiteData, form: Form, chosen: Selection, month: str | None, language: Language) -> Order:
    """A monthly report is of `month`, or else of the last whole one."""
    if not chosen.sensors:
        raise UserError(_NO_SENSORS)
    if form != "monthly":
        sensors = [each for each in chosen.sensors if each.is_levelled] if form == "levelling" else chosen.sensors
        days = days_of(data.site, data.store, Selection(sensors, chosen.start, chosen.end), data.clock())
        return Order(form, chosen.sensors, *days, language)
    today = data.clock().astimezone(data.site.tz).date()
    try:
        year, number = map(int, re.split("[-/]", month or f"{today.replace(day=1) - DAY:%Y-%m}"))
        first = date(year, number, 1)
    except (ValueError, OverflowError):
        first = date.max
    if not date(1900, 1, 1) <= first <= today:
        raise UserError(_NO_MONTH, Place(key="--month"))
    return Order(form, chosen.sensors, first, (first + 32 * DAY).replace(day=1) - DAY, language)


def save_form(path: Path, data: SiteData, wanted: Order) -> None:
    form, sensors, first, last, language = wanted
    start, after = (in_zone(datetime.combine(day, time()), data.site.tz) for day in (first, last + DAY))
    if form == "monthly":
        save_month(path, data, sensors, first, last, language)
    elif form == "levelling":
        save_results(path, Results(data.history(after - MILLISECOND), {each.id for each in sensors}), first, language)
    else:
        # A benchmark that is held is stored as levelled, and only the 成果表 shows it corrected.
        points = [each for each in sensors if not each.benchmark] or sensors
        save_columns(path, data, points, (start, after - MILLISECOND), language, daily=form == "daily")
