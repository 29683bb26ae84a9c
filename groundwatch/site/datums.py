"""What a length is measured from, as headings and titles say it in several languages."""

import re
import unicodedata
from enum import StrEnum

from groundwatch.language import Text


class Datum(StrEnum):
    DEPTH = "depth"
    ABOVE_GROUND = "above_ground"
    GROUND = "ground"  # from the ground, and only the values' sign tells which way
    DIP = "dip"
    ABOVE_PIPE = "above_pipe"
    PIPE = "pipe"
    ELEVATION = "elevation"
    LOCAL_ELEVATION = "local_elevation"  # above a zero that is not the national one
    HEIGHT = "height"
    SETTLEMENT = "settlement"
    HEAVE = "heave"
    TOTAL = "total"
    INCREMENT = "increment"
    SEA_LEVEL = "sea_level"
    UNKNOWN = "unknown"

    @property
    def label(self) -> Text:
        return _DATUMS[self][0]

    @property
    def spelling(self) -> str:
        """Words that are read as this datum again."""
        return _DATUMS[self][1]


_DATUMS = {
    Datum.DEPTH: (Text("a depth", "地表からの深さ"), "below ground"),
    Datum.ABOVE_GROUND: (Text("a height above the ground", "地表からの高さ"), "above ground"),
    Datum.GROUND: (Text("measured from the ground", "地表基準の値"), "from ground"),
    Datum.DIP: (Text("a dip from the top of the pipe", "管頭からの深さ"), "below pipe top"),
    Datum.ABOVE_PIPE: (Text("a height above the top of the pipe", "管頭からの高さ"), "above pipe top"),
    Datum.PIPE: (Text("measured from the top of the pipe", "管頭基準の値"), "from pipe top"),
    Datum.ELEVATION: (Text("an elevation", "標高"), "elevation"),
    Datum.LOCAL_ELEVATION: (Text("an elevation above a local datum", "特殊基準面からの高さ"), "local datum"),
    Datum.HEIGHT: (Text("a height of water over the logger", "センサー上の水深"), "above sensor"),
    Datum.SETTLEMENT: (Text("a settlement", "沈下量"), "down positive"),
    Datum.HEAVE: (Text("a movement with up positive", "上向きを正とする変位"), "up positive"),
    Datum.TOTAL: (Text("a running total", "積算値"), "cumulative"),
    Datum.INCREMENT: (Text("a change since the reading before", "前回からの増分"), "increment"),
    Datum.SEA_LEVEL: (Text("a pressure reduced to sea level", "海面更正気圧"), "SLP"),
    Datum.UNKNOWN: (Text("measured from something unknown", "基準が不明な値"), "from reference"),
}

_GROUND = (
    r"(?:(?:the|natural|existing) )?(?:ground(?! ?water)(?: (?:level|surface))?|(?:land|soil) surface|surface|grade|"
    r"G\.?L\.?|maaiveld|mv|GOK|gel[äa]nde\w*|flur|sol|terrain|terreno|markyta\w*)"
)
_PIPE = (
    r"(?:the )?(?:top (?:of )?(?:the )?(?:well )?(?:casing|pipe|well|standpipe|riser|tube|pvc)|"
    r"(?:casing|pipe|well|tube) (?:top|head|rim)|measur(?:ing|ement) (?:point|pt)|ref(?:erence)? point|T\.?O\.?C\.?|"
    r"[RP]OK|rohroberkante|messpunkt|meetpunt|bovenkant (?:peil)?buis|bkb|rep[èe]re)"
)
_ANY_PIPE = rf"(?:{_PIPE}|casing|collar|pipe|MP|RP|TOP)"
_BELOW = r"(?:below|beneath|under|unter|u\.?|onder|beneden|sous|bajo)"
_ABOVE = r"(?:above|over|[üu]e?ber|ü\.?|boven)"
_FROM = r"(?:from|rel(?:ative|\.)? to|w\.?r\.?t\.?|t\.?o\.?v\.?|par rapport au|ab)"
_JA_GROUND = r"(?:(?:地表|地盤|地)面|地表|地盤(?=下|上|から|より|基準)|G\.?L\.?(?=下|上|から|より|基準))"
_JA_PIPE = (
    r"(?:管[頭頂口]|管天端?|[孔坑]口|管上端|井戸(?:天端|枠|口元?|頭部?)|"
    r"(?:パイプ|ケーシング)(?:天端|上端|頭)|口元|固定点)"
)
_JA_FROM = r"(?:基準|(?:から|より)の?)"
_MINUS, _PLUS = r"(?:-|マイナス|負)", r"(?:\+|プラス|正)"
_SINKS, _RISES = r"(?:settlement|subsidence|down(?:wards?)?)", r"(?:heave|uplift|up(?:wards?)?)"
_IS = r" (?:values? )?(?:is|are|as|=|:|means?|indicates?|denotes?)? "


