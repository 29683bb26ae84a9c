import json
import sqlite3
import threading
from contextlib import closing
from zipfile import ZipFile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundwatch.dashboards.page.accounts import Accounts, Role
from groundwatch.deployment import backup
from groundwatch.deployment import series as backup_series
from groundwatch.deployment.backup import back_up
from groundwatch.deployment.restore import check_archive, restore
from groundwatch.deployment.series import move_to_influxdb, pieces
from groundwatch.errors import StoreUnavailable, UserError
from groundwatch.ingest.amendments import Amendments
from groundwatch.ingest.derivation.handover import collect, post_notice
from groundwatch.monitor.entry.amendments import correct
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import Settings
from groundwatch.monitor.soundness import require_sound
from groundwatch.site.signature import Signature
from groundwatch.site.times import to_ms
from groundwatch.store import RAW, VALUES
from groundwatch.store.sqlite import SqliteStore
from groundwatch.store.tables import TABLES
from tests.support.boreholes import LOOSE_SAND
from tests.support.servers import wait_for
from tests.support.sites import HOUR, NOW, TRIAL, command, native, publish, receive, running

BROKER = '[[brokers]]\nid = "radio"\nurl = "mqtts://127.0.0.1:1"\nca_file = "{}"\n'


def filled(monitor):
    """Readings over 14 years, one rejected message, an open alert and a user."""
    receive(monitor, *(native(NOW - age**3 * HOUR, W1=3.1 + age / 7, S1=35 - age / 3) for age in range(50)), b"\xff")
    monitor.analyse()
    with closing((accounts := Accounts(monitor.folder)).database):
        accounts.add("当直", Role.OPERATOR, "a long password")
    return monitor


def contents(store):
    return {table.name: store.read(table).to_numpy().tolist() for table in TABLES}


def files_in(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file() and file.suffix != ".lock"}


def on_influx(url):
    return Settings({"GROUNDWATCH_INFLUX_URL": url})


