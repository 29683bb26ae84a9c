"""A report as it is being written: the document, its evidence and verdicts, and what every kind of report shares."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from groundwatch import __version__
from groundwatch.analysis.series import Series
from groundwatch.plots.overview import Spans, draw_together, short
from groundwatch.reports.document import Document, Words
from groundwatch.site import Language, Level, Limits, Text
from groundwatch.site.rules import rule_label
from groundwatch.site.times import for_people
from groundwatch.verdict.evidence import Evidence
from groundwatch.verdict.observed import Scope
from groundwatch.verdict.outcomes import Criterion, Judged, Mark, Outcome, listed

FIGURES = 10  # of each kind: about what a committee will read
MOST_EXPLAINED = 2

T = TypeVar("T")

_PERIOD = Text("{start} to {end}", "{start} ～ {end}")
_CRITERIA = Text("Criterion|Limit|Measured (worst point)|Verdict", "判定項目|判定基準|実測値（最も厳しい地点）|判定")
_REMEDIES = Text("Criterion|Verdict|Finding|What would resolve it", "判定項目|判定|内容|必要な対応")
_FOUND, _ALSO = Text("{name}: {measured}", "{name}：{measured}"), Text("Also {names}", "ほか {names}")
_REFINEMENTS = ("midway", "admissible", "distortion", "penetration", "plausible")
_ALWAYS_LIMITED = ("year", "accepted", "danger")
_SOME_DRAWN = Text(
    "Charts follow for the {shown} of {count} points that most need attention.",
    "全 {count} 地点のうち、注意を要する順に {shown} 地点の図を示す。",
)
_SIGNED = Text(
    "This report is a calculation from the readings. A qualified engineer checks it and signs the verdict.",
    "本書は計測値に基づく計算結果である。最終的な判定は、有資格の技術者が内容を確認のうえ署名して行う。",
)
_LINE = "＿" * 18


@dataclass
class Draft:
    document: Document
    evidence: Evidence
    criteria: Mapping[str, Criterion]
    figures: int = FIGURES

    @classmethod
    def titled(
        cls,
        title: Text,
        evidence: Evidence,
        criteria: Mapping[str, Criterion],
        language: Language,
        figures: int = FIGURES,
    ) -> "Draft":
        site = evidence.site
        footer = (
            f"{short(site.name, 40)}  |  {period_of(evidence, evidence.scope)[language]}  |  groundwatch {__version__}"
        )
        document = Document(language, title[language], "", "", "", names=site.levels)
        document.subtitle, document.notice, document.footer = map(document.say, (site.name, site.site.notice, footer))
        return cls(document, evidence, criteria, figures)

    @property
    def works(self) -> Spans:
        return [(work.start, work.end) for work in self.evidence.works]

    def head(self, *more: tuple[Words, Words]) -> None:
        evidence, site = self.evidence, self.evidence.site
        zones = [zone.name or zone.id for zone in site.zones if zone.id in evidence.scope.zones]
        self.document.facts(
            [
                (Text("Period", "対象期間"), period_of(evidence, evidence.scope)),
                *([(Text("Zone", "対象工区"), listed(zones))] if zones else []),
                *more,
                (Text("Written", "作成日時"), for_people(evidence.made, site.tz)),
            ]
        )

    def verdicts(self) -> None:
        """A refinement that has nothing to judge and nothing to say takes no row."""
        rows = [
            (
                each.label,
                each.limit if each.points or each.key in _ALWAYS_LIMITED else None,
                each.measured,
                each.outcome.mark,
            )
            for each in self.criteria.values()
            if each.points or each.note or each.key not in _REFINEMENTS
        ]
        self.document.table(None, _CRITERIA, rows)

    def remedies(self) -> None:
        """Points that need the same thing share a row."""
        rows: list[tuple[Words, ...]] = []
        for criterion in sorted(self.criteria.values(), key=lambda each: -each.outcome):
            alike: dict[tuple[Outcome, Text | None], list[Judged]] = {}
            for point in (point for point in criterion.worst_first if point.outcome > Outcome.PASS):
                alike.setdefault((point.outcome, point.remedy), []).append(point)
            for (outcome, remedy), points in alike.items():
                found = [
                    _FOUND.format(name=p.subject, measured=p.measured) if p.subject else p.measured for p in points
                ]
                others = listed(point.subject for point in points[MOST_EXPLAINED:])
                also = _ALSO.format(names=others) if len(points) > MOST_EXPLAINED else None
                rows.append(
                    (criterion.label, outcome.mark, listed([*found[:MOST_EXPLAINED], also], "\n", "\n"), remedy)
                )
            if criterion.remedy and not criterion.points:
                rows.append((criterion.label, criterion.outcome.mark, criterion.measured, criterion.remedy))
        self.document.table(Text("What would resolve each", "不適合・データ不足の内容と対応"), _REMEDIES, rows)

    def findings(self) -> None:
        evidence = self.evidence
        self.document.ranking(
            Text("What the alert rules find at the end of the period", "期末時点で警報の条件に該当する事項"),
            Text("Level|Subject|Rule|Finding", "レベル|対象|種別|内容"),
            [(level_mark(f.level), f.subject, rule_label(f.rule), f.summary) for f in evidence.findings],
        )

    def chosen(self, worst_first: Sequence[T]) -> Sequence[T]:
        """Those that get a chart. It tells the reader if they are not all."""
        if len(worst_first) > self.figures > 0:
            self.document.paragraph(_SOME_DRAWN.format(shown=self.figures, count=len(worst_first)))
        return worst_first[: self.figures]

    def together(
        self,
        caption: Text,
        lines: Mapping[str, Series],
        label: Text,
        downward: bool = True,
        limits: Limits | None = None,
    ) -> None:
        if any(len(line) for line in lines.values()):
            language, zone = self.document.language, self.evidence.site.tz
            keys = {"works": self.works, "zone": zone, "language": language, "downward": downward, "limits": limits}
            self.document.figure(caption, partial(draw_together, lines=lines, label=label[language], **keys), 2.6)  # type: ignore[arg-type]

    def results(self, subject: str, metrics: Iterable[str]) -> list[Text | None]:
        return [self.evidence.result(subject, metric) for metric in metrics]

    def provenance(self) -> None:
        evidence, document = self.evidence, self.document
        document.heading(Text("Record", "作成記録"))
        document.paragraph(_SIGNED)
        document.facts(
            [
                (Text("Software", "ソフトウェア"), f"groundwatch {__version__}"),
                (Text("Data, SHA-256", "データのSHA-256"), evidence.data_digest),
                (Text("Site file, SHA-256", "サイト設定のSHA-256"), evidence.site.digest),
                (Text("Readings up to", "集計の終了時刻"), for_people(evidence.scope.end, evidence.site.tz)),
                (Text("\nChecked by, and date", "\n確認者・確認日"), f"\n{_LINE}"),
            ]
        )


def period_of(evidence: Evidence, scope: Scope) -> Text:
    return _PERIOD.format(start=evidence.date(scope.start), end=evidence.date(scope.end))


def level_mark(level: Level) -> Mark:
    return Mark(level.label, "pass" if not level else "unknown" if level is Level.CAUTION else "fail")


def number(value: float | None, decimals: int, unit: str = "") -> str | None:
    return None if value is None or value != value else f"{value:z,.{decimals}f}{unit}"


def days_words(count: int) -> Text:
    return Text("{count} d", "{count} 日").format(count=count)
