"""What files are called, so that a folder of them can be told apart."""

from datetime import date

from groundwatch.language import Language
from groundwatch.site import Site


def file_name(site: Site, what: str, first: date, last: date, language: Language, ending: str) -> str:
    """Such as east_monthly_20260401-20260430_ja.xlsx. A site's id is already fit to name a folder."""
    return f"{site.id}_{what}_{first:%Y%m%d}-{last:%Y%m%d}_{language}.{ending}"
