"""Methods and assumptions."""

from groundwatch.reports.draft import Draft
from groundwatch.site import Kind, Text
from groundwatch.site.times import DAY
from groundwatch.verdict.outcomes import listed, percent

_VERDICTS = Text(
    "A criterion fails if any point fails, and passes only if every point passes on evidence that is present, "
    "plausible and uncontradicted. A measured breach stands whatever else is missing. A hand dip or a level survey "
    "outranks an instrument. The shares of {on_target} on target and {valid} valid days, the longest breach of "
    "{days:g} days and the tests of plausibility are this site's settings, not a standard's. "
    "Nothing measured after the period is used.",
    "各判定項目は、1地点でも不適合であれば不適合とし、全地点について計測値がそろい、妥当で、矛盾がない場合に限り適合とする。"
    "管理値の超過が計測された地点は欠測の有無によらず不適合とする。手測り水位と水準測量は計器の値に優先する。"
    "達成率 {on_target}、有効日数率 {valid}、未達の連続 {days:g} 日および妥当性の基準は本サイトの設定値であり、"
    "基準類の規定値ではない。対象期間より後の計測値は用いていない。",
)
_CONFIRMED = Text(
    "Exempt from a test of plausibility by the site file: {names}.",
    "サイト設定により妥当性の検査の一部を省いた計器：{names}。",
)
_VALID = Text(
    "A day is valid if it has half of the sensor's usual number of good readings. Where a point is read less often "
    "than daily, a good reading stands for one and a half intervals. Days and times are those of {zone}.",
    "正常な計測値がその計器の通常の半数以上ある日を有効日とする。計測間隔が1日より長い地点では、正常な計測値から計測間隔の1.5倍の"
    "期間を有効日とみなす。日付と時刻は {zone} による。",
)
_NO_END = Text(
    "The site file gives no end of the works, so observation is counted from the first reading.",
    "サイト設定に工事完了日の記載がないため、観測期間は最初の計測日から起算した。",
)
_WATER = Text(
    "The expected level comes from a response model of rain, evaporation and river level fitted to a reference "
    "period, or from the season alone where the weather is not known. Drawdown outside the wall compares mean levels "
    "with those before the works, at the same time of year if a whole year was measured then; if not, the seasons' "
    "own swing is part of it, and the verdict allows for a yearly wave that explains nine tenths of the "
    "monthly means' variance.",
    "想定水位は、基準期間の計測値に当てはめた降雨・蒸発・河川水位の応答モデル"
    "（気象データがない場合は季節変動のみ）による。"
    "止水壁外の水位低下量は施工前の平均水位との差である。施工前に1年以上の計測がある場合は同じ季節どうしで比較し、"
    "ない場合は季節変動を含んだ値となる。"
    "その場合、月平均の変動の9割以上を年周期の変動で説明できれば、これを除いて判定する。",
)
_SETTLEMENT = Text(
    "The design curve follows Terzaghi's one-dimensional consolidation. The hyperbolic, Asaoka, Hoshino and log t "
    "curves and the back-analysis are fitted by least squares to daily means; log t has no end, and is read at ten "
    "times the age of the load. The forecast assumes that the load stays as planned. The limit is the gauge's highest.",
    "設計曲線は Terzaghi の一次元圧密理論による。"
    "双曲線法、浅岡法、星埜法、log t 法および逆解析は、日平均値に最小二乗法で"
    "当てはめた。log t 法は収束値を持たないため、載荷後の経過時間の10倍の時点の値を示す。"
    "予測は今後の荷重が計画どおりであることを前提とする。判定には各計器の最上位の管理値を用いた。",
)
_HOUSES = Text(
    "The gauges on a house are taken to have read zero before the works. The limit is the house's highest. "
    "Only an official survey assigns a class of damage.",
    "家屋の測点は施工前の値を0とする。判定には各家屋の最上位の管理値を用いた。被害の程度の認定は正式な被害認定調査による。",
)
_LIQUEFACTION = Text(
    "FL is found by the method and motion that each log's caption names. Resistance uses the effective stress on the "
    "day of the boring, and load the water level being assessed; before lowering, that is {depth:g} m deep. "
    "Ranks follow MLIT's guidance on urban liquefaction countermeasures: A for H1 of 5 m or more; B1 and B2 from 3 m; "
    "B3 and C below that; each pair parted at a Dcy of 5 cm or a PL of 5. {chart}",
    "FL値は各柱状図に記した手法と地震動による。液状化抵抗には調査時の有効応力を、地震時荷重には判定対象の水位を用いた。"
    "水位低下前の水位は GL−{depth:g} m とした。ランクは国土交通省「市街地液状化対策推進ガイダンス」に従い、"
    "H1 が 5 m 以上を A、3 m 以上を B1・B2、3 m 未満を B3・C とし、Dcy 5 cm または PL 5 を境に区分する。{chart}",
)
_CHARTS = {
    False: Text(
        "Strains for Dcy are read from a third party's digitisation of the AIJ chart.",
        "Dcy のせん断ひずみは、日本建築学会の図表を第三者が数値化したものから求めた。",
    ),
    True: Text(
        "Strains for Dcy are read from the site's own chart.",
        "Dcy のせん断ひずみは、本サイトで指定した図表から求めた。",
    ),
}
_LEVEES = Text(
    "The crest's margin is its height less measured and predicted earthquake settlement, over the check water level. "
    "A check fails at its first limit above the caution level. A clipped or sparse record of pore pressure is "
    "only a lower bound, so it cannot pass.",
    "天端高の余裕は、天端高から実測沈下量と地震時の予測沈下量を差し引いた高さと照査水位との差である。"
    "判定には、注意レベルの一つ上の管理値を用いた。"
    "振り切れた記録や計測間隔の粗い記録による過剰間隙水圧比は下限値であり、適合とは判定しない。",
)


def write(draft: Draft) -> None:
    document, evidence, site = draft.document, draft.evidence, draft.evidence.site
    document.section(Text("Methods and assumptions", "評価方法と前提条件"))
    shares = {"on_target": percent(site.report.min_on_target_share), "valid": percent(site.report.min_valid_share)}
    document.heading(Text("Verdicts", "判定の方法"))
    document.paragraph(_VERDICTS.format(**shares, days=site.report.longest_breach / DAY))
    confirmed = [name for name, record in evidence.records.items() if record.sensor.confirmed]
    if confirmed:
        document.paragraph(_CONFIRMED.format(names=listed(confirmed)))
    document.paragraph(_VALID.format(zone=site.site.timezone), None if evidence.works_ended else _NO_END)
    chart = _CHARTS[site.liquefaction.strain_chart is not None]
    for present, name, words in (
        (evidence.of_kind(Kind.WATER_LEVEL), Text("Groundwater", "地下水位"), _WATER),
        (evidence.of_kind(Kind.SETTLEMENT), Text("Settlement", "地盤沈下"), _SETTLEMENT),
        (evidence.houses, Text("Houses", "家屋"), _HOUSES),
        (
            evidence.boreholes,
            Text("Liquefaction", "液状化判定"),
            _LIQUEFACTION.format(depth=site.site.initial_depth_m, chart=chart),
        ),
        (evidence.levees, Text("Levees", "堤防"), _LEVEES),
    ):
        if present:
            document.heading(name)
            document.paragraph(words)
