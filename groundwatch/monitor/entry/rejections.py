"""Why messages were rejected, by cause, and which channels arrive without a sensor to take them."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from groundwatch.ingest.journal import Journal, Rejection
from groundwatch.ingest.messages import FILE_SOURCE, Message
from groundwatch.ingest.payloads import Decoder
from groundwatch.ingest.payloads.parsing import ABSENT, find
from groundwatch.ingest.payloads.routes import find_route
from groundwatch.ingest.payloads.values import HEALTH_RANGES, number
from groundwatch.monitor.monitor import Monitor
from groundwatch.site import Site

MAX_FORMS = 30  # of one cause
MAX_CHANNELS = 300
MAX_FIELDS = 200  # of one record

_NUMBER = re.compile(r"(?<![\w'-])[-+]?\d[\d.:,/T+-]*")
_PARTICULAR = re.compile(r"'[^']*'|\"[^\"]*\"|\[[^\]]*\]|[^\s;,:]*[\d#][^\s;,:]*|(?:^|(?<=; ))[^\s:;]+(?=: | at )")
_UNKNOWN_LOGGER = re.compile(r"unknown logger '([^'\\]+)'")
_NO_READING = re.compile(r"(?i).*time(_?stamp)?|date|ts|epoch|id|device|logger|seq|f_?cnt|counter|日時|時刻")

Origin = tuple[str, str]  # source and topic


@dataclass
class Cause:
    """Its forms differ in a name, as of the sensor; the messages of one form only in their numbers."""

    forms: dict[str, Rejection] = field(default_factory=dict)  # the newest of each
    counts: Counter[str] = field(default_factory=Counter)
    topics: Counter[str] = field(default_factory=Counter)
    oldest: Rejection | None = None

    @property
    def newest(self) -> Rejection:
        return next(iter(self.forms.values()))


class Unmapped(NamedTuple):
    logger: str  # empty if the sender is none of the site's, and its fields are sensors' ids
    path: str
    value: float  # the last
    received_ms: int
    origins: set[Origin]


def causes(journal: Journal) -> list[Cause]:
    """Of all rejected messages, the newest first."""
    found: dict[frozenset[str], Cause] = {}
    by_form: dict[str, Cause] = {}
    for each in journal.all_rejections():
        if (cause := by_form.get(form := _NUMBER.sub("#", each.reason))) is None:
            parts = _PARTICULAR.sub("#", form).split("; ")
            cause = found.setdefault(frozenset(part for part in parts if part != "and # more"), Cause())
            if len(cause.forms) < MAX_FORMS:
                by_form[form], cause.forms[form] = cause, each
        cause.counts[form if form in cause.forms else ""] += 1
        cause.topics[each.topic] += 1
        cause.oldest = each
    return list(found.values())


def unknown_logger(rejection: Rejection) -> str | None:
    return found[1] if (found := _UNKNOWN_LOGGER.match(rejection.reason)) else None


def unmapped(monitor: Monitor, rejected: list[Cause]) -> list[Unmapped]:
    """A feed's spare fields reject nothing, so the latest messages are decoded again to find them."""
    site, found = monitor.site, dict[tuple[str, str], Unmapped]()
    decoder = Decoder(site)
    for message in monitor.journal.samples(each.id for cause in rejected for each in cause.forms.values()):
        try:
            records = decoder.decode(message).records or {}
        except Exception:  # it is listed among the causes
            continue
        for logger_id, record in records.items():
            for path, value in _spare(site, message, logger_id, record):
                new = Unmapped(logger_id, path, value, message.received_ms, set())
                found.setdefault((logger_id, path), new).origins.add((message.source, message.topic))
    return sorted(found.values())[:MAX_CHANNELS]


def _spare(site: Site, message: Message, logger_id: str, record: Any) -> Iterator[tuple[str, float]]:
    feed = find_route(site, message.source, message.topic).feed
    taken = [*feed.time, feed.device, feed.counter, *HEALTH_RANGES]
    if logger := site.logger.get(logger_id):
        taken += [*logger.health.values(), *(path for placed in logger.placements for path in placed.sensors.values())]
    paths = [path.removesuffix("?") for path in taken if path]
    # One field has several spellings, so it is known by the very object that a path leads to.
    marked, fields = _marked(record, "", found := list[_Field]()), found[:MAX_FIELDS]
    used = {id(find(marked, path, ABSENT)) for path in paths}
    is_native = feed.format == "native" or message.source == FILE_SOURCE
    for each in fields:
        if is_native or (id(each) not in used and not _NO_READING.fullmatch(each.path.rpartition(".")[2])):
            yield each.path, each.value


@dataclass(eq=False)
class _Field:
    path: str
    value: float
    sent: Any

    def __str__(self) -> str:
        return str(self.sent)  # for a path such as channels[id=2]


def _marked(node: Any, path: str, found: list[_Field]) -> Any:
    """A copy of a record, with a field in place of each number."""
    if path.count(".") + path.count("[") > 8:
        return node
    if isinstance(node, dict):
        steps = {key: f"{path}.{key}" if path else str(key) for key in islice(node, MAX_FIELDS)}
        return {key: _marked(node[key], step, found) for key, step in steps.items()}
    if isinstance(node, list):
        return [_marked(item, f"{path}[{_selector(item, n)}]", found) for n, item in enumerate(node[:MAX_FIELDS])]
    if (value := number(int(node) if isinstance(node, bool) else node)) is None:
        return node
    found.append(_Field(path, value, node))
    return found[-1]


def _selector(item: Any, position: int) -> str:
    """A list of named channels may come in any order."""
    names = [key for key in ("name", "id", "channel", "ch") if isinstance(item, dict) and key in item]
    return f"{names[0]}={item[names[0]]}" if names else str(position)
