"""What differs between two versions of a site. A changed default shows at the points that it moves."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo
from itertools import zip_longest
from typing import Any, NamedTuple

from pydantic import BaseModel

from groundwatch.language import Text
from groundwatch.site.alerting import Override
from groundwatch.site.labels import in_words, label
from groundwatch.site.model import Site
from groundwatch.site.works import Stage, Work

MOST_NAMED = 8

_ADDED, _REMOVED, _CHANGED = Text("added", "追加"), Text("removed", "削除"), Text("changed", "変更")
_LIMIT_WORDS = ("limit", "target", "converged", "above", "below", "min_on_", "longest_", "outside_drawdown")
_VERDICT_KEYS = ("not_applicable", "works_ended", "motion", "information_only")

Keys = tuple[str, ...]


class Change(NamedTuple):
    table: str
    entries: tuple[str, ...]  # all that changed in this same way; none in a table that has no entries
    keys: Keys  # none if the entries were added or removed whole
    how: Text  # "20 → 25", or "changed" where the values are secret or too many to show

    @property
    def is_limit(self) -> bool:
        """Whether it moves a line that a reading or a verdict is judged against."""
        moves_targets = self.table == "stages" and self.keys in ((), ("depth_m",), ("zone",))
        moves_verdict = not set(self.keys).isdisjoint(_VERDICT_KEYS)
        return moves_targets or moves_verdict or any(word in key for key in self.keys for word in _LIMIT_WORDS)

    def named(self, most: int | None = MOST_NAMED) -> Text:
        more = len(self.entries) - (most or len(self.entries))
        words = Text("{table} {names} and {more} more", "{table} {names} ほか {more} 件")
        fields = {"table": label(self.table), "names": ", ".join(self.entries[:most]), "more": more}
        return (words if more > 0 else Text("{table} {names}", "{table} {names}")).format(**fields)

    @property
    def what(self) -> Text:
        return label(*self.keys) + Text(": ", "：") + self.how if self.keys else self.how


def changes(before: Site, after: Site) -> list[Change]:
    found: dict[tuple[str, Keys, Text], list[str]] = {}
    for table in Site.model_fields:
        old, new = getattr(before, table), getattr(after, table)
        for name, was, now in _paired(old, new) if isinstance(new, tuple) else [("", old, new)]:
            whole = [((), _ADDED if was is None else _REMOVED)]
            for keys, how in whole if name and None in (was, now) else _differences((), was, now, after.tz):
                found.setdefault((table, keys, how), []).append(name)
    return [Change(table, tuple(filter(None, names)), keys, how) for (table, keys, how), names in found.items()]


def _paired(old: Sequence[Any], new: Sequence[Any]) -> Iterator[tuple[str, Any, Any]]:
    """Entries by their ids. Of those that have none, the ones that differ are taken in order."""
    if all(getattr(entry, "id", None) for entry in (*old, *new)):
        was, now = ({entry.id: entry for entry in each} for each in (old, new))
        yield from ((name, was.get(name), now.get(name)) for name in was | now)
        return
    gone, come = ([(n, e) for n, e in enumerate(one, 1) if e not in other] for one, other in ((old, new), (new, old)))
    for (number, earlier), (new_number, later) in zip_longest(gone, come, fillvalue=(0, None)):
        entry = earlier if later is None else later
        yield (entry.name if isinstance(entry, Work) else "") or f"#{new_number or number}", earlier, later


def _differences(keys: Keys, old: Any, new: Any, zone: tzinfo) -> Iterator[tuple[Keys, Text]]:
    old, new = (each.as_planned if isinstance(each, Stage) else each for each in (old, new))
    if old == new:
        return
    if isinstance(model := old if new is None else new, BaseModel) and (None in (old, new) or type(old) is type(new)):
        for name, field in type(model).model_fields.items():
            was, now, inner = getattr(old, name, None), getattr(new, name, None), (*keys, field.alias or name)
            if field.repr:
                yield from _differences(inner, was, now, zone)
            elif was != now:  # a secret
                yield inner, _CHANGED if was and now else _ADDED if now else _REMOVED
    elif keys[-1:] == ("overrides",):
        for _, was, now in _paired(old, new):
            chosen = (now or was).model_dump(include={"subject", "zone", "kind", "rule"}, exclude_none=True)
            blank, about = Override.model_construct(**chosen), map(str, chosen.values())
            yield from _differences((*keys, *about), was or blank, now or blank, zone)
    elif all(_is_plain(each) for each in (old, new)):
        key = keys[-1] if keys else ""
        yield keys, in_words(key, old, zone) + Text(" → ", " → ") + in_words(key, new, zone)
    else:
        yield keys, _CHANGED


def _is_plain(value: object) -> bool:
    if isinstance(value, tuple):
        return len(value) <= MOST_NAMED and all(map(_is_plain, value))
    return not isinstance(value, BaseModel | dict)
