"""Example messages of a logger, in each way in that the site has for it. Only those that decode whole are given."""

import base64
import json
import re
import struct
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from groundwatch.ingest.messages import Message, Undecodable
from groundwatch.ingest.payloads import Decoder
from groundwatch.ingest.payloads.parsing import steps
from groundwatch.ingest.payloads.posted import as_published
from groundwatch.ingest.payloads.routes import HTTP_SOURCE, NETWORK_FORMATS, OWN_BROKER, feeds_on, find_route
from groundwatch.site import Site
from groundwatch.site.feeds import DEVICE_LEVEL, Feed, Format
from groundwatch.site.layouts import DECENTLAB_PR26, DRAGINO_PS_LB, MILESIGHT_SWL
from groundwatch.site.loggers import Logger, device_key
from groundwatch.site.times import to_ms

LORAWAN: tuple[Format, ...] = ("ttn", "chirpstack")

_PRESETS = {  # port and payload
    DECENTLAB_PR26: (1, "0200010003599a54200c1c"),
    DRAGINO_PS_LB: (2, "0e1000002ee0000000"),
    MILESIGHT_SWL: (85, "0175640377c800"),
}
_HEALTH = {"battery_pct": 100, "rssi_dbm": -90, "snr_db": 7, "missed_frames": 0}


class Example(NamedTuple):
    feed: Feed
    payload: bytes
    topic: str | None  # None if it is not taken by MQTT
    is_posted: bool  # it is taken by HTTP


def examples(site: Site, placed: Logger, time: datetime, raw: Mapping[str, float]) -> list[Example]:
    """The likeliest first. `raw` has a reading for each of its sensors."""
    names = [device_key(name) for name in placed.device]
    eui = next((name for name in reversed(names) if re.fullmatch("[0-9a-f]{16}", name)), None)
    has_sim = any(re.fullmatch(r"\d{15}", name) for name in names)
    feeds = [feed for feed in (*site.feeds, feeds_on(site, OWN_BROKER)[-1]) if feed.logger in (None, placed.id)]
    if eui and not any(feed.format in LORAWAN for feed in feeds):  # a webhook needs no feed
        feeds += [Feed.model_construct(topic="http/", format=each) for each in LORAWAN]
    is_native = not placed.layout and all(field in site.sensor for field in placed.sensors.values())

    def likelihood(feed: Feed) -> tuple[bool, ...]:
        fits = bool(eui) if feed.format in LORAWAN else has_sim and feed.format == "soracom"
        return bool(feed.logger), fits, feed.format not in NETWORK_FORMATS, is_native == (feed.format == "native")

    found = []
    for feed in sorted(feeds, key=likelihood, reverse=True):
        name = eui if eui and feed.format in LORAWAN else placed.device[-1] if placed.device else placed.id
        with suppress(Undecodable, LookupError, TypeError, ValueError, AttributeError):  # paths that cannot all hold
            payload, topic = _payload(site, placed, feed, name, time, raw), _topic(feed, placed.id, name)
            network = feed.format if feed.format in NETWORK_FORMATS else ""
            posted, _ = as_published(site, "" if network else placed.id, network, {}, payload)
            by_mqtt = not topic.startswith("http/") and _is_taken(site, placed, feed.broker, topic, payload, time)
            by_mqtt = by_mqtt and find_route(site, feed.broker, topic).feed == feed
            by_http = _is_taken(site, placed, HTTP_SOURCE, posted, payload, time)
            found += [Example(feed, payload, topic if by_mqtt else None, by_http)] * (by_mqtt or by_http)
    return found


def _is_taken(site: Site, placed: Logger, source: str, topic: str, payload: bytes, time: datetime) -> bool:
    decoded = Decoder(site).decode(Message(to_ms(time), source, topic, payload))
    is_whole = {reading.sensor for reading in decoded.readings} == placed.sensors.keys()
    return is_whole and not (decoded.problems or decoded.claims) and bool(decoded.readings or decoded.health)


def _topic(feed: Feed, logger_id: str, name: str) -> str:
    levels = feed.topic.split("/")
    after = {"event": "up", "device": name, "devices": name}
    return "/".join(
        after.get(before, logger_id) if level in ("+", "#", DEVICE_LEVEL) else level
        for before, level in zip(["", *levels], levels, strict=False)
    )


