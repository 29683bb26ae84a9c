"""What the consultant adds to a report: a title block, comments, and what to leave out. It outlives each report."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import NamedTuple

from groundwatch.errors import Place, UserError
from groundwatch.monitor.site_data import SiteData
from groundwatch.site import Site, Text
from groundwatch.site.signature import Signature

MAX_TITLE_CHARS = 200
MAX_COMMENT_CHARS = 10_000

TITLE_BLOCK = {
    "job": Text("Job", "業務名"),
    "place": Text("Place", "業務場所"),
    "client": Text("Client", "発注者"),
    "consultant": Text("Consultant", "受注者"),
    "term": Text("Period of the contract", "履行期間"),
}
SUMMARY = "summary"
SECTIONS = {
    "works": Text("The works and the site plan", "工事の概要と平面分布"),
    "decisions": Text("Decisions and changes of limits", "段階移行の判断と管理値の変更"),
    "groundwater": Text("Groundwater", "地下水位"),
    "pumps": Text("Pumps and the water balance", "ポンプと水収支"),
    "settlement": Text("Settlement", "地盤沈下"),
    "houses": Text("Houses", "家屋の傾斜"),
    "liquefaction": Text("Liquefaction", "液状化判定"),
    "levees": Text("Levees", "堤防"),
    "alerts": Text("Alerts", "警報"),
    "earthquakes": Text("Earthquakes", "地震"),
    "quality": Text("Quality of the data", "データの品質"),
    "methods": Text("Methods", "評価方法と前提条件"),
}
COMMENTED = {SUMMARY: Text("Overall", "総合所見"), **SECTIONS}

_KIND = "report"
_FIELDS = TITLE_BLOCK | COMMENTED
_TITLES = "(?:(?:様|さん|氏)?[邸宅]|様|さん|氏)"
_TOO_LONG = Text("write at most {most:,} characters.", "{most:,} 文字以内で入力してください。")
_CHANGED = Text(
    "{field}: {name} has changed it meanwhile, to: {text!r:.200}. ",
    "「{field}」は {name} さんが先に変更しています：{text!r:.200}。",
)
_SEND_AGAIN = Text(
    "Send the form again to put yours in its place.", "入力した内容で上書きする場合は、もう一度送信してください。"
)


class Written(NamedTuple):
    text: str
    name: str
    made: datetime
    number: int  # of its record


def written(data: SiteData) -> dict[str, Written]:
    """The newest text of each field of the title block, and of each comment. An emptied one is there too."""
    return {key: Written(each.body, each.name, each.made, each.id) for key, each in data.records.latest(_KIND).items()}


def edited(data: SiteData, texts: Mapping[str, str], seen: int) -> dict[str, str]:
    """Those that differ from what the writer saw, when `seen` was the newest record."""
    shown = {each.subject: each.body for each in data.records.of(_KIND) if each.id <= seen}
    tidied = {key: texts[key].replace("\r\n", "\n").strip() for key in _FIELDS if key in texts}
    return {key: text for key, text in tidied.items() if text != shown.get(key, "")}


def write(data: SiteData, texts: Mapping[str, str], name: Callable[[], Signature], seen: int) -> None:
    """Keep what the writer has edited, or nothing. Every change by another that it would undo is told first."""
    with data.journal.database.transaction():
        now = written(data)
        new = {key: text for key, text in edited(data, texts, seen).items() if key not in now or now[key].text != text}
        if crossed := [key for key in new if key in now and now[key].number > seen]:
            told = (_CHANGED.format(field=_FIELDS[key], **now[key]._asdict()) for key in crossed)
            raise UserError(Text("", "").join([*told, _SEND_AGAIN]))
        for key, text in new.items():
            if len(text) > (most := MAX_TITLE_CHARS if key in TITLE_BLOCK else MAX_COMMENT_CHARS):
                raise UserError(_TOO_LONG.format(most=most), Place(key=key))
            data.records.add(_KIND, key, text, name(), data.clock())


def without_names(site: Site) -> Callable[[str], str]:
    """Any point may be named after a household, so all go by their ids. Houses' names go from free text too."""
    ids: dict[str, list[str]] = {}
    for house in site.houses:
        name = "".join(house.name.split())
        owner = re.sub(f"(?<=.){_TITLES}$", "", name)
        # 林 alone is also a wood, and a lot's number looks like any other.
        if len(owner) > 1 and any(map(str.isalpha, owner)):
            ids.setdefault(r"\s*".join(map(re.escape, owner)) + f"{_TITLES}?", []).append(house.id)
        elif owner.isalpha():
            ids.setdefault(owner + _TITLES, []).append(house.id)
        ids[rf"{re.escape(house.id)} \([^()]*\)"] = [house.id]  # an old alert may have a former owner's
    ids |= {re.escape(point.label): [point.id] for point in site.points.values() if point.name}
    patterns = sorted(ids, key=len, reverse=True)
    found = re.compile(rf"(?<![A-Za-z0-9])(?:{'|'.join(f'({each})' for each in patterns)})(?![A-Za-z0-9])")
    return lambda text: (
        found.sub(lambda name: "/".join(ids[patterns[(name.lastindex or 1) - 1]]), text) if ids else text
    )
