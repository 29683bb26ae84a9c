"""Each pit's water balance, its pump's hours, starts and service, and the mound between its drains."""

from collections import Counter
from collections.abc import Collection, Sequence
from datetime import date, datetime, time
from statistics import fmean

import pandas as pd

from groundwatch.analysis.groundwater import balance, watch
from groundwatch.analysis.groundwater.pumps import LEAST_FLOW_M3_H, habit_of
from groundwatch.monitor.particulars import standing
from groundwatch.monitor.site_data import SiteData
from groundwatch.reports.document import Document, Words
from groundwatch.reports.draft import days_words, number
from groundwatch.site import Kind, Sensor, Site, Text
from groundwatch.site.particulars import NOT_KNOWN, Pit, Service
from groundwatch.site.times import DAY, MILLISECOND, in_zone, start_of_day
from groundwatch.verdict.outcomes import Mark, listed

TITLE = Text("Pumps and the water balance", "ポンプと水収支")
NOTICE = 45 * DAY  # so that a monthly report gives warning before the next is written
COARSEST = DAY / 8  # readings further apart say nothing of hours or starts
MOST_OF_A_DAY = 0.75  # of its usual readings

_NOT_SET = Text("not set", "未設定")
_BALANCE = Text(
    "Pit|Span|Days counted|Rain|Area|Infiltration|Expected|Pumped|Pumped / expected",
    "排水ピット|期間|集計日数|降水量|集水面積|浸透率|想定排水量|実測排水量|実測／想定",
)
_ABOUT_BALANCE = Text(
    "Expected volume = area × infiltration × rain, over the whole days on which both the flow and the rain were "
    "measured. Rain can take weeks to arrive, and the first lowering adds to the volume, so judge by the year.",
    "想定排水量＝集水面積×浸透率×降水量。排水量と降水量がともに得られた日を集計した。"
    "降雨の影響は数週間遅れて現れ、初期の水位低下分も排水量に含まれるため、1年間の値で評価する。",
)
_RUNNING = Text(
    "Pump|Ran|Starts|Not measured|Last serviced|Ran since|Next service|Service",
    "ポンプ|運転時間|起動回数|欠測時間|前回整備日|整備後の運転時間|次回の整備|整備の要否",
)
_ABOUT_RUNNING = Text(
    "Hours and starts are counted from the readings, of the flow where a pump has no running signal, so a run or a "
    "rest between two readings is missed. The guidance gives no service interval: these are the operator's.",
    "運転時間と起動回数は計測値（運転信号のないポンプでは排水量）から数えたもので、計測間隔より短い運転・停止は含まれない。"
    "整備間隔はガイダンスに定めがなく、管理者の設定による。",
)
_DUE = Mark(Text("due", "要整備"), "fail")
_MAY_BE = Mark(Text("may be due: hours are missing", "要確認（欠測あり）"), "unknown")
_SOON = Mark(Text("due soon", "整備時期が近い"), "unknown")
_NOT_YET = Mark(Text("not yet due", "期限内"), "pass")
_MOUND = Text(
    "Pit|Spacing|Permeability|Recharge|Depth at the drains|Mound|Depth midway, estimated|Midway, measured",
    "ピット|管の間隔|透水係数|涵養量|管位置の水位|水位差|中間（推定）|中間（実測）",
)
_ABOUT_MOUND = Text(
    "An estimate for steady recharge and working drains, which never counts as a pass: only a well midway between "
    "drains does. It is the textbook Dupuit formula, h² = h₀² + r s² / 4k, which is not in the guidance and "
    "cannot be checked against it.",
    "定常の涵養と正常な排水を仮定した推定値であり、適合の根拠とはしない（判定は排水管の中間の観測井による）。"
    "算定式は教科書のDupuitの式 h²＝h₀²＋rs²／4k で、ガイダンスには記載がなく、原典とは照合できない。",
)


def pumps_of(site: Site) -> list[Sensor]:
    """The running signals, and the meters of zones that have too few of them to cover every pit."""
    signals, meters = site.of_kind(Kind.PUMP_STATE), site.of_kind(Kind.DISCHARGE)
    signalled, metered = (Counter(each.zone for each in kind if not each.retired) for kind in (signals, meters))
    return [*signals, *(meter for meter in meters if signalled[meter.zone] < max(metered[meter.zone], 1))]


