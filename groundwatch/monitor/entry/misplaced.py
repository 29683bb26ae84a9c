"""A file that states its zone may be stored already at other hours, from an import that took it for the site's."""

from collections.abc import Iterator
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from groundwatch.ingest.amendments import Action, Amended, Amendment
from groundwatch.ingest.files.mapping import MAX_VALUE, Converter
from groundwatch.ingest.files.recording import Channel, Readings, Recording, instants_ms
from groundwatch.ingest.files.text import Unreadable
from groundwatch.ingest.files.zones import DAY_MS, Localiser
from groundwatch.ingest.intake import sort_out
from groundwatch.ingest.messages import Reading
from groundwatch.language import Text
from groundwatch.monitor.monitor import Monitor
from groundwatch.site.signature import Signature
from groundwatch.site.times import from_ms
from groundwatch.store import RAW

PAGES_TRIED = 6
SURE_VALUES = 5  # fewer different values than this may recur by chance
_FOUND = Text(
    "{id} has the file's values already, but {hours:g} h {side}, as if their times were in {zone}. ",
    "{id} には、このファイルの値が {hours:g} 時間{side}の日時（{zone} として読んだ場合の日時）で保存されています。",
)
_REMEDY = Text(
    "To put them at the file's own times and withdraw the misplaced ones, import it with --replace --reason 'WHY'.",
    "正しい日時で保存し、ずれた計測値を棄却するには、--replace --reason '理由' を付けて取り込んでください。",
)
_PERHAPS = Text(
    "If that is no coincidence, use 'groundwatch withdraw' on those.",
    "偶然の一致でなければ、'groundwatch withdraw' でそちらを棄却してください。",
)


class _Copy(NamedTuple):
    stored: Reading
    meant: Reading


class Misplaced:
    """Of a channel whose times all have their offsets. `zone` is the one that holds where a file states none."""

    def __init__(self, monitor: Monitor, sensor: str, channel: Channel, converter: Converter, zone: tzinfo) -> None:
        self._monitor, self._sensor, self._channel = monitor, sensor, channel
        self._converter, self._zone = converter, zone

    def check(self, recording: Recording, replacing: bool) -> Iterator[Reading]:
        """Stop if they are stored. If they are to be replaced, give those whose times the file does not take."""
        if not (found := self._found(recording)):
            return
        if not replacing:
            raise Unreadable(found + _REMEDY)
        recording.note(found + Text("Those are replaced or withdrawn.", "それらは差し替えるか棄却します。"))
        own_ms = np.sort(np.concatenate([instants_ms(page) for page in self._channel.pages()]))
        for page in self._channel.pages():
            for stored, _ in self._compared(page)[0]:
                if own_ms[own_ms.searchsorted(stored.time_ms) % len(own_ms)] != stored.time_ms:
                    yield stored

    def _found(self, recording: Recording) -> Text | None:
        stretches, monitor = self._channel.stretches, self._monitor
        for stretch in stretches[:: len(stretches) // PAGES_TRIED + 1] + stretches[PAGES_TRIED:][-1:]:
            copies, others = self._compared(stretch.read())
            if len(copies) <= 9 * others:
                continue
            in_place = set(sort_out(monitor.store, [each.meant for each in copies], monitor.journal).repeated)
            values = {each.stored.value for each in copies if each.meant not in in_place}
            if len(values) < 2:
                continue
            hours = (copies[0].stored.time_ms - copies[0].meant.time_ms) / 3_600_000
            side = Text("later", "後") if hours > 0 else Text("earlier", "前")
            found = _FOUND.format(id=self._sensor, hours=abs(hours), side=side, zone=self._zone)
            if len(values) >= SURE_VALUES or self._are_alone(copies):
                return found
            recording.note(found + _PERHAPS)
        return None

    def _compared(self, page: Readings) -> tuple[list[_Copy], int]:
        """At the times that the zone would give: the stored readings that are the file's, and how many are not."""
        try:
            offsets_s = Localiser(self._zone).offsets_s(page["local_ms"])
        except Unreadable:  # so it was never imported in that zone
            return [], 0
        moved = (offsets_s != page["offset_s"]) & (np.abs(page["value"]) <= MAX_VALUE)
        if not moved.any():
            return [], 0
        page, former_ms = page[moved], (page["local_ms"] - 1000 * offsets_s.astype(np.int64))[moved]
        times_ms, values, _ = self._converter.converted(page)
        rows = zip(former_ms.tolist(), times_ms.tolist(), values.tolist(), page["value"].tolist(), strict=True)
        own = {former: (Reading(self._sensor, ms, value), written) for former, ms, value, written in rows}
        former = [meant._replace(time_ms=ms) for ms, (meant, _) in own.items()]
        found = sort_out(self._monitor.store, former, self._monitor.journal)
        # The unit may have been passed over too.
        unconverted = [each._replace(value=kept) for each, kept in found.conflicts if kept == own[each.time_ms][1]]
        copies = [_Copy(each, own[each.time_ms][0]) for each in found.repeated + unconverted]
        return copies, len(found.conflicts) - len(unconverted)

    def _are_alone(self, copies: list[_Copy]) -> bool:
        times_ms = [each.stored.time_ms for each in copies]
        start, end = from_ms(min(times_ms) - DAY_MS), from_ms(max(times_ms) + DAY_MS)
        return len(self._monitor.store.read(RAW, start, end, sensor=self._sensor)) == len(copies)


def withdraw(monitor: Monitor, readings: Iterator[Reading], signature: Signature) -> Amendment | None:
    amended = (Amended(*reading, None) for reading in readings)
    return monitor.amend(lambda book: book.add(Action.WITHDRAW, signature, monitor.clock(), amended))
