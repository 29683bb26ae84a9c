"""From the journal to the raw table, each reading once."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from operator import itemgetter

import numpy as np

from groundwatch.analysis.quality import Times, Track
from groundwatch.ingest import clock_errors
from groundwatch.ingest.amendments import Action, Amendments, Vacancy
from groundwatch.ingest.delays import Delays
from groundwatch.ingest.derivation.refusals import keep_refused
from groundwatch.ingest.derivation.tails import Tails
from groundwatch.ingest.derivation.tracks import hull, span_of
from groundwatch.ingest.floods import FloodMeter
from groundwatch.ingest.journal import CUT_SOURCE, Journal, Span
from groundwatch.ingest.messages import Decoded, Message, Reading
from groundwatch.ingest.payloads import Decoder
from groundwatch.ingest.screening import screen
from groundwatch.site import Site, Text
from groundwatch.site.times import for_people, from_ms
from groundwatch.store import HEALTH, RAW, Refusal, Store

MAX_REASONS = 20

_OVERSIZED = Text(
    "the message is over 1 MB; send smaller batches", "メッセージが 1 MB を超えています。小さく分けて送ってください"
)
_CONFLICT = Text(
    "{sensor} at {when}: {value} conflicts with the stored {stored}, which is kept",
    "{sensor}（{when}）: {value} は保存済みの {stored} と一致しません。保存済みの値を残します",
)

Known = dict[tuple[str, int], float]  # raw readings by sensor and time

log = logging.getLogger(__name__)


@dataclass
class Sorted:
    """Readings compared with what is stored. A conflict is another value for a stored time, given with that one."""

    new: list[Reading] = field(default_factory=list)
    repeated: list[Reading] = field(default_factory=list)
    conflicts: list[tuple[Reading, float]] = field(default_factory=list)


def sort_out(store: Store, readings: Sequence[Reading], journal: Journal | None = None) -> Sorted:
    """Given the journal, a reading that was corrected or replaced is compared as it now counts."""
    spans = spans_of(readings)
    known = _known(Tails(store), spans)
    return _sort_out(readings, known | _corrected(journal, spans) if journal else known)


class Intake:
    """Stores batches of journalled messages. Safe to repeat.

    Each batch is decoded while the one before it is written, so the last is settled only by `finish`.
    """

    def __init__(self, site: Site, journal: Journal, tails: Tails, floods: FloodMeter | None = None) -> None:
        """`floods` is given for messages that are new, and not replayed."""
        self._site, self._journal, self._tails, self._floods = site, journal, tails, floods
        self._unsettled: tuple[Mapping[int, Message], dict[int, Decoded]] | None = None
        self._delays = Delays(site, tails)
        self.readings = self.added = 0

    def take_in(self, batch: Mapping[int, Message]) -> None:
        decoder = Decoder(self._site)
        decoded = {number: decode(decoder, message) for number, message in batch.items()}
        self._settle()
        outranking = screen(self._site, self._journal, batch, decoded, partial(_known, self._tails))
        readings = list(chain.from_iterable(message.readings for message in decoded.values()))
        tracks, newest = _tracks(readings)
        if self._floods:
            ends = np.fromiter((len(message.readings) for message in decoded.values()), np.int64).cumsum()
            messages = list(batch.values())
            self._delays.measure(tracks, [messages[index] for index in ends.searchsorted(newest, "right").tolist()])
        if doubtful := self._doubtful(tracks, batch):
            spans = {name: span_of(tracks.pop(name)) for name in doubtful}
            tracks |= _tracks(self._new(batch, decoded, spans, outranking))[0]
        if tracks:
            # Noted first: after a crash these readings would look like repeats, and never become values.
            self._journal.note_changes({name: span_of(track) for name, track in tracks.items()})
            self._tails.put(RAW, tracks)
        self.readings += len(readings)
        self.added += sum(len(track.times_ms) for track in tracks.values())
        self._unsettled = batch, decoded

    def finish(self) -> None:
        self._settle()
        self._delays.write()

    def _settle(self) -> None:
        if self._unsettled is None:
            return
        (batch, decoded), self._unsettled = self._unsettled, None
        refusals = [refusal for refusal in self._tails.refusals() if len(refusal.row) == len(RAW.columns)]
        self.added -= len(refusals)
        keep_refused(self._journal, [refusal for refusal in refusals if refusal.fault])
        reasons = {Reading(*refusal.row): _refusal_text(refusal) for refusal in refusals}
        _blame(decoded.values(), reasons)
        _store_health(self._tails.store, decoded.values())
        rejected = {number: _reason(message.problems) for number, message in decoded.items() if message.problems}
        if self._floods:
            self._floods.measure(batch, rejected)
        self._journal.settle(batch, rejected)

    def _doubtful(self, tracks: Mapping[str, Track], batch: Mapping[int, Message]) -> list[str]:
        """The sensors whose readings do not simply follow the stored ones, each at a time of its own that has come."""
        first_ms = min(message.received_ms for message in batch.values())
        ahead = self._tails.marks(clock_errors.AHEAD, first_ms - clock_errors.LOOK_BACK_MS)
        spans = {name: span_of(track) for name, track in tracks.items()}
        stored = self._tails.read(RAW, spans)
        return [
            name
            for name, (start_ms, end_ms) in spans.items()
            if end_ms > first_ms + clock_errors.TOLERANCE_MS
            or (name in ahead and max(ahead[name]) >= start_ms)
            or (len(known_ms := stored[name].times_ms) and known_ms[-1] >= start_ms)
            or (len(times_ms := tracks[name].times_ms) > 1 and (times_ms[1:] == times_ms[:-1]).any())
        ]

    def _new(
        self,
        batch: Mapping[int, Message],
        decoded: Mapping[int, Decoded],
        spans: dict[str, Span],
        outranking: Collection[Reading],
    ) -> list[Reading]:
        """Compare these sensors' readings one by one. Those that cannot be used get their reason."""
        since_ms = min(message.received_ms for message in batch.values()) - clock_errors.LOOK_BACK_MS
        ahead, misdated = self._tails.marks(clock_errors.AHEAD, since_ms), self._tails.marks(clock_errors.MISDATED)
        for name in spans.keys() & ahead.keys():
            spans[name] = hull(spans[name], Span(spans[name].start_ms, max(ahead[name])))
        messages = [
            (batch[number].received_ms, readings)
            for number, message in decoded.items()
            if (readings := [reading for reading in message.readings if reading.sensor in spans])
        ]
        known = _known(self._tails, spans)
        outcome = _sort_out(list(chain.from_iterable(readings for _, readings in messages)), known)
        if vacancies := (book := Amendments(self._journal)).vacancies(spans):
            book.fill(_successors(messages, vacancies, known))
        if marks := clock_errors.mark(messages, ahead, misdated, known):
            flagged = (
                Reading(name, time_ms, 0) for name, metric, time_ms, _ in marks if metric == clock_errors.MISDATED
            )
            self._journal.note_changes(spans_of(flagged))
            self._tails.write_curves(list({row[:3]: row for row in marks}.values()))
        if conflicts := [conflict for conflict in outcome.conflicts if conflict[0] not in outranking]:
            counting = _corrected(self._journal, spans)
            reasons = {
                reading: conflict_text(self._site, reading, counting.get(reading[:2], stored))
                for reading, stored in conflicts
                if reading.value
                not in (counting.get(reading[:2]), misdated.get(reading.sensor, {}).get(reading.time_ms))
            }
            _blame(decoded.values(), reasons)
        owners = [reading for reading, _ in outcome.conflicts if reading in outranking]  # in place of a stand-in's
        return list({reading[:2]: reading for reading in outcome.new + owners}.values())


