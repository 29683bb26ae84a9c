"""A program's way to a site: the app in this process, and keys."""

from contextlib import contextmanager
from secrets import token_hex

from fastapi.testclient import TestClient

from groundwatch.dashboards.page.keys import Grant
from groundwatch.service.web import web_app


@contextmanager
def calling(monitor, problems=()):
    with web_app(monitor.settings, {monitor: lambda: problems}) as app:
        home = f"http://127.0.0.1:8080/sites/{monitor.site.id}/"
        with TestClient(app, home, client=("127.0.0.1", 1), follow_redirects=False) as client:
            client.monitor, client.accounts = monitor, app.state.backends[monitor.site.id].accounts
            yield client


def bearer(client, **grant):
    """The header of a new key."""
    return {"Authorization": f"Bearer {client.accounts.keys.add(token_hex(4), Grant(**grant), client.monitor.clock())}"}
