"""Instruments: the list, and the form that adds, changes and retires one."""

import unicodedata
from collections import Counter
from functools import partial
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Response
from tomlkit import TOMLDocument

from groundwatch.dashboards.page.forms import Posted
from groundwatch.dashboards.page.settings import forms
from groundwatch.dashboards.page.settings.fields import Field, choice
from groundwatch.dashboards.page.settings.forms import Form, Snapshot
from groundwatch.dashboards.page.settings.limits import Point, summary
from groundwatch.dashboards.page.settings.tables import position_fields, zone_field
from groundwatch.dashboards.page.visit import NOT_FOUND, Admin, AdminViewer, Refused, Visit
from groundwatch.site import Kind, Site, Text, patching
from groundwatch.site.defaults import Defaults
from groundwatch.site.fields import entries, parse_duration
from groundwatch.site.labels import CHOICES, in_words
from groundwatch.site.setups import Setup
from groundwatch.site.signature import Signature

_GROUND = Text("Limits keep their depth (GL−) if this changes.", "変更しても、管理値の深さ（GL−）は変わりません。")
_INTERVALS = ("10min", "30min", "1h", "3h", "6h", "1d", "7d", "14d", "30d", "91d", "182d", "365d")
_LIKE_THE_OTHERS = ("interval", "measures", "unit", "read_by_hand")  # a new instrument begins with its kind's usual
_SINCE = Field(
    "since",
    "date",
    title=Text("The change applies from", "変更の適用開始日"),
    hint=Text(
        "Give the day on which a height, the readings' form or the interval really changed. "
        "Left empty, the change corrects the whole record.",
        "標高・計測値の表し方・観測間隔が実際に変わった日を入力します。空欄の場合は、過去の全期間にさかのぼって訂正します。",
    ),
)
_RETIRED = Text(
    "Its readings stay in charts, exports and reports.", "撤去後も、それまでの計測値はグラフ・出力・報告書に残ります。"
)
_LEVELLED = Text("For a point that is levelled.", "水準測量で観測する点に入力します。")
_NOT_DATED = Text(
    "a dated change cannot empty a field. Give it a value, or leave this date out.",
    "適用開始日を指定した変更では、欄を空にできません。値を入力するか、この日付を空欄にしてください。",
)

routes = APIRouter()


@routes.get("/settings")
def instruments(visit: AdminViewer, find: str = "", kind: str = "", zone: str = "") -> Response:
    site, wanted = forms.snapshot(visit).site, _folded(find)
    everything: list[tuple[Point, str]] = [
        *((each, each.kind.value) for each in site.sensors),
        *((each, "houses") for each in site.houses),
    ]
    rows = [
        (point, its_kind, summary(point))
        for point, its_kind in everything
        if wanted in _folded(point.label) and kind in ("", its_kind) and zone in ("", point.zone)
    ]
    asked, counts = {"find": find, "kind": kind, "zone": zone}, Counter(kind for _, kind in everything)
    return forms.page(visit, "settings/instruments.html", rows=rows, asked=asked, counts=counts, kinds=list(Kind))


@routes.get("/settings/instrument")
def instrument(visit: AdminViewer, id: str = "", kind: Kind = Kind.WATER_LEVEL) -> Response:
    return forms.show(visit, partial(_form, visit, id, kind))


@routes.post("/settings/instrument")
def save_instrument(visit: Admin, typed: Posted, id: str = "", kind: Kind = Kind.WATER_LEVEL) -> Response:
    return forms.save(visit, partial(_form, visit, id, kind, added=typed.get("set.id", "").strip()), typed)


def _form(visit: Visit, name: str, kind: Kind, now: Snapshot, added: str = "") -> Form:
    site, listed = now.site, entries(now.document, "sensors")
    if name and name not in site.sensor:
        raise Refused(404, NOT_FOUND)
    back, defaults = f"settings?{urlencode({'find': name or added})}", Defaults(now.document)
    if not name:
        peers = [defaults.inherited("sensors", each) | each for each in listed if each["kind"] == kind]
        usual = {key: Counter(peer.get(key) for peer in peers).most_common(1) for key in _LIKE_THE_OTHERS}
        values = {key: found[0][0] for key, found in usual.items() if found}
        values["installed"] = visit.monitor.clock().astimezone(site.tz).date() if visit.monitor.last_cycle else None
        fields = _fields(site, kind, values, is_new=True)
        title = Text("Add: {kind}", "計器の追加：{kind}").format(kind=kind.label)
        return Form(title, fields, values, partial(_add, kind), back, is_new=True)
    index, sensor = list(site.sensor).index(name), site.sensor[name]
    values = defaults.inherited("sensors", listed[index]) | listed[index]
    values |= sensor.setups[-1].model_dump(exclude_none=True)
    fields = _fields(site, sensor.kind, values, is_new=False)
    is_unused = name not in visit.monitor.history().latest  # one with readings is retired, so that they stay in sight
    return Form(
        Text("{id} ({kind})", "{id}（{kind}）").format(id=name, kind=sensor.kind.label),
        fields,
        values,
        partial(_change, index, values),
        back,
        remove=partial(patching.remove, keys=["sensors"], index=index) if is_unused else None,
    )


