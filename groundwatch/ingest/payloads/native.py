"""The native message: {"time": …, "values": {…}, "health": {…}}, or {"readings": [such entries]}."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import orjson

from groundwatch.ingest.messages import FILE_SOURCE, Decoded, Health, Message, Reading, Undecodable
from groundwatch.ingest.payloads.claims import claims_on, not_there, was_elsewhere
from groundwatch.ingest.payloads.clocks import MAX_AHEAD_MS, arrival_ms, logger_time_ms
from groundwatch.ingest.payloads.parsing import MAX_RECORDS, as_text, check_count, parse_json
from groundwatch.ingest.payloads.routes import Route
from groundwatch.ingest.payloads.values import HEALTH_RANGES, add_health, add_reading, drop_untimed_series
from groundwatch.ingest.payloads.zones import ZONE_FIELDS
from groundwatch.language import Text
from groundwatch.site.devices import EVER_MS
from groundwatch.site.fields import MAX_ID_CHARS
from groundwatch.site.loggers import Logger

READINGS_PER_BATCH = 1500  # keeps a batch under 1 MB with the longest ids

_MEANT_AS_TIME = re.compile(r"(date|unix)?_?time(_?stamp|_\w+)?|date|ts?|epoch|\w+ed_at|日時|時刻", re.IGNORECASE)
_USABLE_ID = re.compile(rf"[^\x00-\x1f\x7f\\\ud800-\udfff]{{1,{MAX_ID_CHARS}}}")
_new_tuple = tuple.__new__  # half the cost of calling a named tuple


def decode(message: Message, route: Route) -> Decoded:
    document = parse_json(message.payload)
    if not isinstance(document, dict) or not isinstance(document.get("readings", []), list):
        raise Undecodable(
            Text(
                'expected {"time": …, "values": {…}} or {"readings": […]}',
                '{"time": …, "values": {…}} または {"readings": […]} の形式にしてください',
            )
        )
    decoded = Decoded()
    if "readings" in document:
        _add_batch(decoded, document, message, route)
    else:
        _add_entry(decoded, document, message, route)
    return decoded


class PlainReader:
    """A short cut for one sender's messages that hold only times, the numbers of known sensors, and health.

    It gives what `decode` would, or None for anything else. `times_ms` is shared among the senders of a feed.
    """

    def __init__(self, route: Route, times_ms: dict[Any, int], is_file: bool = False) -> None:
        self._route, self._times_ms, self._is_file = route, times_ms, is_file
        self._fields: dict[str, str] = {}  # those met so far that are one sensor's, and the sender's to send
        self._logger_id = route.logger.id if route.logger else route.name.strip()
        self._sender = route.logger and route.logger.placements[-1]  # what it measured at an earlier place is not plain
        self._start_ms, self._end_ms = self._sender.span_ms if self._sender else (-EVER_MS, EVER_MS)
        self._has_id = bool(_USABLE_ID.fullmatch(self._logger_id))

    def read(self, message: Message) -> Decoded | None:
        try:
            document = orjson.loads(message.payload)
            entries = document["readings"] if len(document) == 1 and "readings" in document else [document]
            if type(entries) is list and len(entries) <= MAX_RECORDS:
                return self._read(entries, message)
        except (ValueError, TypeError, KeyError, AttributeError):
            pass
        return None

    def _read(self, entries: list[Any], message: Message) -> Decoded | None:
        readings: list[Reading] = []
        health: list[Health] = []
        fields, known_ms = self._fields, self._times_ms
        latest_ms = message.received_ms + MAX_AHEAD_MS
        for entry in entries:
            time = entry["time"]
            if (len(entry) != 2 and (len(entry) != 3 or not self._has_id)) or type(time) not in (str, int, float):
                return None
            if (time_ms := known_ms.get(key := time if type(time) is str else (type(time), time))) is None:
                if type(time_ms := logger_time_ms(time, message, self._route, None)) is not int:
                    return None  # a RepeatedTime
                known_ms[key] = time_ms
            if time_ms >= latest_ms or not self._start_ms <= time_ms < self._end_ms:
                return None
            for field, value in entry["values"].items():
                if type(value) is int:
                    value = float(value)
                if type(value) is not float or not -1e300 < value < 1e300:
                    return None
                if not (sensor_id := fields.get(field) or self._look_up(field)):
                    return None
                readings.append(_new_tuple(Reading, (sensor_id, time_ms, value)))
            if len(entry) == 3:
                for metric, value in entry["health"].items():
                    lowest, highest = HEALTH_RANGES[metric]
                    if type(value) not in (int, float) or not lowest <= value <= highest:
                        return None
                    health.append(_new_tuple(Health, (self._logger_id, metric, time_ms, float(value))))
        return Decoded(readings, [], health)

    def _look_up(self, field: str) -> str | None:
        site, sender = self._route.site, self._sender
        if sender and (own := sender.sensors_by_field.get(field)):
            sensor_id, is_plain = own[0], len(own) == 1
        elif self._is_file or field not in site.owner_ids:
            sensor_id, is_plain = field, field in site.sensor
        else:
            owner = site.logger[site.owner_ids[field]]
            has_dates = owner.is_dated or len(site.placements[field]) > 1
            sensor_id, is_plain = field, bool(sender and not has_dates and site.speaks_for(sender, owner))
        return self._fields.setdefault(field, sensor_id) if is_plain else None


def encode(readings: Sequence[Reading]) -> Iterator[bytes]:
    for first in range(0, len(readings), READINGS_PER_BATCH):
        batch = readings[first : first + READINGS_PER_BATCH]
        yield orjson.dumps({"readings": [{"time": ms / 1000, "values": {name: value}} for name, ms, value in batch]})


def _add_batch(decoded: Decoded, document: dict[str, Any], message: Message, route: Route) -> None:
    """A time beside the list stands for entries without one, and health beside it is the sender's."""
    check_count(len(document["readings"]))
    shared = {key: document[key] for key in ("time", "logger", "zone", *ZONE_FIELDS) if key in document}
    entries = [shared | entry if shared and isinstance(entry, dict) else entry for entry in document["readings"]]
    if "values" in document or "health" in document:
        entries.append(document)
    by_arrival = False
    for entry in entries:
        try:
            by_arrival |= _add_entry(decoded, entry, message, route)
        except Undecodable as problem:
            decoded.problems.append(problem.text)
    if by_arrival:
        drop_untimed_series(decoded, message.received_ms)


