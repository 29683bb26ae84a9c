"""One row of a table, and the limits in it."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import TypeVar

from groundwatch.errors import Invalid, Place
from groundwatch.ingest.files.cells import Row
from groundwatch.ingest.ledger import values
from groundwatch.ingest.ledger.column import Column
from groundwatch.ingest.ledger.columns import Columns
from groundwatch.ingest.ledger.model import Ledger
from groundwatch.ingest.ledger.values import Scale
from groundwatch.ingest.ledger.words import LEVELS, compact
from groundwatch.language import Text

T = TypeVar("T")

_DIFFER = Text(
    "two columns give different values for this limit. Correct one",
    "同じ管理値が2つの列で異なります。一方を直してください",
)


class Line:
    """One row, read through its table's columns. A cell that cannot be read is a mistake of the ledger's."""

    def __init__(self, ledger: Ledger, sheet: str, columns: Columns, row: Row) -> None:
        self.ledger, self.sheet, self.columns, self.row = ledger, sheet, columns, row
        self.used: set[int] = set()

    def place(self, column: Column | None = None) -> Place:
        line, across = self.row.line, column.index + 1 if column else None
        if self.columns.is_turned:
            line, across = across or 1, line
        return Place(sheet=self.sheet or None, line=line or None, column=across if line else None)

    def filled(self, *meanings: str) -> list[tuple[Column, str]]:
        cells = ((column, self.row.cells[column.index]) for column in self.columns.of(*meanings))
        return [(column, cell) for column, cell in cells if not values.is_blank(cell)]

    def text(self, meaning: str) -> str:
        return " ".join(dict.fromkeys(cell for _, cell in self.filled(meaning)))

    @property
    def scale(self) -> Scale:
        """What the row says of its limits."""
        return values.scale_of(f"{self.text('unit')} {self.text('kind') * self.columns.is_common}")

    def or_else(self, common: "Line | None", *meanings: str) -> "Line":
        """The row that gives these. A dash declines what is stated for all."""
        is_silent = not any(self.row.cells[column.index] for column in self.columns.of(*meanings))
        return common if common and is_silent and common.filled(*meanings) else self

    def read(self, meaning: str, parse: Callable[[str, Column], T]) -> T | None:
        for column, cell in self.filled(meaning):
            with self.checking(column):
                return parse(cell, column)
        return None

    @contextmanager
    def checking(self, column: Column) -> Iterator[None]:
        self.used.add(column.index)
        try:
            yield
        except Invalid as error:
            self.ledger.refuse(error.text, self.place(column))

    def metres(self, meaning: str) -> float | None:
        def parse(cell: str, column: Column) -> float:
            number, scale = values.length(cell)
            return values.metres(number, scale.over(column.scale), column.heading)

        return self.read(meaning, parse)

    def angle(self, meaning: str) -> float | None:
        if len(parts := self.filled(meaning)) > 1:
            return self.read(meaning, lambda *_: values.degrees(" ".join(cell for _, cell in parts)))
        return self.read(meaning, lambda cell, c: values.degrees(cell, bool(re.search("分秒|dms", compact(c.heading)))))

    def day(self, meaning: str) -> date | None:
        def parse(cell: str, column: Column) -> date:
            if len(set(values.days_of(cell).values())) < 2:
                return values.moment(cell)
            fitting = (set(days) for each in column.cells if (days := values.days_of(each)) and len(each) < 11)
            orders = {"ymd", "dmy", "mdy"}.intersection(*fitting)
            stated = re.sub(r"(.)\1+|[^dmy]", r"\1", "".join(re.findall(r"\((.*?)\)", column.heading.casefold())))
            usual = "ymd" if self.ledger.language == "ja" else None
            return values.moment(cell, orders.pop() if len(orders) == 1 else stated or usual)

        return self.read(meaning, parse)


def limits(line: Line, prefix: str, parse: Callable[[str, Column], float | None]) -> dict[str, float] | None:
    found = {level: agreed(line, prefix + level, parse) for level in LEVELS}
    return {level: limit for level, limit in found.items() if limit is not None} or None


def agreed(line: Line, meaning: str, parse: Callable[[str, Column], float | None]) -> float | None:
    found: list[float] = []
    for column, cell in line.filled(meaning):
        with line.checking(column):
            if (value := parse(cell, column)) is not None:
                if found and abs(value - found[0]) > 0.011:  # each may be rounded to the centimetre
                    raise Invalid(_DIFFER)
                found.append(value)
    return found[0] if found else None
