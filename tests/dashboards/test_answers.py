"""What the pages say of the site, without a browser."""

import re
from contextlib import ExitStack
from dataclasses import replace
from html import unescape

import pytest
from fastapi.testclient import TestClient

from groundwatch.alerts.rules.service import Fault, Problem
from groundwatch.language import Text
from groundwatch.monitor.answers import answers
from groundwatch.monitor.entry import amendments, hand_readings
from groundwatch.service.web import web_app
from groundwatch.site.signature import signed
from groundwatch.site.times import DAY
from groundwatch.verdict.outcomes import Outcome
from groundwatch.verdict.state import State
from tests.support.receivers import web_receiver
from tests.support.sites import HOUR, NOW, TRIAL, native, receive

PAGES = ("", "verdict", "alerts", "earthquakes", "readings", "loggers", "rejected", "downloads", "point?id=W1")
LOGGERS = '[[loggers]]\nid = "L1"\nsensors = ["W1"]\n[[loggers]]\nid = "L2"\nsensors = ["S1"]\n'


@pytest.fixture
def reader():
    with ExitStack() as stack:

        def opened(monitor, problems=list):
            app = stack.enter_context(web_app(monitor.settings, {monitor: problems}))
            return TestClient(app, "http://127.0.0.1/sites/trial/", client=("127.0.0.1", 1))

        yield opened


def words(reply, start="<main>", end="</main>"):
    html = reply.text.split(start, 1)[1].split(end)[0]
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def test_what_is_unjudged_or_rejected_is_named_with_its_remedy(open_site, reader):
    monitor = open_site(TRIAL + '[[sensors]]\nid = "W2"\nkind = "water_level"\n')
    receive(monitor, native(NOW, W1=3.2, W2=3.2, S1=4), native(NOW, W9=1.0))
    monitor.analyse()
    client = reader(monitor)
    safe = words(client.get(""), 'id="safe"', "</section>")
    assert "Unknown" in safe
    assert "W9" in safe
    assert "W2" in words(client.get(""), "Points that lack evidence", "</p>")
    assert "a target level" in words(client.get("verdict"), 'id="criterion-water"', "</details>")
    assert "for want of a limit" in words(client.get("point?id=W2"), 'id="shortfalls"')
    assert "W9" in words(client.get("rejected?lang=ja"))
    assert "sensor" not in words(client.get("rejected?lang=ja")).replace("[[sensors]]", "")


def test_every_page_gives_its_time_and_the_services_faults_but_a_standing_warning_is_no_fault(open_site, reader):
    monitor, problems = open_site(), [Problem(Fault.OPEN_BROKER, Text("anyone may send", "誰でも送信できます"))]
    receive(monitor, native(NOW, W1=3.2, S1=4))
    monitor.analyse()
    client = reader(monitor, lambda: problems)
    assert all(each in words(client.get("?lang=ja")) for each in ("異常ありません", "誰でも送信できます"))
    problems.append(Problem(Fault.BROKER, Text("the broker is away", "ブローカーが応答しません")))
    for path in PAGES:
        page = words(client.get(path))
        assert all(each in page for each in ("表示時刻 2026-04-01 12:00", "ブローカーが応答しません")), path
        assert "異常ありません" not in page


def test_the_overview_says_that_alerts_reach_nobody(open_site, reader):
    with web_receiver(lambda *_: 500) as hook:
        monitor = open_site(f'{TRIAL}[[recipients]]\nid = "desk"\nwebhook = "{hook.url}"\n')
        receive(monitor, native(NOW, S1=45))
        monitor.deliver()
    assert "Alerts are reaching nobody" in words(reader(monitor).get(""))


def test_a_silence_shows_on_its_point_and_on_no_other(open_site, reader):
    monitor = open_site()
    monitor.alerts.silence_works(monitor.site, NOW, NOW + DAY, "desk", "Pump test", NOW, points=["W1"], zones=[])
    client = reader(monitor)
    assert ["Pump test" in words(client.get(path)) for path in ("", "point?id=W1", "point?id=S1")] == [
        True,
        True,
        False,
    ]
    assert words(client.get(""), "Latest values").count("silenced") == 1


