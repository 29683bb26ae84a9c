"""The read API. Every answer is checked against the description that the service gives of itself."""

from datetime import timedelta

import pytest
from jsonschema import Draft202012Validator, ValidationError

from groundwatch.errors import StoreUnavailable
from groundwatch.monitor.entry.amendments import withdraw
from groundwatch.site.signature import signed
from tests.support.api import bearer, calling
from tests.support.sites import HOUR, NOW, TRIAL, native, receive

SITE = TRIAL + 'zone = "east"\nlatitude = 35.6\nlongitude = 139.9\n[[zones]]\nid = "east"\nname = "East block"\n'


@pytest.fixture
def client(open_site):
    monitor = open_site(SITE)
    receive(monitor, *(native(NOW - n * HOUR, W1=3 + n / 100, S1=35 - n / 10) for n in reversed(range(5))))
    with calling(monitor) as opened:
        opened.described = opened.get("api/openapi.json").json()
        opened.headers.update(bearer(opened))
        yield opened


def validate(client, path, reply, document):
    answers = client.described["paths"][f"/api/{path}"]["get"]["responses"]
    content = answers.get(str(reply.status_code), answers["default"])["content"]
    schema = content[reply.headers["content-type"]]["schema"]
    assert schema.keys() & {"$ref", "required"}
    Draft202012Validator(schema | {"components": client.described["components"]}).validate(document)


def read(client, address, status=200):
    path, _, query = address.removeprefix("/sites/trial/api/").partition("?")
    reply = client.get(f"api/{path}?{query}")
    assert reply.status_code == status, reply.text
    validate(client, path, reply, reply.json())
    return reply.json()


def test_the_description_has_every_route_and_would_notice_a_wrong_answer(client):
    assert set(client.described["paths"]) == {"/up", "/api/state", "/api/values", "/api/alerts", "/api/geojson"}
    assert client.described["servers"] == [{"url": "/sites/trial"}]
    reply = client.get("api/state")
    with pytest.raises(ValidationError):
        validate(client, "state", reply, reply.json() | {"state": "fine"})


def test_the_state_is_the_pages_and_turns_unknown_with_it(client, clock):
    client.monitor.analyse()
    state = read(client, "state")
    assert f'data-verdict="{state["verdict"]}"' in client.get("verdict").text
    assert (state["state"], state["zones"]) == ("warning", [{"id": "east", "name": "East block", "state": "warning"}])
    assert state["points"][1] == {
        **{"id": "S1", "name": "", "kind": "settlement", "zone": "east", "state": "warning"},
        **{"time": "2026-04-01T12:00:00+09:00", "value": 35, "unit": "mm", "quality": "good"},
    }
    gauge = read(client, "geojson")["features"][1]
    assert (gauge["geometry"]["coordinates"], gauge["properties"]["state"]) == ([139.9, 35.6], "warning")
    clock.now += timedelta(days=30)
    later = read(client, "state")
    assert (later["verdict"], later["criteria"], later["points"][0]["state"]) == ("unknown", [], "unknown")


@pytest.mark.parametrize("limit", [1, 3, 5])
def test_pages_give_each_value_once_while_more_arrive(client, limit):
    address, found = f"values?limit={limit}&until=2026-04-01T12:00+09:00", []
    while address:
        page = read(client, address)
        assert 0 < len(page["values"]) <= limit
        found, address = found + page["values"], page["next"]
        if len(found) == limit:
            receive(client.monitor, native(NOW - 9 * HOUR, S1=34))
    assert [each["value"] for each in found] == [34.6, 34.7, 34.8, 34.9, 35, 3.04, 3.03, 3.02, 3.01, 3]


def test_a_period_is_in_the_sites_zone_and_a_withdrawn_value_is_marked(client):
    withdraw(client.monitor, "W1", NOW, NOW, signed("survey", "probe lifted"))
    found = read(client, "values?sensor=W1&since=2026-04-01T11:00&until=2026-04-01")["values"]
    assert [(each["value"], each["quality"] == "good", each["reason"]) for each in found] == [
        (3.01, True, ""),
        (3, False, "withdrawn"),
    ]
    assert read(client, "state")["points"][0]["value"] == 3.01


def test_alerts_are_the_open_ones_or_those_of_a_period(client, clock):
    (alert,) = read(client, "alerts?lang=ja")["alerts"]
    assert (alert["subject"], alert["level"], alert["ended"], "沈下量" in alert["summary"]) == (
        "S1",
        "warning",
        None,
        True,
    )
    for value in (15, 22):
        clock.now += HOUR
        receive(client.monitor, native(clock.now, S1=value))
    assert [each["level"] for each in read(client, "alerts")["alerts"]] == ["caution"]
    first = read(client, "alerts?since=2026-04-01&limit=1")
    pages = [*first["alerts"], *read(client, first["next"])["alerts"]]
    assert [(each["level"], each["ending"]) for each in pages] == [("warning", "cleared"), ("caution", None)]


def test_a_program_gets_its_errors_in_json(client, monkeypatch):
    for address, status, words in [
        ("values?sensor=W9", 404, "'W9'"),
        ("values?since=yesterday", 400, "since: 'yesterday' is not a time"),
        ("alerts?since=2026-04-02&until=2026-04-01", 400, "after"),
        ("values?limit=10001", 400, "limit: "),
        ("values?cursor=x", 400, "cursor: "),
    ]:
        assert words in read(client, address, status)["error"]
    for reply, status in [
        (client.get("api/none"), 404),
        (client.get("../none/api/state"), 404),
        (client.get("up"), 405),
    ]:
        assert (reply.status_code, list(reply.json())) == (status, ["error"])

    def away(*_, **__):
        raise StoreUnavailable

    monkeypatch.setattr(client.monitor.store, "latest", away)
    assert "unknown" in read(client, "geojson", 503)["error"]
    client.headers.update(bearer(client, logger="L1"))
    assert "can only send" in read(client, "state", 403)["error"]
    del client.headers["Authorization"]
    assert "Bearer" in read(client, "geojson", 401)["error"]
