"""The words of instrument ledgers: what a heading means, and what kind of instrument a word names."""

import re
from functools import lru_cache

from groundwatch.language import Text
from groundwatch.site import Kind, Level
from groundwatch.site.datums import plain

UNUSED = "ignore"
LEVELS = ("caution", "warning", "critical")
LEVELLED, BENCHMARK, HOUSE = "levelled", "benchmark", "house"  # kinds of row, beside those of sensors

MEANINGS = {
    "id": Text("the instrument's id", "計器・測点の番号"),
    "name": Text("its name or place", "名称・設置場所"),
    "kind": Text("the kind of instrument", "計器の種別"),
    "zone": Text("zone", "工区"),
    "north": Text("plane X, northward", "平面直角座標 X（北向き）"),
    "east": Text("plane Y, eastward", "平面直角座標 Y（東向き）"),
    "plane_zone": Text("the plane coordinates' zone", "平面直角座標の系番号"),
    "latitude": Text("latitude", "緯度"),
    "longitude": Text("longitude", "経度"),
    "angles": Text("latitude and longitude", "緯度・経度"),
    "ground": Text("elevation of the ground", "地盤高"),
    "pipe_top": Text("elevation of the top of the pipe", "管頭標高"),
    "pipe_height": Text("height of the pipe above the ground", "管の立上り"),
    "initial": Text("initial elevation", "初期標高"),
    "reference": Text(
        "reference elevation: of the pipe's top at a well, else the initial one",
        "基準標高（観測井は管頭、他は初期標高）",
    ),
    "elevation": Text(
        "elevation: of the ground at a well, else the initial one", "標高（観測井は地盤高、他は初期標高）"
    ),
    "target": Text("target water level", "目標水位"),
    "natural": Text("water level before the works, for a planned lowering", "初期水位（低下量の換算に使用）"),
    "lowering": Text("planned lowering, where there is no target", "計画低下量（目標水位がない場合に使用）"),
    "caution": Text("limit for caution", "管理値（注意）"),
    "warning": Text("limit for warning", "管理値（警戒）"),
    "critical": Text("critical limit", "管理値（危険）"),
    **{
        f"{what.en}_{level.key}": Text("{level} limit of {what}", "{what}の管理値（{level}）").format(
            what=what, level=level.label
        )
        for what in (Text("drawdown", "水位低下量"), Text("tilt", "傾斜"))
        for level in (Level.CAUTION, Level.WARNING, Level.CRITICAL)
    },
    "unit": Text("the unit of the limits", "管理値の単位"),
    "side": Text("inside or outside the wall", "区域の内外"),
    "position": Text("at a drain or midway", "排水管との位置関係"),
    "paired_well": Text("the well beside it", "対応する観測井"),
    "interval": Text("how often it is read", "観測頻度"),
    "method": Text("read by hand or by a logger", "手動・自動の別"),
    "installed": Text("date of installation", "設置日"),
    "retired": Text("date of retirement", "撤去日"),
    "information_only": Text("for information only", "参考地点"),
    "remarks": Text("remarks", "備考"),
    "house": Text("the house's id", "家屋番号"),
    "owner": Text("the house's name or owner", "家屋の名称・所有者"),
    "corner": Text("which corner", "家屋のどの隅か"),
    "corner_id": Text("the point at this corner", "この隅の測点名"),
    "corner_x": Text("x within the house", "家屋内の x"),
    "corner_y": Text("y within the house", "家屋内の y"),
    "width": Text("the house's size from east to west", "家屋の東西の長さ"),
    "length": Text("the house's size from north to south", "家屋の南北の長さ"),
    "number": Text("the row's number, not used", "通し番号（使用しません）"),
    UNUSED: Text("not used", "使用しません"),
}
KINDS = {
    **{kind.value: kind.label for kind in Kind},
    Kind.WATER_LEVEL.value: Text("Observation well", "観測井"),
    Kind.SETTLEMENT.value: Text("Settlement gauge", "沈下計"),
    Kind.DISCHARGE.value: Text("Pump discharge", "ポンプ排水量"),
    LEVELLED: Text("Levelling point", "沈下観測点"),
    BENCHMARK: Text("Benchmark", "基準点"),
    HOUSE: Text("House corner", "家屋の測点"),
    UNUSED: Text("Leave it out", "取り込まない"),
}

