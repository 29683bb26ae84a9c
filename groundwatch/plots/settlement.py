"""A gauge's readings beside its design curve and forecast. Settlement is drawn downward."""

from datetime import datetime, tzinfo

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from groundwatch.analysis.series import Series
from groundwatch.analysis.settlement import DesignCurve, Forecast
from groundwatch.plots import style
from groundwatch.site import Language, Limits, Text

METHOD_COLOURS = ("#d2590a", "#7b4ea3", "#b58900", "#c2477d", "#3a9bb5", "#6b4f2a", "#4d8f3a")

_AXIS = Text("Settlement (mm)", "沈下量 (mm)")
_MEASURED = Text("Readings", "実測値")
_UNUSED = Text("Readings not fitted", "予測に用いていない実測値")
_FORECAST = Text("Forecast", "予測値")
_BAND = Text("95% band", "95% 予測幅")
_DESIGN = Text("Design", "設計値")
_METHOD = Text("{method}, weight {weight:.0%}", "{method}（重み {weight:.0%}）")
_STEP = Text("Step", "急変")


def draw_settlement(
    axes: Axes,
    readings_mm: Series,
    forecast: Forecast | None,
    end: datetime,
    zone: tzinfo,
    language: Language = "en",
    *,
    design: DesignCurve | None = None,
    limits_mm: Limits | None = None,
    methods: bool = True,
) -> None:
    """Draw up to `end`, inside a `style.figure()` block. With `methods`, each method's own curve is shown too."""
    unused = np.asarray(readings_mm.index > (forecast.last if forecast else end) + pd.Timedelta(days=1))
    if forecast and not forecast.design:  # a back-analysis uses the earlier readings too
        unused = unused | (readings_mm.index < forecast.first - pd.Timedelta(days=1))
    size = 4 if len(readings_mm) < 100 else 1.5
    axes.plot(readings_mm[~unused], "o", ms=size, color=style.MEASURED, label=_MEASURED[language], zorder=3)
    if unused.any():
        axes.plot(readings_mm[unused], "o", ms=size, color="#999999", label=_UNUSED[language], zorder=3)
    if design:
        times = _times(design.origin, end)
        axes.plot(times, design.expected(times), "--", color=style.DESIGN, label=_DESIGN[language])
    if forecast:
        _draw_forecast(axes, forecast, _times(forecast.first, max(end, forecast.last)), language, methods)
    for level, limit_mm in limits_mm.by_level.items() if limits_mm else ():
        label = f"{level.label[language]} {limit_mm:g} mm"
        axes.axhline(limit_mm, lw=1.2, ls=":", color=style.LEVEL_COLOURS[level], label=label)
    axes.yaxis.set_inverted(True)
    axes.set_ylabel(_AXIS[language])
    style.time_axis(axes, zone)
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)


def _draw_forecast(axes: Axes, forecast: Forecast, times: pd.DatetimeIndex, language: Language, methods: bool) -> None:
    band = forecast.drawn_band(times)
    axes.plot(times, band.expected, lw=1.8, color=style.EXPECTED, label=_FORECAST[language], zorder=4)
    axes.fill_between(times, band.lower, band.upper, lw=0, alpha=0.18, color=style.EXPECTED, label=_BAND[language])
    curves = forecast.by_method(times) if methods and len(forecast.methods) > 1 and not forecast.driven else {}
    for method, curve, colour in zip(forecast.methods, curves.values(), METHOD_COLOURS, strict=False):
        label = _METHOD.format(method=method.label, weight=method.weight)[language]
        axes.plot(times, curve, lw=0.8, color=colour, label=label)
    if forecast.steps:
        steps = pd.DatetimeIndex([step.time for step in forecast.steps])
        axes.plot(steps, forecast.expected(steps), "x", color="black", label=_STEP[language], zorder=5)


def _times(start: datetime, end: datetime) -> pd.DatetimeIndex:
    return pd.date_range(pd.Timestamp(start).tz_convert("UTC"), pd.Timestamp(end).tz_convert("UTC"), periods=800)
