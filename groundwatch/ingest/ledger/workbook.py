"""A site as a ledger, or a blank one."""

import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import xlsxwriter

from groundwatch.ingest.ledger.changing import value_of
from groundwatch.ingest.ledger.site_file import duration
from groundwatch.ingest.ledger.words import BENCHMARK, KINDS, LEVELLED, LEVELS, meaning_of
from groundwatch.language import Language, Text
from groundwatch.site import Kind, Sensor, Site

Headings = dict[str, Text]  # by the site file's key, with a limit's level after a dot

_SPARE_ROWS = 500  # below the last, that have its formats and lists


def _limits(key: str, en: str, ja: str, unit: str) -> Headings:
    return {
        f"{key}.{level}": Text(
            f"{en}{level} limit ({unit})".capitalize().replace("gl-", "GL-"), f"{ja}{rank}管理値({unit})"
        )
        for level, rank in zip(LEVELS, ("一次", "二次", "三次"), strict=True)
    }


_ID = {"id": Text("Instrument ID", "計器番号")}
_PLACE = {
    "name": Text("Name", "名称・設置場所"),
    "zone": Text("Zone", "工区"),
    "x_north_m": Text("X, northing (m)", "X座標(m)"),
    "y_east_m": Text("Y, easting (m)", "Y座標(m)"),
    "latitude": Text("Latitude", "緯度"),
    "longitude": Text("Longitude", "経度"),
}
_SERVICE = {
    "interval": Text("Interval", "観測頻度"),
    "read_by_hand": Text("Method", "観測方法"),
    "installed": Text("Installed", "設置日"),
    "retired": Text("Retired", "撤去日"),
    "information_only": Text("Information only", "参考地点"),
}
_KIND = {"kind": Text("Kind", "種別")}
_POINT = {
    "initial_elevation_m": Text("Initial elevation (T.P. m)", "初期標高(T.P.m)"),
    **_limits("limits_mm", "", "", "mm"),
    "paired_well": Text("Paired well", "対応する観測井"),
}
_WELL = {
    "ground_elevation_m": Text("Ground level (T.P. m)", "地盤高(T.P.m)"),
    "pipe_height_m": Text("Pipe height (m)", "管の立上り(m)"),
    "target_depth_m": Text("Target level (GL-m)", "目標水位(GL-m)"),
    **_limits("limits_depth_m", "", "", "GL-m"),
    "outside_wall": Text("Inside or outside", "区域の内外"),
    **_limits("limits_drawdown_m", "drawdown ", "低下量 ", "m"),
    "position": Text("Drain position", "排水管との位置"),
}
_HOUSE = {"house": Text("House ID", "家屋番号"), "owner": Text("Owner", "所有者")}
_CORNER = {
    "x_m": Text("x within the house (m)", "家屋内x(m)"),
    "y_m": Text("y within the house (m)", "家屋内y(m)"),
    **_limits("limits_tilt_per_mille", "tilt ", "傾斜 ", "/1000"),
}
_WELLS, _POINTS, _HOUSES, _OTHERS = (
    Text("Wells", "観測井"),
    Text("Settlement points", "沈下観測点"),
    Text("Houses", "家屋"),
    Text("Others", "その他"),
)
_SHEETS = {
    _WELLS: _ID | _PLACE | _WELL | _SERVICE,
    _POINTS: _ID | _KIND | _PLACE | _POINT | _SERVICE,
    _HOUSES: _HOUSE | _ID | _PLACE | _POINT | _CORNER | _SERVICE,
    _OTHERS: _ID | _KIND | _PLACE | _SERVICE,
}
_WORDS: dict[str, dict[Any, Text]] = {
    "read_by_hand": {False: Text("logger", "自動"), True: Text("by hand", "手動")},
    "outside_wall": {False: Text("inside", "区域内"), True: Text("outside", "区域外")},
    "information_only": {True: Text("yes", "○")},
    "position": {"drain": Text("at a drain", "近傍"), "midway": Text("midway", "中間")},
}
_POINT_KINDS = (LEVELLED, Kind.SETTLEMENT, BENCHMARK)
_OTHER_KINDS = [kind for kind in Kind if kind not in (Kind.WATER_LEVEL, Kind.SETTLEMENT)]
_HINTS = {
    _WELLS: Text(
        "Only the ID is required. Give X and Y, or latitude and longitude.",
        "必須は計器番号だけです。位置は X・Y 座標か緯度・経度で記入します。",
    ),
    _POINTS: Text(
        "Write an interval as 1h, 30d, monthly or quarterly.",
        "観測頻度は「1時間」「月1回」「年4回」のように記入します。",
    ),
    _HOUSES: Text(
        "One row for each corner, with its coordinates or its x and y.",
        "隅ごとに1行とし、座標か家屋内の x・y を記入します。",
    ),
    _OTHERS: Text("Choose each one's kind from the list.", "種別は一覧から選びます。"),
}