_WELL = r"観測[井孔]戸?|井戸|水位計|well|standpipe|piezometer|borehole"
_THING = (
    rf"(?:地下水位?|水位|(?:地盤|地表面?)?沈下|家屋|monitoring|observation|settlement|survey|level+ing)?"
    rf"(?:{_WELL}|計器|機器|計測器|センサー?|測点|[観計]測地?点|測[定量]点|ポイント|地点|点|孔|沈下[計板鋲]|ポンプ|基準点|水準点|雨量計|流量計|"
    r"instrument|inst|sensor|point|pt|station|ga[u]?ge|marker|stud|pin|plate|pump|device|benchmark|bh|asset|loca(?:tion)?(?=id))"
)
_HOUSE = r"(?:対象|所属|該当|調査|観測)?(?:家屋|建物|住宅|宅地|物件|house|building|bldg|property|dwelling)"
_NUMBER = r"(?:番号|記号|番|コード|id|no|number|ref|reference|code|tag|#)"
_NORTH, _SOUTH, _EAST, _WEST = "(?:北|n(?:orth)?)", "(?:南|s(?:outh)?)", "(?:東|e(?:ast)?)", "(?:西|w(?:est)?)"
_CORNERS = {
    (x, y): re.compile(rf"(?:測点)?(?:{along}{across}|{across}{along})(?:側?[隅角]?|corner|point|測点)")
    for y, along in ((1, _NORTH), (0, _SOUTH))
    for x, across in ((0, _WEST), (1, _EAST))
}
_PLANE = r"(?:(?:平面直角|公共|平面|世界測地系)?座標値?|世界測地系|軸|位置|plane|grid|coord(?:inate)?s?)?"
_PIPE = (
    r"管[頭頂口天]|[孔坑]口|天端|管上端|パイプ|ケーシング|^toc|topof(?:casing|\w*pipe|well|riser)|(?:casing|pipe)top|collar"
    r"|wellhead|risertop|(?:measuring|reference)point"
)
_HEIGHT = r".*(?:高さ?|elev(?:ation)?|level|height|[er]l)$"  # after a word for what it is the height of
_LIMIT = r"管理|基準値|[閾しきい]値|limit|threshold|trigger"
_RANKED = r"(?:レベル|level|lv|値|基準|段階|(?<=[理戒報])水位|limit|threshold|trigger|tier|warning|alarm)"
# The first that fits a heading, written without spaces, stops and brackets, is its meaning.
_HEADINGS = [
    (
        UNUSED,
        r"速度|[日月年][間当]|rate(?:limit)?$|per(?:day|week|month|year)|下限|lowerlimit|[孔口管内外]径|ストレーナ|スクリーン|"
        r"掘[削進]|[孔管全]長|井戸深|[孔管]底|設置深|センサー?(?:深|位置|標高|高)|メーカ|製造|型[式番]|シリアル|機種|電話|担当|写真|"
        r"(?:現況?|最[高低]|平均)(?:地下)?水位|(?:最終|最大|計算|設計|実測|推定|想定|残留)沈下量?$|todate$|predict|estimat|measured|current|"
        r"(?:測定|測量|観測|計測|達成)(?:年月)?日$|排水管(?!との)|管路|レンジ|精度|^(?:n|pl|fl)値|分解能|(?<!o)range|accuracy|"
        r"(?:計|センサー?)(?:設置|先端)|response|filter|slot|最新|今回|前回|累[計積]|予測|点検|校正|ロガー|ケーブル|容量|能力|揚程|出力|serial|model|"
        r"manufact|maker|diam|screen|(?:well|total|hole|sensor|tip|install\w*)depth|latest|"
        r"phone|photo|calibrat|logger|cable|capacity|installedby|変形角|distortion|"
        r"(?:起動|停止|始動)(?:水位|レベル)|(?:start|stop)level",
    ),
    (
        "natural",
        r"(?:初期|自然|当初|(?:施工|対策|低下)前)(?:地下)?水位|(?:initial|baseline|natural)(?:(?:ground)?water|g?wl)",
    ),
    (
        "lowering",
        r"^(?:目標|計画|設計|必要)?(?:地下)?(?:水位)?低下(?:量|深さ?)$|"
        r"(?:target|design|planned)(?:drawdown|lowering)",
    ),
    ("unit", r"単位$|units?$"),
    (
        "remarks",
        r"備考|注意(?:事項|点)|摘要|特記|記事|メモ|コメント|^注記?$|^状[態況]$|(?:稼働|運用|観測)状[態況]|remark|^notes?$|comment|^status$",
    ),
    ("paired_well", rf"(?:対応|近傍|最寄り?|関連|paired|nearest|associated)(?:する|の)?(?:{_WELL})"),
    ("corner_x", r"家屋内x|xwithinthehouse|localx"),
    ("corner_y", r"家屋内y|ywithinthehouse|localy"),
    ("angles", r"緯度,?経度|^lat(?:itude)?(?:,|and|&)?lo?ng?(?:itude)?$"),
    ("latitude", r"緯度|北緯|^(?:gps)?lat(?:itude|deg|min|sec|dd|dms|$)"),
    ("longitude", r"経度|東経|^(?:gps)?(?:lon|long|lng)(?:itude|deg|min|sec|dd|dms|$)"),
    ("north", rf"northing|^{_PLANE}(?:x|n|x?north|x?北(?:距|方向|向き)?|南北(?=座標)){_PLANE}m?$"),
    ("east", rf"easting|^{_PLANE}(?:y|e|y?east|y?東(?:距|方向|向き)?|東西(?=座標)){_PLANE}m?$"),
    ("plane_zone", r"^(?:座標)?系(?:番号)?$|planezone|^crs$|^epsg|coordinatesystem"),
    ("retired", r"(?:撤去|廃止|終了|廃孔)(?:年?月?日|年月|時期)?$|retire|remov|decommission|enddate"),
    (
        "installed",
        r"(?:設置|開始|施工)(?:年?月?日|年月|時期)|install(?:ed|ation$|ationdate|date)|dateofinstall|commission|startdate",
    ),
    ("interval", r"頻度|間隔|周期|interval|frequency"),
    ("method", r"(?:観測|計測|測定)方[法式]|自動手動|手動自動|^method$|reading(?:method|type)|^readby$"),
    ("information_only", r"参考地点|informationonly"),
    ("side", r"内外|(?:区域|壁|矢板)外|inside|outside|^side$"),
    ("position", r"排水管との|drainposition"),
    ("pipe_height", r"立ち?上が?り|突出|地上高|stickup|upstand|(?:pipe|casing)height"),
    (
        "target",
        r"目標|(?:計画|設[計定]|維持|必要|[下策工]後).*水[位面]|"
        r"target|^goal|(?:design|required|planned|lowered)(?:(?:ground)?water|level|depth|g?wl)",
    ),
    ("caution", r"^第?[一1]次警[戒報告]|(?:警[戒報告](?:値|水位|レベル)?|(?:warning|alarm)(?:level)?)(?:1|i)$"),
    (
        "critical",
        r"[三3]次|第[三3](?![回工])|third|tertiary|3rd|^max(?:imum)?(?:settlement|tilt)?$|^(?:settlement|water|tilt)?limit(?:value)?$|"
        rf"{_RANKED}(?:3|iii|c$)|限界|許容|危険|中止|^stop|critical|danger|allowable|permissible|ultimate|^red(?!uc)",
    ),
    (
        "warning",
        r"[二2]次|第[二2](?![回工])|second(?!s?$)|2nd|"
        rf"{_RANKED}(?:2|ii|b$)|警戒|(?<!予)警[報告]|warning|^amber|^orange",
    ),
    (
        "caution",
        r"[一1]次|第[一1](?![回工])|first(?!read|survey)|primary|1st|"
        rf"{_RANKED}(?:1|[ia]$)|注意|通常|予警?報|caution|^watch|^green|^yellow",
    ),
    (
        "limit",
        r"管理(?:基準)?(?:値|水位)|管理基準|基準値|閾値|しきい値|上限|limit|threshold|trigger|alert|action|alarm|"
        r"(?:review|control|criteri\w+?)(?:level|value)|アラー[トム]|アクション|トリガ|管理(?:レベル|深度|標高|沈下量)",
    ),
    ("id", rf"^(?:地盤|地表面?)沈下{_THING}(?:{_NUMBER}|名称?)?$"),
    ("ground", r"[孔坑]口地盤"),
    ("pipe_top", _PIPE),
    (
        "ground",
        rf"地[盤表面]|^(?:[eo]|現況?|existing)?gl(?:{_HEIGHT}|$)|標高gl|^gh$|ground(?!water)|(?:路面|(?<!water)surface|grade){_HEIGHT}",
    ),
    ("reference", r"基準[点面]?(?:標高|高)|^(?:reference|datum)(?:elev|level|height|rl)"),
    (
        "pipe_top",
        rf"^(?!.*(?:[底下深水]|先端|bottom|base|invert|tip|water)).*(?:管(?!理)|井戸|casing|pipe|riser|rim){_HEIGHT}",
    ),
    (
        "initial",
        rf"初期|初回|事前|第[1一]回|^(?:initial|baseline)$|当初|(?:開始|[工策下]前|設置時|^原|start|asbuilt){_HEIGHT}|"
        r"(?:init(?:ial)?|base(?:line)?|original|first|reference|datum|zero)(?:elev|level|height|rl|el$|value|reading|survey|z)",
    ),
    (
        "elevation",
        r"^(?:設置|測点|鋲|観測点)?(?:標高値?|elev(?:ation)?|el|rl|h|z(?:座標)?|座標z|reducedlevel|tp)(?:tp)?m?$",
    ),
    ("owner", rf"所有者|居住者|地権者|世帯主|氏名|名義|邸名|owner|occup[ai]|resident|holder|^{_HOUSE}(?:名称?|name)$"),
    ("house", rf"^{_HOUSE}(?:管理|整理)?{_NUMBER}?$"),
    ("width", rf"間口|東西|^{_HOUSE}?(?:幅|width)"),
    ("length", rf"奥行|南北|^{_HOUSE}?length"),
    ("kind", r"種別|種類|分類|(?:計器|計測|観測|測定)(?:項目|区分)|^項目$|^区分$|type$|^kind|category|^parameter$"),
    (
        "zone",
        r"(?:区[画域割]?|ブロック|エリア|ゾーン|グループ|(?<!time)zone|^(?:works?|sub|site)?(?:zone|area|block|section|district|sector|group))"
        r"(?:名称?|番号|区分|name|no|id)?$",
    ),
    (
        "id",
        rf"^(?:{_THING})(?:管理)?(?:{_NUMBER}|名称?|name|label)?$|^(?:id|tag|tagno|code|ref|記号|管理番号|識別番号)$",
    ),
    ("number", r"^(?:no|#|番号|連番|通し?番号?|整理番号|item|row|number)$"),
    ("corner", r"^(?:測点)?(?:隅角?部?|方位|方角)$|^corner"),
    ("name", r"名称|名前|場所|箇所|位置|所在|住所|地[番先]|^name$|location|place|address|description|^position$"),
]
_KIND_WORDS = [
    (
        UNUSED,
        r"傾斜計|伸縮計|ひずみ|歪|土圧|亀裂|クラック|ゲートウェイ|inclinometer|tiltmeter|strain|crack|loadcell|gateway",
    ),
    (BENCHMARK, r"基準点|基標|不動点|benchmark|^[仮kt]?bm\d*$"),
    (HOUSE, r"家屋|建物|住宅|house|building|dwelling|propert"),
    (Kind.PORE_PRESSURE, r"間[隙げ]き?水圧|pore|vibratingwire(?:piezometer)?|^vwp"),
    (Kind.RIVER_LEVEL, r"(?:河川|外)水位|河川|潮位|river(?!side)|tide"),
    (Kind.PUMP_STATE, r"(?:ポンプ)?(?:稼働|運転)|pump(?:state|status|running)"),
    (Kind.DISCHARGE, r"ポンプ|流量|排水(?:量|設備|施設)|揚水井?|pump(?:ingwell)?|flow|discharge"),
    (Kind.WATER_LEVEL, rf"{_WELL}|水位|地下水|water(?:level|depth|table)|groundwater"),
    (Kind.SETTLEMENT, r"沈下計(?!測)|settlement(?:gau?ge|cell|sensor)|extensometer"),
    (LEVELLED, r"沈下|水準|地[盤表]面?変[動位]|鋲|settlement|subsidence|level+ing|surveypoint|marker"),
    (Kind.RAIN, r"雨量|降水|降雨|(?<!d)rain|precipitation"),
    (Kind.EVAPORATION, r"蒸発|evaporation"),
    (Kind.BAROMETER, r"気圧|baro|airpressure"),
    (Kind.TEMPERATURE, r"温度|[気水]温|temperature|thermometer"),
    (Kind.ACCELERATION, r"地震計|強震|加速度|accelero|acceleration|seismo"),
]
_BRACKETS = re.compile(r"[(\[【〔<][^()\[\]【〔<]*[)\]】〕>]")
_AXIS = re.compile(r"(?<![A-Za-z])[XY](?![A-Za-z]|方向|\.P|-?\d)")
_DATUM = r"(?:[TAYO]\.?P|[GE]\.?L)\.?"
# Without a sign or a unit, the GL of "Existing GL" and of 標高GL is the heading's own word.
_UNIT_AT_END = re.compile(
    rf"(?<=.)[ _/,]*(?:(?<![A-Za-z])(?:{_DATUM} ?(?:[-+] ?m?|m)|T\.?P\.?|m ?(?:{_DATUM}|(?i:bgl|asl|below.*)))|"
    r"[ _/][cm]?m)$"
)
# An unknown heading with one of these may hold a limit or a height, which must not be passed over.
_WEIGHTY = re.compile(
    rf"{_LIMIT}|値|高|水位|限|基準|座標|レベル|level|height|elev|(?<!nn|od|ab)[er]l$|value|init|base|coord|north|east|max|tp|gl|mm"
)

