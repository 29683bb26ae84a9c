"""Which feed a topic belongs to."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self, cast
from zoneinfo import ZoneInfo

from groundwatch.ingest.messages import FILE_SOURCE, Undecodable
from groundwatch.language import Text
from groundwatch.site import Site
from groundwatch.site.feeds import DEVICE_LEVEL, Feed, Format
from groundwatch.site.loggers import Logger

OWN_BROKER = ""
HTTP_SOURCE = "(http)"  # no broker can have this id
NETWORK_FORMATS = ("ttn", "chirpstack", "soracom")  # their server vouches for the sender that it names


@dataclass(frozen=True, slots=True)
class Route:
    """What the site file and the topic say of a message, before its payload is read."""

    site: Site
    feed: Feed
    zone: ZoneInfo  # of times without an offset
    name: str = ""  # of the sender
    logger: Logger | None = None
    reads_zones: bool = True


@dataclass(frozen=True)
class Clocks:
    """All that decides how a site's times are read."""

    zone: str
    feeds: dict[str, tuple[str | None, tuple[str, ...], str | None]]  # timezone, time and time_format
    reads_zones: bool = True  # format 1 passed over a zone that a message stated, and over the changes of clocks

    @classmethod
    def of(cls, site: Site) -> Self:
        return cls(site.site.timezone, {_key(f): (f.timezone, f.time, f.time_format) for f in site.feeds})

    def applied_to(self, route: Route) -> Route:
        zone, time, time_format = self.feeds.get(_key(route.feed), (None, route.feed.time, route.feed.time_format))
        feed = route.feed.model_copy(update={"timezone": zone, "time": time, "time_format": time_format})
        return replace(route, feed=feed, zone=ZoneInfo(zone or self.zone), reads_zones=self.reads_zones)


def _key(feed: Feed) -> str:
    return f"{feed.broker} {feed.subscription}"


def feeds_on(site: Site, broker_id: str) -> list[Feed]:
    """The site file's feeds on a broker, and on the site's own broker also the native one."""
    native = [_native_feed(site.id)] if broker_id == OWN_BROKER else []
    return [feed for feed in site.feeds if feed.broker == broker_id] + native


def find_route(site: Site, source: str, topic: str) -> Route:
    """Where several feeds match, the one that spells out most of the topic wins."""
    if source == FILE_SOURCE:
        return Route(site, _native_feed(site.id), site.tz)
    if source == HTTP_SOURCE:
        return _posted_route(site, *topic.split("/", 2)[1:])
    levels = topic.split("/")
    matching = [feed for feed in feeds_on(site, source) if _matches(feed.subscription.split("/"), levels)]
    if not matching:
        broker = (
            Text(f"the broker '{source}'", f"ブローカー「{source}」")
            if source
            else Text("the site's own broker", "サイトのブローカー")
        )
        raise Undecodable(
            Text(
                f"no feed has this topic on {broker.en}; if it is wanted, add a [[feeds]] entry and run 'replay'",
                f"{broker.ja}のこのトピックに対応するフィードがありません。必要なら [[feeds]] に追加し、"
                "'replay' を実行してください",
            )
        )
    feed = max(matching, key=_levels_spelt_out)
    name = feed.logger or dict(zip(feed.topic.split("/"), levels, strict=False)).get(DEVICE_LEVEL, "")
    return Route(site, feed, ZoneInfo(feed.timezone) if feed.timezone else site.tz, name, site.logger_named(name))


def _posted_route(site: Site, shape: str, name: str = "") -> Route:
    """A network's first feed says how to read its messages, and a feed on `http/<logger id>` a logger's."""
    logger = site.logger_named(name)
    if shape in NETWORK_FORMATS:
        feeds = [feed for feed in site.feeds if feed.format == shape and not feed.logger]
    else:
        logger_id = logger.id if logger else name
        open_to_it = [f for f in site.feeds if f.format not in NETWORK_FORMATS and f.logger in (None, logger_id)]
        for_http = [feed for feed in open_to_it if feed.topic.startswith("http/")]
        feeds = [feed for feed in for_http if _matches(feed.subscription.split("/"), ["http", *logger_id.split("/")])]
        feeds.sort(key=_levels_spelt_out, reverse=True)
        feeds += [feed for feed in open_to_it if feed.logger and shape in ("other", feed.format)]
    if shape == "other":
        shape = "bytes" if logger and logger.layout else "json"
    feed = feeds[0] if feeds else _plain_feed(cast(Format, shape))
    return Route(site, feed, ZoneInfo(feed.timezone) if feed.timezone else site.tz, name, logger)


def _levels_spelt_out(feed: Feed) -> int:
    return sum(level not in ("+", "#") for level in feed.subscription.split("/"))


@cache
def _plain_feed(shape: Format) -> Feed:
    return Feed.model_construct(topic=f"http/{DEVICE_LEVEL}", format=shape)


@cache
def _native_feed(site_id: str) -> Feed:
    return Feed.model_construct(topic=f"groundwatch/{site_id}/{DEVICE_LEVEL}/up", format="native")


def _matches(pattern: list[str], levels: list[str]) -> bool:
    if pattern[-1] == "#":
        pattern, levels = pattern[:-1], levels[: len(pattern) - 1]
    return len(pattern) == len(levels) and all(want in ("+", got) for want, got in zip(pattern, levels, strict=True))
