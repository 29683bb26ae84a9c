"""The same two surveys, as different firms lay them out."""

from datetime import datetime
from pathlib import Path

import pytest

from groundwatch.ingest.files import cells
from groundwatch.ingest.files.recording import Options
from groundwatch.ingest.files.text import Unreadable
from groundwatch.ingest.levelling.sheet import read_sheet
from groundwatch.site import parse_site
from groundwatch.site.times import to_ms
from tests.support.instruments import sensor
from tests.support.levelling import point
from tests.support.sites import HEAD, NOW

POINTS = point("S-1", 3.268) + point("S-2", 0.473) + point("H1-1", 3.874) + sensor("W1", "water_level")
JAN, FEB = (to_ms(datetime.fromisoformat(f"2025-{day}T00:00+09:00")) for day in ("01-14", "02-11"))
FIRST = {("BM-1", JAN): 4.215, ("S-1", JAN): 3.268, ("S-2", JAN): 0.473, ("H1-1", JAN): 3.874}
SECOND = {("BM-1", FEB): 4.215, ("S-1", FEB): 3.265, ("S-2", FEB): 0.472, ("H1-1", FEB): 3.871}
BOTH = {
    "numbered": """水準測量成果表
        業務名:試験,,,単位:m(T.P.)
        測点名,工区,初期値,第1回,備考
        ,,R7.1.14,令和7年2月11日,
        BM-1,基準点,4.215,4.215,与点
        S-1,1,3.268,3.265,
        S-2,1,0.473,0.472,
        H1-1,1,3.874,3.871,""",
    "changes beside heights": """No.,点名,X座標,第1回(R7.1.14),,,第2回(R7.2.11),,
        ,,,標高(m),変動量(m),累計(mm),標高(m),変動量(m),累計(mm)
        1,BM-1,12.5,4.215,0,0,4.215,0.000,0
        2,S-01,3.25,3.268,0,0,3.265,-0.003,-3
        3,Ｓ－２,0.51,0.473,0,0,0.472,-0.001,-1
        4,H1-1,3.81,3.874,0,0,3.871,-0.003,-3
        ,平均,,2.538,0,0,2.536,-0.002,-2""",
    "changes after all heights": """測点,標高(mm),,沈下量(mm),
        ,2025/1/14,2025/2/11,2025/1/14,2025/2/11
        BM-1,4215,4215,0,0
        S-1,3268,3265,0,3
        S-2,473,472,0,1
        H1-1,3874,3871,0,3""",
    "dates down": """Levelling results
        Survey,Date,Weather,BM-1,S-1,S-2,H1-1
        1,14 Jan 2025,fine,4.215,3.268,0.473,3.874
        2,11 Feb 2025,rain,4.215,3.265,0.472,3.871""",
    "a row for each height": """観測日,測点名,初期値,標高,沈下量
        2025-01-14,BM-1,4.215,4.215,0
        ,S-1,3.268,3.268,0
        ,S-2,0.473,0.473,0
        ,H1-1,3.874,3.874,0
        2025-02-11,BM-1,4.215,4.215,0
        ,S-1,3.268,3.265,3
        ,S-2,0.473,0.472,1
        ,H1-1,3.874,3.871,3""",
    "rows of changes": """測点,項目,45671,45699
        BM-1,標高,4.215,4.215
        ,変動量,0.000,0.000
        S-1,標高,3.268,3.265
        ,変動量,0.000,-0.003
        S-2,標高,0.473,0.472
        S-2,変動量,0.000,-0.001
        H1-1,標高,3.874,3.871""",
    "pages": """観測日:2025年1月14日
        測点,標高
        BM-1,4.215
        S-1,3.268
        S-2,0.473
        H1-1,3.874
        観測日:2025年2月11日
        測点,標高
        BM-1,4.215
        S-1,3.265
        S-2,0.472
        H1-1,3.871""",
    "newest first, in zones": """測点,25/2/11,25/1/14
        BM-1,4.215,4.215
        第1工区,北側,3点
        S-1,3.265,3.268
        S-2,0.472,0.473
        H1-1,3.871,3.874""",
    "the year above": """測点,令和7年,
        ,1/14,2月11日
        BM-1,4.215,4.215
        S-1,3.268,3.265
        S-2,0.473,0.472
        H1-1,3.874,3.871""",
    "a date beside each height": """測点,観測日,標高,観測日,標高
        BM-1,R7.1.14,4.215,R7.2.11,4.215
        S-1,R7.1.14,3.268,R7.2.11,3.265
        S-2,R7.1.14,0.473,R7.2.11,0.472
        H1-1,R7.1.14,3.874,R7.2.11,3.871""",
    "dates at the foot": """測点,第1回,第2回
        BM-1,4.215,4.215
        S-1,3.268,3.265
        S-2,0.473,0.472
        H1-1,3.874,3.871
        観測日,R7.1.14,R7.2.11""",
    "side by side": """測点,2025/1/14,2025/2/11,測点,2025/1/14,2025/2/11
        BM-1,4.215,4.215,S-2,0.473,0.472
        S-1,3.268,3.265,H1-1,3.874,3.871""",
}


def read(text, **options):
    grid = cells.split(lambda: (line.strip() + "\n" for line in text.splitlines()))
    return read_sheet(parse_site(HEAD + POINTS, Path("site.toml")), [grid], Options(**options), NOW)


def heights(sheet):
    return {key: entry.elevation_m for key, entry in sheet.entries.items() if entry.elevation_m is not None}


