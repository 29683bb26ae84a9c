"""What the read API answers. These fields are promised: later releases only add to them."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from groundwatch.site import Level
from groundwatch.verdict.outcomes import Outcome
from groundwatch.verdict.state import State

StateKey = Annotated[str, Field(json_schema_extra={"enum": [each.key for each in State]})]
LevelKey = Annotated[str, Field(json_schema_extra={"enum": [each.key for each in Level]})]
VerdictKey = Annotated[str, Field(json_schema_extra={"enum": [each.key for each in Outcome]})]
Quality = Annotated[str, Field(description="Only a reading that is 'good' counts.")]
Next = Annotated[str | None, Field(description="The path and query of the next page. Null on the last.")]


class Criterion(BaseModel):
    name: str
    label: str
    verdict: VerdictKey


class Zone(BaseModel):
    id: str
    name: str
    state: StateKey


class Point(BaseModel):
    """A sensor with its last reading, however old, or a house, borehole or levee, which has none."""

    id: str
    name: str
    kind: str
    zone: str | None
    state: StateKey
    time: datetime | None
    value: float | None
    unit: str | None
    quality: Quality | None


class SiteState(BaseModel):
    site: str
    name: str
    time: datetime
    analysed: datetime | None
    state: Annotated[StateKey, Field(description="Is it safe now? 'unknown' is never an all clear.")]
    verdict: Annotated[VerdictKey, Field(description="Are the works verified?")]
    withheld: Annotated[str | None, Field(description="Why the last analysis's verdict does not stand.")]
    criteria: Annotated[list[Criterion], Field(description="Empty while the verdict is withheld.")]
    zones: list[Zone]
    points: list[Point]


class Value(BaseModel):
    sensor: str
    time: datetime
    value: float
    unit: str
    quality: Quality
    reason: Annotated[str, Field(description="Why it is not good, such as 'withdrawn'.")]


class Values(BaseModel):
    values: list[Value]
    next: Next


class Alert(BaseModel):
    id: int
    incident: int
    rule: str
    subject: str
    zone: str | None
    level: Annotated[LevelKey, Field(description="The present one. Of an alert that has ended, its worst.")]
    summary: str
    since: datetime
    ended: datetime | None
    ending: Annotated[str | None, Field(description="Only 'cleared' is a recovery.")]
    acknowledged: bool


class Alerts(BaseModel):
    alerts: list[Alert]
    next: Next


class Feature(BaseModel):
    type: Literal["Feature"]
    geometry: dict[str, Any] | None
    properties: dict[str, Any]


class FeatureCollection(BaseModel):
    type: Literal["FeatureCollection"]
    features: list[Feature]
