"""Loggers and networks that send by HTTP, each as its own documents or source say that it does."""

import json
from base64 import b64encode
from contextlib import ExitStack
from datetime import timedelta

import pytest
from typer.testing import CliRunner

from groundwatch.cli import app
from groundwatch.dashboards.page.api.callers import LOGGER_RATE
from groundwatch.dashboards.page.api.up import BYTES_PER_REQUEST
from groundwatch.dashboards.page.keys import Grant
from groundwatch.errors import UserError
from groundwatch.site import parse_site
from groundwatch.store import HEALTH, RAW
from tests.support.api import bearer, calling
from tests.support.payloads import EUI, chirpstack, csijson, feed, logger, soracom, ttn
from tests.support.sites import HOUR, NOW, TRIAL, as_bytes, native

IMSI = "440100000000001"
BEAM = {"User-Agent": "SORACOM Beam", "X-Soracom-IMSI": IMSI}
RADIO = logger('sensors = { W1 = "level" }\ngateway = "mast"') + '[[loggers]]\nid = "mast"\n'
SITE = TRIAL + RADIO + logger('sensors = { S1 = "mm" }', "L2", IMSI)
LAYOUT = '[[layouts]]\nid = "own"\nfields = [{ name = "mm", at = 0, type = "i16", scale = 0.5 }]\n'
BYTES = TRIAL + logger('sensors = { S1 = "mm" }\nlayout = "own"', "L2", IMSI) + LAYOUT
LINES = SITE + feed("csv", 'columns = ["time", "mm"]', "http/{device}")


@pytest.fixture
def listen(open_site):
    with ExitStack() as stack:
        yield lambda site=SITE: stack.enter_context(calling(open_site(site)))


def over_udp(sent):
    return {"payload": b64encode(as_bytes(sent)).decode()}


def stored(client):
    client.monitor.process()
    return client.monitor.store.read(RAW)[["sensor", "value"]].to_numpy().tolist()


def reasons(client):
    return " ".join(each.reason for each in client.monitor.journal.rejections())


@pytest.mark.parametrize(
    ("site", "grant", "path", "headers", "body", "reading"),
    [
        (TRIAL, {"logger": "unlisted"}, "up", {}, native(NOW, W1=3.1), ["W1", 3.1]),
        (SITE, {"logger": "L1"}, "up", {}, {"readings": [native(NOW, W1=3.1)]}, ["W1", 3.1]),
        (SITE, {"logger": "mast"}, "up", {}, native(NOW, W1=3.1) | {"logger": "L1"}, ["W1", 3.1]),
        (SITE, {"logger": "L1"}, "up", {}, {"level": 3.1}, ["W1", 3.1]),
        (SITE, {"logger": "L1"}, "up", {}, csijson(["level"], ("2026-04-01T12:00:00", 3.1)), ["W1", 3.1]),
        (LINES, {"logger": "L2"}, "up", {}, b"2026-04-01 12:00,4.5\r\n", ["S1", 4.5]),
        (SITE, {"network": "chirpstack"}, "up?event=up", {}, chirpstack({"level": 3.1}), ["W1", 3.1]),
        (SITE, {"logger": "mast"}, "up?event=up", {}, chirpstack({"level": 3.1}), ["W1", 3.1]),
        (SITE, {"network": "ttn"}, "up/", {}, ttn({"level": 3.1}), ["W1", 3.1]),
        (SITE, {"logger": "L1"}, "up/uplinks/well-1", {}, ttn({"level": 3.1}), ["W1", 3.1]),
        (SITE, {"network": "soracom"}, "up", BEAM, native(NOW, S1=4.5), ["S1", 4.5]),
        (SITE, {"network": "soracom"}, "up", BEAM, {"mm": 4.5}, ["S1", 4.5]),
        (SITE, {"network": "soracom"}, "up", BEAM, over_udp(native(NOW, S1=4.5)), ["S1", 4.5]),
        (SITE, {"network": "soracom"}, "up", {"X-Soracom-IMSI": "1", "X-Soracom-IMEI": IMSI}, {"mm": 4.5}, ["S1", 4.5]),
        (SITE, {"network": "soracom"}, "up", {}, soracom({"mm": 4.5}), ["S1", 4.5]),
        (LINES, {"network": "soracom"}, "up", BEAM, over_udp(b"2026-04-01 12:00,4.5"), ["S1", 4.5]),
        (BYTES, {"logger": "L2"}, "up", BEAM, over_udp(b"\0\x09"), ["S1", 4.5]),
    ],
    ids=lambda each: "-".join(each.values()) if isinstance(each, dict) and len(each) == 1 and "network" in each else "",
)
def test_a_message_is_in_the_journal_when_answered_and_becomes_a_reading(
    listen, site, grant, path, headers, body, reading
):
    client = listen(site)
    reply = client.post(path, content=as_bytes(body), headers=bearer(client, **grant) | headers)
    assert (reply.status_code, reply.json(), client.monitor.journal.backlog()) == (200, {"saved": True}, 1)
    assert (stored(client), reasons(client)) == ([reading], "")
    assert client.monitor.store.read(RAW)["time"].tolist() == [NOW]


