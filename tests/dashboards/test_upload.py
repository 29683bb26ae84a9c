"""Files that are dropped on the page."""

from contextlib import ExitStack, closing

import pytest

from groundwatch.dashboards.page import upload
from groundwatch.dashboards.page.accounts import Accounts, Role
from groundwatch.errors import UserError
from groundwatch.ingest.amendments import Amendments
from groundwatch.monitor.entry import amendments, remembered, uploads
from groundwatch.monitor.entry.dips import checks_of
from groundwatch.service.web import web_server
from groundwatch.site.signature import Signature
from tests.support.files import imported, written
from tests.support.forms import HOME, client_of, submit
from tests.support.instruments import sensor, stored
from tests.support.sites import HEAD, NOW

SITE = HEAD + sensor("W1", "water_level", "ground_elevation_m = 5") + sensor("W2", "water_level")
LEVELS = "time,W1 (T.P.m)\n2026-03-01 10:00,1.75\n2026-03-01 11:00,1.5\n"
UNNAMED = "date,Level\n3/2/2026 10:00,325\n4/2/2026 10:00,330\n"


@pytest.fixture
def site(open_site, monkeypatch):
    monkeypatch.setattr(upload, "WAIT_S", 60)
    with ExitStack() as stack:
        yield (monitor := open_site(SITE)), stack.enter_context(client_of(monitor))


def drop(client, **files):
    client.get(HOME + "login")
    sent = [("files", (f"{name}.csv", text.encode())) for name, text in files.items()]
    return client.post(HOME + "upload", data={"token": client.cookies["groundwatch_form"]}, files=sent)


def answer(client, page, changes=None, action="confirm"):
    return submit(client, page, "upload/answer", changes, action=action)


def settle(client, page):
    page = answer(client, page, {"0.date_order": "dmy"}, "read")
    return answer(client, page, {"0.0.sensor": "W2", "0.0.unit": "cm"}, "read")


def test_a_file_is_shown_and_then_stored_once(site):
    monitor, client = site
    page = drop(client, levels=LEVELS, letter="Dear sir")
    for words in ("an elevation", "Asia/Tokyo", "2026-03-01 11:00", "1.75, 1.5", "GL−3.25 m", "cannot be imported"):
        assert words in page.text
    assert str(monitor.folder) not in page.text
    assert stored(monitor, "W1") == []
    for _ in range(2):
        assert "2 added" in answer(client, page).text
    assert stored(monitor, "W1") == [3.25, 3.5]
    assert (monitor.journal.received_count(), len(monitor.records.of("import"))) == (1, 1)


def test_what_is_settled_holds_for_the_next_file_of_its_kind_only(site, tmp_path):
    monitor, client = site
    page = drop(client, north_202602=UNNAMED)
    assert "Order of dates" in page.text
    assert "--date-order" not in page.text
    assert "2 added" in answer(client, settle(client, page)).text
    assert stored(monitor, "W2") == [3.25, 3.3]

    later = written(tmp_path, "date,Level\n1/3/2026 10:00,335\n", "north_202603.csv")
    assert imported(monitor, later) == {"W2": [("2026-03-01T01:00", 3.35)]}
    in_metres = written(tmp_path, "date,Level (m)\n2/3/2026 10:00,3.4\n", "north_2026-03-02.csv")
    assert imported(monitor, in_metres) == {"W2": [("2026-03-02T01:00", 3.4)]}
    with pytest.raises(UserError, match="no sensor is called"):
        imported(monitor, written(tmp_path, "date,Level\n2026-03-03 10:00,335\n", "south_202603.csv"))
    assert "they are those of north_202602.csv" in drop(client, renamed=UNNAMED.replace("4/2", "14/2")).text
    assert "they are those of" not in drop(client, well7=UNNAMED.replace("4/2", "14/2")).text

    submit(client, client.get(HOME + "upload"), "upload/forget", key=remembered.everything(monitor)[0].key)
    assert "cannot be imported" in drop(client, north_202602=UNNAMED).text


@pytest.mark.parametrize(
    ("one", "other", "are_alike"),
    [
        ("W1_20260301_0900.csv", "W1_20260402_1000.CSV", True),
        ("水位 R8.1.xlsx", "水位 令和8年12月 (2).xlsx", True),
        ("2026/03/a.dat", "2026/04/a.dat", True),
        ("jan.csv", "February 2026.csv", True),
        ("W1_202603.csv", "W2_202603.csv", False),
        ("202603_1.csv", "202603_2.csv", False),
        ("202603_11.csv", "202603_12.csv", False),
        ("20260301_11.csv", "20260301_12.csv", False),
        ("logger2011.csv", "logger2012.csv", False),
        ("SN201145.csv", "SN201146.csv", False),
        ("east/data.csv", "west/data.csv", False),
    ],
)
def test_only_a_date_may_differ_between_names_of_one_kind(one, other, are_alike):
    assert (remembered.undated(one) == remembered.undated(other)) is are_alike


