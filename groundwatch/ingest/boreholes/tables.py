"""Soundings and laboratory results in a CSV file or a workbook."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from groundwatch.errors import Place, UserError
from groundwatch.ingest.boreholes.building import build, within
from groundwatch.ingest.files import parse_number, read_rows
from groundwatch.language import user_language
from groundwatch.site import Text
from groundwatch.site.borehole_log import MAX_ENTRIES, BoreholeLog, Layer, Sample, SoundingStep

_GRADING = ("fines_pct", "clay_pct", "plasticity_index", "d50_mm", "d10_mm")
_SAMPLE_KEYS = ("borehole", "depth_m", *_GRADING, "unit_weight_kn_m3", "ageing_factor")
_SOUNDING_KEYS = ("depth_m", "wsw_kn", "nsw", "half_turns", "soil", *_GRADING)

# Each key's headings, and the units that may follow them with the factor to the key's own. Words have None.
Headings = Mapping[str, tuple[str, Mapping[str, float] | None]]
_HEADINGS: Headings = {
    "borehole": ("borehole(id)?|ボーリング(名|番号)|孔番号?|地点名?", None),
    "depth_m": ("depth|(貫入|試料|採取)?(深さ|深度)d?", {"m": 1, "glm": 1, "cm": 0.01}),
    "wsw_kn": ("(荷重|load)?wsw|荷重|load", {"kn": 1, "n": 0.001, "kgf": 0.01, "kg": 0.01}),
    "nsw": (".*nsw|1m[当あ]た?りの?半回転数", {"回": 1, "回m": 1, "m": 1}),
    "half_turns": ("halfturns|(半回転数)?na|半回転数", {"回": 1}),
    "soil": ("soil(name|type)?|(推定)?土質(名|区分)?", None),
    "fines_pct": ("fines(content)?|(細粒分含有率)?fc|細粒分(含有率)?", {"pct": 1, "%": 1}),
    "clay_pct": ("clay(content)?|粘土分(含有率)?(pc|cc)?", {"pct": 1, "%": 1}),
    "plasticity_index": ("plasticityindex|(塑性指数)?ip|pi|塑性指数", {"%": 1}),
    "d50_mm": ("(平均粒径|50%粒径)?d50|平均粒径", {"mm": 1}),
    "d10_mm": ("(10%粒径)?d10|10%粒径", {"mm": 1}),
    "unit_weight_kn_m3": ("unitweight|(湿潤)?単位体積重量(γt)?|γt", {"knm3": 1}),
    "ageing_factor": ("age?ingfactor|年代効果(係数)?|ch", {}),
}
_ROW = Text("row {number} below the headings", "見出しの下 {number} 行目")
_IGNORED = Text("{file}: these columns are not used: {names}.", "{file}: 次の列は使用していません: {names}")

_Column = tuple[int, str, float]  # its place, its key, and the factor to the key's unit


class _Table(NamedTuple):
    rows: list[tuple[Place, dict[str, Any]]]  # each row's place and values
    notes: list[Text]


def read_sounding(path: Path) -> BoreholeLog:
    """A row for each step. Steps of the same soil make a layer, and an empty soil cell repeats the one above."""
    table = read_columns(
        path, {key: _HEADINGS[key] for key in _SOUNDING_KEYS}, [("depth_m",), ("wsw_kn",), ("nsw", "half_turns")]
    )
    steps: list[SoundingStep] = []
    layers: list[Layer] = []
    for place, keys in table.rows:
        soil, turns = keys.pop("soil", ""), keys.pop("half_turns", None)
        step = build(SoundingStep, place, **keys)
        if (length_m := step.depth_m - (steps[-1].depth_m if steps else 0)) <= 0:
            raise UserError(
                Text(
                    f"{step.depth_m:g} m is not below the row above. List one sounding, top down.",
                    f"{step.depth_m:g} m は上の行より深くありません。1地点分を浅い順に並べてください。",
                ),
                place,
            )
        if turns is not None and "nsw" not in keys:
            step = build(SoundingStep, place, **keys, nsw=turns / length_m)
        if layers and soil in ("", "〃", "同上", layers[-1].soil):
            soil = layers.pop().soil
        steps.append(step)
        layers.append(build(Layer, place, bottom_m=step.depth_m, soil=soil))
    return build(BoreholeLog, Place(path), layers=layers, sws=steps, notes=table.notes)


def read_samples(path: Path, borehole_id: str) -> tuple[list[Sample], list[Text]]:
    """A row for each sample, and notes. With a borehole column, only this borehole's rows are taken."""
    table = read_columns(path, {key: _HEADINGS[key] for key in _SAMPLE_KEYS}, [("depth_m",), _SAMPLE_KEYS[2:]])
    samples, owner = [], None
    for place, keys in table.rows:
        owner = keys.pop("borehole", owner)  # a merged cell is filled in its first row only
        if owner is None or _plain(owner) == _plain(borehole_id):
            samples.append(build(Sample, place, **keys))
    if not samples:
        raise UserError(
            Text(
                f"no row is for the borehole '{borehole_id}'. Write that id in its borehole column.",
                f"ボーリング「{borehole_id}」の行がありません。borehole の列にこの id を記入してください。",
            ),
            Place(path),
        )
    return samples, table.notes


