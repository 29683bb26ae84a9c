"""Points that are lost (亡失) and set again (再設). Each is a revision, so the series goes on from where it was."""

import logging
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from math import dist, inf
from typing import Any, Literal, NamedTuple

import numpy as np

from groundwatch.analysis.settlement.resetting import reset_step_mm
from groundwatch.errors import UserError
from groundwatch.ingest.amendments import Amendment
from groundwatch.ingest.levelling.sheet import Sheet
from groundwatch.monitor.levelling.site_keys import put_dated
from groundwatch.monitor.levelling.surveys import Surveys, levelled_points
from groundwatch.monitor.site_data import SiteData
from groundwatch.monitor.site_versions import edit_site
from groundwatch.site import Sensor, Site, Text
from groundwatch.site.places import plan_metres
from groundwatch.site.signature import Signature
from groundwatch.site.times import from_ms, to_ms

SURVEYS_USED = 8  # on each side of a gap
FOUND_AGAIN_MM = 2.0  # a smaller step is the old point, levelled once more
CLEAR_STEP_MM = 10.0

_SAID = {
    "lost": Text("{point} is lost from {day}", "{point} は {day} から亡失"),
    "reset": Text(
        "{point} was set again by {day}, {size:.1f} mm {way} as estimated from the other points; its series goes on",
        "{point} は {day} に再設（他の測点から推定して {size:.1f} mm {way}位置）。沈下量は引き継ぎます",
    ),
    "tied": Text(
        "{point} was set again by {day}, {size:.1f} mm {way} as measured; its series goes on",
        "{point} は {day} に再設（実測で {size:.1f} mm {way}位置）。沈下量は引き継ぎます",
    ),
}

log = logging.getLogger(__name__)


class Mark(NamedTuple):
    point: str
    start_ms: int
    mark: Literal["lost", "reset", "tied"]
    step_m: float | None = None

    def keys(self, reason: str) -> dict[str, object]:
        return {"mark": self.mark, **({} if self.step_m is None else {"step_m": self.step_m}), "reason": reason}

    def said(self, site: Site) -> Text:
        step_m, day = self.step_m or 0, from_ms(self.start_ms).astimezone(site.tz).date()
        way = Text("higher", "高い") if step_m > 0 else Text("lower", "低い")
        return _SAID[self.mark].format(point=self.point, day=day, size=1000 * abs(step_m), way=way)


def marks_of(point: Sensor) -> list[Mark]:
    return [Mark(point.id, to_ms(each.start), each.mark, each.step_m) for each in point.revisions if each.mark]


def new_marks(sheet: Sheet, before: Surveys, after: Surveys) -> list[Mark]:
    """What a sheet adds to the site's marks, and estimates that its reissued heights outdate."""
    points, found = levelled_points(after.site), list[Mark]()
    said: dict[str, dict[int, tuple[str | None, float | None]]] = {}
    for (name, time_ms), entry in sorted(sheet.entries.items()):
        if entry.mark or entry.elevation_m is None:
            said.setdefault(name, {})[time_ms] = entry.mark, entry.step_m
    for point in points:
        found += _new_marks(point, said.get(point.id, {}), sheet, after)
    resets = {(each.point, each.start_ms) for each in found if each.mark != "lost"}
    found = [
        each._replace(step_m=estimated_step_m(after, each.point, each.start_ms, resets))
        if each.mark == "reset"
        else each
        for each in found
    ]
    estimated = [each for point in points for each in marks_of(point) if each.mark == "reset"]
    touched = [each for each in estimated if each.step_m is None or _beside(before, each) != _beside(after, each)]
    return [*found, *_outdated(after, touched, resets)]


def renew_estimates(data: SiteData, amendment: Amendment) -> None:
    """A step that was estimated from a mistyped height would outlast that height's correction."""
    points = [data.site.sensor[name] for name in amendment.sensors if name in data.site.sensor]
    if not (estimated := [each for point in points for each in marks_of(point) if each.mark == "reset"]):
        return
    marks, site = list(_outdated(Surveys.stored(data), estimated)), data.site

    def change(document: Any) -> None:
        for each in marks:
            (own,) = (one for one in site.sensor[each.point].revisions if to_ms(one.start) == each.start_ms)
            put_dated(document, site, each.point, "revisions", each.start_ms, each.keys(own.reason))

    try:
        if marks:
            edit_site(data, change, Signature(amendment.name, amendment.reason))
    except UserError as error:  # the amendment stands
        log.warning("%s, but the site file keeps its step: %s", "; ".join(each.said(site).en for each in marks), error)


def _beside(surveys: Surveys, mark: Mark) -> list[float]:
    """The point's heights on either side of its step."""
    times_ms = list(surveys.times_ms.get(mark.point, {}).values())
    gap = bisect_left(times_ms, mark.start_ms)
    return [surveys.values[mark.point, time_ms] for time_ms in times_ms[gap - 1 : gap + 1] if gap]


def _outdated(surveys: Surveys, marks: Iterable[Mark], pending: set[tuple[str, int]] | None = None) -> Iterator[Mark]:
    for mark in marks:
        if mark.step_m is None or len(_beside(surveys, mark)) == 2:
            step_m = estimated_step_m(surveys, mark.point, mark.start_ms, pending)
            if mark.step_m is None or 1000 * abs(step_m - mark.step_m) > FOUND_AGAIN_MM:
                yield mark._replace(step_m=step_m)


