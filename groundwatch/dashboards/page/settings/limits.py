"""Limits, for a kind of point in a zone or for one point. A water level is typed in GL− or in T.P."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import urlencode

from fastapi import APIRouter, Response

from groundwatch.dashboards.page.forms import Posted
from groundwatch.dashboards.page.settings import forms
from groundwatch.dashboards.page.settings.fields import Field
from groundwatch.dashboards.page.settings.forms import Form, Snapshot
from groundwatch.dashboards.page.settings.tables import LEVELS
from groundwatch.dashboards.page.visit import NOT_FOUND, Admin, AdminViewer, Refused
from groundwatch.errors import UserError
from groundwatch.site import Kind, Sensor, Site, Text, patching
from groundwatch.site.defaults import CORNER, HOUSE, Defaults
from groundwatch.site.fields import entries
from groundwatch.site.houses import House
from groundwatch.site.labels import label
from groundwatch.site.signature import Signature

Point = Sensor | House

_DEPTHS = ("target_depth_m", "limits_depth_m")
_IN_TP = "tp"  # ends the key of a depth's twin field
_ALL = Field("all", "flag", title=Text("Change those too", "これらの地点も同じ値に変更する"))
_DISAGREE = Text(
    "the values in GL− and in T.P. do not agree. Change only one; the other is worked out.",
    "GL− と T.P. の値が一致しません。どちらか一方だけを変更してください（もう一方は自動で換算します）。",
)
_ABOVE_GROUND = Text(
    "T.P. {level_m:g} m is not below the ground at {id} (T.P. {ground_m:g} m). Is it a depth in GL−?",
    "T.P. {level_m:g} m は {id} の地盤高（T.P. {ground_m:g} m）以上です。GL− の値ではありませんか。",
)
_OUT_OF_ORDER = Text(
    "At {id}, the water must stand higher for each level than for the one before.",
    "{id} の管理水位は、レベルの順に水位が高く（浅く）なるようにしてください。",
)
_NOT_POSITIVE = Text(
    "give a number above 0. Depths and settlement count downward.",
    "0 より大きい値を入力してください。深さと沈下量は下向きを正とします。",
)

routes = APIRouter()


class Group(NamedTuple):
    title: Text
    kind: str  # of its [[defaults]]
    keys: tuple[str, ...]


GROUPS = {
    "wells": Group(Text("Wells", "観測井"), Kind.WATER_LEVEL.value, _DEPTHS),
    "outside": Group(
        Text("Wells outside the wall", "止水壁外の観測井"), Kind.WATER_LEVEL.value, ("limits_drawdown_m",)
    ),
    "ground": Group(Text("Settlement points", "沈下観測点"), Kind.SETTLEMENT.value, ("limits_mm",)),
    "corners": Group(Text("Points on houses", "家屋の測点"), CORNER, ("limits_mm",)),
    "houses": Group(Text("Houses", "家屋"), HOUSE, ("limits_tilt_per_mille", "limits_distortion_per_mille")),
}


class Line(NamedTuple):
    """One number of a group's limits."""

    field: Field
    twin: Field | None  # the same in T.P.
    is_mixed: bool  # no value is that of most points
    apart: list[str]  # the points that differ from most


@routes.get("/settings/limits")
def limits(visit: AdminViewer) -> Response:
    site, rows = forms.snapshot(visit).site, []
    for name, group in GROUPS.items():
        for zone in [None, *site.zones]:
            if points := _points(site, name, zone.id if zone else ""):
                usual, count = Counter(map(summary, points)).most_common(1)[0]
                rows.append((name, group, zone, len(points), usual if 2 * count > len(points) else None, count))
    others = [
        (n, each)
        for n, each in enumerate(site.alerts.overrides, 1)
        if each.rule == "limit" and (each.above or each.below)
    ]
    return forms.page(visit, "settings/limits.html", rows=rows, others=others)


@routes.get("/settings/limit")
def limit(visit: AdminViewer, group: str = "", zone: str = "", id: str = "") -> Response:
    return forms.show(visit, partial(_form, group, zone, id))


@routes.post("/settings/limit")
def save_limit(visit: Admin, typed: Posted, group: str = "", zone: str = "", id: str = "") -> Response:
    return forms.save(visit, partial(_form, group, zone, id), typed)


