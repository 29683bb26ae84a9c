"""What a cycle looks at. A topic reads the history, calls the pure analysis and its rules, and records the results."""

from collections.abc import Callable
from typing import Any

from groundwatch.monitor.cycle import Cycle
from groundwatch.monitor.fits.cache import Model
from groundwatch.monitor.topics import (
    drift,
    earthquakes,
    groundwater,
    houses,
    levees,
    liquefaction,
    loggers,
    sensors,
    settlement,
)

TOPICS: list[Callable[[Cycle], None]] = [
    sensors.assess,
    loggers.assess,
    drift.assess,
    groundwater.assess,
    settlement.assess,
    houses.assess,
    liquefaction.assess,
    levees.assess,
    earthquakes.assess,
]

MODELS: list[Model[Any]] = [*groundwater.MODELS, *settlement.MODELS, *houses.MODELS, *levees.MODELS]
