"""Files that were dropped on the page, from their first reading until someone confirms them.

The work goes on in a thread, as a long import outlasts a request. Its state is in the journal, so that a second click
finds it under way, and a restart takes it up again.
"""

import logging
import secrets
import shutil
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import IO, Literal

from filelock import Timeout
from pydantic import BaseModel, ValidationError

from groundwatch.errors import Explained, UserError, message_of
from groundwatch.ingest.files.spool import no_room
from groundwatch.ingest.files.text import MAX_BYTES, printable
from groundwatch.language import Text
from groundwatch.monitor.entry.previews import Preview, load
from groundwatch.monitor.entry.remembered import Settled
from groundwatch.monitor.monitor import Monitor
from groundwatch.site.signature import Signature

MAX_FILES = 50  # at once, and MAX_BYTES in all
MAX_WAITING = 20  # drops
KEPT = timedelta(days=7)

_NOTE = "upload "
_NO_FILES = Text("Choose 1 to {most} files.", "ファイルを 1〜{most} 件選んでください。")
_TOO_LARGE = Text(
    "The files have over {most} MB in all. Drop fewer at once.",
    "ファイルの合計が {most} MB を超えています。分けて取り込んでください。",
)
_TOO_MANY = Text(
    "{most} drops are waiting to be confirmed. Confirm or discard one first.",
    "確認待ちが {most} 件あります。先に取り込むか、破棄してください。",
)
_CHANGED = Text(
    "Not stored yet: what it would do has changed after you looked. Check it again.",
    "取り込みの内容が確認時から変わったため、まだ取り込んでいません。もう一度確認してください。",
)

log = logging.getLogger(__name__)


class Dropped(BaseModel):
    name: str
    step: Literal["reading", "waiting", "storing", "stored"] = "reading"
    settled: Settled | None = None
    replacing: bool = False
    by: Signature | None = None
    preview: Preview = Preview()
    doing: Text | None = None
    remark: Text | None = None

    @property
    def is_working(self) -> bool:
        return self.step in ("reading", "storing")

    @property
    def is_ready(self) -> bool:
        return self.step == "waiting" and not self.preview.problem


class Drop(BaseModel):
    id: str
    made: datetime
    files: list[Dropped]
    turn: int = 0  # counts the answers, so that a form is taken once

    @property
    def is_working(self) -> bool:
        return any(file.is_working for file in self.files)

    @property
    def is_done(self) -> bool:
        return all(file.step == "stored" for file in self.files)


def begin(monitor: Monitor, files: Sequence[tuple[str, IO[bytes]]]) -> Drop:
    if not 0 < len(files) <= MAX_FILES:
        raise UserError(_NO_FILES.format(most=MAX_FILES))
    if sum(stream.seek(0, 2) for _, stream in files) > MAX_BYTES:
        raise UserError(_TOO_LARGE.format(most=MAX_BYTES // 1_000_000))
    _clear_out(monitor)
    if sum(not each.is_done for each in drops(monitor)) >= MAX_WAITING:
        raise UserError(_TOO_MANY.format(most=MAX_WAITING))
    names = [Dropped(name=printable(name)[-250:]) for name, _ in files]
    drop = Drop(id=secrets.token_hex(12), made=monitor.clock(), files=names)
    try:
        (folder := _folder(monitor, drop.id)).mkdir(parents=True)
        for number, (_, stream) in enumerate(files):
            stream.seek(0)
            with (folder / str(number)).open("wb") as copy:
                shutil.copyfileobj(stream, copy)
    except OSError as error:
        discard(monitor, drop.id)
        raise no_room(error) from None
    _save(monitor, drop)
    return drop


def drops(monitor: Monitor) -> list[Drop]:
    """Oldest first."""
    found = filter(None, (find(monitor, key) for key in monitor.journal.notes(_NOTE)))
    return sorted(found, key=lambda drop: drop.made)


def find(monitor: Monitor, key: str) -> Drop | None:
    with suppress(ValidationError):  # there is none, or it is another release's
        return Drop.model_validate_json(monitor.journal.note(_NOTE + key) or "")
    return None


@contextmanager
def answering(monitor: Monitor, key: str, turn: int) -> Iterator[Drop | None]:
    """The drop to change, unless this form was answered already."""
    with monitor.lock("answers"):
        drop = find(monitor, key)
        yield drop if drop and drop.turn == turn and not drop.is_working else None


def answered(monitor: Monitor, drop: Drop) -> None:
    drop.turn += 1
    _save(monitor, drop)


def discard(monitor: Monitor, key: str) -> None:
    """Only our copies go."""
    monitor.journal.drop_note(_NOTE + key)
    shutil.rmtree(_folder(monitor, key), ignore_errors=True)


def work(monitor: Monitor, wait_s: float = 0) -> None:
    """See that whatever is owed is under way, and wait a little for it. One file is worked on at a time."""

    def run() -> None:
        with suppress(Timeout), monitor.lock("uploads").acquire(timeout=wait_s):
            while drop := next((each for each in drops(monitor) if each.is_working), None):
                _advance(monitor, drop)

    if any(drop.is_working for drop in drops(monitor)):
        thread = threading.Thread(target=run, name="uploads", daemon=True)
        thread.start()
        thread.join(wait_s)


def _advance(monitor: Monitor, drop: Drop) -> None:
    number, file = next(pair for pair in enumerate(drop.files) if pair[1].is_working)
    path, seen = _folder(monitor, drop.id) / str(number), file.preview.decision

    def on_step(step: Text) -> None:
        file.doing = step
        _save(monitor, drop)

    agrees: Callable[[Preview], bool] | None = (lambda now: now.decision == seen) if file.step == "storing" else None
    try:
        file.preview = load(monitor, path, file.name, file.settled, agrees, file.by, file.replacing, on_step)
    except Exception as error:  # it must end in words on the page, whatever it is
        if not isinstance(error, Explained):
            log.exception("%s: importing %r failed", monitor.site.id, file.name)
        file.preview.problem = message_of(error) if str(error) else Text(repr(error), repr(error))
    if agrees and not (file.preview.is_stored or file.preview.problem):
        file.remark = _CHANGED
    file.step, file.doing = "stored" if file.preview.is_stored else "waiting", None
    _save(monitor, drop)
    if file.preview.is_stored:
        path.unlink(missing_ok=True)


def _clear_out(monitor: Monitor) -> None:
    for drop in drops(monitor):
        if drop.made < monitor.clock() - KEPT and not drop.is_working:
            discard(monitor, drop.id)


def _save(monitor: Monitor, drop: Drop) -> None:
    monitor.journal.set_note(_NOTE + drop.id, drop.model_dump_json())


def _folder(monitor: Monitor, key: str) -> Path:
    return monitor.folder / "uploads" / key
