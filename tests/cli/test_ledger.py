from typer.testing import CliRunner

from groundwatch.cli import app
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.site_versions import versions
from groundwatch.site import load_site
from tests.support.ledgers import csv_file


def run(*words, **keys):
    return CliRunner().invoke(app, list(map(str, words)), **keys)


def test_from_a_ledger_to_a_site_and_back(tmp_path):
    site, edited = tmp_path / "site", tmp_path / "edited.xlsx"
    ledger = csv_file(tmp_path, "観測井,X,Y,目標水位(GL-m)\nW1,1,2,3\nW2,3,4,3\n")
    assert "--plane-zone N" in str(run("init", site, "--ledger", ledger).exception) and not site.exists()
    assert (
        "D  目標水位(GL-m): target water level, GL−" in run("init", site, "--ledger", ledger, "--plane-zone", 9).stderr
    )
    assert "ledger load" in str(run("init", site, "--ledger", ledger).exception)
    (readings := tmp_path / "readings.csv").write_text("time,W2\n2025-06-01 09:00,3.1\n2025-06-01 10:00,3.1\n")
    run("import", site, readings)

    run("ledger", "export", site, edited)
    assert "changes nothing" in run("ledger", "load", site, edited).stderr
    assert "exists already" in str(run("ledger", "export", site, edited).exception)

    before, ledger = load_site(site), csv_file(tmp_path, "観測井,目標水位(GL-m)\nW1,3.5\n")
    preview = run("ledger", "load", site, ledger).stdout.splitlines()
    assert preview == ["W1: target_depth_m 3.0 → 3.5", "W2: retired from 2025-06-02; its readings are kept"]
    assert load_site(site) == before
    run("ledger", "load", site, ledger, "--reason", "W2 was dug up", "--name", "Desk")
    with Monitor(site) as monitor:
        assert (monitor.site.sensor["W1"].target_depth_m, versions(monitor)[-1].reason) == (3.5, "W2 was dug up")
    assert run("export", site).stdout.count(",W2,3.1,") == 2


def test_a_terminal_is_asked(tmp_path, monkeypatch):
    monkeypatch.setattr("groundwatch.cli.ledger._at_terminal", lambda: True)
    ledger = csv_file(tmp_path, "観測井,地盤高,目標水位\nW1,3.5,0.5\n")
    assert "target_tp: " in run("init", tmp_path, "--ledger", ledger, input="what\ntarget_tp\n").stderr
    assert load_site(tmp_path).sensor["W1"].target_depth_m == 3
