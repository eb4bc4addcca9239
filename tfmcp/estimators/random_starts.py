"""Many random starts, swept side by side as the columns of one wide set of loadings."""

import numpy as np

from tfmcp.estimators.iteration import Sweep
from tfmcp.estimators.problem import Problem
from tfmcp.model import Loadings
from tfmcp.moments.algebra import sines, unit_columns
from tfmcp.series import Array

# Enough to tell the good starts from the bad; only the winners go on to convergence.
SCREENING_SWEEPS = 30
# Past this many cells × columns, starts are compared on the sketch rather than the data.
_EXACT_WORK = 5_000_000
# Columns swept together, which bounds the memory of the partial products.
_BATCH_COLUMNS = 200


def screen(problem: Problem, sweep: Sweep, columns_each: int) -> tuple[Loadings, Array]:
    """Where every start gets to, and the strength of Σ along each column."""
    settings, blocks = problem.settings, problem.spectra.blocks
    columns = settings.n_starts * columns_each
    random = np.random.default_rng(settings.seed)
    loadings = tuple(unit_columns(random.standard_normal((d, columns))) for d in problem.dims)
    cheap = blocks.n_steps * blocks.n_cells * columns <= _EXACT_WORK
    autocovariance = problem.autocovariance if cheap else problem.sketch(3 * settings.r)

    starts = np.arange(columns).reshape(-1, columns_each)
    strengths = np.empty(columns)
    for batch in np.array_split(starts, min(len(starts), -(-columns // _BATCH_COLUMNS))):
        moving = batch
        for _ in range(min(SCREENING_SWEEPS, settings.max_iter)):
            problem.trace.announce(f"Trying {settings.n_starts} random starts")
            before = select(loadings, moving.ravel())
            after = sweep(autocovariance, before)
            for loading, moved in zip(loadings, after, strict=True):
                loading[:, moving.ravel()] = moved
            change = np.max([sines(*pair) for pair in zip(after, before, strict=True)], axis=0)
            moving = moving[change.reshape(moving.shape).max(axis=1) > settings.tol]
            if not len(moving):
                break
        strengths[batch.ravel()] = autocovariance.strengths(select(loadings, batch.ravel()))
    return loadings, strengths


def select(loadings: Loadings, columns: Array) -> Loadings:
    return tuple(a[:, columns] for a in loadings)
