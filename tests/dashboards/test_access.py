"""Who may see the page, and who may change things through it."""

import logging
import re
from contextlib import ExitStack, closing
from datetime import timedelta

import pytest
from fastapi.testclient import TestClient

from groundwatch.alerts.rules.service import Fault, Problem
from groundwatch.dashboards.page.accounts import Accounts, Role
from groundwatch.dashboards.page.restriction import Restriction
from groundwatch.errors import UserError
from groundwatch.language import Text
from groundwatch.service.web import web_app
from tests.support.sites import NOW, command, native, receive

PASSWORD = "correct horse battery"
HOME = "/sites/trial/"

AWAY = Problem(Fault.BROKER, Text("the broker is away", "the broker is away"))


@pytest.fixture
def browse(open_site):
    with ExitStack() as stack:

        def opened(users=(), address="http://127.0.0.1:8080", **variables):
            monitor = open_site(**variables)
            receive(monitor, native(NOW, W1=3.2, S1=35))
            with closing((accounts := Accounts(monitor.folder)).database):
                for role in users:
                    accounts.add(role.value, role, PASSWORD)
            app = stack.enter_context(web_app(monitor.settings, {monitor: lambda: [AWAY]}))
            return monitor, TestClient(app, address, client=("127.0.0.1", 1), follow_redirects=False)

        yield opened


def post(client, path, headers=None, **fields):
    client.get(HOME + "login")
    return client.post(HOME + path, data={"token": client.cookies["groundwatch_form"], **fields}, headers=headers)


def acknowledge(client, **options):
    return post(client, "alerts/1", action="acknowledge", name="duty desk", **options)


def test_loopback_needs_no_login(browse):
    monitor, client = browse()
    assert "S1" in client.get("/").text
    assert acknowledge(client).status_code == 303
    assert monitor.alerts.alert(1).acknowledged_by == "duty desk"


@pytest.mark.parametrize(
    ("options", "headers"),
    [
        ({"HTTP": "0.0.0.0:8080"}, {}),
        ({"PUBLIC_URL": "https://watch.city.example"}, {}),
        ({"address": "http://rebound.example"}, {}),
        ({}, {"X-Forwarded-For": "192.0.2.1"}),
        ({"users": [Role.VIEWER]}, {}),
    ],
    ids=["any address", "public address", "foreign host name", "proxy", "users exist"],
)
def test_any_other_way_in_needs_a_login(browse, options, headers):
    monitor, client = browse(**options)
    for path in ("/", HOME + "point"):
        reply = client.get(path, params={"id": "S1"}, headers=headers)
        assert (reply.status_code, reply.headers["location"].split("?")[0]) == (303, HOME + "login"), path
    acknowledge(client, headers=headers)
    assert monitor.alerts.alert(1).acknowledged_by is None


def test_the_forms_of_two_tabs_outlive_their_cookies_but_a_foreign_one_is_not_kept(browse):
    _, client = browse(users=[Role.OPERATOR])
    for path, note, origin in [
        ("alerts/1", "First tab", None),
        ("alerts", "Second tab", None),
        ("alerts", "Planted", "null"),
    ]:
        reply = client.post(HOME + path, data={"token": "lost", "note": note}, headers=origin and {"Origin": origin})
        assert (reply.status_code, reply.headers["location"].split("?")[0]) == (303, HOME + "login")
    post(client, "login", name="operator", password=PASSWORD)
    assert "First tab" not in client.get(HOME + "alerts/1", headers={"X-Renewal": "1"}).text
    assert "First tab" in client.get(HOME + "alerts/1").text
    assert "Second tab" in client.get(HOME + "alerts").text


def test_a_viewer_looks_and_an_operator_acts_under_their_own_name(browse):
    monitor, client = browse(users=Role, HTTP="0.0.0.0:8080")
    post(client, "login", name="viewer", password=PASSWORD)
    assert client.get(HOME + "alerts/1").status_code == 200
    assert acknowledge(client).status_code == 403
    assert post(client, "readings", sensor="W1", measured="2026-04-01T09:00", value="3").status_code == 403
    post(client, "login", name="operator", password=PASSWORD)
    acknowledge(client)
    assert monitor.alerts.alert(1).acknowledged_by == "operator"


def test_a_login_leads_back_to_the_page_asked_for_but_never_off_the_site(browse):
    _, client = browse(users=[Role.VIEWER])
    form = client.get(HOME + "point?id=S1").headers["location"].removeprefix(HOME)
    assert post(client, form, name="viewer", password=PASSWORD).headers["location"] == HOME + "point?id=S1"
    assert post(client, "login?next=//else.example", name="viewer", password=PASSWORD).headers["location"] == HOME


def test_the_page_works_under_a_proxys_path(browse):
    _, client = browse(users=[Role.VIEWER], address="http://city.example", PUBLIC_URL="http://city.example/ground")
    assert client.get(HOME + "alerts").headers["location"].startswith("/ground" + HOME + "login")
    assert "/ground/static/page.css" in client.get(HOME + "login").text


@pytest.mark.parametrize(
    "forgery",
    [
        {"token": ""},
        {"token": "guess"},
        {"headers": {"Origin": "http://127.0.0.1:9"}},
        {"headers": {"Sec-Fetch-Site": "same-site"}},
    ],
)
def test_a_forged_form_changes_nothing(browse, forgery):
    monitor, client = browse()
    assert acknowledge(client, **forgery).status_code == 403
    assert monitor.alerts.alert(1).acknowledged_by is None


