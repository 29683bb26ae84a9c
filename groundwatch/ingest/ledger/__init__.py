"""Instrument ledgers (計器台帳): a site from one, a site as one, and the changes that an edited one makes."""

from groundwatch.ingest.ledger.changing import Change, changes, last_read
from groundwatch.ingest.ledger.model import Ledger, Question, Understood
from groundwatch.ingest.ledger.patching import apply_changes
from groundwatch.ingest.ledger.reading import read_ledger
from groundwatch.ingest.ledger.site_file import check, site_text
from groundwatch.ingest.ledger.tables import MAX_BYTES
from groundwatch.ingest.ledger.workbook import write_ledger

__all__ = [
    "MAX_BYTES",
    "Change",
    "Ledger",
    "Question",
    "Understood",
    "apply_changes",
    "changes",
    "check",
    "last_read",
    "read_ledger",
    "site_text",
    "write_ledger",
]
