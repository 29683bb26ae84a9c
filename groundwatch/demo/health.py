"""Simulated batteries and radio links. One battery is failing, and one logger has been swapped."""

import json
import math
import random
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from groundwatch.demo.district import District
from groundwatch.ingest.messages import Message
from groundwatch.ingest.payloads.routes import OWN_BROKER
from groundwatch.monitor.monitor import Monitor
from groundwatch.site.times import DAY, start_of_day, to_ms
from groundwatch.store import HEALTH

HISTORY = timedelta(days=30)
REPORT_EVERY = timedelta(hours=12)
FAILING = "logger-S2"
FAILS_DAY = 12  # when it reaches 3.0 V
FAILING_V_PER_DAY = 0.025
ON_THE_BENCH = {"W3": 5.2}


def health(logger: str, time: datetime, today: datetime) -> dict[str, float]:
    """A lithium cell that is changed every two years and sags in the cold, on a link that fades a little."""
    own, moment = random.Random(logger), random.Random(f"{logger} {to_ms(time)}")
    days = to_ms(time) / 86_400_000
    used = (days / 730 + own.random()) % 1
    signal_dbm, volts = own.uniform(-105, -75) + moment.gauss(0, 2), 3.62 - 0.2 * used
    if logger == FAILING:
        volts = min(3.55, max(2.75, 3.0 + FAILING_V_PER_DAY * (FAILS_DAY - (time - today) / DAY)))
    return {
        "battery_v": round(volts + 0.01 * math.cos(2 * math.pi * (days - 0.2)), 3),
        **({} if logger == FAILING else {"battery_pct": round(100 - 55 * used)}),
        "rssi_dbm": round(signal_dbm),
        "snr_db": round((signal_dbm + 110) / 4 + moment.gauss(0, 0.5), 1),
    }


def report_history(monitor: Monitor, today: datetime) -> None:
    """Journal the reports that are missing from the last weeks, as native messages."""
    now, stored = monitor.clock(), monitor.store.latest(HEALTH)
    heard = stored["time"].max() if len(stored) else now - HISTORY
    first = start_of_day(now - HISTORY, District.ZONE)
    times = [first + step * REPORT_EVERY for step in range((HISTORY + DAY) // REPORT_EVERY)]
    if missing := [time for time in times if heard < time <= now]:
        monitor.journal.append(_messages(monitor, missing, today))
        monitor.process()


def _messages(monitor: Monitor, times: Sequence[datetime], today: datetime) -> Iterator[Message]:
    for logger in monitor.site.loggers:
        reports: list[dict[str, object]] = [
            {"time": time.isoformat(), "health": health(logger.id, time, today)}
            for time in times
            if logger.at(to_ms(time))
        ]
        if logger.removed and times[0] <= logger.removed + DAY <= times[-1]:  # someone powered it in the office
            reports.append({"time": (logger.removed + DAY).isoformat(), "values": ON_THE_BENCH})
        topic = f"groundwatch/{monitor.site.id}/{logger.id}/up"
        yield Message(to_ms(monitor.clock()), OWN_BROKER, topic, json.dumps({"readings": reports}).encode())
