"""Building a series from generated trips, against a bare DuckDB group-by of the same file.

Usage: python -m benchmarks.build [ROWS]
"""

import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import duckdb
import numpy as np

from tfmcp.io.table_files.database import path_literal
from tfmcp.io.table_files.sources import open_table
from tfmcp.io.tables import from_table
from tfmcp.io.tables.builder import tabulate
from tfmcp.io.tables.spec import TableSpec

ROWS = 50_000_000
ZONES = 69
DAYS = 365
REPEATS = 3
MODES = ("pickup", "dropoff", "hour")


def generate(path: Path, rows: int, zones: int = ZONES, days: int = DAYS) -> None:
    """Trips in order of time, as in real files, with some zones far busier than others."""

    def zone(salt: int) -> str:
        return f"(1 + floor({zones} * pow(hash(i, {salt}) % 1000000 / 1e6, 2)))::INTEGER"

    duckdb.connect().execute(
        f"SET enable_progress_bar = false; COPY (SELECT TIMESTAMP '2019-01-01' + "
        f"to_seconds(i * {days * 86_400} // {rows}) AS start, {zone(1)} AS pickup, "
        f"{zone(2)} AS dropoff FROM range({rows}) AS trips(i)) TO {path_literal(path)}"
    )


def bare(path: Path) -> int:
    groups = duckdb.connect().sql(
        "SET enable_progress_bar = false; SELECT start::DATE, pickup, dropoff, hour(start), "
        f"count(*) AS n FROM {path_literal(path)} GROUP BY ALL"
    )
    return int(groups.to_arrow_table()["n"].to_numpy().sum())


def build(path: Path) -> int:
    return int(from_table(path, "start", MODES).values.sum(dtype=np.int64))


def write_zarr(path: Path) -> int:
    with tabulate(open_table(path), TableSpec(time=("start",), modes=MODES)) as plan:
        plan.write_zarr(path.with_suffix(".zarr"), lambda series: series)
    return plan.account.used


def _timed(work: Callable[[Path], int], path: Path) -> tuple[int, float, float]:
    start = time.perf_counter()
    counted = work(path)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return counted, seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def measure(work: Callable[[Path], int], path: Path, rows: int) -> tuple[float, float]:
    """Seconds and peak megabytes, in a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        counted, seconds, megabytes = pool.submit(_timed, work, path).result()
    if counted != rows:
        raise RuntimeError(f"{work.__name__} counted {counted:,} of {rows:,} trips.")
    return seconds, megabytes


def main(rows: int = ROWS) -> None:
    print(f"Simulated trips into {DAYS} days × {ZONES} × {ZONES} zones × 24 hours.\n")
    print(
        "| Trips | File | Group-by's time | `from_table`'s time | Ratio | "
        "Group-by's peak memory | `from_table`'s peak memory |"
    )
    print("|---|---|---|---|---|---|---|")
    cases = [(rows // 4, "parquet"), (rows, "parquet"), (2 * rows, "parquet"), (rows, "csv")]
    with tempfile.TemporaryDirectory() as folder:
        for count, suffix in cases:
            path = Path(folder, f"trips.{suffix}")
            generate(path, count)
            runs = [[measure(work, path, count) for work in (bare, build)] for _ in range(REPEATS)]
            ratio = statistics.median(ours[0] / theirs[0] for theirs, ours in runs)
            (bare_time, bare_peak), (our_time, our_peak) = np.median(runs, axis=0)
            print(
                f"| {count:,} | {suffix} | {bare_time:.1f} s | {our_time:.1f} s | {ratio:.2f} | "
                f"{bare_peak:,.0f} MB | {our_peak:,.0f} MB |",
                flush=True,
            )
        path = Path(folder, "city.parquet")
        days = max(1, 3287 * rows // ROWS)
        generate(path, rows, zones=263, days=days)
        seconds, peak = measure(write_zarr, path, rows)
        size = sum(file.stat().st_size for file in path.with_suffix(".zarr").rglob("*"))
    print(
        f"\n{rows:,} trips into a Zarr store of {days:,} × 263 × 263 × 24: {seconds:.0f} s, "
        f"{peak:,.0f} MB of memory at the peak, {size / 1e6:,.0f} MB on disk."
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
