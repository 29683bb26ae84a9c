from contextlib import closing
from datetime import timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundwatch.analysis.flags import REASONS
from groundwatch.ingest.amendments import Amendments
from groundwatch.ingest.derivation import tails
from groundwatch.ingest.derivation.site_edits import note_site_edits
from groundwatch.ingest.derivation.tails import Tails
from groundwatch.ingest.derivation.values import derive
from groundwatch.ingest.dips import dip_series
from groundwatch.ingest.intake import spans_of
from groundwatch.ingest.journal import Journal
from groundwatch.ingest.messages import FILE_SOURCE, Message, Reading
from groundwatch.ingest.payloads.native import encode
from groundwatch.monitor.entry.hand_readings import as_message
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import Settings
from groundwatch.site import parse_site
from groundwatch.site.times import DAY, to_ms
from groundwatch.store import CURVES, DAILY, RAW, VALUES
from groundwatch.store.sqlite import SqliteStore
from tests.support.instruments import AIR, SEALED, THERMOMETER, load, open_alerts, sensor, stored
from tests.support.sites import HEAD, HOUR, NOW, TRIAL, FakeClock, native, receive

WIRE = """unit = "kPa"
[sensors.calibration]
type = "vibrating_wire"
raw_unit = "digits"
gain = -0.1
zero = 9000
thermometer = "T"
per_degree = 0.05
zero_temperature_c = 15
"""
REHUNG = '[[sensors.revisions]]\nstart = 2026-04-05\nreason = "re-hung"\nsensor_depth_m = 6.5\n'
VISIT = "[[maintenance]]\nstart = 2026-04-02T09:00:00\nend = 2026-04-02T12:00:00\n"
ANCHORS = sensor("A1", "settlement", "anchor_depth_m = 4") + sensor("A2", "settlement", "anchor_depth_m = 12")
LAYER = sensor("L", "settlement", 'layer = { top_m = 4, bottom_m = 12, upper_anchor = "A1", lower_anchor = "A2" }')
EVERYTHING = "".join(
    [
        *(
            HEAD,
            LAYER,
            ANCHORS,
            sensor("G", "settlement", 'relative_to = "A2"'),
            sensor("W", "water_level", SEALED + REHUNG),
            sensor("P", "pore_pressure", WIRE),
        ),
        *(AIR, THERMOMETER, sensor("R", "rain", 'measures = "total"\nrollover = 64'), VISIT),
    ]
)
HOURS = 300


def simulated_readings(seed):
    """Every fault at random: gaps, spikes, sentinels, dropouts to zero, and sensors that freeze for days."""
    random = np.random.default_rng(seed)
    levels = {"W": (130, 0.05), "P": (8500, 2), "B": (1010, 0.5), "T": (15, 0.2), "A1": (20, 0.1), "A2": (5, 0.1)}
    series = {name: random.normal(level, noise, HOURS).round(2) for name, (level, noise) in levels.items()}
    series["G"] = series["A1"] + 10
    series["R"] = np.cumsum(random.poisson(1, HOURS)) % 64.0
    readings = []
    for name, values in series.items():
        first = random.integers(HOURS)
        values[first : first + random.integers(200)] = values[first]
        values[random.integers(HOURS, size=2)] += 20
        values[random.integers(HOURS, size=3)] = (-9999, 0, 95)
        kept = random.random(HOURS) > 0.05
        kept[(first := random.integers(HOURS)) : first + random.integers(30)] = False
        start_ms = to_ms(NOW) + int(random.integers(60)) * 60_000
        readings += [Reading(name, start_ms + int(hour) * 3_600_000, values[hour]) for hour in np.flatnonzero(kept)]
    return readings + [Reading(dip_series("W"), to_ms(NOW + hour * HOUR), 3.0) for hour in range(0, HOURS, 17)]


def read_back(site, store, readings):
    """Derive with nothing in memory, as after a crash."""
    journal = Journal(Path(":memory:"))
    with closing(journal.database), (empty := Tails(store)).kept_by(journal):
        return derive(site, empty, Amendments(journal), spans_of(readings)).changed


def tables_after(site, batches):
    with closing(SqliteStore(Path(":memory:"))) as store:
        for batch in batches:
            store.write(RAW, batch)
            read_back(site, store, batch)
        return [store.read(table) for table in (VALUES, DAILY, CURVES)]


def tables_of_the_service(batches):
    """Through the journal, with short tails in memory and every write in the background."""
    with TemporaryDirectory() as folder, patch.multiple(tails, KEPT_READINGS=45, KEPT_MS=0, ROWS_WORTH_A_THREAD=1):
        Path(folder, "site.toml").write_text(EVERYTHING)
        with Monitor(Path(folder), Settings({}), FakeClock(now := NOW + 2 * HOURS * HOUR)) as monitor:
            for batch in batches:
                plain = [reading._replace(value=float(reading.value)) for reading in batch]
                own = [reading for reading in plain if reading.sensor in monitor.site.sensor]
                messages = [Message(to_ms(now), FILE_SOURCE, "test", payload) for payload in encode(own)]
                monitor.journal.append(messages + [as_message(dip, "test", now) for dip in set(plain) - set(own)])
                monitor.process()
            return [monitor.store.read(table) for table in (VALUES, DAILY, CURVES)]


