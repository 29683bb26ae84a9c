"""Ledgers in the styles of several made-up firms. Expected values are worked out by hand from each."""

from datetime import datetime, timedelta

import pytest

from groundwatch.errors import UserError
from groundwatch.ingest.ledger import read_ledger, site_text, values
from groundwatch.site import parse_site
from tests.support.ledgers import csv_file, notes_of, site_of, workbook


def limits(found):
    return found and tuple(found.by_level.values())


def day(site, *numbers):
    return datetime(*numbers, tzinfo=site.tz)


def test_merged_headings_of_two_rows_with_sexagesimal_angles(tmp_path):
    wells = """
港町地区 観測井一覧表
作成日：令和7年4月1日
ブロック|孔番|緯度|||経度|||標高（T.P.m）||管理水位（GL-m）||孔径(mm)|設置年月日|摘要
||度|分|秒|度|分|秒|地盤|管頭|注意|警戒
A|ＢＷ－１|35|39|0|139|54|36|2.5|2.9|3|2.5|50|R6.11.5
|BW-2|35|39|1.8|139|54|0|2.4|2.3|3|2.5|50|令和6年11月|R7.6.30撤去
B|BW-3|35|39|3.6|139|54|0|2.4|2.8|－|－|50|2025/1/10|止水壁外
|BW-4|35|39|5.4|139|54|0|2.4|2.8|3.2|2.7|〃||撤去予定
※管頭標高は令和6年11月の測量による
"""
    merged = ["A1:H1", "A3:A4", "B3:B4", "C3:E3", "F3:H3", "I3:J3", "K3:L3", "M3:M4", "A5:A6", "A7:A8"]
    sheets = {"表紙": "計器台帳\n港町地区", "Sheet2": wells, "旧版": "孔番|地盤高\nBW-9|3"}
    site, ledger = site_of(workbook(tmp_path / "a.xlsx", sheets, [f"Sheet2!{each}" for each in merged], ["旧版"]))
    first, second, third, fourth = site.sensors
    assert (first.id, first.kind, first.latitude, first.longitude) == ("BW-1", "water_level", 35.65, 139.91)
    assert (first.ground_elevation_m, first.pipe_height_m, second.pipe_height_m) == (2.5, 0.4, -0.1)
    assert [limits(each.limits_depth_m) for each in site.sensors] == [(3, 2.5), (3, 2.5), None, (3.2, 2.7)]
    assert [(each.zone, each.outside_wall) for each in site.sensors] == [("A", 0), ("A", 0), ("B", 1), ("B", 0)]
    assert (first.installed, second.installed) == (day(site, 2024, 11, 5), day(site, 2024, 11, 1))
    assert (second.retired, third.retired, fourth.retired) == (day(site, 2025, 6, 30), None, None)
    assert all(words in notes_of(ledger) for words in ("sheet '旧版'", "sheet '表紙'", "line 9: left out"))
    assert [each.meaning.en for each in ledger.columns if each.letter == "M"] == ["not used"]


def test_one_list_of_all_kinds_in_shift_jis(tmp_path):
    text = """
地下水位低下工法 計測機器一覧,,,座標系：第9系
管理番号,種別,Y,X,地盤高,単位,第1管理値,第2管理値,計測間隔,メーカー,区分
WL1,自記水位計,1.05905E+04,-46580.25,3.1,GL-m,-3.0,-2.5,1時間,甲社,区域内
WL2,水位計,10600,-46590,3.2,T.P.m,0.4,0.9,10分,甲社,区域内
ST1,沈下計,10610,-46600,3.3,cm,2,3,1日2回,乙社,区域内
ST2,沈下板,10620,-46610,3.4,mm,▲20,▲30,月1回→年4回,,区域内
R1,雨量計,10630,-46620,,,,,毎時,丙社,区域外
K1,傾斜計,10640,-46630,,,,,毎時,丙社,区域内
合計,6台
"""
    site, ledger = site_of(csv_file(tmp_path, text, "cp932"))
    assert [each.kind for each in site.sensors] == ["water_level"] * 2 + ["settlement"] * 2 + ["rain"]
    well, other, gauge, plate, _ = site.sensors
    assert (site.site.plane_zone, well.x_north_m, well.y_east_m) == (9, -46580.25, 10590.5)
    assert (limits(well.limits_depth_m), limits(other.limits_depth_m)) == ((3, 2.5), (2.8, 2.3))
    assert limits(gauge.limits_mm) == limits(plate.limits_mm) == (20, 30)
    assert [each.interval / timedelta(hours=1) for each in (other, gauge, plate)] == [1 / 6, 12, 91 * 24]
    assert (gauge.read_by_hand, gauge.measures, plate.read_by_hand, plate.initial_elevation_m) == (0, None, 1, 3.4)
    assert "K1 (傾斜計) is left out" in notes_of(ledger) and "line 9: left out" in notes_of(ledger)


