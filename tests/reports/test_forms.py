"""The workbooks for people. LibreOffice opens all of them, and the tests read what it saved."""

import subprocess
from datetime import date, datetime
from urllib.parse import unquote

import pytest
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

from groundwatch.cli import app
from groundwatch.monitor.entry import amendments, hand_readings
from groundwatch.monitor.levelling import benchmarks
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import Settings
from groundwatch.reports.exports import Selection
from groundwatch.reports.forms import order, save_form
from tests.support import levelling
from tests.support.forms import HOME, client_of
from tests.support.instruments import sensor
from tests.support.servers import program
from tests.support.sites import HEAD, FakeClock, native, receive

RAISED = 'revisions = [{ start = 2026-03-02, reason = "paved", ground_elevation_m = 5.5 }]'
WELL = sensor("W1", "water_level", f"ground_elevation_m = 5\npipe_height_m = 0.5\ntarget_depth_m = 3\n{RAISED}")
SITE = levelling.SITE + WELL + sensor("R1", "rain") + "".join(sensor(f"={n}+1", "water_level") for n in range(27))
DEPTHS_M = {"01T09": 3.2, "01T10": 3.4, "02T09": 2.9, "02T10": 9.9}


def at(time):
    return datetime.fromisoformat(f"2026-03-{time}:00+09:00")


@pytest.fixture(scope="module")
def monitor(tmp_path_factory):
    ((folder := tmp_path_factory.mktemp("forms")) / "site.toml").write_text(SITE, encoding="utf-8")
    with Monitor(folder, Settings({}), FakeClock()) as monitor:
        receive(monitor, *(native(at(time), W1=depth, R1=1.5, **{"=26+1": 1}) for time, depth in DEPTHS_M.items()))
        amendments.withdraw(monitor, "W1", at("02T10"), None, levelling.SIGNED)
        hand_readings.enter(monitor, "W1", at("01T10").replace(minute=20), 3.92)
        levelling.load(monitor, levelling.sheet(levelling.rows()))
        benchmarks.correct(monitor, *(found := benchmarks.moved(monitor)[0])[:2], found.elevation_m, levelling.SIGNED)
        yield monitor


@pytest.fixture(scope="module")
def books(monitor):
    folder, names = monitor.site_file.parent, {}
    for form, language in (("columns", "ja"), ("daily", "en"), ("monthly", "ja"), ("levelling", "ja")):
        wanted = order(monitor, form, Selection(monitor.site.sensors), None, language)
        save_form(folder / (names.setdefault(form, wanted.name(monitor))), monitor, wanted)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    office = [program("soffice", "libreoffice-calc-nogui"), profile, "--headless", "--convert-to", "ods"]
    subprocess.run([*office, *names.values()], cwd=folder, check=True, capture_output=True, timeout=600)
    opened = {form: CalamineWorkbook.from_path((folder / name).with_suffix(".ods")) for form, name in names.items()}
    return {
        form: {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
        for form, book in opened.items()
    }


def export(monitor, *options):
    return CliRunner().invoke(app, ["export", *map(str, [monitor.site_file, *options])])


def row_of(sheet, first):
    return next(row for row in sheet if row[0] == first)


def test_each_sensor_has_a_column_that_names_its_datum(books):
    book, nine = books["columns"], at("02T09").replace(tzinfo=None)
    assert list(book) == [
        "地下水位 GL−",
        "地下水位 T.P.",
        "沈下量",
        "標高 T.P.",
        "降水量",
        "除外した値",
        "手測り",
        "修正記録",
    ]
    headings, *depths = book["地下水位 GL−"]
    assert (headings[:3], headings[28]) == (["日時 (Asia/Tokyo)", "W1 (GL−m)", "=0+1 (GL−m)"], "=26+1 (GL−m)")
    assert [(row[1], row[28]) for row in depths] == [(3.2, 1), (3.4, 1), (2.9, 1), ("", 1)]
    assert book["地下水位 T.P."][0] == ["日時 (Asia/Tokyo)", "W1 (T.P. m)"]
    assert [row[1] for row in book["地下水位 T.P."][1:4]] == [1.8, 1.6, 2.6]
    assert book["地下水位 T.P."][3][0] == nine
    assert book["除外した値"][1][1:] == ["W1", 9.9, "GL−m", "棄却"]
    assert book["手測り"][1][:5] == [at("01T10").replace(minute=20, tzinfo=None), "W1", 3.92, 3.42, 1.58]
    assert books["daily"]["Rain"] == [["Day (total)", "R1 (mm)"], [date(2026, 3, 1), 3], [date(2026, 3, 2), 3]]


def test_the_monthly_report_sums_up_last_month(books):
    book = books["monthly"]
    assert book["総括表"][0][0] == "観測月報 2026年3月　総括表"
    assert row_of(book["総括表"], "W1")[2:] == pytest.approx([5.5, 3, 3.1, 2.9, 3.4, 2.5, 2.15, 2.6, 1.6, 29, 1])
    assert row_of(book["地下水位 GL−"], date(2026, 3, 1))[1] == pytest.approx(3.3)
    assert row_of(book["降水量"], "合計")[1] == 6
    assert "第8回 水準測量 03-10" in book


def test_the_results_give_each_survey_s_change_and_the_total(books):
    last, record = books["levelling"].values()
    assert row_of(last, "S-12")[2:7] == [3.6, 3.57, 3.569, 1, 31]  # 32 (1 − e^(−n/2.5)) is 30.05 and 30.70
    assert row_of(last, "BM-1")[4:7] == [4.209, 0, 6]
    assert row_of(last, "BM-2")[4:7] == [5.102, 0, 0]
    assert row_of(record, "S-9")[8] == "亡失"
    assert "基準点 BM-2 を T.P. 5.102 m に固定して補正（checked）" in str(record)


def test_files_are_named_for_site_period_and_language(monitor, tmp_path):
    with client_of(monitor) as client:
        for query, name in (
            ("workbook?form=monthly&month=2026-02&lang=ja", "trial_monthly_20260201-20260228_ja.xlsx"),
            ("workbook?form=levelling&lang=en", "trial_levelling_20250510-20260310_en.xlsx"),
            ("values?sensor=W1&since=2026-02-15", "trial_values_20260215-20260302_en.csv"),
        ):
            assert name in unquote(client.get(HOME + query).headers["content-disposition"])
        assert "Month: write a month that has begun" in client.get(HOME + "workbook?form=monthly&month=2027-01").text
    export(monitor, "--form", "daily", "--sensor", "W1", "--lang", "ja", "--output", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["trial_daily_20260301-20260302_ja.xlsx"]
    assert "give --month in place" in str(export(monitor, "--form", "monthly", "--since", "2026-03-01").exception)
    assert export(monitor, "--health").stdout == "time,logger,metric,value\n"


def test_values_of_a_sensor_that_was_taken_out_are_exported_and_named(open_site):
    receive(open_site(HEAD + WELL + sensor("R1", "rain")), native(at("01T09"), W1=3, R1=1))
    done = export(open_site(HEAD + WELL))
    assert "no longer has R1" in done.stderr
    assert ",R1,1" in done.stdout
