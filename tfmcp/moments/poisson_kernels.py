"""The compiled loops of a Poisson sweep. Import this module late: numba is slow to load.

A model is an r × L array that holds the factors and then each mode's loadings, side by side. An
`index` has one row for each cell, with the positions of its labels in those L columns.
"""

import numba
import numpy as np

from tfmcp.moments.compiled import compiled
from tfmcp.series import Array

GROUP = 4
"""Patterns are taken this many at a time, so that their sums stay in registers."""
RUN = 32
"""Rows are padded to a multiple of this, so that no vector loop has a scalar remainder."""
BLOCK = 384
"""Cells of a row taken at once: eight patterns and their sums then fit in the L1 cache."""
# Keeps 0 / 0 out of the cells of an empty label.
_TINY = 1e-30
_at = numba.uint64  # An unsigned index needs no test for wrapping round.


@compiled
def products(model: Array, index: Array, out: Array) -> None:
    """out[i, n] = the product of pattern i's entries at the labels of cell n."""
    for i in range(model.shape[0]):
        for n in range(index.shape[0]):
            product = 1.0
            for k in range(index.shape[1]):
                product *= model[i, index[n, k]]
            out[i, n] = product


@compiled
def add_margins(first: Array, second: Array, index: Array, out: Array) -> None:
    """Add first[i, n] · second[i, n] to pattern i at every label of cell n."""
    for n in range(index.shape[0]):
        for k in range(index.shape[1]):
            label = index[n, k]
            for i in range(out.shape[0]):
                out[i, label] += first[i, n] * second[i, n]


@compiled
def ratio_products(x: Array, rows: Array, columns: Array, by_row: Array, by_column: Array) -> None:
    """With Q = x / (rowsᵀ columns), and 1 where x is NaN: add columns Qᵀ and rows Q.

    `rows` and `columns` have a multiple of `GROUP` rows, and `columns` of `RUN` columns.
    """
    r, one, tiny = rows.shape[0], x.dtype.type(1), x.dtype.type(_TINY)
    b, sums = np.zeros(r * BLOCK, x.dtype), np.zeros(r * BLOCK, x.dtype)
    q, padded = np.zeros(BLOCK, x.dtype), np.zeros(BLOCK, x.dtype)
    for first in range(0, columns.shape[1], BLOCK):
        width, given = min(BLOCK, columns.shape[1] - first), min(BLOCK, x.shape[1] - first)
        for i in range(r):
            for n in range(width):
                b[i * BLOCK + n] = columns[i, first + n]
                sums[i * BLOCK + n] = 0
        for n in range(BLOCK):
            padded[n] = 0
        for t in range(x.shape[0]):
            for n in range(given):
                padded[_at(n)] = x[t, _at(first + n)]
            for n in range(width):
                q[_at(n)] = tiny
            for i in range(0, r, GROUP):
                w0, w1, w2, w3 = rows[i, t], rows[i + 1, t], rows[i + 2, t], rows[i + 3, t]
                for n in range(width):
                    at = i * BLOCK + n
                    q[_at(n)] += (
                        w0 * b[_at(at)]
                        + w1 * b[_at(at + BLOCK)]
                        + w2 * b[_at(at + 2 * BLOCK)]
                        + w3 * b[_at(at + 3 * BLOCK)]
                    )
            for n in range(width):
                value = padded[_at(n)]
                q[_at(n)] = one if np.isnan(value) else value / q[_at(n)]
            for i in range(0, r, GROUP):
                w0, w1, w2, w3 = rows[i, t], rows[i + 1, t], rows[i + 2, t], rows[i + 3, t]
                s0 = s1 = s2 = s3 = one - one
                for n in range(width):
                    at, ratio = i * BLOCK + n, q[_at(n)]
                    s0 += ratio * b[_at(at)]
                    s1 += ratio * b[_at(at + BLOCK)]
                    s2 += ratio * b[_at(at + 2 * BLOCK)]
                    s3 += ratio * b[_at(at + 3 * BLOCK)]
                    sums[_at(at)] += ratio * w0
                    sums[_at(at + BLOCK)] += ratio * w1
                    sums[_at(at + 2 * BLOCK)] += ratio * w2
                    sums[_at(at + 3 * BLOCK)] += ratio * w3
                by_row[i, t] += s0
                by_row[i + 1, t] += s1
                by_row[i + 2, t] += s2
                by_row[i + 3, t] += s3
        for i in range(r):
            for n in range(width):
                by_column[i, first + n] += sums[i * BLOCK + n]
