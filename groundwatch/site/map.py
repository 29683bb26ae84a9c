"""What lies beneath the map, and how far an instrument speaks for the ground around it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Text
from groundwatch.site.fields import Name, Section
from groundwatch.site.liquefaction import SiteFile
from groundwatch.site.reporting import Vertex

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg")
GEOJSON_SUFFIXES = (".geojson", ".json")
MAX_DRAWINGS = 20
PINS_APART_PX = 20

Shows = Literal["plot", "wall", "drain", "other"]
Tiles = Literal["pale", "standard", "photo"]
Pixel = Annotated[float, Field(ge=0, le=100_000)]
Reach = Annotated[float, Field(ge=5, le=500)]


class Pin(Vertex):
    """A spot on an image, counted from its top left corner, and where that is on the ground."""

    x_px: Pixel
    y_px: Pixel


class Drawing(Section):
    file: SiteFile
    name: Name = ""
    shows: Shows | None = None  # for every feature of a GeoJSON file, whatever it says of itself
    pins: Annotated[tuple[Pin, ...], Field(min_length=2, max_length=2)] | None = None  # an image is not shown without

    @property
    def label(self) -> str:
        return self.name or (self.file.name if self.file else "")

    @property
    def is_image(self) -> bool:
        return self.file is not None and self.file.suffix.lower() in IMAGE_SUFFIXES

    @model_validator(mode="after")
    def _can_be_drawn(self) -> Self:
        if self.file is None or self.file.suffix.lower() not in IMAGE_SUFFIXES + GEOJSON_SUFFIXES:
            raise Invalid(
                Text(
                    "a drawing is a .geojson, .png or .jpg file; export it as one of these",
                    "図面は .geojson、.png、.jpg のいずれかです。この形式で書き出してください",
                )
            )
        if self.shows if self.is_image else self.pins:
            raise Invalid(
                Text(
                    "pins are for an image, and shows is for GeoJSON; remove the one that does not fit",
                    "pins は画像用、shows は GeoJSON 用です。該当しない方を削除してください",
                )
            )
        if self.pins:
            first, second = self.pins
            same_place = first.position(1) == second.position(1)  # any zone will do to compare them
            if same_place or abs(complex(first.x_px - second.x_px, first.y_px - second.y_px)) < PINS_APART_PX:
                raise Invalid(
                    Text(
                        "the two pins are too close together; choose points far apart",
                        "2つの基準点が近すぎます。離れた点を選んでください",
                    )
                )
        return self


class MapSettings(Section):
    tiles: Tiles | None = None  # GSI's, which each reader's browser fetches from the internet
    drawings: Annotated[tuple[Drawing, ...], Field(max_length=MAX_DRAWINGS)] = ()
    sensor_reach_m: Reach = 75.0
    log_reach_m: Reach = 100.0


class MapTables(Section):
    # Left out of the site's digest: no value, fit or verdict rests on it.
    map: Annotated[MapSettings, Field(exclude=True)] = MapSettings()
