import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from typer.testing import CliRunner

from groundwatch.cli import app
from groundwatch.errors import UserError
from groundwatch.ingest.amendments import Amendments
from groundwatch.ingest.intake import sort_out
from groundwatch.ingest.messages import Reading
from groundwatch.monitor.entry.amendments import correct, replace, undo, withdraw
from groundwatch.monitor.entry.hand_readings import enter, enter_all
from groundwatch.monitor.topics import MODELS
from groundwatch.site.signature import Signature
from groundwatch.site.times import DAY, to_ms
from groundwatch.store import DAILY, RAW
from tests.support.instruments import AIR, SEALED, load, open_alerts, sensor, stored
from tests.support.sites import HEAD, HOUR, NOW, TRIAL, command, dips_of, native, receive, running

BY = Signature("surveyor", "typed wrongly")
HOOKED = TRIAL + '[[recipients]]\nid = "duty"\nwebhook = "%s"\n'


@pytest.fixture(params=["sqlite", "influx"])
def variables(request):
    return {"INFLUX_URL": request.getfixturevalue("influx_url")} if request.param == "influx" else {}


def test_a_corrected_typo_is_never_sent_and_its_undo_brings_it_back(open_site, webhook, variables):
    monitor = open_site(HOOKED % webhook.url, **variables)
    load(monitor, NOW - 2 * HOUR, S1=[10, 11, 120])
    assert open_alerts(monitor, "limit") == {"S1": "critical"}
    amendment = correct(monitor, "S1", NOW, 12, BY)
    monitor.replay(only_rejected=False)
    monitor.deliver()
    assert (stored(monitor, "S1"), monitor.store.read(RAW)["value"].tolist()) == ([10, 11, 12], [10, 11, 120])
    assert monitor.store.read(DAILY)[["value", "highest"]].to_numpy().tolist() == [[11, 12]]
    assert (open_alerts(monitor, "limit"), webhook.posts, monitor.journal.rejections()) == ({}, [], [])

    undo(monitor, amendment.id, BY)
    assert (stored(monitor, "S1"), open_alerts(monitor, "limit")) == ([10, 11, 120], {"S1": "critical"})
    assert [(each.action, each.undone_by) for each in Amendments(monitor.journal).all()] == [
        ("correct", 2),
        ("undo", None),
    ]
    for number, words in ((1, "undone already"), (2, "itself an undo"), (3, "No amendment")):
        with pytest.raises(UserError, match=words):
            undo(monitor, number, BY)


def test_a_withdrawal_takes_only_what_is_stored_by_then(open_site, clock, variables):
    monitor = open_site(**variables)
    load(monitor, NOW - 3 * DAY, DAY, S1=[10, 45, 46, 47])
    withdraw(monitor, "S1", NOW - 2 * DAY, None, BY)
    assert (len(monitor.store.read(DAILY)), open_alerts(monitor, "limit")) == (1, {})
    clock.now += HOUR
    receive(monitor, native(NOW, S1=47), native(clock.now, S1=11))
    assert stored(monitor, "S1", "reason") == ["", "withdrawn", "withdrawn", "withdrawn", ""]
    assert stored(monitor, "S1") == [10, 45, 46, 47, 11]
    with pytest.raises(UserError, match="withdrawn already"):
        withdraw(monitor, "S1", NOW - 2 * DAY, NOW, BY)


def test_withdrawing_the_reading_that_cleared_a_breach_raises_it_again(open_site):
    monitor = open_site()
    for hours_ago, settlement_mm in ((2, 35), (1, 35), (0, 3.5)):
        receive(monitor, native(NOW - hours_ago * HOUR, S1=settlement_mm))
    assert open_alerts(monitor, "limit") == {}
    withdraw(monitor, "S1", NOW, NOW, BY)
    assert (open_alerts(monitor, "limit"), monitor.history().current("S1").value) == ({"S1": "warning"}, 35)


def test_a_logged_well_is_corrected_by_a_dip_and_follows_its_barometer(open_site):
    monitor = open_site(HEAD + AIR + sensor("W", "water_level", SEALED + "pipe_height_m = 0.5\ntarget_depth_m = 2.5"))
    load(monitor, NOW - HOUR, W=[129.41995, 129.41995], B=[1000, 900])  # 3 m of water, then 4.02 m
    assert list(open_alerts(monitor, "limit")) == ["W"]
    correct(monitor, "B", NOW, 1000, BY)
    assert (stored(monitor, "W"), open_alerts(monitor, "limit")) == ([3, 3], {})
    amendment = correct(monitor, "W", NOW, 3.7, BY)
    assert stored(monitor, "W") == [3, 3.2]
    assert [(each.original, each.value) for each in Amendments(monitor.journal).readings(amendment)] == [(3.5, 3.7)]


