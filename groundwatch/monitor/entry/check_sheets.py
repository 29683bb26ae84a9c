"""A sheet of hand checks: a column of times, and one for each logged well or settlement gauge."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path

from groundwatch.errors import Place, UserError
from groundwatch.ingest.files import read_recording
from groundwatch.ingest.files.conversion import Match, Scale, scale_for
from groundwatch.ingest.files.mapping import subjects
from groundwatch.ingest.files.recording import Channel, Options, Recording
from groundwatch.ingest.files.text import Unreadable
from groundwatch.monitor.entry.hand_readings import can_be_checked, enter_all
from groundwatch.monitor.monitor import Monitor
from groundwatch.site import Sensor, Text
from groundwatch.site.fields import suggestion
from groundwatch.site.imports import folded
from groundwatch.site.setups import Setup
from groundwatch.site.units import quantity_of

_OPTIONS = Text(
    " For hand checks, write that in the heading instead.",
    "手測りの表では、オプションの代わりに見出しに書いてください。",
)
_NOTHING_STORED = Text(" Nothing was stored.", "何も保存していません。")


def import_dips(
    monitor: Monitor, file: Path, options: Options, sheet: str | None = None, encoding: str | None = None
) -> tuple[int, list[Text]]:
    """Returns how many were new, and what was left out or converted."""
    recording = read_recording(file, monitor.site.tz, options, sheet, encoding)
    sensors = {folded(sensor.id): sensor for sensor in monitor.site.sensors if can_be_checked(sensor)}
    try:
        if recording.assumptions:
            raise Unreadable(recording.assumptions[0])
        if (unclear := recording.unclear_zone) and not unclear.is_settled_by(monitor.site.tz):
            raise Unreadable(unclear.problem)
        entries = [check for channel in recording.channels for check in _checks_in(channel, sensors, recording)]
        return enter_all(monitor, entries, file.name, as_checks=True), recording.all_notes
    except Unreadable as error:
        advice = _OPTIONS if re.search("--unit|--timezone", error.text.en) else Text("", "")
        raise Unreadable(error.text + advice + _NOTHING_STORED).naming(file) from None
    except UserError as error:
        raise UserError(error.text + _NOTHING_STORED, Place(file)) from None


def _checks_in(
    channel: Channel, sensors: Mapping[str, Sensor], recording: Recording
) -> Iterator[tuple[str, datetime, float]]:
    names = map(folded, [name := channel.name, *subjects(channel)])
    if (sensor := next(filter(None, map(sensors.get, names)), None)) is None:
        unknown = Text(
            f"no logged well or settlement gauge has the id {name!r:.110}. Head each column of numbers with one; "
            "readings of other sensors go in with 'import'.",
            f"id が {name!r:.110} の自記観測井や沈下計はありません。数値の列の見出しをその id にしてください。"
            "他の計器の計測値は 'import' で取り込みます。",
        )
        raise UserError(unknown + suggestion(name, (each.id for each in sensors.values())))
    return checks_in(Match(channel, sensor), recording)


def checks_in(each: Match, recording: Recording) -> Iterator[tuple[str, datetime, float]]:
    """Of a channel whose times all have their offsets, in the unit that `enter` takes."""
    channel, sensor, scales = each.channel, each.sensor, dict[int, Scale]()
    if quantity_of(unit := each.meaning.unit or sensor.kind.unit) != "length":
        raise UserError(
            Text(
                f"{sensor.id} is in {unit!r:.40}. "
                "Give dips below the top of the pipe, or settlements, in m, cm, mm or ft.",
                f"{sensor.id} の単位が {unit!r:.40} です。管頭からの深さか沈下量を m、cm、mm、ft で指定してください。",
            )
        )
    for time, value in zip(channel.times, channel.values, strict=True):
        if id(setup := sensor.setup_at(time)) not in scales:
            scales[id(setup)] = scale_for(each, _by_hand(setup), recording)
        factor, zero = scales[id(setup)]
        yield sensor.id, time, round(factor * value + zero, 9)


def _by_hand(setup: Setup) -> Setup:
    """The same geometry, read with a tape from the top of the pipe, or with a level."""
    keys = {"measures": "dip" if setup.pipe_height_m else None, "unit": None, "calibration": None, "barometer": None}
    return setup.model_copy(update=keys)
