"""How each logger is doing, and which of them the next round should visit."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from groundwatch.alerts.alert import Alert
from groundwatch.alerts.rules import battery, drift, quality, silence
from groundwatch.alerts.subjects import out_of_service
from groundwatch.analysis.battery import Outlook
from groundwatch.ingest.clock_errors import TOLERANCE
from groundwatch.ingest.messages import Undecodable
from groundwatch.ingest.payloads.routes import find_route
from groundwatch.ingest.records import Record
from groundwatch.monitor import batteries
from groundwatch.monitor.site_data import SiteData
from groundwatch.site import Sensor, Site, Text
from groundwatch.site.loggers import Logger
from groundwatch.site.times import DAY, from_ms, to_ms
from groundwatch.store import HEALTH
from groundwatch.verdict.state import State

SIGN_OFF = "sign-off"  # a kind of record, on a logger
ROUND_DAYS = 60
MESSAGES_SEARCHED = 20_000
SIGN_OFF_ASKED_FOR = timedelta(days=90)  # dates that are filled in for old loggers call nobody out

_OF_SENSORS = (silence.RULE, drift.RULE, quality.RULE)
_BATTERY = Text("Battery: {words}.", "電池：{words}。")
_UNSIGNED = Text("Its installation is not signed off.", "設置確認が済んでいません。")


@dataclass
class Status:
    logger: Logger  # made up, for a sender that the site file does not list
    placed: Logger | None  # None while it is out of use
    zone: str | None = None
    heard: datetime | None = None
    health: dict[str, float] = field(default_factory=dict)
    is_overdue: bool = False
    battery: Outlook | None = None
    alerts: list[Alert] = field(default_factory=list)
    sign_off: Record | None = None  # of its present place

    @property
    def state(self) -> State:
        unalerted = State.UNKNOWN if self.is_overdue else State.NORMAL
        return max((State(alert.level) for alert in self.alerts), default=unalerted)

    def battery_due(self, at_latest: datetime) -> datetime:
        return min(self.battery.due or at_latest, at_latest) if self.battery else at_latest


class Call(NamedTuple):
    """A visit to a logger."""

    status: Status
    due: datetime
    reasons: list[Text]


def statuses(data: SiteData, only: str | None = None) -> list[Status]:
    """Of the site's loggers, and of whoever else has sent lately."""
    site, now, forecasts = data.site, data.clock(), batteries.Batteries(data)
    heard: dict[str, list[datetime]] = defaultdict(list)
    health: dict[str, dict[str, float]] = defaultdict(dict)
    newest: dict[str, dict[str, datetime]] = defaultdict(dict)
    for name, metric, time, value in data.store.latest(HEALTH, now + TOLERANCE).to_numpy():
        health[name][metric], newest[name][metric] = value, time.to_pydatetime()
        heard[name].append(newest[name][metric])
    for name, time in _senders(data):
        heard[name].append(time)
    latest, carried = data.history(now + TOLERANCE).latest, _carried(site, now)
    alerts: dict[str, list[Alert]] = defaultdict(list)
    for alert in data.alerts.open_alerts():
        alerts[alert.finding.subject].append(alert)
    usual = max((sensor.stale_after for sensor in site.sensors if not sensor.read_by_hand), default=DAY)

    found, idle = [], out_of_service(site, now)
    for name in [only] if only else dict.fromkeys([*site.logger, *heard]):
        logger, sensors = site.logger.get(name) or Logger.model_construct(id=name), carried[name]
        placed = None if name in idle and name in site.logger else logger.at(to_ms(now))
        last_times = (latest[sensor.id].time for sensor in sensors if sensor.id in latest)
        times = heard[name] + [time for time in last_times if placed and logger.at(to_ms(time)) is placed]
        found.append(status := Status(logger, placed, logger.zone, max(times, default=None), health[name]))
        if not placed:
            continue
        zones = {sensor.zone for sensor in sensors} - {None}
        status.zone = zones.pop() if len(zones) == 1 else logger.zone
        allowed = max((sensor.stale_after for sensor in sensors), default=usual)
        status.is_overdue = status.heard is None or now - status.heard > allowed
        status.battery = forecasts.of(logger, newest[name])
        of_sensors = (each for sensor in placed.sensors for each in alerts[sensor] if each.finding.rule in _OF_SENSORS)
        status.alerts = [*(alerts[name] if name in site.logger or name not in site.points else ()), *of_sensors]
        status.sign_off = sign_off_of(data, logger, placed)
    return found


def sign_off_of(data: SiteData, logger: Logger, placed: Logger) -> Record | None:
    records = reversed(data.records.of(SIGN_OFF, logger.id))
    return next((record for record in records if logger.at(to_ms(record.made)) is placed), None)


def calls_due(site: Site, found: Iterable[Status], now: datetime, days: int) -> dict[str | None, list[Call]]:
    """By zone and date, what cannot wait for a round that is `days` away."""
    calls: dict[str | None, list[Call]] = {zone: [] for zone in (*(zone.id for zone in site.zones), None)}
    for status in found:
        needs = [(now, alert.finding.summary) for alert in status.alerts if alert.finding.rule != battery.RULE]
        if status.battery and status.battery.due and status.battery.due <= now + days * DAY:
            needs.append(
                (max(status.battery.due, now), _BATTERY.format(words=batteries.in_words(site, status.battery)))
            )
        else:
            needs += [(now, alert.finding.summary) for alert in status.alerts if alert.finding.rule == battery.RULE]
        installed = status.placed and status.placed.installed
        if installed and not status.sign_off and now - installed < SIGN_OFF_ASKED_FOR:
            needs.append((now, _UNSIGNED))
        if needs:
            calls[status.zone].append(Call(status, min(due for due, _ in needs), [reason for _, reason in needs]))
    return {zone: sorted(some, key=lambda call: call.due) for zone, some in calls.items() if some}


def _carried(site: Site, now: datetime) -> dict[str, list[Sensor]]:
    """The sensors that now report through each logger or gateway."""
    carried: dict[str, list[Sensor]] = defaultdict(list)
    for name in site.placements:
        logger = None if site.sensor[name].is_retired(now) else site.logger_at(name, to_ms(now))
        while logger:
            carried[logger.id].append(site.sensor[name])
            logger = site.logger.get(logger.gateway or "")
    return carried


def _senders(data: SiteData) -> Iterator[tuple[str, datetime]]:
    """Who has sent a usable message lately, by its topic. A logger need list no sensors and send no battery value."""
    sql = """
        SELECT source, topic, max(received_ms) FROM messages
        WHERE id > (SELECT max(id) FROM messages) - ? AND NOT retained AND id NOT IN (SELECT message FROM rejections)
        GROUP BY source, topic
    """
    for source, topic, received_ms in data.journal.database.query(sql, MESSAGES_SEARCHED):
        with suppress(Undecodable):
            route = find_route(data.site, source, topic)
            if name := route.logger.id if route.logger else route.name.strip():
                yield name, from_ms(received_ms)
