"""Which parts of the site file a fit rests on. An edit of any other part leaves the fit in use."""

from hashlib import sha256

from pydantic import BaseModel

from groundwatch import __version__
from groundwatch.alerts.subjects import sensors_behind
from groundwatch.analysis.groundwater.watch import drivers_of, weather_sensors
from groundwatch.site import Kind, Sensor, Site

# Keys that say how a thing is shown or judged. Any key that is not listed counts, so a new one is safe.
_NOT_FITTED = {
    *("name", "latitude", "longitude", "x_north_m", "y_east_m"),
    *("silent_after", "drift_limit_m", "limits_depth_m", "limits_drawdown_m", "limits_mm", "limits_tilt_per_mille"),
    *("pump_stopped_after", "converged_degree", "converged_rate_mm_year", "limit_notice", "creep_mm_year"),
    *("drift_limit_mm", "information_only", "confirmed", "earlier_intervals"),
}


def fit_bases(site: Site) -> dict[str, str]:
    """A digest for each sensor, house, borehole and levee.

    Changed values, as from a barometer's new calibration, are not its business: they make a fit due.
    """
    common = f"{__version__} {site.site.timezone} {site.site.initial_depth_m}"
    entries = {name: _written(point) for name, point in site.points.items()}
    works = {
        zone: "".join(map(_written, [*site.stages_in(zone), *site.fills_in(zone)]))
        for zone in {point.zone for point in site.points.values()}
    }
    weather, bases = weather_sensors(site), {}
    for name, point in site.points.items():
        tables, others = _rests_on(site, point, weather) if isinstance(point, Sensor) else ([], [])
        parts = [common, works[point.zone], entries[name], *map(_written, tables), *(entries[n] for n in others)]
        bases[name] = sha256("\n".join(parts).encode()).hexdigest()[:16]
    return bases


def resting_on(site: Site, sensor_ids: set[str]) -> set[str]:
    """The other points whose models read these, as a well's reads the rain and a house's its corners."""
    weather = weather_sensors(site)
    read = {each.id: _rests_on(site, each, weather)[1] for each in site.sensors}
    read |= {each.id: [sensor.id for sensor in sensors_behind(site, each)] for each in (*site.houses, *site.levees)}
    return {name for name, others in read.items() if not sensor_ids.isdisjoint(others)}


def _rests_on(site: Site, sensor: Sensor, weather: list[Sensor]) -> tuple[list[BaseModel], list[str]]:
    """The tables and the other sensors that a sensor's models read."""
    if sensor.kind is Kind.SETTLEMENT:
        clay = site.clay_profile(sensor.clay_profile)
        read = [sensor.paired_well, *(layer.piezometer for layer in (clay.layers if clay else ()))]
        return [site.settlement, *filter(None, [clay])], list(filter(None, read))
    levees = [levee for levee in site.levees if levee.drainage and sensor.id in levee.drainage.wells]
    drivers = sorted(driver.id for driver in drivers_of(site, sensor, weather).values())
    return [site.groundwater, *levees], [*drivers, *(levee.river for levee in levees if levee.river)]


def _written(entry: BaseModel) -> str:
    return entry.model_dump_json(exclude=_NOT_FITTED, exclude_defaults=True)
