import pytest

from groundwatch.analysis.metrics import METRICS
from groundwatch.errors import UserError
from groundwatch.monitor import earthquakes
from groundwatch.site import Level, parse_site
from groundwatch.store import CURVES, RESULTS
from tests.support.levee import LEVEE, open_levee
from tests.support.sites import HOUR, NOW, native, receive

TOPIC = "groundwatch/levee/logger/up"


def levee_alerts(monitor):
    return {key: level for key, level in monitor.alerts.levels().items() if key[1] in ("L1", "L2")}


def send(monitor, *readings):
    receive(monitor, {"readings": list(readings)}, topic=TOPIC)
    assert not monitor.analyse().failed
    return levee_alerts(monitor)


def test_the_example_tells_its_story(open_site, clock):
    """Expected values follow from the constants in its simulate.py and its site file."""
    monitor = open_levee(open_site)
    assert levee_alerts(monitor) == {
        ("edge_settlement", "L1"): Level.CAUTION,
        ("pore_pressure_ratio", "L1"): Level.CAUTION,
        ("crest_margin", "L2"): Level.CAUTION,
        ("slow_drainage", "L2"): Level.CAUTION,
    }
    rows = monitor.store.latest(RESULTS, subject=["L1", "L2"]).itertuples()
    found = {(row.subject, row.metric): row.text or row.value for row in rows}
    assert {metric for _, metric in found} <= {"state", *METRICS}
    assert (found["L1", "ru_treated"], found["L1", "ru_untreated"]) == pytest.approx((15 / 60, 45 / 60), abs=0.01)
    expected = found["L1", "ru_treated_expected"], found["L1", "ru_untreated_expected"]
    assert expected == pytest.approx(((1.45 * 147 / 180) ** -7, 1))
    assert found["L1", "ru_untreated_record"] == "clipped"
    assert found["L1", "edge_settlement_mm"] == pytest.approx(70 - 8, abs=0.5)
    assert found["L2", "crest_margin_m"] == pytest.approx(7.2 - 0.1147 - 1.5 - 5.5, abs=0.001)
    assert found["L1", "drainage_slowing"] == pytest.approx(1, abs=0.1)
    gradient = monitor.store.read(CURVES, subject="L1", metric="toe_gradient")["value"]
    assert (len(gradient), gradient.max()) == (91, pytest.approx(3.7 / 17.6, abs=0.003))

    clock.now += 13 * 24 * HOUR
    monitor.analyse()
    assert set(levee_alerts(monitor)) == {("edge_settlement", "L1"), ("crest_margin", "L2"), ("slow_drainage", "L2")}


def test_the_gradient_does_not_flap_and_a_silent_river_clears_nothing(open_site, clock):
    monitor, levels = open_site(LEVEE), []
    for river_m in (5.6, 5.7, 5.6, 5.7):  # 0.244 and 0.253
        clock.now += HOUR
        levels.append(send(monitor, native(clock.now, RIVER=river_m)).get(("toe_gradient", "L1")))
    assert levels == [None, *[Level.CAUTION] * 3]
    clock.now += 48 * HOUR
    assert send(monitor, native(clock.now, ACC=1)) == {("toe_gradient", "L1"): Level.CAUTION}


def test_a_flood_that_came_and_went_between_cycles_is_told_once(open_site):
    monitor = open_site(LEVEE)
    levels_m = [2, 3, 4, 5, 6, 6.5, 6, 5, 4, 3, 2]
    assert send(monitor, *(native(NOW + (n - 10) * HOUR, RIVER=m) for n, m in enumerate(levels_m))) == {}
    monitor.analyse()
    (alert,) = [each for each in monitor.alerts.between(NOW - 24 * HOUR, NOW) if each.finding.rule == "toe_gradient"]
    assert alert.peak is Level.CRITICAL


def test_a_clipped_record_below_the_limit_is_no_pass(open_site):
    monitor = open_site(LEVEE.replace("full_scale_kpa = 200", "full_scale_kpa = 50"))
    earthquakes.enter(monitor, NOW - HOUR)
    readings = (native(NOW - hours * HOUR, **{"L1-P-in": kpa}) for hours, kpa in ((2, 45), (0.99, 50), (0, 46)))
    assert send(monitor, *readings) == {("pore_pressure_ratio", "L1"): Level.CAUTION}


COMPACTED = """
[[boreholes]]
id = "B"
wells = ["L1-well"]
survey_water_depth_m = 2.0
layers = [{ bottom_m = 8.0, soil = "sand", unit_weight_kn_m3 = 18.0 }]
spt = [{ depth_m = 4.0, n = 10, fines_pct = 5 }, { depth_m = 7.0, n = 1, fines_pct = 5 }]

[[levees]]
id = "L3"
compaction = { borehole = "B", bottom_m = 5.0, ground_type = "II" }
"""


@pytest.mark.parametrize(("well_m", "fl", "level"), [(2.5, 1.302, None), (1.0, 0.937, 3), (0.2, 0.815, 3)])
def test_compacted_ground_is_judged_with_the_water_half_a_metre_higher(open_site, well_m, fl, level):
    """By hand at 4 m: σ = 72, σ' = 52.4 when bored, Na = 13.89, RL = 0.2523; L = 0.94 · 0.15 · 72 / σ'."""
    monitor = open_site(LEVEE + COMPACTED)
    send(monitor, native(NOW, **{"L1-well": well_m}))
    (found,) = monitor.store.latest(RESULTS, subject="L3", metric="compaction_fl")["value"]
    assert found == pytest.approx(fl, abs=0.005)
    assert monitor.alerts.levels().get(("compaction", "L3")) == level


def test_a_check_without_its_river_is_refused():
    with pytest.raises(UserError, match="need the river"):
        parse_site(LEVEE.replace('river = "RIVER"\n', ""))
