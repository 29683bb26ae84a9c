"""Drains and pumps, and the period that a well's baseline takes as normal."""

from datetime import timedelta
from typing import Self

from pydantic import model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.fields import Duration, Interval, Moment, Section


class Reference(Section):
    start: Moment
    end: Moment

    @model_validator(mode="after")
    def _is_long_enough(self) -> Self:
        if self.end - self.start < timedelta(days=14):
            raise Invalid(
                Text(
                    "a reference period needs 14 days or more, and should cover a year; correct start or end",
                    "基準期間は14日以上が必要で、1年間が望まれます。start か end を直してください",
                )
            )
        return self


class GroundwaterSettings(Section):
    reference: Reference | None = None  # without it, two years from the end of lowering
    settling: Duration = timedelta(days=30)  # after the last stage, before the water counts as normal
    pump_stopped_after: Interval = timedelta(hours=6)
    limits_follow_stages: bool | None = None  # wells' own; without it, only where a stage has `approval`


class DrainageTables(Section):
    groundwater: GroundwaterSettings = GroundwaterSettings()
