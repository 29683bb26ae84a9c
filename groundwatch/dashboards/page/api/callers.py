"""Who calls, by their key, and how often they may."""

import math
import re
import threading
from base64 import b64decode
from datetime import datetime
from typing import Annotated, Any, NamedTuple

from fastapi import Depends, Request
from pydantic import BaseModel

from groundwatch.dashboards.page.backend import Backend
from groundwatch.dashboards.page.keys import Key
from groundwatch.dashboards.page.limited import LimitedBackend
from groundwatch.dashboards.page.visit import Refused, language_of
from groundwatch.site import Language, Text

PATHS = re.compile(r"/sites/[^/]+/(up|api)(/|$)")

_NO_SITE = Text("There is no such site.", "このサイトは存在しません。")
_NO_KEY = Text(
    "Send a key of this site as 'Authorization: Bearer KEY'. This one is missing, wrong or revoked.",
    "このサイトのキーを 'Authorization: Bearer KEY' で送ってください。キーがないか、誤っているか、失効しています。",
)
_ONLY_READS = Text(
    "This key can only read. Make one with --logger or --network.",
    "このキーは読み取り専用です。--logger か --network を指定してキーを作成してください。",
)
_ONLY_SENDS = Text(
    "This key can only send. Make one without --logger and --network.",
    "このキーは送信専用です。--logger と --network を指定せずにキーを作成してください。",
)
_TOO_OFTEN = Text(
    "This key has used its {burst:,} requests, and regains {per_s:g} each second. Send this one again in {wait_s} s.",
    "このキーは上限の {burst:,} 回に達しました（毎秒 {per_s:g} 回ずつ回復します）。{wait_s} 秒後に再送してください。",
)


class Error(BaseModel):
    error: str


ERRORS: dict[int | str, dict[str, Any]] = {
    "default": {
        "description": "The cause and its remedy.",
        "content": {"application/json": {"schema": Error.model_json_schema()}},
    }
}


class Rate(NamedTuple):
    burst: int
    per_s: float


LOGGER_RATE = Rate(10_000, 1)  # ten weeks of ten-minute messages at once
NETWORK_RATE = Rate(100_000, 50)
READING_RATE = Rate(1000, 2)


class Allowances:
    """A token bucket for each key."""

    def __init__(self) -> None:
        self._left: dict[object, tuple[float, datetime]] = {}
        self._lock = threading.Lock()

    def spend(self, whose: object, rate: Rate, cost: int, now: datetime) -> None:
        with self._lock:
            left, then = self._left.get(whose, (rate.burst, now))
            left = min(rate.burst, left + max(0, (now - then).total_seconds()) * rate.per_s)
            self._left[whose] = left - cost * (left >= cost), now
        if left < cost:
            wait_s = math.ceil((cost - left) / rate.per_s)
            raise Refused(429, _TOO_OFTEN.format(**rate._asdict(), wait_s=wait_s), {"Retry-After": str(wait_s)})


class Caller(NamedTuple):
    request: Request
    backend: Backend  # cut down to the key's restriction
    key: Key
    language: Language

    def spend(self, rate: Rate, cost: int = 1) -> None:
        monitor = self.backend.monitor
        self.request.app.state.allowances.spend((monitor.site.id, self.key.name), rate, cost, monitor.clock())


def backend_of(request: Request) -> Backend:
    backends: dict[str, Backend] = request.app.state.backends
    if (backend := backends.get(request.path_params["site_id"])) is None:
        raise Refused(404, _NO_SITE)
    request.state.language = language_of(request, backend.monitor.site)
    return backend


def _caller(request: Request, sends: bool) -> Caller:
    backend = backend_of(request)
    if (key := backend.accounts.keys.use(_secret(request), backend.monitor.clock())) is None:
        raise Refused(401, _NO_KEY, {"WWW-Authenticate": 'Bearer realm="groundwatch"'})
    request.state.key_name = key.name
    if key.grant.sends != sends:
        raise Refused(403, _ONLY_READS if sends else _ONLY_SENDS)
    restriction = key.grant.restriction
    return Caller(
        request, LimitedBackend(backend, restriction) if restriction else backend, key, request.state.language
    )


def _secret(request: Request) -> str:
    """Some loggers can only send a user and a password. The key is then the password."""
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return given.strip() if scheme.lower() == "bearer" else ""
    try:
        return b64decode(given).decode().rpartition(":")[2]
    except ValueError:
        return ""


def sender(request: Request) -> Caller:
    return _caller(request, sends=True)


def reader(request: Request) -> Caller:
    (caller := _caller(request, sends=False)).spend(READING_RATE)
    return caller


Reader = Annotated[Caller, Depends(reader)]
