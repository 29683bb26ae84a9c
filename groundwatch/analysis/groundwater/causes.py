"""The likely cause of a well's anomaly. This is reasoning from the readings, not a standard, so it is only "likely"."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

from groundwatch.analysis.groundwater.departures import WARNING_DEPARTURE_M
from groundwatch.analysis.groundwater.pumps import Cut
from groundwatch.site import Text

CLOGGED_BELOW = 0.8  # of the drains' earlier yield
SOME_RAIN_MM, HEAVY_RAIN_MM = 10.0, 40.0  # in seven days
FOLLOWS_FROM = 0.3  # of this well's departure
LEAST_MOVE_M = 0.1
REGIONAL_FROM = 0.5  # of it, across the wall


class Cause(StrEnum):
    RAIN = "rain"
    RIVER = "river"
    PUMP_STOPPED = "pump_stopped"
    PUMPING_CUT = "pumping_cut"
    REGIONAL = "regional"
    CLOGGING = "clogging"
    OVER_PUMPING = "over_pumping"
    SENSOR_FAULT = "sensor_fault"
    UNEXPLAINED = "unexplained"

    @property
    def label(self) -> Text:
        return _LABELS[self]


_LABELS = {
    Cause.RAIN: Text("rain", "降雨"),
    Cause.RIVER: Text("river or tide", "河川水位・潮位"),
    Cause.PUMP_STOPPED: Text("pump stopped", "ポンプ停止"),
    Cause.PUMPING_CUT: Text("pumping reduced", "排水量の減少"),
    Cause.REGIONAL: Text("regional change", "広域的な水位変動"),
    Cause.CLOGGING: Text("drains clogging", "排水管の目詰まり"),
    Cause.OVER_PUMPING: Text("over-pumping", "過剰な揚水"),
    Cause.SENSOR_FAULT: Text("sensor fault", "計器の異常"),
    Cause.UNEXPLAINED: Text("not known", "原因不明"),
}


@dataclass(frozen=True, kw_only=True)
class Evidence:
    rise_m: float  # above the expected level, or above the last weeks' if there is no baseline
    departed: bool  # beyond what the baseline allows
    sudden: bool = True
    knows_weather: bool = False  # the baseline already allows for the rain
    modelled_rise: bool = True  # the rise that the baseline expects is what took the water past its limit
    is_return: bool = False  # water that was too low has come back
    follows_river: bool = False
    follows_pumping: bool = False  # its baseline allows for the discharge
    outside_wall: bool = False
    rain_mm: float | None = None  # in the last seven days
    neighbours_m: dict[str, float]  # the rises of those that have reported since the change
    across_wall_m: dict[str, float] = field(default_factory=dict)  # the same, of wells on the wall's other side
    apart: bool = False  # nearly all of the departure is one from what its neighbours lead one to expect
    pump_idle_since: datetime | None = None  # if the zone's pump counts as stopped
    pump_running: bool = False  # both are unset where nothing tells
    cut: Cut | None = None
    drain_yield: float | None = None

    @property
    def followers(self) -> list[str]:
        return [] if self.apart else self._moved(self.neighbours_m, FOLLOWS_FROM)

    @property
    def is_shared(self) -> bool:
        return 2 * len(self.followers) >= len(self.neighbours_m) > 0

    @property
    def is_regional(self) -> bool:
        """Both sides of the wall moved alike. The works would move the inside far more."""
        alike = set(self._moved(self.across_wall_m, REGIONAL_FROM))
        if self.outside_wall:
            alike -= set(self._moved(self.across_wall_m, 1 / REGIONAL_FROM))
        return 2 * len(alike) > len(self.across_wall_m) and (self.is_shared or not self.neighbours_m)

    def _moved(self, rises_m: dict[str, float], share: float) -> list[str]:
        side = 1 if self.rise_m > 0 else -1
        return [name for name, rise_m in rises_m.items() if side * rise_m >= share * abs(self.rise_m)]


def likely_cause(evidence: Evidence) -> Cause:
    """The pumps first, then the weather, then the other wells. What merely fits the readings is not named."""
    rain_mm, rising = evidence.rain_mm or 0.0, evidence.rise_m > 0
    moved = evidence.departed and abs(evidence.rise_m) >= LEAST_MOVE_M
    alone = moved and len(evidence.neighbours_m) >= 2 and not evidence.followers
    if evidence.pump_idle_since and evidence.rise_m >= LEAST_MOVE_M / 2:
        return Cause.PUMP_STOPPED
    # Discharge also falls in a dry spell, but then the water does not rise.
    if evidence.cut and (rising and not alone if moved else evidence.follows_pumping and rain_mm < HEAVY_RAIN_MM):
        return Cause.PUMPING_CUT
    if evidence.knows_weather and not moved and evidence.modelled_rise and rain_mm >= SOME_RAIN_MM:
        return Cause.RAIN
    if rising and not evidence.knows_weather and rain_mm >= HEAVY_RAIN_MM and not alone:
        return Cause.RAIN
    if not moved:
        return Cause.RIVER if evidence.follows_river and evidence.modelled_rise else Cause.UNEXPLAINED
    if evidence.is_return:
        return Cause.UNEXPLAINED
    if alone:  # slowly, a drifting sensor and one blocked drain look alike
        return Cause.SENSOR_FAULT if evidence.sudden else Cause.UNEXPLAINED
    if evidence.is_regional:
        return Cause.REGIONAL
    if rising:
        clogged = evidence.drain_yield is not None and evidence.drain_yield < CLOGGED_BELOW
        return Cause.CLOGGING if clogged and not evidence.sudden else Cause.UNEXPLAINED
    # A drought is slow, and reaches beyond the wall.
    no_drought = evidence.sudden or bool(evidence.across_wall_m)
    return Cause.OVER_PUMPING if evidence.is_shared and evidence.pump_running and no_drought else Cause.UNEXPLAINED


def threatens(evidence: Evidence, cause: Cause, margin_m: float | None) -> bool:
    """Whether a departure should page someone. `margin_m` is what is left to the nearest limit on its side."""
    size_m, rising = abs(evidence.rise_m), evidence.rise_m > 0
    if evidence.is_return:
        return margin_m is not None and margin_m <= WARNING_DEPARTURE_M / 2
    if cause is Cause.REGIONAL and not rising:  # a drought is slow; a breached wall or dewatering nearby is not
        return evidence.sudden
    if margin_m is not None and margin_m <= size_m:  # as much again would reach it
        return True
    if rising and evidence.outside_wall:
        return False
    return evidence.sudden or (margin_m is None and size_m >= WARNING_DEPARTURE_M)
