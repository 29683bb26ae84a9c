"""Writing a ledger's changes into the site file, around its comments and through its defaults."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

import tomlkit
from tomlkit.items import Table

from groundwatch.ingest.files.text import printable
from groundwatch.ingest.ledger.changing import Change, same
from groundwatch.ingest.ledger.model import Entry
from groundwatch.ingest.ledger.site_file import all_keys, written
from groundwatch.site.defaults import Defaults
from groundwatch.site.fields import entries, parse_duration
from groundwatch.site.patching import append, put, remove


def apply_changes(document: tomlkit.TOMLDocument, found: Sequence[Change]) -> None:
    """A value that changes alike for all who inherit it is changed in its default."""
    listed = {(table, each["id"]): each for table in ("sensors", "houses") for each in entries(document, table)}
    edits = {(each.table, each.id, each.key): each.after for each in found if each.key and each.table != "site"}
    defaults = Defaults(document)
    before = {place: defaults.inherited(place[0], entry) for place, entry in listed.items()}
    for change in sorted(found, key=lambda change: change.table != "houses"):  # which makes its gauges corners
        if change.table == "site":
            document["site"][change.key] = change.after
        elif change.action == "remove":
            remove(document, [change.table], [each["id"] for each in entries(document, change.table)].index(change.id))
            del listed[change.table, change.id]
        elif change.action == "add" and change.table != "sensors":
            _add(document, change, Defaults(document))
        elif change.action == "set" and change.key in (
            "kind",
            "zone",
            "outside_wall",
            "corners",
            "initial_elevation_m",
        ):
            _set(listed[change.table, change.id], change.key, change.after)  # these decide what it inherits
    defaults = Defaults(document)
    for (table, name), entry in listed.items():  # a new zone must not bring changes that the preview did not show
        had, has = before[table, name], defaults.inherited(table, entry)
        for key in [key for key in had | has if key not in entry and had.get(key) != has.get(key)]:
            edits.setdefault((table, name, key), _plain(key, had.get(key)))
    _move_defaults(defaults, listed, edits)
    for (table, name, key), value in edits.items():
        inherited = _plain(key, defaults.inherited(table, listed[table, name]).get(key, False))
        wanted = False if value is None else value
        _set(listed[table, name], key, None if same(inherited, wanted) else wanted)
    for change in (each for each in found if each.action == "add" and each.table == "sensors"):
        _add(document, change, defaults)


def _move_defaults(
    defaults: Defaults, listed: Mapping[tuple[str, str], Any], wanted: Mapping[tuple[str, str, str], Any]
) -> None:
    heirs: dict[tuple[int, str], list[Any]] = {}
    for (table, name), entry in listed.items():
        for key, number in defaults.sources(table, entry).items():
            if key not in entry:
                heirs.setdefault((number, key), []).append(wanted.get((table, name, key)))
    for (number, key), values in heirs.items():
        if values[0] is not None and len(values) > 1 and all(same(values[0], each) for each in values):
            _set(defaults.tables[number], key, values[0])


def _plain(key: str, item: Any) -> Any:
    value = item.unwrap() if hasattr(item, "unwrap") else item
    return parse_duration(value) if key == "interval" and value else value


def _set(entry: Any, key: str, value: Any) -> None:
    put(entry, [key], None if value is None else tomlkit.value(written(value)))


def _add(document: tomlkit.TOMLDocument, change: Change, defaults: Defaults) -> None:
    """What the ledger has no column for takes the site's default."""
    keys: dict[str, Any] = {"id": change.id}
    remarks = ""
    if isinstance(entry := change.after, Entry):
        inherited = {key: _plain(key, each) for key, each in defaults.inherited(change.table, all_keys(entry)).items()}
        stated = all_keys(entry) | {
            key: False for key, each in entry.keys.items() if (each is None or each is False) and inherited.get(key)
        }
        if entry.assumed.get("read_by_hand") is False and inherited.get("read_by_hand"):
            stated["read_by_hand"] = False
        if stated.get("read_by_hand") is False and inherited.get("read_by_hand"):
            stated.setdefault("interval", timedelta(hours=1))
        elif "interval" in entry.assumed and inherited.get("read_by_hand") and "interval" in inherited:
            del stated["interval"]
        keys, remarks = {key: each for key, each in stated.items() if not same(inherited.get(key), each)}, entry.remarks
    added = append(document, [change.table], {key: tomlkit.value(written(each)) for key, each in keys.items()})
    if remarks and isinstance(added, Table):
        added.comment(printable(remarks))
