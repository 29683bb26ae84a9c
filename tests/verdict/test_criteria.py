"""The criteria as the report's first page gives them."""

import numpy as np
import pytest

from groundwatch.monitor.entry.importing import import_readings
from groundwatch.verdict.coverage import season_shares
from groundwatch.verdict.outcomes import percent
from groundwatch.verdict.summary import Day, Summary
from tests.monitor.test_levees import COMPACTED
from tests.support.levee import LEVEE, levee_readings
from tests.support.reports import DAY, DAYS, DISTRICT, banner, document_of, feed, readings, table, verdicts
from tests.support.sites import NOW, native, receive

PASS, FAIL, UNKNOWN, NONE = "Pass", "Fail", "Not enough evidence", "Not applicable"
YEAR, WATER, RANK = "A full year of observation", "Water on target", "Liquefaction rank on target"
LIMIT, CONVERGED = "Settlement within limits", "Settlement converged"
TILT, OUTSIDE = "House tilt within limits", "No effect outside the wall"
ALL_PASS = dict.fromkeys([YEAR, WATER, RANK, LIMIT, CONVERGED, TILT, OUTSIDE], PASS)
SINCE_WORKS = np.maximum(DAYS + 410, 0)

# Edits are (sensor, first day, last day, new value).
CASES = {
    "all is well": ([], {}),
    "a month with the pump off": ([("W1", -100, -70, 1.0)], {WATER: FAIL, RANK: FAIL}),
    "settles past the limit": ([("S1", -440, 0, 3 * readings()["S1"])], {LIMIT: FAIL}),
    "settles without end": ([("S1", -440, 0, 0.04 * SINCE_WORKS)], {CONVERGED: FAIL}),
    "tilts 3.5/1000": ([("Hb", -440, 0, 3 * readings()["Hb"])], {TILT: FAIL, LIMIT: UNKNOWN}),
    "a corner is silent": ([("Hb", -5, 0, np.nan)], {TILT: UNKNOWN, CONVERGED: UNKNOWN}),
    "outside, 0.4 m lower of late": ([("O1", -25, 0, 1.4)], {OUTSIDE: FAIL}),
}


@pytest.mark.parametrize(("edits", "changed"), CASES.values(), ids=CASES)
def test_criteria_follow_the_data(open_site, edits, changed):
    data = readings()
    for name, first, last, value in edits:
        data.loc[first:last, name] = value
    document = document_of(feed(open_site(DISTRICT), data))
    assert {name: verdicts(document)[name] for name in ALL_PASS} == ALL_PASS | changed
    expected = FAIL if FAIL in changed.values() else UNKNOWN if changed else PASS
    assert banner(document).title == f"Verdict: {expected}"


def test_a_year_is_365_days_from_the_end_of_the_works(open_site):
    monitor = feed(open_site(DISTRICT), readings())
    assert verdicts(document_of(monitor, end=NOW - 35 * DAY))[YEAR] == PASS
    short = table(document_of(monitor, end=NOW - 36 * DAY))[YEAR]
    assert (short["Verdict"], short["Measured (worst point)"]) == (UNKNOWN, "364 days observed after the works")


def test_ground_that_still_settles_has_not_failed_within_its_year(open_site):
    assert verdicts(document_of(feed(open_site(DISTRICT), readings()), end=NOW - 380 * DAY))[CONVERGED] == UNKNOWN


def test_water_and_rank_are_judged_only_once_the_lowering_is_complete(open_site):
    monitor = feed(open_site(DISTRICT), readings())
    during, across = (
        verdicts(document_of(monitor, start=NOW - 440 * DAY, end=NOW + day * DAY)) for day in (-409, -300)
    )
    assert (during[WATER], during[RANK], across[WATER], across[RANK]) == (UNKNOWN, UNKNOWN, PASS, PASS)


def test_nothing_passes_without_data_or_instruments_unless_the_site_leaves_it_out(open_site):
    assert verdicts(document_of(open_site())).items() >= dict.fromkeys(ALL_PASS, UNKNOWN).items()
    found = verdicts(document_of(open_site('[site]\nid = "trial"\n[report]\nnot_applicable = ["outside"]\n')))
    assert found.items() >= (dict.fromkeys(ALL_PASS, UNKNOWN) | {OUTSIDE: NONE}).items()


