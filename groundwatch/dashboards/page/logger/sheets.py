"""An installer's sheet for each logger: where it sends, as whom, and a message that is accepted."""

from contextlib import suppress
from typing import NamedTuple
from urllib.parse import quote, urlsplit

from fastapi import APIRouter, Response

from groundwatch.dashboards.page.addresses import is_loopback
from groundwatch.dashboards.page.keys import NETWORKS, Grant
from groundwatch.dashboards.page.logger import Id, logger_of
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.visit import Admin, Viewer, Visit
from groundwatch.errors import UserError
from groundwatch.ingest.broker_logins import NETWORK, mqtt_user, publishers, read_passwords
from groundwatch.ingest.brokers import Broker
from groundwatch.ingest.payloads.examples import Example, examples
from groundwatch.ingest.payloads.routes import OWN_BROKER
from groundwatch.monitor.commissioning import last_format
from groundwatch.monitor.monitor import Monitor
from groundwatch.site.loggers import Logger
from groundwatch.site.times import to_ms
from groundwatch.store import RAW

routes = APIRouter()


class Login(NamedTuple):
    address: str
    user: str | None  # None if the broker asks for none, or is another's
    password: str | None  # only for an administrator's eyes
    is_shared: bool = False  # a whole network's, whose password has no place on one device's sheet


class Sheet(NamedTuple):
    logger: Logger  # at its present or next place
    ways: list[Example]
    way: Example | None
    login: Login | None

    @property
    def message(self) -> str:
        assert self.way
        return self.way.payload.hex() if self.way.feed.format == "bytes" else self.way.payload.decode()


@routes.get("/loggers/sheets")
def sheets(visit: Viewer, logger_id: Id = "", way: int = 0) -> Response:
    now_ms = to_ms(visit.monitor.clock())
    in_use = [each for each in visit.site.loggers if each.placements[-1].span_ms[1] > now_ms]
    return _page(visit, [logger_of(visit, logger_id)] if logger_id else in_use, way)


@routes.post("/loggers/sheets")
def sheet_with_key(visit: Admin, logger_id: Id, way: int = 0) -> Response:
    """Only a key's hash is kept, so a sheet can only carry a new one."""
    logger, keys, now = logger_of(visit, logger_id), visit.backend.accounts.keys, visit.monitor.clock()
    taken = {key.name for key in keys.all()}
    name = next(each for number in range(len(taken) + 1) if (each := f"{logger.id[:90]} #{number + 1}") not in taken)
    return _page(visit, [logger], way, (name, keys.add(name, Grant(logger=logger.id), now)))


def _page(visit: Visit, loggers: list[Logger], way: int, key: tuple[str, str] | None = None) -> Response:
    monitor, settings = visit.monitor, visit.monitor.settings
    passwords = {}
    if settings.broker_passwords and visit.may_administer:
        visit.backend.problems()  # gives a new logger its password
        with suppress(UserError):  # which the banner of every other page reports
            passwords = read_passwords(settings.broker_passwords)
    raw = monitor.store.latest(
        RAW, sensor=[name for each in loggers for one in each.placements for name in one.sensors]
    )
    last = dict(zip(raw["sensor"], raw["value"].tolist(), strict=True))
    home = f"{monitor.public_url}sites/{quote(visit.site.id, safe='')}/"
    return render(
        visit,
        "logger/sheets.html",
        sheets=[_sheet(monitor, logger, way, last, passwords) for logger in loggers],
        chosen=way,
        key=key,
        home=home,
        is_local=is_loopback(urlsplit(home).hostname),
        networks=NETWORKS,
        still=True,
    )


def _sheet(monitor: Monitor, logger: Logger, way: int, last: dict[str, float], passwords: dict[str, str]) -> Sheet:
    site, now = monitor.site, monitor.clock().replace(microsecond=0)
    placed = next((each for each in logger.placements if each.span_ms[1] > to_ms(now)), logger.placements[-1])
    raw = {name: last.get(name, site.sensor[name].target_depth_m or 1.0) for name in placed.sensors}
    ways, used = examples(site, placed, max(now, placed.installed or now), raw), last_format(monitor, logger)
    ways.sort(key=lambda each: each.feed.format != used)
    chosen = ways[way % len(ways)] if ways else None
    return Sheet(placed, ways, chosen, _login(monitor, logger, chosen, passwords) if chosen and chosen.topic else None)


def _login(monitor: Monitor, logger: Logger, way: Example, passwords: dict[str, str]) -> Login:
    site, settings = monitor.site, monitor.settings
    if way.feed.broker != OWN_BROKER:
        return Login(next(entry.url for entry in site.brokers if entry.id == way.feed.broker), None, None)
    broker = Broker(*settings.broker_tls[0], tls=True) if settings.broker_tls else settings.broker
    host = broker.host
    if host in ("0.0.0.0", "::") or not (settings.embedded_broker or set(host) & set(".:")):  # or a container's name
        host = urlsplit(monitor.public_url).hostname or host
    address = f"mqtt{'s' * broker.tls}://{f'[{host}]' if ':' in host else host}:{broker.port}"
    user = None
    if settings.broker_passwords or not settings.embedded_broker:
        user = NETWORK if way.feed.subscription in publishers(site).get(NETWORK, ()) else mqtt_user(logger.id)
    return Login(settings.get("LOGGER_BROKER") or address, user, passwords.get(user or ""), user == NETWORK)
