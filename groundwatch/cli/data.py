"""Getting readings out, and seeing to those that did not get in."""

import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from groundwatch.cli.common import AsJson, SitePath, open_monitor, parse_time, print_json, print_table, replacing, say
from groundwatch.errors import Place, UserError
from groundwatch.language import Text, for_user, user_language

if TYPE_CHECKING:
    from groundwatch.monitor.monitor import Monitor
    from groundwatch.reports.exports import Selection

MAX_ROWS = 100

commands = typer.Typer()

_ONLY = for_user("Only this sensor; may be repeated.", "この計器のみ。複数回指定できます。")
_OUTPUT = for_user(
    "Write a .csv, .xlsx or .geojson file.", ".csv、.xlsx、.geojson のいずれかのファイルに書き出します。"
)
_FORM = for_user(
    "A workbook for people: a column for each sensor, the same by day, the monthly report, or the results of "
    "levelling. It is named for the site, period and language, unless --output names a file.",
    "Excel の帳票。columns は計器別の列、daily は日別値、monthly は月報、levelling は水準測量成果表。"
    "--output でファイルを指定しなければ、サイト・期間・言語を含む名前になります。",
)
_MONTH = for_user("Of the monthly report; by default the last whole one.", "月報の対象月。省略すると先月です。")
_LANGUAGE = for_user("Of a form; by default the site's.", "帳票の言語。省略するとサイトの言語です。")
_HEALTH = for_user(
    "Loggers' batteries and signals, in place of values.", "計測値の代わりに、ロガーの電池と電波の記録を出力します。"
)
_ALL = for_user(
    "Every kept message, not only rejected ones.", "取り込めなかったものに限らず、保存中の全メッセージを対象にします。"
)
_ENDING = Text(
    "end the file's name with .csv, .xlsx or .geojson.",
    "ファイル名の末尾は .csv、.xlsx、.geojson のいずれかにしてください。",
)
_WORKBOOK = Text(
    "a form is a workbook. End the file's name with .xlsx, or name a folder that exists.",
    "帳票は Excel ブックです。ファイル名の末尾を .xlsx にするか、既存のフォルダーを指定してください。",
)
_GOES_WITH = Text("it goes with {option}. Add that, or leave it out.", "{option} と一緒に指定してください。")
_BY_MONTH = Text(
    "give --month in place of --since and --until.", "--since と --until ではなく --month を指定してください。"
)
_HEALTH_ALONE = Text(
    "it is a table of all loggers. Leave out --sensor and --form, and write a .csv or .xlsx file.",
    "全ロガーの表を出力します。--sensor と --form は外し、.csv か .xlsx に書き出してください。",
)
_UNDECLARED = Text(
    "The site file no longer has {names}. Their values are in a plain export, but not in forms, charts or reports. "
    "For those, put each back with retired = DATE.",
    "{names} はサイト設定にありません。保存済みの値は通常の出力には含まれますが、帳票・グラフ・報告書には含まれません。"
    "retired = 日付 を付けて戻すと含まれます。",
)
_WHOLE_MAP = Text(
    "a map holds every point as it is now. Leave out --sensor, --since and --until.",
    "地図には全地点の現況を出力します。--sensor、--since、--until は外してください。",
)
_NO_SENSOR = Text(
    "{file} has no sensor '{name}'. Use one of its ids.",
    "{file} に計器 '{name}' はありません。計器の id を指定してください。",
)
_BACKWARDS = Text(
    "{since} is after --until {until}, so nothing lies between them. Swap the two.",
    "{since} は --until の {until} より後のため、該当する期間がありません。2 つを入れ替えてください。",
)


@commands.command(
    help=for_user(
        "Print stored values as CSV, or write them for Excel or a map.",
        "保存済みの値を CSV で表示するか、Excel や地図用のファイルに書き出します。",
    )
)
def export(
    site: SitePath,
    sensor: Annotated[list[str] | None, typer.Option(help=_ONLY)] = None,
    since: Annotated[str | None, typer.Option(metavar="TIME")] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME")] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help=_OUTPUT)] = None,
    form: Annotated[Literal["columns", "daily", "monthly", "levelling"] | None, typer.Option(help=_FORM)] = None,
    month: Annotated[str | None, typer.Option(metavar="YYYY-MM", help=_MONTH)] = None,
    lang: Annotated[Literal["en", "ja"] | None, typer.Option(help=_LANGUAGE)] = None,
    health: Annotated[bool, typer.Option("--health", help=_HEALTH)] = False,
) -> None:
    from groundwatch.reports.forms import order, save_form
    from groundwatch.reports.health import save_health, write_health

    is_folder = bool(form) and (output is None or output.is_dir())
    ending = ".xlsx" if is_folder else output.suffix.lower() if output else ".csv"
    if ending not in ((".xlsx",) if form else (".csv", ".xlsx", ".geojson")):
        raise UserError(_WORKBOOK if form else _ENDING, Place(output))
    if ending == ".geojson" and (sensor or since or until):
        raise UserError(_WHOLE_MAP, Place(output))
    for key, is_wrong, remedy in (
        ("--month", month and form != "monthly", _GOES_WITH.format(option="--form monthly")),
        ("--lang", lang and not form, _GOES_WITH.format(option="--form")),
        ("--form monthly", form == "monthly" and (since or until), _BY_MONTH),
        ("--health", health and (sensor or form or ending == ".geojson"), _HEALTH_ALONE),
    ):
        if is_wrong:
            raise UserError(remedy, Place(key=key))
    with open_monitor(site) as monitor:
        chosen = _selection(monitor, sensor, since, until)
        if form:
            wanted = order(monitor, form, chosen, month, lang or monitor.site.site.language)
            output = Path(output or "", wanted.name(monitor)) if is_folder or output is None else output
            with replacing(output) as draft:
                save_form(draft, monitor, wanted)
        elif health and output:
            with replacing(output) as draft:
                save_health(draft, monitor.site, monitor.store, chosen.start, chosen.end)
        elif health:
            write_health(sys.stdout, monitor.site, monitor.store, chosen.start, chosen.end)
        else:
            _export_values(monitor, chosen, output)
        if chosen.removed and not (health or ending == ".geojson"):
            say(_UNDECLARED.format(names=", ".join(chosen.removed))[user_language()])
    if output:
        say(for_user(f"Wrote {output}.", f"{output} を作成しました。"))


