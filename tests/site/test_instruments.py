from datetime import UTC, datetime

import pytest

from groundwatch.errors import UserError
from groundwatch.site import parse_site
from tests.support.instruments import AIR, SEALED, THERMOMETER, sensor
from tests.support.sites import HEAD

REVISION = '[[sensors.revisions]]\nstart = 2026-04-01\nreason = "replaced"\n'


def site_with(kind, keys):
    return parse_site(HEAD + AIR + THERMOMETER + sensor("A", "settlement") + sensor("X", kind, keys))


@pytest.mark.parametrize(
    ("kind", "keys", "unit"),
    [
        ("water_level", "", "m"),
        ("pump_state", "", None),
        ("water_level", SEALED, "kPa"),
        ("settlement", 'measures = "elevation"\ninitial_elevation_m = 2', "m"),
        ("discharge", 'measures = "total"', "m3"),
        ("water_level", 'calibration = { type = "4-20mA", at_4ma = 0, at_20ma = 5 }', "mA"),
        ("rain", 'calibration = { type = "linear", gain = 0.5 }', None),
        ("water_level", f'{SEALED}{REVISION}unit = "cmH2O"', None),
    ],
)
def test_the_unit_of_raw_readings(kind, keys, unit):
    assert site_with(kind, keys).sensor["X"].raw_unit == unit


@pytest.mark.parametrize(
    ("kind", "keys", "remedy"),
    [
        ("water_level", 'unit = "kPa"', "add sensor_depth_m or sensor_elevation_m"),
        ("water_level", "sensor_depth_m = 5", "say what the reading is"),
        ("water_level", 'measures = "elevation"', "add ground_elevation_m"),
        ("water_level", 'measures = "dip"', "add pipe_height_m"),
        ("water_level", 'barometer = "B"\nsensor_depth_m = 5', "give the unit"),
        ("water_level", f'{SEALED}measures = "depth"', 'use measures = "height"'),
        ("water_level", f"{SEALED}sensor_elevation_m = 1", "either sensor_depth_m or"),
        ("water_level", SEALED.replace('"B"', '"T"'), "name one of kind barometer"),
        ("water_level", 'unit = "fathom"', "not a known unit"),
        ("water_level", f'{REVISION}unit = "kPa"', "with revision no. 1, the height"),
        ("water_level", REVISION * 2, "out of order"),
        ("water_level", "valid_range = [5, 0]", "[lowest, highest]"),
        ("settlement", 'unit = "kPa"', "does not fit a settlement sensor"),
        ("settlement", 'barometer = "B"', "applies to water_level"),
        ("settlement", 'measures = "elevation"', "go together"),
        ("settlement", f"{REVISION}rod_extended_m = 2", "initial_elevation_m"),
        ("settlement", "layer = { top_m = 5, bottom_m = 2 }", "bottom_m larger"),
        ("settlement", 'layer = { top_m = 0, bottom_m = 2, upper_anchor = "X" }', "names the layer 'X'"),
        ("settlement", 'layer = { top_m = 0, bottom_m = 2, upper_anchor = "A" }\nunit = "m"', "computed from"),
        ("rain", "rollover = 256", 'add measures = "total"'),
        ("discharge", 'measures = "total"\nunit = "L/min"', "is a volume"),
        ("rain", 'calibration = { type = "linear", gain = 1, a = 2 }', "takes gain"),
        ("rain", 'calibration = { type = "linear", gain = 0 }', "same value for every reading"),
        ("pore_pressure", 'calibration = { type = "vibrating_wire", gain = 1, zero = 9000 }', 'raw_unit = "Hz"'),
        ("pore_pressure", 'calibration = { type = "linear", gain = 1, thermometer = "T" }', "give all three"),
        ("rain", "[[maintenance]]\nstart = 2026-04-02\nend = 2026-04-01", "correct start or end"),
    ],
)
def test_a_setup_that_leaves_the_value_in_doubt_is_refused(kind, keys, remedy):
    with pytest.raises(UserError) as refusal:
        site_with(kind, keys)
    assert remedy in str(refusal.value)


def test_a_revision_keeps_the_keys_that_it_does_not_name():
    well = site_with("water_level", f"{SEALED}ground_elevation_m = 2\n{REVISION}sensor_elevation_m = -3").sensor["X"]
    before, after = (well.setup_at(datetime(2026, 3, 31, hour, tzinfo=UTC)) for hour in (14, 15))
    assert (before.depth_of_sensor_m, after.depth_of_sensor_m, after.barometer) == (6, 5, "B")
    assert well.revisions[0].changes == {"sensor_elevation_m": -3}


def test_maintenance_that_ends_on_a_date_includes_that_day():
    site = site_with("rain", '[[maintenance]]\nstart = 2026-04-01\nend = 2026-04-01\nsensors = ["X"]')
    evening, midnight = (datetime(2026, 4, 1, hour, tzinfo=UTC) for hour in (14, 15))

    def in_maintenance(name, time):
        return any(period.start <= time < period.end for period in site.maintenance_of(site.sensor[name]))

    assert in_maintenance("X", evening)
    assert not in_maintenance("X", midnight)
    assert not in_maintenance("A", evening)
