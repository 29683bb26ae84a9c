"""What the simulated district's staff have entered: a claim on H2, the ground's story, and the pumps' upkeep."""

from datetime import datetime

from groundwatch.demo.district import District
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.particulars import enter, entries
from groundwatch.reports.buyer import DISTRICT, subject_of
from groundwatch.site.particulars import Bearing, Claim, Disclosure, Inspection, Particulars, Pit, Service
from groundwatch.site.signature import Signature
from groundwatch.site.times import DAY

_BY = Signature("demo", "Simulated entry. 模擬の入力です。")
_SOURCE = "Simulated 模擬"


def enter_particulars(monitor: Monitor, today: datetime) -> None:
    day = min(today, monitor.clock()).astimezone(District.ZONE).date()
    lengths_m = {"frame_damaged_m": 10, "frame_m": 40, "foundation_damaged_m": 10, "foundation_m": 40}
    seen = {"foundation": "below", "joints": "reduced", "doors": "met", "walls": "below", "rolling": "below"}
    pit = Pit(infiltration=0.45, spacing_m=50, permeability_m_s=2e-5, base_depth_m=7, recharge_mm_day=5)
    entered: list[tuple[str, Particulars]] = [
        ("H1", Bearing(softening=100)),
        ("H2", Bearing(softening=100)),
        ("H2", Inspection.model_validate({"day": day - 20 * DAY, "columns_before": 4, "columns_now": 7.5, **seen})),
        ("H2", Claim.model_validate({"day": day - 40 * DAY, "cost_yen": 1_000_000, "storeys": "1", **lengths_m})),
        (subject_of("landform", DISTRICT), Disclosure(present="yes", content="Reclaimed land 埋立地", source=_SOURCE)),
        ("Q-west", pit),
        ("Q-east", pit),
        ("Q-west", Service(day=day - 100 * DAY, every_h=8000, every_months=12)),
        ("Q-east", Service(day=day - 420 * DAY, every_h=8000, every_months=12)),
    ]
    for subject, values in entered:
        if not entries(monitor, type(values), subject):
            enter(monitor, type(values), subject, values, _BY)
