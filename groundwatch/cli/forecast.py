"""Settlement forecasts from a plain file."""

import math
import re
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal
from zoneinfo import ZoneInfo

import typer

from groundwatch.cli.common import AsJson, option, parse_time, print_json, read_timed_table, say
from groundwatch.cli.forecast_words import print_forecast
from groundwatch.errors import Place, UserError
from groundwatch.language import Text, for_user

if TYPE_CHECKING:
    import pandas as pd

    from groundwatch.analysis.series import Series
    from groundwatch.analysis.settlement import Forecast

commands = typer.Typer()

MAX_MM = 100_000


_FILE = for_user("A table of time and settlement, downward positive.", "日時と沈下量（下向きが正）の表。")
_AT = option("DATE", "Forecast for this time; else a year ahead.", "予測する日時。省略時は 1 年後。")
_SINCE = option("DATE", "Fit from here: the end of the last load.", "解析の開始日（最終載荷の完了日）。")
_UNTIL = option("DATE", "Fit up to and including this day.", "解析の最終日（この日を含む）。")
_COLUMN = option("NAME", "The column of settlement.", "沈下量の列。")
_UNIT = option(None, "Its unit; else that in its heading, or mm.", "その単位。省略時は見出しの単位、なければ mm。")
_NEGATIVE = option(None, "Settlement is negative.", "沈下が負の値で記録されている。", "--downward-negative")
_LIMIT = option("MM", "A limit to date. May be repeated.", "到達日を求める管理値。複数指定できます。")
_ZONE = option("TZ", "Else the file's, or Asia/Tokyo.", "省略時はファイルの記載、なければ Asia/Tokyo。")
_ORDER = option(None, "For dates such as 1/2/2026.", "1/2/2026 のような日付の年月日の順序。")
_PLOT = option("FILE", "Draw it, as .png, .svg or .pdf.", "図を .png、.svg、.pdf で出力します。")


@commands.command(
    help=for_user(
        "Forecast settlement from a file, with a 95% band.", "ファイルから沈下量を 95% 予測幅付きで予測します。"
    )
)
def forecast(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE)],
    at: Annotated[str | None, _AT] = None,
    since: Annotated[str | None, _SINCE] = None,
    until: Annotated[str | None, _UNTIL] = None,
    column: Annotated[str | None, _COLUMN] = None,
    unit: Annotated[Literal["mm", "cm", "m", "ft"] | None, _UNIT] = None,
    downward_negative: Annotated[bool, _NEGATIVE] = False,
    limit: Annotated[list[float] | None, _LIMIT] = None,
    timezone: Annotated[str | None, _ZONE] = None,
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, _ORDER] = None,
    plot: Annotated[Path | None, _PLOT] = None,
    lang: Annotated[Literal["en", "ja"], option(None, "The plot's language.", "図の言語。")] = "en",
    as_json: AsJson = False,
) -> None:
    from groundwatch.analysis.settlement import forecast_settlement
    from groundwatch.analysis.settlement.fitting import LEAST_DAYS, LEAST_READINGS
    from groundwatch.site.times import DAY

    if not all(math.isfinite(limit_mm) and limit_mm > 0 for limit_mm in limit or ()):
        raise UserError(
            Text(
                "give a settlement in mm above zero, such as --limit 40.",
                "--limit 40 のように、正の沈下量を mm で指定してください。",
            ),
            Place(key="--limit"),
        )
    table, zone = read_timed_table(file, timezone, date_order, ZoneInfo("Asia/Tokyo"))
    readings_mm = _settlement_mm(file, table, column, unit, downward_negative)
    start, end = parse_time(since, "--since", zone), parse_time(until, "--until", zone, end_of_day=True)
    time = parse_time(at, "--at", zone)
    if start and end and end < start:
        raise UserError(
            Text(
                f"{until} is before --since {since}. Correct one of them.",
                f"{until} は --since の {since} より前です。どちらかを修正してください。",
            ),
            Place(key="--until"),
        )
    used_mm = readings_mm[slice(start, end)]
    if (fitted := forecast_settlement(used_mm, start)) is None:
        raise UserError(
            Text(
                f"too little data for a forecast. {len(used_mm)} readings lie in the span, and it takes "
                f"{LEAST_READINGS} over {LEAST_DAYS} days or more. Add readings, or widen --since and --until.",
                f"予測にはデータが足りません。期間内の計測値は {len(used_mm)} 個ですが、{LEAST_DAYS} 日以上にわたる "
                f"{LEAST_READINGS} 個以上が必要です。計測値を追加するか、--since と --until の範囲を広げてください。",
            ),
            Place(file),
        )
    fitted = fitted.judged_alone(limit_mm=max(limit) if limit else None)
    if time and time < fitted.origin:
        raise UserError(
            Text(
                f"{at} is before the readings that were fitted. Give a later time.",
                f"{at} は解析に用いた計測値より前です。それ以降の日時を指定してください。",
            ),
            Place(key="--at"),
        )
    time = time or fitted.last + 365 * DAY
    if plot:
        from groundwatch.plots import style
        from groundwatch.plots.settlement import draw_settlement

        with style.figure(9, 4.5) as figure:
            axes = figure.subplots()
            draw_settlement(axes, readings_mm, fitted, time, zone, lang)
            axes.set_title(file.name)
            style.save(figure, plot)
    if fitted.settlement_mm < min(used_mm.iloc[0], 0) - 4 * fitted.scatter_mm:
        say(
            for_user(
                f"{file}: the ground seems to rise. If the file gives settlement as negative, add --downward-negative.",
                f"{file}: 隆起しているように見えます。沈下が負の値なら --downward-negative を付けてください。",
            )
        )
    if (last := used_mm.index[-1]) - fitted.last > DAY + (last - fitted.first) / 1000:
        say(
            for_user(
                f"{file}: the last reading, {used_mm.iloc[-1]:g} mm, lies far off the rest "
                "and was not fitted. Check it.",
                f"{file}: 最後の値 {used_mm.iloc[-1]:g} mm は他から大きく外れるため除きました。確認してください。",
            )
        )
    document = _document(fitted, used_mm, time, limit or [], zone)
    print_json(document) if as_json else print_forecast(document)


