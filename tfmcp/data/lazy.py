"""Work on a series block by block, so that one on disk never has to fit in memory."""

import math
import mmap
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from tfmcp.data.sparse import in_c_order, take_sparse, to_dense
from tfmcp.errors import InputError, LargeStepError
from tfmcp.series import Array, has_small_steps, is_loaded, is_sparse

BLOCK_CELLS = 2_000_000
# A larger series is replaced as it is read, and not copied.
_COPIED_BYTES = 1 << 30

Guard = Callable[[], AbstractContextManager[Any]]
Reader = Callable[[Array], Array]
"""From positions on the time axis to the values of those steps."""


def on_disk(series: xr.DataArray) -> bool:
    """Whether the values are memory-mapped, lazily read or held by Dask."""
    if is_sparse(series):
        return series.chunks is not None
    if not is_loaded(series):
        return True
    owner = series.data
    while isinstance(owner, np.ndarray):
        owner = owner.base
    return isinstance(owner, mmap.mmap)


def read_steps(series: xr.DataArray, positions: Array) -> Array:
    """The values at some time steps. They may be a view, so do not write to them."""
    if not is_sparse(series):
        return series.variable[_as_slice(positions)].values
    if not has_small_steps(series):
        raise LargeStepError
    return to_dense(take_sparse(series, series.dims[0], positions)).values


def blocks(series: xr.DataArray) -> Iterator[tuple[Array, Array]]:
    """The positions and values of each run of time steps, a few megabytes at a time."""
    for run in runs_of_steps(len(series), series.shape[1:]):
        positions = np.arange(run.start, run.stop)
        yield positions, read_steps(series, positions)


