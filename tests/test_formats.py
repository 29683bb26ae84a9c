"""What an earlier release stored still opens. scripts/freeze-format.py writes the folders, and holds these values."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from groundwatch.alerts.alert import Change
from groundwatch.dashboards.page.accounts import Accounts
from groundwatch.dashboards.page.keys import Grant
from groundwatch.dashboards.page.restriction import Restriction
from groundwatch.deployment.restore import restore
from groundwatch.ingest.amendments import Amendments
from groundwatch.ingest.earthquakes.ledger import Ledger
from groundwatch.monitor import site_versions
from groundwatch.monitor.entry.amendments import correct
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import Settings
from groundwatch.reports import preparation
from groundwatch.site import Level
from groundwatch.site.signature import signed
from groundwatch.store import EVENTS, VALUES
from tests.support.sites import HOUR, NOW, dips_of

FORMATS = Path(__file__).parent / "formats"


def from_data_folder(frozen, site):
    (folder := site / "data/frozen").mkdir(parents=True)
    shutil.copy(frozen / "site.toml", site)
    for script in frozen.glob("*.sql"):
        with closing(sqlite3.connect(folder / f"{script.stem}.db")) as connection:
            connection.executescript(script.read_text("utf-8"))


def from_backup(frozen, site):
    restore(frozen / "backup.zip", site, Settings({}), NOW)


@pytest.mark.parametrize("thaw", [from_data_folder, from_backup])
@pytest.mark.parametrize("number", ["1", "2", "3"])
def test_an_earlier_format_opens_and_carries_on(tmp_path, clock, webhook, number, thaw):
    thaw(FORMATS / number, tmp_path)
    with Monitor(tmp_path, Settings({"HOOK": webhook.url}), clock) as monitor:
        assert monitor.journal.backlog() == monitor.journal.rejected_count() == 1
        monitor.deliver()
        assert "S1" in json.dumps(webhook.posts)

        monitor.process()
        monitor.analyse()
        levels = monitor.store.read(VALUES, sensor="W1")["value"].tolist()
        assert levels == pytest.approx([3.56, 3.55, 3.54, 3.53, 3.52, 3.51, 3.5])
        assert dips_of(monitor.history(), "W1").to_dict() == {NOW - 2 * HOUR: 3.53}

        alert = next(alert for alert in monitor.alerts.open_alerts() if alert.finding.subject == "S1")
        answers = [(e.name, e.note) for e in monitor.alerts.trail(alert.id) if e.change is Change.ACKNOWLEDGED]
        assert (alert.finding.level, answers) == (Level.WARNING, [("当直", "現地を確認します")])

        if number != "1":
            assert monitor.store.read(VALUES, sensor="S1")[["value", "reason"]].to_numpy()[:2].tolist() == [
                [34.1, ""],
                [34.5, "withdrawn"],
            ]
            assert [each.reason for each in Amendments(monitor.journal).all()] == ["入力の誤り", "点検中"]
            assert [each.note for each in monitor.alerts.silences.standing(NOW)] == ["井戸の洗浄"]
        if number == "3":
            first, second = site_versions.versions(monitor)
            assert (second.name, monitor.site.name) == ("管理者", "模擬地区")
            assert site_versions.site_of(monitor, first.edition).name == "frozen"
            assert preparation.written(monitor)["job"].text == "模擬業務"
        correct(monitor, "W1", NOW - HOUR, 3.6, signed("測量", "再測"))
        assert monitor.store.read(VALUES, sensor="W1")["value"].tolist()[-2:] == [3.6, 3.5]

        assert [(each.name, each.pga_gal) for each in Ledger.read(monitor.journal).standing] == [("模擬地震", 120)]
        assert len(monitor.store.read(EVENTS, kind="earthquake")) == 1
        with closing((accounts := Accounts(monitor.folder)).database):
            assert accounts.log_in("当直", "a simulated password", "", NOW)
            if number == "3":
                assert accounts.restriction_of("住民") == accounts.keys.all()[0].grant.restriction == Restriction()
            assert accounts.restriction_of("当直") is None
            assert accounts.keys.use(accounts.keys.add("GIS", Grant(), NOW), NOW).name == "GIS"
