"""Putting stored readings right. Each call records one signed amendment; values, alerts and fits then follow it."""

from collections.abc import Callable, Iterable
from datetime import datetime, timedelta

import numpy as np

from groundwatch.analysis.drift import checked_value
from groundwatch.analysis.flags import Flag
from groundwatch.analysis.quality import NO_TRACK, Track
from groundwatch.errors import Place, UserError
from groundwatch.ingest.amendments import Action, Amended, Amendment, Amendments
from groundwatch.ingest.derivation.tracks import ALL_TIME, read_tracks
from groundwatch.ingest.dips import dip_series
from groundwatch.ingest.journal import Span
from groundwatch.ingest.messages import Reading
from groundwatch.monitor.entry import hand_readings
from groundwatch.monitor.monitor import Monitor
from groundwatch.site import Sensor, Text
from groundwatch.site.signature import Signature
from groundwatch.site.times import DAY, MILLISECOND, for_people, from_ms, to_ms
from groundwatch.store import RAW, VALUES


def correct(
    monitor: Monitor,
    sensor_id: str,
    time: datetime,
    value: float,
    signature: Signature,
    within: timedelta = timedelta(minutes=1),
    by_hand: bool | None = None,
    is_levelled: bool = False,
) -> Amendment:
    """Put a value, in the unit that `enter` takes, in place of the reading at `time` or the only one `within` it.

    Where there is a hand check as well as a logger's reading, the check is meant, unless `by_hand` is False.
    `is_levelled` takes a gauge's check in millimetres.
    """
    sensor = hand_readings.measured_sensor(monitor.site, sensor_id)
    span = Span(to_ms(time), to_ms(time + within - MILLISECOND))

    def readings() -> list[Amended]:
        series, found = _chosen(monitor, sensor, span, is_levelled or by_hand, Place(key="--at"), checks_first=True)
        is_exact = found.times_ms[0] == span.start_ms and within < DAY  # a date does not mean its midnight
        if len(found.times_ms) > 1 and not is_exact:
            times = ", ".join(from_ms(ms).astimezone(monitor.site.tz).isoformat() for ms in found.times_ms[:5].tolist())
            several = Text(
                f"{sensor.id} has several readings then. Give the exact time, such as {times}.",
                f"{sensor.id} には該当する計測値が複数あります。正確な時刻を指定してください（{times} など）。",
            )
            raise UserError(several, Place(key="--at"))
        time_ms, original = int(found.times_ms[0]), float(found.values[0])
        hand_readings.check_value(monitor.site, sensor, time_ms, value, is_levelled)
        if series != sensor.id:
            check = value if is_levelled else hand_readings.as_check(monitor.site, sensor, time_ms, value)
            return [Amended(series, time_ms, original, check)]
        if not hand_readings.is_dipped(sensor):
            return [Amended(series, time_ms, original, value)]
        depths_m = read_tracks(monitor.store, VALUES, Span(time_ms, time_ms), [sensor.id]).get(sensor.id, found).values
        return [Amended(series, time_ms, round(depths_m[0] - checked_value(sensor, time_ms, 0), 9), value, True)]

    return _amend(monitor, lambda book: book.add(Action.CORRECT, signature, monitor.clock(), readings()))


def withdraw(
    monitor: Monitor,
    sensor_id: str,
    since: datetime,
    until: datetime | None,
    signature: Signature,
    by_hand: bool | None = None,
) -> Amendment:
    """The readings that are stored by now stop counting.

    Hand checks do so instead if asked, if there are no others, or if only their minute is given.
    """
    sensor = hand_readings.measured_sensor(monitor.site, sensor_id)
    span = _span(since, until)
    if span.end_ms < span.start_ms:
        raise UserError(
            Text("it is before --since. Swap the two.", "--since より前です。入れ替えてください。"),
            Place(key="--until"),
        )

    is_one_time = until is not None and until - since < timedelta(minutes=1)

    def readings() -> list[Amended]:
        series, found = _chosen(monitor, sensor, span, by_hand, Place(key="--since"), checks_first=is_one_time)
        if not len((standing := found.good).times_ms):
            raise UserError(
                Text(
                    f"Those readings of {sensor.id} are withdrawn already.",
                    f"{sensor.id} のその計測値はすでに棄却されています。",
                )
            )
        pairs = zip(standing.times_ms.tolist(), standing.values.tolist(), strict=True)
        return [Amended(series, time_ms, value, None) for time_ms, value in pairs]

    return _amend(monitor, lambda book: book.add(Action.WITHDRAW, signature, monitor.clock(), readings()))


