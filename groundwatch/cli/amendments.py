"""Correcting, withdrawing and shifting stored readings."""

import getpass
import re
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from groundwatch.cli.common import AsJson, SitePath, open_monitor, parse_time, print_json, print_table, say
from groundwatch.language import for_user, user_language

if TYPE_CHECKING:
    from groundwatch.ingest.amendments import Amendment
    from groundwatch.monitor.monitor import Monitor
    from groundwatch.site.signature import Signature

MAX_READINGS_LISTED = 1000  # of one amendment; exports have them all

Sensor = Annotated[str, typer.Argument(metavar="SENSOR")]
Reason = Annotated[
    str, typer.Option(metavar="TEXT", help=for_user("Why. It is kept for good.", "理由。記録として残ります。"))
]
Name = Annotated[
    str | None,
    typer.Option(
        metavar="WHO", help=for_user("Who; by default the system's user.", "担当者名。既定は OS のユーザー名です。")
    ),
]
Until = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help=for_user("Through this time or day; else all.", "この日時まで。省略すると最後まで。")
    ),
]
ByHand = Annotated[
    bool | None,
    typer.Option(
        "--hand/--logger",
        help=for_user(
            "The hand checks of a logged sensor, or its logger's readings.",
            "手測り値と自記の計測値のどちらを対象にするか。",
        ),
    ),
]
Levelled = Annotated[
    bool,
    typer.Option(
        "--levelled",
        help=for_user(
            "VALUE is a logged gauge's settlement in mm, by level survey.",
            "VALUE を、自記沈下計の水準測量による沈下量（mm）とします。",
        ),
    ),
]


class _ListsByDefault(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, args if not args or args[0] in (*self.commands, "--help") else ["list", *args])


commands = typer.Typer()
amendments = typer.Typer(cls=_ListsByDefault, no_args_is_help=True)
commands.add_typer(
    amendments,
    name="amendments",
    help=for_user("List the amendments of SITE, or undo one.", "SITE の修正履歴を表示します。取り消しもできます。"),
)


@commands.command(
    context_settings={"ignore_unknown_options": True},  # so that a value may be negative
    help=for_user(
        "Put a value in place of a stored reading, in the unit that 'enter' takes. The original is kept.",
        "保存済みの計測値を訂正します。単位は 'enter' と同じです。元の値も残ります。",
    ),
)
def correct(
    site: SitePath,
    sensor: Sensor,
    value: Annotated[str, typer.Argument(metavar="VALUE")],
    at: Annotated[str, typer.Option(metavar="TIME", help=for_user("The reading's time.", "計測値の日時。"))],
    reason: Reason,
    name: Name = None,
    by_hand: ByHand = None,
    levelled: Levelled = False,
) -> None:
    from groundwatch.monitor.entry import amendments, hand_readings

    signed, number = signature(name, reason), hand_readings.typed_number(value)
    within = timedelta(days=1) if len(at) <= len("2026-04-01") else timedelta(minutes=1)
    with open_monitor(site) as monitor:
        time = parse_time(at, "--at", monitor.site.tz) or monitor.clock()
        tell(monitor, amendments.correct(monitor, sensor, time, number, signed, within, by_hand, levelled))


@commands.command(
    help=for_user(
        "Stop a sensor's stored readings from counting. They are kept, and later ones count as usual.",
        "保存済みの計測値を棄却します。値は残り、今後届く計測値は通常どおり使われます。",
    )
)
def withdraw(
    site: SitePath,
    sensor: Sensor,
    since: Annotated[str, typer.Option(metavar="TIME", help=for_user("From this time.", "この日時から。"))],
    reason: Reason,
    until: Until = None,
    name: Name = None,
    by_hand: ByHand = None,
) -> None:
    from groundwatch.monitor.entry import amendments

    signed = signature(name, reason)
    with open_monitor(site) as monitor:
        start, end = _period(monitor, since, until)
        tell(monitor, amendments.withdraw(monitor, sensor, start, end, signed, by_hand))
        if by_hand is None and (count := amendments.checks_left(monitor, sensor, start, end)):
            say(
                for_user(
                    f"Hand checks in that period still count ({count}). To withdraw them, add --hand.",
                    f"この期間の手測り値 {count} 件は有効なままです。棄却するには --hand を付けてください。",
                )
            )


