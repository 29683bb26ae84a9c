import csv
import json
from datetime import datetime
from zipfile import ZipFile

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from groundwatch.ingest.amendments import Amendments
from groundwatch.monitor.entry.amendments import correct, undo, withdraw
from groundwatch.reports import exports
from groundwatch.reports.workbook import Sheet, write_workbook
from groundwatch.site.signature import Signature
from groundwatch.verdict.state import states
from tests.support.sites import HEAD, HOUR, NOW, command, native, receive

FORMULA = "=1+1"
SITE = f"""{HEAD}language = "ja"
plane_zone = 9

[[sensors]]
id = "観測井1"
kind = "water_level"
x_north_m = 0
y_east_m = 0

[[sensors]]
id = "{FORMULA}"
kind = "settlement"
limits_mm = {{ warning = 30 }}
"""


@pytest.fixture
def monitor(open_site):
    monitor = open_site(SITE)
    receive(
        monitor, native(NOW - HOUR, **{"観測井1": -9999, FORMULA: -0.5}), native(NOW, **{"観測井1": 3.1, FORMULA: 31})
    )
    monitor.analyse()
    return monitor


def test_a_workbook_has_a_sheet_for_each_kind_and_no_formula(monitor, tmp_path):
    command("export", tmp_path, "--output", path := tmp_path / "values.xlsx")
    book = CalamineWorkbook.from_path(path)
    assert book.sheet_names == ["地下水位", "沈下量"]
    noon = datetime.fromisoformat("2026-04-01T12:00")
    assert book.get_sheet_by_name("沈下量").to_python()[2] == [noon, FORMULA, 31, "mm", "good", ""]
    assert book.get_sheet_by_name("地下水位").to_python()[1][4:] == ["bad", "sentinel"]
    assert b"<f>" not in ZipFile(path).read("xl/worksheets/sheet2.xml")


def test_a_full_sheet_continues_on_the_next(monitor, tmp_path, monkeypatch):
    monkeypatch.setattr(exports, "SHEET_ROWS", 1)
    exports.save_values(
        path := tmp_path / "v.xlsx", monitor.site, monitor.store, exports.Selection(monitor.site.sensors[1:])
    )
    book = CalamineWorkbook.from_path(path)
    assert {name: book.get_sheet_by_name(name).to_python()[1][2] for name in book.sheet_names} == {
        "沈下量": -0.5,
        "沈下量 (2)": 31,
    }


def test_a_csv_file_suits_japanese_excel(monitor, tmp_path):
    command("export", tmp_path, "--since", "2026-04-01T12:00", "--output", path := tmp_path / "values.csv")
    assert path.read_bytes().decode() == (
        "\ufefftime,sensor,value,unit,quality\r\n"
        "2026-04-01T12:00:00+09:00,観測井1,3.1,m,good\r\n"
        "2026-04-01T12:00:00+09:00,'=1+1,31.0,mm,good\r\n"
    )


def test_a_map_has_longitude_first_and_keeps_points_without_a_position(monitor, tmp_path):
    command("export", tmp_path, "--output", path := tmp_path / "map.geojson")
    well, gauge = json.loads(path.read_text("utf-8"))["features"]
    assert well["geometry"]["coordinates"] == pytest.approx([139 + 50 / 60, 36])  # the origin of zone IX
    assert (well["properties"]["value"], well["properties"]["state"]) == (3.1, "unknown")  # by now it is stale
    assert (gauge["geometry"], gauge["properties"]["state"]) == (None, "warning")


@pytest.mark.parametrize(
    ("name", "cause"), [("values.pdf", "end the file's name"), ("no/values.csv", "cannot be written")]
)
def test_a_file_that_cannot_be_made_is_explained(monitor, tmp_path, name, cause):
    assert cause in command("export", tmp_path, "--output", tmp_path / name, status=2).stderr


def test_a_span_that_runs_backwards_is_refused(monitor, tmp_path):
    done = command("export", tmp_path, "--since", "2026-04-02", "--until", "2026-04-01", status=2)
    assert (done.stdout, done.stderr[:48]) == ("", "--since: 2026-04-02 is after --until 2026-04-01,")


def test_a_workbook_keeps_every_cell_across_blocks_and_sheets(tmp_path):
    texts = ["<b>&", " 井戸 ", "=1+1", "", "_x0041_", "a\x07b", "1-2"]
    times = pd.date_range("2026-04-01 09:00:01", periods=7, freq="7h")
    rows = pd.DataFrame({"time": times, "value": [0.1 + 0.2, 1e-7, -3.0, 1.5e300, 0.0, 1.0, 2.0], "text": texts})
    write_workbook(
        path := tmp_path / "b.xlsx", [Sheet("S", list(rows), [rows[:2], rows[2:]]), Sheet("T", ["a", "b"], [])], 3
    )
    book = CalamineWorkbook.from_path(path)
    assert book.sheet_names == ["S", "S (2)", "S (3)", "T"]
    found = [row for name in book.sheet_names for row in book.get_sheet_by_name(name).to_python()[1:]]
    assert found == rows.to_numpy().tolist()


def test_each_form_shows_each_change_and_keeps_the_original(monitor, tmp_path):
    correct(monitor, FORMULA, NOW, 13, Signature("当直", "=a typo"))
    undo(monitor, 1, Signature("係長", "another typo"))
    correct(monitor, FORMULA, NOW, 3.1, Signature("係長", "the field book"))
    withdraw(monitor, "観測井1", NOW, NOW, Signature("当直", "pipe flushed"))

    made = "2026-04-01T12:00:00+09:00"
    rows = list(csv.DictReader(command("export", tmp_path).stdout.splitlines()))
    assert [(row["quality"], row["original"], row["amendments"]) for row in rows[1:]] == [
        ("bad", "3.1", f"#4 withdraw (当直, {made}): pipe flushed"),
        ("good", "", ""),
        (
            "good",
            "31.0",
            f"#1 correct 31.0 -> 13.0 (当直, {made}): =a typo; #2 undo #1 (係長, {made}): another typo; "
            f"#3 correct 31.0 -> 3.1 (係長, {made}): the field book",
        ),
    ]

    book, gauge = Amendments(monitor.journal), monitor.site.sensors[1:]
    exports.save_values(path := tmp_path / "v.xlsx", monitor.site, monitor.store, exports.Selection(gauge), book)
    sheets, noon = CalamineWorkbook.from_path(path), datetime.fromisoformat("2026-04-01T12:00")
    assert sheets.get_sheet_by_name("沈下量").to_python()[2][2:7] == [3.1, "mm", "good", "", 31]
    assert sheets.get_sheet_by_name("修正記録").to_python()[1:] == [
        [noon, FORMULA, 31, 13, 1, "correct", noon, "当直", "=a typo", "", 2],
        [noon, FORMULA, 31, "", 2, "undo", noon, "係長", "another typo", "", ""],
        [noon, FORMULA, 31, 3.1, 3, "correct", noon, "係長", "the field book", "", ""],
    ]

    history = monitor.history()
    point = json.loads(exports.geojson(history, states(history, []), None, book))["features"][1]["properties"]
    assert (point["value"], point["original"]) == (3.1, 31)

    before = exports.Selection(gauge, None, NOW - HOUR)
    exports.save_values(path := tmp_path / "v.csv", monitor.site, monitor.store, before, book)
    assert path.read_text("utf-8-sig").startswith("time,sensor,value,unit,quality\n")
