"""Filling in the page's forms without a browser."""

import html
import re
from contextlib import contextmanager
from html.parser import HTMLParser

from fastapi.testclient import TestClient

from groundwatch.service.web import web_app

HOME = "/sites/trial/"
SIGNED = {"name": "engineer", "reason": "the committee's decision"}


@contextmanager
def client_of(monitor, base=""):
    with web_app(monitor.settings, {monitor: list}) as app:
        yield TestClient(app, f"http://127.0.0.1:8080{base}", client=("127.0.0.1", 1))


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


class _Inputs(HTMLParser):
    """What a browser would send of the forms in <main> that post."""

    def __init__(self, page):
        super().__init__()
        self.sent, self.names, self._select, self._posts = {}, set(), None, False
        self.feed(page.partition("<main")[2])

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form":
            self._posts = given.get("method") == "post"
        elif self._posts and tag in ("input", "select", "button") and "name" in given:
            self.names.add(name := given["name"])
            self._select = name if tag == "select" else None
            if given.get("type") in ("checkbox", "radio"):
                self.sent |= {name: given.get("value", "on")} if "checked" in given else {}
            elif tag == "input" and given.get("type") != "file":
                self.sent[name] = given.get("value", "")
        elif tag == "option" and self._select and ("selected" in given or self._select not in self.sent):
            self.sent[self._select] = given["value"]


def inputs(page):
    return _Inputs(page.text).sent


def send(client, page, changes=(), files=None):
    """Send a page's form, signed. A change to None unticks a box; a key may leave out its 'set.'."""
    form = _Inputs(page.text)
    sent = form.sent | SIGNED
    for key, value in dict(changes).items():
        name = key if f"set.{key}" not in form.names else f"set.{key}"
        assert name in form.names, f"the form has no {key}"
        sent[name] = value
    return client.post(str(page.url), data={k: v for k, v in sent.items() if v is not None}, files=files)


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page.text.partition("<main")[2])).split())


def local_client(monitor):
    """One whose paths start at the site."""
    return client_of(monitor, f"/sites/{monitor.site.id}/")
