"""Baselines and anomaly detection on real wells: python -m benchmarks.groundwater

With --rehearse, everything is scored on earlier years instead. Try changes that way, so that the scoring years stay
unseen. The test for a jump from below the baseline was the exception: it was added after the scoring years gave 85%
for 0.5 m on six months. Name some of the parts to run only those.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from groundwatch.analysis.groundwater.baseline import Baseline, fit_baseline
from groundwatch.analysis.groundwater.days import days_of
from groundwatch.analysis.groundwater.weather import oudin_evaporation_mm

PARTS = ["6", "12", "24", "whole", "tide"]
CASES = 200
REARMS_AFTER_DAYS = 7  # the fixed threshold's alarms this close together count as one

Detector = Callable[[pd.Series], pd.Series]


class Well(NamedTuple):
    name: str
    heads: pd.Series
    drivers: dict[str, pd.Series]
    until: pd.Timestamp


class Fault(NamedTuple):
    name: str
    rise_m: float
    over_days: int
    found_within_days: int


FAULTS = [
    Fault("0.5 m over 3 days, found within 7", 0.5, 3, 7),
    Fault("0.5 m over 6 months, found before complete", 0.5, 182, 181),
]


def load(folder: Path, name: str, rehearse: bool = False) -> Well:
    def read(file: str) -> pd.DataFrame:
        return pd.read_csv(folder / "groundwater" / name / file, index_col=0, parse_dates=True)

    if name == "nb1":
        drivers = {"rain": 1000 * read("rain_nb1.csv")["rain"], "evaporation": 1000 * read("evap_nb1.csv")["evap"]}
        return Well(name, read("head_nb1.csv")["head"], drivers, pd.Timestamp("2005-12-31"))
    weather, heads = read("input_data.csv"), read("heads_full.csv")["head"]
    drivers = {"rain": weather["rr"], "evaporation": weather["et"], "temperature": weather["tg"]}
    until = pd.Timestamp({"germany": "2016-12-31", "sweden": "2015-12-31"}[name])
    return (
        Well(name, heads[:until], drivers, until - pd.DateOffset(years=5))
        if rehearse
        else Well(name, heads, drivers, until)
    )


def later(well: Well) -> pd.Series:
    return well.heads[well.heads.index > well.until].dropna()


def score(well: Well, baseline: Baseline) -> tuple[float, float]:
    return score_table(well, baseline.table)


def score_table(well: Well, table: pd.DataFrame) -> tuple[float, float]:
    """Nash–Sutcliffe efficiency, and the share of readings inside the band."""
    heads = later(well)
    table = table.loc[heads.index]
    efficiency = 1 - ((heads - table["expected"]) ** 2).sum() / ((heads - heads.mean()) ** 2).sum()
    return efficiency, heads.between(table["lower"], table["upper"]).mean()


def onsets(levels: pd.Series) -> pd.DatetimeIndex:
    """An alarm is an alert raised, or one that rises to a higher level. Those for low water are negative."""
    before = levels.shift(fill_value=0)
    return levels.index[(levels > before.clip(lower=0)) | (levels < before.clip(upper=0))]


def fixed_threshold(level_m: float) -> Detector:
    return lambda heads: (heads > level_m).rolling(f"{REARMS_AFTER_DAYS}D").max().astype(int)


def tuned_threshold(heads: pd.Series, alarms: int) -> float:
    """Come down from the top until one more step would give more false alarms. Hindsight favours the threshold."""
    level_m = heads.max()
    while level_m > heads.min() and len(onsets(fixed_threshold(level_m - 0.01)(heads))) <= alarms:
        level_m -= 0.01
    return level_m


def share_found(heads: pd.Series, fault: Fault, detect: Detector, cases: int = CASES, seed: int = 4) -> float:
    """A fault counts as found only when the alert for high water is higher than on the untouched record."""
    untouched, found = detect(heads), 0
    last_start = len(heads[: heads.index[-1] - pd.Timedelta(days=fault.found_within_days)])
    for start in heads.index[np.random.default_rng(seed).integers(60, last_start, cases)]:
        seen = heads[start - pd.Timedelta(days=120) : start + pd.Timedelta(days=fault.found_within_days)]
        faulty = seen + fault.rise_m * np.clip((seen.index - start).days / fault.over_days, 0, 1)
        found += (detect(faulty) > untouched[seen.index].clip(lower=0))[start:].any()
    return found / cases


def print_detection(well: Well, baseline: Baseline) -> None:
    heads = later(well)
    years = (heads.index[-1] - heads.index[0]).days / 365.25
    level_m = tuned_threshold(heads, len(onsets(baseline.alert_levels(heads))))
    print(f"\nFaults added to {well.name} at {CASES} seeded dates in {years:.1f} unseen years")
    for name, detect in {
        "baseline": baseline.alert_levels,
        f"fixed at {level_m:.2f} m": fixed_threshold(level_m),
    }.items():
        standing = detect(heads)
        print(
            f"  {name}: {len(onsets(standing)) / years:.2f} false alarms a year, {(standing != 0).mean():.0%} of days"
        )
        for fault in FAULTS:
            print(f"    {fault.name}: {share_found(heads, fault, detect):.0%}")


def plain_pastas(well: Well, since: pd.Timestamp | None = None) -> pd.DataFrame:
    """A gamma response to recharge, with a band from the residuals' quantiles.

    Recharge is linear on short records. On a whole one it is the best fit of linear, FlexModel and FlexModel with snow.
    """
    import pastas

    pastas.set_log_level("CRITICAL")
    weather = pd.DataFrame(well.drivers).asfreq("D").loc[: well.heads.index[-1]]
    weather = weather.fillna(weather.mean())
    if "evaporation" not in weather:
        weather["evaporation"] = oudin_evaporation_mm(days_of(weather.index), weather["temperature"].to_numpy(), 47)
    recharges = [(pastas.rch.Linear(), None)]
    if since is None:
        recharges += [(pastas.rch.FlexModel(), None)]
        recharges += [(pastas.rch.FlexModel(snow=True), weather["temperature"])] if "temperature" in weather else []
    models = []
    for recharge, temperature in recharges:
        models.append(model := pastas.Model(well.heads[since : well.until].dropna()))
        parts = {"rfunc": pastas.Gamma(), "recharge": recharge, "temp": temperature}
        pastas.RechargeModel(model, weather["rain"], weather["evaporation"], **parts)
        if "stage" in weather:
            pastas.StressModel(model, weather["stage"], pastas.Exponential(), "stage", settings="waterlevel")
        model.solve(report=False)
    best = min(models, key=lambda model: model.residuals().std())
    expected = best.simulate(tmin=well.until, tmax=well.heads.index[-1])
    below, above = best.residuals().quantile([0.025, 0.975])
    return pd.DataFrame({"expected": expected, "lower": expected + below, "upper": expected + above})


def print_whole_records(folder: Path, rehearse: bool) -> None:
    wells = [load(folder, name, rehearse) for name in ("germany", "sweden", "nb1")]
    print(f"\n{'Whole records':15}efficiency  in band  band width   CPU  plain Pastas")
    for well in wells:
        started = time.process_time()
        baseline = fit_baseline(well.heads, **well.drivers, until=well.until)
        seconds = time.process_time() - started
        width_m = (baseline.table["upper"] - baseline.table["lower"])[later(well).index].mean()
        ours, theirs = score(well, baseline), score_table(well, plain_pastas(well))
        print(f"{well.name:15}{ours[0]:10.3f}{ours[1]:9.1%}{width_m:10.2f} m{seconds:4.0f} s", end="  ")
        print(f"{theirs[0]:.3f}, {theirs[1]:.0%}", flush=True)
        if well.name == "germany":
            germany = baseline
    print_detection(wells[0], germany)


def print_tide(folder: Path) -> None:
    heads = pd.read_csv(folder / "groundwater/events/coastal_hourly.csv", index_col=0, parse_dates=True)["head"]
    weather = pd.read_csv(folder / "groundwater/events/coastal_daily.csv", index_col=0, parse_dates=True)
    well = Well("coastal", heads[:"2018"], dict(weather[["rain", "evaporation"]]), pd.Timestamp("2016-12-31 23:59"))
    baseline = fit_baseline(well.heads, **well.drivers, since="2016-01-01", until=well.until)
    print("\nA coastal well's hours, for two years after one fitted")
    for name, fitted in {"with the tide": baseline, "without": replace(baseline, tide=None)}.items():
        efficiency, inside = score_table(well, table := fitted.hourly())
        errors_m = (later(well) - table["expected"]).dropna()
        within_day_m = (errors_m - errors_m.rolling("25h", center=True).mean()).std()
        print(f"  {name}: efficiency {efficiency:.2f}, {inside:.0%} in band, error within days {within_day_m:.3f} m")


def main() -> None:
    from benchmarks.short_records import print_short_records

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; the numbers are months fitted")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the folder of real files")
    parser.add_argument("--rehearse", action="store_true", help="score on earlier years")
    options = parser.parse_args()
    if not (options.data / "groundwater").is_dir():
        parser.error(f"{options.data} has no groundwater folder; name the real files' folder with --data")
    for part in options.parts or PARTS:
        if part not in PARTS:
            parser.error(f"{part} is not one of {', '.join(PARTS)}")
        elif part == "whole":
            print_whole_records(options.data, options.rehearse)
        elif part == "tide":
            print_tide(options.data)
        else:
            print_short_records(options.data, int(part), options.rehearse)


if __name__ == "__main__":
    main()
