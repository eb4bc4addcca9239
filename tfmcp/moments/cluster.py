"""A Dask array as a source: kernels go to the chunks, and only their results travel."""

from functools import reduce
from operator import add
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from tfmcp.moments.sources import Kernel, steps_per_read
from tfmcp.moments.time_chunk import TimeChunk, ValueTransform
from tfmcp.series import Array

_FAN_IN = 4
# A chunk sends back a few arrays of one time step's size, so long chunks keep the traffic low.
_READS_PER_CHUNK = 5


def in_chunks(series: xr.DataArray) -> xr.DataArray:
    """A lazily read series as a Dask one, so that each worker reads its own time steps."""
    steps = _READS_PER_CHUNK * steps_per_read(series.variable, series[0].size)
    return series.chunk({series.dims[0]: steps})


class DaskSource:
    """Runs on the current Dask client, or on Dask's threads when there is none."""

    matrix: Array | None = None

    def __init__(self, array: Any) -> None:
        self.shape = tuple(array.shape)
        if any(count > 1 for count in array.numblocks[1:]):
            # Dask sizes chunks by their cells, which says nothing of sparse ones.
            steps = "auto" if isinstance(array._meta, np.ndarray) else array.chunks[0]
            array = array.rechunk((steps, *self.shape[1:]))
        self._array = array

    def each(self, kernel: Kernel, transform: ValueTransform, *args: Any) -> list[Any]:
        return self.each_block(_on_dense_block, kernel, transform, *args)

    def total(self, kernel: Kernel, transform: ValueTransform, *args: Any) -> Delayed:
        return self.total_of_blocks(_on_dense_block, kernel, transform, *args)

    def fetch(self, total: Delayed) -> Array:
        return total.compute()

    def each_block(self, work: Kernel, *args: Any) -> list[Any]:
        """`work(block, its first step, *args)` for every chunk as Dask holds it, in time order."""
        return list(dask.compute(*self._tasks(work, args)))

    def total_of_blocks(self, work: Kernel, *args: Any) -> Delayed:
        parts = self._tasks(work, args)
        while len(parts) > 1:
            groups = [parts[at : at + _FAN_IN] for at in range(0, len(parts), _FAN_IN)]
            parts = [dask.delayed(reduce)(add, group) for group in groups]
        return parts[0]

    def _tasks(self, work: Kernel, args: tuple[Any, ...]) -> list[Delayed]:
        # One graph node per argument, so that each is sent once and not once per chunk.
        shared = [
            value if isinstance(value, Delayed) else dask.delayed(value, traverse=False)
            for value in args
        ]
        # Dask fuses a blockwise kernel with the read before it. As two tasks, they could run on
        # two workers, and the chunk would travel between them.
        results = da.map_blocks(
            _run_kernel, self._array, work, *shared, meta=np.empty((0,) * len(self.shape), object)
        )
        tasks = zip(results.to_delayed().ravel(), self._array.chunks[0], strict=True)
        return [task for task, length in tasks if length]


def _run_kernel(block: Any, work: Kernel, *args: Any, block_info: Any) -> Any:
    return work(block, block_info[0]["array-location"][0][0], *args)


def _on_dense_block(
    block: Array, start: int, kernel: Kernel, transform: ValueTransform, *args: Any
) -> Any:
    return kernel(
        TimeChunk(np.ascontiguousarray(block).reshape(len(block), -1), start, transform), *args
    )
