"""Filling in the page's forms without a browser."""

from contextlib import contextmanager
from html.parser import HTMLParser

from fastapi.testclient import TestClient

from groundwatch.service.web import web_app

HOME = "/sites/trial/"


@contextmanager
def client_of(monitor):
    with web_app(monitor.settings, {monitor: list}) as app:
        yield TestClient(app, "http://127.0.0.1:8080", client=("127.0.0.1", 1))


class _Fields(HTMLParser):
    def __init__(self):
        super().__init__()
        self.forms, self._select = [], None

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        if tag == "form":
            self.forms.append((attrs.get("action", ""), {}))
        elif tag == "select":
            self._select = attrs["name"]
        elif tag == "option" and self._select and ("selected" in attrs or self._select not in self.forms[-1][1]):
            self.forms[-1][1][self._select] = attrs["value"]
        elif tag == "input" and (attrs.get("type") not in ("radio", "checkbox") or "checked" in attrs):
            self.forms[-1][1][attrs["name"]] = attrs.get("value", "")

    def handle_endtag(self, tag):
        self._select = None if tag == "select" else self._select


def submit(client, page, path, changes=None, **more):
    """Send the page's first form for that path as a browser would, with these changes."""
    (parser := _Fields()).feed(page.text)
    fields = next(fields for action, fields in parser.forms if (action or page.url.path) == HOME + path)
    assert set(changes or ()) <= set(fields)
    return client.post(HOME + path, data=fields | (changes or {}) | more)
