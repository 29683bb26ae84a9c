"""The read API, and the description of the whole."""

import re
from datetime import datetime
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Query, Request
from fastapi.openapi.utils import get_openapi
from fastapi.responses import JSONResponse

from groundwatch import __version__
from groundwatch.dashboards.page.addresses import root_path
from groundwatch.dashboards.page.api import shapes, up
from groundwatch.dashboards.page.api.callers import ERRORS, Caller, Reader, backend_of
from groundwatch.dashboards.page.latest import latest_readings
from groundwatch.dashboards.page.visit import Refused
from groundwatch.errors import UserError
from groundwatch.reports.exports import geojson
from groundwatch.site import Sensor, Text
from groundwatch.site.times import EPOCH, from_ms, parse_time, to_ms
from groundwatch.store import VALUES

MAX_PAGE = 10_000

_NO_SENSOR = Text(
    "There is no sensor '{name}' that this key may read. api/state lists them.",
    "このキーで読み取れる計器「{name}」はありません。api/state で一覧を確認できます。",
)
_BACKWARDS = Text("'since' is after 'until'. Correct the times.", "since が until より後です。日時を直してください。")

routes = APIRouter(prefix="/api", responses=ERRORS)

Time = Annotated[str | None, Query(description="ISO 8601, in the site's zone unless it has an offset. Inclusive.")]
PageSize = Annotated[int, Query(ge=1, le=MAX_PAGE)]
_CURSOR = "Where a page begins. Take it from 'next'."


class GeoJSON(JSONResponse):
    media_type = "application/geo+json"


@routes.get("/state")
def state(caller: Reader) -> shapes.SiteState:
    """The district's state and verdict, and each point's state and last value."""
    monitor, answers, language = caller.backend.monitor, caller.backend.answers(), caller.language
    site, latest, zone_states = monitor.site, latest_readings(monitor), caller.backend.zone_states()
    points = [
        shapes.Point(
            id=name,
            name=point.name,
            kind=point.kind.value if isinstance(point, Sensor) else type(point).__name__.lower(),
            zone=point.zone,
            state=answers.states[name].key,
            time=last.time.astimezone(site.tz) if (last := latest.get(name)) else None,
            value=last.value if last else None,
            unit=point.kind.unit if isinstance(point, Sensor) else None,
            quality=last.quality if last else None,
        )
        for name, point in site.points.items()
        if name in answers.states  # the site file may have changed this moment
    ]
    criteria = [] if answers.withheld else answers.criteria
    return shapes.SiteState(
        site=site.id,
        name=site.name,
        time=monitor.clock().astimezone(site.tz),
        analysed=monitor.last_cycle and monitor.last_cycle.astimezone(site.tz),
        state=answers.safe.key,
        verdict=answers.verified.key,
        withheld=answers.withheld and answers.withheld[language],
        criteria=[shapes.Criterion(name=c.name, label=c.label[language], verdict=c.outcome.key) for c in criteria],
        zones=[shapes.Zone(id=zone.id, name=zone.name, state=zone_states[zone.id].key) for zone in site.zones],
        points=points,
    )


@routes.get("/values")
def values(
    caller: Reader,
    sensor: Annotated[list[str] | None, Query(description="May be repeated. All sensors if left out.")] = None,
    since: Time = None,
    until: Time = None,
    limit: PageSize = 1000,
    cursor: Annotated[str | None, Query(pattern=r"^-?[0-9]{1,13}:", description=_CURSOR)] = None,
) -> shapes.Values:
    """Values in order of sensor id and time, flagged ones too."""
    store, site = caller.backend.monitor.store, caller.backend.monitor.site
    if unknown := [name for name in sensor or () if name not in site.sensor]:
        raise Refused(404, _NO_SENSOR.format(name=unknown[0][:100]))
    start, end = _period(caller, since, until)
    first_ms, _, first_sensor = (cursor or "").partition(":")
    found: list[shapes.Value] = []
    for name in sorted(name for name in set(sensor or site.sensor) if name >= first_sensor):
        begin = from_ms(int(first_ms)) if name == first_sensor else start
        rows, unit = store.first(VALUES, limit + 1 - len(found), begin, end, sensor=name), site.sensor[name].kind.unit
        columns = rows["time"].dt.tz_convert(site.tz), rows["value"], rows["quality"], rows["reason"]
        found += [
            shapes.Value(sensor=name, time=time.to_pydatetime(), value=value, unit=unit, quality=quality, reason=reason)
            for time, value, quality, reason in zip(*columns, strict=True)
        ]
        if len(found) > limit:
            return shapes.Values(values=found[:-1], next=_page_at(caller, f"{to_ms(found[-1].time)}:{name}"))
    return shapes.Values(values=found, next=None)


