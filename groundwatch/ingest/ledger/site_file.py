"""A new site file from a ledger, with what its instruments share written once."""

import re
from collections import Counter
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

import tomlkit

from groundwatch.errors import Place, UserError
from groundwatch.ingest.files.text import printable
from groundwatch.ingest.ledger.model import Entry, Ledger
from groundwatch.ingest.ledger.words import LEVELS
from groundwatch.language import Text
from groundwatch.site import parse_site
from groundwatch.site.defaults import CORNER, HOUSE, Defaults
from groundwatch.site.mistakes import Mistakes

_SHARED = (
    *("target_depth_m", "limits_depth_m", "limits_drawdown_m", "limits_mm", "limits_tilt_per_mille"),
    *("measures", "read_by_hand", "interval"),
)
_COMMENTS = {
    "site": Text(
        "Made from the ledger {file}. Change it here, on the status page, or with 'groundwatch ledger'.",
        "計器台帳 {file} から作成。このファイル、状況ページ、または 'groundwatch ledger' で変更できます。",
    ),
    "defaults": Text(
        "What all of a kind share, unless an entry says otherwise. Water levels are depths (GL−).",
        "種別・工区ごとの既定値。個別の指定が優先します。水位は地表からの深さ（GL−）です。",
    ),
    "sensors": Text("The instruments. Elevations are in T.P.", "計器。標高は T.P. です。"),
    "houses": Text("Corners are in metres east and north.", "家屋。隅の位置は東向き x、北向き y（m）です。"),
}


def site_text(ledger: Ledger, site_id: str) -> str:
    ledger.require_answers()
    entries = list(ledger.entries.values())
    wanted = {entry.id: all_keys(entry) for entry in entries}
    about = {"id": site_id, "name": ledger.title or None, "timezone": "Asia/Tokyo", "language": ledger.language}
    zones = dict.fromkeys(keys["zone"] for keys in wanted.values() if keys.get("zone"))
    defaults = _defaults(entries, wanted)
    blocks = {
        "site": [block("[site]", about | {"plane_zone": ledger.plane_zone})],
        "levels": [block("[levels]", names)] if (names := _level_names(ledger)) else [],
        "groundwater": [block("[groundwater]", {"limits_follow_stages": True})]
        * any("limits_depth_m" in keys for keys in wanted.values()),
        "zones": [block("[[zones]]", {"id": zone}) for zone in zones],
        "defaults": [block("[[defaults]]", table) for table in defaults.tables],
        "sensors": [],
        "houses": [],
    }
    for entry in entries:
        keys = own_keys(wanted[entry.id], defaults.inherited(entry.table, wanted[entry.id]))
        blocks[entry.table].append(block(f"[[{entry.table}]]", keys, entry.remarks))
    for name, comment in _COMMENTS.items():
        if blocks[name]:
            blocks[name][0] = (
                f"# {printable(comment.format(file=ledger.file.name)[ledger.language])}\n{blocks[name][0]}"
            )
    text = "\n".join(each for listed in blocks.values() for each in listed)
    check(text, ledger)
    return text


def _level_names(ledger: Ledger) -> dict[str, str]:
    """None, where its sheets give one name to two levels."""
    names = {level: ledger.level_names[level] for level in LEVELS if level in ledger.level_names}
    return names if len(set(names.values())) == len(names) else {}


def check(text: str, ledger: Ledger) -> None:
    """Raise a site file's mistakes, each at the ledger's row that it comes from."""

    def moved(mistake: UserError) -> UserError:
        named = re.match(r"(?:sensors|houses) '(.*)'", mistake.place.key or "")
        entry = ledger.entries.get(named[1]) if named else None
        place = entry.place if entry else Place()
        return UserError(mistake.text, Place(None, place.sheet, place.line, None, printable(mistake.place.key or "")))

    try:
        parse_site(text)
    except Mistakes as found:
        raise Mistakes(ledger.file, [moved(each) for each in found.mistakes]) from None


def all_keys(entry: Entry) -> dict[str, Any]:
    """Of a new entry."""
    keys = {"id": entry.id} | entry.keys
    keys |= {key: value for key, value in entry.assumed.items() if keys.get(key) is None}
    if keys.get("initial_elevation_m") is not None:
        keys["measures"] = "elevation"
    if entry.table == "houses":
        keys["corners"] = keys.pop("corners")
    return {key: value for key, value in keys.items() if value is not None and value is not False}


def own_keys(wanted: Mapping[str, Any], inherited: Mapping[str, Any]) -> dict[str, Any]:
    declined = {key: False for key, value in inherited.items() if value is not False and key not in wanted}
    return {key: value for key, value in wanted.items() if inherited.get(key) != value} | declined


def block(header: str, keys: Mapping[str, Any], remarks: str = "") -> str:
    lines = [f"{key} = {written(value)}\n" for key, value in keys.items() if value is not None]
    return header + (f"  # {printable(remarks)}" if remarks else "") + "\n" + "".join(lines)


def written(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {written(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return "[\n" + "".join(f"  {written(each)},\n" for each in value) + "]"
    if isinstance(value, timedelta):
        return f'"{duration(value)}"'
    return value.isoformat() if isinstance(value, date) else str(tomlkit.item(value).as_string())


def duration(value: timedelta) -> str:
    seconds = round(value.total_seconds())
    return next(
        f"{seconds // size}{unit}"
        for unit, size in (("d", 86400), ("h", 3600), ("min", 60), ("s", 1))
        if not seconds % size
    )


def _defaults(entries: list[Entry], wanted: Mapping[str, dict[str, Any]]) -> Defaults:
    """For each kind, and then for each of its zones, what most of its members have and would not inherit."""
    houses = [wanted[entry.id] for entry in entries if entry.table == "houses"]
    defaults, corners = Defaults({"houses": houses}), {each["sensor"] for house in houses for each in house["corners"]}
    groups: dict[tuple[str, str | None], list[Entry]] = {}
    for entry in entries:
        kind = HOUSE if entry.table == "houses" else CORNER if entry.id in corners else entry.keys["kind"]
        for zone in dict.fromkeys([None, wanted[entry.id].get("zone")]):
            groups.setdefault((kind, zone), []).append(entry)
    for (kind, zone), members in sorted(groups.items(), key=lambda group: (group[0][0] == CORNER, bool(group[0][1]))):
        table: dict[str, Any] = {"kind": kind} | ({"zone": zone} if zone else {})
        before = [(wanted[each.id], defaults.inherited(each.table, wanted[each.id])) for each in members]
        for key in _SHARED:
            heirs = [(keys, has) for keys, has in before if defaults.fits(key, keys.get(key, "elevation"), keys)]
            spelt = Counter(written(keys.get(key, False)) for keys, _ in heirs)
            for usual, count in spelt.most_common(1):
                agree = sum(keys.get(key, False) == has.get(key, False) for keys, has in heirs)
                if count > max(agree, 1):
                    table[key] = next(v for keys, _ in heirs if written(v := keys.get(key, False)) == usual)
        if table.keys() - {"kind", "zone"}:
            defaults.tables.append(table)
    return defaults
