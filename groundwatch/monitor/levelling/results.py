"""The figures of the 成果表: each point's height in each survey, with its change and its total."""

from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from groundwatch.monitor.levelling.marks import marks_of
from groundwatch.monitor.levelling.surveys import Surveys, levelled_points
from groundwatch.site import Sensor, Site, Text
from groundwatch.site.instruments import Hold
from groundwatch.site.times import from_ms
from groundwatch.store import History

LOST, NONE = Text("lost", "亡失"), Text("—", "—")

_HELD = Text(
    "From {day}, each survey{where} is corrected so that benchmark {point} stands at T.P. {height} m",
    "{day} 以降の成果{where}は、基準点 {point} を T.P. {height} m に固定して補正",
)
_IN_ZONE = Text(" of {zone}", "（{zone}）")
_RELATIVE = Text("Heights and settlements are relative to {point}", "標高と沈下量は {point} を不動点とした値")
_MARKS = {
    "lost": Text("{day} lost", "{day} 亡失"),
    "reset": Text("{day} set again ({mm:+.1f} mm, estimated)", "{day} 再設（{mm:+.1f} mm、推定）"),
    "tied": Text("{day} set again ({mm:+.1f} mm)", "{day} 再設（{mm:+.1f} mm）"),
}


class Figures(NamedTuple):
    elevation_m: float
    change_mm: float | None  # since the point's last survey; downward positive
    total_mm: float


def said(site: Site, benchmark: str, hold: Hold) -> Text:
    where = _IN_ZONE.format(zone=hold.zone) if hold.zone else ""
    height = f"{hold.elevation_m:.4f}".removesuffix("0")
    return _HELD.format(day=hold.start.astimezone(site.tz).date(), where=where, point=benchmark, height=height)


class Results:
    """Up to the history's time. Its figures are the stored values, which charts and the verdict use too."""

    def __init__(self, history: History, sensors: set[str] | None = None) -> None:
        self.site, self._at = history.site, history.at
        self.points = [point for point in levelled_points(self.site) if sensors is None or point.id in sensors]
        self.surveys = Surveys.settled(history, self.points)
        self.count = len(self.surveys.starts_ms)

    @cached_property
    def figures(self) -> dict[str, dict[int, Figures]]:
        """By point and survey."""
        found: dict[str, dict[int, Figures]] = {point.id: {} for point in self.points}
        for point in self.points:
            last_mm: float | None = None
            for number, time_ms in self.surveys.times_ms.get(point.id, {}).items():
                total_mm = self.surveys.values[point.id, time_ms]
                elevation_m = round(point.elevation_m(total_mm, from_ms(time_ms)) or 0, 6)
                change_mm = None if last_mm is None else round(total_mm - last_mm, 6)
                found[point.id][number], last_mm = Figures(elevation_m, change_mm, total_mm), total_mm
        return found

    @cached_property
    def decimals(self) -> int:
        """Of the heights: a fourth only if some have one."""
        return 3 + any(round(each[0], 3) != each[0] for row in self.figures.values() for each in row.values())

    def name(self, number: int) -> Text:
        """The survey that gave the initial heights has no number."""
        number += not self._begins_at_zero
        return Text(f"Survey {number}", f"第{number}回") if number else Text("Initial", "初期値")

    def absent(self, point: Sensor, number: int) -> Text:
        return LOST if point.is_lost_at(self._end(number)) else NONE

    def remarks(self, point: Sensor) -> Text:
        marks = [
            _MARKS[each.mark].format(day=time.astimezone(self.site.tz).date(), mm=1000 * (each.step_m or 0))
            for each in marks_of(point)
            if (time := from_ms(each.start_ms)) <= self._at
        ]
        return Text("; ", "、").join([Text("Benchmark", "基準点")] * point.benchmark + marks)

    def notes(self) -> Iterator[Text]:
        for name in sorted({point.relative_to for point in self.points if point.relative_to}):
            yield _RELATIVE.format(point=name)
        for point in self.site.sensors:
            for hold in (each for each in point.held if each.start <= self._at):
                yield said(self.site, point.id, hold) + Text(f" ({hold.reason})", f"（{hold.reason}）")

    def _end(self, number: int) -> datetime:
        return from_ms(self._ends_ms[number])

    @cached_property
    def _ends_ms(self) -> dict[int, int]:
        return {self.surveys.number(time_ms): time_ms for time_ms in sorted({ms for _, ms in self.surveys.values})}

    @cached_property
    def _begins_at_zero(self) -> bool:
        firsts = [row[0].total_mm for row in self.figures.values() if 0 in row]
        return 2 * sum(abs(each) < 0.5 for each in firsts) > len(firsts)
