"""The PDF and the HTML, as their readers get them."""

import pickle
import re
import subprocess

import pytest

from groundwatch.plots.plan import Spot, surface
from groundwatch.reports.generation import Request, make_report
from groundwatch.reports.pdf import as_pdf
from tests.support.boreholes import LOOSE_SAND
from tests.support.reports import DISTRICT, banner, document_of, feed, pdf_pages, readings
from tests.support.servers import program
from tests.support.sites import TRIAL, command, running

AWKWARD = '#panic() $x_1$ *b* <b>&amp; @ref "q" 髙①'
AWKWARD_SITE = TRIAL.replace('"Trial block"', f"'{AWKWARD}'").replace('"W1"', '"<i>#W1</i>"')


def test_page_one_of_the_pdf_is_the_verdict_in_japanese(open_site):
    content = make_report(feed(open_site(DISTRICT), readings()), "pdf", Request("ja", figures=1)).content
    first, second, *_ = pages = pdf_pages(content)
    for number, text in enumerate(pages, 1):
        assert text.replace(" ", "").rstrip().endswith(f"{number}/{len(pages)}")
    assert "総合判定：適合" in first and "止水壁外への影響なし" in first and "目次" in second
    assert b"IPAexGothic" in content and b"/FontFile2" in content  # the font travels with the file


def test_users_text_stays_text_in_the_pdf(open_site):
    pages = pdf_pages(make_report(open_site(AWKWARD_SITE), "pdf", Request("en")).content)
    assert AWKWARD.replace(" ", "") in pages[0].replace(" ", "") and "<i>#W1</i>" in pages[0]


def test_the_html_needs_nothing_from_outside_and_keeps_users_text(open_site, page):
    monitor = feed(open_site(AWKWARD_SITE), readings().loc[-3:, ["S1"]])
    page.set_content(make_report(monitor, "html", Request("ja")).content.decode())
    assert page.inner_text(".subtitle") == AWKWARD and page.locator("b, i").count() == 0
    assert "データ不足" in page.inner_text(".banner")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True, True]
    assert page.evaluate("document.fonts.ready.then(fonts => [...fonts].map(font => font.status))") == ["loaded"]


def test_contours_stop_at_the_outermost_instruments():
    spots = [Spot(0, 0, "", 1.0), Spot(100, 0, "", 2.0), Spot(0, 100, "", 3.0), Spot(100, 100, "", None)]
    triangles, _ = surface(spots)
    assert triangles.get_trifinder()([40, 60, -1], [40, 60, 10]).tolist() == [0, -1, -1]


@pytest.mark.parametrize("places", [[(0, 0), (50, 50)], [(0, 0), (50, 50), (90, 90)], [(0, 0), (0, 0.1), (50, 50)]])
def test_points_that_span_no_area_give_no_contours(places):
    assert surface([Spot(*place, "", 1.0) for place in places]) is None


def test_the_command_reports_on_a_site_without_data_while_the_service_runs(open_site, tmp_path):
    with running(open_site()):
        done = command("report", tmp_path, "--output", tmp_path / "Report.PDF")
    assert done.stdout == "" and "Verdict: Not enough evidence" in done.stderr
    assert "Not enough evidence" in pdf_pages((tmp_path / "Report.PDF").read_bytes())[0]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.doc", [], ".pdf, .docx or .html"),
        ("missing/a.pdf", [], "cannot be written"),
        ("a.pdf", ["--since", "2026-03-02", "--until", "2026-03-01"], "starts after its end"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_file(tmp_path, name, options, message):
    (tmp_path / "site.toml").write_text(TRIAL)
    assert message in command("report", tmp_path, "--output", tmp_path / name, *options, status=2).stderr
    assert not (tmp_path / name).exists()


LONG_ID, LONG_NAME = "W" * 100, "長い名前" * 50
ODD = f"""[site]
id = "odd"
name = "{LONG_NAME}"
timezone = "America/Santiago"
[[stages]]
name = "{{braces}} \\u0007"
start = 2026-03-20
end = 2026-05-01
depth_m = 2
[[stages]]
start = 2026-06-01
end = 2026-06-10
depth_m = 3
[[maintenance]]
start = 2026-03-01
end = 2026-03-02
[[sensors]]
id = "{LONG_ID}"
name = "{LONG_NAME}"
kind = "water_level"
target_depth_m = 3
latitude = 35
longitude = 140
[[sensors]]
id = "S1"
kind = "settlement"
interval = "14d"
read_by_hand = true
[[houses]]
id = "H1"
corners = [{{ x_m = 0, y_m = 0 }}, {{ x_m = 10, y_m = 0 }}]
surveys = [{{ date = 2025-10-30, corners_mm = [100, 200] }}]
[[boreholes]]
id = "BH"
wells = ["{LONG_ID}"]
{LOOSE_SAND}"""


@pytest.mark.parametrize("kind", [{}, {"house": "H1"}, {"stage": True}], ids=str)
def test_long_names_single_readings_and_unfinished_works_are_set_within_the_page(open_site, tmp_path, kind):
    monitor = feed(open_site(ODD), readings().loc[[0], ["W1", "S1"]].rename(columns={"W1": LONG_ID}))
    document = document_of(monitor, "ja", figures=1, **kind)
    figures = [pickle.loads(pickle.dumps(drawing)).svg() for drawing in document.drawings]  # as a worker gets them
    (file := tmp_path / "odd.pdf").write_bytes(as_pdf(document, figures))
    boxes = subprocess.run([program("pdftotext", "poppler-utils"), "-bbox", file, "-"], capture_output=True, text=True)
    right_edges_mm = [float(points) / 72 * 25.4 for points in re.findall(r'xMax="([\d.]+)"', boxes.stdout)]
    assert 180 < max(right_edges_mm) < 210 - 16
    assert banner(document).tone in ("fail", "unknown")
