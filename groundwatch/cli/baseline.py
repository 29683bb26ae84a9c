"""Groundwater baselines from plain files."""

from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from groundwatch.cli.baseline_tables import driver, level_column, read, series
from groundwatch.cli.common import option, parse_time, say
from groundwatch.errors import Place, UserError
from groundwatch.language import Language, Text, for_user, user_language

if TYPE_CHECKING:
    import pandas as pd

    from groundwatch.analysis.groundwater import Baseline
    from groundwatch.analysis.series import Series

commands = typer.Typer()


@commands.command(
    help=for_user(
        "Fit a well to the weather, and print each day's expected level and 95% band as CSV.",
        "観測井の水位を気象に当てはめ、日ごとの想定水位と 95% 想定幅を CSV で出力します。",
    )
)
def baseline(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help=for_user("A table of time and level.", "日時と水位の表。"))
    ],
    drivers: Annotated[
        list[Path] | None, option("FILE", "A table of weather. May be repeated.", "気象の表。複数指定できます。")
    ] = None,
    rain: Annotated[str | None, option("COL", "Precipitation, in mm.", "降水量 (mm) の列。")] = None,
    evaporation: Annotated[str | None, option("COL", "Potential evaporation, in mm.", "可能蒸発量 (mm) の列。")] = None,
    temperature: Annotated[str | None, option("COL", "Air temperature, in °C.", "気温 (°C) の列。")] = None,
    stage: Annotated[str | None, option("COL", "River or tide level.", "河川水位または潮位の列。")] = None,
    discharge: Annotated[
        str | None, option("COL", "Pumping that is varied on purpose.", "計画的に増減させる揚水量の列。")
    ] = None,
    neighbours: Annotated[
        Path | None,
        option("FILE", "Other wells' levels, a column each.", "近傍の観測井の水位の表（1 井につき 1 列）。"),
    ] = None,
    since: Annotated[str | None, option("DATE", "Fit from this day.", "当てはめる期間の初日。")] = None,
    until: Annotated[
        str | None, option("DATE", "Fit up to and including this day.", "当てはめる期間の最終日。")
    ] = None,
    column: Annotated[str | None, option("COL", "The column of levels in FILE.", "FILE の水位の列。")] = None,
    levels_are: Annotated[
        Literal["elevation", "depth"] | None,
        option(
            None, "Else worked out from the response to rain.", "標高か深さか。省略すると降雨への応答から判定します。"
        ),
    ] = None,
    hourly: Annotated[
        bool,
        typer.Option(
            "--hourly", help=for_user("Print each hour, with the tide.", "潮汐を含めて 1 時間ごとに出力します。")
        ),
    ] = False,
    timezone: Annotated[
        str | None,
        option(
            "TZ",
            "Of the days; else the file's, or UTC.",
            "日付のタイムゾーン。省略するとファイルの指定、なければ UTC。",
        ),
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None,
        option(None, "For dates such as 1/2/2026.", "1/2/2026 のような日付の並び順。"),
    ] = None,
    plot: Annotated[
        Path | None, option("FILE", "Draw it, as .png, .svg or .pdf.", "図の出力先（.png、.svg、.pdf）。")
    ] = None,
    lang: Annotated[Literal["en", "ja"], option(None, "The plot's language.", "図の言語。")] = "en",
) -> None:
    from groundwatch.analysis.groundwater import fit_baseline

    named = {
        "rain": rain,
        "evaporation": evaporation,
        "temperature": temperature,
        "stage": stage,
        "discharge": discharge,
    }
    columns = {option: name for option, name in named.items() if name is not None}
    if columns and not drivers:
        words = Text(
            "--{option} names a column of the weather. Give its table with --drivers.",
            "--{option} は気象の表の列名です。その表を --drivers で指定してください。",
        )
        raise UserError(words.format(option=next(iter(columns))))
    if drivers and not columns.keys() & {"rain", "stage", "discharge"}:
        words = Text(
            "name the column of rain with --rain, or that of a river or tide with --stage.",
            "降水量の列を --rain で、または河川水位・潮位の列を --stage で指定してください。",
        )
        raise UserError(words, Place(key="--drivers"))
    table, zone = read(file, timezone, date_order)
    levels = series({file: table}, "column", column or level_column(file, table))
    tables = {path: read(path, timezone, date_order, zone)[0] for path in drivers or ()}
    given: dict[str, Any] = {option: driver(tables, option, name) for option, name in columns.items()}
    if neighbours:
        given["neighbours"] = read(neighbours, timezone, date_order, zone)[0]
    start, end = parse_time(since, "--since", zone), parse_time(until, "--until", zone, end_of_day=True)
    try:
        fitted = fit_baseline(levels, **given, since=start, until=end, levels_are=levels_are)
    except UserError as error:
        raise UserError(error.message, Place(file=file)) from None
    table = fitted.hourly() if hourly else fitted.table
    if plot:
        _draw(plot, file.name, levels, fitted, table, given.get("rain"), end, zone, lang)
    _tell_of_models(fitted, set(given))
    _tell_of_readings(fitted, hourly)
    typer.echo("time,expected,lower,upper")
    rows = zip(table.index, table.to_numpy(), strict=True)
    typer.echo("\n".join(",".join([time.isoformat(), *(f"{value:z.4f}" for value in row)]) for time, row in rows))


