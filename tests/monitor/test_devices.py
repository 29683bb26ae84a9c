"""Which logger was where, and when."""

import base64
import io
from datetime import timedelta

import pandas as pd
import pytest
from typer.testing import CliRunner

from groundwatch.cli import app
from groundwatch.errors import UserError
from groundwatch.ingest.amendments import Action, Amendments
from groundwatch.ingest.broker_logins import publishers
from groundwatch.monitor.answers import answers
from groundwatch.monitor.entry import placing
from groundwatch.monitor.entry.importing import Choices, prepare
from groundwatch.site import Level
from groundwatch.site.signature import Signature
from groundwatch.site.times import to_ms
from groundwatch.store import HEALTH, VALUES
from tests.support.api import calling
from tests.support.sites import HEAD, HOUR, NOW, command, native, receive

WELLS = HEAD + "".join(f'[[sensors]]\nid = "W{n}"\nkind = "water_level"\ntarget_depth_m = 3.0\n' for n in (1, 2))
FEED = '[[feeds]]\ntopic = "v3/app/devices/+/up"\nformat = "ttn"\n'


def at(hours):
    return (NOW + hours * HOUR).isoformat()


def loggers(swap=None, move=None, field="W1"):
    old = f'[[loggers]]\nid = "old"\nsensors = {{ W1 = "{field}" }}\n'
    if swap is None:
        return WELLS + FEED + old
    moves = f'moves = [{{ installed = {at(move)}, sensors = {{ W2 = "{field}" }} }}]\n' if move else ""
    new = f'[[loggers]]\nid = "new"\ninstalled = {at(swap)}\nsensors = {{ W1 = "{field}" }}\n'
    return f"{WELLS}{FEED}{old}removed = {at(swap)}\n{moves}{new}"


def by_mqtt(monitor, logger, hours, value):
    message = native(NOW + hours * HOUR, W1=value) | {"health": {"battery_v": 2.5 if logger == "old" else 3.6}}
    receive(monitor, message, topic=f"groundwatch/trial/{logger}/up")


def by_radio(monitor, logger, hours, value):
    uplink = {"f_port": 1, "f_cnt": 100 + hours, "frm_payload": base64.b64encode(str(value).encode()).decode()}
    uplink |= {"received_at": at(hours), "decoded_payload": {"W1": value, "battery_v": 2.5 if logger == "old" else 3.6}}
    message = {"end_device_ids": {"device_id": logger}, "uplink_message": uplink}
    receive(monitor, message, topic=f"v3/app/devices/{logger}/up")


