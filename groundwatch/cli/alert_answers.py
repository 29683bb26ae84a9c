"""Answering alerts: acknowledge, silence, end a silence, and note what was done."""

from datetime import timedelta
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from groundwatch.cli.common import SitePath, open_monitor, parse_time, say
from groundwatch.errors import Place, UserError
from groundwatch.language import Text, for_user, user_language

if TYPE_CHECKING:
    from groundwatch.alerts.book import AlertBook

commands = typer.Typer(rich_markup_mode=None)

_ID = for_user("The alert's id, from the list.", "警報の番号（一覧に表示されます）。")
AlertId = Annotated[int, typer.Argument(metavar="ID", help=_ID)]
Name = Annotated[str, typer.Option(help=for_user("Your name, for the audit trail.", "履歴に残す氏名。"))]
Note = Annotated[str, typer.Option(help=for_user("What you found, or will do.", "確認した内容や今後の対応。"))]
Whole = Annotated[
    bool,
    typer.Option(
        "--incident", help=for_user("All open alerts of its incident.", "同じ事象の継続中の警報すべてを対象にします。")
    ),
]

_ONE_TARGET = Text(
    "Give either an alert's id, or --point or --zone. --from and --up-to go with those two.",
    "警報の番号か、--point・--zone のどちらかを指定してください。--from と --up-to は後者で使います。",
)
_ACKNOWLEDGED = Text(
    "Alert {id} is acknowledged by {name}, at {level}.", "警報 {id}（{level}）は {name} が確認済みです。"
)
_SILENCED = Text("Alert {id} is silenced until {until}.", "警報 {id} の通知を {until} まで止めます。")
_NOT_SILENCED = Text("Alert {id} is not silenced.", "警報 {id} の通知は止まっていません。")
_STILL_SILENCED = Text(
    "It is still under silence {id}, which 'alerts unsilence' ends. {words}",
    "通知停止 {id} の対象のままです。alerts unsilence で終了できます。{words}",
)


@commands.command(
    help=for_user(
        "Take an alert on. That stops its reminders and escalation, unless it gets worse.",
        "警報を確認済みにします。悪化しない限り、再通知とエスカレーションを止めます。",
    )
)
def acknowledge(site: SitePath, alert_id: AlertId, name: Name, note: Note = "", whole: Whole = False) -> None:
    with open_monitor(site) as monitor:
        book = monitor.alerts
        answered, seen = _chosen(book, alert_id, whole)
        book.acknowledge(monitor.site, alert_id, name, note, monitor.clock(), seen)
        for alert in filter(None, map(book.alert, answered)):
            level = monitor.site.levels.label(alert.level)
            say(_ACKNOWLEDGED.format(id=alert.id, name=alert.acknowledged_by, level=level)[user_language()])


@commands.command(
    help=for_user(
        "Send nothing about an alert for a while, unless it gets worse; or about a point or zone during works.",
        "悪化しない限り、警報の通知を一定期間止めます。作業中の地点・工区の通知も止められます。",
    )
)
def silence(
    site: SitePath,
    period: Annotated[
        str,
        typer.Option(
            "--for",
            metavar="DURATION",
            help=for_user("Such as 8h or 3d; 0s ends a silence.", "8h、3d など。0s で通知を再開します。"),
        ),
    ],
    name: Name,
    alert_id: Annotated[int | None, typer.Argument(metavar="[ID]", help=_ID)] = None,
    note: Note = "",
    whole: Whole = False,
    point: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID", help=for_user("Every rule of a point or logger.", "この地点・ロガーの全種別の警報。")
        ),
    ] = None,
    zone: Annotated[
        list[str] | None, typer.Option(metavar="ID", help=for_user("Everything in a zone.", "この工区のすべての警報。"))
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="TIME",
            help=for_user("When the works start. Default: now.", "作業の開始日時。既定は現在。"),
        ),
    ] = None,
    up_to: Annotated[
        Literal["caution", "warning", "critical"] | None,
        typer.Option(
            help=for_user(
                "The highest level to silence. Default: warning.", "通知を止める最高のレベル。既定は warning。"
            )
        ),
    ] = None,
) -> None:
    from groundwatch.site import Level
    from groundwatch.site.times import for_people

    duration, language = _duration(period), user_language()
    if (point or zone or start or up_to) if alert_id is not None else (whole or not (point or zone)):
        raise UserError(_ONE_TARGET)
    with open_monitor(site) as monitor:
        book, now, tz = monitor.alerts, monitor.clock(), monitor.site.tz
        if alert_id is None:
            begins, level = parse_time(start, "--from", tz) or now, Level[(up_to or "warning").upper()]
            made = book.silence_works(
                monitor.site,
                begins,
                begins + duration,
                name,
                note,
                now,
                points=point or (),
                zones=zone or (),
                up_to=level,
            )
            say((Text("Silence {id}. ", "通知停止 {id}。").format(id=made.id) + made.words(monitor.site))[language])
            return
        answered, seen = _chosen(book, alert_id, whole)
        for number in answered if not duration else [alert_id]:
            book.silence(monitor.site, number, now + duration, name, note, now, seen)
        for alert in filter(None, map(book.alert, answered)):
            others = [
                each for each in book.silences.standing(now) if each.is_active(now) and each.matches(alert.finding)
            ]
            if duration:
                say(_SILENCED.format(id=alert.id, until=for_people(now + duration, tz))[language])
            elif others:
                say(_STILL_SILENCED.format(id=others[0].id, words=others[0].words(monitor.site))[language])
            else:
                say(_NOT_SILENCED.format(id=alert.id)[language])


@commands.command(
    help=for_user("End a silence, or cancel one that is to come.", "通知停止を終了します（予定の取消も）。")
)
def unsilence(
    site: SitePath,
    silence_id: Annotated[
        int,
        typer.Argument(
            metavar="SILENCE", help=for_user("Its id, from 'alerts silences'.", "alerts silences に表示される番号。")
        ),
    ],
    name: Name,
    note: Note = "",
) -> None:
    with open_monitor(site) as monitor:
        monitor.alerts.end_silence(monitor.site, silence_id, name, note, monitor.clock())
    say(for_user(f"Silence {silence_id} has ended.", f"通知停止 {silence_id} を終了しました。"))


@commands.command(
    "note",
    help=for_user(
        "Record what was done, also after an alert has cleared.", "対応内容を記録します。解除後も追加できます。"
    ),
)
def add_note(site: SitePath, alert_id: AlertId, name: Name, note: Note) -> None:
    with open_monitor(site) as monitor:
        monitor.alerts.note(monitor.site, alert_id, name, note, monitor.clock())
    say(for_user(f"The note is in the trail of alert {alert_id}.", f"警報 {alert_id} の履歴に記録しました。"))


def _chosen(book: "AlertBook", alert_id: int, whole: bool) -> tuple[list[int], str | None]:
    """The alerts that are meant, and how their incident stands if all of it is."""
    if whole and (incident := book.incident(alert_id)):
        return [alert.id for alert in incident.open or incident.alerts], book.view_of(incident)
    return [alert_id], None


def _duration(period: str) -> timedelta:
    from groundwatch.site.fields import parse_duration

    try:
        return parse_duration(period)
    except ValueError:
        words = Text(
            f"'{period}' is not a duration. Write 30min, 8h, 3d or 2w.",
            f"「{period}」は期間として読めません。30min、8h、3d、2w のように書いてください。",
        )
        raise UserError(words, Place(key="--for")) from None
