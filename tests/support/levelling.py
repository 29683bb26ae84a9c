"""A simulated district of twelve levelled points, whose true settlement is known, and its survey sheets."""

from datetime import date
from math import exp

from groundwatch.ingest.files.recording import Options
from groundwatch.ingest.files.source import Source
from groundwatch.monitor.entry import amendments
from groundwatch.monitor.entry.importing import import_readings
from groundwatch.monitor.levelling.importing import read_survey
from groundwatch.site.signature import Signature
from tests.support.sites import HEAD

SIGNED = Signature("tester", "checked")
DAYS = [date(2025, month, 10) for month in range(5, 13)] + [date(2026, 3, 10)]
SURVEYS = len(DAYS)
INITIAL_M = {f"S-{number}": round(3 + number / 20, 3) for number in range(1, 13)}
MOVED_FROM, MOVED_MM = 6, 6  # the survey from which BM-1 stands lower
LOST, LOWER_MM = "S-9", 83  # lost in the third and fourth survey, and set again


def point(name, initial_m, *keys):
    own = f'id = "{name}"\nkind = "settlement"\nmeasures = "elevation"\ninitial_elevation_m = {initial_m}\n'
    return "\n[[sensors]]\n" + own + 'interval = "92d"\nread_by_hand = true\n' + "".join(f"{key}\n" for key in keys)


SITE = HEAD + "".join(point(*each, "limits_mm = { warning = 50 }") for each in INITIAL_M.items())


def true_mm(name, survey):
    return (8 + 2 * int(name[2:])) * (1 - exp(-survey / 2.5))


def rows(recomputed=False, surveys=SURVEYS):
    """Heights to the millimetre, from BM-1 as if it had stayed put, or else from BM-2."""

    def height(initial_m, settled_mm, survey):
        hidden_mm = MOVED_MM * (survey >= MOVED_FROM and not recomputed)
        return f"{initial_m + (hidden_mm - settled_mm) / 1000:.3f}"

    table = {
        "BM-1": [height(4.215, MOVED_MM * (survey >= MOVED_FROM), survey) for survey in range(surveys)],
        "BM-2": [height(5.102, 0, survey) for survey in range(surveys)],
    }
    for name, initial_m in INITIAL_M.items():
        table[name] = [
            "亡失"
            if name == LOST and n in (2, 3)
            else height(initial_m, true_mm(name, n) + LOWER_MM * (name == LOST and n > 3), n)
            for n in range(surveys)
        ]
    return table


def sheet(table):
    days = DAYS[: len(next(iter(table.values())))]
    return (
        "\n".join(
            ",".join(map(str, row)) for row in [["測点名", *days], *([name, *row] for name, row in table.items())]
        )
        + "\n"
    )


def read(monitor, text, replace=False):
    """A sheet's text, or its file."""
    if isinstance(path := text, str):
        (path := monitor.site_file.with_name("survey.csv")).write_text(text, encoding="utf-8")
    return read_survey(monitor, Source.open(path), Options(), replace)


def load(monitor, text, replace=False):
    survey = read(monitor, text, replace)
    survey.apply(monitor, SIGNED, "survey.csv")
    outcome = import_readings(monitor, "survey.csv", survey.readings)
    return amendments.replace(monitor, "survey.csv", outcome.replacements(), SIGNED) if replace else None


def errors_mm(monitor):
    """Of each point's last value."""
    latest = monitor.history().latest
    assert {latest[name].quality for name in INITIAL_M} == {"good"}
    return [latest[name].value - true_mm(name, len(DAYS) - 1) for name in INITIAL_M]