def good(monitor, sensor):
    rows = monitor.store.read(VALUES, sensor=sensor).query("quality == 'good'")
    return {(time - NOW) // HOUR: value for time, value in zip(rows["time"], rows["value"], strict=True)}


@pytest.fixture(params=[by_mqtt, by_radio])
def send(request, clock):
    def sent(monitor, logger, hours, value):
        clock.now = max(clock.now, NOW + hours * HOUR)
        request.param(monitor, logger, hours, value)

    return sent


def test_a_replaced_logger_writes_only_where_it_was(open_site, send):
    monitor = open_site(loggers(swap=2, move=4))
    send(monitor, "new", 1, 0.11)  # on the bench, before
    send(monitor, "old", 2, 5.2)
    send(monitor, "new", 2, 3.12)
    send(monitor, "old", 4, 3.44)
    send(monitor, "old", 1, 3.11)  # its backlog
    assert (good(monitor, "W1"), good(monitor, "W2")) == ({1: 3.11, 2: 3.12}, {4: 3.44})
    kept = monitor.journal.rejections()
    assert ["was not installed" in each.reason for each in kept] == [True, True]
    assert "5.2" in kept[0].payload
    assert len(monitor.store.read(HEALTH, logger="old", metric="battery_v")) == 3


def test_a_logger_on_the_bench_leaves_the_sites_state_alone(open_site, send):
    monitor = open_site(loggers(swap=0).replace("[[feeds]]", f"retired = {at(0)}\n[[feeds]]"))
    for hours in range(4):
        send(monitor, "old", hours, 5.2)
        send(monitor, "new", hours, 3.1 + hours / 100)
    monitor.analyse()
    assert (answers(monitor).safe.key, len(monitor.journal.rejections())) == ("normal", 4)
    for hours in range(4, 7):
        send(monitor, "new", hours, "x")
    assert answers(monitor).safe.key == "unknown"


def test_dates_entered_late_and_then_corrected_put_things_right(open_site, send):
    monitor = open_site(loggers())
    send(monitor, "old", 1, 3.11)
    send(monitor, "old", 2, 3.12)
    for hours in (3, 4, 5):
        send(monitor, "old", hours, 1.0 + hours / 100)  # in the air, and then in W2
    send(monitor, "new", 3, 3.13)
    assert monitor.alerts.levels()["limit", "W1"] is Level.CRITICAL

    monitor = open_site(loggers(swap=2, move=5))  # an hour too early
    monitor.process()
    assert (good(monitor, "W1"), good(monitor, "W2")) == ({1: 3.11, 3: 3.13}, {5: 1.05})
    assert ("limit", "W1") not in monitor.alerts.levels()
    send(monitor, "new", 4, 3.14)  # late, for a time that the old one had taken

    monitor = open_site(loggers(swap=3, move=5))
    monitor.process()
    monitor.replay(only_rejected=False)
    assert good(monitor, "W1") == {1: 3.11, 2: 3.12, 3: 3.13, 4: 3.14}
    assert [each.action for each in Amendments(monitor.journal).all()] == [Action.REASSIGN] * 2
    assert [each.reason.count("was not installed") for each in monitor.journal.rejections()] == [1, 1]


def test_a_removed_logger_has_no_alerts(open_site, clock):
    both = '[[loggers]]\nid = "{}"\nsensors = ["W1", "W2"]\n'
    monitor = open_site(WELLS + both.format("old"))
    receive(monitor, native(NOW, W1=3.1, W2=3.2) | {"health": {"battery_v": 2.5}}, topic="groundwatch/trial/old/up")
    monitor.analyse()
    clock.now += timedelta(days=2)
    monitor.analyse()
    assert set(monitor.alerts.levels()) == {("battery", "old"), ("outage", "old")}

    monitor = open_site(f"{WELLS}{both.format('old')}removed = {at(48)}\n{both.format('new')}installed = {at(48)}\n")
    receive(monitor, native(clock.now, W1=3.1, W2=3.2), topic="groundwatch/trial/new/up")
    monitor.analyse()
    assert not monitor.alerts.levels()
    assert {
        alert.finding.summary.en for alert in monitor.alerts.between(NOW, clock.now) if alert.finding.unwatched
    } == {"The logger old was taken out."}


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (
            loggers(swap=2).replace(f"installed = {at(2)}", f"installed = {at(1)}"),
            "already belongs to the logger 'old'",
        ),
        (loggers(swap=2, move=1), "out of order"),
    ],
)
def test_dates_that_cannot_be_are_refused(open_site, text, problem):
    with pytest.raises(UserError, match=problem):
        open_site(text)


def test_a_swap_that_is_only_planned_hides_no_outage(open_site, clock):
    both = '[[loggers]]\nid = "{}"\nsensors = ["W1", "W2"]\n'
    monitor = open_site(f"{WELLS}{both.format('old')}removed = {at(99)}\n{both.format('new')}installed = {at(99)}\n")
    receive(monitor, native(NOW, W1=3.1, W2=3.2), topic="groundwatch/trial/old/up")
    monitor.analyse()
    clock.now += timedelta(days=2)
    monitor.analyse()
    assert {rule for rule, _ in monitor.alerts.levels()} in ({"outage"}, {"silence"})


