"""The words of a heading that are no unit and no datum: what is measured, what changes nothing, and what is no reading.

A word that is missing here is not understood, and counts by where it stands. See `labels`.
"""

import re

from groundwatch.site.datums import Datum
from groundwatch.site.kinds import Kind

LEVELS = frozenset([Kind.WATER_LEVEL, Kind.RIVER_LEVEL])
WATER = frozenset([*LEVELS, Kind.PORE_PRESSURE])
RISING = "heave|uplift|hebung|soulèvement|隆起|浮き?上が?り?"
SINKING = (
    "(?:ground )?settlements?|subsidence|(?:gesamt)?setzung(?:en|s(?:bolzen|pegel))?|senkung|tassements?|zetting|"
    "zakking|asientos?|cediment[oi]|sättning|沈下"
)
_MOVING = "displacement|movement|変位|変動"
_QUANTITIES = {  # the first that fits takes the word
    r"(?:大|現地)?気圧|baro(?:m|met\w+|logger)?(?: press(?:ure)?)?|(?:air|atm\w*|station) ?press(?:ure)?|(?-i:BP)|"
    r"luftdruck|luchtdruk|pression atmosphérique": {Kind.BAROMETER},
    r"(?:間隙)?水圧|圧力|(?:pore ?)?(?:water ?)?press(?:ure|ion)?|pore|pwp|(?:poren)?(?:wasser)?druck|waterspanning": {
        *WATER,
        Kind.BAROMETER,
    },
    r"[水気地]温|温度|therm(?:istor)?|(?:water ?|air ?)?temp(?:[eé]ratu+r[ea]?)?": {Kind.TEMPERATURE},
    rf"(?:地盤|地表面?)?(?:{SINKING}|{RISING}|{_MOVING})(?!板)量?|compaction": {Kind.SETTLEMENT},
    r"(?:地下|孔内|河川)?水[位面]|水頭|深[さ度]|潮位|(?:(?:ground ?)?water ?)?(?:levels?|depths?|table|head)"
    r"(?: to water)?|stage|dips?|dtw|wtd|lvl|[gs]?wl|(?:grund)?wasser(?:stand|spiegel)|"
    r"(?:grond)?waterstand|stand|pegel|tiefe|stijghoogte|peil|pejling|niveau|nivel|livello|profondeur|profundidad|soggiacenza|"
    r"(?:grundvatten)?nivå|van[dn](?:spejl|stand)": (WATER),
    r"(?:降[水雨]|雨)量|降雨|rain(?:fall)?|pr[eé]cip(?:itations?)?|prcp|regen|"
    r"niederschlag|neerslag|pluie|lluvia|pioggia": {Kind.RAIN},
    r"蒸発散?量|evap\w*": {Kind.EVAPORATION},
    r"(?:流|[排揚]水|吐出)量|discharge|(?:flow|pumping)(?: ?rate)?|débit|durchfluss|förder(?:rate|menge)|caudal": {
        Kind.DISCHARGE
    },
}
QUANTITY = re.compile(
    "|".join(rf"(?:(?<![a-zà-ÿ])|(?![a-z]))({words})(?:(?<![a-zà-ÿ])|(?![a-zà-ÿ]))" for words in _QUANTITIES), re.I
)
_HINTS = {  # words that lean one way, and yield to any datum that is named
    Datum.DIP: r"\bdips?\b",
    Datum.DEPTH: r"depth|dtw|深[さ度]|tiefe|profondeur|profundidad|soggiacenza",
    Datum.HEAVE: f"{RISING}|{_MOVING}",
    Datum.SETTLEMENT: SINKING,
}
LATIN = (
    r"to date|the|an?|all|and|are|is|as|were|in|to|of|at|on|for|ab|messung|alle|angaben|en|de|del|la|der|des|"
    r"data|values?|readings?|results?|records?|figures|notes?|(?:mess)?werte?|valeurs?|valor(?:es|i)?|waarden?|"
    r"measure(?:d|ments?)|given|recorded|reported|shown|observed|obs|dipped|monitoring|actual|total|tot|"
    r"avg|average|mean|smp|inst|hourly|daily|decimal|approx|provisional|validated|corr(?:ected)?|comp(?:ensated)?|"
    r"adjusted|manual|auto(?:matic)?|logger|sensor|diver|transducer|tape|plate|gauge|well|piezo(?:meter)?|"
    r"standpipe|borehole|vwp?|tbr|tipping|bucket|probe|float|rod|field|hand|dipper|grundwasser|grondwater|"
    r"(?:ground ?)?water|gw|agua|eau|nappe|falda|static|pi[eé]zom[eé]tri\w+|phreatic|interstitielle|vertical|"
    r"shallow|deep|standing|rest|cum|cumulé|fre[aá]tic[oa]|since baseline|soil|abs(?:olute)?"
)
_JAPANESE = (
    r"(?:測定|観測|計測|実測|測量|記録|換算|速報|確定|瞬時|補正(?:後|済み?)|(?:日|時間)?平均)(?:値|結果)?|結果|一覧|[月年]報|"
    r"自記|自動|手測り?|手動|[不被]圧|坑内|平衡|層別|自然|[浅深]井戸|[浅深]層|井戸?|(?:地表面?)?沈下板|鉛直|圧密|地中|ポンプ|(?:毎|正|1)?時間?|10分間?|合計|"
    r"初期値?(?:から|より)|までの距離|です|である|とする|します|示す|表[示記す]?|記[載入]|数値|データ|備考|[はをのでと値注計総日]"
)
HARMLESS = re.compile(rf"(?<![a-zà-ÿ\d])(?:{LATIN})(?![a-zà-ÿ\d]|-\d)|{_JAPANESE}", re.I)
_ENDINGS = r"[cm]?m|ft|in|[hkm]?pa|psi|mb(?:ar)?|(?:deg)?[cf]"
_WORD = re.compile(rf"(?<![A-Za-z])([A-Za-z]{{3,30}}?)({_ENDINGS})(?![A-Za-z])", re.I)
_RUN_TOGETHER = re.compile(rf"({LATIN}|event|weekly|monthly|yearly)?({'|'.join(_QUANTITIES)})(abs|rel)?", re.I)
_NOT_MEASURED = re.compile(  # as the last word before the quantity, or alone
    r"(?:(?:残留?|最終|将来|予[測想]|推定|想定|解析|理論|許容|設計|計画|目標|管理(?:基準)?|警[戒報]|限界|[上下]限|初期|平年|不[同等]|"
    r"水平|側方|実効|双曲線法?|浅岡法?|補正(?=量))(?:圧密)?[値量]?|"
    r"(?<![a-z])(?<!from )(?<!since )(?<!to )(?<!vs )(?:residual|remaining|ultimate|predicted|forecast|"
    r"expected|modell?ed|simulated|theoretical|allowable|permissible|design|target|trigger|action|alarm|alert|threshold|limit|"
    r"initial|baseline|differential|lateral|horizontal|hyperbolic|asaoka|fitted|hydrostatic|offset|correction|tendency|error|"
    r"std\.?(?: ?dev)?))(?=\s*(?:[,()\[\]]|一覧|表|$))|^(?:rest|soll|prognose)-?(?:setzung|wert)",
    re.I,
)
PLACES = re.compile(  # where an instrument stands. A Japanese name tells by its last character.
    r"(?<!\S)\S*?(?:[東西南北側部層園所点場端角尻肩区路道棟校館町宅孔脇橋井第号]|"
    r"(?<!補正)前|中央|丁目|[屋土]上|[上中下]段|[上下]流|[既新]設)(?!\S)|"
    r"\b(?:(?:north|south|east|west)\w*|upper|lower|middle|(?:up|down)(?:stream|gradient)|amont|aval|site|side|"
    r"cent(?:re|er)(?:line)?|crest|toe|edge|abutment|embankment|damm?|road|street|lane|park|school|cellar|compound|"
    r"aquifer|clay|sand|gravel|peat|chalk|alluvium|tip|filter|response zone|magnet|ch|brunnen|piézo)\b",
    re.I,
)
INSTRUMENT = re.compile(r"沈下[板計]|水圧計|(?<![a-z])(?:plate|piezometer|vwp?)(?![a-z])", re.I)
_FIXTURES = re.compile(
    r"(?:地盤|地表面?|管[頭頂口]|孔[口底]|天端|井戸底?|設置|センサー?|ストレーナー?|掘削)の?(?:標高|高さ?|深[さ度])|"
    r"(?:ケーブル|管)長|立ち?上が?り|gel[äa]ndeh|(?-i:[GRP]OK)|"
    r"(?<![a-z])(?:(?:ground|surface|casing|toc|mp|screen)[ _](?:elev\w*|level|height|top)|"
    r"(?:well|(?:bore)?hole|total|sensor|logger|screen|"
    r"install\w*)[ _]depth|(?:base|bottom) of|cable[ _]length|stick[ -]?up)",
    re.I,
)
_OF_WATER = re.compile(r"水[位面頭圧]|下|から|より|基準|water|wasser|abstich|below|above|from|\bu\.|unter|\bto\b", re.I)
# The last noun says what a heading is: a 水位変動幅 is a range, and no level.
_DERIVED = re.compile(r"\w*(?:差|幅|率|(?<![a-z])(?:change|difference|amplitude))(?= ?\(|$)", re.I)
_SIDEWAYS = re.compile(r"(?<![a-z])[xy][ _-]?(?:方向)?(?:変位|disp)|\w*(?:幅|傾斜角?|width|angle)(?= ?\(|$)", re.I)
_OTHER_QUANTITIES = re.compile(
    r"盛土[高厚]|積雪|降雪|土圧|応力|蒸気圧|静水圧|濁度|電[池圧]|伝導[度率]|湿度|風速|経過日数|"
    r"(?<![a-z])(?:(?:fill|surcharge|embankment) (?:height|thickness)|snow(?:fall)?|stress|vapou?r|turbidity|"
    r"batt(?:ery)?|conductivity|humidity|rssi|easting|northing)(?![a-z])|^(?-i:pH|EC)$",
    re.I,
)


