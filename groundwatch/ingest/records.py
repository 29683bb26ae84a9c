"""What people decided or wrote, signed and dated: versions of the site, approvals, comments. None is ever removed."""

import json
from datetime import datetime
from typing import Any, NamedTuple

from groundwatch.ingest.journal import Journal
from groundwatch.site.signature import Signature
from groundwatch.site.times import from_ms, to_ms


class Record(NamedTuple):
    id: int
    made: datetime
    name: str
    reason: str
    subject: str
    body: Any  # anything that JSON can hold


class Records:
    def __init__(self, journal: Journal) -> None:
        self._database = journal.database

    def add(self, kind: str, subject: str, body: Any, signature: Signature, now: datetime) -> Record:
        row = (to_ms(now), *signature, kind, subject, json.dumps(body, ensure_ascii=False))
        number = self._database.scalar("INSERT INTO records VALUES (NULL, ?, ?, ?, ?, ?, ?) RETURNING id", *row)
        return self._select("id = ?", number)[0]

    def of(self, kind: str, subject: str | None = None) -> list[Record]:
        """Oldest first."""
        if subject is None:
            return self._select("kind = ?", kind)
        return self._select("kind = ? AND subject = ?", kind, subject)

    def latest(self, kind: str) -> dict[str, Record]:
        """By subject."""
        newest = self._select("id IN (SELECT max(id) FROM records WHERE kind = ? GROUP BY subject)", kind)
        return {record.subject: record for record in newest}

    def _select(self, chosen: str, *parameters: object) -> list[Record]:
        sql = f"SELECT id, made_ms, name, reason, subject, body FROM records WHERE {chosen} ORDER BY id"
        return [
            Record(number, from_ms(made_ms), name, reason, subject, json.loads(body))
            for number, made_ms, name, reason, subject, body in self._database.query(sql, *parameters)
        ]
