"""Folders into which loggers and services deliver files. They are only ever read.

A file is imported whenever it has changed and come to rest. Importing is safe to repeat, so a file that grows, one
that is overwritten and one that a restart broke off are all simply read again.
"""

import logging
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from fnmatch import fnmatch
from pathlib import Path
from stat import S_ISREG
from typing import IO, NamedTuple

from pydantic import BaseModel, ValidationError

from groundwatch.errors import Explained, StoreUnavailable, message_of
from groundwatch.ingest.files.text import Unreadable, chunks, printable, snapshot
from groundwatch.language import Text
from groundwatch.monitor.entry import previews, remembered, unread
from groundwatch.monitor.monitor import Monitor
from groundwatch.site.imports import Watch
from groundwatch.store.drafts import drafts_in

USUAL = "incoming"  # beside site.toml
MAX_FILES = 50_000
NEVER_AT_REST_S = 600  # a logger may append more often than a file takes to settle
LAST_LINE_S = 600  # a transfer that has stalled for this long is over
BEGUN_S = 3600  # for a file with a temporary name, or with nothing but its headings
BEGUN_BYTES = 2000
MAX_NOTES = 10

_DATED = re.compile(rb"\d[-/.:]\d")
_NOTE, _FOLDERS = "watched ", "unreadable folders"
_UNFINISHED = ("*.part", "*.filepart", "*.partial", "*.tmp", "*.temp", "*.crdownload")
_NO_DATA = (".*", "~$*", "thumbs.db", "desktop.ini", "*.lnk", "*.pdf", "*.jpg", "*.jpeg", "*.png", "*.doc", "*.docx")
_NO_FOLDER = Text(
    "The watched folder {folder} cannot be read ({cause}). Check that it is there, and its permissions.",
    "監視フォルダー {folder} を読めません（{cause}）。フォルダーの有無とアクセス権を確認してください。",
)
_TOO_MANY = Text(
    "The watched folder {folder} has over {most:,} files, so some are not read. Move the old ones out.",
    "監視フォルダー {folder} のファイルが {most:,} 件を超え、一部を読めません。古いものを別の場所へ移してください。",
)
_ABANDONED = Text("its transfer was never finished. Send it again.", "転送が途中で止まっています。送り直してください。")
_LINK = Text("is a link or a device, and is not read.", "リンクまたはデバイスのため読みません。")
_CONFLICTS = Text(
    "{count:,} values differ from the stored ones, which are kept. What was new is imported.",
    "保存済みの値と食い違う値が {count:,} 件あり、保存済みの値を残しています。新しい計測値は取り込みました。",
)
_REFUSED = Text("the store refused {count:,} readings.", "データベースが {count:,} 件を拒否しました。")

Stamp = tuple[int, int, int]  # size, and when its content and its entry changed: a copy may keep the former

log = logging.getLogger(__name__)


class Delivered(BaseModel):
    """What became of a file when it was last read."""

    location: str  # its path in hex, as an FTP client may name a file in Shift_JIS, which is no text here
    name: str  # within its folder
    stamp: Stamp
    read: datetime
    basis: str  # what it was read under
    added: int = 0
    problem: Text | None = None
    dismissed: Text | None = None  # the problem that someone has accepted
    notes: list[Text] = []
    leaves_columns: bool = False
    holds_last_line: bool = False

    @property
    def needs_attention(self) -> bool:
        return self.problem not in (None, self.dismissed)

    @property
    def complaint(self) -> Text:
        return Text("{name}: {problem}", "{name}: {problem}").format(name=self.name, problem=self.problem)


class _Found(NamedTuple):
    path: Path
    name: str
    stamp: Stamp
    is_regular: bool
    watch: Watch


@dataclass
class _Sighting:
    stamp: Stamp
    since_s: float  # with this stamp
    unread_since_s: float
    has_failed: bool = False  # when it was read while it changed


def folders(monitor: Monitor) -> dict[Path, Watch]:
    home = monitor.site_file.parent.resolve()
    is_usual = not monitor.site.watch and monitor.site_file.name == "site.toml" and (home / USUAL).is_dir()
    return {
        Path(os.path.normpath(home / each.folder)): each
        for each in ([Watch(folder=USUAL)] if is_usual else monitor.site.watch)
    }


def delivered(monitor: Monitor) -> dict[str, Delivered]:
    found = {}
    for key, text in monitor.journal.notes(_NOTE).items():
        with suppress(ValidationError):  # another release's: the file is read again
            found[key] = Delivered.model_validate_json(text)
    return found


