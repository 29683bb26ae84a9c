"""The journal: every message is on disk here before it is acknowledged.

It also holds the work that is still owed, so that a crash at any point only repeats a step. For that reason,
noting that work is done need not wait for the disk.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from groundwatch.ingest.messages import FILE_SOURCE, MAX_PAYLOAD_BYTES, NOT_THERE, Message
from groundwatch.language import Text
from groundwatch.site.times import from_ms, to_ms
from groundwatch.store.database import Database

CUT_SOURCE = "(cut)"  # of a longer message, of which only the start is kept; no broker can have this id
CUT_BYTES = 2000
BATCH_MESSAGES = 20_000
BATCH_BYTES = 2_000_000

_ROWS_PER_INSERT = 100
_REJECTIONS_PER_PAGE = 5000
_MIGRATIONS = [
    """
    CREATE TABLE messages (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        received_ms INTEGER, source TEXT, topic TEXT, payload BLOB, retained INTEGER
    );
    CREATE TABLE rejections (message INTEGER PRIMARY KEY, reason TEXT);
    CREATE TABLE changes (sensor TEXT PRIMARY KEY, start_ms INTEGER, end_ms INTEGER);
    CREATE TABLE frames (
        logger TEXT, time_ms INTEGER, session TEXT, counter INTEGER, checksum INTEGER, missed INTEGER,
        PRIMARY KEY (logger, time_ms, counter)
    ) WITHOUT ROWID;
    CREATE TABLE notes (name TEXT PRIMARY KEY, text TEXT);
    INSERT INTO notes VALUES ('decoded_through', '0'), ('installation', lower(hex(randomblob(5))))
    """,
    """
    ALTER TABLE rejections ADD COLUMN reason_ja TEXT;
    CREATE TABLE amendments (
        id INTEGER PRIMARY KEY, made_ms INTEGER, name TEXT, reason TEXT, action TEXT, origin TEXT, undoes INTEGER,
        spans TEXT, readings INTEGER, followed INTEGER
    );
    CREATE TABLE amended (
        amendment INTEGER, series TEXT, time_ms INTEGER, original REAL, value REAL, is_dip INTEGER,
        PRIMARY KEY (series, time_ms, amendment)
    ) WITHOUT ROWID
    """,
    """
    CREATE TABLE records (
        id INTEGER PRIMARY KEY, made_ms INTEGER, name TEXT, reason TEXT, kind TEXT, subject TEXT, body TEXT
    );
    CREATE INDEX records_by_kind ON records (kind, subject)
    """,
]
_MESSAGE = "received_ms, source, topic, payload, retained"


class Span(NamedTuple):
    start_ms: int
    end_ms: int


class Rejection(NamedTuple):
    id: int
    received: datetime
    topic: str
    reason: str
    payload: str  # its beginning
    reason_ja: str

    @property
    def text(self) -> Text:
        return Text(self.reason, self.reason_ja)


class Journal:
    def __init__(self, path: Path) -> None:
        self.database = Database(path, _MIGRATIONS)

    def append(self, messages: Iterable[Message]) -> None:
        """All of the messages reach the disk, or none."""
        messages, row = map(_bounded, messages), "(?, ?, ?, coalesce(?, x''), ?)"
        with self.database.transaction() as connection:
            # Many rows to a statement, as each statement hands the interpreter to another thread.
            while rows := list(islice(messages, _ROWS_PER_INSERT)):
                sql = f"INSERT INTO messages ({_MESSAGE}) VALUES {', '.join([row] * len(rows))}"
                connection.execute(sql, list(chain.from_iterable(rows)))

    def pending(self, after: int = 0) -> dict[int, Message]:
        """The next batch that is not yet in the store, or the one after this message."""
        return self._batch("id > ?", after or self.decoded_through())

    def received_count(self) -> int:
        """How many messages it has ever taken."""
        return int(self.database.scalar("SELECT max(seq) FROM sqlite_sequence WHERE name = 'messages'") or 0)

    def backlog(self) -> int:
        return max(0, (self.database.scalar("SELECT max(id) FROM messages") or 0) - self.decoded_through())

    def decoded(self, only_rejected: bool) -> Iterator[dict[int, Message]]:
        """Batches of the messages that have been decoded before."""
        chosen = "id > ? AND id <= ?" + " AND id IN (SELECT message FROM rejections)" * only_rejected
        after = 0
        while batch := self._batch(chosen, after, self.decoded_through()):
            yield batch
            after = max(batch)

    def settle(self, ids: Iterable[int], reasons: Mapping[int, Text]) -> None:
        """Record that these messages are in the store, but for the parts that the reasons name."""
        ids, through = list(ids), self.decoded_through()
        rows = [(number, reason.en, reason.ja) for number, reason in reasons.items()]
        with self.database.transaction(durable=False) as connection:
            connection.executemany("DELETE FROM rejections WHERE message = ?", [(n,) for n in ids if n <= through])
            connection.executemany("INSERT OR REPLACE INTO rejections VALUES (?, ?, ?)", rows)
            self.set_note("decoded_through", str(max(through, *ids)))

    def rejections(self, limit: int = -1) -> list[Rejection]:
        """Newest first."""
        return self._rejections("TRUE", limit)

    def all_rejections(self) -> Iterator[Rejection]:
        """Newest first, and a page at a time, so that messages can be journalled meanwhile."""
        before = 2**62
        while page := self._rejections("message < ?", before, _REJECTIONS_PER_PAGE):
            yield from page
            before = page[-1].id

    def reject_again(self, origins: Iterable[tuple[str, str]], reason: Text) -> None:
        """Have the next replay decode the stored messages of these sources and topics too."""
        sql = "SELECT id, ?, ? FROM messages WHERE source = ? AND topic = ? AND id <= ?"
        for origin in origins:
            self.database.query(
                f"INSERT OR IGNORE INTO rejections {sql}", reason.en, reason.ja, *origin, self.decoded_through()
            )

    def samples(self, ids: Iterable[int]) -> Iterator[Message]:
        """These messages, the latest few, and the latest of each topic that has lately sent. Newest first."""
        newest, size = self.received_count(), 0
        sql = f"SELECT max(id) FROM messages WHERE id > ? AND source != '{FILE_SOURCE}' GROUP BY source, topic"
        latest = [number for (number,) in self.database.query(f"{sql} LIMIT 5000", newest - 50_000)]
        chosen = {*ids, *latest}
        for number in sorted(chosen.union(range(newest, newest - 500, -1)), reverse=True):
            if number in chosen or size < BATCH_BYTES:
                for row in self.database.query(f"SELECT {_MESSAGE} FROM messages WHERE id = ?", number):
                    size += len(row[3])
                    yield Message(*row)

    def rejected_between(self, start: datetime, end: datetime, limit: int = 100) -> list[Rejection]:
        """Those that may hold lost readings, which a logger on the bench does not send."""
        chosen, on_the_bench = (
            "received_ms BETWEEN ? AND ? AND reason NOT LIKE ?",
            NOT_THERE.format(logger="%", where="%"),
        )
        return self._rejections(chosen, to_ms(start), to_ms(end), on_the_bench.en, limit)

    def rejected_count(self) -> int:
        return int(self.database.scalar("SELECT count(*) FROM rejections"))

    def note_changes(self, spans: Mapping[str, Span]) -> None:
        """Remember whose values must be derived again, and over what span."""
        with self.database.transaction() as connection:
            connection.executemany(
                "INSERT INTO changes VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET "
                "start_ms = min(start_ms, excluded.start_ms), end_ms = max(end_ms, excluded.end_ms)",
                [(sensor, *span) for sensor, span in spans.items()],
            )
            self._count_change()

    def changes(self) -> dict[str, Span]:
        return {sensor: Span(*span) for sensor, *span in self.database.query("SELECT * FROM changes")}

    def clear_changes(self, sensors: Iterable[str]) -> None:
        with self.database.transaction(durable=False) as connection:
            connection.executemany("DELETE FROM changes WHERE sensor = ?", [(sensor,) for sensor in sensors])
            self._count_change()

    def generation(self) -> int:
        """It rises whenever raw readings or values change, so that a process knows if another has changed them."""
        return int(self.note("generation") or 0)

    def note(self, name: str) -> str | None:
        text: str | None = self.database.scalar("SELECT text FROM notes WHERE name = ?", name)
        return text

    def notes(self, prefix: str) -> dict[str, str]:
        """Those whose names begin so, by the rest of the name."""
        rows = self.database.query("SELECT * FROM notes WHERE name >= ? AND name < ?", prefix, prefix + "\U0010ffff")
        return {name.removeprefix(prefix): text for name, text in rows}

    def drop_note(self, name: str) -> None:
        self.database.query("DELETE FROM notes WHERE name = ?", name)

    def first_cycle(self, otherwise: datetime) -> datetime:
        return from_ms(int(self.note("first_cycle_ms") or to_ms(otherwise)))

    def set_note(self, name: str, text: str) -> None:
        self.database.query("INSERT OR REPLACE INTO notes VALUES (?, ?)", name, text)

    def decoded_through(self) -> int:
        return int(self.note("decoded_through") or 0)

    def _count_change(self) -> None:
        self.database.query("INSERT INTO notes VALUES ('generation', 1) ON CONFLICT DO UPDATE SET text = text + 1")

    def _rejections(self, chosen: str, *parameters: Any) -> list[Rejection]:
        rows = self.database.query(
            "SELECT id, received_ms, topic, reason, coalesce(reason_ja, reason), "
            "coalesce(substr(payload, 1, 500), x'') "
            f"FROM rejections CROSS JOIN messages ON id = message WHERE {chosen} ORDER BY message DESC LIMIT ?",
            *parameters,
        )
        return [
            Rejection(number, from_ms(received_ms), topic, en, payload.decode(errors="backslashreplace"), ja)
            for number, received_ms, topic, en, ja, payload in rows
        ]

    def _batch(self, chosen: str, *parameters: int) -> dict[int, Message]:
        sql = f"SELECT id, {_MESSAGE} FROM messages WHERE {chosen} ORDER BY id LIMIT {BATCH_MESSAGES}"
        batch, size = {}, 0
        with self.database.transaction() as connection:
            for row in connection.execute(sql, parameters):
                batch[row[0]] = tuple.__new__(Message, row[1:])  # half the cost of calling it
                size += len(row[4])
                if size > BATCH_BYTES:
                    break
        return batch


def _bounded(message: Message) -> Message:
    if len(message.payload) <= MAX_PAYLOAD_BYTES:
        return message
    return message._replace(source=CUT_SOURCE, payload=message.payload[:CUT_BYTES])
