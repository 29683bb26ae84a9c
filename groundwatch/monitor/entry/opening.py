"""Reading a file under the user's choices, then what is remembered of its kind, then the site file's [[imports]]."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cache
from itertools import islice
from pathlib import Path, PurePosixPath

from groundwatch.ingest.files import mapping, parse_timezone
from groundwatch.ingest.files.conversion import Match
from groundwatch.ingest.files.recording import DECIMAL_MARKS, Options, Recording, listing
from groundwatch.ingest.files.source import Source
from groundwatch.ingest.files.text import Unreadable
from groundwatch.language import Text
from groundwatch.monitor.entry import remembered
from groundwatch.monitor.entry.health_columns import HealthColumns
from groundwatch.monitor.entry.remembered import Settled
from groundwatch.monitor.levelling.importing import Survey, read_survey
from groundwatch.monitor.monitor import Monitor
from groundwatch.site import Kind, Site
from groundwatch.site.imports import Import

MARKED_ROWS = 1000  # of each sheet, in which a point's 再設 is looked for

_MARKS_UNREAD = Text(
    "It mentions 再設, which only a sheet of heights acts on. If a point's values start afresh there, mark it as set "
    "again on the page Surveys, or give it a revision.",
    "「再設」の記載がありますが、標高の表ではないため処理していません。その測点の値が引き継がれていなければ、"
    "「水準測量」の画面で再設を登録するか、設定の改訂を追加してください。",
)
_RECALLED = Text("read as was settled on the page for {file}", "{file} の取り込み時に画面で指定した内容で読みました")
_GUESSED = Text(
    "Check the sensors: they are those of {file}, which had the same headings.",
    "見出しが同じだった {file} の取り込み先を使っています。同じ計器のファイルか確認してください。",
)


@dataclass(frozen=True)
class Choices:
    """What the user says of the files."""

    options: Options = field(default_factory=Options)
    zone: tzinfo | None = None
    sensors: Mapping[str, str] = field(default_factory=dict)  # by channel; "" leaves one out
    units: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    encoding: str | None = None
    replace: bool = False

    def completed_by(self, other: Settled | Import) -> "Choices":
        """But for the channels, whose names are known only once the file is read."""
        own, form = self.options, other if isinstance(other, Settled) else Settled()
        options = Options(
            own.date_order or other.date_order or None,
            own.decimal or DECIMAL_MARKS.get(other.decimal),
            own.skip_unreadable or form.skip_unreadable,
        )
        zone = self.zone or parse_timezone(other.timezone or None)
        sheet, encoding = self.sheet or form.sheet or None, self.encoding or form.encoding or None
        return replace(self, options=options, zone=zone, sheet=sheet, encoding=encoding)


@dataclass
class Opened:
    recording: Recording
    choices: Choices  # completed
    entries: Sequence[Import]  # those that cover it, from the most general
    settled: Settled
    sheets: list[str]
    survey: Survey | None = None

    def zone(self, site: Site) -> tzinfo:
        """Of the times for which the file states none."""
        return self.choices.zone or self.recording.usual_zone or site.tz

    def matches(self, site: Site) -> tuple[list[Match], HealthColumns]:
        recording, choices = self.recording, self.choices
        if recording.assumptions:
            raise Unreadable(recording.assumptions[0])
        if (unclear := recording.unclear_zone) and not choices.zone and not unclear.is_settled_by(site.tz):
            raise Unreadable(unclear.problem)
        for option, names in (("--map", choices.sensors), ("--unit", choices.units)):
            if absent := [name for name in names if not mapping.called(recording.channels, name)]:
                present = listing([channel.name for channel in recording.channels])
                raise Unreadable(
                    Text(
                        f"has no channel '{absent[0]}'. Give {option} one of: {present}.",
                        f"チャンネル「{absent[0]}」はありません。{option} に次のいずれかを指定してください: {present}",
                    )
                )
        chosen = self._by_channel(choices.sensors)
        settled = {name: to for name, to in self.settled.sensors.items() if to not in chosen.values()}
        sensors = self._by_channel(*(entry.channels for entry in self.entries), settled) | chosen
        units = self._by_channel(*(entry.units for entry in self.entries), self.settled.units, choices.units)
        wanted = replace(recording, channels=[each for each in recording.channels if sensors.get(each.name) != ""])
        had_channels = bool(wanted.channels)
        health = HealthColumns(site, wanted, {name: to for name, to in sensors.items() if to}, units)
        is_only_health = had_channels and not wanted.channels
        return [] if is_only_health else mapping.match(site, wanted, health.sensors, units), health

    def _by_channel(self, *tables: Mapping[str, str]) -> dict[str, str]:
        pairs = (pair for table in tables for pair in table.items())
        return {channel.name: to for name, to in pairs for channel in mapping.called(self.recording.channels, name)}


def open_file(
    monitor: Monitor, path: Path, choices: Choices, name: str = "", settled: Settled | None = None, guess: bool = False
) -> Opened:
    """`name` is the file's own, if `path` is a copy. Unless it is `settled`, what is remembered holds."""
    name, known = name or path.name, remembered.everything(monitor)

    @cache
    def source(sheet: str | None, encoding: str | None) -> Source:
        return Source.open(path, sheet, encoding)

    def read(settled: Settled) -> Opened:
        own = choices.completed_by(settled)
        return _read(monitor, source(own.sheet, own.encoding), name, own, settled)

    if settled is not None:
        return read(settled)
    # Its kind is known only once it is read, and to read it may take what was settled.
    tried = next((e.settled for e in known if remembered.undated(e.file) == remembered.undated(name)), Settled())
    if serial := source((first := choices.completed_by(tried)).sheet, first.encoding).serial:
        tried = next((each.settled for each in known if each.serial == serial), Settled())
    opened = read(tried)
    sure = remembered.recall(known, name, opened.recording)
    found = sure or (remembered.guess(known, name, opened.recording) if guess else None)
    settled = found.settled_for(monitor, opened.recording) if found else Settled()
    if choices.completed_by(settled) != choices.completed_by(tried) or (tried != settled == Settled()):
        opened = read(settled)
    if found and settled != Settled():
        opened.recording.notes.insert(0, (_RECALLED if sure else _GUESSED).format(file=found.file))
    return replace(opened, settled=settled)