def kinds_in(text: str) -> frozenset[Kind]:
    """Of the sensors that the words can be about."""
    groups = list(_QUANTITIES.values())
    return frozenset(kind for match in QUANTITY.finditer(text) for kind in groups[(match.lastindex or 1) - 1])


def hint_in(text: str) -> Datum | None:
    return next((hint for hint, words in _HINTS.items() if re.search(words, text, re.I)), None)


def taken_apart(text: str) -> str:
    """Loggers run a quantity and its unit together, as in "hourlyrainin" and "tempf"."""

    def apart(word: re.Match[str]) -> str:
        parts = _RUN_TOGETHER.fullmatch(word[1])
        if not parts or QUANTITY.fullmatch(word[0]):
            return word[0]
        quantity = "relative pressure" if parts[3] == "rel" and parts[2].startswith("baro") else parts[2]
        return f"{parts[1] or ''} {quantity} {word[2].lower()}".strip()

    return _WORD.sub(apart, re.sub(r"\b(Air|Soil|Water) ?T([CF])(?![a-z])", r"\1 temp deg\2", text))  # Campbell's


def not_measured(rest: str) -> str:
    """The word that makes a forecast, a limit or a difference of a quantity, in a text without that and its unit."""
    match = _NOT_MEASURED.search(rest)
    return match[0] if match else ""


def other_thing(text: str, kind: Kind) -> str:
    """The words that name something else than such a sensor reads. A levelled point may well be a pipe's top."""
    if kind in WATER and not _OF_WATER.search(text) and (part := _FIXTURES.search(text)):
        return "" if re.match(r"\W{0,3}(?:[A-Z.]{2,4})?\W{0,2}\d", text[part.end() :]) else part[0]
    if derived := (_DERIVED if kind in LEVELS else _SIDEWAYS).search(text):
        return derived[0]
    other = _OTHER_QUANTITIES.search(text)
    is_named = other and kind in kinds_in(re.sub(r"(?i)snow depth|vapou?r press\w*|蒸気圧|静水圧", "", text))
    return other[0] if other and not is_named and any(kind in kinds for kinds in _QUANTITIES.values()) else ""
