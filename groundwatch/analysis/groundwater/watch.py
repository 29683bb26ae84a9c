"""A well's baseline as the service keeps it: fitted now and then, and advanced by every cycle."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Annotated

import numpy as np
from pydantic import Field

from groundwatch.analysis.groundwater import departures, outlook
from groundwatch.analysis.groundwater.band import MOVEMENT_DAYS, Z95, Band, unseen_seasons
from groundwatch.analysis.groundwater.baseline import with_warm_up
from groundwatch.analysis.groundwater.days import WHOLE_YEAR_DAYS, Days, spread
from groundwatch.analysis.groundwater.departures import View
from groundwatch.analysis.groundwater.ensemble import Ensemble, Method, fit_ensemble
from groundwatch.analysis.groundwater.neighbours import Neighbourhood, bridged, fit_neighbours
from groundwatch.analysis.groundwater.seasonal import MIN_READINGS
from groundwatch.analysis.groundwater.target import lowering_complete
from groundwatch.analysis.groundwater.tides import Tide
from groundwatch.analysis.groundwater.tracker import HORIZON_DAYS, Tracker
from groundwatch.analysis.groundwater.weather import DIRECT, Driver, Drivers
from groundwatch.analysis.series import FloatArray
from groundwatch.site import Kind, Sensor, Site
from groundwatch.site.times import DAY

REFERENCE = timedelta(days=730)
LEAST_SPAN_DAYS = 13
GAP_MATTERS_DAYS = 7
LATE_WEATHER_DAYS = 2  # a logger may send only once a day
COMMON_STORM_MM = 30.0
RISE_ERROR = 0.3  # σ, as a share of the rise that rain is expected to bring

_DRIVERS: dict[Kind, Driver] = {
    Kind.RAIN: "rain",
    Kind.EVAPORATION: "evaporation",
    Kind.TEMPERATURE: "temperature",
    Kind.RIVER_LEVEL: "stage",
    Kind.DISCHARGE: "discharge",
}


@dataclass(frozen=True)
class Predictor:
    method: Method
    tracker: Tracker
    band: Band
    doubt_m: list[float] = field(default_factory=list)  # from the tracker's first day; days to come had usual weather

    def predict(self, measured: Drivers, last_day: int) -> View:
        """From the tracker's first day. `measured` ends on last_day, and reaches back that far or further."""
        count = last_day - self.tracker.first_day + 1
        heads_m = self.tracker.advance({name: values[-count:] for name, values in measured.items()}, last_day)
        return View(heads_m, self.band.widths(heads_m, _continued(self.doubt_m, count)))

    def rise_after_rain(self, measured: Drivers, today: int, rain_mm: FloatArray) -> outlook.Paths | None:
        """The rise from today with this rain, by day from tomorrow. None where the response to rain is not known."""
        ahead = self.tracker.first_day + HORIZON_DAYS - 1 - today
        if "rain" not in self.tracker.climate.usual or "rain" not in measured or ahead < len(rain_mm) + 3:
            return None

        def after(share: float) -> View:
            weather = {name: np.append(values, np.full(ahead, np.nan)) for name, values in measured.items()}
            weather["rain"][-ahead:] = np.pad(share * rain_mm, (0, ahead - len(rain_mm)))
            return self.predict(weather, today + ahead)

        common = min(COMMON_STORM_MM / rain_mm.sum(), 1)
        dry, wet = after(0), after(1)
        rise_m = (wet.expected - dry.expected)[-ahead:]
        # The model's soil sheds what it cannot hold, which few records can confirm of a great storm.
        unshed_m = np.maximum((after(common).expected - dry.expected)[-ahead:] / common, rise_m)
        error_m = Z95 * np.hypot(wet.widths.step[-ahead:], RISE_ERROR * rise_m)
        coming_m = np.maximum(dry.expected[-ahead:] - dry.expected[-ahead - 1], 0)  # from rain that has fallen
        return outlook.after_rain(coming_m + unshed_m + error_m, coming_m + rise_m, np.maximum(rise_m - error_m, 0))


def _continued(values: list[float], count: int) -> FloatArray:
    return np.array(values[:count] + (values or [0.0])[-1:] * (count - len(values)))


@dataclass(frozen=True)
class WellBaseline:
    best: Predictor
    plain: Predictor | None  # stands in for a weather model while the weather is not known
    reference_days: int
    # For drawing once, straight after the fit. It is not stored, so cycles do not load it.
    whole: Annotated[list[list[float]] | None, Field(exclude=True)] = None  # rows: day, expected, lower, upper
    neighbourhood: Neighbourhood | None = None
    unseen_m: list[float] = field(default_factory=list)  # the neighbourhood's doubt, from the tracker's first day
    tide: Tide | None = None

    def beside(self, own_m: FloatArray, others_m: Mapping[str, FloatArray], today: int) -> View:
        """What the neighbours' depths lead one to expect on the days up to today."""
        assert self.neighbourhood
        unseen_m = _continued(self.unseen_m, today - self.best.tracker.first_day + 1)[-len(own_m) :]
        return self.neighbourhood.view(own_m, others_m, unseen_m)

    def usable(self, measured: Drivers, today: int) -> tuple[Predictor, int]:
        """The predictor to use, and the last day that it can judge: only whole days, whose weather is in."""
        if self.plain is None:
            return self.best, today - 1
        if today - self.best.tracker.first_day < HORIZON_DAYS:
            needed = [name for name in ("rain", *DIRECT) if name in self.best.tracker.climate.usual]
            if all(name in measured for name in needed):
                known = np.logical_and.reduce([np.isfinite(measured[name]) for name in needed])
                for late in range(1, LATE_WEATHER_DAYS + 2):
                    if known[-late - GAP_MATTERS_DAYS : -late].all():
                        return self.best, today - late
        return self.plain, today - 1

    @property
    def is_settled(self) -> bool:
        """Whether it knows enough that days of alarm should be kept out of later fits."""
        return self.best.method == "weather" or self.reference_days >= WHOLE_YEAR_DAYS


