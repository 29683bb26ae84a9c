"""The page of the surveys, and the form for a whole one."""

import pytest

from groundwatch.ingest.amendments import Amendments
from groundwatch.monitor.levelling.surveys import Surveys
from tests.support.forms import HOME, client_of, submit
from tests.support.levelling import INITIAL_M, SITE, errors_mm, load, rows, sheet

SIGNED = {"name": "tester", "reason": "checked <b>twice</b>"}


@pytest.fixture
def site(open_site):
    load(monitor := open_site(SITE), sheet(rows()))
    with client_of(monitor) as client:
        yield monitor, client


def test_a_moved_benchmark_is_one_click_and_its_undoing_another(site):
    monitor, client = site
    page = client.get(HOME + "surveys")
    assert "A benchmark has moved." in page.text
    refused = submit(client, page, "surveys", {"name": "tester"}, action="correct")
    assert (refused.status_code, monitor.site.sensor["BM-2"].held) == (400, ())
    page = submit(client, refused, "surveys", SIGNED, action="correct")
    assert errors_mm(monitor) == pytest.approx([0] * 12, abs=1)
    assert "A benchmark has moved." not in page.text
    assert "as levelled, before any correction" in client.get(HOME + "point?id=BM-2").text
    assert "tester, 2026-04-01 12:00: checked &lt;b&gt;twice" in page.text

    hold = {"point": "BM-2", "survey": str(Surveys.stored(monitor).starts_ms[6])} | SIGNED
    assert "A benchmark has moved." in submit(client, page, "surveys", hold, action="undo-hold").text
    assert "not there any more" in submit(client, page, "surveys", hold, action="undo-hold").text


def test_a_point_is_marked_as_lost_only_where_it_has_no_height(site):
    monitor, client = site
    page, last_ms = client.get(HOME + "surveys"), Surveys.stored(monitor).starts_ms[-1]
    lost = SIGNED | {"point": "S-3", "survey": str(last_ms)}
    assert "S-3 has a height in that survey" in submit(client, page, "surveys", lost, action="lost").text
    assert "S-3 is lost from 2026-04-01" in submit(client, page, "surveys", lost | {"survey": ""}, action="lost").text


def test_a_survey_is_checked_and_then_saved_whole(site):
    monitor, client = site
    heights = {f"h:{name}": row[-1] for name, row in rows().items()}
    typed = heights | {"date": "2026-03-31", "h:S-1": "", "h:S-2": "2.994"}
    page = submit(client, client.get(HOME + "survey"), "survey", typed, **{"lost:S-1": "on"})
    assert "Not saved yet" in page.text
    assert "S-2 2026-03-31 +100 mm" in page.text
    stale = page.text.split('name="checked" value="')[1][:16]
    page = submit(client, page, "survey", SIGNED, checked=stale, **{"reset:S-2": "on"})
    assert "S-2 was set again by 2026-03-31" in page.text
    assert len(Surveys.stored(monitor).starts_ms) == 9

    checked = page.text.split('name="checked" value="')[1][:16]
    assert submit(client, page, "survey", SIGNED, checked=checked).url.path == HOME + "surveys"
    assert len(Surveys.stored(monitor).starts_ms) == 10
    assert monitor.site.sensor["S-1"].is_lost_at(monitor.clock())
    assert errors_mm(monitor) == pytest.approx([-6] * len(INITIAL_M), abs=1)


def test_a_stored_survey_is_put_right_as_one_amendment_and_a_bad_height_saves_nothing(site):
    monitor, client = site
    form = client.get(HOME + "survey", params={"survey": Surveys.stored(monitor).starts_ms[-1]})
    for typed, words in (("3,04", "is not a number"), ("3040", "gives no value between")):
        assert words in submit(client, form, "survey", {"h:S-1": typed}).text
    page = submit(client, form, "survey", {"h:S-1": "3.040"})
    assert "1 stored heights will be replaced" in page.text
    submit(client, page, "survey", SIGNED, checked=page.text.split('name="checked" value="')[1][:16])
    (amendment,) = Amendments(monitor.journal).all()
    assert (amendment.sensors, amendment.name) == (["S-1"], "tester")
    assert monitor.history().latest["S-1"].value == 10
