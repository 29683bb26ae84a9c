"""What a limited viewer or key may see of a site."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from groundwatch.alerts.subjects import sensors_behind
from groundwatch.errors import Place, UserError
from groundwatch.site import Kind, Site, Text
from groundwatch.site.fields import suggestion

# Settlement is left out: a gauge may stand at a house even if no [[houses]] entry lists it.
_PUBLIC_KINDS = (
    *(Kind.WATER_LEVEL, Kind.PORE_PRESSURE, Kind.RIVER_LEVEL, Kind.DISCHARGE, Kind.PUMP_STATE),
    *(Kind.RAIN, Kind.EVAPORATION, Kind.TEMPERATURE, Kind.BAROMETER, Kind.ACCELERATION),
)
_POINT_TABLES = ("sensors", "houses", "boreholes", "levees")
_TABLES_KEPT = (
    "levels",
    "site",
    "stages",
    "fills",
    "clay_profiles",
    "settlement",
    "liquefaction",
    "groundwater",
    "alerts",
)

_ONE_KIND = Text(
    "Limit it to zones, to a house or to the residents' view, but only to one of these.",
    "閲覧範囲は、工区・家屋・住民向けのうち1つだけを指定してください。",
)
_NO_ZONE = Text("The site has no zone '{name}'.", "工区「{name}」はありません。")
_NO_HOUSE = Text("The site has no house '{name}'.", "家屋「{name}」はありません。")


@dataclass(frozen=True)
class Restriction:
    """With neither zones nor a house, it is the residents' view."""

    zones: tuple[str, ...] = ()
    house: str = ""

    @property
    def label(self) -> Text:
        if self.zones:
            return Text("zones {ids}", "工区 {ids}").format(ids=", ".join(self.zones))
        if self.house:
            return Text("house {id}", "家屋 {id}").format(id=self.house)
        return Text("residents' view", "住民向け")


def restriction_of(site: Site, zones: list[str], house: str | None, residents: bool) -> Restriction | None:
    """From a command's options or a form."""
    if sum(map(bool, (zones, house, residents))) > 1:
        raise UserError(_ONE_KIND)
    for key, words, names, known in (
        ("--zone", _NO_ZONE, zones, [zone.id for zone in site.zones]),
        ("--house", _NO_HOUSE, [] if house is None else [house], [each.id for each in site.houses]),
    ):
        if wrong := [name for name in names if name not in known]:
            raise UserError(
                words.format(name=wrong[0]) + suggestion(wrong[0], known, else_list=bool(known)), Place(key=key)
            )
    return Restriction(tuple(dict.fromkeys(zones)), house or "") if zones or house or residents else None


class Excerpt:
    """The part of a site that a restriction leaves: the viewer's own points, and public ones without their names.

    A zone or house that has left the site file gives nothing, so no edit widens a view by accident.
    """

    def __init__(self, whole: Site, restriction: Restriction) -> None:
        self._whole, self._own = whole, _own_points(whole, restriction)
        zones = restriction.zones
        public = {
            sensor.id: sensor.model_copy(update={"name": ""})
            for sensor in whole.sensors
            if sensor.kind in _PUBLIC_KINDS and not (zones and sensor.zone)
        }
        points: dict[str, Any] = {
            table: tuple(
                point if point.id in self._own else public[point.id]
                for point in getattr(whole, table)
                if point.id in self._own or point.id in public
            )
            for table in _POINT_TABLES
        }
        kept = {table: getattr(whole, table) for table in _TABLES_KEPT}
        kept["zones"] = tuple(zone for zone in whole.zones if not zones or zone.id in zones)
        self.site = Site.model_construct(None, **kept, **points)

    def may_tell(self, *texts: Text | str | None) -> bool:
        """Whether these name nothing that is hidden. Words about one point often name its neighbours."""
        told = (words for text in texts if text for words in ((text,) if isinstance(text, str) else (text.en, text.ja)))
        return not any(map(self._hidden_words.search, told))

    @cached_property
    def _hidden_words(self) -> re.Pattern[str]:
        whole = self._whole
        others = [each for each in (*whole.points.values(), *whole.loggers) if each.id not in self._own]
        words = {each.name for each in others} | {each.id for each in others if each.id not in self.site.points}
        words -= {"", *(whole.points[name].name for name in self._own)}
        return re.compile(rf"(?<![0-9A-Za-z])(?:{'|'.join(map(re.escape, sorted(words))) or '(?!)'})(?![0-9A-Za-z])")


def _own_points(site: Site, restriction: Restriction) -> set[str]:
    """A house's gauges go with the house, whatever their zone."""
    houses = [each for each in site.houses if each.id == restriction.house or each.zone in restriction.zones]
    own = {name for name, point in site.points.items() if point.zone in restriction.zones}
    own |= {levee.compaction.borehole for levee in site.levees if levee.id in own and levee.compaction}
    own |= {sensor.id for name in own for sensor in sensors_behind(site, site.points[name])}
    own -= {sensor.id for house in site.houses for sensor in sensors_behind(site, house)}
    return own | {point.id for house in houses for point in (house, *sensors_behind(site, house))}