def _fields(site: Site, kind: Kind, values: dict[str, Any], is_new: bool) -> list[Field]:
    intervals = sorted({*_INTERVALS, values.get("interval") or "1h"}, key=parse_duration)
    spans: dict[str, Text | str] = {each: in_words("", parse_duration(each), site.tz) for each in intervals}
    values["interval"] = values.get("interval") or "1h"
    named, installed, flags = [Field("name"), zone_field(site)], Field("installed", "date"), ["read_by_hand"]
    retired = Field("retired", "date", hint=_RETIRED)
    fields = [Field("id", required=True), *named, installed] if is_new else [*named, installed, retired]
    fields += position_fields(site, values)
    if kind is Kind.WATER_LEVEL:
        fields += [Field("ground_elevation_m", "number", hint=_GROUND), Field("pipe_height_m", "number")]
        fields.append(
            choice("measures", Text("not stated (GL−)", "指定なし（GL−）"), "depth", "dip", "elevation", "height")
        )
        fields.append(choice("position", Text("not stated", "指定なし")))
        flags.append("outside_wall")
    elif kind is Kind.SETTLEMENT:
        wells: dict[str, Text | str] = {
            "": Text("none", "なし"),
            **{well.id: well.label for well in site.of_kind(Kind.WATER_LEVEL)},
        }
        fields += [Field("initial_elevation_m", "number", hint=_LEVELLED), Field("paired_well", "choice", wells)]
        flags.append("benchmark")
    elif kind is Kind.DISCHARGE:
        fields += [Field("catchment_m2", "number"), Field("drain_depth_m", "number")]
    fields += [Field("unit", hint=Text("If left empty: {unit}", "空欄の場合：{unit}").format(unit=_unit(kind)))]
    fields += [Field("interval", "choice", spans), *(Field(key, "flag") for key in (*flags, "information_only"))]
    if is_new:
        return fields
    checked = [Field("confirmed", "many", CHOICES["confirmed"])] * (kind in (Kind.WATER_LEVEL, Kind.SETTLEMENT))
    return [*fields, *checked, _SINCE]


def _unit(kind: Kind) -> Text | str:
    return Text("mm, or m for heights", "mm（標高は m）") if kind is Kind.SETTLEMENT else kind.shown_unit or "–"


def _add(kind: Kind, document: TOMLDocument, values: dict[str, Any], _: Signature) -> None:
    entry = {"id": values.pop("id"), "kind": kind.value} | _levelling(values) | values
    inherited = Defaults(document).inherited("sensors", {key: each for key, each in entry.items() if each is not None})
    # An empty field takes the default, but an empty tick box says no.
    declined = {key: False for key, each in entry.items() if each is None and inherited.get(key) is True}
    own = {key: each for key, each in entry.items() if each is not None and each != inherited.get(key)}
    if kind is Kind.SETTLEMENT and "initial_elevation_m" not in own and inherited.get("measures") == "elevation":
        declined["measures"] = False
    patching.append(document, ["sensors"], own | declined)


def _change(index: int, before: dict[str, Any], document: Any, values: dict[str, Any], by: Signature) -> None:
    entry, since = document["sensors"][index], values.pop(_SINCE.key, None)
    if (before.get("measures") == "elevation") != (values.get("initial_elevation_m", True) is not None):
        values |= _levelling(values)
    if since and (revised := {key: values.pop(key) for key in list(values) if key in Setup.model_fields}):
        if None in revised.values():
            raise _SINCE.mistake(_NOT_DATED)
        patching.append(entry, ["revisions"], {"start": since, "reason": by.reason[:200], **revised})
    if since and "interval" in values:
        earlier = [*before.get("earlier_intervals", ()), {"until": since, "interval": before["interval"]}]
        entry.pop("earlier_intervals", None)
        for each in earlier:
            patching.append(entry, ["earlier_intervals"], each)
    for key, value in values.items():
        if revisions := [each for each in entries(entry, "revisions") if key in Setup.model_fields and key in each]:
            patching.put(revisions[-1], [key], value)
        else:
            inherited = Defaults(document).inherited("sensors", entry).get(key)
            patching.put(entry, [key], None if value == inherited else False if value is None else value)


def _levelling(values: dict[str, Any]) -> dict[str, Any]:
    """A gauge is levelled if and only if it has an initial height."""
    if "initial_elevation_m" not in values:
        return {}
    return {"measures": None if values["initial_elevation_m"] is None else "elevation"}


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip()
