"""Loggers' messages by HTTP. Each is on disk before it is answered."""

import logging
import math
import sqlite3
from typing import Literal

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel
from starlette.requests import ClientDisconnect

from groundwatch.dashboards.page.api.callers import ERRORS, LOGGER_RATE, NETWORK_RATE, Caller, backend_of, sender
from groundwatch.dashboards.page.visit import Refused
from groundwatch.ingest.messages import MAX_PAYLOAD_BYTES, Undecodable
from groundwatch.ingest.mqtt_client import Delivery
from groundwatch.ingest.payloads.posted import as_published
from groundwatch.site import Text

BYTES_PER_REQUEST = 10_000  # a longer message counts as several against the key's rate
RETRY_S = 60

_TOO_LARGE = Text(
    "A message holds at most {most:,} bytes. Send smaller batches.",
    "メッセージは {most:,} バイトまでです。分割して送信してください。",
)
_EMPTY = Text(
    "The message is empty or was cut short. Send it again.", "メッセージが空か、途中で切れています。再送してください。"
)
_COMPRESSED = Text("Send the message without compression.", "メッセージは圧縮せずに送信してください。")
_NOT_SAVED = Text(
    "The message could not be saved. Keep it, and send it again later.",
    "メッセージを保存できませんでした。消去せず、後で再送してください。",
)

log = logging.getLogger(__name__)
routes = APIRouter(responses=ERRORS)


class Receipt(BaseModel):
    saved: Literal[True]


@routes.post("/up", openapi_extra={"requestBody": {"required": True, "content": {"*/*": {}}}})
@routes.post("/up/{path:path}", include_in_schema=False)  # The Things Stack may add a path for each kind of event
async def up(request: Request) -> Receipt:
    """Send a logger's message. One that cannot be decoded is saved too, and listed as rejected."""
    backend = backend_of(request)
    try:
        caller = await run_in_threadpool(sender, request)
        await run_in_threadpool(_save, caller, await _body(request))
    except Refused as refused:
        name = getattr(request.state, "key_name", "")
        if name not in backend.refusals():
            log.warning(
                "%s: a message with the key %r was refused: %s", backend.monitor.site.id, name, refused.reason.en
            )
        backend.turned_away[name] = backend.monitor.clock(), refused.reason
        raise
    return Receipt(saved=True)


async def _body(request: Request) -> bytes:
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise Refused(415, _COMPRESSED)
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_PAYLOAD_BYTES:
                raise Refused(413, _TOO_LARGE.format(most=MAX_PAYLOAD_BYTES))
    except ClientDisconnect:
        body.clear()
    if not body:
        raise Refused(400, _EMPTY)
    return bytes(body)


def _save(caller: Caller, body: bytes) -> None:
    monitor, grant = caller.backend.monitor, caller.key.grant
    relays = grant.network or grant.logger in monitor.site.gateway_ids
    caller.spend(NETWORK_RATE if relays else LOGGER_RATE, math.ceil(len(body) / BYTES_PER_REQUEST))
    try:
        topic, payload = as_published(monitor.site, grant.logger, grant.network, caller.request.headers, body)
        with caller.backend.receiving:
            monitor.journal.append(caller.backend.stamper.stamped([Delivery(topic, payload, False, b"")]))
    except Undecodable as foreign:
        raise Refused(403, foreign.text) from None
    except sqlite3.Error as error:
        log.warning("%s: a message with the key %r was not saved: %s", monitor.site.id, caller.key.name, error)
        raise Refused(503, _NOT_SAVED, {"Retry-After": str(RETRY_S)}) from None
