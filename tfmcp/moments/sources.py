"""Where a series is kept, and how a kernel reaches each time chunk of it."""

import math
import os
import shutil
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from tfmcp.moments.threads import WORKERS, in_parallel
from tfmcp.moments.time_chunk import SparseChunk, TimeChunk, spans
from tfmcp.series import Array

Kernel: TypeAlias = Callable[..., Any]

# From here on, threads and the sketch of the autocovariance pay for themselves.
LARGE_CELLS = 2_000_000
# From this many non-zero cells on, threads do.
LARGE_NONZEROS = 200_000
_CHUNK_BYTES = 64 << 20
# A fit must leave room on the disk for everything else.
_SHARE_OF_FREE_SPACE = 0.5


class Source(ABC):
    """Its time chunks are `TimeChunk`s, or `SparseChunk`s if it is sparse."""

    shape: tuple[int, ...]
    is_sparse = False
    matrix: Array | None = None
    """A dense series as T × d, if all of it can be addressed at once."""
    whole: SparseChunk | None = None
    """All of a sparse series, unless it is on Dask."""

    @abstractmethod
    def each(self, kernel: Kernel, *args: Any) -> Iterable[Any]:
        """`kernel(time chunk, *args)` for every time chunk, in time order."""

    def total(self, kernel: Kernel, *args: Any) -> Any:
        """The sum of those results."""
        results = iter(self.each(kernel, *args))
        total = next(results)
        for result in results:
            total += result
            del result  # or it outlives the wait for the next one
        return total

    def total_to_pass_on(self, kernel: Kernel, *args: Any) -> Any:
        """`total` as an argument for another kernel. A cluster keeps it where it is."""
        return self.total(kernel, *args)


class SparseSource(Source):
    """A sparse series in memory."""

    is_sparse = True
    whole: SparseChunk

    def __init__(self, whole: SparseChunk) -> None:
        self.shape, self.whole = (whole.n_steps, *whole.dims), whole

    def each(self, kernel: Kernel, *args: Any) -> Iterable[Any]:
        pointers = self.whole.pointers
        if pointers[-1] < LARGE_NONZEROS:
            return [kernel(self.whole, *args)]
        inner = np.searchsorted(pointers, pointers[-1] * np.arange(1, WORKERS) // WORKERS)
        edges = sorted({0, *inner.tolist(), self.whole.n_steps})
        chunks = [self.whole.part(slice(*edge)) for edge in pairwise(edges)]
        return in_parallel(lambda chunk: kernel(chunk, *args), chunks)


class LocalSource(Source):
    """An array in memory or memory-mapped, or a file that xarray reads on demand."""

    def __init__(self, values: Array | xr.Variable, *, read_often: bool = False) -> None:
        self.shape = tuple(values.shape)
        self._values = values
        n_steps, n_cells = self.shape[0], math.prod(self.shape[1:])
        self._is_large = n_steps * n_cells >= LARGE_CELLS
        self.matrix = _as_matrix(values)
        if self.matrix is None and read_often:
            runs = spans(n_steps, steps_per_read(values, n_cells))
            self.matrix = unpacked(self._read, runs, (n_steps, n_cells), values.dtype)
        if self.matrix is not None:
            size = math.ceil(n_steps / WORKERS) if self._is_large else n_steps
        else:
            size = steps_per_read(values, n_cells)
        self._spans = spans(n_steps, size)

    def each(self, kernel: Kernel, *args: Any) -> Iterable[Any]:
        def run(steps: slice) -> Any:
            return kernel(TimeChunk(self._read(steps), steps.start), *args)

        return in_parallel(run, self._spans) if self._is_large else map(run, self._spans)

    def _read(self, steps: slice) -> Array:
        if self.matrix is not None:
            return self.matrix[steps]
        return np.ascontiguousarray(self._values[steps]).reshape(steps.stop - steps.start, -1)


def _as_matrix(values: Array | xr.Variable) -> Array | None:
    if not isinstance(values, np.ndarray):
        return None
    if not values[0].flags.c_contiguous or values.strides[0] <= 0:
        if _is_mapped(values):
            return None
        values = np.ascontiguousarray(values)  # once, in the stored type, not on every pass
    return np.asarray(values).reshape(len(values), -1)


def _is_mapped(values: Any) -> bool:
    while values is not None and not isinstance(values, np.memmap):
        values = getattr(values, "base", None)
    return values is not None


def steps_per_read(values: Array | xr.Variable, n_cells: int) -> int:
    """The steps of a time chunk, in whole chunks of the file so that none is unpacked twice."""
    steps = max(1, _CHUNK_BYTES // (n_cells * values.dtype.itemsize))
    encoding = getattr(values, "encoding", {})
    chunk = (encoding.get("chunks") or encoding.get("chunksizes") or (1,))[0]
    return steps // chunk * chunk or steps


def unpacked(
    read: Callable[[slice], Array], runs: list[slice], shape: tuple[int, int], dtype: np.dtype
) -> Array | None:
    """All of `read` as one matrix, mapped from a temporary file. None if there is no room.

    The file has no name, so it goes with the matrix even if the process is killed.
    """
    if len(runs) == 1:
        return read(runs[0])
    if os.environ.get("TFMCP_SCRATCH", "").lower() in ("0", "off"):
        return None
    try:
        free = shutil.disk_usage(tempfile.gettempdir()).free
        if math.prod(shape) * dtype.itemsize > _SHARE_OF_FREE_SPACE * free:
            return None
        with tempfile.TemporaryFile() as file:
            # Written and not mapped for writing, since a full disk would then kill the process.
            for values in in_parallel(read, runs):
                file.write(values.astype(dtype, copy=False).data)
                del values
            file.flush()
            return np.asarray(np.memmap(file, dtype, "r", shape=shape))
    except OSError:
        return None  # A fault of the series' own file shows again on the next read.
