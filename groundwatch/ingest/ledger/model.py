"""A ledger as it was understood."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from groundwatch.errors import Place, UserError
from groundwatch.ingest.files.text import printable, shown
from groundwatch.language import Language, Text
from groundwatch.site import Site
from groundwatch.site.imports import folded


class Understood(NamedTuple):
    sheet: str
    letter: str
    heading: str
    meaning: Text


class Question(NamedTuple):
    key: str  # of its answer, which is one of the choices
    text: Text
    choices: dict[str, Text]
    option: str  # that answers it on the command line


@dataclass
class Entry:
    """A sensor or a house, in the site file's keys."""

    table: str
    id: str
    place: Place
    keys: dict[str, Any] = field(default_factory=dict)  # None where the ledger has a column, and the cell is blank
    assumed: dict[str, Any] = field(default_factory=dict)  # for a new entry, where the ledger does not say
    remarks: str = ""
    kind: str = ""  # of its row


@dataclass
class Ledger:
    file: Path
    answers: Mapping[str, str]
    site: Site | None  # that it is to change
    title: str = ""
    language: Language = "en"
    plane_zone: int | None = None
    entries: dict[str, Entry] = field(default_factory=dict)
    columns: list[Understood] = field(default_factory=list)
    level_names: dict[str, str] = field(default_factory=dict)  # by level, as the first column of its limits is headed
    notes: list[Text] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    mistakes: list[UserError] = field(default_factory=list)
    answered: set[str] = field(default_factory=set)
    summary: Text = field(default_factory=lambda: Text("", ""))

    def note(self, words: Text, place: Place | None = None) -> None:
        words = shown(place) + Text(": ", ": ") + words if place and place.shown("en") else words
        if (words := Text(printable(words.en), printable(words.ja))) not in self.notes:
            self.notes.append(words)

    def refuse(self, words: Text, place: Place) -> None:
        self.mistakes.append(UserError(Text(printable(words.en), printable(words.ja)), place))

    def ask(self, question: Question) -> None:
        if all(each.key != question.key for each in self.questions):
            words = Text(printable(question.text.en), printable(question.text.ja))
            self.questions.append(question._replace(text=words, option=printable(question.option)))

    def answer(self, *keys: str) -> str | None:
        """To the first of these keys that has one."""
        given = {folded(key): key for key in self.answers}
        found = [given[folded(key)] for key in keys if folded(key) in given]
        self.answered.update(found)
        return self.answers[found[0]] if found else None

    def require_answers(self) -> None:
        if not self.questions:
            return
        lines = [
            each.text
            + Text(" Give {option}", "{option} を指定してください").format(option=each.option)
            + _choices(each)
            for each in self.questions
        ]
        raise UserError(Text("\n  ", "\n  ").join(lines), Place(self.file))


def _choices(question: Question) -> Text:
    listed = ", ".join(question.choices)
    return Text(f", with one of: {listed}.", f"（選択肢: {listed}）。")
