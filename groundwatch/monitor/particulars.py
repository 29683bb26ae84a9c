"""Keeping what is entered about houses, plots and pumps. Each change is a new, signed record."""

from datetime import date, datetime
from typing import Generic, NamedTuple, TypeVar

from groundwatch.errors import Place, UserError
from groundwatch.language import Text
from groundwatch.monitor.site_data import SiteData
from groundwatch.site.particulars import Particulars
from groundwatch.site.signature import Signature

P = TypeVar("P", bound=Particulars)

_AHEAD = Text("that is in the future. Correct the date.", "未来の日付です。日付を直してください。")
_CHANGED = Text(
    "{name} has changed this meanwhile; see the history below. Send the form again to put yours in its place.",
    "{name} さんが先に変更しています（下の履歴を参照）。この内容で上書きする場合は、もう一度送信してください。",
)


class ChangedMeanwhile(UserError):
    pass


class Entry(NamedTuple, Generic[P]):
    values: P | None  # None once they are withdrawn
    name: str
    reason: str
    made: datetime
    number: int


def entries(data: SiteData, model: type[P], subject: str) -> list[Entry[P]]:
    """Newest first."""
    return [
        Entry(
            None if each.body is None else model.model_validate(each.body), each.name, each.reason, each.made, each.id
        )
        for each in reversed(data.records.of(_kind(model), subject))
    ]


def standing(data: SiteData, model: type[P], subject: str, at: datetime) -> P | None:
    """The newest that tell of no day after `at`."""
    day = at.astimezone(data.site.tz).date()
    return next((each.values for each in entries(data, model, subject) if _day_of(each.values) <= day), None)


def enter(data: SiteData, model: type[P], subject: str, values: P | None, by: Signature, seen: int = 0) -> None:
    """`seen` is the number of the newest entry that the writer saw. The same values again add nothing."""
    now = data.clock()
    if _day_of(values) > now.astimezone(data.site.tz).date():
        raise UserError(_AHEAD, Place(key="day"))
    with data.journal.database.transaction():
        last = next(iter(entries(data, model, subject)), None)
        if values == (last.values if last else None):
            return
        if last and last.number != seen:
            raise ChangedMeanwhile(_CHANGED.format(name=last.name))
        data.records.add(_kind(model), subject, values and values.model_dump(mode="json"), by, now)


def _kind(model: type[Particulars]) -> str:
    return f"particulars.{model.__name__.lower()}"  # stored, so the models keep their names


def _day_of(values: Particulars | None) -> date:
    return getattr(values, "day", date.min)