def test_a_change_beside_the_confirmation_is_shown_before_it_is_stored(site):
    monitor, client = site
    page = drop(client, both="time,W1,W2\n2026-03-01 10:00,3,4\n")
    page = answer(client, page, {"0.0.sensor": ""})
    assert "Not stored yet" in page.text
    answer(client, page)
    assert (stored(monitor, "W1"), stored(monitor, "W2")) == ([], [4])


def test_a_sheet_of_dips_is_kept_beside_the_loggers_readings(site):
    monitor, client = site
    answer(client, drop(client, levels=LEVELS))
    page = drop(client, dips="time,W1 (cm)\n2026-03-01 10:00,320\n")
    page = submit(client, page, "upload/answer", {"0.as_checks": "1"}, action="read")
    assert "1 added" in answer(client, page).text
    assert [(each.value, each.logger_error) for each in checks_of(monitor, ["W1"])] == [(3.2, 0.05)]


def test_a_drop_of_many_columns_can_be_confirmed(site):
    monitor, client = site
    wide = f"time,W2,{','.join(f'c{n}' for n in range(350))}\n2026-03-01 10:00{',3' * 351}\n"
    answer(client, drop(client, wide=wide))
    assert stored(monitor, "W2") == [3]


def test_a_reissue_replaces_as_one_signed_amendment_that_can_be_undone(site):
    monitor, client = site
    page = answer(client, drop(client, first=LEVELS, reissue=LEVELS.replace("1.75", "1.7").replace("1.5", "1.4")))
    assert "changed after you looked" in page.text  # the first was stored since the reissue was shown
    assert "2 values differ" in page.text
    assert answer(client, page, {"1.replace": "1", "name": "Sato"}).status_code == 400
    assert stored(monitor, "W1") == [3.25, 3.5]
    for _ in range(2):
        assert "2 replaced" in answer(client, page, {"1.replace": "1", "name": "Sato", "reason": "recomputed"}).text
    (made,) = Amendments(monitor.journal).all()
    assert (made.name, made.reason, made.origin) == ("Sato", "recomputed", "reissue.csv")
    assert stored(monitor, "W1") == [3.3, 3.6]
    amendments.undo(monitor, made.id, Signature("Sato", "wrong file"))
    assert stored(monitor, "W1") == [3.25, 3.5]


def test_work_that_a_restart_broke_off_shows_as_working_and_is_taken_up(site):
    monitor, client = site
    page = drop(client, levels=LEVELS)
    with monitor.lock("uploads"), pytest.MonkeyPatch.context() as patch:
        patch.setattr(upload, "WAIT_S", 0)
        assert "Working…" in answer(client, page).text
    uploads.work(monitor, 60)
    assert "2 added" in client.get(page.url).text


def test_uploads_have_limits_and_need_an_operator(site, monkeypatch):
    monitor, client = site
    assert "Choose 1 to 50 files" in drop(client, **{f"f{n}": LEVELS for n in range(51)}).text
    monkeypatch.setattr(uploads, "MAX_BYTES", 10)
    assert "Drop fewer at once" in drop(client, levels=LEVELS).text
    with closing((accounts := Accounts(monitor.folder)).database):
        accounts.add("guest", Role.VIEWER, "correct horse battery")
    submit(client, client.get(HOME + "login"), "login", name="guest", password="correct horse battery")
    assert drop(client, levels=LEVELS).status_code == 403
    assert not uploads.drops(monitor)


def test_rain_goes_in_with_a_drop_and_two_clicks_though_the_site_has_no_gauge(open_site, page):
    monitor = open_site(SITE)
    with web_server(monitor.settings, {monitor: list}) as address:
        page.goto(address + "sites/trial/upload?lang=ja")
        files = page.evaluate_handle(
            "text => { const all = new DataTransfer(); all.items.add(new File([text], '雨.csv')); return all; }",
            "日時,降水量(mm)\n2026/4/1 11:00,0.5\n2026/4/1 12:00,2\n",
        )
        page.dispatch_event("h1", "drop", {"dataTransfer": files})
        page.click("text=降水量の計器を追加")
        page.click("button[value=confirm]")
        page.wait_for_selector("text=2 件を追加しました")
    assert (stored(monitor, "RAIN"), monitor.history().latest["RAIN"].time) == ([0.5, 2], NOW)
