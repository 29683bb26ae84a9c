"""The excess pore-pressure ratio of an earthquake, inside and outside the treated zone."""

from collections.abc import Mapping
from dataclasses import dataclass

from groundwatch.analysis.earthquakes.response import PorePeak, pore_pressure_ratio
from groundwatch.site.levees import Levee


@dataclass(frozen=True)
class ZoneRatio:
    """The highest ru among a zone's piezometers. With a `bound`, any of them may have gone higher."""

    ru: float | None
    sensor: str | None
    bound: str | None

    @property
    def clipped(self) -> bool:
        return self.bound == "clipped"


def expected_ru(fl: float) -> float:
    """ru = FL^-7 for FL > 1, else 1. The equation is missing from our copy of 4.4.4; the exponent is that of 8.6.2."""
    return float(max(fl, 1) ** -7)


def expected_at(levee: Levee, zone: ZoneRatio, pga_gal: float | None) -> float | None:
    """At the piezometer that gave the zone's ru. The load goes with the acceleration, so FL goes against it."""
    at = next((each for each in levee.piezometers if each.sensor == zone.sensor), None)
    return expected_ru(at.fl * at.fl_pga_gal / pga_gal) if at and at.fl and at.fl_pga_gal and pga_gal else None


def zone_ratio(levee: Levee, peaks: Mapping[str, PorePeak | None], treated: bool) -> ZoneRatio:
    ratios, bounds = {}, set[str | None]()
    for piezometer in levee.piezometers:
        if piezometer.treated == treated:
            peak = peaks.get(piezometer.sensor)
            bounds.add(peak.bound if peak else "missing")
            if peak:
                ratios[piezometer.sensor] = pore_pressure_ratio(peak.excess_kpa, piezometer.effective_stress_kpa)
    highest = max(ratios, key=ratios.__getitem__, default=None)
    bound = next((bound for bound in ("clipped", "missing", "suspect", "sparse") if bound in bounds), None)
    return ZoneRatio(ratios[highest] if highest else None, highest, bound)
