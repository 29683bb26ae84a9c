"""What kind of instrument a row is."""

import re
from shlex import quote

from groundwatch.errors import Place, UserError
from groundwatch.ingest.ledger.columns import Columns
from groundwatch.ingest.ledger.line import Line
from groundwatch.ingest.ledger.model import Ledger, Question
from groundwatch.ingest.ledger.tables import Table
from groundwatch.ingest.ledger.words import BENCHMARK, HOUSE, KINDS, LEVELLED, LEVELS, UNUSED, kinds_in
from groundwatch.language import Text
from groundwatch.site import Kind
from groundwatch.site.datums import Datum
from groundwatch.site.fields import suggestion

_WHICH = Text("What kind of instrument is {id} ('{word}')?", "{id}（{word}）の種別は何ですか。")
_LEFT_OUT = Text("{id} ({word}) is left out: no such kind is monitored", "{id}（{word}）は対象外の種別のため除きました")


class Kinds:
    """Of one table's rows: by a row's own word, else by what stands over it, else by what it is given, else asked."""

    def __init__(self, ledger: Ledger, table: Table, columns: Columns) -> None:
        self._ledger, self._sheet = ledger, table.sheet
        self._by_prefix: dict[str, str] = {}  # of the rows so far
        self.section = ""  # a row of its own that names the kind of those below
        is_mixed = len({_prefix(cell) for column in columns.of("id") for cell in column.cells}) > 1
        # The title of a mixed list may name only the works, and a sheet's name only its first table.
        titles = [title for title in reversed(table.titles) if len(title) < (16 if is_mixed else 60)]
        over = [*titles, table.sheet] if table.follows_another else [table.sheet, *titles]
        self._stated = next(filter(None, map(kinds_in, [*(each.heading for each in columns.of("id")), *over])), ())
        self._by_file = () if is_mixed else kinds_in(ledger.file.stem)
        self._has_kinds, self._names_kinds = (any(c.mostly(kinds_in) for c in columns.of(m)) for m in ("kind", "name"))

    def of(self, line: Line, name: str, house: str) -> str | None:
        """None for a row that is left out, or that waits for an answer."""
        word = line.text("kind")
        subject = word if word and self._has_kinds else _prefix(name) or self._sheet or name
        answer = self._ledger.answer(*(f"kind:{each}" for each in (name, word, _prefix(name), self._sheet) if each))
        if answer is not None and answer not in KINDS:
            unknown = Text(f"'{answer}' is no kind.", f"「{answer}」という種別はありません。")
            raise UserError(unknown + suggestion(answer, KINDS, else_list=True), Place(key="--kind"))
        found = (answer,) if answer else self._candidates(line, name, house)
        if len(found) != 1:
            option = f"--kind {quote(subject + '=KIND')}"
            self._ledger.ask(Question(f"kind:{subject}", _WHICH.format(id=name, word=subject), KINDS, option))
        elif found[0] == UNUSED:
            self._ledger.note(_LEFT_OUT.format(id=name, word=subject), line.place())
        else:
            self._by_prefix[_prefix(name)] = found[0]
            return found[0]
        return None

    def _candidates(self, line: Line, name: str, house: str) -> tuple[str, ...]:
        own = kinds_in(line.text("kind")) if self._has_kinds else ()
        if own in ((), (LEVELLED,)):
            if house:
                return (HOUSE,)
            if BENCHMARK in kinds_in(name) + kinds_in(line.text("zone")) and not line.filled(*LEVELS):
                return (BENCHMARK,)
        if self._has_kinds and line.text("kind") and (own or not line.filled("target", "initial")):
            return own
        if not own and not self._has_kinds and HOUSE in kinds_in(line.text("name")) and self._names_kinds:
            return (HOUSE,)
        if line.filled("target"):
            return (Kind.WATER_LEVEL.value,)
        if len(stated := kinds_in(self.section) or self._stated) == 1:
            return stated
        if line.filled("initial") or any(column.scale.unit == "mm" for column, _ in line.filled(*LEVELS)):
            return (LEVELLED,)
        if line.filled("pipe_top", "pipe_height"):
            return (Kind.WATER_LEVEL.value,)
        if limited := {kind for column, _ in line.filled(*LEVELS) for kind in kinds_in(column.heading)}:
            return tuple(limited)
        if any(column.scale.datum is Datum.DEPTH for column, _ in line.filled(*LEVELS)):
            return (Kind.WATER_LEVEL.value,)
        if known := self._ledger.site and self._ledger.site.sensor.get(name):
            return (known.kind.value,)
        named = tuple(kind for kind in kinds_in(line.text("name")) if self._names_kinds or kind in stated)
        if not named and _prefix(name) and (alike := self._by_prefix.get(_prefix(name))):
            return (alike,)
        is_a_mark = line.filled("reference") and not line.filled("ground")
        return named or kinds_in(name) or self._by_file or (LEVELLED,) * bool(is_a_mark)


def _prefix(name: str) -> str:
    return re.sub(r"[-_ .]*\d.*", "", name)
