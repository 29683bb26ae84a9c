"""The files in folders and archives, however they are nested."""

import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple

from groundwatch.errors import Invalid, message_of
from groundwatch.language import Text

MAX_NESTING = 4
MAX_INNER_ARCHIVE_BYTES = 2_000_000_000
DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError)

_TARS = (".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
_UTF8_NAMES, _ENCRYPTED = 0x800, 0x1
_UNREADABLE = Text(
    "it cannot be read ({why}). Unpack or fetch it again.", "読み込めません（{why}）。展開または取得し直してください。"
)
_UNPACK = Text(
    "this archive cannot be opened here. Unpack it, and give the folder.",
    "この書庫は開けません。展開してから、フォルダーを指定してください。",
)
_LOCKED = Text(
    "it has a password. Unpack the archive, and give the folder.",
    "パスワードで保護されています。展開してから、フォルダーを指定してください。",
)
_TOO_LARGE = Text("it is larger than {mb:,} MB. Split it.", "{mb:,} MB を超えています。分割してください。")


class Member(NamedTuple):
    """It can be opened until the next one is taken."""

    name: str
    open: Callable[[], Any]
    problem: Text | None = None

    def copy_to(self, target: IO[bytes], most_bytes: int) -> None:
        with self.open() as source:
            while chunk := source.read(1 << 20):
                if target.tell() + len(chunk) > most_bytes:
                    raise Invalid(_TOO_LARGE.format(mb=most_bytes // 10**6))
                target.write(chunk)


def why_unreadable(error: Exception) -> Text:
    return error.text if isinstance(error, Invalid) else _UNREADABLE.format(why=message_of(error))


def members_of(paths: Iterable[Path]) -> Iterator[Member]:
    for path in paths:
        for file in _files_in(path, set()):
            name = _decoded(os.fsencode(file.relative_to(path.parent)))
            yield from _unpacked(Member(name, partial(file.open, "rb")), 0)


def _files_in(path: Path, seen: set[Path]) -> Iterator[Path]:
    """A folder that cannot be listed is given as a file, which then says why it cannot be read."""
    if not path.is_dir():
        yield from [path] * (path.is_file() or not path.exists())
    elif path.resolve() not in seen:
        seen.add(path.resolve())
        try:
            inside = sorted(path.iterdir())
        except OSError:
            yield path / "*.xml"
            return
        for each in inside:
            yield from _files_in(each, seen)


def _unpacked(member: Member, nesting: int) -> Iterator[Member]:
    name = member.name.lower()
    if name.rpartition("/")[2].startswith("._"):  # macOS leaves one beside each file
        return
    is_archive = name.endswith((".zip", *_TARS))
    if name.endswith((".lzh", ".7z", ".rar", ".xml.gz")) or (is_archive and nesting == MAX_NESTING):
        yield member._replace(problem=_UNPACK)
    elif member.problem or not is_archive:
        yield member
    else:
        try:
            with TemporaryFile() if nesting else member.open() as stream:
                if nesting:
                    member.copy_to(stream, MAX_INNER_ARCHIVE_BYTES)
                    stream.seek(0)
                for inner in _in_zip(stream) if name.endswith(".zip") else _in_tar(stream):
                    yield from _unpacked(inner._replace(name=f"{member.name}/{inner.name}"), nesting + 1)
        except DAMAGE as error:
            yield member._replace(problem=why_unreadable(error))


def _in_zip(stream: IO[bytes]) -> Iterator[Member]:
    with zipfile.ZipFile(stream) as archive:
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            name = _decoded(entry.orig_filename.encode("utf-8" if entry.flag_bits & _UTF8_NAMES else "cp437"))
            if not name.endswith("/"):
                yield Member(name, partial(archive.open, entry), _LOCKED if entry.flag_bits & _ENCRYPTED else None)


def _in_tar(stream: IO[bytes]) -> Iterator[Member]:
    with tarfile.open(fileobj=stream) as archive:
        for entry in filter(tarfile.TarInfo.isfile, archive):
            yield Member(_decoded(os.fsencode(entry.name)), partial(archive.extractfile, entry))


def _decoded(name: bytes) -> str:
    """Windows in Japan writes names in Shift_JIS, and does not say so."""
    try:
        return name.decode().replace("\\", "/")
    except UnicodeDecodeError:
        return name.decode("cp932", errors="replace").replace("\\", "/")
