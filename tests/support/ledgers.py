"""Made-up instrument ledgers."""

import xlsxwriter

from groundwatch.ingest.ledger import read_ledger, site_text
from groundwatch.site import parse_site


def workbook(path, sheets, merged=(), hidden=()):
    """A sheet is lines of cells with | between them. `merged` has ranges such as "Sheet!A1:B2"."""
    with xlsxwriter.Workbook(path) as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for each in merged:
                if each.startswith(f"{name}!"):
                    sheet.merge_range(each.partition("!")[2], "")
            for line, row in enumerate(text.strip("\n").split("\n")):
                for column, cell in enumerate(row.split("|")):
                    if cell.lstrip("-").replace(".", "", 1).isdigit() and cell.isascii():
                        sheet.write_number(line, column, float(cell))
                    elif cell:
                        sheet.write_string(line, column, cell)
            if name in hidden:
                sheet.hide()
    return path


def csv_file(folder, text, encoding="utf-8"):
    (path := folder / "list.csv").write_text(text.lstrip("\n"), encoding)
    return path


def site_of(path, **answers):
    ledger = read_ledger(path, answers)
    return parse_site(site_text(ledger, "trial")), ledger


def notes_of(ledger):
    return "\n".join(note.en for note in ledger.notes)
