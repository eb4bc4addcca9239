"""Parts of the series: one label's observed and fitted values, and a pattern's strongest flows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.lazy import blocks
from tfmcp.interpretation.scale import Scaled
from tfmcp.model import Fit
from tfmcp.moments.algebra import rebuild
from tfmcp.series import Array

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
    found = np.empty((len(series), 2))
    for steps, values in blocks(series[(slice(None), *cells)]):
        fitted = rebuild(loadings, fit.factors[steps] * fit.weights)
        fitted += 0 if fit.mean is None else fit.mean[cells]
        if values.dtype.kind == "f":
            fitted[np.isnan(values)] = np.nan
        found[steps] = np.column_stack([pooled(each, is_total) for each in (values, fitted)])
    return found


def strongest_flows(scaled: Scaled, ends: tuple[str, str], i: int, count: int) -> pd.DataFrame:
    """Positions of origin and destination, and the value, for the largest cells of a pattern."""
    loadings = [np.nan_to_num(scaled.loading(mode)[:, i]) for mode in ends]
    # The largest products are among the products of the largest.
    tops = [np.argsort(-np.abs(a), kind="stable")[:count] for a in loadings]
    origin, destination = (each.ravel() for each in np.meshgrid(*tops, indexing="ij"))
    values = loadings[0][origin] * loadings[1][destination]
    flows = pd.DataFrame({"origin": origin, "destination": destination, "value": values})
    return flows[flows["value"] > 0].nlargest(count, "value")
