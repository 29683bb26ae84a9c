"""Every query of every dashboard, against InfluxDB holding the demo and the example levee."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from groundwatch.analysis.metrics import METRICS
from groundwatch.dashboards.grafana import dashboards
from groundwatch.demo import open_demo
from groundwatch.monitor.answers import answers
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import Settings
from groundwatch.site.times import DAY, to_ms
from groundwatch.store import RESULTS
from tests.support.grafana import View, board_named, shown, source_for
from tests.support.levee import open_levee
from tests.support.sites import NOW, FakeClock

BOARDS = ["overview", "groundwater", "settlement", "liquefaction", "houses", "levee", "alerts", "loggers"]
# Subjects that have every curve and an alert, where the first in the list has not.
PICKS = {"well": "W5", "gauge": "S5", "borehole": "BH3", "house": "H2"}


@pytest.fixture(scope="module")
def sites(tmp_path_factory, influx):
    """Both in one database, so that a query which forgets its site shows."""
    with ExitStack() as stack:
        url = influx.database()
        settings, folder = Settings({"GROUNDWATCH_INFLUX_URL": url}), tmp_path_factory.mktemp("levee")
        demo, _ = stack.enter_context(open_demo(tmp_path_factory.mktemp("demo"), settings, FakeClock()))
        with ThreadPoolExecutor(1) as executor:
            demo.refit(executor)
        demo.analyse()

        def open_site(text):
            (folder / "site.toml").write_text(text, encoding="utf-8")
            return stack.enter_context(Monitor(folder, settings, FakeClock()))

        yield source_for(influx, url), {"demo": demo, "levee": open_levee(open_site)}


@pytest.fixture(scope="module")
def view(sites):
    source, monitors = sites
    built = {None: dashboards(), **{name: dashboards(monitor.site) for name, monitor in monitors.items()}}

    def opened(name, site="demo", fitted=True, language="en", **picks):
        return View(board_named(built[site if fitted else None], name, language), source, NOW, site=site, **picks)

    opened.boards = built
    return opened


every_board = pytest.mark.parametrize("name", BOARDS)
both_languages = pytest.mark.parametrize("language", ["en", "ja"])
both_sorts = pytest.mark.parametrize("fitted", [True, False], ids=["fitted", "generic"])


@every_board
@both_languages
@both_sorts
def test_every_variable_and_panel_query_has_data(view, name, language, fitted):
    opened = view(name, "levee" if name == "levee" else "demo", fitted, language, **PICKS)
    assert all(opened.options.values()), opened.options
    for panel in opened.panels():
        assert panel["type"] == "text" or panel["targets"]
        for target in panel.get("targets", ()):
            series = opened.series(target["query"], panel)
            cells = [cell for each in series for row in each["values"] for cell in row[1:]]
            assert any(cell is not None for cell in cells), (panel["title"], target["query"])


@every_board
@both_languages
@both_sorts
def test_every_annotation_query_has_data(sites, view, name, language, fitted):
    """Stages are the demo's, and the earthquake the levee's. Alerts need a subject that has one."""
    source, _ = sites
    board = view(name, "levee" if name == "levee" else "demo", fitted, language).board
    for annotation, kind in ((each, each["target"]["query"].split("'")[1]) for each in board["annotations"]["list"]):
        site = (
            "levee" if kind == "earthquake" or (kind, name) in {("alert", "levee"), ("alert", "settlement")} else "demo"
        )
        picks = {"gauge": "L1-crest"} if site == "levee" else PICKS
        opened = View(board, source, NOW, ("now-2y", "now"), site=site, **({} if fitted else picks))
        if fitted:  # a fitted dashboard names its site, so lend it the one that has such events
            opened.board = json.loads(json.dumps(board).replace("/^(demo)$/", f"/^({site})$/"))
            opened.values |= {variable: [subject] for variable, subject in picks.items()}
        rows = opened.marks(annotation["name"])
        if (kind, name) == ("alert", "loggers"):
            assert rows == []  # every logger of the demo is healthy; test_meaning has one that is not
        else:
            assert rows and all(row["text"].isascii() == (language == "en") for row in rows), kind


@every_board
def test_styles_and_columns_name_what_the_queries_return(view, name):
    opened = view(name, "levee" if name == "levee" else "demo", language="ja", **PICKS)
    for panel in opened.panels():
        named = {each["matcher"]["options"] for each in panel.get("fieldConfig", {}).get("overrides", ())}
        if panel["type"] == "timeseries":
            assert named <= set(opened.lines(panel))
        elif named:
            assert named <= set(opened.rows(panel)[0])
        for layer in panel["options"].get("layers", ()):
            style, place = layer["config"]["style"], layer["location"]
            used = {style["color"]["field"], style["text"]["field"], place["latitude"], place["longitude"]}
            assert used <= set(opened.rows(panel)[0])
        if pattern := panel["options"].get("reduceOptions", {}).get("fields"):
            assert [name for name in opened.rows(panel)[0] if re.search(pattern.strip("/"), name)] == ["Time"]


@every_board
@both_sorts
def test_a_link_in_a_table_opens_the_charts_of_its_row(view, name, fitted):
    site = "levee" if name == "levee" else "demo"
    opened, boards = view(name, site, fitted, "ja"), view.boards[site if fitted else None]
    for panel in opened.panels():
        for override in panel.get("fieldConfig", {}).get("overrides", ()):
            if any(each["id"] == "links" for each in override["properties"]):
                column = override["matcher"]["options"]
                value = opened.rows(panel)[-1][column]
                there = opened.follow(panel, column, value, boards)
                assert there.board["uid"] == opened.board["uid"] and there.values.get("site", site) == site
                assert [value] in there.values.values() or there.values["logger"] == value


@both_sorts
def test_each_well_picked_has_a_chart_of_its_own_in_either_language(view, fitted):
    both = view("groundwater", fitted=fitted, well=["W1", "W5"])
    both.start = NOW - 7 * DAY
    japanese = both.other_language(view.boards["demo" if fitted else None])
    assert [panel["title"] for panel in both.panels("Water depth")] == ["Water depth: W1", "Water depth: W5"]
    charts = [panel for panel in japanese.panels() if panel.get("repeat")]
    for well, chart in zip(["W1", "W5"], charts, strict=True):
        alone = view("groundwater", fitted=fitted, well=well)
        alone.start = both.start
        assert japanese.lines(chart)["実測値"] == alone.lines("Water depth")["Measured"]


def test_all_stands_for_every_member_and_for_none_where_there_are_none(sites, view):
    assert set(view("groundwater", fitted=False).table("Now")) == set(view("groundwater").table("Now"))
    assert not sites[1]["levee"].site.houses
    empty = view("houses", "levee", fitted=False)
    assert (empty.rows("Now"), empty.lines("Tilt"), empty.marks("Alerts")) == ([], {}, [])


@both_sorts
def test_tables_hold_the_results_of_the_last_cycle(sites, view, fitted):
    compared = 0
    for name in ("groundwater", "settlement", "liquefaction", "houses", "levee"):
        monitor = sites[1]["levee" if name == "levee" else "demo"]
        stored = monitor.store.latest(RESULTS).set_index(["subject", "metric"])
        opened = view(name, monitor.site.id, fitted)
        for panel in (panel for panel in opened.board["panels"] if panel["type"] == "table"):
            for row in opened.rows(panel):
                for metric in set(row) - {"subject", "state"}:
                    if (row["subject"], metric) not in stored.index:
                        assert row[metric] is None
                        continue
                    result, compared = stored.loc[row["subject"], metric], compared + 1
                    if result["text"]:
                        words = METRICS[metric].show(result["value"], result["text"], "en", monitor.site.tz)
                        assert shown(panel, metric, row[metric]) == words
                    else:
                        assert row[metric] == pytest.approx(result["value"])
    assert compared > 200


def test_the_overview_tells_the_demos_story(sites, view):
    opened, site = view("overview"), sites[1]["demo"].site
    assert opened.verdict() == "critical"
    points = opened.table("Map")
    assert set(points) == set(site.positions)
    for name, (latitude, longitude) in site.positions.items():
        assert (points[name]["latitude"], points[name]["longitude"]) == pytest.approx((latitude, longitude), abs=1e-6)
    states = {name: shown(opened.panel("Map"), "state", points[name]["state"]) for name in ("W1", "W5", "H2")}
    assert states == {"W1": "normal", "W5": "critical", "H2": "caution"}
    assert set(opened.table("Every point, worst first")) == set(site.points)


@both_sorts
@pytest.mark.parametrize("site", ["demo", "levee"])
def test_both_answers_and_each_criterion_are_the_verdicts_own(sites, view, site, fitted):
    told, opened = answers(sites[1][site]), view("overview", site, fitted)
    assert opened.tile("Is it safe now?") == told.safe.label.en
    assert opened.tile("Are the works verified?") == told.verified.mark.words.en
    panel = opened.panel("What the verification rests on, worst first")
    rows = [tuple(shown(panel, name, row[name]) for name in ("metric", "outcome")) for row in opened.rows(panel)]
    assert dict(rows) == {each.label.en: each.outcome.mark.words.en for each in told.criteria}
    worst_first = sorted((each.outcome for each in told.criteria), reverse=True)
    assert [words for _, words in rows] == [outcome.mark.words.en for outcome in worst_first]


def test_each_alerts_last_change_gives_the_open_alerts(sites, view):
    found = [(row["level (last)"], row["subject (last)"]) for row in view("alerts").rows("Open alerts")]
    assert sorted(found) == sorted((each.level, each.finding.subject) for each in sites[1]["demo"].alerts.open_alerts())
    assert found == sorted(found, key=lambda row: -row[0])


@both_sorts
def test_the_stopped_pump_is_one_incident(sites, view, fitted):
    open_alerts = sites[1]["demo"].alerts.open_alerts()
    (pump,) = (each for each in open_alerts if each.finding.rule == "pump")
    rows = view("overview", fitted=fitted).rows("Open incidents")
    (led,) = (row for row in rows if "pump" in row["words (last)"].lower())
    assert (led["subject (last)"], led["level (last)"]) == (pump.finding.subject, 3) and led["alerts (last)"] >= 10
    assert sum(row["alerts (last)"] for row in rows) == len(open_alerts)


def test_a_well_has_its_target_band_and_staged_limits(view):
    opened = view("groundwater")
    lines = opened.lines("Water depth")
    day = max(lines["Target"])
    assert opened.values["well"] == ["W1"]
    assert [lines[name][day] for name in ("Target", "warning", "critical")] == pytest.approx([2.7, 2.2, 1.7])
    assert lines["95% band, lower"][day] < lines["Expected"][day] < lines["95% band, upper"][day]


@pytest.mark.parametrize(("name", "title"), [("settlement", "Settlement"), ("houses", "Tilt")])
def test_forecasts_and_limits_are_in_view(view, name, title):
    lines = view(name).lines(title)
    assert max(lines["Forecast"]) > to_ms(NOW + 700 * DAY)
    assert max(lines["critical"]) > to_ms(NOW + 700 * DAY)
    assert set(lines["critical"].values()) == {50 if name == "settlement" else 3}


def test_the_demos_loggers_are_all_heard_and_one_battery_is_low(sites, view):
    demo = sites[1]["demo"]
    rows = view("loggers").rows("Loggers heard in the last four days: lowest values")
    assert {row["logger"] for row in rows} == {f"logger-{sensor.id}" for sensor in demo.site.sensors}
    assert [row["logger"] for row in rows if row["battery_v"] <= 3.3] == ["logger-S2"]
    assert all(row["rssi_dbm"] > -120 for row in rows)
    assert not [rule for rule, _ in demo.alerts.levels() if rule in ("battery", "silence", "outage")]
