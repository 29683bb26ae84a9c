"""Readings from files and forms enter through the journal, like any message.

A file is never held in memory. It is checked and compared page by page, and then journalled in one transaction.
"""

import sqlite3
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain, groupby, repeat
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import NamedTuple

import orjson

from groundwatch.errors import StoreUnavailable
from groundwatch.ingest.amendments import Amendment
from groundwatch.ingest.dips import well_of
from groundwatch.ingest.files import mapping, plausibility
from groundwatch.ingest.files.conversion import Match
from groundwatch.ingest.files.recording import Recording
from groundwatch.ingest.files.source import check_cells
from groundwatch.ingest.files.spool import Page, Spool, batches, no_room
from groundwatch.ingest.files.text import Unreadable, reading
from groundwatch.ingest.intake import sort_out, spans_of
from groundwatch.ingest.journal import Span
from groundwatch.ingest.messages import FILE_SOURCE, Health, Message, Reading
from groundwatch.ingest.payloads.native import READINGS_PER_BATCH
from groundwatch.language import Text
from groundwatch.monitor.arrivals import CYCLE_WANTED
from groundwatch.monitor.entry import amendments
from groundwatch.monitor.entry.check_sheets import checks_in
from groundwatch.monitor.entry.hand_readings import as_message, can_be_checked, checked_reading
from groundwatch.monitor.entry.health_columns import import_health
from groundwatch.monitor.entry.misplaced import Misplaced, withdraw
from groundwatch.monitor.entry.opening import Choices, Opened, open_file
from groundwatch.monitor.levelling.importing import Survey
from groundwatch.monitor.monitor import Monitor
from groundwatch.site.signature import Signature
from groundwatch.site.times import to_ms

WINDOW = 30_000  # readings that are compared with the store at once

OnStep = Callable[[Text], None]


@dataclass
class Prepared:
    """A file that has been read and checked in full, of which nothing is stored yet."""

    recording: Recording
    matches: list[Match]
    readings: Sequence[Reading]  # in order of time
    misplaced: Sequence[Reading] = ()  # stored copies of them at other hours, which a replacement withdraws
    health: Sequence[Health] = ()
    survey: Survey | None = None


class Conflict(NamedTuple):
    sensor: str
    time_ms: int
    value: float
    kept: float  # the stored value, or an earlier one of the same file
    is_stored: bool

    @property
    def reading(self) -> Reading:
        return Reading(self.sensor, self.time_ms, self.value)


@dataclass
class Outcome:
    new: Spool[Reading] = field(default_factory=lambda: Spool(Reading))
    repeated: Spool[Reading] = field(default_factory=lambda: Spool(Reading))
    conflicts: Spool[Conflict] = field(default_factory=lambda: Spool(Conflict))
    spans: dict[str, Span] = field(default_factory=dict)  # of all readings, by sensor
    refused: Counter[str] = field(default_factory=Counter)  # by sensor: new readings that the store did not keep

    def replacements(self) -> Iterator[tuple[Reading, float]]:
        return ((conflict.reading, conflict.kept) for conflict in self.conflicts if conflict.is_stored)


def prepare(monitor: Monitor, path: Path, choices: Choices) -> Prepared:
    with reading(path):
        return checked(monitor, open_file(monitor, path, choices))


def checked(monitor: Monitor, opened: Opened, on_matched: Callable[[list[Match]], None] = lambda _: None) -> Prepared:
    recording = opened.recording
    if survey := opened.survey:
        return Prepared(recording, [], survey.readings, survey.misdated, survey=survey)
    matches, health = opened.matches(monitor.site)
    on_matched(matches)
    misplaced = Spool(Reading)
    unsorted = (_raw_readings(monitor, each, opened, misplaced) for each in matches)
    readings = Spool(Reading, _in_order(chain.from_iterable(unsorted)))
    _check_times_differ(readings)
    rows = health.rows(matches, opened.zone(monitor.site), to_ms(monitor.clock()))
    return Prepared(recording, matches, readings, misplaced, rows)


def _raw_readings(
    monitor: Monitor, each: Match, opened: Opened, misplaced: Spool[Reading]
) -> Iterator[tuple[str, int, float]]:
    recording, choices = opened.recording, opened.choices
    check_cells([each.channel], choices.options, recording)
    each.channel.place_in(zone := opened.zone(monitor.site))
    if opened.settled.as_checks and can_be_checked(each.sensor):
        yield from (checked_reading(monitor, *check, is_check=True) for check in checks_in(each, recording))
        return
    converter = mapping.Converter(each, recording)
    sample = converter.sample()
    for times_ms, values, _ in converter.tracks(monitor.clock(), choices.options):
        yield from zip(repeat(each.sensor.id), times_ms.tolist(), values.tolist())
    if not recording.exported:
        plausibility.check(monitor.site, monitor.store, each, sample, choices.replace)
        misplaced.extend(
            Misplaced(monitor, each.sensor.id, each.channel, converter, zone).check(recording, choices.replace)
        )


def _in_order(readings: Iterable[tuple[str, int, float]]) -> Iterator[Reading]:
    """By time and sensor, and else as they came. A nameless database sorts on the disk, and is gone when closed."""
    try:
        with closing(sqlite3.connect("")) as database:
            database.execute("CREATE TABLE readings (sensor TEXT, time_ms INTEGER, value REAL)")
            database.executemany("INSERT INTO readings VALUES (?, ?, ?)", readings)
            yield from map(Reading._make, database.execute("SELECT * FROM readings ORDER BY time_ms, sensor, rowid"))
    except sqlite3.OperationalError as error:
        raise no_room(error) from None


