"""The design and acceptance checks of levee works."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundwatch.cli.amendments import Name, signature
from groundwatch.cli.common import AsJson, open_monitor, option, print_json, print_table, replacing, say
from groundwatch.errors import Place, UserError
from groundwatch.language import Text, for_user, user_language

if TYPE_CHECKING:
    from groundwatch.site.levees import Levee

commands = typer.Typer()

_NOTHING = Text(
    "There are no works to check. Get a sheet with --write-sheet FILE.xlsx, fill it in, and give it with --sheet.",
    "照査する対策工がありません。--write-sheet FILE.xlsx でシートを作成し、記入して --sheet で指定してください。",
)
_NEW_XLSX = Text(
    "name an .xlsx file that does not exist yet.", "まだ存在しない .xlsx ファイルの名前を指定してください。"
)
_UNSAVED = Text(
    "The site is not changed. To keep these values, add --reason TEXT.",
    "サイト設定は変更していません。この値を保存するには --reason を付けてください。",
)
_NEW = Text("{id} is not yet a section of this site.", "{id} は、このサイトにまだない断面です。")


@commands.command(
    help=for_user(
        "Check a levee's works and cores against the levee manual, from a site or a sheet.",
        "堤防の対策工の諸元とコア試験結果を、サイト設定またはシートから照査します。",
    )
)
def levee(
    site: Annotated[
        Path | None, typer.Argument(metavar="[SITE]", help=for_user("The site's folder.", "サイトのフォルダー。"))
    ] = None,
    sheet: Annotated[
        Path | None,
        option("FILE", "Works and test results, in Excel or CSV.", "諸元・試験結果のシート（Excel か CSV）。"),
    ] = None,
    section: Annotated[
        str | None, option("ID", "For a sheet that names none.", "シートに断面名がない場合の断面。")
    ] = None,
    write_sheet: Annotated[
        Path | None, option("FILE", "Write a sheet to fill in.", "記入用のシートを作成します。")
    ] = None,
    reason: Annotated[
        str | None, option("TEXT", "Keep the sheet's values in the site.", "シートの値をサイト設定に保存します。")
    ] = None,
    name: Name = None,
    as_json: AsJson = False,
) -> None:
    from groundwatch.ingest import levee_sheet
    from groundwatch.monitor.site_versions import edit_site
    from groundwatch.site import load_site

    levees, language = list(load_site(site).levees) if site else [], user_language()
    if sheet:
        known = {each.id for each in levees}
        levees = levee_sheet.read_sheet(sheet, levees, section or (None if site else "L1"))
        for new in [each.id for each in levees if site and each.id not in known]:
            say(_NEW.format(id=new)[language])
        if site and reason is not None:
            with open_monitor(site) as monitor:
                if edit_site(monitor, lambda file: levee_sheet.apply_sheet(file, levees), signature(name, reason)):
                    say(for_user(f"Changed {monitor.site_file}.", f"{monitor.site_file} を変更しました。"))
        elif site:
            say(_UNSAVED[language])
    if write_sheet:
        if write_sheet.suffix.lower() != ".xlsx" or write_sheet.exists():
            raise UserError(_NEW_XLSX, Place(write_sheet))
        with replacing(write_sheet) as draft:
            draft.write_bytes(levee_sheet.write_sheet(levees, language, section or "L1"))
        say(for_user(f"Wrote {write_sheet}.", f"{write_sheet} を作成しました。"))
    else:
        _print_checks(levees, as_json)


def _print_checks(levees: "list[Levee]", as_json: bool) -> None:
    from groundwatch.verdict.levee_works import HEADINGS, caveats_of, works_checks

    language, checks = user_language(), [(each.id, check) for each in levees for check in works_checks(each)]
    if not checks:
        raise UserError(_NOTHING)
    if as_json:
        print_json(
            [
                {"section": name, "verdict": check.outcome.key}
                | {
                    key: said[language] if isinstance(said, Text) else said
                    for key, said in check._asdict().items()
                    if key != "outcome"
                }
                for name, check in checks
            ]
        )
        return
    rows = [[name, *(cell[language] for cell in (*check.cells[:-1], check.mark.words))] for name, check in checks]
    print_table(HEADINGS[language].split("|"), rows)
    for caveat in caveats_of([check for _, check in checks]):
        typer.echo(caveat[language])
