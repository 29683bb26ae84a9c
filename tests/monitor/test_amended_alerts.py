"""Which alerts an amendment takes back, and which it leaves."""

import pytest

from groundwatch.alerts.review import handled
from groundwatch.errors import StoreUnavailable
from groundwatch.ingest.intake import sort_out
from groundwatch.ingest.messages import Reading
from groundwatch.monitor.entry.amendments import correct, replace, withdraw
from groundwatch.monitor.entry.hand_readings import enter
from groundwatch.site.signature import Signature
from groundwatch.site.times import DAY, to_ms
from tests.support.instruments import open_alerts, sensor
from tests.support.sites import HEAD, HOUR, NOW, TRIAL, native, receive

BY = Signature("surveyor", "typed wrongly")
DUTY = '[[recipients]]\nid = "duty"\nwebhook = "%s"\n'
HOUSE = (
    HEAD
    + "".join(sensor(name, "settlement", 'read_by_hand = true\ninterval = "30d"') for name in "AB")
    + '[[houses]]\nid = "H"\ncorners = [{ sensor = "A", x_m = 0, y_m = 0 }, { sensor = "B", x_m = 10, y_m = 0 }]\n'
)


def reissue(monitor, *entries):
    readings = [Reading(name, to_ms(time), value) for name, time, value in entries]
    replace(monitor, "survey.xlsx", sort_out(monitor.store, readings, monitor.journal).conflicts, BY)


def reported(monitor, rule):
    found = handled(monitor.alerts, NOW - 400 * DAY, NOW + 400 * DAY)
    return [(each.id, round(each.worst.value, 6)) for each in found if each.worst.rule == rule]


@pytest.mark.parametrize("mend", [lambda m, t: withdraw(m, "A", t, t, BY), lambda m, t: correct(m, "A", t, 5, BY)])
def test_a_corners_typo_is_taken_back_though_the_next_corner_was_read_later(open_site, webhook, mend):
    monitor = open_site(HOUSE + DUTY % webhook.url)
    enter(monitor, "A", NOW - HOUR, 50)
    enter(monitor, "B", NOW, 4)
    monitor.analyse()
    assert open_alerts(monitor, "tilt") == {"H": "critical"}
    mend(monitor, NOW - HOUR)
    monitor.deliver()
    assert (open_alerts(monitor, "tilt"), reported(monitor, "tilt"), webhook.posts) == ({}, [], [])


def test_a_survey_that_is_reissued_lower_throughout_leaves_a_true_tilt_alone(open_site, clock, webhook):
    monitor, surveys = open_site(HOUSE + DUTY % webhook.url), []
    for a_mm in (40, 41):
        clock.now += 30 * DAY
        for name, settlement_mm in (("A", a_mm), ("B", 4)):
            enter(monitor, name, clock.now, settlement_mm)
            surveys.append((name, clock.now, settlement_mm + 6))
        monitor.analyse()
    monitor.alerts.acknowledge(monitor.site, 1, "desk", "", clock.now)
    monitor.deliver()
    sent = len(webhook.posts)
    reissue(monitor, *surveys)
    monitor.deliver()
    assert [(each.id, each.acknowledged_by) for each in monitor.alerts.open_alerts()] == [(1, "desk")]
    assert len(webhook.posts) == sent


def test_a_breach_that_is_still_one_keeps_its_alert_and_its_answer(open_site):
    monitor = open_site()
    receive(monitor, native(NOW, S1=99))
    monitor.alerts.acknowledge(monitor.site, 1, "desk", "", NOW)
    correct(monitor, "S1", NOW, 95, BY)
    assert [(a.id, a.acknowledged_by, a.finding.value) for a in monitor.alerts.open_alerts()] == [(1, "desk", 95)]
    assert reported(monitor, "limit") == [(1, 95)]


@pytest.mark.parametrize(("day", "value", "worst"), [(1, 33, [(1, 33)]), (1, 3.5, []), (2, 11, [(1, 35)])])
def test_a_past_breach_stays_in_the_report_while_its_reading_shows_it(open_site, clock, day, value, worst):
    monitor = open_site()
    for settlement_mm in (10, 35, 10):
        receive(monitor, native(clock.now, S1=settlement_mm))
        clock.now += DAY
    clock.now += 30 * DAY
    reissue(monitor, ("S1", NOW, 11), ("S1", NOW + day * DAY, value))
    assert reported(monitor, "limit") == worst


@pytest.mark.parametrize("failing", ["write", "latest"])
def test_an_amendment_is_followed_in_full_once_the_store_is_back(open_site, monkeypatch, failing):
    monitor = open_site(TRIAL)
    for hours_ago, settlement_mm in ((2, 35), (1, 35), (0, 3.5)):
        receive(monitor, native(NOW - hours_ago * HOUR, S1=settlement_mm))
    works = getattr(monitor.store, failing)

    def down_once_amended(*arguments, **options):
        if monitor.journal.changes():
            raise StoreUnavailable("down")
        return works(*arguments, **options)

    with monkeypatch.context() as patch, pytest.raises(StoreUnavailable, match="is recorded"):
        patch.setattr(monitor.store, failing, down_once_amended)
        withdraw(monitor, "S1", NOW, NOW, BY)
    monitor.process()
    assert open_alerts(monitor, "limit") == {"S1": "warning"}
