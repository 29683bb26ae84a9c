"""Reference points: the one way in which movement common to many gauges is removed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from fnmatch import fnmatchcase
from itertools import pairwise

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.instruments import Held
from groundwatch.site.kinds import Kind
from groundwatch.site.sensors import Sensor

_NO_MATCH = Text(
    "'{pattern}' in reference_for of '{point}' matches no settlement gauge; correct it",
    "「{point}」の reference_for にある「{pattern}」に該当する沈下計がありません。直してください",
)
_TWO_POINTS = Text(
    "'{gauge}' is in reference_for of both '{one}' and '{other}'; give it relative_to, or narrow one of them",
    "「{gauge}」が「{one}」と「{other}」の両方の reference_for に該当します。relative_to で一方を指定してください",
)
_CHAINED = Text(
    "'{gauge}' is relative to '{point}', which is itself computed from other gauges; name a point that is measured",
    "「{gauge}」の基準点「{point}」は他の測点から計算されています。実測している点を指定してください",
)
_TWO_HELD = Text(
    "'{one}' and '{other}' are both held from the same time for '{gauge}'; remove one, or give each its zone",
    "「{gauge}」に対して「{one}」と「{other}」が同じ日時から固定されています。一方を削除するか zone を指定してください",
)
_UNLIKE_ANCHORS = Text(
    "the layer '{gauge}' is a difference, which a reference cannot change; "
    "give it no relative_to, and give both of its anchors the same one or none",
    "層「{gauge}」はアンカーの差なので基準点の影響を受けません。"
    "層には relative_to を付けず、両アンカーの指定をそろえてください",
)
_TWICE = Text(
    "{count} gauges are corrected by {mm:g} mm from the same time, and are also relative to '{point}', which would "
    "remove that movement twice; remove those offsets, or give '{point}' the same revision",
    "{count} 点に同時刻から {mm:g} mm の補正があり、基準点「{point}」による補正と二重になります。"
    "offset を削除するか、「{point}」にも同じ revisions を付けてください",
)


def with_references(sensors: Sequence[Sensor]) -> tuple[Sensor, ...]:
    """Give `relative_to` to each gauge that a `reference_for` covers, and refuse what would count movement twice."""
    points = {sensor.relative_to for sensor in sensors} | {sensor.id for sensor in sensors if sensor.reference_for}
    points |= {sensor.id for sensor in sensors if sensor.held}
    covered: dict[str, str] = {}
    for point in sensors:
        for gauge in _matching(point, sensors):
            if gauge.relative_to or gauge.id in points:
                continue
            if (other := covered.setdefault(gauge.id, point.id)) != point.id:
                raise Invalid(_TWO_POINTS.format(gauge=gauge.id, one=other, other=point.id))
    by_id = {s.id: s.model_copy(update={"relative_to": covered[s.id]}) if s.id in covered else s for s in sensors}
    if held := [sensor for sensor in sensors if sensor.held]:
        # A reference that is no benchmark already removes all that its gauges share, a benchmark's movement too.
        by_id |= {
            name: gauge.with_holds(_holds(gauge, held))
            for name, gauge in by_id.items()
            if gauge.is_levelled and name not in points
            if gauge.relative_to is None or by_id[gauge.relative_to].benchmark
        }
    for gauge in by_id.values():
        for point in map(by_id.__getitem__, gauge.references):
            if point.relative_to or point.layer:
                raise Invalid(_CHAINED.format(gauge=gauge.id, point=point.id))
        if gauge.layer and (gauge.relative_to or len({by_id[name].relative_to for name in gauge.anchors}) > 1):
            raise Invalid(_UNLIKE_ANCHORS.format(gauge=gauge.id))
    for name in filter(None, points):
        _refuse_second_correction(by_id[name], [gauge for gauge in by_id.values() if name in gauge.references])
    return tuple(by_id.values())


def _holds(gauge: Sensor, benchmarks: Sequence[Sensor]) -> list[Held]:
    holds = sorted(
        Held(hold.start, point.id, 1000 * ((point.setup_at(hold.start).initial_elevation_m or 0) - hold.elevation_m))
        for point in benchmarks
        for hold in point.held
        if hold.zone in (None, gauge.zone)
    )
    for one, other in pairwise(holds):
        if one.start == other.start:
            raise Invalid(_TWO_HELD.format(gauge=gauge.id, one=one.benchmark, other=other.benchmark))
    return holds


def _matching(point: Sensor, sensors: Sequence[Sensor]) -> Iterator[Sensor]:
    """An extensometer is read against its own head, so a pattern passes it over."""
    for pattern in point.reference_for:
        gauges = [
            each
            for each in sensors
            if each.kind is Kind.SETTLEMENT
            and (each.id == pattern or (fnmatchcase(each.id, pattern) and not each.is_below_surface))
        ]
        if not gauges:
            raise Invalid(_NO_MATCH.format(pattern=pattern, point=point.id))
        yield from gauges


def _refuse_second_correction(point: Sensor, gauges: Sequence[Sensor]) -> None:
    """One offset on most of the gauges at once is a benchmark's correction. It cancels if the point has it too."""
    counts = Counter(correction for gauge in gauges for correction in _corrections(gauge))
    for correction, count in counts.items():
        if count > max(1, len(gauges) / 2) and correction not in _corrections(point):
            raise Invalid(_TWICE.format(count=count, mm=correction[1], point=point.id))


def _corrections(gauge: Sensor) -> list[tuple[datetime, float]]:
    return [
        (revision.start, change_mm)
        for revision, before, after in zip(gauge.revisions, gauge.setups, gauge.setups[1:], strict=False)
        if (change_mm := round((after.offset or 0) - (before.offset or 0), 6))
    ]