CREST, TOE = "Levee: Crest margin", "Levee: Gradient to the toe drain"
EDGE, RU = "Levee: Settlement across the treated edge", "Levee: Excess pore pressure ratio"
DRAINAGE = "Levee: Slow drainage after a flood"


def levee_verdicts(open_site, text=LEVEE, without=(), **keys):
    monitor = open_site(text)
    import_readings(monitor, "simulated", [each for each in levee_readings(NOW) if each.sensor not in without])
    return verdicts(document_of(monitor, **keys))


def test_levee_checks_pass_on_the_example(open_site):
    """Margins 1.26 and 0.08 m, gradient 3.7 / 17.6 = 0.21, 62 mm across the edge, and ru 15 / 60 = 0.25."""
    found = levee_verdicts(open_site, LEVEE.replace("flood_level_m = 3.0", "flood_level_m = 3.0, usual_lag_h = 100"))
    assert [found[name] for name in (CREST, TOE, EDGE, RU, DRAINAGE, TILT)] == [PASS] * 5 + [NONE]


def test_levee_checks_fail_on_a_weaker_section(open_site):
    """A margin of -0.12 m, gradient 3.7 / 9.6 = 0.39, 62 mm against 50, ru 15 / 25 = 0.6, and lags of 15 h or more."""
    text = LEVEE.replace("elevation_m = 7.2", "elevation_m = 7.0").replace("distance_m = 24.0", "distance_m = 16.0")
    text = text.replace("true, effective_stress_kpa = 60", "true, effective_stress_kpa = 25")
    text = text.replace("edges = ", "limits_edge_mm = { warning = 50 }\nedges = ")
    found = levee_verdicts(open_site, text.replace("flood_level_m = 3.0", "flood_level_m = 3.0, usual_lag_h = 2"))
    assert [found[name] for name in (CREST, TOE, EDGE, RU, DRAINAGE)] == [FAIL] * 5


def test_levee_checks_lack_evidence_without_their_sensors(open_site):
    found = levee_verdicts(open_site, without=("L2-crest", "RIVER", "L1-treated", "L1-P-in"))
    assert [found[name] for name in (CREST, TOE, EDGE, RU, DRAINAGE)] == [UNKNOWN] * 5


@pytest.mark.parametrize(("well_m", "expected"), [(2.5, PASS), (1.0, FAIL), (9.0, PASS), (None, UNKNOWN)])
def test_compacted_ground_follows_the_water(open_site, well_m, expected):
    """FL is 1.30 and 0.94, as worked out in the levee topic's tests. At 9 m the compacted ground is dry."""
    tests = ", ".join(
        f"{{ depth_m = {depth}, n = {n}, fines_pct = 5 }}" for depth, n in ((1.0, 30), (2.5, 30), (4.0, 10))
    )
    monitor = open_site(LEVEE + COMPACTED.replace("{ depth_m = 4.0, n = 10, fines_pct = 5 }", tests))
    receive(monitor, native(NOW, **({"L1-well": well_m} if well_m else {"RIVER": 1.0})), topic="groundwatch/levee/a/up")
    assert verdicts(document_of(monitor))["Levee: FL in the compacted zone"] == expected


def test_pore_pressure_is_not_judged_before_any_earthquake(open_site):
    assert levee_verdicts(open_site, end=NOW - 10 * DAY)[RU] == NONE


def test_seasons_are_three_calendar_months():
    first, last = np.array(["2025-02-27", "2025-06-02"], "datetime64[D]").astype(int).tolist()
    assert season_shares((first, last), [(first, first), (first + 48, last)]) == [46 / 92, 0.0, None, 1 / 2]


def test_a_day_of_mostly_flagged_readings_is_not_valid_and_a_fortnightly_reading_stands_for_three_weeks():
    hourly, fortnightly = Summary(), Summary()
    for day, good in enumerate([24, 11, 12]):
        hourly.add_validity(Day(day, 0, 0, 0, good), 1 / 24, 1.5 / 24, is_over=True)
    fortnightly.add_validity(Day(1, 0, 0, 0), 14, 21, is_over=True)
    assert (hourly.valid, fortnightly.valid) == ([(0, 0), (2, 2)], [(1, 21)])


def test_a_share_short_of_its_limit_never_reads_as_reaching_it():
    assert (percent(0.94996), percent(0.95), percent(1.0)) == ("94.9%", "95%", "100%")
