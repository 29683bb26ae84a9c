"""Who may log in to a site's page. Only hashes of passwords and of session tokens are kept."""

import secrets
import threading
from contextlib import suppress
from datetime import datetime, timedelta
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pwdlib import PasswordHash
from pydantic import TypeAdapter

from groundwatch.dashboards.page.guesses import Guesser, Guesses
from groundwatch.dashboards.page.keys import Keys, digest, require_name
from groundwatch.dashboards.page.restriction import Restriction
from groundwatch.errors import UserError
from groundwatch.language import Text
from groundwatch.site.times import to_ms
from groundwatch.store.database import Database

SESSION_LASTS = timedelta(days=14)
PASSWORD_CHARS = range(10, 201)
BROWSER_KNOWN_FOR = timedelta(days=365)

_MIGRATIONS = [
    """
    CREATE TABLE users (name TEXT PRIMARY KEY, role TEXT, password_hash TEXT);
    CREATE TABLE sessions (token_hash TEXT PRIMARY KEY, name TEXT, ends_ms INTEGER)
    """,
    """
    CREATE TABLE browsers (token_hash TEXT, name TEXT, ends_ms INTEGER, PRIMARY KEY (token_hash, name));
    CREATE TABLE marks (name TEXT PRIMARY KEY)
    """,
    """
    ALTER TABLE users ADD COLUMN restriction TEXT;
    CREATE TABLE keys (name TEXT PRIMARY KEY, key_hash TEXT UNIQUE, granted TEXT, made_ms INTEGER, used_ms INTEGER)
    """,
]
_CLOSED = "closed"  # a mark: the site has had a user, and nobody has asked to open it since
_VIEWERS_ONLY = Text(
    "Only a viewer can be limited: an operator or administrator sees the whole site.",
    "閲覧範囲を限定できるのは閲覧者（viewer）だけです。運用担当者と管理者はサイト全体を閲覧します。",
)
_BAD_PASSWORD = Text(
    "Use a password of {least} to {most} characters.", "パスワードは {least}〜{most} 文字にしてください。"
)
_HAS_USERS = Text(
    "The site still has users. Remove them first, with 'groundwatch users remove'.",
    "ユーザーが登録されています。先に 'groundwatch users remove' で削除してください。",
)
_HASHER = PasswordHash.recommended()
_RESTRICTION = TypeAdapter(Restriction)


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"
    ADMIN = "admin"

    @property
    def label(self) -> Text:
        return _ROLES[self]


_ROLES = {
    Role.VIEWER: Text("Viewer", "閲覧者"),
    Role.OPERATOR: Text("Operator", "運用担当者"),
    Role.ADMIN: Text("Administrator", "管理者"),
}


class User(NamedTuple):
    name: str
    role: Role


class TooManyAttempts(Exception):
    pass


