import os
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from playwright.sync_api import sync_playwright

from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import Settings
from tests.support.servers import Influx, Mailbox, Mosquitto, Webhook, free_port, program
from tests.support.sites import TRIAL, FakeClock

os.environ["GROUNDWATCH_LANGUAGE"] = "en"  # whatever the machine speaks
SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest files start first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: item.path.name not in ("test_faults.py", "test_properties.py"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI a skip is a failure, unless it is for the real files, which are no part of the project."""
    report = yield
    if report.skipped and os.environ.get("CI") and "needs the real files" not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared():
    """Real public files, which other licences keep out of the project."""
    return SHARED if SHARED.is_dir() else pytest.skip("needs the real files in ../shared")


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture
def open_site(tmp_path, clock):
    """open_site(text, MQTT_URL=…) writes a site file and opens it. Opening again keeps the data."""
    with ExitStack() as stack:

        def opened(text=TRIAL, **variables):
            (tmp_path / "site.toml").write_text(text, encoding="utf-8")
            variables = {"HTTP": f"127.0.0.1:{free_port()}", "BROKER": f"127.0.0.1:{free_port()}", **variables}
            environment = {f"GROUNDWATCH_{name}": value for name, value in variables.items()}
            return stack.enter_context(Monitor(tmp_path, Settings(environment), clock))

        yield opened


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as server:
        yield server


@pytest.fixture(scope="session")
def influx(tmp_path_factory):
    with Influx(tmp_path_factory.mktemp("influx")) as server:
        yield server


@pytest.fixture
def influx_url(influx):
    """A database of this test's own."""
    return influx.database()


@pytest.fixture
def mailbox():
    server = Mailbox().start()
    yield server
    server.stop()


@pytest.fixture
def webhook():
    server = Webhook()
    yield server
    server.stop()


@pytest.fixture(scope="module")  # Playwright holds the thread's event loop, which other modules need
def chromium():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium", "chromium"), args=quiet)


@pytest.fixture
def page(chromium):
    """A browser tab. A script error or a request to another machine fails the test."""
    trouble = []
    with chromium.new_context() as context:
        context.set_default_timeout(90_000)
        tab = context.new_page()
        tab.on("pageerror", trouble.append)
        tab.on("console", lambda message: "Content Security" in message.text and trouble.append(message.text))
        tab.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or trouble.append(request.url))
        yield tab
    assert trouble == []
