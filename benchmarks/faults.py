"""Nothing is lost under faults: python -m benchmarks.faults

Each fault strikes a real `groundwatch run` while simulated readings pass through a broker, or by HTTP, into InfluxDB.
"""

import argparse
import json
import os
import re
import resource
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import rig
from benchmarks.faults_http import over_http
from benchmarks.faults_proxy import SlowProxy
from benchmarks.faults_trial import Failed, Trial, require, wait
from benchmarks.publisher import acknowledgements
from tests.support.servers import Influx, Mailbox, Server, free_port

RECOVERED = "The monitoring service works again"
LOG_PACKETS = "log_type debug"


def killed(trial: Trial, kills: int = 10) -> str:
    """SIGKILL at a random moment of the time that a wave of messages takes to be stored and reported."""
    service, (first, *waves) = trial.begin(), trial.waves(kills + 1)
    trial.publish(first)
    began, published, busy = time.monotonic(), len(first), 0
    trial.wait_for_values(published)
    wave_s = time.monotonic() - began
    for wave in waves:
        trial.publish(wave)
        time.sleep(trial.random.uniform(0, 1.2 * wave_s))
        service.kill()
        published += len(wave)
        busy += trial.count() < published
        service.start().wait_until_healthy()
    return f"{len(waves)} kills, {busy} with readings under way"


def embedded_broker(trial: Trial, stops: Sequence[int] = (signal.SIGTERM, signal.SIGKILL) * 2) -> str:
    """The service is stopped and killed under a logger that sends again only what was not acknowledged."""
    service = trial.service = trial.add_service(BROKER=f"127.0.0.1:{(port := free_port())}")
    acknowledged, share = [0], len(trial.packets) // (len(stops) + 1)

    def send() -> None:
        """From the very first moment at which the port answers."""
        while acknowledged[0] < len(trial.packets) and not ended.wait(0.001):
            with suppress(OSError):
                for count in acknowledgements(port, trial.packets[acknowledged[0] :], window=50):
                    acknowledged[0] += count

    trial.callback((ended := threading.Event()).set)
    threading.Thread(target=send, daemon=True).start()
    for number, stop in enumerate(stops, 1):
        wait(lambda number=number: acknowledged[0] >= number * share, "the logger is heard", 0.001)
        service.process.send_signal(stop)
        service.process.wait()
        service.start()
    wait(lambda: acknowledged[0] == len(trial.packets), "everything is acknowledged")
    return f"{len(stops)} stops and kills under a logger that never paused"


def store_down(trial: Trial) -> str:
    """InfluxDB is killed in the middle of the stream."""
    service, (before, during, after) = trial.begin(), trial.waves(3)
    trial.publish(before)
    wait(lambda: trial.count("raw"), "storing begins")
    _kill(trial.influx)
    try:
        trial.publish(during)
        wait(lambda: service.complains_of("InfluxDB"), "/healthz names the store")
        wait(lambda: trial.told("limits cannot be judged"), "the operators hear of the outage")
        wait(lambda: service.metric("messages_total") == len(before) + len(during), "the journal takes everything")
        waiting = service.metric("backlog_messages")
    finally:
        trial.influx.start()
    trial.publish(after)
    wait(lambda: trial.told(RECOVERED), "the operators hear of the recovery")
    return f"{waiting:,.0f} waited in the journal; operators told"


def store_slow(trial: Trial) -> str:
    """Each request takes 0.2 s longer, and four writes are carried out but answered with a timeout."""
    proxy = trial.enter_context(SlowProxy(trial.influx.port))
    trial.begin(INFLUX_URL=trial.url.replace(f":{trial.influx.port}/", f":{proxy.server_port}/"))
    proxy.delay_s = 0.2
    for wave in trial.waves(4):
        proxy.lose_next_answer = True
        trial.publish(wave)
        wait(lambda: not proxy.lose_next_answer, "a write is tried")
    return f"{proxy.answers_lost} answers lost"


