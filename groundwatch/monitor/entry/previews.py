"""An import that nobody waits for at a terminal, and its account: how the file is read, and what became of it."""

from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from groundwatch.analysis.drift import checked_value
from groundwatch.errors import Explained, UserError
from groundwatch.ingest.dips import dip_series, well_of
from groundwatch.ingest.files.conversion import Match, expected_datum
from groundwatch.ingest.files.meaning import meaning_of, with_direction
from groundwatch.ingest.files.recording import Channel, instants_ms, times_of
from groundwatch.ingest.files.source import Source
from groundwatch.ingest.files.text import Unreadable, printable
from groundwatch.ingest.files.zones import local_time
from groundwatch.ingest.intake import sort_out, spans_of
from groundwatch.ingest.journal import Span
from groundwatch.ingest.messages import Reading
from groundwatch.language import Text
from groundwatch.monitor.entry import importing, remarks, remembered
from groundwatch.monitor.entry.formats import described
from groundwatch.monitor.entry.hand_readings import is_dipped, value_of
from groundwatch.monitor.entry.importing import OnStep, Outcome, Prepared
from groundwatch.monitor.entry.opening import Choices, Opened, open_file
from groundwatch.monitor.entry.remembered import Settled
from groundwatch.monitor.monitor import Monitor
from groundwatch.site import Kind
from groundwatch.site.datums import Datum
from groundwatch.site.signature import Signature
from groundwatch.site.times import from_ms

IMPORTED = "import"  # a kind of record
MAX_COLUMNS = 400  # that are shown; all are imported
MAX_LISTED = 30
FIRST_VALUES = 3
WEATHER = (Kind.RAIN, Kind.EVAPORATION, Kind.BAROMETER)  # a site has one of each, and it needs no dimensions

_UNMAPPED = Text(
    "No column is headed by a sensor's id. Choose the sensor of each that is to be imported.",
    "見出しが計器番号と一致する列がありません。取り込む列の「取り込み先」を選んでください。",
)
_UNATTENDED = Text("watched folder", "監視フォルダー")


class Column(BaseModel):
    name: str
    unit: str
    datum: Text | None
    sensor: str
    first_values: list[float]  # as the file has them
    first_value: float | None = None  # as the site will show it
    span: list[str]  # by the file's clock
    count: int
    missing: int = 0
    new: int = 0
    weather: Kind | None = None  # what it is of, if no sensor takes it
    interval_s: int = 0


class Preview(BaseModel):
    settled: Settled = Settled()
    format: Text | None = None
    zone: str = ""
    sheets: list[str] = []
    is_survey: bool = False  # its columns are its points
    columns: list[Column] = []
    notes: list[Text] = []
    warnings: list[Text] = []  # of what was stored
    problem: Text | None = None  # why nothing of it can be stored
    new: int = 0
    repeated: int = 0
    conflicts: int = 0  # with the store, and readings that are stored at other hours
    unknown_conflicts: int = 0  # those that are not merely the value from before an amendment
    examples: list[tuple[str, int, float, float]] = []  # sensor, time, the file's value and the stored one
    conflict_spans: dict[str, Span] = {}
    is_stored: bool = False
    refused: int = 0
    amendments: list[int] = []

    @property
    def decision(self) -> tuple[object, ...]:
        """What a person agrees to. That more has arrived meanwhile, or less is new, changes nothing of it."""
        return [(each.name, each.sensor, each.unit, each.datum) for each in self.columns], self.zone, self.conflicts


def load(
    monitor: Monitor,
    path: Path,
    name: str,
    settled: Settled | None = None,
    may_store: Callable[[Preview], bool] | None = None,
    by: Signature | None = None,
    replacing: bool = False,
    on_step: OnStep = lambda _: None,
) -> Preview:
    """Read the copy at `path`, and store it if `may_store` agrees. What is stored `by` someone is remembered.

    Without `may_store` it is a trial for a person, who may be offered a guess.
    """
    preview = Preview(settled=settled or Settled())
    try:
        on_step(Text("reading the file", "ファイルを読んでいます"))
        opened = open_file(monitor, path, Choices(replace=replacing), name, settled, guess=may_store is None)
        if may_store is None and settled is None:
            _offer_weather(monitor, opened)
        prepared = _prepared(monitor, opened, preview)
    except (UserError, Unreadable) as error:
        is_unmapped = preview.columns and error.text.en.startswith("no sensor is called")
        preview.problem = _UNMAPPED if is_unmapped else _without_path(error)
        if "--sheet" in preview.problem:
            with suppress(UserError, Unreadable):
                preview.sheets = [grid.sheet for grid in Source.open(path).grids]
        return preview
    monitor.process()
    outcome = importing.compare(monitor, prepared.readings, on_step)
    _count(monitor, preview, prepared, outcome)
    if may_store and may_store(preview):
        signature = by or Signature(_UNATTENDED[monitor.site.site.language], "")
        made = importing.store(monitor, name, prepared, outcome, signature, on_step)
        preview.is_stored, preview.amendments = True, [amendment.id for amendment in made]
        preview.refused = outcome.refused.total()
        preview.warnings = list(islice(remarks.on_storing(monitor, prepared, outcome), MAX_LISTED))
        if by:
            remembered.remember(monitor, name, opened.recording, opened.settled, by)
            body = preview.model_dump(include={"new", "repeated", "conflicts", "refused", "amendments"})
            monitor.records.add(IMPORTED, name, body, by, monitor.clock())
    return preview


