"""How long each well has until its borehole's rank is lost, or else its target."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from groundwatch.analysis.groundwater import outlook
from groundwatch.analysis.groundwater.target import target_depth_m
from groundwatch.analysis.groundwater.tides import Tide, hours_of
from groundwatch.errors import UserError
from groundwatch.monitor.boreholes import ground_of
from groundwatch.monitor.cycle import Cycle
from groundwatch.monitor.topics.groundwater import fits
from groundwatch.monitor.topics.groundwater.reading import Reader
from groundwatch.site import Sensor, Text
from groundwatch.store.history import RECENT, Latest

_RANK = Text("the rank at {borehole} (well {well})", "{borehole} の判定ランク（観測井 {well}）")
_TARGET = Text("the target at {well}", "{well} の目標水位")
_LOST = Text("The water is already too high for {what}.", "地下水位は既に {what}を満たさない高さです。")
_LEFT = Text(
    "Time left for {what}: {likely}, and at the least {soonest}, at the most {latest}.",
    "{what}を満たさなくなるまでの時間は{likely}（最短で{soonest}、最長で{latest}）です。",
)
_POSSIBLE = Text(
    "The water will probably stay low enough for {what}, but at worst {soonest} are left.",
    "最悪の場合、{soonest}で{what}を満たさなくなるおそれがあります（予測値では維持）。",
)
_KEPT = Text(
    "The water is expected to stay low enough for {what} in the coming weeks, unless more rain falls.",
    "新たな降雨がなければ、今後数週間は{what}が維持される見込みです。",
)
_NOT_KNOWN = Text("The time left is not known: {reason}.", "余裕時間は不明です（{reason}）。")
_NO_READING = Text("there is no fresh, good reading", "有効な最新の計測値がありません")
_NO_LIMIT = Text("no borehole or target sets a depth to keep", "限界地下水位も目標水位も定められていません")
_NO_RECOVERY = Text("no recovery has been seen yet", "ポンプ停止後の水位回復の記録がまだありません")
_NO_RESPONSE = Text("the response to rain is not known", "降雨に対する応答が分かっていません")
_NOT_KNOWN_AT = Text("It is not known for {wells}.", "{wells} については不明です。")


@dataclass(frozen=True)
class Needed:
    """The least depth that a well must keep."""

    depth_m: float
    borehole: str | None  # None for its target


@dataclass(frozen=True)
class Outlook:
    well: Sensor
    needed: Needed | None
    left: outlook.TimeLeft | None = None
    unknown_because: Text | None = None

    @property
    def words(self) -> Text:
        if self.left is None or self.needed is None:
            return _NOT_KNOWN.format(reason=self.unknown_because)
        what = (_RANK if self.needed.borehole else _TARGET).format(borehole=self.needed.borehole, well=self.well.label)
        soonest_h, likely_h, _ = self.left
        words = _KEPT if soonest_h == math.inf else _POSSIBLE if likely_h == math.inf else _LEFT if likely_h else _LOST
        soonest, likely, latest = map(_duration, self.left)
        return words.format(what=what, soonest=soonest, likely=likely, latest=latest)


def _duration(hours: float) -> Text:
    if hours == math.inf:
        return Text("no known time", "期限なし")
    if hours < 1:
        return Text("under an hour", "1時間未満")
    return (
        Text(f"{hours:.0f} h", f"約{hours:.0f}時間")
        if hours < 72
        else Text(f"{hours / 24:.0f} days", f"約{hours / 24:.0f}日")
    )


def needed_by(cycle: Cycle, well: Sensor) -> Needed | None:
    ranks = []
    for borehole in cycle.site.boreholes:
        if well.id in borehole.wells:
            try:
                critical_m = ground_of(cycle.site, borehole).critical_water_depth_m
            except UserError:  # the borehole's own analysis reports that
                continue
            if critical_m is not None:
                ranks.append(Needed(critical_m - borehole.ground_above_wells_m, borehole.id))
    if ranks:
        return max(ranks, key=lambda each: each.depth_m)
    target_m = target_depth_m(cycle.site, well, cycle.at)
    return None if target_m is None else Needed(target_m, None)


def look_ahead(
    cycle: Cycle,
    well: Sensor,
    pump_stops: datetime | None = None,
    rain_mm: list[float] | None = None,
    reader: Reader | None = None,
) -> Outlook:
    """From the last reading on, with the pump idle since `pump_stops` and this rain on the days to come."""
    last, needed = cycle.history.current(well.id), needed_by(cycle, well)
    if last is None or needed is None:
        return Outlook(well, needed, unknown_because=_NO_LIMIT if last else _NO_READING)
    margin_m, paths = last.value - needed.depth_m, outlook.Paths(*np.zeros((3, len(outlook.DAYS))))
    fit = cycle.fits.get(fits.BASELINE, well.id)
    if pump_stops and margin_m > 0:
        if (rising := _after_stop(cycle, well, last, pump_stops, fit.tide if fit else None)) is None:
            return Outlook(well, needed, unknown_because=_NO_RECOVERY)
        paths = rising
    if rain_mm and margin_m > 0:
        reader = reader or Reader(cycle)
        wet = fit and fit.best.rise_after_rain(reader.well(well).weather, reader.calendar.today, np.array(rain_mm))
        if not wet:
            return Outlook(well, needed, unknown_because=_NO_RESPONSE)
        paths = paths.plus(wet)
    if fit and fit.tide:
        paths = paths.plus(outlook.with_tide(fit.tide, last.time.timestamp() / 3600))
    # Under a pump that has already stopped, the water has gone on rising since it was read.
    spent_h = max((cycle.at - max(last.time, pump_stops or cycle.at)).total_seconds() / 3600, 0)
    left = (hours and max(hours - spent_h, 0.1) for hours in outlook.time_left(margin_m, paths))
    return Outlook(well, needed, outlook.TimeLeft(*left))


def _after_stop(cycle: Cycle, well: Sensor, last: Latest, since: datetime, tide: Tide | None) -> outlook.Paths | None:
    """By this stop's own recovery once it shows, and until then by the earlier ones."""
    year, depth_m = cycle.fits.get(fits.YEAR, well.id), last.value
    recoveries, allowance = year.recoveries if year else [], outlook.ANOTHER_STOP
    if tide:
        depth_m -= float(tide.at(np.array([last.time.timestamp() / 3600]))[0])
    if since >= cycle.at:
        return outlook.after_stop(depth_m, recoveries) if recoveries else None
    depths_m = cycle.history.values(well.id, max(since, cycle.at - RECENT))
    hours = hours_of(depths_m.index)
    if tide and len(hours):
        depths_m = depths_m - tide.at(hours)
    if recovery := fits.recovery_in(cycle.site, well, depths_m):
        recoveries, allowance = [recovery], outlook.SAME_STOP
    if not recoveries:
        return None
    paths = outlook.after_stop(depth_m, recoveries, allowance)
    return outlook.keeping_up(paths, recoveries, hours / 24, np.asarray(depths_m, np.float64))


def most_pressing(outlooks: list[Outlook]) -> Text:
    """For a zone: the well with the least time, a rank before a target, and the wells for which it is not known."""
    outlooks = [each for each in outlooks if each.needed and each.needed.borehole] or outlooks
    if not (known := [each for each in outlooks if each.left]):
        return next((each for each in outlooks if each.needed), outlooks[0]).words
    words = min(known, key=lambda each: each.left or ()).words
    unknown = [each.well.id for each in outlooks if each.needed and not each.left]
    return words + Text(" ", "") + _NOT_KNOWN_AT.format(wells=", ".join(unknown[:10])) if unknown else words
