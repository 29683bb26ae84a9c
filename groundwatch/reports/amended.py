"""Amendments as exports show them: beside each value, and as a list."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime, tzinfo
from typing import Any

import pandas as pd

from groundwatch.ingest.amendments import Action, Amended, Amendment, Amendments
from groundwatch.ingest.derivation.tracks import ALL_TIME
from groundwatch.ingest.dips import well_of
from groundwatch.ingest.journal import Span
from groundwatch.site.times import from_ms, to_ms
from groundwatch.store import RAW, Store
from groundwatch.store.history import times_ms
from groundwatch.store.tables import pages

BESIDE = ("original", "amendments")
LISTED = (
    "time",
    "sensor",
    "original",
    "amended_to",
    "amendment",
    "action",
    "made",
    "by",
    "reason",
    "file",
    "undone_by",
)
_ROWS_AT_ONCE = 20_000


class Trail:
    """The amendments of some sensors over a span. Their numbers are in the unit in which they were sent or typed."""

    def __init__(
        self, book: Amendments, names: Collection[str], start: datetime | None, end: datetime | None, zone: tzinfo
    ) -> None:
        self._book, self._zone = book, zone
        self._span = Span(to_ms(start) if start else ALL_TIME.start_ms, to_ms(end) if end else ALL_TIME.end_ms)
        self._of: dict[str, list[Amendment]] = defaultdict(list)  # by series
        for amendment in book.all():
            for series, span in amendment.spans.items():
                if (well_of(series) or series) in names and _overlap(span, self._span):
                    self._of[series].append(amendment)

    def __bool__(self) -> bool:
        return bool(self._of)

    def beside(self, sensor_id: str, times: "pd.Series[pd.Timestamp]") -> dict[str, list[Any]]:
        """The columns of BESIDE for values at these times: the first value, and each change to it."""
        stamps = times_ms(times)
        originals: dict[int, float] = {}
        changes = defaultdict(list)
        for amendment in self._of.get(sensor_id, ()):
            made = amendment.made.astimezone(self._zone).isoformat(timespec="seconds")
            signed = f"({amendment.name}, {made}): {amendment.reason}"
            for reading in self._readings(amendment, sensor_id, Span(stamps[0], stamps[-1])):
                originals.setdefault(reading.time_ms, reading.original)
                changes[reading.time_ms].append(f"#{amendment.id} {_what(amendment, reading)} {signed}")
        return {
            "original": [originals.get(time_ms, "") for time_ms in stamps],
            "amendments": ["; ".join(changes.get(time_ms, ())) for time_ms in stamps],
        }

    def listed(self, store: Store) -> Iterator[pd.DataFrame]:
        """The columns of LISTED: a row for each reading of each amendment, hand checks included."""
        for series, amendments in self._of.items():
            for each in amendments:
                start, end = map(from_ms, _overlap(each.spans[series], self._span) or ())
                for page in pages(store, RAW, _ROWS_AT_ONCE, start, end, sensor=series):
                    stamps = times_ms(page["time"])
                    rows = [self._row(each, r) for r in self._readings(each, series, Span(stamps[0], stamps[-1]))]
                    yield pd.DataFrame(rows, columns=LISTED)

    def _readings(self, amendment: Amendment, series: str, span: Span) -> Iterator[Amended]:
        within = _overlap(amendment.spans[series], span)
        return self._book.readings(amendment._replace(spans={series: within} if within else {}))

    def _row(self, each: Amendment, reading: Amended) -> tuple[object, ...]:
        time, made = (at.astimezone(self._zone).replace(tzinfo=None) for at in (from_ms(reading.time_ms), each.made))
        value = "" if reading.value is None or each.action is Action.UNDO else reading.value
        record = (each.id, each.action.value, made, each.name, each.reason, each.origin, each.undone_by or "")
        return (time, reading.series.strip(), reading.original, value, *record)


def _what(amendment: Amendment, reading: Amended) -> str:
    if amendment.action is Action.UNDO:
        return f"undo #{amendment.undoes}"
    return amendment.action.value + ("" if reading.value is None else f" {reading.original!r} -> {reading.value!r}")


def _overlap(one: Span, other: Span) -> Span | None:
    span = Span(max(one.start_ms, other.start_ms), min(one.end_ms, other.end_ms))
    return span if span.start_ms <= span.end_ms else None
