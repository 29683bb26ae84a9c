"""Recording earthquakes, and showing what they did."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from groundwatch.cli.common import AsJson, SitePath, open_monitor, parse_time, print_json, print_table, say
from groundwatch.errors import Place, UserError
from groundwatch.language import Text, for_user, user_language

if TYPE_CHECKING:
    from groundwatch.analysis.earthquakes.assessment import Assessment
    from groundwatch.analysis.earthquakes.events import Event
    from groundwatch.ingest.earthquakes.bulletin import Bulletin
    from groundwatch.monitor.monitor import Monitor
    from groundwatch.site import Site

earthquake = typer.Typer(
    no_args_is_help=True,
    help=for_user("Record earthquakes, and see where to inspect.", "地震を登録し、点検すべき箇所を確認します。"),
)
commands = typer.Typer()
commands.add_typer(earthquake, name="earthquake")

_NO_EVENT = Text(
    "No event from the bulletin on {time}: {why}. Use --time to enter it.",
    "{time} の情報は地震として登録していません（{why}）。登録するには --time を使ってください。",
)
_PASSED_OVER = Text(
    "The record {record} makes no event: {why}.", "記録 {record} は地震として登録していません（{why}）。"
)
_DISTANCE = Text(
    "The station {name} is {km:.1f} km from the site. If the site shook otherwise, enter its own peak with --pga.",
    "観測点 {name} は現場から {km:.1f} km です。現場の揺れと異なる場合は、--pga で最大加速度を入力してください。",
)


@earthquake.command(
    help=for_user(
        "Record an earthquake from bulletins, or by hand. Entering it again adds to it or corrects it.",
        "地震情報のファイルまたは手入力で地震を登録します。再度入力すると追記・訂正になります。",
    )
)
def add(
    site: SitePath,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...",
            help=for_user("JMA XML, P2PQuake JSON or K-NET.", "気象庁 XML、P2P地震情報 JSON、K-NET の記録。"),
        ),
    ] = None,
    time: Annotated[
        str | None,
        typer.Option("--time", metavar="TIME", help=for_user("When the shaking began.", "揺れが始まった日時。")),
    ] = None,
    pga: Annotated[
        float | None, typer.Option(metavar="GAL", help=for_user("Peak acceleration at the site.", "現場の最大加速度。"))
    ] = None,
    magnitude: Annotated[
        float | None, typer.Option(metavar="M", help=for_user("The earthquake's magnitude.", "マグニチュード。"))
    ] = None,
    intensity: Annotated[
        str | None,
        typer.Option(help=for_user("JMA intensity at the site, such as 4 or 5+.", "現場の震度（4、5強など）。")),
    ] = None,
    name: Annotated[str, typer.Option(help=for_user("What to call it.", "地震の名称。"))] = "",
) -> None:
    from groundwatch.ingest.earthquakes import read_file
    from groundwatch.monitor import earthquakes

    by_hand = name or any(value is not None for value in (time, pga, magnitude, intensity))
    if files and by_hand:
        raise UserError(
            Text(
                "Give files or --time, not both. To add to a bulletin, enter its time in a second command.",
                "ファイルと --time は同時に指定できません。地震情報に追記するには、"
                "改めて時刻を指定して実行してください。",
            )
        )
    bulletins = [bulletin for file in files or () for bulletin in read_file(file)]
    with open_monitor(site) as monitor:
        if not bulletins:
            _say_event(monitor.site, _enter(monitor, time, pga, magnitude, intensity, name))
        events = {}
        for bulletin, outcome in earthquakes.take(monitor, bulletins):
            if isinstance(outcome, Text):
                words = _PASSED_OVER if bulletin.station else _NO_EVENT
                say(words.format(time=bulletin.time.isoformat(), record=bulletin.kind, why=outcome)[user_language()])
            else:
                events[outcome.id] = outcome
        for event in events.values():
            _say_event(monitor.site, event)
        _say_distances(monitor.site, bulletins)
        if any(bulletin.observed for bulletin in bulletins) and not monitor.site.earthquakes.places:
            say(
                for_user(
                    "The intensity at the site is unknown. Name its town in places, under [earthquakes].",
                    "現場の震度が不明です。[earthquakes] の places に市町村名を指定してください。",
                )
            )
        _raise_alerts(monitor)


@earthquake.command("list", help=for_user("List the recorded earthquakes.", "登録された地震を一覧表示します。"))
def list_events(site: SitePath, as_json: AsJson = False) -> None:
    with open_monitor(site) as monitor:
        described = [_described(monitor.site, each) for each in _assessments(monitor)]
    keys = ["id", "time", "name", "magnitude", "intensity", "pga_gal", "sources"]
    if as_json:
        print_json([{key: each[key] for key in keys} for each in described])
    elif described:
        print_table(
            ["Id", "Earthquake", "Sources"], [(e["id"], e["title"], ", ".join(e["sources"])) for e in described]
        )
    else:
        say(for_user("No earthquake is recorded.", "地震は登録されていません。"))


@earthquake.command(
    help=for_user(
        "Show what an earthquake did, and the places to inspect, worst first.",
        "地震の影響と、点検すべき箇所を優先順に表示します。",
    )
)
def show(
    site: SitePath,
    event: Annotated[
        str | None, typer.Argument(metavar="[ID]", help=for_user("The newest, if left out.", "省略すると最新の地震。"))
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help=for_user("Draw it as PNG, SVG or PDF.", "PNG、SVG、PDF の図を出力します。")),
    ] = None,
    as_json: AsJson = False,
) -> None:
    from groundwatch.monitor.earthquakes import UNKNOWN_ID

    with open_monitor(site) as monitor:
        chosen = [each for each in _assessments(monitor) if event in (None, each.event.id)]
        if not chosen and event:
            raise UserError(UNKNOWN_ID.format(id=event))
        if not chosen:
            raise UserError(
                Text(
                    "no earthquake is recorded. Enter one with 'groundwatch earthquake add'.",
                    "地震が登録されていません。'groundwatch earthquake add' で登録してください。",
                ),
                Place(site),
            )
        if plot:
            _draw(monitor, chosen[-1], plot)
    (print_json if as_json else _print)(_described(monitor.site, chosen[-1]))


@earthquake.command(
    help=for_user(
        "Set aside an event that was no earthquake, or was entered at the wrong time.",
        "地震でなかったものや、時刻を誤って登録したものを除外します。",
    )
)
def remove(site: SitePath, event: Annotated[str, typer.Argument(metavar="ID")]) -> None:
    from groundwatch.monitor import earthquakes

    with open_monitor(site) as monitor:
        earthquakes.remove(monitor, event)
        _raise_alerts(monitor)
    say(for_user(f"{event} is removed.", f"{event} を除外しました。"))


def _enter(
    monitor: "Monitor", time: str | None, pga: float | None, magnitude: float | None, intensity: str | None, name: str
) -> "Event":
    from groundwatch.monitor import earthquakes

    moment = parse_time(time, "--time", monitor.site.tz)
    if moment is None or len(time or "") <= len("2026-04-01"):
        raise UserError(
            Text(
                "Give a bulletin's file, or the date and time of day, as in --time 2026-04-01T14:46.",
                "地震情報のファイルか、--time 2026-04-01T14:46 のように日時を指定してください。",
            )
        )
    return earthquakes.enter(monitor, moment, pga_gal=pga, magnitude=magnitude, intensity=intensity, name=name)


def _say_event(site: "Site", event: "Event") -> None:
    words = Text(f"{event.id}: ", f"{event.id}: ") + event.title(site)
    say(words[user_language()])


def _say_distances(site: "Site", bulletins: "list[Bulletin]") -> None:
    """A station's peak stands in for the site's, so whoever adds it should know how far away it was taken."""
    from groundwatch.site.places import plan_metres

    for name, station in dict(each.station for each in bulletins if each.station and each.pga_gal).items():
        pairs = (plan_metres({"station": station, "point": point}) for point in site.positions.values())
        if distance_m := min((math.dist(*pair.values()) for pair in pairs), default=None):
            say(_DISTANCE.format(name=name, km=distance_m / 1000)[user_language()])


def _raise_alerts(monitor: "Monitor") -> None:
    monitor.process()
    monitor.analyse()
    monitor.deliver()


def _assessments(monitor: "Monitor") -> list["Assessment"]:
    from groundwatch.monitor import earthquakes
    from groundwatch.monitor.topics.earthquakes import assessments

    earthquakes.renew(monitor, for_cycle=False)
    return assessments(monitor.history())


def _described(site: "Site", assessment: "Assessment") -> dict[str, Any]:
    from dataclasses import asdict

    from groundwatch.analysis.earthquakes.inspection import places_to_inspect
    from groundwatch.analysis.earthquakes.response import pore_pressure_ratio

    event, language, found = assessment.event, site.site.language, asdict(assessment)
    piezometers = {each.sensor: each for levee in site.levees for each in levee.piezometers}
    for name, peak in found["pore_pressures"].items():
        if peak:
            listed = piezometers.get(name)
            ru = round(pore_pressure_ratio(peak["excess_kpa"], listed.effective_stress_kpa), 3) if listed else None
            peak.update(ru=ru, treated=listed.treated if listed else None)
    return {
        **{key: value for key, value in found["event"].items() if key != "first_given"},
        "time": event.time.astimezone(site.tz),
        "earliest": event.earliest.astimezone(site.tz),
        "title": event.title(site)[language],
        "assessed": assessment.at.astimezone(site.tz),
        "inspect": [
            {
                "id": place.id,
                "kind": place.kind,
                "level": "unknown" if place.level is None else place.level.key,
                "reason": place.reason[language],
            }
            for place in places_to_inspect(site, assessment)
        ],
        **{key: found[key] for key in ("steps_mm", "houses", "pore_pressures", "boreholes")},
    }


def _print(event: dict[str, Any]) -> None:
    print_table([event["id"]], [[event["title"]]])
    if event["inspect"]:
        typer.echo()
        rows = [(number, *place.values()) for number, place in enumerate(event["inspect"], 1)]
        print_table(["Order", "Inspect", "Kind", "Level", "Reason"], rows)
    else:
        say(
            for_user(
                "No instrument shows an effect. That does not replace a walk around the site.",
                "影響を示す計器はありません。ただし、現地の巡視は省略できません。",
            )
        )
    steps = {name: step is not None and {"step_mm": step} for name, step in event["steps_mm"].items()}
    _print_part("Gauge", steps, step_mm="Step mm")
    _print_part("House", event["houses"], step_mm="Mean step mm", tilt_per_mille="Tilt /1000")
    pore = {"excess_kpa": "Excess kPa", "ru": "ru", "bound": "Lower bound", "half_h": "Half gone h"}
    _print_part("Piezometer", event["pore_pressures"], **pore, tenth_h="90% gone h", left_kpa="Left kPa")
    motion = {"pga_gal": "gal", "magnitude": "M", "water_depth_m": "Water m"}
    _print_part("Borehole", event["boreholes"], **motion, lowest_fl="Lowest FL", pl="PL", dcy_cm="Dcy cm", rank="Rank")
    if event["magnitude"] is None and any(event["boreholes"].values()):
        say(
            for_user(
                "No magnitude is known, so that of the design motion is assumed. Add it with 'earthquake add'.",
                "マグニチュードが不明のため、設計地震動の値を仮定しています。'earthquake add' で追加してください。",
            )
        )


def _print_part(heading: str, found: dict[str, Any], **columns: str) -> None:
    def cell(value: object) -> object:
        return "-" if value is None else f"{value:z.2f}" if isinstance(value, float) else value

    if found:
        typer.echo()
        rows = [[name, *([cell(row[key]) for key in columns] if row else ["unknown"])] for name, row in found.items()]
        print_table([heading, *columns.values()], rows)


def _draw(monitor: "Monitor", assessment: "Assessment", path: Path) -> None:
    from groundwatch.monitor.topics.earthquakes import records
    from groundwatch.plots.earthquakes import draw_earthquake
    from groundwatch.plots.style import figure, save
    from groundwatch.site import Kind

    site = monitor.site
    sensors = [sensor for sensor in site.sensors if sensor.kind in (Kind.SETTLEMENT, Kind.PORE_PRESSURE)]
    around = {sensor.id: record for sensor, record in records(monitor.history(), assessment.event, sensors)}
    with figure(height_in=6) as drawn:
        draw_earthquake(drawn, site, assessment, around, site.site.language)
        save(drawn, path)
