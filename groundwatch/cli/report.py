"""The verdict, and reports for the committee, for a resident's claim, and between stages."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from groundwatch.cli.common import AsJson, SitePath, open_monitor, option, parse_time, print_json, replacing, say
from groundwatch.errors import Place, UserError
from groundwatch.language import Language, Text, for_user, user_language

if TYPE_CHECKING:
    from groundwatch.monitor.monitor import Monitor
    from groundwatch.verdict.statement import Statement

commands = typer.Typer()

POINTS_LISTED = 5

_FORMATS: dict[str, Literal["pdf", "html", "docx"]] = {".pdf": "pdf", ".docx": "docx", ".html": "html", ".htm": "html"}
_ENDING = Text(
    "end the report's name with .pdf, .docx or .html.",
    "報告書のファイル名は .pdf、.docx、.html のいずれかで終えてください。",
)
_ONE_HOUSE = Text(
    "--house reports on one house. Leave out --stage and --zone.",
    "--house は1軒の家屋の資料を作成します。--stage と --zone は外してください。",
)
_ONE_PLOT = Text(
    "--buyer writes the sheet of one house or plot. Leave out --house, --stage and --zone.",
    "--buyer は1つの家屋・宅地のシートを作成します。--house、--stage、--zone は外してください。",
)


Since = Annotated[str | None, option("DATE", "Default: the end of the works.", "既定は工事完了日。")]
Until = Annotated[str | None, option("TIME", "Default: now.", "既定は現在。")]
Zones = Annotated[
    list[str] | None, option("ID", "Only this zone; may be repeated.", "この工区のみ。複数指定できます。")
]


@commands.command(
    help=for_user(
        "Say whether the works are verified, and what would resolve each criterion that is not met.",
        "対策効果を判定し、適合しない項目に必要な対応を示します。",
    )
)
def verdict(site: SitePath, at: Until = None, since: Since = None, zone: Zones = None, as_json: AsJson = False) -> None:
    with open_monitor(site) as monitor:
        from groundwatch.reports.generation import Request, verdict_for

        tz, language = monitor.site.tz, user_language()
        start, end = parse_time(since, "--since", tz), parse_time(at, "--at", tz, end_of_day=True)
        with _progress_bar() as progress:
            found = verdict_for(monitor, Request(language, start, end, tuple(zone or ())), progress)
        _say_if_stale(monitor, end, "--at")
    if as_json:
        print_json(found.as_json(language))
        return
    for line in _lines(found, language):
        typer.echo("".join(char if char.isprintable() or char == "　" else " " for char in line))


def _lines(found: "Statement", language: Language) -> Iterator[str]:
    from groundwatch.verdict.outcomes import VERIFIED, Outcome

    yield (VERIFIED + Text(" ", "：") + found.verdict.mark.words)[language]
    for each in (each for each in found.criteria if each.outcome is not Outcome.NOT_APPLICABLE):
        yield f"[{each.outcome.mark.words[language]}] {each.label[language]}"
        points = each.points[:POINTS_LISTED]
        yield from (f"    {point.subject}: {point.measured[language]}" for point in points)
        if len(each.points) > POINTS_LISTED:
            yield f"    … {', '.join(point.subject for point in each.points[POINTS_LISTED:])}"
        if each.remedy and not points:
            yield f"    {each.measured[language]}"
        remedies = dict.fromkeys(filter(None, [each.remedy, *(point.remedy for point in each.points)]))
        yield from (f"    → {remedy[language]}" for remedy in remedies)


@commands.command(
    help=for_user(
        "Write the verification report, a house's file, a buyer's sheet or a stage report.",
        "対策効果検証報告書、家屋影響調査資料、情報提供シート、または段階移行の判定書を作成します。",
    )
)
def report(
    site: SitePath,
    output: Annotated[Path, option("FILE", "A .pdf, .docx or .html file.", ".pdf、.docx、.html のファイル。")],
    lang: Annotated[
        Literal["ja", "en"] | None, option(None, "Default: the site's language.", "既定はサイトの言語。")
    ] = None,
    since: Since = None,
    until: Until = None,
    zone: Zones = None,
    house: Annotated[
        str | None, option("ID", "Write the file for a claim on this house.", "この家屋の影響調査資料を作成します。")
    ] = None,
    stage: Annotated[
        bool,
        typer.Option(
            "--stage", help=for_user("Say whether the next stage may begin.", "次の段階に移行できるかを判定します。")
        ),
    ] = False,
    figures: Annotated[
        int, option("N", "Charts of each kind of point.", "地点の種類ごとの図の数。", min=0, max=1000)
    ] = 10,
    without: Annotated[
        list[str] | None,
        option("SECTION", "Leave out a section, such as methods.", "章（methods など）を省きます。複数指定できます。"),
    ] = None,
    hide_names: Annotated[
        bool,
        typer.Option(
            "--hide-names", help=for_user("Show points by their ids alone.", "所有者名などの名称を伏せます。")
        ),
    ] = False,
    buyer: Annotated[
        str | None,
        option(
            "NAME", "Write the buyer's sheet for this house or plot.", "この家屋・宅地の情報提供シートを作成します。"
        ),
    ] = None,
) -> None:
    if (kind := _FORMATS.get(output.suffix.lower())) is None:
        raise UserError(_ENDING, Place(file=output))
    if house is not None and (stage or zone):
        raise UserError(_ONE_HOUSE)
    if buyer is not None and (stage or zone or house is not None):
        raise UserError(_ONE_PLOT)
    with open_monitor(site) as monitor, replacing(output) as draft:
        from groundwatch.reports.generation import Request, make_report

        tz = monitor.site.tz
        start, end = parse_time(since, "--since", tz), parse_time(until, "--until", tz, end_of_day=True)
        language, left_out = lang or monitor.site.site.language, tuple(dict.fromkeys(without or ()))
        request = Request(
            language, start, end, tuple(zone or ()), house, stage, False, figures, left_out, hide_names, buyer
        )
        with _progress_bar() as progress:
            content, banners = make_report(monitor, kind, request, progress)
        draft.write_bytes(content)
        _say_if_stale(monitor, end, "--until")
    say(for_user(f"Wrote {output}. {banners[0].title}", f"{output} を作成しました。{banners[0].title}"))


def _say_if_stale(monitor: "Monitor", end: datetime | None, option: str) -> None:
    history = monitor.history(end)
    if history.latest and not any(history.current(sensor.id) for sensor in monitor.site.sensors):
        last = max(each.time for each in history.latest.values()).astimezone(monitor.site.tz)
        words = f"{option} {last:%Y-%m-%dT%H:%M}"
        say(
            for_user(
                f"No reading is fresh. To end the period at the last one, add {words}.",
                f"最近の計測値がありません。最後の計測時点で判定するには {words} を付けてください。",
            )
        )


@contextmanager
def _progress_bar() -> Iterator[Callable[[Text, int, int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    console, language = Console(stderr=True), user_language()
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(for_user("Catching up", "未処理データの反映"), total=None)
        yield lambda step, done, total: bar.update(task, description=step[language], completed=done, total=total)
