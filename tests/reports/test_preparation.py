"""A report as its consultant prepares it: title block, comments, sections, hidden names, and Word."""

import re
import threading
from io import BytesIO
from types import SimpleNamespace

import docx
import numpy as np
import pandas as pd
import pytest

from groundwatch.analysis.houses.shape import fall_per_mille
from groundwatch.dashboards.page.report_jobs import Jobs
from groundwatch.errors import UserError
from groundwatch.plots.overview import across
from groundwatch.reports import preparation
from groundwatch.reports.document import Document, Heading
from groundwatch.reports.pdf import as_pdf, column_widths
from groundwatch.site import Text
from groundwatch.site.houses import House
from groundwatch.site.signature import Signature
from tests.support.forms import HOME, client_of, submit
from tests.support.reports import DISTRICT, captions, document_of, feed, pdf_pages, readings, sensor, table
from tests.support.servers import wait_for
from tests.support.sites import HEAD, NOW, TRIAL, native, receive

NAMED = DISTRICT.replace('id = "H1"', 'id = "H1"\nname = "模擬邸"').replace(
    'id = "Ha"', 'id = "Ha"\nname = "模擬邸 北"'
)


def write(monitor, seen=10**6, name="A", **texts):
    preparation.write(monitor, texts, lambda: Signature(name, "report"), seen)


def test_comments_outlive_a_report_and_names_and_sections_can_be_left_out(open_site):
    write(feed(open_site(NAMED), readings()), job="Job <1> 模擬 邸", houses="模擬邸 tilts.", summary="All holds.")
    monitor = open_site(NAMED)
    whole = document_of(monitor)
    assert whole.cover == [("Job", "Job <1> 模擬 邸")]
    assert "H1 (模擬邸)" in table(whole, "Tilt of houses")
    assert "Engineer's comment (A, 2026-04-01)" in [block.text for block in whole.blocks if isinstance(block, Heading)]

    cut = document_of(monitor, hide_names=True, without=("methods", "groundwater"))
    assert "模擬" not in repr([cut.blocks, cut.cover])
    assert "H1 tilts." in repr(cut.blocks)
    chapters = [block.text for block in cut.blocks if isinstance(block, Heading) and block.level == 1]
    assert not [each for each in chapters if each.endswith(("Groundwater", "Methods and assumptions"))]
    assert table(cut) == table(whole)
    assert "left out by choice" in repr(cut.blocks)
    assert "All holds." not in repr(document_of(monitor, monthly=True).blocks)
    assert "direction of tilt" in captions(document_of(monitor, house="H1"))[0]


def test_two_writers_keep_each_others_comments(open_site):
    write(monitor := open_site(), seen=0, summary="first", job="")
    write(monitor, seen=0, name="B", summary="", job="second")
    with pytest.raises(UserError, match="A has changed it meanwhile"):
        write(monitor, seen=0, name="B", summary="over it")
    assert {key: each.text for key, each in preparation.written(monitor).items()} == {
        "summary": "first",
        "job": "second",
    }


def test_names_are_hidden_as_people_write_them_and_numbers_are_left_alone():
    houses = [
        House.model_construct(id=f"H{n}", name=name) for n, name in enumerate(["甲野 太郎", "林", "12", "乙邸", "乙邸"])
    ]
    hide = preparation.without_names(SimpleNamespace(houses=houses, points={each.id: each for each in houses}))
    assert hide("甲野太郎様邸と甲野　太郎、H0 (旧 所有者)、H2 (12)") == "H0とH0、H0、H2"
    assert hide("林さんの雑木林は 12 mm、乙宅") == "H1の雑木林は 12 mm、H3/H4"


def test_sending_a_refused_form_again_undoes_nobodys_change(open_site):
    with client_of(monitor := open_site(TRIAL)) as client:
        left_open = client.get(HOME + "reports")
        write(monitor, job="theirs")
        refused = submit(client, left_open, "reports", {"text.job": "", "text.client": "mine", "name": ""})
    assert refused.status_code == 400
    assert 'value="theirs"' in refused.text
    assert 'value="mine"' in refused.text


def test_a_list_of_points_does_not_squeeze_the_next_column():
    listing, remedy = "、".join(f"W-{n}" for n in range(40)), "計器を復旧するか、最新の計測値を入力する。"
    assert column_widths(["a", "b", "c"], [[listing, remedy, "x" * 200]])[1] > 10


