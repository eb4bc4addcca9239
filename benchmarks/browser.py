"""From a click to the drawn charts, in Chromium, on the taxi series, and first openings."""

import asyncio
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import tfmcp
from benchmarks.common import TAXI_FILE, TAXI_NAME, print_table, taxi_business_days, taxi_year
from benchmarks.protocol import until_idle, visit
from tests.browser.driver import Visitor, open_browser, serve
from tfmcp.data.dataset import Dataset
from tfmcp.data.samples import load_sample
from tfmcp.io.store import save
from tfmcp.io.zones.matching import attach_zones
from tfmcp.io.zones.reading import read_zone_file

# `Visitor.wait` returns after the page has been idle for this long.
_QUIET_SECONDS = 0.35


def taxi_dataset() -> Dataset:
    zones = TAXI_FILE.with_name("taxi_zones.zip")
    if not (TAXI_FILE.exists() and zones.exists()):
        return load_sample("taxi")
    dataset, _ = attach_zones(Dataset("Taxi", taxi_year()), read_zone_file(zones))
    return replace(dataset, preset={"r": 4, "days": "business"})


def clicks(app: Visitor) -> Iterator[tuple[str, Callable[[], object]]]:
    yield "First visit, with the first fit", app.open
    yield "To Loadings", partial(app.go, "Loadings")
    yield "Shares to unit length", partial(app.click, "Unit length", "radio")
    yield "r from 4 to 3", partial(app.fill, "Patterns (r)", 3)
    yield "Back to r = 4", partial(app.fill, "Patterns (r)", 4)
    yield "To Factors", partial(app.go, "Factors")
    yield "To Overview", partial(app.go, "Overview")
    for page in ("Changes", "Diagnostics", "Forecast", "Tune"):
        yield f"To {page}, the first time", partial(app.go, page)


def hope_seconds() -> float:
    days, seconds = taxi_business_days(), []
    for _ in range(5):
        start = time.perf_counter()
        tfmcp.fit(days, 4)
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds))


async def openings(url: str) -> dict[str, float]:
    """The server's seconds. The pages are opened once the automatic choice has been made."""
    [server] = psutil.Process().children()
    async with visit(url) as client:
        await client.click("data")
        await until_idle(server)
        seconds = {"The opening fit": await client.click("")}
        await until_idle(server)
        for page in ("Tune", "Forecast", "Diagnostics", "Changes"):
            seconds[page] = await client.click(page.lower())
        if client.problems:
            raise RuntimeError(client.problems[0])
    return seconds


def first_openings() -> None:
    unit, columns = hope_seconds(), []
    with tempfile.TemporaryDirectory() as folder:
        dataset = replace(taxi_dataset(), preset={"days": "business"})
        save(dataset, path := Path(folder, "taxi.nc"))
        for switch in ("off", "on"):
            with serve(Path(folder, "log.txt"), path, TFMCP_WORK_AHEAD=switch) as url:
                columns.append(asyncio.run(openings(url)))
    print(f"One HOPE fit takes {unit:.2f} s.\n")
    print_table(
        [
            "First opening of a page",
            "Time ÷ one HOPE fit's, without work ahead",
            "The same, with work ahead",
        ],
        ([name, *(f"{each[name] / unit:.1f}" for each in columns)] for name in columns[0]),
    )


def main() -> None:
    first_openings()
    seconds: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        save(taxi_dataset(), path := Path(folder, "taxi.nc"))
        for _ in range(3):
            with serve(Path(folder, "log.txt"), path) as url, open_browser() as browser:
                app = Visitor(browser, url)
                for name, click in clicks(app):
                    start = time.perf_counter()
                    click()
                    seconds.setdefault(name, []).append(time.perf_counter() - start)
    print_table(
        [f"Click, on {TAXI_NAME}", "Time until the charts are drawn"],
        ([name, f"{np.median(each) - _QUIET_SECONDS:.1f} s"] for name, each in seconds.items()),
    )


if __name__ == "__main__":
    main()