def _settlement_mm(file: Path, table: "pd.DataFrame", column: str | None, unit: str | None, negative: bool) -> "Series":
    """Downward positive, by what the column says of itself, or else by the options."""
    from groundwatch.site.units import convert

    name = _column(file, [str(name) for name in table.columns], column)
    datum = table.attrs.get("datums", {}).get(name, "")
    unit = _unit(file, name, table.attrs.get("plain_units", table.attrs.get("units", {})).get(name, ""), unit)
    readings_mm = table[name].dropna().sort_index() * convert(1.0, unit, "mm")
    if datum == "elevation" and len(readings_mm):
        readings_mm = readings_mm.iloc[0] - readings_mm
        say(
            for_user(
                f"{file}: '{name}' is an elevation, so settlement counts from its first reading.",
                f"{file}: 「{name}」は標高のため、最初の値からの低下量を沈下量とします。",
            )
        )
    elif datum not in ("", "settlement", "heave", "total"):
        raise UserError(
            Text(
                f"by its heading, '{name}' is no total settlement. Name another with --column.",
                f"見出しによると「{name}」は累計沈下量ではありません。--column で別の列を指定してください。",
            ),
            Place(file),
        )
    elif negative or datum == "heave":
        readings_mm = -readings_mm
    if len(wild := readings_mm[readings_mm.abs() > MAX_MM]):
        found = f"{wild.index[0]}: {wild.iloc[0]:g} mm"
        raise UserError(
            Text(
                f"{found} is no settlement. Correct it, or check --unit.",
                f"{found} は沈下量として大きすぎます。値を修正するか、--unit を確認してください。",
            ),
            Place(file),
        )
    return readings_mm.tz_convert("UTC")


def _column(file: Path, names: list[str], column: str | None) -> str:
    if column is not None:
        chosen = [name for name in names if name in (column, f"column {column}")]
        problem = Text(f"has no column '{column}'.", f"列「{column}」がありません。")
    else:
        chosen = names if len(names) == 1 else [n for n in names if re.search("settle|compaction|沈下", n, re.I)]
        problem = Text("has no one column of settlement.", "沈下量の列を一つに特定できません。")
    if len(chosen) != 1:
        listed = ", ".join(names) or Text("(no numbers found)", "（数値の列なし）")
        remedy = Text(" Give --column with one of: {names}.", "--column で次のいずれかを指定してください: {names}")
        raise UserError(problem + remedy.format(names=listed), Place(file))
    return chosen[0]


