"""Reading a whole ledger: each row's kind, its coordinate system, and what is left out."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from groundwatch.errors import Place, UserError
from groundwatch.ingest.files.cells import Row, clean
from groundwatch.ingest.files.text import Unreadable, reading, shown
from groundwatch.ingest.ledger import values
from groundwatch.ingest.ledger.column import NUMERIC
from groundwatch.ingest.ledger.columns import Columns
from groundwatch.ingest.ledger.common import TILT, Common, in_words
from groundwatch.ingest.ledger.houses import Corner, Houses
from groundwatch.ingest.ledger.kinds import Kinds
from groundwatch.ingest.ledger.line import Line
from groundwatch.ingest.ledger.model import Entry, Ledger
from groundwatch.ingest.ledger.positions import settle_positions
from groundwatch.ingest.ledger.rows import SURVEY_INTERVAL, sensor
from groundwatch.ingest.ledger.tables import Table, read_book, words_of
from groundwatch.ingest.ledger.words import BENCHMARK, HOUSE, KINDS, LEVELLED, compact, kinds_in
from groundwatch.language import Text
from groundwatch.site import Kind, Site
from groundwatch.site.mistakes import Mistakes
from groundwatch.site.times import system_clock

MOST_MISTAKES = 30

_BARE_ID = re.compile(r"[A-Za-z][-\w. ]{0,9}\d", re.ASCII)
_ZONE_SHEET = re.compile(r"(?!全)\w{1,6}(?:工区|ブロック|街区)|(?i:zone|block) ?\w{1,2}")
_TOTAL = re.compile(
    r"[合小総]?計(?:\d.*)?|以上|以下余白|(?:sub)?total.*|(?:記入)?例\W.*|[※注].*|notes?\W.*", re.IGNORECASE
)
_NO_TABLE = Text(
    "has no list of instruments. It needs a row of headings, such as 計器番号 and X座標, with an instrument in each "
    "row below. 'groundwatch ledger blank FILE' writes a ledger to fill in.",
    "計器の一覧が見つかりません。「計器番号」「X座標」などの見出しの下に、1行に1台ずつ記入してください。"
    "'groundwatch ledger blank FILE' で様式を作成できます。",
)
_NO_SHEET = Text("left out, as it is hidden or has no list of instruments", "非表示か、計器の一覧がないため除きました")
_NO_ROW = Text("left out, as it is no instrument: {words}", "計器の行ではないため除きました: {words}")
_STRUCK = Text("left out, as it is struck through: {words}", "取り消し線があるため除きました: {words}")
_HIDDEN = Text("its {count} hidden rows are read too, as a filter may hide them", "非表示の {count} 行も読み込みました")
_NO_LIMITS = Text(
    "No limit or target was found for: {names}. Add them on the page or as [[defaults]].",
    "管理値・目標水位がありません: {names}。状況ページか [[defaults]] で設定してください。",
)
_NO_ID = Text(
    "this row has no id. Give it one, or delete the row", "この行には番号がありません。記入するか、行を削除してください"
)
_NO_HEIGHT = Text("the benchmark {id} has no elevation, and is left out", "基準点 {id} は標高がないため除きました")
_FILLED = Text(
    "blank cells under '{heading}' take the value above. Write - for none",
    "「{heading}」の空欄は、上の行と同じとみなしました。該当なしは - と記入してください",
)
_TWICE = Text(
    "'{id}' is also at {place}, with other values. Give each instrument its own id",
    "「{id}」は {place} にもあり、内容が異なります。別々の番号にしてください",
)
_SECTION = Text("taken as a heading over the rows below: {words}", "以下の行の見出しとみなしました: {words}")
_NOT_ASKED = Text(
    "the ledger has no '{name}'. Check the spelling.", "台帳に「{name}」はありません。表記を確認してください。"
)
_QUARTERLY = Text(
    "Levelled points with no stated frequency are expected every {days} days or sooner.",
    "観測頻度の記載がない沈下観測点は、{days} 日以内ごとの測量とみなします。",
)
_NO_RAIN = Text(
    "No rain gauge is listed. For the weather agency's files, add one with the id 降水量, or drop a file on the page.",
    "雨量計がありません。気象庁のファイルを使うには、番号が「降水量」の雨量計を加えるか、状況ページから取り込みます。",
)
_NO_STAGES = Text(
    "Enter the stages of lowering on the page. Until then the targets hold from the first reading.",
    "水位低下の段階を、画面で登録してください。それまでは、目標水位を観測開始時から適用します。",
)
_OUTSIDE = Text("Outside the wall: {names}", "区域外（止水壁外）の観測井: {names}")


def read_ledger(
    path: Path, answers: Mapping[str, str] | None = None, site: Site | None = None, now: datetime | None = None
) -> Ledger:
    """Read it again with the answers to its questions, until it has none. `site` is the one that it is to change."""
    ledger = Ledger(path, answers or {}, site)
    today = (now or system_clock()).astimezone(site.tz if site else ZoneInfo("Asia/Tokyo")).date()
    with reading(path):
        book = read_book(path)
        if not any(table.rows for table in book.tables):
            raise Unreadable(_NO_TABLE)
    headings = "".join(part for table in book.tables for parts in table.headings for part in parts)
    ledger.language = "ja" if re.search(r"[ぁ-ヿ一-鿿]", headings) else "en"
    ledger.title = _site_name(book.prose)
    for sheet in book.left_out:
        ledger.note(_NO_SHEET, Place(sheet=sheet))
    houses, said = Houses(), list(book.prose)
    for sheet, count in book.hidden_rows.items():
        ledger.note(_HIDDEN.format(count=count), Place(sheet=sheet))
    common = Common(ledger, (table for table in book.tables if table.is_common))
    noted = []
    for table in (table for table in book.tables if table.rows and not table.is_common):
        noted.append(Common(ledger, in_words(table)))
        reader = _Reader(ledger, table, today, [noted[-1], common])
        reader.read(houses)
        ledger.columns += reader.columns.understood()
        ledger.level_names = reader.columns.level_names() | ledger.level_names
        said += [column.heading for column in reader.columns.all] + table.prose
        said += [f"{cell} 座標系 {cell}" for column in reader.columns.of("plane_zone") for cell in set(column.cells)]
    houses.add_to(ledger)
    ledger.columns += [column for _, columns in common.tables for column in columns.understood()]
    for _, columns in common.tables:
        ledger.level_names = columns.level_names() | ledger.level_names
    for each in (*noted, common):
        each.account()
    settle_positions(ledger, said)
    for key in ledger.answers.keys() - ledger.answered:
        option, _, name = key.partition(":")
        raise UserError(_NOT_ASKED.format(name=name), Place(path, key=f"--{option}"))
    if ledger.mistakes and not ledger.questions:
        raise Mistakes(path, list({str(each): each for each in ledger.mistakes}.values())[:MOST_MISTAKES])
    if not (ledger.entries or ledger.questions):
        raise UserError(_NO_TABLE, Place(path))
    _sum_up(ledger)
    return ledger


class _Reader:
    def __init__(self, ledger: Ledger, table: Table, today: date, common: list[Common]) -> None:
        self.ledger, self.table, self.today, site = ledger, table, today, ledger.site
        self.columns, self._common = Columns(ledger, table), common
        self._kinds = Kinds(ledger, table, self.columns)
        is_a_zones = _ZONE_SHEET.fullmatch(table.sheet) and not (kinds_in(table.sheet) or self.columns.of("zone"))
        self._zone = table.sheet if is_a_zones else ""  # or from a row of its own
        # The reader makes full-width letters plain, and the site's ids must be found all the same.
        names = [*site.points, *(zone.id for zone in site.zones)] if site else []
        self._known = {" ".join(clean(name).split()): name for name in names} | {name: name for name in names}

    def read(self, houses: Houses) -> None:
        ids = [cell for column in self.columns.of("id") for cell in column.cells]
        is_each_houses_own = 2 * len(set(ids)) <= len(ids)  # none, or A to D for every house
        for line in self._lines():
            house = self._known.get(line.text("house"), line.text("house"))
            bearing, name = line.text("corner"), line.text("id")
            if house and (name or bearing) and is_each_houses_own:
                name = f"{house}-{name or bearing}"
            points = [(name, bearing)] if name else [(cell, c.parts[-1]) for c, cell in line.filled("corner_id")]
            if house:
                houses.lines[house].append(line)
            elif not points:
                self.ledger.refuse(_NO_ID, line.place())
            for name, bearing in points:
                if not (kind := self._kinds.of(line, name := self._known.get(name, name), house)):
                    continue
                point = sensor(line, name, kind, self._stated_for(kind, line), self.today)
                if kind == BENCHMARK and point.keys.get("initial_elevation_m") is None:
                    self.ledger.note(_NO_HEIGHT.format(id=name), line.place())
                elif (point := self._add(point)).keys["kind"] == Kind.SETTLEMENT:
                    houses.corners[house].append(Corner(line, point, bearing, self._stated_for(TILT, line)))

    def _stated_for(self, kind: str, line: Line) -> Line | None:
        return next(filter(None, (each.of(kind, line.text("zone") or self._zone) for each in self._common)), None)

    def _lines(self) -> Iterator[Line]:
        """The rows of instruments, with what a merged cell or a row above says for them."""
        above, keys = [""] * len(self.table.headings), self.columns.of("id", "house", "corner_id")
        for row in self.table.rows:
            line = Line(self.ledger, self.table.sheet, self.columns, Row(row.line, cells := list(row.cells)))
            said, shortened = words_of(row), " ".join(words_of(row))[:60]
            is_alone = len(said) == 1 and not (line.text("id") and _BARE_ID.fullmatch(said[0]))
            has_facts = line.filled("latitude", *NUMERIC, "corner")
            is_total = any(_TOTAL.fullmatch(cell) for cell in (said[0], line.text("id")))
            struck = [c for c in self.columns.all if (row.line, c.index) in self.table.struck and cells[c.index]]
            if any(column in struck for column in self.columns.of("id") or keys):
                self.ledger.note(_STRUCK.format(words=shortened), line.place())
                continue
            for column in struck:
                self.ledger.note(_STRUCK.format(words=cells[column.index][:60]), line.place(column))
                cells[column.index] = ""
            if is_alone and not is_total and self._take_section(said[0]):
                self.ledger.note(_SECTION.format(words=shortened), line.place())
            elif is_alone or is_total or not (has_facts or any(cells[column.index] for column in keys)):
                if said != [line.text("number")]:  # a numbered line that was never filled in
                    self.ledger.note(_NO_ROW.format(words=shortened), line.place())
            else:
                self._fill_down(line, above)
                above = cells
                yield line

    def _take_section(self, words: str) -> bool:
        if len(words) < 30 and kinds_in(words):
            self._kinds.section = words
        elif (
            len(words) < 30 and re.search(r"工区|ブロック|街区|(?i:zone|block)", words) and not self.columns.of("zone")
        ):
            self._zone = words.strip("【】[]<>■●○◆() ")
        else:
            return False
        return True

    def _fill_down(self, line: Line, above: list[str]) -> None:
        """A value that heads a run of blanks, and never stands twice, is meant for the whole run."""
        cells = line.row.cells
        same_house = bool(self.columns.of("house")) and not line.text("house") and not self.columns.of("kind")
        for column in self.columns.of("house", "owner", "zone", "kind"):
            heads_runs = column.is_unique and bool(self.table.rows[0].cells[column.index])
            fits = {
                "house": same_house and heads_runs,
                "owner": same_house,
                "zone": same_house or (heads_runs and not self.table.knows_merges),
                "kind": heads_runs,
            }
            if fits[column.meaning] and above[column.index] and not cells[column.index]:
                cells[column.index] = above[column.index]
                self.ledger.note(_FILLED.format(heading=column.heading), Place(sheet=self.table.sheet or None))

    def _add(self, entry: Entry) -> Entry:
        """A house's corner may be listed among the points too."""
        keys = entry.keys
        if self._zone:
            keys["zone"] = self._zone
        if entry.kind == BENCHMARK and BENCHMARK in kinds_in(keys.get("zone") or ""):
            keys["zone"] = None
        keys |= {key: self._known.get(keys[key], keys[key]) for key in ("zone", "paired_well") if keys.get(key)}
        first = self.ledger.entries.setdefault(entry.id, entry)
        given = {key: value for key, value in keys.items() if value is not None}
        if any(first.keys.get(key) not in (None, value) for key, value in given.items() if key != "name"):
            self.ledger.refuse(_TWICE.format(id=entry.id, place=shown(first.place)), entry.place)
        elif first is not entry:
            first.keys = keys | {key: value for key, value in first.keys.items() if value is not None}
            if HOUSE not in (first.kind, entry.kind):
                self.ledger.note(Text(f"{entry.id} is listed twice", f"{entry.id} が重複しています"), entry.place)
        return first


