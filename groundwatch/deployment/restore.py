"""Restoring a backup: all of it is unpacked and checked before anything is replaced."""

import filecmp
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from groundwatch.deployment.archive import check_archive as check_archive
from groundwatch.deployment.archive import read_manifest, unpack
from groundwatch.deployment.backup import Manifest
from groundwatch.deployment.series import copy_store, is_empty, mark, stopped, unused
from groundwatch.errors import Place, StoreUnavailable, UserError, message_of
from groundwatch.language import Text
from groundwatch.monitor.settings import EMBEDDED, Settings
from groundwatch.monitor.store_choice import MOVING, RESTORING
from groundwatch.site import Site, site_file
from groundwatch.store import Store
from groundwatch.store.drafts import drafts_in
from groundwatch.store.sqlite import SqliteStore
from groundwatch.store.tables import TABLES

_OCCUPIED = Text(
    "{place} already holds other data. Restore to a new place, "
    "or add --replace: what is there is then put aside, not deleted.",
    "{place} には別のデータがあります。新しい場所に復元するか、--replace を付けてください。"
    "その場合、既存のデータは削除せずに退避します。",
)
_NOT_RESTORED = Text(
    "not restored ({cause}). Check the disk and its permissions.",
    "復元できませんでした（{cause}）。ディスクとアクセス権を確認してください。",
)
_LEADS_OUT = Text(
    "is a folder, or leads out of the site's own files. Restore to a new place.",
    "フォルダーであるか、サイトのファイルの外を指しています。新しい場所に復元してください。",
)
_UNFINISHED = Text(
    " The restore is unfinished: run it again with --replace before starting.",
    " 復元は完了していません。起動する前に、--replace を付けて再実行してください。",
)


class Restored(NamedTuple):
    manifest: Manifest
    aside: Path | None  # holds what was there before


def restore(
    path: Path,
    site_path: Path,
    settings: Settings,
    now: datetime,
    replace: bool = False,
    losses: list[Text] | None = None,
) -> Restored:
    """Into the store that the settings name, whichever the backup came from.

    A damaged archive is refused. Given `losses`, what is intact is restored instead, and the rest is listed there.
    """
    manifest, file = check_archive(path) if losses is None else read_manifest(path), site_file(site_path)
    try:
        # On the data's own disk, so that putting the files in place is only a rename.
        with _drafts(Path(settings.get("DATA") or file.parent / "data")) as drafts:
            site = unpack(path, manifest, drafts, file, losses)
            folder = settings.data_folder(file, site)
            folder.mkdir(exist_ok=True)
            with stopped(folder), _remote_store(settings, folder, site) as remote:
                for problem in remote.problems() if remote else ():
                    raise StoreUnavailable(problem)
                changed = _changed_files(drafts / "site", file, folder)
                present = [each for each in changed if each.exists()] + sorted(folder.glob("*.db"))
                occupied = remote is not None and not is_empty(remote)
                if (present or occupied) and not (replace or (folder / RESTORING).exists()):
                    raise UserError(_OCCUPIED.format(place=present[0] if present else "InfluxDB"))
                aside, first_aside = _begin(folder, now)
                _put_site_files(changed, file.parent, aside / "site")
                if remote is not None:
                    _put_series(drafts / "data" / EMBEDDED, remote, aside if occupied else None)
                _put_databases(drafts / "data", folder, aside)
                (folder / MOVING).unlink(missing_ok=True)
                (folder / RESTORING).unlink()
    except OSError as error:
        raise UserError(_NOT_RESTORED.format(cause=error.strerror), Place(error.filename or site_path)) from None
    return Restored(manifest, first_aside if first_aside.exists() else None)


def _begin(folder: Path, now: datetime) -> tuple[Path, Path]:
    """Where to put things aside, and the first attempt's place, which holds those of the attempts after it."""
    if (marker := folder / RESTORING).exists() and re.fullmatch(
        r"before-restore-[\w-]+", name := marker.read_text("utf-8")
    ):
        return unused(folder / name / "next-attempt", now), folder / name
    mark(marker, (aside := unused(folder / "before-restore", now)).name)
    return aside, aside


@contextmanager
def _drafts(parent: Path) -> Iterator[Path]:
    made = [folder for folder in (parent, *parent.parents) if not folder.exists()]
    parent.mkdir(parents=True, exist_ok=True)
    try:
        with drafts_in(parent) as drafts:
            yield drafts
    finally:
        with suppress(OSError):  # only an empty folder goes
            for folder in made:
                folder.rmdir()


@contextmanager
def _remote_store(settings: Settings, folder: Path, site: Site) -> Iterator[Store | None]:
    if settings.get("INFLUX_URL"):
        with closing(settings.open_store(folder, site)) as store:
            yield store
    else:
        yield None


def _changed_files(drafts: Path, file: Path, data_folder: Path) -> dict[Path, Path]:
    """The site's files that are missing or differ, each with its draft."""
    changed = {}
    for draft in sorted(each for each in drafts.rglob("*") if each.is_file()):
        target = file if draft == drafts / "site.toml" else file.parent / draft.relative_to(drafts)
        if target.is_file() and filecmp.cmp(draft, target, shallow=False):
            continue
        place = target.resolve()
        if not place.is_relative_to(file.parent.resolve()) or place.parent == data_folder.resolve() or place.is_dir():
            raise UserError(_LEADS_OUT, Place(target))
        changed[target] = draft
    return changed


def _put_site_files(changed: dict[Path, Path], site_folder: Path, aside: Path) -> None:
    for target, draft in changed.items():
        if target.exists():
            (kept := aside / target.relative_to(site_folder)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(target, kept)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(draft, target)


def _put_series(draft: Path, remote: Store, aside: Path | None) -> None:
    try:
        if aside:
            with closing(SqliteStore(aside / "influxdb" / EMBEDDED)) as kept:
                copy_store(remote, kept)
            for table in TABLES:
                remote.delete(table)
        with closing(SqliteStore(draft)) as source:
            copy_store(source, remote)
    except (StoreUnavailable, UserError) as error:
        raise UserError(message_of(error) + _UNFINISHED) from None
    draft.unlink()


def _put_databases(drafts: Path, folder: Path, aside: Path) -> None:
    for file in [*folder.glob("*.db"), *folder.glob("*.db-*")]:
        aside.mkdir(parents=True, exist_ok=True)
        file.rename(aside / file.name)
    for draft in drafts.iterdir():
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        shutil.move(draft, folder / draft.name)
