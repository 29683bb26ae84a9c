"""What a rule says of one subject."""

from dataclasses import dataclass, replace
from datetime import datetime

from groundwatch.site import Level, Site, Text


@dataclass(frozen=True, kw_only=True)
class Finding:
    """Level.NORMAL clears an alert. A rule that lacks evidence says nothing, and the alert stays as it is."""

    rule: str
    subject: str  # the id of a sensor, house, borehole…
    level: Level
    time: datetime  # of the evidence
    summary: Text  # one sentence: what, how much, and against which limit
    began: datetime | None = None  # when the breach began, if the rule knows that to be before its evidence
    value: float | None = None
    limit: float | None = None
    unit: str = ""
    zone: str | None = None
    cause: Text | None = None  # the likely cause, with its evidence
    check: Text | None = None  # what the reader should look at
    past: bool = False  # newer evidence follows; this only records that the level was reached
    until: datetime | None = None  # of a past level: the last evidence that it held
    historic: bool = False  # the evidence is old: show the alert, but page nobody
    digest_only: bool = False  # it threatens nothing yet: show the alert, but page nobody
    unwatched: bool = False  # with Level.NORMAL: nothing has recovered, the rule only no longer applies
    worse: int = 0  # 1 if a larger value is worse, -1 if a smaller one is; 0 where the rule does not say
    topmost: bool = False  # the rule has no higher level for this subject

    def worded_for(self, site: Site) -> "Finding":
        return replace(self, summary=site.levels.within(self.summary)) if site.levels.given and self.level else self
