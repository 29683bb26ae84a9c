"""Japanese boring exchange data (ボーリング交換用データ), DTD versions 1.10 to 4.00."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from statistics import median
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring

from defusedxml import DefusedXmlException, ElementTree

from groundwatch.errors import Place, UserError, read_start
from groundwatch.ingest.boreholes.building import REFUSAL_BLOWS, SKIPPED, build, down_to, one_at_each_depth, within
from groundwatch.ingest.boreholes.position import position_keys
from groundwatch.site import Text
from groundwatch.site.borehole_log import BoreholeLog, Layer, Spt

MAX_BYTES = 20_000_000
LAYER_TAGS = ("工学的地質区分名現場土質名", "岩石土区分", "土質岩種区分", "地質区分")  # 4.00, 3.00, 2.x, 1.10

_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]|&#(?:[12]?\d|3[01]|x[01]?[0-9a-fA-F]);")
_BARE_AMPERSAND = re.compile(r"&(?!(?:#\d+|#x[0-9a-fA-F]+|amp|lt|gt|quot|apos);)")
_NAME = re.compile(r"(現場土質名|岩石土名|土質岩種区分|地質名称)\d?")
_SYMBOL = re.compile(r"記号1?$")
_NO_PENETRATION = Text(
    "The test at {depth:.2f} m gives no penetration; 30 cm is assumed.",
    "深度 {depth:.2f} m の試験は貫入量の記載がないため、30 cm と仮定しています。",
)
_OTHER_UNIT = Text(
    "Penetration is read in {unit}, as its values show, although the file's version has the other unit.",
    "貫入量は、DTDのバージョンの規定とは異なりますが、値から {unit} 単位と判断しています。",
)
_INCLINED = Text(
    "The hole is recorded as {angle:g}° from the vertical; its lengths are taken as depths.",
    "掘進角度が鉛直から {angle:g}° と記載されていますが、掘進長をそのまま深度としています。",
)


class _Drive(NamedTuple):
    place: Place
    start_m: float
    blows: float | None
    penetration: float | None  # in the file's unit


class _Entry:
    """One element's fields, by their names without the element's own."""

    def __init__(self, element: Element, place: Place) -> None:
        self.place = place
        self.fields = {child.tag.removeprefix(f"{element.tag}_"): _plain(child.text) for child in element}

    def number(self, name: str) -> float | None:
        text = self.fields.get(name, "")
        if not text.strip("-―‐ー/"):
            return None
        if not re.fullmatch(r"[-+]?(\d{1,9}\.?\d*|\.\d+)", text):
            raise UserError(
                Text(
                    f"'{text[:40]}' is not a number. Correct it.",
                    f"「{text[:40]}」は数値ではありません。直してください。",
                ),
                within(self.place, name),
            )
        return float(text)


def read_exchange(path: Path) -> BoreholeLog:
    root, notes = _parse(path), list[Text]()
    tests = _tests(root, path, notes)
    if not tests:
        raise UserError(
            Text(
                "it has no 標準貫入試験 with a result. Give a log with N values.",
                "結果のある標準貫入試験がありません。N値のある柱状図を指定してください。",
            ),
            Place(path),
        )
    layers = _layers(root, path)
    layers = down_to(tests[-1], layers, notes)
    angle = _plain(root.findtext(".//掘進角度") or root.findtext(".//角度"))
    if re.fullmatch(r"\d+\.?\d*", angle) and 10 < float(angle) < 80:
        notes.append(_INCLINED.format(angle=float(angle)))
    name, water_m = _plain(root.findtext(".//ボーリング名"))[:200], _survey_water_m(root, path)
    keys = {"survey_water_depth_m": water_m, "layers": layers, "spt": tests, **position_keys(root, notes)}
    return build(BoreholeLog, Place(path), id=name, notes=notes, **keys)


def _parse(path: Path) -> Element:
    content = read_start(path, MAX_BYTES)
    if len(content) > MAX_BYTES:
        raise UserError(
            Text(
                f"larger than {MAX_BYTES // 1_000_000} MB. Give the file of one borehole.",
                f"{MAX_BYTES // 1_000_000} MB を超えています。ボーリング1本分のファイルを指定してください。",
            ),
            Place(path),
        )
    text = re.sub(r"\A[\s\ufeff]*<\?xml.*?\?>", lambda found: "\n" * found[0].count("\n"), _decode(content), flags=re.S)
    # Logging programs leave control characters and bare ampersands in free text.
    text = _BARE_AMPERSAND.sub("&amp;", _CONTROL.sub("", text))
    try:
        # The guarded parser is several times slower, and guards against entities only.
        root: Element = (ElementTree.fromstring if "<!ENTITY" in text else fromstring)(text)
    except DefusedXmlException:
        raise UserError(
            Text(
                "it declares XML entities, which are not read. Remove its <!ENTITY> lines.",
                "XML の実体宣言は読み込めません。<!ENTITY> の行を削除してください。",
            ),
            Place(path),
        ) from None
    except ParseError as error:
        raise UserError(
            Text(
                f"not well-formed XML ({error}). Export the log again, or mend that line.",
                f"XML の形式に誤りがあります（{error}）。出力し直すか、その行を直してください。",
            ),
            Place(path),
        ) from None
    for element in root.iter():
        element.tag = _plain(element.tag.rpartition("}")[2])
    if root.tag != "ボーリング情報":
        raise UserError(
            Text(
                f"it holds <{root.tag[:40]}>, not <ボーリング情報>. Give the boring's BED….XML file.",
                f"内容が <ボーリング情報> ではなく <{root.tag[:40]}> です。BED….XML ファイルを指定してください。",
            ),
            Place(path),
        )
    return root


def _decode(content: bytes) -> str:
    """By the root element's name, since the declared encoding is often not the real one."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    encodings = ("utf-8", "cp932", "euc_jp", "utf-16-le", "utf-16-be", "iso2022_jp")
    named = (name for name in encodings if "<ボーリング".encode(name).removesuffix(b"\x1b(B") in content)
    fallback = "cp932" if "\ufffd" in content.decode(errors="replace") else "utf-8"
    return content.decode(next(named, fallback), errors="replace").removeprefix("\ufeff")


