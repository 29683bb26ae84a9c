"""A site file with its data folder and its store opened: all that a step works on."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Self

from filelock import FileLock

from groundwatch.alerts.book import AlertBook
from groundwatch.alerts.channels import Channels
from groundwatch.ingest.journal import Journal
from groundwatch.ingest.records import Records
from groundwatch.monitor.boreholes import require_logs
from groundwatch.monitor.file_stamps import file_stamp
from groundwatch.monitor.fits.cache import FitCache
from groundwatch.monitor.priority import Priority
from groundwatch.monitor.settings import Settings
from groundwatch.monitor.store_choice import require_whole, store_of
from groundwatch.site import load_site, site_file
from groundwatch.site.times import Clock, from_ms, system_clock
from groundwatch.store import History


class SiteData:
    def __init__(self, site_path: Path, settings: Settings | None = None, clock: Clock = system_clock) -> None:
        self.site_file = site_file(site_path)
        self.site_stamp = file_stamp(self.site_file)
        self.site = load_site(site_path)
        require_logs(self.site, self.site_file)
        self.settings = settings or Settings()
        self.role = self.settings.role
        # Two sites may read one topic, and must not divide it between them.
        self.share = self.settings.share and f"{self.settings.share}-{self.site.id}"
        self.clock = clock
        self.public_url = self.settings.public_url
        self.folder = self.settings.data_folder(self.site_file, self.site)
        require_whole(self.folder)
        self.journal = Journal(self.folder / "journal.db")
        self.records = Records(self.journal)
        self.alerts = AlertBook(self.folder / "alerts.db")
        self.fits = FitCache(self.folder / "fits.db")
        self.store = store_of(self.settings, self.folder, self.site, self.journal)
        self.channels = Channels(self.settings.environment)
        self.priority = Priority()
        self.on_alerts: Callable[[], None] = lambda: None  # called as soon as new readings have moved alerts

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for resource in (self.store, self.journal.database, self.alerts.database, self.fits.database):
            resource.close()

    def lock(self, step: str) -> FileLock:
        """One writer per kind of state, among threads and processes. An amendment may edit the site within its own."""
        return FileLock(self.folder / f"{step}.lock", is_singleton=step in ("site", "cycle", "intake"))

    def history(self, at: datetime | None = None) -> History:
        return History(self.store, self.site, at or self.clock())

    @property
    def last_cycle(self) -> datetime | None:
        time_ms = self.journal.note("last_cycle_ms")
        return from_ms(int(time_ms)) if time_ms else None
