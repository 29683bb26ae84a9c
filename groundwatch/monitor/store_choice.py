"""Guarding against the wrong store: one that the environment does not name, or that has lost what it was given."""

import json
import logging
from datetime import timedelta
from pathlib import Path
from typing import Any, NoReturn, cast

from groundwatch.errors import Place, StoreUnavailable, UserError
from groundwatch.ingest.journal import Journal
from groundwatch.language import Text
from groundwatch.monitor.settings import EMBEDDED, Settings
from groundwatch.site import Site
from groundwatch.site.times import DAY, from_ms, system_clock, to_ms
from groundwatch.store import RAW, Store

# Files that lie in the data folder for as long as a job is half done.
RESTORING, MOVING = "unfinished-restore", "unfinished-move"

LOST = Text(
    "The store has lost readings that it held, as when a bucket is made again. Check GROUNDWATCH_INFLUX_URL, or "
    "restore a backup. To go on with what the journal still has, stop groundwatch and run 'groundwatch repair'.",
    "保存済みの計測値がストアから失われています（バケットの再作成など）。GROUNDWATCH_INFLUX_URL を確認するか、"
    "バックアップから復元してください。ジャーナルに残る分だけで続けるには、groundwatch を停止して "
    "'groundwatch repair' を実行してください。",
)
_ELSEWHERE = Text(
    "this site's readings are not in its folder. If they are in InfluxDB, set GROUNDWATCH_INFLUX_URL. "
    "If series.db was lost, restore a backup, or put an empty file in its place and run 'groundwatch repair'.",
    "このサイトの計測値がフォルダーにありません。InfluxDB にある場合は GROUNDWATCH_INFLUX_URL を設定してください。"
    "series.db を失った場合は、バックアップから復元するか、同名の空ファイルを置いて 'groundwatch repair' を"
    "実行してください。",
)
_HALF_RESTORED = Text(
    "a restore is unfinished, so data are missing. Run 'groundwatch restore' again, with the same archive.",
    "復元が完了していないため、データが欠けています。同じバックアップで 'groundwatch restore' を再実行してください。",
)
_DELETED = Text(
    "missing, though the site has run here. Put it back, restore a backup with 'groundwatch restore --replace', or "
    "run 'groundwatch repair' to go on without it.",
    "稼働したことのあるサイトですが、このファイルがありません。元に戻すか、'groundwatch restore --replace' で"
    "バックアップから復元してください。このファイルなしで続けるには 'groundwatch repair' を実行してください。",
)
_HALF_MOVED = Text(
    "the move to InfluxDB is unfinished, so readings are missing there. Run 'groundwatch move-to-influxdb' again.",
    "InfluxDB への移行が完了していないため、計測値が欠けています。'groundwatch move-to-influxdb' を"
    "再実行してください。",
)
_ERASES = Text(
    "InfluxDB has a retention of {days:g} days, and erases every older reading. Set the retention to for ever.",
    "InfluxDB の保持期間が {days:g} 日のため、それより古い計測値は消去されます。保持期間を無期限にしてください。",
)
_IN_INFLUXDB, _IN_EMBEDDED = "witness in InfluxDB", "witness in series.db"

log = logging.getLogger(__name__)


class Elsewhere:
    """Stands in for a store that the environment does not name. Commands that need no series still work."""

    def __init__(self, folder: Path) -> None:
        self._place = Place(folder)

    def refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise StoreUnavailable(_ELSEWHERE, self._place)

    read = write = latest = first = delete = retention = refuse

    def problems(self) -> list[Text]:
        return [StoreUnavailable(_ELSEWHERE, self._place).message]

    def close(self) -> None:
        """Nothing was opened."""


def store_of(settings: Settings, folder: Path, site: Site, journal: Journal) -> Store:
    if _has_stored(journal) and not settings.get("INFLUX_URL") and not (folder / EMBEDDED).exists():
        return cast(Store, Elsewhere(folder))
    return settings.open_store(folder, site)


def require_restored(folder: Path) -> None:
    if (folder / RESTORING).exists():
        raise UserError(_HALF_RESTORED, Place(folder))


def deleted_from(folder: Path) -> list[Path]:
    """The databases that must not begin anew unnoticed. fits.db is made after them."""
    has_run = (folder / "fits.db").exists()
    return [file for file in (folder / "journal.db", folder / "alerts.db") if has_run and not file.exists()]


def require_whole(folder: Path) -> None:
    require_restored(folder)
    for file in deleted_from(folder):
        raise UserError(_DELETED, Place(file))


def check_store(settings: Settings, folder: Path, store: Store) -> None:
    """Before the service starts."""
    if isinstance(store, Elsewhere):
        store.refuse()
    if settings.get("INFLUX_URL") and (folder / EMBEDDED).exists():
        if (folder / MOVING).exists():
            raise UserError(_HALF_MOVED, Place(folder))
        log.warning("%s is not in use. Bring its readings over with 'groundwatch move-to-influxdb'.", folder / EMBEDDED)


def retention_warning(store: Store) -> Text | None:
    kept = store.retention()
    return _ERASES.format(days=round(kept / DAY, 2)) if kept else None


class Witness:
    """One stored reading, noted in the journal. Readings are never erased, so a store without it has lost some."""

    def __init__(self, settings: Settings, journal: Journal, store: Store) -> None:
        self._journal, self._store = journal, store
        self._note = _IN_INFLUXDB if settings.get("INFLUX_URL") else _IN_EMBEDDED

    def keep(self) -> None:
        """Choose an old reading, unless one is chosen. Call it after storing."""
        if not self._journal.note(self._note) and _has_stored(self._journal):
            for sensor in self._store.latest(RAW)["sensor"][:1]:
                for time in self._store.first(RAW, 1, sensor=sensor)["time"]:
                    self._journal.set_note(self._note, json.dumps([sensor, to_ms(time.to_pydatetime())]))

    def is_missing(self) -> bool:
        if not (noted := self._journal.note(self._note)):
            return False
        sensor, time_ms = json.loads(noted)
        if len(self._store.read(RAW, time := from_ms(time_ms), time, sensor=sensor)):
            return False
        if system_clock() - time < (self._store.retention() or timedelta.max):  # the server's time, not the site's
            return True
        self.forget()  # it expired, of which `retention_warning` tells
        return False

    def forget(self) -> None:
        self._journal.set_note(self._note, "")


def note_embedded_loss(journal: Journal) -> None:
    """By a witness that no store holds."""
    journal.set_note(_IN_EMBEDDED, json.dumps(["", 0]))


def _has_stored(journal: Journal) -> bool:
    return bool(journal.note("last_cycle_ms") or int(journal.note("decoded_through") or 0))
