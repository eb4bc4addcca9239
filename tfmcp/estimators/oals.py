"""Orthogonalised ALS: from cPCA (the paper's Algorithm 4) or from random starts."""

import numpy as np

from tfmcp.estimators.cpca import warm_start
from tfmcp.estimators.iteration import Sweep, converge, renewed
from tfmcp.estimators.problem import Problem
from tfmcp.estimators.random_starts import screen, select
from tfmcp.model import Loadings, Settings
from tfmcp.moments.algebra import pattern_gram
from tfmcp.moments.autocovariance import Autocovariance
from tfmcp.series import Array


def coals(problem: Problem) -> Loadings:
    return converge(problem, oals_sweep(problem.settings), warm_start)


def oals(problem: Problem) -> Loadings:
    """Goes on from the start whose patterns leave the least of Σ unexplained."""
    r, sweep = problem.settings.r, oals_sweep(problem.settings)
    found, strengths = screen(problem, sweep, columns_each=r)

    def explained(columns: Array) -> float:
        overlap = pattern_gram(select(found, columns)) ** 2
        return strengths[columns] @ np.linalg.lstsq(overlap, strengths[columns], rcond=1e-8)[0]

    best = max(np.arange(len(strengths)).reshape(-1, r), key=explained)
    return converge(problem, sweep, lambda _: select(found, best))


def oals_sweep(settings: Settings) -> Sweep:
    def sweep(autocovariance: Autocovariance, previous: Loadings) -> Loadings:
        bases = [_orthonormal(a, settings.r) for a in previous]
        return tuple(
            renewed(autocovariance.times_all_but(bases, k, later=False), loading)
            for k, loading in enumerate(previous)
        )

    return sweep


def _orthonormal(loading: Array, r: int) -> Array:
    """Q of each run of r columns. Those past the mode's length cannot be made orthogonal."""
    runs = loading.reshape(len(loading), -1, r).transpose(1, 0, 2).copy()
    runs[:, :, : len(loading)] = np.linalg.qr(runs)[0]
    return runs.transpose(1, 0, 2).reshape(loading.shape)
