"""Limits that are stated once for a whole kind: in a table of criteria, or in a title or a footnote."""

import re
from collections.abc import Iterable, Iterator

from groundwatch.ingest.files.cells import Row
from groundwatch.ingest.ledger.columns import Columns
from groundwatch.ingest.ledger.line import Line
from groundwatch.ingest.ledger.model import Ledger
from groundwatch.ingest.ledger.tables import Table, words_of
from groundwatch.ingest.ledger.words import HOUSE, LEVELLED, compact, kinds_in
from groundwatch.language import Text
from groundwatch.site import Kind
from groundwatch.site.datums import plain

TILT = "tilt"

_IN_WORDS = re.compile(
    r"(目標(?:地下)?水位|第?[一二三123]次|注意|警戒|限界|許容(?:値|沈下量)|管理(?:基準)?値)"
    r"(?:管理)?(?:基準)?(?:値|水位)?[ :=は]*"
    r"(?:((?:G\.?L|[TAYO]\.?P)\.? ?[-+] ?[\d.]+ ?m?)|([\d.]+ ?[cm]m(?! ?/))|([\d.]+/\d{3,4}))"
)
_ITEMS = ("水位", "沈下", "傾斜")  # by the way in which the value is written
_EVERYWHERE = re.compile(r"|全(?:体|域|工区|地区)|共通|all\w*|common")
_OTHER = re.compile(r"速度|不同|低下量|外|変形|下限|rate|differential|drawdown|outside|distortion")
_USED = Text("taken for all that have no limit of their own: {words}", "個別の管理値がない計器に適用します: {words}")
_NOT_USED = Text("these limits are not used: {words}", "この管理値は使用しません: {words}")


class Common:
    def __init__(self, ledger: Ledger, tables: Iterable[Table]) -> None:
        self._lines: dict[tuple[str, str], Line] = {}  # by kind and zone
        self._all: list[Line] = []
        self.tables = [(table, Columns(ledger, table)) for table in tables]
        for table, columns in self.tables:
            for line in (Line(ledger, table.sheet, columns, row) for row in table.rows):
                zone = "" if _EVERYWHERE.fullmatch(zone := compact(line.text("zone"))) else zone
                self._lines.setdefault((_kind(line), zone), line)
                self._all.append(line)

    def of(self, kind: str, zone: str) -> Line | None:
        kind = LEVELLED if kind == Kind.SETTLEMENT else kind
        return self._lines.get((kind, compact(zone))) or self._lines.get((kind, ""))

    def account(self) -> None:
        for line in self._all:
            words = _USED if line.used else _NOT_USED
            line.ledger.note(words.format(words=" ".join(words_of(line.row))[:80]), line.place())


def _kind(line: Line) -> str:
    item = compact(" ".join(cell for _, cell in line.filled("kind", "name", "side")))
    if _OTHER.search(item) or re.search(r"[cm]m ?/", " ".join(line.row.cells)):
        return ""
    if re.search(r"傾[斜き]|tilt", item):
        return TILT
    found = [LEVELLED if kind == Kind.SETTLEMENT else kind for kind in kinds_in(item)]
    return found[0] if len(found) == 1 and found[0] in (Kind.WATER_LEVEL, LEVELLED, HOUSE) else ""


def in_words(table: Table) -> Iterator[Table]:
    """A table for each kind of which a title says something such as 管理値：一次30mm、二次40mm."""
    cells: dict[str, dict[str, str]] = {}
    for text in map(plain, table.prose):
        if re.search(r"管理(?:基準|値|水位)|目標|許容沈下", text) and not _OTHER.search(text):
            for match in _IN_WORDS.finditer(text):
                heading = match[1] + "管理値" * match[1].endswith("次")
                cells.setdefault(_ITEMS[(match.lastindex or 0) - 2], {}).setdefault(
                    heading, match[match.lastindex or 0]
                )
    for item, found in cells.items():
        headings: list[tuple[str, ...]] = [(each,) for each in ("項目", *found)]
        yield Table(table.sheet, [], headings, [Row(0, [item, *found.values()])])