def _new_marks(
    point: Sensor, said: dict[int, tuple[str | None, float | None]], sheet: Sheet, surveys: Surveys
) -> Iterator[Mark]:
    """Gap by gap: each lies between two of the point's heights, or after its last."""
    times_ms = list(surveys.times_ms.get(point.id, {}).values())
    lost = [time_ms for time_ms, (mark, _) in said.items() if mark and time_ms not in times_ms]
    steps = {bisect_left(times_ms, time_ms): step_m for time_ms, (mark, step_m) in said.items() if mark == "reset"}
    revised = [(bisect_left(times_ms, to_ms(each.start)), each) for each in point.revisions]
    settled = {gap for gap, each in revised if each.mark != "lost" and each.changes}
    blanks = [time_ms for time_ms in said if time_ms not in times_ms]
    for mark, since_ms in sorted(sheet.remarks.get(point.id, ()), key=lambda each: (each[0], each[1] or inf)):
        if mark == "lost":
            gap = bisect_left(times_ms, since_ms or max(blanks, default=0))
            in_gap = [each for each in blanks if each >= (since_ms or 0) and bisect_left(times_ms, each) == gap]
            lost += in_gap[:1] or [each for each in blanks if since_ms and bisect_left(times_ms, each) == gap + 1][:1]
            continue
        # A month may begin before the old point's last survey. With no date at all, only a clear step will do.
        first = bisect_left(times_ms, since_ms or 0)
        gaps = range(max(first, 1), min(first + 2, len(times_ms)) if since_ms else len(times_ms))
        if (first or not since_ms) and not {*settled, *steps, *(bisect_left(times_ms, ms) for ms in lost)} & set(gaps):
            sizes = {gap: 1000 * abs(estimated_step_m(surveys, point.id, times_ms[gap])) for gap in gaps}
            if sizes and sizes[gap := max(sizes, key=sizes.__getitem__)] >= (0 if since_ms else CLEAR_STEP_MM):
                steps[gap] = None
    was_lost = {gap + (to_ms(each.start) in times_ms) for gap, each in revised if each.mark == "lost"}
    for time_ms in sorted(lost):
        if (gap := bisect_left(times_ms, time_ms)) and gap not in was_lost | settled:
            was_lost.add(gap)
            yield Mark(point.id, time_ms, "lost")
    earlier = {to_ms(each.start) for each in point.revisions if each.mark in ("reset", "tied")}
    for gap in sorted((was_lost | steps.keys()) - settled):
        if 0 < gap < len(times_ms):
            # Sheets go on calling a point 再設 long after. Taken each time, that would hide its settlement.
            if gap not in was_lost and steps[gap] is None and any(each < times_ms[gap] for each in earlier):
                step_m = estimated_step_m(surveys, point.id, times_ms[gap], {(point.id, each) for each in earlier})
                if 1000 * abs(step_m) < CLEAR_STEP_MM:
                    continue
            earlier.add(times_ms[gap])
            yield Mark(point.id, times_ms[gap], "reset" if steps.get(gap) is None else "tied", steps.get(gap))


def estimated_step_m(surveys: Surveys, name: str, start_ms: int, pending: set[tuple[str, int]] | None = None) -> float:
    """Of a point that was set again just before this time. `pending` are resets that the site does not hold yet."""
    site, own_m = surveys.site, surveys.row(name)

    def breaks_ms(point: Sensor) -> list[int]:
        own = [to_ms(each.start) for each in point.revisions if each.mark != "lost"]
        return own + [time_ms for other, time_ms in pending or () if other == point.id]

    breaks = breaks_ms(site.sensor[name])
    first_ms = max((each for each in breaks if each < start_ms), default=-inf)
    end_ms = min((each for each in breaks if each > start_ms), default=inf)
    own = {number: time_ms for number, time_ms in surveys.times_ms.get(name, {}).items() if np.isfinite(own_m[number])}
    before = [number for number, time_ms in own.items() if first_ms <= time_ms < start_ms][-SURVEYS_USED:]
    after = [number for number, time_ms in own.items() if start_ms <= time_ms < end_ms][:SURVEYS_USED]
    if not (before and after):
        return 0.0
    places = plan_metres(site.positions)
    others = sorted(
        (
            point
            for point in levelled_points(site)
            if point.id != name and not point.benchmark
            if not any(own[before[0]] < each <= own[after[-1]] for each in breaks_ms(point))
        ),
        key=lambda point: (
            dist(places[name], places[point.id]) if places.keys() >= {name, point.id} else inf,
            point.zone != site.sensor[name].zone,
        ),
    )
    others_m = np.array([surveys.row(point.id) for point in others]).reshape(len(others), len(own_m))
    if not np.isfinite(others_m[:, before + after]).all(axis=1).any():
        before, after = before[-1:], after[:1]
    step_mm = reset_step_mm(1000 * own_m[before + after], 1000 * others_m[:, before + after], len(before))
    return round(step_mm / 1000, 4) if abs(step_mm) > FOUND_AGAIN_MM else 0.0