def store_refuses(trial: Trial) -> str:
    """A retention policy refuses the oldest 1% of the readings, which are strewn among the others."""
    hours = max(1, len(trial.times) // 100)
    trial.times[:hours] = [moment - 24 * 3650 * rig.HOUR + 24 * 30 * rig.HOUR for moment in trial.times[:hours]]
    packets, old = rig.single_readings(trial.times, trial.values), hours * trial.values[0].size
    trial.packets = packets[old:]
    for packet in packets[:old]:
        trial.packets.insert(trial.random.randrange(len(trial.packets)), packet)
    trial.influx.keep(trial.url, 3000)
    service = trial.begin()
    trial.publish(trial.packets)
    trial.wait_for_values(len(packets) - old)
    wait(lambda: service.metric("backlog_messages") == 0, "the journal is worked off")
    reasons = [entry["reason"] for entry in json.loads(service.command("rejected", "--json").stdout)]
    require(
        len(reasons) == old and all("retention" in each for each in reasons), "each refusal is kept with its reason"
    )
    require(trial.count("raw") == len(packets) - old, "only those were refused")
    trial.influx.keep(trial.url, 0)
    require(service.command("replay").returncode == 0, "replay works beside the service")
    return f"{old:,} refused and listed, the rest stored; then replayed"


def broker_restarted(trial: Trial) -> str:
    """Mosquitto saves its queues and restarts, three times. The loggers send nothing again."""
    trial.begin()
    for wave in trial.waves(3):
        trial.publish(wave)
        trial.broker.stop()
        trial.broker.start()
    return f"3 restarts, {len(trial.packets):,} delivered or saved"


def broker_forgets(trial: Trial) -> str:
    """Mosquitto is killed with a queue that it has not saved. Then the loggers send everything again."""
    service, (first, second, _) = trial.begin(LOG_PACKETS), trial.waves(3)
    trial.publish(first)
    wait(lambda: service.metric("messages_total"), "messages arrive")
    service.process.send_signal(signal.SIGSTOP)  # so that there is a queue
    trial.publish(second)
    _kill(trial.broker)
    service.process.send_signal(signal.SIGCONT)
    acknowledged = _acknowledged(trial)
    trial.broker.start()
    wait(lambda: trial.told("lost the session"), "the operators hear that readings may be missing")
    service.wait_until_healthy()
    delivered = int(service.metric("messages_total"))
    require(delivered >= acknowledged, "the journal has all that the broker saw acknowledged")
    trial.wait_for_values(delivered)
    trial.publish(trial.packets)
    return f"of {len(first) + len(second):,} sent, {delivered:,} delivered and stored; then all sent again"


def disk_full(trial: Trial) -> str:
    """No file of the process can be written: its limit on file size is set to nothing."""
    service = trial.begin(LOG_PACKETS)
    usual = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
    return _without_room(
        trial,
        fill=lambda: resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (0, usual[1])),
        free=lambda: resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, usual),
    )


def tmpfs_full(trial: Trial) -> str:
    """The data folder is a small file system of its own, and another file fills it. Needs the right to mount."""
    (data := trial.folder / "data0").mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=256m", "tmpfs", data]).returncode:
        raise SystemExit("This fault needs the right to mount a tmpfs.")
    trial.callback(subprocess.run, ["umount", "--lazy", data])
    trial.begin(LOG_PACKETS)

    def fill() -> None:
        with (data / "ballast").open("wb", buffering=0) as ballast:
            while os.statvfs(data).f_bavail:
                try:
                    ballast.write(bytes(1 << 20))
                except OSError:
                    return

    return _without_room(trial, fill, free=(data / "ballast").unlink)


def _without_room(trial: Trial, fill: Callable[[], object], free: Callable[[], object]) -> str:
    service, (before, during, after) = trial.service, trial.waves(3)
    trial.publish(before)
    wait(lambda: trial.count("raw"), "storing begins")
    fill()
    trial.publish(during)
    wait(lambda: service.complains_of("not acknowledging"), "/healthz says that nothing is acknowledged")
    wait(lambda: trial.told("cannot be written"), "the operators hear of it")
    acknowledged, journalled = _acknowledged(trial), int(service.metric("messages_total"))
    require(acknowledged <= journalled < len(before) + len(during), "only what is on disk is acknowledged")
    free()
    trial.publish(after)
    wait(lambda: trial.told(RECOVERED), "the operators hear of the recovery")
    return f"{len(before) + len(during) - journalled:,} left with the broker; operators told; no restart"


def mail_down(trial: Trial) -> str:
    """The mail server is away until every breach has happened, and the service is killed meanwhile."""
    mailbox = Mailbox()
    trial.write_site('email = "desk@city.example"\n')
    service = trial.begin(SMTP_URL=mailbox.url)
    trial.publish(trial.packets)
    trial.verify()
    wait(lambda: service.metric("failing_channels") == 1, "the failing channel is counted")
    service.kill()
    trial.callback(mailbox.start().stop)
    service.start()
    wait(lambda: trial.breaches_in(mailbox.texts()).keys() == trial.gauges, "each breach arrives by mail")
    return f"the webhook was not held up; all breaches came in {len(mailbox.messages)} mail afterwards"


