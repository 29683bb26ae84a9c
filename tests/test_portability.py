"""The embedded path, without what only POSIX offers. This is no run on Windows."""

import os
import re
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import xlsxwriter

from groundwatch.site import load_site
from tests.support.servers import free_port
from tests.support.sites import HOUR, TRIAL

ROOT = Path(__file__).parents[1]
NOT_POSIX = ROOT / "tests" / "support" / "not_posix"


def test_import_report_run_edit_watch_backup_and_restore_need_no_posix_call(tmp_path):
    time = (datetime.now(UTC) - HOUR).isoformat(timespec="seconds")
    (incoming := tmp_path / "site" / "受信").mkdir(parents=True)
    (incoming / "沈下.csv").write_text(f"time,S1\n{time},1.5\n", "utf-8")
    (tmp_path / "site" / "site.toml").write_text(TRIAL + '[[watch]]\nfolder = "受信"\nsettle = "1s"\n', "utf-8")
    with xlsxwriter.Workbook(tmp_path / "readings.xlsx") as book:
        book.add_worksheet().write_row(0, 0, ["time", "W1"])
        book.worksheets()[0].write_row(1, 0, [time, 3.1])
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GROUNDWATCH_")}
    environment |= {f"GROUNDWATCH_{name}": f"127.0.0.1:{free_port()}" for name in ("HTTP", "BROKER")}
    environment |= {"PYTHONPATH": f"{NOT_POSIX}{os.pathsep}{ROOT}", "PYTHONWARNDEFAULTENCODING": "1"}

    tour = [sys.executable, NOT_POSIX / "tour.py", tmp_path]
    done = subprocess.run(tour, env=environment, capture_output=True, encoding="utf-8", timeout=400)

    assert done.returncode == 0, done.stderr
    assert not re.search("Traceback|ERROR|NOT ON WINDOWS", done.stderr), done.stderr
    assert (tmp_path / "報告書.pdf").read_bytes().startswith(b"%PDF")
    assert load_site(tmp_path / "restored").site.name == "改称地区"


def test_no_time_is_written_with_a_directive_that_windows_lacks():
    unpadded = re.compile(r"%[-_^][a-zA-Z]|(?:strftime\(.|\w:)(?:%[a-zA-Z][-/:. ]?)*%[klsP]")
    sources = [file for kind in ("py", "html", "jinja") for file in (ROOT / "groundwatch").rglob(f"*.{kind}")]
    assert [(file.name, found) for file in sources if (found := unpadded.findall(file.read_text("utf-8")))] == []
