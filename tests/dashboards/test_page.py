"""The page in a real browser."""

import re
from datetime import timedelta

import httpx
import pytest

from groundwatch.service.web import web_server
from tests.support.levee import open_levee
from tests.support.sites import HEAD, HOUR, NOW, TRIAL, native, receive

DAY = timedelta(days=1)
MARKUP = "<img src=x onerror=alert(1)>/../#?&'井戸"


def verdict(page, address):
    page.goto(address)
    return page.inner_text("#safe").split("\n", 1)[1].strip()


def test_the_first_screen_is_all_clear_only_on_fresh_evidence(serve, page, clock):
    monitor, address = serve(TRIAL, native(NOW, W1=3.2))
    assert "Unknown" in verdict(page, address)
    assert "S1" in verdict(page, address)
    receive(monitor, native(NOW, S1=4))
    assert "All is well" in verdict(page, address)
    clock.now += 4 * HOUR
    assert verdict(page, address).startswith("Unknown")
    assert "The analysis is out of date" in page.inner_text("#service")
    receive(monitor, native(clock.now, S1=31))
    assert verdict(page, address).startswith("Warning")
    assert verdict(page, address + "?lang=ja").startswith("警戒")
    assert verdict(page, address).startswith("警戒")


def test_a_reading_dated_ahead_is_named_as_such_and_is_not_the_points_value(serve):
    _, address = serve(TRIAL, native(NOW, W1=3.21), native(NOW + 9 * HOUR, W1=3.37))
    overview, point = (httpx.get(address + path, timeout=60).text for path in ("", "sites/trial/point?id=W1"))
    assert "3.21 m" in overview
    assert "3.37 m" not in overview
    assert "<strong>3.21 m" in point
    assert "3.37 m is dated 2026-04-01 21:00, in the future" in point


def test_a_page_left_open_notices_that_the_service_has_gone(serve, page):
    _, address = serve(TRIAL, native(NOW, W1=3.2, S1=4))
    page.clock.install()
    assert "All is well" in verdict(page, address)
    page.route("**/*", lambda route: route.abort())
    page.clock.run_for(61_000)
    page.wait_for_selector("text=the service does not answer")
    assert "All is well" not in page.inner_text("main")


def test_a_page_left_open_follows_the_site_and_keeps_what_its_reader_has_begun(serve, page, clock):
    monitor, address = serve(TRIAL, native(NOW - HOUR, W1=3.2, S1=21))
    page.clock.install()
    page.goto(address + "sites/trial/alerts/1")
    page.wait_for_selector(".chart[data-span]")
    page.click("button:text('Week')")
    page.wait_for_selector(".chart[data-span^='2026-03-25']")
    page.fill("[name=name]", "duty desk")
    page.fill("[name=note]", "Looks")
    receive(monitor, native(NOW, S1=45))
    page.clock.run_for(61_000)
    page.wait_for_selector("h1:has-text('Critical')")
    page.keyboard.type(" minor")
    assert page.input_value("[name=note]") == "Looks minor"
    assert page.get_attribute(".chart", "data-span").startswith("2026-03-25")
    page.click("button:text('Acknowledge')")
    assert "Look at it again" in page.inner_text("[role=alert]")

    page.goto(address + "sites/trial/point?id=W1")
    assert "normal" in page.inner_text("h1")
    page.route("**/*", lambda route: route.fulfill(status=502))
    page.clock.run_for(61_000)
    page.wait_for_selector("#no-answer")
    assert "normal" not in page.inner_text("main")
    page.unroute("**/*")
    clock.now += 3 * DAY
    page.clock.run_for(61_000)
    page.wait_for_selector(".overdue:text('3 days ago')")
    assert page.inner_text("h1") == "W1 unknown"

    page.goto(address + "sites/trial/readings")
    for hour in (13, 14):
        clock.now += HOUR
        page.clock.run_for(61_000)
        page.wait_for_selector(f"#as-of:has-text('2026-04-04 {hour}:00')")
        assert page.input_value("[name=measured]") == "2026-04-04T13:00"  # the present, until something is typed
        page.fill("[name=value]", "3.1")


