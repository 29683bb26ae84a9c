"""What a person does about benchmarks and lost points. Each is one signed edit of the site file, and can be undone."""

from collections.abc import Callable, Collection
from typing import Any

from groundwatch.errors import Place, UserError
from groundwatch.ingest.amendments import Action, Amended, Amendment, Amendments
from groundwatch.ingest.journal import Span
from groundwatch.ingest.levelling.sheet import Entry, Sheet
from groundwatch.monitor.amended import retract_alerts
from groundwatch.monitor.entry.importing import import_readings
from groundwatch.monitor.levelling.importing import survey_of
from groundwatch.monitor.levelling.marks import Mark, estimated_step_m, marks_of
from groundwatch.monitor.levelling.noticing import Moved, moved_benchmarks
from groundwatch.monitor.levelling.site_keys import put_dated
from groundwatch.monitor.levelling.surveys import Surveys, metres_in_unit
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.site_versions import edit_site
from groundwatch.site import Sensor, Text
from groundwatch.site.signature import Signature
from groundwatch.site.times import to_ms

MOST_CORRECTION_M = 1.0

_NO_POINT = Text("Choose one from the list.", "一覧から選んでください。")
_NOT_LEVELLED = Text(
    "{point} was not levelled in the survey of {day}. Choose a survey that has it, or add its height to that one.",
    "{day} の測量には {point} の標高がありません。標高のある回を選ぶか、その回に標高を追加してください。",
)
_FAR = Text(
    "{point} was levelled at {levelled:.3f} m then. Give its right height in T.P. m, not the shift.",
    "{point} のその回の観測値は {levelled:.3f} m です。補正量ではなく、正しい標高（T.P. m）を入力してください。",
)
_NONE_FOLLOW = Text(
    "No point would change: there is none, or each is relative to a reference point that removes this already.",
    "補正の対象になる測点がありません。測点がないか、すべて別の参照点で補正済みです。",
)
_GONE = Text("It is not there any more. Reload the page.", "すでに取り消されています。ページを再読み込みしてください。")
_TAKEN = Text("Give a name that no point has yet.", "まだ使われていない名前を入力してください。")
_NOTHING_BEFORE = Text(
    "{point} has no height before that. Choose a later survey.",
    "{point} にはそれより前の標高がありません。後の回を選んでください。",
)
_HAS_HEIGHT = Text(
    "{point} has a height in that survey. Choose the first without one, or say that it was set again.",
    "{point} にはその回の標高があります。標高のない最初の回を選ぶか、再設を選んでください。",
)
_REVISED = Text(
    "{point} has a revision of its own at that time. Change it in the site's settings.",
    "{point} にはその日時の改訂がすでにあります。サイト設定で変更してください。",
)


def moved(monitor: Monitor) -> list[Moved]:
    return moved_benchmarks(monitor.history())


def correct(
    monitor: Monitor, name: str, start_ms: int, elevation_m: float, signature: Signature, zone: str | None = None
) -> None:
    """From that survey on, hold a benchmark at its right height. Its correction replaces any other of that survey."""
    site, surveys = monitor.site, Surveys.stored(monitor)
    if not _point(monitor, name).benchmark:
        raise UserError(_NO_POINT, Place(key="point"))
    levelled_m = surveys.values[name, _time_in(surveys, name, start_ms)]
    if not abs(levelled_m - elevation_m) <= MOST_CORRECTION_M:
        raise UserError(_FAR.format(point=name, levelled=levelled_m), Place(key="height"))
    followers = [
        point.id
        for point in site.sensors
        if point.is_levelled and zone in (None, point.zone)
        if not point.relative_to or site.sensor[point.relative_to].benchmark
    ]
    if all(site.sensor[each].benchmark or each in site.dependents for each in followers):
        raise UserError(_NONE_FOLLOW)

    def change(document: Any) -> None:
        for other in site.sensors:
            if any(to_ms(hold.start) == start_ms and hold.zone == zone for hold in other.held):
                put_dated(document, site, other.id, "held", start_ms, None, zone)
        keys = {"elevation_m": elevation_m, **({"zone": zone} if zone else {}), "reason": signature.reason}
        put_dated(document, site, name, "held", start_ms, keys, zone)

    _edit(monitor, change, signature, followers, start_ms)


def undo_correction(monitor: Monitor, name: str, start_ms: int, signature: Signature, zone: str | None = None) -> None:
    site = monitor.site
    if not any((to_ms(hold.start), hold.zone) == (start_ms, zone) for hold in _point(monitor, name).held):
        raise UserError(_GONE)
    followers = [point.id for point in site.dependents.get(name, ())]
    _edit(monitor, lambda doc: put_dated(doc, site, name, "held", start_ms, None, zone), signature, followers, start_ms)


def add_given(monitor: Monitor, name: str, elevation_m: float, signature: Signature) -> None:
    """A benchmark that the sheets do not list, at the height from which every stored survey was computed."""
    if not name or name in monitor.site.points:
        raise UserError(_TAKEN, Place(key="point"))
    entries = {(name, start_ms): Entry(elevation_m) for start_ms in Surveys.stored(monitor).starts_ms}
    survey = survey_of(monitor, Sheet(entries, {name: elevation_m}))
    survey.apply(monitor, signature, name)
    import_readings(monitor, name, survey.readings)


