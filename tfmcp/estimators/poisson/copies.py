"""The merged copies of a series on which its starts are compared, made once for all fits."""

import math
from dataclasses import dataclass

import numpy as np

from tfmcp.estimators.poisson.merging import Merged, merge_labels, merge_sparse, merge_steps
from tfmcp.moments.poisson import Counts

# The sizes of the copies, in cells.
_FINE_CELLS, _MOST_FINE_CELLS, _COARSE_CELLS = 400_000, 1_500_000, 50_000
_FEWEST_STEPS, _MOST_STEPS = 8, 128
# Past this size of a step, a sparse series has its labels merged before it is spelt out.
_SPELT_OUT_CELLS = 200_000


@dataclass(frozen=True)
class Copies:
    fine: Merged
    """Of the series."""
    coarse: Merged
    """Of the fine copy."""

    @property
    def nbytes(self) -> int:
        return self.fine.counts.values.nbytes + self.coarse.counts.values.nbytes


def copies_for(counts: Counts, r: int) -> Copies:
    """With enough groups along each axis to tell r patterns apart."""
    n_steps, *dims = counts.layout.shape
    steps = min(
        n_steps, max(r, int(np.clip(_FINE_CELLS // math.prod(dims), _FEWEST_STEPS, _MOST_STEPS)))
    )
    limit = _group_limit((steps, *dims), r, 2 * _FINE_CELLS)
    if hasattr(counts, "partners") and math.prod(dims) > _SPELT_OUT_CELLS:
        fine = merge_sparse(counts, [steps, *[limit] * len(dims)])
    else:
        fine = merge_steps(counts, steps)
        if fine.counts.cost > _MOST_FINE_CELLS:
            fine = fine.then(merge_labels(fine.counts, limit))
    shape = fine.counts.layout.shape
    return Copies(fine, merge_labels(fine.counts, _group_limit(shape, r, _COARSE_CELLS)))


def _group_limit(shape: tuple[int, ...], r: int, cells: int) -> int:
    """The most groups along any axis that keep a copy to this size, if r allows."""

    def size(limit: int) -> int:
        return math.prod(min(n, limit) for n in shape)

    limit = min(max(shape), 128)
    while limit > 2 and size(limit) > (cells if limit > 1.5 * r else 4 * _MOST_FINE_CELLS):
        limit -= 1
    return limit
