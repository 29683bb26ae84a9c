"""Backing up, restoring and moving a site's data, and setting up the Compose stack."""

import sqlite3
from pathlib import Path
from typing import Annotated

import typer

from groundwatch.cli.common import SitePath, open_monitor, print_table, say
from groundwatch.errors import Place, UserError, message_of
from groundwatch.language import Text, for_user, user_language

commands = typer.Typer()

Archive = Annotated[Path, typer.Argument(metavar="ARCHIVE", help=for_user("A .zip file.", ".zip ファイル。"))]

_EXISTS = Text(
    "{archive} exists, and a backup replaces nothing. Give a new name, such as one with the date.",
    "{archive} は既にあります。バックアップは上書きしません。日付入りなど、新しい名前を指定してください。",
)
_UNWRITTEN = Text(
    "cannot be written ({cause}). Check the disk, or name another place.",
    "書き込めません（{cause}）。ディスクを確認するか、別の場所を指定してください。",
)
_WROTE = Text(
    "Wrote {archive}: {count:,} readings of {site}, from {folder}.",
    "{archive} を作成しました: {site} の計測値 {count:,} 件（{folder} から）。",
)
_RESTORED = Text(
    "Restored {site} as of {time}: {count:,} readings.", "{site} を {time} 時点に復元しました: 計測値 {count:,} 件。"
)
_OUTSIDE = Text(
    "{origin} lay outside the site's folder. It is now {place} inside it: correct site.toml, or put it back.",
    "{origin} はサイトのフォルダーの外にありました。フォルダー内の {place} に復元したので、site.toml を直すか、"
    "元の場所に戻してください。",
)
_IN_PART = Text(
    "damaged, so only its intact parts were restored. If you have another copy, restore that with --replace.",
    "破損しているため、無事な部分のみ復元しました。別のコピーがあれば、--replace を付けて復元してください。",
)
_NOTHING_TO_MOVE = Text(
    "{folder} has no embedded store, so there is nothing to move.",
    "{folder} に内蔵ストアがないため、移行するものはありません。",
)
_MOVED = Text(
    "The embedded store is kept in {aside}. From now on, set GROUNDWATCH_INFLUX_URL for every command.",
    "内蔵ストアは {aside} に保管しました。今後はすべてのコマンドで GROUNDWATCH_INFLUX_URL を設定してください。",
)


@commands.command(
    help=for_user(
        "Save the site's files, journal, alerts, accounts and series in one archive. The service may keep running.",
        "サイトのファイル、ジャーナル、警報、ユーザー、時系列を1ファイルに保存します。サービスの稼働中も使えます。",
    )
)
def backup(site: SitePath, archive: Archive) -> None:
    from groundwatch.deployment.archive import check_archive
    from groundwatch.deployment.backup import back_up
    from groundwatch.monitor.store_choice import LOST, Witness
    from groundwatch.store.drafts import drafts_in

    if archive.exists():
        raise UserError(_EXISTS.format(archive=archive))
    with open_monitor(site) as monitor:
        try:
            with drafts_in(archive.parent) as drafts:
                manifest = back_up(monitor, draft := drafts / archive.name)
                check_archive(draft)
                draft.replace(archive)
        except UserError:
            raise
        except (OSError, sqlite3.Error) as error:
            raise UserError(_UNWRITTEN.format(cause=message_of(error)), Place(archive)) from None
        _tell(_WROTE.format(archive=archive, count=manifest.rows["raw"], site=monitor.site.id, folder=monitor.folder))
        if Witness(monitor.settings, monitor.journal, monitor.store).is_missing():
            raise UserError(LOST)


@commands.command(
    help=for_user(
        "Check a backup and restore it, into InfluxDB if that is set. Stop this site's service first.",
        "バックアップを検査して復元します（設定があれば InfluxDB へ）。先にこのサイトのサービスを停止してください。",
    )
)
def restore(
    archive: Archive,
    site: SitePath,
    replace: Annotated[
        bool,
        typer.Option(
            "--replace",
            help=for_user("Put existing data aside, and restore in its place.", "既存のデータを退避して復元します。"),
        ),
    ] = False,
) -> None:
    from groundwatch.deployment import restore as restoring
    from groundwatch.monitor.settings import Settings
    from groundwatch.site.times import system_clock

    losses: list[Text] = []
    manifest, aside = restoring.restore(archive, site, Settings(), system_clock(), replace, losses)
    time = manifest.time.isoformat(timespec="seconds")
    _tell(_RESTORED.format(site=site, time=time, count=manifest.rows.get("raw", 0)))
    if aside:
        say(for_user(f"What was there before is in {aside}.", f"以前のデータは {aside} にあります。"))
    _tell(*(_OUTSIDE.format(origin=origin, place=place) for place, origin in manifest.outside.items()), *losses)
    if "raw" not in manifest.rows:
        raise UserError(_IN_PART, Place(archive))
    if losses:
        _tell(UserError(_IN_PART, Place(archive)).message)


@commands.command(
    help=for_user(
        "Save what can be read of damaged data, and refill the store from the journal. Stop the service first.",
        "破損したデータから読み出せる分を救出し、ジャーナルからストアを補います。先にサービスを停止してください。",
    )
)
def repair(site: SitePath) -> None:
    from groundwatch.deployment import repair as repairing
    from groundwatch.monitor.settings import Settings

    note = None
    try:
        for note in repairing.repair(site, Settings()):
            _tell(note)
    except OSError as error:
        raise UserError(_UNWRITTEN.format(cause=message_of(error)), Place(error.filename or site)) from None
    if note is None:
        say(for_user("No damage was found, and nothing was changed.", "破損はなく、何も変更していません。"))


@commands.command(
    "move-to-influxdb",
    help=for_user(
        "Move the embedded store's series to GROUNDWATCH_INFLUX_URL. Stop the service first. Safe to repeat.",
        "内蔵ストアの時系列を GROUNDWATCH_INFLUX_URL へ移します。先にサービスを停止してください。再実行も安全です。",
    ),
)
def move_to_influxdb(site: SitePath) -> None:
    from groundwatch.deployment import series

    with open_monitor(site) as monitor:
        if (moved := series.move_to_influxdb(monitor)) is None:
            _tell(_NOTHING_TO_MOVE.format(folder=monitor.folder))
            return
    counts, aside = moved
    rows = for_user("Rows, all read back from InfluxDB", "行数（すべて InfluxDB から読み戻して確認済み）")
    print_table([for_user("Table", "テーブル"), rows], counts.items())
    _tell(_MOVED.format(aside=aside))


@commands.command(
    "prepare-stack",
    help=for_user(
        "Write the secrets and settings that docker-compose.yml needs. `make up` runs it. No secret is replaced.",
        "docker-compose.yml に必要な秘密情報と設定を書き出します。`make up` が実行します。既存の秘密情報は変えません。",
    ),
)
def prepare_stack(site: SitePath) -> None:
    from groundwatch.deployment.stack import prepare

    for note in prepare(site, Path()):
        say(note)


def _tell(*notes: Text) -> None:
    for note in notes:
        say(note[user_language()])
