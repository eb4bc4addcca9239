"""Every method's answer on one simulated series, lined up with the truth."""

from dataclasses import dataclass

import numpy as np

from tfmcp.estimators.methods import METHODS
from tfmcp.measures.matching import aligned_to, loading_error
from tfmcp.model import Loadings
from tfmcp.moments.algebra import khatri_rao
from tfmcp.series import Array
from tfmcp.simulation.method_comparison import COMPARED_METHODS, ORACLE, MethodComparison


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
    oracle_error: float
    delta: float
    signal_to_noise: float


def try_every_method(comparison: MethodComparison) -> Trial:
    truth = comparison.truth
    return Trial(
        Answer(truth.loadings, truth.factors * truth.weights, 0.0),
        {name: _answer(comparison, name) for name in COMPARED_METHODS if name in METHODS},
        comparison.error(ORACLE),
        truth.delta,
        truth.signal_to_noise,
    )


def _answer(comparison: MethodComparison, method: str) -> Answer:
    truth = comparison.truth.loadings
    loadings = aligned_to(comparison.loadings(method), truth)
    # The cut-off keeps two copies of one pattern from getting huge factors that cancel.
    duals = np.linalg.pinv(khatri_rao(loadings), rcond=1e-3)
    return Answer(loadings, comparison.moments.project(duals), loading_error(loadings, truth))
