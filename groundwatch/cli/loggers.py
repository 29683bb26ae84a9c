"""Looking after loggers."""

from typing import Annotated

import typer

from groundwatch.cli.common import AsJson, SitePath, open_monitor, print_json, print_table, say
from groundwatch.language import for_user, user_language

commands = typer.Typer()

_DAYS = for_user("Days until the round after this one.", "その次の巡回までの日数。")


@commands.command(
    help=for_user(
        "List by zone the loggers that the next round should visit.", "次回の巡回で点検するロガーを工区別に表示します。"
    )
)
def visits(
    site: SitePath, days: Annotated[int, typer.Option(min=0, max=365, help=_DAYS)] = 60, as_json: AsJson = False
) -> None:
    from groundwatch.monitor.upkeep import calls_due, statuses

    with open_monitor(site) as monitor:
        found, language = statuses(monitor), "en" if as_json else user_language()
        rows = [
            {
                "zone": zone,
                "logger": call.status.logger.id,
                "sensors": list(call.status.placed.sensors if call.status.placed else ()),
                "due": call.due.astimezone(monitor.site.tz).date().isoformat(),
                "reasons": [reason[language] for reason in call.reasons],
            }
            for zone, calls in calls_due(monitor.site, found, monitor.clock(), days).items()
            for call in calls
        ]
    if as_json:
        print_json(rows)
    elif rows:
        headings = ("Zone", "工区"), ("Logger", "ロガー"), ("Sensors", "計器"), ("By", "期限"), ("Why", "理由")
        cells = ([" ".join(cell) if isinstance(cell, list) else cell or "–" for cell in row.values()] for row in rows)
        print_table([for_user(*heading) for heading in headings], cells)
    else:
        say(for_user("No visit is due.", "点検が必要なロガーはありません。"))
    if count := sum(bool(each.battery and not each.battery.due) for each in found):
        say(for_user(f"{count} batteries allow no forecast.", f"電池 {count} 個は交換時期を予測できません。"))