def test_an_old_link_leads_to_the_relapse_and_an_open_alert_gives_its_age(open_site, reader, clock):
    client = reader(monitor := open_site())
    receive(monitor, native(NOW - 2 * HOUR, S1=21))
    receive(monitor, native(NOW - HOUR, S1=18))
    assert 'class="verdict normal"' in client.get("alerts/1").text
    receive(monitor, native(NOW, S1=31))
    old = client.get("alerts/1")
    assert 'class="verdict normal"' not in old.text
    assert "warning Settlement at S1 is 31.0 mm" in words(old, 'id="sequels"', "</section>")
    clock.now += 3 * DAY
    for path in ("alerts", "alerts/2"):
        assert "is 30.0 mm. Measured 3 days ago" in words(client.get(path))


@pytest.mark.parametrize(
    ("safe", "tone"), [(State.NORMAL, "normal"), (State.UNKNOWN, "unknown"), (State.WARNING, "unknown")]
)
def test_a_pass_is_green_only_while_all_is_well(open_site, reader, monkeypatch, safe, tone):
    monitor = open_site()
    passed = replace(answers(monitor), safe=safe, verified=Outcome.PASS, withheld=None)
    monkeypatch.setattr("groundwatch.dashboards.page.backend.answers", lambda _: passed)
    assert f'id="verified" class="verdict {tone}"' in reader(monitor).get("").text


def test_a_loggers_last_report_is_any_message_and_a_silent_one_stands_out(open_site, reader, clock):
    def send(logger, **values):
        receive(monitor, native(clock.now, **values), topic=f"groundwatch/trial/{logger}/up")

    monitor = open_site(TRIAL + '[[sensors]]\nid = "R"\nkind = "rain"\n' + LOGGERS)
    client = reader(monitor)
    send("L2", S1=4)
    monitor.analyse()
    clock.now += 3 * DAY
    send("L1", W1=3.2)
    send("unlisted", R=0)
    monitor.analyse()
    page = words(client.get("loggers"))
    assert page.index("L2 warning 3 days ago") < page.index("L1 normal just now") < page.index("unlisted normal")
    assert "3 days ago" in words(client.get("point?id=S1"))
    send("L2", S1=4)
    assert "L2 normal just now" in words(client.get("loggers"))
    assert "sent nothing" not in words(client.get("loggers"))


def test_withdrawn_and_misdated_values_are_not_shown_and_a_gauges_hand_check_is_drawn(open_site, reader, clock):
    monitor = open_site(TRIAL + LOGGERS)
    receive(monitor, native(NOW - 9 * DAY, W1=3.21), native(NOW, W1=1.77), topic="groundwatch/trial/L1/up")
    amendments.withdraw(monitor, "W1", NOW, None, signed("desk", "a slip"))
    for time, value in ((NOW + HOUR, 17.7), (NOW, 4.4)):
        receive(monitor, native(time, S1=value), topic="groundwatch/trial/L2/up")
    hand_readings.enter(monitor, "S1", NOW, 4.9)
    clock.now += 2 * DAY
    client = reader(monitor)
    for name, shown, hidden in (("W1", "3.21 m", "1.77"), ("S1", "4.4 mm", "17.7")):
        assert shown in words(client.get(""), "Latest values")
        assert hidden not in words(client.get(""), "Latest values") + client.get(f"chart?id={name}").text
        assert shown in words(client.get(f"point?id={name}"))
    (hand,) = (each for each in client.get("chart?id=S1").json()["series"] if each["style"] == "hand")
    assert (hand["label"], hand["points"][0][1]) == ("Levelled by hand", 4.9)


def test_the_japanese_form_refuses_in_japanese_and_names_its_own_labels(open_site, reader):
    client = reader(monitor := open_site())
    client.get("readings?lang=ja")
    good = {"token": client.cookies["groundwatch_form"], "sensor": "S1", "measured": "2026-04-01T09:00", "value": "3"}
    slips = [("value", "3_1", "計測値"), ("measured", "1926-04-01T09:00", "計測日時"), ("measured", "", "計測日時")]
    for field, typed, label in [*slips, ("sensor", "S7", "計器")]:
        reply = client.post("readings", data=good | {field: typed})
        said = words(reply, 'role="alert">', "</section>")
        assert (reply.status_code, said.split()[1]) == (400, f"{label}:")
        assert not re.search("[a-z]{3}", said)
    assert not monitor.history().latest
    assert "開始日が終了日より後" in client.get("values?since=2026-04-02&until=2026-04-01").text
