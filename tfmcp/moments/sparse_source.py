"""A sparse series as a source: kernels see the non-zero cells of each run of time steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from operator import add
from typing import Any

import numpy as np

from tfmcp.errors import LargeStepError
from tfmcp.moments.sources import Kernel
from tfmcp.moments.threads import WORKERS, in_parallel
from tfmcp.moments.time_chunk import TimeChunk, ValueTransform, spans
from tfmcp.series import SMALL_STEP_CELLS, Array

# From this many non-zero cells on, threads pay for themselves.
LARGE_NONZEROS = 200_000
_FLOAT32_INTEGERS = 2**24


@dataclass(frozen=True)
class SparseChunk:
    """The non-zero cells of a run of time steps, in C order."""

    pointers: Array
    """(steps + 1,) int64: step t of the run has the cells from pointers[t] to pointers[t + 1]."""
    labels: tuple[Array, ...]
    """One contiguous int32 array for each mode: each cell's position along it."""
    values: Array
    """float32 where that changes no value, otherwise float64."""
    start: int
    dims: tuple[int, ...]

    @staticmethod
    def of(array: Any, start: int) -> "SparseChunk":
        """From a `sparse` array, whose positions it shares if they are int32."""
        array = array.asformat("coo")
        times, *labels = (np.ascontiguousarray(along, np.int32) for along in array.coords)
        pointers = np.searchsorted(times, np.arange(len(array) + 1, dtype=np.int32))
        values = _as_floats(array.data)
        return SparseChunk(pointers.astype(np.int64), tuple(labels), values, start, array.shape[1:])

    @staticmethod
    def of_dense(matrix: Array, dims: tuple[int, ...]) -> "SparseChunk":
        """From a whole series as T × d."""
        cells = [np.flatnonzero(step != 0) for step in matrix]
        values = np.concatenate([step[at] for step, at in zip(matrix, cells, strict=True)])
        labels = tuple(a.astype(np.int32) for a in np.unravel_index(np.concatenate(cells), dims))
        pointers = np.cumsum([0, *map(len, cells)], dtype=np.int64)
        return SparseChunk(pointers, labels, _as_floats(values), 0, dims)

    @property
    def n_steps(self) -> int:
        return len(self.pointers) - 1

    @property
    def shape(self) -> tuple[int, ...]:
        return self.n_steps, *self.dims

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in (self.pointers, *self.labels, self.values))

    @property
    def steps(self) -> slice:
        """Where the chunk lies in the whole series."""
        return slice(self.start, self.start + self.n_steps)

    def part(self, rows: slice) -> "SparseChunk":
        """A view of some of its steps."""
        pointers = self.pointers[rows.start : rows.stop + 1]
        run = slice(pointers[0], pointers[-1])
        labels = tuple(along[run] for along in self.labels)
        return SparseChunk(
            pointers - pointers[0], labels, self.values[run], self.start + rows.start, self.dims
        )

    def rows(self) -> Array:
        """Each cell's step within the chunk."""
        return np.repeat(np.arange(self.n_steps, dtype=np.int32), np.diff(self.pointers))

    def cells(self) -> Array:
        """Each cell's flat position within its step."""
        cells = np.zeros(len(self.values), np.int64)
        for along, size in zip(self.labels, self.dims, strict=True):
            cells *= size
            cells += along
        return cells

    def dense_chunks(self, transform: ValueTransform) -> Iterator[TimeChunk]:
        n_cells = math.prod(self.dims)
        for rows in spans(self.n_steps, max(1, SMALL_STEP_CELLS // n_cells)):
            part = self.part(rows)
            values = np.zeros((part.n_steps, n_cells), self.values.dtype)
            values[part.rows(), part.cells()] = part.values
            yield TimeChunk(values, part.start, transform)


class SparseSource:
    """`each_nonzero` and `total_nonzero` run kernels on a `SparseChunk`, wherever it is.

    Dense kernels run too, on a few steps at a time, provided that one step is small.
    """

    matrix: Array | None = None

    def __init__(self, array: Any) -> None:
        """From a `sparse` array, a Dask array of such, or one chunk that holds all the steps."""
        self.shape = tuple(array.shape)
        self.whole: SparseChunk | None = None
        """All of the series, unless it is on Dask."""
        if hasattr(array, "dask"):
            from tfmcp.moments.cluster import DaskSource

            self._cluster = DaskSource(array)
        else:
            self.whole = array if isinstance(array, SparseChunk) else SparseChunk.of(array, 0)

    @property
    def has_small_steps(self) -> bool:
        return math.prod(self.shape[1:]) <= SMALL_STEP_CELLS

    def each_nonzero(self, kernel: Kernel, *args: Any) -> list[Any]:
        """`kernel(sparse chunk, *args)` for every chunk, in time order."""
        if self.whole is None:
            return self._cluster.each_block(_on_block, kernel, *args)
        pointers = self.whole.pointers
        if pointers[-1] < LARGE_NONZEROS:
            return [kernel(self.whole, *args)]
        inner = np.searchsorted(pointers, pointers[-1] * np.arange(1, WORKERS) // WORKERS)
        edges = sorted({0, *inner.tolist(), self.whole.n_steps})
        chunks = [self.whole.part(slice(*edge)) for edge in pairwise(edges)]
        return list(in_parallel(lambda chunk: kernel(chunk, *args), chunks))

    def total_nonzero(self, kernel: Kernel, *args: Any) -> Any:
        """The sum of those results."""
        if self.whole is None:
            return self._cluster.total_of_blocks(_on_block, kernel, *args).compute()
        return reduce(add, self.each_nonzero(kernel, *args))

    def each(self, kernel: Kernel, transform: ValueTransform, *args: Any) -> list[Any]:
        self._check_small_steps()
        parts = self.each_nonzero(_each_dense, kernel, transform, *args)
        return [result for part in parts for result in part]

    def total(self, kernel: Kernel, transform: ValueTransform, *args: Any) -> Array:
        self._check_small_steps()
        return self.total_nonzero(_total_dense, kernel, transform, *args)

    def fetch(self, total: Array) -> Array:
        return total

    def _check_small_steps(self) -> None:
        if not self.has_small_steps:
            raise LargeStepError


def _as_floats(values: Array) -> Array:
    whole = values.dtype.kind != "f" and all(
        abs(int(extreme)) <= _FLOAT32_INTEGERS
        for extreme in (values.min(initial=0), values.max(initial=0))
    )
    dtype = np.float32 if whole or values.dtype == np.float32 else np.float64
    return np.ascontiguousarray(values, dtype)


def _on_block(block: Any, start: int, kernel: Kernel, *args: Any) -> Any:
    return kernel(SparseChunk.of(block, start), *args)


def _each_dense(
    chunk: SparseChunk, kernel: Kernel, transform: ValueTransform, *args: Any
) -> list[Any]:
    return [kernel(dense, *args) for dense in chunk.dense_chunks(transform)]


def _total_dense(chunk: SparseChunk, kernel: Kernel, transform: ValueTransform, *args: Any) -> Any:
    return reduce(add, (kernel(dense, *args) for dense in chunk.dense_chunks(transform)))
