"""The time to report on a simulated district of 600 sensors: python -m benchmarks.report

No fit is cached, which is the slowest case. Hourly values go straight into the embedded store, and that is not timed.
"""

import argparse
import os
import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.filling import daily_rows
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import Settings
from groundwatch.site import Kind
from groundwatch.site.times import DAY, system_clock
from groundwatch.store import DAILY, VALUES
from groundwatch.store.history import times_ms

WELLS, GAUGES, HOUSES, BOREHOLES = 200, 199, 50, 20  # with four gauges on each house and a rain gauge, 600 sensors
DAYS, LOWERED_FROM, LOWERED_BY = 430, -400, -370
TARGET_S = 60


def site_text(now: datetime) -> str:
    random = np.random.default_rng(1)

    def entry(table: str, name: str, *keys: str) -> str:
        north, east = random.random(2)
        place = f"latitude = {35.58 + 0.005 * north:.6f}\nlongitude = {139.95 + 0.01 * east:.6f}"
        return "\n".join([f'[[{table}]]\nid = "{name}"', place, *keys])

    start, end = ((now + day * DAY).date() for day in (LOWERED_FROM, LOWERED_BY))
    parts = [
        '[site]\nid = "large"\nname = "Simulated district"',
        f"[[stages]]\nstart = {start}\nend = {end}\ndepth_m = 3.0",
        '[[clay_profiles]]\nid = "clay"\nlayers = [{ thickness_m = 6, mv_m2_kn = 0.0003, cv_m2_day = 0.05 }]',
        entry("sensors", "R1", 'kind = "rain"'),
    ]
    for n in range(WELLS):
        parts.append(
            entry(
                "sensors", f"W{n}", 'kind = "water_level"', "target_depth_m = 2.7" if n % 20 else "outside_wall = true"
            )
        )
    for n in range(GAUGES):
        parts.append(
            entry("sensors", f"S{n}", 'kind = "settlement"\nclay_profile = "clay"\nlimits_mm = { critical = 50 }')
        )
    for n in range(HOUSES):
        corners = {f"H{n}{name}": place for name, place in zip("abcd", [(0, 0), (9, 0), (9, 7), (0, 7)], strict=True)}
        parts += [entry("sensors", name, 'kind = "settlement"') for name in corners]
        listed = ", ".join(f'{{ sensor = "{name}", x_m = {x}, y_m = {y} }}' for name, (x, y) in corners.items())
        parts.append(entry("houses", f"H{n}", f"corners = [{listed}]"))
    for n in range(BOREHOLES):
        tests = ", ".join(f"{{ depth_m = {depth}.3, n = {random.integers(4, 9) + depth} }}" for depth in range(1, 20))
        log = f'survey_water_depth_m = 1.0\nlayers = [{{ bottom_m = 20.0, soil = "sand" }}]\nspt = [{tests}]'
        parts.append(entry("boreholes", f"B{n}", f'wells = ["W{5 * n + 1}"]', log))
    return "\n\n".join(parts)


def fill(monitor: Monitor, now: datetime) -> int:
    random, times = np.random.default_rng(2), pd.date_range(end=now, periods=24 * DAYS, freq="h")
    days, stamps_ms = np.arange(1 - len(times), 1) / 24, times_ms(times)
    rain_mm = random.exponential(3, len(days)) * (random.random(len(days)) < 0.05)
    wetness_m = lfilter([0.002], [1, -0.995], rain_mm)
    lowered_m = np.interp(days, [LOWERED_FROM, LOWERED_BY], [0, 2.1])
    for sensor in monitor.site.sensors:
        values = rain_mm
        if sensor.kind is Kind.WATER_LEVEL:
            share = 0 if sensor.outside_wall else random.uniform(0.95, 1.1)
            values = 1 + share * lowered_m - wetness_m + random.normal(0, 0.005, len(days))
        elif sensor.kind is Kind.SETTLEMENT:
            rate = 1 / (24 * random.uniform(50, 120))
            values = lfilter([rate], [1, rate - 1], random.uniform(8, 12) * lowered_m) + random.normal(
                0, 0.06, len(days)
            )
        rows = [(sensor.id, ms, value, "good", "") for ms, value in zip(stamps_ms, values.tolist(), strict=True)]
        monitor.store.write(VALUES, rows)
        monitor.store.write(DAILY, daily_rows(monitor.site, sensor, pd.Series(values, times)))
    return len(times) * len(monitor.site.sensors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, help="keep the report in this file")
    output = parser.parse_args().output
    with TemporaryDirectory() as name:
        folder, now = Path(name), system_clock()
        (folder / "site.toml").write_text(site_text(now), encoding="utf-8")
        with Monitor(folder, Settings({})) as monitor:
            monitor.process()
            print(f"{len(monitor.site.sensors)} sensors, {fill(monitor, now):,} hourly values over {DAYS} days")
        output = output or folder / "report.pdf"
        environment = {key: value for key, value in os.environ.items() if not key.startswith("GROUNDWATCH_")}
        began, before = time.perf_counter(), os.times()
        command = [sys.executable, "-m", "groundwatch", "report", name, "--output", str(output), "--lang", "ja"]
        subprocess.run(command, env=environment, check=True)
        took_s, cpu_s = time.perf_counter() - began, sum(os.times()[2:4]) - sum(before[2:4])
        print(f"{took_s:.0f} s on {os.cpu_count()} cores (target: about {TARGET_S} s); {cpu_s:.0f} s of CPU")
        print(f"{output.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
