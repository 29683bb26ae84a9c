"""Zones, hour columns, midnights, and reports laid out as calendars."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from groundwatch.errors import UserError
from groundwatch.ingest.files import read_table
from tests.support.files import imported, notes, recorded, series, written
from tests.support.sites import TRIAL


def times(folder, text, **options):
    return list(series(written(folder, text), **options)["W1"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("DateTimeUTC,W1\n2026-01-07 19:00,1", ["2026-01-07T19:00+00:00"]),
        ("datetimeutc,W1\n2026-01-07 19:00,1", ["2026-01-07T19:00+00:00"]),
        ("time (Z),W1\n2026-01-07 19:00,1", ["2026-01-07T19:00+00:00"]),
        ("time (+0100),W1\n2026-01-07 19:00,1", ["2026-01-07T19:00+01:00"]),
        ("Offset from UTC (hours),-5\ntime,W1\n2026-01-07 19:00,1", ["2026-01-07T19:00-05:00"]),
        ("タイムゾーン,日本\ntime,W1\n2026-01-07 19:00,1", ["2026-01-07T19:00+09:00"]),
        ("Logger: MST-100\ntime,W1\n2026-01-07 19:00,1", ["2026-01-07T19:00"]),
        ("date,time,,W1\n2026-01-07,12:30,AM,1\n2026-01-07,9:00,PM,1", ["2026-01-07T00:30", "2026-01-07T21:00"]),
        ("日時,区分,W1\n2026-01-07 9:00,午後,1", ["2026-01-07T21:00"]),
        ("YYYYMMDD,HH,W1\n20260401.0,1.0,1", ["2026-04-01T01:00"]),
        ("time_utc,time_local,W1\n2026-01-07 19:00,2026-01-07 11:00,1", ["2026-01-07T19:00+00:00"]),
        ("local time,UTC time,W1\n2026-01-07 11:00,2026-01-07 19:00,1", ["2026-01-07T11:00"]),
        ("time,TimeOffset,W1\n2026-01-07 11:00,-8:00,1", ["2026-01-07T11:00-08:00"]),
        ("time,UTCOffset,W1\n2026-01-07 11:00,-7,1", ["2026-01-07T11:00-07:00"]),
        (
            "time,,W1\n2025-11-02 01:30,CDT,1\n2025-11-02 01:30,CST,2",
            ["2025-11-02T01:30-05:00", "2025-11-02T01:30-06:00"],
        ),
        ("time,W1\n時差:GMT+0:00/夏時間:off,Ch.1\n2026-06-10 12:00,1", ["2026-06-10T12:00+00:00"]),
        ("Time Zone,(UTC-08:00) Pacific Time (US & Canada)\ntime,W1\n2026-06-10 12:00,1", ["2026-06-10T12:00-07:00"]),
        ("x,y,utc_offset_seconds,timezone\n5.5,1.5,0,GMT\ntime,W1\n2026-06-10 12:00,1", ["2026-06-10T12:00+00:00"]),
        ("UTC offset: -5\ntime,W1\n2026-06-10 12:00,1", ["2026-06-10T12:00-05:00"]),
        ("Exported 2026-07-01 10:00 UTC\ntime,W1\n2026-06-10 12:00,1", ["2026-06-10T12:00"]),
        ("time,W1\n2026-06-10 12:00,1\n※時刻は世界標準時", ["2026-06-10T12:00+00:00"]),
        ("YYYYMMDD,HH,W1\n20260401,1,1\n20260401,24,2", ["2026-04-01T01:00", "2026-04-02T00:00"]),
        ("# STN,YYYYMMDD,   HH,W1\n260,20260401,1,1", ["2026-04-01T01:00"]),
        ("Datum;Stunde;W1\n01.04.2026;7;1", ["2026-04-01T07:00"]),
        ("year,month,day,hour (UTC),W1\n2026,4,1,7,1", ["2026-04-01T07:00+00:00"]),
        ("#YY MM DD hh mm W1\n2026 04 01 07 30 1.5\n2026 04 01 08 00 1.5", ["2026-04-01T07:30", "2026-04-01T08:00"]),
        ("Year,DOY,Hour,W1\n2026,91,1330,1", ["2026-04-01T13:30"]),
        ("Time,Year,Month,Day,W1\n46113.5,2026,4,1,1", ["2026-04-01T12:00"]),
        ("time,W1\n2026_04_15 01:00,1", ["2026-04-15T01:00"]),
    ],
)
def test_times(tmp_path, text, expected):
    assert times(tmp_path, text) == expected


@pytest.mark.parametrize(
    ("written_as", "hours"),
    [
        ("14 22,14 23,14 0,15 1", [22, 23, 24, 25]),
        ("14 22,14 23,14 0", [22, 23, 24]),
        ("15 1,14 0,14 23", [25, 24, 23]),
        ("14 2,14 1,14 0,13 23", [2, 1, 0, -1]),  # newest first
        ("14 22,14 23,14 0,14 1", [22, 23, 0, 1]),  # a second download of the same day
        ("14 9,14 0", [9, 0]),
    ],
)
def test_midnight_on_the_old_date(tmp_path, written_as, hours):
    rows = "".join(f"2026/05/{stamp}:00,1\n" for stamp in written_as.split(","))
    midnight = datetime.fromisoformat("2026-05-14")
    assert times(tmp_path, f"time,W1\n{rows}") == [f"{midnight + timedelta(hours=n):%Y-%m-%dT%H:%M}" for n in hours]


def test_the_repeated_hour_is_told_apart_in_either_order(tmp_path):
    start, zone = datetime.fromisoformat("2025-10-25T23:00Z"), ZoneInfo("Europe/Berlin")
    instants = [(start + timedelta(minutes=25 * n)).astimezone(zone) for n in range(10)]
    for ordered in (instants, instants[::-1]):
        text = "time (CET/CEST),W1\n" + "".join(f"{time:%Y-%m-%d %H:%M},1\n" for time in ordered)
        assert times(tmp_path, text) == [time.isoformat(timespec="minutes") for time in ordered]


def test_a_zone_in_doubt_is_settled_by_the_option_or_by_the_sites_own(open_site, tmp_path):
    path, expected = written(tmp_path, "time (BST),W1\n2025-07-01 12:00,1"), {"W1": [("2025-07-01T11:00", 1)]}
    with pytest.raises(UserError, match=r"BST.*--timezone"):
        imported(open_site(), path)
    assert imported(open_site(), path, zone=ZoneInfo("Europe/London")) == expected
    assert imported(open_site(TRIAL.replace("Asia/Tokyo", "Europe/London")), path) == expected


def test_hours_in_a_column_that_is_not_understood_stop_the_import(open_site, tmp_path):
    path = written(tmp_path, "date,godzina,W1\n" + "".join(f"2026-03-01,{n},3.{n}\n" for n in range(3)))
    with pytest.raises(UserError, match="several values at most of its times"):
        imported(open_site(), path)


def calendar(title, across, down, value):
    rows = ([str(row), *(str(value(row, column)) for column in across)] for row in down)
    return (
        "\n".join([title, ",".join(["", *map(str, across), "平均"]), *(",".join([*row, "9"]) for row in rows)]) + "\n"
    )


@pytest.mark.parametrize(
    "title",
    [
        "月報 令和8年2月 観測井 W1",
        "Well: W1,February 2026",
        "令和7年度2月,W1",
        "W1 2026/02",
        "W1 月報 令和八年二月",
        "W1 二〇二六年二月分",
        "W1,202602",
        "W1,Feb-26",
        "W1 02/2026",
        "令和7年度 観測業務\nW1 2月",
        "設置 2024年5月\nW1 2026/2/1~2026/2/28",
    ],
)
def test_days_against_hours_either_way_round(tmp_path, title):
    def value(day, hour):
        return "-" if day > 28 else day + int(hour.rstrip("時")) / 100

    hours, first = [f"{hour}時" for hour in range(1, 25)], datetime.fromisoformat("2026-02-01")
    expected = {
        f"{first + timedelta(day - 1, hours=hour):%Y-%m-%dT%H:%M}": day + hour / 100
        for day in range(1, 29)
        for hour in range(1, 25)
    }
    upright = calendar(title, hours, range(1, 32), value) + "最高," + "5," * 24
    assert series(path := written(tmp_path, upright)) == {"W1": expected}
    assert "'平均'" in notes(recorded(path))
    turned = calendar(title, range(1, 32), hours, lambda hour, day: value(day, hour))
    assert series(written(tmp_path, turned)) == {"W1": expected}


def test_months_below_each_other_and_a_fiscal_year(tmp_path):
    months = [calendar(title, range(24), [1], lambda *_: 1) for title in ("W1 2026年1月 単位:cm", "2026年2月")]
    assert list(series(written(tmp_path, "".join(months)))["W1 [cm]"])[::24] == ["2026-01-01T00:00", "2026-02-01T00:00"]
    year = calendar("令和7年度 年報 測点:W1", [f"{n % 12 + 1}月" for n in range(3, 15)], [5], lambda *_: 1)
    assert times(tmp_path, year)[::11] == ["2025-04-05T00:00", "2026-03-05T00:00"]


def test_a_calendar_without_its_month_is_refused_and_numbered_points_are_no_hours(tmp_path):
    with pytest.raises(UserError, match=r"line 2: .*which year and month"):
        series(written(tmp_path, calendar("W1 作成日 2026年3月5日", range(1, 25), [1, 2], lambda *_: 1)))
    assert len(series(written(tmp_path, calendar("", range(1, 25), ["2026-03-01"], lambda *_: 1)))) == 25


@pytest.mark.parametrize(
    ("heading", "hour_utc"), [("Time (Singapore)", 1), ("Time (Japan)", 0), ("Time (New York)", 14)]
)
def test_a_place_beside_the_word_time_is_its_zone(tmp_path, heading, hour_utc):
    (file := tmp_path / "wells.csv").write_text(f"{heading},W1\n2026-01-15 09:00,3.1\n")
    assert read_table(file).index[0].tz_convert("UTC").hour == hour_utc
