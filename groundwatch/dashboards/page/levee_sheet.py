"""A levee's works and test results, taken out as a sheet and put back."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from fastapi import APIRouter, Response, UploadFile
from fastapi.responses import RedirectResponse

from groundwatch.dashboards.page.forms import SIGNATURE_LABELS, Typed, signature_of
from groundwatch.dashboards.page.points import PointId
from groundwatch.dashboards.page.rendering import XLSX, render
from groundwatch.dashboards.page.visit import NOT_FOUND, Admin, Refused, Viewer, Visit
from groundwatch.errors import UserError
from groundwatch.ingest.levee_sheet import MAX_BYTES, apply_sheet, read_sheet, write_sheet
from groundwatch.monitor.site_versions import edit_site
from groundwatch.site import Text
from groundwatch.site.levees import Levee
from groundwatch.verdict.levee_works import works_checks

BODY_LIMITS = {"levee-sheet": 2 * MAX_BYTES}  # so that a file a little too large gets the page's own answer

_REASON = Text("Took in the sheet {name}", "シート「{name}」を取込み")
_OTHERS = Text(
    "it also has values for {names}. Give a sheet for this section alone.",
    "{names} の値も含まれています。この断面だけのシートにしてください。",
)

routes = APIRouter()


@routes.get("/levee-sheet")
def download(visit: Viewer, point_id: PointId) -> Response:
    headers = {"Content-Disposition": 'attachment; filename="levee.xlsx"'}
    return Response(write_sheet([_levee(visit, point_id)], visit.language), media_type=XLSX, headers=headers)


@routes.post("/levee-sheet")
def upload(visit: Admin, point_id: PointId, file: UploadFile, name: Typed = "") -> Response:
    levee, called = _levee(visit, point_id), (file.filename or "")[:100]
    try:
        with TemporaryDirectory() as folder:
            (copy := Path(folder, "sheet")).write_bytes(file.file.read(MAX_BYTES + 1))
            try:
                entered = read_sheet(copy, [levee], levee.id)
            except UserError as error:
                raise UserError(error.text, replace(error.place, file=called)) from None
        if others := [each.id for each in entered if each.id != levee.id]:
            raise UserError(Text(f"{called}: ", f"{called}: ") + _OTHERS.format(names=", ".join(others)[:200]))
        signature = signature_of(visit, name, _REASON.format(name=called)[visit.site.site.language])
        edit_site(visit.monitor, lambda document: apply_sheet(document, entered), signature)
    except UserError as error:
        words = error.shown(visit.language, SIGNATURE_LABELS)
        return render(visit, "levee_sheet.html", 400, still=True, point=levee, works=works_checks(levee), error=words)
    return RedirectResponse(visit.link("point", id=levee.id) + "#works", 303)


def _levee(visit: Visit, point_id: str) -> Levee:
    if not isinstance(levee := visit.site.points.get(point_id), Levee):
        raise Refused(404, NOT_FOUND)
    return levee