def test_a_files_battery_column_goes_to_the_logger_of_its_time(open_site, tmp_path):
    monitor, file = open_site(loggers(swap=-2)), tmp_path / "card.csv"
    file.write_text(
        f"time,W1,Batt (mV),Signal (V)\n{at(-3)},3.1,3050,-90\n{at(-2)},3.2,3600,-91\n{at(-1)},3.3,99999,-92\n"
    )
    with pytest.raises(UserError, match="no unit of rssi_dbm"):
        prepare(monitor, file, Choices(sensors={"Signal": "rssi_dbm"}))
    done = command("import", tmp_path, file, "--map", "Batt=battery_v")
    assert "1 values are left out" in done.stdout + done.stderr
    assert monitor.store.read(HEALTH)[["logger", "value"]].to_numpy().tolist() == [["new", 3.6], ["old", 3.05]]
    assert good(monitor, "W1") == {-3: 3.1, -2: 3.2, -1: 3.3}


def test_a_logger_that_is_rewritten_for_its_next_well_keeps_what_it_measured_at_the_first(open_site, send):
    monitor = open_site(loggers())
    for hours, value in ((1, 3.11), (2, 5.2), (4, 3.44)):
        send(monitor, "old", hours, value)
    placed = '[[loggers]]\nid = "{}"\nsensors = {{ {} = "W1" }}\ninstalled = {}\n'
    monitor = open_site(WELLS + FEED + placed.format("old", "W2", at(4)) + placed.format("new", "W1", at(2)))
    monitor.process()
    assert (good(monitor, "W1"), good(monitor, "W2")) == ({1: 3.11}, {4: 3.44})
    assert len(monitor.journal.rejections()) == 1


def test_a_late_removal_counts_for_a_logger_that_lists_no_sensors(open_site, clock):
    clock.now += 3 * HOUR
    monitor = open_site(text := WELLS + '[[loggers]]\nid = "old"\n')
    for logger, hours, value in (("old", 1, 3.11), ("old", 2, 5.2), ("new", 3, 3.13)):
        by_mqtt(monitor, logger, hours, value)
    (monitor := open_site(f"{text}removed = {at(2)}\n")).process()
    assert good(monitor, "W1") == {1: 3.11, 3: 3.13}


def test_a_swapped_gateway_still_delivers_what_it_holds(open_site):
    monitor = open_site(loggers() + 'gateway = "G1"\n[[loggers]]\nid = "G1"\n')
    by_mqtt(monitor, "old", -4, 3.1)
    for old, new, hours in (("G1", "G2", -2), ("G2", "G3", -1)):
        swap = placing.swapped(monitor.site, monitor.site.logger[old], new, "", NOW + hours * HOUR)
        placing.record(monitor, swap, Signature("Sato", "lightning"))
    for gateway, hours in (("G3", 0), ("G1", -3)):
        receive(
            monitor, native(NOW + hours * HOUR, W1=3.1) | {"logger": "old"}, topic=f"groundwatch/trial/{gateway}/up"
        )
    assert (list(good(monitor, "W1")), monitor.journal.rejections()) == ([-4, -3, 0], [])
    assert "groundwatch/trial/old/up" in publishers(monitor.site)["G1"]


def test_a_well_that_left_the_site_file_is_still_exported(open_site, tmp_path):
    by_mqtt(open_site(WELLS), "old", 0, 3.11)
    monitor = open_site(WELLS.replace("W1", "W3"))
    monitor.process()
    monitor.store.write(VALUES, [("W0", to_ms(NOW), 2.5, "good", "")])  # its kind was never noted
    done = CliRunner().invoke(app, ["export", str(tmp_path)])
    rows = ["2026-04-01T12:00:00+09:00,W0,2.5,,good", "2026-04-01T12:00:00+09:00,W1,3.11,m,good"]
    assert (done.stdout.splitlines()[1:], "W0, W1" in done.stderr) == (rows, True)
    assert CliRunner().invoke(app, ["export", str(tmp_path), "--sensor", "W1"]).stdout.splitlines()[1:] == rows[1:]
    with calling(monitor) as client:
        assert client.get("values").text.splitlines()[1:] == rows
        sheets = pd.read_excel(io.BytesIO(client.get("values?format=xlsx").content), None, engine="calamine")
    assert sheets["Removed sensors"]["value"].tolist() == [2.5, 3.11]
