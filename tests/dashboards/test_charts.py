"""Charts in a real browser, and amending readings from them."""

import csv
import re
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from statistics import mean

import httpx
import pytest

from groundwatch.dashboards.page.charts import chart
from groundwatch.ingest.amendments import Amendments
from groundwatch.monitor.entry import hand_readings
from groundwatch.store import VALUES
from tests.support.api import calling
from tests.support.charts import click_on, drag, readout
from tests.support.sites import HEAD, HOUR, NOW, TRIAL, native, receive

DAY = timedelta(days=1)
SITE = TRIAL.replace("target_depth_m", "ground_elevation_m = 5.0\ntarget_depth_m") + (
    '[[sensors]]\nid = "R1"\nkind = "rain"\n[[sensors]]\nid = "W2<b>%{y}"\nkind = "water_level"\n'
)


def quarter():
    """A well with a gap, one reading inside it, and six hours of high water; and rain on two days in three."""
    readings = []
    for hour in range(-24 * 90, 1):
        values = {"R1": (hour // 24 % 3) * (1 + hour // 24 % 7) / 10, "W2<b>%{y}": 3.4 + hour % 5 / 500}
        if not -400 < hour < -300 or hour == -350:
            values["W1"] = 3.05 if -1000 <= hour < -994 else 3.3 + hour % 11 / 500 + hour // 24 % 5 / 100
        readings.append(native(NOW + hour * HOUR, **values))
    return {"readings": readings}


def test_readouts_are_those_of_the_export_and_the_zoom_is_in_the_address(serve, page):
    monitor, address = serve(SITE, quarter())
    hand_readings.enter(monitor, "W1", NOW - 2 * DAY - timedelta(minutes=97), 3.31)
    exported, by_day = {}, defaultdict(list)
    for row in csv.DictReader(httpx.get(address + "sites/trial/values").content.decode("utf-8-sig").splitlines()):
        exported[row["sensor"], row["time"][:16].replace("T", " ")] = float(row["value"])
        by_day[row["sensor"], row["time"][:10]].append(float(row["value"]))

    page.goto(address + "sites/trial/point?id=W1")
    page.wait_for_selector(".chart[data-span^='2026-01-01']")
    for day, hour in (("2026-01-20", 5), ("2026-02-18", 19), ("2026-02-19", 5), ("2026-03-05", 19)):
        shown, depths_m = readout(page, f"{day} {hour:02}:00"), by_day["W1", day]
        assert shown["Measured, by day"] == (day, f"{mean(depths_m):.3f}")
        assert shown["Day's range"] == (day, f"{min(depths_m):.3f} – {max(depths_m):.3f}")
        assert shown["Rain, mm/day"] == (day, f"{sum(by_day['R1', day]):.1f}")

    page.click("text=Week")
    page.wait_for_selector(".chart[data-span='2026-03-25 12:00 2026-04-01 12:00']")
    for time in ("2026-03-26 02:00", "2026-03-27 22:00", "2026-03-28 13:00"):
        shown = readout(page, time)
        assert shown["Measured"] == (time, f"{exported['W1', time]:.3f}")
        assert shown["Rain, mm/day"] == (time[:10], f"{sum(by_day['R1', time[:10]]):.1f}")
    assert readout(page, "2026-03-30 10:23")["Hand dip"] == ("2026-03-30 10:23", "3.310")

    drag(page, "2026-03-29 00:00", "2026-03-31 00:00")
    page.wait_for_selector(".chart[data-span^='2026-03-29 00:'], .chart[data-span^='2026-03-28 23:']")
    zoomed = page.get_attribute(".chart", "data-span")
    page.click("text=T.P.")
    page.wait_for_selector(f".chart[data-span='{zoomed}']")
    assert readout(page, "2026-03-30 10:23")["Hand dip"][1] == "1.690"

    page.goto(address + "sites/trial/point?id=W1&from=2026-03-14&to=2026-03-21")
    page.wait_for_selector(".chart[data-span]")
    line = page.evaluate("document.querySelector('.plot').data.find(trace => trace.meta === 'measured')")
    assert line["y"].count(None) == 2
    marked = [time for time, y, size in zip(line["x"], line["y"], line["marker"]["size"], strict=True) if size and y]
    assert marked == ["2026-03-17T22:00:00.000"]

    page.click("text=Overlay other points")
    page.fill("[list=points]", "W2<b>%{y}")
    page.click("button:text-is('Show')")
    page.wait_for_selector(".chart[data-span^='2026-03-14'] .legendtext:text-is('W2<b>%{y}')")
    page.click("button:text-is('All')")
    page.wait_for_selector(".chart[data-span^='2026-01-01']")
    both = readout(page, "2026-02-10 12:00")
    assert both == {name: ("2026-02-10", f"{mean(by_day[name, '2026-02-10']):.3f}") for name in ("W1", "W2<b>%{y}")}


def test_a_far_limit_leaves_the_line_room_and_an_alerts_chart_opens_on_its_breach(serve, page):
    creep = [native(NOW - hour * HOUR, S1=2 - hour / 2000) for hour in range(2000, 0, -1)]
    monitor, address = serve(TRIAL, {"readings": creep})
    page.goto(address + "sites/trial/point?id=S1")
    page.wait_for_selector(".chart[data-span] >> text=↓ caution limit 20 · warning limit 30 · critical limit 40")
    assert max(page.evaluate("document.querySelector('.plot').layout.yaxis.range")) < 3
    receive(monitor, native(NOW, S1=31))
    page.goto(f"{address}sites/trial/alerts/{monitor.alerts.open_alerts()[-1].id}")
    page.wait_for_selector(".chart[data-span^='2026-03-29 12:00 2026-04-01']")


def test_readings_are_corrected_and_withdrawn_from_the_chart_and_that_is_undone(serve, page):
    readings = [native(NOW - hour * HOUR, S1=12 if hour == 5 else 1.2 + hour % 2 / 10) for hour in range(24)]
    monitor, address = serve(TRIAL, {"readings": readings})

    def sign(button):
        page.fill("[name=name] >> visible=true", "当直")
        page.fill("[name=reason] >> visible=true", "<i>slip</i>")
        page.click(f"button:text('{button}')")

    def opened():
        page.goto(address + "sites/trial/point?id=S1")
        page.click("text=Correct or withdraw readings")
        page.wait_for_function("() => document.querySelector('.plot').layout?.dragmode === 'select'")

    def show():
        page.wait_for_function("() => document.querySelector('[name=since]').value", timeout=9000)
        page.click("text=Show these readings")

    opened()
    click_on(page, "2026-04-01 07:00")
    show()
    page.fill("[name=value]", "1.25")
    sign("Correct it")
    assert "2026-04-01 07:00 JST: 12 corrected to 1.25" in page.inner_text("[role=status]")

    opened()
    drag(page, "2026-03-31 17:30", "2026-03-31 20:30")
    show()
    sign("Withdraw these 3")
    stored = monitor.store.read(VALUES, sensor="S1")
    assert [f"{time:%H}" for time in stored["time"][stored["reason"] == "withdrawn"]] == ["09", "10", "11"]  # UTC

    page.click("#undo-1 summary")
    sign("Undo amendment 1")
    assert "<i>slip</i>" in page.inner_text("main")
    assert monitor.store.read(VALUES, sensor="S1")["value"].max() == 12


@pytest.fixture
def sent(serve):
    monitor, address = serve(TRIAL, native(NOW - 2 * HOUR, W1=3.2), native(NOW - HOUR, W1=3.3))
    with httpx.Client(base_url=address + "sites/trial/", follow_redirects=True, timeout=60) as client:
        client.get("amendments")

        def post(path, **form):
            return client.post(path, data={"token": client.cookies["groundwatch_form"], **form})

        yield monitor, post


def test_a_second_click_amends_nothing_more_and_a_page_left_open_nothing_unseen(sent):
    monitor, post = sent
    day = "amend?id=W1&since=2026-04-01T00:00&until=2026-04-01T23:59"
    form = {"action": "withdraw", "series": "own", "seen": 0, "count": 2, "name": "A", "reason": "fault"}
    receive(monitor, native(NOW, W1=3.4))
    assert "have changed since the page was opened" in post(day, **form).text
    for _ in range(2):
        assert "Amendment 1 is recorded" in post(day, **form | {"count": 3}).text
    assert "have changed" in post(day, **form | {"count": 3, "name": "B"}).text
    for _ in range(2):
        assert "Amendment 2 is recorded" in post("amendments", number=1, name="A", reason="wrong well").text
    assert "undone already" in post("amendments", number=1, name="B", reason="wrong well").text
    assert "Reason: write 1 to" in post("amendments", number=1, name="B", reason=" ").text
    assert len(Amendments(monitor.journal).all()) == 2


def test_a_correction_that_jumps_is_questioned_until_that_value_is_confirmed(sent):
    monitor, post = sent
    one = "amend?id=W1&since=2026-04-01T11:00&until=2026-04-01T11:00"
    form = {"action": "correct", "series": "own", "seen": 0, "count": 1, "name": "A", "reason": "slip", "value": "8.3"}
    for sure_of in ("", "3.8"):
        assert "5.10 m lower" in post(one, **form, sure_of=sure_of).text
    assert not Amendments(monitor.journal).all()
    assert "Amendment 1 is recorded" in post(one, **form, sure_of="8.3").text


def test_a_dip_that_counts_as_the_reading_is_offered_for_amendment_once(open_site):
    monitor = open_site()
    hand_readings.enter(monitor, "W1", NOW - HOUR, 3.19)
    with calling(monitor) as client:
        offered = client.get("amend?id=W1&since=2026-04-01T00:00&until=2026-04-01T23:59").text
    assert re.findall(r"<h2>(.*? \(\d+\))</h2>", offered) == ["Hand checks (1)"]


def test_a_surveys_line_follows_its_schedule_and_breaks_where_the_point_was_lost(open_site):
    monitor = open_site(f"""{HEAD}
[[sensors]]
id = "S"
kind = "settlement"
measures = "elevation"
unit = "m"
initial_elevation_m = 3.0
interval = "91d"
earlier_intervals = [{{ until = 2025-09-01, interval = "30d" }}]
revisions = [
  {{ start = 2025-10-01, mark = "lost", reason = "paved over" }},
  {{ start = 2025-12-01, mark = "tied", step_m = 0, reason = "new nail" }},
]
""")
    times = [datetime(2025, month, 1, tzinfo=UTC) for month in (1, 2, 6, 7, 9, 12)]
    receive(monitor, {"readings": [native(time, S=3 - n / 1000) for n, time in enumerate([*times, NOW])]})
    drawn = chart(monitor.history(), monitor.site.sensor["S"], "", None, "en")
    assert [value for _, value in drawn["series"][0]["points"]] == [0, 1, None, 2, 3, 4, None, 5, 6]
    assert [words for _, words in drawn["events"]] == ["Lost", "Set again"]


def test_both_readings_of_a_repeated_hour_are_offered_for_amending(open_site):
    monitor = open_site(TRIAL.replace("Asia/Tokyo", "Europe/London"))
    receive(monitor, *(native(datetime(2025, 10, 26, hour, 30, tzinfo=UTC), W1=3 + hour / 100) for hour in range(3)))
    with calling(monitor) as client:
        assert "Readings (2)" in client.get("amend?id=W1&since=2025-10-26T01:30&until=2025-10-26T01:30").text


def test_a_houses_alert_has_the_chart_of_its_tilt(open_site):
    ends = '[{ sensor = "S1", x_m = 0, y_m = 0 }, { sensor = "S2", x_m = 5, y_m = 0 }]'
    monitor = open_site(f'{TRIAL}[[sensors]]\nid = "S2"\nkind = "settlement"\n[[houses]]\nid = "H"\ncorners = {ends}')
    receive(monitor, native(NOW, S1=0, S2=12))
    monitor.analyse()
    (alert,) = (each for each in monitor.alerts.open_alerts() if each.finding.rule == "tilt")
    with calling(monitor) as client:
        assert "chart?id=H&amp;metric=tilt_per_mille" in client.get(f"alerts/{alert.id}").text


def test_pages_are_compressed_unless_another_site_asks(open_site):
    with calling(open_site()) as client:
        answers = [client.get("", headers={"Sec-Fetch-Site": asker}) for asker in ("same-origin", "cross-site")]
    assert [each.headers.get("content-encoding") for each in answers] == ["gzip", None]


def test_an_earthquake_is_recorded_on_its_page_once_and_can_be_set_aside(sent):
    _, post = sent
    refused = post("earthquakes", time="2026-04-01T10:30", pga="0.2", title="模擬地震")
    assert (refused.status_code, 'value="模擬地震"' in refused.text) == (400, True)
    assert "Peak acceleration at the site, gal: 0.2 is out of range" in refused.text
    for _ in range(2):
        listed = post("earthquakes", time="2026-04-01T10:30", pga="１２０", intensity="5-", title="模擬地震").text
    (event,) = re.findall('name="remove" value="(.*?)"', listed)
    assert "120 gal" in listed
    assert "None has been recorded" in post("earthquakes", remove=event).text