@pytest.mark.parametrize("layout", BOTH)
def test_heights_are_found_and_changes_passed_over(layout):
    sheet = read(BOTH[layout])
    assert (heights(sheet), sheet.benchmarks, sheet.notes) == (FIRST | SECOND, {"BM-1": 4.215}, [])


def test_one_survey_takes_its_own_date_and_column():
    sheet = read("""作成日,2025/3/1
        前回観測日,2025/1/14,今回観測日,2025/2/11
        測点,初期標高,前回標高,今回標高,較差
        BM-1,4.215,4.215,4.215,0
        S-1,3.268,3.268,3.265,3
        S-2,0.473,0.473,0.472,1
        H1-1,3.874,3.874,3.871,3
        S-99,3.111,3.111,3.110,1""")
    assert heights(sheet) == SECOND
    assert "S-99" in sheet.notes[0]


@pytest.mark.parametrize(
    ("top", "row"),
    [
        ("Created: 2025-03-01\nPoint Id,Epoch,Height [m]", "{},2025-02-11,{}"),
        ("R7.2.11 観測\n測点,地盤標高,鋲天端高", "{},{:.2f},{}"),
        ("観測日,2025/2/11,天候,晴\n測点,後視,器械高,前視,地盤高", "{},,,2.222,{}"),
    ],
)
def test_the_survey_s_own_date_and_the_pin_s_height_are_chosen(top, row):
    lines = [row.format(name, *[m] * (row.count("{") - 1)) for (name, _), m in SECOND.items()]
    assert heights(read("\n".join([top, *lines]))) == SECOND


def test_a_height_of_zero_counts_and_of_two_the_first():
    sheet = read("測点,2025/1/14\nS-1,3.268\nS-2,0.000\nS-1,3.269")
    assert heights(sheet) == {("S-1", JAN): 3.268, ("S-2", JAN): 0}
    assert "line 4: S-1 has a second" in sheet.notes[0]


@pytest.mark.parametrize(
    ("remark", "marks"),
    [
        *(
            (words, set())
            for words in ("付近で舗装復旧工事", "側溝を新設", "電柱移設", "塀の撤去", "cover was replaced")
        ),
        *((words, {"reset"}) for words in ("工事のため移設", "鋲を打替え", "stud was replaced", "Replaced")),
        *((words, {"lost", "reset"}) for words in ("舗装工事で破損し復旧", "亡失再設置", "lost and re-established")),
    ],
)
def test_works_beside_a_point_are_not_taken_for_its_own(remark, marks):
    sheet = read(f"測点,2025/1/14,2025/2/11,備考\nS-1,3.268,3.238,{remark}\nS-2,0.473,0.472,")
    assert {mark for mark, _ in sheet.remarks.get("S-1", ())} == marks


def test_a_footnote_tells_of_each_point_by_itself():
    sheet = read("測点,2025/1/14\nS-1,3.268\nS-2,0.473\nH1-1,3.874\n注: S-1、S-2 は亡失、H1-1 は R7.2 再設")
    assert {name: mark for name, ((mark, _),) in sheet.remarks.items()} == {
        "S-1": "lost",
        "S-2": "lost",
        "H1-1": "reset",
    }


def test_lost_and_set_again_are_read_from_cells_remarks_footnotes_and_rows():
    sheet = read("""測点,第1回 2025/1/14,第2回 2025/2/11,備考
        S-1,3.268,3.185(再設),
        S-2,0.473,亡失,R7.2 舗装により亡失、4月再設予定
        H1-1,3.874,3.871,
        H1-1',,3.800,
        注: S-1 は第2回で再設""")
    assert sheet.entries["S-1", FEB] == (3.185, "reset", None)
    assert sheet.entries["S-2", FEB] == (None, "lost", None)
    assert sheet.entries["H1-1", FEB] == (3.8, "reset", -0.071)
    assert sheet.remarks == {"S-2": {("lost", FEB - 10 * 86_400_000)}, "S-1": {("reset", FEB)}}


@pytest.mark.parametrize(
    "text",
    [
        "測点,2025/1/14,2025/2/11\nS-1,0,3\nS-2,0,1",  # settlement
        "単位:A.P.m\n測点,2025/1/14\nS-1,3.268\nS-2,0.473",
        "date,time,S-1,S-2\n2025-01-14,09:30,3.268,0.473",
        "date,time,point,height\n2025-01-14,09:30,S-1,3.268\n2025-01-14,09:40,S-2,0.473",
        "time (UTC),S-1,S-2\n2025-01-14 20:00,3.268,0.473",
        "date,S-1,S-2,W1\n2025-01-14,3.268,0.473,1.25",
        "point,1/2/2025,3/2/2025\nS-1,3.268,3.265\nS-2,0.473,0.472",
    ],
)
def test_what_is_in_doubt_is_left_to_the_general_reader(text):
    assert read(text) is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("測点,2025/1/14\nS-1,3.268\nS-2,0.47o", "line 3: '0.47o' is no height for S-2"),
        ("測点,2025/1/14,\n,往,復\nS-1,3.268,3.268\nS-2,0.473,0.474", "line 4: gives S-2 a second"),
        ("測点,2035/1/14\nS-1,3.268\nS-2,0.473", "one that cannot be"),
        ("測点,第1回,第2回,第3回\n,2025/1/14,2025/2/11,\nS-1,3.268,3.265,3.264\nS-2,0.473,0.472,0.471", "no date"),
    ],
)
def test_a_fault_is_named_with_its_place(text, words):
    with pytest.raises(Unreadable, match=words):
        read(text)
