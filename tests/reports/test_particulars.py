"""Claims, penetration, the buyer's sheet and pumps: from the page's forms to the documents. The site is simulated."""

import json
import re
from datetime import date

import pytest

from groundwatch.ingest.amendments import Signature
from groundwatch.ingest.messages import Reading
from groundwatch.monitor.district.premises import Premises
from groundwatch.monitor.entry.importing import import_readings
from groundwatch.monitor.particulars import enter, entries
from groundwatch.reports.document import Banner, Document, Table
from groundwatch.reports.sections import correction
from groundwatch.reports.sections.pumps import pumps_of
from groundwatch.site.particulars import FINDINGS, Bearing, Claim, DisclosedWorks, Disclosure, Inspection, Pit, Service
from groundwatch.site.times import to_ms
from tests.support.forms import local_client, send, words
from tests.support.reports import DAY, STAGE, document_of, facts, sensor, table
from tests.support.sites import HEAD, HOUR, NOW, native, receive

BY = Signature("A", "entered")


def at(east_m, north_m):
    return [140 + east_m / 91_290, 35 + north_m / 110_940]


def placed(east_m, north_m):
    return "longitude = {}\nlatitude = {}\n".format(*at(east_m, north_m))


def plot(name, east_m, north_m):
    ring = [at(east_m + x, north_m + y) for x, y in ((0, 0), (15, 0), (15, 15), (0, 15), (0, 0))]
    shape = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": {"kind": "plot", "name": name}, "geometry": shape}


WELLS = {"W1": (0, 0), "W2": (60, 0), "W3": (60, 60), "W4": (0, 60)}
# The guidance's ground: a crust to 1 m with N 10, and sand to 7 m with N 5. The house tilts from 4 to 8 mm/m.
SITE = f"""{HEAD}{STAGE}
{"".join(sensor(name, "water_level", placed(*place) + "target_depth_m = 3.0") for name, place in WELLS.items())}
[[map.drawings]]
file = "plots.geojson"
[[boreholes]]
id = "BH"
wells = ["W1"]
{placed(25, 25)}
motion = {{ pga_gal = 350 }}
layers = [{{ bottom_m = 1, soil = "sand", fines_pct = 5 }}, {{ bottom_m = 7, soil = "sand", fines_pct = 5 }}]
spt = [{{ depth_m = 0.5, n = 10 }}, {{ depth_m = 4, n = 5 }}]
[[houses]]
id = "H1"
{placed(30, 30)}
corners = [{{ x_m = 0, y_m = 0 }}, {{ x_m = 10, y_m = 0 }}, {{ x_m = 10, y_m = 10 }}, {{ x_m = 0, y_m = 10 }}]
surveys = [
  {{ date = 2025-01-10, before_works = true, corners_mm = [0, 40, 40, 0] }},
  {{ date = 2026-03-01, corners_mm = [0, 80, 80, 0] }},
]
"""


@pytest.fixture
def monitor(open_site):
    plots = [plot("1-1", 20, 20), plot("1-2", 40, 20), plot("far", 900, 900), plot("", 2, 40), plot("", 20, 40)]
    folder = open_site(HEAD).site_file.parent
    (folder / "plots.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": plots}))
    monitor = open_site(SITE)
    receive(monitor, native(NOW - HOUR, **dict.fromkeys(WELLS, 2.0)))
    return monitor


def fill(client, name, topic, **typed):
    return send(client, client.get("particulars/form", params={"id": name, "topic": topic}), typed)


def rows(document, caption):
    found = next(block for block in document.blocks if isinstance(block, Table) and caption in block.caption)
    return [[cell.text for cell in row] for row in found.rows]


def banners(document):
    return " ".join(f"{each.title}. {each.text}" for each in document.blocks if isinstance(each, Banner))


def claim_of(monitor, doubted=()):
    document, premises = Document("en", "", "", "", ""), Premises(monitor, "H1", NOW)
    premises.doubted = doubted
    correction.write(document, premises)
    return document


def sheet(monitor, name, language="en"):
    tables = (each for each in document_of(monitor, language, buyer=name).blocks if isinstance(each, Table))
    return {row[0].text: [cell.text for cell in row[1:]] for each in tables for row in each.rows}


