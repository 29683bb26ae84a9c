"""Small changes to a site file's tomlkit document, written as a person would write them."""

from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import AoT, Comment, InlineTable, Table, Whitespace


def value_at(table: Any, keys: Sequence[str]) -> Any:
    for key in keys:
        table = table.get(key) if isinstance(table, Mapping) else None
    return table


def put(table: Any, keys: Sequence[str], value: Any) -> None:
    """None removes the key, and an inline table that it leaves empty. A comment beside the key stays."""
    first, *rest = keys
    if rest:
        if first not in table and value is not None:
            _set(table, first, tomlkit.table() if isinstance(table, tomlkit.TOMLDocument) else tomlkit.inline_table())
        if first in table:
            put(table[first], rest, value)
            if isinstance(table[first], InlineTable) and not table[first]:
                del table[first]
    elif value is None:
        table.pop(first, None)
    elif isinstance(value, Mapping) and isinstance(table.get(first), Table):
        for key in {**table[first], **value}:
            put(table[first], [key], value.get(key))
    else:
        _set(table, first, _inline(value))


def append(parent: Any, keys: Sequence[str], entry: Mapping[str, Any]) -> Any:
    """Add an entry to a list of tables, however that is written, and give the entry."""
    *outer, key = keys
    is_top = isinstance(parent, tomlkit.TOMLDocument)
    for name in outer:
        parent = parent.setdefault(name, tomlkit.table(is_super_table=True))
    if key not in parent:
        _set(parent, key, tomlkit.aot() if is_top and not isinstance(parent, InlineTable) else tomlkit.array())
    if isinstance(listed := parent[key], AoT):
        (table := tomlkit.table()).update({name: _inline(value) for name, value in entry.items()})
        for item in _take_trailing(listed[-1]) if listed else ():
            table.add(item)
        if not listed or not listed[-1].as_string().endswith("\n\n"):
            table.trivia.indent = "\n"
        listed.append(table)
    else:
        listed.append(_inline(entry))
    return listed[-1]


def remove(document: tomlkit.TOMLDocument, keys: Sequence[str], index: int) -> None:
    """The comments that follow an entry are about what comes next, so they stay."""
    listed = value_at(document, keys)
    after = _take_trailing(listed[index]) if isinstance(listed, AoT) else []
    del listed[index]
    if any(isinstance(item, Comment) for item in after):
        if index < len(listed):
            listed[index].trivia.indent = "".join(item.as_string() for item in after) + listed[index].trivia.indent
        else:
            for item in after:
                (listed[-1] if listed else document).add(item)


def _set(table: Any, key: str, value: Any) -> None:
    """A new key goes before the comments that end its table."""
    is_plain = isinstance(table, Table) and not any(isinstance(item, Table | AoT) for _, item in table.value.body)
    trailing = _take_trailing(table) if is_plain and not isinstance(value, AoT) else []
    table[key] = value
    for item in trailing:
        table.add(item)


def _take_trailing(table: Table) -> list[Comment | Whitespace]:
    """tomlkit counts the comments before the next heading as this table's, or as those of the last one inside it."""
    body, taken = table.value.body, []
    while body and isinstance(item := body[-1][1], Comment | Whitespace):
        taken.append(item)
        body.pop()
    inner = body[-1][1] if body and not taken else None
    inner = inner[-1] if isinstance(inner, AoT) and inner else inner
    return _take_trailing(inner) if isinstance(inner, Table) else taken[::-1]


def _inline(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return value
    (table := tomlkit.inline_table()).update(value)
    return table
