"""Readings taken by hand."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from groundwatch.cli.amendments import Levelled
from groundwatch.cli.common import SitePath, open_monitor, parse_time, say
from groundwatch.cli.importing import DateOrder, Decimal, Encoding, Sheet, Skip, read_options, tell_notes
from groundwatch.errors import StoreUnavailable
from groundwatch.language import for_user, user_language

commands = typer.Typer()


@commands.command(
    context_settings={"ignore_unknown_options": True},  # so that a value may be negative
    help=for_user(
        "Store a hand check of a logged well or gauge, or the reading of a sensor that is read by hand.",
        "自記の観測井・沈下計の手測り値、または手測りの計器の計測値を保存します。",
    ),
)
def enter(
    site: SitePath,
    sensor: Annotated[str, typer.Argument(metavar="SENSOR")],
    value: Annotated[str, typer.Argument(metavar="VALUE")],
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help=for_user("When it was read; now if not given.", "計測日時。省略すると現在です。")
        ),
    ] = None,
    levelled: Levelled = False,
) -> None:
    from groundwatch.monitor.entry import hand_meaning, hand_readings
    from groundwatch.site.times import for_people

    number = hand_readings.typed_number(value)
    with open_monitor(site) as monitor:
        time = parse_time(at, "--at", monitor.site.tz) or monitor.clock()
        hand_readings.enter_all(monitor, [(sensor, time, number)], as_checks=levelled)
        is_survey = levelled and not hand_readings.is_dipped(monitor.site.sensor[sensor])
        label = (hand_readings.LEVELLED if is_survey else hand_readings.entry_label(monitor.site.sensor[sensor]))[
            user_language()
        ]
        when = for_people(time, monitor.site.tz)
        say(for_user(f"{sensor} at {when}: {number} ({label})", f"{sensor}（{when}）: {number}、{label}"))
        with suppress(StoreUnavailable):
            own = monitor.site.sensor[sensor]
            meaning = hand_meaning.meaning_of(monitor, own, time, number)
            if meaning.is_jump and meaning.value is not None and not is_survey:
                now = hand_readings.with_datum(own, meaning.value)
                last = hand_readings.with_datum(own, meaning.last.value) if meaning.last else "-"
                say(
                    for_user(
                        f"That is {now}; the last value was {last}. If it is a slip, use 'groundwatch correct'.",
                        f"{now} になります（前回は {last}）。誤りであれば 'groundwatch correct' で訂正してください。",
                    )
                )


@commands.command(
    "import-dips",
    help=for_user(
        "Load hand checks from a sheet with a column of times and one for each well or gauge. Safe to repeat.",
        "日時の列と、観測井・沈下計ごとの列がある表から手測り値を取り込みます。繰り返しても重複しません。",
    ),
)
def import_dips(
    site: SitePath,
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    date_order: DateOrder = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    skip_unreadable: Skip = False,
) -> None:
    from groundwatch.monitor.entry import check_sheets

    options = read_options(date_order, decimal, skip_unreadable)
    with open_monitor(site) as monitor:
        added, notes = check_sheets.import_dips(monitor, file, options, sheet, encoding)
    say(for_user(f"{file}: new dips: {added}", f"{file}: 新しい手測り値: {added} 件"))
    tell_notes(notes)