def _without_path(error: Explained) -> Text:
    words = Explained(error.text, replace(error.place, file=None)).message
    return Text(printable(words.en), printable(words.ja))


def _weather(channel: Channel) -> Kind | None:
    return next((kind for kind in WEATHER if meaning_of(channel).kinds == {kind}), None)


def _offer_weather(monitor: Monitor, opened: Opened) -> None:
    """The weather agency's column of rain is for the site's one rain gauge."""
    if opened.settled.sensors or any(entry.channels for entry in opened.entries):
        return
    for kind in WEATHER:
        channels = [each for each in opened.recording.channels if _weather(each) is kind and not each.is_text]
        if len(channels) == 1 == len(sensors := monitor.site.of_kind(kind)) and kind is not Kind.BAROMETER:
            opened.settled.sensors[channels[0].name] = sensors[0].id


def _prepared(monitor: Monitor, opened: Opened, preview: Preview) -> Prepared:
    """The preview gets the columns even if they are refused, as that is where the remedy lies."""
    recording, matches = opened.recording, list[Match]()
    own_zone = next((time.tzname() for each in recording.channels[:1] for time in times_of(each.sample(1))), None)
    preview.zone = own_zone or str(opened.zone(monitor.site))
    try:
        return importing.checked(monitor, opened, matches.extend)
    finally:
        found = {each.channel: each for each in matches}
        channels = [each for each in recording.channels if each.count and (each in found or not each.is_text)]
        preview.columns = [_column(each, found.get(each), opened.settled) for each in channels[:MAX_COLUMNS]]
        preview.settled, preview.sheets, preview.format = opened.settled, opened.sheets, described(recording)
        preview.notes = recording.all_notes
        if opened.survey:
            preview.is_survey, preview.columns = True, _points(monitor, opened.survey.readings)


def _points(monitor: Monitor, readings: list[Reading]) -> list[Column]:
    by_point = defaultdict(list)
    for reading in readings:
        by_point[reading.sensor].append(reading)
    return [
        Column(
            name=name,
            unit=(name in monitor.site.sensor and monitor.site.sensor[name].raw_unit) or "m",
            datum=Datum.ELEVATION.label,
            sensor=name,
            first_values=[each.value for each in own[:FIRST_VALUES]],
            span=[f"{from_ms(each.time_ms).astimezone(monitor.site.tz):%Y-%m-%d}" for each in (own[0], own[-1])],
            count=len(own),
        )
        for name, own in islice(by_point.items(), MAX_COLUMNS)
    ]


def _column(channel: Channel, match: Match | None, settled: Settled) -> Column:
    meaning, page = match.meaning if match else meaning_of(channel), next(channel.pages())
    datum = with_direction(meaning.datum, channel) or (match and expected_datum(match.sensor, match.sensor.setups[-1]))
    if match and settled.as_checks and is_dipped(match.sensor) and not meaning.datum:
        datum = Datum.DIP if match.sensor.setups[-1].pipe_height_m else Datum.DEPTH
    earliest = min(channel.stretches, key=lambda stretch: stretch.first_ms)
    first = np.sort(earliest.read(), order="local_ms")[:FIRST_VALUES]
    span_ms = earliest.first_ms, max(stretch.last_ms for stretch in channel.stretches)
    return Column(
        name=channel.name,
        unit=meaning.unit or (match and (match.sensor.kind.unit if settled.as_checks else match.sensor.raw_unit)) or "",
        datum=datum.label if datum else None,
        sensor=match.sensor.id if match else settled.sensors.get(channel.name, ""),
        first_values=first["value"].tolist(),
        span=[f"{local_time(time_ms):%Y-%m-%d %H:%M}" for time_ms in span_ms],
        count=channel.count,
        missing=channel.missing,
        weather=None if match else _weather(channel),
        interval_s=int(np.median(np.abs(np.diff(instants_ms(page)))) // 1000) if len(page) > 1 else 0,
    )


def _count(monitor: Monitor, preview: Preview, prepared: Prepared, outcome: Outcome) -> None:
    site, added, firsts = monitor.site, Counter(each.sensor for each in outcome.new), dict[str, Reading]()
    for reading in prepared.readings:
        firsts.setdefault(reading.sensor, reading)
        if len(firsts) == len(outcome.spans):
            break
    for column in preview.columns:
        sensor = site.sensor.get(column.sensor)
        if first := firsts.pop(column.sensor, None):
            column.new = added[first.sensor]
            column.first_value = value_of(site, sensor, *first[1:]) if sensor else None
        elif sensor and (first := firsts.pop(dip_series(sensor.id), None)):
            column.new, column.first_value = added[first.sensor], checked_value(sensor, *first[1:])
    preview.new, preview.repeated = len(outcome.new), len(outcome.repeated)
    preview.conflicts = sum(1 for _ in outcome.replacements()) + len(prepared.misplaced)
    for window in importing.windows(reading for reading, _ in outcome.replacements()):
        preview.unknown_conflicts += len(sort_out(monitor.store, window).conflicts)
    listed = islice(outcome.replacements(), MAX_LISTED)
    preview.examples = [(well_of(series) or series, ms, value, kept) for (series, ms, value), kept in listed]
    preview.conflict_spans = spans_of(reading for reading, _ in outcome.replacements())
    preview.notes[:0] = remarks.on_comparing(monitor, prepared, outcome, preview.conflicts > 0)
