import io

import pytest

from groundwatch.errors import UserError
from groundwatch.ingest.files.recording import Options
from groundwatch.monitor.entry.importing import Choices, import_readings, prepare
from groundwatch.reports.exports import Selection, write_selection
from groundwatch.store import RAW, VALUES
from tests.support.files import notes, workbook, written
from tests.support.logger_files import SAMPLES
from tests.support.sites import HEAD, TRIAL

SITE = f"""{TRIAL}
[[sensors]]
id = "B1"
kind = "barometer"

[[sensors]]
id = "P1"
kind = "water_level"
unit = "kPa"
sensor_depth_m = 5.0
"""


def load(monitor, path, dry_run=False, **choices):
    return import_readings(monitor, path.name, prepare(monitor, path, Choices(**choices)).readings, dry_run)


def stored(monitor, sensor, table=RAW):
    rows = monitor.store.read(table, None, None, sensor=sensor)
    return {f"{time:%m-%d %H:%M}": value for time, value in zip(rows["time"], rows["value"], strict=True)}


def counts(outcome):
    return len(outcome.new), len(outcome.repeated), len(outcome.conflicts)


def test_dry_run_repeat_and_conflict(open_site, tmp_path):
    monitor = open_site()
    path = written(tmp_path, "time,W1,S1\n2026-03-01 09:00,3.1,4\n")
    assert counts(load(monitor, path, dry_run=True)) == (2, 0, 0)
    assert stored(monitor, "W1") == {}
    assert counts(load(monitor, path)) == (2, 0, 0)
    assert counts(load(monitor, path)) == (0, 2, 0)
    assert counts(load(monitor, written(tmp_path, "time,W1 (cm),S1\n2026-03-01 09:00,310,5\n"))) == (0, 1, 1)
    assert (stored(monitor, "W1"), stored(monitor, "S1")) == ({"03-01 00:00": 3.1}, {"03-01 00:00": 4})


@pytest.mark.parametrize(
    ("heading", "cell", "sensor", "raw"),
    [
        ("W1 (cm)", 312, "W1", 3.12),
        ("ｗ１(GL-m)", 3.12, "W1", 3.12),
        ("S1 [ft]", 0.5, "S1", 152.4),
        ("B1 (kPa)", 101.3, "B1", 1013),
        ("P1 (cm)", 100, "P1", 9.80665),
    ],
)
def test_units_are_converted(open_site, tmp_path, heading, cell, sensor, raw):
    monitor = open_site(SITE)
    load(monitor, written(tmp_path, f"time,{heading}\n2026-03-01 09:00,{cell}\n"))
    assert stored(monitor, sensor) == {"03-01 00:00": raw}


@pytest.mark.parametrize(
    ("text", "choices", "message"),
    [
        ("time,S1,W1 (kPa)\n2026-03-01,1,1", {}, "is in kPa, but W1 takes m"),
        ("time,S1,W1 (T.P.m)\n2026-03-01,1,1", {}, "is an elevation"),
        ("日付,測点,標高(m)\n2026-03-01,S1,1.234", {}, "is an elevation"),
        (SAMPLES["solinst csv of version 3"][0], {"sensors": {"Level": "W1"}}, "height of water over the logger"),
        ("time,S1,W1\n2026-03-01,1,1\n2026-03-02,2,3..1", {}, "line 3: .*not a number"),
        ("time,S1,W1\n2026-03-01,1,dry", {}, "line 2: .*not a number"),
        ("time,sensor,value\n2026-03-01,S1,1\n2026-03-01,W1,dry", {}, "line 3: .*not a number"),
        ("time,S1\n2026-03-01,1\n2062-03-02,2", {}, "2062-03-02 00:00 is in the future"),
        ("time,W9\n2026-03-01,1", {}, "no sensor is called 'W9'.*--map"),
        ("time,S1\n2026-03-01,1", {"sensors": {"depth": "W1"}}, "no channel 'depth'.*'S1'"),
        ("time,S1,S1\n2026-03-01,1,2", {}, "could each be S1"),
        ('"#","Date Time, GMT+09:00","S1, mm (LGR S/N: 7)"\n1,03/04/26 01:00:00 PM,1', {}, "--date-order"),
    ],
)
def test_a_file_that_fails_leaves_nothing(open_site, tmp_path, text, choices, message):
    monitor = open_site(SITE)
    with pytest.raises(UserError, match=message):
        load(monitor, written(tmp_path, text), **choices)
    monitor.process()
    assert monitor.store.read(RAW, None, None).empty


