"""Go or hold for a stage that waits for approval: who decided, and on what evidence."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Any

from pydantic import TypeAdapter

from groundwatch.errors import Place, UserError
from groundwatch.monitor.site_data import SiteData
from groundwatch.monitor.site_versions import edit_site
from groundwatch.site import Site, Text
from groundwatch.site.signature import Signature
from groundwatch.site.works import Stage
from groundwatch.verdict.outcomes import Outcome
from groundwatch.verdict.statement import Statement

_KIND = "stage decision"

NOT_NEXT = Text(
    "This stage is not the next that waits for approval. Look at the stages again.",
    "この段階は、次に承認を待っている段階ではありません。施工段階の一覧を確認してください。",
)
_TOO_EARLY = Text(
    "the stage before it ends on {date}. Give that day or a later one.",
    "前の段階の完了日は {date} です。その日以降にしてください。",
)
_BACKWARDS = Text("it is before the start. Correct it.", "開始日より前になっています。直してください。")


@dataclass(frozen=True)
class Ruling:
    """What was decided. Its dates are those approved, or for a hold those that were planned."""

    go: bool
    by: str  # the person or committee that decided
    name: str
    zone: str | None
    depth_m: float
    start: datetime
    end: datetime
    verdict: Statement | None  # as it stood then; a first stage has none

    def is_about(self, stage: Stage) -> bool:
        return (self.zone, self.depth_m) == (stage.zone, stage.depth_m)


@dataclass(frozen=True)
class Decision:
    made: datetime
    recorded_by: str
    grounds: str
    ruling: Ruling
    is_withdrawn: bool  # a go whose stage has since been removed, or made to wait again

    @property
    def words(self) -> Text:
        ruling = self.ruling
        if not ruling.go:
            return Text("Hold", "見合わせ")
        words = Text("Go", "移行を承認")
        if ruling.verdict and ruling.verdict.verdict is not Outcome.PASS:
            words += Text(", against the verdict", "（移行条件は未充足）")
        return words + Text(", later withdrawn", "。後に取消") if self.is_withdrawn else words


_RULING = TypeAdapter(Ruling)


def next_stages(site: Site) -> dict[int, Stage]:
    """Those that wait with none waiting before them, by their place in the file."""
    waiting = {index: stage for index, stage in enumerate(site.stages) if stage.waits}
    return {index: stage for index, stage in waiting.items() if not any(map(stage.follows, waiting.values()))}


def decide(
    data: SiteData,
    index: int,
    dates: tuple[datetime, datetime] | None,
    by: str,
    verdict: Statement | None,
    signature: Signature,
    seen: str | None = None,
) -> None:
    """Go, with the stage's actual `dates`, or hold without. The stages after a late one keep their distance from it."""
    site = data.site
    if (stage := next_stages(site).get(index)) is None:
        raise UserError(NOT_NEXT)
    planned = stage.as_planned
    start, end = dates or (planned.start, planned.end)

    def approve(document: Any) -> None:
        entries, delay = document["stages"], max(end - planned.end, timedelta(0))
        entries[index].update(start=written(start, site.tz), end=written(end, site.tz), approval="given")
        for entry, other in zip(entries, site.stages, strict=True):
            if other.waits and other.follows(stage):
                moved = other.as_planned.shifted(delay)
                entry.update(start=written(moved.start, site.tz), end=written(moved.end, site.tz), approval="awaited")

    if dates:
        if start < (earliest := max((each.end for each in site.stages if stage.follows(each)), default=start)):
            raise UserError(_TOO_EARLY.format(date=earliest.astimezone(site.tz).date()), Place(key="start"))
        if end < start:
            raise UserError(_BACKWARDS, Place(key="end"))
        edit_site(data, approve, signature, seen)
    ruling = Ruling(bool(dates), by, stage.name, stage.zone, stage.depth_m, start, end, verdict)
    if not _repeats(decisions(data)[-1:], ruling, signature, data.clock()):
        record(data, ruling, signature, data.clock())


def record(data: SiteData, ruling: Ruling, signature: Signature, made: datetime) -> None:
    data.records.add(_KIND, ruling.zone or "", _RULING.dump_python(ruling, mode="json"), signature, made)


def decisions(data: SiteData) -> list[Decision]:
    """Oldest first."""
    found = [(each, _RULING.validate_python(each.body)) for each in data.records.of(_KIND)]
    last = {(ruling.zone, ruling.depth_m): ruling for _, ruling in found}

    def stands(ruling: Ruling) -> bool:
        stages = [stage for stage in data.site.stages if stage.zone == ruling.zone and not stage.waits]
        is_there = any(ruling.is_about(stage) or stage.start == ruling.start for stage in stages)
        return is_there and last[ruling.zone, ruling.depth_m] is ruling

    return [Decision(r.made, r.name, r.reason, ruling, ruling.go and not stands(ruling)) for r, ruling in found]


def _repeats(last: list[Decision], ruling: Ruling, signature: Signature, now: datetime) -> bool:
    """A hold that is sent again by a second click."""
    return not ruling.go and any(
        (each.recorded_by, each.grounds) == signature
        and replace(each.ruling, verdict=ruling.verdict) == ruling
        and now - each.made < timedelta(minutes=5)
        for each in last
    )


def written(moment: datetime, zone: tzinfo) -> date:
    """As a person would write it in the site file."""
    local = moment.astimezone(zone).replace(tzinfo=None)
    return local.date() if local.time() == time.min else local
