"""Reading and loading files."""

import csv
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundwatch.cli.amendments import Name, signature, tell
from groundwatch.cli.common import SitePath, open_monitor, option
from groundwatch.cli.import_summary import report, tell_notes, tell_text
from groundwatch.errors import Place, UserError
from groundwatch.language import Text, for_user, user_language

if TYPE_CHECKING:
    from groundwatch.ingest.files.recording import Channel, Options
    from groundwatch.monitor.entry.opening import Choices
    from groundwatch.monitor.monitor import Monitor
    from groundwatch.site.signature import Signature

__all__ = ["DateOrder", "Decimal", "Encoding", "Sheet", "Skip", "commands", "read_options", "tell_notes"]

commands = typer.Typer()


Timezone = Annotated[
    str | None,
    option(
        "TZ",
        "The zone of times that have no offset: Asia/Tokyo, or +09:00.",
        "時差の書かれていない日時のタイムゾーン。Asia/Tokyo や +09:00。",
    ),
]
DateOrder = Annotated[
    str | None,
    option("ymd|dmy|mdy", "How to read a date such as 3/4/2026.", "3/4/2026 のような日付の年月日の順。"),
]
Decimal = Annotated[
    str | None,
    option("point|comma", "The decimal mark, for numbers such as 1,234.", "1,234 のような数値の小数点。"),
]
Sheet = Annotated[str | None, option("NAME", "Only this sheet of a workbook.", "ブックのうち、このシートだけ。")]
Encoding = Annotated[
    str | None,
    option("NAME", "If it is not detected: cp932, cp1250, ...", "自動で判定できない場合の文字コード。cp932 など。"),
]
Skip = Annotated[
    bool,
    option(
        None,
        "Leave out faulty rows and cells rather than stop.",
        "読めない行やセルを除いて続けます。",
        "--skip-unreadable",
    ),
]
Maps = Annotated[
    list[str] | None,
    option(
        "CHANNEL=SENSOR",
        "For a channel not named by its sensor; may be repeated.",
        "見出しが計器の ID でないチャンネルの取り込み先。複数指定できます。",
        "--map",
    ),
]
Units = Annotated[
    list[str] | None,
    option(
        "CHANNEL=UNIT",
        "Where the file gives none or a wrong one: cm, GL-m, 'm below pipe top'; may be repeated.",
        "ファイルに単位や基準がないか、誤っている場合に指定します（cm、GL-m、管頭下m など）。複数指定できます。",
        "--unit",
    ),
]
DryRun = Annotated[
    bool, option(None, "Say what would happen, and store nothing.", "結果を表示するだけで、保存しません。", "--dry-run")
]
Replace = Annotated[
    bool,
    option(
        None,
        "Values in conflict replace the stored ones, as one amendment for each file. Needs --reason.",
        "保存済みの値と食い違う値で差し替え、ファイルごとに1件の修正として記録します。--reason が必要です。",
        "--replace",
    ),
]
Reason = Annotated[
    str | None,
    option("TEXT", "Why they are replaced. It is kept for good.", "差し替える理由。記録として残ります。"),
]


@commands.command(
    help=for_user(
        "Print a logger file or a sheet as it is understood, as CSV in the file's own units.",
        "ロガーのファイルや表を読み、その内容をファイルの単位のまま CSV で表示します。",
    )
)
def read(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    timezone: Timezone = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    skip_unreadable: Skip = False,
) -> None:
    from groundwatch.ingest.files import parse_timezone, read_recording
    from groundwatch.monitor.entry.formats import described

    options = read_options(date_order, decimal, skip_unreadable)
    recording = read_recording(file, parse_timezone(timezone), options, sheet, encoding)
    print("time,channel,value,unit")
    for channel in recording.channels:
        if twice := _print(channel):
            recording.note(
                Text(
                    f"'{channel.name}' has a second, different value at {twice:,} times",
                    f"「{channel.name}」には、同じ日時で値の違うものが {twice:,} 件あります",
                )
            )
    count, missing = (sum(getattr(each, key) for each in recording.channels) for key in ("count", "missing"))
    summary = Text(f"{file}: ", f"{file}: ") + described(recording) + Text(f": {count:,} readings", f": {count:,} 件")
    tell_text(summary + Text(f", {missing:,} marked as missing", f"、欠測 {missing:,} 件") if missing else summary)
    doubts = [
        Text("the month is taken to come first, but ", "月が先とみなしましたが、") + each
        for each in recording.assumptions
    ]
    doubts += [recording.unclear_zone.problem] if recording.unclear_zone and not timezone else []
    tell_notes([*doubts, *recording.all_notes], recording.more_notes)