def test_a_well_that_is_yet_to_be_read_does_not_head_the_valid_days(open_site):
    site = DISTRICT + sensor("W9", "water_level", "installed = 2026-04-01")
    *_, (name, row) = table(document_of(feed(open_site(site), readings())), "Days with valid data").items()
    assert (name, row["Period"]) == ("W9, installed 2026-04-01", "–")


def test_the_page_keeps_the_title_block_and_gives_word_in_the_language_asked_for(open_site):
    receive(monitor := open_site(TRIAL), native(NOW, W1=3.2, S1=4))
    with client_of(monitor) as client:
        typed = {"text.job": "令和8年度 <業務>", "name": "担当", "language": "ja"}
        waiting = submit(client, client.get(HOME + "reports"), "reports", typed, format="docx", section="settlement")
        wait_for(lambda: "The report is ready" in client.get(waiting.url).text)
        file = client.get(waiting.url, params={"file": 1})
        assert "trial_report_20260401-20260401_ja.docx" in file.headers["content-disposition"]
        assert 'value="令和8年度 &lt;業務&gt;"' in client.get(HOME + "reports").text

        asked = HOME + "report?lang=ja&format=html&until=2026-04-01&since="
        assert "対策効果検証報告書" in client.get(asked + "2026-03-01").text
        assert client.get(asked + "2026-05-01").status_code == 400
    word = docx.Document(BytesIO(file.content))
    assert [cell.text for cell in word.tables[0].rows[0].cells] == ["業務名", "令和8年度 <業務>"]
    chapters = [each.text for each in word.paragraphs if each.style.name == "Heading 1"]
    assert chapters == ["1. 期末時点の留意事項", "2. 地盤沈下"]
    assert len(word.inline_shapes) == 2
    assert 'w:eastAsia="Yu Gothic"' in word.styles["Normal"].element.xml
    assert {cell.paragraphs[0].style.name for cell in word.tables[-1].rows[0].cells} == {"Table Text"}


def test_a_second_click_joins_the_report_in_hand():
    jobs, go, made = Jobs(), threading.Event(), []

    def make(_):
        go.wait()
        made.append(1)
        return "a.pdf", b"a"

    first, second = jobs.start("same", make), jobs.start("same", make)
    go.set()
    second.ended.wait()
    assert (first is second, second.content, made) == (True, b"a", [1])


def test_one_correction_of_many_points_is_one_row(open_site):
    revised = 'revisions = [{{ start = 2026-04-01, reason = "benchmark", offset = {} }}]'
    site = HEAD + "".join(sensor(f"S{n}", "settlement", revised.format(6 + n % 2)) for n in range(30))
    (row,) = table(document_of(open_site(site), "ja"), "設置条件の変更").values()
    assert (row["対象"][-7:], row["変更内容"]) == ("など 30 点", "補正量：6～7")


def test_a_median_does_not_jump_on_a_day_when_two_points_were_read():
    surveys = pd.to_datetime(["2026-01-01", "2026-02-01", "2026-03-01"], utc=True)
    lines = {f"S{n}": pd.Series([0.0, n, 2 * n], surveys) for n in range(21)}
    for name in ("S19", "S20"):
        visits = pd.Series([20.0, 30.0, 50.0], pd.to_datetime(["2026-02-02", "2026-02-15", "2026-03-20"], utc=True))
        lines[name] = pd.concat([lines[name], visits]).sort_index()
    assert across(lines).median(axis=1).tolist() == pytest.approx([0, 10, 10 + 10 / 28, 20])


def test_the_arrow_points_to_the_corner_that_has_sunk():
    plan_m = np.array([(0, 0), (10, 0), (10, 8), (0, 8)], float)
    assert fall_per_mille(plan_m, 3 + 2 * plan_m[:, 0] - 0.5 * plan_m[:, 1]) == pytest.approx([2, -0.5])


def test_no_line_of_the_pdf_parts_a_number_from_its_unit():
    document = Document("ja", "t", "s", "", "")
    for count in range(40, 52):
        document.paragraph("沈" * count + "12.5 mm/年、GL−2.70 m、3.1 m³/h")
    document.table(None, Text("", "a|b"), [("沈" * 200, "沈" * n + " 12.5 mm/年") for n in range(20, 30)])
    text = "".join(pdf_pages(as_pdf(document, [])))
    assert len(re.findall("12.5 mm/ ?年", text)) == 22
    assert text.count("GL−2.70 m") == text.count("3.1 m³/h") == 12