def test_guessing_is_slowed_and_sessions_end(browse, clock):
    _, client = browse(users=[Role.VIEWER])
    assert [post(client, "login", name="viewer", password="wrong").status_code for _ in range(6)] == [403] * 5 + [429]
    assert post(client, "login", name="viewer", password=PASSWORD).status_code == 429
    clock.now += timedelta(minutes=16)
    post(client, "login", name="viewer", password=PASSWORD)
    assert client.get(HOME).status_code == 200
    clock.now += timedelta(days=14)
    assert client.get(HOME).status_code == 303


@pytest.mark.parametrize("ending", ["logout", "removal"])
def test_an_old_cookie_is_worthless_after(browse, ending):
    monitor, client = browse(users=Role)
    post(client, "login", name="viewer", password=PASSWORD)
    cookies = dict(client.cookies)
    if ending == "logout":
        post(client, "logout")
    else:
        command("users", "remove", monitor.site_file, "viewer")
    client.cookies.update(cookies)
    assert client.get(HOME).status_code == 303


def test_neither_password_nor_token_is_kept_or_logged(browse, caplog):
    caplog.set_level(logging.DEBUG, "groundwatch")
    monitor, client = browse(users=[Role.VIEWER])
    assert PASSWORD not in post(client, "login", name="nobody", password=PASSWORD).text
    token = next(iter(post(client, "login", name="viewer", password=PASSWORD).cookies.values()))
    kept = b"".join(file.read_bytes() for file in monitor.folder.glob("accounts.db*")) + caplog.text.encode()
    assert b"$argon2id$" in kept
    assert PASSWORD.encode() not in kept
    assert token.encode() not in kept


def test_the_health_check_tells_strangers_only_yes_or_no(browse):
    _, client = browse(HTTP="0.0.0.0:8080")
    assert client.get("/healthz").json()["problems"] == ["the broker is away"]
    assert client.get("/healthz", headers={"Host": "watch.city.example"}).json() == {"healthy": False}


def test_a_huge_form_and_a_short_password_are_refused(browse):
    monitor, client = browse()
    assert acknowledge(client, note="x" * 100_000).status_code == 413
    with pytest.raises(UserError, match="10 to 200 characters"):
        Accounts(monitor.folder).add("desk", Role.VIEWER, "short")


@pytest.mark.parametrize(
    ("accepted", "query", "language"),
    [
        ("ja-JP,en;q=0.8", "", "ja"),
        ("de, en-GB;q=0.5, ja;q=0.7", "", "ja"),
        ("ja;q=0, jam, fr", "", "en"),
        ("ja", "?lang=en", "en"),
    ],
)
def test_the_page_speaks_the_browsers_language_until_another_is_chosen(browse, accepted, query, language):
    _, client = browse()
    assert (
        f'<html lang="{language}">' in client.get(HOME + "verdict" + query, headers={"Accept-Language": accepted}).text
    )


def test_an_administrator_manages_users_and_keys_and_cannot_shut_themselves_out(browse):
    monitor, client = browse()
    first = {"action": "add_user", "name": "chief", "password": PASSWORD, "part": "all"}
    assert "make that user an administrator" in post(client, "access", **first).text
    assert post(client, "access", **first, role="admin").status_code == 303
    post(client, "login", name="chief", password=PASSWORD)
    assert "already a user" in post(client, "access", **first).text
    for action in ("change_user", "remove_user"):
        assert "your own" in post(client, "access", action=action, name="chief", part="all").text
    guest = first | {"name": "<guest>", "part": "residents"}
    assert "Only a viewer can be limited" in post(client, "access", **guest, role="operator").text
    assert "Choose what may be seen" in post(client, "access", **guest | {"part": "zones"}).text
    assert "no house" in post(client, "access", **guest | {"part": "house:"}).text
    post(client, "access", **guest)

    other = TestClient(client.app, client.base_url, follow_redirects=False)
    post(other, "login", name="<guest>", password=PASSWORD)
    assert other.get(HOME + "alerts").status_code == 403
    post(client, "access", action="change_user", name="<guest>", part="all")
    assert other.get(HOME + "alerts").status_code == 200
    post(client, "access", action="remove_user", name="<guest>")
    assert other.get(HOME + "alerts").status_code == 303

    made = post(client, "access", action="add_key", name="portal", part="residents").text
    key = re.search(r'id="new-key">(\w+)', made)[1]
    assert key not in client.get(HOME + "access").text
    assert key.encode() not in b"".join(file.read_bytes() for file in monitor.folder.glob("accounts.db*"))
    assert "already a key" in post(client, "access", action="add_key", name="portal", part="all").text
    bearer = {"Authorization": f"Bearer {key}"}
    assert [point["id"] for point in other.get(HOME + "api/state", headers=bearer).json()["points"]] == ["W1"]
    post(client, "access", action="remove_key", name="portal")
    assert other.get(HOME + "api/state", headers=bearer).status_code == 401


def test_a_new_password_never_widens_a_view(tmp_path):
    with closing((accounts := Accounts(tmp_path)).database):
        accounts.add("owner", None, PASSWORD, Restriction(house="H1"))
        accounts.add("owner", Role.VIEWER, PASSWORD)
        assert accounts.restriction_of("owner") == Restriction(house="H1")
