"""The observed data, pooled by label. This is the only part of the package that reads cells.

Cells are added up if the data are counts (`Summary.is_total`), and averaged otherwise. Where some
are missing, the average allows for which ones, so that a large cell's absence is not a fall.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tfmcp.data.lazy import BLOCK_CELLS, read_steps
from tfmcp.data.seasons import seasonal_mean
from tfmcp.data.sparse import flat_cells, nonzero_runs, nonzero_totals
from tfmcp.data.summary import mean_allowing_for_gaps
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.progress import Callback, Progress, silent
from tfmcp.series import Array, is_sparse

MOST_VALUES = 10_000_000
"""A mode whose steps × labels are more than this is not followed label by label."""


@dataclass(frozen=True, eq=False)
class Pooled:
    values: Array
    """Steps × labels, with NaN where no cell was observed."""
    coverage: Array | None = None
    """The share of the cells that were observed, if some are missing."""

    @property
    def well_observed(self) -> Array:
        """`values`, with NaN where a label has less than half of its usual cells."""
        if self.coverage is None:
            return self.values
        typical = np.quantile(self.coverage, 0.75, axis=0)
        return np.where(self.coverage >= typical / 2, self.values, np.nan)


def margins(analysis: ScaledFit, callback: Callback = silent) -> dict[tuple[str, ...], Pooled]:
    """At every step: the whole, under the key (), and each mode's labels, under (mode,)."""

    def read() -> dict[tuple[str, ...], Pooled]:
        series, steps = analysis.series, np.arange(len(analysis.series))
        modes = [m for m in analysis.fit.modes if len(steps) * series.sizes[m] <= MOST_VALUES]
        groups: list[tuple[str, ...]] = [(), *((mode,) for mode in modes)]
        return dict(zip(groups, _pool(analysis, groups, steps, None, callback), strict=True))

    return analysis.cached("changes: margins", read)


def by_step(
    analysis: ScaledFit, modes: tuple[str, ...], steps: Array, kept: Array | None = None
) -> Array:
    """Steps × combinations of labels, in C order. `steps` and the flat positions `kept` ascend."""
    if len(modes) < 2 and modes in (known := margins(analysis)):
        values = known[modes].values[steps]
        return values if kept is None else values[:, kept]
    return _pool(analysis, [modes], steps, kept, silent)[0].values


