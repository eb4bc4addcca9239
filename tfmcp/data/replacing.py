"""A second series with other values in a few cells, kept where the first one is."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from tfmcp.data.lazy import deferred, derive, on_disk, read_steps
from tfmcp.data.sparse import in_c_order
from tfmcp.series import Array, is_sparse

# A larger series is replaced as it is read, and not copied.
_COPIED_BYTES = 1 << 30


def with_values(series: xr.DataArray, positions: Array, values: Array) -> xr.DataArray:
    """`positions` is n × (1 + K), in C order. `series` is left as it is."""
    replace = partial(_in_sparse if is_sparse(series) else _in_dense, positions, values)
    if series.chunks is not None:
        array = series.data.rechunk(dict.fromkeys(range(1, series.ndim), -1))
        blocks = array.map_blocks(partial(_in_block, replace), meta=array._meta)
        return series.copy(deep=False, data=blocks)
    if is_sparse(series) or (not on_disk(series) and series.nbytes <= _COPIED_BYTES):
        return series.copy(deep=False, data=replace(series.data, np.arange(len(series))))
    template = series if on_disk(series) else deferred(series)
    return derive(template, series.dtype, lambda steps: replace(read_steps(series, steps), steps))


def _in_block(replace: Any, block: Any, block_info: Any = None) -> Any:
    return replace(block, np.arange(*block_info[0]["array-location"][0]))


def _in_dense(cells: Array, new: Array, values: Array, steps: Array) -> Array:
    rows = np.flatnonzero(np.isin(steps, cells[:, 0]))
    values = np.array(values, order="C") if len(rows) else values
    for row in rows:
        here = cells[:, 0] == steps[row]
        values[row][tuple(cells[here, 1:].T)] = new[here]
    return values


def _in_sparse(cells: Array, new: Array, array: Any, steps: Array) -> Any:
    """The positions are shared with `array`, unless an empty cell gets a value."""
    here = np.isin(cells[:, 0], steps)
    if not here.any():
        return array
    array, wanted, new = array.asformat("coo"), cells[here].T, new[here]
    wanted[0] -= steps[0]
    positions, values = array.coords, array.data.copy()
    at, stored = np.empty(len(new), np.intp), np.empty(len(new), bool)
    for step in np.unique(wanted[0]):
        first, last = np.searchsorted(positions[0], np.array([step, step + 1], positions.dtype))
        present = np.ravel_multi_index(tuple(positions[1:, first:last]), array.shape[1:])
        sought = np.ravel_multi_index(tuple(wanted[1:, mine := wanted[0] == step]), array.shape[1:])
        at[mine], stored[mine] = first + np.searchsorted(present, sought), np.isin(sought, present)
    values[at[stored]] = new[stored]
    if not stored.all():
        positions = np.insert(positions, at[~stored], wanted[:, ~stored], axis=1)
        values = np.insert(values, at[~stored], new[~stored])
    return in_c_order(positions, values, array.shape)