def folder_problems(monitor: Monitor) -> list[Text]:
    return _Problems.model_validate_json(monitor.journal.note(_FOLDERS) or "{}").texts


@contextmanager
def opened(file: Delivered) -> Iterator[IO[bytes]]:
    """A copy of it, without a last line that may be unfinished."""
    if (path := Path(os.fsdecode(bytes.fromhex(file.location)))).is_symlink() or path.is_fifo():
        raise Unreadable(_LINK)
    with snapshot(path) as content:
        if file.holds_last_line:
            content.truncate(_whole_lines(content))
        yield content


def dismiss(monitor: Monitor, key: str) -> None:
    """Until the file has another problem."""
    if file := delivered(monitor).get(key):
        _save(monitor, file.model_copy(update={"dismissed": file.problem}))
        unread.forget(monitor, file.name)


class _Problems(BaseModel):
    texts: list[Text] = []


class Watcher:
    def __init__(self, monitor: Monitor, timer: Callable[[], float] = time.monotonic) -> None:
        self._monitor, self._timer = monitor, timer
        self._sightings: dict[Path, _Sighting] = {}

    def look(self, is_stopping: Callable[[], bool] = lambda: False) -> list[Text]:
        """Import what is due, and say what needs someone's attention."""
        monitor, problems = self._monitor, list[Text]()
        found = [each for folder, watch in folders(monitor).items() for each in _files(folder, watch, problems)]
        own = (monitor.folder.resolve(), monitor.site_file.resolve())  # the site's folder may itself be watched
        found = [each for each in found if not any(map(each.path.is_relative_to, own))]
        if problems != folder_problems(monitor):
            monitor.journal.set_note(_FOLDERS, _Problems(texts=problems).model_dump_json())
        known, basis = delivered(monitor), self._basis() if folders(monitor) else ""
        self._sightings = {each.path: self._sighted(each) for each in found}
        if not problems:  # a share that is away has not been emptied
            for key in known.keys() - {_key(each.path) for each in found}:
                monitor.journal.drop_note(_NOTE + key)
                del known[key]
        for each in sorted(found, key=lambda each: each.stamp[1]):
            before = known.get(key := _key(each.path))
            if self._is_due(each, before, basis) and not is_stopping() and (now := self._read(each, basis)):
                now.dismissed = before.dismissed if before and now.problem else None
                _save(monitor, now)
                known[key] = now
        if basis:
            unread.try_again(monitor, basis, is_stopping)
        return problems + [each.complaint for each in known.values() if each.needs_attention]

    def _basis(self) -> str:
        """A file that failed may be readable once the site is edited, or someone has settled one like it."""
        monitor, kinds = self._monitor, (remembered.KIND, previews.IMPORTED)
        return f"{monitor.site.digest} {[len(monitor.records.of(kind)) for kind in kinds]}"

    def _sighted(self, file: _Found) -> _Sighting:
        now_s = self._timer()
        last = self._sightings.get(file.path) or _Sighting(file.stamp, now_s, now_s)
        return last if last.stamp == file.stamp else replace(last, stamp=file.stamp, since_s=now_s)

    def _quiet_s(self, file: _Found) -> float:
        return self._timer() - self._sightings[file.path].since_s

    def _is_due(self, file: _Found, before: Delivered | None, basis: str) -> bool:
        if before and before.stamp == file.stamp:
            self._sightings[file.path].unread_since_s = self._timer()
            may_go_further = (before.problem or before.leaves_columns) and before.basis != basis
            return bool(may_go_further or (before.holds_last_line and self._quiet_s(file) >= LAST_LINE_S))
        if _is_named(file.path, _UNFINISHED):
            return self._quiet_s(file) >= BEGUN_S
        settle_s = file.watch.settle.total_seconds()
        waited_s = self._timer() - self._sightings[file.path].unread_since_s
        return self._quiet_s(file) >= settle_s or waited_s >= max(NEVER_AT_REST_S, 2 * settle_s)

    def _read(self, file: _Found, basis: str) -> Delivered | None:
        """None if it is still on its way."""
        monitor, quiet_s, sighting = self._monitor, self._quiet_s(file), self._sightings[file.path]
        sighting.unread_since_s = self._timer()
        now = Delivered(location=_key(file.path), name=file.name, stamp=file.stamp, read=monitor.clock(), basis=basis)
        if not file.is_regular or _is_named(file.path, _UNFINISHED):
            return now.model_copy(update={"problem": _ABANDONED if file.is_regular else _LINK})
        try:
            with drafts_in(monitor.folder) as folder:
                now.holds_last_line = quiet_s < LAST_LINE_S
                with opened(now) as content, (folder / "copy").open("wb") as copy:
                    copy.writelines(chunks(content))
                    now.holds_last_line &= copy.tell() < file.stamp[0]
                is_still = _stamp(file.path.lstat()) == file.stamp and quiet_s >= file.watch.settle.total_seconds()
                is_begun = file.stamp[0] < BEGUN_BYTES and not _DATED.search((folder / "copy").read_bytes())
                try:
                    seen = previews.load(monitor, folder / "copy", file.name, may_store=lambda _: True)
                except StoreUnavailable:
                    unread.keep(monitor, file.name, folder / "copy", "")
                    raise
                if seen.problem and not is_begun:
                    unread.keep(monitor, file.name, folder / "copy", basis)
        except StoreUnavailable:
            raise
        except Exception as error:  # one file must not hold up the others
            if not isinstance(error, Explained | OSError):
                log.exception("%s: importing %r failed", monitor.site.id, file.name)
            return now.model_copy(update={"problem": message_of(error)})
        patience_s = is_begun * (LAST_LINE_S if now.holds_last_line else BEGUN_S)
        may_be_unfinished = not (is_still or sighting.has_failed)
        sighting.has_failed = bool(seen.problem and not is_still)
        if seen.problem and (may_be_unfinished or quiet_s < patience_s):
            return None
        conflicts = seen.unknown_conflicts and _CONFLICTS.format(count=seen.unknown_conflicts)
        now.problem = seen.problem or (seen.refused and _REFUSED.format(count=seen.refused)) or conflicts or None
        now.added, now.notes = seen.new - seen.refused, [*seen.warnings, *seen.notes][:MAX_NOTES]
        now.leaves_columns = any(not column.sensor for column in seen.columns)
        return now