def _payload(site: Site, placed: Logger, feed: Feed, name: str, time: datetime, raw: Mapping[str, float]) -> bytes:
    local = time.astimezone(ZoneInfo(feed.timezone) if feed.timezone else site.tz)
    stamp, health = local.isoformat(timespec="seconds"), _HEALTH | {"battery_v": round(1.2 * placed.battery_v, 1)}
    fields: dict[str, Any] = {path.removesuffix("?"): raw[sensor] for sensor, path in placed.sensors.items()}
    if feed.format == "native":
        return _json({"time": stamp, "values": fields, "health": {"battery_v": health["battery_v"]}})
    fields |= {path.removesuffix("?"): health[metric] for metric, path in placed.health.items()}
    port, data = _packed(site, placed, name, time, fields) if placed.layout else (1, b"\x01")
    if feed.format == "bytes":
        return data
    if feed.format == "csijson":
        head = {"environment": {"station_name": name}, "fields": [{"name": each} for each in fields]}
        return _json({"head": head, "data": [{"time": stamp, "vals": list(fields.values())}]})
    encoded = base64.b64encode(data).decode()
    if placed.layout and (path := feed.hex or feed.base64):
        fields = {path: data.hex() if feed.hex else encoded}
    if paths := feed.time or ["time"] * (feed.format not in LORAWAN and "." not in fields):
        written = local.strftime(feed.time_format or "%Y-%m-%d %H:%M:%S") if feed.time_format or paths[1:] else stamp
        fields = dict(zip(paths, written.split(" ", len(paths) - 1), strict=True)) | fields
    fields |= {path: value for path, value in ((feed.device, name), (feed.counter, 1)) if path}
    record: Any = feed.delimiter.join(str(fields.get(column, "")) for column in feed.columns) or _nested(fields)
    if feed.records:
        record = _nested({feed.records.replace("*", f"[{name}]"): record if "*" in feed.records else [record]})
    decoded = None if placed.layout else record
    if feed.format == "ttn":
        uplink = {"f_port": port, "f_cnt": 1, "frm_payload": encoded, "decoded_payload": decoded}
        ids = {"device_id": placed.id.lower(), "dev_eui": name.upper()}
        return _json({"end_device_ids": ids, "received_at": stamp, "uplink_message": _given(uplink)})
    if feed.format == "chirpstack":
        uplink = {"time": stamp, "fPort": port, "fCnt": 1, "data": encoded, "object": decoded}
        return _json({"deviceInfo": {"deviceName": placed.id, "devEui": name}, **_given(uplink)})
    if feed.format == "soracom":
        sent = encoded if placed.layout and not (feed.hex or feed.base64) else record
        return _json({"imsi": name, "timestamp": to_ms(time), "payloads": sent})
    return record.encode() if feed.format == "csv" else _json(record)


def _packed(site: Site, placed: Logger, name: str, time: datetime, fields: Mapping[str, Any]) -> tuple[int, bytes]:
    if placed.layout in _PRESETS:
        return _PRESETS[placed.layout][0], bytes.fromhex(_PRESETS[placed.layout][1])
    layout = site.layout[placed.layout or ""]
    data = bytearray(layout.repeat_from + layout.repeat_every if layout.repeat_every else layout.size)
    known: dict[str, Any] = _HEALTH | {
        "battery_v": 1.2 * placed.battery_v,
        "time": time.timestamp(),
        "device": name,
        **fields,
    }
    for field in (each for each in layout.fields if each.name in known):
        number, place = (float(known[field.name]) - field.offset) / field.scale, slice(field.at, field.at + field.size)
        if field.type.startswith("f"):
            bits = int.from_bytes(struct.pack(">f" if field.size == 4 else ">d", number))
        else:
            bits = round(number) * (field.mask & -field.mask if field.mask else 1) % 256**field.size
        data[place] = (bits | int.from_bytes(data[place], layout.byte_order)).to_bytes(field.size, layout.byte_order)
    return layout.port or 1, bytes(data)


def _nested(fields: Mapping[str, Any]) -> Any:
    document = None
    for path, value in fields.items():
        document = _with(document, iter(steps(path)), value)
    return document


def _with(holder: Any, path: Iterator[str], value: Any) -> Any:
    """The inverse of `find`."""
    if (step := next(path, None)) is None:
        return value
    if step.isdecimal() and int(step) < 100 and not isinstance(holder, dict):
        items = [*(holder or ()), *[None] * (int(step) + 1 - len(holder or ()))]
        items[int(step)] = _with(items[int(step)], path, value)
        return items
    key, is_chosen, wanted = step.partition("=")
    if not is_chosen:
        return (holder or {}) | {step: _with((holder or {}).get(step), path, value)}
    chosen = next((each for each in holder or () if each.get(key) == wanted), {key: wanted})
    return [*(each for each in holder or () if each is not chosen), _with(chosen, path, value)]


def _given(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _json(document: Any) -> bytes:
    return json.dumps(document, ensure_ascii=False).encode()
