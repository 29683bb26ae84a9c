"""Instruments that come and go. NOW is 2026-04-01, and the works ended 400 days before."""

from groundwatch.verdict.state import State
from tests.support.reports import DAY, DAYS, DISTRICT, document_of, feed, readings, sensor, table
from tests.support.sites import NOW
from tests.support.verdicts import UNFITTED, answered, shortfalls, stated

WELL, GAUGE, OUTSIDE = (readings()[name] for name in ("W1", "S1", "O1"))
LIMITS = "limits_mm = { critical = 40 }"


def on(day):
    return (NOW + day * DAY).date()


def well(name, keys):
    return sensor(name, "water_level", f"target_depth_m = 2.8\n{keys}")


def gauge(name, keys):
    return sensor(name, "settlement", f"{LIMITS}\n{keys}")


def short(found, name):
    return {point.subject: point.outcome.key for point in stated(found, name).points}


def test_instruments_that_come_and_go_leave_a_pass_standing_and_raise_no_alert(open_site, clock):
    text = DISTRICT.replace('wells = ["W1"]', 'wells = ["W1", "old"]') + "".join(
        [
            well("new", f"installed = {on(-20)}"),
            well("today", f"installed = {on(0)}"),
            well("planned", f"installed = {on(30)}"),
            well("old", f"retired = {on(-200)}"),
            sensor("new outside", "water_level", f"outside_wall = true\ninstalled = {on(-50)}"),
            sensor("old outside", "water_level", f"outside_wall = true\nretired = {on(-50)}"),
            sensor("new gauge", "settlement", f"{LIMITS}\ninstalled = {on(-150)}"),
            sensor("old gauge", "settlement", f"{LIMITS}\nretired = {on(-380)}"),
        ]
    )
    columns = {
        "new": WELL.where(DAYS >= -20).mask(DAYS == -25, 0.0),  # on the bench
        "old": WELL.mask(DAYS >= -200, 0.0).where(DAYS < -198),  # and in the van
        "new outside": OUTSIDE.where(DAYS >= -50),
        "old outside": OUTSIDE.where(DAYS < -50),
        "new gauge": (GAUGE - GAUGE[-150]).where(DAYS >= -150),
        "old gauge": 1.1 * GAUGE.where(DAYS < -380),
    }
    monitor = feed(open_site(text), readings().assign(**columns))
    found = answered(monitor, forecasts=True)
    assert (shortfalls(found), found.verified.key, monitor.alerts.open_alerts()) == ({}, "pass", [])
    assert [found.states[name] for name in ("old", "planned", "today", "BH")] == [
        *[State.RETIRED] * 2,
        State.UNKNOWN,
        State.NORMAL,
    ]
    assert "Retired: old, old outside, old gauge." in stated(found, "year").measured.en
    assert len(monitor.history().values("old")) == 240

    clock.now += 4 * DAY  # and now the new well is overdue
    feed(monitor, readings().tail(4).set_axis([1, 2, 3, 4]).assign(new=3.0, **{"new outside": 1.0, "new gauge": 0.0}))
    assert short(answered(monitor), "water") == {"today": "unknown"}
    assert [(each.finding.rule, each.finding.subject) for each in monitor.alerts.open_alerts()] == [
        ("silence", "today")
    ]


