"""`run` on a folder that has no site yet."""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from groundwatch.dashboards.first_run import FirstRun
from groundwatch.errors import Place, UserError, message_of
from groundwatch.monitor.settings import Role, Settings
from groundwatch.service.web import WebServer
from groundwatch.site import Text, site_file

_UNWRITABLE = Text(
    "has no site yet, and one cannot be made there ({cause}). Name a folder that this user may write in.",
    "サイトがなく、作成もできません（{cause}）。書き込みできるフォルダーを指定してください。",
)


def is_first_run(site: Path, settings: Settings) -> bool:
    """Not where a site has run before: its file is lost, or its disk not mounted, and that must not look healthy."""
    file = site_file(site)
    data = Path(settings.get("DATA") or file.parent / "data")
    return not (os.path.lexists(file) or any(data.glob("*/journal.db"))) and settings.role is Role.ANALYSER


def first_run(
    site: Path, settings: Settings, web: WebServer, stopping: threading.Event, tell: Callable[[str], None]
) -> bool:
    """Serve the first-run page, whose address `tell` is given, until there is a site. False if it is stopped first."""
    file, made = site_file(site), threading.Event()
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        TemporaryDirectory(dir=file.parent).cleanup()
    except OSError as error:
        raise UserError(_UNWRITABLE.format(cause=message_of(error)), Place(file.parent)) from None

    def hand_over() -> None:
        if not made.is_set():
            web.app = None
            made.set()

    with TemporaryDirectory(prefix="groundwatch-") as shelf:
        page = FirstRun(file, settings, Path(shelf), hand_over)
        web.app = page.app
        tell(f"{settings.public_url}?token={page.token}")
        while not (made.wait(0.2) or stopping.is_set()):
            pass
    return made.is_set()