@lru_cache(maxsize=4096)  # tags and most values repeat
def _plain(text: str | None) -> str:
    return " ".join(unicodedata.normalize("NFKC", text or "").replace("−", "-").split())


def _entries(root: Element, tag: str, path: Path) -> Iterator[_Entry]:
    for number, element in enumerate(root.iter(tag), 1):
        entry = _Entry(element, Place(path, key=f"{tag} no. {number}"))
        if any(entry.fields.values()):
            yield entry


def _layers(root: Element, path: Path) -> list[Layer]:
    layers: dict[float, Layer] = {}
    for entry in next(filter(None, (list(_entries(root, tag, path)) for tag in LAYER_TAGS)), []):
        names = [text for key, text in entry.fields.items() if text and _NAME.search(key) and "記号" not in key]
        symbols = [text for key, text in entry.fields.items() if text and _SYMBOL.search(key)]
        bottom_m = entry.number("下端深度" if "下端深度" in entry.fields else "深度")
        if bottom_m is None and (names or symbols):
            raise UserError(
                Text(
                    "it has no 下端深度. Fill in the depth of the layer's bottom.",
                    "下端深度がありません。層の下端の深度を記入してください。",
                ),
                entry.place,
            )
        if bottom_m:
            soil = " / ".join(names or symbols)[:200]
            layers.setdefault(bottom_m, build(Layer, entry.place, bottom_m=bottom_m, soil=soil))
    return [layers[bottom_m] for bottom_m in sorted(layers)]


