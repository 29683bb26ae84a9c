"""A reissued survey whose date was put right, which would otherwise stand beside its first issue."""

from collections.abc import Iterator
from statistics import median

from groundwatch.errors import UserError
from groundwatch.monitor.levelling.surveys import Heights, Surveys
from groundwatch.site import Text
from groundwatch.site.times import to_ms

FEWEST_POINTS = 8  # fewer may well give the same heights twice
SAME_SHARE = 0.9

_REDATED = Text(
    "the survey of {new} repeats the stored one of {old}. If only its date was put right, replacing withdraws that one",
    "{new} の成果は、保存済みの {old} の成果と同じです。観測日の訂正であれば、差し替えると {old} の分を棄却します",
)
_IN_USE = Text(
    "the survey of {new} repeats the stored one of {old}, from which {point} is corrected or marked. Undo that on the "
    "page Surveys, and then replace.",
    "{new} の成果は保存済みの {old} の成果と同じですが、その回から {point} の補正または亡失・再設が登録されています。"
    "「水準測量」の画面で取り消してから、差し替えてください。",
)


def misdated(before: Surveys, given: Heights, replaces: bool, notes: list[Text]) -> dict[tuple[str, int], float]:
    """The stored heights that a sheet gives again under another date, while it omits theirs."""
    site, sheet, found = before.site, Surveys(before.site, given), dict[tuple[str, int], float]()
    listed = {before.number(key[1]) for key in given if key in before.values}
    stored = list(_each(before))
    for new, keys in enumerate(_each(sheet)):
        if any(key in before.values for key in keys.values()):
            continue
        twins = [old for old, own in enumerate(stored) if _are_alike(before, own, sheet, keys)]
        # On quiet ground one survey is like the next, and tells nothing by it.
        if len(twins) != 1 or (old := twins[0]) in listed or not (old or listed):
            continue
        days, times_ms = {"new": sheet.day(new), "old": before.day(old)}, {ms for _, ms in stored[old].values()}
        for point in site.sensors if replaces else ():
            starts = [each.start for each in point.held] + [each.start for each in point.revisions if each.mark]
            if times_ms.intersection(map(to_ms, starts)):
                raise UserError(_IN_USE.format(point=point.id, **days))
        notes.append(_REDATED.format(**days))
        found |= {key: before.values[key] for name, key in stored[old].items() if name in keys}
    return found


Keys = dict[str, tuple[str, int]]  # of one survey's heights, by point


def _each(surveys: Surveys) -> Iterator[Keys]:
    for number in range(len(surveys.starts_ms)):
        yield {name: (name, times_ms[number]) for name, times_ms in surveys.times_ms.items() if number in times_ms}


def _are_alike(one: Surveys, own: Keys, other: Surveys, others: Keys) -> bool:
    """But for a shift of the whole, as it may have been recomputed too."""
    steps_m = [one.values[own[name]] - other.values[others[name]] for name in own.keys() & others.keys()]
    if len(steps_m) < FEWEST_POINTS:
        return False
    usual_m = median(steps_m)
    return sum(abs(each - usual_m) < 1e-5 for each in steps_m) >= SAME_SHARE * len(steps_m)
