"""Instrument ledgers: a blank one, the site as one, and loading an edited one."""

import sys
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundwatch.cli.amendments import Name, signature
from groundwatch.cli.common import SitePath, open_monitor, replacing, say
from groundwatch.errors import Place, UserError
from groundwatch.language import Language, Text, for_user, user_language

if TYPE_CHECKING:
    from groundwatch.ingest.ledger import Ledger
    from groundwatch.site import Site

commands = typer.Typer(
    no_args_is_help=True, help=for_user("Keep the instruments in an Excel ledger.", "計器を Excel の台帳で管理します。")
)

File = Annotated[Path, typer.Argument(metavar="FILE")]
PlaneZone = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        min=0,
        max=19,
        help=for_user(
            "The plane zone of the ledger's X and Y; 0 for none.", "台帳の X・Y 座標の系番号。任意座標は 0。"
        ),
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="[SHEET!]HEADING=MEANING",
        help=for_user("What a column of the ledger means, or 'ignore'.", "台帳の列の意味。使わない列は ignore。"),
    ),
]
Kinds = Annotated[
    list[str] | None,
    typer.Option(
        "--kind",
        metavar="NAME=KIND",
        help=for_user(
            "The kind of a sheet, word, id or id's prefix.", "シート、種別名、番号、または番号の接頭辞の種別。"
        ),
    ),
]

_NO_PAIR = Text("write '{pair}' as NAME=VALUE.", "「{pair}」は 名前=値 の形で書いてください。")
_NOT_XLSX = Text(
    "a ledger is a workbook. End its name in .xlsx.", "台帳はブックです。名前の末尾を .xlsx にしてください。"
)
_EXISTS = Text(
    "exists already, and may hold your entries. Name a new file.",
    "既にあります。記入済みの台帳を守るため、別の名前にしてください。",
)


def understood(
    file: Path, plane_zone: int | None, columns: list[str] | None, kinds: list[str] | None, site: "Site | None" = None
) -> "Ledger":
    """Read it, ask at a terminal what is unclear, and say how it was understood."""
    from groundwatch.ingest.ledger import read_ledger

    answers, language = {} if plane_zone is None else {"plane_zone": str(plane_zone)}, user_language()
    for option, pair in [*(("column", each) for each in columns or ()), *(("kind", each) for each in kinds or ())]:
        name, _, value = pair.rpartition("=")
        if not (name and value):
            raise UserError(_NO_PAIR.format(pair=pair), Place(key=f"--{option}"))
        answers[f"{option}:{name}"] = value.strip()
    while (ledger := read_ledger(file, answers, site)).questions and _at_terminal():
        question = ledger.questions[0]
        choices = [f"  {key}: {each[language]}" for key, each in question.choices.items()]
        for line in (question.text[language], *choices):
            say(line)
        while (answer := typer.prompt(">", prompt_suffix=" ", err=True).strip()) not in question.choices:
            say(for_user("Type one of the words before a colon.", "コロンの前の語を1つ入力してください。"))
        answers[question.key] = answer
    ledger.require_answers()
    for sheet, listed in groupby(ledger.columns, lambda column: column.sheet):
        for line in (sheet or file.name, *(f"  {c.letter}  {c.heading}: {c.meaning[language]}" for c in listed)):
            say(line)
    return ledger


def _at_terminal() -> bool:
    return sys.stdin.isatty() and sys.stderr.isatty()


def say_notes(ledger: "Ledger") -> None:
    for words in (*ledger.notes, ledger.summary):
        say(words[user_language()])


@commands.command(help=for_user("Write a blank ledger to fill in.", "記入用の台帳の様式を作成します。"))
def blank(file: File) -> None:
    _write(file, None, user_language())


@commands.command(help=for_user("Write the site's instruments as a ledger.", "サイトの計器を台帳に書き出します。"))
def export(site: SitePath, file: File) -> None:
    from groundwatch.site import load_site

    loaded = load_site(site)
    _write(file, loaded, loaded.site.language)


def _write(file: Path, site: "Site | None", language: Language) -> None:
    from groundwatch.ingest.ledger import write_ledger

    if file.suffix.lower() != ".xlsx" or file.exists():
        raise UserError(_EXISTS if file.exists() else _NOT_XLSX, Place(file))
    with replacing(file) as draft:
        write_ledger(draft, site, language)
    say(for_user(f"Wrote {file}.", f"{file} を作成しました。"))


@commands.command(
    help=for_user(
        "Show what an edited ledger would change, and with --reason change it.",
        "編集した台帳による変更点を表示し、--reason があれば反映します。",
    )
)
def load(
    site: SitePath,
    file: File,
    reason: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT", help=for_user("Why. Without it nothing is changed.", "理由。省略すると変更しません。")
        ),
    ] = None,
    name: Name = None,
    plane_zone: PlaneZone = None,
    column: Columns = None,
    kind: Kinds = None,
) -> None:
    import tomlkit

    from groundwatch.ingest.ledger import apply_changes, changes, check, last_read
    from groundwatch.monitor.site_versions import current, edit_site, text_of

    with open_monitor(site) as monitor:
        seen, ledger = current(monitor).edition, understood(file, plane_zone, column, kind, monitor.site)
        found = changes(monitor.site, ledger, last_read(monitor.store), monitor.clock())
        apply_changes(document := tomlkit.parse(text_of(monitor, seen)), found)
        check(document.as_string(), ledger)
        say_notes(ledger)
        for change in found:
            typer.echo(change.text[user_language()])
        if not found:
            say(for_user("The ledger changes nothing.", "台帳による変更はありません。"))
        elif reason is None:
            say(
                for_user(
                    "Nothing is changed yet. To apply this, add --reason TEXT.",
                    "まだ変更していません。反映するには --reason を付けてください。",
                )
            )
        else:
            edit_site(monitor, lambda document: apply_changes(document, found), signature(name, reason), seen)
            say(for_user(f"Changed {monitor.site_file}.", f"{monitor.site_file} を変更しました。"))