def _read(monitor: Monitor, source: Source, name: str, choices: Choices, settled: Settled) -> Opened:
    site = monitor.site
    entries = [entry for entry in site.imports if entry.covers(PurePosixPath(name).name, source.serial)]
    entries.sort(key=lambda entry: (entry.serial is not None, entry.file is not None))
    for entry in reversed(entries):
        choices = choices.completed_by(entry)
    sheets = [grid.sheet for grid in source.grids if grid.sheet]
    told: list[object] = [
        choices.sensors,
        choices.units,
        choices.zone,
        settled.sensors,
        settled.units,
        settled.as_checks,
    ]
    for entry in entries:  # one for all files may well be meant for others than surveys
        named = [site.sensor.get(name) for name in (*entry.units, *entry.channels.values())]
        told.append(any(entry.file or (each and each.is_levelled) for each in named))
    if not any(told) and (survey := read_survey(monitor, source, choices.options, choices.replace)):
        return Opened(Recording("level survey", notes=list(survey.notes)), choices, entries, settled, sheets, survey)
    recording = source.read(choices.options)
    cells = {cell for grid in source.grids for row in islice(grid.rows, MARKED_ROWS) for cell in row.cells}
    if site.of_kind(Kind.SETTLEMENT) and any("再設" in cell.replace("再設定", "") for cell in cells):
        recording.note(_MARKS_UNREAD)
    return Opened(recording, choices, entries, settled, sheets)
