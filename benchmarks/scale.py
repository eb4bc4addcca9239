"""Fits of a series larger than the memory that the process may use, and on a Dask cluster."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import zarr

import tfmcp
from benchmarks.common import TAXI_NAME, print_table, taxi_business_days
from tfmcp.moments.cluster import in_chunks
from tfmcp.progress import Progress

CAP_BYTES = 1_000_000_000
DAYS = 9036
_CHUNK_DAYS = 36
_DISTANCE = "Loading error against the fit in memory"

# RLIMIT_DATA counts all that a process allocates, but not a file that it maps to read. It
# would also count the gigabyte of addresses that Arrow's own allocator reserves and never uses.
_CAPPED_FIT = """
import os, resource, sys, time
os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"
resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[1]),) * 2)
import numpy, tfmcp
start = time.perf_counter()
fit = tfmcp.fit(tfmcp.load(sys.argv[2]), 4)
print(time.perf_counter() - start)
numpy.savez(sys.argv[3], *fit.loadings)
"""


def write(folder: Path, days: np.ndarray) -> list[Path]:
    """The same float32 Poisson draws, as .npy and as Zarr."""
    paths, shape = [folder / "series.npy", folder / "series.zarr"], (DAYS, *days.shape[1:])
    mapped = np.lib.format.open_memmap(paths[0], "w+", np.float32, shape)
    chunked = zarr.create_array(
        str(paths[1]), shape=shape, dtype=np.float32, chunks=(_CHUNK_DAYS, *shape[1:])
    )
    random = np.random.default_rng(0)
    for start in range(0, DAYS, _CHUNK_DAYS):
        steps = slice(start, start + _CHUNK_DAYS)
        mapped[steps] = random.poisson(days[np.arange(DAYS)[steps] % len(days)])
        chunked[steps] = mapped[steps]
    mapped.flush()
    return paths


def under_the_cap(paths: list[Path]) -> Iterator[list[object]]:
    expected = tfmcp.fit(np.load(paths[0]), 4).loadings
    for path in paths:
        result = path.with_name("loadings.npz")
        command = [sys.executable, "-c", _CAPPED_FIT, str(CAP_BYTES), str(path), str(result)]
        seconds = float(subprocess.check_output(command, text=True))
        with np.load(result) as found:
            distance = tfmcp.loading_error(list(found.values()), expected)
        yield [path.suffix, f"{seconds:.0f} s", f"{distance:.0e}"]


def loopback_bytes() -> int:
    import psutil

    counters = psutil.net_io_counters(pernic=True)
    return sum(each.bytes_sent for name, each in counters.items() if name.startswith("lo"))


def on_a_cluster(path: Path, steps: int) -> list[object]:
    from distributed import LocalCluster

    series, marks = in_chunks(tfmcp.load(path)[:steps]), []

    def mark(progress: Progress) -> None:
        marks.append((progress.stage, loopback_bytes()))

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, cluster.get_client():
        before, start = loopback_bytes(), time.perf_counter()
        fit = tfmcp.fit(series, 4, callback=mark)
        seconds, sent = time.perf_counter() - start, loopback_bytes() - before
    stages, totals = zip(*marks, strict=True)
    on_the_data = [stage == "Refining on the data" for stage in stages[1:]]
    sweep = np.diff(totals)[on_the_data].min()
    expected = tfmcp.fit(tfmcp.load(path)[:steps].values, 4).loadings
    return [
        f"{steps:,} ({series.nbytes / 1e6:,.0f} MB)",
        f"{seconds:.0f} s",
        f"{sent / 1e6:.0f} MB",
        f"{sweep / 1e6:.1f} MB",
        f"{tfmcp.loading_error(fit.loadings, expected):.0e}",
    ]


def main() -> None:
    days = taxi_business_days()
    size = 4 * DAYS * days[0].size
    print(
        f"{DAYS:,} days drawn around {TAXI_NAME}: {size / 1e9:.1f} GB, {size / CAP_BYTES:.1f} "
        "times the cap.\n"
    )
    with tempfile.TemporaryDirectory() as folder:
        paths = write(Path(folder), days)
        print_table(["Format", "Time to fit", _DISTANCE], under_the_cap(paths))
        print_table(
            ["Days on two workers", "Time to fit", "All traffic", "Traffic per sweep", _DISTANCE],
            (on_a_cluster(paths[1], steps) for steps in (1131, 2262)),
        )


if __name__ == "__main__":
    main()
