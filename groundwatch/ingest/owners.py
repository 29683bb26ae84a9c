"""A logger that lists its sensors owns them.

Many sites list their loggers only to group alerts, and publish under other names. So until the owner itself has sent
a sensor, another sender may stand in for it, and the site is told. The owner's reading always outranks a stand-in's.
"""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from pydantic import TypeAdapter

from groundwatch.ingest.journal import Journal
from groundwatch.ingest.messages import FILE_SOURCE, Claim, Decoded, Message, Reading
from groundwatch.language import Text
from groundwatch.site import Site
from groundwatch.site.times import from_ms

_NOTE = "owners"
_FOREIGN = Text(
    "{sensor} belongs to the logger '{owner}' but came from '{sender}'",
    "{sensor} はロガー「{owner}」の計器ですが、「{sender}」から送信されました",
)
_REMEDY = Text(
    "; if that is right, make '{sender}' its device or gateway, or list the sensor under '{sender}'",
    "。正しい送信元なら、「{sender}」をそのロガーの device か gateway にするか、"
    "計器を「{sender}」の sensors に移してください",
)
_REFUSED = _FOREIGN + _REMEDY + Text(", then run 'replay'", "。その後 'replay' を実行してください")
_STANDS_IN = (
    _FOREIGN
    + Text(". It is stored only until '{owner}' sends it", "。「{owner}」自身が送信するまでの間に限り保存します")
    + _REMEDY
)

log = logging.getLogger(__name__)


@dataclass
class _StandIn:
    sender: str
    start_ms: int  # of the readings that were taken from it
    end_ms: int
    told_in: int | None = None  # the message that `rejected` lists for it. None for a relay that names the owner.


@dataclass
class _Record:
    is_upgraded: bool  # it took readings before sensors had owners, so even another's logger may stand in
    heard: dict[str, str] = field(default_factory=dict)  # by sensor, the owner that has sent it
    stand_ins: dict[str, _StandIn] = field(default_factory=dict)  # by sensor


_RECORD = TypeAdapter(_Record)


class Owners:
    """Judges one batch. Safe to repeat."""

    def __init__(self, site: Site, journal: Journal, batch: Mapping[int, Message], decoded_through: int) -> None:
        self._site, self._journal, self._batch, self._through = site, journal, batch, decoded_through
        self._written = journal.note(_NOTE)
        self._record = _RECORD.validate_json(self._written) if self._written else _Record(decoded_through > 0)

    def refuse_strangers(self, decoded: Mapping[int, Decoded]) -> None:
        """Take out the readings that only their owner may send."""
        self._hear(decoded)
        for number, message in decoded.items():
            if message.claims and not self._was_stored_whole(number):
                refused = {id(claim.reading) for claim in message.claims if not self._admit(number, message, claim)}
                message.readings = [reading for reading in message.readings if id(reading) not in refused]
        if (written := _RECORD.dump_json(self._record).decode()) != self._written:
            self._journal.set_note(_NOTE, written)

    def outranking(self, decoded: Mapping[int, Decoded]) -> set[Reading]:
        """The owners' readings at times for which a stand-in's may be stored."""
        spans = {name: each for name, each in self._record.stand_ins.items() if self._is_heard(name)}
        return {
            reading
            for number, message in (decoded.items() if spans else ())
            for reading in message.readings
            if (span := spans.get(reading.sensor))
            and span.start_ms <= reading.time_ms <= span.end_ms
            and self._batch[number].source != FILE_SOURCE
            and not any(claim.reading.sensor == reading.sensor for claim in message.claims)
        }

    def _hear(self, decoded: Mapping[int, Decoded]) -> None:
        """Only new messages count: an old one may be from a logger that was replaced long ago."""
        owned, heard = self._site.owner_ids, self._record.heard
        if owned.items() <= heard.items():
            return
        for number, message in decoded.items():
            if number > self._through and self._batch[number].source != FILE_SOURCE:
                claimed = {id(claim.reading) for claim in message.claims} if message.claims else ()
                for reading in message.readings:
                    if reading[0] in owned and id(reading) not in claimed:
                        heard[reading[0]] = owned[reading[0]]

    def _is_heard(self, sensor_id: str) -> bool:
        return self._record.heard.get(sensor_id, "") == self._site.owner_ids.get(sensor_id)

    def _was_stored_whole(self, number: int) -> bool:
        sql = "SELECT 1 FROM rejections WHERE message = ?"
        return number <= self._through and not self._journal.database.scalar(sql, number)

    def _admit(self, number: int, message: Decoded, claim: Claim) -> bool:
        sensor_id, time_ms, _ = claim.reading
        sender = claim.sender[:100] or self._batch[number].topic[:100]
        owner = self._site.logger_at(sensor_id, time_ms)
        assert owner  # or it would be no claim
        is_settled = self._is_heard(sensor_id) or owner.removed
        if is_settled or (claim.is_rival and (owner.is_dated or not self._record.is_upgraded)):
            message.problems.append(_REFUSED.format(sensor=sensor_id, owner=owner.id, sender=sender))
            return False
        known = self._record.stand_ins.setdefault(sensor_id, _StandIn(sender, int(time_ms), int(time_ms)))
        known.start_ms = min(known.start_ms, int(time_ms))
        known.end_ms = max(known.end_ms, int(getattr(time_ms, "later_ms", time_ms)))
        if claim.is_rival or not claim.names_owner:
            known.sender = sender
            if known.told_in in (None, number):
                known.told_in = number
                message.problems.append(notice := _words(_STANDS_IN, self._site, sensor_id, sender))
                log.warning("%s: %s", self._site.id, notice.en)
        return True


def stand_ins(site: Site, journal: Journal, now: datetime) -> list[Text]:
    """A warning for each sensor that lives on readings from a sender that does not own it."""
    record, warnings = _RECORD.validate_json(journal.note(_NOTE) or '{"is_upgraded": false}'), []
    for name, each in record.stand_ins.items():
        owner, sender = site.logger_of(name), site.logger_named(each.sender)
        if not owner or each.told_in is None or (sender and site.speaks_for(sender, owner)):
            continue
        if record.heard.get(name) != owner.id and now - from_ms(each.end_ms) < site.sensor[name].stale_after:
            warnings.append(_words(_STANDS_IN, site, name, each.sender))
    return warnings


def _words(template: Text, site: Site, sensor_id: str, sender: str) -> Text:
    return template.format(sensor=sensor_id, owner=site.owner_ids[sensor_id], sender=sender)
