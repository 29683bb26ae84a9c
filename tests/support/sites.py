"""Sites, clocks and ways to feed them."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from groundwatch.analysis.metrics.drift import DIP_CURVE
from groundwatch.ingest.messages import Message
from groundwatch.ingest.mqtt import Broker
from groundwatch.service.runner import serve
from groundwatch.site.times import to_ms
from groundwatch.store import CURVES
from tests.support.servers import wait_for

NOW = datetime(2026, 4, 1, 3, tzinfo=UTC)
HOUR = timedelta(hours=1)
TOPIC = "groundwatch/trial/logger-1/up"
HEAD = '[site]\nid = "trial"\nname = "Trial block"\ntimezone = "Asia/Tokyo"\n'
TRIAL = f"""{HEAD}
[[sensors]]
id = "W1"
kind = "water_level"
target_depth_m = 3.0

[[sensors]]
id = "S1"
kind = "settlement"
limits_mm = {{ caution = 20, warning = 30, critical = 40 }}
"""


class FakeClock:
    def __init__(self, now=NOW):
        self.now = now

    def __call__(self):
        return self.now


def native(time, **values):
    return {"time": time.isoformat(), "values": values}


def as_bytes(payload):
    return payload if isinstance(payload, bytes) else json.dumps(payload).encode()


def receive(monitor, *payloads, topic=TOPIC, retained=False):
    """What the service does with messages, without a broker."""
    monitor.journal.append(Message(to_ms(monitor.clock()), "", topic, as_bytes(p), retained) for p in payloads)
    monitor.process()


def publish(broker, *payloads, topic=TOPIC, retain=False):
    broker = broker if isinstance(broker, Broker) else Broker.from_url(broker, "the test")
    client = broker.client()
    client.connect(broker.host, broker.port)
    client.loop_start()
    for sent in [client.publish(topic, as_bytes(payload), qos=1, retain=retain) for payload in payloads]:
        wait_for(sent.is_published)
    client.disconnect()
    client.loop_stop()


def healthy(address):
    import httpx

    try:
        return httpx.get(f"{address}healthz", timeout=30).status_code == 200
    except httpx.TransportError:
        return False


@contextmanager
def running(*monitors):
    """The real service, once it is subscribed. Gives the page's address."""
    with serve(monitors) as address:
        wait_for(lambda: healthy(address))
        yield address


def command(*arguments, environment=None, status=0):
    """Run the groundwatch command as a user would."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("GROUNDWATCH_")}
    done = subprocess.run(
        [sys.executable, "-m", "groundwatch", *map(str, arguments)],
        env=inherited | dict(environment or {}),
        capture_output=True,
        text=True,
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def dips_of(history, sensor_id):
    """A sensor's stored hand checks."""
    return history.store.read(CURVES, None, history.at, subject=sensor_id, metric=DIP_CURVE).set_index("time")["value"]
