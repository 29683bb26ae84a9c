"""How soon a browser shows the state and the map of a simulated district: python -m benchmarks.overview

Each visit is by a new browser profile, so nothing is cached. The first also finds the service as it is after a start.
"""

import argparse
import json
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np
from playwright.sync_api import Browser, sync_playwright

from benchmarks import district
from benchmarks.cycle import open_site, prepare
from groundwatch.service.web import web_server
from tests.support.servers import program

VISITS = 5
PLOTS_ACROSS = 14  # of a zone
TARGETS_S = {"State shown": 1, "Map drawn": 3}
_WHEN = """(selector) => new Promise((done) => {
  const look = () => document.querySelector(selector) && performance.getEntriesByType("paint").length > 1
    ? setTimeout(() => done(performance.now() / 1000)) : requestAnimationFrame(look);
  look();
})"""


def features(zones: int) -> Iterator[dict]:
    """A wall round each zone, with plots and drains inside it."""

    def feature(kind: str, zone: int, line: list) -> dict:
        degrees = (np.array(line) + 11 * np.array([zone % 4, zone // 4]) - 0.5) / (3000, 4000) + (139.95, 35.58)
        shape = ("Polygon", [degrees.tolist()]) if kind == "plot" else ("LineString", degrees.tolist())
        return {"properties": {"kind": kind}, "geometry": dict(zip(("type", "coordinates"), shape, strict=True))}

    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
    for zone in range(zones):
        yield feature("wall", zone, 10 * square)
        yield from (feature("drain", zone, [(0.2, row), (9.8, row)]) for row in range(1, 10))
        for corner in np.ndindex(PLOTS_ACROSS, PLOTS_ACROSS):
            yield feature("plot", zone, (square + corner) * 10 / PLOTS_ACROSS)


def visit(browser: Browser, address: str) -> dict[str, tuple[float, float, float]]:
    """For each step: seconds waited, and the CPU seconds of the service and of the page's process."""
    with browser.new_context() as context:
        page, steps = context.new_page(), {}
        page.set_default_timeout(300_000)
        (tools := context.new_cdp_session(page)).send("Performance.enable")

        def clocks() -> np.ndarray:
            metrics = {each["name"]: each["value"] for each in tools.send("Performance.getMetrics")["metrics"]}
            return np.array([time.perf_counter(), time.process_time(), metrics["ProcessTime"]])

        page.goto(address + "static/icon.svg")  # starts the page's process
        began = clocks()
        page.goto(address + "sites/bench/", wait_until="commit")
        for step, selector in (("State shown", "#safe"), ("Map drawn", ".map[data-shown]")):
            steps[step] = (page.evaluate(_WHEN, selector), *(clocks() - began)[1:])
        # The look comes only once the scripts have run; the browser's own record of the first paint is exact.
        painted_s = page.evaluate("performance.getEntriesByName('first-contentful-paint')[0].startTime") / 1000
        steps["State shown"] = (painted_s, *steps["State shown"][1:])
        if page.locator(".symbol").count() < 100 or not page.locator(".canvas .plot").count():
            raise SystemExit("The map is not whole.")
        for layer in ("protection", "water", "settlement"):
            began = clocks()
            page.check(f"[name=layer][value={layer}]")
            page.wait_for_selector(f".map[data-shown={layer}]")
            steps[f"Layer: {layer}"] = tuple(clocks() - began)
        return steps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sensors", type=int, default=1000)
    parser.add_argument("--cache", type=Path, default=Path(__file__).parent / ".sites")
    given = parser.parse_args()
    prepare(folder := given.cache / f"overview_{given.sensors}", "", given.sensors, 1)
    drawn = list(features(given.sensors // district.ZONE_SENSORS))
    (folder / "plan.geojson").write_text(json.dumps({"features": drawn}))
    with (folder / "site.toml").open("a") as site:
        site.write('[[map.drawings]]\nfile = "plan.geojson"\n')
    with (
        open_site(folder, "") as monitor,
        web_server(monitor.settings, {monitor: list}) as address,
        sync_playwright() as playwright,
    ):
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=program("chromium", "chromium"), args=quiet)
        first, *later = (visit(browser, address) for _ in range(1 + VISITS))
    print(f"{given.sensors:,} sensors and {len(drawn):,} shapes. Seconds: median of {VISITS} visits (the first visit).")
    print("| Step | Waited | Service's CPU | Page's CPU | Target |")
    for step, firsts in first.items():
        cells = [f"{median(each[step][n] for each in later):.2f} ({cold:.2f})" for n, cold in enumerate(firsts)]
        print(f"| {step} | {' | '.join(cells)} | {TARGETS_S.get(step, '')} |")


if __name__ == "__main__":
    main()