OUTSIDE = re.compile(r"(?:区域|地区|範囲|工区|[止遮]水壁|壁|矢板|締切り?)の?外|域外|outside|external|^外[側部]?$|^out$")
INSIDE = re.compile(r"(?:区域|地区|範囲|工区|[止遮]水壁|壁|矢板|締切り?)の?内|域内|inside|internal|^内[側部]?$|^in$")
BY_HAND = re.compile(r"手動|手測|手計|手ばかり|触針|測量|レベル|manual|hand|dip|level+ing|survey")
LOGGED = re.compile(r"自動|自記|ロガー|遠隔|auto|logge|telemet")
GONE = re.compile(
    r"(?:^|[\d日月にりめで、。,(])(?:撤去|廃止|廃孔|観測終了)(?:済み?)?(?:$|[\d(、。,)rh令平])|"
    r"^(?:removed|retired|decommissioned|abandoned)"
)
NOT_YET_GONE = re.compile(r"予定|再設|復旧|後|しない|不可|禁止|旧|tobe|will|planned|not|replace|after")
YES = re.compile(r"[○〇◯●✓✔1]|はい|有|該当|y|yes|true")


def compact(text: str) -> str:
    """As words are compared: width, case, spacing and stops do not count."""
    return re.sub(r"[\s._\-・/:※*]", "", plain(text).casefold())


