"""A survey, from a sheet or a form: its readings, and what the site file must learn before they are stored."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median
from typing import Any

from groundwatch.errors import UserError
from groundwatch.ingest.files.recording import Options, listing
from groundwatch.ingest.files.source import Source
from groundwatch.ingest.levelling.sheet import Entry, Sheet, read_sheet
from groundwatch.ingest.messages import Reading
from groundwatch.monitor.levelling.marks import Mark, marks_of, new_marks
from groundwatch.monitor.levelling.redating import misdated
from groundwatch.monitor.levelling.site_keys import add_benchmark, put_dated
from groundwatch.monitor.levelling.surveys import Heights, Surveys, levelled_points, metres_in_unit
from groundwatch.monitor.site_data import SiteData
from groundwatch.monitor.site_versions import edit_site
from groundwatch.site import Site, Text
from groundwatch.site.signature import Signature
from groundwatch.site.times import from_ms, to_ms

ROUNDING_M = 0.0011
NEARLY_ALL = 0.9
JUMP_MM = 10.0

_SUMMARY = Text(
    "level surveys: {surveys}, of {points} points, {first} to {last}",
    "水準測量 {surveys} 回、{points} 点（{first}〜{last}）",
)
_BENCHMARKS = Text("added as benchmarks: {names}", "基準点として登録します: {names}")
_CARRIED = Text(
    "the survey of {day} is reissued {mm:+.1f} mm as a whole, so the points left out of the sheet go too: {names}",
    "{day} の成果は全体が {mm:+.1f} mm 改算されているため、表にない測点も同じだけ改めます: {names}",
)
_LEFT_BEHIND = Text(
    "the survey of {day} is reissued {mm:+.1f} mm as a whole, but not its reference {point}, so that movement would be "
    "removed twice. Give {point} its recomputed height, or leave its row out.",
    "{day} の成果は全体が {mm:+.1f} mm 改算されていますが、基準点 {point} は元のままで、二重に補正されてしまいます。"
    "{point} を改算後の標高にするか、その行を除いてください。",
)
_NOT_LEVELLED = Text(
    "the survey of {day} leaves out {point}, which is held, so it is corrected as the survey before was. If it was "
    "computed from {point}'s right height already, add that row",
    "{day} の成果には固定している基準点 {point} がないため、前回と同じ補正を行います。すでに正しい標高から計算された"
    "成果であれば、{point} の行を追加してください",
)
_JUMPS = Text(
    "far from what the other points did, and counted as settlement: {names}. Check for a typing error, or a point "
    "that was set again",
    "他の測点と大きく違う沈下量があります: {names}。誤記や再設でないか確認してください",
)
_NOT_ADDED = Text(
    "left out, as the site file is read-only and these benchmarks cannot be added to it: {names}",
    "サイト設定ファイルが読み取り専用で基準点を登録できないため、除きました: {names}",
)
_NOT_MARKED = Text(
    "the site file is read-only. Add {{ {keys} }} to the revisions of {point}",
    "サイト設定ファイルが読み取り専用です。{point} の revisions に {{ {keys} }} を追加してください",
)
_WAITING = Text(
    ", and import this again: its heights from then on are left out, as the step would count as settlement",
    "。段差が沈下量になってしまうため、それ以降の標高は除きました。追加してから、もう一度取り込んでください",
)
_FROM = Text("Level survey: {origin}", "水準測量: {origin}")


@dataclass(frozen=True)
class Survey:
    """One survey or several, checked in full, of which nothing is stored yet."""

    readings: list[Reading]  # in order of time
    notes: list[Text]
    benchmarks: dict[str, float]
    marks: list[Mark]
    misdated: Sequence[Reading] = ()  # stored under another date, and withdrawn by a replacement

    def apply(self, data: SiteData, signature: Signature, origin: str) -> None:
        """Call it before storing the readings, so that a point's new height never counts as settlement."""
        reason = signature.reason or _FROM.format(origin=origin)[data.site.site.language]

        def change(document: Any) -> None:
            for name, elevation_m in self.benchmarks.items():
                add_benchmark(document, data.site, name, elevation_m)
            for mark in self.marks:
                put_dated(document, data.site, mark.point, "revisions", mark.start_ms, mark.keys(reason))

        if self.benchmarks or self.marks:
            edit_site(data, change, signature._replace(reason=reason))


def read_survey(data: SiteData, source: Source, options: Options, replace: bool = False) -> Survey | None:
    """None if the file is no table of levelled heights."""
    sheet = read_sheet(data.site, source.grids, options, data.clock()) if levelled_points(data.site) else None
    return survey_of(data, sheet, replace, is_file=True) if sheet else None


def survey_of(data: SiteData, sheet: Sheet, replaces: bool = False, is_file: bool = False) -> Survey:
    """A file may give a stored survey another date, and goes in as far as it can if the site file is read-only."""
    site, before = data.site, Surveys.stored(data)
    entries: dict[tuple[str, int], Entry] = {
        (name, before.on_day_of(name, time_ms)): entry for (name, time_ms), entry in sheet.entries.items()
    }
    given = {key: entry.elevation_m for key, entry in entries.items() if entry.elevation_m is not None}
    notes = [*_summary(Surveys(site, given)), *sheet.notes]
    if replaces:
        given |= _carried_along(before, given, notes)
    former = misdated(before, given, replaces, notes) if is_file else {}
    kept = {key: height_m for key, height_m in before.values.items() if not (replaces and key in former)}
    after = Surveys(site, {**kept, **given} if replaces else {**given, **kept})
    marks = new_marks(replace(sheet, entries=entries), before, after)
    notes += [*(mark.said(site) for mark in marks), *_without_benchmark(site, before, after)]
    notes += _jumps(before, after, marks)
    if is_file and _is_read_only(data):
        return Survey(
            _readings(site, _without_edits(site, given, marks, notes)), notes, {}, [], _readings(site, former)
        )
    if sheet.benchmarks:
        notes.insert(1, _BENCHMARKS.format(names=listing(list(sheet.benchmarks))))
    return Survey(_readings(site, given), notes, sheet.benchmarks, marks, _readings(site, former))