def spans_of(readings: Iterable[Reading]) -> dict[str, Span]:
    times = defaultdict(list)
    for sensor, time_ms, _ in readings:
        times[sensor].append(time_ms)
    return {sensor: Span(min(stamps), max(stamps)) for sensor, stamps in times.items()}


def conflict_text(site: Site, reading: Reading, stored: float) -> Text:
    when = for_people(from_ms(reading.time_ms), site.tz)
    return _CONFLICT.format(sensor=reading.sensor, when=when, value=reading.value, stored=stored)


def _sort_out(readings: Sequence[Reading], known: Known) -> Sorted:
    """The new readings become known."""
    outcome = Sorted()
    for reading in readings:
        key = reading[:2]
        if key not in known:
            known[key] = reading.value
            outcome.new.append(reading)
        elif known[key] == reading.value:
            outcome.repeated.append(reading)
        else:
            outcome.conflicts.append((reading, known[key]))
    return outcome


def _successors(
    messages: Iterable[tuple[int, list[Reading]]], vacancies: dict[tuple[str, int], Vacancy], known: Known
) -> dict[Reading, Vacancy]:
    """The first true reading for each vacated time. One that was shifted away may be sent or replayed again."""
    found = {}
    for received_ms, readings in messages:
        for reading in readings:
            if vacancy := vacancies.get(key := reading[:2]):
                is_other = reading.value != known[key] or abs(received_ms - key[1]) <= clock_errors.TOLERANCE_MS
                if vacancy.action is Action.REASSIGN or (is_other and received_ms >= vacancy.made_ms):
                    found[reading] = vacancies.pop(key)
    return found