@lru_cache(maxsize=4096)
def meaning_of(parts: tuple[str, ...]) -> str | None:
    """Of a heading, given from its top row down. `limit` is a limit whose level is not said."""
    whole = " ".join(parts)
    if re.search(r"[cm]m ?/ ?(?:\d* ?[日週月年]|d|w|mo|y)", plain(whole)):
        return UNUSED  # a rate
    if corner_of(parts[-1] if parts else "") and not re.search(r"標高|elev", whole.casefold()):
        return "corner_id"
    for text in (whole, *reversed(parts)):
        text = re.sub(r"\(([XY])\)", r"\1", plain(text))
        bare = compact(_UNIT_AT_END.sub("", _BRACKETS.sub("", text).strip()))
        if re.search(rf"{_LIMIT}|許容|限界|警戒|注意", bare):  # a limit of the total, or one that is called an aim
            bare = re.sub(r"累[計積]|(?<=次管理)目標", "", bare)
        if found := _first(bare):
            within = compact(" ".join(_BRACKETS.findall(text)))
            return _refined(found, re.sub(r"\W", "", within), compact(whole))
    return {"X": "north", "Y": "east"}[axis[0]] if (axis := _AXIS.search(plain(whole))) else None


def _first(words: str) -> str | None:
    return next((meaning for meaning, pattern in _HEADINGS if words and re.search(pattern, words)), None)


