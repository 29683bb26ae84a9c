"""A hand check that disagrees with the logger. It outranks the logger, so it is also held against the limits."""

from datetime import datetime, timedelta

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.rules.limits import limits_of
from groundwatch.analysis.drift import tolerance
from groundwatch.site import Kind, Level, Sensor, Site, Text
from groundwatch.site.times import for_people

RULE = "drift"
NEWS_FOR = timedelta(days=90)  # field books are typed up late

_WELL = {
    "differs": Text(
        "The logger at {sensor} reads {error:.3f} m {side} than the hand dip of {time}; the tolerance is {limit:g} m.",
        "{sensor} の自記水位は、{time} の手測り水位より {error:.3f} m {side}値です。許容差は {limit:g} m です。",
    ),
    "agrees": Text(
        "The logger at {sensor} agrees with the hand dip of {time} to within {limit:g} m.",
        "{sensor} の自記水位と {time} の手測り水位の差は、許容差 {limit:g} m 以内です。",
    ),
    "more": Text("deeper", "深い"),
    "less": Text("shallower", "浅い"),
    "check": Text(
        "Dip again. If the difference stays, check the cable's length and the sensor's zero, and add a revision.",
        "もう一度手測りしてください。"
        "差が残る場合は、ケーブル長とセンサーのゼロ点を確認し、サイト設定の revisions で補正してください。",
    ),
}
_GAUGE = {
    "differs": Text(
        "The gauge {sensor} reads {error:.1f} mm {side} than the survey of {time}; the tolerance is {limit:g} mm.",
        "{sensor} の沈下計の値は、{time} の水準測量より {error:.1f} mm {side}値です。許容差は {limit:g} mm です。",
    ),
    "agrees": Text(
        "The gauge {sensor} agrees with the survey of {time} to within {limit:g} mm.",
        "{sensor} の沈下計の値と {time} の水準測量の差は、許容差 {limit:g} mm 以内です。",
    ),
    "more": Text("more", "大きい"),
    "less": Text("less", "小さい"),
    "check": Text(
        "Level it again. If the difference stays, check the gauge's anchor and zero, and add a revision.",
        "再測量してください。"
        "差が残る場合は、沈下計のアンカーとゼロ点を確認し、サイト設定の revisions で補正してください。",
    ),
}
_ALONE = Text(
    "The logger at {sensor} has no reading to compare with the hand reading of {time}.",
    "{sensor} には、{time} の手測り値と比べられる自記の値がありません。",
)
_BREACH = Text(" By hand it is {value}, at the {level} level.", "手測り値は {value} で、{level}レベルに達しています。")


def level_by_hand(site: Site, sensor: Sensor, time: datetime, checked: float) -> Level:
    limits = limits_of(site, sensor, time)
    return limits.level_of(checked) if limits else Level.NORMAL


def judge(site: Site, sensor: Sensor, time: datetime, checked: float, error: float | None, now: datetime) -> Finding:
    """`error` is the logger's value less the check, if the logger has one near that time."""
    words, limit = _GAUGE if sensor.kind is Kind.SETTLEMENT else _WELL, tolerance(sensor)
    agrees = error is not None and abs(error) <= limit
    breach = Level.NORMAL if agrees else level_by_hand(site, sensor, time, checked)
    summary = _ALONE if error is None else words["agrees" if agrees else "differs"]
    return Finding(
        rule=RULE,
        subject=sensor.id,
        level=breach if agrees or error is None else max(breach, Level.CAUTION),
        time=time,
        summary=(summary + _BREACH if breach else summary).format(
            sensor=sensor.label,
            error=abs(error or 0),
            side=words["more" if (error or 0) > 0 else "less"],
            time=for_people(time, site.tz),
            limit=limit,
            value=sensor.with_unit(checked),
            level=breach.label,
        ),
        value=error,
        limit=limit,
        unit=sensor.kind.unit,
        zone=sensor.zone,
        check=words["check"],
        historic=now - time > NEWS_FOR,
    )
