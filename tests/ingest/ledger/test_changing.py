from datetime import UTC, datetime, timedelta

import pytest
import tomlkit
from python_calamine import CalamineWorkbook

from groundwatch.errors import UserError
from groundwatch.ingest.ledger import apply_changes, changes, read_ledger, site_text, write_ledger
from groundwatch.site import parse_site
from tests.support.ledgers import csv_file, notes_of

NOW = datetime(2026, 9, 1, tzinfo=UTC)
SITE = """# Agreed with the committee.
[site]
id = "trial"
name = "Ｂ地区"
plane_zone = 9

[[zones]]
id = "東（１）"
[[zones]]
id = "west"

[[defaults]]
kind = "water_level"
target_depth_m = 3.0  # of the design
[[defaults]]
kind = "water_level"
zone = "west"
target_depth_m = 3.5
interval = "10min"

[[sensors]]
id = "Ｗ１"
name = "=1+1"
kind = "water_level"
zone = "東（１）"
x_north_m = -41195.697
y_east_m = 19807.253
ground_elevation_m = 3.25
position = "midway"
limits_depth_m = { warning = 2.5, critical = -0.2 }
installed = 2025-04-01T09:30:00
spike_size = 0.4  # it is noisy

[[sensors]]
id = "002"
kind = "water_level"
latitude = 35.123456789
longitude = 139.5

# Beyond the sheet piles.
[[sensors]]
id = "W3"
kind = "water_level"
outside_wall = true
limits_drawdown_m = { caution = 0.2, critical = 0.5 }
read_by_hand = true
interval = "2w"

[[sensors]]
id = "S1"
kind = "settlement"
paired_well = "W3"
information_only = true
limits_mm = { caution = 20, critical = 40 }

[[sensors]]
id = "C1"
kind = "settlement"
measures = "elevation"
initial_elevation_m = 3.874
read_by_hand = true

[[sensors]]
id = "C2"
kind = "settlement"
retired = 2026-01-01

[[sensors]]
id = "BM"
kind = "settlement"
measures = "elevation"
initial_elevation_m = 4.215
benchmark = true

[[houses]]
id = "H1"
name = "Owner"
corners = [{ x_m = 1, y_m = 2, sensor = "C1", ground_sensor = "S1" }, { x_m = 9, y_m = 2, sensor = "C2" }]
""" + "".join(
    f'[[sensors]]\nid = "{kind}"\nkind = "{kind}"\n'
    for kind in (
        "pore_pressure",
        "discharge",
        "pump_state",
        "rain",
        "evaporation",
        "temperature",
        "barometer",
        "river_level",
        "acceleration",
    )
)


def loaded(folder, rows, last_read=None):
    site = parse_site(SITE)
    ledger = read_ledger(csv_file(folder, rows), site=site, now=NOW)
    found = changes(site, ledger, last_read or {}, NOW)
    apply_changes(document := tomlkit.parse(SITE), found)
    after = parse_site(document.as_string())
    assert changes(after, ledger, last_read or {}, NOW) == []
    return after, document.as_string(), [each.text.en for each in found], ledger


@pytest.mark.parametrize("language", ["en", "ja"])
def test_a_round_trip_changes_nothing(tmp_path, language):
    write_ledger(path := tmp_path / "ledger.xlsx", site := parse_site(SITE), language)
    ledger = read_ledger(path, site=site)
    assert (ledger.questions, changes(site, ledger, {}, NOW)) == ([], [])
    assert [each for each in ledger.columns if "not used" in each.meaning.en] == []
    assert "=1+1" in CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()[4]
    anew = parse_site(site_text(read_ledger(path), "trial"))
    assert sorted(each.kind for each in anew.sensors) == sorted(each.kind for each in site.sensors)
    assert (anew.sensor["W3"], anew.sensor["S1"]) == (site.sensor["W3"], site.sensor["S1"])


def test_a_blank_ledger_has_no_instruments(tmp_path):
    write_ledger(path := tmp_path / "blank.xlsx", None, "ja")
    with pytest.raises(UserError, match="has no list of instruments"):
        read_ledger(path)


def test_a_limit_changed_for_all_is_changed_in_its_default_and_the_rest_survives(tmp_path):
    rows = "観測井,目標水位(GL-m),設置日\nW1,3.2,2025-04-01 9:30\n002,3.2,\nW3,,\nW4,3.2,R8.8.1\n"
    site, text, said, ledger = loaded(tmp_path, rows)
    assert said[:2] == ["Ｗ１: target_depth_m 3.0 → 3.2", "002: target_depth_m 3.0 → 3.2"]
    new = '[[sensors]]\nid = "W4"\nkind = "water_level"\ninstalled = 2026-08-01\n'
    assert sorted(text.replace(new, "").split()) == sorted(SITE.replace("3.0  # of", "3.2  # of").split())
    assert site.sensor["W4"].target_depth_m == 3.2
    assert "Left as they are" in notes_of(ledger)


def test_one_wells_limit_is_its_own_and_a_new_zone_brings_no_unseen_change(tmp_path):
    site, _, said, _ = loaded(tmp_path, "観測井,工区,目標水位(GL-m)\nW1,west,3\n002,north,\nW3,-,\n")
    assert said == [
        'north: added "zone"',
        'Ｗ１: zone "東（１）" → "west"',
        '002: zone - → "north"',
        "002: target_depth_m 3.0 → -",
    ]
    well = site.sensor["Ｗ１"]
    assert (well.target_depth_m, well.interval, site.sensor["002"].target_depth_m) == (3, timedelta(hours=1), None)


def test_what_is_taken_off_is_retired_if_it_has_readings_or_is_named_elsewhere(tmp_path):
    site, text, said, _ = loaded(tmp_path, "観測井,地盤高\nW9,3\n", {"Ｗ１": datetime(2026, 7, 5, 3, tzinfo=UTC)})
    assert said[1:] == [
        "Ｗ１: retired from 2026-07-06; its readings are kept",
        "002: removed; it has no readings",
        "W3: retired from 2026-09-01; its readings are kept",
    ]
    assert "002" not in site.sensor and '# Beyond the sheet piles.\n[[sensors]]\nid = "W3"' in text


def test_a_change_that_would_alter_the_meaning_of_readings_is_refused(tmp_path):
    with pytest.raises(UserError, match="line 2: S1 has readings"):
        loaded(tmp_path, "沈下観測点,初期標高\nS1,3.2\n", {"S1": NOW})


def test_a_ledger_of_houses_leaves_other_points_alone_and_a_shorter_interval_is_dated(tmp_path):
    rows = "家屋番号,測点名,X,Y,観測頻度\nH1,C1,0,0,10分\nH1,C2,0,8,\nH2,D1,20,0,\nH2,D2,20,8,\n"
    site, *_ = loaded(tmp_path, rows, {"C1": NOW})
    assert [house.gauges for house in site.houses] == [["C1", "C2"], ["D1", "D2"]]
    assert (site.sensor["S1"].retired, site.houses[0].corners[0].ground_sensor) == (None, "S1")
    assert [site.sensor["C1"].interval_after(NOW + timedelta(days)).seconds for days in (-1, 1)] == [3600, 600]
