"""What a dashboard is made for: one language, and one site or whichever the reader picks."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from hashlib import sha256

from groundwatch.site import Language, Site, Text
from groundwatch.site.places import Placed

GENERIC_CURRENT_FOR = timedelta(hours=3)
CYCLE_TAKES_AT_MOST = timedelta(minutes=15)


def among(tag: str, ids: Iterable[str]) -> str:
    """A condition on ids from the site file. Signs go in as character codes, so Grafana finds no variable in them."""
    names = ("".join(c if c.isalnum() or c in "-_ " else rf"\x{{{ord(c):x}}}" for c in name) for name in ids)
    return f'"{tag}" =~ /^({"|".join(dict.fromkeys(names))})$/'


def picked(tag: str, variable: str) -> str:
    """A condition on what the reader picked. The explicit format escapes it alike in every kind of query."""
    return f'"{tag}" =~ /^${{{variable}:regex}}$/'


@dataclass(frozen=True)
class Group:
    """Things of one sort. Without a site file they are known by the results that only they have."""

    variable: str
    label: Text
    in_site: Callable[[Site], Iterable[Placed]]
    known_by: tuple[str, ...]

    @property
    def all_variable(self) -> str:
        return f"all_{self.variable}s"


@dataclass(frozen=True)
class Scope:
    site: Site | None
    language: Language = "en"

    def __call__(self, words: Text) -> str:
        return (self.site.levels.within(words) if self.site else words)[self.language]

    @property
    def folder_uid(self) -> str:
        """Grafana allows 40 plain characters in a uid, and a site's id may be neither."""
        return f"groundwatch-{sha256(self.site.id.encode()).hexdigest()[:10]}" if self.site else "groundwatch"

    @property
    def folder_title(self) -> str:
        if self.site is None:
            return "groundwatch"
        return "groundwatch: " + "".join(c if c.isprintable() else " " for c in self.site.id)

    def uid(self, board: str) -> str:
        return f"{self.folder_uid}-{board}-{self.language}"

    def url(self, board: str, **variables: str) -> str:
        given: Mapping[str, str] = variables if self.site else {"site": "${site:percentencode}", **variables}
        query = "&".join(f"var-{name}={value}" for name, value in given.items())
        return f"/d/{self.uid(board)}?{query}"

    def is_site(self, tag: str = "site") -> str:
        return among(tag, [self.site.id]) if self.site else picked(tag, "site")

    def members(self, group: Group) -> list[Placed]:
        return list(group.in_site(self.site)) if self.site else []

    def has(self, group: Group) -> bool:
        return self.site is None or bool(self.members(group))

    def in_group(self, group: Group) -> str:
        if self.site is None:
            return picked("subject", group.all_variable)
        return among("subject", (member.id for member in self.members(group)))

    @property
    def current_for(self) -> timedelta:
        """How long a result stands for the present: one cycle may be missed, but not two."""
        return 2 * self.site.site.analyse_every + CYCLE_TAKES_AT_MOST if self.site else GENERIC_CURRENT_FOR
