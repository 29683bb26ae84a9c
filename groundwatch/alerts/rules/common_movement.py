"""Movement that all points share is named once, for the site."""

from datetime import datetime

from groundwatch.alerts.finding import Finding
from groundwatch.analysis.settlement.convergence import CommonMovement
from groundwatch.site import Level, Site, Text
from groundwatch.site.times import DAY, EPOCH

RULE = "common_movement"

_STEP = Text(
    "{count} points all {way} by about {size:.1f} mm between {first} and {last}.",
    "{first} から {last} の間に、{count} 測点が一様に約 {size:.1f} mm {way}しています。",
)
_DRIFT = Text(
    "{count} points all {way} by about {size:.1f} mm a year.",
    "{count} 測点が一様に年間約 {size:.1f} mm {way}しています。",
)
_WAYS = {
    (True, True): Text("rose", "隆起"),
    (True, False): Text("sank", "沈下"),
    (False, True): Text("rise", "隆起"),
    (False, False): Text("sink", "沈下"),
}
_CAUSES = {
    (True, True): Text(
        "Their benchmark has probably sunk, which hides as much settlement.",
        "基準点が沈下した可能性が高く、その分だけ沈下量が過小になっています。",
    ),
    (True, False): Text(
        "The benchmark may have been disturbed or changed, or an earthquake may have settled the whole area.",
        "基準点の変動や変更、または地震による区域全体の沈下が考えられます。",
    ),
    (False, False): Text(
        "It does not go with what each has settled, so it may be regional subsidence rather than the works.",
        "各測点の沈下量の大小によらないため、工事ではなく広域地盤沈下による可能性があります。",
    ),
}
_CHECK = Text(
    "Level a deep benchmark, or a point beyond the works, with the rest. "
    'Then correct the benchmark on the page Surveys, or give that point reference_for = ["*"].',
    "深層基準点または工事の影響範囲外の点を併せて測量してください。「水準測量」のページで基準点を補正するか、"
    'その点に reference_for = ["*"] を設定すると、共通の変動を除去できます。',
)
_CHECK_REFERENCE = Text(
    "They are already relative to a reference point. Check that point, and that its movement was not removed twice.",
    "これらの値は既に基準点で補正されています。その基準点の変動と、二重に補正していないかを確認してください。",
)
_CORRECT = Text(
    "Check the survey, and correct the benchmark once on the page Surveys, or load the recomputed survey.",
    "測量成果を確認し、「水準測量」のページで基準点を補正するか、改算した成果に差し替えてください。",
)
_ENDED = Text("The points show no movement in common.", "全測点に共通する変動はありません。")


def moved(site: Site, movement: CommonMovement, time: datetime) -> Finding:
    stepped, rising = movement.between_days is not None, movement.size < 0
    first, last = ((EPOCH + day * DAY).astimezone(site.tz).date() for day in movement.between_days or (0, 0))
    summary = (_STEP if stepped else _DRIFT).format(
        count=len(movement.gauges), way=_WAYS[stepped, rising], size=abs(movement.size), first=first, last=last
    )
    return Finding(
        rule=RULE,
        subject=site.id,
        level=Level.CAUTION,
        time=time,
        summary=summary,
        value=movement.size,
        unit="mm" if stepped else "mm/y",
        cause=_CAUSES[stepped or rising, rising],
        check=_CHECK_REFERENCE if site.sensor[min(movement.gauges)].references else _CHECK,
    )


def benchmark_moved(site: Site, summary: Text, size_mm: float, time: datetime) -> Finding:
    """Benchmarks that disagree show it in the first survey, where the points' curves need several."""
    return Finding(
        rule=RULE,
        subject=site.id,
        level=Level.CAUTION,
        time=time,
        summary=summary,
        value=size_mm,
        unit="mm",
        cause=_CAUSES[True, size_mm < 0],
        check=_CORRECT,
    )


def ended(site: Site, time: datetime) -> Finding:
    return Finding(rule=RULE, subject=site.id, level=Level.NORMAL, time=time, summary=_ENDED)
