"""What a file says of its units and datums is applied, or stops the import."""

import io
from contextlib import redirect_stdout

import pytest

from groundwatch.cli.importing import read
from groundwatch.errors import UserError
from groundwatch.ingest.files import read_table
from groundwatch.ingest.files.recording import Options
from groundwatch.monitor.entry.check_sheets import import_dips
from groundwatch.monitor.entry.importing import Choices, import_readings, prepare
from tests.support.files import imported, workbook, written
from tests.support.sites import HEAD, dips_of

SITE = f"""sensors = [
    {{ id = "W1", kind = "water_level", pipe_height_m = 0.5, ground_elevation_m = 3.4, target_depth_m = 3.0 }},
    {{ id = "W2", kind = "water_level" }},
    {{ id = "TP-1", kind = "water_level" }},
    {{ id = "E1", kind = "water_level", measures = "elevation", ground_elevation_m = 3.4 }},
    {{ id = "H1", kind = "water_level", unit = "kPa", sensor_depth_m = 5.0, barometer = "B1" }},
    {{ id = "S1", kind = "settlement" }},
    {{ id = "L1", kind = "settlement", measures = "elevation", initial_elevation_m = 4.2 }},
    {{ id = "P1", kind = "pore_pressure" }},
    {{ id = "T1", kind = "temperature" }},
    {{ id = "B1", kind = "barometer" }},
    {{ id = "R1", kind = "rain" }},
    {{ id = "Q1", kind = "discharge" }},
]
{HEAD}"""
DAY = "2026-03-01"


def first_values(monitor, folder, text, **choices):
    found = imported(monitor, written(folder, text.replace("@", DAY)), **choices)
    return {sensor: readings[0][1] for sensor, readings in found.items()}


def mapped(heading, value, sensor):
    return f'date,"{heading}"\n@,{value}', {"sensors": {heading: sensor}}


