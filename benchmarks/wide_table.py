"""Processor time to read a table of 2,000 value columns and 60 rows, against an earlier commit.

Usage: python -m benchmarks.wide_table [COMMIT]
"""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.commits import asked_commit, checkouts, in_turns, python_in
from benchmarks.common import print_table

_ROUNDS = 3
# A small table first, so that imports are not counted.
TIMING = """
import sys, time, tfmcp
tfmcp.from_table(sys.argv[1])
start = time.process_time()
series = tfmcp.from_table(sys.argv[2])
print(time.process_time() - start, float(series.sum()))
"""


def _seconds(small: Path, wide: Path, total: float, checkout: Path) -> list[float]:
    output = subprocess.check_output([*python_in(checkout, TIMING), str(small), str(wide)])
    seconds, found = map(float, output.split())
    np.testing.assert_allclose(found, total)
    return [seconds]


def main() -> None:
    values = np.random.default_rng(0).normal(50, 10, (60, 2000)).round(2)
    rows = pd.DataFrame(values, pd.date_range("2020", periods=60, name="date")).add_prefix("s")
    with checkouts(commit := asked_commit()) as both, tempfile.TemporaryDirectory() as folder:
        rows.iloc[:, :5].to_csv(small := Path(folder, "small.csv"))
        rows.to_csv(wide := Path(folder, "wide.csv"))
        times = in_turns(partial(_seconds, small, wide, values.sum()), both, _ROUNDS)
    print_table(["Table", f"Processor time, now ÷ at {commit}"], [["60 × 2,000", *times]])


if __name__ == "__main__":
    main()
