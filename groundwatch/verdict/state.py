"""The state of everything that is watched, and the verdict on the site. Unknown is never all clear."""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from enum import IntEnum
from types import MappingProxyType
from typing import Any

from groundwatch.alerts.alert import Alert
from groundwatch.alerts.rules.groundwater import PUMP
from groundwatch.alerts.subjects import out_of_service, sensors_behind
from groundwatch.analysis.metrics.state import STATE, UNKNOWN
from groundwatch.site import Kind, Level, Site, Text
from groundwatch.site.houses import House
from groundwatch.store import History

METRIC = STATE.name
CYCLES_MISSED = 3  # then the analysis counts as out of date

_RETIRED = Text("not in service", "運用外")


class State(IntEnum):
    RETIRED = -2  # or not yet installed
    UNKNOWN = -1
    NORMAL = 0
    CAUTION = 1
    WARNING = 2
    CRITICAL = 3

    @property
    def key(self) -> str:
        return self.name.lower()

    @property
    def label(self) -> Text:
        return _RETIRED if self is State.RETIRED else UNKNOWN if self is State.UNKNOWN else Level(self).label

    @property
    def urgency(self) -> float:
        """Unknown is worse than normal, and better than any alert."""
        return 0.5 if self is State.UNKNOWN else float(self)


_NONE: Mapping[str, State] = MappingProxyType({})


def states(history: History, open_alerts: Collection[Alert], concerns: Mapping[str, State] = _NONE) -> dict[str, State]:
    """For each sensor, house, borehole and levee, the level of its worst open alert or, for a pump, of its zone's.

    With no alert it is normal only if every sensor that it rests on has a fresh, good reading.
    What the verdict knows of the present, its `concerns`, can only make a state worse.
    """
    site = history.site
    worst: dict[str, Level] = {}
    for alert in open_alerts:
        worst[alert.finding.subject] = max(alert.level, worst.get(alert.finding.subject, Level.NORMAL))
    stopped = {alert.finding.subject: alert.level for alert in open_alerts if alert.finding.rule == PUMP}
    for sensor in site.sensors:
        if sensor.kind in (Kind.DISCHARGE, Kind.PUMP_STATE) and (level := stopped.get(sensor.zone or site.id)):
            worst[sensor.id] = max(level, worst.get(sensor.id, level))
    fresh = {sensor.id for sensor in site.sensors if history.current(sensor.id)}

    idle = out_of_service(site, history.at)

    def state(name: str, subject: Any) -> State:
        if name in worst:
            return State(worst[name])
        if isinstance(subject, House):
            return State.NORMAL if _house_is_known(subject, fresh, history) else State.UNKNOWN
        needed = {sensor.id for sensor in sensors_behind(site, subject)} - idle
        return State.NORMAL if needed and needed <= fresh else State.UNKNOWN

    found = {name: state(name, subject) for name, subject in site.points.items()}
    found |= {name: _worst([found[name], each]) for name, each in concerns.items() if name in found}
    return found | dict.fromkeys(idle & found.keys(), State.RETIRED)


def site_state(
    subject_states: Mapping[str, State], open_alerts: Iterable[Alert], concerns: Mapping[str, State] = _NONE
) -> State:
    """The worst of its points, its concerns and its open alerts, on whatever subject."""
    return _worst([*subject_states.values(), *concerns.values(), *(State(alert.level) for alert in open_alerts)])


def _worst(found: Iterable[State]) -> State:
    return max(
        (state for state in found if state is not State.RETIRED), key=lambda state: state.urgency, default=State.UNKNOWN
    )


def is_outdated(site: Site, last_cycle: datetime | None, now: datetime) -> bool:
    return last_cycle is None or now - last_cycle > CYCLES_MISSED * site.site.analyse_every


def _house_is_known(house: House, fresh: set[str], history: History) -> bool:
    """By all of its gauges, or by a survey that is still valid and newer than anything that they have said."""
    if house.gauges and fresh.issuperset(house.gauges):
        return True
    heard = [history.latest[gauge].time for gauge in house.gauges if gauge in history.latest]
    oldest = max([history.at - house.survey_valid_for, *heard])
    return any(oldest < survey.date <= history.at for survey in house.surveys)
