"""A sensor's readings as they count now, for someone who is about to amend them."""

from datetime import datetime

import pandas as pd

from groundwatch.analysis.flags import Flag
from groundwatch.analysis.metrics.drift import DIP_CURVE
from groundwatch.analysis.quality import NO_TRACK
from groundwatch.ingest.derivation.tracks import read_tracks
from groundwatch.ingest.dips import dip_series
from groundwatch.ingest.journal import Span
from groundwatch.monitor.entry.amendments import as_amended
from groundwatch.monitor.monitor import Monitor
from groundwatch.site import Sensor
from groundwatch.site.times import to_ms
from groundwatch.store import CURVES, RAW, VALUES


def stored_readings(monitor: Monitor, sensor: Sensor, start: datetime, end: datetime, by_hand: bool) -> pd.DataFrame:
    """Its own readings or its hand checks, by time: `raw` as sent or typed, the `value` made of it, and `withdrawn`."""
    series, span = dip_series(sensor.id) if by_hand else sensor.id, Span(to_ms(start), to_ms(end))
    raw = as_amended(monitor, series, span, read_tracks(monitor.store, RAW, span, [series]).get(series, NO_TRACK))
    if by_hand:
        values = monitor.store.read(CURVES, start, end, subject=sensor.id, metric=DIP_CURVE)
    else:
        values = monitor.store.read(VALUES, start, end, sensor=sensor.id)
    times = pd.to_datetime(raw.times_ms, unit="ms", utc=True)
    found = pd.DataFrame({"raw": raw.values, "withdrawn": raw.flags == Flag.WITHDRAWN.value}, times)
    # Without `reindex`, an empty frame would take on the rows of the values.
    return found.assign(value=values.set_index("time")["value"].reindex(times))
