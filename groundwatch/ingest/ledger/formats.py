"""What an xlsx file shows beside its cells' values, none of which the reader of cells tells."""

import re
import zipfile
from functools import reduce
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

Range = tuple[int, int, int, int]  # the first line and column, then the last; columns count from 0


class Formats(NamedTuple):
    merged: list[Range]
    struck: set[tuple[int, int]]  # by line and column
    hidden: set[int]  # lines


def read_formats(path: Path) -> tuple[dict[str, Formats], list[str]]:
    """Those of each visible sheet, and the hidden sheets."""
    try:
        with zipfile.ZipFile(path) as archive:
            links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            parts = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
            formats, hidden, struck = {}, [], _struck_styles(archive)
            for sheet in fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet"):
                name = sheet.get("name", "")
                part = f"xl/worksheets/{parts.get(next((v for k, v in sheet.items() if k.endswith('}id')), ''))}"
                if sheet.get("state", "visible") != "visible":
                    hidden.append(name)
                elif part in archive.namelist():
                    formats[name] = _of_sheet(archive.read(part), struck)
            return formats, hidden
    except (zipfile.BadZipFile, KeyError, OSError, ParseError, DefusedXmlException):
        return {}, []


def _struck_styles(archive: zipfile.ZipFile) -> set[int]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = fromstring(archive.read("xl/styles.xml"))
    fonts = {
        str(number)
        for number, font in enumerate(styles.findall("{*}fonts/{*}font"))
        if any(each.get("val") not in ("0", "false") for each in font.findall("{*}strike"))
    }
    return {number for number, style in enumerate(styles.findall("{*}cellXfs/{*}xf")) if style.get("fontId") in fonts}


def _of_sheet(xml: bytes, struck: set[int]) -> Formats:
    merged = re.findall(rb'mergeCell ref="([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)"', xml)
    styled = re.findall(rb'<c r="([A-Z]{1,3})(\d+)"[^<>]*? s="(\d+)"', xml) if struck else []
    return Formats(
        [(int(top), _index(left), int(bottom), _index(right)) for left, top, right, bottom in merged],
        {(int(line), _index(letters)) for letters, line, style in styled if int(style) in struck},
        set(map(int, re.findall(rb'<row r="(\d+)"[^<>]*? hidden="(?:1|true)"', xml))),
    )


def _index(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - 64, letters, 0) - 1
