"""Reports that the page has asked for. They are made one at a time, so that the page cannot starve the monitoring."""

import logging
import secrets
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from groundwatch.errors import StoreUnavailable, UserError
from groundwatch.monitor.evidence import Progress
from groundwatch.site import Text

MAX_WAITING = 5
MAX_KEPT = 10

_BUSY = Text(
    "Several reports are waiting to be made. Try again in a few minutes.",
    "作成待ちの報告書が複数あります。数分後にやり直してください。",
)
_FAILED = Text(
    "The report could not be made. The service's log has the cause.",
    "報告書を作成できませんでした。原因はサービスのログにあります。",
)

log = logging.getLogger(__name__)
_turn = threading.Lock()


@dataclass
class Job:
    asked: Hashable
    token: str = field(default_factory=lambda: secrets.token_urlsafe(12))
    step: tuple[Text, int, int] = (Text("Waiting for its turn", "順番待ち"), 0, 0)
    ended: threading.Event = field(default_factory=threading.Event)
    name: str = ""
    content: bytes = b""
    error: UserError | None = None


class Jobs:
    def __init__(self) -> None:
        self._jobs: list[Job] = []
        self._lock = threading.Lock()

    def start(self, asked: Hashable, make: Callable[[Progress], tuple[str, bytes]]) -> Job:
        """A second click joins the first."""
        with self._lock:
            running = [job for job in self._jobs if not job.ended.is_set()]
            if same := next((job for job in running if job.asked == asked), None):
                return same
            if len(running) >= MAX_WAITING:
                raise UserError(_BUSY)
            job = Job(asked)
            self._jobs = [*[each for each in self._jobs if each not in running][-MAX_KEPT:], *running, job]
        threading.Thread(target=_run, args=(job, make), name="report", daemon=True).start()
        return job

    def get(self, token: str) -> Job | None:
        return next((job for job in self._jobs if job.token == token), None)


def _run(job: Job, make: Callable[[Progress], tuple[str, bytes]]) -> None:
    def progress(step: Text, done: int, total: int) -> None:
        job.step = step, done, total

    try:
        with _turn:
            progress(Text("Catching up", "未処理データの反映"), 0, 0)
            job.name, job.content = make(progress)
    except UserError as error:
        job.error = error
    except Exception as error:
        log.error("A report failed: %s", error, exc_info=not isinstance(error, StoreUnavailable))
        job.error = UserError(_FAILED)
    finally:
        job.ended.set()
