"""The overview's map and list, on a simulated block: two walled cells of 100 m, each with four wells and a plot."""

import json
import re
from io import BytesIO
from zipfile import ZipFile

import numpy as np
import pytest
from PIL import Image

from groundwatch.deployment.backup import back_up
from groundwatch.deployment.checks import check_connections
from groundwatch.monitor import site_versions
from groundwatch.monitor.district.plan import plan_of
from groundwatch.monitor.district.section import section
from groundwatch.monitor.entry import hand_readings
from groundwatch.site.times import DAY
from tests.support.api import calling
from tests.support.sites import HEAD, HOUR, NOW, native, receive

MARKUP = "<img src=x onerror=alert(1)>"
WELLS = {f"W{n + 1}": (25 + 50 * (n // 2), 25 + 50 * (n % 2)) for n in range(8)}  # W1 to W4 in the west
LOW = dict.fromkeys(WELLS, 5.4)  # with 5 m of dry crust any soil has rank A
EAST_HIGH = LOW | dict.fromkeys(["W5", "W6", "W7", "W8"], 0.5)
SPT = ", ".join(f"{{ depth_m = {depth}.5, n = 2 }}" for depth in range(20))
LOG = f'layers = [{{ bottom_m = 20, soil = "sand" }}]\nsurvey_water_depth_m = 1\nspt = [{SPT}]\n'
DRAWN = '[[map.drawings]]\nfile = "plan.geojson"\n'


def degrees(east_m, north_m):
    return [139.9 + east_m / 90_626, 35.6 + north_m / 110_951]


def at(*metres):
    return "longitude = {}\nlatitude = {}\n".format(*degrees(*metres))


def feature(kind, name, *metres, **more):
    line = [degrees(*each) for each in metres]
    shape = (
        {"type": "Polygon", "coordinates": [line]} if kind == "plot" else {"type": "LineString", "coordinates": line}
    )
    return {"geometry": shape, "properties": {"kind": kind, "name": name, "owner": "Ownername", **more}}


FEATURES = [
    feature("wall", "", (0, 0), (200, 0), (200, 100), (0, 100), (0, 0)),
    feature("wall", "", (100, 0), (100, 100), depth_m=9),
    feature("drain", "", (50, 5), (50, 95), depth_m=6),
    feature("plot", MARKUP, (80, 5), (100, 5), (100, 30), (80, 30)),
    feature("plot", "east", (100, 5), (120, 5), (120, 30), (100, 30)),
    feature("plot", "outside", (80, -5), (100, -5), (100, -20), (80, -20)),
]
PLAN = json.dumps({"features": FEATURES})
BLOCK = (
    HEAD
    + "".join(f'[[sensors]]\nid = "{n}"\nkind = "water_level"\ntarget_depth_m = 5\n{at(*m)}' for n, m in WELLS.items())
    + f'[[sensors]]\nid = "Ga"\nkind = "settlement"\n{at(40, 50)}'
    + f'[[sensors]]\nid = "Gb"\nkind = "settlement"\n{at(50, 50)}'
    + f'[[houses]]\nid = "H1"\nname = "{MARKUP}"\n'
    + 'corners = [{ x_m = 0, y_m = 0, sensor = "Ga" }, { x_m = 10, y_m = 0, sensor = "Gb" }]\n'
    + f'[[boreholes]]\nid = "B1"\nwells = ["W3"]\n{at(90, 50)}{LOG}'
)


@pytest.fixture
def block(open_site, tmp_path):
    (tmp_path / "plan.geojson").write_text(PLAN)
    monitor = open_site(BLOCK + DRAWN)
    receive(monitor, native(NOW - 3 * DAY, **LOW, Ga=0, Gb=5), native(NOW, **EAST_HIGH, Ga=0, Gb=12))
    with calling(monitor) as client:
        yield client


def plots(client, name="protection", **query):
    layer = client.get("map/layer", params={"name": name, **query}).json()
    return [layer["key"][int(place)][1] if place.isdigit() else None for place in layer.get("plots", "")]


def test_plots_follow_the_water_through_time_on_their_own_side_of_the_wall(block, clock):
    assert plots(block) == ["Protected", "Not protected", None]
    assert plots(block, "rank") == ["A", "C", None]
    assert plots(block, day="2026-03-29") == ["Protected", "Protected", None]
    assert plots(block, day="2026-03-31") == plots(block, day="2026-03-28") == [None] * 3
    clock.now += HOUR
    receive(block.monitor, native(clock.now, W3=-9999))
    assert plots(block) == [None, "Not protected", None]


def test_a_well_that_a_dip_contradicts_protects_nothing(block):
    hand_readings.enter(block.monitor, "W3", NOW, 4.0)
    block.monitor.analyse()
    assert plots(block)[0] is None
    assert "doubts their readings: W3" in block.get("map/layer?name=protection").json()["note"]


def test_the_layers_give_each_points_value_on_that_day(block):
    block.monitor.analyse()

    def shown(name, point, day="2026-04-01"):
        return block.get(f"map/layer?name={name}&day={day}").json()["points"].get(point, [None, None])[1]

    assert [shown("water", "W5"), shown("settlement", "Gb"), shown("tilt", "H1")] == ["0.50 m", "12.0 mm", "1.20/1000"]
    assert [shown("tilt", "H1", day) for day in ("2026-03-29", "2026-03-31")] == ["0.50/1000", None]
    assert block.get("map/layer?name=water").json()["first"] == "2026-03-29"
    odd = ["layer?name=x", "layer?name=water&day=0001-01-01", "image?number=0", "section?" + "ends=nan&" * 4]
    assert [block.get(f"map/{path}").status_code for path in odd] == [404, 400, 404, 400]


def test_a_well_on_a_drawn_drain_does_not_speak_for_the_ground_between_drains(block, tmp_path):
    drains = [feature("drain", "", (5, north_m), (95, north_m)) for north_m in (26, 74)]
    (tmp_path / "plan.geojson").write_text(json.dumps({"features": FEATURES + drains}))
    assert plots(block)[0] is None


def test_with_no_drain_drawn_the_water_may_stand_higher_than_any_well_shows(block, tmp_path):
    assert "5.30 m with its error" in block.get("map/layer?name=rank").json()["plot_words"][0]
    (tmp_path / "plan.geojson").write_text(PLAN.replace('"drain"', '"road"'))
    assert "5.10 m with its error" in block.get("map/layer?name=rank").json()["plot_words"][0]


def test_a_drawing_that_cannot_be_read_is_named_and_nothing_is_carried_across_its_walls(block, tmp_path):
    assert "Ownername" not in block.get("map/drawing").text
    (tmp_path / "plan.geojson").write_text(PLAN[:99])
    assert block.get("map/drawing").json()["problems"][0].startswith("plan.geojson: is not GeoJSON")
    for name in ("protection", "water"):
        assert not block.get(f"map/layer?name={name}").json().keys() & {"cells", "plots"}
    monitor = block.monitor
    assert [c.subject for c in check_connections(monitor.site_file, monitor.site, monitor.settings) if not c.ok] == [
        "map"
    ]


def test_a_section_has_the_soil_the_water_its_target_and_the_works(block):
    plan = plan_of(block.monitor.site)
    ends = plan.placed(np.array([degrees(-20, 25), degrees(220, 25)]))
    found = section(block.monitor.history(), plan, *ends, set())
    stations = np.searchsorted(found.distance_m, [10, 115, 125, 215])
    assert found.depth_m[stations] == pytest.approx([np.nan, 5.4, 0.5, 0.5], nan_ok=True)
    assert found.target_m[stations] == pytest.approx([np.nan, 5, 5, 5], nan_ok=True)
    assert [found.soil[each] and found.soil[each].id for each in stations] == [None, "B1", "B1", None]
    works = sorted((round(work.from_m), work.kind, work.depth_m) for work in found.works)
    assert works == [(20, "wall", None), (70, "drain", 6), (120, "wall", 9), (220, "wall", None)]
    assert [well.id for well in found.wells] == ["W1", "W3", "W5", "W7"]


def send(client, path="drawings", file=None, **fields):
    seen = re.search('name="seen" value="(.*?)"', client.get("drawings").text)
    fields = {"token": client.cookies["groundwatch_form"], "name": "desk", "seen": seen and seen[1], **fields}
    return client.post(path, data=fields, files=file and {"file": file})


def png(width=400, height=200):
    Image.new("RGB", (width, height), "grey").save(content := BytesIO(), "PNG")
    return content.getvalue()


@pytest.mark.parametrize("head", ["", "map = { log_reach_m = 90 }\n", "map.drawings = []\n"])
def test_an_added_drawing_is_in_force_signed_and_backed_up(open_site, tmp_path, head):
    monitor = open_site(head + BLOCK)
    digest = monitor.site.digest
    with calling(monitor) as client:
        for file in (("a.dxf", b"0"), ("a.geojson", b"{}"), ("a.png", b"GIF89a")):
            assert "Not saved" in send(client, file=file).text
        assert not (tmp_path / "drawings").exists()
        for _ in range(2):  # a second click adds nothing
            assert send(client, file=("../区画.GeoJSON", PLAN), shows="").status_code == 303
        assert "3 plots, 2 walls, 1 drains" in client.get("drawings").text
        (drawing,) = monitor.site.map.drawings
        assert (drawing.name, monitor.site.digest) == ("区画.GeoJSON", digest)
        assert site_versions.current(monitor).name == "desk"
        back_up(monitor, tmp_path / "backup.zip")
        assert ZipFile(tmp_path / "backup.zip").read(f"site/drawings/{drawing.file.name}").decode() == PLAN
        assert "changed meanwhile" in send(client, "drawings/remove", number=0, seen="earlier").text
        send(client, "drawings/remove", number=0)
        assert client.get("map/drawing").json()["features"] == []


def test_an_image_is_scaled_and_turned_by_two_points(block):
    send(block, file=("plan.png", png()))
    assert block.get("map/drawing").json()["pictures"] == []
    pins = {"number": 1, "x_px": [100, 300], "y_px": [100, 100]}
    for wrong, words in ((["W1", "W99"], "W99"), (["W1", "139.9, 35.6"], "139.9"), (["W1", "W1"], "too close")):
        assert words in send(block, "drawings/place", at=wrong, **pins).text.split("Not saved")[1][:400]
    # The image's right is north, at 4 pixels to the metre, so its top is west.
    send(block, "drawings/place", at=["W1", "{1:.7f}，{0:.7f}".format(*degrees(25, 75))], **pins)
    (picture,) = block.get("map/drawing").json()["pictures"]
    expected = [degrees(*metres)[::-1] for metres in ((0, 0), (0, 100), (50, 0))]
    assert np.array(picture["corners"]) == pytest.approx(np.array(expected), abs=1e-6)
    assert block.get("map/image?number=1").content == png()


def test_the_content_policy_opens_for_the_tiles_only_while_they_are_on(block):
    for tiles, is_open in (("pale", True), ("", False)):
        assert send(block, "drawings/tiles", tiles=tiles).status_code == 303
        policies = [block.get(path).headers["content-security-policy"] for path in ("", "alerts")]
        assert ["gsi.go.jp" in each for each in policies] == [is_open, False]


def test_the_map_and_the_list_follow_the_site_and_keep_what_their_reader_chose(serve, page, clock, tmp_path):
    (tmp_path / "plan.geojson").write_text(PLAN)
    monitor, address = serve(BLOCK + DRAWN, native(NOW, **LOW, Ga=0, Gb=25))
    page.set_viewport_size({"width": 360, "height": 700})
    page.clock.install()
    page.goto(address + "sites/trial/#layer=protection")
    page.wait_for_selector(".of-layer :text('Protected (2)')")
    assert page.locator(".name.badge").all_inner_texts() == ["H1"]  # placed amid its gauges
    assert page.locator("#points tr:visible").count() == 1
    page.locator(".canvas .plot").first.dispatch_event("click")
    assert page.inner_text(".leaflet-popup-content").startswith(MARKUP)
    page.click(".whole")
    page.fill("#sought", "ｗ－5")
    page.check("#points [value=W5]")
    page.fill("#sought", "")
    page.check("#points [value=H1]")
    page.click("button.cut")
    page.wait_for_selector("figure img")
    assert page.locator("html").evaluate("root => root.scrollWidth") <= 360

    page.evaluate("window.symbol = document.querySelector('.symbol')")
    clock.now += HOUR
    receive(monitor, native(clock.now, **LOW | dict.fromkeys(["W5", "W6", "W7", "W8"], 4.6)))
    page.clock.run_for(61_000)
    page.wait_for_selector(".of-layer :text('Not protected (1)')")
    assert sorted(page.locator(".name.badge").all_inner_texts()) == ["H1", "W5", "W6", "W7", "W8"]
    assert page.evaluate("symbol.isConnected")

    page.route("**/sites/**", lambda route: route.abort())
    page.clock.run_for(61_000)
    page.wait_for_selector("#no-answer")
    fills = page.locator(".canvas .plot").evaluate_all("plots => plots.map(plot => getComputedStyle(plot).fill)")
    assert set(fills) == {"rgba(0, 0, 0, 0)"}
    with page.expect_request(re.compile(r"compare\?(id=W5&id=H1|id=H1&id=W5)$")):
        page.click(".ticked button")


def test_the_map_is_drawn_whether_or_not_the_tiles_come(serve, chromium):
    _, address = serve(BLOCK + '[map]\ntiles = "pale"\n')
    with chromium.new_context() as context:
        answers = iter([{"status": 503}, {"body": png(256, 256)}] * 50)
        context.route(lambda url: not url.startswith(address), lambda route: route.fulfill(**next(answers)))
        (page := context.new_page()).goto(address + "sites/trial/", timeout=90_000)
        tile = page.wait_for_selector(".leaflet-tile-loaded", timeout=90_000).get_attribute("src")
        assert re.fullmatch(r"https://cyberjapandata\.gsi\.go\.jp/xyz/pale/18/2329\d\d/103(29|30)\d\.png", tile)
        assert "GSI Tiles" in page.inner_text(".leaflet-control-attribution")
        page.wait_for_selector(".name.badge:text('W8')")