HEADINGS = [
    ("depth (cm below ground)", 28, "W1", 0.28),
    ("DepthToWaterFt", 10, "W2", 3.048),
    ("WL_mbgl", 3.1, "W1", 3.1),
    ("DTW_ft_btoc", 10, "W1", 2.548),
    ("Stand (cm t.o.v. NAP)", 40, "W1", 3.0),
    ("Abstich [m]", 3.3, "W1", 2.8),
    ("Dip (m)", 3.3, "W1", 2.8),
    ("GL-m", 3.0, "E1", 0.4),
    ("level (north)", 3.1, "W1", 3.1),
    ("水位(GL-5.0m ストレーナ)", 3.1, "W1", 3.1),
    ("累計沈下量cm", 3.1, "S1", 31),
    ("変動量(mm、沈下をマイナス)", -4, "S1", 4),
    ("settlement (0.1 mm)", 31, "S1", 3.1),
    ("Settlement_in", 1, "S1", 25.4),
    ("Pressure [mWS]", 10, "P1", 98.0665),
    ("間隙水圧 kgf/cm²", 1, "P1", 98.0665),
    ("u at 5 m below ground (kPa)", 42, "P1", 42),
    ("Soil temp 10cm", 12, "T1", 12),
    ("temp_F", 50, "T1", 10),
    ("Air pressure in inches of mercury", 30, "B1", 1015.9165921),
    ("rain_inches", 1, "R1", 25.4),
    ("揚水量 L/min", 100, "Q1", 6),
    ("flow_m3_day", 48, "Q1", 2),
    ("Discharge, cubic feet per second", 1, "Q1", 101.9406477),
    ("水位(管頂から m)", 3.3, "W1", 2.8),
    ("水位(東京湾中等潮位 m)", 0.4, "W1", 3),
    ("水位/cm", 310, "W1", 3.1),
    ("depthft", 10, "W2", 3.048),
    *((f"水位({word})", 3.1, "W1", 3.1) for word in ("As", "Ac1", "フロート", "provisional", "tape")),
    ("隆起量(mm)", 12, "S1", -12),
    ("沈下・隆起量(mm)", 12, "S1", 12),
    ("A区間 沈下量(mm)", 12, "S1", 12),
    ("変位量(mm) 沈下+ 隆起-", 12, "S1", 12),
    ("変位量(mm) (-)沈下 (+)隆起", -12, "S1", 12),
    ("rainin", 1, "R1", 25.4),
    ("tempf", 50, "T1", 10),
    ("雨量(0.5mm)", 1.5, "R1", 1.5),
    ("雨量(×0.5mm)", 3, "R1", 1.5),
    ("管頭標高(m)", 4.19, "L1", 4.19),
    ("S(t)", 31, "S1", 31),
    ("過剰間隙水圧(kPa)", 12, "P1", 12),
    ("AirTF_Avg", 50, "T1", 10),
    ("Pinta N2000 (m)", 0.4, "W1", 3),
    ("Level (piezo)", 3.1, "W1", 3.1),
    *((heading, 3.1, "W1", 3.1) for heading in ("Level (m, north well)", "水位(山下)", "管理棟 水位(m)")),
]
LAYOUTS = [
    *(
        (f"{title}\ndate,W1\n@,3.1", {"W1": 3.1})
        for title in ("水位観測 工事基準", "地下水位の変動は降雨より", "コメント,No.1孔 GL基準")
    ),
    ("date,W1 公園北側 水位(cm),Crest settlement S1 (cm)\n@,310,2\n2026-03-02,311,3", {"W1": 3.1, "S1": 20}),
    ("date,S1 標高(m),S1 区間沈下量(mm),S1 累計沈下量(mm)\n@,4.169,1,31", {"S1": 31}),
    ("観測孔,W1,W2\n地盤高(m),3.40,3.40\n日時,水位(cm),水位(cm)\n@,310,200", {"W1": 3.1, "W2": 2}),
    ("Referentie:,NAP\nLocatie,Filter,Peildatum,Stand (cm t.o.v. MV)\nW1,a,@,310", {"W1": 3.1}),
    *(
        (f"{title}\ndate,W1\n@,3.1", {"W1": 3.1})
        for title in ("SGP50 mm", "4-inch well", "Tape graduated in mm", "目標水位 GL-3.0m", "Range,10,ft")
    ),
    ("Channel,1,ft\ndate,W1\n@,10", {"W1": 3.048}),
    ("date,W1 管頭標高,W1 自記水位(cm),S1 Setzung [cm]\n@,3.9,310,2", {"W1": 3.1, "S1": 20}),
    ("date,W1 水位,W1 手測り水位\n@,3.1,3.2", {"W1": 3.1}),
    *((f"{title}\ndate,W1\n@,3.1", {"W1": 3.1}) for title in ("孔径,50,mm", "CM業務 観測記録", "Checked: MM")),
    *(
        (f"{title}\ndate,W1\n@,3.1", {"W1": 3.1})
        for title in ("yyyy-mm-dd", "孔径(mm),VP50", "Ft Collins water levels", "EL Paso water levels", "VP50 mm")
    ),
    ("海面処分場 地下水位(m)\ndate,W1\n@,3.1", {"W1": 3.1}),
    ("日時は yyyy/mm/dd hh:mm\ndate,W1\n@,3.1", {"W1": 3.1}),
    ("地下水位低下工法 観測記録(m)\ndate,W1\n@,3.1", {"W1": 3.1}),
    ("ALL FIGURES IN CM\ndate,W1\n@,310", {"W1": 3.1}),
    ("date,W1\n@,3.3\n注1)水位は管頭からの深さである。", {"W1": 2.8}),
    ("観測日時,W1\n,管頭下(m)\n@,3.30", {"W1": 2.8}),
    ("date,W1 管頭下(mm)\n@,0\n2026-03-02,3400", {"W1": 2.9}),
    ("日付,W1,備考\n@,3.1,管頭補修\n※3月に管頭を補修した", {"W1": 3.1}),
    ("Water level meter: dipper\nUnits: cm\ndate,W1\n@,310", {"W1": 3.1}),
    ("MP:,Meetpunt\nMV:,Maaiveld\ndate,W1 (cm t.o.v. MV)\n@,310", {"W1": 3.1}),
    ("date,W1,S1\nyyyy-mm-dd,cm,m\n@,310,0.004", {"W1": 3.1, "S1": 4}),
    ("kind of measure,date,W1\nhttp://example.org/groundwater-dipped-i-mAOD-qualified,@,0.4", {"W1": 3}),
    ("date,TP-1,TP-1 temp,W2 (cm bgl)\n@,3.1,12,200", {"TP-1": 3.1, "W2": 2}),
    ("date,W1 水温(℃),W1 水位(cm),W2 flag\n@,15,310,1", {"W1": 3.1}),
    ("date,W1 (T.P.m),W1 (GL-m)\n@,0.5,3.1", {"W1": 3.1}),
    ("単位：水位 cm、沈下量 m\n日付,W1,S1\n@,310,0.004", {"W1": 3.1, "S1": 4}),
    ("地下水位(cm) 沈下量(m)\n日付,W1,S1,T1\n@,310,0.004,9", {"W1": 3.1, "S1": 4, "T1": 9}),
    (",水位(cm),,沈下量(m)\n日付,W1,W2,S1\n@,310,200,0.004", {"W1": 3.1, "W2": 2, "S1": 4}),
    ("単位：T.P.m\n日付,W1,S1 (mm),T1 (℃)\n@,0.4,4,9", {"W1": 3, "S1": 4, "T1": 9}),
    ("Ground elevation (m AOD),3.4\nDatum: top of casing\ndate,W1 (m)\n@,3.3", {"W1": 2.8}),
    ("地盤高 T.P.+3.4m 管頭高 GL+0.5m\n日付,W1\n@,3.1", {"W1": 3.1}),
    ("# W1 = depth to water in cm\n# S1 = settlement in m\ndate,W1,S1\n@,310,0.004", {"W1": 3.1, "S1": 4}),
    ("date,W1,unit,S1,unit\n@,310,cm,0.004,m", {"W1": 3.1, "S1": 4}),
    ("date,W1,W2,\n@,310,200,cm", {"W1": 3.1, "W2": 2}),
    ("date,well,value,unit,datum\n@,W1,3.3,m,TOC\n@,W2,200,cm,ground", {"W1": 2.8, "W2": 2}),
    ("日付,W1,W2\n基準,管頭,GL\n@,3.3,-2", {"W1": 2.8, "W2": 2}),
    ("日付,W1,E1\n@,GL-3.10m,T.P.+0.40", {"W1": 3.1, "E1": 0.4}),
    ("測点,@,2026-03-02,単位\nW1,310,311,cm\nS1,0.004,0.005,m", {"W1": 3.1, "S1": 4}),
    ("単位：m（T.P.）\n測点,工区,初期値,第1回\n,,@,2026-03-02\nL1,第1工区,4.2,亡失", {"L1": 4.2}),
    ("date,R1 (mm/day)\n@,5\n2026-03-02,0", {"R1": 5}),
]
REFUSED = [
    *(
        (f"date,{heading}\n@,3\n2026-03-02,4", {}, "no sensor is called")
        for heading in ("S1 FEM settlement (mm)", "W1 ポンプ停止水位(GL-m)", "P1 上載圧(kPa)", "W1 Well depth (m)")
    ),
    *((f"{title}\ndate,W1\n@,3.1", {}, "something unknown") for title in ("水位は井戸蓋から", "地下水位 KBM基準")),
    *((*mapped(h, 3, "S1"), "something else") for h in ("双曲線法 沈下量", "Surcharge height")),
    ("Fecha,Hora (peninsular),W1\n@,09:00,3.1", {}, "--timezone"),
    *(
        (*mapped(heading, 3, "W1"), "something unknown")
        for heading in ("天端-m", "水位(井戸蓋から m)", "水位(KBM基準)", "m below sea level", "Depth from cover (m)")
    ),
    *((*mapped(f"{span}沈下量(mm)", 3, "S1"), "change since the reading before") for span in ("日", "月間")),
    (*mapped("沈下量(10⁻²mm)", 1200, "S1"), "no unit known here"),
    (*mapped("沈下量(mm)", -12, "S1"), "which way is positive"),
    (*mapped("Abs Pres (kPa)", 150, "P1"), "absolute pressure.*barometer"),
    (*mapped("Sea-level pressure (hPa)", 1013, "B1"), "reduced to sea level"),
    (*mapped("気圧(海面)", 1013, "B1"), "reduced to sea level"),
    *(
        (f"{head},W1\n@ 09:00,3.1", {}, "--timezone")
        for head in ("time (MYT)", "TimeZ", "日時(台湾時間)", "Time: UTC (JST = UTC+9)\ntime")
    ),
    (*mapped("level (furlong)", 3, "W1"), "furlong, which is no unit known here.*--unit"),
    (*mapped("depth_cm (m)", 3, "W1"), "several units: m, cm"),
    (*mapped("管頭下(m)", 3, "W2"), "Give the sensor its pipe_height_m"),
    (*mapped("A.P.m", 3, "W1"), "local datum"),
    (*mapped("m below the lid", 3, "W1"), "something unknown.*below pipe top"),
    (*mapped("GL-m", 3, "H1"), "is a depth, but H1 takes a height of water"),
    (*mapped("Depth (m)", 3, "E1"), "is a depth, but E1 takes an elevation"),
    (*mapped("沈下量(mm)", 3, "L1"), "is a settlement, but L1 takes an elevation"),
    (*mapped("区間沈下量(mm)", 3, "S1"), "change since the reading before"),
    (*mapped("水位変化(cm)", 3, "W1"), "something unknown"),
    (*mapped("変動量(mm)", -12, "S1"), "which way is positive"),
    (*mapped("head (m AOD)", 3, "P1"), "is an elevation"),
    (*mapped("累加雨量(mm)", 30, "R1"), "running total"),
    (*mapped("海面気圧(hPa)", 1013, "B1"), "reduced to sea level"),
    (*mapped("pressure_msl", 1013, "B1"), "reduced to sea level"),
    ("date,W1 (GL-m)\n@,-3.3", {}, "3.30 m above the ground"),
    ("date,W1 (GL m)\n@,-0.3\n2026-03-02,0.3", {}, "measured from the ground"),
    ("date,W1,remarks\n@,3.1,\n2026-03-02,3.6,管頭から", {}, "--unit"),
    ("date,W1\n@,28\n2026-03-02,25.5", {}, "has no unit.*implausible.*--unit 'W1=m'"),
    ("date,W2\n@,120\n2026-03-02,95", {}, "has no unit"),
    ("水位計は管頭から吊り下げ\ndate,W1\n@,3.1", {}, "something unknown"),
    ("Kabel ft\ndate,W1\n@,10.8", {}, "several units: m, ft"),
    *(
        (*mapped(h, 3, "S1"), "something else.*--unit")
        for h in ("残留沈下量", "Predicted settlement (mm)", "盛土高(m)")
    ),
    *((*mapped(h, 3, "W1"), "something else") for h in ("管頭標高", "Well depth (m)", "管理水位(GL-m)", "水温")),
    (
        "date,Pump intake depth (m)" + "".join(f"\n@ {hour}:00,6" for hour in range(4)),
        {"sensors": {"Pump intake depth": "W1"}},
        "'Pump intake' in .* is not understood.*never moves",
    ),
    (*mapped("水位変動幅(m)", 0.3, "W1"), "something else"),
    ("date,W1 管頭標高\n@,3.9", {}, "no sensor is called"),
    ("残留沈下量一覧(mm)\ndate,S1\n@,31", {}, "something else"),
    ("date,未了沈下量\n@,90\n2026-03-02,50", {"sensors": {"未了沈下量": "S1"}}, "dwindles"),
    ("date,24時間雨量\n@ 01:00,3\n@ 02:00,3", {"sensors": {"24時間雨量": "R1"}}, "something else"),
    (*mapped("雨量(0.5mm)", 3, "R1"), "may count steps.*--unit '雨量.*=0.5 mm'"),
    (*mapped("沈下量(0.1mm)", 3.1, "S1"), "may count steps"),
    (*mapped("Rain tips", 3, "R1"), "no unit known here"),
    *((*mapped(h, 3, "W1"), "something unknown") for h in ("Level (m ATD)", "Poziom (m n.p.m.)", "水位(スラブ下 m)")),
    ("Datum: site grid\ndate,W1\n@,3.1", {}, "something unknown"),
    *((f"{head},W1\n@ 09:00,3.1", {}, "--timezone") for head in ("Datum (Normalzeit)", "Times in ET\ntime")),
    ("date,B1\n@,101.3", {}, "has no unit"),
]