def test_a_key_sends_only_as_its_own_logger_or_network(listen):
    client = listen()
    stranger = json.loads(json.dumps(ttn({"level": 3.1})).replace(EUI, "70B3D57ED00000FF"))
    for grant, headers, body, reason in [
        ({"logger": "L2"}, {}, native(NOW, W1=3.1), "W1 belongs to another logger than 'L2'"),
        ({"logger": "unlisted"}, {}, native(NOW, W1=3.1) | {"logger": "L1"}, "another logger than 'unlisted'"),
        ({"logger": "L2"}, {}, {"logger": "L1", "health": {"battery_v": 3.6}}, "only as 'L2', not as 'L1'"),
        ({"logger": "L2"}, {}, chirpstack({"level": 3.1, "mm": 1}), "only as 'L2', not as 'L1'"),
        ({"logger": "L1"}, {}, stranger, "unknown logger '70B3D57ED00000FF'"),
        ({"network": "ttn"}, {}, native(NOW, W1=3.1), "not a message of The Things Stack"),
        ({"network": "chirpstack"}, {}, ttn({"level": 3.1}), "not an event of ChirpStack"),
        ({"network": "soracom"}, BEAM, native(NOW, W1=3.1), f"another logger than '{IMSI}'"),
        ({"network": "soracom"}, {}, ttn({"level": 3.1}), "does not name its logger"),
    ]:
        assert client.post("up", json=body, headers=bearer(client, **grant) | headers).status_code == 200
        assert stored(client) == []
        assert reason in client.monitor.journal.rejections(1)[0].reason
    assert client.monitor.store.read(HEALTH).empty
    assert client.post("up", json={"level": 3.1}, headers=bearer(client, logger="L1") | BEAM).status_code == 403


def test_other_events_are_taken_without_complaint_and_a_retry_is_stored_once(listen):
    """The Things Stack suspends a webhook that keeps answering anything but 2xx."""
    client = listen()
    device, key = {"deviceInfo": chirpstack()["deviceInfo"]}, bearer(client, network="chirpstack")
    for event, body in {
        "join": {"devAddr": "00189440"},
        "ack": {"acknowledged": True, "fCntDown": 1},
        "txack": {"fCntDown": 1, "gatewayId": "0016c001f153a14c"},
        "log": {"level": "ERROR", "code": "UPLINK_CODEC"},
        "location": {"location": {"latitude": 35.6}},
        "integration": {"eventType": "geolocation", "object": {"level": 9}},
        "status": {"margin": 7, "batteryLevel": 88.5},
    }.items():
        assert client.post(f"up?event={event}", json=device | body, headers=key).status_code == 200
    ids, key = {"end_device_ids": ttn()["end_device_ids"]}, bearer(client, network="ttn")
    for body in (ids | {"join_accept": {}}, ids | {"uplink_normalized": {}}, ttn({"level": 3.1}), ttn({"level": 3.1})):
        assert client.post("up", json=body, headers=key).status_code == 200
    assert (stored(client), reasons(client)) == ([["W1", 3.1]], "")
    assert client.monitor.store.read(HEALTH, metric="battery_pct")["value"].tolist() == [88.5]


def test_a_sim_that_is_listed_later_is_replayed(listen):
    client = listen(TRIAL)
    client.post("up", json={"mm": 4.5}, headers=bearer(client, network="soracom") | BEAM)
    assert (stored(client), IMSI in reasons(client)) == ([], True)
    client.monitor.site = parse_site(SITE)
    assert client.monitor.replay() == 1


