"""Forms for the smaller tables: stages, recipients, zones, houses, watched folders and limits of other kinds."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple

from fastapi import APIRouter, Response

from groundwatch.dashboards.page.forms import Posted
from groundwatch.dashboards.page.settings import forms
from groundwatch.dashboards.page.settings.fields import Field, choice
from groundwatch.dashboards.page.settings.forms import Form, Snapshot
from groundwatch.dashboards.page.visit import NOT_FOUND, Admin, AdminViewer, Refused
from groundwatch.errors import UserError
from groundwatch.site import Kind, Level, Site, Text, patching
from groundwatch.site.labels import CHOICES, in_words, label
from groundwatch.site.signature import Signature

LEVELS = (Level.CAUTION, Level.WARNING, Level.CRITICAL)

_NONE, _ALL = Text("none", "なし"), Text("the whole site", "全域")
_MONTHLY = "monthly_to"
_WAITS = Text(
    "A stage that waits begins only when its go is recorded. Until then its dates are a plan, and raise no alert.",
    "承認を待つ段階は、移行の承認を記録するまで始まりません。それまでの日付は予定として扱い、警報の基準にしません。",
)
_BY_ROLE = Text(
    "Operators: the caution level. Consultants: the critical level.",
    "運用担当は注意レベル以上、コンサルタントは危険レベルのみ",
)
_NTH = Text("Level {n} of 3", "レベル{n}の名称")
_NAMED = Text("Such as {other}. If left empty, “{usual}”.", "例：{other}。空欄の場合は「{usual}」です。")
_OTHER_NAMES = (Text("Alert", "一次管理値"), Text("Action", "二次管理値"), Text("Alarm", "限界値"))
_FOLDER = Field(
    "folder",
    required=True,
    hint=Text("Inside the site's folder, such as: incoming", "サイトのフォルダー内の名前（例：incoming）"),
)
_IN_USE = Text(
    "Points or stages still lie in this zone. Move them to another first.",
    "この工区には地点または施工段階があります。先に別の工区へ移してください。",
)
_FROM_LOG = Text("If left empty, that of the log.", "空欄の場合は柱状図の値を使います。")
_ENDED = Text("If left empty, the end of the last stage.", "空欄の場合は、最後の段階の完了日です。")

Values = Mapping[str, Any]
Name = Literal["stages", "recipients", "zones", "houses", "boreholes", "overrides", "watch"]

routes = APIRouter()


def zone_field(site: Site, unset: Text = _NONE) -> Field:
    return Field("zone", "choice", {"": unset, **{zone.id: zone.name or zone.id for zone in site.zones}})


def position_fields(site: Site, values: Values) -> list[Field]:
    is_plane = site.site.plane_zone and "latitude" not in values
    return [Field(key, "number") for key in (("x_north_m", "y_east_m") if is_plane else ("latitude", "longitude"))]


def _stage(site: Site, values: Values) -> list[Field]:
    approvals = ["awaited", *["given"] * (values.get("approval") == "given")]  # given only by a recorded decision
    return [
        Field("name"),
        zone_field(site, _ALL),
        Field("depth_m", "number", required=True),
        *(Field(key, "date", required=True) for key in ("start", "end")),
        choice("approval", Text("on its date", "予定日に開始する"), *approvals, hint=_WAITS),
    ]


def _recipient(site: Site, _: Values) -> list[Field]:
    levels = {"": Text("by the role", "区分による")} | {level.key: level.label for level in LEVELS}
    zones = {zone.id: zone.name or zone.id for zone in site.zones}
    return [
        Field("email"),
        Field("webhook", "secret"),
        Field("apprise", "secret"),
        choice("role", CHOICES["role"]["operator"], "consultant"),
        Field("min_level", "choice", levels, _BY_ROLE),
        *[Field("zones", "many", zones, Text("With none ticked, all.", "選択しない場合は全域です。"))] * bool(zones),
        choice("language", Text("the site's", "サイトの言語")),
        choice("digest", _NONE),
        Field(_MONTHLY, "flag", title=Text("Gets the monthly report", "月次報告書を送る")),
    ]


def _house(site: Site, values: Values) -> list[Field]:
    return [Field("name"), zone_field(site), *position_fields(site, values), Field("information_only", "flag")]


def borehole_fields(site: Site, values: Values) -> list[Field]:
    wells = {well.id: well.id for well in site.of_kind(Kind.WATER_LEVEL)}
    fields = [
        Field("name"),
        zone_field(site),
        *position_fields(site, values),
        Field("wells", "many", wells, required=True),
    ]
    depths = [Field("ground_above_wells_m", "number"), Field("survey_water_depth_m", "number", hint=_FROM_LOG)]
    return [*fields, *depths, Field("information_only", "flag")]


def _override(site: Site, _: Values) -> list[Field]:
    kinds = {
        kind.value: kind.label + Text(" ({unit})", "（{unit}）").format(unit=kind.shown_unit)
        for kind in Kind
        if kind.unit
    }
    sensors: dict[str, Text | str] = {
        "": Text("all of the kind", "その種別のすべて"),
        **{sensor.id: sensor.label for sensor in site.sensors},
    }
    limits = [Field(f"{side}.{level.key}", "number") for side in ("above", "below") for level in LEVELS]
    return [
        Field("kind", "choice", {"": "", **kinds}),
        zone_field(site, _ALL),
        Field("subject", "choice", sensors),
        *limits,
    ]


class _Table(NamedTuple):
    keys: list[str]
    title: Text
    fields: Callable[[Site, Values], list[Field]]
    back: str
    id_label: Text | None = None  # if its entries have ids


_TABLES: dict[Name, _Table] = {
    "stages": _Table(["stages"], Text("Stage", "施工段階"), _stage, "stages"),
    "recipients": _Table(["recipients"], Text("Recipient", "通知先"), _recipient, "settings/recipients", label("name")),
    "zones": _Table(["zones"], label("zone"), lambda *_: [Field("name")], "settings/site", label("id")),
    "watch": _Table(["watch"], Text("Watched folder", "監視フォルダー"), lambda *_: [_FOLDER], "settings/site"),
    "boreholes": _Table(["boreholes"], label("boreholes"), borehole_fields, "settings/boreholes", label("id")),
    "houses": _Table(["houses"], Text("House", "家屋"), _house, "settings?kind=houses", label("id")),
    "overrides": _Table(
        ["alerts", "overrides"], Text("Limits of a kind", "その他の管理値"), _override, "settings/limits"
    ),
}


@routes.get("/settings/recipients")
def recipients(visit: AdminViewer) -> Response:
    has_mail = bool(visit.monitor.settings.get("SMTP_URL"))
    return forms.page(visit, "settings/recipients.html", shown=forms.snapshot(visit).site, has_mail=has_mail)


@routes.get("/settings/site")
def about(visit: AdminViewer) -> Response:
    return forms.page(visit, "settings/site.html", shown=forms.snapshot(visit).site, in_words=in_words)


@routes.get("/settings/about")
def about_form(visit: AdminViewer) -> Response:
    return forms.show(visit, _about)


@routes.post("/settings/about")
def save_about(visit: Admin, typed: Posted) -> Response:
    return forms.save(visit, _about, typed)


@routes.get("/settings/levels")
def levels_form(visit: AdminViewer) -> Response:
    return forms.show(visit, _levels)


@routes.post("/settings/levels")
def save_levels(visit: Admin, typed: Posted) -> Response:
    return forms.save(visit, _levels, typed)


@routes.get("/settings/entry")
def entry(visit: AdminViewer, table: Name, id: str = "") -> Response:
    return forms.show(visit, partial(_form, table, id))


@routes.post("/settings/entry")
def save_entry(visit: Admin, typed: Posted, table: Name, id: str = "") -> Response:
    return forms.save(visit, partial(_form, table, id), typed)


def _put_all(document: Any, values: dict[str, Any], _: Signature) -> None:
    for key, value in values.items():
        patching.put(document, key.split("."), value)


def _levels(now: Snapshot) -> Form:
    fields = [
        Field(
            f"levels.{level.key}", title=_NTH.format(n=level.value), hint=_NAMED.format(usual=level.label, other=other)
        )
        for level, other in zip(LEVELS, _OTHER_NAMES, strict=True)
    ]
    values = {field.key: patching.value_at(now.document, field.keys) for field in fields}
    return Form(label("levels"), fields, values, _put_all, "settings/limits")


def _about(now: Snapshot) -> Form:
    holds = sorted({7, 14, 21, 30, 60, 90, now.site.report.stage_hold.days})
    fields = [
        Field("site.name"),
        Field("site.language", "choice", CHOICES["language"]),
        Field("site.initial_depth_m", "number", required=True),
        Field("site.plane_zone", "number"),
        Field("report.stage_hold", "choice", {f"{n}d": Text(f"{n} days", f"{n}日") for n in holds}),
        Field("report.works_ended", "date", hint=_ENDED),
        Field("report.not_applicable", "many", CHOICES["not_applicable"]),
    ]
    values = {field.key: patching.value_at(now.document, field.keys) for field in fields}
    values |= {"site.language": now.site.site.language, "site.initial_depth_m": now.site.site.initial_depth_m}
    values["report.stage_hold"] = f"{now.site.report.stage_hold.days}d"
    fields = [replace(field, title=label(field.keys[-1])) for field in fields]
    return Form(Text("About the site", "基本情報"), fields, values, _put_all, "settings/site")


def _form(name: Name, chosen: str, now: Snapshot) -> Form:
    """An entry is chosen by its id, or else by its number. With neither it is a new one."""
    table, site = _TABLES[name], now.site
    listed = patching.value_at(now.document, table.keys) or []
    names = [each.get("id", str(number)) for number, each in enumerate(listed, 1)]
    if (chosen and chosen not in names) or (name in ("houses", "boreholes") and not chosen):
        raise Refused(404, NOT_FOUND)
    index = names.index(chosen) if chosen else None
    written = {} if index is None else listed[index]
    fields = table.fields(site, written)
    values = {field.key: patching.value_at(written, field.keys) for field in fields}
    if name == "recipients":
        values[_MONTHLY] = chosen in site.report.monthly_to
        values["role"] = values["role"] if values["role"] == "consultant" else None
        values["min_level"] = index is not None and (level := site.recipients[index].min_level) and level.key
    if name == "stages" and index is None and any(stage.approval for stage in site.stages):
        values["approval"] = "awaited"

    def patch(document: Any, changed: dict[str, Any], _: Signature) -> None:
        if index is None:
            first = {"rule": "limit"} if name == "overrides" else {}
            plain = {key: each for key, each in changed.items() if each is not None and "." not in key}
            entry = patching.append(document, table.keys, first | {k: v for k, v in plain.items() if k != _MONTHLY})
        else:
            entry = patching.value_at(document, table.keys)[index]
        if _MONTHLY in changed:
            _send_monthly(document, site, entry["id"], bool(changed.pop(_MONTHLY)))
        for key, value in changed.items():
            patching.put(entry, key.split("."), value)

    def remove(document: Any) -> None:
        assert index is not None
        if name == "zones" and chosen in {each.zone for each in site.points.values()} | {s.zone for s in site.stages}:
            raise UserError(_IN_USE)
        patching.remove(document, table.keys, index)
        if name == "recipients":
            _send_monthly(document, site, chosen, False)

    if index is None:
        first = [Field("id", required=True, title=table.id_label)] * bool(table.id_label)
        title = Text("Add: {what}", "{what}の追加").format(what=table.title)
        return Form(title, [*first, *fields], values, patch, table.back, is_new=True)
    title = table.title + Text(f" {chosen}", f" {chosen}")
    return Form(title, fields, values, patch, table.back, remove=None if name == "houses" else remove)


def _send_monthly(document: Any, site: Site, reader: str, wanted: bool) -> None:
    if wanted != (reader in site.report.monthly_to):
        readers = [each for each in site.report.monthly_to if each != reader] + [str(reader)] * wanted
        patching.put(document, ["report", _MONTHLY], readers or None)
