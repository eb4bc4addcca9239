"""`fit`: from a series to a `Fit`."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from tfmcp.errors import ConvergenceWarning, FitWarning
from tfmcp.estimators.gaps import (
    holding_unobserved,
    often_observed,
    refit_with_gaps,
    watching,
)
from tfmcp.estimators.hope import chosen_scores
from tfmcp.estimators.methods import METHODS, Method
from tfmcp.estimators.notices import notices_for, set_aside_notice
from tfmcp.estimators.problem import Problem, Runaway, Solution, Trace
from tfmcp.estimators.set_aside import find_set_aside, without_outliers
from tfmcp.estimators.validation import check_settings, checked_start
from tfmcp.model import Fit, Loadings, Settings, axes_of
from tfmcp.moments.algebra import pattern_gram, select
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.core import Moments
from tfmcp.moments.regression import GapPrior, Regression
from tfmcp.moments.threads import single_threaded_blas
from tfmcp.progress import Callback, silent
from tfmcp.series import Array, time_first

# float32 products move a loading by about 1e-7, times the spread of the eigenvalues' roots.
_FLOAT32_TOL = 1e-6
_FLOAT32_SPREAD = 1e-4
_WARNINGS = {
    "not_converged": ConvergenceWarning,
    "rank": FitWarning,
    "collapsed": FitWarning,
    "outdated": FitWarning,
}
# What a decomposition leaves in an empty slice in place of zero.
_ROUNDING = 1e-13


def fit(
    series: Any,
    r: int,
    h: int = Settings.h,
    method: str = Settings.method,
    *,
    center: bool = Settings.center,
    tol: float = Settings.tol,
    max_iter: int = Settings.max_iter,
    seed: int = Settings.seed,
    pool_lags: int = Settings.pool_lags,
    floor: float = Settings.floor,
    eigenvalues: Literal["magnitude", "largest"] = Settings.eigenvalues,
    factors: Literal["least_squares", "projection"] = Settings.factors,
    n_starts: int = Settings.n_starts,
    start: Sequence[Any] | None = None,
    callback: Callback | None = None,
    set_aside: bool = Settings.set_aside,
) -> Fit:
    """Fit the CP factor model of Han, Yang, Zhang and Chen to a series.

    Parameters
    ----------
    series : xarray.DataArray or array
        T × d_1 × … × d_K, with NaN for a missing cell. An axis of dates is time wherever it stands.
        Otherwise time is the axis called "time", or the first.
    r : int
        The number of patterns.
    h : int
        The lag of the autocovariance. 0 uses the ordinary covariance.
    method : str
        "hope", "cpca", "1hope", "cals", "coals", "als" or "oals" from the paper. Beyond it are
        "refined", "poisson" for counts and other values that are never negative, and "tpca"
        (tensor PCA) for patterns that share a loading in some mode.
    center : bool
        Whether to take out each cell's mean first. Leave it off to read loadings as shares.
    tol, max_iter
        The sweeps stop when no loading moves by more than `tol`, or after `max_iter` of them.
    seed, n_starts : int
        The seed and the number of the random starts of "als" and "oals".
    pool_lags : int
        Lets cPCA accumulate the lags 1 to `pool_lags`. 0 uses `h` alone.
    floor : float
        The least eigenvalue of AᵀA that HOPE inverts.
    eigenvalues : str
        Rank them by "magnitude", or take the "largest" as the paper does.
    factors : str
        Estimate them by "least_squares" given the loadings, or by the paper's "projection".
    start : sequence of arrays, optional
        One d_k × r array for each mode, used in place of cPCA.
    callback : callable, optional
        Called with each `Progress` report, which has the `stage`, `sweep`, `change` and `loadings`
        so far. It may raise to stop the fit.
    set_aside : bool
        Whether to fit past bad cells and short events that would take over a pattern. The fit
        reads their usual values and lists them in `Fit.set_aside_table`. The series is unchanged.

    Returns
    -------
    Fit

    Examples
    --------
    >>> fit = tfmcp.fit(sim.series, r=2)
    >>> fit.converged, tfmcp.loading_error(fit.loadings, sim.loadings) < 0.1
    (True, True)
    """
    settings = Settings(
        r, h, method, center, tol, max_iter, seed, pool_lags, floor, eigenvalues, factors, n_starts
    )
    settings = replace(settings, set_aside=set_aside)
    series = time_first(series)
    check_settings(settings, len(series))  # before the first pass over a long series
    result = estimate(Moments(series, center=center), settings, callback or silent, start=start)
    warn_of_notices(result)
    return result


def warn_of_notices(result: Fit) -> None:
    """On behalf of the public function that calls this one."""
    for notice in result.notices:
        if notice.kind in _WARNINGS:
            warnings.warn(notice.message, _WARNINGS[notice.kind], stacklevel=3)


def estimate(
    moments: Moments,
    settings: Settings,
    callback: Callback = silent,
    *,
    start: Sequence[Any] | None = None,
) -> Fit:
    """`fit` without warnings, on `Moments` that earlier fits may have filled."""
    check_settings(settings, len(moments.series))
    if settings.center != moments.center:
        raise ValueError("The settings and the moments disagree about centring.")
    dims = moments.series.shape[1:]
    given = None if start is None else checked_start(start, settings, dims)
    method = METHODS[settings.method]
    if method.is_eigenvectors(dims):
        method = METHODS["cpca"]
    if method.needs_cells:
        moments.require_cells(method.label)
    if not settings.set_aside:
        return _estimate(moments, settings, method, given, callback)
    Trace(callback).announce("Looking for bad cells and short events")
    found = _estimate(without_outliers(moments), settings, method, given, callback)
    if (cells := find_set_aside(moments)) is None:
        return found
    notices = (*found.notices, set_aside_notice(moments.series, cells))
    return replace(found, set_aside=cells, notices=notices)


def _estimate(
    moments: Moments,
    settings: Settings,
    method: Method,
    given: Loadings | None,
    callback: Callback,
) -> Fit:
    with single_threaded_blas():
        spectra = moments.spectra(precise=settings.tol < _FLOAT32_TOL)
        iterates = method.sweep is not None or method.refills_gaps
        may_run_away = moments.has_gaps and method.loss != "poisson"  # Totals bound its fills.
        trace = Trace(watching(often_observed(moments), callback) if may_run_away else callback)
        problem = Problem(spectra, settings, trace, given, iterates, moments.kept)
        lagged = problem if method.uses_lag else replace(problem, settings=replace(settings, h=0))
        if method.loss != "poisson" and _needs_float64(lagged):
            problem = replace(problem, spectra=moments.spectra(precise=True))
        try:
            return _solve(moments, problem, method)
        except Runaway:
            held = holding_unobserved(problem.spectra, often_observed(moments))
            return _solve(moments, replace(problem, spectra=held, trace=Trace(callback)), method)


def _solve(moments: Moments, problem: Problem, method: Method) -> Fit:
    found = method.estimate(problem)
    if not isinstance(found, Solution):
        if moments.has_gaps and not method.refills_gaps:
            found = refit_with_gaps(problem, method, found)
        problem.trace.announce("Estimating the factors", found)
    return assemble(moments, problem.spectra.blocks, problem.settings, found, problem.trace)


def _needs_float64(problem: Problem) -> bool:
    if problem.spectra.blocks.transform.dtype is np.float64:
        return False
    sizes = np.abs(problem.spectrum.values[: problem.settings.r])
    return len(sizes) < problem.settings.r or sizes.min() < _FLOAT32_SPREAD * sizes.max()


def assemble(
    moments: Moments, blocks: Blocks, settings: Settings, found: Loadings | Solution, trace: Trace
) -> Fit:
    if isinstance(found, Solution):
        loadings, regression = found.loadings, Regression(blocks, found.loadings)
        scores, deviance, prior = found.scores, found.deviance, found.prior
    else:
        loadings = tuple(np.where(np.abs(a) < _ROUNDING, 0, a * sign_rule(a)) for a in found)
        regression = Regression(blocks, loadings)
        scores = chosen_scores(settings, blocks, loadings, regression.scores())
        deviance, prior = None, regression.prior

    scan, total = moments.scan, moments.working_squares
    residual = max(total - regression.explained_squares(scores), 0)
    weights = np.sqrt(np.mean(scores**2, axis=0))
    factors = np.divide(scores, weights, out=np.ones_like(scores), where=weights > 0)
    order = np.argsort(-weights, kind="stable")
    if prior is None:  # New steps may have gaps, though these have none.
        gram, mean = pattern_gram(loadings), scores.mean(axis=0)
        varying = max(total - len(scores) * mean @ gram @ mean, residual, 1e-300)
        prior = GapPrior(mean, gram, float(blocks.n_cells), float(residual / varying))
    seen = prior.seen[np.ix_(*[order] * prior.seen.ndim)]
    loadings = select(loadings, order)
    explained, about_mean = moments.explained(residual)
    return Fit(
        loadings=loadings,
        weights=weights[order] * scan.unit,
        factors=factors[:, order],
        mean=moments.mean if settings.center else None,
        explained=explained,
        explained_about_mean=about_mean,
        converged=trace.converged,
        history=np.array(trace.changes),
        settings=settings,
        notices=tuple(notices_for(moments, blocks, settings, loadings, trace, about_mean)),
        axes=axes_of(moments.series),
        scorer=METHODS[settings.method].scorer,
        deviance=None if deviance is None else deviance * scan.unit,
        gap_prior=replace(prior, mean=prior.mean[order] * scan.unit, seen=seen),
    )


def sign_rule(loading: Array) -> Array:
    """±1 per column, making its sum positive; for a sum of zero, its first sizeable entry."""
    sums, sizes = loading.sum(axis=0), np.abs(loading)
    first = (sizes > sizes.max(axis=0) / 3).argmax(axis=0)
    balanced = np.abs(sums) < 1e-4 * sizes.sum(axis=0)
    return np.where(np.where(balanced, loading[first, np.arange(len(sums))], sums) < 0, -1.0, 1.0)
