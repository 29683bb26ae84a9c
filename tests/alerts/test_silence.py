"""Silent sensors, loggers and gateways."""

import pytest

from groundwatch.alerts.rules.silence import Watch, network, returned
from groundwatch.site import parse_site
from tests.support.sites import HEAD, HOUR, NOW

NAMES = [f"{logger}{n}" for logger in "ABCD" for n in (1, 2)]
SENSORS = HEAD + "".join(f'[[sensors]]\nid = "{name}"\nkind = "water_level"\n' for name in NAMES)
LOGGERS = '[[loggers]]\nid = "G"\n' + "".join(
    f'[[loggers]]\nid = "{name}"\nsensors = ["{name}1", "{name}2"]\n' + 'gateway = "G"\n' * (name != "D")
    for name in "ABCD"
)


def raised(ages_h, text=LOGGERS, outages=None, watched_h=999):
    """What alerts, given the hours since a sensor, or a logger's sensors, last reported."""
    site = parse_site(SENSORS + text)
    ages = {name: ages_h.get(name, ages_h.get(name[0], 0)) for name in NAMES}
    heard = {name: NOW - age * HOUR for name, age in ages.items() if age is not None}
    watch = Watch(site, NOW, NOW - watched_h * HOUR, heard, outages or {})
    return [
        each.subject + "*" * each.historic for each in watch.judge(network(site, site.sensors, watch.now)) if each.level
    ]


@pytest.mark.parametrize(
    ("ages_h", "subjects"),
    [
        (dict.fromkeys("ABCD", 25), []),
        ({"A1": 27}, ["A1"]),
        ({"A": 27}, ["A"]),
        ({"A": 27, "B": 27}, ["A", "B"]),
        ({"A": 27, "B": 27, "C": 3, "D": 3}, ["A", "B"]),
        ({"A": 27, "B": 27, "C": 27}, ["G"]),
        ({"A": 35, "B": 27, "C": 19}, ["G"]),
        ({"A": 27, "B": 15, "C": 15}, ["A"]),
        (dict.fromkeys("ABCD", 27), ["trial"]),
        ({"D2": None}, ["D2"]),
    ],
)
def test_the_alert_is_on_the_link_that_failed(ages_h, subjects):
    assert raised(ages_h) == subjects


def test_a_site_without_declared_loggers_goes_silent_as_one():
    assert raised(dict.fromkeys("ABCD", 27), text="") == ["trial"]


@pytest.mark.parametrize(("ended", "subjects"), [(None, []), (NOW - 20 * HOUR, []), (NOW - 27 * HOUR, ["B", "C1"])])
def test_after_an_outage_each_sensor_has_its_usual_time_to_report(ended, subjects):
    assert raised({"B": 99, "C1": 99}, outages={"G": ended}) == subjects


@pytest.mark.parametrize(("watched_h", "subjects"), [(1, ["A1*"]), (27, ["A1", "B1"])])
def test_an_old_record_or_a_new_sensor_pages_nobody_on_the_first_day(watched_h, subjects):
    assert raised({"A1": 9000, "B1": None}, watched_h=watched_h) == subjects


@pytest.mark.parametrize(("end", "subjects"), [("2026-04-05", []), ("2026-03-31", []), ("2026-03-30", ["A1"])])
def test_maintenance_excuses_silence(end, subjects):
    assert raised({"A1": 99}, f'[[maintenance]]\nstart = 2026-03-28\nend = {end}\nsensors = ["A1"]') == subjects


@pytest.mark.parametrize(
    ("arrived", "age_h", "ended"), [("A1", 0, ["G"]), ("D1", 0, ["D1"]), ("A1", 60, []), ("D1", 60, [])]
)
def test_a_fresh_reading_ends_the_alerts_on_its_way_and_no_others(arrived, age_h, ended):
    heard = dict.fromkeys(NAMES, NOW - 72 * HOUR) | {"D2": NOW, arrived: NOW - age_h * HOUR}
    levels = [("outage", "G"), ("silence", "D1")]
    found = returned(parse_site(SENSORS + LOGGERS), [arrived], levels, lambda: heard, NOW - 999 * HOUR, NOW)
    assert [(each.subject, each.level) for each in found] == [(name, 0) for name in ended]


def test_the_store_is_not_asked_about_a_sensor_that_nobody_waits_for():
    assert returned(parse_site(SENSORS + LOGGERS), ["D2"], [("outage", "G")], pytest.fail, NOW, NOW) == []
