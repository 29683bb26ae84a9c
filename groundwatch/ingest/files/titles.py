"""What titles, footnotes and remarks say of the readings. Most of their words are about something else."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import takewhile

from groundwatch.ingest.files.headings import DATUM, as_unit, is_missing
from groundwatch.ingest.files.labels import KEYWORD, Label, read_label
from groundwatch.ingest.files.numbers import is_number
from groundwatch.ingest.files.words import LEVELS
from groundwatch.site.datums import Datum, plain

_CHANNEL = re.compile(
    r"(?:ch(?:an(?:nel)?)?|sensor|col(?:umn)?|input|kanal|voie|チャンネル|センサー?)"
    r"[ .]?(?:no\.?)? ?\d*:?",
    re.I,
)
_INITIALS = re.compile(r"(?<![A-Za-z(\[])(?<!\b[Ii][Nn] )(?:[CDM][Mm]|F[Tt])(?![A-Za-z)\]])")  # "Checked: MM"
_OF_READINGS = re.compile(r"[)\]]$|\bin \w+\W*$|data|value|reading|record|result|記録|結果|一覧|[月年]報|値", re.I)
_OF_A_DATUM = re.compile(r"\b(?:datum|ref\w*|point)\b|基準[面点]?|距離|[あすまし]る?", re.IGNORECASE)
_FROM = re.compile(  # 基準 is also a standard, and から and より are also said of times and causes
    r"relative to|t\.o\.v|基準[面点)]|(?:BM|FL|天端|蓋|ホール|面|\d)\W?基準|"
    r"(?:水位|値)[はを:].*(?:基準|(?<![日時月年回雨])(?:から|より)$)",
    re.I,
)
_FACTOR = re.compile(r"(?:scale(?: factor)?|multiplier|倍率|values)[ :=]*([x×*] ?10+|[x×*]? ?0[.,]0*1)", re.IGNORECASE)
_A_PLACE = re.compile(r"(?!see )[A-Za-zÀ-ÿ.]+(?: [A-Za-z]+)?|[^\W\d]{1,5}")  # rather than a date, a job or a standard
_OF_LENGTHS = frozenset(Datum) - {Datum.HEAVE, Datum.SETTLEMENT, Datum.SEA_LEVEL}
_ABOUT_THE_SITE = re.compile(
    r"(?:(?:地盤|地表面?|管頭|孔口|天端|井戸|地点|観測所|設置|センサー?)の?(?:標高|高さ?|深[さ度]|長)|掘削深度|零点高|"
    r"(?:ground|surface|casing|toc|site|station|well|sensor|screen|total|land.surface)[ _](?:elev\w*|depth|height)|"
    r"[孔管口内外直]径|(?:管頭|孔口)?の?立ち?上が?り|(?:ケーブル|管|ワイヤー?)長|分解能|"
    r"\b(?-i:[A-Z]{2,4})-? ?\d\d+ ?mm|"
    r"\bdiam(?:eter)?|stick[ -]?up|resolution(?= ?[(:])|"
    r"^file(?: ?name)?:|ファイル名|altitude|accuracy|精度).*",
    re.IGNORECASE,
)


def title_labels(rows: Iterable[list[str]]) -> tuple[Label, ...]:
    """What titles and footnotes say of the readings. A word with a value of its own describes the site instead."""
    return tuple(dict.fromkeys(label for cells in rows for label in _labels(cells)))


def _labels(cells: list[str]) -> Iterator[Label]:
    filled = [part[:300] for cell in cells[:200] if cell for part in cell.split("\t")]
    if len(filled) > 1 and _CHANNEL.fullmatch(filled[0]):  # its number is no value: "Channel, 1, ft"
        named = filled[1:] if filled[0][-1].isdigit() or not filled[1].isdecimal() else filled[2:]
        if units := [cell for cell in takewhile(lambda cell: not is_number(cell), named[:3]) if as_unit(cell)]:
            filled = [f"{named[0]} ({units[0]})" if read_label(named[0]).kinds else units[0]]
    line = plain(": ".join(cell.rstrip(":= ") for cell in filled[:3]))
    if factor := _FACTOR.fullmatch(line):
        yield Label((factor[1],), explicit=True, text=line)
    key, _, value = line.partition(":")
    if DATUM.fullmatch(key.strip("#※* ")) and not is_missing(value := value.strip()):
        label = read_label(datum_words(value))
        if label.datums != (Datum.UNKNOWN,) or (_A_PLACE.fullmatch(value) and key.lower() != "ref"):
            yield label
    for label in map(read_label, _statements(filled)):
        if label.not_measured and _heads_the_table(label, filled):
            yield label
        elif label.says_something and _is_about_readings(label) and (label := _weighed(label)).says_something:
            yield replace(label, not_measured="")


def _heads_the_table(label: Label, filled: list[str]) -> bool:
    """As "残留沈下量一覧" does, rather than name a figure such as "目標水位 GL-3.0m"."""
    is_alone = len(filled) == 1 and not re.search(r"\d", filled[0]) and label.strange == label.not_measured
    return is_alone and bool(label.kinds) and (bool(label.units) or label.kinds.isdisjoint(LEVELS))


def datum_words(cell: str) -> str:
    """Under "datum", a word that is not known is still one."""
    known = (words for words in (cell, f"from {cell}", f"{cell}基準") if read_label(words).says_something)
    return next(known, Datum.UNKNOWN.spelling)


def _weighed(label: Label) -> Label:
    """Among other words, "管頭" may only be where something was mended, and "管頭から" where something hangs."""
    others = _OF_A_DATUM.sub("", label.strange).strip()
    in_brackets = any(read_label(inside).datums for inside in re.findall(r"[(\[]([^()\[\]]+)", label.text))
    if others and not (label.explicit or label.kinds or label.datums):
        in_passing = not _OF_READINGS.search(label.text)
        return Label() if _INITIALS.search(label.text) else replace(label, in_passing=in_passing)
    if label.units or label.explicit or in_brackets or not others or not _OF_LENGTHS.issuperset(label.datums):
        return label
    is_directed = re.search(r"から|より|下|基準|below|above|from|relative", label.text, re.IGNORECASE)
    return replace(label, in_passing=True) if label.kinds or is_directed else Label()


def _is_about_readings(label: Label) -> bool:
    """A long sentence may have "m" or "above" in it by chance."""
    is_clear = (
        label.explicit
        or label.kinds
        or len(label.rest) < 25
        or (label.units and label.datums)
        or re.search(r"[(\[]|\bin\b", label.text)
    )
    is_measured = label.units or label.hint in (Datum.DEPTH, Datum.DIP) or (label.kinds and _FROM.search(label.text))
    return bool(is_clear and (label.datums != (Datum.UNKNOWN,) or is_measured))


def _statements(filled: list[str]) -> Iterator[str]:
    is_table = len(filled) > 4
    for before, cell, after in zip(["", *filled], filled, [*filled[1:], ""], strict=False):
        if re.search(rf"(?:{KEYWORD.pattern})\W*$", before, re.IGNORECASE):
            cell = f"{before.rstrip(':= ')}: {cell}"
        elif (
            any(is_number(each, with_unit=True) for each in (cell, after))
            or (is_number(before) and as_unit(cell))  # 孔径, 50, mm
            or re.fullmatch(r"[A-Z]{2,3}:", before)  # a glossary
            or re.fullmatch(r"\w+:", cell)
            or (is_table and not KEYWORD.search(cell))
            or (_ABOUT_THE_SITE.search(before) and len(before) < 30)
        ):
            continue
        text = _ABOUT_THE_SITE.sub("", plain(cell))
        if re.search(r"[)\]] ?[:=] ?[-+]?\d", text):
            continue
        # "地下水位記録 単位:m" gives every column's unit, and "水位の単位:m" only the levels'.
        text = re.sub(r"[ (](?=単位)", "\n", text)
        parts = re.split(r"[\n;。]" if len(read_label(text).units) < 2 else r"[\n;。、,]| and | / ", text)
        for part in parts:
            several = len(read_label(part).units) > 1
            yield from re.split(r"(?<=[)\]m])[ ・](?=[^\W\d])", part) if several else [part]
