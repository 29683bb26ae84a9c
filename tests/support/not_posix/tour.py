"""The embedded path in one process: python tour.py FOLDER. The folder holds site/ and readings.xlsx."""

import signal
import sys
import threading
from pathlib import Path

import httpx

from groundwatch.cli import app
from groundwatch.dashboards.page.libraries import ADDRESSES
from groundwatch.demo.layout import write_site
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import Settings
from groundwatch.monitor.site_versions import edit_site
from groundwatch.site import load_site
from groundwatch.site.signature import Signature
from groundwatch.site.times import system_clock
from groundwatch.store import VALUES
from tests.support.servers import wait_for
from tests.support.sites import healthy


def command(*arguments):
    assert not app(list(map(str, arguments)), standalone_mode=False)


def beside_the_service():
    try:
        address = Settings().public_url
        wait_for(lambda: healthy(address))
        with Monitor(site) as monitor:
            wait_for(lambda: len(monitor.store.read(VALUES, sensor="S1")))  # from the watched folder
            edit_site(monitor, lambda document: document["site"].update(name="改称地区"), Signature("佐藤", "改称"))
        wait_for(lambda: "改称地区" in httpx.get(address, follow_redirects=True, timeout=60).text)
        script = httpx.head(f"{address[:-1]}{ADDRESSES['leaflet']}/leaflet.js", timeout=60)
        assert script.headers["content-type"].startswith("text/javascript")
        command("backup", site, folder / "控え.zip")
    finally:
        signal.raise_signal(signal.SIGINT)


folder = Path(sys.argv[1])
site = folder / "site"
(demo := folder / "demo").mkdir()
write_site(demo, system_clock())
load_site(demo)
command("import", site, folder / "readings.xlsx")
command("report", site, "--output", folder / "報告書.pdf", "--figures", 1)
(user := threading.Thread(target=beside_the_service)).start()
command("run", site)
user.join()
command("restore", folder / "控え.zip", folder / "restored")
