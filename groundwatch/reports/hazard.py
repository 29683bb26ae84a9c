"""A hazard mesh as GeoJSON, a workbook and a map. Each says how it was made."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import orjson
import pandas as pd

from groundwatch.analysis.hazard import mesh
from groundwatch.analysis.hazard.cells import AFTER, by_cell, by_landform, landforms_of
from groundwatch.analysis.liquefaction.indices import pl_class
from groundwatch.analysis.liquefaction.wording import SIGNATURE
from groundwatch.ingest.hazard import Town
from groundwatch.language import Language, Text
from groundwatch.plots.hazard import NO_DATA, NO_SOIL, draw_hazard
from groundwatch.plots.style import as_bytes, figure

_BLOCK = 20_000
_COMMA = Text(", ", "、")
_ASSUMED = {
    "n": Text("N", "N値"),
    "soil": Text("kind of soil", "土質"),
    "unit_weight_kn_m3": Text("unit weight", "単位体積重量"),
    "fines_pct": Text("fines", "細粒分含有率"),
    "plasticity_index": Text("plasticity", "塑性指数"),
    "d50_mm": Text("D50", "平均粒径"),
    "water_depth_m": Text("water level", "地下水位"),
}
_RESULTS = {
    "pl{}": Text("PL", "PL"),
    "class{}": Text("Hazard", "液状化危険度"),
    "pl{}_min": Text("PL, least", "PL 最小"),
    "pl{}_max": Text("PL, most", "PL 最大"),
    "settlement{}_cm": Text("Settlement (cm)", "沈下量 (cm)"),
    "settlement{}_min_cm": Text("Settlement, least (cm)", "沈下量 最小 (cm)"),
    "settlement{}_max_cm": Text("Settlement, most (cm)", "沈下量 最大 (cm)"),
}
_HEADINGS = {
    "file": Text("File", "ファイル"),
    "borehole": Text("Borehole", "ボーリング名"),
    "mesh": Text("Mesh code", "メッシュコード"),
    "landform": Text("Landform", "微地形区分"),
    "latitude": Text("Latitude", "緯度"),
    "longitude": Text("Longitude", "経度"),
    "boreholes": Text("Logs", "柱状図数"),
    "pga_gal": Text("Acceleration (gal)", "加速度 (gal)"),
    "water_depth_m": Text("Water depth (m)", "地下水位 (GL-m)"),
    "assessed_to_m": Text("Assessed to (m)", "判定深度 (m)"),
    **{name.format(""): words for name, words in _RESULTS.items()},
    **{name.format(AFTER): Text("Lowered: ", "低下後 ") + words for name, words in _RESULTS.items()},
    "short_logs": Text("Logs that end early", "深度不足の柱状図数"),
    "assumed_logs": Text("Logs with assumed values", "仮定値を含む柱状図数"),
    "assumed": Text("Assumed", "仮定した値"),
    "reason": Text("Reason", "理由"),
    "notes": Text("Notes", "備考"),
}
_WIDTHS = {"file": 64, "borehole": 26, "mesh": 16, "landform": 22, "assumed": 46, "reason": 80, "notes": 120}

_METHOD = Text(
    "FL by JRA 2017 at each log's own water level; {pga}, {source}. PL is to 20 m.",
    "FL は道路橋示方書（2017）により、各柱状図の孔内水位で算定。{pga}、{source}。PL は深度 20 m まで。",
)
_SOURCES = {False: Text("plate boundary", "プレート境界型"), True: Text("inland", "内陸直下型")}
_STRAIN = Text(
    "Settlement takes its strain at M{magnitude:.1f} from a third party's digitisation of the AIJ chart.",
    "沈下量のひずみは、建築基礎構造設計指針の図表を第三者が数値化したものから M{magnitude:.1f} として求めた。",
)
_TO = Text("The lowering brings the water to {m:g} m below ground.", "水位低下後の地下水位は GL−{m:g} m 以深とした。")
_BY = Text("The water is lowered by {m:g} m.", "水位低下量は {m:g} m とした。")
_MEANS = Text(
    "A {size} m cell takes the mean of its logs. This rule is ours, and no published values exist to check the mesh.",
    "{size} m メッシュの値は柱状図の平均である。これは独自の方法であり、照合できる公表値はない。",
)
_LANDFORMS = Text(
    "Each 50 m cell takes the mean over the cells of its landform. {outside} logs lie in no landform.",
    "50 m メッシュには、同じ微地形区分のメッシュの平均値を与えた。どの区分にも属さない柱状図は {outside} 本。",
)
_COUNTS = Text(
    "{used:,} logs in {cells:,} cells; {unused:,} not used. "
    "{short:,} end above 20 m with sand perhaps below, so their values are lower bounds.",
    "柱状図 {used:,} 本、{cells:,} メッシュ。不採用 {unused:,} 件。"
    "{short:,} 本は深度 20 m に達せず、下に砂層が続く可能性があるため、値は下限値である。",
)
_ASSUMING = Text("Logs with assumed values: {counts}.", "仮定値を用いた柱状図の本数：{counts}。")
_ALIKE = Text(
    "{count:,} logs have the tests of a log elsewhere, and are used. The workbook names them.",
    "別の位置の柱状図と試験結果が同一のものが {count:,} 本あり、そのまま用いた（Excel の備考に記載）。",
)


class Hazard:
    def __init__(self, town: Town, landform_cells: pd.DataFrame | None, language: Language) -> None:
        self.town, self.language, self.stages = town, language, town.scenario.stages
        self.logs = pd.DataFrame(town.logs)
        self.cells = self.mapped = self._classed(by_cell(self.logs, self.stages))
        self.size_m, self.landforms = town.scenario.mesh_m, None
        if landform_cells is not None:
            self.logs["landform"] = pd.Series(landforms_of(self.logs, landform_cells), dtype=object)
            found = landform_cells[["landform"]].drop_duplicates().merge(by_landform(self.logs, self.stages), "left")
            self.landforms = self._classed(found.assign(boreholes=found["boreholes"].fillna(0).astype(int)))
            brief = self.landforms.filter(regex="^(?!.*(_min|_max|_logs|pga))")
            self.size_m, self.mapped = mesh.LANDFORM_CELL_M, landform_cells.merge(brief, "left")
            places = zip(self.mapped["row"].tolist(), self.mapped["column"].tolist(), strict=True)
            self.mapped.insert(0, "mesh", [mesh.code_of(*place, self.size_m) for place in places])

    def notes(self) -> Iterator[Text]:
        scenario, logs = self.town.scenario, self.logs
        pga = "–".join(dict.fromkeys(f"{gal:g}" for gal in (logs["pga_gal"].min(), logs["pga_gal"].max())))
        yield _METHOD.format(pga=f"{pga} gal", source=_SOURCES[scenario.inland])
        yield _STRAIN.format(magnitude=scenario.magnitude)
        for words, metres in ((_BY, scenario.lower_by_m), (_TO, scenario.lower_to_m)):
            if metres is not None:
                yield words.format(m=metres)
        yield _MEANS.format(size=scenario.mesh_m)
        if self.landforms is not None:
            yield _LANDFORMS.format(outside=logs["landform"].isna().sum())
        unused = len(self.town.unused)
        yield _COUNTS.format(used=len(logs), cells=len(self.cells), unused=unused, short=logs["short"].sum())
        if counts := [_ASSUMED[name] + Text(f" {count:,}", f" {count:,}") for name, count in self._assumed().items()]:
            yield _ASSUMING.format(counts=_COMMA.join(counts))
        if alike := logs["alike"].sum():
            yield _ALIKE.format(count=alike)
        yield SIGNATURE

    def write(self, path: Path) -> None:
        if (kind := path.suffix.lower()[1:]) == "xlsx":
            self._write_workbook(path)
        elif kind in ("geojson", "json"):
            with path.open("wb") as stream:
                self.write_geojson(stream)
        else:
            with figure(2.4 + 4.8 * len(self.stages), 10.8) as drawn:
                draw_hazard(drawn, self.mapped, self.size_m, self.stages, list(self.notes()), self.language)
                path.write_bytes(as_bytes(drawn, kind, dpi=170))

    def write_geojson(self, stream: IO[bytes]) -> None:
        notes = [note[self.language] for note in self.notes()]
        head = {"type": "FeatureCollection", "notes": notes, "assumed": self._assumed(), "unused": self._unused()}
        stream.write(orjson.dumps(head)[:-1] + b',"features":[')
        for start in range(0, len(self.mapped), _BLOCK):
            block = self.mapped.iloc[start : start + _BLOCK]
            rings = mesh.outlines(block["row"].to_numpy(), block["column"].to_numpy(), self.size_m).round(8).tolist()
            features = (
                {"type": "Feature", "properties": said, "geometry": {"type": "Polygon", "coordinates": [ring]}}
                for said, ring in zip(block.drop(columns=["row", "column"]).to_dict("records"), rings, strict=True)
            )
            stream.write(b"," * bool(start) + b"\n" + b",\n".join(map(orjson.dumps, features)))
        stream.write(b"\n]}\n")

    def _assumed(self) -> dict[str, int]:
        return dict(Counter(name for names in self.logs["assumed"] for name in names).most_common())

    def _unused(self) -> list[dict[str, str]]:
        return [
            {"file": file, "reason": reason[self.language], "notes": detail[self.language]}
            for file, reason, detail in self.town.unused
        ]

    def _classed(self, table: pd.DataFrame) -> pd.DataFrame:
        """No data, no soil and a computed zero are three things."""
        for stage in self.stages:
            table[f"class{stage}"] = [
                (NO_DATA if pd.isna(pl) else pl_class(pl) if can else NO_SOIL)[self.language]
                for pl, can in zip(table[f"pl{stage}"], table[f"can_liquefy{stage}"], strict=True)
            ]
        return table.round({name: 4 for name in table.columns if name.startswith(("pl", "settlement", "pga"))})

    def _write_workbook(self, path: Path) -> None:
        from xlsxwriter import Workbook

        language = self.language
        logs = self._classed(self.logs.copy()).assign(
            assumed=[_COMMA.join(_ASSUMED[name] for name in names)[language] for names in self.logs["assumed"]],
            notes=[" ".join(note[language] for note in notes) for notes in self.logs["notes"]],
            short_logs=self.logs["short"].astype(int),
        )
        sheets = {
            Text("Cells", "メッシュ"): self.cells,
            Text("Landforms", "微地形区分"): self.landforms,
            Text("50 m cells", "50mメッシュ"): None if self.landforms is None else self.mapped,
            Text("Logs", "柱状図"): logs,
            Text("Not used", "不採用"): pd.DataFrame(self._unused(), columns=["file", "reason", "notes"]),
            Text("Method", "算定条件"): pd.DataFrame({"notes": [note[language] for note in self.notes()]}),
        }
        as_typed = {"strings_to_formulas": False, "strings_to_urls": False}
        with path.open("wb") as stream, Workbook(stream, {"constant_memory": True, **as_typed}) as book:
            for name, table in sheets.items():
                if table is not None:
                    _write_sheet(book, name[language], table[[key for key in _HEADINGS if key in table]], language)


def _write_sheet(book: Any, name: str, table: pd.DataFrame, language: Language) -> None:
    sheet, decimals = book.add_worksheet(name), book.add_format({"num_format": "0.00"})
    heading = book.add_format({"bold": True, "bg_color": "#E9ECF0", "bottom": 1, "align": "center", "text_wrap": True})
    for index, key in enumerate(table.columns):
        style = decimals if key.startswith(("pl", "settlement")) or key.endswith("_m") else None
        sheet.set_column(index, index, _WIDTHS.get(key, 22 if key.startswith("class") else 13), style)
    sheet.set_row(0, 45)
    sheet.write_row(0, 0, [_HEADINGS[key][language] for key in table.columns], heading)
    for number, row in enumerate(table.itertuples(index=False), 1):
        for index, cell in enumerate(row):
            if isinstance(cell, str):
                sheet.write_string(number, index, cell)
            elif not pd.isna(cell):
                sheet.write_number(number, index, cell)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    sheet.set_paper(9)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
