"""Missing cells: refill them from the model, fit again, and repeat until nothing moves."""

from dataclasses import replace

import numpy as np

from tfmcp.estimators.iteration import Iteration
from tfmcp.estimators.methods import Method
from tfmcp.estimators.problem import Problem, Runaway, Solution, Trace
from tfmcp.model import Loadings
from tfmcp.moments.algebra import khatri_rao
from tfmcp.moments.core import Moments
from tfmcp.moments.lagged import LaggedSpectra
from tfmcp.moments.regression import refilled
from tfmcp.progress import Callback, Progress
from tfmcp.series import Array

# A pattern with less than this of an average pattern's weight on observed cells has run away.
_LEAST_SEEN = 0.1
# A cell with less than this of the usual number of values cannot hold a pattern in place.
_SELDOM = 0.2


def often_observed(moments: Moments) -> Array:
    """(d,): whether a cell of a series with gaps has a fair share of its values."""
    counts = moments.scan.observations
    assert counts is not None
    return counts >= _SELDOM * counts[counts > 0].mean()


def watching(observed: Array, callback: Callback) -> Callback:
    """`callback`, made to raise `Runaway`. `observed` is from `often_observed`."""
    if observed.all():
        return callback
    weights = observed / observed.mean()

    def watch(progress: Progress) -> None:
        callback(progress)
        if progress.loadings and progress.sweep:
            squares = khatri_rao(progress.loadings) ** 2
            if np.any(weights @ squares < _LEAST_SEEN * squares.sum(axis=0)):
                raise Runaway

    return watch


def holding_unobserved(spectra: LaggedSpectra, observed: Array) -> LaggedSpectra:
    """The same series, in which the gaps of seldom observed cells keep their first guess."""
    assert spectra.blocks.transform.fill is not None
    [guess] = spectra.blocks.transform.fill[1]
    return LaggedSpectra(spectra.blocks.read_as(held=np.where(observed, np.nan, guess)))


def refit_with_gaps(problem: Problem, method: Method, start: Loadings) -> Loadings:
    """Goes on from a fit to the series with cell means in its gaps."""
    settings, blocks = problem.settings, problem.spectra.blocks
    iteration = Iteration(problem.trace, settings.tol, settings.max_iter)
    if method.sweep:
        sweep = method.sweep(settings)
        return iteration.repeat_refilling(sweep, problem.autocovariance, problem.guide(), start)

    def step(loadings: Loadings) -> Loadings:
        filled = LaggedSpectra(refilled(blocks, loadings))
        found = method.estimate(replace(problem, spectra=filled, trace=Trace()))
        assert not isinstance(found, Solution)
        return found

    return iteration.repeat(step, start, accelerate=True, stage="Refilling missing cells")
