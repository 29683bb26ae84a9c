"""The stages of the works, as marks on charts."""

import json

from groundwatch.site import Site, Text
from groundwatch.site.times import to_ms
from groundwatch.site.works import Fill, Stage
from groundwatch.store import Row
from groundwatch.store.history import times_ms
from groundwatch.store.tables import EVENTS, Store

_LOWERING = Text("{name}Lowering to {value:g} m{zone}", "{name}GL−{value:g} m まで水位低下{zone}")
_FILLING = Text("{name}Fill of {value:g} kPa{zone}", "{name}盛土 {value:g} kPa{zone}")


def mark_stages(store: Store, site: Site) -> None:
    """Make the stored marks those of the site file. Nothing is written while they agree."""
    wanted = {_row(f"stage {number}", stage) for number, stage in enumerate(site.stages, 1) if not stage.waits}
    wanted |= {_row(f"fill {number}", fill) for number, fill in enumerate(site.fills, 1)}
    stored = store.read(EVENTS, kind="stage")
    if wanted != set(stored.assign(time=times_ms(stored["time"])).itertuples(index=False, name=None)):
        store.delete(EVENTS, kind="stage")
        store.write(EVENTS, sorted(wanted))


def _row(subject: str, work: Stage | Fill) -> Row:
    words, value = (_LOWERING, work.depth_m) if isinstance(work, Stage) else (_FILLING, work.load_kpa)
    name = " ".join(work.name.split())
    told = words.format(name=f"{name}: " if name else "", value=value, zone=f" ({work.zone})" if work.zone else "")
    detail = json.dumps({"end": work.end.isoformat(), "zone": work.zone})
    return "stage", subject, to_ms(work.start), value, told.en, told.ja, detail