def write_ledger(path: Path, site: Site | None, language: Language) -> None:
    """Text stays text, and is never a formula."""
    title = (f"{site.name} " if site else "") + Text("Instrument ledger", "計器台帳")[language]
    zone = (site and site.site.plane_zone) or "__"
    system = Text(f"Coordinates: JGD2011 plane zone {zone}", f"座標系：平面直角座標 第{zone}系（JGD2011）")
    rows: dict[Text, list[dict[str, Any]]] = {name: [] for name in _SHEETS}
    for name, row in _rows(site) if site else ():
        rows[name].append(row)
    with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
        bold, faint = book.add_format({"bold": True, "font_size": 13}), book.add_format({"font_color": "#666666"})
        head = book.add_format({"bold": True, "bg_color": "#DDE6F0", "border": 1, "text_wrap": True, "valign": "top"})
        text, day, moment = (book.add_format({"num_format": each}) for each in ("@", "yyyy-mm-dd", "yyyy-mm-dd hh:mm"))
        formats = dict.fromkeys(("id", "name", "zone", "house", "owner", "paired_well"), text)
        metres = book.add_format({"num_format": "0.000"})
        formats |= {key: metres for each in _SHEETS.values() for key in each if key.partition(".")[0].endswith("_m")}
        formats |= {"installed": day, "retired": day}
        for name, headings in _SHEETS.items():
            sheet = book.add_worksheet(name[language])
            for line, (words, style) in enumerate(
                ((title, bold), (system[language], None), (_HINTS[name][language], faint))
            ):
                sheet.write_string(line, 0, words, style)
            sheet.set_row(3, 48)
            sheet.freeze_panes(4, 1)
            kinds = {kind: KINDS[kind] for kind in (_POINT_KINDS if name is _POINTS else _OTHER_KINDS)}
            for column, (key, heading) in enumerate(headings.items()):
                sheet.set_column(column, column, 24 if key == "name" else 16 if key == "kind" else 12, formats.get(key))
                sheet.write_string(3, column, _with_level_name(heading, key, site)[language].replace("(", "\n("), head)
                if choices := kinds if key == "kind" else _WORDS.get(key):
                    source = {"validate": "list", "source": [each[language] for each in choices.values()]}
                    sheet.data_validation(4, column, 4 + len(rows[name]) + _SPARE_ROWS, column, source)
                for line, row in enumerate(rows[name], 4):
                    value: Any = row.get(key)
                    value = choices[value][language] if choices and value in choices else None if choices else value
                    if isinstance(value, timedelta):
                        value = _interval(value)[language]
                    if isinstance(value, str):
                        sheet.write_string(line, column, value)
                    elif isinstance(value, date):
                        sheet.write_datetime(line, column, value, moment if isinstance(value, datetime) else day)
                    elif value is not None:
                        sheet.write_number(line, column, value)


def _with_level_name(heading: Text, key: str, site: Site | None) -> Text:
    """The site's own name for a limit's level, provided that it will be read back as that level."""
    name = getattr(site.levels, key.partition(".")[2], "") if site else ""
    named = re.sub(".次管理値", name, heading.ja)
    return Text(heading.en, named) if name and meaning_of((named,)) == meaning_of((heading.ja,)) else heading


def _interval(value: timedelta) -> Text:
    words = duration(value)
    return Text(words, words.replace("min", "分").replace("h", "時間").replace("d", "日").replace("s", "秒"))


def _rows(site: Site) -> Iterator[tuple[Text, dict[str, Any]]]:
    corners = {name for house in site.houses for name in house.gauges}
    for sensor in site.sensors:
        if sensor.id not in corners:
            name = {Kind.WATER_LEVEL: _WELLS, Kind.SETTLEMENT: _POINTS}.get(sensor.kind, _OTHERS)
            yield name, _row(site, sensor)
    for house in site.houses:
        tilt = {f"limits_tilt_per_mille.{level}": limit for level, limit in house.limits_tilt_per_mille}
        for corner in (corner for corner in house.corners if corner.sensor):
            own = {"house": house.id, "owner": house.name or None, "x_m": corner.x_m, "y_m": corner.y_m}
            yield _HOUSES, _row(site, site.sensor[corner.sensor or ""]) | own | tilt


def _row(site: Site, sensor: Sensor) -> dict[str, Any]:
    row = {}
    for column in _ID | _KIND | _PLACE | _WELL | _POINT | _SERVICE:
        key, _, level = column.partition(".")
        value = value_of(site, sensor, key)
        row[column] = value.get(level) if level and value else value
        if key == "limits_depth_m" and (row[column] or 0) < 0:
            row[column] = f"GL+{-row[column]}"  # a bare minus would be read as GL−
    if sensor.benchmark or (sensor.kind is Kind.SETTLEMENT and sensor.read_by_hand):
        row["kind"] = BENCHMARK if sensor.benchmark else LEVELLED
    return row
