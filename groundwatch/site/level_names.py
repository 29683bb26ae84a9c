"""A site's own names for its levels, such as 一次管理値.

Code words a level by `Level.label`, and knows no site. The name is put in where words leave for a reader: as a finding
is taken, and in the page, a message, a report and a dashboard. So write a level in a sentence as "the warning limit" or
"the warning level", 警戒の管理値 or 警戒レベル. Alone, in a list or before a number, its bare word is enough.
"""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from groundwatch.errors import Invalid
from groundwatch.language import Language, Text
from groundwatch.site.fields import Section
from groundwatch.site.levels import Level

MAX_NAME_CHARS = 20

_LEVELS = {word: level for level in Level if level for word in (level.label.en, level.label.ja)}
_WORDS = {"en": "(?i:caution|warning|critical)", "ja": "注意|警戒|危険"}
_PHRASES = {"en": " limit| level", "ja": "の?管理値|レベル"}
_ALONE = r"(?:^|(?<=[|・、（(])|(?<=, ))(?P<alone>{words})(?=$|[|：]|:?\s[-−\dG])"
_IS_A_LIMIT = re.compile(r"値|水位|(?i:limit|level|value)")


def _name(name: str) -> str:
    """It also heads columns and names a series in a query."""
    if not re.fullmatch(rf"[\w ()（）・-]{{0,{MAX_NAME_CHARS}}}", name := " ".join(name.split())):
        raise Invalid(
            Text(
                f"write at most {MAX_NAME_CHARS} letters, digits, spaces, brackets and hyphens",
                f"文字、数字、空白、丸括弧、ハイフンを使い、{MAX_NAME_CHARS} 文字以内で書いてください",
            )
        )
    return name


LevelName = Annotated[str, AfterValidator(_name)]


class LevelNames(Section):
    """A name in Japanese stands in Japanese only. One in plain ASCII stands in both languages."""

    caution: LevelName = ""
    warning: LevelName = ""
    critical: LevelName = ""

    def label(self, level: Level) -> Text:
        name = getattr(self, level.key, "")
        return Text(name if name and name.isascii() else level.label.en, name or level.label.ja)

    def within(self, text: Text) -> Text:
        """With the names in place of the usual words. Doing it twice changes nothing more."""
        return Text(self.put(text.en, "en"), self.put(text.ja, "ja")) if self.given else text

    def put(self, text: str, language: Language) -> str:
        def named(found: re.Match[str]) -> str:
            level = _LEVELS.get((found["word"] or found["alone"] or "").lower())
            if level is None or (name := self.label(level)[language]) == level.label[language]:
                return found[0]
            if "limit" in found[0] or "管理値" in found[0]:
                return name if _IS_A_LIMIT.search(name) else Text(f"{name} limit", f"管理値（{name}）")[language]
            return name

        if not self.given:
            return text
        words, own = _WORDS[language], "|".join(map(re.escape, self.given))  # 警戒レベル1 is left as it is
        return re.sub(rf"{own}|(?P<word>{words})(?:{_PHRASES[language]})|{_ALONE.format(words=words)}", named, text)

    @property
    def given(self) -> list[str]:
        return [name for name in (self.caution, self.warning, self.critical) if name]

    @model_validator(mode="after")
    def _tell_the_levels_apart(self) -> Self:
        names = {level: self.label(level).ja.lower() for level in Level}
        usual = (
            _LEVELS.get(re.sub(f"({'|'.join(_PHRASES.values())})$", "", name), level) for level, name in names.items()
        )
        if len(set(names.values())) < len(names) or list(usual) != list(Level):
            raise Invalid(
                Text(
                    "give each level a name of its own, and not the usual word for another",
                    "レベルごとに異なる名称にしてください。他のレベルの標準の名称も使えません",
                )
            )
        return self


USUAL = LevelNames()
