"""An administrator edits the site on the page."""

from contextlib import ExitStack
from datetime import timedelta

import pytest

from groundwatch.monitor.site_versions import versions
from groundwatch.reports.sections import decisions
from groundwatch.site import Level, load_site
from groundwatch.verdict.observed import Scope
from tests.support.boreholes import LOOSE_SAND
from tests.support.forms import inputs, local_client, send, words
from tests.support.sites import HEAD, NOW, native, receive

SECRET = "https://chat.example/hooks/s3cret"
SITE = f"""{HEAD}
[[zones]]
id = "A"
[[zones]]
id = "B"

[[defaults]]
kind = "water_level"
target_depth_m = 3.0  # 設計値
measures = "elevation"

[[sensors]]
id = "W1"
kind = "water_level"
zone = "A"
ground_elevation_m = 3.25

[[sensors]]
id = "W2"
kind = "water_level"
zone = "A"
ground_elevation_m = 3.75

# 沈下観測点
"""
SITE += "".join(
    f'[[sensors]]\nid = "S{n}"\nkind = "settlement"\nzone = "{zone}"\nlimits_mm = {{ caution = {mm}, critical = 50 }}\n'
    for n, zone, mm in [(1, "A", 30), (2, "A", 30), (3, "B", 30), (4, "B", 30), (5, "A", 10)]
)
SITE += f"""
[[sensors]]
id = "Ha"
kind = "settlement"
[[sensors]]
id = "Hb"
kind = "settlement"
[[houses]]
id = "H1"
corners = [{{ sensor = "Ha", x_m = 0, y_m = 0 }}, {{ sensor = "Hb", x_m = 10, y_m = 0 }}]

[[recipients]]
id = "desk"
webhook = "{SECRET}"
"""


@pytest.fixture
def monitor(open_site):
    return open_site(SITE)


@pytest.fixture
def client(monitor):
    with ExitStack() as stack:
        yield stack.enter_context(local_client(monitor))


def edit(client, path, **changes):
    return send(client, client.get(path), {key.replace("__", "."): value for key, value in changes.items()})


def cautions(monitor):
    return {s.id: s.limits_mm and s.limits_mm.caution for s in monitor.site.sensors if s.kind == "settlement"}


def test_every_form_saves_nothing_when_nothing_is_changed_and_no_page_shows_a_secret(monitor, client):
    tables = [f"entry?table={table}&id={name}" for table, name in [("recipients", "desk"), ("houses", "H1")]]
    groups = [f"limit?group={group}" for group in ("wells", "ground", "corners", "houses")]
    for path in ["instrument?id=W1", "instrument?id=S1", "limit?id=W1", "about", *groups, *tables]:
        assert "s3cret" not in (page := client.get(f"settings/{path}")).text
        assert "Nothing was changed" in words(send(client, page)), path
    assert "Webhook address: changed" in words(edit(client, f"settings/{tables[0]}", webhook=SECRET + "2"))
    for path in ("", "/limits", "/recipients", "/site", "/versions", "/version?number=1"):
        assert (page := client.get(f"settings{path}")).status_code == 200
        assert "s3cret" not in page.text
    assert monitor.site_file.read_text() == SITE.replace("s3cret", "s3cret2")


def test_a_limit_is_changed_in_one_place_and_reaches_only_the_points_that_are_meant(monitor, client):
    page = edit(client, "settings/limit?group=ground", limits_mm__caution="２５")
    assert "S1, S2, S3, S4 · Settlement limits (mm), Caution: 30 → 25" in words(page)
    assert cautions(monitor) == {"S1": 25, "S2": 25, "S3": 25, "S4": 25, "S5": 10, "Ha": None, "Hb": None}
    edit(client, "settings/limit?group=ground&zone=A", limits_mm__caution="20", all="on")
    edit(client, "settings/instrument?kind=settlement", id="S6", zone="A")
    assert cautions(monitor) == {"S1": 20, "S2": 20, "S3": 25, "S4": 25, "S5": 20, "S6": 20, "Ha": None, "Hb": None}
    edit(client, "settings/limit?id=S1", limits_mm__caution="", limits_mm__critical="")
    edit(client, "settings/limit?group=houses", limits_tilt_per_mille__caution="1.5")
    assert monitor.site.sensor["S1"].limits_mm is None
    assert monitor.site.houses[0].limits_tilt_per_mille.by_level == {Level.CAUTION: 1.5, Level.CRITICAL: 3}
    assert monitor.site == load_site(monitor.site_file)
    assert all(comment in monitor.site_file.read_text() for comment in ("# 設計値", "# 沈下観測点"))


