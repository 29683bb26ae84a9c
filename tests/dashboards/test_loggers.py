"""The pages on which loggers are added, swapped, commissioned and kept running."""

import html
import json
import re
from datetime import timedelta
from pathlib import Path

import pytest
from playwright.sync_api import expect

from groundwatch.dashboards.page.accounts import Role
from groundwatch.ingest.payloads.examples import examples
from groundwatch.monitor.site_versions import versions
from groundwatch.monitor.upkeep import SIGN_OFF, calls_due, statuses
from groundwatch.site import parse_site
from groundwatch.store import VALUES
from tests.support.api import calling
from tests.support.sites import HEAD, HOUR, NOW, native, publish, receive, running

SITE = (
    HEAD
    + "".join(f'[[zones]]\nid = "{zone}"\n' for zone in ("west", "east"))
    + "".join(
        f'[[sensors]]\nid = "W{n}"\nkind = "water_level"\nzone = "{zone}"\n'
        for n, zone in enumerate(("east", "west", "west"), 1)
    )
    + '# the first one\n[[loggers]]\nid = "A"\nsensors = { W1 = "depth" }\nbattery_v = 3.1\n'
)


def send(monitor, logger, hours=0, **values):
    receive(monitor, native(monitor.clock() + hours * HOUR, **values), topic=f"groundwatch/trial/{logger}/up")


def post(client, path, **fields):
    client.get("login")
    return client.post(
        path, data={"token": client.cookies["groundwatch_form"], "name": "Sato", "reason": "works"} | fields
    )


def words(reply):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", reply.text)).split())


def good(monitor, sensor):
    return monitor.store.read(VALUES, sensor=sensor).query("quality == 'good'")["value"].tolist()


def test_a_removal_that_is_older_than_the_journal_says_so(open_site):
    with calling(open_site(SITE)) as client:
        page = post(client, "logger?id=A", action="remove", time="2025-12-01T10:00").headers["location"]
        assert "over 90 days ago" in words(client.get(f"http://127.0.0.1:8080{page}"))


def test_a_swap_is_recorded_late_and_the_old_logger_goes_to_another_well(open_site):
    monitor = open_site(SITE)
    send(monitor, "A", -3, depth=3.1)
    send(monitor, "A", -1, depth=5.2)
    send(monitor, "B", -1, depth=3.11)
    with calling(monitor) as client:
        swap = {"action": "swap", "new_id": "B", "time": "2026-04-01T10:00"}
        assert post(client, "logger?id=A", **swap).headers["location"].endswith("logger?id=B&saved=1")
        assert "1 put right by the loggers' dates" in words(client.get("logger?id=B&saved=1"))
        assert good(monitor, "W1") == [3.1, 3.11]
        assert monitor.site.logger["B"].battery_v == 3.1
        assert "A was not installed at 2026-04-01 10:00" in words(post(client, "logger?id=A", **swap))
        assert "A Not installed" in words(client.get("loggers"))

        added = post(client, "loggers/new", new_id="C", sensor0="W2", field0="level", time="2026-04-01T09:00")
        assert added.status_code == 303
        taken = post(client, "loggers/new", new_id="D", sensor2="W2", time="2026-04-01T09:00")
        assert "'W2' already belongs to the logger 'C'" in words(taken)
        assert "B is still installed" in words(post(client, "logger?id=C", **swap))
        assert post(client, "logger?id=C", action="swap", new_id="A", time="2026-04-01T11:30").status_code == 303
        send(monitor, "A", depth=3.2)
        assert post(client, "logger?id=A", action="remove", time="2026-04-01T12:10").status_code == 303
        assert post(client, "logger?id=A", action="move", sensor0="W3", time="2026-04-01T12:20").status_code == 303
        assert "W2 2026-04-01 11:30 after C 2026-04-01 12:10 W3 2026-04-01 12:20" in words(client.get("logger?id=A"))
    assert (good(monitor, "W1"), good(monitor, "W2")) == ([3.1, 3.11], [3.2])
    assert "# the first one" in monitor.site_file.read_text()
    assert [each.name for each in versions(monitor)[1:]] == ["Sato"] * 5


def test_the_page_offers_the_shift_that_the_arrivals_show(open_site, clock):
    monitor = open_site(SITE)
    for value in (3.1, 3.11, 3.12):
        clock.now += HOUR
        send(monitor, "A", 9, depth=value)
    with calling(monitor) as client:
        offered = dict(re.findall(r'name="(since|until|by)" value="([^"]*)"', client.get("logger?id=A").text))
        assert post(client, "logger?id=A", action="shift", **offered).headers["location"].endswith("amendments?made=1")
    assert monitor.store.read(VALUES).query("quality == 'good'")["time"].tolist() == [NOW + n * HOUR for n in (1, 2, 3)]


