"""Assessing one borehole."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from groundwatch.cli.common import AsJson, open_monitor, option, print_json, say
from groundwatch.errors import Place, UserError, message_of
from groundwatch.language import Text, for_user, user_language

if TYPE_CHECKING:
    from groundwatch.analysis.liquefaction import BoreholeLog, Criteria
    from groundwatch.site import Language

commands = typer.Typer()

METRES = Text("metres below ground", "地表からの深さ、m")
_TABLE_WITH_SITE = Text(
    "--soil-table does not go with --site. Name the table as the borehole's soil_table instead.",
    "--soil-table は --site と併用できません。そのボーリングの soil_table に指定してください。",
)
_NO_WATER = Text(
    "it records no water level. Give one with --water-depth.",
    "地下水位の記録がありません。--water-depth で指定してください。",
)
_NOT_THERE = Text(
    "{file} has no borehole '{name}'. Use the id of a [[boreholes]] entry.",
    "{file} にボーリング「{name}」はありません。[[boreholes]] の id を指定してください。",
)
_RANK_UNKNOWN = Text(
    "The rank of {name} is unknown: it needs a fresh, good reading from each of {wells}. "
    "Give --water-depth to assess a depth of your choice.",
    "{name} のランクは不明です。{wells} のすべてに有効な最新値が必要です。"
    "任意の水位で判定するには --water-depth を指定してください。",
)
_RANGE = Text(
    "{value:g} is out of range. Give {lowest:g} to {highest:g} ({hint}).",
    "{value:g} は範囲外です。{lowest:g}～{highest:g}（{hint}）で指定してください。",
)


@commands.command(
    help=for_user(
        "Assess a borehole for liquefaction: FL at each test, H1, PL, Dcy, rank and the critical water depth.",
        "ボーリング1本の液状化判定を行い、FL、H1、PL、Dcy、ランク、限界地下水位を求めます。",
    )
)
def liquefaction(
    borehole: Annotated[
        str,
        typer.Argument(
            help=for_user(
                "A log in TOML or exchange XML, or a sounding in CSV.",
                "TOML か交換用 XML の柱状図、または CSV の SWS 試験結果。",
            )
        ),
    ],
    water_depth: Annotated[
        float | None,
        option("M", "The water table. Default: as on the day of the boring.", "地下水位。既定は調査時の水位。"),
    ] = None,
    pga: Annotated[
        float | None,
        option(
            "GAL", "Peak acceleration at the surface. Default: the motion's.", "地表面最大加速度。既定は地震動の値。"
        ),
    ] = None,
    magnitude: Annotated[float | None, option("M", "Default: the motion's.", "既定は地震動の値。")] = None,
    motion: Annotated[
        Literal["type1", "type2", "type3"] | None,
        option(
            None,
            "M7.5 200 gal (the default), M9.0 200 gal, or M7.5 350 gal inland.",
            "順に M7.5・200 gal（既定）、M9.0・200 gal、内陸型 M7.5・350 gal。",
        ),
    ] = None,
    inland: Annotated[
        bool,
        typer.Option(
            "--inland",
            help=for_user(
                "An inland earthquake, for the JRA method.", "内陸直下型地震とします（道路橋示方書の方法）。"
            ),
        ),
    ] = False,
    method: Annotated[Literal["aij", "jra"] | None, option(None, "Default: aij.", "既定は aij。")] = None,
    target: Annotated[Literal["A", "B1", "B2", "B3"] | None, option(None, "Default: B1.", "既定は B1。")] = None,
    strain: Annotated[
        Literal["nearest", "interpolated"] | None,
        option(None, "How the chart is read.", "せん断ひずみの図表の読み方。"),
    ] = None,
    survey_water_depth: Annotated[
        float | None, option("M", "The water table on the day of the boring.", "調査時の地下水位。")
    ] = None,
    soil_table: Annotated[
        Path | None, option("FILE", "Fines and unit weights by depth.", "深度ごとの細粒分含有率と単位体積重量。")
    ] = None,
    hole: Annotated[str | None, option("ID", "The hole of an AGS4 file.", "AGS4 ファイル内の孔の名前。")] = None,
    site: Annotated[
        Path | None,
        option(
            "FOLDER",
            "Take BOREHOLE as an id in this site, with its criteria and present water.",
            "BOREHOLE をこのサイトの id とし、その判定条件と現在の水位を使います。",
        ),
    ] = None,
    plot: Annotated[
        Path | None,
        option(
            "FILE",
            "Draw the log with N and FL: .png, .svg or .pdf.",
            "N値とFLの柱状図を .png、.svg、.pdf で出力します。",
        ),
    ] = None,
    lang: Annotated[
        Literal["en", "ja"] | None, option(None, "The language of the table and plot.", "表と図の言語。")
    ] = None,
    as_json: AsJson = False,
) -> None:
    from groundwatch.analysis.liquefaction import DESIGN_MOTIONS, Criteria, assess
    from groundwatch.cli.liquefaction_sheet import as_document, print_sheet
    from groundwatch.ingest.boreholes import read_borehole

    require("--water-depth", water_depth, -20, 3000, METRES)
    require("--survey-water-depth", survey_water_depth, 0, 3000, METRES)
    require("--pga", pga, 5, 5000, Text("gal, where 1 g is 980 gal", "単位は gal、1 g = 980 gal"))
    require("--magnitude", magnitude, 4, 10, Text("such as 7.5", "例: 7.5"))
    language = user_language()
    if site and soil_table:
        raise UserError(_TABLE_WITH_SITE)
    if site:
        log, criteria, water_depth, language = _of_site(site, borehole, water_depth)
    else:
        log, criteria = read_borehole(borehole, soil_table, hole), Criteria()
    log = log.model_copy(update=_given(survey_water_depth_m=survey_water_depth))
    shaking = dict(DESIGN_MOTIONS[motion] if motion else criteria.motion)
    shaking |= _given(pga_gal=pga, magnitude=magnitude, inland=inland or None)
    criteria = Criteria(**dict(criteria) | _given(motion=shaking, method=method, target=target, strain=strain))
    water_depth = log.survey_water_depth_m if water_depth is None else water_depth
    if water_depth is None:
        raise UserError(_NO_WATER, Place(file=borehole))
    try:
        result = assess(log, water_depth, criteria)
    except ValueError as error:
        raise UserError(message_of(error) + Text(".", "。"), Place(file=borehole)) from None
    language = lang or language
    if plot:
        from groundwatch.plots.liquefaction import draw_log
        from groundwatch.plots.style import figure, save

        with figure(8, 7) as drawn:
            draw_log(drawn, log, result, language)
            save(drawn, plot)
        say(for_user(f"Wrote {plot}.", f"{plot} を作成しました。"))
    if as_json:
        print_json(as_document(result, language))
    else:
        print_sheet(result, language)


def _of_site(site: Path, name: str, water_depth: float | None) -> tuple["BoreholeLog", "Criteria", float, "Language"]:
    from groundwatch.monitor.boreholes import ground_of
    from groundwatch.monitor.topics.liquefaction import water_depth_m

    with open_monitor(site) as monitor:
        borehole = next((entry for entry in monitor.site.boreholes if entry.id == name), None)
        if borehole is None:
            raise UserError(_NOT_THERE.format(file=monitor.site_file, name=name))
        if water_depth is None and (water_depth := water_depth_m(monitor.history(), borehole)) is None:
            raise UserError(_RANK_UNKNOWN.format(name=name, wells=", ".join(borehole.wells)))
        ground = ground_of(monitor.site, borehole)
        return ground.log, ground.criteria, water_depth, monitor.site.site.language


def require(option: str, value: float | None, lowest: float, highest: float, hint: Text) -> None:
    if value is not None and not (math.isfinite(value) and lowest <= value <= highest):
        raise UserError(_RANGE.format(value=value, lowest=lowest, highest=highest, hint=hint), Place(key=option))


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
