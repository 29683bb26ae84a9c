from datetime import datetime, timedelta

import pytest

from groundwatch.errors import StoreUnavailable, UserError
from groundwatch.ingest.files.recording import Options
from groundwatch.monitor.entry.check_sheets import import_dips
from groundwatch.monitor.entry.hand_readings import enter, typed_number
from tests.support.instruments import load, open_alerts, sensor, stored
from tests.support.sites import HEAD, HOUR, NOW, command, dips_of

DAY = timedelta(days=1)
WELL = sensor("W", "water_level", "pipe_height_m = 0.5")
STAKE = sensor("K", "settlement", 'measures = "elevation"\ninitial_elevation_m = 2.5\ninterval = "2w"')
SITE = HEAD + STAKE + sensor("H", "water_level", "read_by_hand = true") + WELL


def results(monitor):
    return {metric: value for subject, metric, _, value, _ in monitor.analyse().results if subject == "W"}


@pytest.mark.parametrize("backend", ["sqlite", "influx"])
def test_a_dip_is_kept_beside_the_logger_and_compared_once_its_readings_come(open_site, request, backend):
    monitor = open_site(SITE, **({"INFLUX_URL": request.getfixturevalue("influx_url")} if backend == "influx" else {}))
    for _ in range(2):
        enter(monitor, "W", NOW - 1.5 * HOUR, 3.5)
    assert dips_of(monitor.history(), "W").to_dict() == {NOW - 1.5 * HOUR: 3.0}
    assert "drift_m" not in results(monitor)
    load(monitor, NOW - 2 * HOUR, W=[3.06, 3.10])
    assert stored(monitor, "W") == [3.06, 3.10]
    assert results(monitor)["drift_m"] == pytest.approx(0.08)
    assert open_alerts(monitor, "drift") == {"W": "caution"}


def test_dips_show_the_rate_of_drift_and_only_a_new_dip_clears_it(open_site, clock):
    monitor = open_site(SITE)
    for days_ago, logged_m in ((200, 3.0), (100, 3.04), (0, 3.08)):
        load(monitor, NOW - days_ago * DAY, W=[logged_m])
        enter(monitor, "W", NOW - days_ago * DAY, 3.5)
    assert results(monitor)["drift_m_year"] == pytest.approx(0.04 * 3.6525)

    clock.now += 2 * HOUR
    monitor = open_site(f'{SITE}[[sensors.revisions]]\nstart = 2026-04-01T12:30:00\nreason = "drift"\noffset = -0.08')
    load(monitor, clock.now, W=[3.08])
    assert "drift_m" not in results(monitor)
    assert open_alerts(monitor, "drift") == {"W": "caution"}
    enter(monitor, "W", clock.now, 3.51)
    assert results(monitor)["drift_m"] == pytest.approx(-0.01)
    assert open_alerts(monitor, "drift") == {}


def test_a_sensor_read_by_hand_takes_the_reading_itself(open_site):
    monitor = open_site(SITE)
    enter(monitor, "K", datetime.fromisoformat("2026-04-01T12:00"), 2.488)
    enter(monitor, "H", NOW, 2.9)
    latest = monitor.history().latest
    assert [tuple(latest[name])[:3] for name in "KH"] == [(NOW, 12, "good"), (NOW, 2.9, "good")]


@pytest.mark.parametrize(
    ("name", "time", "value", "words"),
    [
        ("w", NOW, 3, "No sensor has the id"),
        ("W", NOW + DAY, 3, "in the future"),
        ("W", NOW.replace(year=1926), 3, "too long ago"),
        ("W", NOW, float("nan"), "not a number"),
        ("W", NOW, 350, "m below the top of the pipe"),
        ("K", NOW, 2488, "Check the number and its unit"),
        ("W", NOW - HOUR, 3.4, "already has 3.5"),
    ],
)
def test_nonsense_is_refused_and_not_journalled(open_site, name, time, value, words):
    monitor = open_site(SITE)
    enter(monitor, "W", NOW - HOUR, 3.5)
    with pytest.raises(UserError, match=words):
        enter(monitor, name, time, value)
    assert sum(map(len, monitor.journal.decoded(only_rejected=False))) + monitor.journal.backlog() == 1


