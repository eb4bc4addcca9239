"""HOPE's intermediate results on one simulated series."""

from dataclasses import dataclass

import numpy as np

from tfmcp.measures.matching import aligned_to, loading_error, match_patterns, pair_errors
from tfmcp.model import Loadings
from tfmcp.moments.algebra import khatri_rao
from tfmcp.progress import Progress
from tfmcp.series import Array
from tfmcp.simulation.method_comparison import ORACLE, MethodComparison

SWEEPS = 5
_EIGENVALUES = 12


@dataclass(frozen=True, eq=False)
class Fold:
    """The eigenvector that cPCA does worst with. Matrices have the first mode down."""

    position: int
    eigenvector: Array
    estimate: Array
    """The outer product of cPCA's loadings."""
    pattern: int
    truth: Array


@dataclass(frozen=True, eq=False)
class Steps:
    truth: Loadings
    eigenvalues: Array
    fold: Fold
    loadings: list[Loadings]
    """cPCA's, then those after each of `SWEEPS` sweeps, in the order and signs of the truth."""
    errors: list[float]
    final_error: float
    """HOPE's, left to run until it settles."""
    oracle_error: float


def step_through(comparison: MethodComparison) -> Steps:
    truth = comparison.truth.loadings
    seen: dict[int, Loadings] = {}

    def watch(progress: Progress) -> None:
        if progress.loadings is not None:
            seen.setdefault(progress.sweep, progress.loadings)

    # With so few sweeps allowed the estimator takes the algorithm's own, with no short cut.
    comparison.fit("hope", watch, max_iter=SWEEPS)
    # Once the loadings have settled, further sweeps would leave them where they are.
    path = [aligned_to(seen[min(sweep, max(seen))], truth) for sweep in range(SWEEPS + 1)]
    spectrum = comparison.moments.spectrum(comparison.design.h, _EIGENVALUES)
    return Steps(
        truth,
        spectrum.values,
        _fold(comparison.moments.combine(spectrum.weights), seen[0], truth),
        path,
        [loading_error(loadings, truth) for loadings in path],
        comparison.error("hope"),
        comparison.error(ORACLE),
    )


def _fold(eigenvectors: Array, cpca: Loadings, truth: Loadings) -> Fold:
    positions, patterns = match_patterns(cpca, truth)
    worst = pair_errors(cpca, truth)[positions, patterns].argmax()
    position, pattern = int(positions[worst]), int(patterns[worst])
    true = khatri_rao(truth)[:, pattern]

    def folded(vector: Array) -> Array:
        return np.copysign(1, vector @ true) * vector.reshape(len(truth[0]), -1)

    estimate = khatri_rao(cpca)[:, position]
    return Fold(position, folded(eigenvectors[position]), folded(estimate), pattern, folded(true))
