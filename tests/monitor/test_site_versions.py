"""The one writer of the site file."""

import pytest

from groundwatch.errors import UserError
from groundwatch.monitor.site_versions import ChangedMeanwhile, current, edit_site, restore, versions
from groundwatch.site import load_site
from groundwatch.site.signature import Signature
from tests.support.sites import TRIAL

BY = Signature("engineer", "the committee's decision")
COMMENTED = TRIAL.replace("target_depth_m = 3.0", "target_depth_m = 3.0  # 設計値")
RADIO = '[[brokers]]\nid = "radio"\nurl = "mqtt://127.0.0.1:1"\nusername = "u"\npassword = "${GROUNDWATCH_HTTP}"\n'
HOOK = '[[recipients]]\nid = "desk"\nwebhook = "${HOOK}"\n'


def target(depth_m):
    return lambda document: document["sensors"][0].update(target_depth_m=depth_m)


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_an_edit_changes_only_its_key_and_is_in_force_at_once(open_site, ending):
    monitor = open_site()
    monitor.site_file.write_bytes(COMMENTED.replace("\n", ending).encode())
    monitor.site_file.chmod(0o640)
    version = edit_site(monitor, target(3.5), BY)
    assert monitor.site_file.read_bytes().decode() == COMMENTED.replace("3.0", "3.5").replace("\n", ending)
    assert monitor.site_file.stat().st_mode & 0o777 == 0o640
    assert monitor.site.sensor["W1"].target_depth_m == 3.5
    assert (version.number, version.name, version.reason) == (2, *BY)
    assert edit_site(monitor, target(3.5), BY) is None


def test_an_edit_by_hand_is_a_version_and_stops_a_form_that_had_not_seen_it(open_site):
    monitor = open_site()
    seen = current(monitor).edition
    monitor.site_file.write_text(COMMENTED)
    with pytest.raises(ChangedMeanwhile):
        edit_site(monitor, target(3.5), BY, seen)
    with pytest.raises(ChangedMeanwhile):
        edit_site(monitor, lambda document: (monitor.site_file.write_text(TRIAL), target(4)(document)), BY)
    assert monitor.site_file.read_text() == TRIAL
    assert [each.name for each in versions(monitor)] == ["", "", ""]


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (target(-1), "greater than 0"),
        (lambda document: document["site"].update(id="other"), "Put back 'trial'"),
        (lambda document: document["recipients"][0].update(webhook="https://example.org/${HOOK}"), "environment"),
        (lambda document: document["recipients"][0].update(apprise="${HOOK}"), "environment"),
        (lambda document: document["brokers"][0].update(url="mqtt://127.0.0.1:2"), "environment"),
        (lambda document: document.update(boreholes=[{"id": "B", "file": "../log.xml", "wells": ["W1"]}]), "outside"),
        (lambda document: document.update(boreholes=[{"id": "B", "file": "link/x.xml", "wells": ["W1"]}]), "outside"),
    ],
)
def test_a_refused_edit_leaves_no_trace(open_site, tmp_path, change, told):
    monitor = open_site(TRIAL + RADIO + HOOK)
    (tmp_path / "link").symlink_to(tmp_path.parent)
    with pytest.raises(UserError, match=told):
        edit_site(monitor, change, BY)
    assert monitor.site_file.read_text() == TRIAL + RADIO + HOOK
    assert len(versions(monitor)) == 1
    assert edit_site(monitor, target(3.5), BY)  # what the file already held stops no other edit


def test_going_back_restores_the_text_even_from_a_broken_file_which_is_kept(open_site):
    monitor = open_site(COMMENTED + HOOK)
    edit_site(monitor, lambda document: document.remove("recipients"), BY)
    monitor.site_file.write_text("[[sensors")
    with pytest.raises(UserError, match="edited by hand"):
        edit_site(monitor, target(3.5), BY)
    assert restore(monitor, 1, BY).restores == 1
    assert monitor.site_file.read_text() == COMMENTED + HOOK
    assert monitor.site == load_site(monitor.site_file)
    assert [each.is_sound for each in versions(monitor)] == [True, True, False, True]
    with pytest.raises(UserError, match="no version 3"):
        restore(monitor, 3, BY)
