"""Signed records that correct, withdraw or move stored readings. The readings stay, and no record is ever removed."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import datetime, tzinfo
from enum import StrEnum, auto
from typing import NamedTuple

from groundwatch.ingest.dips import well_of
from groundwatch.ingest.journal import Journal, Span
from groundwatch.ingest.messages import Reading
from groundwatch.language import Text
from groundwatch.site.signature import Signature
from groundwatch.site.times import for_people, from_ms, to_ms

MAX_NAMED = 5

_STANDS = "amendment NOT IN (SELECT undoes FROM amendments WHERE undoes IS NOT NULL)"
_READING = "series, time_ms, coalesce(original, value), value, is_dip"


class Action(StrEnum):
    CORRECT = auto()
    WITHDRAW = auto()
    REPLACE = auto()
    UNDO = auto()
    SHIFT = auto()  # to other times
    REASSIGN = auto()  # after a change of loggers' dates

    @property
    def label(self) -> Text:
        japanese = {"correct": "訂正", "withdraw": "棄却", "replace": "差し替え", "undo": "取り消し"}
        return Text(self.value, (japanese | {"shift": "日時補正", "reassign": "設置期間の反映"})[self.value])


_SUMMARIES = {
    Action.CORRECT: Text(
        "{what}, {when}: {original:.10g} corrected to {value:.10g}",
        "{what}（{when}）: {original:.10g} を {value:.10g} に訂正",
    ),
    Action.WITHDRAW: Text("{what}, {when}: {count:,} withdrawn", "{what}（{when}）: {count:,} 件を棄却"),
    Action.REPLACE: Text(
        "{what}, {when}: {count:,} replaced from {origin}", "{what}（{when}）: {count:,} 件を {origin} の値に差し替え"
    ),
    Action.SHIFT: Text("{what}, {when}: times shifted by {origin}", "{what}（{when}）: 日時を {origin} 補正"),
    Action.REASSIGN: Text(
        "{what}, {when}: {count:,} put right by the loggers' dates",
        "{what}（{when}）: ロガーの設置期間に合わせて {count:,} 件を棄却または差し替え",
    ),
    Action.UNDO: Text("{what}, {when}: amendment {undoes} undone", "{what}（{when}）: 修正 {undoes} を取り消し"),
}
_UNDONE = Text(" (undone by {by})", "（修正 {by} で取り消し済み）")


class Amended(NamedTuple):
    """One reading, in the unit in which it was sent or typed."""

    series: str  # a sensor, or its hand checks
    time_ms: int
    original: float  # what counted until then. A shift gives NaN for a time that it adds, and reads back the value.
    value: float | None  # None if it is withdrawn
    is_dip: bool = False  # both are a logged well's depth below the pipe's top, whatever its logger sends

    @property
    def sensor(self) -> str:
        return well_of(self.series) or self.series

    @property
    def by_hand(self) -> bool:
        return self.series != self.sensor


class Vacancy(NamedTuple):
    """A time whose stored reading belongs elsewhere, so that another may take its place."""

    amendment: int
    made_ms: int
    action: Action


class Amendment(NamedTuple):
    id: int
    made: datetime
    name: str
    reason: str
    action: Action
    origin: str  # the file of a replacement, or the span of a shift
    undoes: int | None
    undone_by: int | None
    spans: dict[str, Span]  # by series; an undo has those of what it undoes
    readings: int

    @property
    def sensors(self) -> list[str]:
        return list(dict.fromkeys(well_of(series) or series for series in self.spans))

    @property
    def start(self) -> datetime:
        return from_ms(min(span.start_ms for span in self.spans.values()))

    @property
    def end(self) -> datetime:
        return from_ms(max(span.end_ms for span in self.spans.values()))


class Amendments:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._database = journal, journal.database

    def all(self) -> list[Amendment]:
        """Oldest first."""
        return self._select("TRUE")

    def get(self, number: int) -> Amendment | None:
        return next(iter(self._select("id = ?", number)), None) if 0 < number < 2**63 else None

    def readings(self, amendment: Amendment) -> Iterator[Amended]:
        """In order of series and time. They are read a series at a time, as there may be millions."""
        sql = (
            f"SELECT {_READING} FROM amended WHERE series = ? AND time_ms BETWEEN ? AND ? AND amendment = ? ORDER BY 2"
        )
        for series, span in amendment.spans.items():
            yield from map(Amended._make, self._database.query(sql, series, *span, amendment.undoes or amendment.id))

    def summary(self, amendment: Amendment, zone: tzinfo) -> Text:
        """What it did, in a line."""
        names = amendment.sensors
        sensors = ", ".join(names[:MAX_NAMED]) + f" (+{len(names) - MAX_NAMED})" * (len(names) > MAX_NAMED)
        when = " – ".join(dict.fromkeys(for_people(time, zone) for time in (amendment.start, amendment.end)))
        first = next(self.readings(amendment))
        words = _SUMMARIES[amendment.action].format(
            what=Text(f"hand readings of {sensors}", f"{sensors} の手測り値") if first.by_hand else sensors,
            when=when,
            count=amendment.readings,
            original=first.original,
            value=first.value,
            origin=amendment.origin,
            undoes=amendment.undoes,
        )
        return words + _UNDONE.format(by=amendment.undone_by) if amendment.undone_by else words

    def in_force(self, spans: Mapping[str, Span], only: Collection[Action] = ()) -> dict[str, dict[int, Amended]]:
        """By series and time, what the newest amendment that stands says of each reading."""
        found: dict[str, dict[int, Amended]] = {}
        if self._database.scalar("SELECT 1 FROM amendments LIMIT 1"):
            chosen = f"AND amendment IN (SELECT id FROM amendments WHERE action IN ({', '.join('?' * len(only))}))"
            sql = (
                f"SELECT {_READING} FROM amended WHERE series = ? AND time_ms BETWEEN ? AND ? "
                f"AND {_STANDS} {chosen * bool(only)} ORDER BY time_ms, amendment"
            )
            for series, span in spans.items():
                if rows := self._database.query(sql, series, *span, *only):
                    found[series] = {row[1]: Amended._make(row) for row in rows}
        return found

    def vacancies(self, spans: Mapping[str, Span]) -> dict[tuple[str, int], Vacancy]:
        if not self._database.scalar("SELECT 1 FROM amendments WHERE action IN ('shift', 'reassign') LIMIT 1"):
            return {}
        sql = (
            "SELECT time_ms, max(amendment), made_ms, action, value FROM amended JOIN amendments ON id = amendment "
            f"WHERE series = ? AND time_ms BETWEEN ? AND ? AND {_STANDS} GROUP BY time_ms"
        )
        return {
            (series, time_ms): Vacancy(number, made_ms, Action(action))
            for series, span in spans.items()
            for time_ms, number, made_ms, action, value in self._database.query(sql, series, *span)
            if value is None and action != Action.WITHDRAW
        }

    def fill(self, readings: Mapping[Reading, Vacancy]) -> None:
        """As the amendment would have recorded them, had they come before it."""
        sql = "UPDATE amended SET value = ? WHERE series = ? AND time_ms = ? AND amendment = ?"
        with self._database.transaction() as connection:
            for (series, time_ms, value), vacancy in readings.items():
                connection.execute(sql, (value, series, time_ms, vacancy.amendment))
                self._journal.note_changes({series: Span(time_ms, time_ms)})

    def add(
        self, action: Action, signature: Signature, now: datetime, readings: Iterable[Amended], origin: str = ""
    ) -> Amendment | None:
        """None if there are no readings. The caller holds the intake lock."""
        with self._database.transaction() as connection:
            number = int(self._database.scalar("SELECT coalesce(max(id), 0) + 1 FROM amendments"))
            spans: dict[str, Span] = {}

            def rows() -> Iterator[tuple[object, ...]]:
                for each in readings:
                    start_ms, end_ms = spans.get(each.series) or (each.time_ms, each.time_ms)
                    spans[each.series] = Span(min(start_ms, each.time_ms), max(end_ms, each.time_ms))
                    yield number, *each

            count = connection.executemany("INSERT OR IGNORE INTO amended VALUES (?, ?, ?, ?, ?, ?)", rows()).rowcount
            return self._record(action, signature, now, origin, None, spans, count) if spans else None

    def undo(self, amendment: Amendment, signature: Signature, now: datetime) -> Amendment:
        """The readings that a shift added are withdrawn."""
        sql = (
            "INSERT INTO amended SELECT ?, series, time_ms, value, NULL, FALSE FROM amended "
            "WHERE series = ? AND time_ms BETWEEN ? AND ? AND amendment = ? AND original IS NULL"
        )
        with self._database.transaction():
            undo = self._record(Action.UNDO, signature, now, "", amendment.id, amendment.spans, amendment.readings)
            for series, span in amendment.spans.items() if amendment.action is Action.SHIFT else ():
                self._database.query(sql, undo.id, series, *span, amendment.id)
        return undo

    def unfollowed(self) -> list[Amendment]:
        """Those that the alerts and fits have yet to follow."""
        return self._select("NOT followed")

    def mark_followed(self, amendment: Amendment) -> None:
        self._database.query("UPDATE amendments SET followed = TRUE WHERE id = ?", amendment.id)

    def _record(
        self,
        action: Action,
        signature: Signature,
        now: datetime,
        origin: str,
        undoes: int | None,
        spans: dict[str, Span],
        count: int,
    ) -> Amendment:
        row = (to_ms(now), *signature, action.value, origin, undoes, json.dumps(dict(sorted(spans.items()))), count)
        with self._database.transaction():
            self._journal.note_changes(spans)
            sql = "INSERT INTO amendments VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, FALSE) RETURNING id"
            return self._select("id = ?", self._database.scalar(sql, *row))[0]

    def _select(self, chosen: str, *parameters: int) -> list[Amendment]:
        undone_by = "(SELECT later.id FROM amendments later WHERE later.undoes = amendments.id)"
        columns = f"id, made_ms, name, reason, action, origin, undoes, {undone_by}, spans, readings"
        rows = self._database.query(f"SELECT {columns} FROM amendments WHERE {chosen} ORDER BY id", *parameters)
        return [
            Amendment(number, from_ms(ms), name, reason, Action(action), origin, undoes, undone, _spans(spans), count)
            for number, ms, name, reason, action, origin, undoes, undone, spans, count in rows
        ]


def _spans(written: str) -> dict[str, Span]:
    return {series: Span(*span) for series, span in json.loads(written).items()}