class Accounts:
    def __init__(self, data_folder: Path) -> None:
        self.database = Database(data_folder / "accounts.db", _MIGRATIONS)
        for ending in ("", "-wal", "-shm"):
            with suppress(FileNotFoundError, PermissionError):  # another user's file is theirs to close
                Path(f"{self.database.path.resolve()}{ending}").chmod(0o600)
        self.keys = Keys(self.database)
        self._guesses = Guesses()
        self._checking = threading.Lock()  # Argon2 takes 64 MB a time

    def users(self) -> list[User]:
        return [User(name, Role(role)) for name, role in self.database.query("SELECT name, role FROM users ORDER BY 1")]

    def restriction_of(self, name: str) -> Restriction | None:
        """One who was removed a moment ago gets the narrowest view."""
        rows = self.database.query("SELECT restriction FROM users WHERE name = ?", name)
        written = rows[0][0] if rows else "{}"
        return _RESTRICTION.validate_json(written) if written else None

    def is_closed(self) -> bool:
        """Whether even this machine needs a login."""
        return bool(self.users() or self.database.query("SELECT 1 FROM marks WHERE name = ?", _CLOSED))

    def open_up(self) -> None:
        with self.database.transaction():
            if self.users():
                raise UserError(_HAS_USERS)
            self.database.query("DELETE FROM marks WHERE name = ?", _CLOSED)

    def add(self, name: str, role: Role | None, password: str, restriction: Restriction | None = None) -> Role:
        """An existing user gets the new password and is logged out. Given no role or restriction, they keep theirs."""
        require_name(name)
        if len(password) not in PASSWORD_CHARS:
            raise UserError(_BAD_PASSWORD.format(least=PASSWORD_CHARS[0], most=PASSWORD_CHARS[-1]))
        with self._checking:
            hashed = _HASHER.hash(password)
        with self.database.transaction():
            known = dict(self.users()).get(name)
            role = role or (Role.VIEWER if restriction else known) or Role.VIEWER
            if known and role is Role.VIEWER:
                restriction = restriction or self.restriction_of(name)
            self.remove(name)
            self.database.query("INSERT INTO users (name, password_hash) VALUES (?, ?)", name, hashed)
            self.permit(name, role, restriction)
        return role

    def permit(self, name: str, role: Role, restriction: Restriction | None) -> None:
        """It holds from the user's next request on."""
        if restriction and role is not Role.VIEWER:
            raise UserError(_VIEWERS_ONLY)
        written = restriction and _RESTRICTION.dump_json(restriction).decode()
        self.database.query("UPDATE users SET role = ?, restriction = ? WHERE name = ?", role, written, name)

    def remove(self, name: str) -> bool:
        with self.database.transaction():
            self.database.query("DELETE FROM sessions WHERE name = ?", name)
            self.database.query("DELETE FROM browsers WHERE name = ?", name)
            if removed := bool(self.database.query("DELETE FROM users WHERE name = ? RETURNING 1", name)):
                self.database.query("INSERT OR IGNORE INTO marks VALUES (?)", _CLOSED)
            return removed

    def log_in(
        self, name: str, password: str, address: str, now: datetime, client: str | None = None, browser: str = ""
    ) -> str | None:
        """A new session's token, or None if the name or the password is wrong.

        `client` is the address behind a proxy at `address`, and `browser` a secret that a browser keeps.
        """
        browser, sql = browser and digest(browser), "SELECT 1 FROM browsers WHERE token_hash = ? AND name = ?"
        has_logged_in = bool(self.database.query(f"{sql} AND ends_ms > ?", browser, name, to_ms(now)))
        guesser = Guesser(name, address, browser if has_logged_in else client or browser or address, has_logged_in)
        with self._checking:
            if not self._guesses.allow(guesser, now):
                raise TooManyAttempts
            known = self.database.scalar("SELECT password_hash FROM users WHERE name = ?", name)
            if not (_HASHER.verify(password, known or _decoy_hash()) and known):
                self._guesses.note_wrong(guesser, now)
                return None
            self._guesses.note_right(guesser)
        if browser:
            self.database.query("DELETE FROM browsers WHERE ends_ms <= ?", to_ms(now))
            self.database.query("REPLACE INTO browsers VALUES (?, ?, ?)", browser, name, to_ms(now + BROWSER_KNOWN_FOR))
        token = secrets.token_urlsafe(32)
        self.database.query("DELETE FROM sessions WHERE ends_ms <= ?", to_ms(now))
        self.database.query("INSERT INTO sessions VALUES (?, ?, ?)", digest(token), name, to_ms(now + SESSION_LASTS))
        return token

    def log_out(self, token: str) -> None:
        self.database.query("DELETE FROM sessions WHERE token_hash = ?", digest(token))

    def user_of(self, token: str, now: datetime) -> User | None:
        sql = "SELECT name, role FROM sessions JOIN users USING (name) WHERE token_hash = ? AND ends_ms > ?"
        return next(
            (User(name, Role(role)) for name, role in self.database.query(sql, digest(token), to_ms(now))), None
        )


@cache
def _decoy_hash() -> str:
    """Checked for an unknown name, so that the time taken does not tell which names exist."""
    return _HASHER.hash(secrets.token_hex())
