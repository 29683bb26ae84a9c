"""The logs are simulated, but for Fukui's."""

import io
import json
import tarfile
import zipfile

import pytest
from pytest import approx
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

from groundwatch.analysis.hazard.mesh import cell_at, code_of
from groundwatch.cli import app
from groundwatch.errors import UserError
from tests.support.boreholes import drive, element, exchange

# One test at 2 m stands for sand down to 2.5 m. With water at 1 m: σ = 36, σ' = 26.2, Na = 170 · 4 / 96.2 = 7.069,
# RL = 0.0882 √(8.108 / 1.7) = 0.19262, and L = 0.97 · (α / 980) · 36 / 26.2, which is 0.27201 at 200 gal.
PL_200, PL_400 = ((1 - 0.19262 / load) * 9.125 * 1.5 for load in (0.27201, 0.54402))
# On the chart, Na = 4 √(98 / 26.2) = 7.736 and L = 0.1768, where the 2/4% and 4/8% lines are at 9.304 and 6.198.
SETTLEMENT_CM = 1.5 * 2 ** (1.5 + (9.304 - 7.736) / (9.304 - 6.198))


def log(latitude=36.0652, longitude=136.2216, n=4, water="survey_water_depth_m = 1.0", soil="sand"):
    position = f"latitude = {latitude}\nlongitude = {longitude}" if latitude else ""
    layers = f'{{ bottom_m = 2.5, soil = "{soil}" }}, {{ bottom_m = 20, soil = "clay" }}'
    return f"{position}\n{water}\nlayers = [{layers}]\nspt = [{{ depth_m = 2.0, n = {n} }}]\n"


@pytest.fixture
def hazard(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "logs").mkdir()

    def run(*arguments, **logs):
        for name, text in logs.items():
            (tmp_path / "logs" / f"{name}.toml").write_text(text)
        done = CliRunner().invoke(app, ["hazard", "logs", *map(str, arguments)], catch_exceptions=False)
        found = json.loads(done.stdout or (tmp_path / "out.geojson").read_bytes())
        return found | {"cells": {each["properties"]["mesh"]: each["properties"] for each in found["features"]}}

    return run


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def test_the_derived_mesh_code_and_a_cell_s_own_corner():
    codes = [code_of(*cell_at(36.0652, 136.2216, size), size) for size in (1000, 500, 250, 50)]
    assert codes == ["54360177", "543601774", "5436017743", "5436017743-14"]
    assert code_of(*cell_at(35 + 40 / 60, 139.7625, 250), 250) == "5339460111"
    tokyo_tower = [code_of(*cell_at(35.658581, 139.745433, size), size) for size in (1000, 500, 250, 125)]
    assert tokyo_tower == ["53393599", "533935992", "5339359921", "53393599212"]  # as the jismesh library publishes


def test_the_map_marks_a_cell_whose_only_log_stops_before_it_could_meet_sand(hazard, tmp_path):
    shallow = log(soil="clay").replace("bottom_m = 20", "bottom_m = 4")
    cell = hazard("--pga", 200, "--output", "out.geojson", "--output", "out.svg", a=shallow)["cells"]["5436017743"]
    assert cell["short_logs"] == 1 and "logs end early" in (tmp_path / "out.svg").read_text("utf-8")


def test_a_cell_takes_the_mean_of_its_logs_before_and_after_a_lowering(hazard):
    far = {"dense": log(36.07, n=40), "clay": log(36.08, soil="clay", water="")}
    found = hazard("--pga", 200, "--lower-to", 3, loose=log(), firm=log(36.0653, n=30), **far)
    cell, dense, clay = found["cells"].values()
    assert (cell["mesh"], cell["boreholes"], cell["pl_min"], cell["class"]) == ("5436017743", 2, 0, "low")
    assert (cell["pl"], cell["settlement_cm"]) == approx((PL_200 / 2, SETTLEMENT_CM / 2), abs=0.005)
    assert (cell["pl_after"], cell["settlement_after_cm"]) == (0, 0)
    assert (dense["class"], clay["class"]) == ("very low", "no soil that can liquefy")
    west, south = 136 + 13 / 60 + 7.5 / 3600, 36 + 3 / 60 + 52.5 / 3600
    ring = found["features"][0]["geometry"]["coordinates"][0]
    assert ring[0] + ring[2] == approx([west, south, west + 11.25 / 3600, south + 7.5 / 3600], abs=1e-7)
    assert found["assumed"]["fines_pct"] == 4


def test_the_smallest_cell_of_a_table_gives_the_acceleration(hazard, tmp_path):
    (tmp_path / "pga.csv").write_text("想定地震\nメッシュコード,加速度(m/s2)\n54360177,2\n5436017743,4\n", "cp932")
    found = hazard("--pga-table", "pga.csv", fine=log(), coarse=log(36.06), beyond=log(36.2))
    assert [cell["pl"] for cell in found["cells"].values()] == approx([PL_200, PL_400], abs=0.005)
    assert [(each["file"], "no acceleration" in each["reason"]) for each in found["unused"]] == [
        ("logs/beyond.toml", 1)
    ]


