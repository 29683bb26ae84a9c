"""The chart that goes with an alert's message."""

from collections.abc import Sequence
from datetime import datetime

from matplotlib.dates import AutoDateLocator

from groundwatch.analysis.series import Series
from groundwatch.plots.style import LEVEL_COLOURS, MEASURED, as_bytes, figure, time_axis
from groundwatch.site import Kind, Language, Limits, Sensor, Site, Text

_SINCE = Text("breach began", "発生時刻")
_FEW_POINTS = 40


def alert_chart(
    site: Site, lines: Sequence[tuple[Sensor, Series]], limits: Limits | None, since: datetime, language: Language
) -> bytes:
    """A PNG of sensors of one kind, with today's limits and the start of the alert. Depth and settlement point down."""
    kind = lines[0][0].kind
    with figure(7.0, 3.2) as drawn:
        axes = drawn.subplots()
        handles, labels = [], []
        for sensor, good in lines:
            marker = "." if len(good) < _FEW_POINTS else ""
            handles += axes.plot(
                good.index, good.to_numpy(), marker=marker, color=MEASURED if len(lines) == 1 else None
            )
            labels.append(sensor.id)
        for level, limit in limits.by_level.items() if limits else ():
            handles.append(axes.axhline(limit, color=LEVEL_COLOURS[level], linestyle=("", ":", "--", "-")[level]))
            labels.append(f"{site.levels.label(level)[language]} {lines[0][0].with_unit(limit)}")
        if since >= min(good.index[0] for _, good in lines):
            handles.append(axes.axvline(since, color="black", linewidth=0.8))  # type: ignore[arg-type]
            labels.append(_SINCE[language])
        if kind in (Kind.WATER_LEVEL, Kind.SETTLEMENT):
            axes.invert_yaxis()
        axes.set_ylabel(kind.label[language] + (f" ({kind.shown_unit})" if kind.unit else ""))
        axes.set_title(site.name, loc="left")
        time_axis(axes, site.tz)
        # Evenly spaced, or the labels of the 31st and the 1st collide.
        axes.xaxis.set_major_locator(AutoDateLocator(site.tz, 3, 7, interval_multiples=False))  # type: ignore[no-untyped-call]
        drawn.legend(handles, labels, loc="outside lower center", ncols=5)
        return as_bytes(drawn)