def _add_entry(decoded: Decoded, entry: Any, message: Message, route: Route) -> bool:
    """Returns whether the arrival stood in for the entry's time."""
    values = entry.get("values", {} if "health" in entry else None) if isinstance(entry, dict) else None
    if not isinstance(values, dict):
        raise Undecodable(Text('a reading has no "values" object', '"values" オブジェクトがない計測値があります'))
    name, logger = route.name, route.logger
    if "logger" in entry:
        name = as_text(entry["logger"])
        logger = route.site.logger_named(name)
    own_ms = _own_time_ms(entry, message, route, logger)
    time_ms = arrival_ms(message) if own_ms is None else own_ms
    sensors, first = route.site.sensor, len(decoded.readings)
    placed = logger and logger.at(time_ms)
    if logger and values and not placed:
        decoded.problems.append(not_there(logger))
        values = {}
    for field, value in values.items():
        for sensor_id in (placed and placed.sensors_by_field.get(field)) or (field,):
            if logger and logger.moves and was_elsewhere(route.site, logger, sensor_id, time_ms):
                decoded.problems.append(not_there(logger, sensor_id))
            elif sensor_id in sensors:
                add_reading(decoded, sensors[sensor_id], time_ms, value)
            else:
                decoded.records = decoded.records or {}
                decoded.records.setdefault(logger.id if logger else "", {})[field] = value
                decoded.problems.append(
                    Text(
                        f"unknown sensor {field!r:.110}; add it to the site file, then run 'replay'",
                        f"計器 {field!r:.110} は未登録です。サイト設定に追加し、'replay' を実行してください",
                    )
                )
    if route.site.owner_ids and message.source != FILE_SOURCE:
        author = (name, logger) if "logger" in entry else None
        decoded.add_claims(claims_on(route.site, decoded.readings[first:], (route.name, route.logger), author))
    if "health" in entry:
        _add_health(decoded, logger.id if logger else name.strip(), time_ms, entry["health"])
    return own_ms is None


def _own_time_ms(entry: dict[str, Any], message: Message, route: Route, logger: Logger | None) -> int | None:
    if (time := entry.get("time")) is not None:
        return logger_time_ms(time, message, route, logger, [entry])
    for key in entry:
        if key not in ("time", *ZONE_FIELDS) and _MEANT_AS_TIME.fullmatch(key[:40]):
            raise Undecodable(
                Text(
                    f'the time must be called "time", not {key!r:.40}; rename it, or add a json feed',
                    f'時刻の名前は {key!r:.40} ではなく "time" です。名前を変えるか、json のフィードを追加してください',
                )
            )
    return None


def _add_health(decoded: Decoded, logger_id: str, time_ms: int, health: Any) -> None:
    if not isinstance(health, dict):
        decoded.problems.append(
            Text(
                '"health" must be an object, such as {"battery_v": 3.6}',
                '"health" は {"battery_v": 3.6} のようなオブジェクトにしてください',
            )
        )
    elif not _USABLE_ID.fullmatch(logger_id):
        decoded.problems.append(
            Text(
                f'health needs a usable logger id, in the topic or as "logger", not {logger_id!r:.40}',
                f'状態の送信には、トピックか "logger" に有効なロガー id が必要です（{logger_id!r:.40} は使えません）',
            )
        )
    else:
        for metric, value in health.items():
            add_health(decoded, logger_id, metric, time_ms, value)
