"""Missing cells: refill them from the model, fit again, and repeat until nothing moves."""

from dataclasses import replace
from functools import partial

from tfmcp.estimators.iteration import Iteration
from tfmcp.estimators.methods import Method
from tfmcp.estimators.problem import Problem, Trace
from tfmcp.model import Loadings
from tfmcp.moments.autocovariance import Autocovariance
from tfmcp.moments.lagged import LaggedSpectra
from tfmcp.moments.regression import refilled


def refit_with_gaps(problem: Problem, method: Method, start: Loadings) -> Loadings:
    """Goes on from a fit to the series with cell means in its gaps."""
    settings, blocks = problem.settings, problem.spectra.blocks
    sweep = method.sweep(settings) if method.sweep else None

    def step(loadings: Loadings) -> Loadings:
        filled = refilled(blocks, loadings)
        if sweep:
            return sweep(Autocovariance(filled, settings.h), loadings)
        return method.estimate(replace(problem, spectra=LaggedSpectra(filled), trace=Trace()))

    iteration = Iteration(problem.trace, settings.tol, settings.max_iter)
    if sweep and (guide := problem.guide()):
        return iteration.repeat_guided(step, partial(sweep, guide), start)
    return iteration.repeat(step, start, accelerate=True, stage="Refilling missing cells")