def test_a_level_in_tp_is_converted_at_each_wells_own_ground(monitor, client):
    assert inputs(client.get("settings/limit?id=W1"))["set.target_depth_m.tp"] == "0.25"
    edit(client, "settings/limit?group=wells", target_depth_m__tp="−0.25")
    assert [monitor.site.sensor[name].target_depth_m for name in ("W1", "W2")] == [3.5, 4.0]
    assert "do not agree" in words(edit(client, "settings/limit?id=W1", target_depth_m="2", target_depth_m__tp="2"))
    assert "Is it a depth" in words(edit(client, "settings/limit?id=W1", target_depth_m__tp="3.5"))


@pytest.mark.parametrize(
    ("path", "typed", "told"),
    [
        ("limit?id=S1", {"limits_mm.caution": "60"}, "沈下量の管理値（mm）: 管理値の順序が違います。注意 < 危険"),
        ("limit?id=S1", {"limits_mm.caution": "3o"}, "沈下量の管理値（mm）・注意: 「3o」は数値ではありません"),
        ("instrument?id=W1", {"latitude": "95", "longitude": "140"}, "W1 緯度: 90 以下"),
        ("instrument?id=W1", {"installed": "2026-02-01", "retired": "2026-01-01"}, "設置日 か 撤去日 を"),
        ("instrument", {"id": "S1", "ground_elevation_m": "3"}, "番号「S1」が重複"),
        ("instrument", {"id": "W3", "name": "<b>"}, "地盤高（T.P. m）"),
        ("entry?table=recipients", {"id": "x", "webhook": "https://a.example/${HOME}"}, "WebhookのURL: ${…} は"),
        ("entry?table=recipients", {"id": "x", "email": "desk"}, "メールアドレス: 形式が"),
        ("entry?table=stages", {"depth_m": "2", "start": "2026-05-02", "end": "2026-05-01"}, "開始日 か 完了日 を"),
        ("entry?table=watch", {"folder": "../elsewhere"}, "サイトのフォルダーの外"),
        ("limit?id=W1", {"limits_depth_m.caution.tp": "1", "limits_depth_m.warning.tp": "0.5"}, "順に水位が高く"),
        ("about", {"site.plane_zone": "20"}, "平面直角座標の系番号: 19 以下"),
    ],
)
def test_a_mistake_is_told_by_its_label_and_what_was_typed_stays(monitor, client, path, typed, told):
    client.get("settings?lang=ja")
    page = send(client, client.get(f"settings/{path}"), typed)
    assert page.status_code == 400
    assert told in words(page)
    assert "_" not in words(page)
    assert inputs(page).items() >= {f"set.{key}": value for key, value in typed.items()}.items()
    assert monitor.site_file.read_text() == SITE


def test_an_instrument_is_added_revised_and_retired_but_removed_only_while_it_has_no_readings(monitor, client):
    edit(client, "settings/instrument", id="W3", ground_elevation_m="4", installed="2026-01-10")
    receive(monitor, native(NOW - timedelta(days=30), W3=0.5), native(NOW, W3=0.5))
    edit(client, "settings/instrument?id=W3", ground_elevation_m="4.2", interval="1d", since="2026-03-15")
    edit(client, "settings/instrument?id=W3", ground_elevation_m="4.3", retired="2026-04-02")
    monitor.process()
    well = monitor.site.sensor["W3"]
    assert monitor.history().flagged("W3")["value"].tolist() == pytest.approx([3.5, 3.8])
    assert (well.target_depth_m, well.interval.days, well.earlier_intervals[0].interval.seconds) == (3, 1, 3600)
    assert "Retired 2026-04-02" in words(client.get("settings?find=ｗ3"))
    assert 'name="remove"' not in client.get("settings/instrument?id=W3").text
    edit(client, "settings/instrument?id=W2", remove="1")
    assert "W2" not in monitor.site.sensor
    assert '# 沈下観測点\n[[sensors]]\nid = "S1"' in monitor.site_file.read_text()


def test_entries_of_the_other_tables_come_and_go(monitor, client):
    edit(
        client,
        "settings/entry?table=recipients",
        id="市役所",
        email="a@city.example",
        monthly_to="on",
        **{"zones:A": "on"},
    )
    edit(client, "settings/entry?table=overrides", kind="discharge", above__warning="12")
    edit(client, "settings/entry?table=zones", id="C")
    assert "still lie in this zone" in words(edit(client, "settings/entry?table=zones&id=B", remove="1"))
    site = monitor.site
    assert (site.recipients[1].zones, site.report.monthly_to) == (("A",), ("市役所",))
    assert (site.alerts.overrides[0].above.warning, site.zones[2].id) == (12, "C")
    for table, name in [("recipients", "市役所"), ("overrides", 1), ("zones", "C")]:
        edit(client, f"settings/entry?table={table}&id={name}", remove="1")
    assert "No setting in force" in words(client.get("settings/version?number=1"))


