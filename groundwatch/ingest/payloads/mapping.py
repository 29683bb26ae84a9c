"""From an envelope to readings, by the paths that the site file gives for each logger."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

from groundwatch.ingest.messages import Decoded, Frame, Message, Undecodable
from groundwatch.ingest.payloads.claims import Voice, claims_on, not_there
from groundwatch.ingest.payloads.clocks import arrival_ms, logger_time_ms, server_time_ms
from groundwatch.ingest.payloads.envelope import Envelope
from groundwatch.ingest.payloads.layouts import unpack
from groundwatch.ingest.payloads.lorawan import COUNTER, whole_number
from groundwatch.ingest.payloads.parsing import ABSENT, as_text, check_count, find, from_base64, from_hex
from groundwatch.ingest.payloads.routes import Route
from groundwatch.ingest.payloads.values import HEALTH_RANGES, add_health, add_reading, drop_untimed_series
from groundwatch.language import Text
from groundwatch.site.loggers import Logger

MAX_FIELDS = 500_000  # records times their loggers' sensors


def map_fields(envelope: Envelope, message: Message, route: Route) -> Decoded:
    return _Mapping(envelope, message, route).decode()


@dataclass
class _Mapping:
    envelope: Envelope
    message: Message
    route: Route
    decoded: Decoded = field(default_factory=Decoded)
    _voice: Voice = ("", None)  # of the sender
    _by_arrival: bool = False
    _records_seen: int = 0
    _fields_sought: int = 0
    _beside: dict[str, Any] = field(default_factory=dict)
    _sample: dict[str, tuple[Logger, Any]] = field(default_factory=dict)  # a record of each logger with named fields
    _found: set[tuple[str, str]] = field(default_factory=set)  # logger and path

    def decode(self) -> Decoded:
        envelope, feed = self.envelope, self.route.feed
        sender = self._sender()
        # A network server vouches for the sender that it names. Otherwise only the topic does.
        is_vouched = envelope.server_times or not self.route.name
        self._voice = (sender.id if sender else "", sender) if is_vouched else (self.route.name, self.route.logger)
        with self._noting_problems():
            if sender and sender.layout and envelope.data:
                self._add_bytes(sender, envelope.data, None)
            elif envelope.problem:
                raise Undecodable(envelope.problem)
            elif envelope.fields is not None:
                for name, record in self._records():
                    with self._noting_problems():
                        self._add_record(sender, name, record)
        if self._by_arrival:
            drop_untimed_series(self.decoded, self._reception_ms())
        if sender:
            with self._noting_problems():
                self._add_own_health(sender)
            if envelope.counter is not None or feed.counter:
                with self._noting_problems():
                    self.decoded.frame = self._frame(sender)
        self._note_absent_fields()
        return self.decoded

    @contextmanager
    def _noting_problems(self) -> Iterator[None]:
        try:
            yield
        except Undecodable as problem:
            self.decoded.problems.append(problem.text)

    def _sender(self) -> Logger | None:
        """A gateway whose records name their loggers need not be in the site file itself."""
        route, names = self.route, self.envelope.names
        if route.feed.logger:
            return route.logger
        if route.feed.device:
            names = [*names, self._message_field(route.feed.device)]
        try:
            return self._logger([*names, route.name])
        except Undecodable:
            relays = route.feed.device or (route.feed.records or "").endswith("*")
            if relays or self.envelope == Envelope():
                return None
            raise

    def _logger(self, names: Sequence[Any]) -> Logger:
        given = list(dict.fromkeys(filter(None, map(as_text, names))))
        for name in given:
            if logger := self.route.site.logger_named(name):
                return logger
        if not given:
            raise Undecodable(
                Text(
                    "the message does not name its logger; check the feed's device, or give it a logger",
                    "メッセージにロガー名がありません。フィードの device を確認するか、logger を指定してください",
                )
            )
        called = Text(" or ", "、").join(Text(repr(name), f"「{name}」") for name in given)
        raise Undecodable(
            Text(
                f"unknown logger {called.en}; add it to [[loggers]] as an id or a device, then run 'replay'",
                f"ロガー{called.ja}は未登録です。[[loggers]] に id か device として追加し、'replay' を実行してください",
            )
        )

    def _records(self) -> list[tuple[str | None, Any]]:
        """Each with the name of its logger, where the records are an object's members."""
        path, found = self.route.feed.records, self.envelope.fields
        if path:
            found = find(found, path.removesuffix("*").removesuffix("."))
            if not isinstance(found, dict if path.endswith("*") else list | dict):
                raise Undecodable(
                    Text(
                        f"the message has no records at '{path}'; correct the feed's records",
                        f"「{path}」にレコードがありません。フィードの records を直してください",
                    )
                )
        if path and path.endswith("*"):
            check_count(len(found))
            return [
                pair for pair in found.items() if pair[0] not in (self.route.feed.time or self.envelope.time_fields)
            ]
        is_list = isinstance(found, list) and (not found or isinstance(found[0], dict | list | Undecodable))
        check_count(len(found) if is_list else 1)
        return [(None, record) for record in (found if is_list else [found])]

    def _add_record(self, sender: Logger | None, name: str | None, record: Any) -> None:
        if isinstance(record, Undecodable):
            raise record
        feed = self.route.feed
        name = name or (find(record, feed.device) if feed.device else None)
        if name is not None:
            logger = self._logger([name])
        else:
            logger = sender or self._logger([feed.device and self._message_field(feed.device), *self.envelope.names])
        time_ms = self._time_ms(record, logger, feed.time or self._usual_time_field(record))
        if logger.layout and (path := feed.hex or feed.base64):
            self._add_bytes(logger, (from_hex if feed.hex else from_base64)(find(record, path)), time_ms)
            self._add_health(logger, record, time_ms)
        else:
            self._add_fields(logger, record, time_ms, is_sample=True)

    def _add_bytes(self, sender: Logger, data: bytes, sent_ms: int | None) -> None:
        """A layout's fields called device and time say whose a record is, and from when."""
        records = unpack(self.route.site, sender, data, self.envelope.port)
        self._records_seen += len(records)
        check_count(self._records_seen)
        for record in records:
            with self._noting_problems():
                if isinstance(record, Undecodable):
                    raise record
                logger = self._logger([record["device"]]) if "device" in record else sender
                if "time" in record or sent_ms is None:
                    time_ms = self._time_ms(record, logger, ["time"] * ("time" in record))
                else:
                    time_ms = sent_ms
                self._add_fields(logger, record, time_ms, is_sample=logger is not sender)

    def _add_fields(self, logger: Logger, record: Any, time_ms: int, is_sample: bool) -> None:
        self.decoded.records = self.decoded.records or {}
        self.decoded.records[logger.id] = record
        if (placed := logger.at(time_ms) if logger.is_dated else logger) is None:
            self._add_health(logger, record, time_ms)
            raise Undecodable(not_there(logger))
        if is_sample:
            self._sample.setdefault(logger.id, (placed, record))
        self._fields_sought += len(placed.sensors)
        if self._fields_sought > MAX_FIELDS:
            raise Undecodable(
                Text(
                    f"the message has more than {MAX_FIELDS:,} fields to read; send smaller batches",
                    f"読み取る項目が {MAX_FIELDS:,} 件を超えています。分割して送信してください",
                )
            )
        if not placed.sensors and logger.id not in self.route.site.gateway_ids:
            self.decoded.problems.append(
                Text(
                    f"the logger '{logger.id}' has no sensors; list them, then run 'replay'",
                    f"ロガー「{logger.id}」に計器がありません。sensors に記入し、'replay' を実行してください",
                )
            )
        first = len(self.decoded.readings)
        for sensor_id, path in placed.sensors.items():
            if (value := self._field(logger, record, path)) is not ABSENT:
                add_reading(self.decoded, self.route.site.sensor[sensor_id], time_ms, value)
        if self._voice[0] and self._voice[1] is not logger:
            readings = self.decoded.readings[first:]
            self.decoded.add_claims(claims_on(self.route.site, readings, self._voice, (logger.id, logger)))
        self._add_health(logger, record, time_ms)

    def _add_health(self, logger: Logger, record: Any, time_ms: int) -> None:
        paths = {metric: metric for metric in HEALTH_RANGES if isinstance(record, dict) and metric in record}
        for metric, path in [*paths.items(), *logger.health.items()]:
            if (value := self._field(logger, record, path)) is not ABSENT:
                add_health(self.decoded, logger.id, metric, time_ms, value)

    def _add_own_health(self, sender: Logger) -> None:
        """What the server says of the sender, and what the sender says of itself beside its records."""
        own = {(row.metric, row.time_ms) for row in self.decoded.health if row.logger == sender.id}
        for metric, value in self.envelope.health.items():
            if (metric, self._reception_ms()) not in own:
                add_health(self.decoded, sender.id, metric, self._reception_ms(), value)
        if self.route.feed.records and not self.message.retained:
            self._add_health(sender, self.envelope.fields, self._reception_ms())

    def _field(self, logger: Logger, record: Any, path: str) -> Any:
        value = find(record, path.removesuffix("?"), ABSENT)
        if value is not ABSENT:
            self._found.add((logger.id, path))
        return value

    def _message_field(self, path: str) -> Any:
        """A field beside the records, or in the only one."""
        if path not in self._beside:
            fields = self.envelope.fields
            is_alone = isinstance(fields, list) and len(fields) == 1 and isinstance(fields[0], dict)
            self._beside[path] = find(fields[0] if is_alone else fields, path, ABSENT)
        return self._beside[path]

    def _usual_time_field(self, record: Any) -> list[str]:
        places = [place for place in (record, self.envelope.fields) if isinstance(place, dict)]
        return [name for place in places for name in self.envelope.time_fields if name in place][:1]

    def _time_ms(self, record: Any, logger: Logger, paths: Sequence[str]) -> int:
        parts = [find(record, path, ABSENT) for path in paths]
        if ABSENT in parts:
            parts = [self._message_field(path) for path in paths]
        if ABSENT in parts:
            raise Undecodable(
                Text(
                    f"a record has no time at '{paths[parts.index(ABSENT)]}'; correct the feed's time",
                    f"「{paths[parts.index(ABSENT)]}」に時刻がないレコードがあります。フィードの time を直してください",
                )
            )
        if parts:
            time = parts[0] if len(parts) == 1 else " ".join(map(as_text, parts))
            beside = (record, self.envelope.fields)
            if (time_ms := logger_time_ms(time, self.message, self.route, logger, beside, " ".join(paths))) is not None:
                return time_ms
        time_ms = self._reception_ms()
        self._by_arrival = True
        return time_ms

    def _reception_ms(self) -> int:
        return self._server_ms or arrival_ms(self.message)

    @cached_property
    def _server_ms(self) -> int | None:
        return next(filter(None, (server_time_ms(time, self.message) for time in self.envelope.server_times)), None)

    def _frame(self, sender: Logger) -> Frame | None:
        envelope, readings = self.envelope, self.decoded.readings
        if envelope.counter is not None:
            counter, time_ms = envelope.counter, self._reception_ms()
        elif readings and (sent := self._message_field(self.route.feed.counter or "")) is not ABSENT:
            counter = whole_number(sent, COUNTER)
            time_ms = max(reading.time_ms for reading in readings)
        else:
            return None
        content = envelope.data or repr([(reading.sensor, reading.value) for reading in readings]).encode()
        return Frame(sender.id, time_ms, ascii(envelope.session)[:100], counter, zlib.crc32(content))

    def _note_absent_fields(self) -> None:
        """A mistyped path must not pass for a sensor that has nothing to say."""
        for logger_id, (logger, record) in self._sample.items():
            present = ", ".join(islice(record, 12)) if isinstance(record, dict) else ""
            self.decoded.problems += [
                Text(
                    f"{name}: no field '{path}' among [{present:.200}]; correct it, or end it with ? if it is optional",
                    f"{name}: 項目「{path}」が [{present:.200}] の中にありません。名前を直すか、"
                    "省略されることがあるなら末尾に ? を付けてください",
                )
                for name, path in [*logger.sensors.items(), *logger.health.items()]
                if not path.endswith("?") and (logger_id, path) not in self._found
            ]
