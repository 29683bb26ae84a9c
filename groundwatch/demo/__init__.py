"""A simulated district. It enters groundwatch as any site does: a site file, an import, and MQTT."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from groundwatch.demo.decisions import record_decisions
from groundwatch.demo.district import District, simulate
from groundwatch.demo.health import health, report_history
from groundwatch.demo.layout import write_site
from groundwatch.demo.particulars import enter_particulars
from groundwatch.errors import Place, UserError
from groundwatch.language import Text
from groundwatch.monitor.entry.importing import import_readings
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import Settings
from groundwatch.site.times import Clock, start_of_day, system_clock

PUBLISH_EVERY_S = 20

_TAKEN = Text(
    "{folder} holds a site that is not the demo. Name a new folder.",
    "{folder} にはデモ以外のサイトがあります。新しいフォルダーを指定してください。",
)
_UNWRITABLE = Text(
    "cannot be written ({why}). Name a new folder.", "書き込めません（{why}）。新しいフォルダーを指定してください。"
)


@contextmanager
def open_demo(
    folder: Path, settings: Settings | None = None, clock: Clock = system_clock, today: datetime | None = None
) -> Iterator[tuple[Monitor, District]]:
    """Write the site and import its history up to the clock's time. The story is laid out around `today`."""
    story = folder / "simulated.txt"
    if story.exists():
        today = datetime.fromisoformat(story.read_text("utf-8").split()[-1])
    elif (folder / "site.toml").exists():
        raise UserError(_TAKEN.format(folder=folder))
    else:
        today = start_of_day(today or clock(), District.ZONE)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            story.write_text(f"This site is simulated. Its story is laid out around {today.isoformat()}\n", "utf-8")
        except OSError as error:
            raise UserError(_UNWRITABLE.format(why=error.strerror), Place(file=folder)) from None
        write_site(folder, today)
    district = simulate(today)
    with Monitor(folder, settings, clock) as monitor:
        import_readings(monitor, "simulated history", district.readings(until=clock()))
        report_history(monitor, today)
        record_decisions(monitor)
        enter_particulars(monitor, today)
        monitor.analyse()
        yield monitor, district


def publish_live(monitor: Monitor, district: District, stopping: threading.Event) -> None:
    """Play the district's loggers over MQTT until told to stop."""
    broker = monitor.settings.broker
    client = broker.client()
    client.connect_async(broker.host, broker.port)
    client.loop_start()
    since, wait_s = monitor.clock(), 2
    while not stopping.wait(wait_s):
        now = monitor.clock().replace(microsecond=0)
        for logger, values in district.live(since, now).items():
            report = {"time": now.isoformat(), "values": values, "health": health(logger, now, district.today)}
            message = json.dumps(report)
            client.publish(f"groundwatch/{monitor.site.id}/{logger}/up", message, qos=1)
        since, wait_s = now, PUBLISH_EVERY_S
    client.disconnect()
    client.loop_stop()
