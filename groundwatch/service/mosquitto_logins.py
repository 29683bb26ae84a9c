"""Mosquitto's users for a site and the topics that each may use, kept up with the site as it is edited."""

import logging
import secrets
from base64 import b64encode
from collections.abc import Iterable, Mapping
from hashlib import pbkdf2_hmac
from pathlib import Path

from groundwatch.alerts.rules.service import Fault, Problem
from groundwatch.errors import UserError, message_of
from groundwatch.ingest.broker_logins import add_passwords, native_topic, publishers, read_passwords
from groundwatch.ingest.payloads.routes import OWN_BROKER
from groundwatch.language import Text
from groundwatch.monitor.file_stamps import file_stamp
from groundwatch.service.subscribers import topics_on
from groundwatch.site import Site
from groundwatch.store.drafts import write_file

SERVICE, HEALTH = "stack~service", "stack~health"  # no logger's user name has a tilde
LOGGER_PASSWORDS = "logger-passwords.txt"

_HASH_ROUNDS = 101  # what mosquitto_passwd uses, and the only number that every Mosquitto 2 takes


_EARLIER = Text("Mosquitto keeps its earlier logins. ", "Mosquitto は変更前のログイン設定を使い続けています。")

log = logging.getLogger(__name__)


class MosquittoLogins:
    """Writes the files that deploy/mosquitto/run.sh watches. Gives what is wrong."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._file = folder, folder / LOGGER_PASSWORDS
        self._digest, self._stamp = "", file_stamp(None)

    def follow(self, site: Site) -> list[Problem]:
        try:
            self._file.stat()  # one that has gone is not made again, or every logger would be shut out
            # Not after an edit of the passwords: the file may be half written, and its lost lines would be replaced.
            if site.digest != self._digest and (new := add_passwords(self._file, publishers(site))):
                log.info("New MQTT users, with their passwords in %s: %s", LOGGER_PASSWORDS, ", ".join(new))
            if (site.digest, stamp := file_stamp(self._file)) != (self._digest, self._stamp):
                lines = (self._folder / "passwords").read_text("utf-8").splitlines(keepends=True)
                own = "".join(line for line in lines if line.startswith((f"{SERVICE}:", f"{HEALTH}:")))
                write_logins(self._folder, site, own)
                self._digest, self._stamp = site.digest, stamp
        except (UserError, OSError) as error:
            return [Problem(Fault.LOGIN, _EARLIER + message_of(error))]
        return []


def write_logins(folder: Path, site: Site | None, own: str) -> None:
    """`own` are the stack's lines of the password file. Topics first, so that no login is let in to publish in vain."""
    passwords = read_passwords(folder / LOGGER_PASSWORDS) if site else {}
    write_file(folder / "topics", topic_list(site, passwords), 0o644)
    write_file(folder / "passwords", own + password_file(passwords), 0o644)


def topic_list(site: Site | None, users: Iterable[str]) -> str:
    """Mosquitto's acl_file. A user that the site file does not know has the native topic of its own name."""
    rules = {HEALTH: ["read $SYS/broker/version"]}
    if site:
        known = publishers(site)
        rules[SERVICE] = [f"read {topic}" for topic in topics_on(site, OWN_BROKER)]
        for user in users:
            rules[user] = [f"write {topic}" for topic in known.get(user, [native_topic(site, user)])]
    return "\n".join(f"user {user}\n" + "".join(f"topic {rule}\n" for rule in rules[user]) for user in rules)


def password_file(passwords: Mapping[str, str]) -> str:
    """Mosquitto's password_file: user:$7$rounds$salt$hash, by PBKDF2-SHA512."""
    lines = []
    for user, password in passwords.items():
        salt = secrets.token_bytes(12)
        digest = pbkdf2_hmac("sha512", password.encode(), salt, _HASH_ROUNDS)
        lines.append(f"{user}:$7${_HASH_ROUNDS}${b64encode(salt).decode()}${b64encode(digest).decode()}\n")
    return "".join(lines)
