"""Whether the intervals of `Analysis.drivers` keep their level, on real and on planted series."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.common import print_table
from benchmarks.real_series import FOLDER
from tfmcp.data.time_axis import TimeAxis
from tfmcp.drivers.regression import DriverFit
from tfmcp.drivers.terms import calendar_terms, with_outside
from tfmcp.series import Array

TRIES = 300
PLANTED = 0.02
_RANDOM = np.random.default_rng(2024)


def autoregression(n: int, memory: float) -> Array:
    return lfilter([1], [1, -memory], _RANDOM.standard_normal(n + 300))[300:]


def covers(total: Array, days: pd.Index, driver: Array, truth: float) -> bool:
    axis = TimeAxis(days, "US")
    terms, _ = with_outside(calendar_terms(axis)[0], pd.DataFrame({"x": driver}, days), axis)
    _, low, high = DriverFit(total, terms, True).interval("x")
    return bool(low < np.expm1(truth) < high)


def false_alarms() -> Iterator[list[str]]:
    file = np.load(FOLDER / "taxi/manhattan_od_daily_2012_2021.npz")
    taxis = pd.Series(file["counts"].sum((1, 2), float), pd.DatetimeIndex(file["dates"]))
    for first, last in (("2019", "2019"), ("2012", "2019"), ("2012", "2021")):
        total = taxis.loc[first:last]
        draws = (autoregression(len(total), 0.95) for _ in range(TRIES))
        kept = [covers(total.to_numpy(), total.index, x, 0) for x in draws]
        yield [first if first == last else f"{first} to {last}", f"{1 - np.mean(kept):.1%}"]


def coverage() -> Iterator[list[str]]:
    for n, memory in ((120, 0.6), (365, 0.0), (365, 0.9), (1500, 0.6), (1500, 0.97)):
        days, kept = pd.date_range("2015", periods=n), []
        for _ in range(TRIES):
            x, noise = autoregression(n, memory), autoregression(n, memory)
            counts = _RANDOM.poisson(2000 * np.exp(PLANTED * x + 0.03 * noise))
            kept.append(covers(counts.astype(float), days, x, PLANTED))
        yield [f"{n:,}", f"{memory:g}", f"{np.mean(kept):.1%}"]


def main() -> None:
    header = ["Years of daily taxi totals", "Unrelated AR(0.95) series called significant"]
    print_table(header, false_alarms())
    header = ["Simulated days", "Autocorrelation of driver and noise", "Planted effect covered"]
    print_table(header, coverage())


if __name__ == "__main__":
    main()
