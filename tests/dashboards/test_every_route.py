"""Every route of the app, with each role and each kind of key. The routes are taken from the app itself."""

import io
import re
import zipfile
from itertools import product

import pytest
from fastapi.routing import iter_route_contexts
from fastapi.testclient import TestClient

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.rules.service import Fault, Problem
from groundwatch.dashboards.page.accounts import Role
from groundwatch.dashboards.page.restriction import Restriction
from groundwatch.monitor.entry.amendments import correct
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import Settings
from groundwatch.site import Level, Text
from groundwatch.site.signature import signed
from tests.support.api import bearer, calling
from tests.support.sites import HEAD, HOUR, NOW, FakeClock, native, receive

PASSWORD, HOME = "correct horse battery", "/sites/trial/"
# Simulated: a zone's house, its owner's name, its latitude, and how far its lower corner has sunk.
HOUSES = {"west": ("Hwest", "Ownerwest 1-2-3", 35.61234, 27.31), "east": ("Heast", "Ownereast 4-5-6", 35.65678, 43.87)}
PRIVATE = {
    "west": ["Hwest", "Ownerwest", "35.61234", "27.31", "27.3 mm", "2.73/1000", "Gardenwest"],
    "east": ["Heast", "Ownereast", "35.65678", "43.87", "43.9 mm", "4.39/1000", "Gardeneast"],
    "staff": ["Staffname", "Staffnote", "Loggerplace", "desk@city.example", "Faultwords", "Loosegauge"],
}
VIEWS = {
    "residents": (Restriction(), ["west", "east", "staff"]),
    "house": (Restriction(house="Hwest"), ["east", "staff"]),
    "zone": (Restriction(zones=("west",)), ["east", "staff"]),
    "gone": (Restriction(zones=("north",)), ["west", "east", "staff"]),
}
KEYS = ["residents", "house", "zone"]
OPEN_TO_ALL = {"/healthz", "/metrics", HOME + "login", HOME + "api/openapi.json"}
LOGGING_IN_AND_OUT = {("POST", "/"), ("POST", HOME + "login"), ("POST", HOME + "logout")}  # they have their own tests
VARIANTS = {HOME + "chart": [{"metric": "tilt_per_mille"}], HOME + "values": [{"format": "xlsx"}]}
POINTS = ["Wwest", "Weast", "Hwest", "Hwest-b", "Heast", "Heast-b"]


def site_text():
    text = HEAD + '[[recipients]]\nid = "Staffname"\nemail = "desk@city.example"\n'
    text += '[[loggers]]\nid = "L1"\nname = "Loggerplace"\n[[sensors]]\nid = "Loosegauge"\nkind = "settlement"\n'
    for zone, (house, owner, latitude, _) in HOUSES.items():
        place = f"latitude = {latitude}\nlongitude = 139.9\n"
        text += f'[[zones]]\nid = "{zone}"\n[[houses]]\nid = "{house}"\nname = "{owner}"\nzone = "{zone}"\n{place}'
        text += f'corners = [{{x_m = 0, y_m = 0, sensor = "{house}-a"}}, {{x_m = 10, y_m = 0, sensor = "{house}-b"}}]\n'
        for corner in "ab":  # in the west zone even at the east house, with which they must go all the same
            text += f'[[sensors]]\nid = "{house}-{corner}"\nkind = "settlement"\nzone = "west"\n{place}'
            text += "limits_mm = { caution = 20 }\n"
        text += f'[[sensors]]\nid = "W{zone}"\nname = "Garden{zone}"\nkind = "water_level"\nzone = "{zone}"\n'
        text += "latitude = 35.7\nlongitude = 139.9\n"
    return text


@pytest.fixture(scope="module")
def staff(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("site")).joinpath("site.toml").write_text(site_text())
    values = {"Wwest": 3, "Weast": 3, "Loosegauge": 1}
    for house, _, _, sunk_mm in HOUSES.values():
        values |= {f"{house}-a": 0, f"{house}-b": sunk_mm}
    with Monitor(folder, Settings({}), FakeClock()) as monitor:
        receive(monitor, *(native(NOW - hours * HOUR, **values) for hours in reversed(range(30))), {"Heast": 1})
        correct(monitor, "Wwest", NOW - HOUR, 3.01, signed("Staffname", "Staffnote"))
        monitor.analyse()
        site, book, nearby = monitor.site, monitor.alerts, Text("Wwest rose, and Heast-b sank.", "Heast-bが沈下")
        told = {"summary": nearby, "cause": nearby, "check": nearby}
        book.apply(site, [Finding(rule="rate", subject="Wwest", level=Level.CAUTION, time=NOW, **told)], NOW)
        for alert in book.open_alerts():
            book.acknowledge(site, alert.id, "Staffname", "Staffnote", NOW)
        book.silence_works(site, NOW, NOW + HOUR, "Staffname", "Staffnote", NOW, points=["Wwest", "Heast"])
        with calling(monitor, [Problem(Fault.FIT, Text("Faultwords Heast-b", "Faultwords"))]) as client:
            client.accounts.add("guest", None, PASSWORD)
            guest = client.guest = as_stranger(client)
            guest.post(
                "login", data={"token": guest.cookies["groundwatch_form"], "name": "guest", "password": PASSWORD}
            )
            yield client


