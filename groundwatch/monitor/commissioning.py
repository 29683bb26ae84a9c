"""Proving on site that a logger works: its messages, a dip beside its reading, and the sign-off."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from groundwatch.analysis.drift import check_alignment, logger_error, tolerance
from groundwatch.analysis.metrics.drift import DIP_CURVE
from groundwatch.analysis.quality import NO_TRACK
from groundwatch.errors import Place, UserError
from groundwatch.ingest.clock_errors import TOLERANCE
from groundwatch.ingest.derivation.tracks import read_tracks
from groundwatch.ingest.dips import DIP_SOURCE
from groundwatch.ingest.intake import decode
from groundwatch.ingest.journal import Span
from groundwatch.ingest.messages import FILE_SOURCE, Decoded, Message, Reading, Undecodable
from groundwatch.ingest.payloads import Decoder
from groundwatch.ingest.payloads.routes import find_route
from groundwatch.ingest.records import Record
from groundwatch.monitor.entry.hand_readings import can_be_checked, is_dipped
from groundwatch.monitor.site_data import SiteData
from groundwatch.monitor.upkeep import MESSAGES_SEARCHED, SIGN_OFF
from groundwatch.site import Sensor, Site, Text
from groundwatch.site.loggers import Logger, device_key
from groundwatch.site.signature import Signature
from groundwatch.site.times import DAY, from_ms, to_ms
from groundwatch.store import CURVES, VALUES, History, Latest

MESSAGES_SHOWN = 10
CHECK_COUNTS_FOR = 7 * DAY

_NOT_PLACED = Text("{logger} is not installed.", "{logger} は設置されていません。")
_NO_READING = Text(
    "No good reading of {sensor} has come from this logger lately. Wait for one, or make it send.",
    "このロガーから {sensor} の正常な計測値がまだ届いていません。受信を待つか、手動で送信させてください。",
)
_UNPROVEN = Text(
    "{sensor} has no dip that agrees with the logger. Dip it, or write why it is signed off without.",
    "{sensor} には自記水位と一致する手測り値がありません。手測りするか、そのまま確認済みとする理由を記入してください。",
)


class Arrival(NamedTuple):
    received: datetime
    topic: str
    readings: list[Reading]  # the newest of each sensor
    health: dict[str, float]
    problem: Text | None
    payload: str  # its beginning


class Check(NamedTuple):
    """A sensor since its logger was installed there."""

    sensor: Sensor
    last: Latest | None
    is_current: bool  # that reading is fresh and good
    checked_at: datetime | None = None
    by_hand: float | None = None
    error: float | None = None  # logger − hand

    @property
    def agrees(self) -> bool:
        return self.error is not None and abs(self.error) <= tolerance(self.sensor)


def arrivals(data: SiteData, logger: Logger) -> list[Arrival]:
    """Its last messages, newest first, whether or not they could be used."""
    found, decoder = [], Decoder(data.site)
    for message, rejection in _mentioning(data, logger, 30 * MESSAGES_SHOWN):
        decoded = decode(decoder, message)
        if not _is_from(data.site, logger, message, decoded):
            continue
        newest = {each.sensor: each for each in sorted(decoded.readings, key=lambda each: each.time_ms)}
        health = {each.metric: each.value for each in decoded.health if each.logger == logger.id}
        problem = rejection or next(iter(decoded.problems), None)
        payload = message.payload[:500].decode(errors="backslashreplace")
        found.append(Arrival(from_ms(message.received_ms), message.topic, [*newest.values()], health, problem, payload))
        if len(found) == MESSAGES_SHOWN:
            break
    return found


def last_format(data: SiteData, logger: Logger) -> str | None:
    """Of its last message, if that was usable."""
    for message, rejection in _mentioning(data, logger, 1):
        with suppress(Undecodable):
            if not rejection and _is_from(data.site, logger, message, decode(Decoder(data.site), message)):
                return find_route(data.site, message.source, message.topic).feed.format
    return None


def checks(data: SiteData, placed: Logger) -> list[Check]:
    """What the logger before it measured proves nothing."""
    now = data.clock() + TOLERANCE
    history, found = History(data.store, data.site, now, only=list(placed.sensors)), []
    span = Span(max(placed.span_ms[0], to_ms(now - CHECK_COUNTS_FOR)), to_ms(now))
    hand = read_tracks(data.store, CURVES, span, list(placed.sensors), metric=DIP_CURVE)
    for sensor in (data.site.sensor[name] for name in placed.sensors):
        last = history.latest.get(sensor.id)
        last = last if last and to_ms(last.time) >= placed.span_ms[0] else None
        found.append(check := Check(sensor, last, bool(last and history.current(sensor.id))))
        if sensor.id in hand and can_be_checked(sensor):
            time_ms, value = int(hand[sensor.id].times_ms[-1]), float(hand[sensor.id].values[-1])
            near = Span(max(placed.span_ms[0], time_ms - check_alignment(sensor).bridge_ms), span.end_ms)
            logged = read_tracks(data.store, VALUES, near, [sensor.id]).get(sensor.id, NO_TRACK)
            error = logger_error(sensor, logged, time_ms, value)
            found[-1] = check._replace(checked_at=from_ms(time_ms), by_hand=value, error=error)
    return found


def sign_off(data: SiteData, logger: Logger, signature: Signature) -> Record:
    """It is recorded with its evidence. The signature's reason may be empty if every well's dip agrees."""
    if (placed := logger.at(to_ms(data.clock()))) is None:
        raise UserError(_NOT_PLACED.format(logger=logger.id))
    evidence = []
    for each in checks(data, placed):
        if not (each.last and each.is_current):
            raise UserError(_NO_READING.format(sensor=each.sensor.id))
        if not (each.agrees or signature.reason) and (is_dipped(each.sensor) or each.checked_at):
            raise UserError(_UNPROVEN.format(sensor=each.sensor.id), Place(key="--reason"))
        reading = {"sensor": each.sensor.id, "time_ms": to_ms(each.last.time), "value": each.last.value}
        evidence.append(reading | {"by_hand": each.by_hand, "error": each.error})
    if not placed.sensors and not arrivals(data, logger):
        raise UserError(_NO_READING.format(sensor=logger.id))
    last = data.records.latest(SIGN_OFF).get(logger.id)
    if last and (last.name, last.reason, last.body) == (*signature, evidence):  # a second tap
        return last
    return data.records.add(SIGN_OFF, logger.id, evidence, signature, data.clock())


def _mentioning(data: SiteData, logger: Logger, most: int) -> Iterator[tuple[Message, Text | None]]:
    """The recent messages that may be its own, so that few need decoding."""
    names = {each for name in (logger.id, *logger.device) for each in (name, device_key(name))}
    topics = [feed.subscription for feed in data.site.feeds if feed.logger == logger.id]
    in_bytes = logger.gateway and data.site.logger[logger.gateway]  # a relay may name it in no readable way
    names |= {in_bytes.id, *in_bytes.device} if in_bytes else set()
    mentions = ["instr(lower(topic || CAST(payload AS TEXT)), lower(?))"] * len(names) + ["topic GLOB ?"] * len(topics)
    patterns = [topic.replace("+", "*").replace("/#", "*") for topic in topics]
    sql = f"""
        SELECT received_ms, source, topic, payload, retained, reason, coalesce(reason_ja, reason)
        FROM messages LEFT JOIN rejections ON message = id
        WHERE id > (SELECT max(id) FROM messages) - ? AND source NOT IN (?, ?) AND ({" OR ".join(mentions)})
        ORDER BY id DESC LIMIT {most}
    """
    for *message, en, ja in data.journal.database.query(
        sql, MESSAGES_SEARCHED, FILE_SOURCE, DIP_SOURCE, *names, *patterns
    ):
        yield Message(*message), en and Text(en, ja)


def _is_from(site: Site, logger: Logger, message: Message, decoded: Decoded) -> bool:
    with suppress(Undecodable):
        if find_route(site, message.source, message.topic).logger is logger:
            return True
    owners = (site.logger_at(each.sensor, each.time_ms) for each in decoded.readings if not decoded.claims)
    named = {row.logger for row in (*decoded.health, decoded.frame) if row} | {each.id for each in owners if each}
    if named:
        return logger.id in named
    names = "|".join(re.escape(name) for name in (logger.id, *logger.device))
    return bool(
        re.search(rf"(?<![\w-])({names})(?![\w-])", f"{message.topic} {message.payload[:2000]!r}", re.IGNORECASE)
    )
