"""The 成果表 of the level surveys, as a workbook to print."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from groundwatch.errors import UserError
from groundwatch.language import Language, Text
from groundwatch.monitor.levelling.results import Results
from groundwatch.reports.printed import TABLE_ROW, Book, Page, printed_book, shown_width
from groundwatch.site import Sensor

_TITLE = Text("Results of levelling", "水準測量成果表")
_UNITS = Text("Heights in T.P. m; settlement in mm, downward positive", "標高：T.P. m　沈下量：mm（沈下を正）")
_POINT, _ZONE, _REMARKS = Text("Point", "測点名"), Text("Zone", "工区"), Text("Remarks", "備考")
_HEIGHT = Text("Height\nT.P. m", "標高\nT.P. m")
_FIGURES = (_HEIGHT, Text("Change\nmm", "沈下量\nmm"), Text("Total\nmm", "累計\nmm"))
_FIGURE_WIDTHS = (8.0, 6.5, 6.5)
_LEGEND = Text(
    "Change is since the point's last height, and total since its initial one. — no height that counts. "
    "Bold: at or beyond a limit. "
    "A point that was set again keeps its total; an estimated step comes from the points around it.",
    "沈下量はその測点の前回観測から、累計は初期値からの値。— は欠測または棄却、太字は管理値以上。"
    "再設した測点は累計を引き継ぐ（推定とあるものは、亡失中の沈下量を周辺の測点から推定）。",
)
_NONE = Text(
    "No level survey is stored for that period. Import one, or choose other dates.",
    "その期間の水準測量はありません。成果を取り込むか、期間を変えてください。",
)


def surveys_since(results: Results, first: date | None) -> list[int]:
    return [number for number in range(results.count) if first is None or results.surveys.day(number) >= first]


def save_results(path: Path, results: Results, first: date | None, language: Language) -> None:
    """The last survey beside the one before, and then all of them."""
    if not (numbers := surveys_since(results, first)):
        raise UserError(_NONE)
    with printed_book(path, results.site, language) as book:
        add_survey(book, results, numbers[-1], Text("Last survey", "今回成果"))
        _add_record(book, results, numbers)


def add_survey(book: Book, results: Results, number: int, name: Text) -> None:
    day = results.surveys.day(number)
    page = Page(book, name, _TITLE, [results.name(number) + Text(f", {day}", f"　観測日 {day}"), _UNITS], lies=False)
    widths = _add_points(page, book, results, heading_rows=3)
    earlier = [number - 1] if number else []
    page.heading(TABLE_ROW, 2, Text("Initial", "初期値"), rows=2)
    page.heading(TABLE_ROW + 2, 2, _HEIGHT)
    for row, point in enumerate(results.points, TABLE_ROW + 3):
        page.put(row, 2, point.initial_elevation_m, results.decimals)
    for each in earlier:
        _add_figures(page, results, each, 3, count=1)
    _add_figures(page, results, number, column := 3 + len(earlier))
    page.heading(TABLE_ROW, column + 3, _REMARKS, rows=3)
    for row, point in enumerate(results.points, TABLE_ROW + 3):
        page.put(row, column + 3, results.remarks(point), shrink=True)
    widths += [10.5] * (1 + len(earlier)) + [*_FIGURE_WIDTHS, 36]
    page.lay_out(widths, 3, [_LEGEND, *results.notes()])


def _add_record(book: Book, results: Results, numbers: Sequence[int]) -> None:
    first, last = results.surveys.day(numbers[0]), results.surveys.day(numbers[-1])
    page = Page(book, Text("All surveys", "成果一覧"), _TITLE, [Text(f"{first} to {last}", f"{first}〜{last}"), _UNITS])
    widths = _add_points(page, book, results, heading_rows=3)
    for index, number in enumerate(numbers):
        _add_figures(page, results, number, 2 + 3 * index)
    marked = [Text(f"{p.id}: ", f"{p.id}：") + results.remarks(p) for p in results.points if _is_marked(p)]
    widths += [*_FIGURE_WIDTHS] * len(numbers)
    page.lay_out(widths, 3, [_LEGEND, *results.notes(), *marked], fixed=2, together=3)


def _is_marked(point: Sensor) -> bool:
    return any(revision.mark for revision in point.revisions)


def _add_points(page: Page, book: Book, results: Results, heading_rows: int) -> list[float]:
    """Returns the widths of its two columns."""
    zones = {zone.id: zone.name or zone.id for zone in book.site.zones}
    rows = [(point.id, zones.get(point.zone or "", "")) for point in results.points]
    for column, heading in enumerate((_POINT, _ZONE)):
        page.heading(TABLE_ROW, column, heading, rows=heading_rows)
        for row, cells in enumerate(rows, TABLE_ROW + heading_rows):
            page.put(row, column, cells[column], shrink=True)
    page.sheet.set_row(TABLE_ROW + heading_rows - 1, 28)
    return [min(max(8, *map(shown_width, column)), 24) for column in zip(*rows, strict=True)]


def _add_figures(page: Page, results: Results, number: int, column: int, count: int = 3) -> None:
    page.heading(TABLE_ROW, column, results.name(number), columns=count)
    page.heading(TABLE_ROW + 1, column, results.surveys.day(number), columns=count)
    for index, heading in enumerate(_FIGURES[:count]):
        page.heading(TABLE_ROW + 2, column + index, heading)
    for row, point in enumerate(results.points, TABLE_ROW + 3):
        if figures := results.figures[point.id].get(number):
            limits = point.limits_mm
            is_beyond = bool(limits and limits.level_of(figures.total_mm))
            for index, figure in enumerate(figures[:count]):
                page.put(row, column + index, figure, results.decimals - 3 * bool(index), bold=is_beyond and index == 2)
        else:
            for index in range(count):
                page.put(row, column + index, None if index else results.absent(point, number), align="center")
