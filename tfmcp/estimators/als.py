"""Rank-one alternating least squares: from cPCA (the paper's Algorithm 3) or from random starts."""

import numpy as np

from tfmcp.estimators.cpca import warm_start
from tfmcp.estimators.iteration import converge, renewed
from tfmcp.estimators.problem import Problem
from tfmcp.estimators.random_starts import screen, select
from tfmcp.model import Loadings
from tfmcp.moments.algebra import pattern_gram
from tfmcp.moments.autocovariance import Autocovariance

# Starts that end with a larger cosine than this have found the same pattern.
SAME_PATTERN = 0.9


def cals(problem: Problem) -> Loadings:
    return converge(problem, als_sweep, warm_start)


def als(problem: Problem) -> Loadings:
    """The r strongest distinct patterns that the starts find; repeats if they find fewer."""
    found, strengths = screen(problem, als_sweep, columns_each=1)
    cosines = np.abs(pattern_gram(found))
    chosen: list[int] = []
    for column in np.argsort(-np.abs(strengths), kind="stable"):
        if np.all(cosines[column, chosen] <= SAME_PATTERN):
            chosen.append(column)
    start = select(found, np.resize(chosen, problem.settings.r))
    return converge(problem, als_sweep, lambda _: start)


def als_sweep(autocovariance: Autocovariance, previous: Loadings) -> Loadings:
    """The components never see one another, so all of them share each read of the data."""
    loadings = list(previous)
    for k in range(len(loadings)):
        loadings[k] = renewed(autocovariance.times_all_but(loadings, k, later=True), previous[k])
    return tuple(loadings)
