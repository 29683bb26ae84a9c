"""An edited site file takes effect wholly, or not at all."""

import threading

import httpx
import pytest

from groundwatch.monitor.site_versions import edit_site, versions
from groundwatch.service.health import Health
from groundwatch.service.reloading import SiteFileWatch
from groundwatch.site.signature import Signature
from groundwatch.store import RAW
from tests.support.payloads import UPLINKS, feed, logger, ttn
from tests.support.servers import wait_for
from tests.support.sites import HEAD, HOUR, NOW, TOPIC, TRIAL, FakeClock, as_bytes, native, publish, running

WELL = '[[sensors]]\nid = "W2"\nkind = "water_level"\n'


@pytest.fixture(autouse=True)
def no_settling(monkeypatch, request):
    if "watched" not in request.fixturenames:
        monkeypatch.setattr("groundwatch.service.reloading.SETTLE_S", 0.1)


@pytest.fixture
def watched(open_site):
    monitor, timer, health = open_site(), FakeClock(0.0), Health("trial")
    return monitor.site_file, SiteFileWatch(monitor, health, timer), timer, health


def edit(monitor, text, caplog):
    caplog.set_level("INFO")
    caplog.clear()
    (draft := monitor.site_file.with_suffix(".new")).write_text(text)
    draft.replace(monitor.site_file)
    wait_for(lambda: "is now in force" in caplog.text)


def test_a_file_is_not_read_while_it_is_being_written(watched):
    file, watch, timer, _ = watched
    for text in (HEAD, TRIAL, TRIAL + WELL):
        file.write_text(text)
        assert watch.new_site() is None
        timer.now += 1.5
        assert watch.new_site() is None
    timer.now += 1
    assert list(watch.new_site().sensor) == ["W1", "S1", "W2"]
    timer.now += 1000
    assert watch.new_site() is None


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (None, "no such file"),
        ("", "site"),
        (TRIAL + "[[sensors", "brackets"),
        (TRIAL.replace('"trial"', '"other"'), "Put back 'trial'"),
        (TRIAL + '[[boreholes]]\nid = "B1"\nfile = "log.toml"\nwells = ["W1"]', "log.toml"),
        (TRIAL + '[[brokers]]\nid = "radio"\nurl = "${UNSET}"', "UNSET is not set"),
    ],
)
def test_a_bad_file_is_named_and_not_taken(watched, text, told):
    file, watch, _, health = watched
    file.unlink() if text is None else file.write_text(text)
    watch.asked.set()
    assert watch.new_site() is None
    (problem,) = health.problems()
    assert told in problem.detail
    assert not problem.fault.stops_monitoring
    file.write_text(TRIAL)
    watch.asked.set()
    assert watch.new_site()
    assert health.problems() == []


def test_topics_recipients_limits_and_schedule_change_while_messages_flow(open_site, clock, webhook, caplog):
    """On the embedded broker, which would lose whatever came while the subscriber was away."""
    monitor, sent, done = open_site(), [], threading.Event()
    edited = TRIAL.replace("caution = 20", "caution = 5").replace("[site]", '[site]\nanalyse_every = "1s"')
    edited += (
        feed("ttn", topic="v3/#")
        + logger()
        + f'[[recipients]]\nid = "desk"\nrules = ["limit"]\nwebhook = "{webhook.url}"\n'
    )

    def stream():
        client = monitor.settings.broker.client()
        client.connect(*monitor.settings.embedded_broker)
        client.loop_start()
        while not done.wait(0.005):
            message = as_bytes({"time": NOW.timestamp() - 9999 + len(sent), "values": {"S1": 4}})
            sent.append(client.publish(TOPIC, message, qos=1))
            sent[-1].wait_for_publish(60)
        client.disconnect()
        client.loop_stop()

    with running(monitor) as address:
        wait_for(lambda: monitor.last_cycle)
        (loggers := threading.Thread(target=stream)).start()
        try:
            edit(monitor, edited, caplog)
        finally:
            done.set()
            loggers.join()
        wait_for(lambda: len(monitor.store.read(RAW, sensor="S1")) == len(sent))
        publish(monitor.settings.broker, ttn({"level": 3.1}), topic=UPLINKS)
        publish(monitor.settings.broker, native(NOW, S1=5.1))
        assert "limit is 5.0 mm" in wait_for(lambda: webhook.posts)[0]["message"]
        assert wait_for(lambda: monitor.history().latest.get("W1")).value == 3.1
        for _ in range(2):
            clock.now += HOUR / 60
            wait_for(lambda: monitor.last_cycle == clock.now)
        assert httpx.get(f"{address}healthz").json()["problems"] == []


def test_a_broker_is_added_and_removed(open_site, mosquitto, caplog):
    monitor = open_site()
    radio = f'[[brokers]]\nid = "radio"\nurl = "{mosquitto.url}"\n' + feed("ttn", 'broker = "radio"')
    with running(monitor):
        edit(monitor, TRIAL + logger() + radio, caplog)
        wait_for(lambda: f"at 127.0.0.1:{mosquitto.port}" in caplog.text)
        publish(mosquitto.url, ttn({"level": 3.1}), topic=UPLINKS)
        wait_for(lambda: monitor.history().latest)
        edit(monitor, TRIAL, caplog)
        assert [thread.name for thread in threading.enumerate()].count("mqtt") == 0


def test_the_writers_edit_starts_a_new_shift_once(open_site, webhook, caplog):
    caplog.set_level("INFO")
    monitor = open_site()
    desk = [{"id": "desk", "rules": ["limit"], "webhook": webhook.url}]
    with running(monitor):
        edit_site(monitor, lambda document: document.update(recipients=desk), Signature("engineer", "new desk"))
        publish(monitor.settings.broker, native(NOW, S1=25))
        assert "limit is 20.0 mm" in wait_for(lambda: webhook.posts)[0]["message"]
        assert caplog.text.count("is now in force") == 1
        edit(monitor, TRIAL, caplog)
    assert [each.name for each in versions(monitor)] == ["", "engineer", ""]
