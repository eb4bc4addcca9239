"""Composite PCA, the paper's Algorithm 1."""

import numpy as np

from tfmcp.estimators.problem import Problem
from tfmcp.model import Loadings
from tfmcp.moments.algebra import main_directions
from tfmcp.moments.spectrum import Spectrum, moves, pool_once
from tfmcp.series import Array


def cpca(problem: Problem) -> Loadings:
    """Fold each leading eigenvector into a tensor, and take its main direction in every mode."""
    r = problem.settings.r
    tensors = _pooled(problem) if problem.settings.pool_lags else problem.eigen_tensors[:r]
    if not (problem.warm_start_only or problem.spectrum.settled or problem.settings.pool_lags):
        problem.trace.converged = False
    # Data with fewer than r directions gets repeats, which the fit reports as collapsed patterns.
    loadings = tuple(a[:, np.arange(r) % len(tensors)] for a in main_directions(tensors))
    problem.trace.announce("Starting from cPCA", loadings)
    return loadings


def warm_start(problem: Problem) -> Loadings:
    return cpca(problem) if problem.start is None else problem.start


def _pooled(problem: Problem) -> Array:
    """The eigenvectors refined over several lags, as in the paper's remark on the role of h."""
    settings, found = problem.settings, problem.spectrum
    r = min(settings.r, len(found.values))
    spectrum = Spectrum(found.values[:r], found.weights[:, :r], found.scores[:, :r])
    problem.trace.converged = False
    for _ in range(settings.max_iter):
        problem.trace.announce("Pooling lags")
        previous = spectrum
        spectrum = pool_once(spectrum, problem.spectra.gram_times, settings.pool_lags)
        if moves(previous, spectrum, r).max() <= settings.tol:
            problem.trace.converged = True
            break
    return problem.spectra.eigen_tensors(spectrum, None)
