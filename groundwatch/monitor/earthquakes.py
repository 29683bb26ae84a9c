"""Taking in news of earthquakes, and keeping each one's assessment up to date in the events table."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from hashlib import sha256
from uuid import uuid4

from pydantic import TypeAdapter

from groundwatch import __version__
from groundwatch.alerts.rules import earthquakes as rules
from groundwatch.analysis.earthquakes.assessment import span_of, window_of
from groundwatch.analysis.earthquakes.events import STEADY_READINGS, Event, Report, merge, peak_reports
from groundwatch.errors import Place, UserError, message_of
from groundwatch.ingest.earthquakes.bulletin import Bulletin
from groundwatch.ingest.earthquakes.ledger import Ledger
from groundwatch.ingest.journal import Span
from groundwatch.language import Text
from groundwatch.monitor import past_earthquakes
from groundwatch.monitor.site_data import SiteData
from groundwatch.monitor.topics.earthquakes import KIND, assess_event, event_row, stored_bases
from groundwatch.site import Kind, Sensor, Site
from groundwatch.site.earthquakes import parse_intensity
from groundwatch.site.times import DAY, for_people, from_ms
from groundwatch.store import EVENTS, VALUES

RENEW_EVERY = timedelta(minutes=5)  # on an event's first day, while readings come in
FEED_DELAY = timedelta(minutes=5)  # between a bulletin's issue and its appearing in a feed

UNKNOWN_ID = Text(
    "No earthquake has the id '{id}'. 'groundwatch earthquake list' shows the ids.",
    "id が「{id}」の地震はありません。'groundwatch earthquake list' で id を確認してください。",
)
_AHEAD = Text(
    "{time} lies in the future. Check the date, and the offset if you gave one.",
    "{time} は未来の日時です。日付と時差を確認してください。",
)
_OUT_OF_RANGE = Text(
    "{value:g} is out of range. Give a number above 1 and up to {most}.",
    "{value:g} は範囲外です。1 より大きく {most} 以下の値にしてください。",
)
_ONE_LINE = Text("use one line of at most 200 characters.", "200 文字以内の1行にしてください。")

log = logging.getLogger(__name__)


@dataclass
class _Feed:
    polled: datetime | None = None
    failing_since: datetime | None = None
    seen: list[str] = field(default_factory=list)
    answered: datetime | None = None


_FEED = TypeAdapter(_Feed)


def poll(data: SiteData) -> bool:
    """Look for news, and say whether a cycle should follow. The service calls this every few seconds."""
    if data.site.earthquakes.feed:
        _poll_feed(data, data.site.earthquakes.feed)
    ledger, now, last_cycle = Ledger.read(data.journal), data.clock(), data.last_cycle
    if ledger.news or last_cycle is None:
        return ledger.news
    return any(
        last_cycle < event.time or (event.id in ledger.outdated and now - last_cycle >= RENEW_EVERY)
        for event in _events(data.site, ledger)
        if now - DAY < event.time <= now
    )


def enter(
    data: SiteData,
    time: datetime,
    *,
    pga_gal: float | None = None,
    magnitude: float | None = None,
    intensity: str | None = None,
    name: str = "",
) -> Event:
    """Record what a person says of an earthquake. It adds to, or corrects, any event at that time."""
    if time > data.clock():
        raise UserError(_AHEAD.format(time=for_people(time, data.site.tz)), Place(key="--time"))
    for option, value, most in (("--pga", pga_gal, 5000), ("--magnitude", magnitude, 10)):
        if value is not None and not 1 < value <= most:
            raise UserError(_OUT_OF_RANGE.format(value=value, most=most), Place(key=option))
    if len(name) > 200 or not name.replace("\u3000", " ").isprintable():
        raise UserError(_ONE_LINE, Place(key="--name"))
    try:
        felt = None if intensity is None else parse_intensity(intensity)
    except ValueError as error:
        raise UserError(message_of(error) + Text(".", "。"), Place(key="--intensity")) from None
    report = Report(
        key=f"hand {uuid4().hex}",
        source="hand",
        time=time,
        issued=data.clock(),
        name=name,
        magnitude=magnitude,
        intensity=felt,
        pga_gal=pga_gal,
    )
    with _editing(data) as ledger:
        ledger.reports[report.key] = report
    return next(event for event, reports in merge(data.site, ledger.standing) if report in reports)


def take(data: SiteData, bulletins: Iterable[Bulletin], by_hand: bool = True) -> list[tuple[Bulletin, Event | Text]]:
    """Record bulletins. Each comes back with its event, or with the reason why it has none."""
    with _editing(data) as ledger:
        oldest_first = sorted(bulletins, key=lambda bulletin: bulletin.issued)
        reasons = [(each, ledger.take(each, data.site.earthquakes, by_hand)) for each in oldest_first]
    events = {report.key: event for event, reports in merge(data.site, ledger.standing) for report in reports}
    replaced = Text("a later bulletin replaced it", "後続の情報で更新されています")
    return [(each, events.get(each.key) or reason or replaced) for each, reason in reasons]


def remove(data: SiteData, event_id: str) -> None:
    """Set aside an event that was none, such as a lorry beside an accelerometer. Its reports stay in the journal."""
    with _editing(data) as ledger:
        merged = merge(data.site, ledger.standing)
        if not (keys := [report.key for event, reports in merged if event.id == event_id for report in reports]):
            raise UserError(UNKNOWN_ID.format(id=event_id))
        ledger.removed += keys


def follow(data: SiteData, changed: Mapping[str, Span]) -> None:
    """Find peaks among values that changed, and note the events that those values bear on."""
    site = data.site
    spans = {name: (from_ms(span.start_ms), from_ms(span.end_ms)) for name, span in changed.items()}
    with _editing(data) as ledger:
        for sensor in site.of_kind(Kind.ACCELERATION):
            if sensor.id in spans:
                _scan(data, ledger, sensor, *spans[sensor.id])
        for event in _events(site, ledger):
            if event.id not in ledger.outdated and any(_bears(site.sensor[s], event, *spans[s]) for s in spans):
                ledger.outdated.append(event.id)


def renew(data: SiteData, for_cycle: bool = True) -> None:
    """Bring the events table up to date with the reports, the readings and the site file."""
    if past_earthquakes.are_up_to_date(data):
        return
    site, now = data.site, data.clock()
    with _editing(data, store=False) as ledger:
        accelerometers = site.of_kind(Kind.ACCELERATION)
        scanned_for = repr([(sensor.id, sensor.interval, site.earthquakes.trigger_gal) for sensor in accelerometers])
        if scanned_for != ledger.scanned_for:
            for sensor in accelerometers:
                _scan(data, ledger, sensor, None, None)
            ledger.scanned_for = scanned_for
        _store(data, ledger)
        ledger.news = ledger.news and not for_cycle
        if not ledger.news and (events := _events(site, ledger)) and events[-1].time <= now:
            past_earthquakes.note_checked(data, ledger, events[-1].time)


@contextmanager
def _editing(data: SiteData, store: bool = True) -> Iterator[Ledger]:
    """The reports reach the journal first, so a store that is down loses none."""
    with data.lock("earthquakes"):
        ledger = Ledger.read(data.journal)
        before = _events(data.site, ledger)
        yield ledger
        if store and _events(data.site, ledger) != before:
            ledger.news = True
            ledger.write(data.journal)
            _store(data, ledger)
        ledger.write(data.journal)


def _events(site: Site, ledger: Ledger) -> list[Event]:
    return [event for event, _ in merge(site, ledger.standing)]


def _store(data: SiteData, ledger: Ledger) -> None:
    past_earthquakes.forget_check(data)
    site, history = data.site, data.history()
    events = [event for event in _events(site, ledger) if event.time <= history.at]
    stored, wanted = stored_bases(data.store), {(event.id, event.time) for event in events}
    for event in events:
        others = [other for other in events if other is not event and abs(other.time - event.time) < 90 * DAY]
        basis = sha256(repr((__version__, site.digest, event, [o.time for o in others])).encode()).hexdigest()[:16]
        if stored.get((event.id, event.time)) != basis or event.id in ledger.outdated:
            assessment = assess_event(history, event, others)
            for refusal in data.store.write(EVENTS, [event_row(site, replace(assessment, basis=basis))]):
                log.error("The store refused the assessment of %s: %s", event.id, refusal.reason)
    for event_id, time in stored.keys() - wanted:
        data.store.delete(EVENTS, time, time, kind=KIND, subject=event_id)
    if stored.keys() != wanted:
        data.fits.expire(gauge.id for gauge in site.of_kind(Kind.SETTLEMENT))  # forecasts must learn of the step
    ledger.outdated = []


def _bears(sensor: Sensor, event: Event, start: datetime, end: datetime) -> bool:
    first, last = window_of(event, span_of(sensor))
    return sensor.kind in (Kind.SETTLEMENT, Kind.PORE_PRESSURE, Kind.WATER_LEVEL) and start <= last and end >= first


def _scan(data: SiteData, ledger: Ledger, sensor: Sensor, start: datetime | None, end: datetime | None) -> None:
    """Replace the sensor's peaks in a span. A peak is a spike by nature, so that flag does not count against it."""
    lead = (STEADY_READINGS + 1) * sensor.interval
    values = data.store.read(VALUES, start and start - lead, end, sensor=sensor.id).set_index("time")
    peaks_gal = values["value"][(values["quality"] == "good") | (values["reason"] == "spike")]

    def in_span(report: Report) -> bool:
        return report.sensor == sensor.id and (start is None or end is None or start <= report.time <= end)

    found = {r.key: r for r in peak_reports(sensor, peaks_gal, data.site.earthquakes.trigger_gal) if in_span(r)}
    ledger.reports = {key: r for key, r in ledger.reports.items() if key in found or not in_span(r)} | found


def _poll_feed(data: SiteData, address: str) -> None:
    from groundwatch.ingest.earthquakes.feed import fetch

    now, state = data.clock(), _FEED.validate_json(data.journal.note("earthquake_feed") or "{}")
    if state.polled and timedelta(0) <= now - state.polled < data.site.earthquakes.poll_every:
        return
    news = fetch(address, state.seen, (state.answered or now - data.site.alerts.report_past) - FEED_DELAY)
    take(data, news.bulletins, by_hand=False)
    problem = news.problems[0][data.site.site.language] if news.problems else ""
    if problem and not state.failing_since:
        log.warning("%s: the earthquake feed failed: %s", data.site.id, problem)
    state = _Feed(
        now, (state.failing_since or now) if problem else None, news.links, state.answered if problem else now
    )
    data.journal.set_note("earthquake_feed", _FEED.dump_json(state).decode())
    if finding := rules.feed(data.site, state.failing_since, problem, now):
        data.alerts.apply(data.site, [finding], now)