def test_visits_are_listed_by_zone_and_health_is_exported(open_site):
    more = (
        f'[[loggers]]\nid = "B"\nsensors = ["W2"]\n[[loggers]]\nid = "=C"\nsensors = ["W3"]\ninstalled = {NOW.date()}\n'
    )
    monitor = open_site(SITE + more)
    for logger, per_day in (("A", 0.02), ("B", 0)):
        days = [(NOW - timedelta(days=n), 3.34 + per_day * n) for n in range(15)]
        reports = [{"time": time.isoformat(), "health": {"battery_v": volts}} for time, volts in days]
        receive(monitor, {"readings": reports}, topic=f"groundwatch/trial/{logger}/up")
    receive(monitor, {"health": {"rssi_dbm": -90}}, topic="groundwatch/trial/=C/up")

    def due(days):
        calls = calls_due(monitor.site, statuses(monitor), NOW, days)
        return [(zone, [call.status.logger.id for call in some]) for zone, some in calls.items()]

    assert (due(30), due(7)) == ([("west", ["=C"]), ("east", ["A"])], [("west", ["=C"])])
    with calling(monitor) as client:
        page, rows = words(client.get("loggers")), client.get("loggers/health.csv").text.splitlines()
        assert "3.34 V reaches its limit about 2026-04-13" in page  # 0.24 V at 0.02 V a day
        assert "3.34 V no forecast: the curve is flat" in page
        assert "limit, 3.1 V." in words(client.get("logger?id=A"))
    assert (len(rows), rows[1]) == (32, "2026-04-01T12:00:00+09:00,'=C,rssi_dbm,-90.0")


def test_every_logger_of_the_manual_has_an_example_in_its_own_format(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/loggers.md").read_text("utf-8")
    site = parse_site(HEAD + "".join(re.findall(r"^```toml\n(.*?)^```", manual, re.S | re.M)), tmp_path / "site.toml")
    formats = {"north": "native", "mast": "native", "park": "ttn", "school": "ttn", "roof": "soracom"}
    found = {each.id: examples(site, each, NOW, dict.fromkeys(each.sensors, 3.25)) for each in site.loggers}
    assert {name: found[name][0].feed.format for name in formats} == formats
    payloads = {(name, each.feed.format): each for name, some in found.items() for each in some}
    assert payloads["well-5", "csv"][1:3] == (b"2026-04-01,12:00:00,3.25", "wells/well-5/line")
    assert json.loads(payloads["n1", "json"].payload)["nodes"][0]["ch"] == [3.25]
    assert payloads["park", "chirpstack"].topic.endswith("/device/70b3d57ed0000001/event/up")
    assert ("pump-house", "csijson") in payloads


def test_what_a_sheet_says_gets_a_reading_in_by_mqtt_and_by_http(open_site, tmp_path, clock):
    monitor = open_site(SITE, BROKER_PASSWORDS=str(tmp_path / "passwords"))

    def printed(reply):
        message = html.unescape(re.search(r'class="message">(.*?)<', reply.text)[1]).encode()
        return message, dict(re.findall(r"(Address|Topic|User|Password|POST|Bearer) (\S+)", words(reply)))

    with running(monitor), calling(monitor) as client:
        message, sheet = printed(client.get("loggers/sheets?id=A"))
        login = sheet["Address"].replace("//", f"//{sheet['User']}:{sheet['Password']}@")
        publish(login, message, topic=sheet["Topic"])
        clock.now += HOUR
        message, sheet = printed(post(client, "loggers/sheets?id=A"))
        assert client.post(
            sheet["POST"], content=message, headers={"Authorization": f"Bearer {sheet['Bearer']}"}
        ).is_success
        monitor.process()
        assert (len(good(monitor, "W1")), monitor.journal.rejections()) == (2, [])

        client.accounts.add("fitter", Role.OPERATOR, "correct horse battery")
        post(client, "login", name="fitter", password="correct horse battery")
        page = client.get("loggers/sheets")
        assert "Shown only to an administrator" in page.text and sheet["Password"] not in page.text
        assert post(client, "loggers/sheets?id=A").status_code == 403
        assert post(client, "logger?id=A", action="remove", time="2026-04-01T12:00").status_code == 403


@pytest.fixture
def swapped():
    return (
        f'{SITE}removed = {NOW.isoformat()}\n[[loggers]]\nid = "B"\nsensors = ["W1"]\ninstalled = {NOW.isoformat()}\n'
    )


def test_a_sign_off_rests_on_the_new_loggers_own_reading(open_site, clock, swapped):
    monitor, path = open_site(swapped), "logger/commissioning?id=B"
    send(monitor, "A", -0.1, depth=3.1)
    with calling(monitor) as client:
        post(client, path, sensor="W1", value="3.1")
        assert "No reading near that time" in words(client.get(path))
        assert "No good reading of W1" in words(post(client, path))
        send(monitor, "B", W1=3.3)
        assert "Differs By hand GL−3.10 m 2026-04-01 12:00 Logger − hand: 0.20 m" in words(client.get(path))
        assert "no dip that agrees" in words(post(client, path, reason=""))
        for _ in range(2):
            post(client, path, reason="cable to be measured again")
    (record,) = monitor.records.of(SIGN_OFF, "B")
    assert (record.name, record.body[0]["error"]) == ("Sato", 0.2)
    assert not calls_due(monitor.site, [each for each in statuses(monitor) if not each.alerts], NOW, 60)


def test_messages_appear_on_the_phone_while_a_dip_is_typed(serve, page, swapped):
    monitor, address = serve(swapped)
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto(f"{address}sites/trial/logger/commissioning?id=B")
    page.fill("[name=value]", "3.31")
    send(monitor, "A", depth=5.2)
    send(monitor, "B", W1=3.3)
    expect(page.locator("#messages li")).to_contain_text(["W1 = 3.3"], timeout=60_000)
    page.click("text=Save and compare")
    expect(page.locator(".result")).to_contain_text("Agrees")
    page.fill("[name=name]", "Sato")
    page.click("#sign-off button")
    expect(page.locator("#sign-off .result")).to_contain_text("Sato")
    assert page.locator("#messages li").count() == 1
    assert page.evaluate("document.documentElement.scrollWidth") == 375
