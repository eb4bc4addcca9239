"""The products, on one time chunk. Each runs where its chunk is: on a thread or a Dask worker."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from tfmcp.moments.algebra import khatri_rao
from tfmcp.moments.time_chunk import TimeChunk, spans
from tfmcp.series import Array

# Up to this many multiplications, OpenBLAS skips the copying that dominates a skinny product.
_SMALL_PRODUCT = 1_000_000
_STEPS_AT_ONCE = 16


def project(chunk: TimeChunk, vectors: Array) -> Array:
    """X Vᵀ: steps × n, for n × d vectors."""
    result = np.zeros((len(chunk.values), len(vectors)))
    for rows, columns, tile in chunk.operands():
        result[rows] += _in_small_products(tile, np.ascontiguousarray(vectors[:, columns].T))
    return result


def _in_small_products(tall: Array, thin: Array) -> Array:
    """`tall @ thin`, a few rows at a time."""
    rows = _SMALL_PRODUCT // max(thin.size, 1)
    if not 8 <= rows < len(tall):
        return tall @ thin
    whole = len(tall) // rows * rows
    stacked = tall[:whole].reshape(-1, rows, len(thin)) @ thin
    return np.vstack([stacked.reshape(whole, -1), tall[whole:] @ thin])


def combine(chunk: TimeChunk, weights: Array) -> Array:
    """W X: n × d, for n × T weights."""
    weights = weights[:, chunk.steps]
    if chunk.transform.is_identity_for(chunk.values) and len(weights) >= 8:
        return _combine_in_small_products(chunk.values, np.ascontiguousarray(weights.T))
    result = np.zeros((len(weights), chunk.values.shape[1]), chunk.transform.dtype)
    for rows, columns, tile in chunk.operands():
        result[:, columns] += weights[:, rows] @ tile
    return result


def _combine_in_small_products(values: Array, weights: Array) -> Array:
    """Wᵀ X, a few steps at a time, with the sums kept in the cache."""
    n_steps, n_cells, n = *values.shape, weights.shape[1]
    width = _SMALL_PRODUCT // (_STEPS_AT_ONCE * n)
    if n > _STEPS_AT_ONCE or n_cells < width:
        return weights.T @ values
    result = np.empty((n, n_cells), values.dtype)
    for columns in spans(n_cells, width):
        total = np.zeros((columns.stop - columns.start, n), values.dtype)
        for rows in spans(n_steps, _STEPS_AT_ONCE):
            total += values[rows, columns].T @ weights[rows]
        result[:, columns] = total.T
    return result


def contract(chunk: TimeChunk, directions: Sequence[Array], keep: slice) -> Array:
    """n × steps × (cells of the kept modes): every other mode multiplied by its direction i."""
    n = directions[0].shape[1]
    before, after = (
        _rows_of(side, n) for side in (directions[: keep.start], directions[keep.stop :])
    )
    kept = math.prod(len(direction) for direction in directions[keep])
    n_before, n_after = before.shape[1], after.shape[1]
    result = np.empty((n, len(chunk.values), kept), chunk.transform.dtype)
    before, after = before.astype(result.dtype), after.astype(result.dtype)
    # The longer side goes first, which leaves the smaller intermediate.
    spread = n / max(n_before, n_after)
    for rows, tile in chunk.whole_steps(spread if chunk.is_ready else max(spread, 1)):
        steps = len(tile)
        if n_before >= n_after:
            part = (before @ tile.reshape(steps, n_before, -1)).reshape(steps, n, kept, n_after)
            part = part @ after[:, :, None] if keep.stop < len(directions) else part
            result[:, rows] = part[..., 0].transpose(1, 0, 2)
        else:
            part = (after @ tile.reshape(steps, -1, n_after).mT).reshape(steps, n, n_before, kept)
            part = before[:, None, :] @ part if keep.start else part
            result[:, rows] = part[:, :, 0].transpose(1, 0, 2)
    return result


def finish_contraction(partial: Array, directions: Sequence[Array], k: int) -> Array:
    """From n × T × (cells of these modes) down to n × T × d_k."""
    n, steps, _ = partial.shape
    if k + 1 < len(directions):
        after = _rows_of(directions[k + 1 :], n).astype(partial.dtype)
        partial = partial.reshape(n, -1, after.shape[1]) @ after[:, :, None]
    if k > 0:
        before = _rows_of(directions[:k], n).astype(partial.dtype)
        partial = before[:, None, None, :] @ partial.reshape(n, steps, before.shape[1], -1)
    return partial.reshape(n, steps, -1)


def _rows_of(directions: Sequence[Array], n: int) -> Array:
    return np.ascontiguousarray(khatri_rao(directions).T) if directions else np.ones((n, 1))


def per_step(
    chunk: TimeChunk, dims: tuple[int, ...], work: Callable[[Array, slice], Array]
) -> Array:
    return np.concatenate([work(tile, steps) for tile, steps in _tensors(chunk, dims)])


def summed(chunk: TimeChunk, dims: tuple[int, ...], work: Callable[[Array, slice], Any]) -> Any:
    return sum(work(tile, steps) for tile, steps in _tensors(chunk, dims))


def _tensors(chunk: TimeChunk, dims: tuple[int, ...]) -> Iterator[tuple[Array, slice]]:
    for rows, tile in chunk.whole_steps():
        yield tile.reshape(-1, *dims), slice(chunk.start + rows.start, chunk.start + rows.stop)
