"""Text, JSON and CSV as loggers write them, within limits."""

import base64
import csv
import io
import json
import re
from functools import lru_cache
from itertools import accumulate, islice
from typing import Any

import orjson

from groundwatch.ingest.messages import Undecodable
from groundwatch.ingest.payloads.envelope import Record
from groundwatch.ingest.payloads.zones import zone_in_label
from groundwatch.language import Text
from groundwatch.site.feeds import Feed

MAX_DEPTH = 32
MAX_RECORDS = 30_000

ABSENT: Any = object()

_OTHER_LENGTH = Text(
    "a line has {found} cells, not {wanted}; check the feed's columns and delimiter",
    "列数が {wanted} ではなく {found} の行があります。フィードの columns と delimiter を確認してください",
)
_STRING = r'"(?:[^"\\]++|\\.)*+"?'  # the closing quote is optional, or an open string would take quadratic time
_NOT_A_BRACKET = re.compile(rf'{_STRING}|[^"\[\]{{}}]++', re.DOTALL)
_PRINTED_NAN = re.compile(rf"({_STRING})|[-+]?\b(?:nan|inf|infinity)\b", re.DOTALL | re.IGNORECASE)


def text_of(payload: bytes) -> str:
    """Firmware adds byte-order marks and closing NULs, and in Japan may write Shift_JIS."""
    encodings = ("utf-16",) if payload.startswith((b"\xff\xfe", b"\xfe\xff")) else ("utf-8", "cp932")
    for encoding in encodings:
        try:
            return payload.decode(encoding).strip("\ufeff\x00")
        except UnicodeDecodeError:
            continue
    raise Undecodable(
        Text(
            "the message is not text in UTF-8 or Shift_JIS; check the feed's format",
            "UTF-8 または Shift_JIS のテキストではありません。フィードの format を確認してください",
        )
    )


def parse_json(payload: bytes) -> Any:
    """One NaN, which JSON forbids, must not cost the readings beside it."""
    if payload.count(b"{") + payload.count(b"[") > MAX_DEPTH:
        brackets = _NOT_A_BRACKET.sub("", text_of(payload))
        if any(depth > MAX_DEPTH for depth in accumulate(1 if bracket in "[{" else -1 for bracket in brackets)):
            raise Undecodable(
                Text(
                    f"the JSON is nested more than {MAX_DEPTH} levels deep",
                    f"JSON の入れ子が {MAX_DEPTH} 段を超えています",
                )
            )
    try:
        return orjson.loads(payload)
    except orjson.JSONDecodeError:
        text = _PRINTED_NAN.sub(lambda found: found[1] or f'"{found[0]}"', text_of(payload))
    try:
        return json.loads(text)
    except ValueError as error:
        raise Undecodable(Text(f"not valid JSON: {error}", f"JSON として読めません: {error}")) from None


def parse_csv(text: str, feed: Feed) -> list[Record]:
    """A header line sets the order of the columns. A line of another length is refused: cells may have shifted."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=feed.delimiter, skipinitialspace=True, strict=True)
    try:
        rows = [[cell.strip() for cell in row] for row in islice(filter(any, reader), MAX_RECORDS + 1)]
    except csv.Error as error:
        raise Undecodable(Text(f"not valid CSV: {error}", f"CSV として読めません: {error}")) from None
    check_count(len(rows))
    columns, by_heading = list(feed.columns), {name.casefold(): name for name in feed.columns if name}
    records: list[Record] = []
    stated: dict[str, Any] = {}
    for row in filter(any, rows):
        headings, zone = [cell.casefold() for cell in row], None
        if not any(cell[:1].isdigit() for cell in row):  # a title or a header, which may name the zone
            for index, cell in enumerate(row):
                if headings[index] not in by_heading and (found := zone_in_label(cell[:200])):
                    zone, stated = found, {"timezone": found}
                    headings[index] = max(filter(headings[index].startswith, by_heading), key=len, default="")
        if by_heading.keys() <= set(headings):
            columns = [by_heading.get(heading, "") for heading in headings]
        elif zone:
            continue
        elif len(row) == len(columns) or row[len(columns) :] == [""]:
            records.append(stated | dict(zip(columns, row, strict=False)))
        else:
            records.append(Undecodable(_OTHER_LENGTH.format(found=len(row), wanted=len(columns))))
    return records


def check_count(records: int) -> None:
    if records > MAX_RECORDS:
        raise Undecodable(
            Text(
                f"the message has more than {MAX_RECORDS:,} records; send smaller batches",
                f"レコードが {MAX_RECORDS:,} 件を超えています。分割して送信してください",
            )
        )


def as_text(value: Any) -> str:
    """A name or a time. Cut short, since one at the head of a message is read again for each record."""
    if isinstance(value, str):
        return value[:200].strip()
    return str(value) if type(value) in (int, float) and abs(value) < 1e30 else ""


def from_base64(text: Any) -> bytes:
    try:
        return base64.b64decode(text + "=" * (-len(text) % 4), altchars=b"-_", validate=True)
    except (ValueError, TypeError):
        raise Undecodable(
            Text(f"the payload {text!r:.40} is not Base64", f"データ {text!r:.40} は Base64 ではありません")
        ) from None


def from_hex(text: Any) -> bytes:
    try:
        return bytes.fromhex(text)
    except (ValueError, TypeError):
        raise Undecodable(
            Text(f"the payload {text!r:.40} is not hexadecimal", f"データ {text!r:.40} は16進数ではありません")
        ) from None


def find(document: Any, path: str, default: Any = None) -> Any:
    """Follow a path such as data.level, values[0] or channels[name=level].value. A key may itself hold dots."""
    if isinstance(document, dict) and path in document:
        return document[path]
    for step in steps(path):
        if isinstance(document, dict):
            document = document.get(step, ABSENT)
        elif isinstance(document, list) and step.isdecimal():
            document = document[int(step)] if int(step) < len(document) else ABSENT
        elif isinstance(document, list):
            key, _, wanted = step.partition("=")
            chosen = (item for item in document if isinstance(item, dict) and str(item.get(key)) == wanted)
            document = next(chosen, ABSENT)
        else:
            return default
    return default if document is ABSENT else document


@lru_cache(maxsize=4096)
def steps(path: str) -> list[str]:
    return [bracketed or plain for bracketed, plain in re.findall(r"\[([^\]]+)\]|([^.\[]+)", path)]
