"""A file's columns of battery and signal, as the health of the logger that wrote it."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import tzinfo

import orjson

from groundwatch.ingest.files import mapping
from groundwatch.ingest.files.conversion import Match
from groundwatch.ingest.files.recording import Channel, Recording, instants_ms
from groundwatch.ingest.files.spool import Page, Spool, batches
from groundwatch.ingest.files.text import Unreadable
from groundwatch.ingest.messages import FILE_SOURCE, Health, Message
from groundwatch.ingest.payloads.clocks import MAX_AHEAD_MS
from groundwatch.ingest.payloads.native import READINGS_PER_BATCH
from groundwatch.ingest.payloads.values import HEALTH_RANGES
from groundwatch.monitor.monitor import Monitor
from groundwatch.site import Site, Text
from groundwatch.site.times import to_ms

_FACTORS: dict[str, dict[str, float]] = {
    "battery_v": {"v": 1, "volt": 1, "volts": 1, "vdc": 1, "mv": 0.001},
    "battery_pct": {"%": 1, "percent": 1},
    "rssi_dbm": {"dbm": 1},
    "snr_db": {"db": 1},
    "missed_frames": {},
}
_WHOSE = Text(
    "the file's sensors do not tell whose {metric} '{name}' is. Give --map '{name}=LOGGER.{metric}'.",
    "「{name}」がどのロガーの {metric} か、ファイルの計器からは分かりません。"
    "--map '{name}=ロガー.{metric}' を指定してください。",
)
_OTHER_UNIT = Text(
    "'{name}' is in {unit}, which is no unit of {metric}. Map it to another measure.",
    "「{name}」の単位 {unit} は {metric} の単位ではありません。別の項目に割り当ててください。",
)
_TAKEN = Text("'{name}': {count:,} values of {metric} for {loggers}", "「{name}」: {loggers} の {metric} {count:,} 件")
_LEFT = Text(
    "'{name}': {count:,} values are left out, being no possible {metric}, in the future, or of no installed logger",
    "「{name}」: {metric} の範囲外、未来の日時、またはロガーの設置期間外の {count:,} 件を除きました",
)


def is_health(site: Site, target: str) -> bool:
    """Whether a column that is mapped to this is a measure of health: battery_v, or LOGGER.battery_v."""
    logger_id, _, metric = target.rpartition(".")
    return target not in site.sensor and metric in HEALTH_RANGES and (not logger_id or logger_id in site.logger)


class HealthColumns:
    """Made before the other columns are matched, as it takes its own out of the recording.

    They are those that are mapped to a measure, bear its name, or bear the name that a logger's `health` gives it.
    """

    def __init__(self, site: Site, recording: Recording, targets: Mapping[str, str], units: Mapping[str, str]) -> None:
        self._site, self._recording, self._units = site, recording, units
        self.sensors = {name: target for name, target in targets.items() if not is_health(site, target)}
        named = {path.removesuffix("?"): metric for each in site.loggers for metric, path in each.health.items()}
        self._mapped = self._columns({name: target for name, target in targets.items() if is_health(site, target)})
        usual = self._columns({metric: metric for metric in HEALTH_RANGES} | named)
        is_free = {channel: channel.name not in self.sensors and channel.name not in site.sensor for channel in usual}
        self._targets = {channel: target for channel, target in usual.items() if is_free[channel]} | self._mapped
        recording.channels = [channel for channel in recording.channels if channel not in self._targets]

    def rows(self, matches: Sequence[Match], zone: tzinfo, now_ms: int) -> Sequence[Health]:
        return Spool(Health, (row for channel in self._targets for row in self._of(channel, matches, zone, now_ms)))

    def _columns(self, targets: Mapping[str, str]) -> dict[Channel, str]:
        return {
            channel: to for name, to in targets.items() for channel in mapping.called(self._recording.channels, name)
        }

    def _of(self, channel: Channel, matches: Sequence[Match], zone: tzinfo, now_ms: int) -> Iterator[Health]:
        site, (named, _, metric) = self._site, self._targets[channel].rpartition(".")
        unit = unicodedata.normalize("NFKC", self._units.get(channel.name, channel.own_unit)).strip()
        factor = _FACTORS[metric].get(unit.casefold()) if unit else 1
        sensors = [each.sensor.id for each in matches if each.sensor.id in site.placements]
        loggers = {tuple(each.id for each in site.placements[name]) for name in sensors}
        if factor is None or not (named or len(loggers) == 1):
            problem = (_WHOSE if factor else _OTHER_UNIT).format(name=channel.name, metric=metric, unit=unit)
            if channel in self._mapped:
                raise Unreadable(problem)
            self._recording.note(problem)
            return
        channel.place_in(zone)
        (lowest, highest), taken, owners = HEALTH_RANGES[metric], 0, set()
        for page in channel.pages():
            for time_ms, value in zip(instants_ms(page).tolist(), (page["value"] * factor).tolist(), strict=True):
                logger = site.logger[named] if named else site.logger_at(sensors[0], time_ms)
                if logger and lowest <= value <= highest and time_ms < now_ms + MAX_AHEAD_MS:
                    taken += 1
                    owners.add(logger.id)
                    yield Health(logger.id, metric, time_ms, round(value, 9))
        for words, count in ((_TAKEN, taken), (_LEFT, channel.count - taken)):
            if count:
                names = ", ".join(sorted(owners))
                self._recording.note(words.format(name=channel.name, count=count, metric=metric, loggers=names))


def import_health(monitor: Monitor, origin: str, rows: Sequence[Health]) -> None:
    """Safe to repeat."""
    pages = [Page.of(_payload(batch)) for batch in batches(rows, lambda _: 1, READINGS_PER_BATCH)]
    if pages:
        now_ms, origin = to_ms(monitor.clock()), origin.encode(errors="replace").decode()
        monitor.journal.append(Message(now_ms, FILE_SOURCE, origin, page.read()) for page in pages)
        monitor.process()


def _payload(rows: Sequence[Health]) -> bytes:
    entries = [{"time": ms / 1000, "logger": logger, "health": {metric: value}} for logger, metric, ms, value in rows]
    return orjson.dumps({"readings": entries})