def summary(point: Point) -> Text | None:
    """A point's limits on one line. None for a kind that has none of its own."""
    if (group := _group_of(point)) is None:
        return None
    units = {"limits_mm": "{:g} mm", "limits_drawdown_m": "{:g} m"} | dict.fromkeys(_DEPTHS, "GL−{:g} m")
    parts = []
    for key in GROUPS[group].keys[: 1 if group == "houses" else None]:
        value = _written(point, key)
        for level, number in value.items() if isinstance(value, dict) else [("", value)] * bool(value):
            shown = units.get(key, "{:g}/1000").format(number).replace(" ", "\N{NO-BREAK SPACE}")
            parts.append((label(level) if level else Text("Target", "目標")) + Text(f" {shown}", f" {shown}"))
    return Text(", ", "、").join(parts or [Text("not set", "未設定")])


def _group_of(point: Point) -> str | None:
    if isinstance(point, House):
        return "houses"
    if point.kind is Kind.WATER_LEVEL:
        return "outside" if point.outside_wall else "wells"
    return "ground" if point.kind is Kind.SETTLEMENT else None


def _points(site: Site, group: str, zone: str) -> list[Point]:
    corners = {gauge for house in site.houses for gauge in house.gauges}
    points: list[Point] = [
        *(each for each in site.sensors if not (each.benchmark or each.is_below_surface)),
        *site.houses,
    ]
    return [p for p in points if ("corners" if p.id in corners else _group_of(p)) == group and zone in ("", p.zone)]


def _form(name: str, zone: str, point_id: str, now: Snapshot) -> Form:
    site, one = now.site, now.site.points.get(point_id)
    if isinstance(one, Sensor | House):
        name, points, where = _group_of(one) or "", [one], Text(one.label, one.label)
    else:
        points = [] if point_id else _points(site, name, zone)
        zones = {each.id: each.name or each.id for each in site.zones}
        where = Text(zones[zone], zones[zone]) if zone in zones else Text("the whole site", "全域")
    if name not in GROUPS or not points:
        raise Refused(404, NOT_FOUND)
    group, lines = GROUPS[name], []
    values: dict[str, Any] = {}
    for key in group.keys:
        for field in [Field(f"{key}.{level.key}", "number") for level in LEVELS if "limits" in key] or [
            Field(key, "number")
        ]:
            is_mixed, values[field.key], apart = _usual(points, partial(_number, keys=field.keys))
            twin = None
            if key in _DEPTHS and all(_ground_m(point) is not None for point in points):
                title = Text(*(field.label[each].replace("GL−", "T.P.") for each in ("en", "ja")))
                twin = Field(f"{field.key}.{_IN_TP}", "number", title=title)
                _, values[twin.key], _ = _usual(points, partial(_level_m, keys=field.keys))
            lines.append(Line(field, twin, is_mixed, apart))
    apart = list(dict.fromkeys(name for line in lines for name in line.apart))
    return Form(
        Text("Limits: {what}, {where}", "管理値：{what}　{where}").format(what=group.title, where=where),
        [*(field for line in lines for field in (line.field, line.twin) if field), *[_ALL] * bool(apart)],
        values,
        partial(_patch, site, group, None if point_id else zone, points, lines),
        f"settings?{urlencode({'find': point_id})}" if point_id else "settings/limits",
        template="settings/limit.html",
        about={"lines": lines, "count": len(points), "apart": apart, "ground_m": _ground_m(points[0]), "group": name},
    )


def _usual(points: Sequence[Point], number: Callable[[Point], Any]) -> tuple[bool, Any, list[str]]:
    """Whether no value is that of most points; that value; and the points with another."""
    found = {point.id: number(point) for point in points}
    usual, count = Counter(map(repr, found.values())).most_common(1)[0]
    if 2 * count <= len(points):
        return True, None, []
    value = next(each for each in found.values() if repr(each) == usual)
    return False, value, [name for name, each in found.items() if each != value]


