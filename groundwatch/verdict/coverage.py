"""Whether the evidence is present: a whole year, no blind wet spell, and no readings turned away."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from groundwatch.analysis.groundwater.days import day_of
from groundwatch.site import Kind, Sensor, Text
from groundwatch.site.times import DAY
from groundwatch.site.works import UNDECIDED
from groundwatch.verdict.observed import GROUND_KINDS, YEAR_DAYS, Observed, run_words
from groundwatch.verdict.outcomes import NOT_CURRENT, Criterion, Judged, Outcome, Reason, listed, percent, weigh
from groundwatch.verdict.state import State
from groundwatch.verdict.summary import SHORT_GAP_DAYS, Run, between, length, overlap
from groundwatch.verdict.tallies import date_of

SEASONS = (Text("spring", "春"), Text("summer", "夏"), Text("autumn", "秋"), Text("winter", "冬"))
WET_SPELL_DAYS = 3
MOST_NAMED = 20

_FILL = Text(
    "Import the missing readings from the logger, or observe for longer. If it is read less often than its interval "
    "says, correct that.",
    "欠測期間の計測値をロガーから取り込むか、観測を続ける。実際の観測間隔と異なる場合は、計器の設定を修正する。",
)
_AGAIN = Text(
    "Import that span from the logger. Failing that, observe a new year: set “End of the works” (Settings → Site) "
    "to the day after the gap.",
    "その期間の計測値をロガーから取り込む。なければ、「設定」→「基本情報」の工事完了日を欠測明けの日に改め、1年間観測し直す。",
)
_FEW_DAYS = Reason(Text("valid data on {share} of days", "有効日数率 {share}"), _FILL)
_BLIND_WHEN_WET = Reason(Text("{well} unread in a wet spell ({run})", "多雨期に {well} が欠測（{run}）"), _AGAIN)
_LONG_GAP = Reason(Text("no well read for {run}", "全観測井が欠測（{run}）"), _AGAIN)
_ADDED_LATE = Reason(
    Text("first read on {first}", "{first} に計測開始"),
    Text(
        "Go on observing until {date}. If it was added then, give its date of installation on its form.",
        "{date} まで観測を続ける。途中で増設した計器であれば、計器の設定に設置日を入力する。",
    ),
)
_NO_SUCCESSOR = Reason(
    Text("{name} is retired, and no other is read in its place", "{name} は運用外で、代わりの計測がない"),
    Text("Install another in its zone.", "同じ工区に代わりの計器を設置する。"),
)
_INSTALLED = Text("Installed in the period: {names}.", "期間中に設置：{names}。")
_RETIRED = Text("Retired: {names}.", "運用終了：{names}。")
_REJECTED = Reason(
    Text(
        "{count} recent messages rejected, the last because: {reason}", "直近の {count} 件が取込み不可。理由：{reason}"
    ),
    Text(
        "See them under Rejected. Declare the sensor or mend the logger, then have them read again.",
        "「取込エラー」で内容を確認し、計器を登録するかロガーの設定を直してから、取り込み直す。",
    ),
)


def season_shares(span: Run, gaps: Sequence[Run]) -> list[float | None]:
    """The valid share of the days in March to May, June to August, and so on. None for a season that has no day."""
    passed = _days_passed(span)
    missing = sum(passed[last - span[0] + 1] - passed[first - span[0]] for first, last in gaps)
    counts = zip((passed[-1] - missing).tolist(), passed[-1].tolist(), strict=True)
    return [valid / days if days else None for valid, days in counts]


@lru_cache(maxsize=16)
def _days_passed(span: Run) -> NDArray[np.int64]:
    """Of each season, before each day of the span and after its last."""
    months = np.arange(span[0], span[1] + 1).astype("datetime64[D]").astype("datetime64[M]").astype(int)
    return np.pad(np.eye(4, dtype=np.int64)[(months - 2) % 12 // 3].cumsum(axis=0), ((1, 0), (0, 0)))


def year(observed: Observed) -> Criterion:
    """It asks for evidence, so it cannot fail: it can only be short of it."""
    least, since = observed.site.report.min_valid_share, max(observed.watched_since, observed.scope.start)
    count, span = observed.whole_days_since(since), (day_of(since, observed.site.tz), observed.span[1])
    lasted = Text("{count} days observed after the works", "工事完了後の観測 {count} 日").format(count=count)
    words = Text("valid on {share} of days in {season}", "{season}季の有効日数率 {share}")

    @cache
    def unread(names: tuple[str, ...]) -> list[Run]:
        return list(between((run for name in names for run in observed.summaries[name].valid), span))

    def judged(sensor: Sensor) -> Judged:
        own, gaps = observed.own_span(sensor.id, span), observed.gaps(sensor.id, span)
        if observed.is_new(sensor) or sensor.id in observed.idle:  # it and its peers make up the year together
            own, gaps = span, unread(tuple(each.id for each in observed.peers(sensor)))
            longest = max(gaps, key=length, default=None)
            if longest and sensor.kind is Kind.WATER_LEVEL and length(longest) > observed.site.report.longest_gap / DAY:
                return weigh(sensor.id, [lasted], None, [_LONG_GAP.format(run=run_words(longest))], -1)
        elif own != span and length(own) < YEAR_DAYS:
            late = _ADDED_LATE.format(first=date_of(own[0]), date=date_of(own[0] + YEAR_DAYS))
            return weigh(sensor.id, [lasted], None, [late], -1)
        shares = [share or 0.0 for share in season_shares(own, gaps)]
        thinnest = words.format(share=percent(min(shares)), season=SEASONS[shares.index(min(shares))])
        if min(shares) < least:
            return weigh(sensor.id, [lasted], None, [Reason(thinnest, _FILL)], -min(shares))
        return weigh(sensor.id, [lasted, thinnest], None, [], -min(shares))

    limit = Text(
        "{days} days after the works, with valid data on {share} of each season's days",
        "工事完了後 {days} 日以上、かつ各季節の有効日数率 {share} 以上",
    ).format(days=YEAR_DAYS, share=percent(least))
    unfinished = Text("The works have not ended", "工事が完了していない")
    sensors = [*observed.wells, *observed.gauges] if count >= YEAR_DAYS else []
    wait = Text("Go on observing until {date}.", "{date} まで観測を続ける。").format(date=date_of(span[0] + YEAR_DAYS))
    if since >= UNDECIDED:
        wait = Text("Decide on the stages that await approval.", "承認待ちの段階について、移行を判断する。")
    equip = Text("Add the wells and gauges under Settings.", "「設定」で観測井と沈下計を追加する。")
    remark = unfinished if observed.watched_since > observed.scope.end else lasted
    found = Criterion.named("year", limit, map(judged, sensors), remark)
    return replace(found, remedy_without_points=wait if count < YEAR_DAYS else equip, note=_turnover(observed))


def _turnover(observed: Observed) -> Text | None:
    """Retiring a point that does badly must not go unseen."""
    sensors = [each for each in observed.judged(observed.site.sensors) if each.kind in GROUND_KINDS]
    new = [each.id for each in sensors if observed.is_new(each) and each.id not in observed.idle]
    retired = [each.id for each in sensors if each.is_retired(observed.scope.end)]
    notes = [
        words.format(names=listed([*names[:MOST_NAMED], "…" * (len(names) > MOST_NAMED)]))
        for words, names in ((_INSTALLED, new), (_RETIRED, retired))
        if names
    ]
    return listed(notes, " ", "") if notes else None


def too_thin(observed: Observed, gaps: Sequence[Run], span: Run) -> Reason | None:
    share = overlap(between(gaps, span), span) / length(span)
    return _FEW_DAYS.format(share=percent(share)) if share < observed.site.report.min_valid_share else None


def not_current(observed: Observed, sensor_ids: Sequence[str]) -> Reason | None:
    """A retired sensor needs no reading, but another in its place: one of these, if they are several."""
    if serving := [name for name in sensor_ids if name not in observed.idle]:
        return None if all(name in observed.heard_lately for name in serving) else NOT_CURRENT
    has_stand_in = len(sensor_ids) == 1 and any(observed.stand_ins(observed.site.sensor[sensor_ids[0]]))
    return None if has_stand_in else _NO_SUCCESSOR.format(name=listed(sensor_ids))


def blind_spells(observed: Observed, well: Sensor, span: Run) -> Iterator[Reason]:
    """Gaps in which the water may have stood high: in wet weather, or long ones that nothing else speaks for."""
    short_days = max(SHORT_GAP_DAYS, well.interval / DAY)
    if not (gaps := [gap for gap in observed.gaps(well.id, span) if length(gap) > short_days]):
        return
    rain = [observed.summaries[gauge.id] for gauge in observed.rain_gauges]
    inside = [other for other in observed.wells if not other.outside_wall and other.zone in (None, well.zone)]
    most_days = observed.site.report.longest_gap / DAY

    def is_wet(run: Run) -> bool:
        return any(overlap(each.wet, run) >= WET_SPELL_DAYS for each in rain)

    def is_vouched_for(gap: Run) -> bool:
        """The well has been seen in other wet weather, and the loggers that were read in this kept their targets."""
        loggers = (observed.summaries[other.id] for other in inside if other.interval <= DAY)
        read = [each for each in loggers if each.missed.measured and overlap(each.valid, gap) == length(gap)]
        kept = bool(read) and not any(overlap(each.missed.runs, gap) for each in read)
        seen = between(observed.gaps(well.id, span), observed.own_span(well.id, span))
        return length(gap) <= most_days and kept and any(map(is_wet, seen))

    if wet := [gap for gap in gaps if is_wet(gap) and not is_vouched_for(gap)]:
        yield _BLIND_WHEN_WET.format(well=well.id, run=run_words(max(wet, key=length)))
    elif long := [gap for gap in gaps if length(gap) > most_days]:
        seen = [run for each in (*rain, *(observed.summaries[other.id] for other in inside)) for run in each.valid]
        if unseen := [part for gap in long for part in between(seen, gap) if length(part) > most_days]:
            yield _LONG_GAP.format(run=run_words(max(unseen, key=length)))


def accepted(observed: Observed) -> Criterion:
    """A reading that is turned away could be a breach."""
    lost = [] if observed.rejected is None else [rejection(observed.site.id, *observed.rejected)]
    limit = Text("No readings are being turned away", "取り込めていない計測値がない")
    return Criterion.named("accepted", limit, lost, Text("None", "なし"), Outcome.PASS)


def rejection(site_id: str, messages: int, reason: Text) -> Judged:
    return weigh(site_id, [], None, [_REJECTED.format(count=messages, reason=reason)], now=State.UNKNOWN)
