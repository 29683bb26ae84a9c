"""A consultant's district, from an empty folder to the Japanese report, with the consultant's files and a browser."""

import csv
import os
import re
import subprocess
import sys
from contextlib import contextmanager

import numpy as np

from tests.support.charts import click_on, drag
from tests.support.reports import pdf_pages
from tests.support.servers import free_port, wait_for

LOWERED = [("1.9", "04"), ("2.6", "06"), ("3.5", "08")]  # m below ground, in the first half of these months of 2025


@contextmanager
def first_run(folder):
    environment = os.environ | {f"GROUNDWATCH_{name}": f"127.0.0.1:{free_port()}" for name in ("HTTP", "BROKER")}
    with (
        (folder.parent / "log").open("w+") as log,
        subprocess.Popen([sys.executable, "-m", "groundwatch", "run", folder], env=environment, stderr=log) as service,
    ):
        try:
            yield wait_for(lambda: re.search(r"http://\S+token=\S+", (folder.parent / "log").read_text()))[0]
        finally:
            service.terminate()
    assert "Traceback" not in (folder.parent / "log").read_text()


def fill(page, fields):
    for name, value in fields.items():
        page.locator(f"[name='{name}']:visible").first.fill(value)


def sign(page, reason, button):
    fill(page, {"name": "担当技術者", "reason": reason})
    page.locator(f"button:visible:has-text('{button}')").first.click()


def menu(page, *labels):
    for label in labels:
        page.locator(f"nav a:text-is('{label}')").last.click()


def download(page, selector):
    with page.expect_download() as started:
        page.click(selector)
    return started.value


def chart_of(page, home, point, span):
    page.goto(f"{home}point?id={point}&from={span[0]}&to={span[1]}")
    page.click("text=計測値の訂正・棄却")
    page.wait_for_function("() => document.querySelector('.plot').layout?.dragmode === 'select'")


def show_picked(page):
    page.wait_for_function("() => document.querySelector('[name=since]').value")
    page.click("text=この計測値を表示")


def test_from_an_empty_folder_to_the_report(shared, page, tmp_path):
    files = shared / "cases/consultant"
    page.set_default_timeout(400_000)
    with first_run(tmp_path / "district") as address:
        page.goto(address + "&lang=ja")
        page.set_input_files("[type=file]", files / "ledger.xlsx")
        fill(page, {"set.site.initial_depth_m": "1.2", "set.who": "担当技術者"})
        for number, (depth_m, month) in enumerate(LOWERED, 1):
            stage = {"depth_m": depth_m, "start": f"2025-{month}-01", "end": f"2025-{month}-15"}
            fill(page, {f"set.stages.{number}.{key}": value for key, value in stage.items()})
        page.click("button:text('サイトを作成')")
        page.wait_for_url("**/upload*")
        home = page.url.partition("upload")[0]

        page.set_input_files("[type=file]", [files / name for name in ("levelling.xlsx", "wells.xlsx", "rain.csv")])
        page.click("text=降水量の計器を追加")
        page.click("button[value=confirm]:has-text('3 / 3')")
        page.wait_for_selector("h1:text-is('取り込みました')")

        menu(page, "計測値", "水準測量")
        assert "亡失" in page.inner_text("#decisions")
        sign(page, "BM-1 が沈下", "全測点を補正する")
        page.wait_for_selector("#moved", state="detached")

        chart_of(page, home, "W-7", ("2026-07-02", "2026-07-16"))
        drag(page, "2026-07-05 23:00", "2026-07-13 01:00")
        show_picked(page)
        sign(page, "センサー故障", "件を棄却する")
        assert re.search(r"W-7.*1[67]\d 件を棄却", page.inner_text("[role=status]"))

        menu(page, "計測値", "手測り入力")
        page.select_option("[name=sensor]", "W-1")
        fill(page, {"measured": "2026-12-10T10:23", "value": "3.19"})
        page.click("button:has-text('保存')")
        page.check("[name=sure_of]")
        page.click("button:has-text('保存')")
        page.wait_for_selector("[role=status]")
        chart_of(page, home, "W-1", ("2026-12-09", "2026-12-12"))
        click_on(page, "2026-12-10 10:23")
        show_picked(page)
        fill(page, {"value": "3.91"})
        sign(page, "入力の誤り", "訂正する")
        assert "3.19 を 3.91 に訂正" in page.inner_text("[role=status]")

        menu(page, "設定")
        page.click("button:text('計器を追加')")
        fill(page, {"set.id": "W-26", "set.installed": "2026-12-21", "set.ground_elevation_m": "3.3"})
        sign(page, "観測井を新設", "保存")
        page.wait_for_selector("[role=status]")
        menu(page, "管理値")
        page.click("[aria-label^='変更 沈下観測点']")
        fill(page, {"set.limits_mm.warning": "45"})
        sign(page, "委員会の決定", "保存")
        page.wait_for_selector("[role=status]")

        menu(page, "基本情報")
        page.click("a[href$='settings/about']")
        page.check("[name='set.report.not_applicable:rank']")  # the consultant has no borehole logs
        sign(page, "液状化判定は別業務", "保存")
        page.wait_for_selector("[role=status]")

        menu(page, "帳票", "計測値・集計表")
        values = download(page, "button:text-is('CSV')").path().read_text("utf-8-sig").splitlines()
        menu(page, "報告書")
        fill(page, {"text.job": "模擬地区 地盤変動観測業務委託", "name": "担当技術者", "until": "2026-12-21"})
        page.click("button:text-is('PDF')")
        report = download(page, "#file")

    last_mm = {row["sensor"]: float(row["value"]) for row in csv.DictReader(values)}
    with (files / "true_settlement.csv").open() as truth:
        errors_mm = {
            row["point"]: last_mm[row["point"]] - float(row["at_last_survey_mm"]) for row in csv.DictReader(truth)
        }
    # Two surveys with 0.6 mm of noise, each rounded to a millimetre, differ by 0.94 mm.
    assert len(errors_mm) == 180
    assert abs(np.mean([*errors_mm.values()])) < 0.3
    assert np.std([*errors_mm.values()]) < 1.1
    assert max(map(abs, errors_mm.values())) < 3.5

    assert report.suggested_filename.endswith("-20261221_ja.pdf")
    cover, verdict, *rest = (re.sub(r"\s", "", text) for text in pdf_pages(report.path().read_bytes()))
    assert "地盤変動観測業務委託" in cover
    assert "総合判定：適合" in verdict
    for words in ("BM-1が沈下", "亡失", "センサー故障", "入力の誤り", "W-26", "委員会の決定"):
        assert words in "".join(rest)