@pytest.fixture
def archive(open_site, tmp_path):
    back_up(filled(open_site()), tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


def rewritten(archive, edit):
    with ZipFile(archive) as source:
        members = {name: source.read(name) for name in source.namelist()}
    manifest = json.loads(members.pop("backup.json"))
    edit(members, manifest)
    with ZipFile(archive, "w") as target:
        for name, content in {**members, "backup.json": json.dumps(manifest)}.items():
            target.writestr(name, content)


@pytest.mark.parametrize(
    ("source", "target"), [("embedded", "embedded"), ("influx", "embedded"), ("embedded", "influx")]
)
def test_everything_comes_back_in_either_store(open_site, tmp_path, influx_url, clock, source, target):
    (tmp_path / "証明書").mkdir()
    (tmp_path / "証明書/ca.pem").write_text("a certificate")
    (tmp_path / "bh.toml").write_text(LOOSE_SAND)
    borehole = '[[boreholes]]\nid = "BH"\nwells = ["W1"]\nfile = "bh.toml"\n'
    variables = {"INFLUX_URL": influx_url} if source == "influx" else {}
    monitor = filled(open_site(TRIAL + borehole + BROKER.format("証明書/ca.pem"), **variables))
    monitor.journal.set_note("remark", "地震")
    assert back_up(monitor, tmp_path / "backup.zip").rows["raw"] == 100
    assert (tmp_path / "backup.zip").stat().st_mode & 0o077 == 0

    settings = on_influx(influx_url) if target == "influx" else Settings({})
    assert restore(tmp_path / "backup.zip", tmp_path / "new", settings, NOW).aside is None
    with Monitor(tmp_path / "new", settings, clock) as restored:
        assert contents(restored.store) == contents(monitor.store)
        assert restored.alerts.open_alerts() == monitor.alerts.open_alerts() != []
        assert (restored.journal.note("remark"), restored.journal.rejected_count()) == ("地震", 1)
        with closing((accounts := Accounts(restored.folder)).database):
            assert accounts.log_in("当直", "a long password", "", NOW)
    assert (tmp_path / "new/bh.toml").read_text() == LOOSE_SAND
    assert (tmp_path / "new/証明書/ca.pem").read_text() == "a certificate"


def test_a_reading_that_arrives_at_any_step_is_whole_after_restoring(open_site, tmp_path, clock, monkeypatch):
    monitor, sent = open_site(), []

    def arrive():
        sent.append(3 + len(sent) / 100)
        receive(monitor, native(NOW - len(sent) * HOUR, W1=sent[-1]))

    def interrupted(store, table):
        arrive()
        yield from pieces(store, table)
        arrive()

    arrive()
    monkeypatch.setattr(backup, "pieces", interrupted)
    back_up(monitor, tmp_path / "backup.zip")
    restore(tmp_path / "backup.zip", tmp_path / "new", Settings({}), NOW)
    with Monitor(tmp_path / "new", Settings({}), clock) as restored:
        restored.process()
        assert restored.store.read(VALUES)["value"].tolist() == sent[::-1]
        assert contents(restored.store)["daily"] == contents(monitor.store)["daily"]


def test_a_reading_stored_but_not_yet_derived_becomes_a_value(open_site, tmp_path, clock, monkeypatch):
    monitor = open_site()
    receive(monitor, native(NOW - HOUR, W1=3.5))

    def interrupted(store, table):
        if table is RAW:
            with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
                patch.setattr("groundwatch.monitor.arrivals.derive", lambda *_, **__: 1 / 0)
                receive(monitor, native(NOW, W1=3.6))
        yield from pieces(store, table)
        if table is VALUES:
            monitor.process()

    monkeypatch.setattr(backup, "pieces", interrupted)
    back_up(monitor, tmp_path / "backup.zip")
    restore(tmp_path / "backup.zip", tmp_path / "new", Settings({}), NOW)
    with Monitor(tmp_path / "new", Settings({}), clock) as restored:
        restored.process()
        assert restored.store.read(VALUES)["value"].tolist() == [3.5, 3.6]


def test_a_reading_that_another_ingester_has_just_stored_becomes_a_value(open_site, tmp_path, clock, influx_url):
    monitor = open_site(INFLUX_URL=influx_url)
    receive(monitor, native(NOW - HOUR, W1=3.5))
    post_notice(monitor.journal, monitor.store, NOW, {})
    collect(monitor.journal, monitor.store, NOW)
    monitor.store.write(RAW, [("W1", to_ms(NOW), 3.6)])
    back_up(monitor, tmp_path / "backup.zip")
    restore(tmp_path / "backup.zip", tmp_path / "new", Settings({}), NOW)
    with Monitor(tmp_path / "new", Settings({}), clock) as restored:
        restored.process()
        assert restored.store.read(VALUES)["value"].tolist() == [3.5, 3.6]


def test_an_amendment_travels_with_its_value_or_the_backup_is_refused(open_site, tmp_path, clock, monkeypatch):
    receive(monitor := open_site(), native(NOW, S1=31))

    def interrupted(store, table):
        if table is RAW:
            correct(monitor, "S1", NOW, 3.1, Signature("当直", "a typo"))
        yield from pieces(store, table)

    with monkeypatch.context() as patch, pytest.raises(UserError, match="amended during the backup"):
        patch.setattr(backup, "pieces", interrupted)
        back_up(monitor, tmp_path / "first.zip")
    back_up(monitor, tmp_path / "second.zip")
    restore(tmp_path / "second.zip", tmp_path / "new", Settings({}), NOW)
    with Monitor(tmp_path / "new", Settings({}), clock) as restored:
        assert [each.reason for each in Amendments(restored.journal).all()] == ["a typo"]
        assert [restored.store.read(table)["value"].tolist() for table in (RAW, VALUES)] == [[31], [3.1]]


def test_the_commands_beside_a_running_service(open_site, tmp_path, mosquitto, clock):
    monitor, stopping = open_site(MQTT_URL=mosquitto.url), threading.Event()

    def logger():
        for age in range(5000):
            if not stopping.is_set():
                publish(mosquitto.url, native(NOW - age * HOUR, W1=3.5))

    with running(monitor):
        (thread := threading.Thread(target=logger)).start()
        try:
            earlier = wait_for(lambda: len(monitor.store.read(RAW)))
            command("backup", tmp_path, tmp_path / "backup.zip")
        finally:
            stopping.set()
            thread.join()
        with pytest.raises(UserError, match="Stop it first"):
            restore(tmp_path / "backup.zip", tmp_path, Settings({}), NOW, replace=True)
    assert "replaces nothing" in command("backup", tmp_path, tmp_path / "backup.zip", status=2).stderr
    command("restore", tmp_path / "backup.zip", tmp_path / "new")
    with Monitor(tmp_path / "new", Settings({}), clock) as restored:
        restored.process()
        times = restored.store.read(VALUES)["time"].tolist()
        assert len(times) == restored.journal.database.scalar("SELECT count(*) FROM messages") >= earlier
        assert times[::-1] == [NOW - age * HOUR for age in range(len(times))]


@pytest.mark.parametrize("store", ["embedded", "influx"])
def test_existing_data_is_refused_or_put_aside(archive, tmp_path, influx_url, clock, store):
    site, settings = tmp_path / "new", on_influx(influx_url) if store == "influx" else Settings({})
    restore(archive, site, settings, NOW)
    (site / "site.toml").write_text(TRIAL + "# edited")
    with Monitor(site, settings, clock) as monitor:
        receive(monitor, native(NOW - 2 * HOUR, W1=9.0))
    before = files_in(site)
    with pytest.raises(UserError, match="--replace"):
        restore(archive, site, settings, NOW)
    assert files_in(site) == before

    aside = restore(archive, site, settings, NOW, replace=True).aside
    with Monitor(site, settings, clock) as monitor, closing(SqliteStore(next(aside.rglob("series.db")))) as kept:
        assert (len(monitor.store.read(RAW)), len(kept.read(RAW))) == (100, 101)
    assert [(folder / "site.toml").read_text() for folder in (site, aside / "site")] == [TRIAL, TRIAL + "# edited"]
    assert (aside / "journal.db").read_bytes() == before[site / "data/trial/journal.db"]


def test_an_influxdb_that_holds_the_site_is_not_written_over(archive, tmp_path, influx_url):
    restore(archive, tmp_path / "first", on_influx(influx_url), NOW)
    with pytest.raises(UserError, match="InfluxDB already holds"):
        restore(archive, tmp_path / "second", on_influx(influx_url), NOW)


def adding(name):
    return lambda members, manifest: (members.update({name: b"x"}), manifest["members"].append(name))


def newer_journal(members, _):
    members["data/journal.db"] = members["data/journal.db"][:60] + (99).to_bytes(4) + members["data/journal.db"][64:]


@pytest.mark.parametrize(
    ("edit", "complaint"),
    [
        (lambda _, manifest: manifest.update(format=2, rows=None), r"newer groundwatch \(format 2"),
        (newer_journal, r"backup.zip/data/journal.db: written by a newer"),
        (lambda members, _: members.pop("data/alerts.db"), "damaged"),
        (lambda members, _: members.update({"data/alerts.db": members["data/alerts.db"][:5000]}), "damaged"),
        (lambda members, _: members.update({"series/raw.jsonl": b'["W1",0,3.0]\n'}), "rows of 'raw' are missing"),
        (lambda members, _: members.update({"series/raw.jsonl": b'["W1"]\n'}), "damaged"),
        (adding("site/../../escaped"), "no backup holds"),
        (adding("site/..\\..\\escaped"), "no backup holds"),
        (adding("data/../escaped.db"), "no backup holds"),
    ],
)
def test_an_unsound_archive_is_refused_and_nothing_is_written(archive, tmp_path, edit, complaint):
    rewritten(archive, edit)
    before = set(tmp_path.rglob("*"))
    with pytest.raises(UserError, match=complaint):
        restore(archive, tmp_path / "new", Settings({}), NOW)
    assert set(tmp_path.rglob("*")) == before


@given(data=st.data())
def test_a_changed_or_cut_archive_is_refused_or_still_says_the_same(archive, data):
    def members(path):
        with ZipFile(path) as opened:
            return {name: opened.read(name) for name in opened.namelist()}

    whole, spoilt = archive.read_bytes(), archive.with_name("spoilt.zip")
    at = data.draw(st.integers(0, len(whole) - 1) | st.integers(len(whole) - 900, len(whole) - 1))
    spoilt.write_bytes(whole[:at] + data.draw(st.sampled_from([b"", bytes([whole[at] ^ 0x0C]) + whole[at + 1 :]])))
    try:
        check_archive(spoilt)
    except UserError as error:
        assert "spoilt.zip" in str(error)
    else:
        assert members(spoilt) == members(archive)


def test_files_from_outside_the_folder_are_restored_inside_it(open_site, tmp_path, tmp_path_factory):
    (file := tmp_path_factory.mktemp("elsewhere") / "ca.pem").write_text("a certificate")
    back_up(open_site(TRIAL + BROKER.format(file)), tmp_path / "backup.zip")
    file.unlink()
    manifest = restore(tmp_path / "backup.zip", tmp_path / "new", Settings({}), NOW).manifest
    assert [((tmp_path / "new" / place).read_text(), origin) for place, origin in manifest.outside.items()] == [
        ("a certificate", str(file))
    ]
    assert not file.exists()


def test_a_link_out_of_the_folder_is_not_followed(archive, tmp_path):
    (tmp_path / "new").mkdir()
    (tmp_path / "other.toml").write_text("another site's")
    (tmp_path / "new/site.toml").symlink_to(tmp_path / "other.toml")
    with pytest.raises(UserError, match="leads out"):
        restore(archive, tmp_path / "new", Settings({}), NOW, replace=True)
    assert (tmp_path / "other.toml").read_text() == "another site's"


def test_a_backup_from_the_wrong_store_is_refused(open_site, tmp_path, influx_url):
    filled(open_site(INFLUX_URL=influx_url))
    with pytest.raises(StoreUnavailable, match="set GROUNDWATCH_INFLUX_URL"):
        back_up(open_site(), tmp_path / "backup.zip")


def test_pieces_stay_small_and_hold_every_row_once(tmp_path, monkeypatch):
    monkeypatch.setattr(backup_series, "ROWS_PER_PIECE", 200)
    rows = [("W1", hour * 3_600_000, 1.0) for hour in range(-3000, 3000)] + [("W1", -(10**12), 2.0)]
    with closing(SqliteStore(tmp_path / "series.db")) as store:
        store.write(RAW, rows)
        found = list(pieces(store, RAW))
    assert max(map(len, found)) == 200
    assert sorted(row for piece in found for row in piece) == sorted(rows)


def test_moving_to_influxdb_survives_an_outage_and_a_repeat(open_site, influx_url, monkeypatch):
    with open_site() as embedded:
        expected = contents(filled(embedded).store)
    monitor = open_site(INFLUX_URL=influx_url)
    write = monitor.store.write

    def failing(table, rows):
        if table is VALUES:
            raise StoreUnavailable("away")
        return write(table, rows)

    with monkeypatch.context() as patch, pytest.raises(StoreUnavailable):
        patch.setattr(monitor.store, "write", failing)
        move_to_influxdb(monitor)
    with pytest.raises(UserError, match="move to InfluxDB is unfinished"):
        require_sound(monitor)
    counts, aside = move_to_influxdb(monitor)
    assert counts == {name: len(rows) for name, rows in expected.items()}
    assert move_to_influxdb(monitor) is None
    require_sound(monitor)
    assert contents(monitor.store) == expected
    with closing(sqlite3.connect(aside / "series.db")) as kept:
        assert kept.execute("SELECT count(*) FROM raw").fetchone() == (100,)


@pytest.mark.parametrize("trouble", ["another value", "dropped in silence"])
def test_a_move_that_does_not_add_up_keeps_the_embedded_store(open_site, influx_url, monkeypatch, trouble):
    receive(open_site(), native(NOW, W1=3.0), native(NOW - HOUR, W1=3.1))
    monitor = open_site(INFLUX_URL=influx_url)
    if trouble == "another value":
        receive(monitor, native(NOW, W1=4.0))
    else:
        write = monitor.store.write
        monkeypatch.setattr(monitor.store, "write", lambda table, rows: write(table, rows[1:]))
    with pytest.raises(UserError, match="1 of 2 rows of W1 in 'raw' were not copied"):
        move_to_influxdb(monitor)
    assert (monitor.folder / "series.db").exists()
