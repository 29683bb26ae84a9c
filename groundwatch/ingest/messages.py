"""What goes into a decoder, and what comes out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from groundwatch.errors import Invalid
from groundwatch.language import Text

FILE_SOURCE = "(file)"  # entries that `import` put in the journal; no broker can have this id
MAX_PAYLOAD_BYTES = 1_000_000
NOT_THERE = Text(
    "the logger '{logger}' was not installed {where}when this was measured; if it was, correct its dates",
    "ロガー「{logger}」は、この測定の時点で{where}設置されていません。設置済みなら、設置・撤去の日時を直してください",
)


class Message(NamedTuple):
    received_ms: int
    source: str  # the broker's id, or FILE_SOURCE
    topic: str
    payload: bytes
    retained: bool = False


class Reading(NamedTuple):
    sensor: str
    time_ms: int
    value: float


class Health(NamedTuple):
    logger: str
    metric: str
    time_ms: int
    value: float


class Frame(NamedTuple):
    """What tells one numbered transmission from another."""

    logger: str
    time_ms: int
    session: str  # counters start again in each
    counter: int
    checksum: int


class RepeatedTime(int):
    """A time in the hour that comes twice as summer time ends. It is the first pass until intake has settled it."""

    later_ms: int

    @classmethod
    def of(cls, first_ms: int, later_ms: int) -> Self:
        time_ms = cls(first_ms)
        time_ms.later_ms = later_ms
        return time_ms


class Claim(NamedTuple):
    """A reading from a sender other than the logger that lists its sensor."""

    reading: Reading
    sender: str
    is_rival: bool  # the sender lists sensors of its own
    names_owner: bool  # it says that it relays the owner


@dataclass(slots=True)
class Decoded:
    """The usable readings of a message, and why any other part of it was not usable."""

    readings: list[Reading] = field(default_factory=list)
    problems: list[Text] = field(default_factory=list)
    health: list[Health] = field(default_factory=list)
    frame: Frame | None = None
    claims: Sequence[Claim] = ()
    has_repeated_time: bool = False
    records: dict[str, Any] | None = field(default=None, compare=False)  # by logger; no sensor may take some fields

    def add_claims(self, claims: list[Claim]) -> None:
        if isinstance(self.claims, list):
            self.claims += claims
        elif claims:  # most messages have none, and are spared a list
            self.claims = claims


class Undecodable(Invalid):
    """A message or part of one cannot be used. The text is the reason shown by `rejected`."""
