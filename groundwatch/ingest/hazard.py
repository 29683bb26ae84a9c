"""What a hazard mesh is made from: a town's logs, its accelerations by cell, and its landforms."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from groundwatch.analysis.hazard import mesh
from groundwatch.analysis.hazard.cells import Scenario, assess_log
from groundwatch.analysis.liquefaction import BoreholeLog
from groundwatch.errors import Invalid, Place, UserError, read_start
from groundwatch.ingest import drawings
from groundwatch.ingest.boreholes import read_boreholes
from groundwatch.ingest.boreholes.archives import DAMAGE, Member, members_of, why_unreadable
from groundwatch.ingest.boreholes.exchange import MAX_BYTES
from groundwatch.ingest.boreholes.tables import Headings, read_columns
from groundwatch.language import Text
from groundwatch.site.places import Position, plan_metres

MAX_FILES = 500_000
MAX_LANDFORM_CELLS = 1_000_000  # some 2,500 km²
PGA_RANGE_GAL = (5, 5000)
SAME_PLACE_M = 5.0
TELLING_TESTS = 3  # fewer can be alike by chance

_LOG_ENDINGS = (".xml", ".toml", ".ags")
_MESH_CODE = re.compile(r"\d{4}(?:[0-7]{2}(?:\d\d[1-4]{0,3})?)?")
_PGA_HEADINGS: Headings = {
    "mesh": (r"(jis)?(\d+k?m)?(mesh|cell)(code|id)?|code|(\d+k?m|\d次|地域)?メッシュ(コード|番号|code|id)?", None),
    "pga_gal": (
        "(地表面?)?(最大)?加速度(pga)?|pga|(peak)?(ground)?acceleration",
        {"gal": 1, "ガル": 1, "cms2": 1, "cmss": 1, "ms2": 100, "g": 980},
    ),
}
_LANDFORM_KEYS = ("landform", "微地形", "微地形区分", "微地形分類", "地形分類", "地形区分", "地形", "jcode", "class")

_TOO_MANY = Text(
    f"there are over {MAX_FILES:,} files. Give the folders of one town.",
    f"ファイルが {MAX_FILES:,} 個を超えています。1市町村分のフォルダーを指定してください。",
)
_NO_POSITION = Text(
    "it has no position. Give its latitude, longitude and datum (測地系).",
    "位置が不明です。緯度、経度、測地系を記入してください。",
)
_ABROAD = Text(
    "its position is outside Japan's mesh. Correct its latitude and longitude.",
    "位置が地域メッシュの範囲外です。緯度と経度を直してください。",
)
_DUPLICATE = Text("it repeats a log at the same place.", "同じ位置の柱状図と重複しています。")
_ALIKE = Text(
    "Its tests are those of {file}, {m:,.0f} m away. Check both positions.",
    "{m:,.0f} m 離れた {file} と試験結果が同一です。両方の位置を確認してください。",
)
_BAD_CODE = Text(
    "'{code:.40}' is not a JIS mesh code. Give 4, 6 or 8 to 11 digits, in the world geodetic system.",
    "「{code:.40}」は地域メッシュコードではありません。世界測地系の 4、6、8〜11 桁のコードにしてください。",
)
_BAD_PGA = Text(
    "{gal:g} gal is not from 5 to 5000. If the unit is g or m/s², say so in the heading.",
    "{gal:g} gal は 5〜5000 の範囲外です。単位が g や m/s² の場合は、見出しに記入してください。",
)
_TWICE = Text(
    "cell {code} has two accelerations. Keep one.", "メッシュ {code} の加速度が2つあります。1つにしてください。"
)
_WHICH_KEY = Text(
    "name the property that holds the landform with --landform-key, one of: {keys}.",
    "微地形区分の属性名を --landform-key で指定してください: {keys}",
)
_NO_AREAS = Text(
    "has no polygon with a landform that covers a 50 m cell. Export the landforms as polygons.",
    "50 m メッシュを覆う微地形区分のポリゴンがありません。ポリゴンとして書き出してください。",
)
_NOT_JAPAN = Text(
    "lies outside Japan. Export it in longitude and latitude (EPSG:4326 or 6668).",
    "日本の範囲外です。経度・緯度（EPSG:4326 または 6668）で書き出してください。",
)
_TOO_WIDE = Text(
    f"covers over {MAX_LANDFORM_CELLS:,} cells of 50 m. Cut it down to the town.",
    f"50 m メッシュが {MAX_LANDFORM_CELLS:,} 個を超えます。対象の市町村だけを切り出してください。",
)


class Unused(NamedTuple):
    file: str
    reason: Text
    detail: Text = Text("", "")  # the place in the file, or the log that it repeats


@dataclass
class Town:
    """Each log is assessed as it is read, and only its results are kept."""

    scenario: Scenario
    logs: list[dict[str, Any]] = field(default_factory=list)
    unused: list[Unused] = field(default_factory=list)
    other_files: int = 0
    _by_tests: dict[int, list[tuple[str, Position]]] = field(default_factory=dict)

    def add(self, name: str, log: BoreholeLog) -> None:
        if log.latitude is None or log.longitude is None:
            raise Invalid(_NO_POSITION)
        if not mesh.is_in_japan(*(here := Position(log.latitude, log.longitude))):
            raise Invalid(_ABROAD)
        alike = self._by_tests.setdefault(hash((log.spt, log.sws)), [])
        metres, other = min(((_apart_m(here, there), other) for other, there in alike[-50:]), default=(np.inf, ""))
        if metres <= SAME_PLACE_M:
            self.unused.append(Unused(name, _DUPLICATE, Text(other, other)))
            return
        is_suspect = bool(alike) and len(log.spt) + len(log.sws) >= TELLING_TESTS
        notes = [*log.notes, *[_ALIKE.format(file=other, m=metres)] * is_suspect]
        self.logs.append({"file": name, **assess_log(log, *here, self.scenario), "alike": is_suspect, "notes": notes})
        alike.append((name, here))


def _apart_m(one: Position, other: Position) -> float:
    return math.dist(*plan_metres({"one": one, "other": other}).values())


def read_town(paths: Sequence[Path], scenario: Scenario, progress: Callable[[int, int], None]) -> Town:
    """No file stops the others."""
    if (total := sum(1 for _ in islice(members_of(paths), MAX_FILES + 1))) > MAX_FILES:
        raise UserError(_TOO_MANY)
    town = Town(scenario)
    with TemporaryDirectory() as folder:
        for done, member in enumerate(members_of(paths)):
            progress(done, total)
            if member.problem:
                town.unused.append(Unused(member.name, member.problem))
            elif member.name.lower().endswith(_LOG_ENDINGS):
                _read_into(town, member, Path(folder))
            else:
                town.other_files += 1
    return town


def _read_into(town: Town, member: Member, folder: Path) -> None:
    named = PurePosixPath(member.name)
    copy = folder / f"unnamed-log{named.suffix}"  # an archive's own names never reach the disk
    try:
        with copy.open("wb") as stream:
            member.copy_to(stream, MAX_BYTES)
        logs = read_boreholes(copy)
    except UserError as error:
        place, reason = replace(error.place, file=None), error.text
        reason = Text(*(words.replace(str(copy), named.name) for words in (reason.en, reason.ja)))
        town.unused.append(Unused(member.name, reason, Text(place.shown("en"), place.shown("ja"))))
        return
    except DAMAGE as error:
        town.unused.append(Unused(member.name, why_unreadable(error)))
        return
    for log in logs:
        try:
            town.add(member.name, log.model_copy(update={"id": named.stem}) if log.id == copy.stem else log)
        except Invalid as error:
            town.unused.append(Unused(member.name, error.text, Text(log.id, log.id) if logs[1:] else Text("", "")))


def read_accelerations(path: Path) -> dict[str, float]:
    """In gal, by mesh code. A cell whose acceleration is blank is left out."""
    found: dict[str, float] = {}
    for place, keys in read_columns(path, _PGA_HEADINGS, [("mesh",), ("pga_gal",)]).rows:
        if (gal := keys.get("pga_gal")) is None:
            continue
        code = re.sub(r"\.0+$|[- ]", "", keys.get("mesh", ""))
        if not _MESH_CODE.fullmatch(code):
            raise UserError(_BAD_CODE.format(code=keys.get("mesh", "")), place)
        if not PGA_RANGE_GAL[0] <= gal <= PGA_RANGE_GAL[1]:
            raise UserError(_BAD_PGA.format(gal=gal), place)
        if found.setdefault(code, gal) != gal:
            raise UserError(_TWICE.format(code=code), place)
    return found


def read_landforms(path: Path, key: str | None = None) -> pd.DataFrame:
    """The row, column and landform of each 50 m cell whose centre lies in a polygon. Later polygons lie on top."""
    areas = drawings.read_areas(read_start(path, drawings.MAX_BYTES), path)
    keys = list(dict.fromkeys(name for said, _ in areas for name in said))
    wanted = [key.lower()] if key else [*_LANDFORM_KEYS, *keys[: len(keys) == 1]]
    if areas and (key := next((name for name in wanted if name in keys), None)) is None:
        raise UserError(_WHICH_KEY.format(keys=", ".join(keys)[:300]), Place(path))
    parts, count = [], 0
    for said, rings in areas:
        if not all(mesh.is_in_japan(*corner[::-1]) for ring in rings for corner in (ring.min(0), ring.max(0))):
            raise UserError(_NOT_JAPAN, Place(path))
        rows, first, widths = mesh.strips_within(rings, mesh.LANDFORM_CELL_M)
        if (count := count + int(widths.sum())) > MAX_LANDFORM_CELLS:
            raise UserError(_TOO_WIDE, Place(path))
        if (name := said.get(key or "")) and widths.any():
            strip, columns = mesh.counted_on(first, widths)
            parts.append((rows[strip], columns, np.array([name], object).repeat(len(strip))))
    if not parts:
        raise UserError(_NO_AREAS, Place(path))
    cells = pd.DataFrame(
        dict(zip(("row", "column", "landform"), map(np.concatenate, zip(*parts, strict=True)), strict=True))
    )
    return cells.drop_duplicates(["row", "column"], keep="last").sort_values(["row", "column"], ignore_index=True)
