"""Decoders of message payloads, one module per format."""

from collections.abc import Callable
from typing import Any

from groundwatch.ingest import dips
from groundwatch.ingest.messages import FILE_SOURCE, MAX_PAYLOAD_BYTES, Decoded, Message, Undecodable
from groundwatch.ingest.payloads import campbell, chirpstack, native, plain, posted, soracom, ttn
from groundwatch.ingest.payloads.envelope import Envelope
from groundwatch.ingest.payloads.mapping import map_fields
from groundwatch.ingest.payloads.routes import HTTP_SOURCE, NETWORK_FORMATS, Clocks, Route, find_route
from groundwatch.language import Text
from groundwatch.site import Site
from groundwatch.site.feeds import Format

_TOO_LARGE = Text(
    "the message is over 1 MB; send smaller batches", "メッセージが 1 MB を超えています。分割して送信してください"
)
_EMPTY = Text("the message is empty", "メッセージが空です")

ENVELOPES: dict[Format, Callable[[bytes, Route], Envelope]] = {
    "ttn": ttn.unwrap,
    "chirpstack": chirpstack.unwrap,
    "soracom": soracom.unwrap,
    "csijson": campbell.unwrap,
    "json": plain.unwrap_json,
    "csv": plain.unwrap_csv,
    "bytes": plain.unwrap_bytes,
}


class Decoder:
    """Decodes a batch of a site's messages, looking each topic up once."""

    def __init__(self, site: Site, clocks: Clocks | None = None) -> None:
        """Given `clocks`, times are read by those and not by the site file."""
        self._site, self._clocks = site, clocks
        self._routes: dict[tuple[str, str], Route] = {}
        self._readers: dict[tuple[str, str], native.PlainReader] = {}
        self._times_ms: dict[tuple[str, int], dict[Any, int]] = {}

    def decode(self, message: Message) -> Decoded:
        if message.source == dips.DIP_SOURCE:
            return dips.decode(message)
        try:
            if not 0 < len(message.payload) <= MAX_PAYLOAD_BYTES:
                raise Undecodable(_TOO_LARGE if message.payload else _EMPTY)
            origin = message.source, message.topic
            route = self._routes.get(origin) or self._find(origin)
            is_bound = message.source == HTTP_SOURCE and route.name  # to one sender, by its key or its SIM
            if reader := self._readers.get(origin):
                decoded = reader.read(message) or native.decode(message, route)
            else:
                envelope = ENVELOPES[route.feed.format](message.payload, route)
                is_relayed = is_bound and route.feed.format in NETWORK_FORMATS
                decoded = map_fields(envelope, message, posted.vouched_route(route, envelope) if is_relayed else route)
            return posted.keep_its_own(decoded, route) if is_bound else decoded
        except Undecodable as problem:
            return Decoded(problems=[problem.text])

    def _find(self, origin: tuple[str, str]) -> Route:
        route = find_route(self._site, *origin)
        times_ms = self._times_ms.setdefault((origin[0], id(route.feed)), {})
        route = self._routes[origin] = self._clocks.applied_to(route) if self._clocks else route
        if route.feed.format == "native":
            self._readers[origin] = native.PlainReader(route, times_ms, origin[0] == FILE_SOURCE)
        return route