def _site_name(prose: list[str]) -> str:
    """The first title, without its words for the ledger itself."""
    for title in prose:
        title = re.sub(r"^(?:業務名|工事名|件名|事業名|(?i:project|site)) ?:? ?", "", title)
        name = re.sub(
            r"\S*(?:台帳|一覧表?|リスト).*|"
            r"[-–:, ]*(?i:(?:monitoring )?instrument\w* (?:ledger|register|schedule|list)).*",
            "",
            title,
        )
        if (name := name.strip()) and ":" not in name and not values.plane_zones(name) and len(compact(name)) > 3:
            return "" if len(name) < 12 and kinds_in(name) else name[:200]
    return ""


def _sum_up(ledger: Ledger) -> None:
    entries = ledger.entries.values()
    counts = Counter(KINDS[each.kind] if each.table == "sensors" else Text("House", "家屋") for each in entries)
    ledger.summary = Text(", ", "、").join(kind + Text(f": {count}", f" {count}") for kind, count in counts.items())
    if outside := [each.id for each in entries if each.keys.get("outside_wall")]:
        ledger.note(_OUTSIDE.format(names=", ".join(outside)))
    if any(each.assumed.get("interval") == SURVEY_INTERVAL for each in entries):
        ledger.note(_QUARTERLY.format(days=SURVEY_INTERVAL.days))
    judged = [e for e in entries if e.kind in (Kind.WATER_LEVEL, Kind.SETTLEMENT, LEVELLED) and e.id not in outside]
    limited = {e.kind for e in judged if any(map(e.keys.get, ("target_depth_m", "limits_depth_m", "limits_mm")))}
    if ledger.site is None and (kinds := dict.fromkeys(KINDS[e.kind] for e in judged if e.kind not in limited)):
        ledger.note(_NO_LIMITS.format(names=Text(", ", "、").join(kinds)))
    if ledger.site is None and any(each.keys.get("target_depth_m") for each in entries):
        ledger.note(_NO_STAGES)
        if all(each.kind != Kind.RAIN for each in entries):
            ledger.note(_NO_RAIN)
