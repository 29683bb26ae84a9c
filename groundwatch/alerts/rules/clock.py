"""Loggers whose clock is wrong."""

from datetime import datetime

from groundwatch.alerts.finding import Finding
from groundwatch.analysis.clock import ClockError
from groundwatch.site import Level, Site, Text
from groundwatch.site.places import Placed
from groundwatch.site.times import for_people, from_ms

RULE = "clock"

_WRONG = Text(
    "The clock of {logger} is about {span} {side}, and has been since {since}.",
    "{logger} の時計は、{since} から約 {span}{side}。",
)
_FAST, _SLOW = Text("fast", "進んでいます"), Text("slow", "遅れています")
_UNITS = Text("{n} h", "{n} 時間"), Text("{n} min", "{n} 分")
_RIGHT = Text("The readings of {logger} arrive on time again.", "{logger} の計測値は、再び正しい日時で届いています。")
_EARLY = Text("Its readings arrive before their own time.", "計測値が、その計測日時より前に届いています。")
_LATE = Text(
    "Its newest reading is always that old on arrival, and unlike a backlog it does not catch up.",
    "最新の計測値が毎回同じだけ遅れて届いており、未送信データの再送と違って遅れが縮まりません。",
)
_CHECK = Text(
    "Set the logger's clock or the feed's time zone, then shift the misdated readings on the logger's page. "
    "If all loggers are off alike, check this computer's clock.",
    "ロガーの時計かフィードのタイムゾーンを直し、ロガーのページで該当期間の日時を補正してください。"
    "全ロガーが同じだけずれている場合は、このサーバーの時計を確認してください。",
)


def in_words(site: Site, logger: Placed, error: ClockError) -> Text:
    hours_minutes = divmod(abs(error.fast_ms) // 60_000, 60)
    return _WRONG.format(
        logger=logger.label,
        span=Text(" ", " ").join(words.format(n=n) for words, n in zip(_UNITS, hours_minutes, strict=True) if n),
        side=_FAST if error.fast_ms > 0 else _SLOW,
        since=for_people(from_ms(error.noticed_ms), site.tz),
    )


def judge(site: Site, logger: Placed, error: ClockError | None, now: datetime) -> Finding:
    """A sensor that no logger lists stands for its own."""
    if error is None:
        summary = _RIGHT.format(logger=logger.label)
        return Finding(rule=RULE, subject=logger.id, level=Level.NORMAL, time=now, summary=summary, zone=logger.zone)
    return Finding(
        rule=RULE,
        subject=logger.id,
        level=Level.CAUTION,
        time=now,
        summary=in_words(site, logger, error),
        began=from_ms(error.noticed_ms),
        zone=logger.zone,
        cause=_EARLY if error.fast_ms > 0 else _LATE,
        check=_CHECK,
    )
