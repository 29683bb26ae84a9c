"""What an edited ledger changes in a site. What it has no column for, and the file's comments, stay as they are."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from groundwatch.errors import UserError
from groundwatch.ingest.files.cells import clean
from groundwatch.ingest.files.text import printable
from groundwatch.ingest.ledger.model import Entry, Ledger
from groundwatch.ingest.ledger.site_file import all_keys, written
from groundwatch.language import Text
from groundwatch.site import Sensor, Site
from groundwatch.site.houses import House
from groundwatch.site.mistakes import Mistakes
from groundwatch.site.places import Placed
from groundwatch.site.times import DAY
from groundwatch.store import RAW, VALUES, Store

_WORDS = {
    "add": Text("{id}: added {after}", "{id}: 追加 {after}"),
    "set": Text("{id}: {key} {before} → {after}", "{id}: {key} {before} → {after}"),
    "retire": Text("{id}: retired from {after}; its readings are kept", "{id}: {after} から運用外（計測値は保持）"),
    "remove": Text("{id}: removed; it has no readings", "{id}: 削除（計測値なし）"),
}
_FIXED = Text(
    "{id} has readings, whose meaning a change of {key} would alter. Retire it, and give the new instrument a new id",
    "{id} には計測値があり、{key} を変えると意味が変わります。撤去日を記入し、新しい計器には別の番号を付けてください",
)
_UNLISTED = Text(
    "Left as they are, as the ledger lists none of their kind: {names}", "台帳に同じ種別がないため変更しません: {names}"
)
_UNDATED = Text(
    "With no date of installation, these count as missing until they have a year of readings: {names}",
    "設置日のない新しい計器は、1年分の計測値がそろうまでデータ不足となります: {names}",
)
_STILL_RETIRED = Text(
    "{id} stays retired. To bring it back, load a ledger with an empty date of retirement.",
    "{id} は運用外のままです。戻すには、撤去日の列を空欄にした台帳を読み込んでください。",
)


class Change(NamedTuple):
    table: str
    id: str
    action: Literal["add", "set", "retire", "remove"]
    key: str = ""
    before: Any = None
    after: Any = None  # of an addition, its Entry

    @property
    def text(self) -> Text:
        after = self.after
        if isinstance(after, Entry):
            after = {key: value for key, value in all_keys(after).items() if key != "id"}
        before, after = ("-" if each is None else " ".join(written(each).split()) for each in (self.before, after))
        return _WORDS[self.action].format(id=printable(self.id), key=self.key, before=before, after=printable(after))


def value_of(site: Site, point: Placed, key: str) -> Any:
    """As a ledger's entry would have it."""
    value = getattr(point, "stands_at" if key == "position" else key)
    if isinstance(value, datetime):
        local = value.astimezone(site.tz).replace(tzinfo=None)
        return local.date() if local.time() == time() else local
    if isinstance(value, tuple):
        return [each.model_dump(exclude_none=True) for each in value]
    return value.model_dump(exclude_none=True) if isinstance(value, BaseModel) else None if value == "" else value


def last_read(store: Store) -> dict[str, datetime]:
    """The time of each sensor's last reading, whether or not it could be made a value."""
    tables = map(store.latest, (VALUES, RAW))
    return {name: at.to_pydatetime() for rows in tables for name, at in zip(rows["sensor"], rows["time"], strict=True)}


def changes(site: Site, ledger: Ledger, last_read: Mapping[str, datetime], now: datetime) -> list[Change]:
    ledger.require_answers()
    found: list[Change] = []
    if ledger.plane_zone and not site.site.plane_zone:
        found.append(Change("site", site.id, "set", "plane_zone", None, ledger.plane_zone))
    zones = dict.fromkeys(entry.keys.get("zone") for entry in ledger.entries.values())
    known = {None, *(zone.id for zone in site.zones)}
    found += [Change("zones", zone, "add", after="zone") for zone in zones if zone and zone not in known]
    for entry in ledger.entries.values():
        if entry.id in site.points:
            found += _edits(site, ledger, entry, entry.id in last_read, now.astimezone(site.tz).date())
        else:
            found.append(Change(entry.table, entry.id, "add", after=entry))
    if ledger.mistakes:
        raise Mistakes(ledger.file, ledger.mistakes)
    added = (each.after for each in found if each.action == "add" and each.table == "sensors")
    if last_read and (undated := [each.id for each in added if not each.keys.get("installed")]):
        ledger.note(_UNDATED.format(names=_few(undated)))
    return [*found, *_taken_off(site, ledger, last_read, now)]


