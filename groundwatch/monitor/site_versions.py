"""The one writer of the site file, and its record of every version: whose it is, and why."""

import os
import shutil
import tomllib
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import tomlkit

from groundwatch.errors import Place, UserError, message_of
from groundwatch.ingest.broker_logins import publishers
from groundwatch.ingest.brokers import Broker
from groundwatch.monitor.boreholes import require_logs
from groundwatch.monitor.file_stamps import file_stamp
from groundwatch.monitor.site_data import SiteData
from groundwatch.site import Site, Text, parse_site
from groundwatch.site.changes import Change, changes
from groundwatch.site.load import read_toml_text
from groundwatch.site.reach import outside_paths, variables
from groundwatch.site.signature import Signature
from groundwatch.store.drafts import drafts_in

_VERSION, _TEXT = "site version", "site text"  # kinds of record; the subject of both is the edition
_UNSIGNED = Signature("", "")

CHANGED = Text(
    "The site's settings were changed meanwhile. Check what you entered against them, and save again.",
    "この間にサイト設定が変更されました。入力内容を確認して、もう一度保存してください。",
)
BROKEN = Text(
    "The site file was edited by hand and has a mistake. Mend it, or go back to an earlier version.",
    "サイト設定ファイルが直接編集され、誤りがあります。ファイルを直すか、変更履歴から以前の版に戻してください。",
)
_VARIABLE = Text(
    "${…} reads the server's environment, so it can only be written in the file on the server. Leave it out.",
    "${…} はサーバーの環境変数を参照するため、サーバー上のファイルにしか書けません。含めずに入力してください。",
)
_OUTSIDE = Text(
    "'{name}' lies outside the site's folder. Put it inside, and name it from there.",
    "「{name}」はサイトのフォルダーの外にあります。フォルダー内に置き、そこからの相対パスで指定してください。",
)
_OTHER_ID = Text(
    "the id under [site] has changed, and with it the data. Put back '{id}'.",
    "[site] の id を変えると別のデータになります。「{id}」に戻してください。",
)
_UNWRITABLE = Text(
    "cannot be written ({cause}). Let the service's user write in this folder.",
    "書き込めません（{cause}）。サービスの実行ユーザーに、このフォルダーへの書き込みを許可してください。",
)
_NO_VERSION = Text("There is no version {number} to go back to.", "戻せる第 {number} 版はありません。")


class ChangedMeanwhile(UserError):
    """The file is no longer the one on which the edit was made."""


class Version(NamedTuple):
    number: int  # from 1
    made: datetime
    name: str  # empty if the file was found so: written by hand, or by a command
    reason: str
    edition: str  # names its text; a form sends it back as `seen`
    is_sound: bool  # else it has a mistake, and was never in force
    restores: int | None  # the number of the version that it went back to


def edit_site(
    data: SiteData, change: Callable[[tomlkit.TOMLDocument], object], signature: Signature, seen: str | None = None
) -> Version | None:
    """Patch the file, keeping its comments, and put it in force: `data.site` is the new site on return.

    `seen` is the edition that the editor looked at. Gives None if nothing changes, and raises UserError with nothing
    written if the edit is refused. It takes the locks "cycle" and "intake", so hold neither.
    """
    with data.lock("site"):
        if not (now := _current(data)).is_sound:
            raise UserError(BROKEN)
        before = text_of(data, seen or now.edition)
        text = patched(before, change)
        if seen not in (None, now.edition):
            if _edition(text) == now.edition:  # a second click
                return now
            raise ChangedMeanwhile(CHANGED)
        return None if text == before else _put_in_force(data, text, before, now, signature)


def patched(before: str, change: Callable[[tomlkit.TOMLDocument], object]) -> str:
    """The text after a change, or the very same if that alters no value."""
    change(document := tomlkit.parse(before))
    if tomllib.loads(text := document.as_string()) == tomllib.loads(before):
        return before
    return text.replace("\r\n", "\n").replace("\n", "\r\n") if "\r\n" in before else text


def restore(data: SiteData, number: int, signature: Signature, seen: str | None = None) -> Version | None:
    """Go back to an earlier version. That is a new version, so it can be undone too."""
    with data.lock("site"):
        if not (wanted := next((each for each in _listed(data) if each.number == number and each.is_sound), None)):
            raise UserError(_NO_VERSION.format(number=number))
        if (now := _current(data)).edition == wanted.edition:
            return now if now.restores == number else None
        if seen not in (None, now.edition):
            raise ChangedMeanwhile(CHANGED)
        text = text_of(data, wanted.edition)
        return _put_in_force(data, text, text, now, signature, number)


def current(data: SiteData) -> Version:
    """The file as it now stands, which is recorded if it is new."""
    with data.lock("site"):
        return _current(data)


def versions(data: SiteData) -> list[Version]:
    """Oldest first."""
    with suppress(UserError):  # a file that cannot be read is no version
        current(data)
    return _listed(data)


