"""Accounts for every word of a heading or a title.

What is no datum, unit, quantity or harmless word counts by its place. Alone in brackets it is an unknown unit, and
beside a length an unknown datum. Anywhere else it is `strange`: it may be a name, so the values must bear it out.
"""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from groundwatch.ingest.files import words
from groundwatch.ingest.files.headings import as_unit
from groundwatch.site.datums import Datum, plain, split_datums
from groundwatch.site.kinds import Kind
from groundwatch.site.units import PERIODS, SPELLINGS, standard_name

# By themselves these are words or letters too: they count in brackets, and at the end of a fitting heading.
_WEAK = {"in", "c", "f", "k", "g", "l", "v", "of", "oc", "um", "ma", "mb", "meter", "foot", "atm", "digit", "度", "mce"}
_ENDINGS = {"c": Kind.TEMPERATURE, "f": Kind.TEMPERATURE, "k": Kind.TEMPERATURE, "mb": Kind.BAROMETER}
_FOREIGN = (
    r"km|yd|yards?|fathoms?|gpm|mgd|gallons?|psf|ksf|dbar|[km]s/cm|[μu]s/cm|ppm|mg/l|%|(?<![縮標巻検])尺|寸(?!法)|"
    r"(?:ten|hundred|thousand)ths|(?<=\()['\"](?=\))"
)
_NAMES = "|".join(map(re.escape, sorted(SPELLINGS.keys() - _WEAK, key=len, reverse=True)))
_PER = "|".join(sorted([*PERIODS, "month", "year", "yr", "a", "月", "年"], key=len, reverse=True))
_UNIT = re.compile(
    r"(?<![A-Za-z°])(?<![A-Za-z\d]/)(?<!hh:)(?<!(?:yy|dd)[-.])(?!mm[-./](?:dd|yy)|(?-i:Ft\.? [A-Z][a-z]{3}))(?:"
    r"(?:[cm]?m|ft|in|feet|inches|met(?:er|re)s)[ _]?(?:h2o|hg|w\.?[sck]\.?|aq|of (?:water|mercury)|水柱)|"
    r"(?:deg(?:rees?)?\.?|°)[ _]?(?:celsius|fahrenheit|[cf])|"
    rf"(?:cubic (?:feet|met(?:er|re)s)|m\^3|l(?=[/_])|{_NAMES})"
    rf"(?:(?: ?/ ?|[ _]per[ _]|毎|_)(?:{_PER})|/\w+)?|{_FOREIGN}"
    r")(?![A-Za-z]|[-.]?\d|(?<=ミリ)[ァ-ー]|(?<=センチ)[ァ-ー])",
    re.IGNORECASE,
)
_SCALE = re.compile(
    r"(?:(?<![A-Za-z])[xX×*] ?|(?<![\d.,A-Za-z]))(0[.,]0*1|1/10+|10\^?-\d|10+) ?$|[千万百]$|[x×*] ?0[.,]\d+ ?$"
)
_NUMBER = re.compile(r"(?<![A-Za-z\d.,#])(?<![A-Za-z][-.])\d+(?:[.,]\d+)?(?:-|( ?))$")
_POSITION = re.compile(r"(?:\bat|@|depth|深[さ度]|[=~φ+-])\s?[\d.,]+ $", re.IGNORECASE)
KEYWORD = re.compile(
    r"単位|(?<![a-z])(?:units?|uom|einheit|eenheid|enhe[dt]|unités?|unidad(?:es)?|unità(?: di misura)?)(?![a-z])",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]|(?<![a-z])in ([a-z]+)$", re.IGNORECASE)
_NO_UNIT = re.compile(  # As and Ac1 are strata, and "at" is a pressure
    r"ave|min|max|sum|std|est|rel|monthly|new|old|north|south|east|west|upper|lower|middle|top|bottom|left|right|out|"
    r"air|clay|sand|peat|fill|situ|spare|final|utc|gmt|jst|local|unitless|none|q[ac]|[a-z]{3,}(?:ed|al|age|ing|ian|ic)|"
    rf"raw|calc|(?:on|off)?-?site|cent(?:re|er)|edge|toe|crest|inside|outside|main|backup|(?!at$)(?:{words.LATIN})|"
    r"(?-i:[A-Z][a-z]{3,}|[A-Z]|[ABDT][scgmp]\d*|[A-Z]{1,4}[-.]?\d+[A-Za-z]?)|no\.?\d+|ch\.?\d+|[\W\d]*|"
    r"(?!.*(?:キロ|ミリ|メートル|パスカル|バール|トン|ヤード|ガロン|ポンド|パルス|カウント|パーセント))[ァ-ー]+",
    re.IGNORECASE,
)
_FILLERS = re.compile(
    r"(?<![a-z])(?:in|to|of|total|values?|readings?)(?![a-z])|(?:測定|観測)値?|値(?!から|より)|\(\W*\)|\[\W*\]", re.I
)

