"""Write a small simulated site as this release stores it: python scripts/freeze-format.py tests/formats/3

The tests of every later release must open it. Once a format is released, its folder is never written again.
"""

import json
import sqlite3
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from groundwatch.dashboards.page.accounts import Accounts, Role
from groundwatch.dashboards.page.keys import Grant
from groundwatch.dashboards.page.restriction import Restriction
from groundwatch.deployment.backup import back_up
from groundwatch.ingest.messages import Message
from groundwatch.monitor import earthquakes, site_versions
from groundwatch.monitor.entry import amendments, hand_readings
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import Settings
from groundwatch.reports import preparation
from groundwatch.site.signature import signed
from groundwatch.site.times import to_ms

NOW = datetime(2026, 4, 1, 3, tzinfo=UTC)
HOUR = timedelta(hours=1)
SITE = """[site]
id = "frozen"
notice = "Simulated data"

[[sensors]]
id = "W1"
kind = "water_level"
target_depth_m = 3.0

[[sensors]]
id = "S1"
kind = "settlement"
limits_mm = { caution = 20, warning = 30, critical = 40 }

[[recipients]]
id = "duty-desk"
webhook = "${HOOK}"
"""


def message(payload: object) -> Message:
    return Message(to_ms(NOW), "", "groundwatch/frozen/logger-1/up", json.dumps(payload).encode(), False)


def reading(hours_ago: float, **values: float) -> Message:
    return message({"time": (NOW - hours_ago * HOUR).isoformat(), "values": values})


def fill(monitor: Monitor) -> None:
    site_versions.edit_site(monitor, lambda file: file["site"].add("name", "模擬地区"), signed("管理者", "名称を追加"))
    preparation.write(monitor, {"job": "模擬業務"}, lambda: signed("担当", "report"), 0)
    monitor.journal.append([reading(hours, W1=3.5 + hours / 100, S1=35 - hours / 10) for hours in range(1, 7)])
    monitor.journal.append([message("not a reading")])
    hand_readings.enter(monitor, "W1", NOW - 2 * HOUR, 3.53)
    earthquakes.enter(monitor, NOW - 400 * 24 * HOUR, pga_gal=120, magnitude=6.1, name="模擬地震")
    amendments.correct(monitor, "S1", NOW - 6 * HOUR, 34.1, signed("測量", "入力の誤り"))
    amendments.withdraw(monitor, "S1", NOW - 5 * HOUR, NOW - 5 * HOUR, signed("測量", "点検中"))
    monitor.alerts.silence_works(monitor.site, NOW, NOW + 48 * HOUR, "当直", "井戸の洗浄", NOW, points=["W1"])
    monitor.analyse()
    alert = next(alert for alert in monitor.alerts.open_alerts() if alert.finding.subject == "S1")
    monitor.alerts.acknowledge(monitor.site, alert.id, "当直", "現地を確認します", NOW)
    with closing((accounts := Accounts(monitor.folder)).database):
        accounts.add("当直", Role.OPERATOR, "a simulated password")
        accounts.add("住民", Role.VIEWER, "a simulated password", Restriction())
        accounts.keys.add("portal", Grant(restriction=Restriction()), NOW)
    monitor.journal.append([reading(0, W1=3.5, S1=35)])  # acknowledged to the broker, and not yet stored


def main(target: Path) -> None:
    target.mkdir(parents=True, exist_ok=True)
    (target / "site.toml").write_text(SITE, "utf-8")
    with TemporaryDirectory() as data:
        with Monitor(target, Settings({"GROUNDWATCH_DATA": data}), lambda: NOW) as monitor:
            fill(monitor)
            back_up(monitor, target / "backup.zip")
        for file in monitor.folder.glob("*.db"):
            with closing(sqlite3.connect(file)) as connection:
                (version,) = connection.execute("PRAGMA user_version").fetchone()
                lines = [*connection.iterdump(), f"PRAGMA user_version = {version};", ""]
            (target / f"{file.stem}.sql").write_text("\n".join(lines), "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
