"""Ways of stating heights and limits that could be misread without a word. Expected values are worked out by hand."""

import pytest
import xlsxwriter

from groundwatch.ingest.ledger import read_ledger
from tests.support.ledgers import csv_file, notes_of, site_of, workbook


def limits(found):
    return found and tuple(found.by_level.values())


@pytest.mark.parametrize(
    "text",
    [
        "孔番,地盤高,管頭標高,計画低下水位(GL-m)\nW1,3.5,3.4,3",
        "孔番,地盤高,管頭標高,初期水位(T.P.m),目標低下量(m)\nW1,3.5,3.4,2.3,1.8",
        "孔番,地盤高,管頭高さ(m),目標水位(GL-m)\nW1,3.5,-0.1,3",
        "孔番,孔口地盤高,管頭(GL-m),目標水位(GL-m),地盤種別\nW1,3.5,0.1,3,埋立",
        "孔番,地盤高(A.P.m),管頭標高(m),目標水位(GL-m)\nW1,4.6344,4.5344,3",
        "孔番,地盤高,管頭標高,目標水位,注意,警戒\nW1,4.6344,4.5344,1.6344,1.6344,2\nW2,5,5,2,2,2.5\n※標高はA.P.である",
        "標高はT.P.（A.P.=T.P.+1.134m）\n孔番,地盤高,管頭標高,目標水位(GL-m)\nW1,3.5,3.4,3",
        "孔番,地盤高,管頭標高,目標水位\nW1,3.5,3.4,3\nW2,2.5,2.4,3",
        "well_id,ground_elev_m,toc_elev_m,target_level_tp_m\nW1,3.5,3.4,0.5",
        "Well,Reduced Level (m),Casing height (m TP),Target (m TP)\nW1,3.5,3.4,0.5",
        "観測井\n項目,単位,W1,W2\n地盤高,T.P.m,3.5,3\n管頭標高,T.P.m,3.4,3\n目標水位,GL-m,3,3",
    ],
)
def test_the_same_well_in_other_words(tmp_path, text):
    well = site_of(csv_file(tmp_path, f"{text}\n"))[0].sensor["W1"]
    assert (well.ground_elevation_m, well.pipe_height_m, well.target_depth_m) == pytest.approx((3.5, -0.1, 3))


@pytest.mark.parametrize(
    "text",
    [
        "（単位：cm）\n地盤沈下観測点,初期標高(m),一次管理値,二次管理値\nS1,3.2,3,4",
        "沈下観測点（管理値：一次30mm、二次40mm）\n点名,初期値測定日,初期標高\nS1,2025/4/1,3.2",
        "記号,種別,標高,一次管理値,二次管理値\nW1,観測井,3.2,0.2,0.7\nS1,沈下板,3.2,30,40",
        "測点,初期標高,最大沈下量(mm),警戒値1(mm),警戒値2(mm)\nS1,3.2,12,30,40",
        "Stud,Initial EL (m),Primary control value (mm),Secondary control value (mm)\nS1,3.2,30,40",
        "点名,位置,,初期標高,管理値(mm),\n,緯度,経度,(m),レベル1,レベル2\nS1,35.5,139.5,3.2,30,40",
    ],
)
def test_the_same_point_in_other_words(tmp_path, text):
    point = site_of(csv_file(tmp_path, f"{text}\n"))[0].sensor["S1"]
    assert point.initial_elevation_m == 3.2
    assert (point.limits_mm.caution, point.limits_mm.warning, point.limits_mm.critical) == (30, 40, None)


def test_a_level_that_could_be_a_depth_or_an_elevation_is_asked_about(tmp_path):
    path = csv_file(tmp_path, "孔番,地盤高,目標水位\nW1,5.5,3\nW2,6,3\n")
    assert [each.key for each in read_ledger(path).questions] == ["column:目標水位"]


def test_a_sheet_of_criteria_gives_limits_by_kind_and_zone(tmp_path):
    sheets = {
        "観測井": "計器番号|工区|一次管理値(GL-m)|備考\nW1|A\nW2|B\nW3|B|2\nW4|B|-\nW5|A||区域外",
        "沈下": "測点名|初期標高\nS1|3.2",
        "家屋": "測点名|X|Y\nH1-1|0|0\nH1-2|0|8",
        "管理基準": "項目|工区|一次管理値|二次管理値\n地下水位|全体|GL-3.0m|GL-2.5m\n地下水位|B|GL-3.2m|GL-2.7m\n"
        "沈下速度||2mm/月|3mm/月\n沈下量||3cm|4cm\n家屋の傾斜||1/1000|2/1000",
    }
    site, ledger = site_of(workbook(tmp_path / "a.xlsx", sheets), plane_zone="9")
    assert [limits(each.limits_depth_m) for each in site.sensors[:5]] == [(3, 2.5), (3.2, 2.7), (2,), None, None]
    assert (limits(site.sensor["S1"].limits_mm), site.sensor["H1-1"].limits_mm) == ((30, 40), None)
    assert [(each.id, limits(each.limits_tilt_per_mille)) for each in site.houses] == [("H1", (1, 2))]
    assert "line 4: these limits are not used" in notes_of(ledger)


def test_lower_limits_outside_the_wall_become_drawdown(tmp_path):
    text = "観測井,区分,地盤高,初期水位(T.P.m),一次管理値(T.P.m),二次管理値(T.P.m)\n"
    text += "O1,区域外,3,2,1.5,1\nO2,区域外,3,,1.5,1\n"
    site, ledger = site_of(csv_file(tmp_path, text))
    assert [(limits(each.limits_drawdown_m), each.limits_depth_m) for each in site.sensors] == [
        ((0.5, 1), None),
        (None, None),
    ]
    assert "O2 is outside the wall, and its lower limits are not used" in notes_of(ledger)


def test_corners_that_are_lettered_alike_in_every_house(tmp_path):
    text = "家屋,測点,X,Y\nH1,A,0,0\nH1,B,0,8\nH2,A,20,0\nH2,B,20,8\n"
    site, _ = site_of(csv_file(tmp_path, text), plane_zone="9")
    assert [each.gauges for each in site.houses] == [["H1-A", "H1-B"], ["H2-A", "H2-B"]]


def test_what_is_struck_through_is_left_out_and_a_filtered_row_is_not(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        sheet, struck = book.add_worksheet(), book.add_format({"font_strikeout": True})
        for line, row in enumerate([("観測井", "地盤高"), ("W1", 3), ("W2", 4), ("W3", 5)]):
            sheet.write_row(line, 0, row, struck if row[0] == "W1" else None)
        sheet.write("B3", 4, struck)
        sheet.set_row(3, options={"hidden": True})
    site, ledger = site_of(path)
    assert [(each.id, each.ground_elevation_m) for each in site.sensors] == [("W2", None), ("W3", 5)]
    assert all(each in notes_of(ledger) for each in ("line 2: left out, as it is struck", "cell B3", "1 hidden rows"))


def test_a_sheet_for_each_zone(tmp_path):
    sheets = {"第1工区": "観測井|地盤高\nW1|3", "第2工区": "観測井|地盤高\nW2|3", "全工区": "観測井|地盤高\nW3|3"}
    site, _ = site_of(workbook(tmp_path / "a.xlsx", sheets))
    assert [each.zone for each in site.sensors] == ["第1工区", "第2工区", None]
