"""Putting in each damaged database's place all of it that can still be read."""

import shutil
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from groundwatch.alerts.book import AlertBook
from groundwatch.deployment.backup import JOURNAL
from groundwatch.deployment.series import stopped, unused, was_emptied
from groundwatch.ingest.derivation.tracks import ALL_TIME
from groundwatch.ingest.journal import Journal
from groundwatch.language import Text
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import EMBEDDED, Settings
from groundwatch.monitor.soundness import damage_in
from groundwatch.monitor.store_choice import Witness, deleted_from, note_embedded_loss, require_restored
from groundwatch.site import Site, load_site, site_file
from groundwatch.site.times import Clock, system_clock
from groundwatch.store.database import databases_in
from groundwatch.store.drafts import drafts_in
from groundwatch.store.salvage import raise_sequence, salvage
from groundwatch.store.sqlite import SqliteStore

_ALL_SAVED = Text("{name} was damaged, but every row was saved.", "{name} は破損していましたが、全行を救出しました。")
_PART_SAVED = Text(
    "{name} was damaged, and has lost rows of: {tables}. ", "{name} は破損しており、{tables} の一部の行を失いました。"
)
_NONE_SAVED = Text("{name} was damaged, and begins anew. ", "{name} は破損していたため、空の状態から始めます。")
_GONE = Text("{name} was missing, and begins anew. ", "{name} がなかったため、空の状態から始めます。")
_CONSEQUENCES = {
    JOURNAL: Text(
        "Stored readings are unharmed. Messages not yet stored, amendments and earthquakes may be missing.",
        "保存済みの計測値は無事です。未保存のメッセージ、訂正、地震の記録が欠けている可能性があります。",
    ),
    "alerts.db": Text(
        "Past alerts and unsent messages are gone. What is still wrong is raised again.",
        "過去の警報と未送信の通知は失われました。継続中の異常は改めて発報されます。",
    ),
    "accounts.db": Text(
        "Add the missing users again: with none, the page asks for no login on this machine.",
        "不足するユーザーを再登録してください。ユーザーがいないと、このマシンからはログインなしでページを開けます。",
    ),
    "fits.db": Text("The models are fitted again.", "モデルは再計算されます。"),
    EMBEDDED: Text(
        "Readings older than the journal's messages come back only from a backup.",
        "ジャーナルに残るメッセージより古い計測値は、バックアップからのみ復元できます。",
    ),
}
_ALL_OR_NOTHING = ("alerts.db", "fits.db")  # alerts' rows refer to each other, and fits are only a cache
_ASIDE = Text("The damaged files are in {folder}.", "破損したファイルは {folder} に保管しました。")
_REFILLED = Text(
    "{count:,} readings were stored again from the journal.", "ジャーナルから {count:,} 件の計測値を保存し直しました。"
)
_STORE_LOST = Text("The store had lost readings. ", "ストアから計測値が失われていました。")


def repair(site_path: Path, settings: Settings, clock: Clock = system_clock) -> Iterator[Text]:
    """What was done and what is lost. Nothing, if all was sound."""
    site = load_site(site_path)
    if not (folder := settings.data_folder(site_file(site_path), site)).is_dir():
        return
    require_restored(folder)
    with stopped(folder):
        mended = mend(folder, site, aside := unused(folder / "before-repair", clock()))
    yield from mended.values()
    if aside.exists():
        yield _ASIDE.format(folder=aside)
    with Monitor(site_path, settings, clock) as monitor:
        witness = Witness(settings, monitor.journal, monitor.store)
        if witness.is_missing() or was_emptied(monitor):
            if EMBEDDED not in mended:
                yield _STORE_LOST + _CONSEQUENCES[EMBEDDED]
            count = monitor.replay(only_rejected=False)
            witness.forget()
            witness.keep()
            yield _REFILLED.format(count=count)


def mend(folder: Path, site: Site, aside: Path) -> dict[str, Text]:
    """Nothing else may have the files open. Gives what became of each that was damaged, by name."""
    emptied = [file for file in databases_in(folder) if not file.stat().st_size and file.name != EMBEDDED]
    mended = {file.name: _GONE.format(name=file.name) + _CONSEQUENCES[file.name] for file in deleted_from(folder)}
    mended |= {file.name: _mend_file(file, aside) for file in [*damage_in(folder, texts=True), *emptied]}
    if "alerts.db" in mended:
        AlertBook(folder / "alerts.db").database.close()
    if mended.keys() & {JOURNAL, EMBEDDED, "alerts.db"}:
        with closing((journal := Journal(folder / JOURNAL)).database):
            _reconcile(journal, folder)
            derive_again(journal, site)
            if EMBEDDED in mended:
                note_embedded_loss(journal)
    return mended


def derive_again(journal: Journal, site: Site) -> None:
    journal.note_changes(dict.fromkeys(site.sensor, ALL_TIME))


def begun_anew(name: str) -> Text:
    return _NONE_SAVED.format(name=name) + _CONSEQUENCES.get(name, Text("", ""))


def _mend_file(file: Path, aside: Path) -> Text:
    aside.mkdir(exist_ok=True)
    with drafts_in(file.parent) as drafts:
        for part in file.parent.glob(f"{file.name}*"):
            shutil.copy2(part, aside)
            shutil.copy2(part, drafts)  # reading may change it
        damaged, saved = drafts / file.name, drafts / "saved"
        lost = salvage(damaged, saved)
        if lost is None and file.name == EMBEDDED:
            _renew_first_page(damaged, drafts / "new")
            lost = salvage(damaged, saved)
        if lost and file.name in _ALL_OR_NOTHING:
            lost = None
        if file.name == EMBEDDED:
            with closing(SqliteStore(saved)) as store:  # an empty one, if nothing was saved
                store.drop_unsound_rows()
        for log in file.parent.glob(f"{file.name}-*"):
            log.unlink()
        if lost is None and file.name != EMBEDDED:
            file.unlink()
        else:
            shutil.copymode(file, saved)
            saved.replace(file)
    if lost is None:
        return begun_anew(file.name)
    if not lost:
        return _ALL_SAVED.format(name=file.name)
    return _PART_SAVED.format(name=file.name, tables=", ".join(lost)) + _CONSEQUENCES.get(file.name, Text("", ""))


def _renew_first_page(damaged: Path, new: Path) -> None:
    """It lists the tables and where each begins, which is the same in every embedded store."""
    SqliteStore(new).close()
    page = bytearray(new.read_bytes())
    del page[int.from_bytes(page[16:18]) :]
    page[28:32] = bytes(4)  # the number of pages, which then follows from the file's size
    with damaged.open("r+b") as file:
        file.write(page)


def _reconcile(journal: Journal, folder: Path) -> None:
    """Make what is left of a journal agree with itself. A message under an old id would count as stored."""
    with drafts_in(folder) as drafts, closing((new := Journal(drafts / JOURNAL)).database):
        first_notes = new.database.query("SELECT * FROM notes")
    with journal.database.transaction() as connection:
        connection.executemany("INSERT OR IGNORE INTO notes VALUES (?, ?)", first_notes)
        connection.execute("DELETE FROM rejections WHERE message NOT IN (SELECT id FROM messages)")
        raise_sequence(connection, "messages", int(journal.note("decoded_through") or 0))