def test_columns_that_are_not_imported_are_named_and_may_be_faulty(open_site, tmp_path):
    path = written(tmp_path, "time,W1,W9\n2026-03-01,1,2\n2026-03-02,1,2..\n")
    prepared = prepare(open_site(), path, Choices())
    assert len(prepared.readings) == 2
    assert "no sensor has that id: 'W9'" in notes(prepared.recording)


def test_a_point_with_several_quantities_gives_the_one_of_its_unit(open_site, tmp_path):
    monitor = open_site()
    load(monitor, workbook(tmp_path, W1=[["日時", "水温(℃)", "水位(m)"], ["2026/3/1 9:00", 15, 3.1]]))
    assert stored(monitor, "W1") == {"03-01 00:00": 3.1}


def test_site_file_maps_by_serial_number_and_options_outrank_it(open_site, tmp_path, clock):
    clock.now = clock.now.replace(month=5)
    imports = """
[[imports]]
timezone = "UTC"
[[imports]]
serial = "77"
timezone = "+01:00"
channels = { level = "P1" }
[[imports]]
serial = "78"
channels = { level = "W1" }
"""
    monitor = open_site(SITE + imports)
    path = written(tmp_path, SAMPLES["solinst csv of version 3"][0])
    load(monitor, path)
    assert stored(monitor, "P1", VALUES) == pytest.approx(
        {"04-13 22:00": 5 - 10.5, "04-13 23:00": 5 - 10.625}, abs=0.02
    )
    load(monitor, path, sensors={"Level": "S1"}, units={"Level": "cm"})
    assert stored(monitor, "S1") == {"04-13 22:00": 105, "04-13 23:00": 106.25}
    assert stored(monitor, "W1") == {}


def test_site_file_maps_by_file_name(open_site, tmp_path):
    entry = '[[imports]]\nfile = "rod*.csv"\ndate_order = "dmy"\nchannels = { 3 = "S1" }\nunits = { 3 = "m" }'
    monitor = open_site(f"{TRIAL}\n{entry}")
    load(monitor, written(tmp_path, "1/3/2026 9:00,7.5,0.023\n", "Rod-1.CSV"))
    assert stored(monitor, "S1") == {"03-01 00:00": 23}
    with pytest.raises(UserError, match="no sensor is called"):
        load(monitor, written(tmp_path, "1/3/2026 9:00,7.5,0.023\n"), options=Options("dmy"))


def test_japanese_agencies_files_are_in_japanese_time_at_any_site(open_site, tmp_path):
    monitor = open_site(HEAD.replace("Asia/Tokyo", "UTC") + '[[sensors]]\nid = "T"\nkind = "temperature"')
    load(monitor, written(tmp_path, SAMPLES["jma monthly"][0]), sensors={"平均気温(℃)": "T"})
    assert stored(monitor, "T") == {"12-31 15:00": -0.5}


def test_a_revision_changes_the_unit_from_its_start(open_site, tmp_path):
    revision = '[[sensors.revisions]]\nstart = 2026-03-02\nreason = "replaced"\nunit = "cm"'
    monitor = open_site(f"{TRIAL}\n{revision}")
    load(monitor, written(tmp_path, "time,S1 (mm)\n2026-03-01 09:00,10\n2026-03-02 09:00,11\n"))
    assert list(stored(monitor, "S1").values()) == [10, 1.1]
    assert list(stored(monitor, "S1", VALUES).values()) == pytest.approx([10, 11])


def test_an_export_imports_again_but_is_never_calibrated_twice(open_site, tmp_path):
    site = SITE + '[[sensors]]\nid = "=井戸 (m), \\"1\\""\nkind = "water_level"'
    monitor, out = open_site(site), io.StringIO()
    load(monitor, written(tmp_path, 'time,W1,P1,"=井戸 (m), ""1"""\n2026-03-01 09:00,3.1,20,2.5\n'))
    write_selection(out, monitor.site, monitor.store, Selection(list(monitor.site.sensors), None, None), None)
    path = written(tmp_path, out.getvalue())
    assert counts(load(monitor, path)) == (0, 2, 0)
    assert "P1 is not imported" in notes(prepare(monitor, path, Choices()).recording)