@settings(max_examples=6)
@given(st.integers(0, 2**32), st.sampled_from(["in order", "backwards", "shuffled"]))
def test_any_order_of_arrival_gives_the_values_of_deriving_everything_at_once(seed, order):
    site, readings, random = parse_site(EVERYTHING), simulated_readings(seed), np.random.default_rng(seed)
    # Loggers' uploads of a day or two each, and a few single readings that come last.
    late = {readings[index] for index in random.integers(len(readings), size=8)}
    uploads = {}
    for reading in sorted(set(readings) - late, key=lambda reading: (reading.time_ms, reading.sensor)):
        uploads.setdefault((reading.sensor in ("B", "T", "A2"), reading.time_ms // 110_000_000), []).append(reading)
    batches = list(uploads.values())[:: -1 if order == "backwards" else 1]
    if order == "shuffled":
        random.shuffle(batches)
    batches += [[reading] for reading in sorted(late)]
    at_once = tables_after(site, [readings])
    for stepwise in (tables_after(site, batches), tables_of_the_service(batches)):
        for ours, expected in zip(stepwise, at_once, strict=True):
            pd.testing.assert_frame_equal(ours, expected, check_exact=True)


def test_the_simulated_faults_reach_every_flag():
    site = parse_site(EVERYTHING)
    reasons = {reason for seed in range(3) for reason in tables_after(site, [simulated_readings(seed)])[0]["reason"]}
    assert reasons - {""} == set(REASONS) - {"withdrawn", "dated_ahead", "no_reference"}


def test_late_readings_show_that_a_level_has_been_stuck_for_weeks(open_site):
    monitor, start = open_site(), NOW - 630 * HOUR
    load(monitor, start + 30 * HOUR, W1=[3.1] * 600)
    assert set(stored(monitor, "W1", "quality")) == {"good"}
    load(monitor, start, W1=np.random.default_rng(1).normal(3.1, 0.004, 30).round(3))
    receive(monitor, native(NOW, W1=3.1))
    assert stored(monitor, "W1", "reason") == [""] * 54 + ["stuck"] * 577


def test_a_sentinel_stays_raw_and_raises_no_limit(open_site):
    monitor = open_site()
    receive(monitor, native(NOW, S1=7999))
    assert monitor.store.read(RAW)["value"].tolist() == [7999]
    assert stored(monitor, "S1", "quality") == ["bad"]
    assert monitor.store.read(DAILY).empty
    assert open_alerts(monitor, "limit") == {}


def test_a_jump_alerts_at_once_and_leaves_the_day_if_it_was_a_spike(open_site, clock):
    monitor = open_site()
    load(monitor, NOW - 10 * HOUR, S1=[5] * 10)
    receive(monitor, native(NOW, S1=45))
    assert open_alerts(monitor, "limit") == {"S1": "critical"}
    clock.now += HOUR
    receive(monitor, native(clock.now, S1=5))
    assert stored(monitor, "S1", "reason")[-2:] == ["spike", ""]
    assert monitor.store.read(DAILY)["highest"].tolist() == [5]


@pytest.fixture(params=["sqlite", "influx"])
def variables(request):
    return {"INFLUX_URL": request.getfixturevalue("influx_url")} if request.param == "influx" else {}


def test_a_late_barometer_values_the_well_and_judges_its_limit(open_site, variables):
    monitor = open_site(HEAD + AIR + sensor("W", "water_level", f"{SEALED}target_depth_m = 3"), **variables)
    receive(monitor, native(NOW, W=149.03325))
    assert (stored(monitor, "W", "quality"), open_alerts(monitor, "limit")) == (["suspect"], {})
    receive(monitor, native(NOW - HOUR / 6, B=1000))
    assert (stored(monitor, "W"), stored(monitor, "W", "quality")) == ([1.0], ["good"])
    assert list(open_alerts(monitor, "limit")) == ["W"]


def test_layers_are_differences_of_anchors_and_follow_the_site_file(open_site, variables):
    open_site = partial(open_site, **variables)
    monitor = open_site(HEAD + ANCHORS)
    load(monitor, NOW - 3 * HOUR, A1=[10, 12, -9999], A2=[1, 2, 3, 4])
    monitor = open_site(HEAD + ANCHORS + LAYER.replace(', upper_anchor = "A1"', ""))
    monitor.process()
    assert stored(monitor, "L") == [-1, -2, -3, -4]
    monitor = open_site(HEAD + ANCHORS + LAYER)
    monitor.process()
    assert stored(monitor, "L")[:2] == [9, 10]
    assert stored(monitor, "L", "reason") == ["", "", "no_anchor"]


BASE = HEAD + AIR + sensor("W", "water_level", SEALED + REHUNG)


@pytest.mark.parametrize(
    "edited",
    [
        BASE.replace("6.5", "6.7"),
        BASE.replace("2026-04-05", "2026-04-08"),
        BASE.replace(REHUNG, ""),
        BASE.replace('"barometer"\n', '"barometer"\noffset = 2\n'),
        BASE.replace("Asia/Tokyo", "Europe/Amsterdam"),
        BASE.replace(SEALED, f'{SEALED}skip_checks = ["stuck", "spike"]\nsentinels = []\n'),
        BASE + "[[maintenance]]\nstart = 2026-04-02\nend = 2026-04-04\n",
    ],
    ids=["revision", "its date", "revision removed", "barometer", "time zone", "checks", "maintenance"],
)
def test_an_edit_gives_what_the_new_file_would_have_given_from_the_start(open_site, clock, edited):
    clock.now += HOURS * HOUR
    readings = [reading for reading in simulated_readings(5) if reading.sensor[0] in "WB"]
    monitor = open_site(BASE)
    monitor.store.write(RAW, readings)
    monitor.journal.note_changes(spans_of(readings))
    monitor.process()
    before = [monitor.store.read(table) for table in (VALUES, DAILY, CURVES)]
    monitor = open_site(edited)
    monitor.process()
    after = [monitor.store.read(table) for table in (VALUES, DAILY, CURVES)]
    assert not after[0].equals(before[0])
    for ours, fresh in zip(after, tables_after(monitor.site, [readings]), strict=True):
        pd.testing.assert_frame_equal(ours, fresh, check_exact=True)


def test_an_edit_outdates_only_its_own_span(open_site):
    second = '[[sensors.revisions]]\nstart = 2026-05-05\nreason = "again"\nsensor_depth_m = 7\n'
    monitor = open_site(BASE + second)
    monitor.process()
    renamed = (BASE + second).replace("re-hung", "moved").replace('id = "B"', 'id = "B"\nname = "Roof"')
    note_site_edits(parse_site(renamed), monitor.store, monitor.journal)
    assert monitor.journal.changes() == {}
    site = parse_site(renamed.replace("6.5", "6.6"))
    note_site_edits(site, monitor.store, monitor.journal)
    start_ms = to_ms(site.sensor["W"].revisions[0].start)
    assert monitor.journal.changes() == {"W": (start_ms, start_ms + timedelta(days=30).total_seconds() * 1000)}


class Counting:
    def __init__(self, store):
        self.store, self.calls = store, []

    def __getattr__(self, name):
        self.calls.append(name)
        return getattr(self.store, name)


def test_the_store_is_asked_as_often_for_many_sensors_as_for_one():
    def calls(count):
        site = parse_site(TRIAL + AIR + "".join(sensor(f"X{n}", "water_level", SEALED) for n in range(count)))
        readings = [Reading(f"X{n}", to_ms(NOW), 130.0) for n in range(count)] + [Reading("B", to_ms(NOW), 1000.0)]
        with closing(SqliteStore(Path(":memory:"))) as store:
            store.write(RAW, readings)
            counting = Counting(store)
            assert len(read_back(site, counting, readings)) == count + 1
        return counting.calls

    assert calls(200) == calls(1)


def test_the_next_reading_needs_nothing_read_back(open_site, clock):
    monitor = open_site(TRIAL + AIR + sensor("W", "water_level", SEALED))
    load(monitor, NOW - 500 * HOUR, W1=[3.1, 3.2] * 250, W=[130] * 500, B=[1000] * 500)
    receive(monitor, native(NOW, W1=3.3, W=131, B=1001))
    for method in ("read", "latest"):
        setattr(monitor.store, method, None)
    for _ in range(30):
        clock.now += HOUR
        receive(monitor, native(clock.now, W1=3.3, W=131, B=1001))
    assert len(open_site().store.read(VALUES, sensor="W1")) == 531


def test_what_another_process_stores_meanwhile_is_seen(open_site):
    service, command = open_site(), open_site()
    receive(service, native(NOW - 2 * HOUR, S1=5))
    receive(command, native(NOW - HOUR, S1=7))
    receive(service, native(NOW - HOUR, S1=8), native(NOW, S1=9))
    assert (stored(service, "S1"), service.store.read(DAILY)["value"].tolist()) == ([5, 7, 9], [7])


def test_days_that_lose_their_values_go_in_one_request_a_sensor(open_site, monkeypatch):
    wells = [sensor(f"X{n}", "water_level", "offset = 0") for n in range(3)]
    load(open_site(HEAD + "".join(wells)), NOW - 100 * DAY, 6 * HOUR, **{f"X{n}": [3.1, 3.2] * 200 for n in range(3)})
    monitor, deletes = open_site(HEAD + "".join(wells).replace("offset = 0", "offset = 1000")), []
    delete = monitor.store.delete
    monkeypatch.setattr(monitor.store, "delete", lambda *args, **tags: deletes.append(tags) or delete(*args, **tags))
    monitor.process()
    assert (deletes, len(monitor.store.read(DAILY))) == ([{"sensor": [f"X{n}"]} for n in range(3)], 0)
