"""Intervals for loadings, by a jackknife that leaves out one stretch of time after another."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from tfmcp.data.lazy import take_steps, with_values
from tfmcp.diagnostics.residual import leftover, whiteness
from tfmcp.errors import InputError
from tfmcp.estimators.fitting import estimate
from tfmcp.estimators.iteration import REFIT_TOL, Refit, refit_by_sweeps
from tfmcp.estimators.methods import METHODS, is_vector
from tfmcp.estimators.problem import Problem, Trace
from tfmcp.estimators.set_aside import as_fitted
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.measures.matching import aligned_to
from tfmcp.model import Fit, Loadings
from tfmcp.moments.algebra import pattern_gram
from tfmcp.moments.core import Moments
from tfmcp.moments.threads import single_threaded_blas
from tfmcp.progress import Callback, silent, within
from tfmcp.series import Array, on_axes_of, time_first


@dataclass(frozen=True)
class IntervalThresholds:
    """The statistical choices of the jackknife."""

    stretches_if_white: int = 20
    """How many stretches are left out in turn. More would cost refits and gain little."""
    stretches_if_not: int = 10
    """Residuals with memory get fewer and longer stretches, which keep more of it inside one."""
    fewest_stretches: int = 4
    """With fewer, the spread of the refits says too little, and the series is refused."""
    same_series: float = 1e-3
    """A series whose factors differ by more than this share is not the one that was fitted.
    Single precision moves them by a hundredth of it."""


THRESHOLDS = IntervalThresholds()


@dataclass(frozen=True, eq=False)
class Jackknife:
    loadings: Loadings
    replicates: Loadings
    """One n × d_k × r array per mode: the loadings without each of n stretches of time."""
    stretch: int
    """The length of a stretch, in time steps."""
    is_white: bool | None
    """None if the steps are too large for their residuals to be tested."""
    unsettled: int
    """How many of the refits did not converge."""

    def bounds(self, level: float = 0.95, norm: int = 2) -> tuple[Loadings, Loadings]:
        """Lower and upper ends, for loadings scaled to one in this norm."""
        from scipy.special import stdtrit

        check_level(level)
        n = len(self.replicates[0])
        reach = stdtrit(n - 1, (1 + level) / 2) * np.sqrt(n - 1)

        def scaled(values: Array) -> Array:
            return values / np.linalg.norm(values, norm, axis=-2, keepdims=True)

        pairs = [
            (scaled(loading), reach * scaled(others).std(axis=0))
            for loading, others in zip(self.loadings, self.replicates, strict=True)
        ]
        return tuple(a - width for a, width in pairs), tuple(a + width for a, width in pairs)

    @property
    def caveat(self) -> str:
        """How the intervals were made, and what they leave out."""
        text = (
            f"The intervals go beyond the paper. They come from {len(self.replicates[0])} refits, "
            f"each without a stretch of about {self.stretch:,} time steps. "
        )
        if self.is_white is False:
            text += (
                "The residuals carry over in time, so the stretches are long. The intervals show "
                "how much this summary of the data would vary in a like period. They do not "
                "cover drift that is slower than a stretch, or what the model cannot describe. "
            )
        text += "They hold r, the lag and the method fixed, and leave out the method's bias."
        if self.unsettled:
            text += f" {self.unsettled} refits did not converge, so the intervals are rough."
        return text


def intervals(series: Any, fit: Fit, level: float = 0.95) -> tuple[Loadings, Loadings]:
    """Confidence intervals for a fit's loadings, by a block jackknife over time.

    Each entry has its own interval: they are not simultaneous. They allow for noise that is
    correlated between cells or over a few steps.

    Parameters
    ----------
    series : xarray.DataArray or array
        The series that was fitted. Any other is refused.
    fit : Fit
        The result of `tfmcp.fit`.
    level : float
        The coverage of each interval.

    Returns
    -------
    lower, upper : tuple of numpy.ndarray
        Each is shaped like `fit.loadings`.

    Examples
    --------
    >>> lower, upper = tfmcp.intervals(sim.series, fit)
    >>> bool((lower[0] < fit.loadings[0]).all())
    True
    """
    check_level(level)
    if not isinstance(fit, Fit):
        raise InputError(f"Expected the result of tfmcp.fit, not a {type(fit).__name__}.")
    return jackknife(Moments(_fitted_series(series, fit), center=fit.settings.center), fit).bounds(
        level
    )


def _fitted_series(data: Any, fit: Fit) -> xr.DataArray:
    """A fit holds no data, but only its own series gives its factors back."""
    series = time_first(data)
    if sorted(series.shape) != sorted(fit.axes.shape) or len(series) != len(fit.factors):
        raise InputError(
            f"The series has the shape {series.shape}, but the fit is of {fit.axes.shape}. Give "
            "the series that was fitted."
        )
    series = on_axes_of(fit.axes, series)
    cells = fit.set_aside
    read = with_values(series, cells.positions, cells.usual) if cells else series
    # Through the patterns' overlaps, since the factors of two that cancel are ill determined.
    gram = pattern_gram(fit.loadings)
    apart, whole = (
        np.sum(scores @ gram * scores)
        for factors in (fit.transform(read) - fit.factors, fit.factors)
        for scores in [factors * (fit.weights / fit.weights.max())]
    )
    if apart > THRESHOLDS.same_series**2 * whole:
        raise InputError(
            "This is not the series that was fitted: it gives other factors. Give that series, "
            "with the same days and preparation, or fit this one."
        )
    return series


def jackknife_of(analysis: ScaledFit, callback: Callback = silent) -> Jackknife:
    key = "jackknife", analysis.fit.settings.h
    return analysis.cached(key, lambda: jackknife(analysis.moments, analysis.fit, callback))


def check_level(level: float) -> None:
    if not (isinstance(level, float | np.floating) and 0 < level < 1):
        raise InputError(f"The level must lie between 0 and 1, as in 0.95, not {level!r}.")


def jackknife(moments: Moments, fit: Fit, callback: Callback = silent) -> Jackknife:
    """A block jackknife: one refit without each stretch of time."""
    moments = as_fitted(moments, fit)
    steps = len(moments.series)
    is_white = not whiteness(leftover(moments, fit)).findings if moments.affords_cells else None
    shortest = max(fit.settings.h, fit.settings.pool_lags) + 2
    wanted = THRESHOLDS.stretches_if_white if is_white else THRESHOLDS.stretches_if_not
    count = min(wanted, steps // shortest)
    if steps < (needed := max(THRESHOLDS.fewest_stretches * shortest, 2 * fit.r)):
        raise InputError(
            f"The series is too short for intervals: it has {steps} time steps and needs "
            f"{needed}. Lower r or the lag, or use more data."
        )
    found, unsettled = [], 0
    with single_threaded_blas():
        refit = _refitter(moments, fit)
        for done, stretch in enumerate(np.array_split(np.arange(steps), count)):
            trace = Trace(within(callback, done / count, (done + 1) / count, "Refitting"))
            loadings = refit(~np.isin(np.arange(steps), stretch), trace)
            found.append(aligned_to(loadings, fit.loadings))
            unsettled += not trace.converged
    replicates = tuple(np.stack(each) for each in zip(*found, strict=True))
    return Jackknife(fit.loadings, replicates, round(steps / count), is_white, unsettled)


def _refitter(moments: Moments, fit: Fit) -> Refit:
    settings, method = fit.settings, METHODS[fit.settings.method]
    if not (is_vector(fit) or any(notice.kind in ("shared", "held") for notice in fit.notices)):
        if method.refit:
            return method.refit(moments, fit)
        if method.sweep:
            problem = Problem(moments.spectra(), settings, Trace(), warm_start_only=True)
            sweep, blocks = method.sweep(settings), problem.spectra.blocks
            return refit_by_sweeps(sweep, blocks, settings.h, problem.guide(), fit.loadings)
    return partial(_refit_from_scratch, moments, fit)


def _refit_from_scratch(moments: Moments, fit: Fit, kept: Array, trace: Trace) -> Loadings:
    part = Moments(take_steps(moments.series, np.flatnonzero(kept)), center=moments.center)
    settings = replace(fit.settings, tol=max(fit.settings.tol, REFIT_TOL), set_aside=False)
    found = estimate(part, settings, trace.callback)
    trace.converged = found.converged
    return found.loadings