_STEP = re.compile(
    r"[(\[] ?(?!0?[.,]\d*[2-9]\d* ?(?:m\b|ft))"  # 0.5 m is a place
    r"""(0?[.,]\d*[1-9]) ?([cm]?m|in(?:ch(?:es)?)?|ft|")(?: ?/ ?\w+| ?単位| ?刻み)? ?[)\]]""",
    re.I,
)
_COUNT = re.compile(r"(?<![a-z])(?:tips|counts?|pulses?|clicks)(?![a-z])|パルス|カウント|転倒回?数", re.IGNORECASE)
_NAME = re.compile(r"[A-Za-z]{0,4}[-.]?\d[-\d.]*(?: ?[cm]?m\b|[A-Za-z]\b)?|\b[ABDT][scgmp]\b層?")
_IS_A_NAME = re.compile(r"(?:(?i:no|ch)\.?\d*|[A-Z]{1,3}(?:-\d+|\d)|[A-Z]|[\W\d]*|(?i:h2o|w\.?[sck]|aq|hg|raw|s/?n))")
_LENGTH = r"(?<![^\W_])(?<![\d/])(?<!\d )(?:[cm]?m|ft|feet|met(?:er|re)s)"
_BESIDE_A_LENGTH = re.compile(
    rf"[(\[] ?{_LENGTH}(?:[ ,] ?|(?=[A-Z]{{2}}))([A-Za-zÀ-ÿ][^()\[\]]*)(?=[)\]])|"
    rf"{_LENGTH} ((?:[A-Z]\.?){{2,5}}\d*)$|[(\[]((?:[A-Z]\.?){{2,5}})[ +-]*{_LENGTH}(?=[)\]])|"
    r"[(\[]([^()\[\]]+(?<![沈低以地])[下上])[ -]*[cm]?m(?![a-z])|"
    r"([^\x00-\x7f](?:から|より|基準[面点]?))(?=[ ,、(-]*[cm]?m(?![a-z])|\)|$)"
)


@dataclass(frozen=True)
class Label:
    units: tuple[str, ...] = ()  # by their standard names, or as written if they have none
    datums: tuple[Datum, ...] = ()
    hint: Datum | None = None
    kinds: frozenset[Kind] = frozenset()  # of the sensors that it can be about; empty if it does not say
    explicit: bool = False  # it has the word "unit"
    in_passing: bool = False  # its unit stands among words that need not be about the readings
    unknown: str = field(default="", compare=False)  # what stands where a unit would, and may be none
    step: str = field(default="", compare=False)  # "0.5 mm": what the values count, or only their resolution
    not_measured: str = field(default="", compare=False)  # "predicted"
    rest: str = field(default="", compare=False)  # all that is no unit, datum or quantity
    text: str = field(default="", compare=False)

    @property
    def says_something(self) -> bool:
        return bool(self.units or self.datums)

    @property
    def unexplained(self) -> str:
        """The rest without its harmless words: names, and what is not understood."""
        return " ".join(re.sub(r"[()\[\],、。:;=※*#/~・]", " ", words.HARMLESS.sub(" ", self.rest)).split()).strip(
            " .+-"
        )

    @property
    def strange(self) -> str:
        """What is not understood, without names such as B-2 and sizes such as 5m."""
        return " ".join(re.findall(r"[^\W\d_]{2,}|[^\x00-\x7f\W]", _NAME.sub(" ", self.unexplained)))


@lru_cache(maxsize=4096)
def read_label(text: str, is_unit: bool = False) -> Label:
    """`is_unit` says that the text stands where only a unit does, so that an unknown word is an unknown unit."""
    datums, rest = split_datums(whole := words.taken_apart(plain(text[:300])))
    kinds, hint = words.kinds_in(spaced := rest.replace("_", " ")), words.hint_in(spaced)
    keyword = KEYWORD.search(rest)
    bare = KEYWORD.sub(" ", rest).strip(" :=+,.()[]-")
    if (is_unit or keyword or datums) and (name := standard_name(bare)):
        return Label((name,), tuple(datums), explicit=bool(keyword), text=text)
    if not datums and _has_unknown_datum(spaced):
        datums = [Datum.UNKNOWN]
    step = _STEP.search(f"({rest})" if is_unit else rest)
    rest = rest.replace(step[0][1:-1], "") if step else rest
    units, unknown, rest = _units(rest, kinds, bool(datums or is_unit or keyword))
    rest = words.QUANTITY.sub(" ", KEYWORD.sub(" ", rest.replace("_", " ")))
    not_measured = words.not_measured(rest)
    rest = _FILLERS.sub("", " ".join(_FILLERS.sub(" ", rest).split())).strip(" :=+,.-/・")
    stated = re.search(r"(?:単位|units?) ?[:=] ?([^\s()\[\]]+)|([\d.]+ ?[a-z]+) ?単位", whole, re.IGNORECASE)
    written = rest if is_unit or not stated else stated[1] or stated[2]
    if not units and (is_unit or stated) and rest and not _is_nothing(written):
        units = [standard_name(written) or written]
    return Label(
        tuple(dict.fromkeys(units)),
        tuple(datums),
        hint,
        kinds,
        explicit=bool(keyword),
        unknown=unknown or (count[0] if (count := _COUNT.search(spaced)) else ""),
        step=f"{float(step[1].replace(',', '.')):g} {standard_name(step[2]) or 'in'}" if step else "",
        not_measured=not_measured,
        rest=rest,
        text=text,
    )


