"""[[defaults]]: keys that all sensors or houses of a kind share, in the whole site or in one zone."""

from collections.abc import Iterator, Mapping
from typing import Any

from groundwatch.language import Text
from groundwatch.site.fields import entries, suggestion
from groundwatch.site.houses import House
from groundwatch.site.kinds import Kind
from groundwatch.site.mistakes import KeyPath
from groundwatch.site.sensors import Sensor

HOUSE, CORNER = "house", "house_corner"

_KINDS = (*Kind, CORNER, HOUSE)
_OWN = ("id", "name", "latitude", "longitude", "x_north_m", "y_east_m", "corners", "surveys", "reference_for")
_INSIDE_ONLY, _OUTSIDE_ONLY = ("target_depth_m", "limits_depth_m", "position"), ("limits_drawdown_m",)
_NOT_FOR_BENCHMARKS = ("limits_mm", "clay_profile", "paired_well", "relative_to")

_NO_LIST = Text("write each under [[defaults]]", "[[defaults]] の下に書いてください")
_NO_KIND = Text("say which kind these defaults are for.", "既定値の対象となる種類を指定してください。")
_NO_ZONE = Text("no [[zones]] entry has this id.", "この id の [[zones]] はありません。")
_NO_KEY = Text("this key cannot be a default.", "この項目は既定値にできません。")


class Defaults:
    """Those of a site file, as tomllib or tomlkit has parsed it."""

    def __init__(self, document: Mapping[str, Any]) -> None:
        self.tables = entries(document, "defaults")
        houses = entries(document, "houses")
        self._corners = {str(corner.get("sensor")) for house in houses for corner in entries(house, "corners")}

    def sources(self, table: str, entry: Mapping[str, Any]) -> dict[str, int]:
        """For each key that the entry would inherit, the number of the default that gives it.

        A corner's outweighs a gauge's, a zone's the site's, and a later one an earlier.
        """
        kinds = (
            [HOUSE] if table == "houses" else [entry.get("kind"), *[CORNER] * (str(entry.get("id")) in self._corners)]
        )
        fitting = sorted(
            (kinds.index(each["kind"]), "zone" in each, number)
            for number, each in enumerate(self.tables)
            if "kind" in each and each["kind"] in kinds and each.get("zone") in (None, entry.get("zone"))
        )
        found = {key: number for *_, number in fitting for key in self.tables[number] if key not in ("kind", "zone")}
        if "outside_wall" in found:
            entry = {"outside_wall": self.tables[found["outside_wall"]]["outside_wall"], **entry}
        return {key: number for key, number in found.items() if self.fits(key, self.tables[number][key], entry)}

    @staticmethod
    def fits(key: str, value: Any, entry: Mapping[str, Any]) -> bool:
        """A target means nothing outside the wall, nor a limit to a benchmark."""
        if key == "measures" and value == "elevation" and entry.get("kind") == Kind.SETTLEMENT:
            return "initial_elevation_m" in entry
        if entry.get("benchmark") and key in _NOT_FOR_BENCHMARKS:
            return False
        return key not in _OWN and key not in (_INSIDE_ONLY if entry.get("outside_wall") else _OUTSIDE_ONLY)

    def inherited(self, table: str, entry: Mapping[str, Any]) -> dict[str, Any]:
        return {key: self.tables[number][key] for key, number in self.sources(table, entry).items()}


def apply_defaults(
    document: dict[str, Any], mistakes: list[tuple[KeyPath, Text]]
) -> tuple[dict[str, Any], dict[KeyPath, KeyPath]]:
    """The document with its defaults written out, and where each such key came from. `false` declines a default."""
    if "defaults" not in document:
        return document, {}
    mistakes += _mistakes(document)
    defaults, filled = Defaults(document), {key: value for key, value in document.items() if key != "defaults"}
    origins: dict[KeyPath, KeyPath] = {}

    def written_out(table: str, index: int, entry: dict[str, Any]) -> dict[str, Any]:
        known = _keys(table == "houses")
        sources = {key: number for key, number in defaults.sources(table, entry).items() if key in known}
        origins.update({(table, index, key): ("defaults", at, key) for key, at in sources.items() if key not in entry})
        keys = {key: defaults.tables[number][key] for key, number in sources.items()} | entry
        return {key: value for key, value in keys.items() if value is not False or key not in known}

    for table in ("sensors", "houses"):
        if isinstance(listed := document.get(table), list):
            filled[table] = [
                written_out(table, *each) if isinstance(each[1], dict) else each[1] for each in enumerate(listed)
            ]
    return filled, origins


_SENSOR_KEYS, _HOUSE_KEYS = (
    [field.alias or name for name, field in model.model_fields.items() if name not in _OWN] for model in (Sensor, House)
)


def _keys(of_house: bool) -> list[str]:
    return _HOUSE_KEYS if of_house else _SENSOR_KEYS


def _mistakes(document: dict[str, Any]) -> Iterator[tuple[KeyPath, Text]]:
    """Values are checked where they are inherited."""
    tables, zones = entries(document, "defaults"), [str(zone.get("id")) for zone in entries(document, "zones")]
    if tables != document["defaults"]:
        yield ("defaults",), _NO_LIST
    for number, table in enumerate(tables):
        if table.get("kind") not in _KINDS:
            yield ("defaults", number, "kind"), _NO_KIND + suggestion(str(table.get("kind")), _KINDS, else_list=True)
            continue
        if "zone" in table and table["zone"] not in zones:
            yield ("defaults", number, "zone"), _NO_ZONE + suggestion(str(table["zone"]), zones)
        known = _keys(table["kind"] == HOUSE)
        for key in table.keys() - {"kind", *known}:
            yield ("defaults", number, key), _NO_KEY + suggestion(key, known)
