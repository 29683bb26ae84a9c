"""From an empty folder to the page for the first readings, in one process."""

import os
import re
import subprocess
import sys

import httpx
import pytest
from fastapi.testclient import TestClient

from groundwatch.dashboards.first_run import FirstRun
from groundwatch.monitor.settings import Settings
from groundwatch.service.first_run import is_first_run
from groundwatch.site import load_site
from tests.support.forms import inputs, send, words
from tests.support.servers import free_port

LEDGER = (
    "計器番号,種別,X座標(m),Y座標(m),地盤高(T.P.m),目標水位(T.P.m)\nW-1,観測井,-41195.7,19807.3,3.25,0.25\n".encode()
)
ABOUT = {"site.name": "模擬地区", "site.initial_depth_m": "1.2", "who": "engineer"}
STAGE = {"stages.1.depth_m": "3.5", "stages.1.start": "2099-04-01", "stages.1.end": "2099-04-15", "waits": "on"}
PASSWORD = {"password": "correct horse battery", "again": "correct horse battery"}


@pytest.fixture
def first(tmp_path):
    made = []
    page = FirstRun(tmp_path / "site.toml", Settings({}), tmp_path / "shelf", lambda: made.append(True))
    return page, TestClient(page.app, "http://127.0.0.1:8080", client=("127.0.0.1", 1), follow_redirects=False), made


def test_nothing_opens_without_the_token(first, tmp_path):
    page, client, _ = first
    for query in ("", "?token=wrong", "?token=é"):
        for method, path in [("GET", "/"), ("POST", "/"), ("GET", "/ledger.xlsx"), ("GET", "/site"), ("POST", "/site")]:
            answer = client.request(method, path + query)
            assert (answer.status_code, page.token in answer.text) == (403, False)
    assert "Download a blank ledger" in words(client.get(f"/?token={page.token}"))
    assert client.get(f"/ledger.xlsx?token={page.token}").content.startswith(b"PK")
    assert list(tmp_path.iterdir()) == []


def test_a_mistake_keeps_what_was_typed_and_a_second_click_makes_no_second_site(first, tmp_path):
    page, client, made = first
    form = client.get(f"/site?token={page.token}")
    assert "password" not in inputs(form)
    for wrong, told in [({"site.id": "a/b"}, "Site ID: "), ({"stages.2.depth_m": "3"}, "Stage 2, Start: fill")]:
        refused = send(client, form, ABOUT | wrong)
        assert told in words(refused)
        assert inputs(refused)["set.site.name"] == "模擬地区"
    assert not made
    for name in ("one", "two"):
        assert send(client, form, ABOUT | {"site.id": name}).headers["location"] == "/sites/one/settings"
    assert load_site(tmp_path).id == "one"


def test_a_folder_whose_site_file_is_lost_is_no_first_run(open_site, tmp_path):
    assert is_first_run(tmp_path / "missing", Settings({}))
    open_site().site_file.unlink()
    assert not is_first_run(tmp_path, Settings({}))


def test_run_leads_from_a_ledger_to_the_drop_page_and_makes_the_administrator(tmp_path):
    port = free_port()
    variables = {
        "HTTP": f"127.0.0.1:{port}",
        "BROKER": f"127.0.0.1:{free_port()}",
        "PUBLIC_URL": "http://watch.example",
    }
    environment = os.environ | {f"GROUNDWATCH_{name}": value for name, value in variables.items()}
    command = [sys.executable, "-m", "groundwatch", "run", tmp_path / "new"]
    with (
        subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", follow_redirects=True, timeout=90) as client,
    ):
        try:
            token = re.search(r"http://watch.example/\?token=(\S+)", process.stderr.readline())[1]
            asked = client.post(f"/?token={token}", files={"ledger": ("台帳.csv", LEDGER)})
            question = re.search(r'<select name="([^"]+)"', asked.text)[1]
            form = client.get(asked.url.copy_add_param(question, "9"))
            assert "目標水位(T.P.m)" in words(form)
            assert "typed alike" in words(send(client, form, ABOUT | PASSWORD | {"again": "another password"}))
            assert send(client, form, ABOUT | STAGE | PASSWORD).url.path == "/sites/new/upload"
            assert "engineer: First set up" in words(client.get("/sites/new/settings/versions"))
            client.cookies.clear()
            assert client.get(f"/?token={token}").url.path == "/sites/new/login"
        finally:
            process.terminate()
    site = load_site(tmp_path / "new")
    assert (site.sensor["W-1"].target_depth_m, site.site.plane_zone, site.stages[0].waits) == (3, 9, True)
