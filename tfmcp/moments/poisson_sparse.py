"""A sparse series as Poisson CP reads it. Time and memory follow its non-zero cells.

The compiled loops take a `SparseChunk`, and a model that is transposed to L × r.
`starts` says where each mode's labels begin in it.
"""

import math
from collections.abc import Sequence

import numba
import numpy as np

from tfmcp.moments.compiled import compiled
from tfmcp.moments.poisson import Layout, SmallCounts, profile
from tfmcp.moments.sources import LARGE_CELLS, Kernel, Source
from tfmcp.moments.time_chunk import SparseChunk, spans
from tfmcp.series import Array

# A non-zero cell takes about as long as this many dense ones.
_DENSE_CELLS = 10
_MARGINS_AT_ONCE = 1_000_000
_TINY = 1e-300
_at = numba.uint64  # An unsigned index needs no test for wrapping round.


class SparseCounts:
    """In memory or on Dask, where only arrays of a model's size travel."""

    def __init__(self, source: Source, unit: float) -> None:
        self._source, self._unit = source, unit
        self.layout = Layout(source.shape)
        self.cost = _DENSE_CELLS * source.total(_stored)

    def allocated(self, model: Array) -> Array:
        return np.ascontiguousarray(self._summed(allocate, model.T, model.T.shape).T)

    def deviance(self, model: Array) -> float:
        """The empty cells add only their rates, and all rates add up to the steps' totals."""
        model, time = self.layout.normalised(model).T.copy(), self.layout.axes[0]
        model[time] *= self._unit
        stored = self._source.total(_log_ratios, self.layout.starts[1:], model)
        return max(2 * float(stored + model[time].sum()) / self._unit, 0)

    def step_margins(self, projection: Array | None) -> Array:
        return np.vstack([*self._source.each(_step_margins, projection, self._unit)])

    def merged(self, groups: Array) -> SmallCounts:
        return self.grouped([groups, *map(np.arange, self.layout.shape[1:])])

    def grouped(self, groups: Sequence[Array]) -> SmallCounts:
        """The series with the labels of each group summed, along time and every mode."""
        shape = [int(each.max()) + 1 for each in groups]
        offsets = np.concatenate([g * math.prod(shape[k + 1 :]) for k, g in enumerate(groups)])
        table = self._summed(tabulate, offsets, (math.prod(shape),))
        large = math.prod(self.layout.shape) >= LARGE_CELLS and 1e-4 < table.max() < 1e12
        return SmallCounts(table.astype(np.float32 if large else np.float64).reshape(shape))

    def partners(self, features: Array) -> Array:
        """L × n: for each label, the features of all labels of its counts, summed."""
        return self._summed(partner_sums, features, features.shape)

    def _summed(self, loop: Kernel, given: Array, shape: tuple[int, ...]) -> Array:
        starts, given = self.layout.starts[1:], np.array(given, order="C")
        return self._source.total(_filled, loop, shape, starts, given) / self._unit


def _filled(chunk: SparseChunk, loop: Kernel, shape: tuple[int, ...], *args: Array) -> Array:
    """The loop gets its result and a spare row. Making them itself, it compiles far slower."""
    loop(chunk, *args, out := np.zeros(shape), np.empty(shape[1:] or 0))
    return out


def _log_ratios(chunk: SparseChunk, starts: Array, model: Array) -> float:
    return allocate(chunk, starts, model, model[:0], np.empty(model.shape[1]))


def _stored(chunk: SparseChunk) -> int:
    return len(chunk.values)


def _step_margins(chunk: SparseChunk, projection: Array | None, unit: float) -> Array:
    found = []
    for rows in spans(chunk.n_steps, max(1, _MARGINS_AT_ONCE // sum(chunk.dims))):
        part = chunk.part(rows)
        steps = part.rows()
        margins = [
            np.bincount(steps * size + along, part.values, part.n_steps * size).reshape(-1, size)
            for along, size in zip(part.labels, chunk.dims, strict=True)
        ]
        found.append(profile(np.hstack(margins) / unit, projection))
    return np.vstack(found)


@compiled
def allocate(chunk: SparseChunk, starts: Array, model: Array, out: Array, rates: Array) -> float:
    """Each count, shared among the patterns in proportion to their rates, and summed by label.

    Given an empty `out`, it returns Σ (x log(x / m) − x) instead. Each loop takes time to compile.
    """
    pointers, labels, values, first_step, _ = chunk
    r, logs = model.shape[1], 0.0
    for step in range(len(pointers) - 1):
        time = _at(first_step + step)
        for cell in range(pointers[step], pointers[step + 1]):
            total = _TINY
            for i in range(r):
                rate = model[time, i]
                for k in range(len(labels)):
                    rate *= model[_at(starts[k] + labels[k][_at(cell)]), i]
                rates[i] = rate
                total += rate
            ratio = values[_at(cell)] / total
            if not len(out):
                logs += values[_at(cell)] * (np.log(ratio) - 1) if ratio > 0 else 0
                continue
            for k in range(len(labels)):
                row = _at(starts[k] + labels[k][_at(cell)])
                for i in range(r):
                    out[row, i] += ratio * rates[i]
            for i in range(r):
                out[time, i] += ratio * rates[i]
    return logs


@compiled
def partner_sums(
    chunk: SparseChunk, starts: Array, features: Array, out: Array, sums: Array
) -> None:
    """Summed by label: each cell's count times the sum of all its labels' features."""
    pointers, labels, values, first_step, _ = chunk
    n = features.shape[1]
    for step in range(len(pointers) - 1):
        time = _at(first_step + step)
        for cell in range(pointers[step], pointers[step + 1]):
            value = values[_at(cell)]
            for i in range(n):
                total = features[time, i]
                for k in range(len(labels)):
                    total += features[_at(starts[k] + labels[k][_at(cell)]), i]
                sums[i] = value * total
            for k in range(len(labels)):
                row = _at(starts[k] + labels[k][_at(cell)])
                for i in range(n):
                    out[row, i] += sums[i]
            for i in range(n):
                out[time, i] += sums[i]


@compiled
def tabulate(chunk: SparseChunk, starts: Array, offsets: Array, table: Array, _row: Array) -> None:
    """A flat table that has each count at the sum of its labels' `offsets`."""
    pointers, labels, values, first_step, _ = chunk
    for step in range(len(pointers) - 1):
        for cell in range(pointers[step], pointers[step + 1]):
            at = offsets[first_step + step]
            for k in range(len(labels)):
                at += offsets[starts[k] + labels[k][cell]]
            table[at] += values[cell]
