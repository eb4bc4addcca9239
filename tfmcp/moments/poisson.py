"""A non-negative series as Poisson CP reads it: counts shared out among patterns, and margins.

Time is one more axis here. A *model* is an r × L array: for each pattern its total in every time
step, and then its shares of each mode's labels. `Layout` says where each axis lies in it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Protocol

import numpy as np

from tfmcp.moments.algebra import khatri_rao
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.time_chunk import SparseChunk, TimeChunk, ValueTransform, spans
from tfmcp.series import Array

# The kernel's rows are best at least this long.
_ROW_CELLS = 300
# The ratios of this many cells stay in the cache between their three products.
_RUN_CELLS, _RUN_ROWS = 120_000, 16
# Keeps 0 / 0 out of the cells of an empty label. Two of these multiply to a normal float32.
_LEAST_FACTOR = 1e-18


@dataclass(frozen=True)
class Layout:
    shape: tuple[int, ...]
    """Of the series, time first."""

    @cached_property
    def starts(self) -> Array:
        return np.cumsum([0, *self.shape[:-1]])

    @cached_property
    def axes(self) -> list[slice]:
        return [slice(at, at + n) for at, n in zip(self.starts.tolist(), self.shape, strict=True)]

    def sums(self, model: Array) -> Array:
        """Each axis's sum, repeated for each of its labels."""
        return np.add.reduceat(model, self.starts, axis=-1).repeat(self.shape, axis=-1)

    def normalised(self, model: Array) -> Array:
        """With shares that add up to one. The totals of the time steps are left as they are."""
        sums = self.sums(model)
        sums[..., self.axes[0]] = 1
        return model / np.maximum(sums, 1e-300)

    def join(self, scores: Array, shares: Sequence[Array]) -> Array:
        return np.ascontiguousarray(np.vstack([scores, *shares]).T)

    def split(self, model: Array) -> tuple[Array, tuple[Array, ...]]:
        """T × r totals, and d_k × r shares."""
        scores, *shares = (model[:, axis].T for axis in self.axes)
        return scores, tuple(shares)


class Counts(Protocol):
    """All that the Poisson estimator asks of a series, dense or sparse. Units are working units."""

    @property
    def layout(self) -> Layout: ...

    @property
    def cost(self) -> int:
        """The work of one read, in dense cells."""

    def allocated(self, model: Array) -> Array:
        """r × L: every count shared among the patterns in proportion to their rates in its cell,
        and summed by label. A missing cell counts as the model's value."""

    def deviance(self, model: Array) -> float:
        """2 Σ (x log(x / m) − x + m) over the observed cells."""

    def step_margins(self, projection: Array | None) -> Array:
        """Each step's total, and then its `profile` of totals by label."""

    def merged(self, groups: Array) -> "SmallCounts":
        """The series with the time steps of each group summed."""


def profile(margins: Array, projection: Array | None) -> Array:
    """Roots of shares, between which Euclidean distance is Hellinger's. The total comes first."""
    totals = margins.sum(axis=1, keepdims=True)
    roots = np.sqrt(margins / np.where(totals > 0, totals, 1))
    return np.hstack([totals, roots if projection is None else roots @ projection])


