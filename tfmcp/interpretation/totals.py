"""What some labels add to the level of the data, on average over time.

The level is the total of a step's cells where they can be added up, or else their mean.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from tfmcp.data.lazy import blocks, take
from tfmcp.data.sparse import label_totals
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.series import Array, is_sparse


def label_levels(analysis: ScaledFit) -> dict[str, Array]:
    """For each mode, the part of the level that each label holds."""

    def compute() -> dict[str, Array]:
        series, modes = analysis.series, analysis.fit.modes
        if is_sparse(series):
            divisor = len(series) * _divisor(analysis)
            return {mode: label_totals(series, [mode]).values / divisor for mode in modes}
        cells = _cell_means(series) / _divisor(analysis)
        return {
            mode: cells.sum(axis=tuple(axis for axis in range(len(modes)) if axis != k))
            for k, mode in enumerate(modes)
        }

    return analysis.cached("label levels", compute)


def part_level(analysis: ScaledFit, labels: Mapping[str, Sequence[int]]) -> float:
    """The part of the level in the cells that these positions span. Only those are read."""

    def compute() -> float:
        series = analysis.series
        for mode, rows in labels.items():
            series = take(series, mode, np.sort(rows))
        if is_sparse(series):
            return float(label_totals(series, [])) / len(series) / _divisor(analysis)
        return float(_cell_means(series).sum() / _divisor(analysis))

    key = tuple((mode, tuple(rows)) for mode, rows in labels.items())
    return analysis.cached(("part level", key), compute)


def _cell_means(series: xr.DataArray) -> Array:
    """Over the steps at which each cell is observed, and zero if there is none."""
    sums, counts = np.zeros(series.shape[1:]), np.full(series.shape[1:], len(series))
    for _, values in blocks(series):
        if values.dtype.kind == "f" and (missing := np.isnan(values)).any():
            counts -= missing.sum(axis=0)
            values = np.where(missing, 0, values)
        sums += values.sum(axis=0, dtype=np.float64)
    return sums / np.maximum(counts, 1)


def _divisor(analysis: ScaledFit) -> int:
    summary = analysis.dataset.summary
    return 1 if summary.is_total else summary.observed.size - summary.never_observed
