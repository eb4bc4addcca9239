"""From a Parquet file of simulated bike trips to a Poisson fit, against a bare DuckDB group-by.

Usage: python -m benchmarks.sparse [TRIPS]
"""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import tfmcp
from benchmarks.build import measure
from benchmarks.common import print_table
from benchmarks.trips import simulate_trips
from tfmcp.io.table_files.database import path_literal
from tfmcp.moments.time_chunk import spans

TRIPS, STATIONS, R = 20_000_000, 1500, 8
MODES = ("start_station_id", "end_station_id", "hour")
_ROWS_AT_ONCE = 1_000_000
_ROUNDS = 3


def write(path: Path, count: int, stations: int) -> None:
    """In order of time, as publishers do, with the true loadings beside it."""
    trips = simulate_trips(count, stations, r=R)
    trips.positions[:] = trips.positions[:, np.lexsort(trips.positions[[3, 0]])]
    tables = (pa.table(trips.table(rows)) for rows in spans(count, _ROWS_AT_ONCE))
    first = next(tables)
    with pq.ParquetWriter(path, first.schema, store_schema=False) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
    np.savez(path.with_suffix(".npz"), *trips.loadings)


def bare(path: Path) -> int:
    groups = duckdb.connect().sql(
        "SET enable_progress_bar = false; SELECT started_at::DATE, start_station_id, "
        f"end_station_id, hour(started_at), count(*) AS n FROM {path_literal(path)} GROUP BY ALL"
    )
    return int(groups.to_arrow_table()["n"].to_numpy().sum())


def build_and_fit(path: Path, method: str = "poisson") -> int:
    series = tfmcp.from_table(path, "started_at", MODES, sparse=True)
    fit = tfmcp.fit(series, R, method=method)
    np.savez(path.with_name("fit.npz"), *fit.loadings)
    return int(series.data.data.sum())


def loading_error(path: Path) -> float:
    with np.load(path.with_name("fit.npz")) as found, np.load(path.with_suffix(".npz")) as truth:
        return tfmcp.loading_error(list(found.values()), list(truth.values()))


def rows(folder: Path, count: int) -> Iterator[list[object]]:
    path = folder / "trips.parquet"
    write(path, count // 100, STATIONS // 10)
    for method in ("poisson", "hope"):  # Compiling happens once after an install.
        build_and_fit(path, method)
    cases = [(count // part, STATIONS, "poisson") for part in (1, 4, 10)]
    cases += [(count, STATIONS // 10, method) for method in ("poisson", "hope")]
    for i, (trips, stations, method) in enumerate(cases):
        if not i or cases[i - 1][:2] != (trips, stations):
            write(path, trips, stations)
        works = bare, partial(build_and_fit, method=method)
        runs = np.array([[measure(work, path, trips) for work in works] for _ in range(_ROUNDS)])
        (bare_time, _), (our_time, peak) = np.median(runs, axis=0)
        yield [
            *(f"{number:,}" for number in (trips, stations)),
            "HOPE" if method == "hope" else "Poisson",
            f"{bare_time:.1f} s",
            f"{our_time:.1f} s",
            f"{np.median(runs[:, 1, 0] / runs[:, 0, 0]):.1f}",
            f"{peak / 1000:.2f} GB",
            loading_error(path),
        ]


def main(count: int = TRIPS) -> None:
    header = [
        "Trips",
        "Stations",
        "Method",
        "Bare group-by's time",
        "Time from file to fit",
        "Ratio",
    ]
    with tempfile.TemporaryDirectory() as folder:
        print_table([*header, "Peak memory", "Loading error"], rows(Path(folder), count))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
