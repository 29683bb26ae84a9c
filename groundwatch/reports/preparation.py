"""What the consultant adds to a report: a title block, comments, and what to leave out. It outlives each report."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import NamedTuple

from groundwatch.errors import Place, UserError
from groundwatch.ingest.amendments import Signature
from groundwatch.monitor.site_data import SiteData
from groundwatch.site import Site, Text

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
    "methods": Text("Methods", "解析方法"),
}
COMMENTED = {SUMMARY: Text("Overall", "総合所見"), **SECTIONS}

_KIND = "report"
_TOO_LONG = Text("write at most {most:,} characters.", "{most:,} 文字以内で入力してください。")
_CHANGED = Text(
    "{name} has changed it meanwhile, to: {text!r:.200}. Send the form again to put yours in its place.",
    "{name} さんが先に変更しています：{text!r:.200}。この内容で上書きする場合は、もう一度送信してください。",
)


class Written(NamedTuple):
    text: str
    name: str
    made: datetime
    number: int  # of its record


def written(data: SiteData) -> dict[str, Written]:
    """The newest text of each field of the title block, and of each comment. An emptied one is there too."""
    return {key: Written(each.body, each.name, each.made, each.id) for key, each in data.records.latest(_KIND).items()}


def write(data: SiteData, texts: Mapping[str, str], name: Callable[[], Signature], seen: int) -> None:
    """Keep those that differ from what the writer saw, when `seen` was the newest record."""
    with data.journal.database.transaction():
        for key in (*TITLE_BLOCK, *COMMENTED):
            history = data.records.of(_KIND, key)
            shown = next((each.body for each in reversed(history) if each.id <= seen), "")
            text = texts.get(key, shown).replace("\r\n", "\n").strip()
            if text == shown or (history and text == history[-1].body):
                continue
            if len(text) > (most := MAX_TITLE_CHARS if key in TITLE_BLOCK else MAX_COMMENT_CHARS):
                raise UserError(_TOO_LONG.format(most=most), Place(key=key))
            if history and history[-1].id > seen:
                raise UserError(_CHANGED.format(name=history[-1].name, text=history[-1].body), Place(key=key))
            data.records.add(_KIND, key, text, name(), data.clock())


def without_names(site: Site) -> Callable[[str], str]:
    """Any point may be named after a household, so all go by their ids. Houses' names go from free text too."""
    ids = {point.label: point.id for point in site.points.values() if point.name}
    ids |= {house.name: house.id for house in site.houses if len(house.name) > 1}
    names = "|".join(map(re.escape, sorted(ids, key=len, reverse=True)))
    found = re.compile(rf"(?<![A-Za-z0-9])({names})(?![A-Za-z0-9])")
    return lambda text: found.sub(lambda name: ids[name[0]], text) if ids else text
