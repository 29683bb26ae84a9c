"""The sheet of a levee's works and of its cores' strengths: written for people to fill in, and read back."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from io import BytesIO
from pathlib import Path
from typing import Any, get_args

import tomlkit

from groundwatch.errors import Place, UserError
from groundwatch.ingest.boreholes.building import build
from groundwatch.ingest.files import parse_number
from groundwatch.ingest.files.cells import Row
from groundwatch.ingest.files.source import Source
from groundwatch.ingest.files.text import reading
from groundwatch.language import Language, Text
from groundwatch.site import patching
from groundwatch.site.fields import suggestion
from groundwatch.site.levee_works import CHOICES, ITEMS, WORKS, CoreTest, item_label
from groundwatch.site.levees import Levee

MAX_BYTES = 5_000_000
LEAST_STRENGTH_KPA = 10  # less, but for 0, is a value in N/mm²

_KPA = {"kpa": 1, "kn/m2": 1, "mpa": 1000, "n/mm2": 1000, "mn/m2": 1000, "kgf/cm2": 98.0665}
_UNITS: dict[str, Mapping[str, float]] = {
    "m": {"m": 1, "cm": 0.01, "mm": 0.001},
    "mm": {"mm": 1, "cm": 10},
    "kPa": _KPA,
    "m/s": {"m/s": 1, "m/sec": 1, "cm/s": 0.01, "cm/sec": 0.01},
    "m²/kN": {"m2/kn": 1, "1/kpa": 1, "m2/mn": 0.001, "1/mpa": 0.001},
    "s": {"s": 1, "sec": 1, "秒": 1},
    "%": {"%": 1},
    "": {"本": 1, "列": 1},
}
_COLUMNS = {
    "item": "item|項目",
    "unit": "unit|単位",
    "section": "section|levee|断面名?",
    "core": "core(no)?|borehole|(コア|孔|ボーリング)(番号|名|no)?",
    "position": "position|(採取|試験)?位置|部位",
    "strength": r"(strength|specimen|qu|(一軸)?(圧縮)?強[さ度](qu)?)\d?|供試体\d",
    "remark": r"remarks?|notes?|備考|no|番号",
}
_SUMS = re.compile(r"平均値?|合計|total|mean|average")
_ITEM_HEADINGS = Text("Item|Unit", "項目|単位")
_CORE_HEADINGS = Text(
    "Section|Core|Position|Strength 1 (kPa)|Strength 2 (kPa)|Strength 3 (kPa)",
    "断面|コア番号|採取位置|一軸圧縮強さ1 (kPa)|一軸圧縮強さ2 (kPa)|一軸圧縮強さ3 (kPa)",
)
_ALSO = {
    "上": "top",
    "中": "middle",
    "下": "bottom",
    "上層": "top",
    "中層": "middle",
    "下層": "bottom",
    "三角形": "triangle",
}
_NO_TABLE = Text(
    "has no values under the headings Item, or Core, Position and Strength. Fill in the sheet from the section's "
    "page or from 'groundwatch levee --write-sheet'.",
    "「項目」、または「コア番号・採取位置・一軸圧縮強さ」の見出しの下に値がありません。"
    "断面のページか groundwatch levee --write-sheet で得られるシートに記入してください。",
)
_TOO_LARGE = Text("is larger than 5 MB. Save the tables alone.", "5 MB を超えています。表だけを保存してください。")
_NO_NUMBER = Text("'{cell:.40}' is not a number. Correct it.", "「{cell:.40}」は数値ではありません。直してください。")
_NO_UNIT = Text(
    "the unit '{cell:.40}' does not fit here. Use {unit}.", "単位「{cell:.40}」は使えません。{unit} にしてください。"
)
_NO_CHOICE = Text(
    "'{cell:.40}' is not one of: {choices}.", "「{cell:.40}」は使えません。次から選んでください: {choices}"
)
_NO_ITEM = Text("'{cell:.60}' is no item of the sheet.", "「{cell:.60}」はシートの項目にありません。")
_NO_SECTION = Text(
    "no section is named. Head the column with its id, add a Section column, or give --section.",
    "断面名がありません。見出しに断面の id を書くか、「断面」の列を加えるか、--section を指定してください。",
)
_TWICE = Text("this item is given twice. Keep one.", "同じ項目が2回あります。1つにしてください。")
_OVER_THREE = Text(
    "this core has over three specimens at this position. Give a further set another core name.",
    "同じコア・採取位置の供試体が3個を超えています。追加の組には別のコア番号を付けてください。",
)
_TOO_WEAK = Text(
    "{kpa:g} kPa is too little for a specimen. If the unit is N/mm², say so in the heading.",
    "{kpa:g} kPa は供試体の強度として小さすぎます。単位が N/mm² の場合は、見出しに記入してください。",
)
_NO_CORE = Text("the core has no name. Fill it in.", "コア番号がありません。記入してください。")


def _folded(words: str) -> str:
    return re.sub(r"\s", "", unicodedata.normalize("NFKC", words).lower())


def _plain(words: str) -> str:
    return re.sub(r"[\W_]", "", _folded(words))


_KEYS_IN_ORDER = [(table, key) for table in ITEMS for key in ITEMS[table]]
_LABELS = {item_label(*keys)[language]: keys for keys in _KEYS_IN_ORDER for language in get_args(Language)}
_KEYS = {_plain(label): keys for label, keys in _LABELS.items()}


@dataclass
class Entered:
    """For one section."""

    values: dict[tuple[str, str], Any] = field(default_factory=dict)  # by table and key
    cores: dict[tuple[str, str], list[float]] = field(default_factory=dict)  # by core and position


def read_sheet(path: Path, levees: Sequence[Levee] = (), section: str | None = None) -> list[Levee]:
    """The sections that it names, with its values in place of theirs. What it leaves blank stays as it is."""
    with reading(path):
        if path.is_file() and path.stat().st_size > MAX_BYTES:
            raise UserError(_TOO_LARGE, Place(path))
        grids = Source.open(path).grids
    entered: dict[str, Entered] = {}
    for grid in grids:
        headings: list[str] = []
        for row in grid.rows:
            kinds, place = set(map(_kind_of, row.cells)), Place(path, grid.sheet or None, row.line)
            if "item" in kinds or kinds >= {"core", "position", "strength"}:
                headings, above = row.cells, dict[str, str]()
            elif headings and "item" in map(_kind_of, headings):
                _read_item(row, headings, place, entered, section)
            elif headings and not any(_SUMS.fullmatch(_plain(cell)) for cell in row.cells):
                _read_core(row, headings, place, entered, section, above)
    if not entered:
        raise UserError(_NO_TABLE, Place(path))
    known = {_folded(levee.id): levee for levee in levees}
    return [_merged(known.get(_folded(name)), name, each, path) for name, each in sorted(entered.items())]


def _kind_of(heading: str) -> str | None:
    name = _plain(re.sub(r"[(\[].*", "", _folded(heading[:200])))
    return next((kind for kind, words in _COLUMNS.items() if re.fullmatch(words, name)), None)


def _filled(row: Row, headings: Sequence[str], kind: str | None) -> Iterator[tuple[int, str]]:
    for index, cell in enumerate(row.cells):
        if cell.strip("-－―‐ー–") and _kind_of(headings[index] if index < len(headings) else "") == kind:
            yield index, cell


def _read_item(
    row: Row, headings: Sequence[str], place: Place, entered: dict[str, Entered], section: str | None
) -> None:
    label, unit = (next(_filled(row, headings, kind), (0, ""))[1] for kind in ("item", "unit"))
    for index, cell in _filled(row, headings, None):
        at, heading = replace(place, column=index + 1), headings[index] if index < len(headings) else ""
        if (keys := _KEYS.get(_plain(label))) is None:
            raise UserError(_NO_ITEM.format(cell=label) + suggestion(label, _LABELS), place)
        if not (name := section if _plain(heading) in ("value", "値") else heading):
            raise UserError(_NO_SECTION, at)
        own = ITEMS[keys[0]][keys[1]][1]
        value = _choice(cell, own, at) if isinstance(own, tuple) else _number(cell, unit, own, at)
        if entered.setdefault(name, Entered()).values.setdefault(keys, value) != value:
            raise UserError(_TWICE, at)


def _read_core(
    row: Row,
    headings: Sequence[str],
    place: Place,
    entered: dict[str, Entered],
    section: str | None,
    above: dict[str, str],
) -> None:
    """A row for each position or for each specimen. A merged cell is filled in its first row only."""
    said = {kind: cell for kind in ("section", "core", "position") for _, cell in _filled(row, headings, kind)}
    strengths = list(_filled(row, headings, "strength"))
    if not strengths or _folded(strengths[0][1]).strip("()[]") in _KPA:
        above |= {f"unit{index}": cell for index, cell in strengths}
    said = {kind: cell for kind, cell in said.items() if cell not in ("〃", "同上")}
    if said.get("core", above.get("core")) != above.get("core"):
        above.pop("position", None)
    above |= said
    for index, cell in [each for each in strengths if each[1] != above.get(f"unit{each[0]}")]:
        if not (name := above.get("section", section)) or "core" not in above:
            raise UserError(_NO_CORE if name else _NO_SECTION, place)
        key = above["core"], _choice(above.get("position", ""), ("top", "middle", "bottom"), place)
        unit = above.get(f"unit{index}") or "".join(re.findall(r"[(\[].*", _folded(headings[index])))
        specimens = entered.setdefault(name, Entered()).cores.setdefault(key, [])
        specimens.append(_number(cell, unit, "kPa", replace(place, column=index + 1)))
        if 0 < specimens[-1] < LEAST_STRENGTH_KPA:
            raise UserError(_TOO_WEAK.format(kpa=specimens[-1]), place)
        if len(specimens) > 3:
            raise UserError(_OVER_THREE, place)


def _choice(cell: str, choices: Sequence[str], place: Place) -> str:
    said = _ALSO.get(_plain(cell), _plain(cell))
    if found := next((choice for choice in choices if said in (CHOICES[choice].en, CHOICES[choice].ja)), None):
        return found
    raise UserError(
        _NO_CHOICE.format(cell=cell, choices=Text(", ", "、").join(map(CHOICES.__getitem__, choices))), place
    )


def _number(cell: str, stated: str, unit: str, place: Place) -> float:
    """In the item's unit. One beside the number comes before that of the row or the heading."""
    parts = re.fullmatch(r"(.*?\d\.?)([a-df-z%本列秒].*)?", _folded(cell[:100]))
    stated = ((parts and parts[2]) or _folded(stated)).strip("()[]")
    if (factor := _UNITS[unit].get(stated) if stated else 1) is None:
        raise UserError(_NO_UNIT.format(cell=stated, unit=unit or Text("none", "単位なし")), place)
    number = parse_number(parts[1]) if parts else None
    if parts and number is None and (unit, factor) == ("kPa", 1):  # 1,050 kPa is never 1.05
        number = parse_number(parts[1], ".")
    if number is None:
        raise UserError(_NO_NUMBER.format(cell=cell), place)
    return float(f"{number * factor:.12g}")


