import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from groundwatch.errors import UserError
from groundwatch.site import Level, parse_site
from groundwatch.site.times import from_ms
from groundwatch.store import CURVES
from tests.support.sites import HEAD, HOUR, NOW, native, receive

DAY = 24 * HOUR
GAUGES = HEAD + "".join(f'[[sensors]]\nid = "{name}"\nkind = "settlement"\ninterval = "1d"\n' for name in "abcdg")
HOUSE = f"""{GAUGES}
[[houses]]
id = "H"
corners = [
  {{ sensor = "a", x_m = 0, y_m = 0, ground_sensor = "g" }}, {{ sensor = "b", x_m = 10, y_m = 0 }},
  {{ sensor = "c", x_m = 10, y_m = 10 }}, {{ sensor = "d", x_m = 0, y_m = 10 }},
]
"""
SURVEYED = f"""{HEAD}
[[houses]]
id = "H"
foundation_height_mm = 500
corners = [{{ x_m = 0, y_m = 0 }}, {{ x_m = 10, y_m = 0 }}, {{ x_m = 10, y_m = 10 }}, {{ x_m = 0, y_m = 10 }}]
[[houses.surveys]]
date = 2026-03-30
benchmark_mm = 1500
corners_mm = [100, 200, 300, 500]
ground_mm = [600, 700, 800, 850]
road_mm = 1600
"""


def results(cycle):
    assert not cycle.failed
    return {row[1]: row[4] or row[3] for row in cycle.results if row[0] == "H" and row[1] != "state"}


def read(monitor, clock, **corners_mm):
    """Four days on, so that any corner left out is stale."""
    clock.now += 4 * DAY
    receive(monitor, native(clock.now, **corners_mm))
    return results(monitor.analyse()), monitor.alerts.levels().get(("tilt", "H"))


def test_tilt_does_not_flap_at_its_limit(open_site, clock):
    monitor = open_site(HOUSE)
    levels = [read(monitor, clock, a=0, b=mm, c=mm, d=0)[1] for mm in (19, 20.1, 19.5, 20.2, 17.5)]
    assert levels == [None, Level.CAUTION, Level.CAUTION, Level.CAUTION, None]


def test_some_corners_can_raise_the_alert_but_not_clear_it(open_site, clock):
    monitor = open_site(HOUSE)
    assert read(monitor, clock, a=0, b=25) == ({}, Level.CAUTION)
    assert read(monitor, clock, a=0, c=0, d=0) == ({}, Level.CAUTION)


def test_distortion_and_penetration_from_gauges(open_site, clock):
    monitor = open_site(HOUSE)
    found, _ = read(monitor, clock, a=40, b=5, c=5, d=5, g=10)
    assert (found["distortion_per_mille"], found["penetration_mm"]) == pytest.approx((3.5, 30))
    assert (found["distortion_class"], found["correction_criteria_met"]) == ("foundation_cracks", 2)
    assert monitor.alerts.levels()["distortion", "H"] is Level.WARNING


def test_a_house_with_only_the_published_survey(open_site):
    monitor = open_site(SURVEYED)
    found = results(monitor.analyse())
    assert (found["tilt_per_mille"], found["tilt_class"], found["below_road"]) == (40, "largely_destroyed", "no")
    assert found["absolute_settlement_mm"] == pytest.approx(163, abs=0.5)
    assert monitor.alerts.open_alerts()[0].announced


def test_an_outdated_survey_shows_its_breach_but_gives_no_result(open_site):
    monitor = open_site(SURVEYED.replace("2026-03-30", "2025-03-30"))
    assert results(monitor.analyse()) == {}
    assert {(alert.level, alert.announced) for alert in monitor.alerts.open_alerts()} == {(Level.CRITICAL, False)}


def test_the_curve_spans_the_record_and_the_forecast_warns_ahead(open_site):
    """The east side follows 40 (1 − e^(−t/300)) mm, so 30 mm over 10 m comes on day 416, 176 days from now."""
    monitor, days = open_site(HOUSE), range(241)
    east_mm = [40 * (1 - math.exp(-day / 300)) for day in days]
    west_mm = [3 * (1 - math.exp(-day / 50)) for day in days]
    rows = zip(days, west_mm, east_mm, strict=True)
    receive(monitor, {"readings": [native(NOW + (n - 240) * DAY, a=w, b=w + e, c=w + e, d=w) for n, w, e in rows]})
    with ThreadPoolExecutor(1) as executor:
        monitor.refit(executor)
    cycle = monitor.analyse()
    tilt, ahead = (monitor.store.read(CURVES, subject="H", metric=name) for name in ("tilt", "forecast"))
    assert list(tilt["value"]) == pytest.approx([mm / 10 for mm in east_mm])
    assert sum(row[:2] == ("H", "tilt") for row in cycle.curves) <= 15
    assert NOW < ahead["time"].iloc[0] < NOW + 700 * DAY < ahead["time"].iloc[-1]
    assert abs(from_ms(results(cycle)["tilt_limit_date"]) - (NOW + 176 * DAY)) < 45 * DAY
    assert monitor.alerts.levels()["tilt_forecast", "H"] is Level.CAUTION


def test_surveys_that_come_late_are_drawn_at_once_and_only_on_their_own_days(open_site):
    monitor = open_site(HOUSE.replace('"1d"', '"30d"'))
    with ThreadPoolExecutor(1) as executor:
        monitor.refit(executor)
        surveys = [native(NOW - days * DAY, a=0, b=mm, c=mm, d=0) for days, mm in ((65, 0), (35, 4), (5, 10))]
        receive(monitor, {"readings": surveys})
        monitor.refit(executor)
    monitor.analyse()
    tilt = monitor.store.read(CURVES, subject="H", metric="tilt")
    assert [((NOW - row.time).days, round(row.value, 6)) for row in tilt.itertuples()] == [(65, 0), (35, 0.4), (5, 1)]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (HOUSE.replace("x_m = 10, y_m = 0", "x_m = 0, y_m = 0"), "apart"),
        (HOUSE.replace('sensor = "b"', 'sensor = "a"'), "sensor of its own"),
        (HOUSE.replace('sensor = "b", ', ""), "sensor of its own"),
        (SURVEYED.replace("[100, ", "["), "needs 4 corners_mm"),
    ],
    ids=["same place", "same gauge", "no gauge", "short survey"],
)
def test_a_house_that_cannot_be_measured_is_refused(text, told):
    with pytest.raises(UserError, match=told):
        parse_site(text)
