"""Dips that stand as a well's readings: those from before its first own reading, or all if it is read by hand."""

from collections.abc import Mapping

import numpy as np

from groundwatch.analysis.drift import checked_value
from groundwatch.analysis.quality import Track
from groundwatch.ingest.amendments import Amendments
from groundwatch.ingest.derivation.overrides import overridden_checks
from groundwatch.ingest.derivation.tails import Tails, merged
from groundwatch.ingest.derivation.tracks import ALL_TIME, read_tracks, span_of
from groundwatch.ingest.dips import dip_series
from groundwatch.ingest.journal import Journal, Span
from groundwatch.site import Kind, Sensor, Site
from groundwatch.site.times import from_ms
from groundwatch.store import RAW, Store

_MIGRATED = "dips count"


def dips_from(tails: Tails, starts_ms: Mapping[str, int]) -> dict[str, Track]:
    """Of those wells that have any from then on."""
    found = tails.read(RAW, {dip_series(name): Span(start, ALL_TIME.end_ms) for name, start in starts_ms.items()})
    return {
        name: dips.between(start_ms, ALL_TIME.end_ms)
        for name, start_ms in starts_ms.items()
        if len((dips := found[dip_series(name)]).times_ms) and dips.times_ms[-1] >= start_ms
    }


def has_readings_before(tails: Tails, well: Sensor, raw: Track, time_ms: int) -> bool:
    """`raw` is what is at hand of its own readings, and usually tells."""
    if len(raw.times_ms) and raw.times_ms[0] < time_ms:
        return True
    return not tails.store.latest(RAW, from_ms(time_ms - 1), sensor=well.id).empty


def with_dips(tails: Tails, amendments: Amendments, well: Sensor, raw: Track, values: Track, dips: Track) -> Track:
    """The values of `raw` together with those of the dips in the same span that count."""
    if len(dips.times_ms) and not well.read_by_hand:
        if has_readings_before(tails, well, raw, int(dips.times_ms[0])):
            return values
        dips = dips.only(dips.times_ms < (raw.times_ms[0] if len(raw.times_ms) else ALL_TIME.end_ms))
    if not len(dips.times_ms):
        return values
    series = dip_series(well.id)
    times_ms, typed, flags = overridden_checks(dips, amendments.in_force({series: span_of(dips)}).get(series, {}))
    depths_m = [checked_value(well, *dip) for dip in zip(times_ms.tolist(), typed.tolist(), strict=True)]
    return merged(Track(times_ms, np.array(depths_m), flags), values)


def note_earlier_dips(site: Site, store: Store, journal: Journal) -> None:
    """Once: the first release kept every dip as a check only."""
    if journal.note(_MIGRATED):
        return
    wells = {dip_series(well.id): well for well in site.of_kind(Kind.WATER_LEVEL)}
    spans = {
        series: span_of(dips)
        for series, dips in read_tracks(store, RAW, ALL_TIME, wells).items()
        if wells[series].read_by_hand
        or store.latest(RAW, from_ms(int(dips.times_ms[0])), sensor=wells[series].id).empty
    }
    with journal.database.transaction():
        if spans:
            journal.note_changes(spans)
        journal.set_note(_MIGRATED, "yes")