def _merged(levee: Levee | None, name: str, entered: Entered, path: Path) -> Levee:
    keys: dict[str, Any] = levee.model_dump(exclude_unset=True) if levee else {"id": name}
    for (table, key), value in entered.values.items():
        keys.setdefault(table, {})[key] = value
    cores = {(test.core, test.position): test.strengths_kpa for test in (levee.cores if levee else ())} | entered.cores
    keys["cores"] = [{"core": core, "position": at, "strengths_kpa": kpa} for (core, at), kpa in cores.items()]
    try:
        return build(Levee, Place(), **keys)
    except UserError as error:
        table, _, key = (error.place.key or "").partition(", ")
        item = item_label(table, key) if key in ITEMS.get(table, ()) else WORKS.get(table, Text(table, table))
        raise UserError(Text(f"{name}, ", f"{name}、") + item + Text(": ", ": ") + error.text, Place(path)) from None


def apply_sheet(document: tomlkit.TOMLDocument, levees: Sequence[Levee]) -> None:
    """Put the works of these sections into a site file, and add the sections that it lacks."""
    for levee in levees:
        entry = next((each for each in document.get("levees", ()) if each["id"] == levee.id), None)
        entry = patching.append(document, ["levees"], {"id": levee.id}) if entry is None else entry
        given = levee.model_dump(mode="json", exclude_unset=True)
        for table, key in [keys for keys in _KEYS_IN_ORDER if keys[1] in given.get(keys[0], ())]:
            if patching.value_at(entry, [table, key]) != given[table][key]:
                patching.put(entry, [table, key], given[table][key])
        written = [CoreTest.model_validate(test.unwrap()) for test in entry.get("cores", ())]
        if written != list(levee.cores):
            patching.put(entry, ["cores"], None)
            for test in given["cores"]:
                patching.append(entry, ["cores"], test)
            entry["cores"].multiline(True)


