"""Writing what surveys tell into the site file: benchmarks, their corrections, and points' marks."""

from collections.abc import Mapping
from datetime import date, datetime, time
from statistics import median_low
from typing import Any

import tomlkit

from groundwatch.site import Site
from groundwatch.site.defaults import Defaults
from groundwatch.site.times import DAY, from_ms, in_zone, to_ms

MAX_REASON_CHARS = 200  # the site's version keeps it whole
_OF_MONITORED_POINTS = ("limits_mm", "clay_profile", "paired_well", "unit", "offset")


def add_benchmark(document: Any, site: Site, name: str, elevation_m: float) -> None:
    if name not in site.sensor:
        keys: dict[str, object] = {"id": name, "kind": "settlement"}
        inherited = Defaults(document).inherited("sensors", keys)
        interval = median_low(sensor.interval for sensor in site.sensors if sensor.is_levelled)
        usual = {"interval": f"{max(interval // DAY, 1)}d", "read_by_hand": True}
        keys |= {key: value for key, value in usual.items() if key not in inherited}
        keys |= {key: False for key in inherited if key in _OF_MONITORED_POINTS}
        keys |= {"measures": "elevation", "initial_elevation_m": elevation_m}
        sensors = document["sensors"]
        sensors.append(tomlkit.inline_table() if isinstance(sensors, tomlkit.items.Array) else tomlkit.table())
        sensors[-1].update(keys)
        sensors[-1].trivia.indent = "\n"
    _entry(document, name)["benchmark"] = True


def put_dated(
    document: Any,
    site: Site,
    name: str,
    key: str,
    start_ms: int,
    keys: Mapping[str, object] | None,
    zone: str | None = None,
) -> None:
    """Put an item into a sensor's `revisions` or `held`, in place of one with that start and zone. None removes it."""
    entry = _entry(document, name)
    starts_ms = [_start_ms(site, item["start"]) for item in entry.get(key, ())]
    if key not in entry:
        entry[key] = tomlkit.array().multiline(not isinstance(entry, tomlkit.items.InlineTable))
    items, index = entry[key], sum(each < start_ms for each in starts_ms)
    for same in [n for n, each in enumerate(starts_ms) if each == start_ms and items[n].get("zone") == zone]:
        del items[index := same]
    if keys is not None:
        local = from_ms(start_ms).astimezone(site.tz).replace(tzinfo=None)
        item = tomlkit.inline_table() if isinstance(items, tomlkit.items.Array) else tomlkit.table()
        keys = {**keys, "reason": short_reason(str(keys["reason"]))}
        item.update({"start": local.date() if local.time() == time() else local, **keys})
        items.insert(index, item)
    if not items:
        del entry[key]


def short_reason(reason: str) -> str:
    return " ".join(reason.split())[:MAX_REASON_CHARS]


def _entry(document: Any, name: str) -> Any:
    return next(entry for entry in document["sensors"] if entry["id"] == name)


def _start_ms(site: Site, written: date | str) -> int:
    return to_ms(in_zone(datetime.fromisoformat(written if isinstance(written, str) else written.isoformat()), site.tz))
