"""The command line. Commands import what they need when they run, so that --help stays instant."""

import gc
import io
import logging
import os
import re
import sys
from typing import Any

import typer
from typer.core import TyperGroup

from groundwatch import __version__
from groundwatch.cli import (
    alerts,
    amendments,
    analyse,
    baseline,
    data,
    deployment,
    earthquake,
    forecast,
    grafana,
    hand,
    hazard,
    importing,
    levee,
    liquefaction,
    loggers,
    outlook,
    report,
    serving,
    sites,
    users,
)
from groundwatch.cli.typer_words import errors_reworded, speak_japanese
from groundwatch.errors import StoreUnavailable, UserError
from groundwatch.language import Text, for_user, user_language

# What commands call the fields that they share with the page's forms.
_ARGUMENTS = {key: Text(word, word) for key, word in (("sensor", "SENSOR"), ("value", "VALUE"), ("time", "--at"))}


class _Root(TyperGroup):
    def make_context(self, *arguments: Any, **options: Any) -> Any:
        if user_language() == "ja":
            speak_japanese(self)
        with errors_reworded():
            return super().make_context(*arguments, **options)

    def invoke(self, ctx: Any) -> Any:
        with errors_reworded():
            return super().invoke(ctx)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Each command's first sentence is wrapped, not cut off."""
        with formatter.section("Commands"):
            formatter.write_dl(
                [(name, re.split(r"(?<=。)", each.get_short_help_str(200))[0]) for name, each in self.commands.items()]
            )


app = typer.Typer(
    cls=_Root,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

for module in (
    serving,
    sites,
    importing,
    hand,
    amendments,
    loggers,
    data,
    analyse,
    alerts,
    forecast,
    baseline,
    liquefaction,
    hazard,
    levee,
    earthquake,
    grafana,
    outlook,
    report,
    users,
    deployment,
):
    app.add_typer(module.commands)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"groundwatch {__version__}")
        raise typer.Exit


@app.callback(
    help=for_user(
        "Watch groundwater and settlement where the ground is protected against liquefaction.",
        "液状化対策を行った地盤の地下水位と沈下を監視します。",
    )
)
def _root(
    _: bool = typer.Option(
        False, "--version", callback=_show_version, help=for_user("Show the version.", "バージョンを表示します。")
    ),
) -> None:
    pass


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small: more threads only spin
    gc.set_threshold(50_000)  # readings are many small tuples, which the collector would look at again and again
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # data is UTF-8, whatever the locale
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("groundwatch").setLevel(logging.INFO)
    logging.getLogger("apprise").setLevel(logging.CRITICAL)  # its warnings can quote a secret address
    try:
        app(prog_name="groundwatch")
    except (UserError, StoreUnavailable) as error:
        typer.echo(error.shown(user_language(), _ARGUMENTS), err=True)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        from groundwatch.store.database import explain

        if (cause := explain(error)) is None:  # a spoilt page of a database can cause any exception
            raise
        typer.echo(cause.shown(user_language()), err=True)
        sys.exit(2)
