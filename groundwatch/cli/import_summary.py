"""What `read` and `import` say of a file."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from groundwatch.cli.common import say
from groundwatch.language import Text, user_language

if TYPE_CHECKING:
    from groundwatch.monitor.entry.importing import Outcome, Prepared
    from groundwatch.monitor.monitor import Monitor

MAX_LISTED = 20
_NOTHING = Text("", "")
_REPLACE = Text(
    "To put the file's values in place of the stored ones, import it again with --replace --reason 'WHY'.",
    "保存済みの値をファイルの値で差し替えるには、--replace --reason '理由' を付けて取り込み直してください。",
)


def report(
    monitor: "Monitor", file: Path, prepared: "Prepared", outcome: "Outcome", dry_run: bool, replacing: bool
) -> None:
    from groundwatch.ingest.intake import conflict_text
    from groundwatch.monitor.entry import remarks
    from groundwatch.monitor.entry.formats import described

    refused, repeated = outcome.refused.total(), len(outcome.repeated)
    added, stored = len(outcome.new) - refused, sum(1 for _ in outcome.replacements())
    replaced = stored if replacing else 0
    conflicts = len(outcome.conflicts) - replaced
    would = Text("would be ", "予定") if dry_run else _NOTHING
    counts = [
        Text("{n} {would}added", "追加{would} {n} 件").format(n=added, would=would),
        *[Text(f"{refused} refused by the store", f"データベースが拒否 {refused} 件")] * bool(refused),
        *[Text("{n} {would}replaced", "差し替え{would} {n} 件").format(n=replaced, would=would)] * replacing,
        Text(f"{repeated} skipped as already stored", f"保存済み {repeated} 件"),
        Text(f"{conflicts} in conflict", f"不一致 {conflicts} 件"),
    ]
    whole = Text("{file}: {counts} ({format})", "{file}: {counts}（{format}）")
    tell_text(whole.format(file=file, counts=Text(", ", "、").join(counts), format=described(prepared.recording)))
    tell_notes(list(_channels(monitor, prepared, outcome)))
    kept = (each for each in outcome.conflicts if not (replacing and each.is_stored))
    listed = [conflict_text(monitor.site, c.reading, c.kept) for c, _ in zip(kept, range(MAX_LISTED), strict=False)]
    tell_notes(listed, conflicts - len(listed))
    tell_notes(prepared.recording.all_notes, prepared.recording.more_notes)
    tell_notes([_REPLACE] * (stored > replaced))
    tell_notes(list(remarks.on_comparing(monitor, prepared, outcome, bool(replaced))))
    if dry_run:
        tell_notes([Text("Dry run: nothing was stored.", "確認だけで、何も保存していません。")])
    else:
        tell_notes(list(remarks.on_storing(monitor, prepared, outcome)))


def _channels(monitor: "Monitor", prepared: "Prepared", outcome: "Outcome") -> Iterator[Text]:
    from groundwatch.ingest.dips import dip_series
    from groundwatch.site.times import for_people, from_ms

    added = Counter(reading.sensor for reading in outcome.new) - outcome.refused
    line = Text(
        "{name} ({unit}) -> {id}: {new} new{missing}; {when}", "{name}（{unit}）→ {id}: 新規 {new} 件{missing}、{when}"
    )
    for each in prepared.matches:
        sensor, count = each.sensor, each.channel.missing
        series = dip_series(sensor.id) if dip_series(sensor.id) in outcome.spans else sensor.id
        usual = Text(f"taken as {sensor.raw_unit}", f"{sensor.raw_unit} とみなす")
        times = [for_people(from_ms(time_ms), monitor.site.tz) for time_ms in outcome.spans.get(series, ())]
        yield line.format(
            name=each.channel.name,
            unit=each.shown_unit or (usual if sensor.raw_unit else Text("no unit", "単位なし")),
            id=sensor.id,
            new=added[series],
            missing=Text(f", {count} marked as missing", f"、欠測 {count} 件") if count else "",
            when=Text(" to ".join(times), "〜".join(times)) if times else Text("no readings", "計測値なし"),
        )


def tell_notes(notes: Sequence[Text], unlisted: int = 0) -> None:
    for note in notes[:MAX_LISTED]:
        tell_text(Text("  ", "  ") + note)
    if more := max(len(notes) - MAX_LISTED, 0) + unlisted:
        tell_text(Text(f"  and {more:,} more", f"  ほか {more:,} 件"))


def tell_text(words: Text) -> None:
    from groundwatch.ingest.files.text import printable

    say(printable(words[user_language()]))
