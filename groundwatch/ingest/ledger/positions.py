"""The coordinate system of a ledger's positions."""

import re
from functools import cache
from typing import Any

from groundwatch.errors import Place, UserError
from groundwatch.ingest.ledger.model import Ledger, Question
from groundwatch.ingest.ledger.values import plane_zones
from groundwatch.language import Text

ANGLES, PLANE = ("latitude", "longitude"), ("x_north_m", "y_east_m")

_TOKYO_DATUM, _TOKYO_BEFORE_ZONE_I, _JGD2000 = 4301, 30160, 4612  # EPSG
_ZONES = {str(zone): Text(f"Zone {zone}", f"第 {zone} 系") for zone in range(1, 20)} | {
    "0": Text("Another grid: leave the positions out", "任意座標など（位置は取り込まない）")
}
_WHICH = Text(
    "In which zone of Japan's plane rectangular system are X and Y (0 for none)?",
    "X・Y 座標は平面直角座標の第何系ですか（任意座標は 0）。",
)
_DIFFERS = Text(
    "its coordinates are in plane zone {stated}, not {other}. Correct one of the two.",
    "座標は第 {stated} 系とあり、第 {other} 系と一致しません。どちらかを直してください。",
)
_ZONE = Text("X and Y are in plane zone {zone}.", "X・Y 座標は平面直角座標の第 {zone} 系とします。")
_LEFT_OUT = Text(
    "X and Y are not in Japan's plane system, so they give only the houses' shapes.",
    "X・Y 座標は平面直角座標ではないため、家屋の形状にだけ使用します。",
)
_CONVERTED = Text(
    "Positions are on the old Tokyo datum, and were converted to within a few metres.",
    "位置は旧日本測地系のため、世界測地系に変換しました（誤差は数 m）。",
)
_ABROAD = Text(
    "The positions are not in Japan. Check them, and the timezone in the site file.",
    "位置が日本国外です。座標と、サイト設定の timezone を確認してください。",
)


def settle_positions(ledger: Ledger, said: list[str]) -> None:
    """`said` is all that the ledger says outside its rows. Of two positions, an entry keeps the plane one."""
    words, answer = " ; ".join(said), ledger.answer("plane_zone")
    stated = {zone for each in said for zone in plane_zones(each)}
    own = ledger.site.site.plane_zone if ledger.site else None
    if answer is not None and answer not in _ZONES:
        raise UserError(
            Text("use 1 to 19, or 0 for none.", "1〜19（任意座標は 0）にしてください。"), Place(key="--plane-zone")
        )
    zone = int(answer) if answer else min(stated) if len(stated) == 1 else None if stated else own
    positions = [keys for entry in ledger.entries.values() for keys in (entry.keys, entry.assumed)]
    if any(keys.get(PLANE[0]) is not None and keys.get(ANGLES[0]) is None for keys in positions):
        if zone is None and re.search(r"任意座標|ローカル座標|UTM|OSGB|(?i:(?:local|site|national) grid)", words):
            zone = 0
        if zone is None:
            ledger.ask(Question("plane_zone", _WHICH, _ZONES, "--plane-zone N"))
        elif zone and (wrong := (stated if len(stated) == 1 else {zone}) - {own or zone} or {zone} - {own or zone}):
            raise UserError(_DIFFERS.format(stated=min(wrong), other=own or zone), Place(ledger.file))
        else:
            ledger.note(_ZONE.format(zone=zone) if zone else _LEFT_OUT)
    is_old = re.search(r"旧(?:日本)?測地系|日本測地系(?! ?\(?20)|(?i:tokyo datum)", words) and not re.search(
        "世界測地系|JGD", words
    )
    for keys in positions:
        on_plane = zone and keys.get(PLANE[0]) is not None
        if is_old and None not in (pair := [keys.get(key) for key in (PLANE if on_plane else ANGLES)]):
            source = _TOKYO_BEFORE_ZONE_I + (zone or 0) if on_plane else _TOKYO_DATUM
            keys.update(zip(ANGLES, (round(each, 7) for each in _to_world(source).transform(*pair)), strict=True))
            ledger.note(_CONVERTED)
            on_plane = False
        if keys.get(PLANE[0]) is not None and not on_plane and keys.get(ANGLES[0]) is None:
            for key in (*PLANE, *ANGLES):
                keys.pop(key, None)
        elif keys.get(PLANE[0]) is not None:
            keys.update(dict.fromkeys(ANGLES if on_plane else PLANE))
        if on_plane:
            ledger.plane_zone = zone
        elif ledger.site is None and (longitude := keys.get("longitude")) and not 122 < longitude < 154:
            ledger.note(_ABROAD)


@cache
def _to_world(source: int) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(source, _JGD2000)
