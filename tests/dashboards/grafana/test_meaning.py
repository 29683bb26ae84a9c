"""What the dashboards say when things go wrong, and of ids that mean something to a query language."""

import html
import json
from datetime import UTC, datetime

import pytest

from groundwatch.dashboards.grafana import dashboards
from groundwatch.site.times import DAY, to_ms
from groundwatch.store import DAILY, VALUES
from tests.support.grafana import VARIABLE, View, board_named, shown, source_for
from tests.support.sites import HOUR, NOW, TRIAL, native, receive

BOREHOLE = """
[[boreholes]]
id = "B1"
wells = ["W1"]
latitude = 35.5
longitude = 139.9
survey_water_depth_m = 1.0
layers = [{ bottom_m = 20.0, soil = "sand", unit_weight_kn_m3 = 18.0, fines_pct = 10 }]
spt = [{ depth_m = 2.3, n = 5 }, { depth_m = 4.3, n = 30 }, { depth_m = 10.3, n = 50 }, { depth_m = 19.3, n = 50 }]
"""
UNKNOWN = "Unknown: no recent analysis"
ODD_IDS = [
    "W 1",
    'O\'Neil "2"',
    "a,b=c",
    "x/y|z",
    "$site ${well}",
    "[[well]]",
    "井戸①",
    "<b>W</b>",
    "W.1",
    "1e3(",
    "W11",
    "A&B 50%+#?",
]


@pytest.fixture
def source(influx, influx_url):
    return source_for(influx, influx_url)


@pytest.fixture(params=[True, False], ids=["fitted", "generic"])
def view(request, source):
    def opened(monitor, name, now=None, **options):
        boards = dashboards(monitor.site if request.param else None)
        return View(board_named(boards, name), source, now or monitor.clock(), **options)

    return opened


@pytest.fixture
def trial(open_site, influx_url):
    return open_site(TRIAL + BOREHOLE, INFLUX_URL=influx_url)


def report(monitor, **values):
    receive(monitor, native(monitor.clock(), **values))
    monitor.analyse()


def test_a_dead_service_is_not_all_clear(trial, view):
    report(trial, W1=3.5, S1=1.0)
    one_missed, dead = (view(trial, "liquefaction", NOW + hours * HOUR) for hours in (2, 3))
    assert (one_missed.verdict(), dead.verdict()) == ("normal", UNKNOWN)
    assert [each.tile("Are the works verified?") for each in (one_missed, dead)] == ["Not enough evidence", UNKNOWN]
    assert one_missed.lines("Liquefaction rank") and one_missed.rows("Now")
    assert (dead.lines("Liquefaction rank"), dead.rows("Now")) == ({}, [])
    assert [row["Time"] for row in dead.rows("Last analysis")] == [to_ms(NOW)]

    overview = view(trial, "overview", NOW + DAY)
    for panel in overview.board["panels"]:
        if panel["title"] in ("Map", "Every point, worst first", "What the verification rests on, worst first"):
            assert overview.rows(panel) == []
    history = overview.lines("State of the site over time")["trial"]
    assert [state for state in history.values() if state is not None] == [0]
    assert history[max(history)] is None


def test_the_verdict_goes_by_the_databases_own_clock(trial, view, clock):
    clock.now = datetime.now(UTC).replace(microsecond=0) - DAY
    report(trial, W1=3.5, S1=1.0)
    assert view(trial, "overview", own_clock=True).verdict() == UNKNOWN
    clock.now += DAY
    report(trial, W1=3.5, S1=1.0)
    assert view(trial, "overview", own_clock=True).verdict() == "normal"


def test_a_result_that_the_last_cycle_left_out_is_not_shown(trial, view, clock):
    receive(trial, native(NOW, W1=3.5, S1=1.0))
    clock.now += 25.75 * HOUR
    trial.analyse()
    assert view(trial, "liquefaction").table("Now")["B1"]["water_depth_m"] == 3.5
    clock.now += HOUR / 2  # the well's reading has just grown too old
    trial.analyse()
    opened = view(trial, "liquefaction")
    row = opened.table("Now")["B1"]
    assert [row[name] for name in ("water_depth_m", "margin_m", "on_target", "pl")] == [None] * 4
    assert row["critical_water_depth_m"] is not None
    assert [shown(opened.panel("Now"), name, row[name]) for name in ("state", "rank")] == ["unknown", "unknown"]


def test_unknown_is_not_hidden_behind_normal(trial, view, clock):
    report(trial, W1=3.5)
    clock.now += HOUR / 60
    report(trial, S1=1.0)
    opened = view(trial, "overview")
    panel = opened.panel("State of the site over time")
    states = [state for state in opened.lines(panel)["trial"].values() if state is not None]
    assert (opened.verdict(), [shown(panel, "", state) for state in states]) == ("normal", ["unknown"])


