"""Loggers' MQTT logins, and the topics that each may publish on."""

import re
import secrets
from collections.abc import Iterable
from pathlib import Path

from groundwatch.errors import Place, UserError
from groundwatch.ingest.payloads.routes import OWN_BROKER, feeds_on
from groundwatch.language import Text
from groundwatch.site import Site
from groundwatch.site.feeds import DEVICE_LEVEL
from groundwatch.site.load import read_toml_text
from groundwatch.site.loggers import Logger, device_key
from groundwatch.store.drafts import write_file

NETWORK = "stack~network"  # no logger's user name has a tilde
FIRST_LOGGER = "logger-1"  # for a site file that lists none

_FROM_A_NETWORK_SERVER = ("ttn", "chirpstack", "soracom")
_SAME_USER = Text(
    "another logger also has the MQTT user name '{user}'. Rename one.",
    "MQTTのユーザー名「{user}」が他のロガーと重複します。どちらかのidを変更してください。",
)
_BAD_LOGIN = Text(
    "write each user once, as user:password. A password has 8 to 200 ASCII letters, digits or signs.",
    "各ユーザーを「ユーザー名:パスワード」の形で1回だけ書いてください。パスワードは半角の英数字・記号で8〜200文字です。",
)


def publishers(site: Site) -> dict[str, list[str]]:
    """Each user that the site file calls for, and the topics that it may publish on."""
    own = {logger.id: _topics_of(site, logger) for logger in site.loggers}
    allowed = {name: list(topics) for name, topics in own.items()}
    for logger in site.loggers:
        for gateway in site.gateway_ids - {logger.id}:
            if site.speaks_for(site.logger[gateway], logger):
                allowed[gateway] += own[logger.id]
    users: dict[str, list[str]] = {}
    for name, topics in allowed.items():
        if (user := mqtt_user(name)) in users:
            raise UserError(_SAME_USER.format(user=user), Place(key=f"loggers '{name}'"))
        users[user] = list(dict.fromkeys(topics))
    relayed = [
        feed.subscription
        for feed in site.feeds
        if feed.broker == OWN_BROKER
        and not feed.logger
        and (feed.format in _FROM_A_NETWORK_SERVER or DEVICE_LEVEL not in feed.topic)
    ]
    return users | ({NETWORK: relayed} if relayed else {})


def mqtt_user(logger_id: str) -> str:
    return re.sub(r"[^\w.-]", "_", logger_id)


def native_topic(site: Site, user: str) -> str:
    """The one topic of a user that the site file does not know."""
    return f"groundwatch/{site.id}/{user}/up"


def read_passwords(file: Path) -> dict[str, str]:
    passwords: dict[str, str] = {}
    for number, line in enumerate(map(str.strip, read_toml_text(file).splitlines() if file.exists() else ()), 1):
        if line and not line.startswith("#"):
            match = re.fullmatch(rf"([\w.-]+|{NETWORK})\s*:\s*([!-~]{{8,200}})", line)
            if not match or match[1] in passwords:
                raise UserError(_BAD_LOGIN, Place(file, line=number))
            passwords[match[1]] = match[2]
    return passwords


def add_passwords(file: Path, wanted: Iterable[str]) -> list[str]:
    """Give each user that has none a password, and return their names. A new file is for its owner's eyes only.

    A login ends only when its line is removed, so that no edit of the site file shuts out a logger in the field.
    """
    known = read_passwords(file)
    new = [user for user in dict.fromkeys(wanted) if user not in known] or [FIRST_LOGGER] * (not known)
    if new:
        text = read_toml_text(file) if file.exists() else "# user:password"
        write_file(file, "\n".join([*text.splitlines(), *(f"{user}:{new_password()}" for user in new), ""]))
    return new


def new_password() -> str:
    """96 bits, in characters that every logger, URL and shell takes as they are."""
    return secrets.token_hex(12)


def _topics_of(site: Site, logger: Logger) -> list[str]:
    spellings = [each for name in logger.device for each in (name, device_key(name), device_key(name).upper())]
    names = [name for name in (logger.id, *spellings) if name.isprintable() and not set(name) & set("/+#")]
    topics = []
    for feed in feeds_on(site, OWN_BROKER):
        if feed.logger == logger.id:
            topics.append(feed.subscription)
        elif not feed.logger and DEVICE_LEVEL in feed.topic and feed.format not in _FROM_A_NETWORK_SERVER:
            topics += [feed.topic.replace(DEVICE_LEVEL, name) for name in names]
    return topics
