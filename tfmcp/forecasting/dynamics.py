"""Each factor as an autoregression."""

import warnings
from dataclasses import dataclass

import numpy as np

from tfmcp.moments.algebra import column_dots
from tfmcp.series import Array

# Enough to reach last week from today, or last year from this month.
_HIGHEST_ORDER = 14
_STEPS_PER_COEFFICIENT = 10


@dataclass(frozen=True, eq=False)
class Dynamics:
    coefficients: Array
    """p × r: row j multiplies the value j + 1 steps back. Shorter orders end in zeros."""
    shocks: Array
    """r × r: the covariance of the one-step errors."""

    @property
    def orders(self) -> list[int]:
        return [len(np.trim_zeros(column, "b")) for column in self.coefficients.T]

    def ahead(self, past: Array, steps: int) -> Array:
        """steps × r: what follows the T × r values in `past`."""
        order, r = self.coefficients.shape
        values = np.vstack([np.zeros((order, r)), past[-order:], np.zeros((steps, r))])
        for t in range(len(values) - steps, len(values)):
            values[t] = column_dots(self.coefficients, values[t - order : t][::-1])
        return values[-steps:]

    def covariances(self, steps: int) -> Array:
        """steps × r × r: of the errors of `ahead`."""
        impulse = np.ones((1, len(self.shocks)))
        responses = np.vstack([impulse, self.ahead(impulse, steps)])[:steps]
        return np.cumsum(responses[:, :, None] * responses[:, None, :], axis=0) * self.shocks


def fit_dynamics(scores: Array) -> Dynamics:
    """For T × r factors of mean zero. BIC picks each order, and Burg's method keeps it stable."""
    from statsmodels.regression.linear_model import burg
    from statsmodels.tsa.ar_model import ar_select_order

    steps, r = scores.shape
    highest = int(np.clip(steps // _STEPS_PER_COEFFICIENT, 1, _HIGHEST_ORDER))
    coefficients = np.zeros((highest, r))
    for i in np.flatnonzero(scores.any(axis=0)):
        values = scores[:, i] / np.abs(scores[:, i]).max()
        # A factor that its past explains exactly makes both routines divide by zero.
        with warnings.catch_warnings(action="ignore"):
            if lags := ar_select_order(values, highest, trend="n").ar_lags:
                found = burg(values, max(lags), demean=False)[0]
                coefficients[: max(lags), i] = np.nan_to_num(found, posinf=0, neginf=0)
    errors = scores[highest:] - sum(
        coefficients[j] * scores[highest - 1 - j : steps - 1 - j] for j in range(highest)
    )
    return Dynamics(coefficients, errors.T @ errors / len(errors))