def test_a_claim_entered_on_the_page_gives_the_published_payment(monitor):
    lengths = {"frame_damaged_m": "10", "frame_m": "40", "foundation_damaged_m": "１０", "foundation_m": "40"}
    with local_client(monitor) as client:
        assert "still open" in words(client.get("particulars?id=H1"))
        fill(client, "H1", "inspection", day="2026-03-20", doors="met", rolling="met", notes="<b>stuck</b>")
        page = fill(client, "H1", "claim", day="2026-02-26", cost_yen="1,000,000", storeys="1", **lengths)
    assert "¥955,250" in words(page) and "<b>stuck" not in page.text
    document = document_of(monitor, house="H1")
    assert (facts(document)["Payment"], facts(document)["Claims close on"]) == ("¥955,250", "2026-02-25")
    assert "due, with a reduction" in banners(document) and "after claims closed" in banners(document)
    assert "Payment = A [1 − (a b + c d)]. This is reconstructed" in repr(document.blocks)
    assert "still open" in banners(document_of(monitor, house="H1", end=NOW - 20 * DAY))  # before the inspection


def test_plumbed_columns_count_and_an_old_survey_cannot_refuse_a_claim(monitor):
    seen = dict.fromkeys(("foundation", "joints", "walls", "rolling"), "below") | {"day": "2026-03-20", "doors": "met"}
    enter(monitor, Inspection, "H1", Inspection(**seen, columns_before=0, columns_now=1), BY)
    assert "is not due" in banners(document_of(monitor, house="H1"))
    monitor.clock = lambda: NOW + 100 * DAY
    assert "still open" in banners(document_of(monitor, house="H1"))
    enter(
        monitor,
        Inspection,
        "H1",
        Inspection(**seen | {"walls": "met"}, columns_before=1, columns_now=7),
        BY,
        entries(monitor, Inspection, "H1")[0].number,
    )
    enter(monitor, Claim, "H1", Claim(day="2026-01-05", cost_yen=800_000, floor_pct=60), BY)
    told = facts(document_of(monitor, house="H1"))
    assert (told["Payment"], told["Partial correction"][:11]) == ("¥800,000", "not allowed")


@pytest.mark.parametrize(
    ("changed", "day", "found", "said"),
    [
        ((), "2026-03-20", "met", "so the reduction is provisional"),
        ((), "2025-01-10", "met", "still open.*before the works began, so"),
        ((), "2025-06-01", "below", "still open"),
        (("80, 80", "40, 40", "0, 40, 40, 0", "0, 70, 70, 0"), "2026-03-20", "met", "still open.*no increase"),
        (("2026-03-01", "2026-02-01", "80, 80", "41, 41", "2025-02-", "2026-02-"), "2026-03-20", "met", "still open"),
    ],
    ids=["columns unplumbed", "inspected before the works", "inspected long ago", "never moved", "surveyed before"],
)
def test_no_claim_is_settled_on_what_does_not_show_the_works_effect(open_site, changed, day, found, said):
    text = SITE.replace('[[map.drawings]]\nfile = "plots.geojson"', "")
    for old, new in zip(changed[::2], changed[1::2], strict=True):
        text = text.replace(old, new)
    monitor, plumbed = open_site(text), {"columns_before": 0, "columns_now": 1} if changed else {}
    seen = dict.fromkeys(FINDINGS, "below") | {"doors": found, "walls": found}
    enter(monitor, Inspection, "H1", Inspection(day=day, **seen, **plumbed), BY)
    assert re.search(said, banners(claim_of(monitor)))


def test_a_gauge_in_doubt_makes_nothing_due_and_a_planned_end_is_no_closing_date(open_site):
    corners = ", ".join(f'{{ sensor = "S{n}", x_m = {10 * n}, y_m = 0 }}' for n in range(2))
    gauges = "".join(sensor(f"S{n}", "settlement") for n in range(2))
    stage = STAGE.replace("end = 2025-02-25", "end = 2026-06-30")
    monitor = open_site(f'{HEAD}{stage}{gauges}[[houses]]\nid = "H1"\ncorners = [{corners}]')
    receive(monitor, native(NOW - HOUR, S0=0, S1=70))
    enter(monitor, Inspection, "H1", Inspection(day="2026-03-20", doors="met", walls="met"), BY)
    assert re.search("due in full.*taken to have been level", banners(document := claim_of(monitor)))
    assert facts(document)["Claims close on"] == "2027-06-30, if the works end as planned"
    assert re.search("still open.*S1 are in doubt", banners(claim_of(monitor, doubted={"S1"})))


