"""Sensors: each gives one number at a time, in the unit of its kind."""

from datetime import datetime, timedelta
from typing import Annotated, Literal

from pydantic import Field

from groundwatch.site.gauges import GaugeKeys
from groundwatch.site.instruments import InstrumentKeys
from groundwatch.site.kinds import WELL, Kind, only_for
from groundwatch.site.wells import WellKeys

Confirmable = Literal["sign", "size", "zero"]

MONTH, LATE_QUARTER = timedelta(days=28), timedelta(days=105)


class Sensor(WellKeys, GaugeKeys, InstrumentKeys):
    """One [[sensors]] entry."""

    # The water table arches between drains, so it matters where a well stands.
    stands_at: Annotated[Literal["drain", "midway"] | None, WELL, Field(alias="position")] = None
    # What looks wrong in the readings, but an engineer has checked.
    confirmed: Annotated[tuple[Confirmable, ...], only_for(Kind.WATER_LEVEL, Kind.SETTLEMENT)] = ()

    @property
    def stale_after(self) -> timedelta:
        """A quarterly survey that was missed must be noticed before the next is due."""
        if self._survey_gap and not self.silent_after:
            return max(1.5 * self.interval, self._survey_gap)
        return super().stale_after

    def stands_for(self, time: datetime) -> timedelta:
        """How long a reading at this time is evidence."""
        return max(1.5 * self.interval_after(time), self._survey_gap)

    @property
    def _survey_gap(self) -> timedelta:
        """Monthly levelling goes quarterly once the ground is quiet, and nobody need say so."""
        return LATE_QUARTER if self.interval >= MONTH and self.is_levelled else timedelta()
