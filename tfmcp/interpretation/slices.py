"""Parts of the series: one label's observed and fitted values, and a pattern's strongest flows."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.labels import label_key
from tfmcp.data.lazy import blocks, take
from tfmcp.data.sparse import label_totals
from tfmcp.errors import InputError
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.model import Fit
from tfmcp.moments.algebra import rebuild
from tfmcp.series import Array, is_sparse
from tfmcp.wording import listed

LabelSelection = Mapping[str, int]
"""The position of one label in each of some modes. The other modes are taken whole."""


def cells_of(modes: tuple[str, ...], part: LabelSelection) -> tuple[slice, ...]:
    return tuple(slice(part[m], part[m] + 1) if m in part else slice(None) for m in modes)


def pooled(values: Array, is_total: bool) -> Array:
    """For each of n tensors, the total of its cells, or the mean of those that are not NaN."""
    flat = values.reshape(len(values), -1)
    if is_total:
        return flat.sum(axis=1, dtype=np.float64)
    counts = np.count_nonzero(~np.isnan(flat), axis=1)
    return np.nansum(flat, axis=1, dtype=np.float64) / np.where(counts > 0, counts, np.nan)


def observed_and_fitted(
    series: xr.DataArray, fit: Fit, part: LabelSelection, is_total: bool
) -> Array:
    """T × 2, over the cells of `part` that are observed. Only those cells are read."""
    cells = cells_of(fit.modes, part)
    loadings = [a[rows] for a, rows in zip(fit.loadings, cells, strict=True)]
    if is_sparse(series):
        return _of_sparse(series, fit, part, loadings, is_total)
    found = np.empty((len(series), 2))
    for steps, values in blocks(series[(slice(None), *cells)]):
        fitted = rebuild(loadings, fit.factors[steps] * fit.weights)
        fitted += 0 if fit.mean is None else fit.mean[cells]
        if values.dtype.kind == "f":
            fitted[np.isnan(values)] = np.nan
        found[steps] = np.column_stack([pooled(each, is_total) for each in (values, fitted)])
    return found


def _of_sparse(
    series: xr.DataArray, fit: Fit, part: LabelSelection, loadings: list[Array], is_total: bool
) -> Array:
    """No cell is missing, so the fitted total is a product of the loadings' sums."""
    for mode, j in part.items():
        series = take(series, mode, np.array([j]))
    fitted = fit.factors @ (fit.weights * np.prod([a.sum(axis=0) for a in loadings], axis=0))
    fitted += 0 if fit.mean is None else fit.mean[cells_of(fit.modes, part)].sum()
    totals = np.column_stack([label_totals(series, series.dims[:1]).values, fitted])
    return totals if is_total else totals / math.prod(series.shape[1:])


def strongest_flows(analysis: ScaledFit, ends: tuple[str, str], i: int, count: int) -> pd.DataFrame:
    """Positions of origin and destination, and the value, for the largest cells of a pattern."""
    loadings = [np.nan_to_num(analysis.loading_values(mode)[:, i]) for mode in ends]
    # The largest products are among the products of the largest.
    tops = [np.argsort(-np.abs(a), kind="stable")[:count] for a in loadings]
    origin, destination = (each.ravel() for each in np.meshgrid(*tops, indexing="ij"))
    values = loadings[0][origin] * loadings[1][destination]
    flows = pd.DataFrame({"origin": origin, "destination": destination, "value": values})
    return flows[flows["value"] > 0].nlargest(count, "value")


def label_history(analysis: ScaledFit, mode: str, j: int) -> Array:
    """T × 2: the observed and the fitted values of one label."""
    is_total = analysis.dataset.summary.is_total
    return analysis.cached(
        ("label", mode, j),
        lambda: observed_and_fitted(analysis.series, analysis.fit, {mode: j}, is_total),
    )


def label_position(analysis: ScaledFit, mode: str, label: object) -> int:
    """From a label or its display name."""
    for labels in (analysis.series[mode].values, analysis.labels(mode)):
        if label_key(label) in (keys := list(map(label_key, labels))):
            return keys.index(label_key(label))
    raise InputError(f"There is no {mode} {label!r}. Choose from {listed(keys, 5)}.")


def pattern_position(analysis: ScaledFit, pattern: object) -> int:
    """From a pattern's name, or its number counted from 1."""
    if isinstance(pattern, str) and pattern in analysis.names:
        return analysis.names.index(pattern)
    if isinstance(pattern, int | np.integer) and 1 <= pattern <= analysis.fit.r:
        return int(pattern) - 1
    raise InputError(
        f"There is no pattern {pattern!r}. Give a number from 1 to {analysis.fit.r}, or a name "
        f"such as {analysis.names[0]!r}."
    )