def _has_unknown_datum(text: str) -> bool:
    """Whether a word that is not understood stands where a datum does: "m ATD", "(KBM m)" or "スラブ下 m"."""
    for match in _BESIDE_A_LENGTH.finditer(text):
        beside = words.HARMLESS.sub(" ", words.QUANTITY.sub(" ", next(filter(None, match.groups()))))
        left = [word for word in KEYWORD.sub(" ", beside).replace(",", " ").split() if not _IS_A_NAME.fullmatch(word)]
        is_aside = "," in match[0] and all(word.islower() and _NO_UNIT.fullmatch(word) for word in left)
        if left and not is_aside and not standard_name(match[0].strip("([")):
            return True
    return False


def _is_nothing(word: str) -> bool:
    return word.strip("()[] ").lower() in ("", "-", "unitless", "none", "なし", "n/a")


def _units(text: str, kinds: frozenset[Kind], is_expected: bool) -> tuple[list[str], str, str]:
    """The units, what else could be one, and the text without the units."""
    units, unknown, rest, end = [], "", "", 0
    for match in _UNIT.finditer(text):
        before, word = text[: match.start()], match[0]
        if word.lower() == "mv" and word != "mV":
            continue
        is_name = word in ("M", "PA", "Bar", "BAR") and not is_expected
        if is_name and not (re.search(r"(?:[(\[]|\.0*1 ?)$", before) or (kinds and text.endswith(word))):
            continue
        name = _standard(word)
        if times := re.match(r" ?[x×*] ?(?:10+|0[.,]\d+)(?![\d.,]| ?[cm]?m)", text[match.end() :]):
            name += times[0]  # the values may have been multiplied, or may have to be
        is_position = _POSITION.search(f"{before.rstrip()} ") and not re.search(r"10\^?-\d ?$", before)
        if (scale := None if is_position else _SCALE.search(before)) and (
            not (scale[1] or "").isdecimal() or scale[0][0] in "xX×*" or "3" in word
        ):
            name, before = f"{scale[0].strip().lower()} {name}", before[: scale.start()]
        elif number := _NUMBER.search(before):  # "at 2 m" and "5m" say where, but "井戸1 cm" has a name and a unit
            is_aside = word == "m" and before[: number.start()].endswith("(")
            if not number[1] or is_aside or _POSITION.search(before):
                continue
            if not before[: number.start()][-1:].isalpha():
                unknown = f"{number[0]}{word}"
                continue
        units.append(name)
        rest, end = f"{rest}{before[end:]} ", match.end()
    rest += text[end:]
    if (last := re.search(r"[ _,/]([A-Za-z]{1,2})(?:\.|_(?i:avg|tot|smp))?$", rest)) and (
        _ENDINGS.get(last[1].lower()) in kinds or (last[1].lower() == "in" and kinds and not units)
    ):
        units, rest = [*units, _standard(last[1])], rest[: last.start()]
    for match in list(_BRACKETS.finditer(rest)):
        inside = words.QUANTITY.sub("", match[1] or match[2] or match[3] or "").strip(" ,:+").replace("in.", "in")
        if as_unit(inside) or (inside.lower() in _WEAK and not inside.isupper()) or (inside == "K" and kinds):
            units, rest = [*units, _standard(as_unit(inside) or inside)], rest.replace(match[0], " ")
        elif re.fullmatch(r"[x×*/] ?(?:10+|0\.\d+)|10\^?-\d", inside):
            units = [f"{inside} {unit}" for unit in units] or [inside]
        elif (
            re.fullmatch(r"[!-~°μÀ-ÿ]+|[ァ-ー]+", inside)
            and not _NO_UNIT.fullmatch(inside)
            and not _UNIT.search(inside)
            and not (inside == "t" and re.search(r"(?<![^\W_])[^\W\d]\(t\)", rest))  # S(t) is a function of time
        ):
            unknown = inside
    units = ["inHg" if unit == "in" and kinds == {Kind.BAROMETER} else unit for unit in units]
    return units, unknown, rest


def _standard(word: str) -> str:
    spelt = re.sub(r"[ _]?(?:of water|水柱)$", "H2O", re.sub(r"(?i) of mercury$", "Hg", word.replace(".", "")))
    spelt = re.sub(r"(?i)^(feet|inches|met(?:er|re)s)(?=[ _]?H)", lambda long: standard_name(long[1]) or "", spelt)
    return standard_name(spelt) or standard_name(spelt.replace("_", "/")) or word.replace("_", "/")
