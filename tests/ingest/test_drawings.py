"""GeoJSON and images, as a GIS or a scanner writes them."""

import json
from io import BytesIO
from pathlib import Path

import pytest
from PIL import Image

from groundwatch.errors import UserError
from groundwatch.ingest.drawings import image_size, read_geojson
from groundwatch.site import parse_site
from tests.support.sites import HEAD

WELL = '[[sensors]]\nid = "W1"\nkind = "water_level"\nlatitude = 36.0\nlongitude = 139.83\n'
SITE = parse_site(HEAD + WELL)
ORIGIN = [139 + 50 / 60, 36]  # of plane zone IX, by its definition
LINE = {"type": "LineString", "coordinates": [ORIGIN, [139.84, 36.001, 2.5]]}
AREA = {"type": "Polygon", "coordinates": [[ORIGIN, [139.84, 36], [139.84, 36.001]]]}
IN_METRES = {"type": "LineString", "coordinates": [[0, 0], [0, 1000]]}


def read(*features, site=SITE, encoding="utf-8", shows=None, **more):
    listed = [{"type": "Feature", "geometry": shape, "properties": said} for shape, said in features]
    content = json.dumps({"type": "FeatureCollection", "features": listed, **more}, ensure_ascii=False)
    return read_geojson(content.encode(encoding), Path("plan.geojson"), site, shows)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932", "utf-16"])
def test_a_feature_is_known_by_its_own_words(encoding):
    features = read(
        (LINE, {"種別": "鋼矢板", "深度": "GL-８.５m"}),
        (LINE, {"Layer": "DRAIN_1", "depth_m": 3}),
        (LINE, {"name": "暗渠排水 A"}),
        (AREA, {"地番": "12-3", "所有者": "秘密"}),
        (AREA, {"kind": "road"}),
        (LINE, {"kind": "retaining wall"}),
        (LINE, None),
        (None, {"kind": "wall"}),
        encoding=encoding,
    )
    assert [(each.kind, each.name, each.depth_m) for each in features] == [
        *[("wall", "", 8.5), ("drain", "", 3), ("drain", "暗渠排水 A", None), ("plot", "12-3", None)],
        *[("other", "", None)] * 3,
    ]
    assert features[3].lines[0][-1].tolist() == ORIGIN  # the ring is closed


def test_the_site_file_can_say_what_a_whole_file_shows():
    both = {"type": "GeometryCollection", "geometries": [LINE, AREA]}
    assert [each.kind for each in read((both, {"kind": "road"}), shows="wall")] == ["wall", "wall"]


@pytest.mark.parametrize("name", ["urn:ogc:def:crs:EPSG::6677", "EPSG:2451", "urn:ogc:def:crs:EPSG:6.6:6677", None])
def test_plane_coordinates_are_turned_into_degrees(name):
    crs = name and {"type": "name", "properties": {"name": name}}
    (line,) = read((IN_METRES, {}), crs=crs, site=SITE if name else parse_site(HEAD + "plane_zone = 9\n" + WELL))
    # A degree of latitude is 110,959 m there, and the plane's scale is 0.9999.
    assert line.lines[0].ravel() == pytest.approx([*ORIGIN, ORIGIN[0], 36 + 1000 / 0.9999 / 110_959], abs=1e-6)


@pytest.mark.parametrize(
    ("shape", "said", "more", "words"),
    [
        (IN_METRES, {}, {}, "coordinate system is not known"),
        (IN_METRES, {}, {"crs": {"properties": {"name": "EPSG:99999"}}}, "coordinate system is not known"),
        (IN_METRES, {}, {"crs": {"properties": {"name": "EPSG:6669"}}}, "far from the site"),
        ({"type": "Point", "coordinates": ORIGIN[::-1]}, {}, {}, "longitude or easting comes first"),
        ({"type": "Point", "coordinates": [None, 36]}, {}, {}, "no. 1 has no usable shape"),
        ({"type": "LineString", "coordinates": [ORIGIN]}, {}, {}, "no. 1 has no usable shape"),
        ({"type": "Polygon", "coordinates": [ORIGIN]}, {}, {}, "no. 1 has no usable shape"),
        (LINE, {"kind": "drain", "depth_m": "T.P.-1.2"}, {}, "metres below the ground"),
        ({"type": "LineString", "coordinates": [ORIGIN] * 5001}, {"kind": "wall"}, {}, "5,000 vertices of walls"),
        (None, {}, {}, "anything to draw"),
    ],
)
def test_what_cannot_be_placed_is_refused_with_its_cause(shape, said, more, words):
    with pytest.raises(UserError, match=rf"plan\.geojson: .*{words}"):
        read((shape, said), **more)


@pytest.mark.parametrize("content", [b"", b"[]", b'{"features": 1}', b"[" * 100_000, b"\x89PNG\xff"], ids=len)
def test_what_is_no_drawing_is_refused(content):
    with pytest.raises(UserError, match="is not GeoJSON"):
        read_geojson(content, Path("a.json"), SITE)
    with pytest.raises(UserError, match="not a whole PNG or JPEG"):
        image_size(content, Path("a.png"))


def test_a_photograph_is_measured_upright_and_half_of_one_is_refused():
    (exif := Image.Exif())[274] = 6
    Image.effect_noise((300, 200), 50).save(content := BytesIO(), "JPEG", exif=exif)
    assert image_size(content.getvalue(), Path("a.jpg")) == (200, 300)
    with pytest.raises(UserError, match="not a whole"):
        image_size(content.getvalue()[:5000], Path("a.jpg"))
