"""Downloads of past weather from the Japan Meteorological Agency: hourly, daily or for longer periods."""

import re
from collections import Counter
from collections.abc import Iterator

from groundwatch.ingest.files import time_columns
from groundwatch.ingest.files.cells import Grid, Row, spooled
from groundwatch.ingest.files.columns import Filler, in_batches, whole_rows
from groundwatch.ingest.files.headings import split_unit
from groundwatch.ingest.files.recording import Channel, Options, Recording
from groundwatch.ingest.files.text import Unreadable
from groundwatch.ingest.files.timeline import Dated, timeline
from groundwatch.ingest.files.zones import JST
from groundwatch.language import Text

_QUALITY = "品質情報"
_ABOUT_A_VALUE = {_QUALITY, "均質番号", "現象なし情報"}
_USABLE = {"8", "5", ""}  # normal, and nearly so; 4 is too few observations, 2 doubtful, 1 missing, 0 not observed
_TIME = re.compile(r"年月日時?分?|年月|月日|[年月日時分]|曜日|集計(開始|終了)")
_NOT_A_QUANTITY = re.compile(r"風向|天気|時分|起日|起時")


def recognises(grid: Grid) -> bool:
    top = _names_row(grid)
    return top is not None and any(
        row.cells[0].startswith("ダウンロードした時刻") or _QUALITY in row.cells for row in grid.rows[:10]
    )


def serial(grid: Grid) -> str:
    return ""


def read(grid: Grid, options: Options) -> Recording:
    recording = Recording("JMA weather", usual_zone=JST)
    top = _names_row(grid) or 0
    names = grid.rows[top]
    start = next((n for n, row in enumerate(grid.rows) if n > top and row.cells[0]), len(grid.rows))
    first = next((column for column, name in enumerate(names.cells) if not _TIME.fullmatch(name)), len(names.cells))
    width = max(column for column, name in enumerate(names.cells) if name) + 1
    rows = spooled(whole_rows(grid.rows[start:], width, options, recording))
    times = time_columns.find([row._replace(cells=row.cells[:first]) for row in [names, *rows[:50]]])
    if times is None:
        problem = Text(
            "holds no dated readings. Download a continuous period.",
            "日付のある計測値がありません。連続した期間を指定してダウンロードしてください。",
        )
        raise Unreadable(problem, names.place)
    stations = grid.rows[top - 1] if top and grid.rows[top - 1].cell(first) else Row(0, [])
    several = len(set(filter(None, stations.cells[first:]))) > 1
    details = [[cell for row in grid.rows[top + 1 : start] if (cell := row.cell(c))] for c in range(width)] + [[]]
    channels = {}
    for column in range(first, width):
        words = " ".join([names.cell(column), *details[column]])
        if _ABOUT_A_VALUE & set(details[column]):
            recording.left_out += [detail for detail in details[column] if detail in _ABOUT_A_VALUE - {_QUALITY}]
        elif _NOT_A_QUANTITY.search(words):
            recording.left_out.append(words)
        else:
            name, unit = split_unit(names.cell(column), any_unit=True)
            label = " ".join([stations.cell(column)] * several + [name, *details[column]])
            heading = names.cell(column) if label == name else ""
            channels[column] = Channel(label, unit, heading, [stations.cell(column), name], [name])
    doubtful, filler = Counter[str](), Filler(grid, ".")
    for batch in in_batches(timeline(spooled(row.at(times.text(row)) for row in rows), options, recording)):
        for column, channel in channels.items():
            filler.fill({0: channel}, _usable(batch, column, _quality_column(details, column), channel, doubtful))
    for name, count in (+doubtful).items():
        recording.note(
            Text(
                f"{name}: {count:,} values are left out, which the agency marks as doubtful or incomplete",
                f"{name}: 気象庁が疑問値または資料不足値としている {count:,} 件は除きました",
            )
        )
    recording.channels = list(channels.values())
    return recording


def _names_row(grid: Grid) -> int | None:
    rows = enumerate(grid.rows[:10])
    return next((n for n, row in rows if _TIME.fullmatch(row.cells[0]) and row.cells[0] != "集計開始"), None) or next(
        (n for n, row in enumerate(grid.rows[:10]) if _TIME.fullmatch(row.cells[0])), None
    )


def _quality_column(details: list[list[str]], column: int) -> int | None:
    while _ABOUT_A_VALUE & set(details[column := column + 1]):
        if _QUALITY in details[column]:
            return column
    return None


def _usable(
    dated: list[Dated], column: int, quality: int | None, channel: Channel, doubtful: Counter[str]
) -> Iterator[Dated]:
    """One cell a row. Files made for display mark the value itself: ")" nearly normal, "]" too few, "--" none fell."""
    for row, local_ms, offset_s in dated:
        cell = row.cell(column)
        if cell.endswith(("]", "#")) or (quality is not None and row.cell(quality) not in _USABLE):
            doubtful[channel.name] += any(map(str.isdigit, cell))
            channel.missing += not any(map(str.isdigit, cell))
        else:
            yield Dated(Row(row.line, ["0" if cell.rstrip(") ") == "--" else cell.rstrip(")*+- ")]), local_ms, offset_s)
