"""Where the sweeps on the data begin: the best of many starts, raced on merged copies."""

import math
from collections.abc import Callable

import numpy as np

from tfmcp.estimators.poisson.ascent import Ascent
from tfmcp.estimators.poisson.merging import Merged, merge_labels, merge_steps
from tfmcp.model import Loadings
from tfmcp.moments.poisson import Counts, Table
from tfmcp.series import Array

_STARTS = 16
# The sizes of the two copies, in cells.
_FINE_CELLS, _COARSE_CELLS = 400_000, 50_000
_FEWEST_STEPS = 8
_TOL = 1e-4
# A given start gets this much of the margins mixed in, so that its zeros can grow.
_LIFT = 1e-4


def searched(counts: Counts, r: int, seed: int, announce: Callable[[], None]) -> Array:
    fine = _fine(counts, r)
    assert isinstance(fine.counts, Table)
    coarse = merge_labels(fine.counts, _group_limit(fine.counts.layout.shape, r))
    layout, random = coarse.counts.layout, np.random.default_rng(seed)
    even = independent(coarse.counts) / np.float64(r)
    starts = [
        layout.normalised(even * random.gamma(2, 0.5, (r, even.size)))
        for _ in range(_STARTS if r > 1 else 1)
    ]
    found = _race(coarse.counts, starts, [(30, 8), (40, 3)], announce)
    found = _race(
        fine.counts, [coarse.spread(each) for each in found], [(10, 1), (40, 1)], announce
    )
    return fine.spread(found[0])


def from_loadings(counts: Counts, loadings: Loadings) -> Array:
    """The positive part of each loading, with factors to go with them."""
    r = loadings[0].shape[1]
    fine = _fine(counts, r)
    layout = fine.counts.layout
    totals, margins = layout.split(independent(fine.counts))
    shares = []
    for loading, margin in zip(loadings, margins, strict=True):
        positive = np.maximum(loading * np.where(loading.sum(axis=0) < 0, -1, 1), 0)
        shares.append(positive / positive.sum(axis=0) + _LIFT * margin)
    model = layout.normalised(layout.join(np.tile(totals / r, r), shares))
    return fine.spread(Ascent(fine.counts, model, fixed_shares=True).run(20, _TOL).model)


def independent(counts: Counts) -> Array:
    """1 × L: the model of one pattern, which is the product of the margins."""
    return counts.layout.normalised(counts.allocated(np.ones((1, sum(counts.layout.shape)))))


def _fine(counts: Counts, r: int) -> Merged:
    step = math.prod(counts.layout.shape[1:])
    return merge_steps(counts, max(_FEWEST_STEPS, r, min(_FINE_CELLS // step, 16 * r)))


def _group_limit(shape: tuple[int, ...], r: int) -> int:
    """The most groups along any axis that keep the coarse copy to its size."""
    limit = min(max(shape), 128)
    while limit > 1.5 * r and math.prod(min(n, limit) for n in shape) > _COARSE_CELLS:
        limit -= 1
    return limit


def _race(
    counts: Counts, models: list[Array], rounds: list[tuple[int, int]], announce: Callable[[], None]
) -> list[Array]:
    """Each round is a number of sweeps, and how many of the best go on."""
    field = [Ascent(counts, model) for model in models]
    for sweeps, kept in rounds:
        for ascent in field:
            announce()
            ascent.run(sweeps, _TOL)
        if len(field) > kept:
            field = sorted(field, key=lambda ascent: counts.deviance(ascent.model))[:kept]
    return [ascent.model for ascent in field]
