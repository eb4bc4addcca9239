"""The whole automatic choice on the large real series, against an earlier commit.

Usage: python -m benchmarks.large_choice [COMMIT [SERIES ...]]
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import xarray as xr

from benchmarks.commits import asked_commit, checkouts, in_turns, python_in
from benchmarks.common import print_table
from benchmarks.real_series import FOLDER, REAL_SERIES, real_series

_LARGE_CELLS, _ROUNDS = 2_000_000, 3
# The first steps go first, so that imports and compiling are not counted.
_TIMING = """
import time, warnings, tfmcp, xarray
from pathlib import Path
warnings.simplefilter("ignore")
series = xarray.load_dataarray(sys.argv[1], engine="h5netcdf")
first = series[: 3 + 2_000_000 // series[0].size].clip(min=0)
tfmcp.analyze(first, 2, method="poisson")
start = time.perf_counter(), time.process_time()
analysis = tfmcp.analyze(series)
print(time.perf_counter() - start[0], time.process_time() - start[1])
print(f"{analysis.fit.settings.method}, r = {analysis.fit.r}")
"""


def _choose(file: Path, chosen: dict[Path, str], checkout: Path) -> list[float]:
    output = subprocess.check_output([*python_in(checkout, _TIMING), str(file)], text=True)
    seconds, chosen[checkout] = output.splitlines()
    return [float(each) for each in seconds.split()]


def rows(names: Sequence[str], both: tuple[Path, Path]) -> Iterator[list[object]]:
    for name in names:
        if (series := real_series(name).series).size < _LARGE_CELLS:
            continue
        with tempfile.TemporaryDirectory() as folder:
            # Values and labels alone, which every commit reads alike.
            labels, file = {dim: series[dim].values for dim in series.dims}, Path(folder, "x.nc")
            xr.DataArray(series.values, labels).to_netcdf(file, engine="h5netcdf")
            chosen: dict[Path, str] = {}
            times = in_turns(partial(_choose, file, chosen), both, _ROUNDS)
        yield [name, f"{series.size / 1e6:.1f} million", *chosen.values(), *times]


def main() -> None:
    commit = asked_commit()
    names = sys.argv[2:] or (list(REAL_SERIES) if FOLDER.exists() else ["flights"])
    print(f"Now ÷ at {commit}: the medians of {_ROUNDS} runs each, and of their ratios.\n")
    with checkouts(commit) as both:
        header = ["Series", "Cells", "Chosen now", "Chosen then", "Time", "Processor time"]
        print_table(header, rows(names, both))


if __name__ == "__main__":
    main()
