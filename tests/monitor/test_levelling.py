"""Benchmarks and lost points, against the true settlement of a simulated district."""

import csv
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime
from itertools import permutations

import numpy as np
import pytest
from typer.testing import CliRunner

from groundwatch.analysis.settlement.resetting import reset_step_mm
from groundwatch.cli import app
from groundwatch.errors import UserError
from groundwatch.monitor.entry import amendments, previews
from groundwatch.monitor.levelling import benchmarks
from groundwatch.monitor.levelling.marks import marks_of
from groundwatch.monitor.levelling.surveys import Surveys
from groundwatch.monitor.site_versions import edit_site
from groundwatch.site.times import from_ms, to_ms
from tests.support.levelling import DAYS, INITIAL_M, LOST, MOVED_FROM, SIGNED, SITE, errors_mm, load, read, rows, sheet

STARTS_MS = [to_ms(datetime.fromisoformat(f"{day}T00:00+09:00")) for day in DAYS]
MOVED_MS = STARTS_MS[MOVED_FROM]
RIGHT, HIDDEN = pytest.approx([0] * 12, abs=1), pytest.approx([-6] * 12, abs=1)


@pytest.fixture
def monitor(open_site):
    load(monitor := open_site(SITE), sheet(rows()))
    return monitor


def name_reference(document):
    next(each for each in document["sensors"] if each["id"] == "BM-2")["reference_for"] = ["S-*"]


WAYS = {
    "reference": lambda monitor: edit_site(monitor, name_reference, SIGNED) and monitor.process(),
    "correction": lambda monitor: benchmarks.correct(monitor, "BM-1", MOVED_MS, 4.209, SIGNED),
    "reissue": lambda monitor: load(monitor, sheet(rows(recomputed=True)), replace=True),
}


@pytest.mark.parametrize("order", list(permutations(WAYS)), ids="-".join)
def test_the_same_millimetres_are_removed_once_in_any_order(monitor, order):
    assert errors_mm(monitor) == HIDDEN
    for way in order:
        WAYS[way](monitor)
        assert errors_mm(monitor) == RIGHT


def test_a_moved_benchmark_is_noticed_corrected_once_and_undone(monitor):
    with ThreadPoolExecutor(1) as executor:  # with a forecast, the benchmark's jump could page a second time
        monitor.refit(executor)
    monitor.analyse()
    (alert,) = monitor.alerts.open_alerts()
    assert "BM-2 reads 6.0 mm too high, and the points moved with it" in alert.finding.summary
    (found,) = benchmarks.moved(monitor)
    assert found[:5] == ("BM-2", MOVED_MS, -6, 5.102, True)
    benchmarks.correct(monitor, "BM-2", MOVED_MS, 5.102, SIGNED)
    assert errors_mm(monitor) == RIGHT
    assert [(each.benchmark, each.off_mm, each.shifts_surveys) for each in benchmarks.moved(monitor)] == [
        ("BM-1", 6, False)
    ]
    assert monitor.alerts.open_alerts() == []

    reissue = WAYS["reissue"](monitor)
    benchmarks.undo_correction(monitor, "BM-2", MOVED_MS, SIGNED)
    assert errors_mm(monitor) == RIGHT
    amendments.undo(monitor, reissue.id, SIGNED)
    assert errors_mm(monitor) == HIDDEN


def test_a_correction_may_be_of_one_zone_and_a_house_follows_it(open_site):
    corners = '[{ x_m = 0, y_m = 0, sensor = "S-1" }, { x_m = 10, y_m = 0, sensor = "S-2" }]'
    site = SITE.replace('id = "S-2"', 'id = "S-2"\nzone = "east"')
    monitor = open_site(f'{site}[[zones]]\nid = "east"\n[[houses]]\nid = "H1"\ncorners = {corners}\n')
    load(monitor, sheet(rows()))
    benchmarks.correct(monitor, "BM-2", MOVED_MS, 5.102, SIGNED, "east")
    assert errors_mm(monitor)[:3] == pytest.approx([-6, 0, -6], abs=1)
    tilts = [row[3] for row in monitor.analyse().results if row[:2] == ("H1", "tilt_per_mille")]
    assert tilts == [pytest.approx((2 + 6) / 10, abs=0.1)]


def test_a_later_survey_is_corrected_too_even_without_the_benchmark(open_site):
    load(monitor := open_site(SITE), sheet(rows(surveys=8)))
    benchmarks.correct(monitor, "BM-2", MOVED_MS, 5.102, SIGNED)
    later = sheet({name: row for name, row in rows().items() if name != "BM-2"})
    assert "leaves out BM-2, which is held" in read(monitor, later).notes[-1]
    load(monitor, later)
    assert errors_mm(monitor) == RIGHT


