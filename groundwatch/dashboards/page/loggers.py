"""Each logger's state, battery and signal, and the visits that are due."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from groundwatch.alerts.rules import silence
from groundwatch.dashboards.page.rendering import render
from groundwatch.dashboards.page.visit import Viewer
from groundwatch.monitor import batteries, upkeep
from groundwatch.reports.health import save_health
from groundwatch.site.times import DAY

routes = APIRouter()


@routes.get("/loggers")
def loggers(visit: Viewer, days: Annotated[int, Query(ge=0, le=365)] = upkeep.ROUND_DAYS) -> Response:
    monitor, now = visit.monitor, visit.monitor.clock()
    found, horizon = upkeep.statuses(monitor), now + days * DAY
    outages = [alert for alert in monitor.alerts.open_alerts() if alert.finding.rule == silence.OUTAGE]
    standing = monitor.alerts.silences.standing(now)
    return render(
        visit,
        "loggers.html",
        loggers=sorted(found, key=lambda each: (not each.placed, -each.state.urgency, each.battery_due(horizon))),
        calls=upkeep.calls_due(visit.site, found, now, days),
        days=days,
        horizon=horizon,
        battery_words=batteries.in_words,
        alerts=list({alert.id: alert for alert in (*outages, *(a for each in found for a in each.alerts))}.values()),
        silences=[each for each in standing if any(each.concerns(status.logger.id, None) for status in found)],
    )


@routes.get("/loggers/health.csv")
def health(visit: Viewer) -> Response:
    folder = TemporaryDirectory(prefix="groundwatch-")
    save_health(path := Path(folder.name, "health.csv"), visit.site, visit.monitor.store, None, None)
    return FileResponse(path, filename=path.name, background=BackgroundTask(folder.cleanup))
