"""What ordinary sites have, which must pass, each beside the fault that looks like it."""

from datetime import timedelta

import numpy as np

from groundwatch.monitor.answers import answers
from groundwatch.monitor.entry import amendments
from groundwatch.monitor.entry.hand_readings import enter
from groundwatch.monitor.observing import rejected
from groundwatch.site.signature import signed
from tests.support.reports import DAY, DAYS, DISTRICT, document_of, facts, feed, readings, sensor, table
from tests.support.sites import HEAD, NOW, native, receive
from tests.support.verdicts import UNFITTED, answered, shortfalls, stated

FAIL, UNKNOWN, NAN = "fail", "unknown", np.nan
WELL, GAUGE = readings()["W1"], readings()["S1"]
TARGET = "target_depth_m = 2.8"


def short(found, name):
    return {point.subject: point.outcome.key for point in stated(found, name).points}


def during(first, last):
    return (first <= DAYS) & (last >= DAYS)


def test_the_season_is_no_drawdown_and_hides_none(open_site):
    """The one month before the works is the wettest of the year, so the dry season is 0.7 m below it."""
    season = 1.35 - 0.35 * np.cos(2 * np.pi * (DAYS + 425) / 365)
    wells = {
        "season": season,
        "lowered too": season + 0.4 * (DAYS > -405),
        "deep for 9 days": season + 0.7 * during(-100, -92),
        "too large": 2 * season,
        "half a year": 1 + 0.5 * during(-330, -150),
    }
    text = DISTRICT + "".join(sensor(name, "water_level", "outside_wall = true") for name in wells) + UNFITTED
    found = answered(feed(open_site(text), readings().assign(**wells)))
    assert short(found, "outside") == dict.fromkeys(wells.keys() - {"season"}, FAIL)


def test_late_wells_gaps_in_rain_and_monthly_dips(open_site):
    rain = 30.0 * (during(-200, -190) | during(-100, -90))
    logged = {
        "added": WELL.where(DAYS >= -368),
        "added lately": WELL.where(DAYS >= -200),
        "out in one storm": WELL.mask(during(-199, -192)),
        "out in both": WELL.mask(during(-200, -187) | during(-100, -87)),
    }
    monthly = WELL.where(DAYS % 30 == 0)
    dipped = {
        "a dip missed": monthly.mask(DAYS == -210),
        "a little high once": monthly.mask(DAYS == -150, 2.7),
        "far too high once": monthly.mask(DAYS == -150, 1.0),
    }
    text = DISTRICT + sensor("R1", "rain") + "".join(sensor(name, "water_level", TARGET) for name in logged)
    text += "".join(sensor(name, "water_level", TARGET).replace('"1d"', '"30d"') for name in dipped)
    monitor = feed(open_site(text + UNFITTED), readings().assign(R1=rain, **logged, **dipped))
    found = answered(monitor)
    assert short(found, "year") == {"added lately": UNKNOWN}
    assert "until 2026-09-13" in stated(found, "year").remedy.en
    assert short(found, "water") == {"out in both": UNKNOWN, "far too high once": UNKNOWN}
    feed(monitor, WELL[[-153, -147]].to_frame("far too high once"))
    assert short(answered(monitor), "water") == {"out in both": UNKNOWN}


def test_no_zone_and_no_large_settlement_goes_unjudged(open_site):
    text = DISTRICT.replace('kind = "settlement"', 'kind = "settlement"\nzone = "A"')
    text = text.replace('id = "BH"', 'id = "BH"\nzone = "A"').replace('id = "H1"', 'id = "H1"\nzone = "A"')
    text += '[[zones]]\nid = "A"\n[[zones]]\nid = "B"\n' + sensor("W2", "water_level", f'{TARGET}\nzone = "B"')
    text += "".join(sensor(name, "settlement", 'anchor_depth_m = 3\nzone = "A"') for name in ("small", "large"))
    text += '[[houses]]\nid = "H2"\nzone = "A"\ncorners = [{ x_m = 0, y_m = 0 }, { x_m = 9, y_m = 0 }]\n'
    survey = "[[houses.surveys]]\ndate = {}\nbenchmark_mm = 1500\ncorners_mm = [{mm}, {mm}]\nground_mm = [{g}, {g}]\n"
    text += survey.format("2025-01-20\nbefore_works = true", mm=500, g=950) + survey.format(
        "2026-03-20", mm=750, g=1200
    )
    monitor = feed(open_site(text + UNFITTED), readings().assign(W2=WELL, small=GAUGE / 2, large=8 * GAUGE))
    found = answered(monitor)
    assert short(found, "rank") == {"B": UNKNOWN}
    assert short(found, "settlement") == dict.fromkeys(["B", "large", "H2"], UNKNOWN)

    amendments.correct(monitor, "W2", NOW - 9 * DAY, 3.1, signed("<A. Tester>", "misread"))
    document = document_of(monitor)
    assert "450 mm of foundation showing" in table(document, "Penetration")["H2"]["Measured"]
    (row,) = table(document, "corrected or withdrawn").values()
    assert (row["By"], row["Reason"], "W2" in row["What"]) == ("<A. Tester>", "misread", True)
    assert facts(document)["Amendments"].startswith("1,")


