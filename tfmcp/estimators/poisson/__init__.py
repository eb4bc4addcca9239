"""Past the paper: non-negative CP that minimises the Poisson deviance (Chi and Kolda, 2012)."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from tfmcp.data.lazy import take_steps
from tfmcp.errors import InputError
from tfmcp.estimators.iteration import Refit
from tfmcp.estimators.poisson.ascent import Ascent
from tfmcp.estimators.poisson.copies import copies_for
from tfmcp.estimators.poisson.gaps import CountsWithGaps, prior_weight
from tfmcp.estimators.poisson.starts import from_loadings, merge_paths, searched
from tfmcp.estimators.problem import Problem, Solution, Trace
from tfmcp.model import Fit, Loadings, Settings
from tfmcp.moments.algebra import unit_columns
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.core import Moments, blocks_of, gap_aware_blocks
from tfmcp.moments.counts import complete_counts, nonzeros_if_few
from tfmcp.moments.poisson import Counts, least_value
from tfmcp.moments.regression import GapPrior, interpolated
from tfmcp.moments.sources import LARGE_CELLS
from tfmcp.series import Array

_COMPARING = "Comparing starts"
_WINDOW = 5
# Until this many cells have been read, only still loadings end a fit. A sweep has an overhead too.
_CHEAP_CELLS, _OVERHEAD_CELLS = 30_000_000, 100_000
# The deviance costs a read, so it is measured again only once it has fallen by about this share.
_REMEASURED = 0.1
_REWEIGHINGS = (10, 30)
_FACTOR_SWEEPS, _FACTOR_TOL, _LARGE_FACTOR_TOL = 1000, 1e-8, 1e-5
# A refit ends when a window of sweeps gains this share of all that it has gained.
_REFIT_SWEEPS, _REFIT_GAIN, _LARGE_REFIT_GAIN = 500, 1e-4, 3e-2


def poisson(problem: Problem) -> Solution:
    settings, trace, blocks = problem.settings, problem.trace, problem.spectra.blocks
    problem.kept("never negative", lambda: _check_non_negative(blocks))
    counts = _counts_of(blocks, nonzeros=problem.kept("non-zeros", lambda: nonzeros_if_few(blocks)))
    trace.announce(_COMPARING)
    # The copies and their paths are made for eight patterns or more, so that fits share them.
    most = max(settings.r, 8)
    key = "merged copies", np.dtype(blocks.transform.dtype).name, most
    copies = problem.kept(key, lambda: copies_for(counts, most))
    if problem.start is None:
        announce = partial(trace.announce, _COMPARING)
        paths = problem.kept(
            (*key, settings.seed), lambda: merge_paths(copies, most, settings.seed, announce)
        )
        model = searched(counts, copies, paths[settings.r], settings.seed, announce)
    else:
        model = from_loadings(copies, counts, problem.start)
    model = _converged(counts, model, trace, settings.tol, settings.max_iter)
    if not _is_large(counts):
        factors = Ascent(counts, model, fixed_shares=True)
        model = factors.run(_cheap_sweeps(counts, settings.tol), _FACTOR_TOL)
    deviance = counts.deviance(model)
    prior = _rescaled(_prior(counts, model, deviance), _lengths(counts, model))
    return Solution(_loadings(counts, model), _scores(counts, model), deviance, prior)


def _converged(counts: Counts, model: Array, trace: Trace, tol: float, sweeps: int) -> Array:
    """Until nothing moves by `tol`, or the deviance falls by a like share of itself."""
    cheap_sweeps = min(sweeps, _cheap_sweeps(counts, tol))
    ascent, gains, deviance, measured = Ascent(counts, model), [], None, 0
    trace.converged = False
    for sweep in range(sweeps):
        if sweep in _REWEIGHINGS and isinstance(counts, CountsWithGaps):
            counts.reweigh()
        ascent.sweep()
        gains.append(ascent.gain)
        trace.record("Refining on the data", ascent.change, _loadings(counts, ascent.model))
        if len(gains) < _WINDOW:
            continue
        if deviance is None or sum(gains[measured:]) > _REMEASURED * deviance:
            deviance, measured = counts.deviance(ascent.model), len(gains)
        is_flat = len(gains) >= cheap_sweeps and sum(gains[-_WINDOW:]) <= tol * deviance
        if is_flat or max(trace.changes[-_WINDOW:]) <= tol:
            trace.converged = True
            break
    return ascent.model


def poisson_scores(fit: Fit, series: xr.DataArray) -> Array:
    """T × r: the factors of least deviance, times the weights."""
    blocks = gap_aware_blocks(series, None)
    _check_non_negative(blocks)
    sums = np.prod([a.sum(axis=0) for a in fit.loadings], axis=0)
    counts = _counts_of(blocks, _rescaled(fit.gap_prior, sums))
    start = np.full((len(series), fit.r), (fit.weights * sums).mean())
    model = counts.layout.join(start, [a / a.sum(axis=0) for a in fit.loadings])
    tol = _LARGE_FACTOR_TOL if _is_large(counts) else _FACTOR_TOL
    return _scores(counts, Ascent(counts, model, fixed_shares=True).run(_FACTOR_SWEEPS, tol))


def poisson_refit(moments: Moments, fit: Fit) -> Refit:
    """For the jackknife: sweeps on some of the steps, from the fit itself."""
    blocks = moments.spectra().blocks
    transform = replace(blocks.transform, fill=None)
    sums = np.prod([a.sum(axis=0) for a in fit.loadings], axis=0) / transform.unit
    totals, shares = fit.factors * fit.weights * sums, [a / a.sum(axis=0) for a in fit.loadings]
    least_gain = _LARGE_REFIT_GAIN if _is_large(_counts_of(blocks)) else _REFIT_GAIN

    def refit(kept: Array, trace: Trace) -> Loadings:
        source = blocks_of(take_steps(moments.series, np.flatnonzero(kept))).source
        part, prior = Blocks(source, transform), _rescaled(fit.gap_prior, sums)
        counts = (
            CountsWithGaps(part, prior)
            if moments.has_gaps
            else complete_counts(part, nonzeros_if_few(part))
        )
        ascent = Ascent(counts, counts.layout.join(totals[kept], shares))
        gains: list[float] = []
        trace.converged = False
        while len(gains) < _REFIT_SWEEPS and not trace.converged:
            ascent.sweep()
            trace.record("Refitting", change := ascent.change, _loadings(counts, ascent.model))
            gains.append(ascent.gain)
            settled = sum(gains[-_WINDOW:]) <= least_gain * sum(gains) or change <= _FACTOR_TOL
            trace.converged = settled
        return _loadings(counts, ascent.model)

    return refit


def _check_non_negative(blocks: Blocks) -> None:
    if (least := least_value(blocks)) < 0:
        raise InputError(
            f"The Poisson method needs values of zero or more, and the series goes down to "
            f"{least:.4g}. Choose HOPE or tensor PCA, or undo the step that made it negative."
        )


def _counts_of(blocks: Blocks, prior: GapPrior | None = None, nonzeros: Any = None) -> Counts:
    has_gaps = blocks.transform.fill is not None
    return CountsWithGaps(blocks, prior) if has_gaps else complete_counts(blocks, nonzeros)


def _is_large(counts: Counts) -> bool:
    """By the shape alone, so that the fit is the same however the counts are kept."""
    return math.prod(counts.layout.shape) >= LARGE_CELLS


def _cheap_sweeps(counts: Counts, tol: float) -> int:
    """Whoever loosens the tolerance has no use for them."""
    return _CHEAP_CELLS // (counts.cost + _OVERHEAD_CELLS) if tol <= Settings.tol else _WINDOW


def _prior(counts: Counts, model: Array, deviance: float) -> GapPrior | None:
    """A complete series gets one too, for new steps that have gaps."""
    if isinstance(counts, CountsWithGaps):
        return counts.prior
    totals, cells = counts.layout.split(model)[0], np.prod(counts.layout.shape[1:], dtype=float)
    weight = prior_weight(deviance, totals.sum())
    return GapPrior(totals.mean(axis=0), np.ones(len(model)), float(cells), weight)


def _rescaled(prior: GapPrior | None, by: Array) -> GapPrior | None:
    return prior and replace(prior, mean=prior.mean * by)


def _loadings(counts: Counts, model: Array) -> Loadings:
    return tuple(map(unit_columns, counts.layout.split(model)[1]))


def _lengths(counts: Counts, model: Array) -> Array:
    return np.prod([np.linalg.norm(a, axis=0) for a in counts.layout.split(model)[1]], axis=0)


def _scores(counts: Counts, model: Array) -> Array:
    """For loadings of length one."""
    totals = counts.layout.split(model)[0]
    if isinstance(counts, CountsWithGaps):
        totals = interpolated(totals, counts.cells > 0)
    return totals * _lengths(counts, model)
