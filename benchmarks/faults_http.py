"""Faults under loggers that send by HTTP, each with its own key."""

import resource
import signal
import threading
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException

from benchmarks.faults_trial import Trial, require, wait
from groundwatch.dashboards.page.accounts import Accounts
from groundwatch.dashboards.page.keys import Grant
from groundwatch.site.times import system_clock
from tests.support.servers import free_port


def over_http(trial: Trial, stops: Sequence[int] = (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL)) -> str:
    """The disk fills, then the service is killed and stopped. Loggers send again only what got no 200."""
    service = trial.service = trial.add_service(BROKER=f"127.0.0.1:{free_port()}")
    service.wait_until_healthy()
    statuses: list[int] = []
    trial.callback((ended := threading.Event()).set)

    def send(key: str, payloads: list[bytes]) -> None:
        while payloads and not ended.wait(0.05):
            with (
                suppress(OSError, HTTPException),
                closing(HTTPConnection("127.0.0.1", service.port, timeout=60)) as link,
            ):
                while payloads:
                    link.request("POST", "/sites/bench/up", payloads[-1], {"Authorization": f"Bearer {key}"})
                    (reply := link.getresponse()).read()
                    statuses.append(reply.status)
                    if reply.status != 200:
                        break
                    payloads.pop()

    with closing((accounts := Accounts(service.data / "bench")).database):
        names = [f"L{number}" for number in range(trial.loggers)]
        keys = {name: accounts.keys.add(name, Grant(logger=name), system_clock()) for name in names}
    for name, key in keys.items():
        own = [payload for topic, payload in reversed(trial.packets) if topic.split("/")[2] == name]
        threading.Thread(target=send, args=[key, own], daemon=True).start()

    def wait_for_share(number: int) -> None:
        share = len(trial.packets) * number // (len(stops) + 2)
        wait(lambda: statuses.count(200) >= share, "the loggers are heard", 0.01)

    wait_for_share(1)
    usual = resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    wait(lambda: statuses.count(503) >= trial.loggers, "a full disk is answered with 503")
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, usual)
    for number, stop in enumerate(stops, 2):
        wait_for_share(number)
        service.process.send_signal(stop)
        service.process.wait()
        service.start()
    wait_for_share(len(stops) + 2)
    counts = Counter(statuses)
    require(429 not in counts, "no backlog meets the limit on rate")
    return f"a full disk ({counts[503]} answers of 503) and {len(stops)} stops and kills under {len(keys)} loggers"
