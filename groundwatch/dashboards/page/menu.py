"""The menu: a row of subjects, and below it the pages of the open subject."""

from collections.abc import Callable
from typing import NamedTuple

from groundwatch.dashboards.page.visit import Visit
from groundwatch.site import Text


class Item(NamedTuple):
    path: str
    label: Text
    is_offered: Callable[[Visit], bool] = lambda visit: not visit.restriction


class Link(NamedTuple):
    path: str
    label: Text
    is_open: bool


def _operating(visit: Visit) -> bool:
    return visit.may_operate


def _administering(visit: Visit) -> bool:
    return visit.may_administer


def _staged(visit: Visit) -> bool:
    return not visit.restriction and bool(visit.site.stages or visit.may_administer)


def _levelled(visit: Visit) -> bool:
    return not visit.restriction and any(sensor.is_levelled for sensor in visit.site.sensors)


_LISTED_UNDER = {"logger": "loggers", "survey": "surveys", "amend": "amendments", "stage": "stages"}
_LISTED_UNDER |= {"point": "", "compare": ""}
_OVERVIEW = Text("Overview", "概況")
_SUBJECTS = (
    (_OVERVIEW, [Item("", _OVERVIEW)]),
    (_OVERVIEW, [Item("district", _OVERVIEW, lambda visit: bool(visit.restriction))]),
    (
        Text("Verification", "効果検証"),
        [Item("verdict", Text("Criteria", "判定項目")), Item("stages", Text("Stages", "施工段階"), _staged)],
    ),
    (Text("Alerts", "警報"), [Item("alerts", Text("Alerts", "警報"))]),
    (Text("Earthquakes", "地震"), [Item("earthquakes", Text("Earthquakes", "地震"))]),
    (
        Text("Readings", "計測値"),
        [
            Item("upload", Text("Import files", "ファイル取込"), _operating),
            Item("readings", Text("Hand readings", "手測り入力")),
            Item("surveys", Text("Surveys", "水準測量"), _levelled),
            Item("amendments", Text("Amendments", "修正履歴")),
            Item("rejected", Text("Rejected", "取込エラー")),
        ],
    ),
    (Text("Loggers", "ロガー"), [Item("loggers", Text("Loggers", "ロガー"))]),
    (
        Text("Documents", "帳票"),
        [
            Item("reports", Text("Reports", "報告書")),
            Item("particulars", Text("Houses, plots and pumps", "家屋・宅地・ポンプ")),
            Item("downloads", Text("Values and tables", "計測値・集計表"), lambda visit: bool(visit.site.sensors)),
        ],
    ),
    (
        Text("Settings", "設定"),
        [
            Item("settings", Text("Instruments", "計器"), _administering),
            Item("settings/boreholes", Text("Boreholes", "ボーリング"), _administering),
            Item("settings/limits", Text("Limits", "管理値"), _administering),
            Item("settings/recipients", Text("Recipients", "通知先"), _administering),
            Item("settings/site", Text("Site", "基本情報"), _administering),
            Item("drawings", Text("Drawings", "図面"), _administering),
            Item("settings/ledger", Text("Ledger", "計器台帳"), _administering),
            Item("settings/versions", Text("Versions", "変更履歴"), _administering),
            Item("access", Text("Users and keys", "ユーザーとキー"), _administering),
            Item("district", Text("Residents' view", "住民向け表示"), _administering),
        ],
    ),
)


def menu_of(visit: Visit) -> tuple[list[Link], list[Link]]:
    """The subjects, each leading to its first page, and the pages of the open one if it has several."""
    here = getattr(visit.request.state, "here", None) or visit.request.scope["path"].split("/", 3)[-1]
    here = _LISTED_UNDER.get(here.partition("/")[0], here)
    subjects: list[Link] = []
    pages: list[Link] = []
    for label, items in _SUBJECTS:
        offered = [item for item in items if item.is_offered(visit)]
        within = [item.path for item in offered if f"{here}/".startswith(f"{item.path}/")]
        if offered:
            subjects.append(Link(offered[0].path, label, bool(within)))
        if within and len(offered) > 1:
            pages = [Link(item.path, item.label, item.path == max(within, key=len)) for item in offered]
    return subjects, pages
