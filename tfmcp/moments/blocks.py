"""Products with the T × d data matrix X, block by block. Everything else is built on these."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any, ClassVar

import numpy as np

from tfmcp.errors import LargeStepError
from tfmcp.moments import kernels
from tfmcp.moments.algebra import in_bases
from tfmcp.moments.sources import LARGE_CELLS, Kernel, LocalSource, Source
from tfmcp.moments.threads import WORKERS, in_parallel
from tfmcp.moments.time_chunk import AS_STORED, SparseChunk, TimeChunk, ValueTransform, spans
from tfmcp.series import SMALL_STEP_CELLS, Array

_GRAM_TILE_CELLS = 2048
_GRAM_BATCH = 32
# Forming X Xᵀ costs about T / 20 passes, and a Krylov run without it about 30.
_GRAM_STEPS = 600


@dataclass(frozen=True)
class Blocks:
    """A source and a way to read it. Results over time are float64, whatever the reading."""

    source: Source
    transform: ValueTransform = AS_STORED
    is_sparse: ClassVar[bool] = False

    @property
    def n_steps(self) -> int:
        return self.source.shape[0]

    @property
    def dims(self) -> tuple[int, ...]:
        return self.source.shape[1:]

    @property
    def n_cells(self) -> int:
        return math.prod(self.dims)

    @property
    def has_small_steps(self) -> bool:
        """Whether a step can be spelt out cell by cell, as that of a dense series always is."""
        return not self.source.is_sparse or self.n_cells <= SMALL_STEP_CELLS

    @property
    def is_large(self) -> bool:
        return self.n_steps * self.n_cells >= LARGE_CELLS

    @property
    def prefers_gram(self) -> bool:
        """Whether forming X Xᵀ once is cheaper than the products with it that a spectrum takes."""
        short_and_wide = self.n_steps <= min(_GRAM_STEPS, self.n_cells / 8)
        return short_and_wide and self.source.matrix is not None

    @property
    def eps(self) -> float:
        return float(np.finfo(self.transform.dtype).eps)

    def read_as(self, **changes: Any) -> "Blocks":
        return Blocks(self.source, replace(self.transform, **changes))

    def converted(self) -> "Blocks":
        """A small series, copied to the working type once and not on every pass."""
        matrix, how = self.source.matrix, self.transform
        # A unit and an offset must be applied before the values are rounded.
        is_plain = how.unit == 1 and how.offset is None
        if matrix is None or matrix.dtype == how.dtype or self.is_large or not is_plain:
            return self
        return Blocks(LocalSource(self._working(matrix).reshape(self.source.shape)), how)

    def filled_with(self, scores: Array, patterns: Array) -> "Blocks":
        """The series with `scores @ patterns` (T × n by n × d) where it is missing."""
        return self.read_as(fill=(self._working(scores), self._working(patterns)))

    def each(self, kernel: Kernel, *args: Any) -> list[Any]:
        """`kernel(dense time chunk, *args)` for every time chunk, in time order."""
        parts = self._dense_source.each(_each_dense, kernel, self.transform, *args)
        return [result for part in parts for result in part]

    def total(self, kernel: Kernel, *args: Any) -> Any:
        """The sum of those results."""
        return self._dense_source.total(_total_dense, kernel, self.transform, *args)

    def project(self, vectors: Array) -> Array:
        """X Vᵀ: T × n, for n × d vectors."""
        return np.concatenate(self.each(kernels.project, self._working(vectors)))

    def combine(self, weights: Array) -> Array:
        """Wᵀ X: n × d in the working type, for T × n weights."""
        return self.total(kernels.combine, self._working(weights.T))

    def tensors(self, weights: Array) -> Any:
        """`combine` as n × d_1 × … × d_K, or as `SparseTensors` where that would be too large."""
        return self.combine(weights).reshape(-1, *self.dims)

    def gram_times(self, weights: Array) -> Array:
        """X Xᵀ W: T × n. On a cluster, the n × d product in the middle stays there."""
        vectors = self._dense_source.total_to_pass_on(
            _total_dense, kernels.combine, self.transform, self._working(weights.T)
        )
        return np.concatenate(self.each(kernels.project, vectors))

    def gram(self) -> Array:
        """X Xᵀ: T × T."""
        matrix = self.source.matrix
        if matrix is None:
            identity = np.eye(self.n_steps)
            batches = spans(self.n_steps, _GRAM_BATCH)
            gram = np.hstack([self.gram_times(identity[:, batch]) for batch in batches])
            return (gram + gram.T) / 2
        chunk = TimeChunk(matrix, 0, self.transform)

        def gram_of(tiles: list[slice]) -> Array:
            gram = np.zeros((self.n_steps, self.n_steps))
            for columns in tiles:
                tile = chunk.tile(slice(None), columns)
                gram += tile @ tile.T
            return gram

        tiles = spans(self.n_cells, _GRAM_TILE_CELLS)
        if not self.is_large:
            return gram_of(tiles)
        return np.sum(list(in_parallel(gram_of, [tiles[i::WORKERS] for i in range(WORKERS)])), 0)

    def contract(self, directions: Sequence[Array], keep: slice) -> Array:
        """n × T × (cells of the modes in `keep`), in the working type, for d_k × n directions."""
        parts = self.each(kernels.contract, directions, keep)
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def scores(self, directions: Sequence[Array]) -> Array:
        """T × n: every mode multiplied by its direction i."""
        fibres = self.contract(directions, slice(0, 1)).astype(np.float64)
        return (fibres @ directions[0].T[:, :, None])[..., 0].T

    def in_bases(self, bases: Sequence[Array | None]) -> Array:
        """Every step in the coordinates of each mode's basis. One mode may have none."""
        return self.per_step(lambda tensors, _: in_bases(tensors, bases))

    def per_step(self, work: Callable[[Array, slice], Array]) -> Array:
        """`work(tensors, steps)` on runs of time steps, joined along the first axis."""
        return np.concatenate(self.each(kernels.per_step, self.dims, work))

    def summed(self, work: Callable[[Array, slice], Array]) -> Array:
        """The sum of `work(tensors, steps)` over runs of time steps."""
        return self.total(kernels.summed, self.dims, work)

    @property
    def _dense_source(self) -> Source:
        if not self.has_small_steps:
            raise LargeStepError
        return self.source

    def _working(self, array: Array) -> Array:
        return np.ascontiguousarray(array, dtype=self.transform.dtype)


def _each_dense(
    chunk: TimeChunk | SparseChunk, kernel: Kernel, transform: ValueTransform, *args: Any
) -> list[Any]:
    return [kernel(dense, *args) for dense in chunk.dense_chunks(transform)]


def _total_dense(
    chunk: TimeChunk | SparseChunk, kernel: Kernel, transform: ValueTransform, *args: Any
) -> Any:
    return reduce(add, (kernel(dense, *args) for dense in chunk.dense_chunks(transform)))
