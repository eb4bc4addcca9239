"""Past the paper: least-squares CP weighted by the noise's covariance, started from HOPE."""

from dataclasses import replace
from functools import partial

import numpy as np

from tfmcp.estimators.cpca import warm_start
from tfmcp.estimators.hope import hope, iso_sweep
from tfmcp.estimators.iteration import Iteration, Refit, refit_by_sweeps
from tfmcp.estimators.problem import Problem, Trace
from tfmcp.estimators.refined.noise import Noise, Residuals, sample_of
from tfmcp.estimators.refined.shared_loadings import (
    SharedLoadings,
    suspected_shared_loadings,
    ties_of,
)
from tfmcp.estimators.refined.sweep import WeightedSweep, best_start
from tfmcp.model import Fit, Loadings
from tfmcp.moments.autocovariance import Autocovariance
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.core import Moments
from tfmcp.moments.regression import Regression, refilled
from tfmcp.series import Array

_ROUGH_TOL, _ROUGH_SWEEPS = 1e-3, 60
# Spare patterns fit noise and never settle, but a few sweeps rid the residuals of factors.
_SPARE_PATTERNS, _SPARE_SWEEPS = 2, 5
# Enough for the noise that only ranks the starts. With 32 steps, strong noise won 1 run in 20.
_RIVAL_STEPS, _RIVAL_CELLS = 100, 150_000


def refined(problem: Problem) -> Loadings:
    settings, blocks = problem.settings, problem.spectra.blocks
    from_hope = _roughly_hope(_rough(problem, "Starting from HOPE"))
    tensors, sample = time_compressed(problem, from_hope), sample_of(blocks)

    def comparison(noise: Noise, r: int, sweeps: int, *given: Loadings) -> Loadings:
        callback = problem.trace.announcing("Comparing starts")
        return best_start(tensors, noise, r, given, sweeps, settings.seed, callback)

    # A factor left in the residuals would pass for noise and be weighed away. HOPE can miss one
    # that has no memory, and least squares one that is weaker than correlated noise, even with
    # patterns to spare. The likelihood tells whose residuals to trust.
    unweighted = comparison(Noise.even(problem.dims), settings.r + _SPARE_PATTERNS, _SPARE_SWEEPS)
    few = sample_of(sample, max(_RIVAL_STEPS, _RIVAL_CELLS // blocks.n_cells))
    rivals = [Residuals(refilled(few, start), start) for start in (from_hope, unweighted)]
    noises = [residuals.noise() for residuals in rivals]
    deviances = [each.deviance(noise) for each, noise in zip(rivals, noises, strict=True)]
    start = comparison(noises[int(np.argmin(deviances))], settings.r, _ROUGH_SWEEPS, from_hope)

    problem.trace.announce("Estimating the noise", start)
    sweep = WeightedSweep(noise_left_by(sample, start), settings.r)
    shared: list[SharedLoadings] = []
    for suspects in suspected_shared_loadings(start):
        if any(set(suspects.patterns) & set(each.patterns) for each in shared):
            continue
        tying = replace(sweep, ties=ties_of([*shared, suspects], start))
        if tied := _tied_if_shared(problem, sweep, tying, tensors, start, suspects):
            sweep, start, shared = tying, tied, [*shared, suspects]
    loadings = _converge(problem, sweep, tensors, start)
    for each in shared:
        scores = Regression(blocks, loadings).scores()
        loadings = each.separated(loadings, scores, max(settings.h, 1))
    return loadings


def noise_left_by(blocks: Blocks, loadings: Loadings) -> Noise:
    return Residuals(refilled(sample_of(blocks), loadings), loadings).noise()


def _roughly_hope(problem: Problem) -> Loadings:
    """As a start, HOPE on the leading eigenvectors serves as well as HOPE on the data."""
    if (guide := problem.close_sketch()) is None:
        return hope(problem)
    iteration = Iteration(problem.trace, problem.settings.tol, problem.settings.max_iter)
    sweep = partial(iso_sweep(problem.settings), guide)
    return iteration.repeat(sweep, warm_start(problem), accelerate=True)


def _rough(problem: Problem, stage: str) -> Problem:
    """The same problem at a loose tolerance, with sweeps that stay out of the history."""
    settings = replace(problem.settings, tol=_ROUGH_TOL, max_iter=_ROUGH_SWEEPS)
    trace = Trace(lambda progress: problem.trace.announce(stage, progress.loadings))
    return replace(problem, settings=settings, trace=trace)


def time_compressed(problem: Problem, start: Loadings) -> Array:
    """A few mixtures of the time steps, which hold the main components and the start's factors."""
    spectra, r, tol = problem.spectra, problem.settings.r, problem.rough_tol
    callback = problem.trace.announcing("Finding the main components")
    components = spectra.spectrum(0, 2 * r + 8, settled=r, tol=tol, callback=callback).scores
    over_time = np.hstack([Regression(spectra.blocks, start).scores(), components])
    directions, sizes, _ = np.linalg.svd(over_time, full_matrices=False)
    return spectra.blocks.combine(directions[:, sizes > 1e-10 * sizes[0]]).reshape(
        -1, *problem.dims
    )


def _converge(problem: Problem, sweep: WeightedSweep, tensors: Array, start: Loadings) -> Loadings:
    blocks, settings = problem.spectra.blocks, problem.settings
    is_cheaper = blocks.is_large and 3 * len(tensors) <= blocks.n_steps
    guide = Autocovariance.of(tensors) if is_cheaper else None
    iteration = Iteration(problem.trace, settings.tol, settings.max_iter)
    return iteration.repeat_refilling(sweep, Autocovariance(blocks, 0), guide, start)


def _tied_if_shared(
    problem: Problem,
    sweep: WeightedSweep,
    tying: WeightedSweep,
    tensors: Array,
    start: Loadings,
    suspects: SharedLoadings,
) -> Loadings | None:
    """Where `tying` leads, if tying the suspects' loadings loses no more fit than chance would."""
    stage = "Looking for shared loadings"
    free = _converge(_rough(problem, stage), sweep, tensors, start)
    tied = _converge(_rough(problem, stage), tying, tensors, suspects.spread(start))
    blocks = refilled(problem.spectra.blocks, free)
    data = Autocovariance(blocks, 0)
    loss = (sweep.explained(data, free) - sweep.explained(data, tied)).item()
    variance = Residuals(sample_of(blocks), free).variance(sweep.noise)
    return tied if loss <= variance * suspects.chance_loss(problem.dims) else None


def refined_refit(moments: Moments, fit: Fit) -> Refit:
    """For the jackknife: weighted least squares, with the noise that the fit leaves held fixed."""
    problem, start = Problem(moments.spectra(), fit.settings, Trace()), fit.loadings
    blocks = problem.spectra.blocks
    guide = Autocovariance.of(time_compressed(problem, start)) if blocks.is_large else None
    sweep = WeightedSweep(noise_left_by(blocks, start), fit.r)
    return refit_by_sweeps(sweep, blocks, 0, guide, start)