def test_units_and_datums_are_applied(open_site, tmp_path):
    monitor = open_site(SITE)
    cases = [(*mapped(heading, value, sensor), {sensor: raw}) for heading, value, sensor, raw in HEADINGS]
    for text, choices, expected in cases + [(text, {}, expected) for text, expected in LAYOUTS]:
        assert first_values(monitor, tmp_path, text, **choices) == pytest.approx(expected), text


def test_what_cannot_be_applied_stops_the_import(open_site, tmp_path):
    monitor = open_site(SITE)
    for text, choices, message in REFUSED:
        with pytest.raises(UserError, match=message):
            pytest.fail(f"{text} gave {first_values(monitor, tmp_path, text, **choices)}")


@pytest.mark.parametrize(
    ("text", "unit", "depth_m"),
    [
        ("date,W1\n@,28", "cm", 0.28),
        ("date,W1\n@,28", "m", 28),
        ("date,W1 (GL-m)\n@,-3.3", "m above ground", 3.3),
        ("date,W1 (T.P.m)\n@,3.1", "m", 3.1),
        ("date,W1 (T.P.)\n@,40", "cm", 3),
        ("date,W1 (管頭下 m)\n@,3.3", "m", 2.8),
        ("date,W1\n@,330", "管頭下cm", 2.8),
        ("date,W1 (0.5 cm)\n@,310", "cm", 3.1),
    ],
)
def test_the_option_settles_it(open_site, tmp_path, text, unit, depth_m):
    assert first_values(open_site(SITE), tmp_path, text, units={"W1": unit}) == {"W1": depth_m}
    entry = f'[[imports]]\nunits = {{ W1 = "{unit}" }}'
    assert first_values(open_site(f"{SITE}\n{entry}"), tmp_path, text) == {"W1": depth_m}


