"""Moving a span of readings to the times at which they were measured, after a wrong clock."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from groundwatch.analysis.clock import SAME_SENDING_MS
from groundwatch.analysis.quality import NO_TRACK
from groundwatch.errors import Place, UserError
from groundwatch.ingest.amendments import Action, Amended, Amendment, Amendments
from groundwatch.ingest.clock_errors import MISDATED, TOLERANCE_MS
from groundwatch.ingest.derivation.tracks import ALL_TIME, read_tracks, widened
from groundwatch.ingest.dips import DIP_SOURCE
from groundwatch.ingest.intake import decode
from groundwatch.ingest.journal import Span
from groundwatch.ingest.messages import FILE_SOURCE, Message, Reading
from groundwatch.ingest.payloads import Decoder, native
from groundwatch.ingest.payloads.clocks import MAX_AHEAD_MS
from groundwatch.ingest.reassignment import received_since
from groundwatch.monitor.entry import hand_readings
from groundwatch.monitor.monitor import Monitor
from groundwatch.site import Site, Text
from groundwatch.site.signature import Signature
from groundwatch.site.times import MILLISECOND, for_people, from_ms, to_ms
from groundwatch.store import CURVES, RAW, Table

MOST = timedelta(days=3660)

_SECONDS = {"d": 86_400, "h": 3600, "min": 60, "m": 60, "s": 1}
_PART = r"(\d{1,6}(?:\.\d+)?) ?(d|h|min|m|s) ?"
_NO_SPAN = Text(
    "write a signed span of up to ten years, such as -9h for a clock that was fast, or +1h30min for a slow one.",
    "10 年以内の時間を符号付きで入力してください。"
    "時計が進んでいた場合は -9h、遅れていた場合は +1h30min のようにします。",
)
_NOTHING = Text(
    "{name} has no readings to shift in that period. Those that are shifted already stay; undo that amendment first.",
    "この期間には、{name} の補正できる計測値がありません。補正済みの計測値は、先にその修正を取り消してください。",
)
_AHEAD = Text(
    "{sensor}'s reading of {time} would lie in the future. Check the sign and the period.",
    "{sensor} の {time} の計測値が未来の日時になります。符号と期間を確認してください。",
)
_TAKEN = Text(
    "{sensor}'s reading of {time} would fall on another that counts. Check the period, or withdraw that one first.",
    "{sensor} の {time} の計測値が、別の有効な計測値と重なります。期間を確認するか、先にその計測値を棄却してください。",
)


@dataclass
class _Sent:
    """A sensor's readings in the messages that are still kept, by their own times."""

    timely: dict[int, float] = field(default_factory=dict)
    others: dict[int, float] = field(default_factory=dict)


def typed_span(typed: str) -> timedelta:
    plain = unicodedata.normalize("NFKC", typed).strip().replace("−", "-")
    if re.fullmatch(rf"[-+]? ?({_PART}){{1,4}}", plain):
        span = timedelta(seconds=round(sum(float(count) * _SECONDS[unit] for count, unit in re.findall(_PART, plain))))
        if timedelta(0) < span <= MOST:
            return -span if plain.startswith("-") else span
    raise UserError(_NO_SPAN, Place(key="--by"))


