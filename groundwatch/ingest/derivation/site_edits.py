"""Which values an edit of the site file outdates."""

import json
from bisect import bisect_right
from hashlib import sha256
from itertools import pairwise

from pydantic import BaseModel

from groundwatch import __version__
from groundwatch.ingest.calibration import Recipe
from groundwatch.ingest.derivation.counted_dips import note_earlier_dips
from groundwatch.ingest.derivation.tracks import ALL_TIME, hull
from groundwatch.ingest.journal import Journal, Span
from groundwatch.site import Sensor, Site
from groundwatch.site.times import to_ms
from groundwatch.store import DAILY, VALUES, Store

_UNITS = "units"
_KEYS = {
    "kind",
    "interval",
    "layer",
    "relative_to",
    "read_by_hand",
    "valid_range",
    "target_depth_m",
    "sentinels",
    "spike_size",
    "stuck_after",
    "skip_checks",
}


class _SensorBasis(BaseModel):
    """What one sensor's stored values were derived under."""

    is_computed: bool
    starts_ms: list[int]
    setups: list[str]  # a digest for each start
    maintenance: set[Span]

    def setup_at(self, time_ms: int) -> str:
        return self.setups[bisect_right(self.starts_ms, time_ms) - 1]


class _Basis(BaseModel):
    timezone: str
    sensors: dict[str, _SensorBasis]


def note_site_edits(site: Site, store: Store, journal: Journal) -> None:
    """Note as changed the spans whose values an edit of the site file outdates. Called at every step."""
    note_earlier_dips(site, store, journal)
    edition = f"{__version__} {site.digest}"  # a new release may check readings otherwise
    if journal.note("derived_site") == edition:
        return
    now = _Basis(timezone=site.site.timezone, sensors={sensor.id: _basis(site, sensor) for sensor in site.sensors})
    written = journal.note("derived_basis")
    spans = _outdated(_Basis.model_validate_json(written), now, store) if written else {}
    with journal.database.transaction():
        journal.note_changes(spans)
        journal.set_note("derived_basis", now.model_dump_json())
        journal.set_note("derived_site", edition)
        journal.set_note(_UNITS, json.dumps(units_ever(journal) | {each.id: each.kind.unit for each in site.sensors}))


def units_ever(journal: Journal) -> dict[str, str]:
    """Of stored values, by sensor. They outlive its entry in the site file."""
    return dict(json.loads(journal.note(_UNITS) or "{}"))


def _basis(site: Site, sensor: Sensor) -> _SensorBasis:
    common = sensor.model_dump_json(include=_KEYS, exclude_defaults=True)
    common += str([site.sensor[name].interval for name in sensor.inputs]) + Recipe(site, sensor).edition
    setups = [
        # Counting starts afresh at each revision of a running total, even one that changes no key.
        setup.model_dump_json(exclude_none=True) + (f"{number} {sensor.stale_after}" * (setup.measured == "total"))
        for number, setup in enumerate(sensor.setups)
    ]
    return _SensorBasis(
        is_computed=bool(sensor.anchors),
        starts_ms=[-(2**62), *(to_ms(revision.start) for revision in sensor.revisions)],
        setups=[sha256((common + setup).encode()).hexdigest()[:16] for setup in setups],
        maintenance={Span(to_ms(period.start), to_ms(period.end)) for period in site.maintenance_of(sensor)},
    )


def _outdated(before: _Basis, now: _Basis, store: Store) -> dict[str, Span]:
    """The spans to derive again. Rows that deriving would not overwrite are removed here."""
    if before.timezone != now.timezone:
        store.delete(DAILY)
    spans = {}
    for name, new in now.sensors.items():
        old = before.sensors.get(name)
        if old and old.is_computed != new.is_computed:
            store.delete(DAILY, sensor=name)
            store.delete(VALUES, sensor=name)
        if old is None or before.timezone != now.timezone:
            spans[name] = ALL_TIME
        elif differences := _differences(old, new):
            spans[name] = hull(*differences)
    return spans


def _differences(old: _SensorBasis, new: _SensorBasis) -> list[Span]:
    edges = sorted({*ALL_TIME, *old.starts_ms[1:], *new.starts_ms[1:]})
    spans = [Span(start, end) for start, end in pairwise(edges) if old.setup_at(start) != new.setup_at(start)]
    # A dip is compared only with values on its own side of a revision.
    moved = [Span(start, start) for start in set(old.starts_ms) ^ set(new.starts_ms)]
    return [*spans, *moved, *(old.maintenance ^ new.maintenance)]
