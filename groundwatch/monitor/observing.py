"""What a verdict rests on, taken from a cycle. The service and the reports both come this way."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from datetime import datetime

import pandas as pd

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.tuning import bounded, tuning_for
from groundwatch.analysis.earthquakes.assessment import Assessment, span_of, window_of
from groundwatch.analysis.groundwater.days import days_of
from groundwatch.analysis.levees.compaction import Reach, design_motion, lowest_compacted_fl, reach_of
from groundwatch.analysis.liquefaction.assessment import Ground
from groundwatch.analysis.metrics.drift import DIP_CURVE, DIP_ERROR_CURVE
from groundwatch.errors import UserError
from groundwatch.ingest.journal import Rejection
from groundwatch.monitor.boreholes import ground_of
from groundwatch.monitor.cycle import Cycle
from groundwatch.monitor.service_dates import left_settling, read_out_of_service
from groundwatch.monitor.site_data import SiteData
from groundwatch.monitor.topics import earthquakes
from groundwatch.monitor.topics.drift import DIPS_SINCE
from groundwatch.site import Site, Text
from groundwatch.site.times import DAY
from groundwatch.store import CURVES, History
from groundwatch.store.history import times_ms
from groundwatch.verdict.observed import HandCheck, Observed, Rejected, Scope
from groundwatch.verdict.summary import Summary

REJECTIONS_WITHIN = 7 * DAY
STILL_REJECTED_WITHIN = 1.1 * DAY  # loggers often send once a day
LEAST_REJECTIONS = 3
REASON_CHARS = 200

_UNDECLARED = "unknown sensor"


def grounds_of(site: Site) -> dict[str, Ground]:
    return {borehole.id: ground_of(site, borehole) for borehole in site.boreholes}


def observe(
    data: SiteData,
    cycle: Cycle,
    scope: Scope,
    names: Collection[str],
    summaries: Mapping[str, Summary],
    grounds: Mapping[str, Ground],
    shaking: list[Assessment],
    refitting: Collection[str] = (),
) -> Observed:
    site, history = cycle.site, cycle.history
    current = {name: last.value for name in site.sensor if (last := history.current(name))}
    flagged = (sensor for sensor in site.sensors if sensor.id in history.latest and sensor.id not in current)
    fresh = [sensor for sensor in flagged if history.at - history.latest[sensor.id].time <= sensor.stale_after]
    heard = {sensor.id for sensor in fresh if len(history.values(sensor.id, history.at - sensor.stale_after))}
    results = {(subject, metric): (value, text) for subject, metric, _, value, text in cycle.results}
    found = [each for each in cycle.findings if each.level and not each.past and concerns(site, scope, names, each)]
    still_open = (alert.finding for alert in data.alerts.open_alerts() if alert.finding.time <= scope.end)
    reaches, compacted_fl = _compactions(site, results, summaries)
    return Observed(
        site=site,
        scope=scope,
        names=names,
        summaries=summaries,
        current=current,
        heard_lately=current.keys() | heard,
        results=results,
        findings=_tuned(site, found),
        found={(each.rule, each.subject): each for each in found},
        open_alerts=[each for each in still_open if concerns(site, scope, names, each)],
        refitting=refitting,
        hand_checks=_hand_checks(history, max(scope.start, scope.end - DIPS_SINCE)),
        grounds=grounds,
        reaches=reaches,
        compacted_fl=compacted_fl,
        earthquakes=shaking,
        rejected=rejected(data, scope.end),
        read_out_of_service=read_out_of_service(history, scope, names),
        left_settling=left_settling(history, scope, names),
    )


def concerns(site: Site, scope: Scope, names: Collection[str], finding: Finding) -> bool:
    return finding.subject in names if finding.subject in site.points else scope.covers(finding.zone)


def rejected(data: SiteData, at: datetime) -> Rejected | None:
    """Readings of a sensor that nobody declared, or a sender that keeps failing. Stray messages are neither."""
    recent = data.journal.rejected_between(at - REJECTIONS_WITHIN, at)
    undeclared = [each for each in recent if _UNDECLARED in each.reason]
    is_stray = len(undeclared) == 1 and at - undeclared[0].received > STILL_REJECTED_WITHIN
    unbroken: dict[str, list[Rejection]] = {}  # by topic, back from now
    for each in recent:
        run = unbroken.setdefault(each.topic, [])
        if (run[-1].received if run else at) - each.received <= STILL_REJECTED_WITHIN:
            run.append(each)
    failing = [each for run in unbroken.values() if len(run) >= LEAST_REJECTIONS for each in run]
    if not (lost := failing if is_stray else undeclared or failing):
        return None
    return Rejected(len(lost), Text(lost[0].text.en[:REASON_CHARS], lost[0].text.ja[:REASON_CHARS]))


def earthquakes_since(history: History, start: datetime) -> list[Assessment]:
    """One that has seen readings after the history's time is worked out again."""
    stored = earthquakes.assessments(history, start)
    longest = max(map(span_of, history.site.sensors), default=DAY)
    return [
        earthquakes.assess_event(history, each.event, [other.event for other in stored if other is not each])
        if each.at > history.at and window_of(each.event, longest)[1] > history.at
        else each
        for each in stored
    ]


