"""How long TensorLy and pyttb take to reach a given quality. Their own stopping is not timed."""

import contextlib
import io
import time
import warnings
from typing import Any, Literal

import numpy as np
import pyttb
from scipy.special import kl_div
from tensorly.decomposition import parafac

Algorithm = Literal["mu", "pdnr", "pqnr"]

# A start that has not reached its goal by then has stalled.
PARAFAC_ITERATIONS = 40


def parafac_seconds(series: np.ndarray, r: int, goals: list[float], **options: Any) -> list[float]:
    """For each goal, the time until `parafac` explains that share; infinite if it never does."""
    reached, start = [np.inf] * len(goals), time.perf_counter()

    def note(_: Any, relative_error: float) -> bool:
        for i, goal in enumerate(goals):
            if 1 - relative_error**2 >= goal:
                reached[i] = min(reached[i], time.perf_counter() - start)
        return bool(np.isfinite(reached).all())

    parafac(series, r, PARAFAC_ITERATIONS, callback=note, return_errors=True, **options)
    return reached


def cp_apr_within(
    counts: np.ndarray, r: int, algorithm: Algorithm, is_sparse: bool, cap: float
) -> tuple[float, float]:
    """Seconds and deviance after the first outer iteration that ends past `cap` seconds.

    Converting the counts is not timed. An algorithm that gives up has an infinite deviance.
    """
    tensor = pyttb.tensor(counts.astype(np.float64))
    given = tensor.to_sptensor() if is_sparse else tensor
    random = np.random.default_rng(0)
    init = pyttb.ktensor([random.uniform(size=(size, r)) for size in counts.shape])
    start = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        try:
            model = pyttb.cp_apr(given, r, algorithm, stoptime=cap, init=init, printitn=0)[0]
        except AssertionError:  # "L-BFGS first iterate is bad"
            return time.perf_counter() - start, np.inf
    seconds = time.perf_counter() - start
    return seconds, 2 * float(kl_div(counts, np.maximum(model.full().data, 1e-300)).sum())
