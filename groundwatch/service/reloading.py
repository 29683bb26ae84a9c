"""Noticing that the site file has changed, and checking it before it is put in force."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from groundwatch.alerts.rules.service import Fault, Problem
from groundwatch.errors import UserError, message_of
from groundwatch.monitor import site_versions
from groundwatch.monitor.file_stamps import file_stamp
from groundwatch.monitor.monitor import Monitor
from groundwatch.service.health import Health
from groundwatch.site import Site, Text, load_site

SETTLE_S = 2.0  # half of a file that is still being written could be a valid, smaller site
RETRY_S = 60.0  # what was wrong may lie outside the file, such as a borehole's log

_SOURCE = "site file"
_NOT_IN_FORCE = Text("The edited site file is not in force. ", "変更後のサイト設定は反映されていません。")


class SiteFileWatch:
    def __init__(self, monitor: Monitor, health: Health, timer: Callable[[], float] = time.monotonic) -> None:
        self.asked = threading.Event()
        self._monitor, self._health, self._timer = monitor, health, timer
        self._stamp = self._written = monitor.site_stamp
        self._due: float | None = None

    def new_site(self) -> Site | None:
        """The file's site, if it is time to read it and it is sound."""
        file = self._monitor.site_file
        if self._written != self._monitor.site_stamp:  # the page's writer has put its own edit in force
            self._stamp = self._written = self._monitor.site_stamp
            self._due = None
            self._health.report(_SOURCE)
        if (stamp := file_stamp(file)) != self._stamp:
            self._stamp, self._due = stamp, self._timer() + SETTLE_S
        if not self.asked.is_set() and (self._due is None or self._timer() < self._due):
            return None
        self.asked.clear()
        self._due = self._timer() + RETRY_S
        try:
            with suppress(UserError):  # `load_site` says it better
                site_versions.current(self._monitor)
            site_versions.require_usable(self._monitor, site := load_site(file))
        except Exception as error:  # whatever it is, the earlier file goes on
            words = _NOT_IN_FORCE + message_of(error)
            self._health.report(_SOURCE, Problem(Fault.SITE_FILE, words))
            return None
        if file_stamp(file) != stamp:
            return None
        self._due = None
        self._health.report(_SOURCE)
        return site
