"""The works and the test results are simulated."""

import json
import re

import pytest
from typer.testing import CliRunner

from groundwatch.cli import app
from groundwatch.errors import UserError
from groundwatch.ingest.levee_sheet import read_sheet, write_sheet
from groundwatch.monitor.answers import answers
from groundwatch.site import load_site
from groundwatch.site.levees import Levee
from groundwatch.verdict.levee_works import cores_needed, works_checks
from tests.support.forms import HOME, client_of
from tests.support.levee import EXAMPLE

DRAINS, SOLID = (levee.model_dump(exclude_unset=True) for levee in load_site(EXAMPLE).levees)
SITE = '[site]\nid = "trial"\n[[levees]]\nid = "L1"\nsolidification = { design_strength_kpa = 1000, columns = 499 }\n'


def unpassed(**keys):
    checks = works_checks(Levee(id="L", **keys), with_spacing=False)
    return [
        (each.name.en.split(" (")[0], each.outcome.key) for each in checks if each.outcome.key in ("fail", "unknown")
    ]


def cores(*kpa):
    places = [(core, at) for core in "ABC" for at in ("top", "middle", "bottom")]
    return [{"core": core, "position": at, "strengths_kpa": kpa if core == "B" else [1000] * 3} for core, at in places]


@pytest.mark.parametrize(
    ("kpa", "expected"),
    [
        ((860, 1050, 1100), []),
        ((840, 1200, 1200), [("Weakest specimen", "fail")]),
        ((900, 950, 1000), [("Weakest mean of three", "fail")]),
        ((1200, 1200), [("Cores with three specimens at top, middle and bottom", "unknown")]),
    ],
)
def test_the_derived_cores(kpa, expected):
    assert unpassed(solidification=SOLID["solidification"], cores=cores(*kpa)) == expected
    assert [cores_needed(columns) for columns in (1, 499, 500, 749, 750)] == [3, 3, 4, 4, 5]


def test_a_weak_unfinished_set_keeps_enough_good_cores_from_passing():
    tests = [*cores(1000, 1000, 1000), {"core": "D", "position": "top", "strengths_kpa": [860, 870]}]
    assert unpassed(solidification=SOLID["solidification"], cores=tests) == [("Mean of three", "unknown")]


@pytest.mark.parametrize(
    ("table", "key", "passes", "fails", "name"),
    [
        ("piles", "rows", 3, 2, "Rows"),
        ("piles", "spacing_m", 1.14, 1.13, "Replacement ratio"),
        ("piles", "spacing_m", 1.79, 1.8, "Ratio for the target N"),
        ("drains", "side", "landside", "riverside", "Side"),
        ("drains", "mat", "gravel", "none", "Mat on top"),
        ("drains", "width_m", 3, 2.99, "Effective width"),
        ("drains", "bottom_m", 7, 6.9, "Depth, to the layer's base"),
        ("drains", "gravel_d15_mm", 5.39, 5.4, "Gravel's D15 / soil's D85"),
        ("drains", "fl_factor", 3, 3.1, "Factor on FL"),
        ("drains", "spacing_m", 1, 2.5, "Largest ru in moderate motion"),
        ("solidification", "width_m", 4.2, 4.19, "Width"),
        ("solidification", "embedment_m", 0.6, 0.59, "Embedment"),
        ("solidification", "grid_spacing_m", 4.8, 4.81, "Grid spacing"),
        ("solidification", "area_ratio_pct", 50, 49, "Area ratio"),
        ("toe_drain", "height_m", 0.5, 0.4, "Height"),
        ("toe_drain", "height_m", 2, 2.1, "Height"),
        ("transition", "length_m", 8, 7.9, "Mean slope of settlement"),
    ],
)
def test_each_limit(table, key, passes, fails, name):
    given, more = (DRAINS | SOLID)[table], {"cores": cores(1000, 1000, 1000)} if table == "solidification" else {}
    assert unpassed(**{table: given | {key: passes}}, **more) == []
    assert unpassed(**{table: given | {key: fails}}, **more) == [(name, "fail")]


