"""Filling in the page's forms without a browser."""

import html
import re
from contextlib import contextmanager
from html.parser import HTMLParser

from fastapi.testclient import TestClient

from groundwatch.service.web import web_app

SIGNED = {"name": "engineer", "reason": "the committee's decision"}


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


@contextmanager
def local_client(monitor):
    with web_app(monitor.settings, {monitor: list}) as app:
        yield TestClient(app, f"http://127.0.0.1:8080/sites/{monitor.site.id}/", client=("127.0.0.1", 1))