def test_a_reissue_takes_along_the_benchmarks_that_it_omits_and_may_not_leave_one_behind(monitor):
    benchmarks.correct(monitor, "BM-2", MOVED_MS, 5.102, SIGNED)
    with pytest.raises(UserError, match="but not its reference BM-2"):
        read(monitor, sheet(rows(recomputed=True) | {"BM-2": rows()["BM-2"]}), replace=True)
    load(monitor, sheet({name: row for name, row in rows(recomputed=True).items() if name in INITIAL_M}), replace=True)
    assert errors_mm(monitor) == RIGHT


def test_a_benchmark_that_no_sheet_lists_can_be_added_and_corrected(open_site):
    load(monitor := open_site(SITE), sheet({name: rows()[name] for name in INITIAL_M}))
    benchmarks.add_given(monitor, "BM-1", 4.215, SIGNED)
    with pytest.raises(UserError, match="not the shift"):
        benchmarks.correct(monitor, "BM-1", MOVED_MS, -0.006, SIGNED)
    benchmarks.correct(monitor, "BM-1", MOVED_MS, 4.209, SIGNED)
    assert errors_mm(monitor) == RIGHT


def test_a_lost_point_pages_nobody_and_goes_on_when_a_later_sheet_has_it(open_site, clock):
    monitor, end = open_site(SITE), clock.now
    load(monitor, sheet(rows(recomputed=True, surveys=4)))
    assert monitor.site.sensor[LOST].is_lost_at(clock.now)
    monitor.analyse()
    assert LOST not in {alert.finding.subject for alert in monitor.alerts.open_alerts()}
    for _ in range(2):
        load(monitor, sheet(rows(recomputed=True) | {LOST: [cell.replace("亡失", "") for cell in rows(True)[LOST]]}))
    lost, reset = marks_of(monitor.site.sensor[LOST])
    assert (lost.start_ms, reset.start_ms, reset.step_m) == (
        STARTS_MS[2],
        STARTS_MS[4],
        pytest.approx(-0.083, abs=0.001),
    )
    assert not monitor.site.sensor[LOST].is_lost_at(end)
    assert errors_mm(monitor) == RIGHT


@pytest.mark.parametrize("remark", ["R7.9 再設", "再設", "2025/8/25 に移設"])
def test_a_remark_places_the_step(open_site, remark):
    table = rows(recomputed=True) | {LOST: [cell.replace("亡失", "欠測") for cell in rows(True)[LOST]]}
    text = sheet(table).replace("\nS-10", f",{remark}\nS-10")
    load(monitor := open_site(SITE), text)
    assert errors_mm(monitor) == RIGHT


def test_a_point_that_keeps_the_name_of_a_new_one_is_set_again_once(open_site):
    load(monitor := open_site(SITE), sheet(rows(recomputed=True, surveys=2)))
    for number in range(4, len(DAYS)):
        lines = [f"{name}{'(再設)' * (name == LOST)},{row[number]}" for name, row in rows(recomputed=True).items()]
        load(monitor, "\n".join([f"測点,{DAYS[number]}", *lines]))
    assert [each.start_ms for each in marks_of(monitor.site.sensor[LOST])] == [STARTS_MS[4]]
    assert errors_mm(monitor) == pytest.approx([0] * 12, abs=2)


def test_a_step_that_the_site_file_already_has_is_not_taken_again(open_site):
    own = 'id = "S-9"\nrevisions = [{ start = 2025-09-01, reason = "set again", offset = -83 }]'
    load(monitor := open_site(SITE.replace('id = "S-9"', own)), sheet(rows(recomputed=True)))
    assert errors_mm(monitor) == RIGHT
    assert not monitor.site.sensor[LOST].is_lost_at(monitor.clock())


def test_a_step_that_is_marked_late_retracts_its_alert_and_can_be_undone(open_site):
    load(monitor := open_site(SITE), sheet(rows(recomputed=True)).replace("亡失", ""))
    assert [alert.finding.subject for alert in monitor.alerts.open_alerts()] == [LOST]
    benchmarks.mark_reset(monitor, LOST, STARTS_MS[4], -83, SIGNED)
    assert errors_mm(monitor) == RIGHT
    assert monitor.alerts.open_alerts() == []
    benchmarks.undo_mark(monitor, LOST, STARTS_MS[4], SIGNED)
    assert max(errors_mm(monitor)) == pytest.approx(83, abs=1)


def test_an_estimated_step_follows_the_correction_of_a_typo_and_its_undoing_with_no_alert(open_site):
    table = rows(recomputed=True)
    right_m = float(table[LOST][4])
    table[LOST][4] = f"{right_m + 0.07:.3f}"
    load(monitor := open_site(SITE), sheet({name: row[:5] for name, row in table.items()}))
    made = amendments.correct(monitor, LOST, from_ms(STARTS_MS[4]), right_m, SIGNED)
    assert marks_of(monitor.site.sensor[LOST])[-1].step_m == pytest.approx(-0.083, abs=0.002)
    assert monitor.alerts.last_cleared("limit") == {} and monitor.alerts.open_alerts() == []
    amendments.undo(monitor, made.id, SIGNED)
    assert marks_of(monitor.site.sensor[LOST])[-1].step_m == pytest.approx(-0.013, abs=0.002)
    benchmarks.withdraw_survey(monitor, STARTS_MS[4], SIGNED)
    load(monitor, sheet(rows(recomputed=True)))
    assert errors_mm(monitor) == pytest.approx([0] * 12, abs=1.5)


