"""The forecasting model: a seasonal mean, plus patterns whose factors are autoregressions."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.lazy import blocks, derive, read_steps
from tfmcp.data.seasons import Season, SeasonalMean, phases, season_times, seasonal_mean
from tfmcp.diagnostics.residual import Residual
from tfmcp.errors import InputError
from tfmcp.estimators.fitting import estimate
from tfmcp.forecasting.dynamics import Dynamics, fit_dynamics
from tfmcp.model import Fit, Settings
from tfmcp.moments.algebra import khatri_rao
from tfmcp.moments.core import Moments
from tfmcp.moments.threads import single_threaded_blas
from tfmcp.progress import Callback
from tfmcp.series import Array

FEWEST_STEPS = 12
# A forecast needs the span of the patterns more than their last digits.
_TOL, _SWEEPS = 1e-4, 150
# A cell's variance in one phase leans on its overall variance with the weight of this many steps.
_PRIOR_STEPS = 8
_SINGLE_PRECISION_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class Forecaster:
    seasonal: SeasonalMean
    fit: Fit
    """Of what the seasonal mean leaves."""
    dynamics: Dynamics
    noise: Array
    """Shaped like `seasonal.means`: the variance of what the patterns leave in turn."""
    has_negatives: bool

    @property
    def scores(self) -> Array:
        return self.fit.factors * self.fit.weights

    @cached_property
    def patterns(self) -> Array:
        """d × r."""
        return khatri_rao(self.fit.loadings)

    def scores_of(self, tensor: Array, time: pd.Index | Array) -> Array:
        """(r,): the factors of one new observation, by least squares on the cells that it has."""
        left = (tensor - self.seasonal.at(time)[0]).ravel()
        seen = ~np.isnan(left)
        patterns = self.patterns if seen.all() else self.patterns[seen]
        return np.linalg.lstsq(patterns.T @ patterns, left[seen] @ patterns, rcond=1e-10)[0]

    def predict(
        self, time: pd.Index | Array, scores: Array, covariance: Array, level: float
    ) -> tuple[Array, Array, Array]:
        """The mean, lower end and upper end of every cell at one time, given its factors."""
        shape = self.noise.shape[1:]
        mean = self.seasonal.at(time)[0] + (self.patterns @ scores).reshape(shape)
        variance = np.vecdot(self.patterns @ covariance, self.patterns).reshape(shape)
        variance += replace(self.seasonal, means=self.noise).at(time)[0]
        return self.interval(mean, variance, level)

    def interval(self, mean: Array, variance: Array, level: float) -> tuple[Array, Array, Array]:
        """Gaussian, and cut off at zero for a series that has never been below it."""
        reach, least = normal_reach(variance, level), -np.inf if self.has_negatives else 0
        return (
            np.maximum(mean, least),
            np.maximum(mean - reach, least),
            np.maximum(mean + reach, least),
        )


def normal_reach(variance: Array, level: float) -> Array:
    from scipy.special import ndtri

    return ndtri((1 + level) / 2) * np.sqrt(np.maximum(variance, 0))


def train(
    series: xr.DataArray,
    settings: Settings,
    season: Season | None,
    callback: Callback | None = None,
) -> Forecaster:
    """Everything comes from `series` alone, so a backtest can hand it just the past."""
    if len(series) < FEWEST_STEPS:
        raise InputError(
            f"The series is too short to forecast: it has {len(series)} time steps and needs "
            f"{FEWEST_STEPS}. Use more dates or a shorter period."
        )
    seasonal, times = seasonal_mean(series, season), season_times(series, season)
    if len(series) < 2 * len(seasonal.seen):
        raise InputError(
            f"The season has {len(seasonal.seen)} parts, and {len(series)} time steps do not go "
            "through it twice. Choose a shorter season, or none."
        )
    lows = [0.0]

    def remainder(positions: Array) -> Array:
        values = read_steps(series, positions)
        lows.append(float(np.fmin.reduce(values, axis=None)))
        return values - seasonal.at(times[positions])

    dtype = np.float32 if series.size > _SINGLE_PRECISION_CELLS else np.float64
    try:
        moments = Moments(derive(series, dtype, remainder))
    except InputError as error:
        raise InputError(f"Nothing can be forecast from what the mean leaves. {error}") from error
    loose = replace(
        settings,
        center=False,
        tol=max(settings.tol, _TOL),
        max_iter=min(settings.max_iter, _SWEEPS),
    )
    fit = estimate(moments, replace(loose, factors="least_squares"), callback)
    with single_threaded_blas():
        noise = _noise(moments, fit, np.searchsorted(seasonal.seen, phases(season, times)))
        dynamics = fit_dynamics(fit.factors * fit.weights)
    return Forecaster(seasonal, fit, dynamics, noise, bool(np.nanmin(lows) < 0))


def _noise(moments: Moments, fit: Fit, rows: Array) -> Array:
    """Each cell's variance in each phase, and last over all. `rows` gives the phase of a step."""
    residual, n_phases = Residual(moments, fit), rows.max() + 1
    squares, counts = np.zeros((2, n_phases, moments.scan.mean.size))
    for steps, values in blocks(moments.series):
        left = residual.of(residual.data(values), slice(steps[0], steps[-1] + 1)) * residual.unit
        for row in np.unique(rows[steps]):
            chosen = left[rows[steps] == row]
            squares[row] += np.square(residual.filled(chosen)).sum(axis=0)
            counts[row] += np.count_nonzero(~np.isnan(chosen), axis=0)
    freedom = np.maximum(counts - 1, 0)
    overall = squares.sum(axis=0) / np.maximum(freedom.sum(axis=0), 1)
    # The mean of a phase is itself uncertain, by one part in its count.
    by_phase = (squares + _PRIOR_STEPS * overall) / (freedom + _PRIOR_STEPS)
    by_phase *= 1 + 1 / np.maximum(counts, 1)
    return np.vstack([by_phase, overall]).reshape(-1, *moments.series.shape[1:])
