"""What is typed into a form."""

from datetime import datetime
from typing import Annotated

from fastapi import Depends, Form, Request

from groundwatch.dashboards.page.visit import Visit, posted
from groundwatch.errors import Place, UserError
from groundwatch.site import Site, Text
from groundwatch.site.signature import Signature, signed
from groundwatch.site.times import in_zone

SIGNATURE_LABELS = {"--name": Text("Your name", "氏名"), "--reason": Text("Reason", "理由")}


async def _stripped(request: Request) -> dict[str, str]:
    return {name: value.strip() for name, value in (await posted(request)).items()}


Typed = Annotated[str, Form()]
Posted = Annotated[dict[str, str], Depends(posted)]
Fields = Annotated[dict[str, str], Depends(_stripped)]


def typed_time(typed: str, site: Site, key: str) -> datetime:
    """On the site's clock, unless it has an offset."""
    try:
        time = datetime.fromisoformat(typed)
    except ValueError:
        time = None
    if time is None or not 1900 < time.year < 2200:
        raise UserError(Text("Give the date and time.", "日付と時刻を入力してください。"), Place(key=key))
    return in_zone(time, site.tz)


def signature_of(visit: Visit, name: str, reason: str) -> Signature:
    """Whoever is logged in signs under that name."""
    return signed(visit.user.name if visit.user else name, reason)
