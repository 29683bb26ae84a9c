"""How a stored result is named and shown."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo

from groundwatch.site import Language, Text
from groundwatch.site.kinds import shown_unit
from groundwatch.site.times import from_ms

DATE = "date"  # the unit of a result whose value is a time in milliseconds
SHARE = "share"  # the unit of a result from 0 to 1, shown as a percentage


@dataclass(frozen=True)
class Metric:
    """A result with a text shows that, through `words` where they list it. Any other shows its value."""

    name: str
    label: Text
    unit: str = ""
    decimals: int = 1
    words: Mapping[str, Text] = field(default_factory=dict)

    def show(self, value: float, text: str, language: Language, zone: tzinfo) -> str:
        if text:
            return self.words[text][language] if text in self.words else text
        if self.unit == DATE:
            return from_ms(int(value)).astimezone(zone).date().isoformat()
        if self.unit == SHARE:
            return f"{value:.{self.decimals}%}"
        space = "" if self.unit.startswith("/") else " "
        return f"{value:z.{self.decimals}f}{space}{shown_unit(self.unit)[language]}".strip()
