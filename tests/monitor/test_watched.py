"""A folder into which files are delivered."""

import os
from datetime import timedelta

import pytest

from groundwatch.dashboards.page import upload
from groundwatch.monitor.entry import amendments, watched
from groundwatch.monitor.entry.watched import Watcher
from groundwatch.monitor.site_versions import edit_site
from groundwatch.service import shift
from groundwatch.site.signature import Signature
from tests.support.forms import HOME, client_of, submit
from tests.support.instruments import stored
from tests.support.servers import wait_for
from tests.support.sites import NOW, TRIAL, running

HEADING, FIRST, SECOND = "time,W1 (m)\n", "2026-04-01 11:00,3.15\n", "2026-04-01 12:00,3.25\n"


class Folder:
    def __init__(self, monitor):
        self.monitor, self.path, self.now_s = monitor, monitor.site_file.parent / "incoming", 0
        self.path.mkdir()
        self.restart()

    def restart(self):
        self.watcher = Watcher(self.monitor, lambda: self.now_s)

    def put(self, text, name="a.csv"):
        (self.path / name).parent.mkdir(exist_ok=True)
        (self.path / name).write_text(text)
        return self.after(0)

    def after(self, seconds):
        self.now_s += seconds
        return [problem.en for problem in self.watcher.look()]

    @property
    def values(self):
        return stored(self.monitor, "W1")


@pytest.fixture
def folder(open_site):
    return Folder(open_site())


def test_a_file_goes_in_once_it_rests_and_again_as_it_grows_but_never_with_half_a_number(folder):
    folder.put(HEADING + FIRST)
    assert (folder.after(29), folder.values) == ([], [])
    folder.put(HEADING + FIRST + SECOND[:-2])
    assert (folder.after(30), folder.values) == ([], [3.15])
    folder.put(HEADING + FIRST + SECOND)
    assert (folder.after(30), folder.values) == ([], [3.15, 3.25])
    folder.restart()
    folder.after(0)
    assert (folder.after(30), folder.monitor.journal.received_count()) == ([], 2)
    assert (folder.path / "a.csv").read_text() == HEADING + FIRST + SECOND


def test_a_last_line_without_an_end_and_a_file_that_never_rests_are_not_waited_for_for_ever(folder):
    assert folder.put(HEADING + FIRST.strip()) == folder.after(30) == []
    assert (folder.values, folder.after(600), folder.values) == ([], [], [3.15])
    assert folder.put(HEADING, "busy.csv") == folder.after(1800) == []
    for count in range(32):
        folder.now_s += 20
        folder.put(HEADING + SECOND + "\n" * count, "busy.csv")
    assert folder.values == [3.15, 3.25]
    for count in range(65):
        folder.now_s += 20
        problems = folder.put("time,W7\n" + SECOND + "\n" * count, "busy.csv")
    assert "No column is headed" in problems[0]


def test_an_overwritten_file_replaces_nothing_but_says_so_unless_the_value_was_corrected(folder):
    folder.put(HEADING + FIRST)
    folder.after(30)
    folder.put(HEADING + FIRST.replace("3.15", "3.95") + SECOND)
    (problem,) = folder.after(30)
    assert (problem.startswith("a.csv: 1 values differ"), folder.values) == (True, [3.15, 3.25])
    amendments.correct(folder.monitor, "W1", NOW, 3.3, Signature("Sato", "dipped"))
    folder.put(HEADING + FIRST + SECOND)
    assert folder.after(30) == []


def test_what_cannot_be_read_is_named_and_is_settled_on_the_page_for_good(folder, monkeypatch):
    monkeypatch.setattr(upload, "WAIT_S", 60)
    folder.put("time,Level (m)\n" + FIRST, "north/20260401.csv")
    folder.put("1.5", os.fsdecode("壊.csv".encode("cp932")))
    folder.put("x", "photo.jpg")
    (folder.path / "link.csv").symlink_to(folder.monitor.site_file)
    folder.put(HEADING, "b.csv.part")
    assert sorted(each.split(":")[0] for each in folder.after(30)) == ["link.csv", "north/20260401.csv", "壊.csv"]
    keys = {each.name: key for key, each in watched.delivered(folder.monitor).items()}
    with client_of(folder.monitor) as client:
        listed = client.get(HOME + "upload")
        assert "No column is headed" in listed.text
        assert "is a link" in submit(client, listed, "upload/watched", {"key": keys["link.csv"]}).text
        for name in ("link.csv", "壊.csv"):
            submit(client, listed, "upload/watched", {"key": keys[name]}, action="dismiss")
        page = submit(client, listed, "upload/watched", {"key": keys["north/20260401.csv"]})
        page = submit(client, page, "upload/answer", {"0.0.sensor": "W1"}, action="read")
        submit(client, page, "upload/answer", action="confirm")
    folder.put("time,Level (m)\n" + SECOND, "north/20260402.csv")
    assert (folder.after(30), folder.values) == ([], [3.15, 3.25])
    assert "never finished" in folder.after(3600)[0]


def test_a_file_that_is_overwritten_before_it_can_be_read_is_not_lost(folder):
    for text in (FIRST, FIRST + FIRST.replace("11:00", "11:30"), SECOND):
        folder.put("time,W7 (m)\n" + text)
        assert folder.after(30)
    copies = folder.monitor.folder / "unread"
    assert len(list(copies.iterdir())) == 2
    declared = {"id": "W7", "kind": "water_level"}
    edit_site(folder.monitor, lambda document: document["sensors"].append(declared), Signature("Sato", "new"))
    assert (folder.after(10), stored(folder.monitor, "W7"), list(copies.iterdir())) == ([], [3.15, 3.15, 3.25], [])


def is_told(monitor):
    monitor.clock.now += timedelta(seconds=10)
    return any("watched folder" in each.finding.summary for each in monitor.alerts.open_alerts())


def test_the_service_watches_a_named_folder_and_tells_the_operators_when_it_is_away(open_site, tmp_path, monkeypatch):
    monkeypatch.setattr(shift, "FILES_CHECK_S", 0.1)
    share = '[[watch]]\nfolder = "share"\nsettle = "1s"\n'
    with running(monitor := open_site(TRIAL + share)):
        wait_for(lambda: is_told(monitor))
        (tmp_path / "share").mkdir()
        (tmp_path / "share" / "a.csv").write_text(HEADING + SECOND)
        wait_for(lambda: stored(monitor, "W1") == [3.25])