def test_an_english_schedule_with_tables_one_below_another(tmp_path):
    text = """
Harbour Road - Instrument Schedule
Grid: JGD2011 / Japan Plane Rectangular CS IX

Standpipes
Well ID,Area,Easting,Northing,Ground level,Top of casing,Target (m bgl),Alert (m bgl),Action (m bgl),Date installed
SP01,North,100,200,4.0,4.5,3.0,2.9,2.4,03/04/2025
SP02,North,110,210,4.1,4.5,3.0,2.9,2.4,25/04/2025

Settlement markers
Point No.,Area,Easting,Northing,Baseline RL (m),Alert (mm),Action (mm),Alarm (mm),Frequency
SM01,North,120,220,4.012,15,25,40,Monthly
SM02,South,130,230,4.020,15,25,40,Quarterly
BM1,,140,240,5.5,,,,Quarterly
"""
    site, _ = site_of(csv_file(tmp_path, text))
    well, _, marker, other, benchmark = site.sensors
    assert (site.name, site.site.language, site.site.plane_zone) == ("Harbour Road", "en", 9)
    assert (well.x_north_m, well.y_east_m, well.pipe_height_m, well.target_depth_m) == (200, 100, 0.5, 3)
    assert (limits(well.limits_depth_m), well.installed) == ((2.9, 2.4), day(site, 2025, 4, 3))
    assert (marker.initial_elevation_m, limits(marker.limits_mm)) == (4.012, (15, 25, 40))
    assert (marker.interval.days, other.interval.days, other.zone) == (30, 91, "South")
    assert (benchmark.benchmark, benchmark.limits_mm) == (True, None)


def test_houses_by_rows_of_corners_and_by_columns_of_corners(tmp_path):
    rows = """
建物No.,居住者,測点,緯度,経度,初期値(A.P.m),傾斜管理値(1/1000)
1,甲,1-A,"35°39'00.0""N","139°54'00.0""E",4.134,3
,,1-B,35度39分00.3秒,139度54分00.0秒,4.234,
2,乙,2-A,353901.0,1395400.0,4.0,1/200
,,2-B,353901.0,1395400.4,4.0,
"""
    site, _ = site_of(csv_file(tmp_path, rows))
    first, second = site.houses
    assert (first.name, first.gauges, second.gauges) == ("甲", ["1-A", "1-B"], ["2-A", "2-B"])
    # At this latitude a second of arc is 30.82 m northward and 25.15 m eastward.
    assert (first.corners[1].y_m, second.corners[1].x_m) == pytest.approx((9.25, 10.06), abs=0.02)
    assert (limits(first.limits_tilt_per_mille), limits(second.limits_tilt_per_mille)) == ((3,), (5,))
    assert site.sensor["1-A"].initial_elevation_m == pytest.approx(3.0, abs=0.001)

    wide = "家屋番号,間口(m),奥行(m),北西,北東,南東,南西\nH1,10,8,a1,a2,a3,a4\nH2,,,b1,b2,b3,b4\n"
    site, ledger = site_of(csv_file(tmp_path, wide))
    assert [(c.sensor, c.x_m, c.y_m) for c in site.houses[0].corners] == [
        ("a1", 0, 8),
        ("a2", 10, 8),
        ("a3", 10, 0),
        ("a4", 0, 0),
    ]
    assert len(site.sensors) == 8 and "house H2 is left out" in notes_of(ledger)


