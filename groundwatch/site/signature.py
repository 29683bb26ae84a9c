"""Who did something, and why."""

from typing import NamedTuple

from groundwatch.errors import Place, UserError
from groundwatch.language import Text

MAX_NAME_CHARS = 100
MAX_REASON_CHARS = 2000

_NO_NAME = Text("Give your name, in at most {most} characters.", "氏名を {most} 文字以内で入力してください。")
_LONG_NOTE = Text(
    "The note is too long. Keep it to {most} characters.", "対応内容が長すぎます。{most} 文字以内にしてください。"
)
_NOT_PLAIN = Text(
    "The name or note holds characters that cannot be shown. Type it again as plain text.",
    "氏名または対応内容に表示できない文字があります。通常の文字で入力し直してください。",
)


class Signature(NamedTuple):
    name: str
    reason: str


def signed(name: str, reason: str) -> Signature:
    """For a change to readings or to the site, which needs a reason."""
    for key, words, most in (("--name", name, MAX_NAME_CHARS), ("--reason", reason, MAX_REASON_CHARS)):
        if not 0 < len(words.strip()) <= most:
            remedy = Text(f"write 1 to {most} characters.", f"1〜{most} 文字で入力してください。")
            raise UserError(remedy, Place(key=key))
    return Signature(*(words.strip().encode(errors="replace").decode() for words in (name, reason)))


def signed_answer(name: str, note: str) -> Signature:
    """For an answer to an alert, which needs no note but is sent on in messages."""
    name, note = " ".join(name.split()), note.strip()
    if not 0 < len(name) <= MAX_NAME_CHARS:
        raise UserError(_NO_NAME.format(most=MAX_NAME_CHARS))
    if len(note) > MAX_REASON_CHARS:
        raise UserError(_LONG_NOTE.format(most=MAX_REASON_CHARS))
    if not all(letter.isprintable() or letter.isspace() for letter in name + note):
        raise UserError(_NOT_PLAIN)
    return Signature(name, note)
