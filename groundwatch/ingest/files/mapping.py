"""From a file's channels to the raw readings of a site's sensors."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import chain, combinations

import numpy as np

from groundwatch.analysis.quality import Track
from groundwatch.ingest.files import words
from groundwatch.ingest.files.conversion import Match, Scale, expected_datum, scale_for
from groundwatch.ingest.files.labels import read_label
from groundwatch.ingest.files.meaning import ELEVATIONS, meaning_of
from groundwatch.ingest.files.recording import Channel, Options, Readings, Recording, instants_ms, listing
from groundwatch.ingest.files.text import Unreadable
from groundwatch.ingest.files.timeline import SKIP
from groundwatch.ingest.files.zones import local_time
from groundwatch.language import Text
from groundwatch.site import Sensor, Site
from groundwatch.site.datums import Datum, plain
from groundwatch.site.imports import folded
from groundwatch.site.times import to_ms
from groundwatch.site.units import quantity_of

MAX_AHEAD = timedelta(days=1)
MAX_VALUE = 1e100


def called(channels: Sequence[Channel], name: str) -> list[Channel]:
    """The channels that go by a name, or failing that, stand under it. A bare number is a column's."""
    wanted = {folded(name), f"column {name}"}
    own = [c for c in channels if folded(c.name) in wanted] or [c for c in channels if folded(c.heading) in wanted]
    under = own or [channel for channel in channels if wanted & set(map(folded, channel.owners))]
    return under or [channel for channel in channels if wanted & set(map(folded, subjects(channel)))]


def match(site: Site, recording: Recording, sensors: Mapping[str, str], units: Mapping[str, str]) -> list[Match]:
    """Channels that are mapped go where they are mapped, and the rest to the sensors whose ids they bear."""
    found: dict[str, list[Channel]] = {}
    for name, sensor_id in sensors.items():
        if channels := called(recording.channels, name):
            found[sensor_id] = [*found.get(sensor_id, ()), *channels]
    mapped = {channel for channels in found.values() for channel in channels}
    for sensor_id, channels in _by_id(site, [c for c in recording.channels if c not in mapped]).items():
        found.setdefault(sensor_id, channels)
    stated = {channel: unit for name, unit in units.items() for channel in called(recording.channels, name)}
    matches = [
        Match(channel, site.sensor[sensor_id], stated.get(channel))
        for sensor_id, channels in found.items()
        for channel in _one_series(site.sensor[sensor_id], channels)
    ]
    used = {each.channel for each in matches}
    unused = listing([channel.name for channel in recording.channels if channel not in used and not channel.is_text])
    recording.left_out += [channel.name for channel in recording.channels if channel not in used and channel.is_text]
    if not matches:
        names, serial = unused or listing([c.name for c in recording.channels]), recording.serial
        entry = f'[[imports]] (serial = "{serial}")' if serial else "[[imports]]"
        raise Unreadable(
            Text(
                f"no sensor is called {names}. Head each column with a sensor's id, give --map 'CHANNEL=SENSOR', or "
                f"add an entry under {entry} to the site file.",
                f"{names} という ID の計器はありません。見出しを計器の ID にするか、"
                "--map 'チャンネル=計器' を"
                f"指定するか、サイト設定に {entry} を追加してください。",
            )
        )
    if unused:
        recording.note(
            Text(
                f"not imported, as no sensor has that id: {unused}. To import one, give --map",
                f"対応する計器がないため取り込みません: {unused}。取り込むには --map を指定します",
            )
        )
    return [each for each in matches if not _is_derived(each.sensor, recording)]


def subjects(channel: Channel) -> list[str]:
    """Its name without the words for its quantity, unit and datum: S1 of "S1 累計沈下量cm"."""
    first, _, others = channel.name.replace("_", " ").partition(" ")  # an id such as TP-1 looks like a datum
    label, tail = read_label(channel.name), read_label(others)
    if not (label.kinds or label.says_something or channel.unit):
        return [label.rest, *[first] * (not tail.rest)]
    return [label.rest, label.unexplained, *[first] * (not tail.unexplained)]