def test_refusals_name_their_cause_and_keep_nothing(listen):
    client, body = listen(), as_bytes(native(NOW, W1=3.1))
    key = bearer(client, logger="L1")
    for headers, content, status, words in [
        ({}, body, 401, "Authorization: Bearer KEY"),
        ({"Authorization": "Basic ?"}, body, 401, "revoked"),
        (bearer(client), body, 403, "can only read"),
        (key, b"", 400, "empty"),
        (key, body.ljust(1_000_001), 413, "1,000,000 bytes"),
        (key, iter([body, b" " * 1_000_000]), 413, "1,000,000 bytes"),
        (key | {"Content-Encoding": "gzip"}, body, 415, "compression"),
    ]:
        reply = client.post("up", content=content, headers=headers)
        assert (reply.status_code, words in reply.json()["error"]) == (status, True)
    client.monitor.journal.database.query("PRAGMA query_only = 1")
    reply = client.post("up", content=body, headers=key)
    assert (reply.status_code, reply.headers["retry-after"]) == (503, "60")
    client.monitor.journal.database.query("PRAGMA query_only = 0")
    assert client.monitor.journal.received_count() == 0
    in_chunks = iter([body, b" " * (1_000_000 - len(body))])
    assert client.post("up", content=in_chunks, auth=("L1", key["Authorization"].split()[1])).status_code == 200
    assert stored(client) == [["W1", 3.1]]


def test_a_backlog_gets_in_and_a_flood_is_told_to_wait(listen, clock):
    client = listen()
    key, year = bearer(client, logger="L1"), [native(NOW - hours * HOUR, W1=3.1) for hours in range(8760)]
    assert client.post("up", json={"readings": year}, headers=key).status_code == 200
    assert len(stored(client)) == 8760
    allowances = client.app.state.allowances
    allowances.spend(("trial", client.accounts.keys.all()[0].name), LOGGER_RATE, 9900, clock.now)
    long = as_bytes(year[0]).ljust(20 * BYTES_PER_REQUEST)
    replies = [client.post("up", content=long, headers=key) for _ in range(3)]
    assert [reply.status_code for reply in replies] == [200, 200, 429]
    assert client.post("up", json={"mm": 1}, headers=bearer(client, logger="L2")).status_code == 200
    clock.now += timedelta(seconds=int(replies[-1].headers["retry-after"]) - 1)
    assert client.post("up", content=long, headers=key).status_code == 429
    clock.now += timedelta(seconds=1)
    assert client.post("up", content=long, headers=key).status_code == 200


def test_the_commands_make_list_and_revoke_a_key(listen):
    client = listen()

    def keys(action, *words):
        return CliRunner().invoke(app, ["keys", action, str(client.monitor.site_file), *words], catch_exceptions=False)

    secret = keys("add", "north", "--logger", EUI).stdout.strip()
    assert client.post("up", json={"level": 3}, headers={"Authorization": f"Bearer {secret}"}).status_code == 200
    listed = keys("list").stdout
    assert ("sends as L1" in listed, "2026-04-01" in listed, secret in listed) == (True, True, False)
    for words in (["--logger", ""], ["--house", ""], ["--network", "lora"], ["--logger", "L1", "--residents"]):
        with pytest.raises(UserError):
            keys("add", "other", *words)
    keys("remove", "north")
    assert client.post("up", json={"level": 3}, headers={"Authorization": f"Bearer {secret}"}).status_code == 401


def test_a_refused_message_shows_on_the_loggers_pages_for_a_day(listen, clock):
    client = listen()
    client.post("up", json={"level": 3}, headers={"Authorization": "Bearer mistyped"})
    secret = client.accounts.keys.add("north", Grant(logger="L1"), NOW)
    client.post("up", content=b"0" * 1_000_001, headers={"Authorization": f"Bearer {secret}"})
    for page in ("loggers", "logger/commissioning?id=L1"):
        shown = client.get(page).text
        assert all(words in shown for words in ("wrong or revoked", "(key north)", "1,000,000 bytes"))
    clock.now += 25 * HOUR
    assert "was refused" not in client.get("loggers").text
