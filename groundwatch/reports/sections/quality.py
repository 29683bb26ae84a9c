"""How complete the data are, what was left out, and what was changed."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime

from groundwatch.analysis.flags import REASONS
from groundwatch.reports.document import Words
from groundwatch.reports.draft import Draft
from groundwatch.site import Sensor, Text
from groundwatch.verdict.coverage import season_shares
from groundwatch.verdict.evidence import Evidence, Record
from groundwatch.verdict.outcomes import Mark, listed, percent

MOST_NAMES = 6

_ABOUT = Text(
    "Readings received in the period: {received:,}. Flagged, and left out of the statistics: {excluded:,}. "
    "The raw readings are kept unchanged.",
    "期間内に受信した計測値は {received:,} 件で、うち {excluded:,} 件を疑問値または異常値として本書の集計から除外した。"
    "生データは変更せずに保存している。",
)
_NO_REVISIONS = Text(
    "No calibration or set-up was changed in the period.", "期間内に校正値および設置条件の変更はない。"
)
_LEVELLED = Text("Levelled point", "沈下観測点")
_AWAITED = Text("{name}, installed {date}", "{name}（{date} 設置）")
_MANY = Text("{count} points: {names} and others", "{names} など {count} 点")
_RANGE = Text("{low:g} to {high:g}", "{low:g}～{high:g}")
_EACH_ITS_OWN = Text("each its own", "計器ごとに異なる")
_ALL_LEVELLED = Text("the levelled points", "各沈下観測点")
_HELD = Text(
    "Each survey is adjusted to {name} at T.P. {m:+.4f} m", "{name} を T.P.{m:+.4f} m に固定して各回の成果を補正"
)
_MARKS = {
    "lost": Text("lost", "亡失"),
    "reset": Text("set again; its step is estimated from its neighbours", "再設（段差は近傍点から推定）"),
    "tied": Text("set again; its step was measured", "再設（段差は実測）"),
}
_KEYS = {
    "unit": Text("unit", "単位"),
    "measures": Text("what is measured", "計測量"),
    "calibration": Text("calibration", "校正式"),
    "barometer": Text("barometer", "気圧計"),
    "water_density_kg_m3": Text("density of water (kg/m³)", "水の密度 (kg/m³)"),
    "ground_elevation_m": Text("ground elevation (m)", "地盤高 (m)"),
    "pipe_height_m": Text("pipe height (m)", "管頭の立上り (m)"),
    "sensor_depth_m": Text("sensor depth (m)", "センサー深度 (m)"),
    "sensor_elevation_m": Text("sensor elevation (m)", "センサー標高 (m)"),
    "initial_elevation_m": Text("initial elevation (m)", "初期標高 (m)"),
    "rollover": Text("rollover", "積算上限値"),
    "offset": Text("offset", "補正量"),
    "step_m": Text("step (m)", "段差の補正量 (m)"),
    "mark": Text("the mark", "測点"),
    "rod_extended_m": Text("rod extended (m)", "ロッド継ぎ足し (m)"),
}


def write(draft: Draft) -> None:
    document, evidence = draft.document, draft.evidence
    records = sorted(evidence.records.values(), key=lambda record: _rank(evidence, record))
    excluded = sum((record.excluded for record in records), Counter[str]())
    document.section(Text("Quality of the data", "データの品質"))
    document.paragraph(_ABOUT.format(received=sum(record.received for record in records), excluded=excluded.total()))
    document.ranking(
        Text("Days with valid data", "有効日数率"),
        Text(
            "Sensor|Kind|Readings|Excluded|Period|Mar–May|Jun–Aug|Sep–Nov|Dec–Feb",
            "地点|種別|観測回数|除外数|全期間|3～5月|6～8月|9～11月|12～2月",
        ),
        [_completeness(evidence, record) for record in records],
    )
    document.table(
        Text("Excluded readings", "除外した計測値"),
        Text("Reason|Readings|Sensors", "理由|件数|計器"),
        [
            (REASONS.get(reason, reason), f"{count:,}", _sensors_with(records, reason))
            for reason, count in excluded.most_common()
        ],
    )
    document.table(
        Text("Readings that were corrected or withdrawn", "計測値の訂正・棄却の記録"),
        Text("No.|Made|By|What|Reason", "番号|実施日時|実施者|内容|理由"),
        [
            (str(each.id), evidence.minute(each.made), each.name, each.summary, each.reason)
            for each in evidence.amendments
        ],
    )
    _changes(draft)
    document.ranking(
        Text("Instruments against hand dips and level surveys", "計器と手測り水位・水準測量の照合"),
        Text("Sensor|Last check|Instrument less hand|Drift", "計器|最終照合日|計器と手測りの差|ドリフト"),
        [
            (record.sensor.label, *draft.results(name, ("last_dip", f"drift_{unit}", f"drift_{unit}_year")))
            for name, record in evidence.records.items()
            if evidence.value(name, "last_dip") and (unit := record.sensor.kind.unit)
        ],
    )


def _is_awaited(evidence: Evidence, record: Record) -> bool:
    """Installed in the period or after it, and yet to be read: it has missed no season."""
    return evidence.is_new(record.sensor) and not record.received


def _rank(evidence: Evidence, record: Record) -> tuple[bool, float]:
    return _is_awaited(evidence, record), evidence.valid_share(record.sensor.id)


def _completeness(evidence: Evidence, record: Record) -> list[Words]:
    def shown(share: float | None) -> Words:
        if share is None or share >= evidence.site.report.min_valid_share:
            return None if share is None else percent(share)
        return Mark(listed([percent(share)]), "unknown")

    name = record.sensor.id
    label: Words = record.sensor.label
    shares = [evidence.valid_share(name), *season_shares(evidence.own_span(name), evidence.gaps(name))]
    if record.sensor.installed and _is_awaited(evidence, record):
        label, shares = _AWAITED.format(name=label, date=evidence.date(record.sensor.installed)), [None] * len(shares)
    counts = f"{record.received:,}", f"{record.excluded.total():,}"
    return [
        label,
        _LEVELLED if record.sensor.is_levelled else record.sensor.kind.label,
        *counts,
        *map(shown, shares),
    ]


def _sensors_with(records: list[Record], reason: str) -> Text:
    counts = Counter({record.sensor.id: record.excluded[reason] for record in records if record.excluded[reason]})
    more = Text("and {count} more", "ほか {count} 台").format(count=len(counts) - MOST_NAMES)
    named = [f"{name} ({count:,})" for name, count in counts.most_common(MOST_NAMES)]
    return listed([*named, more if len(counts) > MOST_NAMES else None])


def _changes(draft: Draft) -> None:
    document, evidence, scope = draft.document, draft.evidence, draft.evidence.scope
    alike: dict[tuple[datetime, str, tuple[str, ...]], list[tuple[Sensor, Mapping[str, object]]]] = {}
    for sensor in (record.sensor for record in evidence.records.values()):
        for each in sensor.revisions:
            if scope.start <= each.start <= scope.end or (each.mark and each.start <= scope.end):
                alike.setdefault((each.start, each.reason, tuple(each.changes)), []).append((sensor, each.changes))
    rows: list[list[Words]] = [
        [evidence.minute(start), _named([sensor for sensor, _ in group]), reason, _keys([each for _, each in group])]
        for (start, reason, _), group in alike.items()
    ]
    rows += [
        [evidence.minute(hold.start), _ALL_LEVELLED, hold.reason, _HELD.format(name=sensor.id, m=hold.elevation_m)]
        for sensor in evidence.site.sensors
        for hold in sensor.held
        if hold.start <= scope.end and scope.covers(hold.zone)
    ]
    if not rows:
        document.paragraph(_NO_REVISIONS)
    document.table(
        Text("Changes of calibration and set-up", "校正値・設置条件の変更"),
        Text("From|Sensor|Reason|Change", "適用開始|対象|理由|変更内容"),
        sorted(rows, key=lambda row: str(row[0])),
    )
    document.table(
        Text("Declared maintenance", "保守点検"),
        Text("From|To|Sensors|Reason", "開始|終了|対象|理由"),
        [
            (
                evidence.minute(each.start),
                evidence.minute(each.end),
                listed(each.sensors or [each.zone or Text("all", "全計器")]),
                each.reason or None,
            )
            for each in evidence.site.maintenance
            if each.start <= scope.end
            and each.end > scope.start
            and any(each.covers(record.sensor) for record in evidence.records.values())
        ],
    )


def _named(sensors: Sequence[Sensor]) -> Words:
    if len(sensors) <= MOST_NAMES:
        return listed(sensor.label for sensor in sensors)
    return _MANY.format(count=len(sensors), names=listed(sensor.id for sensor in sensors[:MOST_NAMES]))


def _keys(changes: Sequence[Mapping[str, object]]) -> Text:
    """Of one revision, made to one sensor or many. Numbers that differ are given as their range."""

    def shown(key: str) -> Text | str:
        first, *others = values = [each[key] for each in changes]
        if any(other != first for other in others):
            numbers = [value for value in values if isinstance(value, int | float)]
            return _RANGE.format(low=min(numbers), high=max(numbers)) if numbers else _EACH_ITS_OWN
        if key == "mark":
            return _MARKS[str(first)]
        return ", ".join(f"{name} = {each}" for name, each in first.items()) if isinstance(first, dict) else str(first)

    words = Text("{key}: {value}", "{key}：{value}")
    return listed((words.format(key=_KEYS.get(key, key), value=shown(key)) for key in changes[0]), "\n", "\n")