def as_typed(by_ms: int) -> str:
    hours, seconds = divmod(abs(by_ms) // 1000, 3600)
    parts = zip((hours, *divmod(seconds, 60)), ("h", "min", "s"), strict=True)
    return "-+"[by_ms > 0] + "".join(f"{count}{unit}" for count, unit in parts if count)


def shift(
    monitor: Monitor, name: str, since: datetime, until: datetime | None, by: timedelta, signature: Signature
) -> Amendment:
    """Shift what a sensor, or all of a logger's, dated from `since` to `until`. Hand checks stay.

    A clock that jumps writes some hours twice. There the arrivals tell the misdated readings from the others.
    """
    span, by_ms = Span(to_ms(since), to_ms(until) if until else ALL_TIME.end_ms), by // MILLISECOND
    spans = _spans(monitor.site, name, span)

    def record(book: Amendments) -> Amendment | None:
        sent, now, amended, copies = _sent(monitor, spans, span, by_ms), monitor.clock(), [], []
        for sensor, its_span in spans:
            changes, new = _shifted(monitor, book, sensor, its_span, by_ms, sent[sensor])
            amended += changes
            copies += new
        with monitor.journal.database.transaction():
            monitor.journal.append(Message(to_ms(now), FILE_SOURCE, "shift", each) for each in native.encode(copies))
            return book.add(Action.SHIFT, signature, now, amended, as_typed(by_ms))

    if (amendment := monitor.amend(record)) is None:
        raise UserError(_NOTHING.format(name=name), Place(key="--since"))
    return amendment


def _spans(site: Site, name: str, span: Span) -> list[tuple[str, Span]]:
    if name in site.sensor or name not in site.logger:
        return [(hand_readings.measured_sensor(site, name).id, span)]
    return [
        (sensor, Span(max(span.start_ms, each.span_ms[0]), min(span.end_ms, each.span_ms[1] - 1)))
        for each in site.logger[name].placements
        for sensor in each.sensors
        if each.span_ms[0] <= span.end_ms and span.start_ms < each.span_ms[1]
    ]


def _sent(monitor: Monitor, spans: Collection[tuple[str, Span]], span: Span, by_ms: int) -> dict[str, _Sent]:
    found = {sensor: _Sent() for sensor, _ in spans}
    sendings: dict[str, list[tuple[int, list[Reading]]]] = {sensor: [] for sensor in found}
    for arrived_ms, reading in _arrivals(monitor, found, span.start_ms - MAX_AHEAD_MS):
        if not (own := sendings[reading.sensor]) or arrived_ms - own[-1][0] > SAME_SENDING_MS:
            own.append((arrived_ms, []))
        own[-1][1].append(reading)
    for sensor, own in sendings.items():
        furthest_ms = ALL_TIME.start_ms
        for arrived_ms, readings in own:
            newest_ms = max(reading.time_ms for reading in readings)
            # On time for a slow clock is proof. For a fast one it may be a backlog, unless the times have stepped back.
            is_near = -min(TOLERANCE_MS, abs(by_ms) / 2) <= arrived_ms - newest_ms < abs(by_ms) / 2
            is_timely = is_near and (by_ms > 0 or newest_ms <= furthest_ms)
            furthest_ms = max(furthest_ms, newest_ms)
            for _, time_ms, value in readings:
                (found[sensor].timely if is_timely else found[sensor].others).setdefault(time_ms, value)
    return found


def _arrivals(monitor: Monitor, sensors: Collection[str], since_ms: int) -> Iterator[tuple[int, Reading]]:
    for batch in received_since(monitor.journal, since_ms):
        decoder = Decoder(monitor.site)
        for message in (each for each in batch.values() if each.source not in (FILE_SOURCE, DIP_SOURCE)):
            decoded = decode(decoder, message)
            claimed = {claim.reading for claim in decoded.claims}
            yield from ((message.received_ms, r) for r in decoded.readings if r.sensor in sensors and r not in claimed)


def _shifted(
    monitor: Monitor, book: Amendments, sensor: str, span: Span, by_ms: int, sent: _Sent
) -> tuple[list[Amended], list[Reading]]:
    """What is to count at each time that changes, and the readings for the times that have none yet."""
    reach = widened(span, abs(by_ms), abs(by_ms))

    def by_time(table: Table, **tags: str) -> dict[int, float]:
        track = read_tracks(monitor.store, table, reach, [sensor], **tags).get(sensor, NO_TRACK)
        return dict(zip(track.times_ms.tolist(), track.values.tolist(), strict=True))

    stored, flagged = by_time(RAW), by_time(CURVES, metric=MISDATED)
    amended = book.in_force({sensor: reach}).get(sensor, {})
    fixed = {time_ms for time_ms, each in amended.items() if each.is_dip}
    fixed.update(book.in_force({sensor: reach}, [Action.SHIFT]).get(sensor, {}))
    counting = stored | {time_ms: each.value for time_ms, each in amended.items() if not each.is_dip}
    true = {time_ms: value for time_ms, value in flagged.items() if value != stored.get(time_ms)} | sent.timely
    # The second reading for a time was refused as a conflict, and only its message has it.
    moving = {
        time_ms: value
        for time_ms, value in sent.others.items()
        if span.start_ms <= time_ms <= span.end_ms
        and time_ms in stored
        and (value != stored[time_ms] or true.get(time_ms) == value)
    }
    wanted: dict[int, float | None] = {}
    for time_ms, value in counting.items():
        stays = time_ms in fixed or true.get(time_ms) == stored.get(time_ms)
        if span.start_ms <= time_ms <= span.end_ms and value is not None and not stays:
            moving[time_ms], wanted[time_ms] = value, true.get(time_ms)
    latest_ms = to_ms(monitor.clock()) + TOLERANCE_MS
    for time_ms, value in sorted(moving.items()):
        there = wanted.get(to := time_ms + by_ms, true.get(to) if to in flagged else counting.get(to))
        if to > latest_ms or there not in (None, value):
            words = _AHEAD if to > latest_ms else _TAKEN
            raise UserError(words.format(sensor=sensor, time=for_people(from_ms(time_ms), monitor.site.tz)))
        if there is None or to in wanted:
            wanted[to] = value
    originals = stored | {time_ms: value for time_ms, value in counting.items() if value is not None}
    changes = [Amended(sensor, ms, originals.get(ms, math.nan), value) for ms, value in sorted(wanted.items())]
    return changes, [
        Reading(sensor, ms, value) for ms, value in wanted.items() if ms not in stored and value is not None
    ]