def _signs(down: str, up: str, en_down: str, en_up: str) -> str:
    """The ways to say which sign sinking has, and which rising."""
    japanese = (
        rf"{word}(?:量|側|方向)? [:=をはが(]? {sign}(?! \d)|(?<![A-Za-z\d]){sign}(?:の?値|側)? [:=をはが)]? {word}"
        for word, sign in (("(?:沈下|下向き)", down), ("(?:隆起|上向き)", up))
    )
    english = (rf"{word}{_IS}{sign}|{sign}{_IS}{word}" for word, sign in ((_SINKS, en_down), (_RISES, en_up)))
    return "|".join([*japanese, *english])


_POSITIVE, _NEGATIVE = r"(?:positive|\+ve|\+)", r"(?:negative|-ve)"
# The first that fits takes the words. A space stands for any separator, or none.
_WORDS = [
    (Datum.DEPTH, r"GSE (?:to )?WSE"),  # the ground's elevation less the water's
    (
        Datum.SEA_LEVEL,
        r"海面(?:更正|補正)?気圧|海面(?:更正|補正)|(?:mean )?sea -?level press(?:ure)?|M?SLP|PR?MSL|QNH|QFF|altimeter|"
        r"rel(?:ative|\.)? (?:air )?press(?:ure)?|reduced to (?:mean )?sea level|相対気圧|luftdruck (?:NN|reduziert)",
    ),
    (Datum.HEAVE, _signs(_MINUS, _PLUS, _NEGATIVE, _POSITIVE)),
    (Datum.SETTLEMENT, _signs(_PLUS, _MINUS, _POSITIVE, _NEGATIVE)),
    (Datum.UNKNOWN, r"below (?:(?:mean )?sea -?level|msl|NAP)|bm?sl|(?<=m)\s?-\s?NAP|海面下"),  # counted downward
    (
        Datum.LOCAL_ELEVATION,
        r"(?-i:[AOYKNS]\.P\.?|[AOYK]P|C?D\.?L\.?|(?<=m\s)CD)|(?:above )?(?:chart|local|site|ga[u]?ge) datum",
    ),
    (
        Datum.ELEVATION,
        rf"(?:{_ABOVE} |{_FROM} )?(?:(?:mean )?sea -?level|ordnance datum|NAVD(?: (?:of )?(?:19)?88)?|"
        r"NGVD(?: (?:of )?(?:19)?29)?|CGVD\d*|a\.?m?\.?s\.?l\.?|msl|AOD|AHD|NAP|TAW|NHN|NGF|s\.?n\.?m\.?|s\.l\.m\.?|"
        r"NZVD\d*|DVR\d\d|RH\d{4}|NN?2000|NN1954|EGM\d+|geodetic|altitude|"
        r"(?:[ck]ote|cota|quota)(?!\s(?-i:[A-Z][a-z]))|(?:wasser)?spiegelhöhe|"
        rf"(?-i:(?<!mm\s)ODN?|NN|EL(?!\s[A-Z][a-z]{{3}})\.?|E\.L\.?|RL|WSEL?|GWE)|"
        r"T\.P\.?|(?-i:TP))|ü\.? [MA]\.?|ö\. h\.?|"
        rf"(?:(?:{_PIPE}|{_GROUND}) )?elev(?:ation|\.)?(?: of (?:{_PIPE}|{_GROUND}))?|reduced level|"
        rf"(?:{_JA_PIPE}|{_JA_GROUND}|地盤)?標高|(?:{_JA_PIPE}|地盤)高|海抜|(?:東京湾)?(?:平均海面|中等潮位)|海面(?=上|基準|\)|$)",
    ),
    (
        Datum.DIP,
        rf"{_BELOW} {_ANY_PIPE}|b\.?t\.?o\.?[cpr]\.?|b[mr]p|abstich|{_JA_PIPE}(?:下(?:がり)?|-|{_JA_FROM}深[さ度])",
    ),
    (Datum.ABOVE_PIPE, rf"{_ABOVE} {_ANY_PIPE}|{_JA_PIPE}(?:上|\+|{_JA_FROM}高さ)"),
    (Datum.PIPE, rf"{_FROM} {_ANY_PIPE}|{_PIPE}|{_JA_PIPE}{_JA_FROM}?"),
    (
        Datum.DEPTH,
        rf"{_BELOW} {_GROUND}|u\.t\.|dal? (?:p\.c\.?|piano campagna)|(?<=m)/(?:TN|sol)|"
        r"b\.?g\.?[ls]\.?|bls|(?<=m)\s?-\s?mv|flurabstand|G\.?L\.?\s?\(?-(?:(?<=\(-)\))?|"
        rf"{_JA_GROUND}(?:下|{_JA_FROM}深[さ度])",
    ),
    (Datum.ABOVE_GROUND, rf"{_ABOVE} {_GROUND}|agl|G\.?L\.?\s?\+(?!/?-)|{_JA_GROUND}(?:上|{_JA_FROM}高さ)"),
    (Datum.GROUND, rf"{_FROM} {_GROUND}|{_JA_GROUND}{_JA_FROM}|G\.?L\.?(?:\s?(?:±|\+/?-))?"),
    (
        Datum.HEIGHT,
        rf"{_ABOVE} (?:the )?(?:sensor|logger|transducer|probe|diver|tip)|water column|submergence|"
        r"センサー?(?:上|からの)(?:の?水[位深])?|水深|水柱高",
    ),
    (
        Datum.INCREMENT,
        r"increment(?:al)?|(?:since|from) (?:the )?(?:last|previous)|(?<=settlement\s)rate|増分|前回(?:から|との差)|"
        r"前[回日月年][比差]|今回(?= (?:沈下|変[動位]))|weekly(?= settlement)|(?<=沈下)(?<![び・と]沈下)速度|"
        r"(?<![^\W_])区間(?! \w)|(?:区間|[週月年期]間|(?<![^\W_])日)(?=沈下|変[動位])",
    ),
    (Datum.TOTAL, r"cumulative|accumulated|running total|since midnight|ytd|累[加計積]|積算|連続(?=雨量)"),
    (
        Datum.UNKNOWN,
        r"(?:below|above|over(?=\s(?!time|the))|rel(?:ative|\.)? to|t\.o\.v\.?|unter|über)(?:\s+[^\W\d]+){1,3}|"
        r"drawdown|"
        r"from (?:the )?(?:ref\w*|datum|top|rim|lid|cover|[ck][eu]rb|floor|bench ?mark|plinth|slab)|"
        r"(?:から|より)(?:の(?:深[さ度]|高さ|水位|距離|変[化動])|水面|(?= \(?[cm]?m))|"
        r"水位(?:(?:低下|変[化動]|上昇)量|(?:低下|差|変化)(?= \(?[cm]?m))|"
        r"(?:天端|基準点|蓋|マンホール|[路床]面|(?-i:[KT]?BM|FL))(?:下|基準|(?= -? \(?[cm]?m(?![a-z])))|"
        r"仮(?:BM|ベンチ)",
    ),
]
# "GL-m" and "mbgl" join a datum to its unit.
_PATTERNS = [
    (datum, re.compile(rf"(?:(?<![A-Za-z])|(?![A-Za-z]))(?:{words})(?:(?<![A-Za-z])|(?![A-Za-z]))", re.IGNORECASE))
    for datum, words in ((datum, words.replace(" ?", r"\s?").replace(" ", r"[\s_]{0,2}")) for datum, words in _WORDS)
]
_VALUE = re.compile(
    r"\s?(?:[(\[][^()\[\]]{0,20}[)\]])?\s?[:=]?\s?(?:(?:T\.?P|E\.?L|G\.?L)\.?\s?)?[-+±]?\s?"
    r"(?!0\.0*1\s?(?i:[cm]?m))\d+(?:[.,]\d+)?(?![\d年月/号]|[-.]\d)\s?(?:[cm]?m|ft|feet)?"  # 0.1 m may be the unit
)
_WAY, _SIGN = r"(?:沈下|隆起)", r"[ :=(]*[-+][ :=)]*"
# In "沈下+ 隆起-", the first sign is not the second word's.
_TWO_SIGNS = re.compile(rf"{_WAY}{_SIGN}(?={_WAY}{_SIGN})|{_SIGN}{_WAY}(?={_SIGN}{_WAY})")