def _refined(found: str, within_brackets: str, whole: str) -> str:
    """管理値(一次), 標高(管頭) and X(東) say the rest in brackets."""
    if found in ("north", "east") and (way := re.search(r"(北|north)|東|east", whole)):
        return "north" if way[1] else "east"
    inner = _first(within_brackets)
    if (found == "limit" and inner in LEVELS) or (found == "elevation" and inner in ("ground", "pipe_top", "initial")):
        found = inner or found
    if found == "target" and re.search(r"沈下|settle|mm", whole):
        found = "limit"
    if found == "pipe_height" and re.search(r"[tayo]p|elev|標高", within_brackets):
        return "pipe_top"
    if found == "pipe_top" and re.search(r"gl|地[表盤]面?から|above(?:the)?ground", whole):
        return "pipe_height"
    if found == "ground" and re.search(r"初期|initial", whole):
        return "elevation"
    if found in (*LEVELS, "limit") and (other := re.search(r"(低下量|drawdown)|傾[斜き]|tilt|1000|‰", whole)):
        return f"{'drawdown' if other[1] else 'tilt'}_{found}"
    return UNUSED if found in (*LEVELS, "limit") and re.search(r"不同|differential", whole) else found


def may_be_height(heading: str) -> bool:
    return is_weighty(heading) and not re.search(r"\d|水|値|深|water|wl|depth|計画|design", compact(heading))