def test_dates_hide_no_breach_and_earn_no_pass(open_site):
    zones = "".join(f'[[zones]]\nid = "{zone}"\n' for zone in "abcd")
    wells = {
        "breached": (f"retired = {on(-100)}", WELL.mask((DAYS > -200) & (DAYS < -180), 1.0).where(DAYS < -100)),
        "left high": (f"retired = {on(-100)}", WELL.mask(DAYS > -104, 2.5).where(DAYS < -100)),
        "new and high": (f"installed = {on(-20)}", (WELL - 1).where(DAYS >= -20)),
        "last of a": (f'zone = "a"\nretired = {on(-10)}', WELL.where(DAYS < -10)),
        "first of b": (f'zone = "b"\ninstalled = {on(-100)}', WELL.where(DAYS >= -100)),
        "c before": (f'zone = "c"\nretired = {on(-100)}', WELL.where(DAYS < -100)),
        "c after": (f'zone = "c"\ninstalled = {on(-98)}', WELL.where(DAYS >= -98)),
    }
    text = DISTRICT.replace("latitude = 35.0\n", 'zone = "d"\nlatitude = 35.0\n') + zones + UNFITTED
    text += "".join(well(name, keys if "zone" in keys else f'zone = "d"\n{keys}') for name, (keys, _) in wells.items())
    text += sensor("sunk", "settlement", f"limits_mm = {{ critical = 5 }}\nretired = {on(-400)}")
    data = readings().assign(sunk=2 * GAUGE.where(DAYS < -400), **{name: each for name, (_, each) in wells.items()})
    found = answered(feed(open_site(text), data))
    failed, unknown = ["breached", "new and high"], ["left high", "last of a", "first of b"]
    assert short(found, "water") == dict.fromkeys(failed, "fail") | dict.fromkeys(unknown, "unknown")
    assert short(found, "year") == {"first of b": "unknown"}
    assert short(found, "settlement")["sunk"] == "fail"


def test_retiring_a_silent_well_ends_its_alert_and_keeps_it_in_the_report(open_site):
    text = DISTRICT + UNFITTED + well("W2", "")
    monitor = feed(open_site(text), readings().assign(W2=WELL.where(DAYS < -5)))
    assert answered(monitor).safe is State.WARNING
    monitor = open_site(f"{text}retired = {on(0)}\n")
    monitor.process()
    found = answered(monitor)
    assert (found.safe, found.verified.key, monitor.alerts.open_alerts()) == (State.NORMAL, "pass", [])
    assert "W2" in table(document_of(monitor), "ells")


def test_surveys_may_go_from_monthly_to_quarterly(open_site):
    levelled = f'{LIMITS}\nmeasures = "elevation"\ninitial_elevation_m = 3\nread_by_hand = true'
    dated = f'earlier_intervals = [{{ until = {on(-200)}, interval = "60d" }}]'
    text = DISTRICT + UNFITTED + sensor("levelled", "settlement", levelled).replace('"1d"', '"30d"')
    text += sensor("stopped", "settlement", levelled).replace('"1d"', '"30d"')
    text += sensor("logged since", "settlement", f"{LIMITS}\n{dated}") + sensor("unsaid", "settlement", LIMITS)
    surveys = (3 - GAUGE / 1000).where(GAUGE.index.isin([-440, -410, -380, -350, -320, -290, -195, -98]))
    sparse = GAUGE.where((DAYS % 60 == 0) | (DAYS >= -200))
    columns = {
        "levelled": surveys,
        "stopped": surveys.where(DAYS < -100),
        "logged since": sparse,
        "unsaid": 1.1 * sparse,
    }
    monitor = feed(open_site(text), readings().assign(**columns))
    assert short(answered(monitor), "year") == {"stopped": "unknown", "unsaid": "unknown"}
    assert [each.finding.subject for each in monitor.alerts.open_alerts()] == ["stopped"]


def test_readings_beyond_the_dates_and_a_gauge_left_settling_withhold_a_pass(open_site):
    breached = WELL.mask((DAYS > -200) & (DAYS < -170), 1.0)
    sensors = {
        "dated late": (well, f"installed = {on(-160)}", breached),
        "dated ahead": (well, f"installed = {on(30)}", breached + 0.01),
        "retired early": (well, f"retired = {on(-210)}", breached + 0.02),
        "read on, and on target": (well, f"retired = {on(-210)}", WELL + 0.03),
        "sinks on": (gauge, f"retired = {on(-300)}", GAUGE + (DAYS > -100) * 50),
        "left sinking": (gauge, f"retired = {on(0)}", (GAUGE + (DAYS + 200).clip(0) / 15).where(DAYS < 0)),
    }
    text = DISTRICT + "".join(entry(name, keys) for name, (entry, keys, _) in sensors.items())
    monitor = feed(open_site(text), readings().assign(**{name: each for name, (*_, each) in sensors.items()}))
    found = answered(monitor, forecasts=True)
    assert short(found, "plausible") == dict.fromkeys(
        ["dated late", "dated ahead", "retired early", "sinks on"], "unknown"
    )
    assert short(found, "converged") == {"left sinking": "unknown"}