# Initials count in capitals only, or where nothing else would stand.
_INITIALS = r"(?:tp|el|od|nn|rl|[aoy]\.?p)"
_BESIDE_A_UNIT = re.compile(
    rf"(?<![a-z]){_INITIALS}(?=[ .+]*(?:x?0\.0*1 ?)?(?:[cm]?m|ft|feet|inch|\w*met[er]{{2}}|[ァ-ー]{{2}}))|"
    rf"(?:(?<=m[ _])|(?<=\()){_INITIALS}(?=\.?(?:\)|$))",
    re.IGNORECASE,
)


def plain(text: str) -> str:
    """One width, one kind of dash, and a space where words or a datum and its unit were run together."""
    text = unicodedata.normalize("NFKC", text).translate(str.maketrans("−‐‑–—―〔〕【】", "------()()"))
    text = re.sub(r"(?<=[A-Z.])ー", "-", " ".join(text.split()))
    text = _BESIDE_A_UNIT.sub(lambda initials: initials[0].upper(), text)
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])|(?i:(?<=depth|level)(?=(?:[cm]m|ft)\b))", " ", text)
    text = re.sub(r"(?<![A-Za-z])(GL|[TAOY]P|EL|G\.L|[TAOY]\.P)(?=(?i:[cm]?m)\b)", r"\1 ", text)
    joined = r"(?i:bg[ls]|bls|bto[cpr]|b[mr]p|agl|[ab]m?sl|aod|ahd|nap|taw|nhn|ngf|navd|ngvd|snm|slm)|OD|NN|GL|TP|RL|ü"
    return re.sub(rf"(?<![A-Za-z])([cm]?m|ft)(?={joined})", r"\1 ", text)


def split_datums(text: str) -> tuple[list[Datum], str]:
    """The datums that a plain text names, and the rest of it. "GL-5.0m" is a position, and names none."""
    found, text = [], _TWO_SIGNS.sub(r"\g<0>、", text)
    for datum, pattern in _PATTERNS:
        while match := pattern.search(text):
            value = _VALUE.match(text, match.end()) if datum not in (Datum.HEAVE, Datum.SETTLEMENT) else None
            found += [] if value else [datum]
            text = f"{text[: match.start()]} {text[(value or match).end() :]}"
    return list(dict.fromkeys(found)), text
