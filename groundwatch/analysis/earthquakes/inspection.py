"""Where to send people first after an earthquake."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from groundwatch.analysis.earthquakes.assessment import Assessment, Shaken
from groundwatch.analysis.levees.pore_pressure import zone_ratio
from groundwatch.site import Level, Limits, Site, Text
from groundwatch.site.houses import House
from groundwatch.site.levees import Levee

LIQUEFIED_RU = 0.95

_STEP = Text("moved {mm:+z.1f} mm", "{mm:+z.1f} mm の沈下")
_TILT = Text("tilted by {tilt:.2f}/1000", "傾斜の変化 {tilt:.2f}/1000")
_CREST = Text("the crest moved {mm:+z.0f} mm", "天端の沈下 {mm:+z.0f} mm")
_EDGE = Text("a step of {mm:.0f} mm across the treatment's edge", "改良域端部の段差 {mm:.0f} mm")
_RU_TREATED = Text("ru {sign} {ru:.2f} in treated ground", "改良域の過剰間隙水圧比 {sign} {ru:.2f}")
_RU_UNTREATED = Text("ru {sign} {ru:.2f} in untreated ground", "未改良域の過剰間隙水圧比 {sign} {ru:.2f}")
_FL = Text("FL fell to {fl:.2f}, rank {rank}", "最小FL {fl:.2f}、判定 {rank}")
_NO_RECORD = Text("readings are missing, so its state is unknown", "計測値が不足し、状態は不明")
_NO_FL = Text("FL is unknown, for want of an acceleration or a water level", "加速度または水位がなく、FLは不明")
_WALK = Text("instruments see only a few points of a levee", "計器で把握できるのは堤防の一部のみ")

PlaceKind = Literal["house", "levee", "borehole", "gauge"]


@dataclass(frozen=True)
class Place:
    id: str
    kind: PlaceKind
    level: Level | None  # None where nothing was found but evidence is missing
    reason: Text


class _Sign(NamedTuple):
    level: Level | None
    severity: float  # the value over its lowest limit, which orders places of one level
    words: Text


def places_to_inspect(site: Site, assessment: Assessment) -> list[Place]:
    """Worst first; then those whose state is unknown; then the levees that showed nothing."""
    steps = site.earthquakes.limits_step_mm
    signs: dict[tuple[str, PlaceKind], list[_Sign]] = {}
    for house in site.houses:
        signs[house.id, "house"] = list(_house_signs(house, assessment, steps))
    for levee in site.levees:
        signs[levee.id, "levee"] = list(_levee_signs(levee, assessment, steps))
    for name, shaken in assessment.boreholes.items():
        signs[name, "borehole"] = list(_borehole_signs(shaken))
    counted = {gauge for house in site.houses for gauge in house.gauges}
    counted |= {gauge for levee in site.levees for edge in levee.edges for gauge in (edge.treated, edge.untreated)}
    counted |= {levee.crest.gauge for levee in site.levees if levee.crest}
    for name, step_mm in assessment.steps_mm.items():
        if name not in counted:
            signs[name, "gauge"] = [_step_sign(step_mm, steps, _STEP)]
    ordered = {place: sorted(found, key=_urgency, reverse=True) for place, found in signs.items() if found}
    ranked = sorted(ordered.items(), key=lambda item: _urgency(item[1][0]), reverse=True)
    return [
        Place(name, kind, found[0].level, _reason(found))
        for (name, kind), found in ranked
        if found[0].level is not Level.NORMAL or kind == "levee"
    ]


def _urgency(sign: _Sign) -> tuple[float, float]:
    return 0.5 if sign.level is None else sign.level, sign.severity


def _reason(signs: list[_Sign]) -> Text:
    told = list(dict.fromkeys(sign.words for sign in signs if sign.level is not Level.NORMAL)) or [_WALK]
    return Text("; ".join(words.en for words in told), "、".join(words.ja for words in told))


def _sign(value: float, limits: Limits, words: Text) -> _Sign:
    return _Sign(limits.level_of(value), value / max(min(limits.by_level.values()), 1e-6), words)


def _step_sign(step_mm: float | None, limits: Limits, words: Text) -> _Sign:
    return _Sign(None, 0, _NO_RECORD) if step_mm is None else _sign(abs(step_mm), limits, words.format(mm=step_mm))


def _house_signs(house: House, assessment: Assessment, steps: Limits) -> Iterator[_Sign]:
    corners_mm = [mm for gauge in house.gauges if (mm := assessment.steps_mm.get(gauge)) is not None]
    if corners_mm:
        yield _step_sign(max(corners_mm, key=abs), steps, _STEP)
    if step := assessment.houses.get(house.id):
        yield _sign(step.tilt_per_mille, house.limits_tilt_per_mille, _TILT.format(tilt=step.tilt_per_mille))
    else:
        yield _Sign(None, 1, _NO_RECORD)


def _levee_signs(levee: Levee, assessment: Assessment, steps: Limits) -> Iterator[_Sign]:
    yield _Sign(Level.NORMAL, 0, _WALK)
    if levee.crest:
        yield _step_sign(assessment.steps_mm.get(levee.crest.gauge), steps, _CREST)
    for edge in levee.edges:
        inside, outside = assessment.steps_mm.get(edge.treated), assessment.steps_mm.get(edge.untreated)
        yield _step_sign(None if inside is None or outside is None else abs(inside - outside), steps, _EDGE)
    zones = (True, levee.limits_ru, _RU_TREATED), (False, Limits(caution=LIQUEFIED_RU), _RU_UNTREATED)
    for treated, limits, words in zones:
        zone = zone_ratio(levee, assessment.pore_pressures, treated)
        if zone.ru is not None:
            sign = _sign(zone.ru, limits, words.format(ru=zone.ru, sign="≥" if zone.bound else "="))
            yield sign._replace(level=sign.level or (Level.CAUTION if zone.clipped else None)) if zone.bound else sign
        elif zone.bound:
            yield _Sign(None, 2, _NO_RECORD)


def _borehole_signs(shaken: Shaken | None) -> Iterator[_Sign]:
    """Liquefaction matters more the nearer it comes to the surface, which is what the rank says."""
    if shaken is None:
        yield _Sign(None, 0, _NO_FL)
    elif shaken.lowest_fl is not None and shaken.lowest_fl <= 1:
        level = {"A": Level.CAUTION, "C": Level.CRITICAL}.get(shaken.rank, Level.WARNING)
        yield _Sign(level, 1 / max(shaken.lowest_fl, 0.01), _FL.format(fl=shaken.lowest_fl, rank=shaken.rank))
