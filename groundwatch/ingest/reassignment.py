"""Loggers' dates that are entered or corrected after the fact: what was stored under the old ones is put right."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from itertools import chain, pairwise, takewhile
from typing import Any

from pydantic import TypeAdapter

from groundwatch.ingest.amendments import Action, Amended, Amendments
from groundwatch.ingest.derivation.tracks import hull, read_tracks
from groundwatch.ingest.intake import decode
from groundwatch.ingest.journal import Journal, Span
from groundwatch.ingest.messages import Message, Reading
from groundwatch.ingest.payloads import Decoder
from groundwatch.ingest.payloads.clocks import MAX_AHEAD_MS
from groundwatch.site import Site, Text
from groundwatch.site.devices import EVER_MS, Logger
from groundwatch.site.signature import Signature
from groundwatch.store import RAW, Store

LONGEST_BACKLOG_MS = 90 * 86_400_000

_Place = tuple[int, int, dict[str, str]]  # from, up to, and the field of each sensor
_PLACES = TypeAdapter(dict[str, list[_Place]])
_NOTE, _EDITION = "loggers' places", "placed site"
_REASON = Text("The dates of {loggers} were changed in the site's settings.", "サイト設定で {loggers} の設置期間を変更")


class Reassignment:
    """Each step is safe to repeat, and `finish` comes last. The caller holds the intake lock."""

    def __init__(self, site: Site, journal: Journal) -> None:
        self._site, self._journal = site, journal
        self._places = {each.id: [(*p.span_ms, p.sensors) for p in each.placements] for each in site.loggers}
        self._former = _PLACES.validate_json(journal.note(_NOTE) or "{}")
        self._changed: set[str] = set()
        self._doubtful: dict[str, list[Span]] = defaultdict(list)  # by sensor, when its logger may have been another
        unlisted = site.sensor.keys() - site.placements.keys()
        for name, places in self._places.items():
            for sensor, span in _changes(self._former.get(name), places, unlisted):
                self._changed.add(name)
                self._doubtful[sensor].append(span)

    @classmethod
    def due(cls, site: Site, journal: Journal) -> "Reassignment | None":
        return None if journal.note(_EDITION) == site.digest else cls(site, journal)

    def _messages(self) -> Iterator[dict[int, Message]]:
        """Those that may now be read otherwise. Filling in an installation of years ago holds up no reading."""
        start_ms, end_ms = hull(*chain.from_iterable(self._doubtful.values()))
        batches = received_since(self._journal, start_ms - MAX_AHEAD_MS)
        return takewhile(lambda batch: batch[min(batch)].received_ms <= end_ms + LONGEST_BACKLOG_MS, batches)

    def _is_doubtful(self, reading: Reading) -> bool:
        return any(start_ms <= reading.time_ms <= end_ms for start_ms, end_ms in self._doubtful.get(reading.sensor, ()))

    def amend(self, store: Store, now: datetime) -> Iterable[dict[int, Message]]:
        """Withdraw what loggers wrote where they were not, or put the right logger's reading in its place.

        Gives the messages that have readings of the sensors concerned, some of which are yet to be stored.
        """
        if not self._changed:
            return ()
        anywhere = {name: self._anywhere(self._site.logger[name]) for name in self._changed}
        keys: dict[str, Any] = {key: getattr(self._site, key) for key in Site.model_fields}
        keys["loggers"] = tuple((self._site.logger | anywhere).values())
        undated = Site.model_construct(**keys)
        right: dict[str, dict[int, float]] = defaultdict(dict)
        stray: dict[str, set[tuple[int, float]]] = defaultdict(set)
        numbers = set()
        for batch in self._messages():
            as_placed, as_anywhere = Decoder(self._site), Decoder(undated)
            for number, message in batch.items():
                if not (sent := set(filter(self._is_doubtful, decode(as_anywhere, message).readings))):
                    continue
                numbers.add(number)
                placed = decode(as_placed, message)
                for name, time_ms, value in sent - set(placed.readings):
                    stray[name].add((time_ms, value))
                for name, time_ms, value in sent.intersection(placed.readings) - {c.reading for c in placed.claims}:
                    right[name].setdefault(time_ms, value)
        book = Amendments(self._journal)
        sensors = sorted(right.keys() | stray.keys())
        amended = [each for name in sensors for each in _amended(store, book, name, right[name], stray[name])]
        reason = _REASON.format(loggers=", ".join(sorted(self._changed)))[self._site.site.language]
        book.add(Action.REASSIGN, Signature("groundwatch", reason), now, amended)
        batches = self._messages() if numbers else ()
        return filter(None, ({n: batch[n] for n in batch if n in numbers} for batch in batches))

    def finish(self) -> None:
        with self._journal.database.transaction():
            self._journal.set_note(_NOTE, _PLACES.dump_json(self._former | self._places).decode())
            self._journal.set_note(_EDITION, self._site.digest)

    def _anywhere(self, logger: Logger) -> Logger:
        """The logger with no dates, and with every sensor that it has or had."""
        places = [*self._former.get(logger.id, ()), *self._places[logger.id]]
        fields = {name: field for *_, some in places for name, field in some.items() if name in self._site.sensor}
        return logger.but(sensors=fields, installed=None, removed=None, moves=())


def received_since(journal: Journal, since_ms: int) -> Iterator[dict[int, Message]]:
    """Batches of the decoded messages."""
    first = journal.database.scalar("SELECT id FROM messages WHERE received_ms >= ? ORDER BY id LIMIT 1", since_ms)
    if first is None:
        return
    after, through = first - 1 or -1, journal.decoded_through()
    while batch := {number: each for number, each in journal.pending(after).items() if number <= through}:
        yield batch
        after = max(batch)


def _changes(before: list[_Place] | None, now: list[_Place], unlisted: set[str]) -> Iterator[tuple[str, Span]]:
    """Each sensor that a logger has gained or lost, and over what time. One that lists none may send any unlisted one.

    Without dates, an edit of its sensors says nothing of the past. Nor does an entry that is rewritten for the logger's
    next place deny that it was at the first.
    """
    edges = sorted({edge for place in [*(before or ()), *now] for edge in place[:2] if abs(edge) < EVER_MS})
    if not edges:
        return

    def sensors_at(places: list[_Place], time_ms: int) -> set[str]:
        return {name for start_ms, end_ms, some in places if start_ms <= time_ms < end_ms for name in some or unlisted}

    listed = {name for *_, some in now for name in some or unlisted}
    for start_ms, end_ms in pairwise([-EVER_MS, *edges, EVER_MS]):
        is_first = start_ms == -EVER_MS
        if before is None:
            changed = set() if is_first else listed
        else:
            changed = sensors_at(before, start_ms) ^ sensors_at(now, start_ms)
        yield from ((name, Span(start_ms, end_ms - 1)) for name in (changed & listed if is_first else changed))


def _amended(
    store: Store, book: Amendments, name: str, right: Mapping[int, float], stray: set[tuple[int, float]]
) -> Iterator[Amended]:
    """What a person has amended stays as it is."""
    if not (times_ms := [*right, *(time_ms for time_ms, _ in stray)]):
        return
    span = Span(min(times_ms), max(times_ms))
    by_people = book.in_force({name: span}, set(Action) - {Action.REASSIGN}).get(name, {})
    earlier = book.in_force({name: span}).get(name, {})
    for track in read_tracks(store, RAW, span, [name]).values():
        for time_ms, stored in zip(track.times_ms.tolist(), track.values.tolist(), strict=True):
            counting, wanted = earlier[time_ms].value if time_ms in earlier else stored, right.get(time_ms)
            is_wrong = (time_ms, counting) in stray or (time_ms in earlier and wanted is not None)
            if is_wrong and wanted != counting and time_ms not in by_people:
                yield Amended(name, time_ms, stored if counting is None else counting, wanted)