def as_user(staff, role, restriction=None):
    staff.accounts.permit("guest", role, restriction)
    return staff.guest


def as_stranger(staff, headers=None):
    client = TestClient(
        staff.app, staff.base_url, headers=headers, follow_redirects=False, raise_server_exceptions=False
    )
    client.portal = staff.portal  # or each request starts an event loop
    client.get("login")
    return client


def walk(client, points):
    """Each route's replies. One that takes a point is asked for every point, unless it refuses the first."""
    for route in iter_route_contexts(client.app.routes):
        path = re.sub(r"\{.*?\}", "1", (route.path or "").replace("{site_id}", "trial"))
        for method in (each for each in route.methods or () if (each, path) not in LOGGING_IN_AND_OUT):
            asks = {each.alias for each in route.dependant.query_params} & {"id", "sensor", "point"}
            for name, more in product([*points, None] if asks else [None], [{}, *VARIANTS.get(path, [])]):
                query = {key: name for key in asks if name} | more
                form = {"token": client.cookies["groundwatch_form"]} if method != "GET" else None
                reply = client.request(method, f"http://127.0.0.1:8080{path}", params=query, data=form)
                yield method, path, name, reply
                if reply.status_code in (303, 401, 403):
                    break


def words_in(reply, asked, kinds):
    """Without what only repeats the request, as a link to the other language does."""
    text = re.sub(r'href="\?[^"]*"', "", reply.text)
    if zipfile.is_zipfile(packed := io.BytesIO(reply.content)):
        with zipfile.ZipFile(packed) as parts:
            text = " ".join(parts.read(name).decode(errors="replace") for name in parts.namelist())
    text = text.replace(asked, "") if asked and reply.status_code != 200 else text
    return {word for kind in kinds for word in PRIVATE[kind] if word in text}


def is_for_programs(path):
    return path.startswith((HOME + "api/", HOME + "up/")) or path == HOME + "up"


def test_a_viewer_of_everything_meets_the_private_words_and_changes_nothing(staff):
    met = set()
    for method, path, name, reply in walk(as_user(staff, Role.VIEWER), ["Wwest", "Hwest", "Heast"]):
        met |= words_in(reply, name, PRIVATE)
        assert reply.status_code < 500, path
        if is_for_programs(path) and path not in OPEN_TO_ALL:
            assert reply.status_code == 401, path
        elif method != "GET":
            assert reply.status_code == 403, path
    assert met >= {word for words in PRIVATE.values() for word in words} - {"desk@city.example"}


@pytest.mark.parametrize("role", [Role.OPERATOR, Role.ADMIN])
def test_only_an_administrator_manages_access_and_no_empty_request_breaks_a_route(staff, role):
    statuses = {(method, path): reply.status_code for method, path, _, reply in walk(as_user(staff, role), [])}
    assert [route for route, status in statuses.items() if status >= 500] == []
    assert statuses["POST", HOME + "alerts"] == 400
    managing = [statuses[method, HOME + "access"] for method in ("GET", "POST")]
    assert managing == ([200, 400] if role is Role.ADMIN else [403, 403])


@pytest.mark.parametrize("view", VIEWS)
def test_a_limited_viewer_meets_nothing_private(staff, view):
    restriction, hidden = VIEWS[view]
    client = as_user(staff, Role.VIEWER, restriction)
    for method, path, name, reply in walk(client, ["Wwest", "Hwest", "Heast", "Heast-b"]):
        assert not words_in(reply, name, hidden), (path, name)
        assert reply.status_code < 500, (path, name)
        assert method == "GET" or reply.status_code in (401, 403), path
    assert not words_in(client.get("district?lang=ja"), None, hidden)
    home = client.get("", follow_redirects=True)
    assert f'data-state="{staff.app.state.backends["trial"].answers().safe.key}"' in home.text
    assert ("Ownerwest" in home.text) == ("west" not in hidden)
    shown = {"residents": ["Wwest", "Weast"], "house": POINTS[:4], "zone": ["Wwest", "Hwest", "Hwest-b"], "gone": []}
    assert [name for name in POINTS if client.get(f"point?id={name}").status_code == 200] == shown[view]


@pytest.mark.parametrize(
    "grant",
    [None, {}, {"logger": "L1"}, {"network": "ttn"}, *({"restriction": VIEWS[each][0]} for each in KEYS)],
    ids=["no key", "reader", "logger", "network", *KEYS],
)
def test_a_key_opens_only_its_own_routes(staff, grant):
    client, opened = as_stranger(staff, None if grant is None else bearer(staff, **grant)), set()
    limited = (hidden for each, hidden in VIEWS.values() if grant == {"restriction": each})
    hidden = next(limited, [] if grant == {} else PRIVATE)
    for _, path, name, reply in walk(client, ["Heast-b"]):
        assert not words_in(reply, name, hidden), (path, name)
        if path in OPEN_TO_ALL:
            continue
        if reply.status_code == 200:
            opened.add(path.removeprefix(HOME).removesuffix("/1"))
        elif is_for_programs(path):
            assert list(reply.json()) == ["error"], path
        else:
            assert reply.headers["location"].startswith(HOME + "login"), path
    reads = {"api/state", "api/values", "api/alerts", "api/geojson"}
    assert opened == (set() if grant is None else {"up"} if grant.keys() & {"logger", "network"} else reads)