def test_values_without_a_unit_are_compared_with_the_stored_but_a_breach_goes_in(open_site, tmp_path):
    monitor = open_site(SITE)
    stored = prepare(monitor, written(tmp_path, "date,W2,S1\n2026-02-27,3.3,31\n2026-02-28,3.4,32"), Choices())
    import_readings(monitor, "february", stored.readings)
    for text in ("date,W2\n@,11.2", "date,S1\n@,3.3"):  # in feet, and in centimetres
        with pytest.raises(UserError, match=r"has no unit.*beside the stored"):
            first_values(monitor, tmp_path, text)
    assert first_values(monitor, tmp_path, "date,W2,S1\n@,0.4,80") == {"W2": 0.4, "S1": 80}


@pytest.mark.parametrize(
    ("heading", "sensor", "note"),
    [
        ("相対沈下量", "S1", "'相対' in '相対沈下量' is not understood. The column is taken as a settlement, in mm"),
        ("Well depth", "W1", "'Well depth' in 'Well depth' is not understood. The column is taken as a depth, in m"),
    ],
)
def test_a_mapped_column_is_taken_and_its_strange_words_are_named(open_site, tmp_path, heading, sensor, note):
    file = written(tmp_path, f"date,{heading}\n2026-02-27,3.3\n2026-02-28,3.4")
    prepared = prepare(open_site(SITE), file, Choices(sensors={heading: sensor}))
    assert [reading.value for reading in prepared.readings] == [3.3, 3.4]
    assert [each.en for each in prepared.recording.notes] == [note]