def test_a_form_withstands_a_second_click_a_page_left_open_and_bad_input(monitor):
    with local_client(monitor) as client:
        left_open = client.get("particulars/form?id=H1&topic=bearing")
        assert [send(client, left_open, {"softening": "200"}).status_code for _ in range(2)] == [200, 200]
        refused = send(client, left_open, {"softening": "300"})
        assert "changed this meanwhile" in words(refused) and len(entries(monitor, Bearing, "H1")) == 1
        send(client, refused)
        assert [each.values.softening for each in entries(monitor, Bearing, "H1")] == [300, 200]
        for topic, typed, said in [
            ("bearing", {"softening": "nan"}, "from 100 to 1,000"),
            ("bearing", {"width_m": "8"}, "both the width and the length"),
            ("claim", {"day": "2026-04-02"}, "in the future"),
            ("claim", {"day": "0001-01-01"}, "check the year"),
            ("claim", {"day": "2026-01-01", "cost_yen": "1,00"}, "whole number"),
            ("claim", {"day": "2026-01-01", "frame_damaged_m": "5", "frame_m": "4"}, "cannot be shorter"),
            ("past", {"present": "no"}, "needs its source"),
            ("past", {"content": "x" * 501}, "at most 500"),
        ]:
            assert said in words(reply := fill(client, "H1", topic, **typed)) and reply.status_code == 400
        fill(client, "H1", "bearing", remove="1")
        assert entries(monitor, Bearing, "H1")[0].values is None
        assert [client.get(f"particulars?id={name}").status_code for name in ("W1", "nowhere")] == [404, 404]


def test_penetration_before_after_and_today(monitor):
    """Derived: 69.1 and 272.1 mm, or 691 and some 2,720 at 1/1000; about 49 and 179 with the water at 3 m."""
    both_ends = rows(document_of(monitor, house="H1"), "Penetration")
    assert both_ends[1][2:5] == ["1/1000", "691 mm", "2,719 mm"]
    enter(monitor, Bearing, "H1", Bearing(softening=100), BY)
    before, after, today = rows(document := document_of(monitor, house="H1"), "Penetration")
    assert before[1:7] == ["1.00 m", "1/100", "69 mm", "272 mm", "9.0/1000", "35.4/1000"]
    assert (after[1], after[3], after[4], today[1]) == ("3.00 m", "49 mm", "179 mm", "2.00 m")
    assert 49 < int(today[3].split()[0]) < 69
    assert "cannot be checked" in repr(document.blocks)
    monitor.clock = lambda: NOW + 10 * DAY
    assert rows(document_of(monitor, house="H1"), "Penetration")[2][1] == "not known"


def test_a_buyers_sheet_says_what_is_known_and_no_more(monitor):
    own, beside, far = (sheet(monitor, name) for name in ("H1", "1-2", "far"))
    filled = ["Ground investigation", "Water level", "Liquefaction index", "Ground works against liquefaction"]
    assert [name for name, row in own.items() if row[0] != "not known"] == filled and len(own) == 11
    assert "2.00 m below ground, or 1.70 m allowing for error" in own["Water level"][1]  # the map's 0.1 and 0.2 m
    assert "M7.5, 350 gal; water at 1.70 m" in own["Liquefaction index"][1]
    assert "may be worse" in own["Liquefaction index"][1]  # the log ends in loose sand
    assert beside["Ground investigation"][0] == "not known" and "BH (15 m away)" in beside["Ground investigation"][1]
    assert {row[0] for row in far.values()} == {"not known"}
    with local_client(monitor) as client:
        assert words(client.get("particulars")).count("(35.0004") == 2  # the plots without names
        fill(client, "far", "district.landform", present="yes", content="Reclaimed", source="Map")
        fill(client, "1-1", "landform", present="yes", content="Dune", source="Survey")
        fill(client, "H1", "foundation", present="yes", method="Piles", source="Owner")
        assert "なし" not in client.get("report?about=buyer:far&format=html&language=ja").text.partition("<table")[2]
    assert [sheet(monitor, name)["Landform"][1] for name in ("H1", "1-2")] == ["Dune", "Reclaimed"]
    assert "工法分類：Piles\n工法名称：不明" in sheet(monitor, "1-1", "ja")["基礎の液状化対策工事"][1]
    monitor.clock = lambda: NOW + 10 * DAY
    assert "On this day: not known" in sheet(monitor, "H1")["Liquefaction index"][1]


def test_no_entry_makes_a_buyers_sheet_more_reassuring_than_the_records(monitor, open_site):
    corners = "corners = [{ x_m = 0, y_m = 0 }, { x_m = 10, y_m = 0 }]\n"
    survey = "surveys = [{ date = 2026-03-01, corners_mm = [0, 0] }]\n"
    places = {"Annex": placed(22, 22), "Outside": placed(905, 905)}
    houses = "".join(f'[[houses]]\nid = "{name}"\n{place}{corners}{survey}' for name, place in places.items())
    monitor = open_site(SITE + houses)
    enter(monitor, Bearing, "Outside", Bearing(borehole="BH", width_m=10, length_m=10), BY)
    enter(monitor, Disclosure, "past ", Disclosure(present="yes", source="Map"), BY)
    enter(monitor, Disclosure, "past far", Disclosure(), BY)  # a form sent empty
    enter(monitor, DisclosedWorks, "ground 1-1", DisclosedWorks(present="no", source="Opted out"), BY)
    with local_client(monitor) as client:
        fill(client, "H1", "foundation", present="yes", method="Piles", source="Owner")
        assert "69 mm" in (page := words(client.get("particulars?id=Outside"))) and "2.00 m 1/100" in page
    outside, annex, own = (sheet(monitor, name) for name in ("Outside", "Annex", "H1"))
    works, foundation = "Ground works against liquefaction", "Foundation works against liquefaction"
    assert (outside[works][0], outside["Past liquefaction nearby"][0]) == ("not known", "yes")
    assert "On this day: not known" in outside["Liquefaction index"][1]
    assert own[works][0] == "not known" and "records disagree" in own[works][1]
    assert (own[foundation][0], annex[foundation][0]) == ("yes", "not known")


