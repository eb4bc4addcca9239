"""From the first start after an install to the final fit on screen, against an earlier commit.

Usage: python -m benchmarks.first_start [COMMIT]

Every start has an empty Numba cache and no saved work. The visitor comes as soon as the server
listens, and the browser's own drawing is not counted.
"""

import asyncio
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import psutil
import xarray as xr

import tfmcp
from benchmarks.commits import asked_commit, checkouts, in_turns, python_in
from benchmarks.common import print_table
from benchmarks.protocol import visit
from tests.browser.driver import serve

_ROUNDS = 3
_AFTER_THE_PATTERNS = "Where to go next"


async def _final_fit(url: str) -> tuple[float, float]:
    """When the last run of Overview had drawn its patterns, and when it had drawn everything."""
    async with visit(url) as client:
        await client.click("")
        await client.settled.wait()  # A first look, with a search behind it, is not the end.
        if client.problems or not client.charts:
            raise RuntimeError(client.problems or "The page has no charts.")
        return client.headings[_AFTER_THE_PATTERNS], time.perf_counter()


def first_start(checkout: Path, file: Path | None = None) -> list[float]:
    """Seconds until the patterns and until the whole page, and the server's processor time."""
    program = python_in(checkout, "from tfmcp.cli import main; main()")
    with tempfile.TemporaryDirectory() as folder:
        log, cache, start = Path(folder, "log.txt"), f"{folder}/numba", time.perf_counter()
        with serve(log, *filter(None, [file]), program=program, NUMBA_CACHE_DIR=cache) as url:
            [server] = psutil.Process().children()
            moments = asyncio.run(_final_fit(url))
            return [*(moment - start for moment in moments), sum(server.cpu_times()[:2])]


def bare_file(sample: str, folder: str) -> Path:
    """A sample's values and labels alone, so that it is opened with the automatic choice."""
    series, path = tfmcp.datasets.load(sample), Path(folder, f"{sample}.nc")
    labels = {dim: series[dim].values for dim in series.dims}
    xr.DataArray(series.values, labels, name=sample).to_netcdf(path, engine="h5netcdf")
    return path


def main() -> None:
    commit = asked_commit()
    print(f"Now ÷ at {commit}: the medians of {_ROUNDS} starts each, and of their ratios.\n")
    with checkouts(commit) as both, tempfile.TemporaryDirectory() as folder:
        starts: dict[str, Callable[[Path], list[float]]] = {"Its own opening sample": first_start}
        for sample in ("delays", "flights"):
            opening = partial(first_start, file=bare_file(sample, folder))
            starts[f"The {sample} as a file, automatic choice"] = opening
        print_table(
            ["Started on", "Until the patterns", "Until all of Overview", "Processor time"],
            ([name, *in_turns(start, both, _ROUNDS)] for name, start in starts.items()),
        )


if __name__ == "__main__":
    main()
