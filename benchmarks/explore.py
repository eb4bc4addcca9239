"""How long the Explore view takes to redraw after a choice, in Chromium."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import tfmcp
from benchmarks.browser import taxi_dataset
from benchmarks.common import TAXI_NAME, print_table
from benchmarks.trips import simulate_trips
from tests.browser.driver import open_browser

REPEATS = 7
# It resolves once the frame that shows the choice has been painted.
_CHOOSE = """async (choice) => {
    const start = performance.now();
    await explorer.choose(choice);
    await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
    return performance.now() - start;
}"""
# Both series have the axes time, origin, destination and hour.
CHOICES = {
    "A pattern": lambda n: (n % 7, [[], [], [], []]),
    "A zone": lambda n: (None, [[], [20 + n], [], []]),
    "Three hours": lambda n: (None, [[], [], [], [n, n + 1, n + 2]]),
    "A month": lambda n: (None, [list(range(30 * n, 30 * n + 30)), [], [], []]),
}


def cases() -> Iterator[tuple[str, int, tfmcp.Analysis]]:
    taxis = tfmcp.analyze(taxi_dataset(), r=7, method="poisson", days="all")
    yield "The taxi year, 7 patterns", 100, taxis
    trips = simulate_trips(500_000, 1500).dataset()
    yield "1,500 simulated stations, 8 patterns", 300, tfmcp.analyze(trips, r=8, method="poisson")


def measure(browser: Any, path: Path) -> Iterator[tuple[Any, ...]]:
    """For each kind of choice, the medians in ms of the clock and of the page's processor time."""
    page, requests = browser.new_page(), list[str]()
    page.set_viewport_size({"width": 1366, "height": 900})
    page.goto(path.as_uri())
    page.wait_for_selector("#explorer[data-ready]")
    page.on("request", lambda request: requests.append(request.url))
    session = browser.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return 1000 * float({each["name"]: each["value"] for each in metrics}["TaskDuration"])

    for name, choice in CHOICES.items():
        times = []
        for pattern, chosen in map(choice, range(REPEATS)):
            before = busy()
            clock = page.evaluate(_CHOOSE, {"pattern": pattern, "chosen": chosen})
            times.append((clock, busy() - before))
        yield name, *np.median(times, axis=0), sum(not url.startswith("data:") for url in requests)
    page.close()


def rows(browser: Any, path: Path) -> Iterator[list[object]]:
    for series, target, analysis in cases():
        analysis.explore(path)
        _, clock, busy, requests = zip(*measure(browser, path), strict=True)
        size = f"{path.stat().st_size / 1e6:.1f} MB"
        redraw, work = (f"{min(each):.0f}–{max(each):.0f} ms" for each in (clock, busy))
        yield [series, size, redraw, f"{target} ms", max(requests), work]


def main() -> None:
    print(f"The taxi series is made of {TAXI_NAME}.\n")
    header = ["Series", "Size of the file", "Time to redraw", "Target", "Requests to the server"]
    with tempfile.TemporaryDirectory() as folder, open_browser() as browser:
        print_table([*header, "Processor time"], rows(browser, Path(folder) / "explore.html"))


if __name__ == "__main__":
    main()