def _unit(file: Path, name: str, stated: str, given: str | None) -> str:
    from groundwatch.site.units import convert, quantity_of

    if stated and quantity_of(stated) == "length":
        if given and not math.isclose(convert(1.0, stated, given), 1):
            raise UserError(
                Text(
                    f"the column '{name}' is in {stated}, but --unit says {given}. Correct one of them.",
                    f"列「{name}」の単位は {stated} ですが、--unit は {given} です。どちらかを修正してください。",
                ),
                Place(file),
            )
        return stated
    if stated and not given:
        raise UserError(
            Text(
                f"the column '{name}' is in {stated}. Name another with --column, or give --unit.",
                f"列「{name}」の単位は {stated} です。--column で別の列を選ぶか、--unit を指定してください。",
            ),
            Place(file),
        )
    if not given:
        say(
            for_user(
                f"{file}: '{name}' is taken to be in mm. If it is not, give --unit.",
                f"{file}: 「{name}」の単位を mm とみなします。異なる場合は --unit を指定してください。",
            )
        )
    return given or "mm"


def _document(fitted: "Forecast", used_mm: "Series", at: datetime, limits: list[float], zone: tzinfo) -> dict[str, Any]:
    import numpy as np
    import pandas as pd

    from groundwatch.analysis.series import days_since
    from groundwatch.analysis.settlement.textbook import CONSTRUCTIONS

    def rounded(value: float | None, decimals: int = 2) -> float | None:
        return None if value is None else round(float(value), decimals)

    def local(time: datetime | None) -> datetime | None:
        return time and pd.Timestamp(time).round("s").to_pydatetime().astimezone(zone)

    times = pd.DatetimeIndex([at])
    band, curves, finals_mm = fitted.band(times), fitted.by_method(times), fitted.final_by_method_mm
    final_band_mm = fitted.final_band_mm or (None, None)
    unique_mm = used_mm.groupby(level=0).median()
    days, day = days_since(fitted.origin, unique_mm.index), days_since(fitted.origin, times)[0]
    by_hand = {
        name: construct(days, np.asarray(unique_mm, np.float64), day) for name, construct in CONSTRUCTIONS.items()
    }
    return {
        "at": local(at),
        "settlement_mm": rounded(band.expected[0]),
        "lower_mm": rounded(band.lower[0]),
        "upper_mm": rounded(band.upper[0]),
        "final_mm": rounded(fitted.final_mm),
        "final_lower_mm": rounded(final_band_mm[0]),
        "final_upper_mm": rounded(final_band_mm[1]),
        "status": fitted.state,
        "converged": fitted.converged(),
        "convergence_reason": fitted.ending.reason,
        "readings": len(used_mm),
        "since": local(fitted.first),
        "until": local(fitted.last),
        "remaining_mm": rounded(fitted.remaining_mm),
        "can_remain_mm": rounded(fitted.ending.ended.can_remain_mm if fitted.ending.ended else None),
        "consolidation_degree": rounded(fitted.degree, 3),
        "rate_mm_year": rounded(fitted.rate_mm_year),
        "accelerating": fitted.acceleration and bool(fitted.acceleration.excess >= 1),
        "steps": [{"time": local(step.time), "size_mm": rounded(step.size_mm)} for step in fitted.steps],
        "limits": [
            {"limit_mm": mm, "expected": local(fitted.reaches(mm)), "earliest": local(fitted.reaches(mm, "upper"))}
            for mm in limits
        ],
        "methods": {
            method.name: {
                "settlement_mm": rounded(curves[method.name][0]),
                "final_mm": rounded(finals_mm[method.name]),
                "weight": rounded(method.weight, 4),
                "backtest_error_mm": rounded(method.error_mm),
            }
            for method in fitted.methods
        },
        "textbook": {
            name: result
            and {
                "settlement_mm": rounded(result.settlement_mm),
                "final_mm": rounded(None if fitted.final_mm is None else result.final_mm),
            }
            for name, result in by_hand.items()
        },
    }