def _tuned(site: Site, findings: Iterable[Finding]) -> list[Finding]:
    """With the site's overrides, as the alerts would have them."""
    standing = []
    for finding in findings:
        zone = finding.zone or getattr(site.points.get(finding.subject), "zone", None)
        tuning = tuning_for(site, finding.rule, finding.subject, zone)
        if tuning.enabled and (finding := bounded(finding, tuning)).level:
            standing.append(finding)
    return sorted(standing, key=lambda finding: -finding.level)


def _hand_checks(history: History, start: datetime) -> dict[str, list[HandCheck]]:
    rows = history.store.read(CURVES, start, history.at, metric=[DIP_CURVE, DIP_ERROR_CURVE])
    checks: dict[str, list[HandCheck]] = {}
    if rows.empty:
        return checks
    times = pd.DatetimeIndex(rows["time"])
    keys = zip(rows["subject"].tolist(), rows["metric"].tolist(), times_ms(times), strict=True)
    values = dict(zip(keys, rows["value"].tolist(), strict=True))
    for ((name, metric, time), value), day in zip(
        values.items(), days_of(times, history.site.tz).tolist(), strict=True
    ):
        if metric == DIP_CURVE:
            checks.setdefault(name, []).append(HandCheck(day, value, values.get((name, DIP_ERROR_CURVE, time))))
    return checks


def _compactions(
    site: Site, results: Mapping[tuple[str, str], tuple[float, str]], summaries: Mapping[str, Summary]
) -> tuple[dict[str, Reach], dict[str, float | None]]:
    """Each levee's reach and lowest FL. A dry spell at the period's end must not hide loose soil that is mostly wet."""
    reaches, lowest_fl = {}, {}
    for levee in site.levees:
        if (keys := levee.compaction) and (water := results.get((keys.borehole, "water_depth_m"))):
            borehole = next(each for each in site.boreholes if each.id == keys.borehole)
            borehole = borehole.model_copy(update={"method": "jra"})
            usual_m = summaries[borehole.id].period.mean if borehole.id in summaries else None
            depth_m = water[0] if usual_m is None else min(water[0], round(usual_m, 2))
            moderate = design_motion(keys.model_copy(update={"motion": "moderate"}))
            with suppress(UserError):  # the levee's topic reports a log that this method cannot assess
                reaches[levee.id] = reach_of(ground_of(site, borehole, moderate), keys, depth_m)
                lowest_fl[levee.id] = lowest_compacted_fl(ground_of(site, borehole, design_motion(keys)), keys, depth_m)
    return reaches, lowest_fl
