"""On one simulated series: every method's answer, and HOPE's intermediate results."""

from dataclasses import dataclass

import numpy as np

from tfmcp.estimators.methods import METHODS
from tfmcp.measures.matching import aligned_to, loading_error, match_patterns, pair_errors
from tfmcp.model import Loadings
from tfmcp.moments.algebra import khatri_rao
from tfmcp.progress import Progress
from tfmcp.series import Array
from tfmcp.simulation.method_comparison import ORACLE, PAPER_METHODS, MethodComparison

EVERY_METHOD = tuple(dict.fromkeys([*PAPER_METHODS, *METHODS]))
SWEEPS = 5
_EIGENVALUES = 12


@dataclass(frozen=True, eq=False)
class Answer:
    """Patterns in the order of the true ones, and with their signs."""

    loadings: Loadings
    scores: Array
    """T × r: each factor times its weight."""
    error: float


@dataclass(frozen=True, eq=False)
class Trial:
    """Small enough to keep, as it does not hold the series."""

    truth: Answer
    answers: dict[str, Answer]
    oracle_error: float | None
    """None for counts, on which the oracle is not the best that can be done."""
    delta: float
    signal_to_noise: float


def try_every_method(comparison: MethodComparison) -> Trial:
    """Signed values are not given to the methods that take none."""
    truth, is_signed = comparison.truth, comparison.truth.series.values.min() < 0
    names = [name for name in EVERY_METHOD if not (is_signed and METHODS[name].non_negative)]
    return Trial(
        Answer(truth.loadings, truth.factors * truth.weights, 0.0),
        {name: _answer(comparison, name) for name in names},
        comparison.error(ORACLE) if is_signed else None,
        truth.delta,
        truth.signal_to_noise,
    )


def _answer(comparison: MethodComparison, method: str) -> Answer:
    truth = comparison.truth.loadings
    loadings = aligned_to(comparison.loadings(method), truth)
    # The cut-off keeps two copies of one pattern from getting huge factors that cancel.
    duals = np.linalg.pinv(khatri_rao(loadings), rcond=1e-3)
    return Answer(loadings, comparison.moments.project(duals), loading_error(loadings, truth))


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