def _check_times_differ(readings: Sequence[Reading]) -> None:
    """Several values at most times mean that the hours, or the points, are in a column that was not understood."""
    times, others = Counter[str](), Counter[str]()
    for (sensor, _), same in groupby(readings, itemgetter(0, 1)):
        times[sensor] += 1
        others[sensor] += len(set(same)) - 1
    if sensor := next((sensor for sensor, count in others.items() if count > max(times[sensor] // 2, 1)), ""):
        raise Unreadable(
            Text(
                f"gives {sensor} several values at most of its times. Head the column of hours 'hour', or that of "
                "the points' names 'sensor'.",
                f"{sensor} の多くの日時に複数の値があります。時刻の列の見出しを「時刻」に、測点名の列の見出しを"
                "「測点」にしてください。",
            )
        )


def import_readings(
    monitor: Monitor,
    origin: str,
    readings: Sequence[Reading],
    dry_run: bool = False,
    on_step: OnStep = lambda _: None,
) -> Outcome:
    """Journal what is new in one transaction, so that nothing is ever half stored, and then store it."""
    if not dry_run:
        monitor.process()
    outcome = compare(monitor, readings, on_step)
    if not dry_run:
        _store_new(monitor, origin, outcome, on_step)
    return outcome


def store(
    monitor: Monitor, origin: str, prepared: Prepared, outcome: Outcome, signature: Signature, on_step: OnStep
) -> list[Amendment]:
    """Store a file that has just been compared. With a reason, its values replace those in conflict."""
    if prepared.survey:
        prepared.survey.apply(monitor, signature, origin)
    _store_new(monitor, origin, outcome, on_step)
    import_health(monitor, origin, prepared.health)
    for window in windows(outcome.new):  # a store may take a write and keep only part of it
        outcome.refused.update(reading.sensor for reading in sort_out(monitor.store, window).new)
    made = []
    if signature.reason and outcome.conflicts:
        on_step(Text("replacing the values in conflict", "食い違う値を差し替えています"))
        made.append(amendments.replace(monitor, origin, outcome.replacements(), signature))
    if signature.reason and prepared.misplaced:
        made.append(withdraw(monitor, iter(prepared.misplaced), signature))
    if outcome.new:  # the verdict should not wait for the next cycle
        monitor.journal.set_note(CYCLE_WANTED, "yes")
    return list(filter(None, made))


def _store_new(monitor: Monitor, origin: str, outcome: Outcome, on_step: OnStep) -> None:
    if not (count := len(outcome.new)):
        return
    on_step(Text(f"storing {count:,} readings", f"{count:,} 件を保存しています"))
    now_ms, origin = to_ms(monitor.clock()), origin.encode(errors="replace").decode()
    # Encoded beforehand, so that a running service waits for the journal only while bytes are copied.
    readings, checks = outcome.new, list[Message]()
    if any(map(well_of, outcome.spans)):
        checks = [as_message(each, origin, monitor.clock()) for each in readings if well_of(each.sensor)]
        readings = Spool(Reading, (each for each in readings if not well_of(each.sensor)))
    payloads = [Page.of(_payload(batch)) for batch in batches(readings, lambda _: 1, READINGS_PER_BATCH)]
    monitor.journal.append(chain((Message(now_ms, FILE_SOURCE, origin, each.read()) for each in payloads), checks))
    try:
        monitor.process()
    except StoreUnavailable as error:
        kept = Text(
            f" All readings of {origin} are safe in the journal, and will be stored once the store is back.",
            f"{origin} の計測値はすべてジャーナルに保存済みで、データベースが復旧すれば書き込まれます。",
        )
        raise StoreUnavailable(error.message + kept) from error


def windows(readings: Iterable[Reading]) -> Iterator[list[Reading]]:
    """Of readings in order of time. Those of one sensor and time stay together."""
    window: list[Reading] = []
    for each in readings:
        if len(window) >= WINDOW and each[:2] != window[-1][:2]:
            yield window
            window = []
        window.append(each)
    if window:
        yield window


def compare(monitor: Monitor, readings: Sequence[Reading], on_step: OnStep) -> Outcome:
    count, outcome = len(readings), Outcome()
    on_step(Text(f"comparing {count:,} readings with the store", f"{count:,} 件を保存済みの値と照合しています"))
    for window in windows(readings if isinstance(readings, Spool) else sorted(readings, key=itemgetter(1, 0))):
        found = sort_out(monitor.store, window, monitor.journal)
        outcome.new.extend(found.new)
        outcome.repeated.extend(found.repeated)
        firsts = {each[:2]: each for each in reversed(window)} if found.conflicts else {}
        outcome.conflicts.extend(Conflict(*each, kept, firsts[each[:2]] is each) for each, kept in found.conflicts)
        for sensor, span in spans_of(window).items():
            outcome.spans[sensor] = Span(outcome.spans.get(sensor, span).start_ms, span.end_ms)
    return outcome


def _payload(readings: Sequence[Reading]) -> bytes:
    """A native message, with one entry for each time."""
    times = groupby(readings, attrgetter("time_ms"))
    entries = [{"time": ms / 1000, "values": {name: value for name, _, value in same}} for ms, same in times]
    return orjson.dumps({"readings": entries})