def read_columns(path: Path, keys: Headings, required: Sequence[Sequence[str]]) -> _Table:
    """The table under the first row that has one heading of each required choice."""
    rows = read_rows(path)
    for start, headings in enumerate(rows[:30]):  # noqa: B007
        columns = list(_columns(headings, keys))
        found = [key for _, key, _ in columns]
        if all(set(choices) & set(found) for choices in required):
            break
    else:
        wanted = "; ".join(" or ".join(choices) for choices in required)
        raise UserError(
            Text(
                f"no row of headings was found. Head the table's columns with: {wanted}.",
                f"見出しの行が見つかりません。次の見出しを付けてください: {wanted}",
            ),
            Place(path),
        )
    if twice := [key for key in found if found.count(key) > 1]:
        raise UserError(
            Text(f"two columns hold {twice[0]}. Keep one.", f"{twice[0]} の列が2つあります。一方を削除してください。"),
            Place(path),
        )
    body = rows[start + 1 :]
    if body and (with_units := _with_units(columns, body[0], keys)):
        columns, body = with_units, body[1:]
    if not 0 < len(body) <= 50 * MAX_ENTRIES:
        raise UserError(
            Text(
                f"it has {len(body)} rows of values. Give 1 to {50 * MAX_ENTRIES}.",
                f"値が {len(body)} 行あります。1〜{50 * MAX_ENTRIES} 行にしてください。",
            ),
            Place(path),
        )
    table = _Table([], [])
    if ignored := [name for index, name in enumerate(headings) if name and index not in {c[0] for c in columns}]:
        table.notes.append(_IGNORED.format(file=path.name, names=", ".join(ignored)[:300]))
    for number, cells in enumerate(body, 1):
        place = Place(path, key=_ROW.format(number=number)[user_language()])
        if any(cells[len(headings) :]):
            raise UserError(
                Text(
                    "more cells than headings. Check for a decimal comma or a missing heading.",
                    "見出しよりセルが多くなっています。小数点のコンマや見出しの抜けを確認してください。",
                ),
                place,
            )
        if cells[: len(headings)] != headings:
            table.rows.append((place, dict(_values(cells, columns, place, keys))))
    return table


def _columns(headings: Sequence[str], keys: Headings) -> Iterator[_Column]:
    for index, heading in enumerate(headings):
        for key in keys:
            names, units = keys[key][0], keys[key][1] or {}
            if match := re.fullmatch(f"(?:{names})(?P<unit>{'|'.join(units)})?", _plain(heading[:200])):
                yield index, key, units.get(match["unit"], 1)
                break


def _with_units(columns: Sequence[_Column], cells: Sequence[str], keys: Headings) -> list[_Column]:
    """The columns under a row of units, or none if this is not such a row."""
    units = [_plain(cells[index]) if index < len(cells) else "" for index, _, _ in columns]
    found = [
        (index, key, (keys[key][1] or {}).get(unit, factor))
        for (index, key, factor), unit in zip(columns, units, strict=True)
        if not unit or unit in (keys[key][1] or {})
    ]
    return found if len(found) == len(columns) else []


def _values(
    cells: Sequence[str], columns: Sequence[_Column], place: Place, keys: Headings
) -> Iterator[tuple[str, Any]]:
    for index, key, factor in columns:
        cell = cells[index] if index < len(cells) else ""
        if not cell.strip("-－―‐ー"):
            continue
        if keys[key][1] is None:
            yield key, cell
        elif (key, _plain(cell)) in (("plasticity_index", "np"), ("nsw", "自沈"), ("half_turns", "自沈")):
            yield key, 0.0
        elif (number := parse_number(cell.removesuffix("%") if key.endswith("_pct") else cell)) is not None:
            yield key, round(number * factor, 9)
        else:
            raise UserError(
                Text(
                    f"'{cell[:40]}' is not a number. Correct it, or leave the cell empty.",
                    f"「{cell[:40]}」は数値ではありません。直すか、空欄にしてください。",
                ),
                within(place, key),
            )


def _plain(words: str) -> str:
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", words).lower())
