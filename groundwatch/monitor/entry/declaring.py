"""Adding a sensor or a logger for readings that came without one."""

from collections.abc import Mapping
from itertools import count
from typing import Any

from groundwatch.language import Text
from groundwatch.monitor.entry.rejections import Unmapped
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.site_versions import edit_site
from groundwatch.site import Kind
from groundwatch.site.patching import append, put
from groundwatch.site.signature import Signature

_AWAITING = Text(
    "to be decoded again for a new sensor; run 'replay' if this stays",
    "追加した計器のために再解読を待っています。このまま残る場合は 'replay' を実行してください",
)


def add_weather(monitor: Monitor, kind: Kind, interval_s: int, signature: Signature) -> str:
    """Returns the new sensor's id."""
    names = (kind.upper() + f"-{number}" * (number > 1) for number in count(1))
    keys = {"id": next(name for name in names if name not in monitor.site.points), "kind": kind.value}
    keys["name"] = kind.label[monitor.site.site.language]
    if interval_s >= 60:
        keys["interval"] = f"{interval_s // 60}min" if interval_s % 3600 else f"{interval_s // 3600}h"
    edit_site(monitor, lambda document: append(document, ["sensors"], keys), signature)
    return keys["id"]


def add_logger(monitor: Monitor, name: str, signature: Signature) -> None:
    """Its channels then show as unmapped."""
    if not monitor.site.logger_named(name):
        edit_site(monitor, lambda document: append(document, ["loggers"], {"id": name}), signature)
    monitor.replay()


def map_channel(
    monitor: Monitor, channel: Unmapped, sensor_id: str, new: Mapping[str, Any] | None, signature: Signature
) -> None:
    """Give a channel to a sensor, which has the `new` keys if it is new, and store what the journal has of it."""

    def change(document: Any) -> None:
        if new is not None:
            append(document, ["sensors"], {"id": sensor_id, **new})
        if channel.logger:
            entry = next(each for each in document["loggers"] if each["id"] == channel.logger)
            place = entry["moves"][-1] if entry.get("moves") else entry
            if not isinstance(listed := place.get("sensors", []), Mapping):
                put(place, ["sensors"], {str(name): str(name) for name in listed})
            place["sensors"][sensor_id] = f"{channel.path}?"  # its earlier messages may lack the field

    edit_site(monitor, change, signature)
    monitor.journal.reject_again(channel.origins, _AWAITING)  # which spares decoding every other logger's
    monitor.replay()