def depth_curves_m(view: View) -> list[FloatArray]:
    """Expected, lower and upper."""
    return [-view.expected, -view.expected - view.widths.above, -view.expected + view.widths.below]


def fit_well(
    read_days: Days,
    depths_m: FloatArray,
    measured: dict[Driver, FloatArray],
    first_day: int,
    today: int,
    others_m: Mapping[str, FloatArray] | None = None,
    tide: Tide | None = None,
) -> WellBaseline | None:
    """Fit the daily depths of the reference period. The drivers and other wells' depths run from first_day to today."""
    if len(read_days) < MIN_READINGS or read_days[-1] - read_days[0] < LEAST_SPAN_DAYS:
        return None
    tracked_from = today - departures.LOOK_BACK_DAYS - MOVEMENT_DAYS
    last_day = tracked_from + HORIZON_DAYS - 1
    to_come = np.full(last_day - today, np.nan)
    days, measured = with_warm_up({name: np.append(x, to_come) for name, x in measured.items()}, first_day, last_day)

    def predictor(fit: Ensemble) -> Predictor:
        return Predictor(fit.method, fit.tracker(tracked_from), fit.band, fit.doubt[-HORIZON_DAYS:].round(4).tolist())

    best = fit_ensemble(read_days, -depths_m, days, measured)
    plain = predictor(fit_ensemble(read_days, -depths_m, days, {})) if best.method == "weather" else None
    view = View(best.expected, best.band.widths(best.expected, best.doubt))
    whole = np.vstack([days, *depth_curves_m(view)])[:, (days >= read_days[0]) & (days <= today)]
    fit = WellBaseline(predictor(best), plain, int(read_days[-1] - read_days[0]), whole.tolist(), tide=tide)
    read = np.arange(first_day, today + 1)
    beside = {name: spread(read, bridged(x), int(days[0]), last_day) for name, x in (others_m or {}).items()}
    if found := fit_neighbours(best, read_days, -depths_m, beside):
        unseen_m = unseen_seasons(read_days, depths_m, found[1], days[-HORIZON_DAYS:])
        fit = replace(fit, neighbourhood=found[0], unseen_m=unseen_m.round(4).tolist())
    return fit


def reference_period(site: Site, well: Sensor, first_reading: datetime, now: datetime) -> tuple[datetime, datetime]:
    """The span that counts as normal. It stays put once complete, so that slow clogging is never learned.

    Until then it keeps three weeks behind the present, and half a year behind once it holds a whole year.
    A well outside the wall must not feel the works at all, so a year or more before them is its normal.
    """
    if given := well.reference or site.groundwater.reference:
        return given.start, min(given.end, now - DAY)
    stages, complete = site.stages_in(well.zone), lowering_complete(site, well)
    if well.outside_wall and stages and stages[0].start - first_reading >= WHOLE_YEAR_DAYS * DAY:
        return max(first_reading, stages[0].start - REFERENCE), min(stages[0].start - DAY, now - 21 * DAY)
    start = max(first_reading, complete + site.groundwater.settling) if complete else first_reading
    return start, min(start + REFERENCE, max(min(start + 365 * DAY, now - 21 * DAY), now - 182 * DAY))


def weather_sensors(site: Site) -> list[Sensor]:
    """Thermometers that correct another instrument are in the ground, and say nothing of the air.

    Discharge drives only the wells that name it: under a float switch it follows the water, and would hide a fault.
    """
    buried = {name for sensor in site.sensors for name in sensor.inputs}
    kinds = _DRIVERS.keys() - {Kind.DISCHARGE}
    return [sensor for sensor in site.sensors if sensor.kind in kinds and sensor.id not in buried]


def drivers_of(site: Site, well: Sensor, candidates: list[Sensor]) -> dict[Driver, Sensor]:
    """Those that the well names. Otherwise the first of each kind in service: in its zone, in no zone, or anywhere."""
    if well.drivers is not None:
        return {_DRIVERS[site.sensor[name].kind]: site.sensor[name] for name in well.drivers}
    best_first = sorted(
        candidates, key=lambda sensor: (bool(sensor.retired), sensor.zone != well.zone, bool(sensor.zone))
    )
    return {_DRIVERS[sensor.kind]: sensor for sensor in reversed(best_first)}
