"""One ZIP archive of a site, made while it runs.

backup.json           the format, the time and the number of rows of each table
site/                 site.toml and the files that it names
data/*.db             journal, alerts, accounts and fits
series/<table>.jsonl  a row on each line, whichever store it came from
"""

import os
import sqlite3
from contextlib import closing
from datetime import datetime
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import orjson
from pydantic import BaseModel

from groundwatch import __version__
from groundwatch.deployment.series import pieces
from groundwatch.errors import Place, UserError
from groundwatch.ingest.amendments import Amendments
from groundwatch.ingest.derivation.tracks import ALL_TIME
from groundwatch.ingest.journal import Journal
from groundwatch.language import Text
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import EMBEDDED
from groundwatch.site.reach import named_files
from groundwatch.store import RAW, Store, Table
from groundwatch.store.database import databases_in, verify
from groundwatch.store.drafts import drafts_in
from groundwatch.store.tables import TABLES

FORMAT = 1
MANIFEST = "backup.json"
SITE_FILE = "site/site.toml"
JOURNAL = "journal.db"

_UNREADABLE = Text(
    "cannot be read, though {site_file} names it. Put it back first.",
    "{site_file} で指定されていますが、読み取れません。先に元の場所へ戻してください。",
)
_NOT_COPIED = Text(
    "cannot be copied ({cause}). Check the disk that the backup goes to.",
    "コピーできません（{cause}）。バックアップ先のディスクを確認してください。",
)
_EDITED = Text(
    "{site_file} was changed during the backup. Back up again.",
    "バックアップ中に {site_file} が変更されました。もう一度バックアップしてください。",
)
_AMENDED = Text(
    "Readings were amended during the backup. Back up again.",
    "バックアップ中に計測値が修正されました。もう一度バックアップしてください。",
)
_EMPTY = Text(
    "the site has been analysed, yet this store is empty. "
    "Set GROUNDWATCH_INFLUX_URL as the service has it, and back up again.",
    "解析済みのサイトですが、このストアは空です。GROUNDWATCH_INFLUX_URL をサービスと同じ値に設定し、"
    "もう一度バックアップしてください。",
)


class Manifest(BaseModel):
    format: int
    groundwatch: str
    time: datetime
    members: list[str]
    rows: dict[str, int]
    outside: dict[str, str]  # files that lay outside the site's folder: their place in site/, and where they were


def back_up(monitor: Monitor, path: Path) -> Manifest:
    """Write the archive, without holding up the service.

    The order makes it consistent. Whatever the journal's copy calls stored is in the raw table, copied after it. Each
    raw reading is either noted as still to be derived, or is in the alerts and derived tables, copied after that.
    Messages that came meanwhile are added last, as not yet stored, and storing a message twice changes nothing.
    """
    began = monitor.clock()
    if not monitor.settings.get("INFLUX_URL") and (monitor.folder / EMBEDDED).exists():
        verify(monitor.folder / EMBEDDED)  # a damaged one may skip rows without an error
    path.touch(mode=0o600)  # it holds password hashes, and perhaps a private key
    with (
        drafts_in(path.parent) as drafts,
        ZipFile(path, "w", ZIP_DEFLATED, strict_timestamps=False) as zip_,
    ):
        outside = _add_site(zip_, monitor)
        _snapshot(monitor.folder / JOURNAL, journal_copy := drafts / JOURNAL)
        rows = {RAW.name: _add_table(zip_, monitor.store, RAW)}
        owed = monitor.journal.changes()
        if monitor.journal.note("handover"):  # what other ingesters have stored may not be noted here yet
            owed = dict.fromkeys(monitor.site.sensor, ALL_TIME)
        for file in databases_in(monitor.folder):
            if file.name not in (JOURNAL, EMBEDDED):
                _snapshot(file, drafts / file.name)
        rows |= {table.name: _add_table(zip_, monitor.store, table) for table in TABLES if table is not RAW}
        with closing((journal := Journal(journal_copy)).database):
            _check(monitor, journal, rows)
            journal.note_changes(owed)
            _add_late_messages(journal, monitor.folder / JOURNAL)
        for file in databases_in(drafts):
            zip_.write(file, f"data/{file.name}")
        manifest = Manifest(
            format=FORMAT, groundwatch=__version__, time=began, members=zip_.namelist(), rows=rows, outside=outside
        )
        zip_.writestr(MANIFEST, manifest.model_dump_json(indent=2))
    with path.open("r+b") as written:
        os.fsync(written.fileno())
    return manifest


def _add_site(archive: ZipFile, monitor: Monitor) -> dict[str, str]:
    folder, outside = Path(os.path.abspath(monitor.site_file.parent)), {}  # noqa: PTH100
    archive.write(monitor.site_file, SITE_FILE)
    for number, file in enumerate(named_files(monitor.site), 1):
        if not os.access(file, os.R_OK) or not file.is_file():
            raise UserError(_UNREADABLE.format(site_file=monitor.site_file), Place(file))
        if file.is_relative_to(folder):
            place = file.relative_to(folder).as_posix()
        else:
            outside[place := f"outside/{number}/{file.name}"] = str(file)
        archive.write(file, f"site/{place}")
    return outside


def _add_table(archive: ZipFile, store: Store, table: Table) -> int:
    count = 0
    with archive.open(f"series/{table.name}.jsonl", "w", force_zip64=True) as member:
        for rows in pieces(store, table):
            member.write(b"\n".join(map(orjson.dumps, rows)) + b"\n")
            count += len(rows)
    return count


def _snapshot(file: Path, copy: Path) -> None:
    """In one step, which is one read transaction and blocks no writer."""
    try:
        with closing(sqlite3.connect(file, timeout=60)) as source, closing(sqlite3.connect(copy)) as target:
            source.backup(target)
    except sqlite3.Error as error:
        verify(file)
        raise UserError(_NOT_COPIED.format(cause=error), Place(file)) from None
    verify(copy, shown_as=file)  # pages are copied as they are, damage and all


def _check(monitor: Monitor, copy: Journal, rows: dict[str, int]) -> None:
    if copy.note("derived_site") not in (None, monitor.journal.note("derived_site")):
        raise UserError(_EDITED.format(site_file=monitor.site_file))
    if len(Amendments(copy).all()) != len(Amendments(monitor.journal).all()):  # a value would lack its record
        raise UserError(_AMENDED)
    if copy.note("last_cycle_ms") and not any(rows.values()):
        raise UserError(_EMPTY, Place(monitor.folder))


def _add_late_messages(copy: Journal, live: Path) -> None:
    last = copy.database.scalar("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'messages'")
    copy.database.query("ATTACH ? AS live", str(live))
    copy.database.query("INSERT INTO main.messages SELECT * FROM live.messages WHERE id > ?", last)
    copy.database.query("DETACH live")
