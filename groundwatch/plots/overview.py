"""Many points at a glance, and a chart with the works behind it."""

from collections.abc import Mapping, Sequence
from datetime import datetime, tzinfo
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter, DayLocator
from matplotlib.figure import Figure

from groundwatch.analysis.series import Series
from groundwatch.plots import style
from groundwatch.plots.limit_lines import draw_limit_lines
from groundwatch.site import Language, Limits, Text

MOST_NAMED = 10
_WORKS = Text("Works", "施工期間")
_RANGE = Text("Range of all {count}", "全 {count} 地点の範囲")
_MEDIAN = Text("Median", "中央値")
_FIRST = 3

Spans = Sequence[tuple[datetime, datetime]]


def draw_together(
    drawn: Figure,
    lines: Mapping[str, Series],
    label: str,
    works: Spans,
    zone: tzinfo,
    language: Language,
    downward: bool = True,
    limits: Limits | None = None,
) -> None:
    """Each line by name. Of many, their range and median, with the first few by name."""
    axes = drawn.subplots()
    lines = {name: line for name, line in lines.items() if len(line)}
    first, last = min(line.index[0] for line in lines.values()), max(line.index[-1] for line in lines.values())
    if len(lines) > MOST_NAMED:
        table = across(lines)
        words = _RANGE.format(count=len(lines))[language]
        axes.fill_between(table.index, table.min(axis=1), table.max(axis=1), color="#c9d8e8", lw=0, label=words)
        axes.plot(table.median(axis=1), color="black", lw=1.2, label=_MEDIAN[language])
        lines = dict(list(lines.items())[:_FIRST])
    for name, line in lines.items():
        # A legend leaves out what begins with an underscore.
        axes.plot(with_gaps(line), lw=1, marker="." if len(line) < 60 else "", label=f" {short(name)}")
    shade_works(axes, [(start, end) for start, end in works if start < last and end > first], language)
    if limits:
        draw_limit_lines(axes, limits, language)
    axes.yaxis.set_inverted(downward)
    axes.set_ylabel(label)
    axes.ticklabel_format(axis="y", useOffset=False)
    style.time_axis(axes, zone)
    hold_span(axes, first, last, zone)
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, fontsize=8)


def across(lines: Mapping[str, Series]) -> pd.DataFrame:
    """Every line's value on each day around which most were read, so that a visit to two does not move their median."""
    table = pd.concat(lines, axis=1, sort=True)
    between = table.interpolate("time", limit_area="inside")
    running = between.count(axis=1)
    read = table.notna().rolling("15D", center=True).max().sum(axis=1)
    return between[(running >= running.max() / 2) & (read >= running / 2)]


def shade_works(axes: Axes, works: Spans, language: Language) -> None:
    for number, span in enumerate(works):
        ends: Any = span
        axes.axvspan(*ends, color="#e9e2cf", zorder=0, label="" if number else _WORKS[language])


def hold_span(axes: Axes, start: datetime, end: datetime, zone: tzinfo) -> None:
    """Left to itself, a chart of one day spreads over years, and the labels of the 31st and the 1st collide."""
    margin = max((end - start) / 50, pd.Timedelta(days=2 if end - start < pd.Timedelta(days=4) else 0.5))
    ends: Any = (start - margin, end + margin)
    axes.set_xlim(*ends)
    if end - start < pd.Timedelta(days=120):
        step = int((ends[1] - ends[0]).days / 5) + 1
        axes.xaxis.set_major_locator(DayLocator(interval=step, tz=zone))  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_formatter(DateFormatter("%Y-%m-%d", zone))  # type: ignore[no-untyped-call]


def with_gaps(line: Series) -> Series:
    """A line is broken where readings are missing for over a week and five times as long as usual."""
    steps = np.diff(line.index.to_numpy("datetime64[s]")).astype(float)
    if not len(steps) or not (gaps := np.flatnonzero(steps > max(5 * np.median(steps), 7 * 86_400))).size:
        return line
    breaks = pd.DatetimeIndex(line.index[gaps]) + pd.Timedelta(days=1)
    return line.reindex(line.index.union(breaks))


def short(name: str, most: int = 18) -> str:
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"