def test_short_ranges_read_good_readings_and_long_ones_the_daily_table(trial, view):
    trial.analyse()
    hours = [to_ms(NOW - count * HOUR) for count in (3, 2, 1)]
    readings = zip(hours, (3.1, -9999.0, 3.3), ("good", "bad", "good"), strict=True)
    trial.store.write(VALUES, [("W1", *reading, "") for reading in readings])
    trial.store.write(DAILY, [("W1", to_ms(NOW - 12 * HOUR), 3.2, 3.1, 3.3, 2.0)])
    short, long = (view(trial, "groundwater", span=(start, "now")) for start in ("now-62d", "now-63d"))
    assert short.lines("Water depth")["Measured"] == {hours[0]: 3.1, hours[2]: 3.3}
    assert long.lines("Water depth")["Measured"] == {to_ms(NOW - 12 * HOUR): 3.2}


def test_each_gauge_has_its_own_limits(open_site, influx_url, source):
    second = '[[sensors]]\nid = "S2"\nkind = "settlement"\nlimits_mm = { caution = -5, critical = 0.25 }\n'
    monitor = open_site(TRIAL + second, INFLUX_URL=influx_url)
    report(monitor, S1=1.0, S2=-9.0)
    board = board_named(dashboards(monitor.site), "settlement")
    for gauge, limits in {"S1": [{20}, {30}, {40}], "S2": [{-5}, set(), {0.25}]}.items():
        lines = View(board, source, NOW, gauge=gauge).lines("Settlement")
        assert [set(lines.get(level, {}).values()) for level in ("caution", "warning", "critical")] == limits


def test_a_flat_battery_is_marked_on_its_loggers_charts(trial, view):
    receive(trial, {"time": NOW.isoformat(), "health": {"battery_v": 2.5, "missed_frames": 3}})
    trial.analyse()
    opened = view(trial, "loggers")
    assert "battery of logger-1 is at 2.50 V" in opened.marks("Alerts")[0]["text"]
    (row,) = opened.rows("Loggers heard in the last four days: lowest values")
    assert (row["battery_v"], row["missed_frames"], row["snr_db"]) == (2.5, 3, None)


def test_an_incident_is_listed_until_it_clears(trial, view, clock):
    report(trial, W1=3.5, S1=45.0)
    (row,) = view(trial, "overview").rows("Open incidents")
    assert (row["subject (last)"], row["level (last)"], row["acknowledged_by (last)"]) == ("S1", 3, None)
    for _ in range(12):
        clock.now += 6 * HOUR
        report(trial, W1=3.5, S1=1.0)
    opened = view(trial, "overview")
    assert opened.rows("Open incidents") == [] and len(opened.marks("Incidents")) >= 2


def test_a_well_that_was_retired_before_the_first_cycle_can_be_picked(open_site, influx_url, source):
    old = '[[sensors]]\nid = "W0"\nkind = "water_level"\nretired = 2026-03-31\n'
    monitor = open_site(TRIAL + old, INFLUX_URL=influx_url)
    receive(monitor, native(NOW - 72 * HOUR, W0=3.1), native(NOW, W1=3.1))
    monitor.analyse()
    assert "W0" in View(board_named(dashboards(monitor.site), "groundwater"), source, NOW).options["well"]


def test_ids_stay_text(open_site, influx_url, source, view):
    site_id, name = "浦安's $1 (a,b)", "<script>${site} & [[well]]</script>"
    text = f"[site]\nid = {json.dumps(site_id)}\nname = {json.dumps(name)}\n"
    for number, well in enumerate(ODD_IDS):
        text += f'[[sensors]]\nid = {json.dumps(well)}\nkind = "water_level"\ntarget_depth_m = 3.0\n'
        text += f"latitude = -{number}.5\nlongitude = -70\n"
    monitor = open_site(text, INFLUX_URL=influx_url)
    depths_m = {well: 1 + number / 8 for number, well in enumerate(ODD_IDS)}
    receive(monitor, native(NOW, **depths_m), topic=f"groundwatch/{site_id}/logger/up")
    monitor.analyse()

    opened = view(monitor, "groundwater")
    assert set(opened.options["well"]) == set(opened.table("Now")) == set(ODD_IDS)
    boards = dashboards() + dashboards(monitor.site)
    for well, depth_m in depths_m.items():
        opened = opened.follow("Now", "subject", well, boards)
        assert opened.panel("Water depth")["title"] == f"Water depth: {well}"
        assert list(opened.lines("Water depth")["Measured"].values()) == [depth_m]
        (mark,) = opened.marks("Alerts")
        assert well in mark["tags" if set("<&") & set(well) else "text"]
        assert "<" not in mark["text"]

    fitted = View(board_named(dashboards(monitor.site), "overview"), source, NOW)
    assert {well: row["latitude"] for well, row in fitted.table("Map").items()} == {
        well: -number - 0.5 for number, well in enumerate(ODD_IDS)
    }
    content = fitted.panel("")["options"]["content"]
    assert name in html.unescape(content)
    assert "<script" not in content and not VARIABLE.search(content)