def _edits(site: Site, ledger: Ledger, entry: Entry, has_readings: bool, today: date) -> Iterator[Change]:
    point, keys = site.points[entry.id], dict(entry.keys)
    if not isinstance(point, Sensor if entry.table == "sensors" else House):
        taken = Text(
            f"the id '{entry.id}' is taken. Give it another",
            f"番号「{entry.id}」は使用済みです。別の番号にしてください",
        )
        ledger.mistakes.append(UserError(taken, entry.place))
        return
    if isinstance(point, House):
        beside = {each.sensor: {"ground_sensor": each.ground_sensor} for each in point.corners if each.ground_sensor}
        keys["corners"] = [each | beside.get(each["sensor"], {}) for each in keys["corners"]]
        if keys.get("limits_tilt_per_mille", True) is None:
            keys["limits_tilt_per_mille"] = House.model_fields["limits_tilt_per_mille"].default.model_dump(
                exclude_none=True
            )
        first = keys["corners"][0]["sensor"]
        if first in site.sensor and site.sensor[first].zone == point.zone and "zone" in ledger.entries[first].keys:
            keys["zone"] = entry.assumed["zone"]
    elif isinstance(point, Sensor):
        if "initial_elevation_m" in keys and (keys["initial_elevation_m"] is None) != (
            point.initial_elevation_m is None
        ):
            keys["measures"] = None if keys["initial_elevation_m"] is None else "elevation"
        if has_readings and keys.get("interval", point.interval) < point.interval:  # or its past would be all gaps
            earlier = {"until": today, "interval": point.interval}
            keys["earlier_intervals"] = [*value_of(site, point, "earlier_intervals"), earlier]
        if point.retired is None and "retired" in entry.assumed:
            keys["retired"] = entry.assumed["retired"]
        elif point.retired and "retired" not in keys | entry.assumed:
            ledger.note(_STILL_RETIRED.format(id=entry.id))
    for key, value in keys.items():
        if not same(before := value_of(site, point, key), value):
            if key in ("kind", "measures") and has_readings:
                ledger.refuse(
                    _FIXED.format(id=entry.id, key=key.replace("measures", "initial_elevation_m")), entry.place
                )
            yield Change(entry.table, entry.id, "set", key, before, value)


def same(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(same, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return abs(one - other) < 1e-8
    if isinstance(one, str) and isinstance(other, str):
        return clean(one).split() == clean(other).split()
    return bool(one == other) and (one is False) == (other is False)  # 0 m is a value


def _taken_off(site: Site, ledger: Ledger, last_read: Mapping[str, datetime], now: datetime) -> Iterator[Change]:
    """Only of the kinds that the ledger lists. What has readings, or is named elsewhere in the site, is retired."""
    corners = {name for house in site.houses for name in house.gauges}
    corners |= {each["sensor"] for entry in ledger.entries.values() for each in entry.keys.get("corners", ())}

    def group(sensor_id: str, kind: str, is_benchmark: bool) -> tuple[str, bool, bool]:
        return kind, sensor_id in corners, is_benchmark

    entries = [each for each in ledger.entries.values() if each.table == "sensors"]
    listed = {group(each.id, each.keys["kind"], "benchmark" in each.keys) for each in entries}
    absent = [each for each in site.sensors if each.id not in ledger.entries and not each.retired]
    gone = {each.id for each in absent if group(each.id, each.kind, each.benchmark) in listed and not each.benchmark}
    if unlisted := [each.id for each in absent if each.id not in gone]:
        ledger.note(_UNLISTED.format(names=_few(unlisted)))
    if not gone:
        return
    unread = gone - last_read.keys()
    houses = [h for h in site.houses if h.id not in ledger.entries and not h.surveys and unread.issuperset(h.gauges)]
    yield from (Change("houses", house.id, "remove") for house in houses)
    rest = site.model_dump(exclude_defaults=True)
    rest["houses"] = [
        h for h in rest.get("houses", ()) if h["id"] not in {*ledger.entries, *(each.id for each in houses)}
    ]
    named = set(_words_in(rest))
    for name in (each.id for each in absent if each.id in gone):
        if name in unread and name not in named:
            yield Change("sensors", name, "remove")
        else:
            ended = min(last_read.get(name, now) + DAY, now)
            day = max(ended, site.sensor[name].installed or ended).astimezone(site.tz).date()
            yield Change("sensors", name, "retire", "retired", None, day)


def _words_in(part: Any) -> Iterator[str]:
    if isinstance(part, dict):
        yield from _words_in([value for key, value in part.items() if key not in ("id", "name")])
    elif isinstance(part, tuple | list):
        for each in part:
            yield from _words_in(each)
    elif isinstance(part, str):
        yield part


def _few(names: Sequence[str]) -> str:
    return ", ".join(names[:10]) + ", …" * (len(names) > 10)
