"""Each logger's battery: its forecast, and the words for it."""

from datetime import datetime
from functools import cached_property
from weakref import WeakKeyDictionary

from groundwatch.alerts.rules.battery import METRICS
from groundwatch.analysis.battery import WINDOWS_DAYS, Course, Outlook, outlook
from groundwatch.analysis.series import Series
from groundwatch.monitor.site_data import SiteData
from groundwatch.site import Kind, Site, Text
from groundwatch.site.loggers import Logger
from groundwatch.site.times import DAY
from groundwatch.store import DAILY, HEALTH

_WORDS = {
    Course.LOW: Text("below its limit", "管理値を下回っています"),
    Course.FALLING: Text("reaches its limit about {due}", "{due} 頃に管理値へ達する見込み"),
    Course.SHORT: Text("no forecast: too few days of readings", "予測不可：記録の日数が不足"),
    Course.CHARGED: Text("no forecast: it is charged each day", "予測なし：毎日充電されています"),
    Course.FLAT: Text("no forecast: the curve is flat", "予測不可：低下傾向がありません"),
}
_CHANGED = Text(" (changed about {day})", "（{day} 頃に交換）")

_Known = dict[tuple[str, str], tuple[object, Outlook]]  # by logger and metric, with what it rests on
_known = WeakKeyDictionary[SiteData, _Known]()


class Batteries:
    """A forecast reads half a year, so it is kept until a reading of a later hour has come."""

    def __init__(self, data: SiteData) -> None:
        self._data, self._known = data, _known.setdefault(data, {})

    def of(self, logger: Logger, newest: dict[str, datetime]) -> Outlook | None:
        """The earlier of voltage and charge. `newest` has the time of each measure's last reading."""
        found = [self._of(logger, name, newest[name]) for name in METRICS if name in newest and getattr(logger, name)]
        return min(found, key=lambda each: (each.due is None, each.due, list(Course).index(each.course)), default=None)

    def _of(self, logger: Logger, metric: str, newest: datetime) -> Outlook:
        floor, start = getattr(logger, metric), newest - WINDOWS_DAYS[-1] * DAY
        basis = newest.replace(minute=0, second=0, microsecond=0), floor
        if (known := self._known.get((logger.id, metric))) is None or known[0] != basis:
            readings = self._data.store.read(HEALTH, start, newest, logger=logger.id, metric=metric)
            found = outlook(readings.set_index("time")["value"], floor, metric == "battery_v", self._air_c)
            known = self._known[logger.id, metric] = basis, found
        return known[1]

    @cached_property
    def _air_c(self) -> "Series | None":
        """Of the thermometer that varies most: one in a well knows nothing of the weather."""
        data, now = self._data, self._data.clock()
        if not (names := [sensor.id for sensor in data.site.of_kind(Kind.TEMPERATURE)]):
            return None
        rows = data.store.read(DAILY, now - WINDOWS_DAYS[-1] * DAY, now, sensor=names).set_index("time")
        series = [values for _, values in rows.groupby("sensor")["value"] if len(values) > 1]
        return max(series, key=lambda values: float(values.std()), default=None)


def in_words(site: Site, battery: Outlook) -> Text:
    due, changed = (time and time.astimezone(site.tz).date() for time in (battery.due, battery.changed))
    words = _WORDS[battery.course].format(due=due)
    return words + _CHANGED.format(day=changed) if changed else words
