"""Houses that tilt or distort, or are forecast to."""

from collections.abc import Mapping
from datetime import datetime, tzinfo

from groundwatch.alerts.finding import Finding
from groundwatch.alerts.rules.limits import held_level
from groundwatch.analysis.houses.forecast import TiltForecast
from groundwatch.site import Level, Limits, Text
from groundwatch.site.houses import House

TILT, DISTORTION, FORECAST, DRIFT = "tilt", "distortion", "tilt_forecast", "drift"
HYSTERESIS_PER_MILLE = 0.2
UNIT = "/1000"

_TILT = Text("House {house} tilts {value:.2f}/1000{limit}.", "家屋 {house} の傾斜は {value:.2f}/1000 です{limit}。")
_AT_LEAST = Text(
    "House {house} tilts at least {value:.2f}/1000{limit}. Not every corner has a fresh, good reading.",
    "家屋 {house} の傾斜は {value:.2f}/1000 以上です{limit}。一部の測点に有効な最新値がありません。",
)
_DISTORTION = Text(
    "House {house} is distorted by {value:.2f}/1000{limit}.", "家屋 {house} の変形角は {value:.2f}/1000 です{limit}。"
)
_LIMIT = Text("; the {level} limit is {limit:g}/1000", "（{level}の管理値は {limit:g}/1000）")
_CHECK = Text(
    "Level the corners to confirm it, and look at the foundation, walls and doors.",
    "水準測量で確認し、基礎・壁・建具の状態を調べてください。",
)
_DISAGREES = Text(
    "The level survey of house {house} on {date} differs from its gauges by up to {mm:.0f} mm. "
    "The house is judged by the survey.",
    "家屋 {house} の {date} の水準測量が沈下計と一致しません（差は最大 {mm:.0f} mm）。測量値を優先して判定します。",
)
_AGREES = Text(
    "No level survey of house {house} contradicts its gauges.", "家屋 {house} の沈下計と矛盾する水準測量はありません。"
)
_RESURVEY = Text(
    "Level the house again. If the difference stays, correct the gauges with a revision's offset. "
    "If the house was out of level before the works, add that survey with before_works = true.",
    "再測量してください。差が残る場合は、revisions の offset で沈下計を補正してください。"
    "施工前から傾いていた場合は、その調査結果を before_works = true として追加してください。",
)
_WILL_REACH = Text(
    "House {house} is forecast to reach its tilt limit of {limit:g}/1000 around {month}.",
    "家屋 {house} の傾斜は、{month} 頃に管理値 {limit:g}/1000 に達する予測です。",
)
_STAYS_BELOW = Text(
    "House {house} is forecast to tilt at most {value:.2f}/1000 in two years, within its limit of {limit:g}/1000.",
    "家屋 {house} の今後2年の予測最大傾斜は {value:.2f}/1000 で、管理値 {limit:g}/1000 以内です。",
)
_REVIEW = Text(
    "Have the consultant review the corners' forecasts before the water is lowered further.",
    "水位をさらに下げる前に、各測点の沈下予測を技術者が確認してください。",
)


def tilt(house: House, tilt_per_mille: float, before: Level, time: datetime) -> Finding:
    return _judge(TILT, _TILT, house, house.limits_tilt_per_mille, tilt_per_mille, before, time)


def least_tilt(house: House, tilt_per_mille: float, before: Level, time: datetime) -> Finding | None:
    """Some of the corners can raise the alert, but only all of them can lower it."""
    finding = _judge(TILT, _AT_LEAST, house, house.limits_tilt_per_mille, tilt_per_mille, Level.NORMAL, time)
    return finding if finding.level and finding.level >= before else None


def distortion(house: House, per_mille: float, before: Level, time: datetime) -> Finding:
    return _judge(DISTORTION, _DISTORTION, house, house.limits_distortion_per_mille, per_mille, before, time)


def against_survey(house: House, offsets_mm: Mapping[str, float] | None, surveyed: datetime, zone: tzinfo) -> Finding:
    """The gauges against the last level survey, which outranks them. Without offsets, they agree."""
    found_mm = [0.0, *(offsets_mm or {}).values()]
    words = _DISAGREES if offsets_mm else _AGREES
    return Finding(
        rule=DRIFT,
        subject=house.id,
        level=Level.CAUTION if offsets_mm else Level.NORMAL,
        time=surveyed,
        summary=words.format(
            house=house.label, date=surveyed.astimezone(zone).date(), mm=max(found_mm) - min(found_mm)
        ),
        zone=house.zone,
        check=_RESURVEY,
    )


def final_limit(house: House) -> float:
    return max(house.limits_tilt_per_mille.by_level.values())


def forecast(house: House, ahead: TiltForecast, time: datetime, zone: tzinfo) -> Finding | None:
    """Raised when the expected tilt reaches the highest limit, and cleared once it stays a tenth below it."""
    limit, highest = final_limit(house), float(ahead.expected.max())
    reached = ahead.reaches(limit)
    if ahead.expected[0] >= limit or (not reached and highest > 0.9 * limit):
        return None  # in the first case the tilt alert has taken over
    month = reached and reached.astimezone(zone).strftime("%Y-%m")
    return Finding(
        rule=FORECAST,
        subject=house.id,
        level=Level.CAUTION if reached else Level.NORMAL,
        time=time,
        summary=(_WILL_REACH if reached else _STAYS_BELOW).format(
            house=house.label, limit=limit, month=month, value=highest
        ),
        value=highest,
        limit=limit,
        unit=UNIT,
        zone=house.zone,
        check=_REVIEW,
    )


def _judge(
    rule: str, words: Text, house: House, limits: Limits, value: float, before: Level, time: datetime
) -> Finding:
    level = held_level(limits, value, before, HYSTERESIS_PER_MILLE)
    limit = limits.by_level.get(level)
    against = "" if limit is None else _LIMIT.format(level=level.label, limit=limit)
    return Finding(
        rule=rule,
        subject=house.id,
        level=level,
        time=time,
        summary=words.format(house=house.label, value=value, limit=against),
        value=value,
        limit=limit,
        unit=UNIT,
        zone=house.zone,
        check=_CHECK,
    )
