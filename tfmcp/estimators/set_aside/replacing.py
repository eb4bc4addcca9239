"""A second series with the usual values in the cells set aside, kept where the first one is."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from tfmcp.data.lazy import deferred, derive, on_disk, read_steps
from tfmcp.data.sparse import flat_cells
from tfmcp.model import SetAside
from tfmcp.series import Array, is_sparse

# A larger series is replaced as it is read, and not copied.
_COPIED_BYTES = 1 << 30


def with_usual_values(series: xr.DataArray, cells: SetAside) -> xr.DataArray:
    replace = _in_sparse if is_sparse(series) else _in_dense
    if series.chunks is not None:
        array = series.data.rechunk(dict.fromkeys(range(1, series.ndim), -1))
        values = array.map_blocks(partial(_in_block, replace, cells), meta=array._meta)
        return series.copy(deep=False, data=values)
    if is_sparse(series) or (not on_disk(series) and series.nbytes <= _COPIED_BYTES):
        return series.copy(deep=False, data=replace(series.data, np.arange(len(series)), cells))
    return derive(
        series if on_disk(series) else deferred(series),
        series.dtype,
        lambda steps: _in_dense(read_steps(series, steps), steps, cells),
    )


def _in_block(replace: Any, cells: SetAside, block: Any, block_info: Any = None) -> Any:
    return replace(block, np.arange(*block_info[0]["array-location"][0]), cells)


def _in_dense(values: Array, steps: Array, cells: SetAside) -> Array:
    rows = np.flatnonzero(np.isin(steps, cells.positions[:, 0]))
    values = np.array(values, order="C") if len(rows) else values
    for row in rows:
        here = cells.positions[:, 0] == steps[row]
        values[row][tuple(cells.positions[here, 1:].T)] = cells.usual[here]
    return values


def _in_sparse(array: Any, steps: Array, cells: SetAside) -> Any:
    """The positions are shared with `array`, unless an empty cell gets a value."""
    import sparse

    here = np.isin(cells.positions[:, 0], steps)
    if not here.any():
        return array
    array, wanted, usual = array.asformat("coo"), cells.positions[here].T, cells.usual[here]
    wanted[0] -= steps[0]
    positions, values = array.coords, array.data.copy()
    at, stored = np.empty(len(usual), np.intp), np.empty(len(usual), bool)
    for step in np.unique(wanted[0]):
        first, last = np.searchsorted(positions[0], np.array([step, step + 1], positions.dtype))
        present = flat_cells(positions[1:, first:last], array.shape[1:])
        sought = flat_cells(wanted[1:, mine := wanted[0] == step], array.shape[1:])
        at[mine], stored[mine] = first + np.searchsorted(present, sought), np.isin(sought, present)
    values[at[stored]] = usual[stored]
    if not stored.all():
        positions = np.insert(positions, at[~stored], wanted[:, ~stored], axis=1)
        values = np.insert(values, at[~stored], usual[~stored])
    return sparse.COO(positions, values, array.shape, has_duplicates=False, sorted=True)
