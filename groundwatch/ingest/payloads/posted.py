"""Messages that come by HTTP. They have no topic, so their shape and their key stand in for one.

The journal keeps each under `http/<shape>/<sender>`. A network's key names no sender: its messages do.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from groundwatch.ingest.messages import Decoded, Undecodable
from groundwatch.ingest.payloads.envelope import Envelope
from groundwatch.ingest.payloads.parsing import as_text, find, from_base64, parse_json
from groundwatch.ingest.payloads.routes import Route
from groundwatch.language import Text
from groundwatch.site import Site

_SIM_HEADERS = ("x-soracom-imsi", "x-soracom-sim-id", "x-soracom-imei")
_NOT_ITS_OWN = Text(
    "the key sends only as '{sender}', not as '{other}'; use that logger's key or the network's",
    "このキーは「{sender}」専用で、「{other}」としては送信できません。そのロガーかネットワークのキーを使ってください",
)
_NOT_ITS_SENSOR = Text(
    "{sensor} belongs to another logger than '{sender}'; if that is wrong, make '{sender}' that logger's device or "
    "gateway, or list the sensor under it, then run 'replay'",
    "{sensor} は「{sender}」以外のロガーの計器です。誤りであれば、「{sender}」をそのロガーの "
    "device か gateway にするか、計器の所属を直し、'replay' を実行してください",
)


def as_published(site: Site, logger: str, network: str, headers: Mapping[str, str], body: bytes) -> tuple[str, bytes]:
    """The topic and payload of a request with a logger's or a network's key."""
    if network in ("ttn", "chirpstack"):
        return f"http/{network}", body
    sims = [headers[name][:100] for name in _SIM_HEADERS if headers.get(name)]
    document = _json_in(body)
    is_beam = network or sims or headers.get("user-agent") == "SORACOM Beam"
    if is_beam and isinstance(document, dict) and list(document) == ["payload"]:  # as it wraps TCP and UDP
        with suppress(Undecodable):
            document = _json_in(body := from_base64(document["payload"]))
    sender = next(filter(site.logger_named, sims), None)
    if logger and sender and not _speaks_for(site, logger, sender):
        raise Undecodable(_NOT_ITS_OWN.format(sender=logger, other=sender))
    shape = _shape(document)
    if network and shape in ("ttn", "chirpstack"):
        shape = "other"
    return f"http/{shape}/{sender or logger or next(iter(sims), '')}".removesuffix("/"), body


def vouched_route(route: Route, envelope: Envelope) -> Route:
    """A logger's key in a network's webhook is for that device alone, and another's uplink must not pass for its."""
    named = next(filter(None, (route.site.logger_named(as_text(name)) for name in envelope.names)), None)
    if named and not _speaks_for(route.site, route.name, named.id):
        raise Undecodable(_NOT_ITS_OWN.format(sender=route.name, other=named.id))
    return replace(route, name="", logger=None)


def keep_its_own(decoded: Decoded, route: Route) -> Decoded:
    """With a key, nobody stands in for another logger."""
    foreign = {id(claim.reading) for claim in decoded.claims}
    decoded.problems += [_NOT_ITS_SENSOR.format(sensor=c.reading.sensor, sender=route.name) for c in decoded.claims]
    decoded.readings, decoded.claims = [each for each in decoded.readings if id(each) not in foreign], ()
    named = {row.logger for row in decoded.health} | ({decoded.frame.logger} if decoded.frame else set())
    if others := sorted(name for name in named if not _speaks_for(route.site, route.name, name)):
        decoded.problems.append(_NOT_ITS_OWN.format(sender=route.name, other=others[0]))
        decoded.health, decoded.frame = [row for row in decoded.health if row.logger not in others], None
    return decoded


def _speaks_for(site: Site, sender: str, other: str) -> bool:
    loggers = site.logger_named(sender), site.logger_named(other)
    return site.speaks_for(loggers[0], loggers[1]) if loggers[0] and loggers[1] else sender == other


def _json_in(body: bytes) -> Any:
    with suppress(Undecodable):
        return parse_json(body)


def _shape(document: Any) -> str:
    if not isinstance(document, dict):
        return "other"
    marks = {
        "ttn": "end_device_ids" in document,
        "chirpstack": "deviceInfo" in document,
        "soracom": "payloads" in document,
        "csijson": isinstance(find(document, "head.fields"), list),
        "native": isinstance(document.get("values", document.get("health")), dict) or "readings" in document,
    }
    return next((shape for shape, fits in marks.items() if fits), "other")