def mean_over(analysis: ScaledFit, modes: tuple[str, ...], steps: Array) -> tuple[Array, Array]:
    """Flat positions and means per step. Of a sparse series, only combinations that occur."""
    series, shape = analysis.series, shape_of(analysis, modes)
    if is_sparse(series) and len(modes) > 1:
        weights = np.bincount(steps, minlength=len(series)) / len(steps)
        positions, means = nonzero_totals(series, modes, weights)
        return flat_cells(positions, shape), means / cells_averaged(analysis, modes)
    size = math.prod(shape)
    sums, counts = np.zeros(size), np.zeros(size)
    for run in np.array_split(steps, min(len(steps), -(-len(steps) * size // BLOCK_CELLS))):
        values = by_step(analysis, modes, run)
        sums += np.nansum(values, axis=0)
        counts += np.count_nonzero(~np.isnan(values), axis=0)
    return np.arange(size), sums / np.where(counts > 0, counts, np.nan)


def fitted_by_label(
    analysis: ScaledFit, modes: tuple[str, ...], kept: Array
) -> tuple[Array, Array]:
    """To pool the model as the data are pooled: n × r to multiply the scores by, and n to add."""
    fit, summary, shape = analysis.fit, analysis.dataset.summary, shape_of(analysis, modes)
    axes, mean = _axes(analysis, modes), np.zeros(len(kept))
    cells: Array | float = cells_averaged(analysis, modes)
    if summary.missing:
        seen, every = summary.observed.astype(float), list(range(len(fit.modes)))
        cells = _sum_to(seen[None], axes)[0, kept]
        cells = np.where(cells > 0, cells, np.nan)
        terms = [part for k, a in enumerate(fit.loadings) for part in (a, [k, len(every)])]
        sums = np.einsum(seen, every, *terms, [*axes, len(every)], optimize="greedy")
        sums = sums.reshape(-1, fit.r)[kept]
    else:
        others = [a.sum(axis=0) for k, a in enumerate(fit.loadings) if k not in axes]
        sums = np.ones((len(kept), fit.r)) * np.prod(others, axis=0)
        for k, rows in zip(axes, np.unravel_index(kept, shape) if axes else (), strict=True):
            sums *= fit.loadings[k][rows]
    if fit.mean is not None:
        mean = _sum_to(np.nan_to_num(fit.mean)[None], axes)[0, kept]
    return sums / np.reshape(cells, (-1, 1)), mean / cells


def shape_of(analysis: ScaledFit, modes: Sequence[str]) -> tuple[int, ...]:
    return tuple(analysis.series.sizes[mode] for mode in modes)


def cells_averaged(analysis: ScaledFit, modes: Sequence[str]) -> int:
    """How many cells a pooled value is the mean of, or 1 if it is their total."""
    if analysis.dataset.summary.is_total:
        return 1
    return math.prod(shape_of(analysis, [m for m in analysis.fit.modes if m not in modes]))


def is_counts(analysis: ScaledFit) -> bool:
    """Whether the values are whole and not negative, so that chance moves them by their root."""

    def look() -> bool:
        series = analysis.series
        if series.dtype.kind != "f":
            return True
        if is_sparse(series):
            values = next(nonzero_runs(series), (None, np.zeros(0)))[1]
        else:
            values = read_steps(series, np.unique(np.linspace(0, len(series) - 1, 5).astype(int)))
        return not np.any(values % 1 > 0)

    return analysis.dataset.summary.smallest >= 0 and analysis.cached("changes: counts", look)


def dense_blocks(analysis: ScaledFit, steps: Array) -> Iterator[tuple[slice, Array]]:
    """Runs of `steps`, and their values in double precision."""
    length = max(1, BLOCK_CELLS // 4 // math.prod(analysis.series.shape[1:]))
    for start in range(0, len(steps), length):
        rows = slice(start, start + length)
        yield rows, read_steps(analysis.series, steps[rows]).astype(np.float64, copy=False)


def cell_means(analysis: ScaledFit) -> Array:
    return analysis.cached("changes: means", lambda: seasonal_mean(analysis.series, None).means[-1])


def _axes(analysis: ScaledFit, modes: Sequence[str]) -> list[int]:
    return [analysis.fit.modes.index(mode) for mode in modes]


def _sum_to(tensors: Array, axes: Sequence[int]) -> Array:
    summed = np.einsum(tensors, list(range(tensors.ndim)), [0, *(k + 1 for k in axes)])
    return summed.reshape(len(tensors), -1)


def _pool(
    analysis: ScaledFit,
    groups: Sequence[tuple[str, ...]],
    steps: Array,
    kept: Array | None,
    callback: Callback,
) -> list[Pooled]:
    """One pass for all `groups` of modes."""
    sizes = [
        math.prod(shape_of(analysis, modes)) if kept is None else len(kept) for modes in groups
    ]
    sums = [np.zeros((len(steps), size)) for size in sizes]
    if analysis.dataset.summary.missing:
        return _pool_with_gaps(analysis, groups, steps, kept, sums, callback)
    if is_sparse(analysis.series):
        _add_nonzero(analysis, groups, steps, kept, sums, callback)
    else:
        columns = slice(None) if kept is None else kept
        for rows, values in dense_blocks(analysis, steps):
            callback(Progress("Reading the data", share=rows.start / len(steps)))
            for modes, out in zip(groups, sums, strict=True):
                out[rows] = _sum_to(values, _axes(analysis, modes))[:, columns]
    return [Pooled(out / cells_averaged(analysis, m)) for m, out in zip(groups, sums, strict=True)]


def _add_nonzero(
    analysis: ScaledFit,
    groups: Sequence[tuple[str, ...]],
    steps: Array,
    kept: Array | None,
    sums: Sequence[Array],
    callback: Callback,
) -> None:
    row_of = np.full(len(analysis.series), -1, np.int32)
    row_of[steps] = np.arange(len(steps))
    for positions, values in nonzero_runs(analysis.series):
        callback(Progress("Reading the data", share=positions[0, 0] / len(row_of)))
        rows = row_of[positions[0]]
        if not (wanted := rows >= 0).all():
            rows, positions, values = rows[wanted], positions[:, wanted], values[wanted]
        for modes, out in zip(groups, sums, strict=True):
            along = [positions[k + 1] for k in _axes(analysis, modes)]
            cells = flat_cells(along, shape_of(analysis, modes)) if modes else np.int64(0)
            added = values
            if kept is not None:
                found = np.minimum(np.searchsorted(kept, cells), len(kept) - 1)
                cells, added = found, values * (kept[found] == cells)
            flat = rows.astype(np.int64) * out.shape[1] + cells
            out += np.bincount(flat, added, out.size).reshape(out.shape)


def _pool_with_gaps(
    analysis: ScaledFit,
    groups: Sequence[tuple[str, ...]],
    steps: Array,
    kept: Array | None,
    outs: Sequence[Array],
    callback: Callback,
) -> list[Pooled]:
    """The observed cells are set against their own means, in proportion unless they are signed."""
    means, columns = cell_means(analysis), slice(None) if kept is None else kept
    ever, means = ~np.isnan(means), np.nan_to_num(means)
    in_proportion = is_proportional(analysis)
    coverages = [np.zeros(out.shape) for out in outs]
    for rows, values in dense_blocks(analysis, steps):
        callback(Progress("Reading the data", share=rows.start / len(steps)))
        seen = ~np.isnan(values)
        parts = np.where(seen, values, 0), seen * means, seen * 1.0, means[None], ever[None] * 1.0
        for modes, out, coverage in zip(groups, outs, coverages, strict=True):
            axes = _axes(analysis, modes)
            total, expected, count, whole, cells = (_sum_to(p, axes)[:, columns] for p in parts)
            usual = whole / np.where(cells > 0, cells, np.nan)
            out[rows] = mean_allowing_for_gaps(total, expected, count, usual, in_proportion)
            coverage[rows] = count / np.maximum(cells, 1)
    return list(map(Pooled, outs, coverages))


def is_proportional(analysis: ScaledFit) -> bool:
    """Whether changes are measured as ratios. They are differences if zero is no natural floor."""
    summary = analysis.dataset.summary
    return summary.starts_at_zero or (summary.largest > 0 and is_counts(analysis))