def is_weighty(heading: str) -> bool:
    return bool(_WEIGHTY.search(compact(heading)))


@lru_cache(maxsize=4096)
def kinds_in(text: str) -> tuple[str, ...]:
    """The name of the works is no kind of instrument, and a house's settlement is only the house's."""
    rest = re.sub(r"地下水位?低下|groundwaterlowering|\w*(?:事業|工事|業務|委託)", "", compact(text))
    found = []
    for kind, pattern in _KIND_WORDS:
        rest, count = re.subn(pattern, " ", rest)
        found += [str(kind)] * bool(count)
    return tuple(kind for kind in found if kind != LEVELLED or not {HOUSE, Kind.SETTLEMENT} & {*found})


def corner_of(text: str) -> tuple[int, int] | None:
    """East and north, each 0 or 1, of a corner such as 北西 or NW."""
    return next((place for place, pattern in _CORNERS.items() if pattern.fullmatch(compact(text))), None)


def level_name(heading: str) -> str:
    """What a column of limits calls its level, such as 一次管理値. Empty for a plain 管理値."""
    heading = compact(heading)
    if rank := re.search(r"([一二三123])次", heading):
        return rank[1].translate(str.maketrans("123", "一二三")) + ("次管理基準値" if "基準" in heading else "次管理値")
    named = re.search(r"(?:管理)?(?:注意|警戒|警報|限界|許容|中止)値|(?:管理)?レベル[123]", heading)
    return named[0] if named else ""
