"""Sparing each cycle the earthquakes of all the years: a note says that their stored assessments are up to date."""

from datetime import datetime
from hashlib import sha256
from typing import NamedTuple
from uuid import uuid4
from weakref import WeakKeyDictionary

from pydantic import TypeAdapter

from groundwatch import __version__
from groundwatch.analysis.earthquakes.assessment import Assessment
from groundwatch.ingest.earthquakes.ledger import Ledger
from groundwatch.monitor.observing import earthquakes_since
from groundwatch.monitor.site_data import SiteData
from groundwatch.monitor.topics.earthquakes import KIND
from groundwatch.site.times import DAY
from groundwatch.store import EVENTS, History


class _Checked(NamedTuple):
    basis: str
    at: datetime
    newest: datetime  # the last event's time
    token: str  # tells apart checks that rewrote assessments on the same basis


_NOTE = "earthquakes checked"
_CHECKED = TypeAdapter(_Checked)
_read: WeakKeyDictionary[SiteData, tuple[_Checked, datetime, list[Assessment]]] = WeakKeyDictionary()


def are_up_to_date(data: SiteData) -> bool:
    """A store that lost its events is noticed at once, and one that lost only older ones within a day."""
    if not (checked := _checked(data)) or not checked.at <= data.clock() < checked.at + DAY:
        return False
    is_unchanged = checked.basis == _basis(data, Ledger.text_in(data.journal))
    return is_unchanged and not data.store.read(EVENTS, checked.newest, checked.newest, kind=KIND).empty


def note_checked(data: SiteData, ledger: Ledger, newest: datetime) -> None:
    checked = _Checked(_basis(data, ledger.text), data.clock(), newest, uuid4().hex)
    data.journal.set_note(_NOTE, _CHECKED.dump_json(checked).decode())


def forget_check(data: SiteData) -> None:
    if _checked(data):
        data.journal.drop_note(_NOTE)


def assessed_since(data: SiteData, history: History, start: datetime) -> list[Assessment]:
    """`earthquakes_since`, read once for each check."""
    if not (checked := _checked(data)) or history.at < checked.at:
        return earthquakes_since(history, start)
    if (known := _read.get(data)) is None or known[:2] != (checked, start):
        known = _read[data] = checked, start, earthquakes_since(history, start)
    return known[2]


def _checked(data: SiteData) -> _Checked | None:
    return _CHECKED.validate_json(note) if (note := data.journal.note(_NOTE)) else None


def _basis(data: SiteData, ledger_text: str) -> str:
    return sha256(f"{__version__} {data.site.digest} {ledger_text}".encode()).hexdigest()
