"""A house's claim and penetration, a plot's sheet and a pump's balance, with the forms that feed them."""

import re
import unicodedata
from typing import Any, NamedTuple, get_args

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from groundwatch.dashboards.page.forms import SIGNATURE_LABELS, Posted
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.settings.fields import Control, Field
from groundwatch.dashboards.page.settings.forms import signature
from groundwatch.dashboards.page.visit import NOT_FOUND, Operator, Refused, Viewer, Visit
from groundwatch.errors import Invalid, Place, UserError
from groundwatch.monitor.district.premises import Premises, plots_of
from groundwatch.monitor.particulars import ChangedMeanwhile, enter, entries
from groundwatch.site import Kind, Text
from groundwatch.site.particulars import Bearing, Claim, Inspection, Particulars, Pit, Service
from groundwatch.site.times import DAY, start_of_day

PUMPING_DAYS = 30

_RANGE = Text(
    "give a number from {least:,.12g} to {most:,.12g}.", "{least:,.12g}〜{most:,.12g} の数値を入力してください。"
)
_WHOLE = Text("give a whole number.", "整数で入力してください。")
_TOO_LONG = Text("write at most {most} characters.", "{most} 文字以内で入力してください。")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_BOUNDS = ("ge", "le", "max_length")

routes = APIRouter()


class Topic(NamedTuple):
    """One form."""

    title: Text
    model: type[Particulars]
    subject: str


class Part(NamedTuple):
    title: Text
    blocks: list[Any]  # of a document
    topics: tuple[str, ...]


@routes.get("/particulars")
def particulars(visit: Viewer, id: str = "", saved: bool = False) -> Response:
    """The same blocks that the documents print."""
    from groundwatch.reports import buyer  # it brings Matplotlib
    from groundwatch.reports.document import Document
    from groundwatch.reports.sections import correction, penetration, pumps

    site, now = visit.site, visit.monitor.clock()
    if not id:
        pits = [each for each in site.sensors if each.kind in (Kind.DISCHARGE, Kind.PUMP_STATE)]
        return render(visit, "particulars/index.html", plots=plots_of(site), pits=pits, still=True)
    topics, parts = _topics(visit, id), []

    def blocks(title: Text, *keys: str) -> Document:
        document = Document(visit.language, "", "", "", "")
        parts.append(Part(title, document.blocks, keys))
        return document

    premises = Premises(visit.monitor, id, now) if "map" in topics else None
    if premises is None:
        start = start_of_day(now - PUMPING_DAYS * DAY, site.tz)
        title = pumps.TITLE + Text(": the last {n} days", "（直近 {n} 日）").format(n=PUMPING_DAYS)
        zone = {each.id for each in site.sensors if each.zone == site.sensor[id].zone and each.kind is Kind.PUMP_STATE}
        pumps.Pumping(visit.monitor, {id, *zone}, start, now).write(blocks(title, *topics))
    else:
        if premises.house:
            correction.write(blocks(Text("Claim", "損害の請求"), "inspection", "claim"), premises)
            penetration.write(blocks(penetration.TITLE, "bearing"), premises)
        buyer.write(blocks(buyer.TITLE, *buyer.ROWS, *(f"district.{key}" for key in buyer.AREA)), premises)
    content = {"id": id, "premises": premises, "sections": parts, "topics": topics, "saved": saved}
    return render(visit, "particulars/subject.html", 200, still=True, **content)


@routes.get("/particulars/form")
def form(visit: Viewer, id: str = "", topic: str = "") -> Response:
    return _form_page(visit, id, _topic(visit, id, topic))


@routes.post("/particulars/form")
def save(visit: Operator, typed: Posted, id: str = "", topic: str = "") -> Response:
    chosen = _topic(visit, id, topic)
    fields, seen = _fields(visit, chosen.model), typed.get("seen", "")
    try:
        values = None if "remove" in typed else _understood(chosen.model, fields, typed)
        number = int(seen) if re.fullmatch("[0-9]{1,18}", seen) else 0
        enter(visit.monitor, chosen.model, chosen.subject, values, signature(visit, typed), number)
    except UserError as error:
        if isinstance(error, ChangedMeanwhile):
            typed.pop("seen", None)
        words = error.shown(visit.language, SIGNATURE_LABELS | {field.key: field.label for field in fields})
        return _form_page(visit, id, chosen, typed, words)
    return RedirectResponse(visit.link("particulars", id=id, saved=1), 303)