@pytest.mark.parametrize(
    ("rows", "words"),
    [("54360177,0.3", "unit is g"), ("5436017743N,200", "world geodetic"), ("5436,200\n5436,300", "two accel")],
)
def test_a_doubtful_table_is_refused(hazard, tmp_path, rows, words):
    (tmp_path / "pga.csv").write_text(f"mesh,pga\n{rows}\n")
    with pytest.raises(UserError, match=words):
        hazard("--pga-table", "pga.csv", one=log())


def test_nested_archives_are_read_and_each_unused_log_has_its_reason(hazard, tmp_path):
    angles = {"緯度": (36, 3, 43.5), "経度": (136, 13, 28.4)}
    position = "".join(element(name, **dict(zip("度分秒", parts, strict=True))) for name, parts in angles.items())
    core = element("岩石土区分", 下端深度=3, 岩石土名="砂"), drive(2, 4, 30), element("孔内水位", 孔内水位=1)
    old = exchange(position, "<測地系>0</測地系>", *core).encode("cp932")
    with tarfile.open(fileobj=(tar := io.BytesIO()), mode="w:gz") as archive:
        (entry := tarfile.TarInfo("BED0001.XML")).size = len(old)
        archive.addfile(entry, io.BytesIO(old))
    members = {"a/old.tgz": tar.getvalue(), "b/NAME.xml": old[:200], "b/._x.xml": "", "c.zip": "?", "d.xml": old}
    inner = zipped(members).replace(b"NAME", "表示".encode("cp932"))  # 表 ends in a backslash's byte
    (tmp_path / "logs" / "town.ZIP").write_bytes(zipped({"in.zip": inner, "photo.jpg": ""}))
    found = hazard("--pga", 200, nowhere=log(None), dry=log(water=""), abroad=log(10))
    assert list(found["cells"]) == ["5436017743"]  # 11″ north and west of where the file's figures lie
    reasons = {each["file"].rpartition("/")[2]: each["reason"] for each in found["unused"]}
    expected = {"abroad.toml": "outside", "dry.toml": "no water", "nowhere.toml": "no position", "d.xml": "repeats"}
    expected |= {"表示.xml": "not well-formed", "c.zip": "cannot be read"}
    assert {name: expected[name] in reason for name, reason in reasons.items()} == dict.fromkeys(expected, True)
    found = hazard("--pga", 200, "--water-depth", 1)
    assert (found["cells"]["5436017743"]["boreholes"], found["assumed"]["water_depth_m"]) == (2, 1)


def test_landforms_take_the_mean_of_their_cells_in_every_output(hazard, tmp_path):
    def box(west, south, east, north):
        return [[west, south], [east, south], [east, north], [west, north]]

    # The 1 km cell 54360177 less its south-western 250 m cell, and the 1 km cell to its east.
    west, south, wide, high = 136.2125, 36 + 7 / 120, 1 / 80, 1 / 120
    holed = [box(west, south, west + wide, south + high), box(west, south, west + wide / 4, south + high / 4)]
    areas = {"=旧河道": holed, "台地": [box(west + wide, south, west + 2 * wide, south + high)]}
    features = [
        {"properties": {"微地形区分": name, "id": 1}, "geometry": {"type": "Polygon", "coordinates": rings}}
        for name, rings in areas.items()
    ]
    (tmp_path / "forms.geojson").write_text(json.dumps({"features": features}))
    outputs = [word for kind in ("geojson", "xlsx", "svg") for word in ("--output", f"out.{kind}")]
    logs = {"a": log(), "b": log(36.0653), "c": log(36.06, n=40), "in_the_hole": log(36.0585, 136.213)}
    cells = hazard("--pga", 200, "--landforms", "forms.geojson", *outputs, **logs)["cells"]
    assert len(cells) == 400 - 25 + 400
    assert (cells["5436017744-44"]["pl"], cells["5436017744-44"]["boreholes"]) == (approx(PL_200 / 2, abs=0.005), 3)
    assert (cells["5436017811-00"]["pl"], cells["5436017811-00"]["class"]) == (None, "no data")
    book = CalamineWorkbook.from_path(tmp_path / "out.xlsx")
    assert book.get_sheet_by_name("Landforms").to_python()[1][:4] == ["=旧河道", 3, 200, approx(PL_200 / 2, abs=0.005)]
    assert "third party's digitisation" in (tmp_path / "out.svg").read_text("utf-8")


def test_every_real_log_of_fukui_is_used_or_listed(hazard, shared):
    found = hazard(shared / "data" / "boreholes" / "fukui_city.zip", "--pga", 200)
    used = sum(cell["boreholes"] for cell in found["cells"].values())
    assert used + len(found["unused"]) == 536
    assert used > 450 and all(code.startswith("543601") for code in found["cells"])
