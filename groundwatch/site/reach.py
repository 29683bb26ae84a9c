"""What a site file reaches outside itself: other files, and variables of the environment."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from groundwatch.site.model import Site


def named_files(site: Site) -> list[Path]:
    """Borehole logs, soil tables, certificates and whatever else the site file points to."""
    certificates = [name for entry in site.brokers for name in (entry.ca_file, entry.cert_file, entry.key_file) if name]
    files = [*_paths_in(site), *map(Path, certificates)]
    return sorted({Path(os.path.abspath(file)) for file in files})  # noqa: PTH100


def outside_paths(site: Site, folder: Path) -> set[Path]:
    """The files and watched folders that lie outside the site's own folder, or are linked out of it."""
    paths = [*named_files(site), *(folder / each.folder for each in site.watch)]
    return {path for path in paths if not path.resolve().is_relative_to(folder.resolve())}


def variables(table: Any, key: str = "", sent_to: str = "") -> Iterator[tuple[str, str, str]]:
    """Each text with a ${…} in a TOML document: its key, the text, and the `url` beside it, which gets its value."""
    if isinstance(table, dict):
        for name, each in table.items():
            yield from variables(each, name, str(table.get("url", "")))
    elif isinstance(table, list):
        for each in table:
            yield from variables(each, key, sent_to)
    elif isinstance(table, str) and "${" in table:
        yield key, table, sent_to


def _paths_in(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel):
        yield from _paths_in([getattr(value, name) for name in type(value).model_fields])
    elif isinstance(value, list | tuple):
        for each in value:
            yield from _paths_in(each)
