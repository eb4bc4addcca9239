"""The compiled loops of a Poisson sweep over non-zero cells. See `SparseChunk` for the arguments.

Here a model is transposed, to L × r, and `starts` says where each mode's labels begin in it.
"""

import numba
import numpy as np

from tfmcp.moments.compiled import compiled
from tfmcp.series import Array

_TINY = 1e-300
_at = numba.uint64  # An unsigned index needs no test for wrapping round.


@compiled
def allocate(
    pointers: Array,
    labels: tuple[Array, ...],
    values: Array,
    first_step: int,
    starts: Array,
    model: Array,
    out: Array,
) -> None:
    """Add each count, shared among the patterns in proportion to their rates, to its labels."""
    r = model.shape[1]
    rates = np.empty(r)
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
            for k in range(len(labels)):
                row = _at(starts[k] + labels[k][_at(cell)])
                for i in range(r):
                    out[row, i] += ratio * rates[i]
            for i in range(r):
                out[time, i] += ratio * rates[i]


@compiled
def log_ratios(
    pointers: Array,
    labels: tuple[Array, ...],
    values: Array,
    first_step: int,
    starts: Array,
    model: Array,
) -> float:
    """Σ (x log(x / m) − x) over the stored cells."""
    result = 0.0
    for step in range(len(pointers) - 1):
        time = _at(first_step + step)
        for cell in range(pointers[step], pointers[step + 1]):
            total, value = _TINY, values[_at(cell)]
            for i in range(model.shape[1]):
                rate = model[time, i]
                for k in range(len(labels)):
                    rate *= model[_at(starts[k] + labels[k][_at(cell)]), i]
                total += rate
            if value > 0:
                result += value * (np.log(value / total) - 1)
    return result


@compiled
def add_partners(
    pointers: Array,
    labels: tuple[Array, ...],
    values: Array,
    first_step: int,
    starts: Array,
    features: Array,
    out: Array,
) -> None:
    """Add to each label of each cell its count times the sum of all its labels' features."""
    n = features.shape[1]
    sums = np.empty(n)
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
def add_to_table(
    pointers: Array,
    labels: tuple[Array, ...],
    values: Array,
    first_step: int,
    starts: Array,
    offsets: Array,
    table: Array,
) -> None:
    """Add each count to `table`, at the sum of its labels' `offsets`."""
    for step in range(len(pointers) - 1):
        for cell in range(pointers[step], pointers[step + 1]):
            at = offsets[first_step + step]
            for k in range(len(labels)):
                at += offsets[starts[k] + labels[k][cell]]
            table[at] += values[cell]