def test_a_dip_is_amended_apart_from_its_loggers_readings(open_site, variables):
    monitor = open_site(**variables)
    load(monitor, NOW - 2 * HOUR, W1=[2.9, 2.9, 2.9])
    enter(monitor, "W1", NOW - HOUR, 9.2)
    (breach,) = (each.id for each in monitor.alerts.open_alerts() if each.finding.rule == "limit")
    assert list(open_alerts(monitor, "drift")) == ["W1"]
    correct(monitor, "W1", NOW - HOUR, 2.92, BY)
    assert (dips_of(monitor.history(), "W1").tolist(), stored(monitor, "W1")) == ([2.92], [2.9] * 3)
    assert [each.id for each in monitor.alerts.open_alerts()] == [breach]
    withdraw(monitor, "W1", NOW - DAY, None, BY, by_hand=True)
    assert (dips_of(monitor.history(), "W1").tolist(), stored(monitor, "W1", "reason")) == ([], [""] * 3)


def test_a_reissued_survey_counts_from_then_on_and_the_fits_are_made_again(open_site):
    monitor = open_site()
    load(monitor, NOW - 40 * DAY, DAY, S1=[day / 10 for day in range(40)])
    with ThreadPoolExecutor(1) as executor:
        monitor.refit(executor)
    reissued = [Reading("S1", to_ms(NOW - day * DAY), 9.0) for day in (1, 2)]
    amendment = replace(monitor, "survey.xlsx", sort_out(monitor.store, reissued, monitor.journal).conflicts, BY)
    assert (amendment.readings, stored(monitor, "S1")[-3:]) == (2, [3.7, 9, 9])
    assert sort_out(monitor.store, reissued, monitor.journal).repeated == reissued
    assert {each.id for _, each in monitor.fits.due(MODELS, monitor.site, NOW)} == {"S1"}
    assert replace(monitor, "survey.xlsx", [], BY) is None


def test_the_commands_amend_beside_a_running_service(open_site, tmp_path, webhook):
    monitor = open_site(HOOKED % webhook.url)
    load(monitor, NOW - 2 * HOUR + HOUR / 360, S1=[10, 110, 12])
    with running(monitor):
        near = command("correct", tmp_path, "S1", "11", "--at", "2026-04-01T11:30", "--reason", "typo", status=2)
        assert "The nearest: 2026-04-01 11:00" in near.stderr
        done = command(
            "correct", tmp_path, "S1", "１１", "--at", "2026-04-01T11:00", "--reason", "typo", "--name", "当直"
        )
        assert "110 corrected to 11" in done.stderr
        receive(monitor, native(NOW - 3 * HOUR, S1=7))
    assert monitor.store.read(DAILY)["value"].tolist() == [10]
    command("amendments", "undo", tmp_path, "1", "--reason", "it was true")
    first, second = json.loads(command("amendments", tmp_path, "--json").stdout)
    assert (first["id"], first["name"], first["changes"][0]["original"], second["undoes"]) == (1, "当直", 110, 1)


def test_a_reading_is_withdrawn_by_the_minute_that_was_shown_and_stays_so(open_site, tmp_path):
    monitor = open_site()
    load(monitor, NOW - 2 * HOUR, W1=[3.1, 3.1, 3.1])
    enter(monitor, "W1", NOW - HOUR + HOUR / 120, 9.2)
    enter(monitor, "W1", NOW, 3.1)

    def told(since, until):
        arguments = ["withdraw", str(tmp_path), "W1", "--since", since, "--until", until, "--reason", "typo"]
        return CliRunner().invoke(app, arguments, catch_exceptions=False).stderr

    assert "hand readings of W1, 2026-04-01 11:00 JST: 1 withdrawn" in told("2026-04-01T11:00", "2026-04-01T11:00")
    assert "still count (1)" in told("2026-04-01", "2026-04-01")
    with pytest.raises(UserError, match="is withdrawn"):
        enter(monitor, "W1", NOW - HOUR + HOUR / 120, 9.2)


def test_a_level_survey_is_corrected_in_the_millimetres_that_it_was_typed_in(open_site):
    monitor = open_site(HEAD + sensor("G", "settlement", 'unit = "cm"'))
    load(monitor, NOW - HOUR, G=[1.2, 1.2])
    enter_all(monitor, [("G", NOW, 120)], as_checks=True)
    correct(monitor, "G", NOW, 12, BY, is_levelled=True)
    assert (dips_of(monitor.history(), "G").tolist(), open_alerts(monitor, "drift")) == ([12], {})


def test_a_date_does_not_choose_among_its_readings(open_site):
    monitor, midnight = open_site(), NOW - 12 * HOUR
    load(monitor, midnight, S1=[10, 110])
    with pytest.raises(UserError, match="several readings"):
        correct(monitor, "S1", midnight, 11, BY, within=DAY)
