"""Starting and checking a site."""

import json
import re
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from groundwatch.cli import ledger as ledgers
from groundwatch.cli.common import SitePath, say
from groundwatch.errors import Place, UserError
from groundwatch.language import Text, for_user, user_language

commands = typer.Typer()
commands.add_typer(ledgers.commands, name="ledger")

_NOT_WRITTEN = Text(
    "not written ({cause}). Name a new folder.", "作成できません（{cause}）。新しいフォルダーを指定してください。"
)
_STARTED = Text(
    "exists already. To change it by a ledger, run 'groundwatch ledger load {site} {ledger}'.",
    "既にあります。台帳で変更するには 'groundwatch ledger load {site} {ledger}' を実行してください。",
)
_NO_LEDGER = Text(
    "--plane-zone, --column and --kind describe a ledger. Give it with --ledger FILE.",
    "--plane-zone、--column、--kind は台帳についての指定です。--ledger FILE を付けてください。",
)
_DESCRIBE_NEXT = Text(
    "Wrote {file}. Describe your sensors there, then run 'groundwatch check {site}'.",
    "{file} を作成しました。計器を記入してから、'groundwatch check {site}' を実行してください。",
)
_IMPORT_NEXT = Text(
    "Wrote {file}. Bring in readings with 'groundwatch import {site} FILE'.",
    "{file} を作成しました。計測値は 'groundwatch import {site} FILE' で取り込めます。",
)
_FAILED = Text("Mend what is marked FAIL, then check again.", "FAIL の項目を直してから、もう一度確認してください。")


@commands.command(
    help=for_user(
        "Start a site, from an instrument ledger or with a site file to fill in.",
        "計器台帳から、またはひな形として、サイト設定を作成します。",
    )
)
def init(
    site: SitePath,
    ledger: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help=for_user("A list of the instruments: Excel or CSV.", "計器台帳（Excel か CSV）。")
        ),
    ] = None,
    plane_zone: ledgers.PlaneZone = None,
    column: ledgers.Columns = None,
    kind: ledgers.Kinds = None,
) -> None:
    file = site / "site.toml"
    site_id = re.sub(r"[^\w-]+", "-", site.resolve().name)[:60].strip("-") or "site"
    if ledger:
        from groundwatch.ingest.ledger import site_text

        if file.exists():
            raise UserError(_STARTED.format(site=site, ledger=ledger), Place(file))
        read = ledgers.understood(ledger, plane_zone, column, kind)
        text = site_text(read, site_id)
        ledgers.say_notes(read)
    elif plane_zone is not None or column or kind:
        raise UserError(_NO_LEDGER)
    else:
        template = files("groundwatch.site").joinpath("template.toml").read_text("utf-8")
        text = template.replace('"SITE_ID"', json.dumps(site_id, ensure_ascii=False))
    try:
        site.mkdir(parents=True, exist_ok=True)
        with file.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except OSError as error:
        raise UserError(_NOT_WRITTEN.format(cause=error.strerror), Place(file)) from None
    say((_IMPORT_NEXT if ledger else _DESCRIBE_NEXT).format(file=file, site=site)[user_language()])


@commands.command(
    help=for_user(
        "Validate a site file, try its connections and read its data through.",
        "サイト設定を検証し、接続とデータの健全性を確認します。",
    )
)
def check(site: SitePath) -> None:
    from groundwatch.deployment.checks import Caution, check_connections
    from groundwatch.monitor.boreholes import require_logs
    from groundwatch.monitor.settings import Settings
    from groundwatch.site import load_site, site_file

    loaded = load_site(site)
    require_logs(loaded, site_file(site))
    count = len(loaded.sensors)
    say(_line("ok", str(site_file(site)), for_user(f"{count} sensors", f"計器 {count} 台")))
    checks = list(check_connections(site_file(site), loaded, Settings()))
    for each in checks:
        say(_line("warn" if isinstance(each, Caution) else "ok" if each.ok else "FAIL", each.subject, each.outcome))
    if not all(each.ok for each in checks):
        raise UserError(_FAILED)


def _line(mark: str, subject: str, outcome: str) -> str:
    return f"{mark:<6}{subject}: {outcome}"