def test_sensors_that_freeze_together_or_are_read_weekly_are_suspect_and_chance_twins_are_not(open_site):
    noise = np.random.default_rng(5).normal(0, 0.03, (3, len(DAYS))).round(3)
    wells = {name: 3 + noise[n] / np.where(DAYS < -90, 1, 30) for n, name in enumerate("AB")} | {"C": 3 + noise[2]}
    # Backwards, a record has the same sum and the same travel.
    levels = {"L1": 9.0 + DAYS % 3 % 2 + (DAYS == -300)}
    levels |= {"L2": levels["L1"][::-1]}
    text = HEAD + "".join(f'[[sensors]]\nid = "{name}"\nkind = "water_level"\ninterval = "1d"\n' for name in wells)
    text += sensor("L1", "settlement") + sensor("L2", "settlement")
    text += '[[sensors]]\nid = "weekly"\nkind = "settlement"\ninterval = "7d"\n[report]\nworks_ended = 2025-02-25\n'
    levels["weekly"] = (np.minimum(DAYS + 440, 150) / 10 + noise[0] * (DAYS < -290)) * np.where(DAYS % 7, NAN, 1)
    found = answered(feed(open_site(text), readings()[[]].assign(**wells, **levels)))
    assert short(found, "plausible").keys() == {"A", "B", "weekly"}


def test_one_dip_a_little_out_withholds_nothing_and_a_second_does(open_site):
    text = DISTRICT.replace('interval = "1d"', 'interval = "1d"\nsilent_after = "3d"') + UNFITTED
    monitor = feed(open_site(text), readings())
    enter(monitor, "W1", NOW - 30 * DAY, 2.93)
    found = answered(monitor)
    assert (found.verified.key, found.safe.key) == ("pass", "caution")
    enter(monitor, "W1", NOW - DAY, 2.5)
    assert answers(monitor).verified.key == UNKNOWN
    amendments.correct(monitor, "W1", NOW - DAY, 2.93, signed("tester", "misread"), by_hand=True)
    assert shortfalls(answered(monitor))["uncontradicted"] == UNKNOWN


def test_stray_messages_are_forgotten_and_a_sender_that_keeps_failing_is_not(open_site, clock):
    monitor = open_site(DISTRICT)

    def lost_after(*messages):
        for hours, payload in messages:
            clock.now += timedelta(hours=hours)
            receive(monitor, payload)
        return (lost := rejected(monitor, clock.now)) and lost.messages

    assert lost_after((0, native(NOW, test=1))) == 1
    assert lost_after((30, b"{a"), (30, b"{b"), (30, b"{c")) is None
    assert lost_after((24, b"{d"), (24, b"{e")) == 3


def test_compaction_is_not_passed_by_a_dry_spell_at_the_end(open_site):
    """The sand to 3 m has N = 2, and is under water for all but the last month."""
    tests = ", ".join(f"{{ depth_m = {m + 0.3}, n = {2 if m < 4 else 45} }}" for m in range(1, 20))
    text = HEAD + sensor("W", "water_level") + '[[boreholes]]\nid = "B"\nwells = ["W"]\nsurvey_water_depth_m = 1.0\n'
    text += f'layers = [{{ bottom_m = 20, soil = "sand" }}]\nspt = [{tests}]\n'
    text += '[[levees]]\nid = "L"\ncompaction = { borehole = "B", bottom_m = 10, ground_type = "III" }\n'
    found = answered(feed(open_site(text), readings()[[]].assign(W=np.where(DAYS < -30, 0.8, 4.5))))
    assert shortfalls(found) == {"compaction": FAIL}