def _tell_of_models(fitted: "Baseline", given: set[str]) -> None:
    from groundwatch.analysis.metrics.groundwater import METHODS

    models = "; ".join(f"{name} {weight:.0%}" for name, weight in fitted.weights.items())
    score, wells, drivers = f"{fitted.held_out_efficiency:z.2f}", ", ".join(fitted.neighbours), given - {"neighbours"}
    words = Text(
        "Baseline: {method}. Efficiency on held-out readings: {score}.",
        "想定水位の算定方法: {method}。検証用データでの NS 係数: {score}。",
    )
    say(words.format(method=Text(fitted.method, METHODS[fitted.method].ja), score=score)[user_language()])
    if wells:
        say(for_user(f"Neighbours: {wells}.", f"使用した近傍の観測井: {wells}。"))
    elif "neighbours" in given:
        say(
            for_user(
                "The neighbours were not used: it takes 90 days of readings beside wells that move alike.",
                "近傍の観測井は使いませんでした。90 日以上の同時期の計測値があり、水位が連動している必要があります。",
            )
        )
    if fitted.drivers:
        sense = Text("elevations", "標高") if fitted.levels_are == "elevation" else Text("depths", "深さ")
        words = Text(
            "Levels are taken as {sense}. Models: {models}.", "水位は{sense}として扱いました。モデル: {models}。"
        )
        say(words.format(sense=sense, models=models)[user_language()])
        for unused in drivers - set(fitted.drivers):
            say(
                for_user(
                    f"--{unused} was not used: it covers under half of the readings that were fitted.",
                    f"--{unused} は、当てはめた計測値の半分未満の日にしか値がないため使いませんでした。",
                )
            )
    elif drivers:
        say(
            for_user(
                "The weather was not used: it takes 90 days of readings beside it, and has to predict them better.",
                "気象は使いませんでした。90 日以上の同時期の計測値があり、予測精度が向上する必要があります。",
            )
        )


def _tell_of_readings(fitted: "Baseline", hourly: bool) -> None:
    if fitted.tide:
        size = f"{fitted.tide.amplitude:.3f}"
        say(
            for_user(
                f"The well follows the tide, with an M2 amplitude of {size}. --hourly includes it.",
                f"この観測井は潮汐の影響を受けています（M2 分潮の振幅 {size}）。--hourly の出力には潮汐が含まれます。",
            )
        )
    elif hourly:
        say(
            for_user(
                "No tide was found, so hours only join the days. It takes 15 days of readings at most 4 hours apart.",
                "潮汐は検出されず、日ごとの値を補間しました。検出には 4 時間以下の間隔で 15 日分必要です。",
            )
        )
    if len(wild := fitted.left_out):
        value, day = f"{wild.iloc[0]:g}", f"{wild.index[0]:%Y-%m-%d}"
        say(
            for_user(
                f"Readings far off the rest were not fitted: {len(wild)}, the first being {value} on {day}. "
                "Check them.",
                f"他と大きく異なる計測値 {len(wild)} 件を除外しました（最初は {day} の {value}）。確認してください。",
            )
        )
    if len(gaps := fitted.weather_missing):
        day = f"{gaps[-1]:%Y-%m-%d}"
        say(
            for_user(
                f"Usual weather stands in on {len(gaps)} days with a missing driver, the last on {day}.",
                f"気象が欠測の {len(gaps)} 日（最後は {day}）は平年値で補いました。",
            )
        )


def _draw(
    path: Path,
    title: str,
    levels: "Series",
    fitted: "Baseline",
    table: "pd.DataFrame",
    rain_mm: "Series | None",
    end: datetime | None,
    zone: tzinfo,
    language: Language,
) -> None:
    from groundwatch.plots import style
    from groundwatch.plots.groundwater import draw_hydrograph

    downward, first = fitted.levels_are == "depth", fitted.table.index[0]
    with style.figure(11, 5) as figure:
        axes = draw_hydrograph(
            figure,
            levels,
            zone,
            language,
            baseline=table,
            daily_rain_mm=None if rain_mm is None else rain_mm[rain_mm.index >= first].resample("D").sum(),
            title=title,
            label=Text("Depth", "地下水位（深さ）") if downward else Text("Level", "地下水位"),
            downward=downward,
        )
        if end and end < fitted.table.index[-1]:
            axes.axvline(end, color=style.DESIGN, lw=1, ls=":")  # type: ignore[arg-type]
        style.save(figure, path)
