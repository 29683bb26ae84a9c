"""Faults of the monitoring service itself. While they last, a breach could go unseen."""

from collections.abc import Sequence
from datetime import datetime
from enum import StrEnum, auto
from typing import NamedTuple

from groundwatch.alerts.finding import Finding
from groundwatch.site import Level, Site, Text

RULE = "service"


class Fault(StrEnum):
    """Gravest first."""

    DISK = auto()
    STORE = auto()
    BROKER = auto()
    INGESTER = auto()
    STALL = auto()
    ERROR = auto()
    DISK_LOW = auto()
    FLOOD = auto()
    LOGIN = auto()
    SITE_FILE = auto()
    FILE = auto()
    FIT = auto()
    RETENTION = auto()
    STAND_IN = auto()
    OPEN_BROKER = auto()

    @property
    def stops_monitoring(self) -> bool:
        return self in (Fault.DISK, Fault.STORE, Fault.BROKER, Fault.INGESTER, Fault.STALL, Fault.ERROR)

    @property
    def is_standing(self) -> bool:
        """A way of setting things up that may last for years. As an alert, it would hide the next fault."""
        return self in (Fault.RETENTION, Fault.STAND_IN, Fault.OPEN_BROKER)


class Problem(NamedTuple):
    fault: Fault
    text: Text

    @property
    def detail(self) -> str:
        """As in the log."""
        return self.text.en


_SUMMARIES = {
    Fault.DISK: Text(
        "The data folder cannot be written, so no new reading is taken in or judged.",
        "データフォルダーに書き込めないため、計測値の受信と判定が止まっています。",
    ),
    Fault.STORE: Text(
        "The database is unavailable, so limits cannot be judged. Readings are kept until it is back.",
        "データベースを利用できないため、管理値の判定が止まっています。計測値は復旧まで保管されます。",
    ),
    Fault.BROKER: Text(
        "The link to an MQTT broker is down, so its readings do not arrive.",
        "MQTT ブローカーに接続できないため、計測値を受信できません。",
    ),
    Fault.INGESTER: Text(
        "An ingester is silent, so its share of the readings is not judged.",
        "受信プロセスの一つが応答せず、その担当分の計測値を判定できません。",
    ),
    Fault.STALL: Text("A part of the monitoring service has stalled.", "監視サービスの処理の一部が停止しています。"),
    Fault.ERROR: Text("A step of the monitoring service has failed.", "監視サービスの処理の一部が失敗しています。"),
    Fault.DISK_LOW: Text("The data folder's disk is nearly full.", "データ用ディスクの空き容量がわずかです。"),
    Fault.FLOOD: Text(
        "A logger is flooding the service with messages.", "大量のメッセージを送り続けているロガーがあります。"
    ),
    Fault.LOGIN: Text(
        "The broker is refusing a logger's messages.", "ブローカーがロガーのメッセージを拒否しています。"
    ),
    Fault.FIT: Text(
        "A model could not be fitted. Its earlier fit, if there is one, stays in use.",
        "モデルの同定に失敗しました。以前の同定結果があれば、それを使い続けています。",
    ),
    Fault.FILE: Text(
        "Files for the watched folder are not being imported. The page 'Import files' has the causes.",
        "監視フォルダーに取り込めないファイルがあります。「ファイル取込」のページで確認してください。",
    ),
    Fault.SITE_FILE: Text(
        "The edited site file cannot be used. Monitoring goes on under the earlier one.",
        "変更後のサイト設定を読み込めません。変更前の設定で監視を続けています。",
    ),
}
_RECOVERED = Text("The monitoring service works again.", "監視サービスが復旧しました。")
_CHECK = Text(
    "Pass this message to whoever runs the server. Until it is mended, check the important points by hand.",
    "このメッセージをサーバーの管理者に伝えてください。復旧までは、重要な地点を手測りで確認してください。",
)
_CHECK_SOON = Text(
    "Pass this message to whoever runs the server.", "このメッセージをサーバーの管理者に伝えてください。"
)
_MAX_DETAIL_CHARS = 1000


def judge(site: Site, problems: Sequence[Problem], now: datetime) -> Finding:
    """One finding on the site for all of the problems."""
    if not problems:
        return Finding(rule=RULE, subject=site.id, level=Level.NORMAL, time=now, summary=_RECOVERED)
    gravest = next(fault for fault in Fault if any(each.fault is fault for each in problems))
    details = (Text(text.en[:_MAX_DETAIL_CHARS], text.ja[:_MAX_DETAIL_CHARS]) for _, text in problems)
    return Finding(
        rule=RULE,
        subject=site.id,
        level=Level.WARNING if gravest.stops_monitoring else Level.CAUTION,
        time=now,
        summary=_SUMMARIES[gravest],
        cause=Text("\n", "\n").join(dict.fromkeys(details)),
        check=_CHECK if gravest.stops_monitoring else _CHECK_SOON,
    )