@commands.command(
    help=for_user(
        "Move the readings of a wrong clock to their true times. The originals are kept.",
        "時計のずれた計測値の日時を補正します。元の記録も残ります。",
    )
)
def shift(
    site: SitePath,
    subject: Annotated[str, typer.Argument(metavar="SENSOR_OR_LOGGER")],
    by: Annotated[
        str,
        typer.Option(
            metavar="SPAN",
            help=for_user("-9h for a clock that was 9 hours fast.", "補正量。時計が 9 時間進んでいた場合は -9h。"),
        ),
    ],
    since: Annotated[
        str, typer.Option(metavar="TIME", help=for_user("From this time, as dated.", "この日時（補正前）から。"))
    ],
    reason: Reason,
    until: Until = None,
    name: Name = None,
) -> None:
    from groundwatch.monitor.entry import shifting

    signed, span = signature(name, reason), shifting.typed_span(by)
    with open_monitor(site) as monitor:
        tell(monitor, shifting.shift(monitor, subject, *_period(monitor, since, until), span, signed))


@amendments.command(
    "list",
    help=for_user(
        "List them, oldest first. The word 'list' may be left out.", "古い順に表示します。'list' は省略できます。"
    ),
)
def list_amendments(site: SitePath, as_json: AsJson = False) -> None:
    from groundwatch.ingest.amendments import Amendments
    from groundwatch.site.times import for_people

    with open_monitor(site) as monitor:
        found, zone = Amendments(monitor.journal).all(), monitor.site.tz
        if as_json:
            print_json([_as_json(monitor, each) for each in found])
        elif found:
            rows = [(a.id, for_people(a.made, zone), a.name, _summary(monitor, a), a.reason) for a in found]
            print_table(
                [
                    "id",
                    for_user("Made", "修正日時"),
                    for_user("By", "担当者"),
                    for_user("Change", "内容"),
                    for_user("Reason", "理由"),
                ],
                rows,
            )
        else:
            say(for_user("No reading has been amended.", "修正された計測値はありません。"))


@amendments.command(help=for_user("Undo one. Both stay in the list.", "修正を取り消します。どちらも履歴に残ります。"))
def undo(
    site: SitePath, number: Annotated[int, typer.Argument(metavar="ID")], reason: Reason, name: Name = None
) -> None:
    from groundwatch.monitor.entry import amendments

    signed = signature(name, reason)
    with open_monitor(site) as monitor:
        tell(monitor, amendments.undo(monitor, number, signed))


def signature(name: str | None, reason: str) -> "Signature":
    from groundwatch.site.signature import signed

    try:
        return signed(getpass.getuser() if name is None else name, reason)
    except (KeyError, OSError):  # a container's user may have no name
        return signed("", reason)


def tell(monitor: "Monitor", amendment: "Amendment") -> None:
    number, summary = amendment.id, _summary(monitor, amendment)
    say(for_user(f"Amendment {number}: {summary}", f"修正 {number}: {summary}"))


def _period(monitor: "Monitor", since: str, until: str | None) -> tuple[datetime, datetime | None]:
    start = parse_time(since, "--since", monitor.site.tz) or monitor.clock()
    end = parse_time(until, "--until", monitor.site.tz, end_of_day=True)
    if end and not re.search(r"[T ]\d\d:\d\d:\d\d", until or "") and not end.second:  # through that minute
        end += timedelta(minutes=1, milliseconds=-1)
    return start, end


def _summary(monitor: "Monitor", amendment: "Amendment") -> str:
    from groundwatch.ingest.amendments import Amendments

    return Amendments(monitor.journal).summary(amendment, monitor.site.tz)[user_language()]


def _as_json(monitor: "Monitor", amendment: "Amendment") -> dict[str, object]:
    from itertools import islice

    from groundwatch.ingest.amendments import Amendments
    from groundwatch.site.times import from_ms

    changes = [
        {
            "sensor": each.sensor,
            "by_hand": each.by_hand,
            "time": from_ms(each.time_ms),
            "original": each.original,
            "value": each.value,
        }
        for each in islice(Amendments(monitor.journal).readings(amendment), MAX_READINGS_LISTED)
    ]
    keys = (
        "id",
        "made",
        "name",
        "reason",
        "action",
        "origin",
        "undoes",
        "undone_by",
        "sensors",
        "start",
        "end",
        "readings",
    )
    return {**{key: getattr(amendment, key) for key in keys}, "changes": changes}
