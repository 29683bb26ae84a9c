"""The words that head columns, in English and Japanese, and the units that they carry."""

import re
from functools import lru_cache

_UNIT = re.compile(
    r"(?:(?:GL|G\.L\.|[TAOY]\.?P\.?|EL\.?|標高) ?[-+−]? ?,? ?)?"
    r"(?:[cmk]?m|ft|feet|foot|in|inch(?:es)?|(?:milli|centi)?met(?:er|re)s?|[hkM]?Pa|m?bar|psi[ag]?|atm|kN/m[2²]|"
    r"k?gf?/cm[2²]|tf/m[2²]|(?:[cm]?m|ft|in) ?(?:H2O|Hg|Aq|WC)|°? ?[CF]|deg ?[CF]?|°|%|m?V|volts?|mA|k?Hz|digits?|gal|"
    r"[mμu]S/cm|m[3³]|L|(?:m[3³]|L|[cm]?m|ft[3³]) ?/ ?(?:s|sec|min|h|hr|d|day|s[2²]|日|時|分|秒)|W/m[2²]|"
    r"ミリ|センチ|メートル|度)"
    r"(?: ?\(?(?:bgl|bgs|asl|amsl|NAP|TAW|GL-?|[TAOY]\.?P\.?)\)?)?",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"(.*?) ?[(\[〔【]([^()\[\]]*)[)\]〕】]")
_PREFIX = r"(?:測定|観測|計測|調査|測量|記録|(?:reading|measurement|survey|sample|obs|local|utc|gmt)[ _]?)?"
_ZONE = r"(?:[ _,]*(?:utc|gmt|jst|local|日本時間).*|[ _,]+(?-i:[A-Z]{1,3}[SDE]T)|[ _,]+\w+/\w.*| [\w ]+ time)?"


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?:{pattern})", re.IGNORECASE)


TIME = _words(
    rf"{_PREFIX}(?:date(?:[-/ _&]{{0,3}}(?:and )?time)?|time[ _]?(?:stamp)?|ts|unix|epoch|yyyy[-/]?mm[-/]?dd(?:hh)?|"
    r"(?:peil|meet|mess)?datum(?:[/ ]?(?:zeit|tijd))?|zeitpunkt|zeitstempel|fecha|"
    rf"日時|日付|年月日時?分?|年月|月日|時刻|時間|日){_ZONE}|(?:測定|観測|計測|調査|測量)日"
)
CLOCK = _words(
    rf"{_PREFIX}(?:time(?: of day)?|hour(?:[ _](?:of[ _]day|ending))?|hr|hh(?:24|:?mm(?::?ss)?)?|hrmn|(?:uhr)?zeit|"
    rf"stunde|tijd|uur|heure|hora|時刻|時間|時分?|正時){_ZONE}"
)
NOT_A_READINGS_DATE = _words(
    r"(?:設置|竣工|施工|掘削|校正|検定|購入|登録|更新|作成)(?:年月)?日|"
    r"(?:date[ _])?(?:install(?:ed|ation)|drill(?:ed|ing)|constructed|completion|calibrat(?:ed|ion))"
    r"(?:[ _](?:date|on))?"
)
PARTS = {
    "year": _words("year|yyyy|yy|yr|年|西暦"),
    "month": _words("month|mm|mon?|月"),
    "day": _words("day|dd|dy|日"),
    "day of year": _words("doy|day[ _]of[ _]year|julian[ _]?day|jday"),
    "hour": _words("hour|hh|hr|時"),
    "minute": _words("minute|min|分"),
    "second": _words("second|sec|ss|秒"),
}
MONTH = _words("month|月")
POINT = _words(
    r"(?:sensor|channel|point|well|station|site|location|gauge|instrument|parameter|variable|piezometer|logger|"
    r"(?:観測|測定|計測)?(?:センサー?|測点|地点|点|井戸?|孔|所|計器|項目|場所|箇所)|チャンネル)"
    r"(?:[ _]?(?:id|name|no\.?|code|名称?|番号|記号))?"
)
COUNTER = _words(r"#|no\.?|nr\.?|n\.?[°o]|id|name|名称|index|record|rec|row|番号|連番|通番|回数?|(?:測定|観測)回数?")
VALUE = _words("value|reading|result|(?:測定|観測|計測)?値")
UNIT = _words("units?|単位")
DATUM = _words(
    r"(?:vertical[ _])?datum|ref(?:erence)?(?:[ _](?:point|level))?|measured[ _]from|"
    r"(?:測定)?基準[面高点]?|bezug|referentie"
)
ZONE = _words(r"(?:time|utc|gmt|tz)[ _]?(?:zone|offset)|tz(?:_cd)?|zeitzone|タイムゾーン|時差|標準時")
SUMMER_TIME = _words(r"(?:is[ _]?)?dst|summer[ _]?time|daylight[ _]?savings?(?:[ _]?time)?|夏時間|サマータイム")
REMARK = _words(
    r"remarks?|notes?|comments?|memo|quality|flags?|observer|weather|weekday|"
    r"備考欄?|摘要|メモ|コメント|特記事項|記事|天[気候]|曜日?|(?:測定|観測|担当|記入)者|担当|判定|フラグ|"
    r"品質(?:情報)?|均質番号|現象なし情報"
)
SUMMARY = _words(
    r"(?:total|sum|mean|average|avg|median|max(?:imum)?|min(?:imum)?|count|std|range)\.?:?|"
    r"(?:[月年日]間?|期間)?(?:[合小総累]?計|平均|最[大小高低])(?:値|水位)?|[管基][理準]値|初期値|件数|標準偏差|変動幅"
)
DITTO = frozenset(["〃", "同上", "同", "′′", '"', "ditto", "↓"])
_MISSING = _words(
    r"[-+]?(?:nan|inf|infinity)|n[/.]?[ad]\.?|null|none|missing|no ?data|#(?:n/a|div/0!|value!|ref!|num!)|"
    r"欠(?:測値?|損)?|未(?:測定?|計測|観測|登録)|(?:測定|計測|観測)不[能可]|データなし|閉局|休止|"
    r"亡失|破損|故障|撤去|未設置|lost|destroyed"
)


