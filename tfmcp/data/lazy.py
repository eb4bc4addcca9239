"""Work on a series block by block, so that one on disk never has to fit in memory."""

import math
import mmap
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from tfmcp.series import Array

BLOCK_CELLS = 2_000_000

Reader = Callable[[Array], Array]
"""From positions on the time axis to the values of those steps."""


def on_disk(series: xr.DataArray) -> bool:
    """Whether the values are memory-mapped, lazily read or held by Dask."""
    if not series.variable._in_memory:
        return True
    owner = series.data
    while isinstance(owner, np.ndarray):
        owner = owner.base
    return isinstance(owner, mmap.mmap)


def read_steps(series: xr.DataArray, positions: Array) -> Array:
    """The values at some time steps. They may be a view, so do not write to them."""
    return series.variable[_as_slice(positions)].values


def blocks(series: xr.DataArray) -> Iterator[tuple[Array, Array]]:
    """The positions and values of each run of time steps, a few megabytes at a time."""
    for positions in _runs(len(series), series.shape[1:]):
        yield positions, read_steps(series, positions)


def take_steps(series: xr.DataArray, positions: Array) -> xr.DataArray:
    """Some time steps of a series. One that is on disk stays there."""
    key = _as_slice(positions)
    if isinstance(key, slice) or series.chunks or not on_disk(series):
        return series[key]
    return derive(
        hollow(series)[positions], lambda at: read_steps(series, positions[at]), lazily=True
    )


def hollow(series: xr.DataArray, dtype: Any = None) -> xr.DataArray:
    """The shape, labels and attributes of a series, with no values to copy when it is indexed."""
    zero = np.zeros((), series.dtype if dtype is None else dtype)
    shape = series.shape[1:]
    return derive(
        series.copy(deep=False, data=np.broadcast_to(zero, series.shape)),
        lambda at: np.broadcast_to(zero, (len(at), *shape)),
        lazily=True,
    )


def derive(template: xr.DataArray, read: Reader, *, lazily: bool) -> xr.DataArray:
    """A series with the labels and dtype of `template`, whose values come from `read`."""
    steps = _Steps(read, template.shape, template.dtype)
    data = indexing.LazilyIndexedArray(steps) if lazily else steps.read((slice(None),))
    return template.copy(deep=False, data=data)


class _Steps(BackendArray):
    def __init__(self, read: Reader, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        self._read = read
        self.shape = shape
        self.dtype = dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER, self.read
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Steps":
        return self

    def read(self, key: tuple[Any, ...]) -> Array:
        when, *where = key
        positions = np.atleast_1d(np.arange(self.shape[0])[when])

        def pick(values: Array) -> Array:
            for axis, index in reversed(list(enumerate(where, start=1))):
                values = values[(slice(None),) * axis + (index,)]
            return values

        shape = pick(np.empty((0, *self.shape[1:]))).shape[1:]
        out = np.empty((len(positions), *shape), self.dtype)
        for run in _runs(len(positions), self.shape[1:]):
            out[run[0] : run[-1] + 1] = pick(self._read(positions[run]))
        return out[0] if isinstance(when, int | np.integer) else out


def _runs(n_steps: int, shape: tuple[int, ...]) -> Iterator[Array]:
    length = max(1, BLOCK_CELLS // max(1, math.prod(shape)))
    for start in range(0, n_steps, length):
        yield np.arange(start, min(start + length, n_steps))


def _as_slice(positions: Array) -> slice | Array:
    """A slice where one will do, since it gives a view and not a copy."""
    if len(positions) and np.all(np.diff(positions) == 1):
        return slice(int(positions[0]), int(positions[-1]) + 1)
    return positions
