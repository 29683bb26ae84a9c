"""Copies of watched files that could not be read, as a logger may overwrite one before anyone has seen to it."""

import shutil
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from hashlib import sha256
from pathlib import Path

from pydantic import BaseModel, ValidationError

from groundwatch.errors import StoreUnavailable
from groundwatch.monitor.entry import previews
from groundwatch.monitor.monitor import Monitor

KEPT = timedelta(days=90)
MAX_COPIES = 2000
MAX_BYTES = 500_000_000  # in all

_NOTE = "unread "


class _Copy(BaseModel):
    name: str
    made: datetime
    size: int
    basis: str  # what it was last tried under


def keep(monitor: Monitor, name: str, path: Path, basis: str) -> None:
    """In place of the copy of a file that has only grown since."""
    content, copies = path.read_bytes(), _copies(monitor)
    key = sha256(name.encode() + b"\0" + content).hexdigest()[:32]
    for other, copy in [pair for pair in copies.items() if pair[1].name == name][-1:]:
        if other != key and other == sha256(name.encode() + b"\0" + content[: copy.size]).hexdigest()[:32]:
            _drop(monitor, other)
            del copies[other]
    if len(copies) < MAX_COPIES and len(content) + sum(each.size for each in copies.values()) <= MAX_BYTES:
        _path(monitor, key).parent.mkdir(exist_ok=True)
        shutil.copyfile(path, _path(monitor, key))
        _save(monitor, key, _Copy(name=name, made=monitor.clock(), size=len(content), basis=basis))


def try_again(monitor: Monitor, basis: str, is_stopping: Callable[[], bool]) -> None:
    """Those that may be readable by now, the newest first, as stored values are kept."""
    for key, copy in reversed(_copies(monitor).items()):
        is_done = copy.made < monitor.clock() - KEPT
        if not is_done and copy.basis != basis and not is_stopping():
            try:
                is_done = previews.load(monitor, _path(monitor, key), copy.name, may_store=lambda _: True).is_stored
            except StoreUnavailable:
                raise
            except Exception:  # it was reported when it arrived, and must not hold up the others
                pass
            _save(monitor, key, copy.model_copy(update={"basis": basis}))
        if is_done:
            _drop(monitor, key)


def forget(monitor: Monitor, name: str) -> None:
    """Someone has said that it is not wanted."""
    for key in [key for key, copy in _copies(monitor).items() if copy.name == name][-1:]:
        _drop(monitor, key)


def _copies(monitor: Monitor) -> dict[str, _Copy]:
    """Oldest first."""
    found = {}
    for key, text in monitor.journal.notes(_NOTE).items():
        with suppress(ValidationError):  # another release's
            found[key] = _Copy.model_validate_json(text)
    return dict(sorted(found.items(), key=lambda pair: pair[1].made))


def _save(monitor: Monitor, key: str, copy: _Copy) -> None:
    monitor.journal.set_note(_NOTE + key, copy.model_dump_json())


def _drop(monitor: Monitor, key: str) -> None:
    monitor.journal.drop_note(_NOTE + key)
    _path(monitor, key).unlink(missing_ok=True)


def _path(monitor: Monitor, key: str) -> Path:
    return monitor.folder / "unread" / key
