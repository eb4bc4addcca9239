"""HOPE at the paper's size: in passes over the data, and from Zarr against .npy.

Every fit is the first of a fresh process, so none gains from a warm cache or allocator.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import zarr

import tfmcp
from benchmarks.common import TAXI_NAME, drawn_around, print_table, taxi_business_days

PAPER_DAYS = 2262
_PROCESSES, _CHUNK_DAYS = 5, 36


def in_this_process(path: str, from_disk: bool) -> None:
    """Prints the seconds of a fit, and those of one float32 matrix–vector product."""
    tfmcp.fit(tfmcp.simulate((4, 4), 20, 1).series, 1)  # Imports are not what is measured.
    series = tfmcp.load(path) if from_disk else np.load(path)
    start = time.perf_counter()
    tfmcp.fit(series, 4)
    seconds, products = time.perf_counter() - start, [np.nan]
    if not from_disk:
        matrix = np.asarray(series, np.float32).reshape(len(series), -1)
        vector, products = np.ones(matrix.shape[1], np.float32), []
        for _ in range(15):
            start = time.perf_counter()
            matrix @ vector
            products.append(time.perf_counter() - start)
    print(seconds, np.median(products))


def fresh(path: Path, where: str) -> list[float]:
    command = [sys.executable, "-m", "benchmarks.passes", str(path), where]
    return [float(word) for word in subprocess.check_output(command, text=True).split()]


def in_passes(path: Path) -> list[object]:
    runs = np.array([fresh(path, "memory") for _ in range(_PROCESSES)])
    fit, one_pass = np.median(runs, axis=0)
    each = ", ".join(f"{passes:.0f}" for passes in runs[:, 0] / runs[:, 1])
    return [path.stem, f"{fit:.2f} s", f"{one_pass:.3f} s", each]


def from_zarr(path: Path) -> str:
    pair = path, path.with_suffix(".zarr")
    runs = np.array([[fresh(each, "disk")[0] for each in pair] for _ in range(_PROCESSES)])
    return f"{np.median(runs[:, 1] / runs[:, 0]):.1f}"


def main() -> None:
    counts = drawn_around(taxi_business_days(), PAPER_DAYS)
    print(f"{PAPER_DAYS:,} days drawn around {TAXI_NAME}.\n")
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{dtype}.npy") for dtype in ("float32", "uint16")]
        for path in paths:
            np.save(path, values := counts.astype(path.stem))
            chunks = (_CHUNK_DAYS, *values.shape[1:])
            zarr.create_array(str(path.with_suffix(".zarr")), data=values, chunks=chunks)
        del counts, values
        print_table(
            [
                "Stored as",
                "HOPE's time",
                "Time of one pass",
                "HOPE's time in passes, in each process",
                "Time from Zarr ÷ time from `.npy`",
            ],
            ([*in_passes(path), from_zarr(path)] for path in paths),
        )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        in_this_process(sys.argv[1], sys.argv[2] == "disk")
    else:
        main()
