"""Times are aware UTC datetimes in code, and whole milliseconds since 1970 in storage."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta, tzinfo

from groundwatch.errors import Place, UserError
from groundwatch.language import Text

Clock = Callable[[], datetime]

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)
DAY = timedelta(days=1)

_NO_TIME = Text(
    "'{text}' is not a time. Write 2026-04-01 or 2026-04-01T09:00+09:00.",
    "「{text}」は日時ではありません。2026-04-01 か 2026-04-01T09:00+09:00 のように書いてください。",
)


def system_clock() -> datetime:
    return whole_ms(datetime.now(UTC))


def whole_ms(time: datetime) -> datetime:
    """pandas refuses to look up a finer time in an index of milliseconds."""
    return time.replace(microsecond=time.microsecond // 1000 * 1000)


def to_ms(time: datetime) -> int:
    return round(time.timestamp() * 1000)


def from_ms(time_ms: int) -> datetime:
    return EPOCH + int(time_ms) * MILLISECOND


def in_zone(time: datetime, zone: tzinfo) -> datetime:
    """The time in UTC, taking one without an offset as local to the zone."""
    return (time if time.tzinfo else time.replace(tzinfo=zone)).astimezone(UTC)


def start_of_day(time: datetime, zone: tzinfo) -> datetime:
    return time.astimezone(zone).replace(hour=0, minute=0, second=0, microsecond=0).astimezone(UTC)


def for_people(time: datetime, zone: tzinfo) -> str:
    return time.astimezone(zone).strftime("%Y-%m-%d %H:%M %Z")


def parse_time(text: str | None, option: str, zone: tzinfo, end_of_day: bool = False) -> datetime | None:
    """An option's time in UTC. With `end_of_day`, a plain date means the whole of that day."""
    if text is None:
        return None
    try:
        time = datetime.fromisoformat(text)
        if not 1900 <= time.year <= 2200:
            raise ValueError
    except ValueError:
        raise UserError(_NO_TIME.format(text=text), Place(key=option)) from None
    return in_zone(time + DAY - MILLISECOND if end_of_day and len(text) <= len("2026-04-01") else time, zone)
