"""Alerts: the lists of alerts, incidents and silences, the audit trail, and a test of every channel."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from groundwatch.cli import alert_answers
from groundwatch.cli.common import AsJson, SitePath, open_monitor, parse_time, print_json, print_table, say
from groundwatch.errors import Place, StoreUnavailable, UserError
from groundwatch.language import Text, for_user, user_language

if TYPE_CHECKING:
    from groundwatch.monitor.monitor import Monitor
    from groundwatch.site import Site

MAX_NAMED = 10

_LAST_ANALYSED = Text("The site was last analysed at {time}", "最後の解析が {time} のため")
_NOT_ANALYSED = Text("The site has not been analysed yet", "まだ解析していないため")
_MISSING = Text(
    ", so alerts may be missing. Start 'groundwatch run', or use 'analyse'.",
    "、警報が漏れているおそれがあります。groundwatch run を起動するか、analyse を実行してください。",
)
_NOT_FRESH = Text(
    "No fresh, good reading from {count} of {total} sensors: {names}.",
    "{total} 台中 {count} 台の計器に有効な最新データがありません: {names}",
)
_TRY_TEST = Text(" Try 'alerts test'.", "alerts test で確認してください。")
_SILENCES = Text(
    "Silences in force or to come: {count}. See 'alerts silences'.",
    "実施中・予定の通知停止が {count} 件あります。alerts silences で確認できます。",
)
_HEADINGS = {
    **{"id": "番号", "alert": "警報", "alerts": "警報", "incident": "事象", "rule": "種別", "subject": "対象"},
    **{"covers": "対象", "terms": "条件", "zone": "工区", "level": "レベル", "summary": "内容", "change": "変化"},
    **{"time": "日時", "since": "開始", "raised_at": "発報", "until": "期限", "silenced_until": "通知停止期限"},
    **{"name": "氏名", "note": "記録", "acknowledged_by": "確認者", "ended_at": "終了", "ended_by": "終了者"},
}


class _ListByDefault(TyperGroup):
    """`alerts SITE` is `alerts list SITE`, also for a site whose folder is named like a command."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        from groundwatch.site import site_file

        words = [word for word in args if not word.startswith("-")]
        named = bool(words) and args[0] in self.commands and (len(words) > 1 or not site_file(args[0]).exists())
        return super().parse_args(ctx, args if named or args in ([], ["--help"]) else ["list", *args])


_alerts = typer.Typer(cls=_ListByDefault, no_args_is_help=True, rich_markup_mode=None)
_alerts.add_typer(alert_answers.commands)
commands = typer.Typer()
commands.add_typer(
    _alerts,
    name="alerts",
    help=for_user(
        "List open alerts (alerts SITE), act on them, or test the channels.",
        "発報中の警報の一覧（alerts SITE）、警報への対応、通知経路のテスト。",
    ),
)


@_alerts.command("list", help=for_user("List open alerts, worst first.", "発報中の警報を重大な順に表示します。"))
def list_open(site: SitePath, as_json: AsJson = False) -> None:
    with open_monitor(site) as monitor:
        language = monitor.site.site.language
        rows = [
            {
                "id": alert.id,
                "rule": alert.finding.rule,
                "subject": alert.finding.subject,
                "level": alert.level.key,
                "since": alert.since,
                "zone": alert.zone,
                "summary": alert.finding.summary[language],
                "acknowledged_by": alert.acknowledged_by,
                "silenced_until": alert.silenced_until if alert.is_silenced(monitor.clock()) else None,
                "raised_at": alert.raised_at,
                "incident": alert.incident,
            }
            for alert in monitor.alerts.open_alerts()
        ]
        _show(monitor.site, rows, as_json, for_user("No open alerts.", "発報中の警報はありません。"))
        _say_doubts(monitor)


@_alerts.command(
    help=for_user(
        "List open incidents, each with the alerts of one event.",
        "発報中の事象（同じ出来事による警報のまとまり）を表示します。",
    )
)
def incidents(site: SitePath, as_json: AsJson = False) -> None:
    with open_monitor(site) as monitor:
        rows = [
            {
                "id": incident.id,
                "level": incident.level.key,
                "since": incident.began,
                "raised_at": incident.raised_at,
                "summary": incident.lead.finding.summary[monitor.site.site.language],
                "alerts": [alert.id for alert in incident.open],
                "acknowledged_by": incident.acknowledged_by,
                "silenced_until": incident.silenced_until(monitor.clock()),
            }
            for incident in monitor.alerts.open_incidents()
        ]
        _show(monitor.site, rows, as_json, for_user("No open alerts.", "発報中の警報はありません。"))
        _say_doubts(monitor)


@_alerts.command(help=for_user("List the silences in force or to come.", "実施中・予定の通知停止を表示します。"))
def silences(
    site: SitePath,
    ended: Annotated[
        bool, typer.Option("--all", help=for_user("Also those that have ended.", "終了したものも表示します。"))
    ] = False,
    as_json: AsJson = False,
) -> None:
    from groundwatch.site.times import EPOCH

    with open_monitor(site) as monitor:
        kept, language = monitor.alerts.silences, monitor.site.site.language
        rows = [
            {
                "id": silence.id,
                "covers": silence.what(monitor.site)[language],
                "terms": silence.terms(monitor.site)[language],
                "since": silence.start,
                "until": silence.end,
                "name": silence.name,
                "note": silence.note,
                "ended_at": silence.ended_at,
                "ended_by": silence.ended_by or None,
            }
            for silence in (kept.since(EPOCH) if ended else kept.standing(monitor.clock()))
        ]
    _show(monitor.site, rows, as_json, for_user("No silences.", "通知停止はありません。"))