class Cells:
    """A dense series as a matrix, whose rows run over time and the first modes."""

    def __init__(self, layout: Layout) -> None:
        shape = layout.shape
        long = [k for k in range(1, len(shape)) if math.prod(shape[k:]) >= _ROW_CELLS]
        split = max(long, default=1)
        self.rows_per_step = math.prod(shape[1:split])
        self._step = self._index((1, *shape[1:split]), layout.starts[:split])
        self.columns = self._index(shape[split:], layout.starts[split:])

    @staticmethod
    def _index(shape: Sequence[int], starts: Array) -> Array:
        return np.ascontiguousarray(np.indices(shape).reshape(len(shape), -1).T + starts, np.uint32)

    def rows(self, steps: slice) -> Array:
        index = np.tile(self._step, (steps.stop - steps.start, 1))
        index[:, 0] = np.repeat(np.arange(steps.start, steps.stop), self.rows_per_step)
        return index

    def allocated(self, chunk: TimeChunk, model: Array) -> Array:
        from tfmcp.moments import poisson_kernels as kernels

        r, width = -(-len(model) // kernels.GROUP) * kernels.GROUP, len(self.columns)
        dtype = chunk.transform.dtype
        columns: Array = np.zeros((r, -(-width // kernels.RUN) * kernels.RUN), dtype)
        kernels.products(model, self.columns, columns)
        by_column, result = np.zeros(columns.shape), np.zeros(model.shape)
        for steps, tile in chunk.whole_steps():
            index = self.rows(slice(chunk.start + steps.start, chunk.start + steps.stop))
            rows: Array = np.zeros((r, len(index)), dtype)
            by_row = np.zeros(rows.shape)
            kernels.products(model, index, rows)
            values = np.ascontiguousarray(tile).reshape(-1, width)
            values.flags.writeable = False  # or numba compiles once for each kind
            kernels.ratio_products(values, rows, columns, by_row, by_column)
            kernels.add_margins(rows, by_row, index, result)
        kernels.add_margins(columns, by_column, self.columns, result)
        return result


class DenseCounts:
    """A series in memory, on disk or on Dask. If `blocks` has a fill, the margins use it."""

    def __init__(self, blocks: Blocks) -> None:
        self._filled, self._blocks = blocks, blocks.read_as(fill=None)
        self.layout = Layout((blocks.n_steps, *blocks.dims))
        self.cost = blocks.n_steps * blocks.n_cells
        self._cells = Cells(self.layout)
        self._small = None
        if not blocks.is_large and blocks.source.matrix is not None:
            self._small = SmallCounts(self._blocks.per_step(lambda x, _: x))

    def allocated(self, model: Array) -> Array:
        if self._small:
            return self._small.allocated(model)
        return self._blocks.total(self._cells.allocated, model)

    def deviance(self, model: Array) -> float:
        return float(self._blocks.total(_deviance, *self.layout.split(model)))

    def step_margins(self, projection: Array | None) -> Array:
        return self._filled.per_step(lambda x, _: profile(np.hstack(margins(x)), projection))

    def merged(self, groups: Array) -> "SmallCounts":
        sums = self._filled.combine(np.eye(groups.max() + 1)[groups])
        return SmallCounts(sums.reshape(-1, *self._blocks.dims), self._blocks.is_large)


class SmallCounts:
    """A small tensor in memory, such as sums of time steps. Matrix products read it, unless
    the compiled loops, which are a third faster, are needed for the whole series anyway."""

    def __init__(self, values: Array, compiled: bool = False) -> None:
        self._cells = Cells(Layout(values.shape)) if compiled else None
        self.values, self.layout, self.cost = values, Layout(values.shape), values.size
        rows = np.cumprod(values.shape[:-1])
        self._row_axes = int(np.argmin(rows + values.size / rows)) + 1
        self._matrix = values.reshape(rows[self._row_axes - 1], -1)
        self._gaps = gaps if (gaps := np.isnan(self._matrix)).any() else None

    def allocated(self, model: Array) -> Array:
        """Also for a stack of models, which share the overhead."""
        if cells := self._cells:
            reading = ValueTransform(self.values.dtype.type)
            chunk = TimeChunk(self.values.reshape(len(self.values), -1), 0, reading)
            stack = model.reshape(-1, *model.shape[-2:])
            return np.reshape([cells.allocated(chunk, each) for each in stack], model.shape)
        rows, columns = self._unfolded(model)
        by_row, by_column = np.empty_like(rows), np.zeros_like(columns)
        runs = spans(len(self._matrix), max(_RUN_CELLS // columns.shape[-1], _RUN_ROWS))
        for i, run in product(np.ndindex(model.shape[:-2]), runs):
            ratios = rows[i][:, run].T @ columns[i]
            np.divide(self._matrix[run], ratios, out=ratios)
            if self._gaps is not None:
                np.copyto(ratios, 1, where=self._gaps[run])
            by_row[i][:, run] = columns[i] @ ratios.T
            by_column[i] += rows[i][:, run] @ ratios
        shape, split = self.layout.shape, self._row_axes
        totals = margins((rows * by_row).reshape(-1, *shape[:split]))
        totals += margins((columns * by_column).reshape(-1, *shape[split:]))
        return np.hstack(totals).reshape(model.shape)

    def deviance(self, model: Array) -> float:
        rows, columns = self._unfolded(model)
        return _cell_deviance(self._matrix, rows.T @ columns)

    def _unfolded(self, model: Array) -> tuple[Array, Array]:
        """The two factors of the matrix of rates, each with a row for each pattern."""
        model = model.astype(self.values.dtype, copy=False)
        axes = [model[..., axis] for axis in self.layout.axes]
        return _outer(axes[: self._row_axes]), _outer(axes[self._row_axes :])

    def step_margins(self, projection: Array | None) -> Array:
        return profile(np.hstack(margins(self.values)), projection)

    def merged(self, groups: Array, axis: int = 0) -> "SmallCounts":
        members = np.eye(groups.max() + 1, dtype=self.values.dtype)[groups]
        sums = np.tensordot(members, self.values, (0, axis))
        return SmallCounts(np.ascontiguousarray(np.moveaxis(sums, 0, axis)), bool(self._cells))


def margins(tensors: Array) -> list[Array]:
    """n × d_k for each mode: the totals by label of each of n tensors."""
    found, rest = [], tensors
    for d in tensors.shape[1:-1]:
        rest = rest.reshape(len(tensors), d, -1)
        found.append(rest @ np.ones(rest.shape[2], rest.dtype))
        rest = np.ones(d, rest.dtype) @ rest
    return [each.astype(np.float64) for each in (*found, rest)]


def _outer(axes: Sequence[Array]) -> Array:
    """Along the last axis of each, flattened."""
    outer = axes[-1]
    for axis in axes[-2::-1]:
        outer = np.einsum("...i,...j->...ij", axis, outer).reshape(*axis.shape[:-1], -1)
    return np.maximum(outer, _LEAST_FACTOR)


def _deviance(chunk: TimeChunk, scores: Array, shares: Sequence[Array]) -> float:
    dtype = chunk.transform.dtype
    scores, patterns = scores[chunk.steps].astype(dtype), khatri_rao(shares).T.astype(dtype)
    return sum(
        _cell_deviance(tile, scores[rows] @ patterns[:, columns])
        for rows, columns, tile in chunk.rectangles()
    )


def _cell_deviance(x: Array, rates: Array) -> float:
    terms = x / np.maximum(rates, 1e-30, out=rates)
    np.log(np.maximum(terms, 1e-30, out=terms), out=terms)
    terms *= x
    terms += np.subtract(rates, x, out=rates)
    total = terms.sum()
    return 2 * float(np.nansum(terms) if np.isnan(total) else total)


def least_value(blocks: Blocks) -> float:
    """The smallest observed value, or zero if that is smaller."""
    return min(blocks.source.each(_least))


def _least(chunk: TimeChunk | SparseChunk) -> float:
    if chunk.values.dtype.kind in "ub":
        return 0.0
    return float(np.fmin.reduce(chunk.values, axis=None, initial=0))
