"""What a cycle reads and keeps does not grow with the years."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from groundwatch.errors import StoreUnavailable
from groundwatch.ingest.messages import Reading
from groundwatch.monitor import earthquakes, past_earthquakes
from groundwatch.monitor.entry.importing import import_readings
from groundwatch.site.times import DAY, to_ms
from groundwatch.store import CURVES, EVENTS, RESULTS
from groundwatch.store.history import times_ms
from tests.support.levee import LEVEE
from tests.support.sites import HEAD, HOUR, NOW, native, receive

KINDS = {"W1": "water_level", "Q1": "discharge", "T1": "temperature", **dict.fromkeys("ABC", "settlement")}
BOREHOLE = """
[[boreholes]]
id = "BH"
wells = ["W1"]
survey_water_depth_m = 1.0
layers = [{ bottom_m = 20, soil = "sand", unit_weight_kn_m3 = 18, fines_pct = 10 }]
spt = [{ depth_m = 2.3, n = 4 }, { depth_m = 10.3, n = 30 }, { depth_m = 19.3, n = 40 }]
"""
SITE = (
    HEAD
    + "".join(f'[[sensors]]\nid = "{name}"\nkind = "{kind}"\ninterval = "1d"\n' for name, kind in KINDS.items())
    + BOREHOLE
    + '[[houses]]\nid = "H"\ncorners = [{ sensor = "A", x_m = 0, y_m = 0 }, { sensor = "B", x_m = 9, y_m = 0 },'
    + '{ sensor = "C", x_m = 0, y_m = 7 }]\n'
)


@pytest.fixture(params=["embedded", "influx"])
def variables(request):
    return {"INFLUX_URL": request.getfixturevalue("influx_url")} if request.param == "influx" else {}


def fill(monitor, days):
    """Daily readings and monthly dips, whose last years are the same however many went before."""
    times, ago = times_ms(pd.date_range(end=NOW - HOUR, periods=days))[::-1], np.arange(days)
    readings = []
    for seed, (name, kind) in enumerate(KINDS.items()):
        level = 20 - 20 * np.exp((ago - days) / 400) if kind == "settlement" else 3
        values = (level + np.random.default_rng(seed).normal(0, 0.02, days)).round(3).tolist()
        readings += [Reading(name, *reading) for reading in zip(times, values, strict=True)]
    import_readings(monitor, "simulated", readings)
    monitor.store.write(
        CURVES, [("W1", name, ms, value) for ms in times[::30] for name, value in (("dip", 3.5), ("dip_error", 0.01))]
    )


def rows_read(monitor, monkeypatch):
    """Rows by table, and under "unbounded" the requests for a last row that may lie in any year."""
    rows, read, latest = Counter(), monitor.store.read, monitor.store.latest

    def counted_read(table, *span, **tags):
        rows[table.name] += len(found := read(table, *span, **tags))
        return found

    def counted_latest(table, end=None, start=None, **tags):
        rows[table.name] += len(found := latest(table, end, start, **tags))
        rows["unbounded"] += start is None
        return found

    monkeypatch.setattr(monitor.store, "read", counted_read)
    monkeypatch.setattr(monitor.store, "latest", counted_latest)
    return rows


def test_a_routine_cycle_reads_as_much_after_33_years_as_after_3(open_site, tmp_path, clock, monkeypatch):
    counts = []
    for days in (1200, 12_000):
        clock.now = NOW
        fill(monitor := open_site(SITE, DATA=str(tmp_path / str(days))), days)
        with ThreadPoolExecutor(1) as executor:
            monitor.refit(executor)
        monitor.analyse()
        clock.now += HOUR
        counts.append(rows_read(monitor, monkeypatch))
        receive(monitor, native(clock.now, W1=3.0, Q1=3.0, T1=3.0))
        cycle = monitor.analyse()
        worked_out = {"departure_m", "drift_m_year", "pump", "remaining_mm", "forecast_tilt_per_mille", "pl"}
        assert worked_out <= {row[1] for row in cycle.results}
        assert not cycle.failed
    assert counts[0] == counts[1]
    assert counts[1]["unbounded"] == 0
    assert 0 < counts[1].total() < 120 * len(KINDS)  # both the verdict and the drift rule read the dips


def shaken(open_site, count, **variables):
    """A levee, whose verdict rests on every earthquake since the works."""
    monitor = open_site(LEVEE, **variables)
    import_readings(monitor, "simulated", [Reading(monitor.site.sensors[0].id, to_ms(NOW - 3000 * DAY), 1.0)])
    for number in range(1, count + 1):
        earthquakes.enter(monitor, NOW - 200 * number * DAY, pga_gal=100)
    monitor.analyse()
    return monitor


def test_a_routine_cycle_reads_as_much_after_six_earthquakes_as_after_one(open_site, tmp_path, clock, monkeypatch):
    counts = []
    for count in (1, 6):
        clock.now = NOW
        monitor = shaken(open_site, count, DATA=str(tmp_path / str(count)))
        clock.now += HOUR
        counts.append(rows_read(monitor, monkeypatch))
        with monkeypatch.context() as patched:
            patched.delattr(earthquakes.Ledger, "read")  # nor are their reports gone through
            assert not monitor.analyse().failed
    assert counts[0] == counts[1]


def test_past_earthquakes_are_still_corrected_and_put_back_when_lost(open_site, clock, variables):
    monitor = shaken(open_site, 2, **variables)

    def peaks_gal():
        monitor.analyse()
        return [
            each.event.pga_gal for each in past_earthquakes.assessed_since(monitor, monitor.history(), NOW - 500 * DAY)
        ]

    assert peaks_gal() == [100, 100]
    earthquakes.enter(monitor, NOW - 400 * DAY, pga_gal=150)
    assert peaks_gal() == [150, 100]
    for lost_until, wait in ((NOW, HOUR), (NOW - 300 * DAY, DAY)):
        monitor.store.delete(EVENTS, None, lost_until, kind="earthquake")
        clock.now += wait
        assert peaks_gal() == [150, 100]
        assert len(monitor.store.read(EVENTS, kind="earthquake")) == 2


def test_a_reading_and_a_dip_of_long_ago_are_still_the_last(open_site, variables):
    monitor, then = open_site(SITE, **variables), NOW - 2000 * DAY
    import_readings(monitor, "simulated", [Reading("W1", to_ms(then), 3.0), Reading("A", to_ms(NOW), 1.0)])
    monitor.store.write(CURVES, [("W1", "dip", to_ms(then), 3.5), ("W1", "dip_error", to_ms(then), 0.02)])
    cycle = monitor.analyse()
    assert {name: last.time for name, last in cycle.history.latest.items()} == {"W1": then, "A": NOW}
    assert ("W1", "drift_m", to_ms(NOW), 0.02, "") in cycle.results


def test_old_results_are_thinned_to_each_days_last_but_states_and_boreholes_are_kept(open_site, clock, variables):
    monitor = open_site(SITE, **variables)
    times = [NOW + day * DAY + hour * HOUR for day in (0, 1, 2, 3, 4, 6) for hour in (0, 11)]  # 12:00 and 23:00
    for clock.now in [*times, NOW + 13 * DAY, NOW + 13 * DAY + HOUR]:
        receive(monitor, native(clock.now, W1=3.0))
        monitor.analyse()

    def kept(subject, metric):
        return monitor.store.read(RESULTS, end=times[-1], subject=subject, metric=metric)["time"].tolist()

    assert kept("W1", "flagged_share") == [*times[1:10:2], *times[10:]]
    assert kept("W1", "state") == kept("BH", "pl") == times


def test_a_store_that_refuses_to_delete_fails_no_cycle(open_site, clock, monkeypatch, caplog):
    def refuse(*_, **__):
        raise StoreUnavailable("no right to delete")

    monitor = open_site()
    monkeypatch.setattr(monitor.store, "delete", refuse)
    for clock.now in (NOW, NOW + HOUR, NOW + 9 * DAY):
        monitor.analyse()
    assert monitor.last_cycle == clock.now
    assert "no right to delete" in caplog.text
