"""The verification report, to take away."""

import threading
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from groundwatch.dashboards.page.downloads import Day, saved_as, whole_days
from groundwatch.dashboards.page.visit import Refused, Viewer
from groundwatch.errors import UserError
from groundwatch.site import Text

_BUSY = Text(
    "A report is being made. Try again in a minute.", "別の報告書を作成中です。しばらくしてからやり直してください。"
)
_NOT_YET = Text("“From” is in the future. Correct the date.", "開始日が未来になっています。日付を直してください。")
_LABELS = {"--since": Text("From", "開始日"), "--until": Text("To", "終了日")}

routes = APIRouter()
_reporting = threading.Lock()  # one at a time, so that the page cannot starve the monitoring


@routes.get("/report")
def report(
    visit: Viewer, since: Day, until: Day, ending: Annotated[Literal["pdf", "html"], Query(alias="format")] = "pdf"
) -> Response:
    from groundwatch.reports.generation import report_bytes  # it brings Matplotlib and Typst

    start, end = whole_days(visit.site, since, until)
    if start >= visit.monitor.clock():
        raise Refused(400, _NOT_YET)
    if not _reporting.acquire(blocking=False):
        raise Refused(503, _BUSY)
    try:
        content = report_bytes(visit.monitor, ending, visit.language, start, min(end, visit.monitor.clock()))
    except UserError as error:
        raise Refused(400, Text(error.shown("en", _LABELS), error.shown("ja", _LABELS))) from None
    finally:
        _reporting.release()
    kind = "application/pdf" if ending == "pdf" else "text/html"
    return Response(content, headers=saved_as(f"report-{until}.{ending}"), media_type=kind)