def test_rows_that_head_a_kind_or_a_zone_and_centred_headings_in_a_csv_file(tmp_path):
    text = """
No.,名称,座標,,管理基準値,,備考
,,X,Y,1次,2次,
【観測井】
第1工区
1,W1,10,20,GL-3.0m,GL-2.5m,
【沈下観測点】
2,S1,30,40,20mm,30mm,
第2工区
3,S2,50,60,20mm,30mm,
4,,,,,,
"""
    site, _ = site_of(csv_file(tmp_path, text), plane_zone="9")
    assert [(each.id, each.kind, each.zone, each.y_east_m) for each in site.sensors] == [
        ("W1", "water_level", "第1工区", 20),
        ("S1", "settlement", "第1工区", 40),
        ("S2", "settlement", "第2工区", 60),
    ]
    assert (limits(site.sensors[0].limits_depth_m), limits(site.sensors[2].limits_mm)) == ((3, 2.5), (20, 30))


def test_it_asks_about_what_is_unclear_and_nothing_else(tmp_path):
    path = csv_file(tmp_path, "計器番号,X,Y,地盤高,目標水位,高さ2,色\nW1,10,20,3.5,1.5,3.9,赤\nQ1,11,21,,,,青\n")
    questions = {each.key: each for each in read_ledger(path).questions}
    assert questions.keys() == {"column:目標水位", "column:高さ2", "kind:Q", "plane_zone"}
    assert list(questions["column:目標水位"].choices) == ["target_gl", "target_tp", "ignore"]
    with pytest.raises(UserError, match=r"(?s)--column '高さ2=MEANING'.*--kind Q=KIND.*--plane-zone N"):
        site_text(read_ledger(path), "trial")
    answers = {"column:目標水位": "target_tp", "column:F": "pipe_top", "kind:Q": "discharge", "plane_zone": "0"}
    site, ledger = site_of(path, **answers)
    well, pump = site.sensors
    assert (well.target_depth_m, well.pipe_height_m, well.x_north_m, pump.kind) == (2, 0.4, None, "discharge")
    assert ledger.columns[-1].meaning.en == "not used: the heading is not known"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("観測井,地盤高,目標水位(T.P.m)\nW1,,0.5\n", "cell C2: a level in T.P. needs the ground's elevation"),
        ("観測井,地盤高\nW1,3.o\n", "cell B2: '3.o' is not a number"),
        ("観測井,地盤高\nW1,3\nW1,4\n", "line 3: 'W1' is also at line 2"),
        ("観測井,地盤高,工区\nW1,3,A\n,4,A\n", "line 3: this row has no id"),
        ("観測井,一次管理値(GL-m),二次管理値(GL-m)\nW1,2,3\n", "line 2, sensors 'W1', limits_depth_m: limits are out"),
        ("沈下計,許容値\nS1,0.03\n", "0.03 mm of settlement. Write its unit"),
        ("Well,Installed\nW1,03/04/2025\n", "is not a clear date"),
        ("date,W1\n2026-01-01,3\n", "has no list of instruments"),
    ],
)
def test_a_mistake_is_named_at_its_cell(tmp_path, text, words):
    with pytest.raises(UserError) as error:
        site_of(csv_file(tmp_path, text))
    assert words in str(error.value)


def test_the_old_datum_is_converted_and_a_stated_zone_is_not_overruled(tmp_path):
    # The origin of Japan's coordinates, on the Tokyo datum and on JGD2000, as the national survey gives them.
    site, _ = site_of(csv_file(tmp_path, "旧日本測地系\n観測井,緯度,経度\nW1,35 39 17.5148,139 44 40.5020\n"))
    world = values.degrees("35 39 29.1572"), values.degrees("139 44 28.8759")
    assert values.degrees("1.4005E+02") == 140.05
    assert site.positions["W1"] == pytest.approx(world, abs=5e-5)
    with pytest.raises(UserError, match="plane zone 9, not 8"):
        site_of(csv_file(tmp_path, "第Ⅸ系\n観測井,X,Y\nW1,1,2\n"), plane_zone="8")


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        ("1回/月", 720),
        ("3ヶ月に1回", 2184),
        ("週2回", 84),
        ("隔週", 336),
        ("毎正時", 1),
        ("15 min", 0.25),
        ("4 per year", 2184),
        ("随時", None),
    ],
)
def test_intervals(cell, hours):
    assert values.interval(cell) == (hours and timedelta(hours=hours))


