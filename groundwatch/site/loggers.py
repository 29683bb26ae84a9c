"""The site's loggers together: who owns which sensor and when, and the mistakes between their entries."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations

from pydantic import ValidationError, ValidationInfo, field_validator
from pydantic_core import InitErrorDetails

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.devices import Logger as Logger
from groundwatch.site.devices import device_key as device_key
from groundwatch.site.feeds import BrokerEntry, Feed
from groundwatch.site.fields import Section, suggestion
from groundwatch.site.kinds import Kind
from groundwatch.site.layouts import PRESET_FIELDS, Layout
from groundwatch.site.sensors import Sensor

_Mistake = tuple[tuple[int | str, ...], Text]
_TAKEN = Text(
    "'{name}' already belongs to the logger '{owner}'; keep it in one place",
    "「{name}」はすでにロガー「{owner}」のものです。どちらか一方にしてください",
)
_OR_DATED = Text(
    ", or have one logger removed by the time that the other is installed",
    "。交換の場合は、一方の撤去（removed）をもう一方の設置（installed）以前にしてください",
)
_SENT_AS = Text(
    "'{sensor}' is sent as {field}; give that sensor {remedy}",
    "「{sensor}」は {field} として送られます。この計器に {remedy} を指定してください",
)


class LoggerTables(Section):
    brokers: tuple[BrokerEntry, ...] = ()
    feeds: tuple[Feed, ...] = ()
    layouts: tuple[Layout, ...] = ()
    loggers: tuple[Logger, ...] = ()

    @cached_property
    def logger(self) -> dict[str, Logger]:
        return {logger.id: logger for logger in self.loggers}

    @cached_property
    def layout(self) -> dict[str, Layout]:
        return {layout.id: layout for layout in self.layouts}

    @cached_property
    def gateway_ids(self) -> set[str]:
        return {name for logger in self.loggers for name in (logger.gateway, *logger.former_gateways) if name}

    def logger_of(self, sensor_id: str) -> Logger | None:
        """The last logger to list it, as it was placed there."""
        return self._logger_by_sensor.get(sensor_id)

    def logger_at(self, sensor_id: str, time_ms: int) -> Logger | None:
        for each in self.placements.get(sensor_id, ()):
            if each.span_ms[0] <= time_ms < each.span_ms[1]:
                return each
        return None

    @cached_property
    def placements(self) -> dict[str, list[Logger]]:
        """By sensor, its loggers in order of time."""
        found: dict[str, list[Logger]] = {}
        for placed in sorted((each for one in self.loggers for each in one.placements), key=lambda each: each.span_ms):
            for sensor in placed.sensors:
                found.setdefault(sensor, []).append(placed)
        return found

    @cached_property
    def owner_ids(self) -> dict[str, str]:
        """By sensor, the logger that lists it."""
        return {sensor: logger.id for sensor, logger in self._logger_by_sensor.items()}

    def speaks_for(self, sender: Logger, owner: Logger) -> bool:
        """Whether it is the owner, or a gateway on the owner's way, now or formerly."""
        if sender.id == owner.id or sender.id in owner.former_gateways:
            return True
        return bool(owner.gateway and self.speaks_for(sender, self.logger[owner.gateway]))

    def logger_named(self, name: str) -> Logger | None:
        """The logger that a message calls by this name."""
        return self._logger_by_name.get(device_key(name))

    @cached_property
    def _logger_by_sensor(self) -> dict[str, Logger]:
        return {sensor: loggers[-1] for sensor, loggers in self.placements.items()}

    @cached_property
    def _logger_by_name(self) -> dict[str, Logger]:
        return {device_key(name): logger for logger in self.loggers for name in (logger.id, *logger.device)}

    @field_validator("feeds")
    @classmethod
    def _feeds_agree(cls, feeds: tuple[Feed, ...]) -> tuple[Feed, ...]:
        _report(_repeated_topics(feeds))
        return feeds

    @field_validator("loggers")
    @classmethod
    def _loggers_agree(cls, loggers: tuple[Logger, ...], info: ValidationInfo) -> tuple[Logger, ...]:
        layouts = info.data.get("layouts", ())
        _report(
            [
                *_named_twice(loggers),
                *_claimed_twice(loggers),
                *_gateway_loops(loggers),
                *_unknown_fields(loggers, layouts),
            ]
        )
        return loggers


