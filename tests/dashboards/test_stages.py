"""A stage that waits for approval, from the page to the report."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from groundwatch.analysis.groundwater.target import depth_limits, target_depth_m
from groundwatch.monitor.stage_decisions import decisions
from groundwatch.reports.sections import decisions as section
from groundwatch.reports.stage import verdict_on
from groundwatch.site import parse_site
from groundwatch.verdict.observed import Scope, after_the_works
from tests.support.forms import local_client, send, words
from tests.support.reports import DAY, DAYS, STAGE, feed, readings, sensor
from tests.support.sites import HEAD, NOW

# The water was lowered to 3.0 m in February 2025, and has been held there, though two more stages were planned.
LATER = """
[[stages]]
name = "Second"
start = 2025-04-10
end = 2025-04-20
depth_m = 3.6
approval = "awaited"

[[stages]]
name = "Third"
start = 2025-06-10
end = 2025-06-20
depth_m = 4.2
"""
SITE = HEAD + STAGE + LATER + sensor("W1", "water_level", "target_depth_m = 4.0")
SITE += '[report]\nnot_applicable = ["settlement", "tilt", "outside"]\n'
SITE += sensor("S1", "settlement", 'clay_profile = "clay"')
SITE += '[[clay_profiles]]\nid = "clay"\nlayers = [{ thickness_m = 5, cv_m2_day = 0.06, mv_m2_kn = 1.6e-4 }]\n'
BY = {"by": "technical committee"}


@pytest.fixture
def staged(open_site, clock):
    clock.now = NOW - 280 * DAY  # 2025-06-25
    return feed(open_site(SITE), readings()[["W1", "S1"]][DAYS <= -280])


def test_a_stage_that_is_put_off_opens_no_alert_and_loads_no_clay(staged):
    cycle = staged.look_back(staged.clock())
    assert [each.rule for each in cycle.findings if each.level] == []
    # 1.6e-4 m²/kN · 5000 mm · 9.8 kN/m³ · 2 m
    assert {row[1]: row[3] for row in cycle.results}["design_final_mm"] == pytest.approx(15.68)
    staged.site = parse_site(SITE.replace('approval = "awaited"', ""))
    assert [each.subject for each in staged.look_back(staged.clock()).findings if each.level][:1] == ["W1"]


def test_a_go_moves_the_targets_and_the_later_stages_and_is_reported_with_its_evidence(staged):
    with local_client(staged) as client:
        page = client.get("stage?number=2")
        assert "The next stage may begin" in words(page)
        for _ in range(2):
            assert "Recorded: Second to GL−3.6 m · Hold" in words(send(client, page, {"decision": "hold", **BY}))
        assert "ends on 2025-02-25" in words(send(client, page, {"decision": "go", "start": "2025-02-20", **BY}))
        told = words(send(client, page, {"decision": "go", "start": "2025-07-01", **BY}))
        assert "2025-07-01 → 2025-07-11" in told
        assert "Awaits approval Third to GL−4.2 m planned 2025-08-31 → 2025-09-10" in told
        site, now = staged.site, staged.clock()
        targets_m = [target_depth_m(site, site.sensor["W1"], now + timedelta(days)) for days in (0, 16, 900)]
        assert np.allclose(targets_m, [2.8, 3.4, 3.4])

        third = client.get("stage?number=3")
        assert "tick the box" in words(send(client, third, {"decision": "go", "start": "2025-08-01", **BY}))
        send(client, client.get("settings/limit?id=W1"), {"target_depth_m": "3.9"})
        decided = section.gather(staged, Scope(now, now))
        assert [(each.ruling.go, each.ruling.verdict.verdict.key) for each in decided.decisions] == [
            (False, "pass"),
            (True, "pass"),
        ]
        assert [(version.name, change.what.en) for version, change in decided.limits] == [
            ("engineer", "Target level (GL− m): 4 → 3.9")
        ]
        send(client, client.get("settings/version?number=1"))
        assert decisions(staged)[-1].words.en == "Go, later withdrawn"


def test_a_retired_well_holds_up_no_stage_while_another_is_read(staged):
    staged.site = parse_site(SITE + sensor("W2", "water_level", "retired = 2025-05-01"))
    verdict = verdict_on(staged, staged.site.stages[1])
    water = next(each for each in verdict.criteria if each.name == "water")
    assert (verdict.verdict.key, "Not in service: W2." in water.measured.en) == ("pass", True)


def test_stages_that_are_changed_without_a_decision_are_listed_with_the_limits(open_site):
    deeper = SITE + "[[stages]]\nstart = 2025-09-01\nend = 2025-09-10\ndepth_m = 5\n"  # it eases today's target
    for text in (SITE, deeper, deeper.replace("awaited", "given")):
        decided = section.gather(open_site(text), Scope(NOW, NOW))
    assert [(change.entries[0], change.keys) for _, change in decided.limits][:2] == [
        ("#4", ()),
        ("Second", ("approval",)),
    ]


def test_a_go_against_the_verdict_needs_saying_so_and_a_verdict_that_has_moved_is_shown_again(staged, clock):
    with local_client(staged) as client:
        page = client.get("stage?number=2")
        clock.now += 10 * DAY  # with no readings
        again = send(client, page, {"decision": "go", **BY})
        assert "The verdict has changed" in words(again)
        assert "tick the box" in words(send(client, again))
        for _ in range(2):
            assert words(send(client, again, {"anyway": "on"})).count("Go, against the verdict") == 2  # banner and list


@pytest.mark.parametrize(
    ("limits", "day", "in_force"),
    [
        ("caution = 4.0, warning = 3.5, critical = 0.5", "2025-02-20", [0.5]),
        ("caution = 4.0, warning = 3.5", "2025-02-20", []),
        ("caution = 4.0, warning = 3.5, critical = 0.5", "2027-01-01", [2.8, 2.3, 0.5]),  # 1.2 m is still to come
        ("caution = 2.5, warning = 2.0", "2027-01-01", [2.5, 2.0]),
    ],
)
def test_limits_that_are_those_of_the_finished_works_wait_with_the_stages(limits, day, in_force):
    site = parse_site(SITE.replace("target_depth_m = 4.0", f"target_depth_m = 4.0\nlimits_depth_m = {{ {limits} }}"))
    found = depth_limits(site, site.sensor["W1"], datetime.fromisoformat(f"{day}T00:00Z"))
    assert (list(found.by_level.values()) if found else []) == in_force


@pytest.mark.parametrize(("setting", "caution_m"), [("", 4.0), ("[groundwater]\nlimits_follow_stages = true\n", 2.8)])
def test_a_wells_own_limits_are_fixed_under_stages_that_go_by_the_calendar_unless_the_site_asks(setting, caution_m):
    text = SITE.replace('approval = "awaited"', "").replace("target_depth_m = 4.0", "limits_depth_m = { caution = 4 }")
    site = parse_site(text + setting)
    assert depth_limits(site, site.sensor["W1"], datetime.fromisoformat("2025-03-01T00:00Z")).caution == caution_m


def test_no_date_of_completion_ends_works_whose_stage_still_waits():
    text, scope = SITE.replace("[report]\n", "[report]\nworks_ended = 2025-03-01\n"), Scope(NOW, NOW)
    assert after_the_works(parse_site(text), scope) is None
    assert after_the_works(parse_site(text.replace("awaited", "given")), scope) < NOW
