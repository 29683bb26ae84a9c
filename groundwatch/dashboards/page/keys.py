"""Keys for other systems: to send as one logger or network, or to read. Only their hashes are kept."""

import secrets
import sqlite3
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from hashlib import sha256

from pydantic import TypeAdapter

from groundwatch.dashboards.page.restriction import Restriction
from groundwatch.errors import Place, UserError
from groundwatch.language import Text
from groundwatch.site.signature import MAX_NAME_CHARS
from groundwatch.site.times import from_ms, to_ms
from groundwatch.store.database import Database

NETWORKS = {"ttn": "The Things Stack", "chirpstack": "ChirpStack", "soracom": "SORACOM"}
USE_NOTED_EVERY = timedelta(hours=1)

_BAD_NAME = Text(
    "A name has 1 to {most} printable characters, and no space at either end.",
    "名前は 1〜{most} 文字とし、前後の空白や制御文字を含めないでください。",
)
_TAKEN = Text(
    "There is already a key '{name}'. Choose another name, or revoke that key first.",
    "キー「{name}」はすでにあります。別の名前にするか、先にそのキーを失効させてください。",
)
_ONE_USE = Text(
    "A key sends as one logger, sends as one network, or reads. Make a key for each.",
    "キーの用途は、ロガーからの送信・ネットワークからの送信・読み取りのいずれか1つです。用途ごとに作成してください。",
)
_NO_NETWORK = Text(
    "'{name}' is not a network. Use {known}.", "「{name}」は指定できません。{known} から選んでください。"
)


@dataclass(frozen=True)
class Grant:
    """What a key may do. With neither a logger nor a network, it reads."""

    logger: str = ""
    network: str = ""
    restriction: Restriction | None = None

    @property
    def sends(self) -> bool:
        return bool(self.logger or self.network)

    @property
    def label(self) -> Text:
        if self.sends:
            return Text("sends as {who}", "{who} として送信").format(who=self.logger or NETWORKS[self.network])
        if self.restriction:
            return Text("reads: {part}", "読み取り：{part}").format(part=self.restriction.label)
        return Text("reads everything", "読み取り：すべて")


@dataclass(frozen=True)
class Key:
    name: str
    grant: Grant
    made: datetime
    used: datetime | None


_GRANT = TypeAdapter(Grant)


class Keys:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, name: str, grant: Grant, now: datetime) -> str:
        """The new key, which cannot be shown again."""
        require_name(name)
        if sum(map(bool, (grant.logger, grant.network, grant.restriction))) > 1:
            raise UserError(_ONE_USE)
        if grant.network and grant.network not in NETWORKS:
            raise UserError(_NO_NETWORK.format(name=grant.network, known=", ".join(NETWORKS)), Place(key="--network"))
        secret = f"gw{secrets.token_hex(20)}"  # in characters that every logger, URL and shell takes as they are
        sql = "INSERT OR IGNORE INTO keys VALUES (?, ?, ?, ?, NULL) RETURNING 1"
        if not self._database.query(sql, name, digest(secret), _GRANT.dump_json(grant).decode(), to_ms(now)):
            raise UserError(_TAKEN.format(name=name))
        return secret

    def remove(self, name: str) -> bool:
        return bool(self._database.query("DELETE FROM keys WHERE name = ? RETURNING 1", name))

    def all(self) -> list[Key]:
        return self._keys("TRUE ORDER BY name")

    def use(self, secret: str, now: datetime) -> Key | None:
        key = next(iter(self._keys("key_hash = ?", digest(secret))), None)
        if key and (key.used is None or abs(now - key.used) >= USE_NOTED_EVERY):
            with suppress(sqlite3.Error):  # a full disk must not shut out readers
                self._database.query("UPDATE keys SET used_ms = ? WHERE name = ?", to_ms(now), key.name)
        return key

    def _keys(self, chosen: str, *parameters: str) -> list[Key]:
        rows = self._database.query(f"SELECT name, granted, made_ms, used_ms FROM keys WHERE {chosen}", *parameters)
        return [
            Key(name, _GRANT.validate_json(granted), from_ms(made_ms), used_ms and from_ms(used_ms))
            for name, granted, made_ms, used_ms in rows
        ]


def require_name(name: str, place: Place | None = None) -> None:
    if not 0 < len(name) <= MAX_NAME_CHARS or name != name.strip() or not name.isprintable():
        raise UserError(_BAD_NAME.format(most=MAX_NAME_CHARS), place)


def digest(secret: str) -> str:
    """Keys and tokens are long and random, so a fast hash is enough."""
    return sha256(secret.encode()).hexdigest()