def check_preset_units(loggers: Sequence[Logger], sensors: Mapping[str, Sensor]) -> None:
    """Without these keys, milliamps or the water over a probe would pass for metres below ground."""
    _report(
        (("loggers", index, "sensors"), _SENT_AS.format(sensor=sensor_id, field=field, remedy=remedy))
        for index, logger in enumerate(loggers)
        if logger.layout in PRESET_FIELDS
        for placed in logger.placements
        for sensor_id, field in placed.sensors.items()
        if (remedy := _lacks(sensors[sensor_id], field.removesuffix("?")))
    )


def _lacks(sensor: Sensor, field: str) -> Text | str | None:
    setup = sensor.setups[-1]
    if field == "current_ma":
        is_loop = setup.calibration and setup.calibration.type == "4-20mA"
        return None if is_loop else 'calibration = { type = "4-20mA", at_4ma = …, at_20ma = … }'
    unit = {"pressure_bar": "bar", "level_cm": "cm"}.get(field)
    if not unit or setup.calibration:
        return None
    if setup.unit != unit:
        return f'unit = "{unit}"'
    is_level = sensor.kind in (Kind.WATER_LEVEL, Kind.RIVER_LEVEL)
    position = Text('measures = "height" and its position', 'measures = "height" と設置位置')
    return position if is_level and not setup.measured else None


def _report(mistakes: Iterable[_Mistake]) -> None:
    """Raise mistakes between entries, each at its own place in the file."""
    details = [
        InitErrorDetails(type="value_error", loc=place, input=None, ctx={"error": Invalid(problem)})
        for place, problem in mistakes
    ]
    if details:
        raise ValidationError.from_exception_data("Site", details)


def _repeated_topics(feeds: Sequence[Feed]) -> Iterator[_Mistake]:
    first: dict[tuple[str, str], int] = {}
    for index, feed in enumerate(feeds):
        if first.setdefault((feed.broker, feed.subscription), index) != index:
            yield (
                (index, "topic"),
                Text(
                    "an earlier feed has this topic on the same broker; keep one of them",
                    "同じブローカーの同じトピックが前にもあります。どちらか一方にしてください",
                ),
            )


def _named_twice(loggers: Sequence[Logger]) -> Iterator[_Mistake]:
    owners: dict[str, str] = {}
    for index, logger in enumerate(loggers):
        for name in (logger.id, *logger.device):
            if (owner := owners.setdefault(device_key(name), logger.id)) != logger.id:
                yield (index, "device"), _TAKEN.format(name=name, owner=owner)


def _claimed_twice(loggers: Sequence[Logger]) -> Iterator[_Mistake]:
    claims: dict[str, list[tuple[int, Logger]]] = {}
    for index, logger in enumerate(loggers):
        for placed in logger.placements:
            for sensor in placed.sensors:
                claims.setdefault(sensor, []).append((index, placed))
    for sensor, claimants in claims.items():
        for (_, first), (index, second) in combinations(claimants, 2):
            if first.span_ms[0] < second.span_ms[1] and second.span_ms[0] < first.span_ms[1]:
                yield (index, "sensors"), _TAKEN.format(name=sensor, owner=first.id) + _OR_DATED


def _gateway_loops(loggers: Sequence[Logger]) -> Iterator[_Mistake]:
    gateways = {logger.id: logger.gateway for logger in loggers}
    for index, logger in enumerate(loggers):
        passed, step = set(), logger.gateway
        while step and step not in passed:
            passed.add(step)
            step = gateways.get(step)
        if logger.id in passed:
            yield (
                (index, "gateway"),
                Text(
                    "the logger would relay through itself; name the gateway that it sends to",
                    "中継先をたどるとこのロガーに戻ります。送信先のゲートウェイを指定してください",
                ),
            )


def _unknown_fields(loggers: Sequence[Logger], layouts: Sequence[Layout]) -> Iterator[_Mistake]:
    names = PRESET_FIELDS | {layout.id: tuple(field.name for field in layout.fields) for layout in layouts}
    for index, logger in enumerate(loggers):
        known = names.get(logger.layout or "", ())
        for field in dict.fromkeys(field for placed in logger.placements for field in placed.sensors.values()):
            if known and field.removesuffix("?") not in known:
                absent = Text(
                    f"the layout '{logger.layout}' has no field '{field}'.",
                    f"レイアウト「{logger.layout}」にフィールド「{field}」はありません。",
                )
                yield (index, "sensors"), absent + suggestion(field, known, else_list=True)
