"""The last cycle's results, in words."""

from groundwatch.analysis.metrics import METRICS
from groundwatch.monitor.site_data import SiteData
from groundwatch.site import Language
from groundwatch.store import RESULTS
from groundwatch.verdict import state

HEADLINE_METRICS = ("tilt_per_mille", "rank", "crest_margin_m")  # they stand for a house, a borehole and a levee


def results_of(monitor: SiteData, subject: str, language: Language) -> dict[str, tuple[str, str]]:
    """Label and value by metric, in the order in which people read them."""
    shown = _shown(monitor, language, subject=subject)
    return {
        name: (monitor.site.levels.within(metric.label)[language], shown[subject, name])
        for name, metric in METRICS.items()
        if (subject, name) in shown and name != state.METRIC
    }


def headlines(monitor: SiteData, language: Language) -> dict[str, str]:
    shown = _shown(monitor, language, metric=HEADLINE_METRICS)
    return {subject: f"{METRICS[name].label[language]} {value}" for (subject, name), value in shown.items()}


def _shown(monitor: SiteData, language: Language, **tags: str | tuple[str, ...]) -> dict[tuple[str, str], str]:
    if (at := monitor.last_cycle) is None:
        return {}
    rows = monitor.store.read(RESULTS, at, at, **tags)[["subject", "metric", "value", "text"]].to_numpy()
    return {
        (subject, name): METRICS[name].show(value, text, language, monitor.site.tz)
        for subject, name, value, text in rows
        if name in METRICS
    }
