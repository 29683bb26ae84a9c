"""Adding a sensor for readings that came without one."""

from collections.abc import Mapping
from itertools import count
from typing import Any

import tomlkit

from groundwatch.ingest.amendments import Signature
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.site_versions import edit_site
from groundwatch.site import Kind


def add_weather(monitor: Monitor, kind: Kind, interval_s: int, signature: Signature) -> str:
    """Returns the new sensor's id."""
    names = (kind.upper() + f"-{number}" * (number > 1) for number in count(1))
    keys = {"id": next(name for name in names if name not in monitor.site.points), "kind": kind.value}
    keys["name"] = kind.label[monitor.site.site.language]
    if interval_s >= 60:
        keys["interval"] = f"{interval_s // 60}min" if interval_s % 3600 else f"{interval_s // 3600}h"
    edit_site(monitor, lambda document: _append(document, "sensors", keys), signature)
    return keys["id"]


def _append(document: tomlkit.TOMLDocument, table: str, keys: Mapping[str, Any]) -> None:
    document.setdefault(table, tomlkit.aot()).append(dict(keys))
