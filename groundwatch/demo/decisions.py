"""The simulated district's last stage, approved a week before it began on that day's verdict."""

from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.stage_decisions import Ruling, decisions, record
from groundwatch.reports.stage import verdict_on
from groundwatch.site.signature import Signature
from groundwatch.site.times import DAY

_BY = Signature("demo", "Simulated decision. 模擬の判断です。")


def record_decisions(monitor: Monitor) -> None:
    if decisions(monitor):
        return
    stage = monitor.site.stages[-1]
    made = stage.start - 7 * DAY
    planned = (stage.name, stage.zone, stage.depth_m, stage.start, stage.end)
    record(monitor, Ruling(True, "Simulated committee", *planned, verdict_on(monitor, stage, made)), _BY, made)