def _tracks(readings: Sequence[Reading]) -> tuple[dict[str, Track], Times]:
    """By sensor, in order of time; and where each one's newest is among the readings."""
    names = list(map(itemgetter(0), readings))
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    owners = np.fromiter(map(numbers.__getitem__, names), np.int32, len(names))
    times_ms = np.fromiter(map(itemgetter(1), readings), np.int64, len(names))
    order = np.lexsort((times_ms, owners))
    times_ms, values = times_ms[order], np.fromiter(map(itemgetter(2), readings), float, len(names))[order]
    flags, edges = np.zeros(len(names), np.uint8), [0, *np.bincount(owners).cumsum().tolist()]
    tracks = {
        name: Track(times_ms[first:end], values[first:end], flags[first:end])
        for name, first, end in zip(numbers, edges, edges[1:], strict=False)
    }
    return tracks, order[np.array(edges[1:], np.int64) - 1]


def _known(tails: Tails, spans: Mapping[str, Span]) -> Known:
    known: Known = {}
    for name, track in tails.read(RAW, spans).items():
        times_ms, values, _ = track.between(*spans[name])
        known.update(zip(((name, time_ms) for time_ms in times_ms.tolist()), values.tolist(), strict=True))
    return known


def _corrected(journal: Journal, spans: Mapping[str, Span]) -> Known:
    amended = (each for found in Amendments(journal).in_force(spans).values() for each in found.values())
    return {(each.series, each.time_ms): each.value for each in amended if each.value is not None and not each.is_dip}


def _refusal_text(refusal: Refusal) -> Text:
    sensor = refusal.row[0]
    return Text(f"{sensor}: {refusal.reason}", f"{sensor}: データベースが拒否しました（{refusal.reason}）")


def _blame(messages: Iterable[Decoded], reasons: Mapping[Reading, Text]) -> None:
    for message in messages if reasons else ():
        message.problems += [reasons[reading] for reading in message.readings if reading in reasons]


def _store_health(store: Store, messages: Collection[Decoded]) -> None:
    rows = {row[:3]: row for message in messages for row in message.health}
    if rows and (refused := dict(store.write(HEALTH, list(rows.values())))):
        for message in messages:
            reasons = [f"{row.metric}: {refused[row]}" for row in message.health if row in refused]
            message.problems += [Text(reason, reason) for reason in reasons]


def decode(decoder: Decoder, message: Message) -> Decoded:
    if message.source == CUT_SOURCE:
        return Decoded(problems=[_OVERSIZED])
    try:
        return decoder.decode(message)
    except Exception as error:  # a decoder's bug must not stop the stream
        log.exception("A message on %r broke its decoder", message.topic)
        failed = Text(f"the decoder failed: {error!r:.200}", f"解読に失敗しました: {error!r:.200}")
        return Decoded(problems=[failed])


def _reason(problems: Sequence[Text]) -> Text:
    distinct = list(dict.fromkeys(problems))
    shown = [Text(each.en[:400], each.ja[:400]) for each in distinct[:MAX_REASONS]]
    more = len(distinct) - len(shown)
    reason = Text("; ", "。").join(shown + [Text(f"and {more} more", f"ほか {more} 件")] * bool(more))
    return Text(*(words.encode(errors="backslashreplace").decode() for words in (reason.en, reason.ja)))