def write_sheet(levees: Sequence[Levee], language: Language, blank_id: str = "L1") -> bytes:
    """A column for each section, filled with what is known."""
    from xlsxwriter import Workbook

    as_typed = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    given = {levee.id: levee.model_dump(exclude_unset=True) for levee in levees} or {blank_id: {}}
    with Workbook(content := BytesIO(), as_typed) as book:
        bold = book.add_format({"bold": True, "bg_color": "#E9ECF0", "bottom": 1, "align": "center"})
        centred = book.add_format({"align": "center"})
        works, cores = (
            book.add_worksheet(name[language]) for name in (Text("Works", "諸元"), Text("Cores", "コア試験"))
        )
        works.write_row(0, 0, [*_ITEM_HEADINGS[language].split("|"), *given], bold)
        for line, (table, key) in enumerate(_KEYS_IN_ORDER, 1):
            unit, values = ITEMS[table][key][1], [keys.get(table, {}).get(key) for keys in given.values()]
            if isinstance(unit, tuple):
                words = [CHOICES[choice][language] for choice in unit]
                works.data_validation(line, 2, line, 1 + len(given), {"validate": "list", "source": words})
                unit, values = " / ".join(words), [value and CHOICES[value][language] for value in values]
            works.write_row(line, 0, [item_label(table, key)[language], unit, *values])
        cores.write_row(0, 0, _CORE_HEADINGS[language].split("|"), bold)
        tests = [(levee.id, t.core, str(t.position), t.strengths_kpa) for levee in levees for t in levee.cores]
        blanks = [(next(iter(given)), f"No.{n}", at, ()) for n in (1, 2, 3) for at in ("top", "middle", "bottom")]
        for line, (name, core, at, kpa) in enumerate(tests or blanks, 1):
            cores.write_row(line, 0, [name, core, CHOICES[at][language], *kpa])
        for sheet, widths in ((works, (56, 20, *[14] * len(given))), (cores, (12, 12, 12, 22, 22, 22))):
            for column, width in enumerate(widths):
                sheet.set_column(column, column, width, centred if column else None)
            sheet.freeze_panes(1, 0)
            sheet.fit_to_pages(1, 0)
    return content.getvalue()
