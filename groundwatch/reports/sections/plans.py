"""The works, and the site in plan."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial

from groundwatch.plots import style
from groundwatch.plots.overview import short
from groundwatch.plots.plan import Ground, Layer, Spot, draw_plan, surface
from groundwatch.reports.draft import Draft
from groundwatch.site import Kind, Level, Site, Text
from groundwatch.site.places import plan_metres
from groundwatch.site.works import Fill, Stage
from groundwatch.verdict.evidence import Evidence

_ABOUT = Text(
    "The plans show the end of the period. Contours run straight between neighbouring instruments and stop at the "
    "outermost ones. Wells outside the wall and gauges on houses take no part in them.",
    "平面図は期末時点の値を示す。等値線は隣接する計器の間を直線補間したもので、最も外側の計器より外には描いていない。"
    "止水壁外の観測井と家屋の測点は補間に用いていない。",
)
_UNPLACED = Text(
    "The site file gives no positions, so there is no plan.", "サイト設定に位置の記載がないため、平面図は省略する。"
)
_NO_CONTOURS = Text("{caption} (too few points for contours)", "{caption}（地点が少ないため等値線なし）")
_UNKNOWN = Text("No fresh, good reading", "有効な計測値なし")
_GREY = "#999999"
_PLANNED = (Kind.WATER_LEVEL, Kind.SETTLEMENT)


class Plan:
    """The points of a report in metres east and north."""

    def __init__(self, evidence: Evidence) -> None:
        site = evidence.site
        # No id holds a line break, so these names are free.
        lines = {
            f"\n{number} {place}": vertex.position(site.site.plane_zone)
            for number, line in enumerate(site.report.works)
            for place, vertex in enumerate(line.points)
        }
        places = plan_metres(site.positions | {name: position for name, position in lines.items() if position})
        self.works = [
            [places[f"\n{number} {place}"] for place in range(len(line.points))]
            for number, line in enumerate(site.report.works)
        ]
        others = [*(w.house for w in evidence.houses), *(b.borehole for b in evidence.boreholes), *evidence.levees]
        shown = [name for name, record in evidence.records.items() if record.sensor.kind in _PLANNED]
        self.everywhere = places
        self.places = {name: places[name] for name in (*shown, *(each.id for each in others)) if name in places}

    @cached_property
    def ground(self) -> Ground:
        easts, norths = zip(*self.places.values(), strict=True)
        margin_m = max(0.06 * (max(easts) - min(easts)), 0.09 * (max(norths) - min(norths)), 15)
        wider_m = max(margin_m, (max(norths) - min(norths) + 2 * margin_m - max(easts) + min(easts)) / 2)
        return Ground(
            (min(easts) - wider_m, max(easts) + wider_m, min(norths) - margin_m, max(norths) + margin_m), self.works
        )

    def spots(self, values: Iterable[tuple[str, float | None]], decimals: int, contoured: bool = True) -> list[Spot]:
        return [
            Spot(*self.places[name], f"{short(name)}  {value:z.{decimals}f}", value if contoured else None)
            for name, value in values
            if name in self.places and value is not None
        ]

    def named(self, names: Iterable[str]) -> list[Spot]:
        return [Spot(*self.places[name], short(name)) for name in names if name in self.places]

    def figure(self, draft: Draft, caption: Text, layers: Sequence[Layer], scale: str = "", colours: str = "") -> None:
        if not (spots := [spot for layer in layers for spot in layer.spots]):
            return
        west, east, south, north = self.ground.extent_m
        caption = _NO_CONTOURS.format(caption=caption) if scale and not surface(spots) else caption
        language = draft.document.language
        draw = partial(draw_plan, ground=self.ground, layers=layers, language=language, scale=scale, colours=colours)
        draft.document.figure(caption, draw, min(5.6 * (north - south) / (east - west) + 0.85, 4.9))


def work_words(work: Stage | Fill) -> Text:
    name = f"{work.name}: " if work.name else ""
    if isinstance(work, Stage):
        return Text("{name}Lowering to {m:g} m", "{name}GL−{m:g} m まで水位低下").format(name=name, m=work.depth_m)
    return Text("{name}Fill of {kpa:g} kPa", "{name}盛土 {kpa:g} kPa").format(name=name, kpa=work.load_kpa)


def _stated(work: Stage | Fill) -> Text:
    waits = isinstance(work, Stage) and work.waits
    return work_words(work) + Text(" (awaits approval)", "（承認待ち）") if waits else work_words(work)


def zone_name(site: Site, zone: str | None) -> Text | str:
    return next((each.name or each.id for each in site.zones if each.id == zone), Text("all", "全域"))


def write(draft: Draft) -> None:
    document, evidence = draft.document, draft.evidence
    document.section(Text("The works and the site plan", "工事の概要と平面分布"))
    document.table(
        Text("Stages of the works", "施工段階"),
        Text("Work|Zone|Start|End", "内容|工区|開始日|完了日"),
        [
            (_stated(work), zone_name(evidence.site, work.zone), evidence.date(work.start), evidence.date(work.end))
            for work in evidence.works
        ],
    )
    plan = Plan(evidence)
    if not plan.places:
        document.paragraph(_UNPLACED)
    elif plan.places.keys() - {levee.id for levee in evidence.levees}:
        document.paragraph(_ABOUT)
    for figure in (_water, _settlement, _dcy, _tilts, _levees):
        figure(draft, plan)


def _contoured(
    draft: Draft, plan: Plan, name: Text, values: dict[str, float | None], decimals: int, sign: int
) -> list[Layer]:
    """The worst come first, so that they get their labels."""
    worst_first = sorted(values.items(), key=lambda each: -sign * (each[1] or 0))
    unknown = plan.named(name for name, value in values.items() if value is None)
    say = draft.document.say
    return [Layer(say(name), plan.spots(worst_first, decimals)), Layer(say(_UNKNOWN), unknown, "X", _GREY)]


def _water(draft: Draft, plan: Plan) -> None:
    wells, say = draft.evidence.of_kind(Kind.WATER_LEVEL), draft.document.say
    inside = {well.sensor.id: well.now for well in wells if not well.sensor.outside_wall or well.now is None}
    outside = plan.spots(((well.sensor.id, well.now) for well in wells if well.sensor.outside_wall), 2, False)
    layers = _contoured(draft, plan, Text("Well", "観測井"), inside, 2, -1)
    layers.append(Layer(say(Text("Well outside the wall", "止水壁外の観測井")), outside, "D", style.MEASURED))
    scale = say(Text("Water depth (m)", "地下水位 (GL− m)"))
    plan.figure(draft, Text("Depth of the water table (m)", "地下水位の分布（GL− m）"), layers, scale, "Blues_r")


def _settlement(draft: Draft, plan: Plan) -> None:
    corners = {gauge for house in draft.evidence.site.houses for gauge in house.gauges}
    gauges = {
        record.sensor.id: record.now
        for record in draft.evidence.of_kind(Kind.SETTLEMENT)
        if not (record.sensor.is_below_surface or record.sensor.benchmark or record.sensor.id in corners)
    }
    layers = _contoured(draft, plan, Text("Settlement point", "沈下観測点"), gauges, 1, 1)
    scale = draft.document.say(Text("Settlement (mm)", "沈下量 (mm)"))
    plan.figure(draft, Text("Settlement of the ground (mm)", "地表面沈下量の分布（mm）"), layers, scale, "YlOrBr")


def _dcy(draft: Draft, plan: Plan) -> None:
    values = {bored.borehole.id: bored.after.dcy_cm if bored.after else None for bored in draft.evidence.boreholes}
    layers = _contoured(draft, plan, Text("Borehole", "ボーリング"), values, 1, 1)
    caption = Text(
        "Surface displacement Dcy in the design earthquake (cm)", "設計地震動による地表変位量 Dcy の分布（cm）"
    )
    plan.figure(draft, caption, layers, "Dcy (cm)", "PuRd")


def _tilts(draft: Draft, plan: Plan) -> None:
    evidence, say = draft.evidence, draft.document.say
    tilts = {watched.house.id: evidence.value(watched.house.id, "tilt_per_mille") for watched in evidence.houses}
    by_level: dict[Level, list[tuple[str, float]]] = {level: [] for level in reversed(Level)}
    for house, *_ in evidence.houses:
        if (tilt := tilts[house.id]) is not None:
            by_level[house.limits_tilt_per_mille.level_of(tilt)].append((house.id, tilt))
    layers = [
        Layer(
            say(level.label), plan.spots(sorted(found, key=lambda each: -each[1]), 2), "s", style.LEVEL_COLOURS[level]
        )
        for level, found in by_level.items()
    ]
    layers.append(Layer(say(_UNKNOWN), plan.named(name for name, tilt in tilts.items() if tilt is None), "X", _GREY))
    plan.figure(draft, Text("Tilt of houses (1/1000)", "家屋の傾斜（1/1000）"), layers)


def _levees(draft: Draft, plan: Plan) -> None:
    name = Text("Levee sections", "堤防の観測断面")
    plan.figure(
        draft, name, [Layer(draft.document.say(name), plan.named(each.id for each in draft.evidence.levees), "^")]
    )
