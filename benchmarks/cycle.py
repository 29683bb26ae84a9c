"""What a routine cycle costs, and how that grows with the history and with the sensors.

    python -m benchmarks.cycle [--sensors 1000] [--years 3] [--store embedded|influx] [--cache FOLDER] [--sizing]

Three simulated sites are filled once and kept: the one asked for, one with a tenth of its sensors, and that one with
ten times the history. A fresh process then takes each through some hours.

A cycle is the intake of an hour's messages from the journal and then the analysis; a run gives the median of five.
The first screen is the overview's HTML, without a browser. InfluxDB and the fit processes are not counted. It needs
Linux. Delete the cache, benchmarks/.sites, when a stored format changes.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from datetime import datetime
from pathlib import Path
from statistics import median
from urllib.request import urlopen

from benchmarks import district, filling, sizing
from benchmarks.district import END, HOUR
from groundwatch.ingest.messages import Message
from groundwatch.monitor.cycle import Cycle
from groundwatch.monitor.monitor import Monitor
from groundwatch.monitor.settings import Settings
from groundwatch.service.web import web_server
from groundwatch.site.times import DAY, to_ms
from tests.support.servers import Influx, free_port

CYCLES = 5
ALONE = 3  # messages that are taken in one by one, as when loggers send at different times
STORES = ("embedded", "influx")


def open_site(folder: Path, influx_url: str, clock: Callable[[], datetime] = lambda: END) -> Monitor:
    environment = {"GROUNDWATCH_INFLUX_URL": influx_url, "GROUNDWATCH_HTTP": f"127.0.0.1:{free_port()}"}
    return Monitor(folder, Settings(environment), clock)


def prepare(folder: Path, influx_url: str, sensors: int, years: int) -> None:
    """Fill what the cache lacks. A step that was cut short is done again."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "site.toml").write_text(district.site_toml(sensors, years))
    with open_site(folder, influx_url) as monitor:
        if not monitor.journal.note("filled"):
            print(f"Filling {folder} …", file=sys.stderr)
            filling.fill_series(monitor, years)
            monitor.journal.set_note("filled", "yes")
        filling.fill_fits(monitor)
        if not monitor.journal.note("filled_outcomes"):
            monitor.process()
            filling.fill_outcomes(monitor, years)
            monitor.journal.set_note("filled_outcomes", "yes")