def bad_site_file(trial: Trial) -> str:
    """The site file is broken, and later mended with a new recipient, each time in the middle of the stream."""
    service, (before, during, after) = trial.begin(), trial.waves(3)
    trial.publish(before)
    service.process.send_signal(signal.SIGHUP)
    wait(lambda: "is now in force" in "".join(service.log), "SIGHUP reloads")
    trial.write_site('[[sensors]]\nid = "X"\nkind = "water"\n')
    service.process.send_signal(signal.SIGHUP)
    wait(lambda: "sensors &#39;X&#39;, kind" in service.get(""), "the page names the mistake")
    require("sensors 'X', kind" in "".join(service.log), "the log names the mistake")
    trial.publish(during)
    trial.wait_for_values(len(before) + len(during))
    require(service.health()["healthy"], "monitoring goes on")
    trial.write_site(f'[[recipients]]\nid = "chief"\nrules = []\nwebhook = "{trial.webhook.url}"\n')
    trial.publish(after)
    wait(lambda: "".join(service.log).count("is now in force") == 2, "the mended file is taken")
    return "the old file stayed in force until the new one was mended"


def second_run(trial: Trial) -> str:
    """A second `run` on the same data folder, with a page address of its own."""
    service, (before, after) = trial.begin(), trial.waves(2)
    trial.publish(before)
    second = service.command("run", HTTP=f"127.0.0.1:{free_port()}")
    require(second.returncode == 2 and "already runs" in second.stderr, "the second run is refused")
    trial.publish(after)
    require("connection was lost" not in "".join(service.log), "the first keeps its session")
    return "refused with status 2"


def ingester_killed(trial: Trial) -> str:
    """Two ingesters share the stream with the analysing process. One is killed, and its share arrives late."""
    trial.begin(MQTT_SHARE="city")
    one, other = (trial.add_service(MQTT_SHARE="city", ROLE="ingester") for _ in range(2))
    for each in (one, other):
        each.wait_until_healthy()
    before, during, after = trial.waves(3)
    trial.publish(before)
    wait(lambda: one.metric("messages_total"), "the ingester has its share")
    one.kill()
    trial.publish(during)
    one.start().wait_until_healthy()
    trial.publish(after)
    trial.wait_for_values(len(trial.packets))
    return "shares of " + ", ".join(f"{each.metric('messages_total'):,.0f}" for each in trial.services)


def _kill(server: Server) -> None:
    server.process.kill()
    server.process.wait()


def _acknowledged(trial: Trial) -> int:
    """By the broker's own log."""
    return len(re.findall(rb"Received PUBACK from groundwatch-", (trial.broker.folder / "log").read_bytes()))


USUAL = [
    *(killed, embedded_broker, store_down, store_slow, store_refuses, broker_restarted, broker_forgets),
    *(disk_full, mail_down, bad_site_file, second_run, ingester_killed, over_http),
]


def main() -> None:
    faults = {fault.__name__: fault for fault in (*USUAL, tmpfs_full)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readings", type=int, default=100_000, help="for each fault; at least 1,000")
    parser.add_argument("--fault", choices=faults, action="append", help="only this one; may be repeated")
    parser.add_argument("--seed", type=int, default=1, help="of the breaches' times and the kills' moments")
    options = parser.parse_args()
    if options.readings < 1000:
        parser.error("--readings: give at least 1000")
    failures = 0
    with TemporaryDirectory() as root, Influx(Path(root, "influx")) as influx:
        for fault in [faults[name] for name in dict.fromkeys(options.fault or [])] or USUAL:
            (folder := Path(root, fault.__name__)).mkdir()
            began = time.monotonic()
            try:
                with Trial(folder, influx, options.readings, options.seed) as trial:
                    story = fault(trial)
                    outcome = f"{trial.verify()}; {story}"
            except Failed as failure:
                failures, outcome = failures + 1, f"FAILED. {failure}"
            print(f"{fault.__name__:<17}{time.monotonic() - began:4.0f} s  {outcome}", flush=True)
    raise SystemExit(failures > 0)


if __name__ == "__main__":
    main()
