"""Recording in the site file that a logger was installed, swapped, moved or taken out."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

import tomlkit

from groundwatch.errors import Place, StoreUnavailable, UserError
from groundwatch.ingest.amendments import Action, Amendment, Amendments
from groundwatch.monitor.arrivals import CYCLE_WANTED
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.site_versions import edit_site
from groundwatch.site import Site, Text
from groundwatch.site.loggers import Logger
from groundwatch.site.signature import Signature
from groundwatch.site.times import for_people, to_ms

Change = Callable[[Any], None]  # of the site file's document

_OF_THE_PLACE = ("zone", "latitude", "longitude", "x_north_m", "y_east_m", "gateway")
_OF_THE_MODEL = ("layout", "range_bar", "health", "wrong_clock", "battery_v", "battery_pct")
_NOT_THERE = Text("{logger} was not installed at {time}.", "{logger} は {time} の時点で設置されていません。")
_IN_USE = Text(
    "{logger} is still installed at {time}. Take it out first, or name another.",
    "{logger} は {time} の時点で設置中です。先に撤去を記録するか、別のロガーを指定してください。",
)
_EXISTS = Text("There is a logger {logger} already.", "ロガー {logger} はすでに登録されています。")
_NO_SENSORS = Text("Choose a sensor.", "計器を選んでください。")
_OWN_TOPIC = Text(
    "The feed on {topic} names {logger}, so another device on it would pass for that one. "
    "Put {{device}} in the feed's topic, or give the new logger a feed of its own.",
    "フィード {topic} は {logger} 専用のため、新しい機器と区別できません。"
    "トピックに {{device}} を入れるか、新しいロガー用のフィードを追加してください。",
)


def record(monitor: Monitor, change: Change, signature: Signature) -> Amendment | None:
    """The readings that are already stored follow the new dates. Gives the amendment, if that took one."""
    book = Amendments(monitor.journal)
    earlier = len(book.all())
    edit_site(monitor, change, signature)
    with suppress(StoreUnavailable):  # they will once the store is back
        monitor.process()
    monitor.journal.set_note(CYCLE_WANTED, "yes")
    return next((each for each in book.all()[earlier:] if each.action is Action.REASSIGN), None)


def added(site: Site, keys: Mapping[str, Any], time: datetime) -> Change:
    if keys["id"] in site.logger:
        raise UserError(_EXISTS.format(logger=keys["id"]), Place(key="id"))

    def change(document: Any) -> None:
        given = {key: _inline(value) for key, value in keys.items() if value not in ("", {}, None)}
        entry = (
            tomlkit.table() if isinstance(document.get("loggers", tomlkit.aot()), tomlkit.items.AoT) else _inline({})
        )
        entry.update(given | {"installed": time.astimezone(site.tz)})
        document.setdefault("loggers", tomlkit.aot()).append(entry)

    return change


def removed(site: Site, logger: Logger, time: datetime) -> Change:
    number = logger.placements.index(_placed(site, logger, time))

    def change(document: Any) -> None:
        entry = _entry(document, logger)
        (entry["moves"][number - 1] if number else entry)["removed"] = time.astimezone(site.tz)

    return change


def moved(site: Site, logger: Logger, sensors: Mapping[str, str], time: datetime) -> Change:
    if not sensors:
        raise UserError(_NO_SENSORS, Place(key="sensor"))

    def change(document: Any) -> None:
        entry, place = _entry(document, logger), {"installed": time.astimezone(site.tz), "sensors": dict(sensors)}
        if logger.sensors or logger.is_dated:
            moves = entry.setdefault("moves", tomlkit.array().multiline(True))
            moves.append(place if isinstance(moves, tomlkit.items.AoT) else _inline(place))
        else:  # a spare that was never used
            entry.update({key: _inline(value) for key, value in place.items()})

    return change


def swapped(site: Site, old: Logger, new_id: str, device: str, time: datetime) -> Change:
    """A logger that is new to the site is taken to be of the old one's model. One that is known keeps its fields."""
    sensors, new = _placed(site, old, time).sensors, site.logger.get(new_id)
    if new and (placed := new.at(to_ms(time))) and placed.sensors:
        raise UserError(_IN_USE.format(logger=new.id, time=for_people(time, site.tz)), Place(key="id"))
    if (own := [feed for feed in site.feeds if feed.logger == old.id]) and not new:
        raise UserError(_OWN_TOPIC.format(topic=own[0].topic, logger=old.id))
    if new and len(fields := new.placements[-1].sensors.values()) == len(sensors):
        sensors = dict(zip(sensors, fields, strict=True))

    def change(document: Any) -> None:
        former = _entry(document, old).unwrap()
        removed(site, old, time)(document)
        if new is None:
            alike = {key: former[key] for key in (*_OF_THE_PLACE, *_OF_THE_MODEL) if key in former}
            added(site, {"id": new_id, "device": device, **alike, "sensors": sensors}, time)(document)
        else:
            if sensors:
                moved(site, new, sensors, time)(document)
            if old.gateway:
                _relay(document, new, old.gateway)
        for relayed in (each for each in site.loggers if each.gateway == old.id):
            _relay(document, relayed, new_id)

    return change


def _relay(document: Any, logger: Logger, gateway: str) -> None:
    """The gateway that it had may be read out later, or be in use until a swap that is only planned."""
    entry = _entry(document, logger)
    entry["gateway"] = gateway
    if logger.gateway not in (None, gateway, *logger.former_gateways):
        entry["former_gateways"] = [*logger.former_gateways, logger.gateway]


def _placed(site: Site, logger: Logger, time: datetime) -> Logger:
    if (placed := logger.at(to_ms(time))) is None:
        raise UserError(_NOT_THERE.format(logger=logger.id, time=for_people(time, site.tz)), Place(key="time"))
    return placed


def _entry(document: Any, logger: Logger) -> Any:
    return next(entry for entry in document["loggers"] if entry["id"] == logger.id)


def _inline(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update({key: _inline(each) for key, each in value.items()})
    return table