def test_a_form_left_open_undoes_nobodys_edit_and_a_second_click_is_harmless(monitor, client):
    left_open, other = client.get("settings/limit?id=S1"), client.get("settings/limit?id=S1")
    for _ in range(2):
        assert "Saved as version 2" in words(send(client, other, {"limits_mm.critical": "45"}))
    refused = send(client, left_open, {"limits_mm.caution": "28"})
    assert "changed meanwhile" in words(refused)
    assert "Critical: 50 → 45" in words(refused)
    send(client, refused)
    assert monitor.site.sensor["S1"].limits_mm.by_level == {Level.CAUTION: 28, Level.CRITICAL: 45}


def test_versions_tell_who_changed_what_and_can_be_gone_back_to(monitor, client):
    edit(client, "settings/limit?id=W1", target_depth_m="3.2")
    monitor.site_file.write_text(monitor.site_file.read_text().replace("caution = 10", "caution = 12"))
    told = words(client.get("settings/versions"))
    assert "engineer: the committee's decision" in told
    assert "Edited in the file on the server" in told
    assert "S5 · Settlement limits (mm), Caution: 10 → 12" in told
    assert "Target level (GL− m): 3.2 → 3" in words(preview := client.get("settings/version?number=1"))
    assert "Went back to version 1" in words(send(client, preview))
    assert monitor.site_file.read_text() == SITE
    assert len(versions(monitor)) == 4


def test_going_back_drops_a_sensor_with_readings_only_with_a_tick(monitor, client):
    edit(client, "settings/instrument?kind=settlement", id="S9")
    stale = client.get("settings/version?number=1")
    receive(monitor, native(NOW, S9=2.0))
    refused = send(client, stale)
    assert "would be rejected: S9" in words(refused)
    assert "S9" in monitor.site.sensor
    send(client, refused, {"drop.1": "on"})
    assert "S9" not in monitor.site.sensor


def test_an_edited_ledger_is_previewed_and_then_loaded(monitor, client):
    exported = client.get("settings/ledger.xlsx").content
    edit(client, "settings/limit?id=S5", limits_mm__caution="15")
    edit(client, "settings/instrument", id="W3", ground_elevation_m="4")
    preview = send(client, client.get("settings/ledger"), files={"ledger": ("台帳.xlsx", exported)})
    assert "S5 · Settlement limits (mm), Caution: 15 → 10" in words(preview)
    assert "W3 · removed" in words(preview)
    assert "W3" in monitor.site.sensor
    receive(monitor, native(NOW, W3=0.5))
    again = send(client, preview)
    assert "W3 · Retired on: none →" in words(again)
    assert "Saved as version 4" in words(send(client, again))
    assert (cautions(monitor)["S5"], monitor.site.sensor["W3"].retired is None) == (10, False)

    refused = send(client, client.get("settings/ledger"), files={"ledger": ("../notes.csv", b"nothing here")})
    assert "Not saved. notes.csv: " in words(refused)


def test_a_borehole_comes_from_its_log_and_the_verdicts_terms_are_recorded_as_limits(monitor, client):
    for well, latitude in (("W1", "35.01"), ("W2", "35.001")):
        edit(client, f"settings/instrument?id={well}", latitude=latitude, longitude="140")
    page = client.get("settings/boreholes")
    assert "Not saved. bad.xml" in words(send(client, page, files={"ledger": ("bad.xml", b"<a>")}))
    log = "latitude = 35.0\nlongitude = 140.0" + LOOSE_SAND
    assert "Boreholes B-1 · added" in words(send(client, send(client, page, files={"ledger": ("B-1.toml", log)})))
    (borehole,) = monitor.site.boreholes
    assert (borehole.wells, borehole.zone, borehole.file.read_text()) == (("W2",), "A", log)
    assert "Nothing was changed" in words(edit(client, "settings/entry?table=boreholes&id=B-1"))
    edit(client, "settings/boreholes/criteria", motion__pga_gal="350", target__rank="A")
    edit(client, "settings/about", **{"report.not_applicable:tilt": "on"})
    assert [change.what.en for _, change in decisions.gather(monitor, Scope(NOW, NOW)).limits] == [
        "Design earthquake, peak acceleration (gal): 200 → 350",
        "Target, rank: B1 → A",
        "Criteria that do not apply: none → tilt of houses",
    ]