def seconds(step: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    start = clock()
    step()
    return clock() - start


def an_hours_messages(sensors: int, years: int, series: dict, now: datetime) -> list[Message]:
    hour = (now - district.start_of(years)) // HOUR

    def payload(channels: list[district.Point]) -> bytes:
        values = {point.id: series[point.series][hour] for point in channels}
        return json.dumps({"time": now.isoformat(), "values": values, "health": filling.HEALTH_VALUES}).encode()

    loggers = district.loggers(sensors).items()
    return [Message(to_ms(now), "", f"groundwatch/bench/{name}/up", payload(channels)) for name, channels in loggers]


def require_real_work(cycle: Cycle) -> None:
    """A cycle that skipped its work would be quick for the wrong reason."""
    zones, counts = len(cycle.site.zones), Counter(row[1] for row in cycle.results)
    counts["weather"] = sum(row[4] == "weather" for row in cycle.results)
    wanted = {"weather": 38, "departure_m": 38, "drift_m": 38, "remaining_mm": 58, "forecast_tilt_per_mille": 10}
    wanted |= {"pl": 4, "drain_yield": 2, "flagged_share": 100}
    missing = [name for name, count in wanted.items() if counts[name] != count * zones]
    if cycle.failed or missing or not any(finding.level for finding in cycle.findings):
        raise SystemExit(f"The cycle left work undone: {missing}, {sorted(cycle.failed)[:5]}. Delete the cache.")


def measure(folder: Path, influx_url: str, sensors: int, years: int) -> dict[str, float]:
    """The next hours of a prepared site, in a process that has done nothing else."""
    series, now, intake_s, analysis_s = district.simulate(years), END, [], []
    with open_site(folder, influx_url, lambda: now) as monitor:
        now = monitor.last_cycle
        if now > END + 14 * DAY:
            raise SystemExit(f"The fits of {folder} have grown old with use. Delete the cache.")
        started_s = time.process_time()
        for _ in range(CYCLES):
            now += HOUR
            monitor.journal.append(an_hours_messages(sensors, years, series, now))
            intake_s.append(seconds(monitor.process))
            start_s = time.perf_counter()
            cycle = monitor.analyse()
            analysis_s.append(time.perf_counter() - start_s)
            require_real_work(cycle)
            del cycle  # the service does not hold one while it makes the next
        processor_s = (time.process_time() - started_s) / CYCLES
        alone_s = []
        now += HOUR
        for message in an_hours_messages(sensors, years, series, now)[-ALONE:]:
            monitor.journal.append([message])
            alone_s.append(seconds(monitor.process, time.process_time))
        with web_server(monitor.settings, {monitor: list}) as address:
            urlopen(f"{address}healthz").read()
            page_s = [seconds(lambda: urlopen(address).read()) for _ in range(CYCLES)]
    totals_s = [first + second for first, second in zip(intake_s, analysis_s, strict=True)]
    # Unlike getrusage, this does not count the peak of the process that started this one.
    peak_kb = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    return {
        "intake s": median(intake_s),
        "analysis s": median(analysis_s),
        "cycle s": median(totals_s),
        "slowest s": max(totals_s),
        "processor s": processor_s,
        "lone message s": median(alone_s),
        "peak MB": peak_kb * 1024 / 1e6,
        "page s": median(page_s),
        "slowest page s": max(page_s),
    }


def run_store(store: str, options: argparse.Namespace) -> None:
    sensors, years, costs = options.sensors, options.years, {}
    sizes = [(sensors // 10, years), (sensors // 10, years * 10), (sensors, years)]
    with Influx(options.cache / "influxdb") if store == "influx" else nullcontext() as influx:
        folders = {size: options.cache / f"{store}_{size[0]}_{size[1]}" for size in sizes if size[0] >= 100}
        urls = {size: influx.database(folder.name) if influx else "" for size, folder in folders.items()}
        for size, folder in folders.items():
            prepare(folder, urls[size], *size)
        for size, folder in {} if options.fill_only else folders.items():
            task = json.dumps([str(folder), urls[size], *size])
            command = [sys.executable, "-m", "benchmarks.cycle", "--measure", task]
            costs[size] = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
            figures = ", ".join(f"{name} {value:.{0 if 'MB' in name else 3}f}" for name, value in costs[size].items())
            print(f"{store}, {size[0]} sensors, {size[1]} years: {figures}", flush=True)
    if len(costs) == len(sizes):
        small_s, old_s, large_s = (costs[size]["cycle s"] for size in sizes)
        print(f"{store}: ten times the history {old_s / small_s:.2f}× (at most 1.5), ", end="")
        print(f"ten times the sensors {large_s / small_s:.1f}× (at most 12)\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--sensors", type=int, default=1000, help="100, which gives no ratios, or a multiple of 1000")
    parser.add_argument("--years", type=int, default=3, choices=range(2, 11))
    parser.add_argument("--store", choices=STORES, help="both unless given")
    parser.add_argument("--cache", type=Path, default=Path(__file__).parent / ".sites")
    parser.add_argument("--fill-only", action="store_true", help="fill the cache, and measure nothing")
    parser.add_argument("--sizing", action="store_true", help="also measure the fits and the disk")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        folder, *arguments = json.loads(options.measure)
        print(json.dumps(measure(Path(folder), *arguments)))
        return
    if options.sensors != 100 and (options.sensors <= 0 or options.sensors % 1000):
        parser.error("--sensors: give 100 or a multiple of 1000")
    options.cache = options.cache.resolve()
    options.cache.mkdir(parents=True, exist_ok=True)
    if not options.store and not shutil.which("influxd"):
        parser.error("influxd is not installed; install it, or give --store embedded")
    for store in [options.store] if options.store else STORES:
        run_store(store, options)
    if not options.fill_only:
        command = [sys.executable, "-m", "groundwatch", "--help"]
        help_s = [seconds(lambda: subprocess.run(command, stdout=subprocess.DEVNULL, check=True)) for _ in range(7)]
        print(f"--help: {median(help_s):.2f} s (at most 0.3)")
    if options.sizing:
        size = options.sensors, options.years
        prepare(folder := options.cache / "embedded_{}_{}".format(*size), "", *size)
        with open_site(folder, "") as monitor:
            sizing.fit_costs(monitor)
        sizing.disk_costs()
        if (shards := options.cache / "influxdb/data/influx_{}_{}/autogen".format(*size)).exists():
            sizing.influx_disk_costs(shards, options.sensors)


if __name__ == "__main__":
    main()
