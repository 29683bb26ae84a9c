"""Arguments and output that commands share."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from groundwatch.errors import Invalid, Place, UserError
from groundwatch.language import Text, for_user

if TYPE_CHECKING:
    import pandas as pd

    from groundwatch.monitor.monitor import Monitor

SitePath = Annotated[
    Path,
    typer.Argument(
        metavar="SITE",
        help=for_user("The site's folder, which holds site.toml.", "site.toml のあるサイトのフォルダー。"),
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help=for_user("Print JSON.", "JSON で出力します。"))]

_UNWRITABLE = Text(
    "cannot be written ({cause}). Close it, or name another place.",
    "書き込めません（{cause}）。ファイルを閉じるか、別の場所を指定してください。",
)


def open_monitor(site: Path) -> "Monitor":
    from groundwatch.monitor.monitor import Monitor

    return Monitor(site)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to. It takes the file's place only once it is whole."""
    from groundwatch.store.drafts import drafts_in

    try:
        with drafts_in(path.parent) as folder:
            yield (draft := Path(folder, path.name))
            draft.replace(path)
    except OSError as error:
        raise UserError(_UNWRITABLE.format(cause=error.strerror), Place(path)) from None


def say(message: str) -> None:
    """For people. Standard output is kept for data."""
    typer.echo(message, err=True)


def print_json(document: object) -> None:
    typer.echo(json.dumps(document, ensure_ascii=False, indent=2, allow_nan=False, default=datetime.isoformat))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    table = Table(*(Column(heading, overflow="fold") for heading in headings), box=None)
    for row in rows:
        table.add_row(*("".join(c if c.isprintable() or c.isspace() else "?" for c in str(cell)) for cell in row))
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 400
    console.print(table)


def read_timed_table(
    file: Path, timezone: str | None, date_order: str | None, default: tzinfo
) -> tuple["pd.DataFrame", tzinfo]:
    """A table whose times have a zone, and that of --timezone, else the file's own, else the default."""
    import pandas as pd

    from groundwatch.ingest.files import read_table
    from groundwatch.site.fields import parse_zone

    try:
        zone = default if timezone is None else parse_zone(timezone)
    except Invalid as error:
        raise UserError(error.text + Text(".", "。"), Place(key="--timezone")) from None
    table = read_table(file, timezone, date_order)
    if (own := pd.DatetimeIndex(table.index).tz) is None:
        return table.tz_localize(zone, ambiguous=[True] * len(table), nonexistent="shift_forward"), zone  # type: ignore[arg-type]
    return table, zone if timezone else own


def parse_time(text: str | None, option: str, zone: tzinfo, end_of_day: bool = False) -> datetime | None:
    from groundwatch.site import times

    return times.parse_time(text, option, zone, end_of_day)


def option(metavar: str | None, en: str, ja: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, metavar=metavar, help=for_user(en, ja), **more)
