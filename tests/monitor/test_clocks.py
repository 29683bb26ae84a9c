"""Wrong clocks: noticing them from arrivals, and shifting what they dated."""

from datetime import timedelta

import pytest

from groundwatch.analysis.clock import Sending, last_error
from groundwatch.errors import UserError
from groundwatch.monitor.entry import amendments, shifting
from groundwatch.site.signature import Signature
from groundwatch.store import CURVES, VALUES
from tests.support.sites import HOUR, NOW, TRIAL, native, receive

HOUR_MS = 3_600_000
SITE = TRIAL + '[[loggers]]\nid = "logger-1"\nsensors = ["W1"]\n'
SIGNED = Signature("Sato", "clock on UTC")


@pytest.mark.parametrize(
    ("every_h", "delays_h", "fast_h"),
    [
        (1, [0, -9, -9], 9),
        (1, [0, 9, 9, 9, 9], -9),
        (1, [-0.3, -0.3], 0.3),
        (24, [-8.9, -8.9], 9),
        (24, [0.1, 0.1, 0.1, 9.1, 9.1, 9.1], -9),
        (24, [33, 33, 33], -33),
        (1, [0, -9, 0], None),  # one garbled time
        (1, [30, 20, 10, 0], None),  # a backlog
        (1, [9 - n / 4 for n in range(30)], None),  # one that a radio's duty cycle lets out slowly
        (1, [2 + n for n in range(9)], None),  # the last reading, again and again
        (1, [1.3] * 9, None),  # the last hour's mean, dated by its start
        (24, [9] * 9, None),  # yesterday's readings, each morning
        (24, [0, 9, 9, 9, 9], None),  # the same, after a test at installation
        (24, [0.5, 0.5, 0.5, 24.5, 0.5], None),  # a batch that came a day late
    ],
)
def test_a_wrong_clock_is_told_from_backlogs_and_batches(every_h, delays_h, fast_h):
    sendings = [Sending(n * every_h * HOUR_MS, round(delay * HOUR_MS)) for n, delay in enumerate(delays_h)]
    error = last_error(sendings, HOUR_MS)
    assert (error and error.fast_ms / HOUR_MS) == fast_h


def level(hours):
    return round(3.2 + (hours // 2) / 1000, 3)  # each twice, so that some shifted readings equal those they replace


def log(monitor, clock, hours, fast_h=0):
    for hour in hours:
        clock.now = NOW + hour * HOUR
        receive(monitor, native(clock.now + fast_h * HOUR, W1=level(hour)))


def good(monitor):
    rows = monitor.store.read(VALUES, sensor="W1").query("quality == 'good'")
    return {(time - NOW) // HOUR: value for time, value in zip(rows["time"], rows["value"], strict=True)}


def alerts(monitor):
    monitor.analyse()
    return [each.finding.summary.en for each in monitor.alerts.open_alerts() if each.finding.rule == "clock"]


@pytest.mark.parametrize("shifted_after", [22, 26])
@pytest.mark.parametrize(("fast_h", "side"), [(9, "fast"), (-9, "slow")])
def test_nine_hours_are_noticed_and_shifted_back(open_site, clock, fast_h, side, shifted_after):
    monitor = open_site(SITE)
    log(monitor, clock, range(10))
    assert monitor.store.read(CURVES).empty
    log(monitor, clock, range(10, 22), fast_h)
    assert alerts(monitor) == [f"The clock of logger-1 is about 9 h {side}, and has been since 2026-04-01 22:00 JST."]
    log(monitor, clock, range(22, shifted_after))  # the clock is set right

    period = NOW + (10 + fast_h) * HOUR, NOW + (21 + fast_h) * HOUR
    shifting.shift(monitor, "logger-1", *period, -fast_h * HOUR, SIGNED)
    with pytest.raises(UserError, match="no readings to shift"):
        shifting.shift(monitor, "logger-1", *period, -fast_h * HOUR, SIGNED)
    log(monitor, clock, range(shifted_after, 33))
    monitor.replay(only_rejected=False)
    assert good(monitor) == {hour: level(hour) for hour in range(33)}
    assert alerts(monitor) == []


def test_a_shift_can_be_undone_and_made_again(open_site, clock):
    monitor = open_site(SITE)
    log(monitor, clock, range(4), -1)
    before = good(monitor)
    wrong = shifting.shift(monitor, "W1", NOW - HOUR, None, -2 * HOUR, SIGNED)
    assert good(monitor) == {hour - 3: level(hour) for hour in range(4)}
    amendments.undo(monitor, wrong.id, SIGNED)
    assert good(monitor) == before
    with pytest.raises(UserError, match="in the future"):
        shifting.shift(monitor, "W1", NOW - HOUR, None, 2 * HOUR, SIGNED)
    with pytest.raises(UserError, match="fall on another"):
        shifting.shift(monitor, "W1", NOW - HOUR, NOW, 2 * HOUR, SIGNED)
    shifting.shift(monitor, "W1", NOW - 9 * HOUR, None, HOUR, SIGNED)
    assert good(monitor) == {hour: level(hour) for hour in range(4)}


def test_daily_batches_raise_nothing_until_their_clock_slips(open_site, clock):
    monitor = open_site(SITE)
    for day in range(6):
        assert alerts(monitor) == []
        clock.now = NOW + timedelta(days=day)
        hours = range(24 * day - 23, 24 * day + 1)
        receive(monitor, {"readings": [native(NOW + (n - 9 * (day > 2)) * HOUR, W1=level(n)) for n in hours]})
    assert "about 9 h slow" in alerts(monitor)[0]
    clock.now += timedelta(days=40)  # silence is no sign of a right clock
    assert alerts(monitor)
    receive(monitor, native(clock.now, W1=3.2))
    assert alerts(monitor) == []


def test_spans_as_people_type_them():
    assert [shifting.typed_span(each).total_seconds() for each in ("-9h", "＋1h 30min", "2d")] == [-32400, 5400, 172800]
    for typed in ("9", "0h", "-9 hours", "9999d"):
        with pytest.raises(UserError, match="signed span"):
            shifting.typed_span(typed)