def _readings(site: Site, heights: Heights) -> list[Reading]:
    return [
        Reading(name, time_ms, round(heights[name, time_ms] / metres_in_unit(site.sensor.get(name), time_ms), 9))
        for name, time_ms in sorted(heights, key=lambda key: key[::-1])
    ]


def _is_read_only(data: SiteData) -> bool:
    file = data.site_file.resolve()
    return not (file.stat().st_mode & 0o222 and os.access(file, os.W_OK) and os.access(file.parent, os.W_OK))


def _without_edits(site: Site, given: Heights, marks: list[Mark], notes: list[Text]) -> Heights:
    """The heights that are right under the site file as it is."""
    if unknown := sorted({name for name, _ in given} - site.sensor.keys()):
        notes.append(_NOT_ADDED.format(names=listing(unknown)))
    stepped_ms: dict[str, int] = {}
    for mark in marks:
        start = from_ms(mark.start_ms).astimezone(site.tz).replace(tzinfo=None).isoformat()
        keys = ", ".join([f"start = {start}", *(f"{key} = {value!r}" for key, value in mark.keys("survey").items())])
        notes.append(_NOT_MARKED.format(keys=keys, point=mark.point))
        if mark.step_m and mark.start_ms not in {each.start_ms for each in marks_of(site.sensor[mark.point])}:
            stepped_ms.setdefault(mark.point, mark.start_ms)
            notes[-1] += _WAITING
    return {
        (name, time_ms): height_m
        for (name, time_ms), height_m in given.items()
        if name not in unknown and time_ms < stepped_ms.get(name, time_ms + 1)
    }


def _summary(given: Surveys) -> Iterator[Text]:
    if count := len(given.starts_ms):
        yield _SUMMARY.format(surveys=count, points=len(given.times_ms), first=given.day(0), last=given.day(-1))


def _carried_along(before: Surveys, given: Heights, notes: list[Text]) -> Heights:
    """A survey that is recomputed from another height moves as a whole, with the points that its sheet omits."""
    site, carried = before.site, dict[tuple[str, int], float]()
    references = {name for point in site.sensors for name in point.references}
    for number in range(len(before.starts_ms)):
        keys = [(name, times[number]) for name, times in before.times_ms.items() if number in times]
        shifts_m = {key[0]: given[key] - before.values[key] for key in keys if key in given}
        points = [name for name, _ in keys if name not in references and not site.sensor[name].benchmark]
        listed = [shifts_m[name] for name in points if name in shifts_m]
        if len(listed) < 2 or abs(shift_m := median(listed)) < ROUNDING_M:
            continue
        alike = {name for name, each in shifts_m.items() if abs(each - shift_m) < min(ROUNDING_M, abs(shift_m) / 2)}
        # A part of the points may have been wrong alone, unless a benchmark moves with them.
        if len(alike.intersection(points)) < NEARLY_ALL * len(listed if alike.difference(points) else points):
            continue
        fields = {"day": before.day(number), "mm": 1000 * shift_m}
        if left := [name for name in references if abs(shifts_m.get(name, shift_m)) < ROUNDING_M]:
            raise UserError(_LEFT_BEHIND.format(point=min(left), **fields))
        if omitted := [key for key in keys if key not in given]:
            carried |= {key: round(before.values[key] + shift_m, 6) for key in omitted}
            notes.append(_CARRIED.format(names=listing([name for name, _ in omitted]), **fields))
    return carried


def _jumps(before: Surveys, after: Surveys, marks: list[Mark]) -> list[Text]:
    """New heights that are far from what the other points did, and that no revision explains."""
    explained = {(each.point, each.start_ms) for each in marks}
    changes_mm: dict[int, dict[tuple[str, int], float]] = {}
    for name, times_ms in after.times_ms.items():
        revised_ms = [to_ms(each.start) for each in getattr(after.site.sensor.get(name), "revisions", ())]
        for last_ms, time_ms in pairwise(times_ms.values()):
            if (name, time_ms) not in explained and not any(last_ms < each <= time_ms for each in revised_ms):
                change_mm = 1000 * (after.values[name, last_ms] - after.values[name, time_ms])
                changes_mm.setdefault(after.number(time_ms), {})[name, time_ms] = change_mm
    found = [
        f"{key[0]} {after.day(number)} {change_mm:+.0f} mm"
        for number, own in sorted(changes_mm.items())
        for usual_mm in [median(own.values())]
        for key, change_mm in own.items()
        if key not in before.values and abs(change_mm - usual_mm) >= JUMP_MM + 2 * abs(usual_mm)
    ]
    return [_JUMPS.format(names=listing(found))] if found else []


def _without_benchmark(site: Site, before: Surveys, after: Surveys) -> Iterator[Text]:
    found = set()
    for name, time_ms in after.values.keys() - before.values.keys():
        holds = site.sensor[name].held_to if name in site.sensor else ()
        for hold in [each for each in holds if each.start <= from_ms(time_ms)][-1:]:
            if (number := after.number(time_ms)) not in after.times_ms.get(hold.benchmark, {}):
                found.add((number, hold.benchmark))
    return (_NOT_LEVELLED.format(day=after.day(number), point=point) for number, point in sorted(found))
