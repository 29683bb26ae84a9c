"""Who is told of alerts and how, and where a site departs from the rules' defaults."""

import re
from datetime import timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Language, Text
from groundwatch.site.fields import Duration, Id, Interval, Section, ZoneId, suggestion
from groundwatch.site.kinds import Kind
from groundwatch.site.level_names import USUAL, LevelNames
from groundwatch.site.levels import Floors, Level, Limits, NamedLevel
from groundwatch.site.rules import RuleName

_SUBJECT_TABLES = ("sensors", "houses", "boreholes", "levees", "loggers", "zones")


def _subject(name: str, info: ValidationInfo) -> str:
    known = [each for table in _SUBJECT_TABLES for each in info.context["ids"].get(table, {})] if info.context else None
    if known is not None and name not in known:
        unknown = Text(
            f"no sensor, house, borehole, levee or logger has the id '{name}'.",
            f"id が「{name}」の計器、家屋、ボーリング、堤防、ロガーはありません。",
        )
        raise Invalid(unknown + suggestion(name, known))
    return name


def _web_address(address: str) -> str:
    if not re.fullmatch(r"(https?://[^\s/]|\$\{)\S*", address):
        raise Invalid(
            Text(
                'write an address that starts with https:// or http://, or name a variable as "${NAME}"',
                'https:// か http:// で始まるアドレスを書くか、"${NAME}" の形で環境変数を指定してください',
            )
        )
    return address


def _a_minute_or_more(duration: timedelta) -> timedelta:
    if duration < timedelta(minutes=1):
        raise Invalid(Text("use a duration of at least one minute", "1分以上の時間にしてください"))
    return duration


WebAddress = Annotated[str, AfterValidator(_web_address)]
Period = Annotated[Duration, AfterValidator(_a_minute_or_more)]


class Tuning(Section):
    """How one rule treats one subject."""

    enabled: bool = True
    hold: Duration = timedelta(0)  # a level must last this long before the alert rises to it
    clear_after: Duration = timedelta(0)  # and be left for this long before the alert falls
    hysteresis: Annotated[float, Field(ge=0)] | None = None  # in the unit of the rule's value
    min_level: NamedLevel = Level.CAUTION
    max_level: NamedLevel = Level.CRITICAL
    above: Limits | None = None
    below: Floors | None = None


class Override(Tuning):
    """One [[alerts.overrides]] entry. It applies where all of its rule, subject, zone and kind match."""

    rule: RuleName | None = None
    subject: Annotated[str, AfterValidator(_subject)] | None = None
    zone: ZoneId | None = None
    kind: Kind | None = None

    @property
    def changes(self) -> dict[str, Any]:
        changes = {key: getattr(self, key) for key in self.model_fields_set & Tuning.model_fields.keys()}
        return {"above": None, "below": None, **changes} if self.above or self.below else changes

    @property
    def narrowness(self) -> tuple[bool, ...]:
        return tuple(key is not None for key in (self.subject, self.zone, self.kind, self.rule))

    @model_validator(mode="after")
    def _makes_sense(self, info: ValidationInfo) -> Self:
        if not self.changes:
            raise Invalid(
                Text(
                    f"this changes nothing; give one of {', '.join(Tuning.model_fields)}",
                    f"何も変更されません。{', '.join(Tuning.model_fields)} のいずれかを指定してください",
                )
            )
        if self.min_level > self.max_level:
            raise Invalid(
                Text(
                    "min_level is above max_level; correct one",
                    "min_level が max_level を上回っています。どちらかを直してください",
                )
            )
        if self.hysteresis is not None and not self.rule:
            raise Invalid(
                Text(
                    "hysteresis is in the unit of one rule's value; name the rule",
                    "hysteresis の単位は規則ごとに異なります。rule を指定してください",
                )
            )
        sensors = info.context["ids"].get("sensors", {}) if info.context else None
        if sensors is not None and self.subject and self.kind and sensors.get(self.subject) != self.kind:
            raise Invalid(
                Text(
                    f"'{self.subject}' is not a {self.kind} sensor; remove kind or correct it",
                    f"「{self.subject}」は {self.kind} の計器ではありません。kind を削除するか直してください",
                )
            )
        if self.above or self.below:
            if self.above and self.below:
                raise Invalid(Text("give above or below, not both", "above と below は一方だけを指定してください"))
            if self.rule not in ("limit", "rate"):
                raise Invalid(
                    Text(
                        'above and below belong to the rules "limit" and "rate"; name one of those',
                        'above と below は規則 "limit" と "rate" 用です。rule にどちらかを指定してください',
                    )
                )
            if not self.kind and not (self.subject and (sensors is None or self.subject in sensors)):
                raise Invalid(
                    Text(
                        "limits are in a sensor's unit; give a kind, or a sensor as the subject",
                        "管理値は計器の単位で表します。kind か、subject に計器を指定してください",
                    )
                )
        return self


class AlertSettings(Section):
    report_past: Duration = timedelta(days=3)  # older breaches are history, and page nobody
    report_faults_after: Interval = timedelta(minutes=5)  # of the service itself
    remind_every: Period | None = None
    escalate_after: Period = timedelta(hours=2)
    escalate_from: NamedLevel = Level.WARNING
    digest_hour: Annotated[int, Field(ge=0, le=23)] = 8
    heartbeat: Annotated[WebAddress | None, Field(repr=False)] = None
    heartbeat_every: Period = timedelta(minutes=5)
    overrides: Annotated[tuple[Override, ...], Field(max_length=5000)] = ()


class Recipient(Section):
    id: Id
    role: Literal["operator", "consultant"] = "operator"
    language: Language | None = None
    email: Annotated[str, Field(pattern=r"^[^@\s,;<>]+@[^@\s,;<>]+$")] | None = None
    webhook: Annotated[WebAddress | None, Field(repr=False)] = None
    apprise: Annotated[str | None, Field(repr=False)] = None
    min_level: NamedLevel | None = None
    zones: Annotated[tuple[ZoneId, ...], Field(min_length=1)] | None = None
    rules: tuple[RuleName, ...] | None = None  # an empty list leaves only digests and reports
    digest: Literal["daily", "weekly"] | None = None

    @property
    def channels(self) -> dict[str, str]:
        given = {"email": self.email, "webhook": self.webhook, "apprise": self.apprise}
        return {channel: address for channel, address in given.items() if address}

    @property
    def told_from(self) -> Level:
        return self.min_level or (Level.CRITICAL if self.role == "consultant" else Level.CAUTION)

    def watches(self, zone: str | None) -> bool:
        """What lies in no zone, such as a gateway, concerns every zone."""
        return self.zones is None or zone is None or zone in self.zones

    def follows(self, rule: str, zone: str | None) -> bool:
        return self.watches(zone) and (self.rules is None or rule in self.rules)

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if not self.channels:
            raise Invalid(
                Text(
                    "give an email, a webhook or an apprise address",
                    "email、webhook、apprise のいずれかの宛先を指定してください",
                )
            )
        return self


class AlertTables(Section):
    levels: LevelNames = USUAL
    alerts: AlertSettings = AlertSettings()
    recipients: Annotated[tuple[Recipient, ...], Field(max_length=200)] = ()
