"""A run of time steps as stored, dense or sparse, and its cache-sized tiles of working numbers."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tfmcp.series import SMALL_STEP_CELLS, Array

# Half of a typical L2 cache: a converted tile is multiplied before it is evicted.
TILE_BYTES = 1 << 20
_TILE_STEPS = 256
# Half of a typical L3 cache.
_WHOLE_BYTES = 16 << 20
_ALL = slice(None)
_FLOAT32_INTEGERS = 2**24


@dataclass(frozen=True)
class ValueTransform:
    """How stored values become working numbers: (value / unit − offset), with gaps filled."""

    dtype: type[np.floating] = np.float64
    unit: float = 1.0
    offset: Array | None = None
    """(d,), in working units."""
    fill: tuple[Array, Array] | None = None
    """T × n scores and n × d patterns, whose product stands in for NaN."""
    held: Array | None = None
    """(d,): a fixed value for the gaps of each cell, or NaN where they follow the fill."""

    def is_identity_for(self, values: Array) -> bool:
        unchanged = self.unit == 1 and self.offset is None and self.fill is None
        return unchanged and values.dtype == self.dtype


AS_STORED = ValueTransform()


@dataclass(frozen=True)
class TimeChunk:
    values: Array
    """steps × d, in the stored type."""
    start: int
    transform: ValueTransform = AS_STORED

    @staticmethod
    def of(array: Array, start: int) -> "TimeChunk":
        return TimeChunk(np.ascontiguousarray(array).reshape(len(array), -1), start)

    def dense_chunks(self, transform: ValueTransform) -> Iterator["TimeChunk"]:
        yield TimeChunk(self.values, self.start, transform)

    @property
    def steps(self) -> slice:
        """Where the time chunk lies in the whole series."""
        return slice(self.start, self.start + len(self.values))

    def tile(self, rows: slice, columns: slice | Array = _ALL) -> Array:
        """Working numbers. They may be a view of the user's data, so never write to them."""
        stored, transform = self.values[rows, columns], self.transform
        if transform.is_identity_for(stored):
            return stored
        tile = stored
        if transform.unit != 1:
            tile = np.divide(tile, transform.unit, dtype=np.float64)
        if transform.offset is not None:
            # Subtract before rounding to float32, which would lose small changes on a large mean.
            tile = tile - transform.offset[columns]
        tile = tile.astype(transform.dtype, copy=tile is stored)
        if transform.fill is not None:
            scores, patterns = transform.fill
            fill = scores[self.steps][rows] @ patterns[:, columns]
            if (held := transform.held) is not None:
                np.copyto(fill, held[columns], where=~np.isnan(held[columns]))
            np.copyto(tile, fill, where=np.isnan(tile))
        return tile

    def whole_steps(self, spread: float = 1.0) -> Iterator[tuple[slice, Array]]:
        """Tiles of complete time steps; for work that takes `spread` times a tile's size."""
        count = max(1, int(self._tile_cells / spread / self.values.shape[1]))
        for rows in spans(len(self.values), count):
            yield rows, self.tile(rows)

    def rectangles(self) -> Iterator[tuple[slice, slice, Array]]:
        """Tiles of many steps by some cells, the shape that suits a matrix product."""
        n_steps, n_cells = self.values.shape
        for columns in spans(n_cells, self._tile_cells // min(n_steps, _TILE_STEPS)):
            for rows in spans(n_steps, _TILE_STEPS):
                yield rows, columns, self.tile(rows, columns)

    def operands(self) -> Iterable[tuple[slice, slice, Array]]:
        """`rectangles` for a bare product, which reads few working numbers fastest as one."""
        return [(_ALL, _ALL, self.values)] if self.is_ready else self.rectangles()

    @property
    def is_ready(self) -> bool:
        """Whether the values are working numbers already, and few enough to stay in the cache."""
        return self.values.nbytes <= _WHOLE_BYTES and self.transform.is_identity_for(self.values)

    @property
    def _tile_cells(self) -> int:
        return TILE_BYTES // np.dtype(self.transform.dtype).itemsize


class SparseChunk(NamedTuple):
    """The non-zero cells of a run of time steps, in C order. Compiled loops take it as it is."""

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
        return np.ravel_multi_index(self.labels, self.dims)

    def dense_chunks(self, transform: ValueTransform) -> Iterator[TimeChunk]:
        n_cells = math.prod(self.dims)
        for rows in spans(self.n_steps, max(1, SMALL_STEP_CELLS // n_cells)):
            part = self.part(rows)
            values = np.zeros((part.n_steps, n_cells), self.values.dtype)
            values[part.rows(), part.cells()] = part.values
            yield TimeChunk(values, part.start, transform)


def _as_floats(values: Array) -> Array:
    whole = values.dtype.kind != "f" and all(
        abs(int(extreme)) <= _FLOAT32_INTEGERS
        for extreme in (values.min(initial=0), values.max(initial=0))
    )
    dtype = np.float32 if whole or values.dtype == np.float32 else np.float64
    return np.ascontiguousarray(values, dtype)


def spans(length: int, size: int) -> list[slice]:
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]
