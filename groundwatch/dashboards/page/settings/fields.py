"""A form's fields: what each shows for a value of the site file, and what it makes of what was typed."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

from groundwatch.errors import Place, UserError
from groundwatch.site import Text
from groundwatch.site.labels import CHOICES, label

Control = Literal["text", "number", "date", "choice", "flag", "many", "secret"]
Typed = Mapping[str, str]

_NEEDED = Text("fill this in.", "入力してください。")
_NO_NUMBER = Text(
    "'{typed}' is no number. Write it as 3.25.", "「{typed}」は数値ではありません。3.25 のように入力してください。"
)
_NO_DATE = Text("write a date such as 2026-04-01.", "2026-04-01 のような日付を入力してください。")
_NO_CHOICE = Text("choose from the list.", "一覧から選んでください。")
_NOT_PLAIN = Text("leave out line breaks and control characters.", "改行や制御文字は使えません。")


@dataclass(frozen=True)
class Field:
    key: str  # in the site file; a dot leads into a table
    control: Control = "text"
    choices: Mapping[str, Text | str] = field(default_factory=dict)  # the choice "" leaves the key out
    hint: Text | None = None
    required: bool = False
    title: Text | None = None  # if not the key's own label

    @property
    def keys(self) -> list[str]:
        return self.key.split(".")

    @property
    def name(self) -> str:
        """Apart from the signature's fields."""
        return f"set.{self.key}"

    @property
    def label(self) -> Text:
        return self.title or label(*self.keys)

    def inputs(self, value: Any) -> dict[str, str]:
        """What a browser would send for this value. A secret never leaves the server."""
        if value is None or value is False or self.control == "secret":
            return {}
        match self.control:
            case "many":
                return {f"{self.name}:{each}": "on" for each in value}
            case "flag":
                return {self.name: "on"}
            case "number":
                return {self.name: f"{value:z.12g}" if isinstance(value, float) else str(value)}
        return {self.name: str(value)[:10] if self.control == "date" else str(value)}

    def own(self, typed: Typed) -> dict[str, str]:
        """Its part of a form. A tick is named after the field, as is the one that removes a secret."""
        return {k: v.strip() for k, v in typed.items() if k.partition(":")[0] == self.name and v.strip()}

    def value(self, typed: Typed) -> Any:
        own = self.own(typed)
        if self.control == "many":
            if self.required and not own:
                raise self.mistake(_NO_CHOICE)
            return [choice for choice in self.choices if f"{self.name}:{choice}" in own] or None
        if not (text := own.get(self.name)):
            if self.required:
                raise self.mistake(_NEEDED)
            return None
        narrow = unicodedata.normalize("NFKC", text).replace("−", "-")
        match self.control:
            case "flag":
                return True
            case "number" if re.fullmatch(r"[-+]?(\d{1,12}\.?\d*|\.\d+)", narrow, re.ASCII):
                return float(narrow) if "." in narrow else int(narrow)
            case "number":
                raise self.mistake(_NO_NUMBER.format(typed=text[:40]))
            case "date":
                try:
                    return date(*map(int, re.split("[-/]", narrow)))
                except (TypeError, ValueError, OverflowError):
                    raise self.mistake(_NO_DATE) from None
            case "choice" if text not in self.choices:
                raise self.mistake(_NO_CHOICE)
        if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
            raise self.mistake(_NOT_PLAIN)
        return text

    def mistake(self, words: Text) -> UserError:
        return UserError(words, Place(key=self.key))


def choice(key: str, unset: Text, *only: str, hint: Text | None = None) -> Field:
    offered = {name: words for name, words in CHOICES[key].items() if name in only or not only}
    return Field(key, "choice", {"": unset, **offered}, hint)