def _by_id(site: Site, channels: Sequence[Channel]) -> dict[str, list[Channel]]:
    alike = defaultdict(list)
    for sensor_id in site.sensor:
        alike[folded(sensor_id)].append(sensor_id)
    own, under, described = (defaultdict[str, list[Channel]](list) for _ in range(3))
    for channel in channels:
        names = [channel.heading, channel.name, *channel.owners]
        for position, name in enumerate(chain(names, subjects(channel), _id_among_places(site, channel))):
            ids = [name] if name in site.sensor else alike.get(folded(name), [])
            if len(ids) == 1:
                (own if position < 2 else under if position < len(names) else described)[ids[0]].append(channel)
                break
    fitting = {name: [c for c in found if _fits(site.sensor[name], c)] for name, found in described.items()}
    clear = {name: best for name, found in fitting.items() if _is_one_series(best := _best(site.sensor[name], found))}
    return clear | {name: [c for c in found if not c.is_text] or found for name, found in under.items()} | own


def _id_among_places(site: Site, channel: Channel) -> Iterator[str]:
    """W-1 of "W-1 公園北側 水位(m)". Any other word could make a forecast or a limit of it, and needs --map."""
    name = plain(channel.name)
    ids = [word for word in re.findall(r"[A-Za-z][-.A-Za-z\d]*\d[A-Za-z]?", name) if word in site.sensor]
    if len(ids) == 1 and not words.PLACES.sub("", read_label(name.replace(ids[0], " ")).strange).strip():
        meaning = meaning_of(channel, site.sensor[ids[0]])
        is_named = meaning.kinds or meaning.datums or quantity_of(meaning.unit) == "pressure"
        if (is_named or words.INSTRUMENT.search(name)) and channel.moves:
            yield ids[0]


def _fits(sensor: Sensor, channel: Channel) -> bool:
    """Whether its words can be said of the sensor: "W1 水温" is not the level of W1."""
    meaning = meaning_of(channel, sensor)
    if meaning.kinds or meaning.other or channel.is_text:
        return sensor.kind in meaning.kinds and not (meaning.other or channel.is_text)
    return quantity_of(meaning.unit) in (None, quantity_of(sensor.raw_unit or ""), "length")


def _best(sensor: Sensor, channels: list[Channel]) -> list[Channel]:
    """Those of the sensor's own quantity, and of those the ones on its own datum, unless they follow each other."""
    meanings = {channel: meaning_of(channel, sensor) for channel in channels}
    quantity, datum = quantity_of(sensor.raw_unit or ""), expected_datum(sensor, sensor.setups[-1])
    channels = [c for c in channels if not meanings[c].other] or channels
    channels = [c for c in channels if quantity_of(meanings[c].unit) in (None, quantity)] or channels
    channels = [c for c in channels if not meanings[c].kinds or sensor.kind in meanings[c].kinds] or channels
    channels = [c for c in channels if meanings[c].datum not in (Datum.SEA_LEVEL, Datum.INCREMENT)] or channels
    for preferred in (
        [c for c in channels if not meanings[c].strange],
        [c for c in channels if folded(read_label(c.name).rest) == folded(sensor.id)],  # 水位 before 手測り水位
        [c for c in channels if meanings[c].datum == datum],
        [c for c in channels if (meanings[c].kinds or meanings[c].datum) and meanings[c].datum not in ELEVATIONS],
    ):
        channels = channels if _is_one_series(channels) else [c for c in channels if c in preferred] or channels
    return channels


def _is_one_series(channels: list[Channel]) -> bool:
    one_kind = len({re.sub(r"( \([^()]*\))?( #\d+)?$", "", channel.name) for channel in channels}) == 1
    return one_kind and not any(next(a.shared_times(b), None) for a, b in combinations(channels, 2))


def _one_series(sensor: Sensor, channels: list[Channel]) -> list[Channel]:
    if len(channels) > 1 and not _is_one_series(channels := _best(sensor, channels)):
        names, option = listing([channel.name for channel in channels]), f"--map '{channels[0].name}={sensor.id}'"
        raise Unreadable(
            Text(
                f"{names} could each be {sensor.id}. Choose with {option}.",
                f"{names} のどれが {sensor.id} か分かりません。{option} のように指定してください。",
            )
        )
    return channels