def _drive(entry: _Entry) -> _Drive | None:
    def total(name: str) -> float | None:
        if (given := number(f"合計{name}")) is not None:
            return given
        parts = [number(key) for key in entry.fields if re.fullmatch(rf"\d+_\d+{name}", key)]
        return sum(part for part in parts if part) if any(part is not None for part in parts) else None

    def number(key: str) -> float | None:
        text = entry.fields.get(key, "")
        if "自沈" in text:
            return 0.0
        if at_least := re.fullmatch(r"[>≧≥]\s*(\d+)|(\d+)\s*(?:以上|[<+])", text):
            return float(at_least[1] or at_least[2])
        return None if "不能" in text else entry.number(key)

    blows, penetration, words = total("打撃回数"), total("貫入量"), "".join(entry.fields.values())
    if not ((start_m := entry.number("開始深度")) or blows or penetration):
        return None  # an unused row of the form
    if start_m is None:
        raise UserError(
            Text(
                "it has no 開始深度. Fill in the depth at which the test began.",
                "開始深度がありません。試験を開始した深度を記入してください。",
            ),
            entry.place,
        )
    if not (blows or penetration) and re.search("不能|反発", words):
        return _Drive(entry.place, start_m, REFUSAL_BLOWS, 0.0)
    if blows is None and ("自沈" in words or penetration):
        blows = 0.0
    return _Drive(entry.place, start_m, blows, penetration)


def _tests(root: Element, path: Path, notes: list[Text]) -> list[Spt]:
    drives = sorted(filter(None, map(_drive, _entries(root, "標準貫入試験", path))), key=lambda drive: drive.start_m)
    per_cm = _units_per_cm(root, drives, notes)
    tests: list[tuple[float, Spt]] = []
    for place, start_m, blows, penetration in drives:
        if blows is None:
            notes.append(SKIPPED.format(depth=start_m))
            continue
        # Only a refusal can have no penetration; otherwise 0 is a field left empty.
        if penetration is None or (not penetration and blows < REFUSAL_BLOWS):
            notes += [_NO_PENETRATION.format(depth=start_m)] if blows else []
            penetration = 30 * per_cm
        middle_m = round(start_m + min(penetration / per_cm, 30) / 200, 3)
        test = build(Spt, place, depth_m=middle_m or 0.01, n=blows, penetration_cm=penetration / per_cm)
        tests.append((start_m, test))
    return one_at_each_depth(tests, notes)


def _units_per_cm(root: Element, drives: list[_Drive], notes: list[Text]) -> int:
    """Centimetres before version 4.00 and millimetres from it. Full drives give away a file that breaks the rule."""
    version = re.match(r"\d+", _plain(root.get("DTD_version")))
    in_mm = int(version[0]) >= 4 if version else root.find(".//標準貫入試験_0_100打撃回数") is not None
    full = [drive.penetration for drive in drives if drive.penetration and 0 < (drive.blows or 0) < REFUSAL_BLOWS]
    if len(full) >= 2 and (median(full) >= 200 if not in_mm else min(full) >= 30 and median(full) <= 50):
        in_mm = not in_mm
        notes.append(_OTHER_UNIT.format(unit="mm" if in_mm else "cm"))
    return 10 if in_mm else 1


def _survey_water_m(root: Element, path: Path) -> float | None:
    """The first level recorded, since later ones follow the drilling fluid. Mud and confined levels come last.

    In 水位種別コード, the tens are 1 for clear water, 2 for mud and 9 for unstated. The units are 1 for no water,
    whatever depth stands beside it, and 3 for confined water.
    """
    levels = []
    for entry in _entries(root, "孔内水位", path):
        words, code = "".join(entry.fields.values()), entry.fields.get("水位種別コード", "").lstrip("0")
        # No water is also written in words, or as -99.99, 999 and the like.
        text = entry.fields.get("孔内水位", "").removeprefix("GL-")
        is_dry = code in ("11", "21", "91") or re.search("水位[無な]し", words)
        if re.fullmatch(r"\d+\.?\d*", text) and float(text) < 99 and not is_dry:
            levels.append((bool(re.fullmatch(r"2\d|\d3", code) or re.search("泥水|被圧", words)), float(text)))
    return min(levels, key=lambda level: level[0])[1] if levels else None