def test_each_sheet_keeps_its_own_datum(open_site, tmp_path):
    january = [["単位：T.P.m"], ["日付", "W1"], ["2026/1/5", 0.4]]
    february = [["単位：管頭下cm"], ["日付", "W1"], ["2026/2/5", 330]]
    found = imported(open_site(SITE), workbook(tmp_path, **{"1月": january, "2月": february}))
    assert [depth_m for _, depth_m in found["W1"]] == [3, 2.8]


def test_what_read_prints_imports_as_the_file_does(open_site, tmp_path):
    with redirect_stdout(printed := io.StringIO()):
        read(written(tmp_path, f"水位は管頭からの深さ(cm)\n日付,W1\n{DAY},330"))
    assert first_values(open_site(SITE), tmp_path, printed.getvalue()) == {"W1": 2.8}


def test_hand_checks_are_converted_to_dips(open_site, tmp_path):
    monitor = open_site(SITE)
    import_dips(monitor, written(tmp_path, "単位：T.P.m\n日時,W1\n2026-03-01 09:00,0.4"), Options())
    assert dips_of(monitor.history(), "W1").tolist() == [3]


def test_read_table_gives_units_and_datums(tmp_path):
    table = read_table(written(tmp_path, f"date,a (GL cm),b in feet btoc,c [furlong],d\n{DAY},-1,2,3,4"))
    assert [*table.attrs["plain_units"].values()] == ["cm", "ft", "furlong", ""]
    assert [*table.attrs["datums"].values()] == ["above_ground", "dip", "", ""]


def test_the_option_says_that_values_count_tips(open_site, tmp_path):
    assert first_values(open_site(SITE), tmp_path, "date,R1 (0.5 mm)\n@,3", units={"R1": "0.5 mm"}) == {"R1": 1.5}
