"""Who may log in to a site's page. Only hashes of passwords and of session tokens are kept."""

import secrets
import threading
from contextlib import suppress
from datetime import datetime, timedelta
from enum import StrEnum
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from pwdlib import PasswordHash

from groundwatch.dashboards.page.guesses import Guesser, Guesses
from groundwatch.errors import UserError
from groundwatch.language import Text
from groundwatch.site.times import to_ms
from groundwatch.store.database import Database

SESSION_LASTS = timedelta(days=14)
PASSWORD_CHARS = range(10, 201)
MAX_NAME_CHARS = 100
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
]
_CLOSED = "closed"  # a mark: the site has had a user, and nobody has asked to open it since
_BAD_NAME = Text(
    "A user's name has 1 to {most} printable characters, and no space at either end.",
    "ユーザー名は 1〜{most} 文字とし、前後の空白や制御文字を含めないでください。",
)
_BAD_PASSWORD = Text(
    "Use a password of {least} to {most} characters.", "パスワードは {least}〜{most} 文字にしてください。"
)
_HAS_USERS = Text(
    "The site still has users. Remove them first, with 'groundwatch users remove'.",
    "ユーザーが登録されています。先に 'groundwatch users remove' で削除してください。",
)
_HASHER = PasswordHash.recommended()


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"
    ADMIN = "admin"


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
        self._guesses = Guesses()
        self._checking = threading.Lock()  # Argon2 takes 64 MB a time

    def users(self) -> list[User]:
        return [User(name, Role(role)) for name, role in self.database.query("SELECT name, role FROM users ORDER BY 1")]

    def is_closed(self) -> bool:
        """Whether even this machine needs a login."""
        return bool(self.users() or self.database.query("SELECT 1 FROM marks WHERE name = ?", _CLOSED))

    def open_up(self) -> None:
        with self.database.transaction():
            if self.users():
                raise UserError(_HAS_USERS)
            self.database.query("DELETE FROM marks WHERE name = ?", _CLOSED)

    def add(self, name: str, role: Role | None, password: str) -> Role:
        """An existing user gets the new password, keeps their role unless one is given, and is logged out."""
        if not 0 < len(name) <= MAX_NAME_CHARS or name != name.strip() or not name.isprintable():
            raise UserError(_BAD_NAME.format(most=MAX_NAME_CHARS))
        if len(password) not in PASSWORD_CHARS:
            raise UserError(_BAD_PASSWORD.format(least=PASSWORD_CHARS[0], most=PASSWORD_CHARS[-1]))
        with self.database.transaction():
            role = role or dict(self.users()).get(name, Role.VIEWER)
            self.remove(name)
            self.database.query("INSERT INTO users VALUES (?, ?, ?)", name, role, _HASHER.hash(password))
        return role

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
        browser, sql = browser and _digest(browser), "SELECT 1 FROM browsers WHERE token_hash = ? AND name = ?"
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
        self.database.query("INSERT INTO sessions VALUES (?, ?, ?)", _digest(token), name, to_ms(now + SESSION_LASTS))
        return token

    def log_out(self, token: str) -> None:
        self.database.query("DELETE FROM sessions WHERE token_hash = ?", _digest(token))

    def user_of(self, token: str, now: datetime) -> User | None:
        sql = "SELECT name, role FROM sessions JOIN users USING (name) WHERE token_hash = ? AND ends_ms > ?"
        return next(
            (User(name, Role(role)) for name, role in self.database.query(sql, _digest(token), to_ms(now))), None
        )


def _digest(token: str) -> str:
    return sha256(token.encode()).hexdigest()


@cache
def _decoy_hash() -> str:
    """Checked for an unknown name, so that the time taken does not tell which names exist."""
    return _HASHER.hash(secrets.token_hex())
