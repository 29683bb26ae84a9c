"""The two answers: is it safe now, and are the works verified? Each cycle concludes them, and anyone can ask."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from groundwatch import __version__
from groundwatch.alerts.finding import Finding
from groundwatch.analysis.earthquakes.inspection import places_to_inspect
from groundwatch.analysis.groundwater.days import day_of
from groundwatch.analysis.metrics.verdict import VALUES, VERDICT
from groundwatch.errors import StoreUnavailable
from groundwatch.monitor import observing
from groundwatch.monitor.cycle import Cycle
from groundwatch.monitor.past_earthquakes import assessed_since
from groundwatch.monitor.site_data import SiteData
from groundwatch.monitor.summaries import cached_summaries
from groundwatch.monitor.topics.earthquakes import recent_assessments
from groundwatch.monitor.topics.settlement import FORECAST
from groundwatch.site import Language, Text
from groundwatch.site.times import start_of_day
from groundwatch.verdict import state
from groundwatch.verdict.coverage import rejection
from groundwatch.verdict.criteria import is_danger, judge
from groundwatch.verdict.hand_checks import is_slight
from groundwatch.verdict.observed import Scope, after_the_works, first_reading, first_survey
from groundwatch.verdict.outcomes import Outcome
from groundwatch.verdict.state import State
from groundwatch.verdict.statement import Concern, Stated, Statement, statement
from groundwatch.verdict.tallies import ALWAYS, tallies

_KEY = ""  # of the statement among the summaries; no point has this id
_STATEMENT = TypeAdapter(Statement)

_NONE_YET = Text("The site has not been judged yet.", "まだ判定されていません。")
_FAILED = Text(
    "The verdict could not be worked out. The service's log has the cause.",
    "判定に失敗しました。原因はサービスのログにあります。",
)
_OUTDATED = Text("The last analysis is out of date.", "最後の解析から時間が経っています。")
_CHANGED = Text(
    "Earlier readings or the site file have changed. The next analysis will judge again.",
    "過去の計測値またはサイト設定が変更されました。次回の解析で判定し直します。",
)
_SINCE = Text("Since the last analysis: {what}", "前回の解析以降：{what}")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Answers:
    safe: State
    states: dict[str, State]  # of each point
    concerns: dict[str, Text]  # by point, or for the site: why it is not normal, where no alert need say so
    verified: Outcome
    withheld: Text | None  # why the last cycle's verdict does not stand
    last: Statement | None

    @property
    def criteria(self) -> list[Stated]:
        return self.last.criteria if self.last else []

    def as_json(self, language: Language) -> dict[str, Any]:
        told = self.last.as_json(language) if self.last else {"criteria": []}
        return told | {"verdict": self.verified.key, "withheld": self.withheld and self.withheld[language]}


def answers(data: SiteData) -> Answers:
    """From the last cycle's verdict and what has happened since."""
    site, history, alerts = data.site, data.history(), data.alerts.open_alerts()
    rows = data.fits.database.query("SELECT basis, summary FROM summaries WHERE subject = ?", _KEY)
    basis, last = (rows[0][0], _read(rows[0][1])) if rows else ("", None)
    concerns = {name: each for name, each in last.concerns.items() if name != site.id} if last else {}
    if lost := observing.rejected(data, history.at):
        concerns[site.id] = Concern(State.UNKNOWN, rejection(site.id, *lost).measured)
    elif rows and last is None:
        concerns[site.id] = Concern(State.UNKNOWN, _FAILED)
    outdated, withheld = state.is_outdated(site, data.last_cycle, history.at), None
    if last is None:
        withheld = _FAILED if rows else _NONE_YET
    elif outdated or basis != _basis(data):
        withheld = _OUTDATED if outdated else _CHANGED
    elif last.verdict is Outcome.PASS:
        news = [a.finding.summary for a in alerts if is_danger(site, a.finding) or _contradicts(data, a.finding)]
        news += [concerns[site.id].words] if lost else []
        withheld = _SINCE.format(what=news[0]) if news else None
    states = state.states(history, alerts, _states_of(concerns))
    safe = state.site_state(states, alerts, _states_of(concerns))
    return Answers(
        safe=State.UNKNOWN if outdated and safe is State.NORMAL else safe,
        states=states,
        concerns={name: concern.words for name, concern in concerns.items()},
        verified=last.verdict if last and not withheld else Outcome.UNKNOWN,
        withheld=withheld,
        last=last,
    )


def conclude(data: SiteData, cycle: Cycle) -> None:
    """Judge the site once the cycle has moved the alerts, and record the verdict and then the states."""
    site, basis = data.site, _basis(data)
    try:
        told: Statement | None = _judge(data, cycle)
    except StoreUnavailable:
        raise
    except Exception:
        log.exception("%s: the verdict failed", site.id)
        told = None
    written = _STATEMENT.dump_json(told) if told else None
    data.fits.database.query("INSERT OR REPLACE INTO summaries VALUES (?, ?, ?)", _KEY, basis, written)
    outcomes = {f"{VERDICT.name}_{each.name}": each.outcome for each in told.criteria} if told else {}
    for metric, outcome in (outcomes | {VERDICT.name: told.verdict if told else Outcome.UNKNOWN}).items():
        cycle.record(site.id, metric, VALUES[outcome.key], outcome.key)
    alerts, concerns = data.alerts.open_alerts(), _states_of(told.concerns) if told else {site.id: State.UNKNOWN}
    states = state.states(cycle.history, alerts, concerns)
    for subject, each in [*states.items(), (site.id, state.site_state(states, alerts, concerns))]:
        if each is not State.RETIRED:
            cycle.record(subject, state.METRIC, each, each.key)


def _judge(data: SiteData, cycle: Cycle) -> Statement:
    site, history, database = data.site, cycle.history, data.fits.database
    scope = Scope(cycle.at, cycle.at)
    start, grounds = after_the_works(site, scope), observing.grounds_of(site)
    since_day = day_of(start, site.tz) if start else ALWAYS
    summaries = cached_summaries(
        history, list(tallies(site, grounds, since_day)), data.fits, str(since_day), data.clock()
    )
    if start is None:
        firsts = filter(None, [first_reading(site, summaries, site.sensor), first_survey(site, scope)])
        start = start_of_day(min(firsts, default=cycle.at), site.tz)
    scope = replace(scope, start=start)
    shaking = assessed_since(data, history, start) if any(levee.piezometers for levee in site.levees) else []
    fitted = database.query("SELECT sensor FROM fits WHERE model = ? AND due_ms > 0", FORECAST.name)
    refitting = site.sensor.keys() - {name for (name,) in fitted}
    observed = observing.observe(data, cycle, scope, site.points, summaries, grounds, shaking, refitting)
    recent = recent_assessments(history) if any(each.rule == "earthquake" for each in cycle.findings) else []
    return statement(scope, judge(observed), (place for each in recent for place in places_to_inspect(site, each)))


def _basis(data: SiteData) -> str:
    return f"{__version__} {data.site.digest} {sum(data.fits.revisions().values())}"


def _contradicts(data: SiteData, finding: Finding) -> bool:
    point = data.site.points.get(finding.subject)
    return finding.rule == "drift" and point is not None and not (point.information_only or is_slight(finding))


def _states_of(concerns: Mapping[str, Concern]) -> dict[str, State]:
    return {name: concern.state for name, concern in concerns.items()}


@lru_cache(maxsize=8)
def _read(written: bytes | None) -> Statement | None:
    try:
        return _STATEMENT.validate_json(written) if written else None
    except ValidationError:  # another release wrote it
        return None
