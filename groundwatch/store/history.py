"""A site's values as they stood at one moment."""

from collections.abc import Callable, Collection, Iterable
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from groundwatch.site import Site
from groundwatch.site.times import MILLISECOND, start_of_day, to_ms, whole_ms
from groundwatch.store.tables import DAILY, VALUES, Store

RECENT = timedelta(days=4)
_SET_ASIDE = ("withdrawn", "dated_ahead")


class Latest(NamedTuple):
    time: datetime
    value: float
    quality: str


class History:
    """Nothing measured after `at` comes out of it. Series are indexed by UTC time.

    With `whole_site`, the short spans that a cycle wants of every sensor are fetched in one query each.
    `only` narrows those queries, and `latest`, to some sensors.
    """

    def __init__(
        self, store: Store, site: Site, at: datetime, whole_site: bool = False, only: Collection[str] | None = None
    ) -> None:
        self.store, self.site, self.at = store, site, whole_ms(at).astimezone(UTC)
        self.give_way: Callable[[], None] = lambda: None  # slow work sets it, to let new readings through
        self._whole_site = whole_site
        self._only = {} if only is None else {"sensor": only}
        self._days: dict[datetime, _BySensor] = {}

    @cached_property
    def latest(self) -> dict[str, Latest]:
        """Each sensor's last reading, whatever its quality or age. Only silent ones are sought through the years."""
        latest = self._latest_of(self.store.latest(VALUES, self.at, self.at - RECENT, **self._only))
        if silent := [name for name in self._only.get("sensor", self.site.sensor) if name not in latest]:
            latest |= self._latest_of(self.store.latest(VALUES, self.at, sensor=silent))
        return latest

    def _latest_of(self, rows: pd.DataFrame) -> dict[str, Latest]:
        """A reading that was set aside gives way to the one before it, while that is fresh."""
        latest = _by_sensor(rows)
        for name, reason in zip(rows["sensor"].tolist(), rows["reason"].tolist(), strict=True):
            if reason in _SET_ASIDE and name in self.site.sensor:
                fresh = self.store.read(VALUES, self.at - self.site.sensor[name].stale_after, self.at, sensor=name)
                latest |= _by_sensor(fresh[~fresh["reason"].isin(_SET_ASIDE)].tail(1))
        return latest

    def current(self, sensor_id: str) -> Latest | None:
        """The last reading if it is fresh and good. None means that the sensor's state is unknown."""
        last = self.latest.get(sensor_id)
        fresh = last and self.at - last.time <= self.site.sensor[sensor_id].stale_after
        is_good = last and fresh and last.quality == "good"
        return last if is_good and not self.site.sensor[sensor_id].is_retired(self.at) else None

    def flagged(self, sensor_id: str, start: datetime | None = None) -> pd.DataFrame:
        """All values, with the columns value, quality and reason."""
        if start is not None and self._is_recent(start):
            return self._recent.frame.iloc[self._recent.rows(sensor_id, start)]
        return self.store.read(VALUES, start, self.at, sensor=sensor_id).drop(columns="sensor").set_index("time")

    def values(self, sensor_id: str, start: datetime | None = None) -> "pd.Series[float]":
        """Good values."""
        if start is not None and self._is_recent(start):
            return self._recent_good.values.iloc[self._recent_good.rows(sensor_id, start)]
        flagged = self.flagged(sensor_id, start)
        return flagged["value"].iloc[np.flatnonzero(flagged["quality"].to_numpy() == "good")]

    def daily(self, sensor_id: str, start: datetime | None = None) -> pd.DataFrame:
        """Good values by the site's calendar day, indexed by the day's start: value, lowest, highest, readings."""
        self.give_way()
        if not self._whole_site or start is None:
            return self._read_days(start, [sensor_id], sensor=sensor_id).drop(columns="sensor").set_index("time")
        if start not in self._days:
            self._days[start] = _BySensor(self._read_days(start, self.site.sensor))
        return self._days[start].frame.iloc[self._days[start].rows(sensor_id)]

    def _read_days(self, start: datetime | None, names: Iterable[str], **tags: str) -> pd.DataFrame:
        """The stored row for the day of `at` may hold later readings, so that day is summed up afresh."""
        today, rows = start_of_day(self.at, self.site.tz), []
        for name in names:
            if self._whole_site:
                good = self._recent_good.numbers[self._recent_good.rows(name, today)].tolist()
            else:
                good = self.values(name, today).tolist()
            if good:
                value = sum(good) / (1 if self.site.sensor[name].kind.is_amount else len(good))
                rows.append((name, to_ms(today), value, min(good), max(good), len(good)))
        past = self.store.read(DAILY, start, today - MILLISECOND, **tags)
        return pd.concat([past, DAILY.frame(rows)]).sort_values("sensor", kind="stable") if rows else past

    def _is_recent(self, start: datetime) -> bool:
        return self._whole_site and start >= self.at - RECENT

    @cached_property
    def recent_rows(self) -> pd.DataFrame:
        """The values table over the last days."""
        return self.store.read(VALUES, self.at - RECENT, self.at, **self._only)

    @cached_property
    def _recent(self) -> "_BySensor":
        return _BySensor(self.recent_rows)

    @cached_property
    def _recent_good(self) -> "_BySensor":
        return _BySensor(self.recent_rows[self.recent_rows["quality"] == "good"])


class _BySensor:
    """Rows in order of sensor and time, of which one sensor's are a slice."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.frame = rows.drop(columns="sensor").set_index("time")
        self.values: pd.Series[float] = self.frame["value"]
        self.numbers = self.values.to_numpy()
        self._times_ms = rows["time"].to_numpy("datetime64[ms]").astype(np.int64)
        self._spans = {name: (int(at[0]), int(at[-1]) + 1) for name, at in rows.groupby("sensor").indices.items()}

    def rows(self, sensor_id: str, start: datetime | None = None) -> slice:
        first, end = self._spans.get(sensor_id, (0, 0))
        return slice(first + int(self._times_ms[first:end].searchsorted(to_ms(start))) if start else first, end)


def _by_sensor(rows: pd.DataFrame) -> dict[str, Latest]:
    times = pd.DatetimeIndex(rows["time"]).to_pydatetime()
    return dict(zip(rows["sensor"], map(Latest, times, rows["value"].tolist(), rows["quality"]), strict=True))


def times_ms(index: "pd.Index[pd.Timestamp] | pd.Series[pd.Timestamp]") -> list[int]:
    return list(pd.DatetimeIndex(index).as_unit("ms").to_numpy("int64").tolist())