def test_works_without_their_values_earn_no_pass():
    checks = works_checks(Levee(id="L", piles={}, drains={}, solidification={}, transition={}))
    assert {each.outcome.key for each in checks} == {"unknown"}


@pytest.mark.parametrize("language", ["en", "ja"])
def test_the_written_sheet_reads_back_whole(tmp_path, language):
    levees = load_site(EXAMPLE).levees
    (tmp_path / "sheet.xlsx").write_bytes(write_sheet(levees, language))
    for read, levee in zip(read_sheet(tmp_path / "sheet.xlsx"), levees, strict=True):
        tables = ("piles", "drains", "solidification", "cores", "toe_drain", "transition")
        assert [getattr(read, name) for name in tables] == [getattr(levee, name) for name in tables]


def test_a_sheet_alone_gives_the_derived_gradient_in_its_own_units(tmp_path):
    rows = [
        "計画高水位,m,6.5",
        "底面の標高,cm,150",
        "川表のり尻からの水平距離,,20m",
        "川表のり尻の標高,,2",
        "川表のり勾配（1:n の n）,,2",
    ]
    (sheet := tmp_path / "a.csv").write_text(
        "\n".join(["項目,単位,値", *(f"のり尻ドレーン工：{r}" for r in rows)]), "cp932"
    )
    (check,) = json.loads(CliRunner().invoke(app, ["levee", "--sheet", str(sheet), "--json"]).stdout)
    assert [check[key] for key in ("value", "limit", "clause", "verdict")] == [
        "0.455",
        "< 0.3",
        "6.5 (4), 9.5 (1)",
        "fail",
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Item,L1\nCompaction piles: diameter,700", "L1, Compaction piles: diameter: 700"),
        ("Item,L1\nCompaction pile: diametre,0.7", "Did you mean 'Compaction piles: diameter'"),
        ("Core,Position,Strength (psi)\nA,top,150", "cell C2: the unit 'psi'"),
        ("Core,Position,Strength\nA,top,broken", "'broken' is not a number"),
        ("Core,Position,Strength\nA,top,1.2", "If the unit is N/mm²"),
        ("Core,Position,Strength\nA,top,900\nB,,900", "line 3: '' is not one of: top"),
        ("Core,Position,Strength\nA,top,900\n,,900\n,,900\n,mean,900\n,,900", "line 6: this core has over three"),
    ],
)
def test_a_slip_in_a_sheet_is_named(tmp_path, text, words):
    (tmp_path / "a.csv").write_text(text + "\n")
    with pytest.raises(UserError, match=words):
        read_sheet(tmp_path / "a.csv", section="L1")


def test_a_laboratory_s_sheets_add_up_on_the_page_and_join_the_verdict(open_site):
    monitor = open_site(SITE)

    def send(*rows):
        content = "\n".join(["一軸圧縮試験結果", "孔番号,採取位置,一軸圧縮強さ (N/mm2)", *rows, ""]).encode("cp932")
        answer = client.post(HOME + "levee-sheet?id=L1", data=signed, files={"file": ("lab.csv", content)})
        monitor.analyse()
        return answer, next(each.outcome.key for each in answers(monitor).criteria if each.name == "cores")

    def rows(core, n_mm2):
        return [row for at in "上中下" for row in (f"{core},{at},{n_mm2}", ",,1.1", ",,1.2")]

    with client_of(monitor) as client:
        hidden = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', client.get(HOME + "point?id=L1").text)
        signed = dict(hidden, name="QA")
        assert send(*rows("A", 1), *rows("B", 1))[1] == "unknown"
        assert send(*rows("C", 0.86))[1] == "pass"
        refused, outcome = send("D,横,1")
        assert (refused.status_code, "lab.csv, line 3" in refused.text, outcome) == (400, True, "pass")
        page, outcome = send("D,上,0.84")
        assert (outcome, "840 kPa" in page.text, "table 10.4.6" in page.text) == ("fail", True, True)