def test_the_consultants_ledger_needs_no_question_and_has_each_limit_once(shared):
    ledger = read_ledger(shared / "cases/consultant/ledger.xlsx")
    site = parse_site(text := site_text(ledger, "trial"))
    assert (len(site.sensors), len(site.houses), site.site.plane_zone) == (207, 15, 9)
    assert [text.count(key) for key in ("target_depth_m", "limits_depth_m", "critical = 50")] == [1, 1, 1]
    assert [each.id for each in site.sensors if each.outside_wall] == ["W-23", "W-24", "W-25"]
    assert (site.sensor["W-2"].target_depth_m, limits(site.sensor["W-2"].limits_depth_m)) == (3, (3, 2.5))
    assert (site.sensor["H1-1"].limits_mm, site.sensor["P-1"].kind) == (None, "discharge")


def test_limits_for_wells_and_for_gauges_side_by_side(tmp_path):
    text = """
記号,名称,緯度・経度,H(m),水位管理値(GL-m),Settlement trigger,Settlement limit,Inside wall?,起動水位(m),流入高
(-),,,,,(mm),(mm),,,(m)
W-1,観測井1,"35.5, 139.5",3.2,2.5,,,No,,
S-1,沈下板1,35°30'00"N 139°30'00"E,3.3,,20,50,,,
P-1,1号ポンプ,,,,,,,0.5,1.2
"""
    well, plate, pump = site_of(csv_file(tmp_path, text))[0].sensors
    assert (well.limits_depth_m.warning, well.ground_elevation_m, well.outside_wall) == (2.5, 3.2, True)
    assert (plate.limits_mm.caution, plate.limits_mm.critical, plate.initial_elevation_m) == (20, 50, 3.3)
    assert (well.position(None), plate.position(None), pump.kind) == ((35.5, 139.5), (35.5, 139.5), "discharge")


def test_a_turned_table_a_list_of_houses_apart_and_sheets_of_other_things(tmp_path):
    sheets = {
        "改訂履歴": "No.|日付|名称|備考\n1|2025/4/1|初版|なし",
        "井戸": "観測井諸元\n観測井番号|W-1|W-2\n地盤高(T.P.m)|3.2|3.3\n目標水位(T.P.m)|0.2|0.2\n備考|保護蓋撤去|",
        "測点": "点名|X|Y|初期標高|観測方法\nH1-1|0|0|3.1|水準測量\nH1-2|0|8|3.2|自動",
        "建物": "家屋番号|所有者|管理値\nH1|甲|3/1000",
    }
    site, ledger = site_of(workbook(tmp_path / "a.xlsx", sheets), plane_zone="9")
    assert [(each.target_depth_m, each.retired) for each in site.sensors[:2]] == [(3, None), (3.1, None)]
    (house,) = site.houses
    assert (house.name, house.gauges, limits(house.limits_tilt_per_mille)) == ("甲", ["H1-1", "H1-2"], (3,))
    assert [site.sensor[name].measures for name in house.gauges] == ["elevation", None]
    assert "sheet '改訂履歴': left out" in notes_of(ledger) and "'初期標高' is not used for" in notes_of(ledger)


def test_a_house_may_go_by_its_name_and_a_limit_may_tell_the_kind(tmp_path):
    text = "家屋名,測点,方位,x_north_m,y_east_m\n甲邸,K1,NW,8,0\n甲邸,K2,NE,8,10\n\n"
    text += "測点No,初期地盤高,沈下量 許容値\n7,3.1,50\n"
    site, _ = site_of(csv_file(tmp_path, text), plane_zone="9")
    assert (site.houses[0].id, site.houses[0].corners[1].x_m, site.sensor["7"].limits_mm.critical) == ("甲邸", 10, 50)