@routes.get("/alerts")
def alerts(
    caller: Reader,
    since: Time = None,
    until: Time = None,
    limit: PageSize = 1000,
    cursor: Annotated[int, Query(description=_CURSOR)] = 0,
) -> shapes.Alerts:
    """The open alerts or, given a period, those that were open at any time in it. In order of id."""
    monitor, zone = caller.backend.monitor, caller.backend.monitor.site.tz
    start, end = _period(caller, since, until)
    book = monitor.alerts
    chosen = book.between(start or EPOCH, end or monitor.clock()) if start or end else book.open_alerts()
    rest = sorted((alert for alert in chosen if alert.id >= cursor), key=lambda alert: alert.id)
    found = [
        shapes.Alert(
            id=alert.id,
            incident=alert.incident,
            rule=alert.finding.rule,
            subject=alert.finding.subject,
            zone=alert.zone,
            level=alert.shown.level.key,
            summary=alert.shown.summary[caller.language],
            since=alert.since.astimezone(zone),
            ended=alert.cleared and alert.cleared.astimezone(zone),
            ending=alert.ending,
            acknowledged=bool(alert.acknowledged_by),
        )
        for alert in rest[:limit]
    ]
    return shapes.Alerts(alerts=found, next=_page_at(caller, str(rest[limit].id)) if len(rest) > limit else None)


@routes.get("/geojson", response_class=GeoJSON)
def features(caller: Reader) -> shapes.FeatureCollection:
    """Each point with its position, state, last reading and results, after RFC 7946."""
    monitor = caller.backend.monitor
    if not monitor.site.positions:
        return shapes.FeatureCollection(type="FeatureCollection", features=[])
    written = geojson(monitor.history(), caller.backend.answers().states, monitor.last_cycle)
    return shapes.FeatureCollection.model_validate_json(written)


@routes.get("/openapi.json", include_in_schema=False)
def description(request: Request) -> dict[str, Any]:
    """It needs no key, as it says nothing of the site."""
    home = f"{root_path(request)}/sites/{quote(backend_of(request).monitor.site.id, safe='')}"
    described = get_openapi(
        title="groundwatch", version=__version__, routes=[*up.routes.routes, *routes.routes], servers=[{"url": home}]
    )
    described["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    return described | {"security": [{"key": []}]}


def _period(caller: Caller, since: str | None, until: str | None) -> tuple[datetime | None, datetime | None]:
    def parsed(text: str | None, key: str) -> datetime | None:
        text = text and re.sub(r"(?<=:\d\d) (?=\d\d:?\d\d$)", "+", text)  # an unescaped + arrives as a space
        return parse_time(text, key, caller.backend.monitor.site.tz, end_of_day=key == "until")

    try:
        start, end = parsed(since, "since"), parsed(until, "until")
    except UserError as error:
        raise Refused(400, error.message) from None
    if start and end and start > end:
        raise Refused(400, _BACKWARDS)
    return start, end


def _page_at(caller: Caller, cursor: str) -> str:
    request = caller.request
    path = request.scope["raw_path"].decode("latin-1")
    return f"{root_path(request)}{path}?{request.url.include_query_params(cursor=cursor).query}"