@_alerts.command(help=for_user("Print the audit trail, oldest first.", "警報の履歴を古い順に表示します。"))
def trail(
    site: SitePath,
    alert_id: Annotated[
        int | None, typer.Argument(metavar="[ID]", help=for_user("Only this alert.", "この警報だけを表示します。"))
    ] = None,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help=for_user("From this time on.", "この日時から。"))
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help=for_user("Up to this time.", "この日時まで。"))
    ] = None,
    as_json: AsJson = False,
) -> None:
    with open_monitor(site) as monitor:
        zone = monitor.site.tz
        start, end = parse_time(since, "--since", zone), parse_time(until, "--until", zone, end_of_day=True)
        if start and end and end < start:
            raise UserError(
                Text("--until is before --since. Swap them.", "--until が --since より前です。入れ替えてください。")
            )
        if alert_id is not None and monitor.alerts.alert(alert_id) is None:
            raise UserError(
                Text(
                    f"There is no alert {alert_id}. Leave the id out to see all.",
                    f"警報 {alert_id} はありません。番号を省くと全件を表示します。",
                )
            )
        rows = [
            {
                "time": entry.time,
                "alert": entry.alert_id,
                "rule": entry.finding.rule,
                "subject": entry.finding.subject,
                "change": entry.change.value,
                "level": entry.level.key,
                "name": entry.name,
                "note": entry.note,
                "until": entry.until,
                "summary": entry.finding.summary[monitor.site.site.language],
            }
            for entry in monitor.alerts.trail(alert_id, start, end)
        ]
    _show(monitor.site, rows, as_json, for_user("The trail has nothing for that.", "該当する履歴はありません。"))


@_alerts.command(
    "test",
    help=for_user(
        "Send a test message over every channel, and call the heartbeat address.",
        "すべての通知経路にテスト通知を送り、死活監視の宛先を呼び出します。",
    ),
)
def try_channels(site: SitePath) -> None:
    from concurrent.futures import ThreadPoolExecutor

    from groundwatch.alerts.outbox import lanes
    from groundwatch.monitor.monitor import MAX_SENDERS
    from groundwatch.monitor.notifications import send_trial

    with open_monitor(site) as monitor, ThreadPoolExecutor(MAX_SENDERS) as senders:
        trials = {
            f"{each.channel} to {each.recipient.id}": senders.submit(send_trial, monitor, each)
            for each in lanes(monitor.site)
        }
        if heartbeat := monitor.site.alerts.heartbeat:
            trials["heartbeat"] = senders.submit(monitor.channels.ping, heartbeat)
        problems = {name: trial.result() for name, trial in trials.items()}
    place = Place(file=monitor.site_file)
    if not problems:
        words = Text(
            "nobody is told of alerts. Add [[recipients]].",
            "警報の通知先がありません。[[recipients]] を追加してください。",
        )
        raise UserError(words, place)
    print_table(
        [for_user("Channel", "通知経路"), for_user("Outcome", "結果")],
        [
            (name, (problem.text if problem else Text("sent", "送信済み"))[user_language()])
            for name, problem in problems.items()
        ],
    )
    if failed := ", ".join(name for name, problem in problems.items() if problem):
        words = Text(
            f"{failed} failed. Mend what the list says, and test again.",
            f"{failed} に送信できませんでした。一覧の内容を直して、もう一度テストしてください。",
        )
        raise UserError(words, place)


def _say_doubts(monitor: "Monitor") -> None:
    for doubt in _doubts(monitor):
        say(doubt[user_language()])


def _doubts(monitor: "Monitor") -> Iterator[Text]:
    """Why a short list of alerts, or a quiet inbox, may be no all clear."""
    from groundwatch.site.times import for_people
    from groundwatch.verdict.state import is_outdated

    site, last_cycle, history = monitor.site, monitor.last_cycle, monitor.history()
    if is_outdated(site, last_cycle, history.at):
        yield (_LAST_ANALYSED.format(time=for_people(last_cycle, site.tz)) if last_cycle else _NOT_ANALYSED) + _MISSING
    try:
        unknown = [sensor.id for sensor in site.sensors if not history.current(sensor.id)]
    except StoreUnavailable as error:
        yield Text("Limits are not being judged. ", "管理値の判定ができていません。") + error.message
    else:
        if unknown:
            named = ", ".join(unknown[:MAX_NAMED]) + ", …" * (len(unknown) > MAX_NAMED)
            yield _NOT_FRESH.format(count=len(unknown), total=len(site.sensors), names=named)
    yield from (warning + _TRY_TEST for warning in monitor.alerts.outbox.warnings(site))
    if count := len(monitor.alerts.silences.standing(history.at)):
        yield _SILENCES.format(count=count)


def _show(site: "Site", rows: Sequence[dict[str, Any]], as_json: bool, if_empty: str) -> None:
    from groundwatch.site.times import for_people

    def shown(cell: Any) -> Any:
        if isinstance(cell, datetime):
            return cell.astimezone(site.tz) if as_json else for_people(cell, site.tz)
        if as_json:
            return cell
        return ", ".join(map(str, cell)) if isinstance(cell, list) else cell or ""

    if as_json:
        print_json([{key: shown(cell) for key, cell in row.items()} for row in rows])
    elif rows:
        keys = [key for key in rows[0] if any(row[key] for row in rows)]
        print_table(
            [for_user(key.replace("_", " ").capitalize(), _HEADINGS[key]) for key in keys],
            [[shown(row[key]) for key in keys] for row in rows],
        )
    else:
        say(if_empty)
