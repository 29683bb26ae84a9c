"""Folders for work in progress. What a killed command leaves is cleared away by the next."""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock

_PREFIX = ".groundwatch-draft-"
_UNLOCKED = (".groundwatch-????????", ".restoring-????????")  # their makers hold no lock, so only age can tell
_LONGEST_JOB_S = 86_400


@contextmanager
def drafts_in(parent: Path) -> Iterator[Path]:
    """An empty, private folder on the parent's disk, for as long as the block lasts."""
    clear_abandoned(parent)
    with TemporaryDirectory(dir=parent, prefix=_PREFIX) as outer, FileLock(Path(outer, "lock")):
        (folder := Path(outer, "work")).mkdir()  # only now, so that it is never seen unlocked
        yield folder


def clear_abandoned(parent: Path) -> None:
    for work in list(parent.glob(f"{_PREFIX}*/work")):
        with suppress(OSError):  # which includes a lock that is held
            with FileLock(work.with_name("lock"), timeout=0):
                pass
            shutil.rmtree(work.parent)
    for folder in [each for pattern in _UNLOCKED for each in parent.glob(pattern)]:
        with suppress(OSError):
            if time.time() - max(each.stat().st_mtime for each in (folder, *folder.rglob("*"))) > _LONGEST_JOB_S:
                shutil.rmtree(folder)


def write_file(file: Path, text: str, mode: int = 0o600) -> None:
    """Never half written, and never more open than `mode`."""
    file.parent.mkdir(exist_ok=True)
    draft = file.with_name(f"{file.name}.part")
    draft.unlink(missing_ok=True)
    draft.touch(mode=0o600)
    with draft.open("w", encoding="utf-8") as stream:
        stream.write(text)
        stream.flush()
        os.fsync(stream.fileno())
    draft.chmod(mode)
    draft.replace(file)