def test_a_hand_reading_is_saved_and_a_slip_keeps_what_was_typed(serve, page):
    monitor, address = serve()
    page.goto(address + "sites/trial/readings?sensor=S1")
    page.fill("[name=value]", "3,5")
    page.click("button:text('Save')")
    assert "is not a number" in page.inner_text("[role=alert]")
    assert page.input_value("[name=value]") == "3,5"
    page.fill("[name=value]", "３１．５")
    page.click("button:text('Save')")
    page.wait_for_selector("[role=status]")
    assert monitor.history().latest["S1"][:2] == (NOW, 31.5)
    assert [alert.finding.subject for alert in monitor.alerts.open_alerts()] == ["S1"]


def test_an_alert_is_silenced_and_the_silence_ended(serve, page):
    monitor, address = serve(TRIAL, native(NOW, S1=35))
    page.goto(address + "sites/trial/alerts/1")
    page.fill("[name=name]", "duty desk")
    page.select_option("[name=hours]", label="3 days")
    page.click("button:text-is('Silence')")
    page.wait_for_selector("text=Silenced until 2026-04-04 12:00")
    page.fill("[name=name]", "duty desk")
    page.click("text=End the silence")
    page.wait_for_selector("text=Silenced until", state="detached")
    assert not monitor.alerts.alert(1).is_silenced(NOW)


@pytest.mark.parametrize("language", ["en", "ja"])
def test_users_text_stays_text_and_every_page_fits_a_phone(serve, page, language):
    sensor = (
        f'id = "{MARKUP}"\nname = "{MARKUP}"\nkind = "water_level"\ntarget_depth_m = 3\nlatitude = 35\nlongitude = 139'
    )
    text = f'{HEAD}notice = "{MARKUP}"\nlanguage = "{language}"\n[[sensors]]\n{sensor}\n'
    monitor, address = serve(text, native(NOW, **{MARKUP: 2.0, f"{MARKUP}2": 1.0}))
    monitor.alerts.acknowledge(monitor.site, 1, MARKUP, MARKUP, NOW)
    page.set_viewport_size({"width": 360, "height": 700})
    waiting, seen = [address], set()
    while waiting:
        seen.add(url := waiting.pop())
        assert page.goto(url).ok, url
        assert MARKUP in page.inner_text("body")
        assert page.locator("img").count() == 0
        assert page.locator("html").evaluate("root => root.scrollWidth") <= 360, url
        links = page.locator("nav a, main a:not(svg a)").evaluate_all(
            "links => links.map(link => link.href.split(`#`)[0])"
        )
        waiting += (
            {link for link in links if not re.search(r"/values|/map|\.(xlsx|csv|json)", link)} - seen - set(waiting)
        )
    assert len(seen) >= 10


def test_downloads_open_in_japanese_excel_and_keep_to_their_days(serve):
    _, address = serve(TRIAL, native(NOW - DAY, W1=3.3), native(NOW, W1=3.2, S1=4))
    reply = httpx.get(address + "sites/trial/values?sensor=W1&since=2026-04-01&until=2026-04-01")
    assert reply.content.startswith(b"\xef\xbb\xbf")
    assert reply.text.splitlines()[1:] == ["2026-04-01T12:00:00+09:00,W1,3.2,m,good"]


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("point?id=none", 404),
        ("alerts/99999999999999999999", 404),
        ("alerts/one", 400),
        ("values?since=yesterday", 400),
        ("chart?id=W1&start=-99999999999999999999&end=99999999999999999999", 200),
        ("chart?id=W1&start=5&end=5", 200),
        ("chart?id=S1", 200),
        ("../elsewhere/", 404),
    ],
)
def test_odd_addresses_get_a_plain_answer(serve, path, status):
    _, address = serve(TRIAL, native(NOW, W1=3.2))
    assert httpx.get(address + "sites/trial/" + path).status_code == status


def test_a_levee_has_a_chart_for_each_check_and_its_earthquake_a_list(open_site, page):
    monitor = open_levee(open_site)
    levee = monitor.site.levees[0]
    with web_server(monitor.settings, {monitor: list}) as address:
        page.goto(f"{address}sites/{monitor.site.id}/earthquakes?lang=en")
        listed = page.inner_text("li:has(a:text-is('L2')) .badge")
        page.click("nav >> text=Overview")
        assert page.inner_text("tr:has-text('L2 (') .badge") == listed == "critical"
        page.click("td >> text=L2 (")
        assert page.inner_text("h1 .badge") == "critical"
        page.click("nav >> text=Earthquakes")
        page.click(f".alerts >> text={levee.id}")
        page.wait_for_selector(".chart[data-span] >> nth=2")
        assert page.locator(".legendtext:text-is('Measured, by day')").count() == 3  # crest, toe drain and edge
