"""Sensors that have stopped reporting. Where a logger, a gateway or the whole site has stopped, that is one alert."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.tuning import tuning_for
from groundwatch.site import Level, Sensor, Site, Text
from groundwatch.site.loggers import Logger
from groundwatch.site.times import for_people, to_ms

RULE = "silence"
OUTAGE = "outage"
SITE_OUTAGE_SENSORS = 5  # fewer are named one by one
DUE_SHARE = 0.8  # of the time after which a sensor counts as silent: by then its next report was about due
MAX_NAMED = 10
DIPPED_WITHIN = timedelta(days=45)  # a monthly round that is late

_SILENT = Text("{sensor} has sent nothing since {since}.", "{sensor} は {since} 以降データがありません。")
_NEVER = Text("{sensor} has never sent a reading.", "{sensor} からは一度もデータが届いていません。")
_REPORTING = Text("{sensor} is reporting again.", "{sensor} のデータが再び届いています。")
_DOWN = Text(
    "{group} has sent nothing since {since}. {count} sensors are overdue: {names}.",
    "{group} は {since} 以降データがありません。欠測中の計器は {count} 台です: {names}。",
)
_UP = Text(
    "{group} is reporting again, so far for {count} of {total} sensors.",
    "{group} の通信が復旧しました。{total} 台中 {count} 台のデータが届いています。",
)
_LOGGER = Text("Logger {name}", "ロガー {name}")
_GATEWAY = Text("Gateway {name}", "ゲートウェイ {name}")
_SITE = Text("The whole site", "サイト全体")
_CAUSE = Text(
    "Several sensors stopped and no other on the same link has reported since, so the link or its power has failed.",
    "複数の計器が止まり、同じ経路の他の計器からも受信がないため、通信経路か電源の障害と考えられます。",
)
_CHECK = Text("Check the logger's power, antenna and cable.", "ロガーの電源、アンテナ、ケーブルを確認してください。")
_CHECK_BY_HAND = Text(
    "Enter its latest reading, or set the interval at which it is read.",
    "最新の計測値を入力するか、観測間隔の設定を実際に合わせてください。",
)
_CHECK_GATEWAY = Text(
    "Check the gateway's power, antenna and cellular link.",
    "ゲートウェイの電源、アンテナ、携帯回線を確認してください。",
)
_CHECK_SITE = Text(
    "Check the MQTT broker, the network and the site's power.",
    "MQTT ブローカー、ネットワーク、現地の電源を確認してください。",
)


@dataclass
class Link:
    """The site or a logger, with the sensors and the other loggers that report through it."""

    logger: Logger | None
    sensors: list[Sensor] = field(default_factory=list)
    links: list["Link"] = field(default_factory=list)

    @property
    def members(self) -> list[Sensor]:
        return [*self.sensors, *(sensor for link in self.links for sensor in link.members)]


def is_awaited(sensor: Sensor, now: datetime) -> bool:
    return sensor.in_service(now) and not (sensor.benchmark or sensor.is_lost_at(now))


def network(site: Site, sensors: list[Sensor], now: datetime) -> Link:
    """These sensors as a tree. Loggers that name each other as gateways hang from the site."""
    links: dict[str | None, Link] = defaultdict(lambda: Link(None), {each.id: Link(each) for each in site.loggers})
    for sensor in sensors:
        logger = site.logger_at(sensor.id, to_ms(now))
        links[logger.id if logger else None].sensors.append(sensor)
    for logger in site.loggers:
        seen, above = {logger.id}, logger.gateway
        while above is not None and above not in seen:
            seen.add(above)
            above = site.logger[above].gateway
        links[logger.gateway if above is None else None].links.append(links[logger.id])
    return links[None]


@dataclass(frozen=True)
class Watch:
    """What is known of who has reported."""

    site: Site
    now: datetime
    watching_since: datetime
    heard: Mapping[str, datetime]  # each sensor's last reading
    outages: Mapping[str, datetime | None]  # by subject: None while one is open, else when the last one ended

    def judge_site(self, only_dipped: Collection[str] = ()) -> Iterator[Finding]:
        site, by_hand = self.site, {"read_by_hand": True, "silent_after": DIPPED_WITHIN}
        awaited = (sensor for sensor in site.sensors if is_awaited(sensor, self.now))
        expected = [sensor for sensor in awaited if tuning_for(site, RULE, sensor.id, sensor.zone).enabled]
        expected = [each.model_copy(update=by_hand) if each.id in only_dipped else each for each in expected]
        sending = [sensor for sensor in expected if not (sensor.read_by_hand or sensor.anchors)]  # a layer is computed
        yield from self.judge(network(site, sending, self.now))
        yield from self.judge_each([sensor for sensor in expected if sensor.read_by_hand])

    def judge(self, link: Link, back_since: datetime | None = None) -> Iterator[Finding]:
        """After an outage each sensor has its usual time to report, since many send only once a day."""
        if link.logger and not link.members:
            return  # it was taken out, and has not come back
        name = link.logger.id if link.logger else self.site.id
        if self._is_down(link):
            yield self._outage(link, name, down=True)
            yield from (self._silence(sensor) for sensor in link.members if self._is_fresh(sensor))
            return
        if name in self.outages:
            if self.outages[name] is None:
                if link.members and not any(map(self._is_fresh, link.members)):
                    return  # excused by maintenance, but not back
                yield self._outage(link, name, down=False)
            back_since = max(filter(None, [back_since, self.outages[name] or self.now]))
        yield from self.judge_each(link.sensors, back_since)
        for below in link.links:
            waiting = back_since and self._is_down(below) and not self._is_down(below, back_since)
            if not waiting:
                yield from self.judge(below, back_since)

    def judge_each(self, sensors: list[Sensor], back_since: datetime | None = None) -> Iterator[Finding]:
        return (self._silence(each) for each in sensors if self._is_fresh(each) or self._is_silent(each, back_since))

    def _last(self, sensor: Sensor) -> datetime:
        return self.heard.get(sensor.id, self.watching_since)

    def _is_silent(self, sensor: Sensor, back_since: datetime | None = None) -> bool:
        """Declared maintenance excuses a sensor, and its time to report starts again afterwards."""
        excused = [period.end for period in self.site.maintenance_of(sensor) if period.start <= self.now]
        return self.now - max(filter(None, [self._last(sensor), back_since, *excused])) > sensor.stale_after

    def _is_fresh(self, sensor: Sensor) -> bool:
        return sensor.id in self.heard and self.now - self.heard[sensor.id] <= sensor.stale_after

    def _is_down(self, link: Link, back_since: datetime | None = None) -> bool:
        """Two or more branches are silent, and nothing has come through since their reports were due."""
        branches = [*([sensor] for sensor in link.sensors), *(below.members for below in link.links)]
        dead = [each for each in branches if each and all(self._is_silent(sensor, back_since) for sensor in each)]
        silent = [sensor for branch in dead for sensor in branch]
        if len(dead) < 2 or (link.logger is None and len(silent) < SITE_OUTAGE_SENSORS):
            return False
        due = max(self._last(sensor) + DUE_SHARE * sensor.stale_after for sensor in silent)
        return all(self._last(sensor) < due for sensor in link.members)

    def _is_history(self, sensor: Sensor) -> bool:
        """An imported record that ended long ago pages nobody, until the sensor has had its time to report."""
        long_ago = self.watching_since - self._last(sensor) > sensor.stale_after + self.site.alerts.report_past
        return long_ago and self.now - self.watching_since <= sensor.stale_after

    def _silence(self, sensor: Sensor) -> Finding:
        silent = self._is_silent(sensor)
        words = _REPORTING if not silent else _SILENT if sensor.id in self.heard else _NEVER
        return Finding(
            rule=RULE,
            subject=sensor.id,
            level=Level.WARNING if silent else Level.NORMAL,
            time=self.now,
            summary=words.format(sensor=sensor.label, since=for_people(self._last(sensor), self.site.tz)),
            began=self.heard.get(sensor.id),
            zone=sensor.zone,
            check=_CHECK_BY_HAND if sensor.read_by_hand else _CHECK,
            historic=silent and self._is_history(sensor),
        )

    def _outage(self, link: Link, name: str, down: bool) -> Finding:
        members, logger = link.members, link.logger
        silent = [sensor for sensor in members if self._is_silent(sensor)]
        group = (_GATEWAY if link.links else _LOGGER).format(name=logger.label) if logger else _SITE
        if down:
            names = ", ".join(sensor.id for sensor in silent[:MAX_NAMED]) + (", …" if len(silent) > MAX_NAMED else "")
            since = for_people(max(map(self._last, members)), self.site.tz)
            summary = _DOWN.format(group=group, since=since, count=len(silent), names=names)
        else:
            summary = _UP.format(group=group, count=sum(map(self._is_fresh, members)), total=len(members))
        zones = {sensor.zone for sensor in members}
        return Finding(
            rule=OUTAGE,
            subject=name,
            level=Level.WARNING if down else Level.NORMAL,
            time=self.now,
            summary=summary,
            began=max((self.heard[each.id] for each in members if each.id in self.heard), default=None),
            zone=zones.pop() if len(zones) == 1 else None,
            cause=_CAUSE,
            check=_CHECK_SITE if not logger else _CHECK_GATEWAY if link.links else _CHECK,
            historic=down and all(map(self._is_history, silent)),
        )


def returned(
    site: Site,
    arrived: Collection[str],
    levels: Collection[tuple[str, str]],
    heard: Callable[[], Mapping[str, datetime]],
    watching_since: datetime,
    now: datetime,
) -> list[Finding]:
    """What ends the silences and outages of sensors whose readings have just arrived. It raises nothing.

    `heard` gives the time of every sensor's last reading, and is called only if an open alert waits for one of these.
    """
    outages = dict.fromkeys(subject for rule, subject in levels if rule == OUTAGE)
    if not any((RULE, name) in levels or (outages and outages.keys() & _route(site, name)) for name in arrived):
        return []
    findings = Watch(site, now, watching_since, heard(), outages).judge_site()
    return [each for each in findings if not each.level and (each.rule, each.subject) in levels]


def _route(site: Site, sensor_id: str) -> set[str]:
    """The links through which a sensor reports."""
    route, logger = set(), site.logger_of(sensor_id)
    while logger and logger.id not in route:
        route.add(logger.id)
        logger = site.logger.get(logger.gateway or "")
    return {site.id, *route}