def mark_lost(monitor: Monitor, name: str, start_ms: int | None, signature: Signature) -> None:
    """From a survey, or from now. If it has been levelled since, it was set again."""
    surveys, point = Surveys.stored(monitor), _point(monitor, name)
    start_ms = start_ms or to_ms(monitor.clock().replace(microsecond=0))
    times_ms = surveys.times_ms.get(name, {})
    if start_ms in surveys.starts_ms and surveys.number(start_ms) in times_ms:
        raise UserError(_HAS_HEIGHT.format(point=name), Place(key="survey"))
    if not any(each < start_ms for each in times_ms.values()):
        raise UserError(_NOTHING_BEFORE.format(point=name), Place(key="survey"))
    _put_marks(monitor, point, survey_of(monitor, Sheet({(name, start_ms): Entry(mark="lost")})).marks, signature)


def mark_reset(monitor: Monitor, name: str, start_ms: int, step_mm: float | None, signature: Signature) -> None:
    """That survey was the first of the new point. Without a measured step, the other points tell it."""
    surveys, point = Surveys.stored(monitor), _point(monitor, name)
    if (time_ms := _time_in(surveys, name, start_ms)) == min(surveys.times_ms[name].values()):
        raise UserError(_NOTHING_BEFORE.format(point=name), Place(key="survey"))
    step_m = estimated_step_m(surveys, name, time_ms) if step_mm is None else round(step_mm / 1000, 6)
    _put_marks(monitor, point, [Mark(name, time_ms, "reset" if step_mm is None else "tied", step_m)], signature)


def undo_mark(monitor: Monitor, name: str, start_ms: int, signature: Signature) -> None:
    """A point that was not set again after all was not lost before that either."""
    marks = marks_of(_point(monitor, name))
    if (index := next((n for n, each in enumerate(marks) if each.start_ms == start_ms), None)) is None:
        raise UserError(_GONE)
    undone = [marks[index], *(each for each in marks[:index][-1:] if each.mark == "lost")]

    def change(document: Any) -> None:
        for each in undone:
            put_dated(document, monitor.site, name, "revisions", each.start_ms, None)

    _edit(monitor, change, signature, [name], start_ms)


def withdraw_survey(monitor: Monitor, start_ms: int, signature: Signature) -> Amendment | None:
    """All of its heights, as one amendment."""

    def record(book: Amendments) -> Amendment | None:
        surveys, sensors = Surveys.stored(monitor), monitor.site.sensor
        readings = [
            Amended(name, time_ms, round(height_m / metres_in_unit(sensors[name], time_ms), 9), None)
            for (name, time_ms), height_m in surveys.values.items()
            if surveys.number(time_ms) == _number(surveys, start_ms)
        ]
        return book.add(Action.WITHDRAW, signature, monitor.clock(), readings)

    return monitor.amend(record)


def _point(monitor: Monitor, name: str) -> Sensor:
    if name not in monitor.site.sensor or not monitor.site.sensor[name].is_levelled:
        raise UserError(_NO_POINT, Place(key="point"))
    return monitor.site.sensor[name]


def _number(surveys: Surveys, start_ms: int) -> int:
    if start_ms not in surveys.starts_ms:
        raise UserError(_NO_POINT, Place(key="survey"))
    return surveys.number(start_ms)


def _time_in(surveys: Surveys, name: str, start_ms: int) -> int:
    if (time_ms := surveys.times_ms.get(name, {}).get(number := _number(surveys, start_ms))) is None:
        raise UserError(_NOT_LEVELLED.format(point=name, day=surveys.day(number)), Place(key="survey"))
    return time_ms


def _put_marks(monitor: Monitor, point: Sensor, marks: list[Mark], signature: Signature) -> None:
    if {to_ms(each.start) for each in point.revisions if not each.mark} & {each.start_ms for each in marks}:
        raise UserError(_REVISED.format(point=point.id))

    def change(document: Any) -> None:
        for each in marks:
            put_dated(document, monitor.site, each.point, "revisions", each.start_ms, each.keys(signature.reason))

    if marks:
        _edit(monitor, change, signature, [point.id], min(each.start_ms for each in marks))


def _edit(
    monitor: Monitor, change: Callable[[Any], None], signature: Signature, names: Collection[str], start_ms: int
) -> None:
    """The values follow the edit. Fits and alerts then follow the values, as they do an amendment's."""

    def follow(_: Amendments) -> None:
        spans = dict.fromkeys(names, Span(start_ms, max(to_ms(monitor.clock()), start_ms)))
        monitor.fits.forget(set(names))
        edit = Amendment(0, monitor.clock(), *signature, Action.CORRECT, "", None, None, spans, 0)
        retract_alerts(monitor, edit, monitor.findings_at)

    if edit_site(monitor, change, signature):
        monitor.amend(follow)
        if monitor.last_cycle:
            monitor.analyse()
