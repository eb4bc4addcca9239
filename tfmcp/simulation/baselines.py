"""Ordinary CP, as a yardstick: least squares on the series itself, from one random start."""

from functools import partial
from typing import Any

import numpy as np

from tfmcp.estimators.iteration import Iteration
from tfmcp.estimators.problem import Trace
from tfmcp.estimators.refined.noise import Noise
from tfmcp.estimators.refined.sweep import WeightedSweep
from tfmcp.model import Loadings
from tfmcp.moments.algebra import unit_columns
from tfmcp.moments.autocovariance import Autocovariance

_TOL, _SWEEPS = 1e-4, 100


def least_squares_cp(series: Any, r: int, seed: int) -> Loadings:
    """Alternating least squares, which takes no account of time or of correlated noise."""
    values = np.asarray(series, dtype=np.float64)
    dims, random = values.shape[1:], np.random.default_rng(seed)
    if len(dims) == 1:
        return (np.linalg.svd(values, full_matrices=False)[2][:r].T,)
    start = tuple(unit_columns(random.standard_normal((d, r))) for d in dims)
    step = partial(WeightedSweep(Noise.even(dims), r), Autocovariance.of(values))
    return Iteration(Trace(), _TOL, _SWEEPS).repeat(step, start)
