"""A town's hazard mesh, from its boreholes."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from groundwatch.cli.common import option, replacing, say
from groundwatch.cli.liquefaction import METRES, require
from groundwatch.errors import Place, UserError
from groundwatch.language import Text, for_user, user_language

if TYPE_CHECKING:
    from groundwatch.ingest.hazard import Town

commands = typer.Typer()

MOST_NAMED = 30  # files for each reason, and reasons

_ENDINGS = (".geojson", ".json", ".xlsx", ".png", ".svg", ".pdf")
_ENDING = Text(
    "end its name with .geojson, .xlsx, .png, .svg or .pdf.",
    "ファイル名は .geojson、.xlsx、.png、.svg、.pdf のいずれかで終えてください。",
)
_NOT_THERE = Text("does not exist. Check the name.", "存在しません。名前を確認してください。")
_AN_INPUT = Text(
    "is one of the inputs. Give --output another name.", "入力ファイルです。--output を別の名前にしてください。"
)
_NO_PGA = Text("Give the acceleration with --pga or --pga-table.", "加速度を --pga か --pga-table で指定してください。")
_BOTH = Text("Give either --lower-to or --lower-by.", "--lower-to と --lower-by は、どちらか一方を指定してください。")
_NO_LOGS = Text(
    "No log could be used. Give exchange XML or TOML logs with positions, in folders or archives.",
    "使用できる柱状図がありません。位置のある交換用 XML か TOML の柱状図を、フォルダーか書庫で指定してください。",
)
_UNUSED = Text("Not used ({count:,}): {reason}", "不採用（{count:,} 件）：{reason}")
_MORE = Text(
    "  and {count:,} more, listed in the GeoJSON and the workbook", "  ほか {count:,} 件（GeoJSON と Excel に記載）"
)
_OTHERS = Text(
    "{count:,} files are not XML, TOML or AGS4, and were passed over.",
    "XML、TOML、AGS4 以外のファイル {count:,} 個は読み飛ばしました。",
)


@commands.command(
    help=for_user(
        "Map a town's liquefaction hazard from its boreholes: PL and settlement for each JIS cell.",
        "ボーリング柱状図から、地域メッシュごとの PL と沈下量（液状化ハザードマップ）を求めます。",
    )
)
def hazard(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="PATH...", help=for_user("Logs, or folders or archives of them.", "柱状図、そのフォルダーか書庫。")
        ),
    ],
    output: Annotated[
        list[Path] | None,
        option(
            "FILE",
            "A .geojson, an .xlsx, or a map as .png, .svg or .pdf. Repeat it for several. Default: print GeoJSON.",
            ".geojson、.xlsx、または地図（.png、.svg、.pdf）。複数回指定できます。既定は GeoJSON を標準出力へ。",
        ),
    ] = None,
    mesh: Annotated[
        Literal["1000", "500", "250", "125"], option(None, "Cells' size, m.", "メッシュの大きさ (m)。")
    ] = "250",
    pga: Annotated[float | None, option("GAL", "Peak acceleration at the surface.", "地表面最大加速度。")] = None,
    pga_table: Annotated[
        Path | None, option("FILE", "A sheet of mesh codes and accelerations.", "メッシュコードと加速度の表。")
    ] = None,
    magnitude: Annotated[float, option("M", "For the settlement's strain.", "沈下量のひずみの算定に使います。")] = 7.5,
    inland: Annotated[
        bool, typer.Option("--inland", help=for_user("An inland earthquake.", "内陸直下型地震とします。"))
    ] = False,
    water_depth: Annotated[
        float | None, option("M", "For logs that record no water level.", "水位の記録がない柱状図に仮定する水位。")
    ] = None,
    lower_to: Annotated[
        float | None,
        option("M", "Also assess with the water lowered to this depth.", "この深さまで水位を下げた場合も求めます。"),
    ] = None,
    lower_by: Annotated[float | None, option("M", "Or lowered by this much.", "または、水位の低下量。")] = None,
    landforms: Annotated[
        Path | None,
        option(
            "FILE",
            "GeoJSON polygons, for means by landform on 50 m cells.",
            "微地形区分の GeoJSON。50 m メッシュにします。",
        ),
    ] = None,
    landform_key: Annotated[
        str | None, option("NAME", "The property that holds the landform.", "微地形区分の属性名。")
    ] = None,
    lang: Annotated[Literal["en", "ja"] | None, option(None, "The language of the outputs.", "出力の言語。")] = None,
) -> None:
    from rich.console import Console
    from rich.progress import Progress

    from groundwatch.analysis.hazard.cells import Scenario
    from groundwatch.ingest.hazard import PGA_RANGE_GAL, read_accelerations, read_landforms, read_town
    from groundwatch.reports.hazard import Hazard

    require("--pga", pga, *PGA_RANGE_GAL, Text("gal, where 1 g is 980 gal", "単位は gal、1 g = 980 gal"))
    require("--magnitude", magnitude, 4, 10, Text("such as 7.5", "例: 7.5"))
    require("--water-depth", water_depth, 0, 100, METRES)
    require("--lower-to", lower_to, 0, 100, METRES)
    require("--lower-by", lower_by, 0, 100, Text("metres", "m"))
    if pga is None and pga_table is None:
        raise UserError(_NO_PGA)
    if lower_to is not None and lower_by is not None:
        raise UserError(_BOTH)
    _check_files([*paths, *filter(None, (pga_table, landforms))], output or [])
    by_cell_gal = read_accelerations(pga_table) if pga_table else {}
    landform_cells = read_landforms(landforms, landform_key) if landforms else None
    scenario = Scenario(int(mesh), pga, by_cell_gal, magnitude, inland, water_depth, lower_to, lower_by)
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(for_user("Assessing logs", "柱状図の判定"), total=None)
        town = read_town(paths, scenario, lambda done, total: bar.update(task, completed=done, total=total))
    _say_unused(town)
    if not town.logs:
        raise UserError(_NO_LOGS)
    result = Hazard(town, landform_cells, lang or user_language())
    for note in result.notes():
        say(note[user_language()])
    for path in output or []:
        with replacing(path) as draft:
            result.write(draft)
        say(for_user(f"Wrote {path}.", f"{path} を作成しました。"))
    if not output:
        result.write_geojson(sys.stdout.buffer)


def _check_files(inputs: Sequence[Path], outputs: Sequence[Path]) -> None:
    """Before the long part."""
    for path in (*inputs, *(each.parent for each in outputs)):
        if not path.exists():
            raise UserError(_NOT_THERE, Place(path))
    for path in outputs:
        if path.suffix.lower() not in _ENDINGS:
            raise UserError(_ENDING, Place(path))
        if path.exists() and any(map(path.samefile, inputs)):
            raise UserError(_AN_INPUT, Place(path))


def _say_unused(town: "Town") -> None:
    language, by_reason = user_language(), dict[Text, list[str]]()
    for file, reason, detail in town.unused:
        line = f"  {file}" + f" ({detail[language]})" * bool(detail.en)
        by_reason.setdefault(reason, []).append("".join(c if c.isprintable() or c == "　" else "?" for c in line))
    named = 0
    for reason, lines in sorted(by_reason.items(), key=lambda each: -len(each[1]))[:MOST_NAMED]:
        say(_UNUSED.format(count=len(lines), reason=reason)[language])
        for line in lines[:MOST_NAMED]:
            say(line)
        named += len(lines[:MOST_NAMED])
    for words, count in ((_MORE, len(town.unused) - named), (_OTHERS, town.other_files)):
        if count:
            say(words.format(count=count)[language])