def test_a_dip_outlasts_an_outage_of_the_store(open_site, monkeypatch):
    def down(*_, **__):
        raise StoreUnavailable("down")

    monitor = open_site(SITE)
    with monkeypatch.context() as outage:
        for method in ("read", "write"):
            outage.setattr(monitor.store, method, down)
        enter(monitor, "W", NOW, 3.5)
    monitor.process()
    assert dips_of(monitor.history(), "W").tolist() == [3.0]


def test_the_commands_take_a_sheet_of_dips_and_a_negative_reading(open_site, tmp_path):
    monitor, sheet = open_site(SITE), tmp_path / "dips.csv"
    sheet.write_text("time,W\n2026-03-01 10:00,3.5\n2026-03-15 10:00,\n2026-03-29 10:00,3.6\n")
    assert "new dips: 2" in command("import-dips", tmp_path, sheet).stderr
    sheet.write_text("time,W (cm)\n2026-03-01 10:00,350\n2026-03-29 10:00,360\n")
    assert import_dips(monitor, sheet, Options())[0] == 0
    assert dips_of(monitor.history(), "W").tolist() == [3.0, 3.1]
    command("enter", tmp_path, "H", "-0.2", "--at", "2026-03-01T10:00")
    assert stored(monitor, "H") == [-0.2]


@pytest.mark.parametrize(("heading", "words"), [("W", "W at 2026-03-29 10:00 JST: 360"), ("K", "no logged well")])
def test_a_sheet_with_a_mistake_stores_nothing(open_site, tmp_path, heading, words):
    monitor, sheet = open_site(SITE), tmp_path / "dips.csv"
    sheet.write_text(f"time,{heading}\n2026-03-01 10:00,3.5\n2026-03-29 10:00,360\n")
    with pytest.raises(UserError, match=words):
        import_dips(monitor, sheet, Options())
    monitor.process()
    assert dips_of(monitor.history(), "W").empty


GAUGES = HEAD + sensor("G", "settlement", "limits_mm = { caution = 20, warning = 30 }") + sensor("P", "settlement")


@pytest.mark.parametrize("when", [NOW - 2 * HOUR, NOW - 1.5 * HOUR, NOW], ids=["on the hour", "between", "before it"])
def test_a_survey_of_a_logged_gauge_outranks_it_at_once_and_displaces_nothing(open_site, when):
    monitor = open_site(GAUGES)
    load(monitor, NOW - 20 * HOUR, G=[11.9] * 20)
    enter(monitor, "G", when, 22)
    load(monitor, NOW, G=[11.9])
    (alert,) = monitor.alerts.open_alerts()
    assert (alert.finding.rule, alert.level.key, alert.finding.value) == ("drift", "caution", -10.1)
    assert "10.1 mm less than the survey" in alert.finding.summary.en
    assert (stored(monitor, "G"), dips_of(monitor.history(), "G").tolist()) == ([11.9] * 21, [22])


def test_a_gauge_without_a_logger_takes_what_is_typed_as_its_reading(open_site):
    monitor = open_site(GAUGES)
    for days_ago in range(15, 0, -1):
        enter(monitor, "P", NOW - days_ago * DAY, 4)
    assert stored(monitor, "P") == [4] * 15


def test_a_dip_that_breaches_raises_its_level_though_the_logger_is_dead(open_site):
    load(monitor := open_site(), NOW - 10 * DAY, W1=[3.4])
    enter(monitor, "W1", NOW - HOUR, 1.2)
    assert open_alerts(monitor, "drift") == {"W1": "critical"}
    enter(monitor, "W1", NOW, 3.4)
    assert open_alerts(monitor, "drift") == {}


@pytest.mark.parametrize("typed", ["3_1", "nan", "inf", "3,1", "", "0x1f", "3.1.2"])
def test_only_a_plain_number_is_one(typed):
    assert [typed_number(each) for each in ("３．１", " −0.2", ".5")] == [3.1, -0.2, 0.5]
    with pytest.raises(UserError, match="not a number"):
        typed_number(typed)