def spread_steps(
    series: xr.DataArray, most_cells: int | None, most_steps: int | None = None, fewest: int = 1
) -> Array:
    """The positions of all the steps, or of as many evenly spaced ones as the limits allow."""
    count = min(len(series), most_steps or len(series))
    if most_cells is not None:
        count = min(count, max(fewest, most_cells // math.prod(series.shape[1:])))
    return np.linspace(0, len(series) - 1, count).round().astype(np.intp)


def take(series: xr.DataArray, dim: Hashable, positions: Array) -> xr.DataArray:
    """Some positions along one axis. A series that is on disk stays there."""
    if is_sparse(series):
        return take_sparse(series, dim, positions)
    key = _as_slice(positions)
    if not isinstance(key, slice) and on_disk(series) and not series.chunks:
        series = deferred(series)
    return series.isel({dim: key})


def take_steps(series: xr.DataArray, positions: Array) -> xr.DataArray:
    return take(series, series.dims[0], positions)


def concatenated(series: xr.DataArray, later: xr.DataArray) -> xr.DataArray:
    """With later steps on the same labels after its own. A series on disk stays there."""
    time, count = series.dims[0], len(series)
    coords = {**later.coords, time: series.get_index(time).append(later.get_index(time))}
    if is_sparse(series):
        import sparse

        if np.isnan(later.data).any():
            raise InputError("A sparse series cannot hold missing cells. Fill them with zeros.")
        values = sparse.concatenate(
            [sparse.as_coo(each.compute().data) for each in (series, later)]
        )
        return xr.DataArray(values, coords, series.dims, series.name, series.attrs)
    added = read_steps(later, np.arange(len(later)))

    def read(positions: Array) -> Array:
        values, is_old = added[np.maximum(positions - count, 0)].astype(dtype), positions < count
        if is_old.any():
            values[is_old] = read_steps(series, positions[is_old])
        return values

    dtype = np.result_type(series.dtype, later.dtype)
    return derive_anew(series, series.dims, coords, dtype, read)


def deferred(series: xr.DataArray, guard: Guard = nullcontext) -> xr.DataArray:
    """The same series, read only where it is indexed and then inside `guard()`."""

    def read(key: tuple[Any, ...]) -> Array:
        with guard():
            return series.variable[key].values

    return series.copy(deep=False, data=lazy_array(read, series.shape, series.dtype))


def derive(template: xr.DataArray, dtype: Any, reader: Reader) -> xr.DataArray:
    """A series with the labels of `template` and values from `reader`, which is called now, or
    on demand if the template is on disk."""
    n_steps, *shape = template.shape

    def read(key: tuple[Any, ...]) -> Array:
        when, *where = key
        positions = np.atleast_1d(np.arange(n_steps)[when])

        def pick(values: Array) -> Array:
            for axis, index in reversed(list(enumerate(where, start=1))):
                values = values[(slice(None),) * axis + (index,)]
            return values

        out = np.empty((len(positions), *pick(np.empty((0, *shape))).shape[1:]), dtype)
        for run in runs_of_steps(len(positions), shape):
            out[run] = pick(reader(positions[run]))
        return out[0] if isinstance(when, int | np.integer) else out

    if on_disk(template):
        return template.copy(deep=False, data=lazy_array(read, template.shape, dtype))
    return template.copy(deep=False, data=read((slice(None),)))


def derive_anew(
    source: xr.DataArray,
    dims: Sequence[Hashable],
    coords: Mapping[Any, Any],
    dtype: Any,
    reader: Reader,
) -> xr.DataArray:
    """Likewise with other axes than those of `source`, whose attributes it keeps."""
    shape = tuple(len(coords[dim]) for dim in dims)
    blank = np.broadcast_to(np.zeros((), dtype), shape)
    values = lazy_array(blank.__getitem__, shape, dtype) if on_disk(source) else blank
    template = xr.DataArray(xr.Variable(dims, values), coords, name=source.name, attrs=source.attrs)
    return derive(template, dtype, reader)


def lazy_array(read: Callable[[tuple[Any, ...]], Array], shape: tuple[int, ...], dtype: Any) -> Any:
    """Values for xarray to read on demand. `read` takes one indexer for each axis."""
    # xarray's guide to new backends prescribes these classes, and it has no others.
    return indexing.LazilyIndexedArray(_Lazy(read, shape, dtype))


class _Lazy(BackendArray):
    def __init__(
        self, read: Callable[[tuple[Any, ...]], Array], shape: tuple[int, ...], dtype: Any
    ) -> None:
        self._read = read
        self.shape = shape
        self.dtype = np.dtype(dtype)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER, self._read
        )


def runs_of_steps(n_steps: int, shape: Sequence[int], cells: int | None = None) -> list[slice]:
    """Runs that hold a few megabytes of steps of this shape."""
    length = max(1, (cells or BLOCK_CELLS) // max(1, math.prod(shape)))
    return [slice(start, min(start + length, n_steps)) for start in range(0, n_steps, length)]


def _as_slice(positions: Array) -> slice | Array:
    """A slice where one will do, since it gives a view and not a copy."""
    if len(positions) and np.all(np.diff(positions) == 1):
        return slice(int(positions[0]), int(positions[-1]) + 1)
    return positions


def values_in_memory(series: xr.DataArray) -> Any:
    """The dense or sparse array, or None if the values are read on demand."""
    return series.data if is_loaded(series) or is_sparse(series) else None


def share_values(one: xr.DataArray, other: xr.DataArray) -> bool:
    """Whether both are the very same cells, under whatever labels."""
    return (one.shape, one.dtype, _origin(one)) == (other.shape, other.dtype, _origin(other))


def _origin(series: xr.DataArray) -> object:
    # xarray has no public way to a lazy array without loading it.
    values = series.data if is_loaded(series) else series.variable._data
    return values.__array_interface__ if isinstance(values, np.ndarray) else id(values)


def with_values(series: xr.DataArray, positions: Array, values: Array) -> xr.DataArray:
    """A second series with other values at n × (1 + K) positions, which are in C order."""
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