def _files(folder: Path, watch: Watch, problems: list[Text]) -> Iterator[_Found]:
    def unreadable(error: OSError) -> None:
        problems.append(_NO_FOLDER.format(folder=printable(error.filename), cause=error.strerror))

    count = 0
    for parent, subfolders, names in os.walk(folder, onerror=unreadable):
        links = [name for name in subfolders if Path(parent, name).is_symlink()]
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        for path in (Path(parent, name) for name in names + links):
            if _is_named(path, _NO_DATA) or not _is_named(path, watch.files):
                continue
            if (count := count + 1) > MAX_FILES:
                problems.append(_TOO_MANY.format(folder=folder, most=MAX_FILES))
                return
            try:
                status = path.lstat()
            except FileNotFoundError:  # it was renamed just now
                continue
            except OSError as error:
                unreadable(error)
                break
            yield _Found(path, _name(path.relative_to(folder)), _stamp(status), S_ISREG(status.st_mode), watch)


def _whole_lines(content: IO[bytes]) -> int:
    """The length of a text without a last line that may be cut short, as 3.25 to 3.2. Other files show their cuts."""
    size = content.seek(0, 2)
    start = next(chunks(content), b"")
    content.seek(max(size - 65_536, 0))
    end = content.read()
    if start.startswith((b"\xff\xfe", b"\xfe\xff")):
        line_end = b"\n\x00" if start[0] == 0xFF else b"\x00\n"
    elif b"\x00" in start[:2000] or start.startswith(b'"TOB') or end.rstrip().endswith(b">"):
        return size
    else:
        line_end = b"\n"
    before, found, _ = end.rpartition(line_end)
    return size - len(end) + len(before + found) if found else size


def _is_named(path: Path, patterns: tuple[str, ...]) -> bool:
    return any(fnmatch(path.name.lower(), pattern.lower()) for pattern in patterns)


def _stamp(status: os.stat_result) -> Stamp:
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _name(path: Path) -> str:
    written = os.fsencode(path.as_posix())
    with suppress(UnicodeDecodeError):
        return printable(written.decode())
    return printable(written.decode("cp932", "replace"))


def _key(path: Path) -> str:
    return os.fsencode(path.absolute()).hex()


def _save(monitor: Monitor, file: Delivered) -> None:
    monitor.journal.set_note(_NOTE + file.location, file.model_dump_json())
