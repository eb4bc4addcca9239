"""How often an ordinary period is called unusual, and sound loadings outdated."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import tfmcp
from benchmarks.common import print_table
from benchmarks.real_series import real_series
from tfmcp.analysis.result import Analysis
from tfmcp.data.dataset import Dataset
from tfmcp.io.any_data import as_dataset

TRIES = 100
_RANDOM = np.random.default_rng(2025)
_DESIGNS = {
    "8 weeks": (56, 0.5, 99, 0),
    "A year, with no memory": (364, 0, 99, 0),
    "A year, with long memory": (364, 0.9, 99, 0),
    "26 weeks, with long tails": (182, 0.5, 3, 0),
    "26 weeks, the last 30% lower": (182, 0.5, 99, 0.3),
}
_REAL: dict[str, tuple[str | None, int, dict[str, Any]]] = {
    # Each with its last step, the steps in a period, and how it is fitted.
    "Citi Bike": ("2020-03-01", 7, {"r": 3, "method": "poisson"}),
    "daily taxi": ("2020-03-01", 7, {"r": 3, "method": "hope"}),
    "flights": (None, 7, {"r": 3, "method": "hope"}),
    "delays": (None, 7, {"r": 4, "method": "poisson"}),
    "Beijing, daily": (None, 7, {"r": 3, "method": "tpca", "view": "movement"}),
    "portfolios": (None, 1, {"r": 3, "method": "tpca", "view": "movement"}),
    "GVAR levels": (None, 1, {"r": 3, "method": "tpca", "view": "movement"}),
}


def simulated(days: int, memory: float, tails: float, fall: float = 0) -> xr.DataArray:
    """Counts around three patterns with a week each. The last week is lower by `fall`."""
    shocks = _RANDOM.standard_t(tails, (days + 100, 3)) * 0.15 * np.sqrt(1 - memory**2)
    weeks = _RANDOM.uniform(1, 2, (7, 3))[np.arange(days) % 7]
    factors = weeks * np.exp(lfilter([1], [1, -memory], shocks, axis=0)[100:])
    factors[-7:] *= 1 - fall
    loadings = (_RANDOM.gamma(1, 3, (size, 3)) for size in (10, 8))
    counts = _RANDOM.poisson(np.einsum("tr,ir,jr->tij", factors, *loadings))
    return xr.DataArray(counts, {"time": pd.date_range("2021", periods=days)}, ["time", "a", "b"])


def is_outdated(a: Analysis) -> bool:
    return any(notice.kind == "outdated" for notice in a.fit.notices)


def real(dataset: Dataset, last: str | None, steps: int, options: dict[str, Any]) -> list[int]:
    """Loadings of the first half, and then up to 60 periods of the second, each as the latest."""
    raw = dataset.raw.sel({dataset.raw.dims[0]: slice(last)})
    raw = raw[-1000:]
    half = len(raw) // 2
    a = tfmcp.analyze(raw[:half], **options)
    ends = np.arange(half + steps, len(raw) + 1, steps)
    unusual, outdated = [], []
    for end in ends[np.unique(np.linspace(0, len(ends) - 1, 60).astype(int))]:
        b = a.extend(raw[half : end - steps]) if end - steps > half else a
        b = b.extend(raw[end - steps : end])
        unusual.append(b.latest(steps)["unusual"].any())
        outdated.append(is_outdated(b))
    return [len(unusual), sum(unusual), sum(outdated)]


def simulated_row(name: str) -> list[str]:
    found = []
    for _ in range(TRIES):
        series = simulated(*_DESIGNS[name])
        b = tfmcp.analyze(series[:-7], 3, "1hope").extend(series[-7:])
        found.append((b.latest()["unusual"].any(), is_outdated(b)))
    return [name, *(f"{share:.0%}" for share in np.mean(found, axis=0))]


def real_row(name: str) -> list[object]:
    dataset = as_dataset(tfmcp.datasets.load(name)) if name == "delays" else real_series(name)
    return [name, *real(dataset, *_REAL[name])]


def main() -> None:
    warnings.simplefilter("ignore")
    verdicts = ["Called unusual", "Told to refit"]
    print_table([f"Simulated counts, {TRIES} draws", *verdicts], map(simulated_row, _DESIGNS))
    print_table(["Real series", "Periods added", *verdicts], map(real_row, _REAL))


if __name__ == "__main__":
    main()
