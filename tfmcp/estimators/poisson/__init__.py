"""Past the paper: non-negative CP that minimises the Poisson deviance (Chi and Kolda, 2012)."""

import numpy as np
import xarray as xr

from tfmcp.errors import InputError
from tfmcp.estimators.poisson.ascent import Ascent
from tfmcp.estimators.poisson.copies import copies_for
from tfmcp.estimators.poisson.starts import from_loadings, searched
from tfmcp.estimators.problem import Problem, Solution
from tfmcp.model import Fit, Loadings
from tfmcp.moments.algebra import unit_columns
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.core import gap_aware_blocks
from tfmcp.moments.poisson import Counts, DenseCounts, least_value
from tfmcp.moments.regression import interpolated
from tfmcp.moments.sparse_source import SparseSource
from tfmcp.series import Array

_COMPARING = "Comparing starts"
_WINDOW = 5
# Sweeps of a small series cost little, so they go on until the deviance falls this much more slowly.
_SMALL_GAIN = 1e-2
_FACTOR_SWEEPS, _FACTOR_TOL = 1000, 1e-8


def poisson(problem: Problem) -> Solution:
    settings, trace, blocks = problem.settings, problem.trace, problem.spectra.blocks
    # The copies are made for at least eight patterns, so that most fits share them.
    most, dtype = max(settings.r, 8), blocks.transform.dtype
    counts = problem.kept(("counts", dtype), lambda: counts_of(blocks))
    trace.announce(_COMPARING)
    copies = problem.kept(("copies", dtype, most), lambda: copies_for(counts, most))
    if problem.start is None:
        model = searched(
            counts, copies, settings.r, settings.seed, lambda: trace.announce(_COMPARING)
        )
    else:
        model = from_loadings(copies, counts, problem.start)
    ascent, gains, deviance = Ascent(counts, model), [], None
    patience = 1 if blocks.is_large else _SMALL_GAIN
    trace.converged = False
    for _ in range(settings.max_iter):
        change = ascent.sweep()
        gains.append(abs(ascent.gain))
        trace.record("Refining on the data", change, _loadings(counts, ascent.model))
        if len(gains) >= _WINDOW:
            deviance = counts.deviance(ascent.model) if deviance is None else deviance
            still = max(trace.changes[-_WINDOW:]) <= settings.tol
            if still or sum(gains[-_WINDOW:]) <= settings.tol * deviance * patience:
                trace.converged = True
                break
    model = ascent.model
    if not blocks.is_large:
        model = _with_best_factors(counts, model)
    scores = _scores(blocks, counts, model)
    return Solution(_loadings(counts, model), scores, counts.deviance(model))


def poisson_scores(fit: Fit, series: xr.DataArray) -> Array:
    """T × r: the factors of least deviance, times the weights."""
    blocks = gap_aware_blocks(series, None)
    counts = counts_of(blocks)
    shares = [a / a.sum(axis=0) for a in fit.loadings]
    start = np.full((len(series), fit.r), fit.weights.mean())
    return _scores(blocks, counts, _with_best_factors(counts, counts.layout.join(start, shares)))


def counts_of(blocks: Blocks) -> Counts:
    if (least := least_value(blocks)) < 0:
        raise InputError(
            f"The Poisson method needs values of zero or more, and the series goes down to "
            f"{least:.4g}. Choose HOPE or Refined, or undo the preparation that made it negative."
        )
    if not isinstance(blocks.source, SparseSource):
        return DenseCounts(blocks)
    from tfmcp.moments.poisson_sparse import SparseCounts

    return SparseCounts(blocks.source, blocks.transform.unit)


def _with_best_factors(counts: Counts, model: Array) -> Array:
    return Ascent(counts, model, fixed_shares=True).run(_FACTOR_SWEEPS, _FACTOR_TOL).model


def _loadings(counts: Counts, model: Array) -> Loadings:
    return tuple(map(unit_columns, counts.layout.split(model)[1]))


def _scores(blocks: Blocks, counts: Counts, model: Array) -> Array:
    """For loadings of length one."""
    totals, shares = counts.layout.split(model)
    if blocks.transform.fill is not None:
        seen = blocks.read_as(fill=None).per_step(
            lambda x, _: ~np.isnan(x).reshape(len(x), -1).all(axis=1)
        )
        totals = interpolated(totals, seen)
    return totals * np.prod([np.linalg.norm(a, axis=0) for a in shares], axis=0)
