"""Outcomes, and how those of single points add up. Missing evidence is never a pass."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Literal, NamedTuple

from groundwatch.analysis.metrics.verdict import CRITERIA, OUTCOMES
from groundwatch.site import Text
from groundwatch.verdict.state import State

Tone = Literal["", "pass", "fail", "unknown", "muted"]


class Mark(NamedTuple):
    """A verdict's words with its colour."""

    words: Text
    tone: Tone


class Outcome(IntEnum):
    """The highest governs."""

    NOT_APPLICABLE = 0
    PASS = 1
    UNKNOWN = 2
    FAIL = 3

    @property
    def key(self) -> str:
        return self.name.lower()

    @property
    def mark(self) -> Mark:
        return Mark(OUTCOMES[self.key], _TONES[self])


class Reason(NamedTuple):
    """Something that withholds a pass, and what would resolve it."""

    finding: Text
    remedy: Text

    def format(self, **fields: object) -> "Reason":
        return Reason(self.finding.format(**fields), self.remedy.format(**fields))


SAFE_NOW = Text("Is it safe now?", "現在の安全性")
VERIFIED = Text("Are the works verified?", "対策効果の検証")
NOT_CURRENT = Reason(
    Text("no fresh, good reading at the end", "期末に有効な計測値なし"),
    Text("Restore the instrument, or enter its newest readings.", "計器を復旧するか、最新の計測値を入力する。"),
)
NO_READINGS = Reason(
    Text("no valid readings in the period", "期間内に有効な計測値なし"),
    Text("Import its readings, or see why they are flagged.", "計測値を取り込むか、除外された理由を確認する。"),
)
UNFITTED = Reason(
    Text("its record is yet to be analysed", "計測記録の解析待ち"),
    Text(
        "Wait for the service's next fit, or run 'groundwatch analyse'.",
        "次回の解析を待つか、groundwatch analyse を実行する。",
    ),
)
NO_LIMIT = Reason(
    Text("not judged, for want of a limit", "管理値がないため未判定"),
    Text(
        "Give it {key} under Settings → Limits, or mark it “For information only”.",
        "「設定」→「管理値」で{key}を設定するか、参考扱いとする。",
    ),
)

_TONES: tuple[Tone, ...] = ("muted", "pass", "unknown", "fail")
_COUNTS = {
    Outcome.FAIL: Text("{count} fail", "不適合 {count}"),
    Outcome.UNKNOWN: Text("{count} lack evidence", "データ不足 {count}"),
    Outcome.PASS: Text("{count} pass", "適合 {count}"),
}
_MEASURED = Text("{subject}: {measured}", "{subject}：{measured}")
_TALLY = Text("{worst}\nOf {count} points, {tally}.", "{worst}\n全 {count} 地点のうち{tally}")
_EQUIP = Text(
    "Add its instruments or boreholes under Settings, or tick it as not applying under Settings → Site.",
    "「設定」で計器やボーリングを追加するか、「設定」→「基本情報」で対象外とする。",
)


@dataclass(frozen=True)
class Judged:
    """One point under one criterion."""

    subject: str
    outcome: Outcome
    measured: Text
    badness: float = 0.0  # orders the points that share an outcome
    remedy: Text | None = None
    rests_on: tuple[str, ...] = ()  # sensors: a doubt about any of them withholds its pass
    now: State = State.NORMAL  # what it says of the present, whether or not an alert says so


def weigh(
    subject: str,
    facts: Iterable[Text | None],
    failure: Text | None,
    lacks: Iterable[Reason | None],
    badness: float = 0.0,
    rests_on: Iterable[str] = (),
    now: State = State.NORMAL,
) -> Judged:
    """`failure` is the remedy for a breach. A breach that was measured stands, whatever else is missing."""
    reasons = list(dict.fromkeys(filter(None, lacks)))
    measured = listed([*facts, *(reason.finding for reason in reasons)])
    remedy = failure or (listed(dict.fromkeys(each.remedy for each in reasons), " ", "") if reasons else None)
    return Judged(subject, decide(bool(failure), not reasons), measured, badness, remedy, tuple(rests_on), now)


@dataclass(frozen=True)
class Criterion:
    key: str
    label: Text
    limit: Text
    points: Sequence[Judged]
    remark: Text  # stands for the measured value where there are no points
    without_points: Outcome = Outcome.UNKNOWN
    remedy_without_points: Text | None = None
    note: Text | None = None  # for the reader, whatever the outcome

    @classmethod
    def named(
        cls, key: str, limit: Text, points: Iterable[Judged], remark: Text, without_points: Outcome = Outcome.UNKNOWN
    ) -> "Criterion":
        return cls(key, CRITERIA[key], limit, list(points), remark, without_points)

    @cached_property
    def worst_first(self) -> list[Judged]:
        return sorted(self.points, key=lambda point: (-point.outcome, -point.badness))

    @cached_property
    def by_subject(self) -> dict[str, Judged]:
        return {point.subject: point for point in self.points}

    @property
    def outcome(self) -> Outcome:
        return self.worst_first[0].outcome if self.points else self.without_points

    @property
    def remedy(self) -> Text | None:
        """For the worst point."""
        if self.outcome <= Outcome.PASS:
            return None
        return self.worst_first[0].remedy if self.points else self.remedy_without_points or _EQUIP

    @property
    def measured(self) -> Text:
        """The worst point, a count of all, and the note."""
        return listed([self._worst(), self.note], "\n", "\n")

    def _worst(self) -> Text:
        if not self.points:
            return self.remark
        point, counts = self.worst_first[0], Counter(point.outcome for point in self.points)
        worst = _MEASURED.format(subject=point.subject, measured=point.measured) if point.subject else point.measured
        tally = [words.format(count=counts[outcome]) for outcome, words in _COUNTS.items() if counts[outcome]]
        several = len(self.points) > 1 and tally
        return _TALLY.format(worst=worst, count=len(self.points), tally=listed(tally)) if several else worst

    def mark_of(self, subject: str) -> Mark | None:
        return self.by_subject[subject].outcome.mark if subject in self.by_subject else None

    def place_of(self, subject: str) -> tuple[int, float]:
        """A sort key that puts the worst first."""
        point = self.by_subject.get(subject)
        return (-point.outcome, -point.badness) if point else (0, 0.0)


def decide(breached: bool, known: bool) -> Outcome:
    """A breach that was measured stands, whatever else is missing."""
    return Outcome.FAIL if breached else Outcome.PASS if known else Outcome.UNKNOWN


def listed(parts: Iterable[Text | str | None], en: str = ", ", ja: str = "、") -> Text:
    texts = [part if isinstance(part, Text) else Text(part, part) for part in parts if part]
    return Text(en.join(text.en for text in texts), ja.join(text.ja for text in texts))


def span_of(limits: Iterable[float], unit: str) -> Text:
    """The points' limit, or the range of their limits."""
    low, high = min(limits := list(limits), default=None), max(limits, default=None)
    if low is None:
        return Text("its limit", "管理値")
    if low == high:
        return listed([f"{low:g}{unit}"])
    return Text(f"its limit ({low:g} to {high:g}{unit})", f"各地点の管理値（{low:g}～{high:g}{unit}）")


def percent(share: float) -> str:
    """Rounded down, so that a share just short of its limit never reads as reaching it."""
    return f"{int(share * 1000 + 1e-9) / 10:g}%"