@lru_cache(maxsize=4096)
def means(words: re.Pattern[str], heading: str) -> bool:
    """Whether a heading is one of the words, apart from a remark in brackets or spaces set between kanji."""
    if len(heading) > 60:
        return False
    bare = re.sub(r"(?<=[^\x00-\x7f]) +(?=[^\x00-\x7f])", "", re.sub(r"\s*[(\[].*", "", heading, flags=re.DOTALL))
    return bool(words.fullmatch(bare) or words.fullmatch(bare.lstrip("# ")))


def is_missing(cell: str) -> bool:
    return not cell.strip("-−‐–—―ー─/*×xX?.… ") or bool(_MISSING.fullmatch(cell.strip("()")))


def tidy_unit(unit: str) -> str:
    """Mend a degree or micro sign that an earlier program garbled."""
    unit = re.sub(r"^(?:[\ufffd?ーoø]|Â°|ï¿1⁄2|[^\x00-\x7f])([CF])$", r"°\1", unit.strip())
    return re.sub(r"^[\ufffd?オ]S/cm", "μS/cm", unit)


def as_unit(cell: str) -> str | None:
    """The unit, if the cell holds one and nothing else."""
    unit = tidy_unit(re.sub(r"^(?:単位|units?) ?[:=] ?", "", cell[:60].strip("()[]〔〕【】 "), flags=re.IGNORECASE))
    return unit + ")" * (unit.count("(") - unit.count(")")) if _UNIT.fullmatch(unit) else None


def split_unit(heading: str, any_unit: bool = False) -> tuple[str, str]:
    """ "W1 (cm)" is W1 in cm, and "depth_m" is depth_m in m. In "W1 (north)" the brackets are part of the name."""
    heading = " ".join(heading[:300].split())
    if match := _BRACKETED.fullmatch(heading):
        unit = tidy_unit(match[2]) if any_unit else as_unit(match[2])
        return (match[1], unit) if unit is not None else (heading, "")
    match = re.fullmatch(r"(.+?)(, ?| / | in | |_)([^ _,]+)", heading)
    if match and (unit := as_unit(match[3])) and (len(unit) > 1 or unit == "m"):
        return (heading if match[2] == "_" else match[1]), unit
    return heading, ""
