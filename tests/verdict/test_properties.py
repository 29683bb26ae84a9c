"""What must hold of any site, and of the simulated ones whose true state is known."""

import runpy
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from groundwatch.ingest.files.recording import Options
from groundwatch.ingest.messages import Reading
from groundwatch.monitor.answers import answers
from groundwatch.monitor.entry import amendments
from groundwatch.monitor.entry.check_sheets import import_dips
from groundwatch.monitor.entry.importing import import_readings
from groundwatch.reports.generation import Request, verdict_for
from groundwatch.site.signature import signed
from groundwatch.site.times import to_ms
from tests.support.reports import DAY, DAYS, DISTRICT, feed, readings
from tests.support.sites import NOW
from tests.support.verdicts import UNFITTED, answered

SITE = DISTRICT.replace('skip_checks = ["spike", "stuck"]', "")
LIMITS = ["target_depth_m = 2.8", "limits_mm = { caution = 20, critical = 40 }", "outside_wall = true"]


def healthy(random):
    """Weather, noise, and a few gaps of up to four days."""
    data = readings()
    for name in data:
        if name in ("W1", "O1"):
            data[name] += np.convolve(random.normal(0, 0.012, len(DAYS)), 0.85 ** np.arange(20), "same")
        data[name] += random.normal(0, 0.005 if name in ("W1", "O1") else 0.15, len(DAYS))
        for first in range(-380, -30, 90):
            start = first + random.integers(60)
            data.loc[start : start + random.integers(4), name] = np.nan
    return data.round(3)


@pytest.mark.parametrize("seed", range(3))
def test_a_healthy_site_passes_and_never_with_a_limit_taken_away(open_site, seed):
    found = answered(feed(open_site(SITE), healthy(np.random.default_rng(seed))), forecasts=True)
    assert (found.verified.key, found.safe.key) == ("pass", "normal")
    assert answered(open_site(SITE.replace(LIMITS[seed], "") + UNFITTED)).verified.key == "unknown"


@pytest.mark.parametrize("seed", range(5))
def test_a_site_never_passes_with_a_required_span_taken_away(open_site, seed):
    random = np.random.default_rng(seed)
    data, start = healthy(random), random.integers(-395, -90)
    data.loc[start : start + 90, data.columns[seed]] = np.nan
    assert answered(feed(open_site(SITE + UNFITTED), data)).verified.key == "unknown"


@pytest.mark.parametrize("seed", range(4))
def test_worse_readings_never_turn_anything_into_a_pass(open_site, seed):
    """Each round makes a random span of a sensor worse: higher water, more drawdown, more settlement."""
    random = np.random.default_rng(seed)
    data, (name, step) = healthy(random), [("W1", -0.8), ("O1", 0.45), ("S1", 20), ("Hb", 20)][seed]
    not_passed = set()
    for round_ in range(2):
        start = random.integers(-250, -150)
        data.loc[start : start + random.integers(150, 400), name] += step * random.uniform(1, 1.5)
        found = answered(feed(open_site(SITE.replace('"trial"', f'"round {round_}"') + UNFITTED), data))
        now = {each.name for each in found.criteria if each.outcome.key in ("fail", "unknown")} - {
            "danger",
            "plausible",
        }
        assert now >= not_passed
        not_passed = now
    assert not_passed and found.verified.key == "fail"


def test_cached_and_fresh_verdicts_agree_and_a_change_makes_the_cached_one_unknown(open_site, clock):
    def agreed(monitor):
        found = answered(monitor)
        assert found.last == verdict_for(monitor, Request("en"))
        return found.verified.key

    data = healthy(np.random.default_rng(9))
    data.loc[-22:-16, "W1"] = 2.5  # seven days, across the end of the first cache
    late = data.loc[[-15], ["W1"]] - 0.5
    data.loc[-15, "W1"] = np.nan
    monitor, fed = open_site(SITE.replace('"1d"', '"1d"\nskip_checks = ["spike"]') + UNFITTED), -441
    for day in (-14, -13, 0):
        clock.now = NOW + day * DAY
        feed(monitor, data.loc[fed + 1 : day])
        answered(monitor)
        fed = day
    assert agreed(monitor) == "unknown"  # the breach may have run on through the missing day

    feed(monitor, late)
    assert (answers(monitor).verified.key, "changed" in answers(monitor).withheld.en) == ("unknown", True)
    assert agreed(monitor) == "fail"

    amendments.correct(monitor, "W1", NOW - 15 * DAY, 3.0, signed("tester", "misread"))
    assert agreed(monitor) == "pass"

    stricter = open_site(monitor.site_file.read_text().replace("target_depth_m = 2.8", "target_depth_m = 3.2"))
    assert answers(stricter).verified.key == "unknown"
    assert answered(stricter).verified.key == "fail"


def test_the_simulated_sites_get_their_verdicts(shared, open_site, tmp_path, clock):
    """Convergence is fitted only where it decides. Elsewhere it is left out, so that it cannot hide a false pass."""
    cases = runpy.run_path(str(shared / "cases" / "verdicts.py"))
    zone, wrong = ZoneInfo("Asia/Tokyo"), {}
    clock.now = datetime.fromisoformat(cases["AT"]).replace(tzinfo=zone)
    for name, (change, right) in cases["CASES"].items():
        change(district := cases["District"]())
        district.write(tmp_path / name)
        text, fitted = (
            (tmp_path / name / "site.toml").read_text().replace("simulated", name),
            "pass" in right or name == "creep",
        )
        waived = text.replace("[report]", UNFITTED) if "[report]" in text else text + UNFITTED
        monitor = open_site(text if fitted else waived)
        rows = pd.DataFrame(district.data, [to_ms(time) for time in district.time.tz_localize(zone)]).round(3)
        import_readings(monitor, name, [Reading(s, ms, v) for (ms, s), v in rows.stack().dropna().items()])
        if district.dips is not None:
            import_dips(monitor, tmp_path / name / "dips.csv", Options())
        if (found := answered(monitor, fitted).verified.key) not in right:
            wrong[name] = found
    assert len(cases["CASES"]) >= 24 and not wrong
