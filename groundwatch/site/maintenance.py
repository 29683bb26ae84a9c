"""Declared maintenance: readings taken during it are kept, but not trusted."""

from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.fields import Moment, Name, Section, SensorId, ZoneId
from groundwatch.site.kinds import SensorKeys
from groundwatch.site.places import Placed
from groundwatch.site.times import DAY, EPOCH

_NEVER = datetime(2200, 1, 1, tzinfo=UTC)


def _through_the_day(end: Any) -> Any:
    """A date without a time includes that whole day."""
    try:
        day = date.fromisoformat(end) if isinstance(end, str) else end
        return day + timedelta(days=1) if type(day) is date else end
    except (ValueError, OverflowError):
        return end


class Maintenance(Section):
    """From `start` up to `end`, on the sensors named, or those of a zone, or else the whole site."""

    start: Moment
    end: Annotated[Moment, BeforeValidator(_through_the_day)]
    sensors: Annotated[tuple[SensorId, ...], Field(min_length=1)] | None = None
    zone: ZoneId | None = None
    reason: Name = ""

    def covers(self, sensor: Placed) -> bool:
        return sensor.id in self.sensors if self.sensors else self.zone in (None, sensor.zone)

    @model_validator(mode="after")
    def _is_clear(self) -> Self:
        if self.end <= self.start:
            raise Invalid(
                Text(
                    "the maintenance does not end after it starts; correct start or end",
                    "保守期間の終了が開始より後になっていません。start か end を直してください",
                )
            )
        if self.sensors and self.zone:
            raise Invalid(Text("give either sensors or zone", "sensors と zone は一方だけを指定してください"))
        return self


class MaintenanceTables(Section):
    maintenance: tuple[Maintenance, ...] = ()

    def maintenance_of(self, sensor: SensorKeys) -> list[Maintenance]:
        """With the time before its installation and after its retirement. A last survey may be made on that day."""
        idle = [(EPOCH, sensor.installed)] if sensor.installed and sensor.installed > EPOCH else []
        idle += [(sensor.retired + DAY * (sensor.interval > DAY), _NEVER)] if sensor.retired else []
        declared = [period for period in self.maintenance if period.covers(sensor)]
        return [*declared, *(Maintenance.model_construct(start=start, end=end) for start, end in idle)]
