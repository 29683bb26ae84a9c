"""What the command, the page and the watched folder say of an import, beyond its counts."""

from collections import Counter
from collections.abc import Iterator

from groundwatch.analysis.flags import REASONS
from groundwatch.analysis.quality import valid_range
from groundwatch.language import Text
from groundwatch.monitor.entry.importing import Outcome, Prepared, windows
from groundwatch.monitor.levelling.noticing import moved_benchmarks
from groundwatch.monitor.monitor import Monitor
from groundwatch.site.times import from_ms
from groundwatch.store import VALUES, Refusal
from groundwatch.store.history import times_ms


def on_comparing(monitor: Monitor, prepared: Prepared, outcome: Outcome, replacing: bool) -> Iterator[Text]:
    if within_file := sum(not conflict.is_stored for conflict in outcome.conflicts):
        yield Text(
            f"The file itself has a second, different value at {within_file} times. Its first counts.",
            f"ファイルの中に、同じ日時で値の違うものが {within_file} 件あります。先の値を使います。",
        )
    if retention := monitor.store.retention():
        days = retention.total_seconds() / 86_400
        yield Text(
            f"InfluxDB erases readings that are older than {days:g} days.",
            f"InfluxDB は {days:g} 日より古い計測値を消去します。",
        )
    if replacing and not prepared.survey:
        yield from _absent_references(monitor, outcome)


def on_storing(monitor: Monitor, prepared: Prepared, outcome: Outcome) -> Iterator[Text]:
    if outcome.refused:
        reasons = (each.reason for each in monitor.journal.rejections(100) if "InfluxDB refused it" in each.reason)
        yield next(filter(None, (Refusal((), reason).fault for reason in reasons)), None) or Text(
            "The readings are kept in the journal. 'groundwatch rejected' says why they were not stored.",
            "計測値はジャーナルに残っています。保存されなかった理由は 'groundwatch rejected' で確認できます。",
        )
    if prepared.survey:
        yield from (each.text for each in moved_benchmarks(monitor.history()))
    yield from _flagged(monitor, outcome)


def _absent_references(monitor: Monitor, outcome: Outcome) -> Iterator[Text]:
    replaced = {reading.sensor for reading, _ in outcome.replacements()} & monitor.site.sensor.keys()
    for point, gauges in Counter(monitor.site.sensor[name].relative_to for name in replaced).items():
        if point and gauges > 1 and point not in outcome.spans:
            yield Text(
                f"The survey has no row for the reference point '{point}'. If it was held fixed in the reissue, add "
                "its row, or its movement is removed twice.",
                f"基準点「{point}」の行がありません。改算で固定点とした場合も行を追加してください。"
                "そのままでは変動量が二重に補正されます。",
            )


def _flagged(monitor: Monitor, outcome: Outcome) -> Iterator[Text]:
    """Readings that are stored but that no analysis will use, such as a whole record of elevations taken as depths."""
    totals, unused = Counter[str](), Counter[tuple[str, str]]()
    for window in windows(outcome.new):
        names = sorted({reading.sensor for reading in window})
        rows = monitor.store.read(VALUES, from_ms(window[0].time_ms), from_ms(window[-1].time_ms), sensor=names)
        keys = {reading[:2] for reading in window}
        totals.update(reading.sensor for reading in window)
        rows = rows[rows["quality"] != "good"]
        own = zip(rows["sensor"].tolist(), times_ms(rows["time"]), rows["reason"].tolist(), strict=True)
        unused.update((name, reason) for name, time_ms, reason in own if (name, time_ms) in keys)
    for (name, reason), count in unused.most_common():
        sensor, total = monitor.site.sensor[name], totals[name]
        words = (
            Text(
                f"{name}: {count} of the {total} values in that period are not used: ",
                f"{name}: この期間の {total} 件のうち {count} 件は解析に使いません: ",
            )
            + REASONS[reason]
        )
        if reason == "out_of_range":
            (lowest, highest), unit = valid_range(sensor), sensor.kind.unit
            words += Text(
                f" ({lowest:g} to {highest:g} {unit}). Check its unit, and what it measures",
                f"（{lowest:g}〜{highest:g} {unit}）。単位と measures を確認してください",
            )
        yield words + Text(".", "。")