def checks_left(monitor: Monitor, sensor_id: str, since: datetime, until: datetime | None) -> int:
    """How many of a sensor's hand checks in that period count."""
    series, span = dip_series(sensor_id), _span(since, until)
    raw = read_tracks(monitor.store, RAW, span, [series]).get(series, NO_TRACK)
    return len(as_amended(monitor, series, span, raw).good.times_ms)


def replace(
    monitor: Monitor, origin: str, conflicts: Iterable[tuple[Reading, float]], signature: Signature
) -> Amendment | None:
    """Each reading takes the place of the stored value that is given with it. None if there are none.

    `conflicts` is read once, while the journal is locked, so it must be quick to give.
    """
    amended = (Amended(sensor, time_ms, stored, value) for (sensor, time_ms, value), stored in conflicts)
    origin = origin.encode(errors="replace").decode()
    return monitor.amend(lambda book: book.add(Action.REPLACE, signature, monitor.clock(), amended, origin))


def undo(monitor: Monitor, number: int, signature: Signature) -> Amendment:
    def record(book: Amendments) -> Amendment:
        if (amendment := book.get(number)) is None:
            raise UserError(
                Text(
                    f"No amendment has the id {number}. 'groundwatch amendments' lists them.",
                    f"id が {number} の修正はありません。'groundwatch amendments' で一覧を確認してください。",
                )
            )
        if amendment.undone_by:
            raise UserError(
                Text(
                    f"Amendment {number} was undone already, by {amendment.undone_by}.",
                    f"修正 {number} は、修正 {amendment.undone_by} ですでに取り消されています。",
                )
            )
        if amendment.undoes:
            raise UserError(
                Text(
                    f"Amendment {number} is itself an undo. Make amendment {amendment.undoes} again instead.",
                    f"修正 {number} は取り消しの記録です。修正 {amendment.undoes} と同じ修正をやり直してください。",
                )
            )
        return book.undo(amendment, signature, monitor.clock())

    return _amend(monitor, record)


def _span(since: datetime, until: datetime | None) -> Span:
    return Span(to_ms(since), to_ms(until) if until else ALL_TIME.end_ms)


def _amend(monitor: Monitor, record: Callable[[Amendments], Amendment | None]) -> Amendment:
    amendment = monitor.amend(record)
    assert amendment  # each of these has found its readings, or has said why not
    return amendment


def _chosen(
    monitor: Monitor, sensor: Sensor, span: Span, by_hand: bool | None, place: Place, checks_first: bool
) -> tuple[str, Track]:
    """The series that is meant, with its readings in the span as they now count."""
    own, checks = sensor.id, dip_series(sensor.id)
    names = {None: [checks, own] if checks_first else [own, checks], True: [checks], False: [own]}[by_hand]
    found = read_tracks(monitor.store, RAW, span, names)
    if (series := next((name for name in names if name in found), None)) is None:
        raise UserError(_absent(monitor, sensor, span, names), place)
    return series, as_amended(monitor, series, span, found[series])


def as_amended(monitor: Monitor, series: str, span: Span, raw: Track) -> Track:
    times_ms, values, flags = raw
    values, flags = values.copy(), flags.copy()
    for time_ms, amended in Amendments(monitor.journal).in_force({series: span}).get(series, {}).items():
        if (index := times_ms.searchsorted(time_ms)) == len(times_ms) or times_ms[index] != time_ms:
            continue  # the store has lost it
        if amended.value is None:
            flags[index] = Flag.WITHDRAWN.value
        elif not amended.is_dip:
            values[index] = amended.value
    return Track(times_ms, values, flags)


def _absent(monitor: Monitor, sensor: Sensor, span: Span, names: list[str]) -> Text:
    reach_ms = 3 * sensor.stale_after // MILLISECOND
    near = read_tracks(monitor.store, RAW, Span(span.start_ms - reach_ms, span.start_ms + reach_ms), names)
    times_ms = np.concatenate([track.times_ms for track in (NO_TRACK, *near.values())]).tolist()
    nearest = sorted(sorted(times_ms, key=lambda time_ms: abs(time_ms - span.start_ms))[:2])
    shown = ", ".join(for_people(from_ms(time_ms), monitor.site.tz) for time_ms in nearest)
    absent = Text(f"{sensor.id} has no stored reading then.", f"{sensor.id} には、その日時の計測値がありません。")
    hint = Text(f" The nearest: {shown}.", f"近いのは {shown} です。")
    return absent + (hint if nearest else Text(" Check the time.", "日時を確認してください。"))