def _is_derived(sensor: Sensor, recording: Recording) -> bool:
    """Values that were worked out once must not be worked on again."""
    worked = any(getattr(setup, key) for setup in sensor.setups for key in ("calibration", "measured", "offset"))
    if sensor.anchors:
        reason = Text("it is computed from its anchors", "アンカーから計算する計器です")
    elif recording.exported and (worked or sensor.inputs):
        reason = Text(
            "the file has its finished values, and it takes raw readings",
            "ファイルの値は換算済みで、この計器は読み値を取ります",
        )
    else:
        return False
    recording.note(Text(f"{sensor.id} is not imported: ", f"{sensor.id} は取り込みません: ") + reason)
    return True


class Converter:
    """Makes a sensor's raw readings of a channel whose times all have their offsets."""

    def __init__(self, each: Match, recording: Recording) -> None:
        self._match, self._recording = each, recording
        self._starts_ms = np.array([to_ms(revision.start) for revision in each.sensor.revisions], np.int64)
        self._scales: dict[int, Scale] = {}  # by the number of the sensor's setup

    def sample(self) -> Track:
        readings = self._match.channel.sample()
        readings = readings[np.abs(readings["value"]) <= MAX_VALUE]
        return self.converted(readings[np.argsort(instants_ms(readings))])

    def tracks(self, now: datetime, options: Options) -> Iterator[Track]:
        name, first, count = self._match.channel.name, None, 0
        for page in self._match.channel.pages():
            is_ahead = instants_ms(page) >= to_ms(now + MAX_AHEAD)
            refused = is_ahead | (np.abs(page["value"]) > MAX_VALUE)
            if first is None and refused.any():
                time = f"{local_time(int(page['local_ms'][refused][0])):%Y-%m-%d %H:%M}"
                fault = (
                    Text("is in the future", "未来の日時です")
                    if is_ahead[refused][0]
                    else Text("is too large", "大きすぎます")
                )
                first = Text(f"'{name}' at {time} ", f"「{name}」の {time} の値は") + fault
            if first and not options.skip_unreadable:
                remedy = Text(
                    ". Check it, the logger's clock and --date-order",
                    "。値、ロガーの時計、--date-order を確認してください",
                )
                raise Unreadable(Text("the reading of ", "") + first + remedy + SKIP)
            count += int(refused.sum())
            yield self.converted(self._with_echo(page[~refused]))
        if first:
            left_out = Text(
                f"{count:,} readings are left out; the first, of ", f"{count:,} 件を除きました。最初のものは、"
            )
            self._recording.note(left_out + first)

    def _with_echo(self, readings: Readings) -> Readings:
        """A ranging gauge gives 0 for no echo. Once converted, that would pass for water at the top of the pipe."""
        sensor, name = self._match.sensor, self._match.channel.name
        is_converted = self._match.meaning.datum in (Datum.DIP, Datum.PIPE) and sensor.setups[-1].measured != "dip"
        if sensor.read_by_hand or not is_converted or readings["value"].all():
            return readings
        self._recording.note(
            Text(
                f"'{name}': distances of exactly 0 are left out as no echo. If the well overflowed, enter that by hand",
                f"「{name}」の 0 は測距の失敗とみなして除きました。実際に溢れていた場合は手入力してください",
            )
        )
        return readings.compress(readings["value"] != 0)

    def converted(self, readings: Readings) -> Track:
        times_ms, values = instants_ms(readings), readings["value"].copy()
        periods = self._starts_ms.searchsorted(times_ms, "right")
        for period in np.unique(periods).tolist():
            if period not in self._scales:
                self._scales[period] = scale_for(self._match, self._match.sensor.setups[period], self._recording)
            if (scale := self._scales[period]) != Scale():
                # Rounded, so that 312 cm repeats a stored 3.12 m rather than conflicts with it.
                exact = values[periods == period] * scale.factor + scale.zero
                exact = exact.round(10) if scale.zero else exact
                values[periods == period] = [float(f"{value:.12g}") + 0.0 for value in exact.tolist()]
        return Track(times_ms, values, np.zeros(len(values), np.uint8))