class Pumping:
    def __init__(self, data: SiteData, names: Collection[str], start: datetime, end: datetime) -> None:
        self._data, self._site, self._history, self._start, self._end = data, data.site, data.history(end), start, end
        self._meters, self._pumps = (
            [each for each in sensors if each.id in names and (each.in_service(start) or each.in_service(end))]
            for sensors in (data.site.of_kind(Kind.DISCHARGE), pumps_of(data.site))
        )

    def write(self, document: Document) -> None:
        if not (self._meters or self._pumps):
            return
        document.section(TITLE)
        running = [self._running_row(pump) for pump in self._pumps]
        marks = ((pump, row[-1]) for pump, row in zip(self._pumps, running, strict=True))
        if due := [(pump, mark) for pump, mark in marks if isinstance(mark, Mark) and mark is not _NOT_YET]:
            lines = [Text("{name}: {state}", "{name}：{state}").format(name=p.label, state=m.words) for p, m in due]
            document.banner(Text("Service of pumps", "ポンプの点検整備"), listed(lines, "\n", "\n"), "unknown")
        spans = {Text("This period", "対象期間"): self._start, Text("Last 365 days", "直近1年"): self._end - 365 * DAY}
        balances = [self._balance_row(meter, *span) for meter in self._meters for span in spans.items()]
        mounds = [row for meter in self._meters if (row := self._mound_row(meter))]
        tables: list[tuple[Text, Text, Sequence[Sequence[Words]], Text]] = [
            (Text("Water balance", "水収支"), _BALANCE, balances, _ABOUT_BALANCE),
            (Text("Running and service", "運転実績と点検整備"), _RUNNING, running, _ABOUT_RUNNING),
            (Text("The mound between drains", "排水管の間の水位の推定（GL−）"), _MOUND, mounds, _ABOUT_MOUND),
        ]
        for caption, headings, rows, about in (table for table in tables if table[2]):
            document.table(caption, headings, rows)
            document.paragraph(about, small=True)

    def _pit(self, meter: Sensor) -> Pit:
        return standing(self._data, Pit, meter.id, self._end) or Pit()

    def _whole_days(self, sensor: Sensor, start: datetime) -> "pd.Series[float]":
        """A pump runs in spells, so the mean of a few hours' flow does not speak for the day."""
        daily = self._history.daily(sensor.id, start)
        if sensor.kind is Kind.DISCHARGE and sensor.interval <= COARSEST:
            daily = daily[daily["readings"] >= MOST_OF_A_DAY * min(DAY / sensor.interval, daily["readings"].median())]
        return daily["value"][daily.index < start_of_day(self._end + MILLISECOND, self._site.tz)]

    def _rain_mm(self, meter: Sensor, start: datetime) -> "pd.Series[float] | None":
        gauge = watch.drivers_of(self._site, meter, self._site.of_kind(Kind.RAIN)).get("rain")
        return rain_mm if gauge and len(rain_mm := self._whole_days(gauge, start)) else None

    def _balance_row(self, meter: Sensor, span: Text, start: datetime) -> list[Words]:
        flow_m3_h, daily_mm = self._whole_days(meter, start), self._rain_mm(meter, start)
        share, area_m2, rain_mm, expected_m3 = self._pit(meter).infiltration, meter.catchment_m2, None, None
        if daily_mm is not None and len(days := flow_m3_h.index.intersection(daily_mm.index)):
            flow_m3_h, rain_mm = flow_m3_h.loc[days], float(daily_mm.loc[days].sum())
            expected_m3 = balance.expected_m3(area_m2, share, rain_mm) if area_m2 and share else None
        pumped_m3 = 24 * flow_m3_h.sum(min_count=1)
        given = [number(area_m2, 0, " m²") or _NOT_SET, number(share, 2) or _NOT_SET]
        volumes = [number(m3, 0, " m³") or NOT_KNOWN for m3 in (expected_m3, pumped_m3)]
        ratio = number(pumped_m3 / expected_m3, 2) if expected_m3 else None
        return [meter.label, span, days_words(len(flow_m3_h)), number(rain_mm, 0, " mm"), *given, *volumes, ratio]

    def _ran(self, pump: Sensor, start: datetime) -> balance.Running:
        on = self._history.values(pump.id, start - pump.stands_for(start))
        if pump.interval > COARSEST:
            on = on[:0]
        elif pump.kind is Kind.DISCHARGE:
            habit = habit_of(pump.kind, self._history.daily(pump.id)["highest"], on[:0])
            on = (on > (habit.running_above if habit else LEAST_FLOW_M3_H)).astype(float)
        return balance.running(on, start, self._end, max(map(pump.stands_for, (start, self._end))))

    def _running_row(self, pump: Sensor) -> list[Words]:
        ran, period_h = self._ran(pump, self._start), 24 * ((self._end - self._start) / DAY)
        measured_h = period_h - ran.unmeasured_h
        counted: list[Words] = [number(ran.hours, 0, " h"), str(ran.starts)] if measured_h > 1e-6 else [NOT_KNOWN] * 2
        row = [pump.label, *counted, number(ran.unmeasured_h, 0, " h")]
        service = standing(self._data, Service, pump.id, self._end)
        if service is None or pump.is_retired(self._end):
            return [*row, None, None, None, None if service else _NOT_SET]
        since, today = self._ran(pump, self._midnight(service.day)), self._end.astimezone(self._site.tz).date()
        months, every_h = service.every_months, service.every_h or float("inf")
        next_day = (pd.Timestamp(service.day) + pd.DateOffset(months=months)).date() if months else date.max
        coming_h = 24 * NOTICE.days * (ran.hours / measured_h if measured_h > 1e-6 else 1)
        states = {
            _DUE: today >= next_day or since.hours >= every_h,
            _MAY_BE: since.hours + since.unmeasured_h >= every_h,
            _SOON: today + NOTICE >= next_day or since.hours + coming_h >= every_h,
        }
        when = listed([str(next_day) if months else None, number(service.every_h, 0, " h")], " or ", " または ")
        state = next((mark for mark, holds in states.items() if holds), _NOT_YET)
        return [*row, str(service.day), number(since.hours, 0, " h"), when, state]

    def _midnight(self, day: date) -> datetime:
        return in_zone(datetime.combine(day, time()), self._site.tz)

    def _depths_m(self, meter: Sensor, position: str) -> list[float]:
        wells = (well for well in self._site.of_kind(Kind.WATER_LEVEL) if well.stands_at == position)
        own = (well for well in wells if meter.zone in (None, well.zone) and not well.outside_wall)
        return [last.value for well in own if (last := self._history.current(well.id))]

    def _mound_row(self, meter: Sensor) -> list[Words] | None:
        pit = self._pit(meter)
        if not (pit.spacing_m and pit.permeability_m_s and pit.base_depth_m):
            return None
        recharge_mm_day, rain_mm = pit.recharge_mm_day, self._rain_mm(meter, self._start)
        if recharge_mm_day is None and pit.infiltration and rain_mm is not None:
            recharge_mm_day = pit.infiltration * float(rain_mm.mean())
        measured_m = self._depths_m(meter, "drain")
        drain_m = fmean(measured_m) if measured_m else meter.drain_depth_m
        estimate: list[Words] = [NOT_KNOWN] * 2
        if drain_m is not None and recharge_mm_day is not None:
            at_drain_m = max(pit.base_depth_m - drain_m, 0)
            midway_m = balance.midway_height_m(at_drain_m, recharge_mm_day, pit.spacing_m, pit.permeability_m_s)
            depth_m = pit.base_depth_m - midway_m
            depth = number(depth_m, 2, " m") if depth_m > 0 else Text("at the surface", "地表に達する")
            estimate = [number(midway_m - at_drain_m, 2, " m"), depth]
        assumed = None if measured_m or drain_m is None else Text("(the pipe's)", "（管の深さ）")
        return [
            meter.label,
            f"{pit.spacing_m:g} m",
            f"{pit.permeability_m_s:.2e} m/s",
            NOT_KNOWN if recharge_mm_day is None else Text("{r:.1f} mm/day", "{r:.1f} mm/日").format(r=recharge_mm_day),
            listed([number(drain_m, 2, " m") or _NOT_SET, assumed], " ", ""),
            *estimate,
            number(min(self._depths_m(meter, "midway"), default=None), 2, " m"),
        ]