def _print(channel: "Channel") -> int:
    """In order of time. Returns how many values contradict another."""
    import numpy as np

    from groundwatch.ingest.files.meaning import unit_with_datum
    from groundwatch.ingest.files.recording import READING, instants_ms, times_of
    from groundwatch.reports.exports import as_text

    name, unit = as_text(channel.name), as_text(unit_with_datum(channel))
    readings = np.concatenate([np.empty(0, READING), *channel.pages()])
    readings = readings[np.argsort(instants_ms(readings), kind="stable")]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    for part in np.array_split(readings, len(readings) // 10_000 + 1):
        pairs = zip(times_of(part), part["value"].tolist(), strict=True)
        writer.writerows((time.isoformat(), name, value, unit) for time, value in pairs)
    return int(
        np.count_nonzero((np.diff(instants_ms(readings)) == 0) & (readings["value"][1:] != readings["value"][:-1]))
    )


@commands.command(
    "import",
    help=for_user(
        "Load readings from logger files and sheets. Safe to repeat; a file goes in whole or not at all.",
        "ロガーのファイルや表から計測値を取り込みます。繰り返しても安全で、ファイルの一部だけが入ることはありません。",
    ),
)
def import_files(
    site: SitePath,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    maps: Maps = None,
    units: Units = None,
    dry_run: DryRun = False,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    skip_unreadable: Skip = False,
    replace: Replace = False,
    reason: Reason = None,
    name: Name = None,
) -> None:
    from groundwatch.ingest.files import parse_timezone
    from groundwatch.monitor.entry.health_columns import is_health
    from groundwatch.monitor.entry.opening import Choices

    options, zone = read_options(date_order, decimal, skip_unreadable), parse_timezone(timezone)
    choices = Choices(options, zone, _pairs("--map", maps), _pairs("--unit", units), sheet, encoding, replace)
    signed = _signed(replace, reason, name)
    failed, refused, serials = [], 0, list[str]()
    with open_monitor(site) as monitor:
        targets = (each for each in choices.sensors.values() if not is_health(monitor.site, each))
        if unknown := next((each for each in targets if each not in monitor.site.sensor), ""):
            raise UserError(
                Text(
                    f"{monitor.site_file} has no sensor '{unknown}'. Use one of its ids.",
                    f"{monitor.site_file} に計器「{unknown}」はありません。その中の ID を指定してください。",
                ),
                Place(key="--map"),
            )
        for number, file in enumerate(files, 1):
            try:
                refused += _import(monitor, file, f"[{number}/{len(files)}]", choices, signed, dry_run, serials)
            except UserError as error:
                if len(files) == 1:
                    raise
                tell_text(error.message)
                failed.append(file.name)
    if failed:
        raise UserError(
            Text(
                f"{len(failed)} of {len(files)} files failed, and nothing of them is stored: {', '.join(failed)}.",
                f"{len(files)} 件中 {len(failed)} 件のファイルは取り込めず、何も保存していません: {', '.join(failed)}",
            )
        )
    if refused:
        raise typer.Exit(2)


def _import(
    monitor: "Monitor",
    file: Path,
    label: str,
    choices: "Choices",
    signed: "Signature",
    dry_run: bool,
    serials: list[str],
) -> int:
    """Returns how many readings the store refused. `serials` are those of the loggers that --map was used for."""
    from groundwatch.monitor.entry.importing import compare, prepare, store

    with _progress(f"{label} {file.name}") as on_step:
        prepared = prepare(monitor, file, choices)
        if choices.sensors and (serial := prepared.recording.serial):
            serials.append(serial)
            if serial != serials[0]:
                raise UserError(
                    Text(
                        f"comes from logger {serial}, but --map has just been used for {serials[0]}. "
                        "Import each logger by itself, or map their serial numbers under [[imports]].",
                        f"ロガー {serial} のファイルですが、--map は {serials[0]} に使われました。ロガーごとに"
                        "取り込むか、[[imports]] にシリアル番号ごとの対応を書いてください。",
                    ),
                    Place(file),
                )
        if not dry_run:
            monitor.process()
        outcome = compare(monitor, prepared.readings, on_step)
        made = [] if dry_run else store(monitor, file.name, prepared, outcome, signed, on_step)
    report(monitor, file, prepared, outcome, dry_run, choices.replace)
    for amendment in made:
        tell(monitor, amendment)
    return outcome.refused.total()


def _signed(replace: bool, reason: str | None, name: str | None) -> "Signature":
    from groundwatch.site.signature import Signature

    if replace and reason is None:
        needed = Text(
            "say why with --reason, which is kept.", "--reason で理由を指定してください。記録として残ります。"
        )
        raise UserError(needed, Place(key="--replace"))
    if not replace and (reason, name) != (None, None):
        needless = Text("it goes with --replace. Add that, or leave it out.", "--replace と一緒に指定してください。")
        raise UserError(needless, Place(key="--name" if reason is None else "--reason"))
    return Signature("groundwatch import", "") if reason is None else signature(name, reason)


def read_options(date_order: str | None, decimal: str | None, skip_unreadable: bool) -> "Options":
    from groundwatch.ingest.files import check_date_order
    from groundwatch.ingest.files.recording import DECIMAL_MARKS, Options

    check_date_order(date_order and date_order.lower())
    mark = DECIMAL_MARKS.get(decimal, decimal)
    if mark not in (None, ".", ","):
        raise UserError(
            Text(
                f"'{decimal}' is not a decimal mark. Use point or comma.",
                f"「{decimal}」は小数点の指定ではありません。point か comma にしてください。",
            ),
            Place(key="--decimal"),
        )
    return Options(date_order and date_order.lower(), mark, skip_unreadable)


def _pairs(option: str, given: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for pair in given or ():
        name, _, value = (part.strip() for part in pair.rpartition("="))
        if not name or not value or pairs.setdefault(name, value) != value:
            example = f"{option} LEVEL=W1" if option == "--map" else f"{option} W1=cm"
            raise UserError(
                Text(
                    f"'{pair}' cannot be used. Name each channel once, as in {example}.",
                    f"「{pair}」は使えません。{example} のように、各チャンネルを1回ずつ指定してください。",
                ),
                Place(key=option),
            )
    return pairs


@contextmanager
def _progress(label: str) -> Iterator[Callable[[Text], None]]:
    """A spinner with the present step on a terminal, and a line for each file in a log."""
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if not console.is_terminal:
        tell_text(Text(label, label))
        yield lambda _: None
        return
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True) as progress:
        task = progress.add_task(for_user(f"{label}: reading", f"{label}: 読み込んでいます"))
        yield lambda step: progress.update(task, description=f"{label}: {step[user_language()]}")
