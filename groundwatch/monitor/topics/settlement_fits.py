"""The cached design curve and forecast of each gauge, and the curves drawn from them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from functools import partial

import numpy as np
import pandas as pd

from groundwatch.analysis.series import Series
from groundwatch.analysis.settlement import DesignCurve, Forecast, design_curve, forecast_settlement
from groundwatch.monitor.fits.cache import Model
from groundwatch.site import Kind, Sensor, Site
from groundwatch.site.times import DAY, start_of_day
from groundwatch.site.works import ClayLayer, ClayProfile, Work
from groundwatch.store import History, Row
from groundwatch.store.history import times_ms
from groundwatch.store.tables import EVENTS

JUDGED = 14 * DAY  # the latest readings, which the forecast that judges them has not seen
DRAWN_AHEAD = 730 * DAY

# The back-analysis refits size and speed, so where the site names no clay, any layer serves.
_ANY_CLAY = ClayProfile.model_construct(id="", layers=(ClayLayer(thickness_m=5, mv_m2_kn=0.001, cv_m2_day=0.05),))


def gauges(site: Site) -> list[Sensor]:
    return [each for each in site.of_kind(Kind.SETTLEMENT) if not each.benchmark]


def daily_means(history: History, sensor_id: str) -> Series:
    """Each day's mean, at the day's middle."""
    daily = history.daily(sensor_id)["value"]
    starts = pd.DatetimeIndex(daily.index).as_unit("us")
    return daily.set_axis(starts + np.minimum((history.at - starts).to_numpy(), np.timedelta64(DAY)) / 2)


def earthquake_times(history: History, start: datetime | None = None) -> list[datetime]:
    events = history.store.read(EVENTS, start, history.at, kind="earthquake")
    return list(pd.DatetimeIndex(events["time"]).to_pydatetime())


def _works(site: Site, gauge: Sensor) -> list[Work]:
    return [*site.stages_decided_in(gauge.zone), *site.fills_in(gauge.zone)]


def _design(history: History, gauge: Sensor, profile: ClayProfile) -> Callable[[], DesignCurve | None]:
    site = history.site
    well = gauge.paired_well if profile.drawdown == "measured" else None
    between_m = (gauge.layer.top_m, gauge.layer.bottom_m) if gauge.layer else (gauge.anchor_depth_m or 0.0, np.inf)
    return partial(
        design_curve,
        profile,
        site.stages_decided_in(gauge.zone),
        site.site.initial_depth_m,
        site.fills_in(gauge.zone),
        daily_means(history, well) if well else None,
        {layer.piezometer: daily_means(history, layer.piezometer) for layer in profile.layers if layer.piezometer},
        (0.0, np.inf) if profile is _ANY_CLAY else between_m,
    )


def _prepare_design(history: History, gauge: Sensor) -> Callable[[], DesignCurve | None]:
    profile = history.site.clay_profile(gauge.clay_profile)
    assert profile is not None
    return _design(history, gauge, profile)


def _prepare_forecast(history: History, gauge: Sensor) -> Callable[[], Forecast | None]:
    site = history.site
    profile = site.clay_profile(gauge.clay_profile)
    # A curve that follows piezometers has no speed to refit, and no future.
    design = _design(history, gauge, profile)() if profile and profile.pore_pressure != "measured" else None
    return partial(
        _fit,
        daily_means(history, gauge.id),
        max((work.end for work in _works(site, gauge)), default=None),
        design or _design(history, gauge, _ANY_CLAY)(),
        earthquake_times(history),
        site.settlement.step_mm,
        daily_means(history, gauge.paired_well) if gauge.paired_well else None,
    )


def _fit(
    daily_mm: Series,
    since: datetime | None,
    design: DesignCurve | None,
    earthquakes: list[datetime],
    step_mm: float,
    well_m: "Series | None",
) -> Forecast | None:
    fit = partial(
        forecast_settlement, since=since, design=design, earthquakes=earthquakes, step_mm=step_mm, well_depth_m=well_m
    )
    forecast = fit(daily_mm)
    earlier = forecast and fit(daily_mm[daily_mm.index <= forecast.last - JUDGED])
    return forecast and replace(forecast, earlier=earlier and replace(earlier, course=None))


def _drawn_times(history: History, gauge: Sensor, start: datetime) -> pd.DatetimeIndex:
    """Evenly over the past, and closer together around today, where people look."""
    today = start_of_day(history.at, history.site.tz)
    end = max([today, *(work.end for work in _works(history.site, gauge))]) + DRAWN_AHEAD
    near = np.array([0, 1, 2, 4, 7, 10, 14, 21, 30, 45, 60, 90])
    days = np.unique(np.round([*np.linspace((start - today) / DAY, (end - today) / DAY, 100), *near, *-near]))
    return pd.DatetimeIndex(today + pd.to_timedelta(days[days >= round((start - today) / DAY)], unit="D"))


def _design_curves(history: History, gauge: Sensor, design: DesignCurve) -> Iterator[Row]:
    corners = pd.DatetimeIndex([time for work in _works(history.site, gauge) for time in (work.start, work.end)])
    times = _drawn_times(history, gauge, design.origin).append(corners).unique()
    for time_ms, value in zip(times_ms(times), design.expected(times).tolist(), strict=True):
        yield gauge.id, "design", time_ms, value


def _forecast_curves(history: History, gauge: Sensor, forecast: Forecast) -> Iterator[Row]:
    edges = [step.time + side * DAY for step in forecast.steps for side in (-1, 0)]
    times = _drawn_times(history, gauge, forecast.first).append(pd.DatetimeIndex(edges, tz="UTC")).unique()
    for metric, curve in zip(FORECAST.metrics, forecast.drawn_band(times), strict=True):
        for time_ms, value in zip(times_ms(times), curve.tolist(), strict=True):
            yield gauge.id, metric, time_ms, value


def _designed(site: Site) -> list[Sensor]:
    return [gauge for gauge in gauges(site) if gauge.clay_profile]


DESIGN = Model("design", DesignCurve, _designed, _prepare_design, DAY, ("design",), _design_curves)
FORECAST: Model[Forecast] = Model(
    "forecast", Forecast, gauges, _prepare_forecast, DAY, ("forecast", "lower", "upper"), _forecast_curves
)
