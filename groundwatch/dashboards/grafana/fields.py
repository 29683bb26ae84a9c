"""How Grafana shows a state or a result: unit, decimals, words and colour."""

from collections.abc import Mapping

from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models import dashboard as model

from groundwatch.analysis.metrics import verdict
from groundwatch.analysis.metrics.metric import DATE, SHARE, Metric
from groundwatch.dashboards.grafana.queries import UNKNOWN_SEVERITY, word_codes
from groundwatch.dashboards.grafana.scope import Scope
from groundwatch.site import Text
from groundwatch.site.kinds import shown_unit
from groundwatch.verdict.state import State

GREY = "#808080"
COLOURS = {
    State.UNKNOWN: GREY,
    State.NORMAL: "#1b7a43",
    State.CAUTION: "#b58900",
    State.WARNING: "#d2590a",
    State.CRITICAL: "#b3162a",
}
COLOURED_CELL = {"custom.cellOptions": common.TableColoredBackgroundCellOptions()}
STATE = Text("State", "状態")

Override = model.DashboardFieldConfigSourceOverrides
Properties = Mapping[str, object]


def override(name: str, properties: Properties) -> Override:
    values = [model.DynamicConfigValue(key, value) for key, value in properties.items()]
    return Override(model.MatcherConfig("byName", name), values)


def fixed(colour: str) -> model.FieldColor:
    return model.FieldColor(model.FieldColorModeId.FIXED, colour)


def unit_of(scope: Scope, unit: str) -> str:
    """A plain suffix, since Grafana's own units would rescale 0.5 m to 500 mm."""
    return {"": "none", DATE: "time:YYYY-MM-DD", SHARE: "percentunit"}.get(unit, f"suffix:{scope(shown_unit(unit))}")


def words_for(words: Mapping[str, str], colours: Mapping[str, str] | None = None) -> list[model.ValueMapping]:
    results = {
        value: model.ValueMappingResult(text, (colours or {}).get(value), index=index)
        for index, (value, text) in enumerate(words.items())
    }
    return [model.ValueMap(results)] if results else []


def state_words(scope: Scope, **renamed: Text) -> list[model.ValueMapping]:
    states = {f"{UNKNOWN_SEVERITY if state is State.UNKNOWN else state.value:g}": state for state in COLOURS}
    words = {value: scope(renamed.get(state.key, state.label)) for value, state in states.items()}
    return words_for(words, {value: COLOURS[state] for value, state in states.items()})


def state_field(scope: Scope, no_value: Text = State.UNKNOWN.label) -> model.FieldConfig:
    """Grey unless a state says otherwise. Grafana's default for no data is green."""
    return model.FieldConfig(mappings=state_words(scope), color=fixed(GREY), no_value=scope(no_value))


def state_column(scope: Scope) -> Properties:
    return {"displayName": scope(STATE), "mappings": state_words(scope), "color": fixed(GREY), **COLOURED_CELL}


def outcome_words(scope: Scope) -> list[model.ValueMapping]:
    """Read as a severity, in which not enough evidence comes between a fail and a pass."""
    values = {key: f"{value:g}" for key, value in (verdict.VALUES | {"unknown": UNKNOWN_SEVERITY}).items()}
    colours = {values["fail"]: COLOURS[State.CRITICAL], values["pass"]: COLOURS[State.NORMAL]}
    return words_for({values[key]: scope(words) for key, words in verdict.OUTCOMES.items()}, colours)


def metric_words(scope: Scope, metric: Metric) -> dict[str, str]:
    codes = word_codes(metric).items()
    return {str(code): scope(metric.words[text]) if text in metric.words else text for text, code in codes}


def metric_column(scope: Scope, metric: Metric) -> Properties:
    return {
        "displayName": scope(metric.label),
        "unit": unit_of(scope, metric.unit),
        "decimals": metric.decimals,
        "mappings": words_for(metric_words(scope, metric)),
    }