def test_a_read_only_site_file_takes_what_needs_no_edit_and_says_what_to_add(open_site):
    (monitor := open_site(SITE)).site_file.chmod(0o444)
    notes = " ".join(note.en for note in read(monitor, sheet(rows(recomputed=True))).notes)
    load(monitor, sheet(rows(recomputed=True)))
    assert (monitor.site_file.read_text(), len(Surveys.stored(monitor).values)) == (SITE, 11 * 9 + 2)
    assert "cannot be added to it: 'BM-1', 'BM-2'" in notes
    monitor.site_file.chmod(0o644)
    revisions = ", ".join(re.findall("{.*?}", notes))
    monitor = open_site(SITE.replace(f'id = "{LOST}"', f'id = "{LOST}"\nrevisions = [{revisions}]'))
    monitor.site_file.chmod(0o444)
    load(monitor, sheet(rows(recomputed=True)))
    assert errors_mm(monitor) == RIGHT


def test_a_reissue_with_another_date_takes_the_place_of_its_first_issue(monitor):
    with pytest.raises(UserError, match="from which S-9 is corrected or marked"):
        read(monitor, sheet(rows()).replace("2025-09-10", "2025-08-28"), replace=True)
    (path := monitor.site_file.with_name("new.csv")).write_text(sheet(rows()).replace("2025-06-10", "2025-06-20"))
    assert previews.load(monitor, path, path.name).conflicts == 14
    previews.load(monitor, path, path.name, may_store=lambda _: True, by=SIGNED, replacing=True)
    surveys = Surveys.stored(monitor)
    assert (len(surveys.starts_ms), surveys.day(1)) == (len(DAYS), date(2025, 6, 20))


def test_a_sheet_of_settlements_says_that_it_does_not_act_on_a_new_point(monitor):
    (path := monitor.site_file.with_name("mm.csv")).write_text("日付,S-1 沈下量(mm),備考\n2026-03-20,0,S-1 再設\n")
    assert any("It mentions 再設" in note for note in previews.load(monitor, path, path.name).notes)


def test_the_step_follows_a_fast_point_and_no_shift_of_whole_surveys_changes_it():
    course = 1 - np.exp(-np.array([0, 1, 2, 6, 7, 8]) / 3)
    others_mm, shifts_mm = -np.outer(np.linspace(5, 20, 12), course), np.array([0, 0, 3, 9, 9, -4])
    own_mm = -40 * course - 83 * (np.arange(6) > 2)
    assert reset_step_mm(own_mm, others_mm, 3) == pytest.approx(-83)
    assert reset_step_mm(own_mm + shifts_mm, others_mm + shifts_mm, 3) == pytest.approx(-83)


def test_a_survey_may_take_days_and_is_withdrawn_whole(monitor):
    load(monitor, "測点,2026-03-24,2026-03-25\nS-1,3.045,\nS-2,,3.094\n")
    surveys = Surveys.stored(monitor)
    assert (len(surveys.starts_ms), surveys.day(-1)) == (len(DAYS) + 1, date(2026, 3, 24))
    assert benchmarks.withdraw_survey(monitor, surveys.starts_ms[-1], SIGNED).readings == 2
    assert Surveys.stored(monitor).starts_ms == STARTS_MS


def test_the_consultant_s_sheets_give_the_true_settlement_both_ways(shared, tmp_path, open_site, clock):
    files, clock.now = shared / "cases/consultant", datetime.fromisoformat("2026-12-24T00:00Z")
    CliRunner().invoke(app, ["init", str(tmp_path / "made"), "--ledger", str(files / "ledger.xlsx")])
    monitor = open_site((tmp_path / "made/site.toml").read_text(encoding="utf-8"))
    true_mm = {name: float(mm) for name, mm, _ in csv.reader((files / "true_settlement.csv").read_text().split()[1:])}

    def check():
        latest = monitor.history().latest
        off_mm = np.array([latest[name].value - mm for name, mm in true_mm.items()])
        assert np.sqrt(np.mean(off_mm**2)) < 0.8  # 0.6 mm of noise, and rounding to the millimetre
        assert np.abs(off_mm).max() < 2.5

    load(monitor, files / "levelling.xlsx")
    (found,) = benchmarks.moved(monitor)
    benchmarks.correct(monitor, found.benchmark, found.start_ms, found.elevation_m, SIGNED)
    check()
    load(monitor, files / "levelling_recomputed.xlsx", replace=True)
    check()