def _topics(visit: Visit, name: str) -> dict[str, Topic]:
    from groundwatch.reports import buyer
    from groundwatch.reports.sections.pumps import pumps_of

    site, topics = visit.site, {}
    if (sensor := site.sensor.get(name)) and sensor.kind is Kind.DISCHARGE:
        topics["pit"] = Topic(Text("Infiltration and drains", "浸透率と排水管"), Pit, name)
    if sensor and sensor in pumps_of(site):
        topics["service"] = Topic(Text("Service", "点検整備"), Service, name)
    if topics:
        return topics
    try:
        premises = Premises(visit.monitor, name, visit.monitor.clock())
    except UserError:
        raise Refused(404, NOT_FOUND) from None
    if premises.house:
        topics["inspection"] = Topic(Text("Findings on inspection", "目視調査の結果"), Inspection, name)
        topics["claim"] = Topic(Text("The claim and its cost", "請求と工事費"), Claim, name)
        topics["bearing"] = Topic(Text("Inputs of the estimate", "推定の条件"), Bearing, name)
    for key, row in buyer.ROWS.items():
        topics[key] = Topic(row.label, row.model, buyer.own_subject(key, premises))
    for key, row in buyer.AREA.items():
        title = row.label + Text(" (whole district)", "（地区共通）")
        topics[f"district.{key}"] = Topic(title, row.model, buyer.subject_of(key, buyer.DISTRICT))
    return topics


def _topic(visit: Visit, name: str, key: str) -> Topic:
    if (topic := _topics(visit, name).get(key)) is None:
        raise Refused(404, NOT_FOUND)
    return topic


def _marked(info: FieldInfo, kind: type) -> Any:
    return next((each for each in info.metadata if isinstance(each, kind)), None)


def _fields(visit: Visit, model: type[Particulars]) -> list[Field]:
    fields = []
    for key, info in model.model_fields.items():
        choices = _marked(info, dict) or {}
        if key == "borehole":
            choices = {"": Text("the nearest", "最寄り"), **{each.id: each.label for each in visit.site.boreholes}}
        is_number = not {int, float}.isdisjoint([info.annotation, *get_args(info.annotation)])
        control: Control = "choice" if choices else "date" if key == "day" else "number" if is_number else "text"
        fields.append(Field(key, control, choices, required=info.is_required(), title=_marked(info, Text)))
    return fields


def _understood(model: type[Particulars], fields: list[Field], typed: dict[str, str]) -> Particulars:
    def value(field: Field) -> Any:
        if field.control != "number":
            return field.value(typed)
        text = unicodedata.normalize("NFKC", typed.get(field.name, "")).strip().replace("−", "-")
        return (text.replace(",", "") if _THOUSANDS.fullmatch(text) else text) or None  # the model reads exponents

    try:
        return model.model_validate({field.key: given for field in fields if (given := value(field)) is not None})
    except ValidationError as error:
        mistake = error.errors()[0]
    if isinstance(cause := mistake.get("ctx", {}).get("error"), Invalid):
        raise UserError(cause.text)
    key = str(mistake["loc"][0])
    bounds = {
        name: getattr(each, name)
        for each in model.model_fields[key].metadata
        for name in _BOUNDS
        if hasattr(each, name)
    }
    if "max_length" in bounds:
        raise UserError(_TOO_LONG.format(most=bounds["max_length"]), Place(key=key))
    if "ge" not in bounds:
        raise UserError(Text("check the year.", "年を確認してください。"), Place(key=key))
    words = _WHOLE if mistake["type"].startswith("int") else _RANGE.format(least=bounds["ge"], most=bounds["le"])
    raise UserError(words, Place(key=key))


def _form_page(visit: Visit, name: str, topic: Topic, typed: dict[str, str] | None = None, error: str = "") -> Response:
    fields, history = _fields(visit, topic.model), entries(visit.monitor, topic.model, topic.subject)

    def inputs(values: Particulars) -> dict[str, str]:
        return {k: v for field in fields for k, v in field.inputs(getattr(values, field.key, None)).items()}

    last = history[0].values if history else None
    typed = {"seen": str(history[0].number if history else 0)} | (
        typed or inputs(last or topic.model.model_construct())
    )
    content = {"id": name, "topic": topic, "fields": fields, "history": history, "inputs": inputs, "stands": last}
    return render(
        visit, "particulars/form.html", 400 if error else 200, typed=typed, error=error, still=True, **content
    )