def _patch(
    site: Site,
    group: Group,
    zone: str | None,
    points: Sequence[Point],
    lines: Sequence[Line],
    document: Any,
    values: dict[str, Any],
    _: Signature,
) -> None:
    """Work out what each point is to have. What most share becomes the default, so that a new point gets it too."""
    for key in group.keys:
        if not (changed := [line for line in lines if line.field.keys[0] == key and _is_changed(line, values)]):
            continue
        wanted = {point.id: {key: _written(point, key)} for point in points}
        for line in changed:
            for point in points:
                if values.get(_ALL.key) or point.id not in line.apart:
                    number, own = _typed_for(point, line, values), wanted[point.id]
                    if level := line.field.keys[1:]:
                        numbers = (own[key] or {}) | {level[0]: number}
                        own[key] = {e.key: numbers[e.key] for e in LEVELS if numbers.get(e.key) is not None} or None
                    else:
                        own[key] = number
        for name, own in wanted.items() if key == "limits_depth_m" else ():
            if (depths_m := list((own[key] or {}).values())) != sorted(set(depths_m), reverse=True):
                raise UserError(_OUT_OF_ORDER.format(id=name))
        _write(site, document, group, zone, key, {name: own[key] for name, own in wanted.items()}, points)


def _write(
    site: Site, document: Any, group: Group, zone: str | None, key: str, wanted: dict[str, Any], points: Sequence[Point]
) -> None:
    table = "houses" if group.kind == HOUSE else "sensors"
    plain = document.unwrap()
    before = Defaults(plain)
    is_mixed, usual, _ = _usual(points, lambda point: wanted[point.id])
    if zone is not None and not is_mixed:
        _set_default(document, group.kind, zone or None, key, usual, points, wanted)
    after = Defaults(document.unwrap())
    for entry, written in zip(entries(document, table), entries(plain, table), strict=True):
        was, now = (each.inherited(table, written).get(key) or None for each in (before, after))
        if (name := written["id"]) in wanted:
            value = wanted[name]
        elif was != now and key not in written:  # the default reaches a point that was not meant
            value = _written(site.points[name], key)
        else:
            continue
        if value == now:
            patching.put(entry, [key], None)
        elif written.get(key) != (value or False):
            patching.put(entry, [key], value or False)


def _set_default(
    document: Any, kind: str, zone: str | None, key: str, value: Any, points: Sequence[Point], wanted: dict[str, Any]
) -> None:
    tables = [each for each in entries(document, "defaults") if each.get("kind") == kind]
    for each in tables if zone is None else ():  # a zone that now agrees with the site needs no value of its own
        if "zone" in each and all(wanted[point.id] == value for point in points if point.zone == each["zone"]):
            patching.put(each, [key], None)
    if own := [each for each in tables if each.get("zone") == zone]:
        patching.put(own[-1], [key], value or False)
    elif value:
        patching.append(document, ["defaults"], {"kind": kind, **({"zone": zone} if zone else {}), key: value})


def _is_changed(line: Line, values: dict[str, Any]) -> bool:
    return any(field and field.key in values for field in (line.field, line.twin))


def _typed_for(point: Point, line: Line, values: dict[str, Any]) -> float | None:
    number: float | None = values.get(line.field.key)
    if line.twin and (level_m := values.get(line.twin.key)) is not None and (ground_m := _ground_m(point)) is not None:
        depth_m = round(ground_m - level_m, 6)
        if number is not None and abs(number - depth_m) > 0.0005:
            raise line.field.mistake(_DISAGREE)
        if depth_m <= 0:
            raise line.twin.mistake(_ABOVE_GROUND.format(level_m=level_m, id=point.id, ground_m=ground_m))
        return float(depth_m)
    if number is not None and number <= 0:
        raise line.field.mistake(_NOT_POSITIVE)
    return number


def _written(point: Any, key: str) -> Any:
    return point.model_dump(include={key}, exclude_none=True).get(key)


def _number(point: Point, keys: Sequence[str]) -> Any:
    return patching.value_at({keys[0]: _written(point, keys[0])}, keys)


def _ground_m(point: Point) -> float | None:
    return point.setups[-1].ground_elevation_m if isinstance(point, Sensor) else None


def _level_m(point: Point, keys: Sequence[str]) -> float | None:
    depth_m, ground_m = _number(point, keys), _ground_m(point)
    return None if depth_m is None or ground_m is None else float(round(ground_m - depth_m, 6))
