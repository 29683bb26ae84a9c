"""What counts as an earthquake at the site, and where news of one comes from."""

import unicodedata
from datetime import timedelta
from typing import Annotated, Any, Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.fields import Interval, Section
from groundwatch.site.levels import Limits

Intensity = Literal["0", "1", "2", "3", "4", "5-", "5+", "6-", "6+", "7"]  # the JMA scale
INTENSITIES: tuple[Intensity, ...] = get_args(Intensity)


def parse_intensity(written: Any) -> Intensity:
    plain = unicodedata.normalize("NFKC", str(written)).strip().replace("弱", "-").replace("強", "+")
    for intensity in INTENSITIES:
        if plain == intensity:
            return intensity
    raise Invalid(
        Text(
            f"'{written}' is not a JMA intensity; use one of {', '.join(INTENSITIES)}",
            f"「{written}」は気象庁震度階級ではありません。{', '.join(INTENSITIES)} のいずれかにしてください",
        )
    )


def intensity_order(intensity: Intensity | None) -> int:
    """Unknown comes first."""
    return -1 if intensity is None else INTENSITIES.index(intensity)


def intensity_label(intensity: Intensity) -> Text:
    return Text(f"intensity {intensity}", "震度" + intensity.replace("-", "弱").replace("+", "強"))


def _web_address(address: str) -> str:
    parts = urlsplit(address)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise Invalid(
            Text(
                "write an address that begins with https:// or http://",
                "https:// か http:// で始まるアドレスを書いてください",
            )
        )
    return address


class EarthquakeSettings(Section):
    limits_gal: Limits = Limits(caution=40.0, warning=100.0, critical=200.0)  # the lowest makes an event
    limits_step_mm: Limits = Limits(caution=5.0, warning=15.0, critical=50.0)
    places: tuple[Annotated[str, Field(min_length=1, max_length=100)], ...] = ()  # as JMA names them
    min_intensity: Annotated[Intensity, BeforeValidator(parse_intensity)] = "4"
    alert_for: Interval = timedelta(days=14)
    feed: Annotated[Annotated[str, AfterValidator(_web_address)] | None, Field(repr=False)] = None
    poll_every: Interval = timedelta(minutes=1)

    @property
    def trigger_gal(self) -> float:
        return min(self.limits_gal.by_level.values())

    @model_validator(mode="after")
    def _workable(self) -> Self:
        if self.feed and not self.places:
            raise Invalid(
                Text(
                    'a feed reports all of Japan; name the site\'s town, as in places = ["潮来市"]',
                    '地震情報は全国分が届きます。places = ["潮来市"] のように市町村名を指定してください',
                )
            )
        if self.trigger_gal <= 0:
            raise Invalid(
                Text(
                    "every reading would be an earthquake; make limits_gal greater than 0",
                    "すべての計測値が地震とみなされます。limits_gal を 0 より大きくしてください",
                )
            )
        return self


class EarthquakeTables(Section):
    earthquakes: EarthquakeSettings = EarthquakeSettings()
