"""Read a site file, and report all of its mistakes at once."""

import codecs
import re
import tomllib
from collections.abc import Iterator
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from groundwatch.errors import Place, UserError, read_start
from groundwatch.language import Text
from groundwatch.site.defaults import apply_defaults
from groundwatch.site.fields import entries, parse_zone
from groundwatch.site.mistakes import KeyPath, Mistakes, explain, located
from groundwatch.site.model import About, Site

MAX_BYTES = 20_000_000
SUBJECT_TABLES = ("sensors", "houses", "boreholes", "levees")  # alerts and results name these by id alone

Model = TypeVar("Model", bound=BaseModel)


def site_file(path: Path | str) -> Path:
    """The site file of a site given by its folder or by the file itself."""
    path = Path(path)
    return path if path.is_file() or path.suffix == ".toml" else path / "site.toml"


def load_site(path: Path | str) -> Site:
    file = site_file(path)
    if not file.exists():
        raise UserError(
            Text(
                f"no such file. Name a site's folder, or start one with 'groundwatch init {path}'.",
                f"ファイルがありません。サイトのフォルダーを指定するか、'groundwatch init {path}' で作成してください。",
            ),
            Place(file),
        )
    return parse_site(read_toml_text(file), file)


def parse_site(text: str, file: Path = Path("site.toml")) -> Site:
    return parse_toml(Site, text, file)


def read_toml_text(file: Path) -> str:
    content = read_start(file, MAX_BYTES)
    if len(content) > MAX_BYTES:
        megabytes = MAX_BYTES // 1_000_000
        raise UserError(
            Text(
                f"larger than {megabytes} MB. Split the site.",
                f"{megabytes} MB を超えています。サイトを分割してください。",
            ),
            Place(file),
        )
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise UserError(
            Text(
                "not UTF-8 text. Save the file again with the encoding UTF-8.",
                "UTF-8 のテキストではありません。文字コードを UTF-8 にして保存し直してください。",
            ),
            Place(file, line=line),
        ) from None


def parse_toml(model: type[Model], text: str, file: Path) -> Model:
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise UserError(
            Text(
                f"{error}. Check the quotes, brackets and '=' signs there.",
                f"書式に誤りがあります（{error}）。その箇所の引用符、括弧、「=」を確認してください。",
            ),
            Place(file),
        ) from None
    mistakes = list(_duplicate_ids(document))
    filled, origins = apply_defaults(document, mistakes) if model is Site else (document, {})
    try:
        parsed = model.model_validate(filled, context=_context(filled, file))
    except ValidationError as error:
        for detail in _causes(error.errors()):
            path = detail["loc"]
            mistakes.append((origins.get(path[:3], path[:3]) + path[3:], explain(model, detail)))
    if not mistakes:
        return parsed
    lines = _line_numbers(text)
    once = dict.fromkeys(mistakes)  # a default's mistake is found in each entry that takes it
    found = [UserError(problem, located(path, document, _line_of(path, lines))) for path, problem in once]
    raise Mistakes(file, sorted(found, key=lambda mistake: (mistake.place.line, str(mistake))))


def _context(document: dict[str, Any], file: Path) -> dict[str, Any]:
    zone: tzinfo
    try:
        zone = parse_zone(document.get("site", {}).get("timezone", About.model_fields["timezone"].default))
    except (AttributeError, TypeError, ValueError):
        zone = UTC  # the zone is reported by its own field
    ids = {table: {str(entry.get("id")): entry.get("kind") for entry in entries(document, table)} for table in document}
    has_plane_zone = isinstance(about := document.get("site"), dict) and "plane_zone" in about
    return {"ids": ids, "zone": zone, "folder": file.parent, "has_plane_zone": has_plane_zone}


def _duplicate_ids(document: dict[str, Any]) -> Iterator[tuple[KeyPath, Text]]:
    subjects: set[str] = set()
    for table in document:
        seen = subjects if table in SUBJECT_TABLES else set()
        for index, entry in enumerate(entries(document, table)):
            if isinstance(name := entry.get("id"), str):
                if name in seen:
                    yield (
                        (table, index, "id"),
                        Text(
                            f"the id '{name}' is used twice; give each entry its own",
                            f"id「{name}」が重複しています。別々の id にしてください",
                        ),
                    )
                seen.add(name)


def _causes(details: list[ErrorDetails]) -> list[ErrorDetails]:
    """Leave out 'too few entries' where that only follows from a mistake in an entry."""
    parents = {detail["loc"][:depth] for detail in details for depth in range(len(detail["loc"]))}
    return [detail for detail in details if detail["type"] != "too_short" or detail["loc"] not in parents]


def _line_numbers(text: str) -> dict[KeyPath, int]:
    """Lines of tables and keys, which tomllib does not keep."""
    lines: dict[KeyPath, int] = {}
    counts: dict[KeyPath, int] = {}
    table: KeyPath = ()
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*(\[\[?)\s*([A-Za-z_][\w.]*)\s*\]", line):
            *parents, last = header[2].split(".")
            table = ()
            for name in parents:
                table += (name, counts[(*table, name)]) if (*table, name) in counts else (name,)
            table += (last,)
            lines.setdefault(table, number)
            if header[1] == "[[":
                counts[table] = counts.get(table, -1) + 1
                table += (counts[table],)
                lines[table] = number
        elif key := re.match(r"\s*([\w-]+)\s*[=.]", line):
            lines.setdefault((*table, key[1]), number)
    return lines


def _line_of(path: KeyPath, lines: dict[KeyPath, int]) -> int:
    return next((lines[path[:depth]] for depth in range(len(path), 0, -1) if path[:depth] in lines), 1)