def _selection(monitor: "Monitor", names: list[str] | None, since: str | None, until: str | None) -> "Selection":
    from groundwatch.reports.exports import Selection, removed_sensors

    known, zone = monitor.site.sensor, monitor.site.tz
    removed = {name: unit for name, unit in removed_sensors(monitor).items() if not names or name in names}
    if unknown := [name for name in names or () if name not in known and name not in removed]:
        raise UserError(_NO_SENSOR.format(file=monitor.site_file, name=unknown[0]), Place(key="--sensor"))
    start, end = parse_time(since, "--since", zone), parse_time(until, "--until", zone, end_of_day=True)
    if start and end and start > end:
        raise UserError(_BACKWARDS.format(since=since, until=until), Place(key="--since"))
    return Selection([known[name] for name in dict.fromkeys(names or known) if name in known], start, end, removed)


def _export_values(monitor: "Monitor", chosen: "Selection", output: Path | None) -> None:
    from groundwatch.ingest.amendments import Amendments
    from groundwatch.monitor.answers import answers
    from groundwatch.reports.exports import geojson, save_values, write_selection

    book = Amendments(monitor.journal)
    if output is None:
        write_selection(sys.stdout, monitor.site, monitor.store, chosen, book)
        return
    with replacing(output) as draft:
        if output.suffix.lower() == ".geojson":
            features = geojson(monitor.history(), answers(monitor).states, monitor.last_cycle, book)
            draft.write_text(features, encoding="utf-8")
        else:
            save_values(draft, monitor.site, monitor.store, chosen, book)


@commands.command(
    help=for_user(
        "List the messages that could not be used, whole or in part, and why.",
        "全部または一部を取り込めなかったメッセージと、その理由を表示します。",
    )
)
def rejected(site: SitePath, as_json: AsJson = False) -> None:
    from groundwatch.site.times import for_people

    with open_monitor(site) as monitor:
        rejections, zone = monitor.journal.rejections(), monitor.site.tz
    if as_json:
        print_json(
            [
                {
                    "id": row.id,
                    "received": row.received.astimezone(zone),
                    "topic": row.topic,
                    "reason": row.reason,
                    "payload": row.payload,
                }
                for row in rejections
            ]
        )
    elif rejections:
        language = user_language()
        counts = Counter((row.topic, row.text[language]) for row in rejections)
        latest = {(row.topic, row.text[language]): row.received for row in reversed(rejections)}
        rows = [(for_people(latest[alike], zone), count, *alike) for alike, count in counts.most_common(MAX_ROWS)]
        headings = ("Last received", "最終受信"), ("Messages", "件数"), ("Topic", "トピック"), ("Reason", "理由")
        print_table([for_user(*heading) for heading in headings], rows)
        if (more := len(counts) - MAX_ROWS) > 0:
            say(
                for_user(
                    f"{more} rarer reasons are left out; --json lists every message.",
                    f"件数の少ない理由 {more} 種類は省略しました。--json ですべて表示できます。",
                )
            )
    else:
        say(for_user("No rejected messages.", "取り込めなかったメッセージはありません。"))


@commands.command(
    help=for_user(
        "Decode the journal again, after the site file was mended.",
        "サイト設定の修正後に、ジャーナルのメッセージを読み直します。",
    )
)
def replay(site: SitePath, everything: Annotated[bool, typer.Option("--all", help=_ALL)] = False) -> None:
    with open_monitor(site) as monitor:
        added, left = monitor.replay(only_rejected=not everything), monitor.journal.rejected_count()
    say(
        for_user(
            f"{added} readings added; {left} messages remain rejected.",
            f"計測値を {added} 件追加しました。取り込めなかったメッセージは残り {left} 件です。",
        )
    )
