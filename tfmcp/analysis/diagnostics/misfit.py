"""Where and when the fit is poor: the residuals by time step and by the labels of each mode."""

from dataclasses import dataclass

import numpy as np

from tfmcp.analysis.diagnostics.residual import Residual, is_exact
from tfmcp.analysis.diagnostics.whiteness import LEAST_STEPS, Whiteness
from tfmcp.model import Fit
from tfmcp.moments.core import Moments
from tfmcp.moments.threads import single_threaded_blas
from tfmcp.series import Array

STANDS_OUT = 1.75
"""A residual this many times the usual one has three times its share of the squares."""
_LEAST_FOR_A_SLOPE, _MOST_FOR_A_SLOPE = 8, 400


@dataclass(frozen=True, eq=False)
class Misfit:
    """One value for each time step, or each label of a mode. NaN where nothing was observed."""

    error: Array
    """The root mean square residual, in the data's units."""
    size: Array
    """The same of the data that were fitted."""
    usual: Array
    """The error that is usual for a step or label whose fitted values are this large."""
    flagged: Array
    """Positions whose error is far above that, the worst first."""

    @property
    def excess(self) -> Array:
        return _ratio(self.error, self.usual)

    @property
    def explained(self) -> Array:
        return 1 - _ratio(self.error, self.size) ** 2

    @property
    def flagged_share(self) -> float:
        """Their part of all the squared errors."""
        squares = _ratio(self.error, np.nanmax(self.error)) ** 2
        return float(squares[self.flagged].sum() / np.nansum(squares))


def misfit_by_time(found: Whiteness) -> Misfit:
    error, size = found.step_error, found.step_size
    usual = _usual(error, size)
    if np.count_nonzero(error > 0) < LEAST_STEPS or is_exact(error, size):
        return Misfit(error, size, usual, np.zeros(0, int))
    excess = _ratio(error, usual)
    # Steps of few or correlated cells vary widely by chance, and the upper decile shows how widely.
    by_chance = np.nanquantile(excess, 0.9) ** 3.5
    return Misfit(error, size, usual, _worst(error, usual, max(STANDS_OUT, by_chance)))


def misfit_by_label(moments: Moments, fit: Fit) -> dict[str, Misfit]:
    """For each mode that has several labels. One pass over the series."""
    residual, dims = Residual(moments, fit), moments.series.shape[1:]

    def squares(tensors: Array, steps: slice) -> Array:
        data = residual.data(tensors)
        parts = (residual.filled(each) for each in (residual.of(data, steps), data))
        return np.stack([np.einsum("ti,ti->i", part, part) for part in parts])

    with single_threaded_blas():
        sums = moments.summed(squares)
    steps, counts = len(moments.series), moments.scan.observations
    counts = np.full(sums.shape[1], steps) if counts is None else counts
    cells = np.vstack([sums, counts]).reshape(3, *dims)
    found = {}
    for k, mode in enumerate(fit.modes):
        if dims[k] > 1:
            *totals, seen = np.moveaxis(cells, k + 1, 1).reshape(3, dims[k], -1).sum(axis=2)
            error, size = np.sqrt(_ratio(np.array(totals), seen)) * residual.unit
            usual = _usual(error, size)
            # At worst a label's cells move as one, and then it has one value for each step.
            by_chance = 1 + 4 / np.sqrt(np.clip(seen, 1, steps))
            limit = np.inf if is_exact(error, size) else np.maximum(STANDS_OUT, by_chance)
            found[mode] = Misfit(error, size, usual, _worst(error, usual, limit))
    return found


def _usual(error: Array, size: Array) -> Array:
    """A robust line through log error against log signal. Its slope is 0 for even noise, ½ for
    counts and 1 for noise in proportion, so none of these makes a busy label stand out."""
    signal = size * np.sqrt(np.maximum(1 - _ratio(error, size) ** 2, 0.01))
    live = (error > 0) & (signal > 0)
    usual = np.where(np.isnan(error), np.nan, 0)
    if not live.any():
        return usual
    x, y = np.log(signal[live]), np.log(error[live])
    slopes = (0.0, 1.0) if len(x) < _LEAST_FOR_A_SLOPE else (_median_slope(x, y),)
    usual[live] = np.exp(np.max([b * x + np.median(y - b * x) for b in slopes], axis=0))
    return usual


def _median_slope(x: Array, y: Array) -> float:
    """Theil and Sen's, held between 0 and 1."""
    every = -(-len(x) // _MOST_FOR_A_SLOPE)
    run, rise = (np.subtract.outer(values[::every], values[::every]) for values in (x, y))
    apart = run > 1e-9
    return float(np.clip(np.median(rise[apart] / run[apart]), 0, 1)) if apart.any() else 0.0


def _worst(error: Array, usual: Array, limit: Array | float) -> Array:
    """Where the error is over `limit` times the usual, and large enough to matter."""
    flagged = np.flatnonzero((_ratio(error, usual) > limit) & (error > np.nanmedian(error)))
    return flagged[np.argsort(usual[flagged] - error[flagged], kind="stable")]


def _ratio(top: Array, bottom: Array) -> Array:
    return top / np.where(bottom > 0, bottom, np.nan)