def test_the_monthly_report_gives_the_balance_the_running_and_a_reminder(open_site):
    """March: 10 mm of rain a day on 1 ha, and a pump that gives 4 m³/h for six hours of each day."""
    meter = '[[sensors]]\nid = "Q"\nkind = "discharge"\ncatchment_m2 = 10000\ndrain_depth_m = 3\n'
    monitor, start = open_site(HEAD + sensor("R", "rain") + meter), NOW - 31 * DAY - 12 * HOUR
    flows = [Reading("Q", to_ms(start + h * HOUR), 4.0 * (6 <= h % 24 < 12)) for h in range(31 * 24)]
    import_readings(monitor, "simulated", flows + [Reading("R", to_ms(start + d * DAY + HOUR), 10) for d in range(31)])
    month = {"start": start, "end": start + 31 * DAY - HOUR / 3_600_000, "monthly": True}
    assert table(document_of(monitor, **month), "Running")["Q"]["Service"] == "not set"
    drains = {"spacing_m": 30, "permeability_m_s": 2.03e-5, "base_depth_m": 5, "recharge_mm_day": 10}
    enter(monitor, Pit, "Q", Pit(infiltration=0.2, **drains), BY)
    for day, interval, state in [
        (date(2026, 3, 1), {"every_h": 5000}, "not yet due"),
        (date(2026, 3, 1), {"every_h": 400}, "due soon"),
        (date(2026, 2, 1), {"every_h": 500}, "may be due: hours are missing"),
        (date(2025, 3, 31), {"every_months": 12}, "due"),
        (date(2026, 3, 1), {"every_h": 180}, "due"),
    ]:
        seen = max((each.number for each in entries(monitor, Service, "Q")), default=0)
        enter(monitor, Service, "Q", Service(day=day, **interval), BY, seen)
        ran = table(document := document_of(monitor, **month), "Running")["Q"]
        assert (ran["Ran"], ran["Starts"], ran["Service"]) == ("186 h", "31", state)
        assert (f"Q: {state}" in banners(document)) == (state != "not yet due")
    assert rows(document, "Water balance")[0][2:] == ["31 d", "310 mm", "10,000 m²", "0.20", "620 m³", "744 m³", "1.20"]
    assert rows(document, "mound")[0][5:7] == ["0.30 m", "2.70 m"]  # derived: 2.298 m above a base at 5 m
    april = [Reading("Q", to_ms(start + 31 * DAY + 7 * HOUR), 4.0), Reading("R", to_ms(start + 31 * DAY + HOUR), 10)]
    import_readings(monitor, "simulated", april)  # one reading, of a running pump, is not a day at 4 m³/h
    monitor.clock = lambda: NOW + DAY
    assert rows(document_of(monitor, **month | {"end": NOW + DAY}), "Water balance")[0][7] == "744 m³"


def test_a_running_signal_comes_before_the_flow_and_daily_readings_give_no_hours(open_site):
    signal = '[[sensors]]\nid = "P"\nkind = "pump_state"\ninterval = "10min"\n'
    monitor = open_site(HEAD + signal + sensor("Q", "discharge") + sensor("Daily", "pump_state"))
    states = [Reading("P", to_ms(NOW - n * HOUR / 6), n % 6 in (2, 3)) for n in range(73)]
    import_readings(monitor, "simulated", [*states, Reading("Daily", to_ms(NOW - 6 * HOUR), 1)])
    ran = [row[:3] for row in rows(document_of(monitor, start=NOW), "Running")]
    assert ran == [["P", "4 h", "12"], ["Daily", "not known", "not known"]]


@pytest.mark.parametrize(("meters", "counted"), [(["Q1"], ["P1"]), (["Q1", "Q2"], ["P1", "Q1", "Q2"])])
def test_a_pit_without_a_running_signal_gets_its_hours_from_its_meter(open_site, meters, counted):
    site = open_site(HEAD + sensor("P1", "pump_state") + "".join(sensor(name, "discharge") for name in meters)).site
    assert [pump.id for pump in pumps_of(site)] == counted
