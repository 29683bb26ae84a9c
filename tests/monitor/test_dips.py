"""Dips as a well's readings, where it has no logger's."""

from datetime import timedelta

import pytest

from groundwatch.monitor.entry import amendments
from groundwatch.monitor.entry.dips import checks_of
from groundwatch.monitor.entry.hand_readings import enter
from groundwatch.site.signature import Signature
from groundwatch.store import DAILY, VALUES
from tests.support.instruments import load, open_alerts, sensor, stored
from tests.support.sites import HEAD, HOUR, NOW

DAY = timedelta(days=1)
SITE = HEAD + sensor("W", "water_level", "pipe_height_m = 0.5\ntarget_depth_m = 3.0")
SATO = Signature("Sato", "typo")


def dipped(monitor):
    for days_ago, dip_m in ((20, 2.0), (10, 1.9), (0, 1.8)):
        enter(monitor, "W", NOW - days_ago * DAY, dip_m)
    return monitor


def daily(monitor):
    return monitor.store.read(DAILY, sensor="W")["value"].tolist()


def test_dips_are_the_readings_of_a_well_without_a_logger(open_site):
    monitor = dipped(open_site(SITE))
    assert stored(monitor, "W") == daily(monitor) == [1.5, 1.4, 1.3]
    assert (open_alerts(monitor, "limit"), open_alerts(monitor, "drift")) == ({"W": "critical"}, {})
    assert [(each.logger_error, each.counts) for each in checks_of(monitor, ["W"])] == [(None, True)] * 3

    amendments.correct(monitor, "W", NOW, 3.8, SATO)
    amendments.withdraw(monitor, "W", NOW - 10 * DAY, NOW - 10 * DAY, SATO)
    assert daily(monitor) == [1.5, 3.3]
    assert [(each.typed, each.withdrawn) for each in checks_of(monitor, ["W"])[1:]] == [(1.9, True), (3.8, False)]


def test_a_breaching_dip_that_is_typed_late_is_still_news(open_site):
    enter(monitor := open_site(SITE), "W", NOW - 10 * DAY, 1.8)
    assert [(each.finding.rule, each.finding.historic) for each in monitor.alerts.open_alerts()] == [("limit", False)]


@pytest.mark.parametrize(("days_ago", "silent"), [((40, 10), False), ((80, 50), True), ((10,), True)])
def test_a_well_that_is_dipped_monthly_is_not_awaited_like_a_logger(open_site, days_ago, silent):
    monitor = open_site(SITE)
    for days in days_ago:
        enter(monitor, "W", NOW - days * DAY, 3.6)
    assert [bool(each.level) for each in monitor.analyse().findings if each.rule == "silence"] == [silent]


@pytest.mark.parametrize("backend", ["sqlite", "influx"])
def test_a_loggers_record_that_comes_late_turns_the_dips_after_its_start_into_checks(open_site, request, backend):
    variables = {"INFLUX_URL": request.getfixturevalue("influx_url")} if backend == "influx" else {}
    monitor = dipped(open_site(SITE, **variables))
    load(monitor, NOW - 10 * DAY - HOUR / 2, W=[1.42, 1.42])
    assert stored(monitor, "W") == [1.5, 1.42, 1.42]
    assert daily(monitor) == [1.5, 1.42]
    found = [(each.logger_error, each.counts) for each in checks_of(monitor, ["W"])]
    assert found == [(None, True), (0.02, False), (None, False)]


def test_dips_follow_later_edits_of_the_site(open_site):
    load(monitor := dipped(open_site(SITE)), NOW - 30 * DAY, W=[3.1])
    assert (stored(monitor, "W"), open_alerts(monitor, "drift")) == ([3.1], {"W": "critical"})
    (monitor := open_site(SITE.replace("0.5", "0.4\nread_by_hand = true"))).process()
    assert (stored(monitor, "W"), open_alerts(monitor, "drift")) == ([3.1, 1.6, 1.5, 1.4], {})
    (monitor := open_site(SITE)).process()
    assert stored(monitor, "W") == [3.1]


def test_dips_that_the_first_release_kept_as_checks_come_to_count(open_site):
    monitor = dipped(open_site(SITE))
    for table in (VALUES, DAILY):
        monitor.store.delete(table, sensor="W")
    monitor.journal.drop_note("dips count")
    (monitor := open_site(SITE)).process()
    assert stored(monitor, "W") == [1.5, 1.4, 1.3]