def text_of(data: SiteData, edition: str) -> str:
    """It may hold secrets, such as a webhook's address."""
    if not (found := data.records.of(_TEXT, edition)):
        raise ChangedMeanwhile(CHANGED)
    return str(found[0].body)


def site_of(data: SiteData, edition: str) -> Site:
    return _parsed(text_of(data, edition), data.site_file)


def changes_in(data: SiteData, version: Version) -> list[Change]:
    """From the version that was in force before it."""
    earlier = [each for each in _listed(data)[: version.number - 1] if each.is_sound]
    if not (earlier and version.is_sound):
        return []
    return changes(site_of(data, earlier[-1].edition), site_of(data, version.edition))


def require_usable(data: SiteData, site: Site) -> None:
    """What the file alone cannot show: whether this site can take the place of the one in force."""
    if site.id != data.site.id:
        raise UserError(_OTHER_ID.format(id=data.site.id), Place(data.site_file))
    require_logs(site, data.site_file)
    if data.settings.broker_passwords:
        publishers(site)  # two loggers may come to the same user name
    for entry in site.brokers:
        place = f"{data.site_file}, brokers '{entry.id}'"
        Broker.from_entry(entry, data.settings.environment, place).client()  # reads its certificates


def checked(text: str, file: Path, trusted: str = "") -> Site:
    """The site, if it reaches no variable or outside file beyond those of a text that was written on the server."""
    site = parse_site(text, file)
    if new := set(variables(tomllib.loads(text))) - set(variables(tomllib.loads(trusted))):
        raise UserError(_VARIABLE, Place(key=min(new)[0]))
    outside = outside_paths(site, file.parent)
    if brought := outside - outside_paths(parse_site(trusted, file), file.parent) if outside and trusted else outside:
        raise UserError(_OUTSIDE.format(name=min(brought).name))
    return site


def write_whole(file: Path, text: str, may_replace: Callable[[], bool]) -> None:
    """A reader finds the old text or the new, even after a power cut. `may_replace` is asked at the last moment."""
    file = file.resolve()
    try:
        with drafts_in(file.parent) as folder:
            with (draft := folder / file.name).open("wb") as stream:
                stream.write(text.encode())
                stream.flush()
                os.fsync(stream.fileno())
            with suppress(OSError, AttributeError):  # a new file; Windows; an owner that only root may give
                shutil.copymode(file, draft)
                os.chown(draft, file.stat().st_uid, file.stat().st_gid)
            if not may_replace():
                raise ChangedMeanwhile(CHANGED)
            draft.replace(file)
    except OSError as error:
        raise UserError(_UNWRITABLE.format(cause=message_of(error)), Place(file.parent)) from None


def record_first(data: SiteData, signature: Signature) -> None:
    """Sign a site file that was just made."""
    with data.lock("site"):
        _record(data, _keep(data, read_toml_text(data.site_file)), signature, data.clock())


def _put_in_force(
    data: SiteData, text: str, trusted: str, now: Version, signature: Signature, restores: int | None = None
) -> Version:
    require_usable(data, site := checked(text, data.site_file, trusted))
    edition = _keep(data, text)  # first, so that a journal that fails stops the edit
    with data.lock("cycle"), data.lock("intake"):
        write_whole(data.site_file, text, lambda: _edition(read_toml_text(data.site_file)) == now.edition)
        data.site, data.site_stamp = site, file_stamp(data.site_file)
        return _record(data, edition, signature, data.clock(), restores=restores)


def _current(data: SiteData) -> Version:
    text, known = read_toml_text(data.site_file), _listed(data)
    if known and known[-1].edition == _edition(text):
        return known[-1]
    try:
        is_sound = parse_site(text, data.site_file).id == data.site.id
    except UserError:
        is_sound = False
    saved = min(datetime.fromtimestamp(data.site_file.stat().st_mtime, UTC), data.clock())
    return _record(data, _keep(data, text), _UNSIGNED, max([saved, *(each.made for each in known)]), is_sound)


def _keep(data: SiteData, text: str) -> str:
    if not data.records.of(_TEXT, edition := _edition(text)):
        data.records.add(_TEXT, edition, text, _UNSIGNED, data.clock())
    return edition


def _record(
    data: SiteData, edition: str, by: Signature, made: datetime, is_sound: bool = True, restores: int | None = None
) -> Version:
    data.records.add(_VERSION, edition, {"is_sound": is_sound, "restores": restores}, by, made)
    return _listed(data)[-1]


def _listed(data: SiteData) -> list[Version]:
    records = data.records.of(_VERSION)
    return [
        Version(n, each.made, each.name, each.reason, each.subject, **each.body) for n, each in enumerate(records, 1)
    ]


@lru_cache(maxsize=4)
def _parsed(text: str, file: Path) -> Site:
    return parse_site(text, file)


def _edition(text: str) -> str:
    return sha256(text.encode(errors="replace")).hexdigest()[:20]
