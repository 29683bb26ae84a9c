"""The plots of single points, each filling a figure. Their captions name them, so they have no titles."""

from datetime import datetime, tzinfo
from typing import Any

from matplotlib.figure import Figure

from groundwatch.analysis.houses.forecast import TiltForecast
from groundwatch.analysis.series import Series
from groundwatch.plots.groundwater import draw_hydrograph
from groundwatch.plots.houses import draw_sketch, draw_tilt
from groundwatch.plots.levees import draw_levee
from groundwatch.plots.liquefaction import draw_log
from groundwatch.plots.overview import Spans, hold_span, shade_works
from groundwatch.plots.settlement import draw_settlement
from groundwatch.site import Language
from groundwatch.site.houses import House


def hydrograph(drawn: Figure, *, span: tuple[datetime, datetime], **keys: Any) -> None:
    axes = draw_hydrograph(drawn, **keys)
    hold_span(axes, *span, keys["zone"])
    axes.lines[0].set_markersize(max(axes.lines[0].get_markersize(), 1.8))
    for rain in drawn.axes[:-1]:  # too low for its label on one line
        rain.set_ylabel(rain.get_ylabel().replace(" (", "\n("), fontsize=7)
    if legend := axes.get_legend():
        legend.remove()
    drawn.legend(loc="outside lower center", ncols=4, markerscale=1.5)


def settlement(drawn: Figure, **keys: Any) -> None:
    draw_settlement(axes := drawn.subplots(), **keys)
    hold_span(axes, keys["readings_mm"].index[0], keys["end"], keys["zone"])


def tilt(
    drawn: Figure,
    *,
    house: House,
    history: Series,
    forecast: TiltForecast | None,
    works: Spans,
    zone: tzinfo,
    language: Language,
) -> None:
    axes = drawn.subplots()
    shade_works(axes, works, language)
    draw_tilt(axes, house, history, forecast, zone, language)
    axes.set_title("")
    hold_span(axes, history.index[0], forecast.times[-1] if forecast else history.index[-1], zone)


def sketch(drawn: Figure, **keys: Any) -> None:
    draw_sketch(drawn.subplots(), **keys)


def log(drawn: Figure, **keys: Any) -> None:
    draw_log(drawn, **keys)
    drawn.suptitle("")


def levee(drawn: Figure, *, span: tuple[datetime, datetime], **keys: Any) -> None:
    draw_levee(drawn, **keys)
    hold_span(drawn.axes[-1], *span, keys["zone"])
    drawn.suptitle("")
